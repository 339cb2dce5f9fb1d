"""Loads rolling over an edge crack whose faces may touch, repeated until the cycle settles."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crackbook import _checks
from crackbook._checks import Array
from crackbook._errors import ConvergenceError, InputError, warn_validity
from crackbook._threads import one_thread
from crackbook._types import SIF
from crackbook.rolling import _contact, _converged
from crackbook.rolling._contact import Contact, Loads
from crackbook.rolling._shape import Shape
from crackbook.rolling._touching import _mesh
from crackbook.rolling._touching._equalities import OPEN, States
from crackbook.rolling._touching._stepping import EVERY_EVENT, Care, SealingStepper, Stepper, Watch

Fluid = Literal["pressurised", "trapped"] | None
FLUIDS: tuple[Fluid, ...] = (None, "pressurised", "trapped")
MAX_PASSES = 300
AGREED = 0.01  # the change in the extremes of K at which refinement ends
MAX_POSITIONS = 100_000  # about 1.5 GB on a mesh of 120 nodes
_ADVICE_WHEN_TRAPPED = (
    "a seal that bursts many times scatters them on any mesh, so take the worst of several values of refine"
)
_SETTLED = 1e-5  # change of slip from one pass to the next, over the largest jump
_ALIKE = 1e-3  # difference in the extremes of K between the passes of a longer cycle: well within AGREED


@dataclass(frozen=True, eq=False)
class Pass(SIF):
    """The settled pass of `EdgeCrack.roll`: K in MPa m^0.5 at each position, and the state of the faces.

    K_I is never negative, and K_II has the sign that `EdgeCrack.sif` gives it. The fields of the faces
    have one more axis than the positions, which runs over the nodes from the mouth to the tip.

    Attributes
    ----------
    positions
        As given, in metres.
    s, sizes
        Arc length from the mouth to each node, and the length of crack that it stands for, in metres.
    state
        2 where the faces are apart, 0 where they stick, and 1 or -1 where the slip rises or falls.
    gap, slip
        Normal and tangential jump times the plane modulus E / (1 - nu^2), in MPa m. Positive slip goes
        with positive K_II.
    pressure, shear
        What the solid faces exert on each other, in MPa; the shear opposes the change of slip.
    fluid_pressure
        What the fluid exerts on the faces, in MPa.
    passes
        How many passes were begun before the cycle repeated itself.
    """

    positions: Array
    s: Array
    sizes: Array
    state: States
    gap: Array
    slip: Array
    pressure: Array
    shear: Array
    fluid_pressure: Array
    passes: int


def mouth_pressure(loads: Sequence[Contact], positions: Array) -> Array:
    """The pressure of the Hertzian contacts on the surface at x = 0."""
    total = np.zeros(positions.size)
    for load in loads:
        if load.half_width:
            across = np.minimum(np.abs(positions + load.offset) / load.half_width, 1.0)
            total += load.peak_pressure * np.sqrt(1 - across**2)
    return total


class _End(NamedTuple):
    """What a pass leaves behind, and the least and largest gap and slip at the tip during it."""

    state: Array
    low: Array
    high: Array


def _alike_in_turn(ends: Sequence[_End], tolerance: float) -> bool:
    """Whether the latest passes form a cycle of several, any of which can stand for the others.

    A pocket that drips only in every second pass makes such a cycle.
    """
    for k, end in enumerate(ends[:-2]):
        if np.abs(end.state - ends[-1].state).max() <= tolerance:
            extremes = np.array([[*later.low, *later.high] for later in ends[k + 1 :]])
            return bool(np.ptp(extremes, axis=0).max() <= _ALIKE * np.abs(extremes).max())
    return False


def _with_stops(faces: Stepper, *tables: NDArray) -> list[NDArray]:
    """The positions, the mask, the step's three fields and the pressures, with a row added for each stop."""
    stops = [(k, stop) for k, on_the_way in faces.stops.items() for stop in on_the_way]
    if not stops:
        return list(tables)
    rows = [(position, False, *move.step, move.pressure) for _, (position, move) in stops]
    before = [k for k, _ in stops]
    return [
        np.insert(old, before, new, axis=0) for old, new in zip(tables, zip(*rows, strict=True), strict=True)
    ]


