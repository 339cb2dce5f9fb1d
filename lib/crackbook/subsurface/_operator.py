"""The half-space's stiffness against a jump on a plane below its surface, and its Galerkin matrices.

The unknown is w = G d / (2 (1 - nu)), where d is the jump (upper face minus lower), so no modulus appears.
Matrices and loads are integrals over the unit disc: multiply by a c for integrals over the crack.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre, spherical_jn

from crackbook._checks import Array
from crackbook.subsurface import _basis

_DECAYED = 21.0  # |k| h beyond which the surface's terms are below round-off
_PANEL = 32  # width in kappa, and number of Gauss points, that integrate two Bessel functions to round-off


class Geometry(NamedTuple):
    """Semi-axes and depth in any one unit of length, and Poisson's ratio."""

    a: float
    c: float
    depth: float
    nu: float

    @property
    def deep(self) -> bool:
        """Whether the surface's effect, which falls as the cube of the depth, is below round-off."""
        return self.depth > 1e6 * max(self.a, self.c)


def surface_terms(s: Array) -> tuple[Array, Array, Array, Array]:
    """The surface's terms (T, L, Z, C) at s = |k| h. A jump w exp(i k.x) relieves the stress

    p_T = |k| (1 - nu) (1 - T) w_T,  p_L = |k| ((1 - L) w_L - i C w_z),  p_z = |k| ((1 - Z) w_z + i C w_L),

    where the subscript L is along k and T across it.
    """
    e = np.exp(-2 * np.minimum(s, 2 * _DECAYED))  # the cap avoids slow subnormal numbers
    coupling, odd = 2 * s * s * e, 2 * s * e
    return e, e + coupling - odd, e + coupling + odd, coupling


def normal(a: float, c: float, angle: Array) -> tuple[Array, Array, Array]:
    """Length and direction cosines of (cos(angle) / a, sin(angle) / c).

    This is the front's outward normal at a parametric angle, and also the wave vector for kappa = 1.
    """
    x, y = np.cos(angle) / a, np.sin(angle) / c
    length = np.hypot(x, y)
    return length, x / length, y / length


def directions(geometry: Geometry, degree: int) -> Array:
    """Midpoints on a quarter turn: enough for two harmonics and the ellipse's own, to round-off."""
    aspect = min(geometry.a / geometry.c, geometry.c / geometry.a, 0.999)
    count = degree // 2 + 3 + math.ceil(9 / math.atanh(aspect))
    return (np.arange(count) + 0.5) * np.pi / (2 * count)


@lru_cache(maxsize=256)
def _panel(start: float, end: float, degree: int) -> tuple[Array, Array]:
    x, weights = roots_legendre(_PANEL)
    kappa = start + (end - start) * (x + 1) / 2
    bessel = spherical_jn(np.arange(1, degree + 2)[:, None], kappa)
    bessel[np.abs(bessel) < 1e-60] = 0.0
    return kappa, bessel * np.sqrt(weights * (end - start) / 2)


def _wavenumbers(geometry: Geometry, degree: int) -> tuple[Array, Array]:
    """Gauss points in kappa, and j_(l+1) there times the root of the weight, as [l, point]."""
    a, c, depth, _ = geometry
    edges = [0.0, float(_PANEL)]
    while edges[1] * depth > _DECAYED * min(a, c):
        edges[1] /= 4
    while edges[-1] * depth < _DECAYED * max(a, c):
        edges.append(min(4 * edges[-1], edges[-1] + _PANEL))
    stored = 64 if degree <= 64 else 128 * math.ceil(degree / 128)  # few sizes, so that the cache is hit
    kappa, bessel = zip(*(_panel(*ends, stored) for ends in pairwise(edges)), strict=True)
    return np.concatenate(kappa), np.hstack(bessel)[: degree + 1]


def _in_plane(along: Array | float, across: Array | float, nx: Array, ny: Array) -> Array:
    """Turn stiffnesses along and across the wave vector into the x, y frame, as [i, j, ...]."""
    mixed = (along - across) * nx * ny
    return np.array([[along * nx**2 + across * ny**2, mixed], [mixed, along * ny**2 + across * nx**2]])


def stiffness(geometry: Geometry, symmetry: int, degree: int) -> Array:
    """The lower triangle of the symmetric, positive Galerkin matrix over `unknowns(symmetry, degree)`."""
    functions = _basis.unknowns(symmetry, degree)
    on_rim = _basis.harmonics(functions.kind, functions.m, directions(geometry, degree))
    return stiffness_between(geometry, symmetry, degree, functions, on_rim)


