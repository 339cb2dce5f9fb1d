"""The grid of rings and spokes: as fine in one direction as in any other, on the unit disc."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from crackbook._checks import Array
from crackbook.subsurface import _basis, _operator
from crackbook.subsurface._touching._friction import Faces, faded_resolvent, fading


class Rings(Faces):
    """4 rings^2 nodes, twice as many as there are harmonics."""

    def __init__(self, geometry: _operator.Geometry, rings: int, moving: bool = False) -> None:
        self.rings, self.degree = rings, 2 * rings - 2
        r, weights, self.theta = _basis.quadrature(rings)
        stiffest = rings * float(_operator.normal(geometry.a, geometry.c, self.theta)[0].mean())
        super().__init__(geometry, stiffest, moving)
        self._opposite = np.roll(np.arange(self.theta.size), 2 * rings)
        self.z = np.sqrt(1 - r * r)
        self.x = geometry.a * np.outer(np.cos(self.theta), r)
        self.y = geometry.c * np.outer(np.sin(self.theta), r)
        self.area = geometry.a * geometry.c * weights / self.z  # of a node, by ring
        self._jump_scale, self._stress_scale = np.sqrt(weights) / self.z, np.sqrt(weights)

        orders = np.arange(self.degree + 1)
        self._angular_norms = np.sqrt(self.theta.size / np.where(orders, 2, 1))
        self._angular = _basis.harmonics(np.tile([0, 1], orders.size), np.repeat(orders, 2), self.theta)
        self._angular /= np.repeat(self._angular_norms, 2)[:, None]
        radial = np.zeros((orders.size, rings, rings))  # [m, n, ring]
        for n, (_, m, q) in enumerate(_basis.radial(self.degree, r)):
            radial[m, n] = q * self._stress_scale
        lengths = np.linalg.norm(radial, axis=2)
        radial[np.abs(radial) < 1e-18] = 0.0  # or single precision meets slow subnormal numbers
        self._times = blas.ssymv if moving else blas.dsymv
        self._around: Array = self._angular.astype(self._type)
        self._radial: Array = (radial / np.where(lengths, lengths, 1)[..., None]).astype(self._type)
        self._radial_transposed = self._radial.transpose(0, 2, 1).copy()
        self._norms = lengths * self._angular_norms[:, None]

        # Lagrange's polynomials in z^2, at the front, applied to w / z.
        ratios = self.z**2 / (self.z**2 - self.z[:, None] ** 2 + np.diag(self.z**2))
        self._to_front, self._r = ratios.prod(axis=1) / self.z, r

        # A patch's edge makes fine patterns along a slender crack, which are softer than those across it.
        self._finest = rings / math.sqrt(geometry.a * geometry.c) if moving else stiffest

    def _inward(self, nodal: Array) -> Array:
        return np.ascontiguousarray(nodal.transpose(1, 0, 2))

    def _outward(self, inner: Array) -> Array:
        return inner.transpose(1, 0, 2)

    def _rim(self, jump: Array) -> Array:
        odd = (jump - jump[:, self._opposite]) / 2  # odd harmonics carry a factor r
        return (jump - odd + odd / self._r) @ self._to_front

    def _along_front(self, rim: Array, phi: Array) -> Array:
        orders = np.arange(self.degree + 1)
        at_phi = _basis.harmonics(np.tile([0, 1], orders.size), np.repeat(orders, 2), phi)
        return (rim @ self._angular.T) @ (at_phi / np.repeat(self._angular_norms, 2)[:, None])

    def _resolvent(self, force: Array, symmetries: Sequence[int]) -> Array:
        by_order = (self._around @ force.reshape(self.theta.size, -1)).reshape(-1, 6, self.rings)
        harmonics = (by_order @ self._radial_transposed).ravel()
        result = np.zeros_like(harmonics)
        for symmetry in symmetries:
            index, inverse = self._inverses.get(symmetry) or self._block(symmetry)
            result[index] = self._times(1.0, inverse, harmonics[index])
        on_rings = (result.reshape(-1, 6, self.rings) @ self._radial).reshape(-1, 3 * self.rings)
        finest = force * (self._rho / (self._finest + self._rho))
        return (self._around.T @ on_rings).reshape(force.shape) + finest

    def _block(self, symmetry: int) -> tuple[_basis.Index, Array]:
        """Where one symmetry's harmonics lie, and what they add to the resolvent (upper triangle only)."""
        component, kind, l, m = _basis.unknowns(symmetry, self.degree)
        n = (l - m) // 2
        matrix = _operator.stiffness(self.geometry, symmetry, self.degree).T
        matrix /= self._norms[m, n]
        matrix /= self._norms[m, n][:, None]
        matrix = faded_resolvent(matrix, fading(l, self.degree), self._finest, self._rho)
        index = ((2 * m + kind) * 3 + component) * self.rings + n
        self._inverses[symmetry] = index, matrix.astype(self._type)
        return self._inverses[symmetry]