def settle(
    shape: Shape,
    loads: Sequence[Contact],
    positions: Array,
    mu: float,
    fluid: Fluid,
    refine: float = 1.0,
    refine_steps: float | None = None,
    watch: Watch | None = None,
    care: Care = EVERY_EVENT,
) -> tuple[Pass, _mesh.Mask, _mesh.Mesh]:
    """The settled pass at every step taken, a mask of the given positions, and the mesh. Unchecked."""
    scale = _contact.mouth_distance(loads, positions, shape.length)
    if np.ptp(positions) > 0 and not all(load.half_width for load in loads):
        scale = min(scale, 0.05 * shape.length)  # a point load may cross the mouth between two positions
    mesh = _mesh.build(shape, scale, refine, seals=fluid == "trapped")
    x, given = _mesh.steps(shape, loads, positions, refine_steps or refine)
    n = mesh.s.size
    applied, wetting = mesh.load(loads, x), np.zeros((x.size, n))
    if fluid == "pressurised":
        wetting += mouth_pressure(loads, x)[:, None]
        applied[:, :n] += wetting
    jump, traction, state = np.zeros(applied.shape), np.zeros(applied.shape), np.zeros((x.size, n), np.int8)
    areas = np.zeros(x.size)
    if fluid == "trapped":
        faces: Stepper = SealingStepper(
            mesh, mu, x, applied, watch, loads, care.finer(refine_steps or refine)
        )
    else:
        faces = Stepper(mesh, mu, x, applied, watch)
    tolerance, passes, repeats = -1.0, 0, False
    ends: list[_End] = []
    while not repeats:
        if passes == MAX_PASSES:
            raise ConvergenceError(f"The crack's faces have not settled into a cycle after {passes} passes")
        if not mouth_pressure(loads, x[-1:])[0]:
            faces.drain()  # a hooked crack can hold its own seal shut; that fluid is taken to seep out
        passes += 1
        for k in range(x.size):
            faces.advance(k)
            step, area = faces.now.step, faces.now.content.sum()
            # From a state that the last pass also had, the rest of that pass follows unchanged.
            repeats = passes > 1 and np.abs((step.jump - jump[k]) * mesh.as_K).max() <= tolerance
            repeats = repeats and abs(area - areas[k]) <= tolerance * shape.length**1.5
            jump[k], traction[k], state[k] = step
            if fluid == "trapped":
                areas[k], wetting[k] = area, faces.now.pressure
            if repeats:
                break
        tolerance = _SETTLED * np.abs(jump * mesh.as_K).max()
        tip = jump[:, [n - 1, -1]]
        ends.append(_End(np.append(jump[-1] * mesh.as_K, area / shape.length**1.5), tip.min(0), tip.max(0)))
        repeats = repeats or _alike_in_turn(ends, tolerance)
    x, given, jump, traction, state, wetting = _with_stops(faces, x, given, jump, traction, state, wetting)
    traction[np.tile(state == OPEN, 2)] = 0.0
    gap, slip, pressure = np.maximum(jump[:, :n], 0.0), jump[:, n:], np.maximum(traction[:, :n], 0.0)
    K_I, K_II = mesh.tip_factor * gap[:, -1], mesh.tip_factor * slip[:, -1]
    fields = state, gap, slip, pressure, traction[:, n:], wetting
    return Pass(K_I, K_II, np.zeros(x.size), x, mesh.s, mesh.sizes, *fields, passes), given, mesh


class Refined(NamedTuple):
    """A settled pass, the mask of the given positions, and the relative change in its last refinement."""

    result: Pass
    given: _mesh.Mask
    change: float


def _extremes(result: Pass, given: _mesh.Mask) -> Array:
    K_II = result.K_II[given]
    return np.array([result.K_I[given].max(), K_II.max(), K_II.min(), np.ptp(K_II)])


