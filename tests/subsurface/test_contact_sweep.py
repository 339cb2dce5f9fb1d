"""Random cracks, loads and friction: every solution must settle and obey the contact law.

Pytest runs a few seeds. The two whole sweeps take 10 to 20 minutes each on one core, and store their results
for the book. They keep a journal in _build/, and go on from there if they were stopped::

    python tests/subsurface/test_contact_sweep.py passes
    python tests/subsurface/test_contact_sweep.py loads
"""

import collections
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy

from crackbook import ConvergenceError, ValidityWarning, _files
from crackbook.subsurface import EllipticalCrack, HertzContact, _basis, _stress
from crackbook.subsurface._touching import _friction, _march, _pass, _rings, _static

CASES = 200
JOURNALS = Path(__file__).parents[2] / "_build"


def random_case(seed):
    """A crack from the whole validated range, a friction, a contact, and one of three fixed stresses."""
    rng = np.random.default_rng(seed)
    aspect = 10 ** rng.uniform(-1, 1)
    a, c = min(1, 1 / aspect), min(1, aspect)
    crack = EllipticalCrack(a, c, 10 ** rng.uniform(np.log10(0.02), 0.5), rng.uniform(0, 0.5))
    friction = max(rng.uniform(-0.1, 1.2), 0.0)
    contact = HertzContact(
        1.0, *10 ** rng.uniform(-0.5, 0.5, 2), rng.uniform(-0.4, 0.4), 0.4 * c * rng.normal()
    )
    terms, position = rng.normal(size=(3, 6)), rng.uniform(-1.5, 1.5)
    stress = [
        terms[:, 0] * [1, 1, 0.4] - [0, 0, 0.2],
        lambda x, y: terms @ np.array([x**0, x / a, y / c, x * y / (a * c), (x / a) ** 2, (y / c) ** 2]),
        lambda x, y: contact.stress(x - position, y, crack.depth),
    ][seed % 3]
    return crack, friction, contact, stress


def check_step(crack, grid, stress, friction, before, state):
    """The contact law at every node, and equilibrium by the linear solver."""
    slip, shear, pressure = state.jump[:2] - before.jump[:2], state.traction[:2], -state.traction[2]
    noise = 1e-9 * np.abs(stress).max()
    size, work = np.hypot(*shear), (shear * slip).sum(axis=0)
    assert state.jump[2].min() >= 0, "overlap"
    assert pressure.min() >= 0, "tensile contact"
    assert not (state.jump[2] * pressure).any(), "pressure across a gap"
    assert (size <= friction * pressure + noise).all(), "outside the cone"
    assert work.min() >= -noise * np.abs(state.jump).max(), "negative work"
    assert np.allclose(
        work, friction * pressure * np.hypot(*slip), rtol=1e-7, atol=noise * np.abs(state.jump).max()
    )
    assert not slip[:, state.status == _friction.STICK].any(), "slip where the faces stick"
    if grid.rings <= 16:
        # Loaded by the stress less the faces' traction, a free crack has the same lowest moments of the jump.
        linear = crack._solver.at_degree(
            _basis.project((stress - state.traction).transpose(0, 2, 1), grid.degree), grid.degree
        )
        mean = (state.jump * grid.area).sum(axis=(1, 2)) / (np.pi * grid.geometry.a * grid.geometry.c)
        assert np.allclose(
            mean, 2 / 3 * linear[:, 0, 0, 0], rtol=0, atol=1e6 * noise + 0.01 * np.abs(state.jump).max()
        )


def fixed_load(seed):
    crack, friction, _, stress = random_case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        result = _static.solve(crack, stress, np.linspace(0, 2 * np.pi, 25), friction, None)
    assert np.isfinite(result.K).all()
    assert result.K[0].min() >= 0
    if result.faces is None:
        return "open"
    grid, state = result.faces
    check_step(crack, grid, _stress.sample(stress, grid.x, grid.y), friction, grid.unloaded(), state)
    return "warned" if caught else "within 1%"


def rolling_pass(seed):
    crack, friction, contact, _ = random_case(seed)
    grid = _rings.Rings(crack._solver.geometry, 8 + 4 * (seed % 2))
    march = _march.March(grid, friction)
    for stress in _march.stresses(grid, crack, contact, _march.path(crack, contact, friction, 4)[0]):
        before = march.state
        check_step(crack, grid, stress, friction, before, march.step(stress))
    return "settled"


def refined_pass(seed):
    """The pass as a user asks for it, refined until the ranges are within the default tolerance."""
    crack, friction, contact, _ = random_case(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = _pass.roll(crack, contact, friction)
    assert np.isfinite(result.delta_K_eq).all() and (caught or result.error <= 0.01)
    return result.error


@pytest.mark.parametrize("seed", range(2, 10))
def test_a_random_fixed_load(seed):
    assert fixed_load(seed) in ("open", "within 1%")


@pytest.mark.parametrize("seed", range(6))
def test_a_random_pass(seed):
    assert rolling_pass(seed) == "settled"


def journal_entry(run, seed):
    start = time.process_time()
    try:
        result = run(seed)
    except ConvergenceError as error:
        result = "refused" if "out of reach" in str(error) else "failed"
    return {"seed": seed, "result": result, "seconds": time.process_time() - start}


def summary(entries):
    """Columns for the passes: depth is over the larger semi-axis, and a refusal has no error."""
    columns = collections.defaultdict(list)
    for entry in entries:
        crack, friction, _, _ = random_case(entry["seed"])
        error = None if isinstance(entry["result"], str) else round(entry["result"], 5)
        row = entry["seed"], round(crack.depth, 4), round(friction, 4), error, round(entry["seconds"], 1)
        for name, value in zip(("seed", "depth", "friction", "error", "cpu_seconds"), row, strict=True):
            columns[name].append(value)
    return columns


def main(sweep):
    # A refined pass costs ten times a fixed load, so only the even seeds get one.
    by_friction = sorted(range(0, CASES, 2), key=lambda seed: random_case(seed)[1])
    run, seeds = {"passes": (refined_pass, by_friction), "loads": (fixed_load, range(CASES))}[sweep]
    journal = JOURNALS / f"subsurface_{sweep}.jsonl"
    JOURNALS.mkdir(exist_ok=True)
    journal.touch()
    entries = [json.loads(line) for line in journal.read_text().splitlines()]
    done = {entry["seed"] for entry in entries}
    for seed in (seed for seed in seeds if seed not in done):
        entries.append(journal_entry(run, seed))
        with journal.open("a") as file:
            print(json.dumps(entries[-1]), file=file)

    results = [entry["result"] for entry in entries]
    path = _files.data_path("computed", "subsurface_contact_sweep.json")
    record = json.loads(path.read_text())
    record[sweep] = {
        "command": f"python tests/subsurface/test_contact_sweep.py {sweep}",
        "versions": {"numpy": np.__version__, "scipy": scipy.__version__},
    } | (summary(entries) if sweep == "passes" else {"counts": collections.Counter(results)})
    _files.write_atomic(path, json.dumps(record) + "\n", overwrite=True)
    journal.unlink()
    return "failed" in results


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
