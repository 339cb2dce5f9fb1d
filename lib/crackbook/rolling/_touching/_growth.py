"""The life of an edge crack whose faces touch, refined until it stops changing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crackbook import _checks, life
from crackbook._checks import Array
from crackbook._errors import ConvergenceError, InputError, warn_validity
from crackbook._threads import one_thread
from crackbook.fatigue import GrowthLaw
from crackbook.rolling._contact import Loads, as_contacts
from crackbook.rolling._crack import EdgeCrack
from crackbook.rolling._shape import Shape
from crackbook.rolling._touching import _pass
from crackbook.rolling._touching._cycle import Duty, Traffic
from crackbook.rolling._touching._march import March, Point
from crackbook.rolling._wear import GrowthCurve, Worn, with_wear

_FINENESS = (0.5, 1.0, 1.6, 2.4)  # of the mesh, the load steps and the growth steps, in successive runs
_SCATTER = 0.1  # of a life with trapped fluid: bursts cause up to this much, which finer runs do not remove


@dataclass(frozen=True, eq=False)
class ContactHistory:
    """The growing crack: one entry for the initial crack, then one for each step.

    Attributes
    ----------
    length
        Arc length in metres.
    cycles
        Passes of the loads so far.
    K_theta
        The largest value in the pass, with K_II counted up to the size of K_I, in MPa m^0.5.
    delta_K_II
        The range over the pass, in MPa m^0.5.
    opening_rate, shear_rate
        Growth per pass in metres that each law gives; the crack follows the larger.
    mode
        "shear" or "opening" for the growth that follows; the last entry is the reason to stop.
    """

    length: Array
    cycles: Array
    K_theta: Array
    delta_K_II: Array
    opening_rate: Array
    shear_rate: Array
    mode: NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class ContactGrowth:
    """What `grow_in_contact` found.

    Attributes
    ----------
    cycles
        Passes of the loads until the stop; infinite if the crack arrests or is worn away.
    stop_reason
        "final_length"; "toughness"; "surface" (a pit: the tip has risen to a tenth of the crack's greatest
        depth); "arrest" (neither mode is above its threshold, or wear balances growth); "worn_away"; or
        "validity" (the path has begun to zigzag, so `cycles` is a lower bound).
    crack
        The final crack.
    history
        Length, cycles, K and mode on the way.
    error
        The relative change of the life, or of the final tip if that is larger, in the last refinement.
    curve
        The rate of the unworn crack against its length: it answers questions of wear and grinding.
    worn
        The course of the length under wear, or None without it. `history` then ends at the longest crack.
    """

    cycles: float
    stop_reason: str
    crack: EdgeCrack
    history: ContactHistory
    error: float
    curve: GrowthCurve = field(default=None, repr=False)  # type: ignore[assignment]
    worn: Worn | None = None

    @property
    def path(self) -> Array:
        """(x, y) in metres along the final crack, from the mouth to the tip, shaped (n, 2)."""
        return self.crack._path()

    @property
    def switch_length(self) -> float | None:
        """The length in metres at which growth in opening mode begins; None if it never does."""
        opening = self.history.length[self.history.mode == "opening"]
        return float(opening[0]) if opening.size else None


def _power_law(lengths: Array, rates: Array, at: Array) -> Array:
    if not rates.all():  # a crack that never grows
        return np.zeros(at.shape)
    return np.exp(np.interp(np.log(at), np.log(lengths), np.log(rates)))


def _rate(points: Sequence[Point]) -> Callable[[Array], Array]:
    """Growth in a pass against the length: within each step a power of it, in the mode that took the step."""
    rows = []
    for here, there in pairwise(points):
        rate = here.drive(here.mode)[1]
        rows += [(here.shape.length, rate), (there.shape.length, there.drive(here.mode)[1] or rate)]
    return partial(_power_law, *np.transpose(rows or [(points[0].shape.length, points[0].cycle.rate)]))


def _shortened_rate(duty: Duty, initial: Shape, length: float) -> float:
    """Growth in a pass of the initial crack, worn down to this length."""
    return duty.cycle(initial.part(initial.length - length, initial.length), 1.0).rate


def _history(points: Sequence[Point]) -> ContactHistory:
    K_theta, _, delta_K_II, opening, shear = np.array([point.cycle for point in points]).T
    lengths, modes = np.array([p.shape.length for p in points]), np.array([p.mode for p in points])
    return ContactHistory(
        lengths, life.elapsed(lengths, _rate(points)), K_theta, delta_K_II, opening, shear, modes
    )


def _change(coarse: Sequence[Point], fine: Sequence[Point]) -> float:
    """The larger relative change, of the life or of the tip."""
    old, new = coarse[-1], fine[-1]
    tip = float(abs(old.shape.vertices[-1] - new.shape.vertices[-1]) / new.shape.length)
    if new.mode == "arrest":
        return tip if old.mode == "arrest" else math.inf
    lives = [float(_history(points).cycles[-1]) for points in (coarse, fine)]
    at_ends = max(tip, abs(lives[0] - lives[1]) / (max(lives) or 1.0))
    if old.mode == "arrest" or (old.mode == "validity") != (new.mode == "validity"):
        at_ends = math.inf
    return min(at_ends, _change_on_the_way(coarse, fine)) if new.mode == "validity" else at_ends


def _change_on_the_way(coarse: Sequence[Point], fine: Sequence[Point]) -> float:
    """The same at the last length that both runs reach, since the start of a zigzag can be vague."""
    new = fine[-1].shape
    shared = [point for point in coarse if point.shape.length <= new.length]
    end, history = shared[-1].shape, _history(fine)
    passes = float(np.interp(end.length, history.length, history.cycles))
    tip = float(abs(new.at(np.array(end.length))[0] - end.vertices[-1]) / end.length)
    return max(tip, abs(passes - float(_history(shared).cycles[-1])) / (history.cycles[-1] or 1.0))


def _refined(
    duty: Duty, start: Shape, final_length: float, toughness: float, rtol: float
) -> tuple[list[Point], float]:
    """The path at the first fineness that agrees with the one before, and their relative difference."""
    coarse, error = None, math.inf
    for run, fineness in enumerate(_FINENESS):
        points = March(duty.cycle, final_length, toughness, fineness).march(start)
        if coarse is not None:
            error = _change(coarse, points)
            if error <= rtol:
                return points, error
            if duty.fluid == "trapped" and run > 1 and error <= _SCATTER:
                warn_validity(
                    f"The two finest runs differ by {error:.1%}, which is more than rtol = {rtol:g}: bursts "
                    "of trapped fluid scatter the rate on any mesh. The shorter life is given"
                )
                return min(points, coarse, key=lambda path: _history(path).cycles[-1]), error
        coarse = points
    raise ConvergenceError(
        f"The path and life did not reach rtol = {rtol:g}: the last change was {error:.1e}. Loosen rtol, "
        f"or stop before a length of {points[-1].shape.length:.3g}"
    )


def _window(between: Any) -> tuple[float, float] | None:
    if between is None:
        return None
    ends = _checks.finite_array("between", between)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"between = {between!r:.60}: must be two positions, (low, high)")
    return float(ends[0]), float(ends[1])


def _traffic(loads: Any, between: Any, shares: ArrayLike | None) -> dict[Traffic, float]:
    """Each different class of passes, and its share of them."""
    if shares is None:
        return {Traffic(as_contacts(loads), _window(between)): 1.0}
    classes = list(loads) if isinstance(loads, Sequence) else [loads]
    weights = _checks.shares(shares, len(classes))
    one_each = between is not None and np.shape(between) == (len(classes), 2)
    windows = between if one_each else [between] * len(classes)
    found: dict[Traffic, float] = {}
    for contacts, window, weight in zip(classes, windows, weights.tolist(), strict=True):
        traffic = Traffic(as_contacts(contacts), _window(window))
        if weight:
            found[traffic] = found.get(traffic, 0.0) + weight
    return found


@one_thread
def grow_in_contact(
    crack: EdgeCrack,
    loads: Loads | Sequence[Loads],
    opening_law: GrowthLaw,
    shear_law: GrowthLaw | None,
    final_length: float,
    *,
    face_friction: float,
    fluid: _pass.Fluid = None,
    direction: int = 1,
    between: ArrayLike | None = None,
    toughness: float | None = None,
    rtol: float = 0.03,
    shares: ArrayLike | None = None,
    wear: float = 0.0,
) -> ContactGrowth:
    """Grow an edge crack under repeated passes of the loads, with faces that touch, stick and slip.

    At each length the settled pass of `EdgeCrack.roll` gives two rates, and the faster mode takes the step.
    In shear the crack runs straight on, driven by the range of K_II. In opening mode it is driven by the
    largest K_theta, and turns so that K_II vanishes at that position; K_II counts in K_theta only up to the
    size of K_I, so a shut tip has none. Lesser cycles within a pass are found by rainflow counting, and added
    if they reach a tenth of the largest. Plasticity and residual stress are left out, and the rule for
    switching has not been compared with experiment. Where the two rates nearly tie, as `history` shows, a
    small change of either law can change the path and the life by much more than `error`.

    Parameters
    ----------
    crack
        The initial crack.
    loads
        One Contact, or several that pass together. With `shares`, a list of such loads: one for each class.
    opening_law, shear_law
        Laws from `crackbook.fatigue`. The shear law is given the whole range of K_II, and R = 0; None
        rules out growth in shear.
    final_length
        Arc length in metres at which to stop.
    face_friction, fluid
        As in `EdgeCrack.roll`.
    direction
        1 if the loads move towards +x, or -1.
    between
        (low, high) in metres: one period of a repeating train, such as `Train.window`. By default one pass
        takes all the loads from far on one side to far on the other. Each class may have its own.
    toughness
        Stop when K_theta reaches this, in MPa m^0.5.
    rtol
        Change allowed between two refinements, in the life and in the final tip relative to the length.
    shares
        The part of the passes that each class of loads makes, in any proportion. The classes are evenly
        mixed, with no load interaction. The time taken grows with their number.
    wear
        The depth removed from the surface in each pass, in metres; see `GrowthCurve`.

    Warns
    -----
    ValidityWarning
        If the path starts to zigzag, or a branch arrests where its parent could have gone on in shear. Also
        if trapped fluid scatters the life by more than `rtol`, but by at most 10%; the shorter is then given.

    Examples
    --------
    >>> from crackbook.fatigue import Paris
    >>> from crackbook.rolling import Contact
    >>> crack, law = EdgeCrack.straight(0.1e-3, np.radians(25)), Paris(1e-11, 3)
    >>> result = grow_in_contact(crack, Contact(0.5, -0.05, 0.2e-3), law, law, 0.12e-3, face_friction=0.2)
    >>> result.stop_reason, result.switch_length
    ('final_length', None)
    """
    if not isinstance(crack, EdgeCrack):
        raise InputError(f"crack = {crack!r:.60}: must be an EdgeCrack")
    if not isinstance(opening_law, GrowthLaw):
        raise InputError(f"opening_law = {opening_law!r:.60}: must be a law from crackbook.fatigue")
    if not isinstance(shear_law, GrowthLaw | None):
        raise InputError(f"shear_law = {shear_law!r:.60}: must be a law from crackbook.fatigue, or None")
    traffic, wear = _traffic(loads, between, shares), _checks.non_negative("wear", wear)
    mu = _pass.check([load for each in traffic for load in each.loads], face_friction, fluid, 1.0)[1]
    final_length = _checks.positive("final_length", final_length)
    if final_length <= crack.length * (1 + 1e-6):
        raise InputError(f"final_length = {final_length:g}: must exceed the crack's length, {crack.length:g}")
    limit = life.BlockLaw(opening_law, toughness=toughness).toughness
    heading, rtol = int(_checks.choice("direction", direction, (1, -1))), _checks.positive("rtol", rtol)
    duty = Duty(traffic, heading, mu, fluid, opening_law, shear_law)
    crack._warn_if_shallow()

    points, error = _refined(duty, crack._shape, final_length, limit, rtol)
    history, reason = _history(points), points[-1].mode
    forks = (history.mode == "opening") & (history.shear_rate > 0)
    if reason == "arrest" and forks.any():
        warn_validity(
            f"A branch arrests, but at a length of {history.length[forks][-1]:.3g} m the crack could also "
            "grow in shear. Only one tip is followed, so do not rely on this arrest"
        )
    if reason == "validity":
        warn_validity(
            f"Growth was stopped at a length of {history.length[-1]:.3g} m: from there two load positions, "
            "or the two modes, take turns to steer the crack. The life is a lower bound"
        )
    cycles = math.inf if reason == "arrest" else float(history.cycles[-1])
    shape, shortened = points[-1].shape, partial(_shortened_rate, duty, crack._shape)
    curve = GrowthCurve(shape, crack.length, reason, _rate(points), shortened)
    return with_wear(ContactGrowth(cycles, reason, EdgeCrack._from_shape(shape), history, error, curve), wear)
