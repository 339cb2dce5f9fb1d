"""Seeded random passes, each checked against the laws of contact and against a finer solution.

python -m crackbook.verification.edge_sweep --cases 240 [--output FILE.json]
"""

import argparse
import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from crackbook import _files
from crackbook._checks import Array
from crackbook._errors import ConvergenceError, InputError
from crackbook.rolling._contact import Contact
from crackbook.rolling._crack import EdgeCrack
from crackbook.rolling._touching import _pass
from crackbook.rolling._touching._friction import Step
from crackbook.rolling._touching._pass import Pass
from crackbook.verification.edge_fe import Model

LAWS = ("overlap", "tension", "cone", "negative work", "balance")
LIMIT = 1e-6


class Case(NamedTuple):
    crack: EdgeCrack
    loads: list[Contact]
    positions: Array
    mu: float
    fluid: _pass.Fluid


def random_case(seed: int) -> Case:
    """A straight, kinked or curved crack at 10 to 170 degrees under one to three loads, dry or wet."""
    rng = np.random.default_rng(seed)
    fluid, kind = _pass.FLUIDS[seed % 3], seed // 3 % 4
    length = 10 ** rng.uniform(-6, 0)
    while True:
        angle = np.radians(rng.uniform(10, 170))
        try:
            crack = EdgeCrack([length], [angle], [rng.uniform(-1.5, 1.5) / length * (kind == 3)])
            if kind == 2:
                crack = crack.extended(length * 10 ** rng.uniform(-1.5, 0), rng.uniform(-1.3, 1.3))
        except InputError:
            continue
        if -crack.tip[1] > 0.1 * crack.length:
            break
    c = length * 10 ** rng.uniform(-0.8, 1.3)
    width = 0.0 if fluid is None and rng.random() < 0.2 else c
    drag = rng.uniform(-0.4, 0.4)
    offsets = np.cumsum(rng.uniform(2, 6, rng.choice([1, 1, 2, 3]))) * c
    loads = [Contact(1e3 * c * rng.uniform(0.5, 1), drag, width, x - offsets[0]) for x in offsets]
    reach = 4 * c + 2 * crack.length
    positions = np.linspace(-reach - loads[-1].offset, 1.01 * reach, rng.integers(30, 200))
    mu = 0.0 if rng.random() < 0.1 else rng.uniform(0.02, 1.0)
    if width and rng.random() < 0.15:  # to and fro without ever leaving, which settles slowest
        positions = c * (rng.uniform(-1, 1) + rng.uniform(0.3, 1.5) * np.cos(np.linspace(0, 2 * np.pi, 41)))
    return Case(crack, loads, positions[:: rng.choice([-1, 1])], mu, fluid)


def violations(case: Case) -> dict[str, float]:
    """How far each law is broken, at the worst step and node of any pass, on the scale of the load."""
    taken: list[tuple[Step, Step]] = []
    result, _, mesh = _pass.settle(
        case.crack._shape, *case[1:], watch=lambda before, move, _: taken.append((before, move.step))
    )
    n, applied = result.s.size, mesh.load(case.loads, result.positions)
    stress = np.abs(applied).max()
    size = stress * case.crack.length
    gap, slid = np.split(
        np.array([new.jump - np.append(np.zeros(n), old.jump[n:]) for old, new in taken]), 2, 1
    )
    pressure, shear = np.split(np.array([new.traction for _, new in taken]), 2, 1)
    applied[:, :n] += result.fluid_pressure
    held = np.hstack([result.gap, result.slip]) @ mesh.stiffness.T
    return {
        "overlap": float(-gap.min() / size),
        "tension": float(-pressure.min() / stress),
        "cone": float((np.abs(shear) - case.mu * pressure).max() / stress),
        "negative work": float((shear * slid).max() / (stress * size)),
        "balance": float(np.abs(held - applied - np.hstack([result.pressure, result.shear])).max() / stress),
    }


def refinement(case: Case) -> float:
    """The change in the extremes of K with twice the nodes and steps; if over 1%, from there to 3."""
    return _pass.refined(case.crack._shape, *case[1:], levels=(1.0, 2.0, 3.0)).change


def sweep(cases: int, first: int = 0, refine: bool = True) -> list[dict]:
    """One record for each seed; a case that failed has a "failure"."""
    records = []
    for seed in range(first, first + cases):
        case = random_case(seed)
        record: dict = {"seed": seed, "fluid": case.fluid or "dry"}
        try:
            record |= violations(case)
            if refine:
                record["refinement"] = refinement(case)
            broken = [law for law in LAWS if not record[law] <= LIMIT]
            if broken:
                record["failure"] = "breaks: " + ", ".join(broken)
        except ConvergenceError as error:
            record["failure"] = str(error)
        records.append(record)
    return records


