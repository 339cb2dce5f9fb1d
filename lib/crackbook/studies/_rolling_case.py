"""The rolling-life study's problem, from its parameters, and how it answers to other loads."""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackbook import SIF, ConvergenceError, InputError, Material, _checks, criteria, fatigue, life, rolling
from crackbook._checks import Array
from crackbook._errors import warn_validity
from crackbook.book import Change, Inputs, engineering
from crackbook.rolling._touching import _cycle, _pass, _stepping
from crackbook.studies import _duty, _laws, _trust

NAMES = {
    "open": "the paper's open crack",
    "dry": "dry faces in contact",
    "pressurised": "pressurised fluid",
    "trapped": "trapped fluid",
}
CONTACTS = ("forces_N_per_mm", "half_widths_mm", "offsets_mm")
SHEAR = ("shear_paris_C_m_per_cycle", "shear_paris_C", "shear_paris_m", "shear_curve_file")
Growth = rolling.Growth | rolling.ContactGrowth


def _contacts(
    forces: list[float], half_widths: list[float], offsets: list[float], friction: float
) -> tuple[rolling.Contact, ...]:
    if not forces or len(offsets) != len(forces) or len(half_widths) not in (1, len(forces)):
        raise InputError(
            f"forces_N_per_mm, offsets_mm and half_widths_mm have {len(forces)}, {len(offsets)} and "
            f"{len(half_widths)} values: give one of each for every contact (one half-width may serve all)"
        )
    return tuple(
        rolling.Contact(
            _checks.positive("forces_N_per_mm", force) / 1e3,
            friction,
            _checks.non_negative("half_widths_mm", width) / 1e3,
            offset / 1e3,
        )
        for force, width, offset in zip(
            forces, np.broadcast_to(half_widths, len(forces)), offsets, strict=True
        )
    )


def _train(inputs: Inputs, radial_kN: float, factor: float) -> rolling.Train:
    if not 0 <= inputs.contact_angle_deg < 90:
        raise InputError(f"contact_angle_deg = {inputs.contact_angle_deg:g}: must lie in [0, 90)")
    if inputs.speed_rpm is not None:
        _checks.positive("speed_rpm", inputs.speed_rpm)
    sizes = [_checks.positive(n, inputs.get(n)) / 1e3 for n in ("element_diameter_mm", "pitch_diameter_mm")]
    steel = Material(1e3 * _checks.positive("youngs_modulus_GPa", inputs.youngs_modulus_GPa), inputs.nu)
    ball = inputs.bearing_kind == "ball"
    length = None if ball else _checks.positive("roller_length_mm", inputs.roller_length_mm) / 1e3
    radial = _checks.non_negative("radial_load_kN", radial_kN) / 1e3
    axial = _checks.non_negative("axial_load_kN", inputs.axial_load_kN) / 1e3
    fit = inputs.get("conformity"), inputs.clearance_mm / 1e3, math.radians(inputs.contact_angle_deg)
    try:
        bearing = rolling.Bearing(
            inputs.bearing_kind, inputs.elements, sizes[0], sizes[1], steel, length, *fit
        )
        return bearing.train(factor * radial, inputs.surface_friction, inputs.ring, factor * axial)
    except InputError as error:
        raise InputError(f"the bearing (in metres and MN): {error}") from None