def refined(
    shape: Shape, loads: Sequence[Contact], positions: Array, mu: float, fluid: Fluid, levels: Sequence[float]
) -> Refined:
    """The pass at the first of these finenesses whose extremes of K agree with those of the one before.

    A chain of bursts scatters K from mesh to mesh. So once two meshes with trapped fluid have disagreed, two
    that agree must also agree with one between them. If none do, the change is the spread of them all.
    """
    found: list[Array] = []
    change, scale = math.inf, 1.0
    for k, level in enumerate(levels):
        result, given, _ = settle(shape, loads, positions, mu, fluid, level)
        now = _extremes(result, given)
        if found:
            # Where friction leaves next to no range, judge the change against K itself, or the load.
            locked = 0.01 * (result.pressure @ result.sizes).max() / np.sqrt(shape.length)
            scale = max(now[0], now[3], 0.3 * np.abs(now).max(), locked, 1e-300)
            change = float(np.abs(now - found[-1]).max() / scale)
        if change <= AGREED and fluid == "trapped" and k > 1:
            between = settle(shape, loads, positions, mu, fluid, (levels[k - 1] + level) / 2)
            change = max(change, float(np.abs(now - _extremes(*between[:2])).max() / scale))
        if change <= AGREED:
            return Refined(result, given, change)
        found.append(now)
    if fluid == "trapped":
        change = max(change, float(np.ptp(found, axis=0).max() / scale))
    return Refined(result, given, change)


def check(
    loads: Loads, face_friction: float, fluid: Fluid, refine: float
) -> tuple[tuple[Contact, ...], float, float]:
    """The arguments that every calculation with touching faces shares, cleaned."""
    contacts = _contact.as_contacts(loads)
    mu, refine = _checks.non_negative("face_friction", face_friction), _checks.positive("refine", refine)
    _checks.choice("fluid", fluid, FLUIDS)
    if refine < 0.5:
        raise InputError(f"refine = {refine:g}: must be at least 0.5")
    if mu > 1:
        warn_validity(f"face_friction = {mu:g} is above 1, the largest checked; the answer may not be unique")
    if fluid == "pressurised" and not all(load.half_width for load in contacts):
        warn_validity("A point load puts no pressure on the fluid at the mouth: give it a half_width")
    return contacts, mu, refine


@one_thread
def roll(
    shape: Shape,
    loads: Loads,
    positions: ArrayLike,
    face_friction: float,
    fluid: Fluid = None,
    refine: float = 1.0,
) -> Pass:
    """See `EdgeCrack.roll`."""
    contacts, mu, refine = check(loads, face_friction, fluid, refine)
    at = _checks.finite_array("positions", positions)
    if at.ndim > 1 or not at.size:
        raise InputError(f"positions has shape {at.shape}: must be a number or a list of at least one")
    if at.size > MAX_POSITIONS:
        raise InputError(
            f"positions has {at.size:,} values, and the limit is {MAX_POSITIONS:,}: the faces are stored at "
            "each. A few hundred resolve a pass, since steps are added where they are needed"
        )
    # Two coarse meshes can both miss a pocket, so trapped fluid starts finer.
    levels = (1.0, 2.0, 3.0) if fluid == "trapped" else (0.5, 1.0, 2.0)
    full, given, change = refined(shape, contacts, at.ravel(), mu, fluid, levels if refine == 1 else [refine])
    if refine == 1 and change > AGREED:
        advice = _ADVICE_WHEN_TRAPPED if fluid == "trapped" else "compare with a larger refine"
        warn_validity(
            f"The extremes of K changed by {change:.1%} as the nodes and steps were refined, so they may "
            f"not have converged: {advice}"
        )
    K = np.array([full.K_I[given], full.K_II[given]])
    free = ((full.state == OPEN) & (full.fluid_pressure == 0)).all(axis=1)[given]
    if free.any():  # no history and no contact here, so the linear solver's further digits apply
        with contextlib.suppress(ConvergenceError):
            K[:, free] = _converged.under_contacts(shape, contacts, at.ravel()[free], 1e-6)[0]
        K[0] = np.maximum(K[0], 0.0)
    fields = full.gap, full.slip, full.pressure, full.shear, full.fluid_pressure
    state = full.state[given].reshape(*at.shape, -1)
    gap, slip, pressure, shear, wetting = (field[given].reshape(*at.shape, -1) for field in fields)
    K_I, K_II = (values.reshape(at.shape)[()] for values in K)
    return Pass(K_I, K_II, np.zeros(at.shape)[()], at.copy(), full.s, full.sizes,
                       state, gap, slip, pressure, shear, wetting, full.passes)  # fmt: skip
