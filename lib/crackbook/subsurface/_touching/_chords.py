"""The grid of parallel chords: much finer along one axis of the crack than across it.

Below a shallow crack's patch the slip changes within a depth or so, along the patch's edge. That edge is
nearly straight on the scale of a slender crack, so the fine patterns run one way and most of the rings' nodes
are wasted. Here the harmonics have their poles on the front, at the ends of the chosen axis. With u along the
axis and v = sqrt(1 - u^2) cos(alpha) across it, a jump is P_(l+1)^(k+1)(u) sin((k + 1) alpha), and the orders
k can stop far short of the degrees l. In these functions the resolvent is sparse.

The nodes are listed like the rings': each half of a chord is a spoke, from the front to the axis.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas
from scipy.special import roots_legendre

from crackbook._checks import Array
from crackbook.subsurface import _basis, _operator
from crackbook.subsurface._touching._friction import Faces, faded_resolvent, fading, periodic_spline

X, Y = 0, 1
_NEGLIGIBLE = 5e-6  # an entry of the resolvent, whose diagonal is of order 1. Dropping them moves K by 0.1%
_PANEL = 96  # rows that are multiplied at once: fewer waste time in calls, and more in zeros


class Chords(Faces):
    """For a moving load: `along` chords normal to the `axis`, of `across` nodes each. Both are even.

    The iteration lists the nodes as [(place on the chord, sign of u), component, |u|].
    """

    def __init__(self, geometry: _operator.Geometry, axis: int, along: int, across: int) -> None:
        self.axis, self.along, self.across, self.degree = axis, along, across, along - 2
        length, width = (geometry.a, geometry.c) if axis == X else (geometry.c, geometry.a)
        super().__init__(geometry, 0.5 * max(along / length, across / width), moving=True)
        self._finest = np.hypot(0.5 * along / length, np.arange(1, across + 1) / width)  # by order
        self._finest_by_row = np.repeat(self._finest, 2).astype(self._type)[:, None, None]

        u, weights = (part[along // 2 :] for part in roots_legendre(along))
        alpha = (np.arange(across) + 0.5) * np.pi / across
        self._place_nodes(u, weights, alpha)
        self._tabulate(u, weights, alpha)

    def _place_nodes(self, u: Array, weights: Array, alpha: Array) -> None:
        half = self.across // 2
        half_chord = np.sqrt(1 - u * u)
        at_u = np.tile(np.append(u, -u), self.across)
        at_v = np.outer(np.cos(alpha), np.tile(half_chord, 2)).ravel()
        x, y = (at_u, at_v) if self.axis == X else (at_v, at_u)

        nodes = np.arange(x.size).reshape(self.across, self.along)
        spokes = np.hstack([nodes[:half], nodes[: half - 1 : -1]]).T
        front_u = at_u[spokes[:, 0]]
        front_v = np.sign(at_v[spokes[:, 0]]) * np.sqrt(1 - front_u**2)
        theta = np.arctan2(*((front_v, front_u) if self.axis == X else (front_u, front_v))) % (2 * np.pi)
        spokes, self.theta = spokes[np.argsort(theta)], np.sort(theta)
        self.x, self.y = self.geometry.a * x[spokes], self.geometry.c * y[spokes]

        row, column = np.divmod(spokes, u.size)
        self._to_nodes = (3 * row + np.arange(3)[:, None, None]) * u.size + column
        self._from_nodes = np.argsort(self._to_nodes, axis=None).reshape(2 * self.across, 3, u.size)
        self._mask_to_nodes = spokes[None]
        self._half_chord = half_chord[column[:, 0]]
        mirrored = np.arange(len(spokes))[::-1]
        self._other_end = (mirrored + (self.along if self.axis == Y else 0)) % len(spokes)

        self._jump_scale = np.sqrt(weights[column] * np.pi / self.across)
        self._stress_scale = self._jump_scale * half_chord[column] * np.sin(alpha[:half])

    def _tabulate(self, u: Array, weights: Array, alpha: Array) -> None:
        """The orthogonal transforms across and along, which split even from odd in u."""
        orders = np.arange(1, self.across + 1)
        sines = np.sin(np.outer(orders, alpha))
        norms = np.linalg.norm(sines, axis=1)
        sines /= norms[:, None]
        self._across = np.kron(sines, np.array([[1, 1], [1, -1]]) / math.sqrt(2)).astype(self._type)

        table = np.zeros((self.across, self.along, u.size))
        table[:, :-1] = _legendre(self.across, self.degree, u) * np.sqrt(2 * weights)
        table[np.abs(table) < 1e-12] = 0.0  # or single precision meets slow subnormal numbers
        by_parity = table.reshape(self.across, u.size, 2, u.size).transpose(0, 2, 1, 3)
        self._along = np.ascontiguousarray(by_parity, self._type).reshape(2 * self.across, u.size, u.size)
        self._along_transposed = self._along.transpose(0, 2, 1).copy()

        slope = orders / norms @ sines  # at a chord's end, of the sines through its nodes
        self._near, self._far = slope[: self.across // 2], slope[: self.across // 2 - 1 : -1]

    def _inward(self, nodal: Array) -> Array:
        return nodal.take(self._from_nodes)

    def _outward(self, inner: Array) -> Array:
        return inner.take(self._to_nodes if inner.shape[1] == 3 else self._mask_to_nodes)

    def _rim(self, jump: Array) -> Array:
        return (jump @ self._near + (jump @ self._far)[:, self._other_end]) / self._half_chord

    def _along_front(self, rim: Array, phi: Array) -> Array:
        return periodic_spline(self.theta, rim, phi)

    def _resolvent(self, force: Array, symmetries: Sequence[int]) -> Array:
        by_order = (self._across @ force.reshape(len(force), -1)).reshape(force.shape)
        harmonics = (by_order @ self._along_transposed).ravel()
        result = np.zeros_like(harmonics)
        for symmetry in symmetries:
            index, inverse = self._inverses.get(symmetry) or self._block(symmetry)
            result[index] = inverse.times(harmonics[index])
        by_order *= self._rho / (self._finest_by_row + self._rho)
        by_order += result.reshape(force.shape) @ self._along
        return (self._across.T @ by_order.reshape(len(force), -1)).reshape(force.shape)

    def _unknowns(self, symmetry: int) -> _basis.Unknowns:
        """One symmetry's harmonics by rising degree, which keeps the resolvent near its diagonal."""
        rows = []
        for l in range(self.degree + 1):
            for component in range(3):
                kind, parity = _basis.family(symmetry, component)
                first = kind if self.axis == X else (kind + parity) % 2  # the parity in v
                if l % 2 == parity:
                    rows += [(component, kind, l, k) for k in range(first, min(l + 1, self.across - 1), 2)]
        return _basis.Unknowns(*np.array(rows).T)

    def _block(self, symmetry: int) -> tuple[_basis.Index, "_Banded"]:
        """Where one symmetry's harmonics lie, and what they add to the resolvent."""
        functions = self._unknowns(symmetry)
        component, _, l, k = functions
        psi = _operator.directions(self.geometry, self.degree)
        u, v = (np.cos(psi), np.sin(psi)) if self.axis == X else (np.sin(psi), np.cos(psi))
        along = _legendre(self.across, self.degree, u)[k, l - k]
        on_rim = math.sqrt(2 / np.pi) * (k[:, None] + 1) * along / v
        matrix = _operator.stiffness_between(self.geometry, symmetry, self.degree, functions, on_rim).T
        matrix = faded_resolvent(
            matrix.astype(self._type), fading(l, self.degree), self._finest[k], self._rho
        )

        index = ((2 * k + (l - k) % 2) * 3 + component) * (self.along // 2) + (l - k) // 2
        self._inverses[symmetry] = index, _Banded(matrix.T)
        return self._inverses[symmetry]


class _Banded:
    """A symmetric matrix, from its lower triangle, as panels of rows without their negligible beginnings."""

    def __init__(self, lower: Array) -> None:
        self._panels = []
        for top in range(0, len(lower), _PANEL):
            rows = lower[top : top + _PANEL, : top + _PANEL].copy()
            rows[:, top:][np.diag_indices(len(rows))] /= 2  # the diagonal is in the transpose too
            rows[np.abs(rows) < 1e-20] = 0.0
            left = int(np.argmax(np.abs(rows).max(axis=0) > _NEGLIGIBLE))
            self._panels.append((top, left, np.asfortranarray(rows[:, left:])))

    def times(self, vector: Array) -> Array:
        result = np.zeros_like(vector)
        for top, left, panel in self._panels:
            # By position, for speed: (alpha, a, x, beta, y, offx, incx, offy, incy, trans, overwrite_y).
            blas.sgemv(1.0, panel, vector, 1.0, result, left, 1, top, 1, 0, 1)
            blas.sgemv(1.0, panel, vector, 1.0, result, top, 1, left, 1, 1, 1)
        return result


def _legendre(orders: int, degree: int, u: Array) -> Array:
    """P_(l+1)^(k+1)(u) with a unit integral of its square, as [k, l - k, point]; zero beyond the degree."""
    m = np.arange(1, orders + 1)[:, None]
    table = np.zeros((orders, degree + 1, u.size))
    table[:, 0] = np.cumprod(np.sqrt((2 * m + 1) / (2 * m) * (1 - u * u)), axis=0) / math.sqrt(2)
    back = np.zeros_like(m, float)
    for step in range(1, degree + 1):
        n = m + step
        forward = np.sqrt((n * n - m * m) / (4 * n * n - 1))
        table[:, step] = (u * table[:, step - 1] - back * table[:, step - 2]) / forward
        back = forward
    return table * (m + np.arange(degree + 1) <= degree + 1)[..., None]
