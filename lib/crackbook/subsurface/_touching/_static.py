"""K for a crack whose faces may touch, under a load raised from zero in proportion.

Contact with Coulomb friction is homogeneous in the load, so such a path is one exact step. The edges of the
open and sticking regions make K converge algebraically, and the error is judged from successive grids.
"""

import math
from typing import NamedTuple

import numpy as np

from crackbook._checks import Array
from crackbook._errors import ConvergenceError, warn_validity
from crackbook._types import SIF
from crackbook.subsurface import _basis, _operator, _stress
from crackbook.subsurface._ellipse import Ellipse
from crackbook.subsurface._touching._friction import OPEN, State
from crackbook.subsurface._touching._rings import Rings

DEFAULT_RTOL = 1e-2
SAFETY = 1.5  # the error is estimated as this many times the change from the grid before
FLOOR = 0.05  # of the free faces' K: errors are relative to no less, or a locked crack could never pass

RINGS = (8, 12, 16, 24, 32, 42)  # the grids, in the order of refinement

_FRONT = np.arange(384) * np.pi / 192
_FINE = 64  # rings on which the stress is sampled, to find what a coarse grid misses


class Touching(NamedTuple):
    """K as [mode, angle] in MPa m^0.5, its estimated relative error, and the faces unless they are apart."""

    K: Array
    error: float
    faces: tuple[Rings, State] | None


def contact_sif(
    crack: Ellipse, stress: _stress.Stress, phi: Array, face_friction: float, rtol: float | None
) -> SIF:
    """The `face_friction` branch of `EllipticalCrack.sif`, on checked arguments."""
    return SIF(*solve(crack, stress, phi.ravel(), face_friction, rtol).K.reshape(3, *phi.shape))


def solve(
    crack: Ellipse, stress: _stress.Stress, phi: Array, friction: float, rtol: float | None
) -> Touching:
    """Refine the grid until K is within `rtol` all round the front."""
    crack._check_range()
    geometry, size = crack._solver.geometry, crack._size

    def sample(x: Array, y: Array) -> Array:
        return _stress.sample(stress, x * size, y * size)

    if callable(stress):
        r, _, theta = _basis.quadrature(_FINE)
        fine = sample(geometry.a * np.outer(r, np.cos(theta)), geometry.c * np.outer(r, np.sin(theta)))
        load = _basis.project(fine, 16)
    else:
        uniform = _stress.uniform(stress)
        # Near a surface shear alone always shuts one end.
        may_open = uniform[2] > 0 or (uniform[2] == 0 and geometry.depth > 20)
        if may_open and (opened := _open(crack, stress, phi, rtol)):
            return opened
        load = _basis.uniform_load(uniform)
    free = np.abs(_operator.front_K(geometry, crack._solver.unbounded(load).sum(axis=-2), _FRONT)).max()

    # Coarse grids can both miss a sliver of slip or opening, which only a tight tolerance would notice.
    least, previous = 16 if (rtol or DEFAULT_RTOL) > 1e-3 else 32, None
    for rings in RINGS:
        grid = Rings(geometry, rings)
        samples = sample(grid.x, grid.y)
        state = grid.solve(samples, friction, grid.unloaded(), tolerance=1e-10 if rings <= 16 else 1e-7)
        apart = callable(stress) and previous is None and (state.status == OPEN).all()
        if apart and (opened := _open(crack, stress, phi, rtol)):
            return opened
        K = grid.K(state.rim, _FRONT)
        if previous is not None and rings >= least:
            scale = max(np.abs(K).max(), FLOOR * free, 1e-300)
            change = np.abs(K - previous) / (_allowance(grid, state) if rings > 16 else 1.0)
            error = max(SAFETY * change.max(), _missed(samples, load) * free) / scale
            if settled(error, error * scale / max(free, scale), RINGS[::-1].index(rings), rtol):
                return Touching(math.sqrt(size) * grid.K(state.rim, phi), error, (grid, state))
        previous = K
    raise AssertionError("the finest grid settles or raises")


def settled(error: float, error_of_free: float, grids_left: int, rtol: float | None) -> bool:
    """Whether to stop at this grid. Raises if no finer one can meet the tolerance.

    The errors are relative to the answer and to the K of free faces. When contact has taken most of K away,
    the default tolerance falls back on the second, with a warning.
    """
    target = rtol or DEFAULT_RTOL
    if error <= target:
        return True
    if grids_left > 1 or (grids_left and error < 2.5 * target):
        return False
    if rtol is None and error_of_free <= DEFAULT_RTOL:
        warn_validity(
            f"Contact leaves little of K, and what is left is resolved to about {error:.0%} of its largest "
            f"value, not {target:.0%}"
        )
        return True
    if grids_left and (rtol is None or error < 10 * target):
        return False
    raise ConvergenceError(
        f"rtol = {target:g} is out of reach with the faces in contact: the error is about {error:.0e}. "
        "Raise rtol"
    )


def _open(crack: Ellipse, stress: _stress.Stress, phi: Array, rtol: float | None) -> Touching | None:
    """The linear solution, if it keeps the faces apart everywhere."""
    try:
        solution = crack._solve(stress, rtol or 1e-4)
    except ConvergenceError:  # a rough stress may still meet the looser default on the grids
        return None
    opening = _basis.resized(solution.coefficients, min(solution.coefficients.shape[-1] - 1, 64))[2]
    degree = opening.shape[-1] - 1
    r = np.cos(np.linspace(0, np.pi / 2, 33))
    by_order = np.zeros((2, degree + 1, r.size))
    for l, m, q in _basis.radial(degree, r):
        by_order[:, m] += opening[:, l, m][..., None] * q
    turns = np.outer(_FRONT[::2], np.arange(degree + 1))
    gap = np.cos(turns) @ by_order[0] + np.sin(turns) @ by_order[1]
    if gap.min() < -(rtol or 1e-4) * np.abs(solution.coefficients).max():
        return None
    K = crack._sif_from(solution.coefficients, phi)
    return Touching(np.array([np.maximum(K.K_I, 0.0), K.K_II, K.K_III]), solution.error, None)


def _allowance(grid: Rings, state: State) -> Array:
    """How many times the tolerance each angle may miss by: 3 beside a change of state, where K has a kink."""
    front = state.status[:, 0]
    changes = grid.theta[front != np.roll(front, 1)] - grid.theta[0]
    beside = (np.cos(_FRONT[:, None] - changes) > math.cos(math.radians(6))).any(axis=1)
    return np.where(beside, 3.0, 1.0)


def _missed(samples: Array, load: Array) -> float:
    """The share of the load's lowest moments that the grid's samples get wrong."""
    moments = _basis.resized(load, 2)
    wrong = np.abs(_basis.project(samples.transpose(0, 2, 1), 2) - moments).max()
    return wrong / max(np.abs(load).max(), 1e-300)
