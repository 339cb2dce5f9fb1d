"""Growth with touching faces, against the open-crack solver and against direct integration."""

from types import SimpleNamespace

import numpy as np
import pytest

from crackbook import ConvergenceError, InputError, ValidityWarning, criteria
from crackbook.fatigue import Paris
from crackbook.rolling import Contact, EdgeCrack, grow, grow_in_contact
from crackbook.rolling._touching._cycle import Cycle, Duty, measure
from crackbook.rolling._touching._march import March

CRACK, LOAD, LAW = EdgeCrack.straight(1e-4, np.radians(25)), Contact(0.6, -0.1, 2e-4), Paris(1e-11, 3)


def test_where_the_faces_stay_apart_it_is_the_papers_model():
    crack, load, law = EdgeCrack.straight(1e-3, np.pi / 2), Contact(16.31, 0.3), Paris(3.09e-12, 3.48)
    ours = grow_in_contact(crack, load, law, None, 4e-3, face_friction=0.3, between=(1.5e-3, 40e-3))
    theirs = grow(crack, load, law, 4e-3)
    assert ours.cycles == pytest.approx(theirs.cycles, rel=5e-3)
    assert ours.path[-1] == pytest.approx(theirs.path[-1], abs=1e-5)
    assert ours.switch_length == 1e-3


def test_the_shear_life_is_the_integral_of_the_range():
    result = grow_in_contact(CRACK, LOAD, LAW, LAW, 2e-4, face_friction=0.2)
    points, weights = np.polynomial.legendre.leggauss(3)
    x = np.sinh(np.linspace(-3.5, 3.5, 400)) * 2e-4
    cracks = [EdgeCrack.straight(1.5e-4 + 0.5e-4 * point, np.radians(25)) for point in points]
    rates = LAW.rate([np.ptp(crack.roll(LOAD, x, 0.2).K_II) for crack in cracks])
    assert result.cycles == pytest.approx(0.5e-4 * weights @ (1 / rates), rel=0.02)
    assert (result.stop_reason, result.switch_length) == ("final_length", None)
    assert result.crack.tip_angle == pytest.approx(np.radians(25))


def test_two_distant_loads_halve_the_life():
    pair = [LOAD, Contact(0.6, -0.1, 2e-4, offset=0.1)]
    one, two = (grow_in_contact(CRACK, loads, LAW, LAW, 1.1e-4, face_friction=0.2) for loads in (LOAD, pair))
    assert two.cycles == pytest.approx(one.cycles / 2, rel=0.02)


def test_fluid_takes_over_at_its_threshold_and_turns_the_crack_up():
    crack = EdgeCrack.straight(1e-4, np.radians(40))
    first = crack.roll(LOAD, np.linspace(-3e-4, 3e-4, 300), 0.2, "pressurised")
    K = criteria.tangential_K(first.K_I, first.K_II).max()
    opening, limits = Paris(1e-9, 3, threshold=1.1 * K), {"fluid": "pressurised", "toughness": 1.6 * K}
    result = grow_in_contact(crack, LOAD, opening, LAW, 1e-3, face_friction=0.2, **limits)
    history = result.history
    switch = list(history.mode).index("opening")
    assert switch > 0 and set(history.mode[:switch]) == {"shear"}
    assert history.K_theta[[0, switch]] == pytest.approx([K, 1.1 * K], rel=0.01)
    assert result.stop_reason == "toughness" and history.K_theta[-1] == pytest.approx(1.6 * K, rel=0.02)
    assert result.crack.tip_angle < 0.3


def test_a_pressurised_crack_makes_a_pit():
    crack = EdgeCrack.straight(1e-4, np.radians(25))
    result = grow_in_contact(crack, LOAD, LAW, LAW, 1e-3, face_friction=0.2, fluid="pressurised")
    assert result.stop_reason == "surface"
    assert 0.1 * result.path[:, 1].min() <= result.path[-1, 1] < 0


def test_arrest_is_a_result():
    slow = Paris(1e-11, 3, threshold=50.0)
    result = grow_in_contact(CRACK, LOAD, slow, slow, 1e-3, face_friction=0.2)
    assert (result.stop_reason, result.cycles, result.crack) == ("arrest", np.inf, CRACK)


@pytest.mark.parametrize(
    "changes",
    [
        {"final_length": 1e-5},
        {"shear_law": 3},
        {"opening_law": None},
        {"direction": 0},
        {"between": (1, 0)},
        {"fluid": "water"},
        {"toughness": -1},
    ],
)
def test_bad_input(changes):
    arguments = {"opening_law": LAW, "shear_law": LAW, "final_length": 1e-3, "face_friction": 0.2} | changes
    with pytest.raises(InputError, match=next(iter(changes))):
        grow_in_contact(CRACK, LOAD, **arguments)


def march(cycle_of, fineness=1.0):
    """The path of an upright crack of unit length that answers as `cycle_of` says, and its passes."""
    shapes = []

    def counted(shape, _):
        shapes.append(shape)
        return cycle_of(shape)

    return March(counted, 2.0, np.inf, fineness).march(EdgeCrack.straight(1.0, np.pi / 2)._shape), len(shapes)


@pytest.mark.parametrize(
    "opening", [lambda x: x**0.3, lambda x: 0.9 if x < 1 else 50.0, lambda x: 2.0 * (x > 1)]
)
def test_a_switch_of_mode_is_located_whether_the_rates_cross_or_jump(opening):
    points, passes = march(lambda shape: Cycle(1.0, 0.0, 1.0, opening(shape.length / 1.37), 1.0))
    switch = next(point.shape.length for point in points if point.mode == "opening")
    assert 1.37 <= switch <= 1.37 * 1.004 and passes < 25


