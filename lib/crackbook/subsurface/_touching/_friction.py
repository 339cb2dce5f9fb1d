"""Contact and Coulomb friction between the crack's faces, at the nodes of a Gauss grid.

Lifted to a hemisphere by z = sqrt(1 - r^2), the basis is a set of spherical harmonics, which the grid
integrates exactly. The grid has more nodes than there are harmonics. Nodal patterns beyond the harmonics get
a stiffness like that of the finest ones: without that the contact pressure would not be unique.

The conditions are solved by Douglas-Rachford splitting with Anderson acceleration. The unknown is
jump + traction / rho, from which a projection recovers both. So every iterate obeys the contact law exactly,
only equilibrium is iterated, and there is no active set to cycle.

Lengths are in units of the larger semi-axis, and the jump is w = G d / (2 (1 - nu)). Outside the iteration,
nodal arrays are [component (x, y, z), angle, ring], with ring 0 next to the front.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.subsurface import _basis, _operator

OPEN, STICK, SLIP = 0, 1, 2

_RELAXATION = 1.5
_ITERATIONS = 1200  # for each value of rho
_POLISHING = 60  # iterations spent on the front alone, where round-off may be all that is left


class State(NamedTuple):
    """The jump, the stress that the faces carry, and OPEN, STICK or SLIP at each node.

    `rim` is jump / sqrt(1 - r^2) on the front, as [component, angle].
    """

    jump: Array
    traction: Array
    status: NDArray[np.int8]
    rim: Array


class Faces(ABC):
    """One crack on one grid. The grid supplies the nodes and the elasticity, and this class the contact.

    For a `moving` load it iterates in single precision, which is faster and reaches a tolerance of 1e-6.
    """

    theta: Array  # parametric angles of the nodes on the front, rising from 0 to 2 pi
    x: Array
    y: Array
    # With these scales the harmonics are orthonormal and the stiffness is symmetric.
    _jump_scale: Array
    _stress_scale: Array

    def __init__(self, geometry: _operator.Geometry, stiffest: float, moving: bool) -> None:
        self.geometry = geometry
        self._type: Any = np.float32 if moving else np.float64
        self._memory = 8 if moving else 20  # iterates that the acceleration combines
        # The plate above a shallow crack has soft modes, which converge faster with a small rho.
        self._rho = stiffest * min(max(1.2 * geometry.depth / min(geometry.a, geometry.c), 0.04), 0.3)
        self._inverses: dict[Any, Any] = {}  # what the grid has worked out for this rho

    @abstractmethod
    def _inward(self, nodal: Array) -> Array:
        """The same values in the order of the iteration, which has the component on its middle axis."""

    @abstractmethod
    def _outward(self, inner: NDArray[Any]) -> Array:
        """Undo `_inward`."""

    @abstractmethod
    def _resolvent(self, force: Array, symmetries: Sequence[int]) -> Array:
        """Solve (stiffness + rho) jump = rho force."""

    @abstractmethod
    def _rim(self, jump: Array) -> Array:
        """Extrapolate jump / sqrt(1 - r^2) to the front."""

    @abstractmethod
    def _along_front(self, rim: Array, phi: Array) -> Array:
        """Interpolate [..., node of the front] to these angles."""

    def unloaded(self) -> State:
        zero = np.zeros((3, *self.x.shape))
        return State(zero, zero, np.full(self.x.shape, OPEN, np.int8), zero[..., 0])

    def solve(
        self,
        stress: Array,
        friction: float | None,
        before: State,
        guess: tuple[Array, Array] | None = None,
        tolerance: float = 1e-6,
        symmetries: Sequence[int] | None = None,
        on_rim: float = math.inf,
    ) -> State:
        """One load step from the state `before`, to a residual of `tolerance` times the load.

        With `friction` None the faces pass through each other. `guess` is a jump and a traction.
        `symmetries` are found from the load unless they are given. The nodes next to the front weigh little
        in the residual and much in K, so the iteration goes on until it moves the rim by less than `on_rim`.
        """
        peak = np.abs(stress).max()
        if peak == 0:
            return self.unloaded()
        jump_scale, stress_scale = self._jump_scale / peak, self._stress_scale / peak
        load, origin = self._inward(stress * stress_scale), self._inward(before.jump * jump_scale)
        jump, traction = guess or (before.jump, stress)
        symmetries = symmetries or _symmetries(stress, before.jump)
        for factor in (4.0, 1 / 16, 4.0):
            y = self._inward(jump * jump_scale + traction * (stress_scale / self._rho))
            solved = self._iterate(y, load, origin, friction, (tolerance, on_rim / peak), symmetries)
            if solved is not None:
                return self._state(solved, origin, friction, before, peak)
            self._rho *= factor
            self._inverses.clear()
        raise ConvergenceError(
            f"The contact between the faces did not settle with face_friction = {friction}. "
            "With very high friction a shallow crack can have several solutions or none"
        )

    def K(self, rim: Array, phi: Array) -> Array:
        """K as [..., mode, angle] from a state's `rim`, or from a stack of them.

        It is extrapolated from the nodes, so it holds still where they stick.
        """
        K = _operator.modes(self.geometry, self._along_front(rim, phi), phi)
        # Interpolation ripples along an arc that is shut, or has never slipped, where K is zero.
        left = np.searchsorted(self.theta, phi % (2 * np.pi), side="right") - 1
        still = (rim[..., left] == 0) & (rim[..., (left + 1) % self.theta.size] == 0)
        shut, unslipped = still[..., 2, :], still[..., :2, :].all(axis=-2, keepdims=True)
        touching = (rim[..., 2, :] == 0).any(axis=-1, keepdims=True)
        K[..., 0, :] = np.where(shut | touching & (K[..., 0, :] < 0), 0.0, K[..., 0, :])
        K[..., 1:, :] *= ~unslipped
        return K

    def _state(self, y: Array, origin: Array, friction: float | None, before: State, peak: float) -> State:
        held, share = _project(y, origin, friction)
        # Written so that a node which sticks keeps its slip to the last bit.
        moved = (y - origin) * (1 - share[:, None])
        moved[:, 2] = y[:, 2] - held[:, 2]
        jump = self._outward(moved) * (peak / self._jump_scale)
        jump[:2] += before.jump[:2]
        traction = self._outward(held) * (self._rho * peak / self._stress_scale)
        slips = self._outward(share[:, None] < 1)[0]
        status = np.where(traction[2] < 0, np.where(slips, SLIP, STICK), OPEN).astype(np.int8)
        rim = np.where(status[:, 0] == STICK, before.rim, self._rim(jump))
        rim[2, status[:, 0] != OPEN] = 0.0
        return State(jump, traction, status, rim)

    def _iterate(
        self,
        y: Array,
        load: Array,
        origin: Array,
        friction: float | None,
        tolerances: tuple[float, float],
        symmetries: Sequence[int],
    ) -> Array | None:
        y, load, origin = (part.astype(self._type) for part in (y, load / self._rho, origin))
        target, on_rim = tolerances[0] * float(np.linalg.norm(load)), tolerances[1]
        residual_steps, image_steps = np.empty((2, self._memory, y.size), self._type)
        ridge = max(1e-8, 10 * float(np.finfo(self._type).eps))  # keeps the normal equations definite
        gram = np.zeros((self._memory, self._memory))
        last, polishing = None, 0
        for iteration in range(_ITERATIONS):
            held, _ = _project(y, origin, friction)
            jump = y - held
            residual = (self._resolvent(load + jump - held, symmetries) - jump).ravel()
            size = math.sqrt(residual @ residual)
            if size <= target:
                polishing += 1
                if polishing > _POLISHING or self._rim_within(residual.reshape(y.shape), on_rim):
                    return y.astype(float)
            if not size < 1e15:
                break
            image = mixed = y.ravel() + _RELAXATION * residual
            if last is not None:
                k, n = (iteration - 1) % self._memory, min(iteration, self._memory)
                step = residual - last[0]
                length = math.sqrt(step @ step) + 1e-8 * size
                residual_steps[k], image_steps[k] = step / length, (image - last[1]) / length
                gram[k, :n] = gram[:n, k] = residual_steps[:n] @ residual_steps[k]
                gram[k, k] += ridge
                weights: Array = lapack.dposv(gram[:n, :n], residual_steps[:n] @ residual)[1].astype(y.dtype)
                mixed = image - weights @ image_steps[:n]
            y, last = mixed.reshape(load.shape), (residual, image)
        return None

    def _rim_within(self, residual: Array, limit: float) -> bool:
        if limit == math.inf:
            return True
        return bool(np.abs(self._rim(self._outward(residual) / self._jump_scale)).max() <= limit)


def periodic_spline(theta: Array, values: Array, phi: Array) -> Array:
    """Interpolate [..., node of the front], given at the rising angles `theta`, to `phi`."""
    from scipy.interpolate import CubicSpline  # slow to import

    closed = np.concatenate([values, values[..., :1]], axis=-1)
    return CubicSpline(np.append(theta, theta[0] + 2 * np.pi), closed, axis=-1, bc_type="periodic")(phi)


def faded_resolvent(matrix: Array, kept: Array, finest: Array | float, rho: float) -> Array:
    """What the harmonics add to the resolvent of the finest patterns. `matrix` is overwritten.

    Both are upper triangles in Fortran's order. The compliance fades into that of the finest patterns as
    `kept` goes from 1 to 0: a sharp cut would ring, and focus at the ends of a long crack. Woodbury's
    identity keeps it to one inverse.
    """
    spring = (1 - kept**2) / finest
    damping = 1 / (1 + rho * spring)
    diagonal = np.diag_indices_from(matrix)
    matrix[diagonal] += rho * damping * kept**2
    factorise, invert = lapack.get_lapack_funcs(("potrf", "potri"), (matrix,))
    matrix = invert(factorise(matrix, overwrite_a=True)[0], overwrite_c=True)[0]
    matrix *= rho * damping * kept
    matrix *= (damping * kept)[:, None]
    matrix[diagonal] += rho * (damping * spring - 1 / (finest + rho))
    return matrix


def fading(l: _basis.Index, degree: int) -> Array:
    """The share of its own compliance that a harmonic keeps: it falls over the upper half of the degrees."""
    return np.cos(np.pi / 2 * np.maximum(2 * (l + 1) / (degree + 2) - 1, 0.0))


def _project(y: Array, origin: Array, friction: float | None) -> tuple[Array, Array]:
    """The traction over rho that y stands for, and the share of the trial shear that friction holds."""
    if friction is None:
        return np.zeros_like(y), np.zeros_like(y[:, 0])
    held = y - origin
    pressure = np.maximum(-y[:, 2], 0.0)
    limit = friction * pressure
    share = limit / np.maximum(np.sqrt(held[:, 0] ** 2 + held[:, 1] ** 2), limit + 1e-30)
    held *= share[:, None]
    held[:, 2] = -pressure
    return held, share


def _symmetries(*fields: Array) -> list[int]:
    """The symmetries that the solution has a part in, given the mirror planes that the fields share."""

    def mirrored(field: Array, axis: int) -> bool:
        image = np.roll(field[:, ::-1], 0 if axis else field.shape[1] // 2, axis=1)
        image[axis] *= -1
        return bool(np.abs(image - field).max() <= 1e-11 * np.abs(field).max())

    symmetries = {0, 1, 2, 3}
    for axis, kept in enumerate(({1, 2}, {0, 2})):
        if all(mirrored(field, axis) for field in fields):
            symmetries &= kept
    return sorted(symmetries)
