"""A Hertz contact rolling over the crack, refined until the ranges of K settle."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crackbook import _checks, criteria
from crackbook._checks import Array
from crackbook._errors import ConvergenceError, InputError, warn_validity
from crackbook._threads import one_thread
from crackbook._types import SIF
from crackbook.subsurface._crack import EllipticalCrack
from crackbook.subsurface._hertz import HertzContact
from crackbook.subsurface._touching import _grids, _march, _static
from crackbook.subsurface._touching._march import PHI, Marched
from crackbook.subsurface._touching._rings import Rings

# The grids, as rings or their worth in nodes. Each is about 1.45 times as fine as the last, and the error
# falls about as the square, so it is their difference.
RINGS = (7, 10, 16, 24, 35)
_LOOSE = 0.02  # coarse grids can agree by chance, so they alone may settle only a tolerance from here up
_LAST_RESORT = 50  # It can take minutes, so it is only for a bound that is nearly met
_DEFAULT_BOUND, _USUAL_FRICTION = 0.02, 0.6  # the error worth the last resort by default, up to this friction
_GAIN, _SMOOTH_GAIN = 2.0, 10.0  # what a finer grid may divide the error by: with narrow slip, and at best
_USELESS = 0.3  # an error at which even the default tolerance refuses
_EVEN = 0.05  # two sides whose tangential K are this close do not decide a kink


class Kink(NamedTuple):
    """The tendency to leave the crack's plane, by the largest tangential stress of modes I and II in a pass.

    The path itself is not followed. The compression along the crack, which holds a kink shut, is left out.
    """

    #: "towards the surface", "away from the surface", or "either way" if the two are within 5%.
    direction: str
    #: Of the stronger kink from the crack's plane, in radians; positive towards the surface.
    angle: float
    #: The largest tangential K of a kink towards the surface, in MPa m^0.5.
    K_towards: float
    #: That of a kink away from it.
    K_away: float


@dataclass(frozen=True, eq=False)
class Pass(SIF):
    """One pass of the contact. K_I, K_II and K_III are in MPa m^0.5, as [position, angle].

    Attributes
    ----------
    positions
        The x of the contact's centre, in metres.
    phi
        Parametric angles round the front, every 2.5 degrees.
    delta_K_I, delta_K_II, delta_K_III
        Ranges at each angle, over the whole pass (between the positions too) and the unloaded state. A
        negative K_I counts as zero.
    delta_K_eq
        The equivalent range at each angle: the largest sqrt(dK_I^2 + dK_II^2 + dK_III^2 / (1 - nu)) between
        any two moments of the pass.
    error
        Estimated error of the ranges, relative to the largest equivalent range.
    x, y
        Nodes on the faces in metres, as [angle, ring], with ring 0 next to the front. From each angle the
        nodes run inwards, along a radius or along a chord.
    status
        0 where a node is open, 1 where it sticks and 2 where it slips, as [position, angle, ring].
    traction
        The stress (szx, szy, szz) that the faces carry in MPa, as [position, component, angle, ring].
    jump
        Upper face's displacement minus the lower's, times the shear modulus, in MPa m, shaped like
        `traction`.
    kink
        The tendency to kink at `critical_angle`.
    """

    positions: Array
    phi: Array
    delta_K_I: Array
    delta_K_II: Array
    delta_K_III: Array
    delta_K_eq: Array
    error: float
    x: Array
    y: Array
    status: NDArray[np.int8]
    traction: Array
    jump: Array
    kink: Kink = Kink("either way", 0.0, 0.0, 0.0)

    @property
    def critical_angle(self) -> float:
        """Where the equivalent range is largest, in radians; of equal points, the first from phi = 0."""
        return float(self.phi[_critical(self.delta_K_eq)])


@one_thread
def roll(
    crack: EllipticalCrack,
    contact: HertzContact,
    face_friction: float | None,
    positions: ArrayLike | None = None,
    rtol: float | None = None,
) -> Pass:
    """K all round the front as a contact rolls over the crack, with contact and friction between the faces.

    The contact lifts off between passes. Nothing then presses the faces together and the crack springs back,
    so the first pass is already the settled one. The crack is taken not to change the contact's pressure;
    `pressure_effect` measures what that costs. The faces are flat, and their friction is Coulomb's.

    Parameters
    ----------
    crack
        The crack, at a finite depth.
    contact
        The load.
    face_friction
        Coulomb's coefficient between the faces. With None they pass through each other.
    positions
        The x of the contact's centre in metres, in the order visited; it is lowered at the first. Steps are
        added in between as needed. By default it rolls towards +x from far before the crack to far beyond.
    rtol
        Error allowed in the ranges, relative to the largest equivalent range (or to 5% of what the shear
        would give between free faces, if that is more). The default is 0.01; where the finest grid misses
        it, a ValidityWarning states the error. That is common below a depth of 0.03 of the larger
        semi-axis, or of 0.07 with a friction above 0.6. Such a pass takes half a minute, and up to two.

    Raises
    ------
    ConvergenceError
        If a given `rtol` is out of reach, or the error exceeds 30%.

    Examples
    --------
    >>> crack = EllipticalCrack(a=2e-3, c=2e-3, depth=5e-3, nu=0.3)
    >>> wheel = HertzContact(force=0.1, half_length=7e-3, half_width=5e-3)
    >>> result = roll(crack, wheel, face_friction=0.3, rtol=0.02)
    >>> print(f"{result.delta_K_eq.max():.0f} MPa m^0.5")
    13 MPa m^0.5
    """
    friction = checked(crack, contact, face_friction)
    if rtol is not None and (rtol := _checks.positive("rtol", rtol)) >= 1:
        raise InputError(f"rtol = {rtol:g}: must lie between 0 and 1")
    if positions is not None:
        positions = np.atleast_1d(_checks.finite_array("positions", positions))
        if positions.ndim != 1 or not 0 < positions.size <= _march.MOST_STEPS:
            raise InputError(
                f"positions has shape {positions.shape}: must be a list of 1 to {_march.MOST_STEPS}"
            )
    crack._check_range()

    target = rtol or _static.DEFAULT_RTOL
    bound = rtol or (_DEFAULT_BOUND if (friction or 0.0) <= _USUAL_FRICTION else math.inf)
    result, error = refined(crack, contact, friction, target, positions, bound)
    if error > (rtol or _USELESS):
        raise ConvergenceError(
            f"rtol = {target:g} is out of reach with the faces in contact: the error is about {error:.1g}. "
            "Raise rtol"
        )
    if error > target:
        warn_validity(
            f"The ranges of K are resolved to about {error:.1%} of the largest, not {target:.0%}: "
            "the faces slip in bands that are narrow for the grid"
        )
    return as_pass(crack, result, error)


def refined(
    crack: EllipticalCrack,
    contact: HertzContact,
    friction: float | None,
    target: float,
    positions: Array | None = None,
    bound: float = math.inf,
) -> tuple[Marched, float]:
    """The first pass within `target`, or the finest, and its error.

    A `bound` that is nearly met gets one grid more. If it is the target, a hopeless pass is given up early.
    """
    depth = crack.depth / crack._size
    first = (depth < 0.1) if target >= _LOOSE else 1 + (depth < 1)
    result = _grids.on_best(crack, contact, friction, RINGS[first], _turning_points(positions))
    floor = 0.0
    for rings in (*RINGS[first + 1 :], _LAST_RESORT):
        previous = result.ranges
        result = _grids.on_best(crack, contact, friction, rings, positions, result.largest)
        change, largest = np.abs(result.ranges - previous).max(), max(result.ranges.max(), 1e-300)
        if change > target * largest and not floor:
            floor = _static.FLOOR * _free_range(crack, contact, friction, positions)
        error = float(change / max(largest, floor))
        hopeless = rings == RINGS[-2] and bound == target and error > _SMOOTH_GAIN * bound
        if error <= target or hopeless or (rings == RINGS[-1] and not bound < error < _GAIN * bound):
            break
    return result, error


def checked(crack: EllipticalCrack, contact: HertzContact, face_friction: float | None) -> float | None:
    """Check the arguments that every rolling function takes, and return the friction."""
    if not isinstance(crack, EllipticalCrack):
        raise InputError(f"crack = {crack!r}: must be an EllipticalCrack")
    if not isinstance(contact, HertzContact):
        raise InputError(f"contact = {contact!r}: must be a HertzContact")
    if math.isinf(crack.depth):
        raise InputError("depth = inf: a rolling contact needs a crack at a finite depth")
    return None if face_friction is None else _checks.non_negative("face_friction", face_friction)


def as_pass(crack: EllipticalCrack, result: Marched, error: float) -> Pass:
    size = crack._size
    jump, traction, status, _ = map(np.array, zip(*result.states, strict=True))
    jump *= 2 * (1 - crack.nu) * size
    K_I, K_II, K_III = result.K[result.moments].swapaxes(0, 1)
    I, II, III, eq = result.ranges
    x, y = size * result.grid.x, size * result.grid.y
    return Pass(
        K_I, K_II, K_III, result.positions, PHI.copy(), I, II, III, eq, error,
        x, y, status, traction, jump, _kink(result.K[..., _critical(eq)]),
    )  # fmt: skip


def _critical(delta_K_eq: Array) -> int:
    """The first peak round the front that is the highest, but for the iteration's noise."""
    peak = delta_K_eq >= np.maximum(np.roll(delta_K_eq, 1), np.roll(delta_K_eq, -1))
    return int(np.argmax(peak & (delta_K_eq >= (1 - 1e-3) * delta_K_eq.max())))


