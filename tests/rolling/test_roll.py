"""The rolling pass with touching faces: exact limits, symmetry, a second discretisation and a sweep."""

import contextlib

import numpy as np
import pytest

from crackbook import ConvergenceError, InputError, ValidityWarning
from crackbook.rolling import Contact, EdgeCrack
from crackbook.rolling._touching import _fluid, _friction, _mesh, _pass, _stepping
from crackbook.verification import edge_fe, edge_sweep

ANGLE = np.radians(25)
CRACK = EdgeCrack.straight(1.0, ANGLE)
X = np.linspace(-8, 8, 161)


def hertz(c, friction, offset=0.0):
    """A contact of unit peak pressure."""
    return Contact(np.pi * c / 2, friction, c, offset)


@pytest.fixture(scope="module")
def elements():
    return edge_fe.Model(lambda r: 0 * r - ANGLE)


@pytest.mark.parametrize(
    "crack",
    [
        *(EdgeCrack.straight(1.0, np.radians(angle)) for angle in (10, 45, 90, 170)),
        EdgeCrack.straight(1.0, 0.5).extended(0.05, kink=-1.2),
        EdgeCrack([1.0], [1.0], [1.5]),
    ],
)
def test_the_stiffness_is_positive_and_gives_the_linear_solution(crack):
    load, x = hertz(0.5, 0.2), np.array([-0.4, 0.2, 1.2, 9.0])
    mesh, exact = _mesh.build(crack._shape, 0.5), crack.sif(load, x, rtol=1e-5)
    energy = np.tile(mesh.sizes, 2)[:, None] * mesh.stiffness
    assert np.allclose(energy, energy.T, atol=1e-10) and np.linalg.eigvalsh(energy)[0] > 0
    K = mesh.tip_factor * np.linalg.solve(mesh.stiffness, mesh.load([load], x).T)[[mesh.s.size - 1, -1]]
    assert np.abs(K - [exact.K_I, exact.K_II]).max() < 1.5e-3 * np.hypot(exact.K_I, exact.K_II).max()


@pytest.mark.parametrize("fluid", [None, "trapped"])
def test_an_open_crack_equals_the_linear_solution(fluid):
    crack, load, x = EdgeCrack.straight(1.0, np.pi / 2), Contact(1.0, 0.3), np.linspace(4, 12, 9)
    result, linear = crack.roll(load, x, 0.5, fluid), crack.sif(load, x)
    assert (result.state == 2).all()
    assert np.allclose([result.K_I, result.K_II], [linear.K_I, linear.K_II], rtol=1e-5)


def test_a_crack_held_open_by_fluid_is_a_sum_of_linear_solutions():
    result, unit = CRACK.roll(hertz(2, 0.05), X, 0.2, "pressurised"), CRACK.sif_from_stress((1, 1, 0))
    free, pressure = CRACK.sif(hertz(2, 0.05), X), np.sqrt(np.maximum(1 - X**2 / 4, 0))
    opened = (result.state == 2).all(axis=1)
    assert opened[np.argmax(result.K_I)] and opened[np.argmin(result.K_II)]
    assert result.K_I[opened] == pytest.approx((free.K_I + pressure * unit.K_I)[opened], abs=2e-3)
    assert result.K_II[opened] == pytest.approx((free.K_II + pressure * unit.K_II)[opened], abs=2e-3)


@pytest.mark.parametrize("mu", [0.0, 0.1, 0.25, 0.31, 0.9])
def test_a_shut_crack_under_uniform_load_feels_the_shear_less_the_friction(mu):
    result = EdgeCrack.straight(1.0, np.pi / 2).roll(hertz(1e5, 0.3), 0.0, mu)
    assert result.K_I == 0
    assert pytest.approx(1.1215223 * np.sqrt(np.pi) * max(0.3 - mu, 0), abs=3e-4) == -result.K_II
    assert (result.K_II == 0) == (mu > 0.3)


def test_friction_remembers_the_slip():
    """Under a wide contact, uniform shear rises and falls with x; the slip lags behind it by mu p."""
    c, mu, drag = 1e5, 0.1, 0.3
    x = np.linspace(0, 0.9 * c, 10)
    result = EdgeCrack.straight(1.0, np.pi / 2).roll(hertz(c, drag), np.append(x, x[::-1]), mu)
    slip, expected = 0.0, []
    for at in np.tile(np.append(x, x[::-1]) / c, 2):
        shear, pressure = drag * np.sqrt(1 - at**2), np.sqrt(1 - at**2) - 2 * drag * at
        slip = np.clip(slip, shear - mu * max(pressure, 0), shear + mu * max(pressure, 0))
        expected.append(slip)
    assert -result.K_II / (1.1215223 * np.sqrt(np.pi)) == pytest.approx(expected[20:], abs=3e-4)