def test_the_path_swerves_where_control_changes_and_ends_where_it_would_swerve_back():
    def cycle_of(shape):
        wanted = np.pi / 2 + 0.5 * (1.3 < shape.length < 1.7)
        return Cycle(1.0, shape.tip_angle - wanted, 0.0, 1.0, 0.0)

    points, _ = march(cycle_of)
    end = points[-1].shape
    assert points[-1].mode == "validity" and 1.7 / 1.004 <= end.length <= 1.7
    assert end.vertices[-1] == pytest.approx(-1.3j - 0.4j * np.exp(-0.5j), abs=0.008)


def test_a_swerve_is_followed_although_its_two_peaks_tie_for_a_moment():
    def cycle_of(shape):
        just_turned = shape.tip_angle > np.pi / 2 + 0.25 and shape.length < 1.315
        wanted = np.pi / 2 + 0.5 * (shape.length > 1.3 and not just_turned)
        return Cycle(1.0, shape.tip_angle - wanted, 0.0, 1.0, 0.0)

    end = march(cycle_of)[0][-1]
    assert end.mode == "final_length"
    assert end.shape.vertices[-1] == pytest.approx(-1.3j - 0.7j * np.exp(-0.5j), abs=0.008)


def test_a_swerve_that_is_soon_reversed_is_where_the_zigzag_starts():
    def cycle_of(shape):
        return Cycle(1.0, shape.tip_angle - np.pi / 2 - 0.5 * (1.3 < shape.length < 1.35), 0.0, 1.0, 0.0)

    end = march(cycle_of, fineness=4.0)[0][-1]
    assert end.mode == "validity" and 1.3 / 1.01 <= end.shape.length <= 1.3


def test_a_trapped_crack_grows_on_past_its_swerve():
    crack, load, mu = EdgeCrack.straight(6.334e-5, np.radians(48)), Contact(0.5, -0.21, 2e-4), 0.21
    result = grow_in_contact(crack, load, LAW, LAW, 9e-5, face_friction=mu, fluid="trapped")
    end = result.crack.roll(load, np.linspace(-8e-4, 8e-4, 200), mu, "trapped", refine=1.5)
    peak = np.argmax(end.K_I)
    assert result.stop_reason == "final_length" and end.positions[peak] > load.half_width
    assert abs(end.K_II[peak]) < 0.03 * end.K_I[peak]


def test_a_peak_is_interpolated_but_not_across_a_burst():
    x = np.linspace(0, 1, 11)

    def peak(K_I):
        return measure(SimpleNamespace(positions=x, K_I=K_I, K_II=0 * x), True, LAW, None).K_theta

    assert peak(2 - (x - 0.44) ** 2) == pytest.approx(2.0)
    assert peak(np.where(x < 0.55, 1.5 + x, 0.1)) == pytest.approx(2.0)


def test_growth_catches_the_leap_of_K_II_as_a_pocket_runs():
    crack, load = EdgeCrack.straight(1.06e-4, np.radians(45)), Contact(0.5, -0.05, 2e-4)
    result = grow_in_contact(crack, load, LAW, LAW, 1.07e-4, face_friction=0.3, fluid="trapped")
    dense = crack.roll(load, np.linspace(-6e-4, 6e-4, 3000), 0.3, "trapped", refine=2)
    assert result.history.delta_K_II[0] == pytest.approx(np.ptp(dense.K_II), rel=0.01)


def test_a_little_scatter_gives_the_shorter_trapped_life_and_more_is_refused(monkeypatch):
    def life(scatter, fluid="trapped"):
        def cycle(_, shape, fineness):
            return Cycle(0.0, 0.0, 1.0, 0.0, 1e-9 * (1 + scatter * (fineness in (1.0, 2.4))))

        monkeypatch.setattr(Duty, "cycle", cycle)
        return grow_in_contact(CRACK, LOAD, LAW, LAW, 2e-4, face_friction=0.2, fluid=fluid)

    assert life(0.02).cycles == pytest.approx(1e5 / 1.02)
    with pytest.warns(ValidityWarning, match="The shorter life is given"):
        result = life(0.05)
    assert (result.cycles, result.error) == pytest.approx((1e5 / 1.05, 0.05 / 1.05))
    for arguments in ((0.2, "trapped"), (0.05, None)):
        with pytest.raises(ConvergenceError, match="did not reach"):
            life(*arguments)


def test_trapped_fluid_turns_the_crack_where_the_finer_pass_says():
    result = grow_in_contact(CRACK, LOAD, LAW, LAW, 2.1e-4, face_friction=0.2, fluid="trapped")
    x = np.sinh(np.linspace(-3.5, 3.5, 400)) * 2e-4
    switch = EdgeCrack.straight(result.switch_length, np.radians(25)).roll(LOAD, x, 0.2, "trapped")
    end = result.crack.roll(LOAD, x, 0.2, "trapped", refine=1.5)
    K_theta = criteria.tangential_K(switch.K_I, np.clip(switch.K_II, -switch.K_I, switch.K_I))
    assert K_theta.max() == pytest.approx(np.ptp(switch.K_II), rel=0.005)
    peak = np.argmax(end.K_I)
    assert end.K_I[peak] == pytest.approx(result.history.K_theta[-1], rel=0.01)
    assert abs(end.K_II[peak]) < 0.02 * end.K_I[peak]
