"""A life under one contact or many, with wear, against closed forms and plain integration."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from crackbook import InputError, ValidityWarning, fatigue
from crackbook.subsurface import EllipticalCrack, HertzContact, grow, infinite_body
from crackbook.subsurface._touching import _grids, _march, _pass

WHEEL = HertzContact(0.1, 7e-3, 5e-3, friction=0.1)
CRACK = EllipticalCrack(4e-3, 3e-3, 5e-3, 0.3)
SPECK = EllipticalCrack(1e-6, 1e-6, 5e-3, 0.3)  # so small that the stress on it is uniform
LAW = fatigue.Paris(1e-11, 3.0)


def net_shear(contact, friction, positions):
    """The shear that drives a spring beside a frictional slider."""
    net = [0.0]
    for szx, _, szz in zip(*contact.stress(-positions, 0, SPECK.depth), strict=True):
        net.append(np.clip(net[-1], szx + friction * szz, szx - friction * szz))
    return np.array(net[1:])


def test_life_of_a_tiny_crack_against_the_closed_forms():
    net = np.ptp(net_shear(WHEEL, 0.3, np.linspace(-0.06, 0.06, 6001)))
    growth = grow(SPECK, WHEEL, 0.3, LAW, 1.15e-6)
    exact = solve_ivp(per_length, (1e-6, 1.15e-6), [1e-6, 0], args=(net, LAW), rtol=1e-8, atol=1e-15).y[:, -1]
    assert (growth.stop_reason, growth.a[-1]) == ("final_size", pytest.approx(1.15e-6))
    assert [growth.c[-1] / exact[0], growth.cycles / exact[1]] == pytest.approx([1, 1], rel=0.01)


def uniform_ranges(a, c, shear):
    K = infinite_body(a, c, 0.3, (shear, 0, 0), _march.PHI)
    return np.hypot(K.K_II, K.K_III / 0.7**0.5)


def per_length(a, state, shear, law):
    along, across = law.rate(uniform_ranges(a, state[0], shear)[[0, 36]])
    return [across / along, 1 / along]


@pytest.fixture
def ranges_from(monkeypatch):
    """Put a formula in place of the pass, to test the integration of growth alone."""

    def use(formula, side=None, error=0.0):
        def fake(crack, contact, *_):
            ranges = formula(crack) * contact.force / WHEEL.force * (side(contact) if side else 1)
            return SimpleNamespace(ranges=ranges + np.zeros((4, _march.PHI.size)))

        monkeypatch.setattr(_grids, "on_best", fake)
        monkeypatch.setattr(_pass, "refined", lambda *args: (fake(*args), error))

    return use


@pytest.mark.parametrize(
    ("a", "c", "m", "threshold"), [(2, 1, 3, 0), (1, 4, 4, 0), (1, 1, 6, 0), (1, 3, 2, 9)]
)
def test_growth_of_both_axes_against_an_ode_solver(ranges_from, a, c, m, threshold):
    ranges_from(lambda crack: uniform_ranges(crack.a, crack.c, 200))
    law = fatigue.Paris(1e-11, m, threshold)
    growth = grow(replace(CRACK, a=a * 1e-3, c=c * 1e-3), WHEEL, 0.3, law, 0.02)
    exact = solve_ivp(per_length, (a * 1e-3, growth.a[-1]), [c * 1e-3, 0], args=(200, law), rtol=1e-8).y[
        :, -1
    ]
    assert max(growth.a[-1], growth.c[-1]) == pytest.approx(0.02)
    assert [growth.c[-1], growth.cycles] == pytest.approx(exact, rel=0.01)
    assert growth.history.cycles[-1] == growth.cycles


def test_a_falling_range_arrests_the_crack(ranges_from):
    ranges_from(lambda crack: 60e-3 / crack.a)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), 0.02)
    assert (growth.stop_reason, growth.cycles) == ("arrest", math.inf)
    assert growth.a[-1] == pytest.approx(6e-3, rel=0.01)
    assert grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=16), 0.02).a.tolist() == [CRACK.a]


def test_a_crack_is_not_arrested_while_a_point_between_its_axes_can_grow(ranges_from):
    ranges_from(lambda crack: 9 + 3 * np.sin(2 * _march.PHI) ** 2)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), 0.01)
    assert growth.cycles == pytest.approx(6e-3 / LAW.rate(12))


def test_scatter_over_a_tiny_step_does_not_arrest_the_crack(ranges_from):
    ranges_from(lambda crack: 12.0 if crack.a == CRACK.a else 11.9)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), CRACK.a + 1e-9)
    assert growth.cycles == pytest.approx(1e-9 / LAW.rate(12), rel=0.02)


def test_the_centre_follows_the_faster_side(ranges_from):
    ranges_from(lambda crack: 10.0 * (np.sin(_march.PHI) > 0.5))
    growth = grow(CRACK, replace(WHEEL, offset=5e-3), 0.3, LAW, 5e-3)
    assert (growth.a[-1], growth.history.offset[-1]) == pytest.approx((CRACK.a, 3e-3), rel=1e-4)


def test_growth_stops_with_a_warning_where_the_solver_ends(ranges_from):
    ranges_from(lambda crack: 10.0 * (np.abs(np.cos(_march.PHI)) > 0.5))
    with pytest.warns(ValidityWarning, match="lower bound"):
        growth = grow(CRACK, WHEEL, 0.3, LAW, 1.0)
    assert growth.stop_reason == "validity"
    assert growth.cycles == pytest.approx((growth.a[-1] - CRACK.a) / LAW.rate(10))


def test_equal_contacts_are_one_contact():
    one, mixed = (
        grow(SPECK, c, 0.3, LAW, 1.02e-6, shares=s) for c, s in ((WHEEL, None), ([WHEEL] * 3, [2, 0, 6]))
    )
    assert mixed.cycles == pytest.approx(one.cycles, rel=1e-9)
    assert mixed.damage == pytest.approx([0.25, 0, 0.75])


def test_mixed_traffic_on_a_tiny_crack_adds_up_the_damage():
    """Patches of many sizes and tractions, so that some are surveyed only."""
    rng = np.random.default_rng(1)
    contacts = [
        HertzContact(0.1 * x**3, 7e-3 * x, 5e-3 * x, f)
        for x, f in rng.uniform([0.8, -0.2], [1.2, 0.2], (8, 2))
    ]
    shares = rng.uniform(1, 3, 8)
    cubes = shares * [np.ptp(net_shear(one, 0.3, np.linspace(-0.06, 0.06, 3001))) ** 3 for one in contacts]
    net = (cubes.sum() / shares.sum()) ** (1 / 3)
    exact = solve_ivp(per_length, (1e-6, 1.02e-6), [1e-6, 0], args=(net, LAW), rtol=1e-8, atol=1e-15).y[1, -1]
    growth = grow(SPECK, contacts, 0.3, LAW, 1.02e-6, shares=shares)
    assert growth.cycles == pytest.approx(exact, rel=0.02)
    assert growth.damage == pytest.approx(cubes / cubes.sum(), rel=0.05)


def test_a_light_contact_joins_in_when_it_passes_the_threshold(ranges_from):
    ranges_from(lambda crack: 200 * math.sqrt(crack.a))
    law, light = replace(LAW, threshold=10), replace(WHEEL, force=0.06)
    growth = grow(CRACK, [WHEEL, light], 0.3, law, 0.012, shares=[1, 19])
    rate = lambda a: (law.rate(200 * a**0.5) + 19 * law.rate(120 * a**0.5)) / 20  # noqa: E731
    assert growth.cycles == pytest.approx(
        quad(lambda a: 1 / rate(a), 4e-3, 0.012, points=[1 / 144])[0], rel=0.005
    )


def test_running_lines_on_both_sides_leave_the_centre_and_one_side_draws_it(ranges_from):
    ranges_from(lambda crack: 10.0, side=lambda contact: 1 + 0.5 * np.sin(_march.PHI) * (contact.offset > 0))
    lines = [replace(WHEEL, offset=y) for y in (9e-3, -9e-3)]
    both, left, right = (grow(CRACK, lines, 0.3, LAW, 6e-3, shares=s) for s in ([1, 1], [1, 0], [0, 1]))
    assert both.history.offset[-1] == 9e-3
    assert 9e-3 - left.history.offset[-1] == pytest.approx(right.history.offset[-1] - 9e-3)
    assert left.history.offset[-1] < 8e-3


def test_wear_alone_brings_a_resting_crack_to_the_surface(ranges_from):
    ranges_from(lambda crack: 5.0)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), 0.02, wear=1e-9)
    assert (growth.stop_reason, growth.a[-1]) == ("surface", pytest.approx(CRACK.a))
    assert growth.cycles == pytest.approx((CRACK.depth - 0.02 * CRACK.a) / 1e-9, rel=1e-3)


def test_wear_wakes_a_crack_as_the_closed_form_says(ranges_from):
    """With K = k / depth, it starts at the depth k / threshold, and grows by C k^3 d(depth^-2) / (2 wear)."""
    k, wear = 0.04, 1e-8
    ranges_from(lambda crack: k / crack.depth)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), 8e-3, wear=wear)
    depth = ((10 / k) ** 2 + 4e-3 * 2 * wear / (1e-11 * k**3)) ** -0.5
    assert growth.stop_reason == "final_size"
    assert [growth.depth[-1], growth.cycles] == pytest.approx([depth, (5e-3 - depth) / wear], rel=0.01)


def test_a_life_that_is_a_wait_for_the_threshold_has_the_error_of_that_depth(ranges_from):
    """An error of 0.2% in K = k / depth moves the depth of 4 mm by 0.008 mm, of the 1 mm that is worn."""
    ranges_from(lambda crack: 0.04 / crack.depth, error=0.002)
    growth = grow(CRACK, WHEEL, 0.3, replace(LAW, threshold=10), 4.001e-3, wear=1e-11)
    assert (growth.damage.tolist(), growth.cycles) == ([1.0], pytest.approx(1e8, rel=0.003))
    assert growth.life_error == pytest.approx(0.008, rel=0.1)


def test_the_error_of_the_life_is_that_of_the_ranges_times_the_slope(ranges_from):
    ranges_from(lambda crack: 10.0, error=0.008)
    assert grow(CRACK, WHEEL, 0.3, LAW, 6e-3).life_error == pytest.approx(1 - 1.008**-3, rel=0.01)
    with pytest.warns(ValidityWarning, match="about 4.7%"):
        grow(CRACK, WHEEL, 0.3, fatigue.Paris(1e-14, 6), 6e-3)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"final_size": 3e-3}, "final_size"),
        ({"law": 1e-11}, "law"),
        ({"rtol": 2}, "rtol"),
        ({"contact": []}, "contact"),
        ({"contact": [WHEEL, 0.1]}, "contact"),
        ({"contact": None}, "contact"),
        ({"shares": [1, -1]}, "shares"),
        ({"shares": [0, 0]}, "shares"),
        ({"shares": [1, math.nan]}, "shares"),
        ({"shares": [1]}, "shares"),
        ({"wear": -1e-9}, "wear"),
        ({"wear": math.inf}, "wear"),
    ],
)
def test_bad_input_is_named(change, name):
    given = {"crack": CRACK, "contact": [WHEEL, WHEEL], "face_friction": 0.3, "law": LAW, "final_size": 0.02}
    with pytest.raises(InputError, match=name):
        grow(**given | change)
