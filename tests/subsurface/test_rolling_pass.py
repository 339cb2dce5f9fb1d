"""The rolling pass and the effect on the contact's pressure, each against another route."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from crackbook import ConvergenceError, InputError, ValidityWarning
from crackbook._files import data_path
from crackbook.subsurface import (
    EllipticalCrack,
    HertzContact,
    _feedback,
    _hertz,
    infinite_body,
    pressure_effect,
    roll,
)
from crackbook.subsurface._touching import _march, _pass, _rings
from crackbook.verification.buried_runs import on_grid

WHEEL = HertzContact(0.1, 7e-3, 5e-3, friction=0.1)
CRACK = EllipticalCrack(4e-3, 3e-3, 5e-3, 0.3)
SPECK = EllipticalCrack(1e-6, 1e-6, 5e-3, 0.3)  # so small that the stress on it is uniform


def net_shear(contact, friction, positions):
    """The shear that drives a spring beside a frictional slider."""
    net = [0.0]
    for szx, _, szz in zip(*contact.stress(-positions, 0, SPECK.depth), strict=True):
        net.append(np.clip(net[-1], szx + friction * szz, szx - friction * szz))
    return np.array(net[1:])


@pytest.mark.parametrize("friction", [0.0, 0.3, 1.0])
def test_a_tiny_crack_is_a_spring_and_a_slider(friction):
    result, fine = roll(SPECK, WHEEL, friction, rtol=0.02), np.linspace(-0.06, 0.06, 6001)
    net, unit = net_shear(WHEEL, friction, fine), infinite_body(1e-6, 1e-6, 0.3, (1, 0, 0), result.phi)
    tolerance = 0.01 * np.ptp(net) * unit.K_II.max()
    assert np.abs(result.K_II - np.outer(np.interp(result.positions, fine, net), unit.K_II)).max() < tolerance
    assert np.abs(result.delta_K_III - np.ptp(net) * np.abs(unit.K_III)).max() < tolerance
    assert (
        np.abs(result.delta_K_eq - np.ptp(net) * np.hypot(unit.K_II, unit.K_III / 0.7**0.5)).max() < tolerance
    )
    assert not result.K_I.any()


def test_a_pass_against_constant_cells():
    case = json.loads(data_path("computed", "subsurface_contact_cutde.json").read_text())["pass"]
    crack = EllipticalCrack(*(case[name] for name in ("a", "c", "depth", "nu")))
    ends = np.array([-1, 1]) * case["reach"]
    result = on_grid(crack, HertzContact(*case["contact"]), case["friction"], 22, ends)
    ours = [
        np.interp(case["phi"], result.phi, K)
        for K in (result.delta_K_I, result.delta_K_II, result.delta_K_III)
    ]
    assert np.abs(np.subtract(ours, case["extrapolated"])).max() < 0.015 * np.max(ours)
    assert np.max(ours) == pytest.approx(np.max(case["extrapolated"]), rel=0.01)


@pytest.mark.parametrize("friction", [None, 0.0])
def test_without_friction_there_is_no_history(friction):
    contact, positions = replace(WHEEL, offset=2e-3), [-6e-3, 4e-3, 1e-3]
    result = roll(CRACK, contact, friction, positions, rtol=0.02)
    assert result.positions.tolist() == positions
    K = CRACK.sif(lambda x, y: contact.stress(x - 1e-3, y, CRACK.depth), result.phi, face_friction=friction)
    for name in ("K_I", "K_II", "K_III"):
        assert np.abs(getattr(result, name)[-1] - getattr(K, name)).max() < 1e-3 * np.abs(K.K_II).max()


def test_rolling_back_mirrors_the_answer_and_a_second_pass_repeats_it():
    there = np.linspace(-0.02, 0.02, 9)
    forward = on_grid(CRACK, WHEEL, 0.3, 8, there)
    back = on_grid(CRACK, replace(WHEEL, friction=-0.1), 0.3, 8, -there)
    assert np.allclose(np.roll(back.K_II[:, ::-1], 73, axis=1), forward.K_II, atol=2e-3)
    assert forward.critical_angle == pytest.approx(np.pi - back.critical_angle)

    march = _march.March(grid := _rings.Rings(CRACK._solver.geometry, 8), 0.3)
    first, second = (
        [march.step(s).rim for s in _march.stresses(grid, CRACK, WHEEL, np.linspace(-0.04, 0.04, 41))]
        for _ in "12"
    )
    assert np.abs(np.subtract(first, second)[2:]).max() < 1e-3 * np.abs(first).max()


def test_the_jump_has_its_stated_unit():
    result = on_grid(SPECK, WHEEL, 0.0, 8, np.array([-5e-3]))
    shear, squared = WHEEL.stress(5e-3, 0, SPECK.depth)[0], 1e-12 - result.x**2 - result.y**2
    assert result.jump[0, 0] == pytest.approx(8 * 0.7 / (np.pi * 1.7) * shear * np.sqrt(squared), rel=1e-3)


def test_the_equivalent_range_is_the_longest_chord():
    turn = np.linspace(0, 2 * np.pi, 41)[:, None]
    K = np.stack([-1 + 0 * turn, 3 * np.cos(turn), 2 * np.sin(turn)], axis=1)  # out of phase, and shut
    assert _march.ranges(K, 0.3).ravel() == pytest.approx([0, 6, 4, 6])


def test_the_longest_chord_of_random_histories():
    K = np.random.default_rng(0).normal(size=(60, 3, 50)).cumsum(axis=0)
    K[:, 0] = np.abs(K[:, 0])
    points = np.concatenate([0 * K[:1], K])
    assert _march.ranges(K, 0.0)[3] == pytest.approx(
        np.linalg.norm(points - points[:, None], axis=2).max((0, 1))
    )


@pytest.mark.parametrize("width", [1e-3, 0.7, 1e3])
def test_the_tabulated_stress_is_the_exact_one(width):
    contact, x = HertzContact(1.0, 1.0, width, friction=0.4), np.geomspace(1e-3, 100, 200)
    exact, tabulated = (
        contact.stress(x, 0.3 * width, 0.01),
        contact._stress(x, 0.3 * width + 0 * x, 0.01, _hertz.tabulated_drag),
    )
    assert np.abs(np.subtract(exact, tabulated)).max() < 3e-6 * np.abs(exact[0]).max()


@pytest.mark.parametrize(
    ("drag", "direction"),
    [(0.3, "away from the surface"), (-0.3, "towards the surface"), (0.0, "either way")],
)
def test_a_tiny_crack_kinks_as_its_largest_shear_says(drag, direction):
    """At phi = 0 a positive szx pulls along the diagonal ahead and up, so the kink across it goes down."""
    contact = replace(WHEEL, friction=drag)
    result = roll(SPECK, contact, 0.0, rtol=0.02)
    shear = contact.stress(np.linspace(-0.03, 0.03, 2001), 0, SPECK.depth)[0]
    unit = 2 / 3**0.5 * infinite_body(1e-6, 1e-6, 0.3, (1, 0, 0), 0.0).K_II
    assert (result.critical_angle, result.kink.direction) == (0.0, direction)
    assert result.kink[2:] == pytest.approx((-unit * shear.min(), unit * shear.max()), rel=0.01)
    assert not drag or result.kink.angle == pytest.approx(-np.sign(drag) * np.arccos(1 / 3), abs=1e-3)


def test_a_missed_default_warns_and_a_missed_tolerance_raises(monkeypatch):
    monkeypatch.setattr(_pass, "RINGS", (3, 4, 5, 6))
    monkeypatch.setattr(_pass, "_LAST_RESORT", 7)
    with pytest.warns(ValidityWarning, match="resolved to about"):
        assert roll(CRACK, WHEEL, 0.3).error > 0.01
    with pytest.raises(ConvergenceError, match="rtol = 0.01"):
        roll(CRACK, WHEEL, 0.3, rtol=0.01)


def test_the_cells_on_the_surface_return_hertz_pressure():
    surface = _feedback.Surface(replace(WHEEL, offset=1e-3))
    pressure = surface.forces(surface.gap, WHEEL.force) / np.prod(surface.cell)
    error = pressure - WHEEL.pressure(surface.x, surface.y - 1e-3)
    assert pressure.max() == pytest.approx(WHEEL.peak_pressure * (1 - 0.06**2), rel=0.003)
    assert np.abs(error).mean() < 0.01 * WHEEL.peak_pressure


def test_a_small_crack_alters_the_pressure_as_its_volume_and_the_stiffness():
    def effect(radius, stiffness_ratio):
        crack = EllipticalCrack(radius, radius, 5e-3, 0.3)
        return _feedback.coupled(crack, WHEEL, 0.2, 1 + 1 / stiffness_ratio, rings=4).peak_pressure

    small = effect(0.5e-3, 1.0)
    assert effect(1e-3, 1.0) / small == pytest.approx(8, rel=0.1)
    assert effect(0.5e-3, math.inf) / small == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: roll(replace(CRACK, depth=math.inf), WHEEL, 0.3), "depth"),
        (lambda: roll(WHEEL, CRACK, 0.3), "crack"),
        (lambda: roll(CRACK, 0.1, 0.3), "contact"),
        (lambda: roll(CRACK, WHEEL, -0.3), "face_friction"),
        (lambda: roll(CRACK, WHEEL, 0.3, []), "positions"),
        (lambda: roll(CRACK, WHEEL, 0.3, [0, math.nan]), "positions"),
        (lambda: roll(CRACK, WHEEL, 0.3, rtol=1), "rtol"),
        (lambda: pressure_effect(CRACK, WHEEL, 0.3, 0.0), "stiffness_ratio"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(InputError, match=name):
        call()


def test_a_pass_too_long_to_march_is_refused():
    with pytest.raises(ConvergenceError, match="steps"):
        roll(CRACK, WHEEL, 0.3, [-1, 1] * 1000)