@pytest.mark.parametrize("fluid", _pass.FLUIDS)
def test_a_mirror_image_on_another_scale(fluid):
    one = CRACK.roll(hertz(2, -0.1), X[::4], 0.3, fluid)
    two = EdgeCrack.straight(1e-6, np.pi - ANGLE).roll(hertz(2e-6, 0.1), -1e-6 * X[::4], 0.3, fluid)
    assert np.allclose([one.K_I, one.K_II], [1e3 * two.K_I, -1e3 * two.K_II], atol=2e-3 * np.ptp(one.K_II))


def test_few_positions_give_the_same_K_as_many():
    few, many = (CRACK.roll(hertz(2, 0.05), x, 0.2) for x in (X[::20], X))
    assert pytest.approx(many.K_II[::20], abs=3e-3 * np.ptp(many.K_II)) == few.K_II


@pytest.mark.parametrize(("mu", "fluid"), [(0.2, None), (0.2, "pressurised"), (0.3, "trapped")])
def test_finite_elements_agree(elements, mu, fluid):
    """Given the pressure found for trapped fluid, they must also give the same area of the cavity."""
    ours, K_I, K_II, gaps = edge_sweep.replayed(elements, ANGLE, hertz(2, -0.05), mu, fluid, refine_steps=0.5)
    scale = max(ours.K_I.max(), np.ptp(ours.K_II))
    assert np.abs([K_I - ours.K_I, K_II - ours.K_II]).max() < 0.02 * scale
    area = ours.gap @ ours.sizes
    assert np.abs(gaps @ elements.weight - area).max() < 0.03 * area.max()


def test_finite_elements_agree_on_a_curved_crack():
    curvature, start = -0.8, 0.6  # an arc of unit chord
    crack = EdgeCrack([2 * np.arcsin(curvature / 2) / curvature], [start], [curvature])
    elements = edge_fe.Model(lambda r: np.arcsin(curvature * r / 2) - start)
    ours = _pass.settle(crack._shape, [hertz(1, 0.2)], np.array([6.0, -6.0]), 0.4, None, refine_steps=0.5)[0]
    K_I, K_II, _ = elements.roll(1, 0.2, ours.positions, 0.4, passes=1)
    assert {2, 0, 1, -1} == set(ours.state.ravel())
    assert np.abs([K_I - ours.K_I, K_II - ours.K_II]).max() < 0.02 * np.ptp(ours.K_II)


def test_trapped_fluid_keeps_its_area_until_it_leaks():
    wet, dry = (CRACK.roll(hertz(2, -0.05), X, 0.2, fluid) for fluid in ("trapped", None))
    sealed = wet.fluid_pressure.any(axis=1)
    area = (wet.gap @ wet.sizes)[sealed]
    assert area[:15] == pytest.approx(area[0], rel=1e-6) and (np.diff(area) < 1e-6 * area[0]).all()
    assert (wet.pressure.max(axis=1)[sealed] >= wet.fluid_pressure.max(axis=1)[sealed] - 1e-6).all()
    assert wet.K_I.max() > 10 * dry.K_I.max()


def test_a_crack_that_never_opens_traps_nothing():
    crack, x = EdgeCrack.straight(1.0, np.pi / 2), np.linspace(-30, 30, 31)
    wet, dry = (crack.roll(hertz(100, 0.1), x, 0.05, fluid) for fluid in ("trapped", None))
    assert not wet.fluid_pressure.any() and pytest.approx(dry.K_II, rel=2e-3) == wet.K_II


@pytest.mark.parametrize("mu", [0.0, 0.3, 1.0])
def test_the_safeguard_finds_what_the_active_set_finds(monkeypatch, mu):
    arguments = (
        EdgeCrack.straight(1.0, 1.0)._shape,
        [hertz(1, 0.1)],
        np.array([-1.5, 1.5]),
        mu,
        None,
        0.5,
        0.1,
    )
    usual = _pass.settle(*arguments)[0]
    monkeypatch.setattr(_friction.Interface, "active_set", lambda *_: None)
    assert _pass.settle(*arguments)[0].slip == pytest.approx(usual.slip, abs=1e-8)


def test_a_small_sweep_keeps_every_law_and_converges():
    records = edge_sweep.sweep(2) + edge_sweep.sweep(10, first=2, refine=False)
    assert [record for record in records if "failure" in record] == []
    assert max(record["refinement"] for record in records[:2]) < 0.01