def stiffness_between(
    geometry: Geometry, symmetry: int, degree: int, functions: _basis.Unknowns, on_rim: Array
) -> Array:
    """That matrix for any orthogonal polynomials on the disc, listed by degree and then by component.

    Their degree and their values `on_rim`, as [function, direction], fix their Fourier transforms.
    """
    a, c, depth, nu = geometry
    psi = directions(geometry, degree)
    length, nx, ny = normal(a, c, psi)
    angular = on_rim * np.sqrt(2 * np.pi / psi.size * length)
    if geometry.deep:
        bessel, terms = np.zeros((degree + 1, 0)), (np.zeros((0, psi.size)),) * 4
    else:
        kappa, bessel = _wavenumbers(geometry, degree)
        terms = surface_terms(np.outer(kappa, depth * length))
    across, along, opening, coupling = terms

    matrix = np.zeros((functions.l.size,) * 2)
    starts = np.searchsorted(3 * functions.l + functions.component, np.arange(3 * degree + 4))
    for l in range(degree + 1):
        # Integrals over kappa between this degree and all up to it; the sign is i^(l - l') made real.
        products = bessel[l] * bessel[: l + 1] * (-1.0) ** (np.arange(l, -1, -1) // 2)[:, None]
        same, other = slice(l % 2, l + 1, 2), slice(1 - l % 2, l + 1, 2)
        unbounded = np.zeros((l // 2 + 1, 1))
        unbounded[-1] = np.pi / (4 * l + 6)
        coupled = products[other] @ coupling * np.array([nx, ny])[:, None]
        symbol = np.zeros((3, 3, l + 1, psi.size))
        if l % 2 == _basis.family(symmetry, 0)[1]:
            components = [0, 1]
            symbol[:2, :2, same] = _in_plane(
                unbounded - products[same] @ along, (1 - nu) * (unbounded - products[same] @ across), nx, ny
            )
            symbol[:2, 2, other] = coupled
        else:
            components = [2]
            symbol[2, 2, same] = unbounded - products[same] @ opening
            symbol[2, :2, other] = -coupled
        for i in components:
            start, end = starts[3 * l + i : 3 * l + i + 2]
            columns = symbol[i, functions.component[:end], functions.l[:end]]
            columns *= angular[:end]
            matrix[start:end, :end] = angular[start:end] @ columns.T
    return matrix


def stiffness_product(geometry: Geometry, symmetry: int, degree: int) -> Callable[[Array], Array]:
    """A function that multiplies by the matrix of `stiffness` without forming it, at a finite depth."""
    component, _, l, m = _basis.unknowns(symmetry, degree)
    kinds, parities = zip(*(_basis.family(symmetry, i) for i in range(3)), strict=True)
    psi = directions(geometry, degree)
    length, nx, ny = normal(geometry.a, geometry.c, psi)
    kappa, bessel = _wavenumbers(geometry, degree)
    across, along, opening, coupling = surface_terms(np.outer(kappa, geometry.depth * length))
    coupling *= 2 * parities[0] - 1

    # Each component has every other l and m: tables are [component, l // 2 or m // 2, ...].
    half = np.arange(degree // 2 + 1)
    orders = np.minimum(2 * half + np.c_[list(parities)], degree)
    angular = np.array([_basis.harmonics(*pair, psi) for pair in zip(kinds, orders, strict=True)])
    angular *= np.sqrt(2 * np.pi / psi.size * length)
    radial = bessel[orders] * (-1.0) ** half[:, None]
    unbounded = np.pi / (4 * orders[:, :, None] + 6)

    def product(vector: Array) -> Array:
        table = np.zeros((3, half.size, half.size))
        table[component, l // 2, m // 2] = vector
        x, y, z = table @ angular
        jump = np.array([x * nx + y * ny, y * nx - x * ny, z])
        w_L, w_T, w_z = radial.transpose(0, 2, 1) @ jump
        surface = [along * w_L - coupling * w_z, across * w_T, opening * w_z - coupling * w_L]
        p_L, p_T, p_z = unbounded * jump - radial @ np.array(surface)
        p_T *= 1 - geometry.nu
        stress = np.array([p_L * nx - p_T * ny, p_L * ny + p_T * nx, p_z])
        return (stress @ angular.transpose(0, 2, 1))[component, l // 2, m // 2]

    return product


def unbounded_stiffness(geometry: Geometry, functions: _basis.Unknowns) -> Array:
    """The infinite body's matrix between functions of one degree l, without its factor pi / (4 l + 6)."""
    psi = directions(geometry, int(functions.m.max()))
    length, nx, ny = normal(geometry.a, geometry.c, psi)
    angular = _basis.harmonics(functions.kind, functions.m, psi) * np.sqrt(2 * np.pi / psi.size * length)
    symbol = np.zeros((3, 3, psi.size))
    symbol[:2, :2], symbol[2, 2] = _in_plane(1.0, 1 - geometry.nu, nx, ny), 1.0
    matrix = np.empty((functions.m.size,) * 2)
    for i in range(3):
        rows = functions.component == i
        matrix[rows] = angular[rows] @ (symbol[i, functions.component] * angular).T
    return matrix


def front_K(geometry: Geometry, rim: Array, phi: Array) -> Array:
    """K as [..., mode, angle] from rim[..., component, kind, m], the coefficients of w summed over l."""
    turns = np.outer(np.arange(rim.shape[-1]), phi)
    return modes(geometry, rim[..., 0, :] @ np.cos(turns) + rim[..., 1, :] @ np.sin(turns), phi)


def modes(geometry: Geometry, jump: Array, phi: Array) -> Array:
    """K as [..., mode, angle] from w / sqrt(1 - r^2) on the front, as [..., component, angle]."""
    wx, wy, wz = np.moveaxis(jump, -2, 0)
    length, nx, ny = normal(geometry.a, geometry.c, phi)
    local = [wz, wx * nx + wy * ny, (1 - geometry.nu) * (wy * nx - wx * ny)]
    return np.sqrt(np.pi * length) * np.stack(local, axis=-2)