@dataclass(frozen=True, eq=False)
class Case:
    """The problem in the library's units, at a factor on the load."""

    inputs: Inputs
    crack: rolling.EdgeCrack
    opening: fatigue.GrowthLaw
    shear: fatigue.GrowthLaw
    face_friction: float
    duty: _duty.Duty
    wear: float  # metres in a pass
    factor: float = 1.0

    def _train_at(self, level: float) -> rolling.Train:
        return _train(self.inputs, self.duty.radial_kN or self.inputs.radial_load_kN, self.factor * level)

    @functools.cached_property
    def train(self) -> rolling.Train | None:
        """That of the heaviest class."""
        return self._train_at(self.duty.levels.max()) if self.inputs.get("source") == "bearing" else None

    def _loads_at(self, level: float) -> tuple[rolling.Contact, ...]:
        if not level:
            return (replace(self.loads[0], force=0.0),)
        if self.train is not None:
            return self._train_at(level).contacts
        given = _contacts(*(self.inputs.get(name) for name in (*CONTACTS, "surface_friction")))
        heavier = self.factor * level
        wider = math.sqrt(heavier)  # by Hertz
        return tuple(replace(c, force=heavier * c.force, half_width=wider * c.half_width) for c in given)

    @functools.cached_property
    def loads(self) -> tuple[rolling.Contact, ...]:
        """Those of the heaviest class."""
        return self._loads_at(self.duty.levels.max())

    @property
    def between(self) -> Any:
        return self.train and self.train.window

    @property
    def heading(self) -> int:
        return 1 if self.inputs.direction == "+x" else -1

    def grow(self, model: str) -> Growth:
        _trust.stage(f"growing the crack with {NAMES[model]}")
        final, rtol = self.inputs.final_length_mm / 1e3, self.inputs.rtol
        limits: dict[str, Any] = {"between": self.between, "toughness": self.inputs.toughness_MPa_sqrt_m}
        limits["wear"] = self.wear
        if model == "open":
            return self._grow_open(final, limits | {"rtol": min(rtol, 1e-3)})
        limits |= {"face_friction": self.face_friction, "fluid": _fluid(model), "direction": self.heading}
        classes = [self._loads_at(level) for level in self.duty.levels]
        return rolling.grow_in_contact(
            self.crack, classes, self.opening, self.shear, final, **limits, rtol=rtol, shares=self.duty.shares
        )

    def _grow_open(self, final: float, options: dict[str, Any]) -> rolling.Growth:
        """By the paper's search; and if that passes over a worse load position, the shorter of two lives."""
        peaks = np.array([max(load.force for load in self._loads_at(level)) for level in self.duty.levels])
        levels = life.Cycles(peaks / peaks.max(), 0.0, self.duty.shares)
        grow = functools.partial(
            rolling.grow, self.crack, self.loads, self.opening, final, cycles=levels, **options
        )
        with _trust.heard() as doubts:
            growth = grow()
        if growth.worse_position is not None:
            with _trust.heard() as other_doubts, contextlib.suppress(ConvergenceError):
                other = grow(search="global")
                doubts = [text for text in doubts if "higher maximum" not in text]
                if other.cycles < growth.cycles:
                    warnings.warn(
                        "The paper's search passes over a worse position of the load, and gives "
                        f"{engineering(growth.cycles, 3, down=True)} passes. The shorter life is reported, "
                        "from a search of all positions",
                        stacklevel=1,
                    )
                    growth, doubts = other, other_doubts
        for text in doubts:
            warn_validity(text.replace("grow_in_contact", "the dry model").partition(": use search=")[0])
        return growth

    @functools.cached_property
    def first(self) -> rolling.Pass:
        """The pass over the initial crack, with faces that touch."""
        route = _cycle.route(self.loads, self.crack.length, self.between, self.heading)
        return _pass.settle(
            self.crack._shape,
            self.loads,
            route,
            self.face_friction,
            _fluid(self.inputs.model),
            care=_stepping.MAIN_EVENTS,
        )[0]

    @functools.cached_property
    def usable(self) -> Any:
        """The positions of that pass at which free faces have a K: not with a point load on the mouth."""
        nearest = np.abs(self.first.positions[:, None] + [c.offset for c in self.loads if not c.half_width])
        return (nearest >= 0.009 * self.crack.length).all(axis=1)

    @functools.cached_property
    def free(self) -> SIF:
        return self.crack.sif(self.loads, self.first.positions[self.usable], rtol=1e-4)

    def drives(self) -> Array:
        """K_theta and the range of K_II at the start, as the chosen model counts them."""
        if self.inputs.model == "open":
            opened = self.free.K_I > 0
            return np.array(
                [criteria.tangential_K(self.free.K_I, self.free.K_II)[opened].max(initial=0), 0.0]
            )
        cycle = _cycle.measure(self.first, self.train is None, self.opening, self.shear)
        return np.array([cycle.K_theta, cycle.delta_K_II])


def _fluid(model: str) -> Any:
    return None if model in ("dry", "open") else model