@pytest.mark.parametrize(
    "seed, advice",
    [
        pytest.param(55, "compare with", id="the slip that a locked tip keeps converges slowly"),
        pytest.param(53, "a seal that", id="bursts may leave a drop at the tip; two meshes agree by chance"),
        pytest.param(152, "a seal that", id="a chain of bursts leaves more or less fluid"),
    ],
)
def test_a_case_that_does_not_converge_is_reported(seed, advice):
    case = edge_sweep.random_case(seed)
    with pytest.warns(ValidityWarning, match=f"may not have converged: {advice}"):
        _pass.roll(case.crack._shape, *case[1:])


def test_the_least_leak_does_not_decide_how_much_a_soft_pocket_loses(monkeypatch):
    case = edge_sweep.random_case(152)

    def after_the_first_burst():
        moves = []
        _pass.settle(case.crack._shape, *case[1:], 2.0, watch=lambda _, move, __: moves.append(move))
        areas = np.array([move.content.sum() for move in moves if move.resting])
        areas = areas[areas.argmax() :] / areas.max()
        return areas[areas < 0.99][0]

    usual = after_the_first_burst()
    monkeypatch.setattr(_fluid, "_LEAST_FALL", _fluid._LEAST_FALL / 100)
    assert after_the_first_burst() == pytest.approx(usual, abs=0.005)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(155, id="a pocket is sealed within one step"),
        pytest.param(149, id="a pocket runs from the tip to the mouth"),
        pytest.param(239, id="a small one does"),
        pytest.param(204, id="a point load crosses the mouth"),
    ],
)
def test_sudden_events_converge(seed):
    assert edge_sweep.refinement(edge_sweep.random_case(seed)) < 0.01


def test_a_film_thinner_than_a_molecule_leaves_the_crack_dry():
    crack, loads, x, mu, _ = edge_sweep.random_case(74)  # the load shuts the mouth on next to no fluid
    wet, dry = (crack.roll(loads, x, mu, fluid) for fluid in ("trapped", None))
    assert pytest.approx(dry.K_II, abs=0.01 * dry.K_I.max()) == wet.K_II


@pytest.mark.parametrize(("swing", "settles"), [(1e-4, True), (0.1, False)])
def test_passes_that_alternate_count_as_settled_only_if_they_are_alike(monkeypatch, swing, settles):
    advance, sign = _stepping.Stepper.advance, [1]

    def alternating(stepper, k):
        sign[0] *= -1 if k == 0 else 1
        stepper.applied = applied.setdefault(stepper, stepper.applied) * (1 + swing * sign[0])
        advance(stepper, k)

    applied = {}
    steady = _pass.settle(CRACK._shape, [hertz(2, 0.05)], np.array([0.0, 0.5]), 0.0, None)[0]
    monkeypatch.setattr(_stepping.Stepper, "advance", alternating)
    with contextlib.nullcontext() if settles else pytest.raises(ConvergenceError, match="not settled"):
        result = _pass.settle(CRACK._shape, [hertz(2, 0.05)], np.array([0.0, 0.5]), 0.0, None)[0]
        assert result.passes == 3 and pytest.approx(steady.K_II, rel=1e-3) == result.K_II


def test_no_load_gives_no_K():
    result = CRACK.roll(Contact(0.0, 0.1, 1.0), X[::40], 0.2, "trapped")
    assert not result.K_I.any() and not result.K_II.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"face_friction": -0.1}, "face_friction = -0.1"),
        ({"fluid": "oil"}, "fluid = 'oil'"),
        ({"positions": []}, "positions has shape"),
        ({"positions": [[1.0, 2.0]]}, "positions has shape"),
        ({"positions": [1.0, np.nan]}, "positions holds nan"),
        ({"loads": Contact(1.0, 0.1)}, "point load on the crack's mouth"),
        ({"refine": 0.1}, "refine = 0.1"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        CRACK.roll(**{"loads": hertz(2, 0.1), "positions": X, "face_friction": 0.2} | changes)


def test_limits_are_reported(monkeypatch):
    with pytest.warns(ValidityWarning, match="point load puts no pressure"):
        CRACK.roll(Contact(1.0, 0.1), 3.0, 0.2, "pressurised")
    with pytest.warns(ValidityWarning, match="above 1"):
        CRACK.roll(hertz(2, 0.1), 3.0, 1.5)
    with pytest.raises(ConvergenceError, match="contact nodes"):
        CRACK.roll(hertz(2, 0.1), 3.0, 0.2, refine=100)
    monkeypatch.setattr(_pass, "MAX_PASSES", 1)
    with pytest.raises(ConvergenceError, match="not settled"):
        CRACK.roll(hertz(2, 0.1), 3.0, 0.2)
