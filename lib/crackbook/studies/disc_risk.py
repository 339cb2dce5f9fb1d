"""The disc-risk study: the probability of fracture from anomalies, and the best time to inspect."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from crackbook import InputError, _checks, disc, life
from crackbook._files import data_path
from crackbook.book import Change, Check, Inputs, Outcome, Value, Verdict, engineering
from crackbook.studies import _laws, _trust, disc_loads

_RTOL = 0.01
_ROUGH = 0.05  # the rtol of the risks that are only compared with the answer
_LOAD_POWER = 8.0  # a first guess at how steeply the risk rises with the load
_EXTRAPOLATED = 0.5  # the share of the risk that may lie outside the points of the anomalies' curve
_LISTED = 3  # inspections that the answer names one by one
_TIMES = 21  # at which the effect of one inspection is tabulated


def prepare(inputs: Inputs) -> None:
    """Settle which inputs apply."""
    inputs.physical("anomalies_file", "detection_file")
    _laws.prepare_laws(inputs)
    _laws.prepare_spectrum(inputs)
    disc_loads.prepare(inputs)
    if inputs.anomalies_file:  # which may count by mass
        inputs.unused.pop("density_kg_per_m3", None)
    uninspected = not inputs.inspection_cycles and not inputs.detection_file
    inputs.ignore(["detection_file"], "there is no inspection", when=uninspected)


def _plan(inputs: Inputs, service: float) -> tuple[disc.Detection | None, list[disc.Detection]]:
    """The technique, and the inspections that are planned with it."""
    if not inputs.used("detection_file"):
        return None, []
    technique = disc.read_detection(inputs.detection_file or data_path("examples", "disc_detection.csv"), 0)
    cycles = sorted(inputs.inspection_cycles or ())
    if cycles and not 0 <= cycles[0] <= cycles[-1] < service:
        raise InputError(
            f"inspection_cycles = {cycles}: each must lie from 0 to below service_cycles = {service:g}"
        )
    return technique, [replace(technique, cycle=cycle) for cycle in cycles]


def _quietly(risk: Callable[..., disc.Risk], cycles: life.Cycles, load: float = 1.0, **changes: Any) -> float:
    """The probability in another case than the user's, whose warnings are not theirs."""
    scaled = life.Cycles(load * cycles.maxima, load * cycles.minima, cycles.counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return risk(**{"cycles": scaled, "rtol": _ROUGH} | changes).probability


def _chance(probability: float) -> str:
    return f"{probability:.2e}".replace("e-0", "e-")


def _checks_of(inputs: Inputs, case: SimpleNamespace, risk: disc.Risk, doubts: list[str]) -> list[Check]:
    at = risk.x[[risk.density.argmax()]], risk.y[[risk.density.argmax()]]
    cyclic, static = case.hoop(*at)[0], case.static(*at)[0] if case.static else 0.0
    peak = float(life.BlockLaw(case.law, case.cycles).peak(cyclic, static))
    critical = math.pi / 4 * (case.toughness / max(peak, 1e-6)) ** 2  # the radius of a buried crack
    mean = disc_loads.mean_stress(case.body, case.hoop)
    error = risk.error / max(risk.probability, 1e-300)
    beyond = f"{risk.extrapolated:.0%} of the uninspected risk is from areas beyond the curve's own points"
    return [
        _trust.range_check(doubts, "the stress and the material are inside the range of the tables of K"),
        disc_loads.balance_check(inputs, case.body, mean, cyclic),
        replace(_trust.convergence_check(error, _RTOL, "the probability"), name="quadrature"),
        Check("anomaly curve", risk.extrapolated < _EXTRAPOLATED, beyond, decisive=False),
        _trust.small_scale_check(inputs, case.toughness, critical, "the critical crack at the worst place"),
        _trust.yield_check(inputs, peak, "the hoop stress at the worst place"),
        disc_loads.burst_check(inputs, mean and mean * case.cycles.maxima.max()),
    ]


def solve(inputs: Inputs) -> Outcome:
    """The study for one set of parameters, which the notebook describes."""
    service, allowed = _checks.positive("service_cycles", inputs.service_cycles), inputs.allowed_probability
    if not 0 < allowed < 1:
        raise InputError(f"allowed_probability = {allowed:g}: must lie between 0 and 1")
    path = inputs.anomalies_file or data_path("examples", "disc_anomalies.csv")
    anomalies, (technique, plan) = disc.read_anomalies(path, inputs.density_kg_per_m3), _plan(inputs, service)
    body, spectrum = disc_loads.body(inputs), _laws.spectrum(inputs)
    case = SimpleNamespace(
        body=body,
        toughness=_checks.positive("toughness_MPa_sqrt_m", inputs.toughness_MPa_sqrt_m),
        law=_laws.law(inputs),
        cycles=spectrum or life.Cycles(1.0, 0.0, 1.0),
        hoop=disc_loads.hoop(inputs, body),
        static=disc_loads.static(inputs, body),
    )
    given = {"toughness": case.toughness, "nu": inputs.nu, "anomalies": anomalies, "service_cycles": service}
    assess = partial(
        disc.risk, body, case.hoop, case.law, **given, inspections=plan, static_stress=case.static
    )
    with _trust.heard() as doubts:
        risk = assess(cycles=spectrum, rtol=_RTOL)
    other, bare = partial(_quietly, assess, case.cycles), risk.inspected([])
    _trust.stage("finding the margin and the best time")
    margin = _trust.crossing(
        lambda load: other(load) / allowed, risk.probability / allowed, 0.003, _LOAD_POWER
    )
    handbook, worst = other(method="handbook"), risk.density.argmax()

    per_cycle = risk.probability / service
    planned = f"inspected at {' and '.join(engineering(each.cycle, 6) for each in plan)} cycles"
    if len(plan) > _LISTED:
        planned = f"with {len(plan)} inspections"
    text = (
        f"The probability that one disc breaks within {engineering(service, 6)} cycles is "
        f"{_chance(risk.probability)}, or {_chance(per_cycle)} per cycle"
        + (f", {planned}; without inspection it is {_chance(bare.probability)}. " if plan else ". ")
    )
    best = lowest = None
    tables = {
        "risk": {
            "cycles": risk.cycles,
            "probability": risk.cumulative,
            "uninspected_probability": np.interp(risk.cycles, bare.cycles, bare.cumulative),
        }
    }
    if technique:
        times = np.linspace(0, service, _TIMES)
        best = risk.best_cycle(technique)
        *curve, lowest = (risk.inspected([replace(technique, cycle=at)]).probability for at in (*times, best))
        tables["one_inspection"] = {"at_cycle": times, "probability": np.array(curve)}
        if lowest < (1 - _RTOL) * bare.probability:
            text += f"**One inspection does most at about {engineering(best, 2)} cycles**, "
            text += f"where it leaves {_chance(lowest)}. "
        else:
            text += f"**No one inspection with this technique lowers the risk by {_RTOL:.0%}.** "
    text += f"Handbook K would have given {_chance(handbook)}. Nothing here is a certification."
    x_mm, radius_mm = 1e3 * risk.x, 1e3 * (risk.y + body.bore_radius)
    tables["map"] = {
        "x_mm": x_mm,
        "radius_mm": radius_mm,
        "volume_m3": risk.volume,
        "failures_per_m3": risk.density,
        "critical_area_mm2": 1e6 * risk.critical_area,
    }
    within = risk.probability <= allowed
    values = {
        "probability": Value(risk.probability, "", "Probability of fracture within the service life", 3),
        "within_allowed": Value(within, "", "Whether that is within the allowed probability"),
        "probability_per_cycle": Value(per_cycle, "1/cycle", "Probability per cycle", 3),
        "uninspected_probability": Value(bare.probability, "", "Without any inspection", 3),
        "handbook_probability": Value(handbook, "", "With handbook K", 3),
        "best_inspection_cycles": Value(best, "cycles", "Best time for one inspection", 2),
        "best_probability": Value(lowest, "", "Probability with that one inspection", 3),
        "load_margin": Value(margin, "", "Factor on the load at which the allowed probability is reached", 3),
        "worst_radius_mm": Value(radius_mm[worst], "mm", "Radius at which the risk is densest", 3),
        "critical_area_mm2": Value(1e6 * risk.critical_area.min(), "mm^2", "Smallest anomaly that fails", 2),
    }
    word = "within" if within else "above"
    sentences = text, _laws.converted(inputs, case.law), _laws.described(inputs, spectrum)
    return Outcome(
        " ".join(filter(None, sentences)),
        values,
        tables,
        SimpleNamespace(
            section=disc_loads.section(body), risk=risk, anomalies=anomalies, technique=technique
        ),
        verdict=Verdict(word, f"The risk is {word} the allowed {_chance(allowed)}.", ("within_allowed",)),
        checks=_checks_of(inputs, case, risk, doubts),
        changes=lambda: [
            Change("the cyclic load is 5% higher", "probability", other(1.05)),
            Change("the toughness is 20% lower", "probability", other(toughness=0.8 * case.toughness)),
            Change("anomalies are twice as common", "probability", 1 - (1 - risk.probability) ** 2),
        ],
    )