def read(inputs: Inputs) -> Case:
    if not 0 < inputs.angle_deg < 180:
        raise InputError(f"angle_deg = {inputs.angle_deg:g}: must lie between 0 and 180")
    length, final = _checks.positive("length_mm", inputs.length_mm), inputs.final_length_mm
    if final <= length * (1 + 1e-6):
        raise InputError(f"final_length_mm = {final:g}: must exceed length_mm = {length:g}")
    _checks.positive("rtol", inputs.rtol)
    if inputs.toughness_MPa_sqrt_m is not None:
        _checks.positive("toughness_MPa_sqrt_m", inputs.toughness_MPa_sqrt_m)
    constant = any(inputs.get(name) is not None for name in SHEAR[:2])
    if constant != (inputs.get("shear_paris_m") is not None):
        raise InputError("shear_paris_C_m_per_cycle and shear_paris_m: give both or neither")
    threshold = inputs.get("shear_threshold_MPa_sqrt_m")
    threshold = threshold and _checks.non_negative("shear_threshold_MPa_sqrt_m", threshold)
    return Case(
        inputs,
        rolling.EdgeCrack.straight(length / 1e3, math.radians(inputs.angle_deg)),
        opening=_laws.law(inputs),
        shear=_laws.law(inputs, "shear_" if any(map(inputs.get, SHEAR)) else "", threshold),
        face_friction=_checks.non_negative("face_friction", inputs.face_friction),
        duty=_duty.read(inputs),
        wear=_checks.non_negative("wear_nm_per_pass", inputs.wear_nm_per_pass or 0.0) / 1e9,
    )


def first_drives(case: Case, growth: Growth) -> Callable[..., Array]:
    """`drives` after changes to the case, scaled to agree with the finer solution of the growth."""
    scale, history = np.ones(2), growth.history
    if history.length.size:
        fine, own = [history.K_theta[0], getattr(history, "delta_K_II", [0.0])[0]], case.drives()
        scale = np.divide(fine, own, out=scale, where=np.minimum(fine, own) > 0.01 * own.max())

    def drives(**changes: Any) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they have been given for the case itself
            return scale * (replace(case, **changes) if changes else case).drives()

    return drives


def _rate(case: Case, K: Array) -> float:
    """The growth in one pass of the heaviest class, from its `drives`."""
    laws = case.opening, case.shear
    return max(float(life.BlockLaw(law).rate(value)) for law, value in zip(laws, K, strict=True))


def _margin_over_wear(case: Case, growth: Growth, drives: Callable[..., Array]) -> float:
    """The factor on the load at which the initial crack outgrows the wear."""
    heaviest = _rate(case, drives())
    # The lighter classes are taken to keep their part of the growth.
    stopping = case.duty.shares[case.duty.levels.argmax()] * math.sin(case.crack.angles[0])
    stopping = growth.curve.stopping_wear() / heaviest if heaviest else stopping

    def lead(factor: float) -> float:
        return stopping * _rate(case, drives(factor=factor)) / case.wear

    return _trust.crossing(lead, stopping * heaviest / case.wear, 0.005, 1.5)


def load_margin(case: Case, growth: Growth, drives: Callable[..., Array]) -> float:
    """The factor on the load at which the initial crack starts to grow, faster than any wear shortens it."""
    if case.wear:
        return _margin_over_wear(case, growth, drives)
    thresholds = np.maximum([case.opening.threshold, case.shear.threshold], 1e-300)
    if (first := (drives() / thresholds).max()) > 1e100:
        return 0.0
    try:
        return _trust.crossing(lambda factor: (drives(factor=factor) / thresholds).max(), first, 0.005, 0.5)
    except ConvergenceError:
        warn_validity(
            "The passes at other loads did not settle: load_margin takes K in proportion to the load"
        )
        return 1 / first if first else math.inf


def changes(case: Case, growth: Growth, drives: Callable[..., Array]) -> list[Change]:
    """A whole growth is costly, so the life is scaled by the rate in the first pass."""
    trials: dict[str, dict[str, float]] = {"the load is 10% higher": {"factor": 1.1}}
    if case.inputs.model != "open" and case.face_friction:
        trials["the faces have half the friction"] = {"face_friction": case.face_friction / 2}

    if not (0 < growth.cycles < math.inf and _rate(case, drives())) or case.wear:
        return [
            Change(what, "first_drive_MPa_sqrt_m", drives(**trial).max()) for what, trial in trials.items()
        ]
    history, found = growth.history, []
    for what, trial in trials.items():
        faster = _rate(case, drives(**trial)) / _rate(case, drives())
        found.append(
            Change(
                f"{what} (from the first pass)", "life_passes", growth.cycles / faster if faster else math.inf
            )
        )
    spent = np.interp(math.log(2 * history.length[0]), np.log(history.length), history.cycles)
    return [
        *found,
        Change("the crack has grown to twice its length", "life_passes", growth.cycles - spent),
        Change("the material grows cracks twice as fast", "life_passes", growth.cycles / 2),
    ]