class Comparison(NamedTuple):
    """One pass by both methods. The gaps and changes are relative to the peak K_I or the range of K_II."""

    ours: Pass
    K_I: Array  # of the finite elements, at the same positions
    K_II: Array
    gap_in_K: float
    gap_in_area: float  # relative to the largest area between the faces
    twice_the_nodes: float
    twice_the_steps: float


def replayed(
    model: Model, angle: float, load: Contact, mu: float, fluid: _pass.Fluid, refine_steps: float = 1.0
) -> tuple[Pass, Array, Array, Array]:
    """Our pass, then K_I, K_II and the gaps of finite elements that are taken through the same history.

    A pocket may run while the load stands still, so they are given its pressure in every move of that run.
    """
    moves: list[tuple[float, Array]] = []
    shape, ends = EdgeCrack.straight(1.0, angle)._shape, np.array([-4.0, 4.0]) * load.half_width
    ours = _pass.settle(
        shape, [load], ends, mu, fluid, 1, refine_steps, lambda _, move, at: moves.append((at, move.pressure))
    )[0]
    positions = np.array([at for at, _ in moves])
    wetting = np.array([np.interp(model.arc, ours.s, pressure) for _, pressure in moves])
    if fluid == "pressurised":
        wetting += _pass.mouth_pressure([load], positions)[:, None]
    K_I, K_II, gaps = model.roll(load.half_width, load.friction, positions, mu, wetting, passes=1)
    latest = {at: k for k, at in enumerate(positions)}
    kept = [latest[at] for at in ours.positions]
    return ours, K_I[kept], K_II[kept], gaps[kept]


def against_elements(model: Model, angle: float, load: Contact, mu: float, fluid: _pass.Fluid) -> Comparison:
    """A straight crack of unit length under a Hertz contact of unit peak pressure, solved both ways.

    `model` is the same crack in finite elements. They are given the fluid pressure that our solver finds.
    """
    shape, ends = EdgeCrack.straight(1.0, angle)._shape, np.array([-4.0, 4.0]) * load.half_width
    finer = (_pass.settle(shape, [load], ends, mu, fluid, *by)[0] for by in ((2, 1), (1, 2)))
    ours, K_I, K_II, opening = replayed(model, angle, load, mu, fluid)
    scale, area = max(ours.K_I.max(), np.ptp(ours.K_II)), ours.gap @ ours.sizes
    gap_in_K = np.abs([K_I - ours.K_I, K_II - ours.K_II]).max() / scale
    gap_in_area = np.abs(opening @ model.weight - area).max() / area.max()
    nodes, steps = (
        max(abs(fine.K_I.max() - ours.K_I.max()), abs(np.ptp(fine.K_II) - np.ptp(ours.K_II))) / scale
        for fine in finer
    )
    return Comparison(ours, K_I, K_II, gap_in_K, gap_in_area, nodes, steps)


def stored() -> dict[str, dict]:
    """The summary of the 240 cases that the book reports."""
    return json.loads(_files.data_path("computed", "rolling_contact_sweep.json").read_text())["summary"]


def summarise(records: list[dict]) -> dict[str, dict]:
    """For each fluid: the count, the failures, the worst violations and the spread of the refinement."""
    summary = {}
    for fluid in dict.fromkeys(record["fluid"] for record in records):
        group = [record for record in records if record["fluid"] == fluid]
        change = np.array([record["refinement"] for record in group if "refinement" in record])
        summary[fluid] = {
            "cases": len(group),
            "failures": {record["seed"]: record["failure"] for record in group if "failure" in record},
            "worst": {law: max(record.get(law, 0.0) for record in group) for law in LAWS},
            "refinement_median": float(np.median(change)) if change.size else None,
            "refinement_worst": float(change.max()) if change.size else None,
            "refinement_over_1_percent": [r["seed"] for r in group if r.get("refinement", 0) > 0.01],
        }
    return summary


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=240)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--output", help="write the summary to this JSON file")
    options = parser.parse_args()
    if options.output and Path(options.output).exists():
        parser.error(f"{options.output} exists: choose another name")
    summary = summarise(sweep(options.cases, options.first))
    record = {
        "format_version": 1,
        "command": "python -m crackbook.verification.edge_sweep "
        f"--cases {options.cases} --first {options.first}",
        "versions": {"numpy": np.__version__, "scipy": scipy.__version__},
        "summary": summary,
    }
    text = json.dumps(record, indent=1) + "\n"
    print(text, end="")
    if options.output:
        _files.write_atomic(options.output, text)
    return int(any(group["failures"] for group in summary.values()))


if __name__ == "__main__":
    sys.exit(main())