def _kink(K: Array) -> Kink:
    """From K[moment, mode] at one point. With z towards the surface, a positive K_II turns the crack away."""
    K_I, K_II = np.maximum(K[:, 0], 0.0), K[:, 1]
    angle, strength = criteria.kink_angle(K_I, K_II), criteria.tangential_K(K_I, K_II)
    towards, away = (float(strength[side].max(initial=0.0)) for side in (angle >= 0, angle <= 0))
    direction = "towards the surface" if towards > away else "away from the surface"
    if abs(towards - away) <= _EVEN * max(towards, away):
        direction = "either way"
    return Kink(direction, float(angle[strength.argmax()]), towards, away)


def _turning_points(positions: Array | None) -> Array | None:
    """The same path without the stops on its way, for a grid that only serves to judge the next."""
    if positions is None or positions.size < 3:
        return positions
    direction = np.sign(np.diff(positions))
    return positions[np.r_[True, direction[1:] != direction[:-1], True]]


def _free_range(
    crack: EllipticalCrack, contact: HertzContact, friction: float | None, positions: Array | None
) -> float:
    """The largest equivalent range that the shear alone gives between free faces, roughly."""
    grid = Rings(crack._solver.geometry, RINGS[0])
    march, shear = _march.March(grid, None), np.array([1.0, 1.0, 0.0])[:, None, None]
    steps, _ = _march.path(crack, contact, friction, 1.5, _turning_points(positions))
    rims = [march.step(shear * stress).rim for stress in _march.stresses(grid, crack, contact, steps)]
    return math.sqrt(crack._size) * float(_march.ranges(grid.K(np.array(rims), PHI), crack.nu).max())
