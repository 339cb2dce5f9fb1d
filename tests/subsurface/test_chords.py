"""The grid of chords, against exact solutions, the linear solver, the rings and plane strain."""

import math

import numpy as np
import pytest

from crackbook.subsurface import EllipticalCrack, HertzContact, infinite_body
from crackbook.subsurface._touching import _grids, _march
from crackbook.subsurface._touching._chords import Chords, X, Y
from crackbook.verification import buried_plane

PHI = _march.PHI


def free_K(crack, axis, stress):
    grid = Chords(crack._solver.geometry, axis, 40, 24)
    state = grid.solve(np.array(stress(grid.x, grid.y)), None, grid.unloaded(), tolerance=1e-5)
    return grid.K(state.rim, PHI)


@pytest.mark.parametrize("axis", [X, Y])
def test_a_deep_free_crack_has_the_exact_K(axis):
    load = np.array([0.7, -0.4, 1.0])
    K = free_K(EllipticalCrack(1.0, 0.4, math.inf, 0.25), axis, lambda x, y: load[:, None, None] + 0 * x)
    exact = infinite_body(1.0, 0.4, 0.25, tuple(load), PHI)
    assert np.abs(K - [exact.K_I, exact.K_II, exact.K_III]).max() < 2e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_random_smooth_stress_gives_the_linear_solvers_K(seed):
    rng = np.random.default_rng(seed)
    crack = EllipticalCrack(*rng.permutation([1.0, rng.uniform(0.3, 1)]), rng.uniform(0.2, 1), 0.3)
    terms = rng.normal(size=(3, 5))

    def stress(x, y):
        return np.tensordot(terms, [x**0, x, y, x * y, x * x], 1)

    linear = crack.sif(stress, PHI, rtol=1e-4)
    exact = np.array([linear.K_I, linear.K_II, linear.K_III])
    assert np.abs(free_K(crack, seed % 2, stress) - exact).max() < 3e-3 * np.abs(exact).max()


@pytest.mark.parametrize("axis", [X, Y])
def test_a_pass_off_the_centre_is_that_on_rings(axis):
    crack, contact = EllipticalCrack(1.0, 0.7, 0.5, 0.3), HertzContact(1.0, 0.9, 0.7, 0.15, 0.2)
    rings = _grids.on_rings(crack, contact, 0.3, 16, None).ranges
    grid = Chords(crack._solver.geometry, axis, 40, 28)
    assert np.abs(_march.march(crack, contact, 0.3, grid, None, 7).ranges - rings).max() < 0.01 * rings.max()


def test_the_ends_of_a_wide_shallow_ellipse_are_a_straight_crack():
    plane = buried_plane.roll(0.2, 0.6, 0.2, 0.3, count=64, steps=500).ranges
    line = HertzContact(np.pi * 0.6 * 1e4 / 1.5, 0.6, 1e4, 0.2)
    result = _grids.on_best(EllipticalCrack(1, 10, 0.2, 0.3), line, 0.3, 24, None)
    assert result.grid.axis == X
    assert np.abs(result.ranges[:2, [0, 72]] - plane).max() < 0.015 * plane.max()


@pytest.mark.parametrize(
    ("a", "c", "width", "offset", "axis"),
    [(1, 1, 50, 0, X), (0.2, 1, 0.4, 0, Y), (0.2, 1, 50, 0, X), (1, 0.1, 0.5, 3, X), (0.1, 1, 0.5, 3, Y)],
)
def test_the_fine_axis_is_normal_to_the_edge_that_crosses_the_crack(a, c, width, offset, axis):
    assert _grids._shape(EllipticalCrack(a, c, 0.05, 0.3), HertzContact(1, 1, width, 0, offset))[0] == axis
