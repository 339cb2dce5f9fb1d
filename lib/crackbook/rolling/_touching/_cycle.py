"""What one settled pass does to the tip: its cycles of shear and of opening, and the growth they cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crackbook import criteria, life
from crackbook._checks import Array
from crackbook.fatigue import GrowthLaw
from crackbook.rolling._contact import Contact
from crackbook.rolling._shape import Shape
from crackbook.rolling._touching._pass import Fluid, Pass, settle
from crackbook.rolling._touching._stepping import MAIN_EVENTS

_REACH = 30  # a whole pass starts and ends this many crack lengths and half-widths away
_LESSER = 0.1  # of the largest: smaller cycles add next to nothing, and would only run off the end of a table
_SMOOTH = 0.9  # of a peak: a lower neighbour lies past a burst, and a parabola through it would overshoot
_UNEVEN = 3.0  # so would one through steps whose lengths differ by this factor, as they do at a leap


class Cycle(NamedTuple):
    """K in MPa m^0.5, growth in metres per pass."""

    K_theta: float  # the largest, with K_II counted up to the size of K_I
    kink: float  # its direction, anticlockwise
    delta_K_II: float
    opening_rate: float
    shear_rate: float

    @property
    def rate(self) -> float:
        """That of the faster mode."""
        return max(self.opening_rate, self.shear_rate)


def route(loads: Sequence[Contact], length: float, between: Sequence[float] | None, direction: int) -> Array:
    """The ends of a pass and, between them, the positions at which K has a cusp or a jump."""
    reach = _REACH * (length + max(load.half_width for load in loads))
    offsets = [load.offset for load in loads]
    low, high = (-max(offsets) - reach, -min(offsets) + reach) if between is None else between
    marks = [side * (load.half_width or 0.01 * length) - load.offset for load in loads for side in (-1, 1)]
    return np.unique([low, high, *(x for x in marks if low < x < high)])[::direction]


def _loops(signal: Array) -> tuple[Array, Array]:
    """The low and high end of each cycle in one period of a repeating signal, the largest last."""
    if not np.ptp(signal):
        return np.zeros(0), np.zeros(0)
    counted = life.Cycles.from_history(signal)
    order = np.argsort(counted.maxima - counted.minima)
    return counted.minima[order], counted.maxima[order]


def _opening_peak(result: Pass) -> tuple[float, float]:
    """(K_I, K_II) where K_theta is largest, interpolated between the steps.

    K_II counts only up to the size of K_I. Otherwise a tip that is barely open and strongly sheared would
    govern, and the answer would jump as it shuts; that shear is the other law's business.
    """
    K_II = np.clip(result.K_II, -result.K_I, result.K_I)
    K_theta = criteria.tangential_K(result.K_I, K_II)
    k = int(np.argmax(K_theta))
    if not K_theta[k]:
        return 0.0, 0.0
    near = slice(k - 1, k + 2)
    if 0 < k < K_theta.size - 1 and K_theta[near].min() > _SMOOTH * K_theta[k]:
        x = result.positions[near] - result.positions[k]
        fit = np.polyfit(x / np.ptp(x), np.array([K_theta, result.K_I, K_II]).T[near], 2)
        shorter, longer = np.sort(np.abs(np.diff(x)))
        if fit[0, 0] < 0 and longer < _UNEVEN * shorter:
            top = -fit[1, 0] / (2 * fit[0, 0])
            return max(float(np.polyval(fit[:, 1], top)), 0.0), float(np.polyval(fit[:, 2], top))
    return float(result.K_I[k]), float(K_II[k])


def measure(result: Pass, whole: bool, opening_law: GrowthLaw, shear_law: GrowthLaw | None) -> Cycle:
    """Count the cycles of a pass. A `whole` pass starts from an unloaded crack; any other repeats itself."""
    K_I, K_II = (np.append(K, 0.0) if whole else K for K in (result.K_I, result.K_II))
    noise = 1e-6 * max(K_I.max(), np.abs(K_II).max())
    peak = _opening_peak(result)
    K_theta = float(criteria.tangential_K(*peak))
    # The main cycle rises to K_theta; lesser ones, as under further loads, are those of K_I.
    low, high = _loops(K_I)
    low, high = np.append(low[:-1], K_I.min()), np.append(high[:-1], K_theta)
    least, most = _loops(K_II)
    return Cycle(
        K_theta,
        float(criteria.kink_angle(*peak)),
        float(np.ptp(K_II)),
        _growth(opening_law, low, high, noise),
        0.0 if shear_law is None else _growth(shear_law, 0 * most, most - least, noise),
    )


def _growth(law: GrowthLaw, low: Array, high: Array, noise: float) -> float:
    ranges = high - low
    counts = (ranges > noise) & (ranges >= _LESSER * ranges.max(initial=0.0))
    if not counts.any():
        return 0.0
    return float(life.BlockLaw(law, life.Cycles(high[counts], low[counts], 1.0)).rate(1.0))


class Traffic(NamedTuple):
    """One class of passes."""

    loads: tuple[Contact, ...]
    between: tuple[float, float] | None


@dataclass(frozen=True)
class Duty:
    """Everything that passes over the crack, and how the crack answers."""

    shares: dict[Traffic, float]  # they add up to 1
    direction: int
    face_friction: float
    fluid: Fluid
    opening_law: GrowthLaw
    shear_law: GrowthLaw | None

    def cycle(self, shape: Shape, fineness: float) -> Cycle:
        """The largest K of any class, and the mean growth. Each class has a settled pass of its own."""
        found = []
        for loads, between in self.shares:
            positions = route(loads, shape.length, between, self.direction)
            result = settle(
                shape, loads, positions, self.face_friction, self.fluid, fineness, care=MAIN_EVENTS
            )[0]
            found.append(measure(result, between is None, self.opening_law, self.shear_law))
        K_theta, kinks, delta_K_II, opening, shear = np.transpose(found)
        shares = np.array(list(self.shares.values()))
        # Each class steers the crack as far as it grows it.
        steering = shares * opening
        kink = steering @ kinks / steering.sum() if steering.any() else kinks[np.argmax(K_theta)]
        return Cycle(*map(float, (K_theta.max(), kink, delta_K_II.max(), shares @ opening, shares @ shear)))
