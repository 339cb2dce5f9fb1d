"""Faces that touch under a fixed load: exact limits, closed forms, symmetry and a second discretisation."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import fsolve

from crackbook import ConvergenceError, InputError, ValidityWarning
from crackbook._files import data_path
from crackbook.subsurface import EllipticalCrack, infinite_body
from crackbook.subsurface._touching import _friction, _rings, _static

PHI = np.linspace(0, 2 * np.pi, 25)
PENNY = EllipticalCrack(1, 1, math.inf, 0.3)


def modes(K):
    return np.array([K.K_I, K.K_II, K.K_III])


@pytest.mark.parametrize("stress", [(0.5, -0.3, 1.0), lambda x, y: (y, 0.2, 2 + x * y)])
def test_an_open_crack_is_the_linear_solution(stress):
    crack = EllipticalCrack(1, 0.6, 0.3, 0.3)
    linear = modes(crack.sif(stress, PHI))
    assert np.array_equal(modes(crack.sif(stress, PHI, face_friction=0.4)), linear)

    grid = _rings.Rings(crack._solver.geometry, 16)  # and the contact solver finds it too
    samples = _static._stress.sample(stress, grid.x, grid.y)
    state = grid.solve(samples, 0.4, grid.unloaded(), tolerance=1e-9)
    assert (state.status == _friction.OPEN).all()
    assert np.abs(grid.K(state.rim, PHI) - modes(crack.sif(stress, PHI, rtol=1e-8))).max() < 1e-6


@pytest.mark.parametrize(
    ("a", "c", "direction"),
    [(1, 1, (0.6, -0.8)), (3e-3, 1e-3, (1, 0)), (1e-6, 8e-6, (-1, 0)), (5, 1, (0, 1))],
)
@pytest.mark.parametrize("friction", [0.0, 0.3, 0.499])
def test_a_shut_deep_crack_feels_the_shear_less_the_friction(a, c, direction, friction):
    shear = np.array([*direction, 0.0])
    K = EllipticalCrack(a, c, math.inf, 0.25).sif(100 * shear - [0, 0, 200], PHI, face_friction=friction)
    exact = (100 - 200 * friction) * modes(infinite_body(a, c, 0.25, shear, PHI))
    assert np.abs(modes(K) - exact).max() < 1e-6 * np.abs(exact).max()


def test_friction_opposes_the_slip_and_not_the_shear():
    """An ellipse slips more easily along its length, so under oblique shear the two directions differ."""
    a, c, nu, shear = 3.0, 1.0, 0.45, np.array([0.6, 0.8])
    ease = [
        infinite_body(a, c, nu, (1, 0, 0), 0).K_II * a**0.5,
        infinite_body(a, c, nu, (0, 1, 0), np.pi / 2).K_II,
    ]
    net = fsolve(lambda net: net + 0.7 * (ease * net) / np.linalg.norm(ease * net) - shear, 0.3 * shear)
    exact = modes(infinite_body(a, c, nu, (*net, 0), PHI))
    K = EllipticalCrack(a, c, math.inf, nu).sif((*shear, -1), PHI, face_friction=0.7)
    assert np.abs(net - 0.3 * shear).max() > 0.02
    assert np.abs(modes(K) - exact).max() < 1e-6


@pytest.mark.parametrize("depth", [0.05, math.inf])
@pytest.mark.parametrize("stress", [(0.2, 0.2, -1), (0, 0, -1), (0, 0, 0)])
def test_a_locked_crack_has_no_K(depth, stress):
    assert not modes(EllipticalCrack(1, 0.5, depth, 0.3).sif(stress, PHI, face_friction=0.3)).any()


def test_a_crack_that_opens_in_the_middle_only():
    """Under 1 - 1.5 (r/b)^2 the faces part smoothly out to r = b, with a gap like (1 - r^2/b^2)^1.5."""
    b, grid = 0.6, _rings.Rings(PENNY._solver.geometry, 24)
    squared = (grid.x**2 + grid.y**2) / b**2
    state = grid.solve(np.array([0 * squared, 0 * squared, 1 - 1.5 * squared]), 0.3, grid.unloaded())
    centre = 2 / np.pi * quad(lambda t: 1 - (t / b) ** 2, 0, b)[0]  # Sneddon's integral
    assert np.abs(state.jump[2] - centre * np.maximum(1 - squared, 0) ** 1.5).max() < 0.01 * centre
    assert not grid.K(state.rim, PHI).any()


def test_a_long_crack_in_bending_is_the_plane_one():
    """In plane strain a crack of half length c under the stress y / c is open from -c / 3 to c."""
    crack = EllipticalCrack(10, 1, math.inf, 0.3)
    K = crack.sif(lambda x, y: (0, 0, y), [np.pi / 2, -np.pi / 2], face_friction=0)
    assert pytest.approx([math.sqrt(np.pi) * (2 / 3) ** 1.5, 0], rel=0.01) == K.K_I


def test_a_partly_closed_crack_against_constant_cells():
    case = json.loads(data_path("computed", "subsurface_contact_cutde.json").read_text())["static"]
    crack, (szx, szz, gradient) = (
        EllipticalCrack(*(case[k] for k in ("a", "c", "depth", "nu"))),
        case["stress"],
    )
    result = _static.solve(
        crack, lambda x, y: (szx, 0, szz + gradient * x), np.array(case["phi"]), case["friction"], None
    )
    assert set(result.faces[1].status.flat) == {_friction.OPEN, _friction.STICK, _friction.SLIP}
    assert np.abs(result.K - case["extrapolated"]).max() < 0.01 * np.abs(result.K).max()


def test_turning_and_scaling_the_problem():
    K = EllipticalCrack(1, 0.5, 0.2, 0.3).sif((1, 0.4, -0.1), PHI, face_friction=0.5)
    turned = EllipticalCrack(2e-6, 4e-6, 8e-7, 0.3).sif((-200, 500, -50), PHI + np.pi / 2, face_friction=0.5)
    assert 0 == K.K_I.min() < K.K_I.max()
    assert np.allclose(modes(turned), modes(K), rtol=0, atol=1e-6)


@pytest.mark.parametrize("stress", [(1, 0, -0.1), (0, 1, -0.1), lambda x, y: (x, y, x * x - 0.3)])
def test_mirror_planes_change_nothing(stress, monkeypatch):
    crack = EllipticalCrack(1, 0.7, 0.3, 0.3)
    fast = modes(crack.sif(stress, PHI, face_friction=0.3, rtol=0.05))
    monkeypatch.setattr(_friction, "_symmetries", lambda *fields: range(4))
    assert np.allclose(modes(crack.sif(stress, PHI, face_friction=0.3, rtol=0.05)), fast, rtol=0, atol=1e-6)


def test_the_default_is_within_its_tolerance_of_a_tighter_one():
    crack = EllipticalCrack(1, 1, 0.2, 0.3)
    usual, tight = (modes(crack.sif((1, 0, 0), PHI, face_friction=0.3, rtol=rtol)) for rtol in (None, 1e-3))
    assert 0 < np.abs(usual - tight).max() < 0.01 * np.abs(tight).max()


def test_a_patch_between_the_coarse_nodes_is_not_missed():
    def patch(x, y):
        return 0, 0, np.exp(-((x**2 + y**2) ** 2) / 0.05**4)

    with pytest.raises(ConvergenceError, match="rtol"):
        PENNY.sif(lambda x, y: (patch(x, y)[2], 0, -1e-6), 0.0, face_friction=0.0, rtol=1e-3)


@pytest.mark.parametrize("phi", [0.3, [], np.zeros((2, 3))])
def test_K_is_shaped_like_phi(phi):
    assert PENNY.sif((1, 0, -1), phi, face_friction=0.1).K_II.shape == np.shape(phi)


@pytest.mark.parametrize("friction", [-0.1, math.nan, math.inf, "0.3"])
def test_bad_friction_is_named(friction):
    with pytest.raises(InputError, match="face_friction"):
        PENNY.sif((1, 0, -1), 0.0, face_friction=friction)


def test_a_tolerance_out_of_reach_is_refused():
    with pytest.raises(ConvergenceError, match="rtol = 1e-07"):
        PENNY.sif(lambda x, y: (0, 0, x), 0.0, face_friction=0.3, rtol=1e-7)


def test_only_the_default_falls_back_on_a_warning():
    with pytest.warns(ValidityWarning, match="about 4%"):
        assert _static.settled(0.04, 0.004, 0, None)
    for error_of_free, rtol in ((0.004, 0.01), (0.02, None)):
        with pytest.raises(ConvergenceError):
            _static.settled(0.04, error_of_free, 0, rtol)
