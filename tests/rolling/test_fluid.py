"""Pockets of fluid between faces far from any surface, against closed forms."""

import numpy as np
import pytest

from crackbook.rolling._touching import _energy, _pockets
from crackbook.rolling._touching._equalities import OPEN, STICK, Equalities
from crackbook.rolling._touching._fluid import Move, Sealed
from crackbook.rolling._touching._friction import Interface, Step

N = 250
S, SIZES = np.arange(N) / N, np.full(N, 1 / N)
STIFFNESS = N * _energy.stiffness(np.linspace(0, 1, N + 1) + 0j, np.ones(N, complex), surface=False)
SHUT = Step(np.zeros(2 * N), np.zeros(2 * N), np.full(N, STICK, np.int8))


def pocket(centre, area):
    near = np.abs(S - centre) < 0.03
    return area * near / near.sum()


def at_rest(closure, shear, content):
    """Let the fluid go under a fixed load, on faces that are pressed hard enough to stick."""
    fluid = Sealed(Interface(STIFFNESS, 0.5), SIZES, least=1e-9, reach=0.0, minor=0.0)
    load = np.append(-closure, np.full(N, shear))
    now = Move(SHUT, content, np.zeros(N), resting=False)
    while not now.resting:
        now = fluid.move(load, now.step, now.content)
    return now


def test_each_pocket_settles_in_its_own_hollow_at_its_own_pressure():
    """Under a closing stress |x|, a pocket of half-length b has area 4 b^3 / 3 and pressure 2 b / pi."""
    closure = 10 + np.minimum(np.abs(S - 0.25), np.abs(S - 0.75))
    b = np.array([0.05, 0.08])
    areas = 4 * b**3 / 3
    end = at_rest(closure, 0.0, pocket(0.35, areas[0]) + pocket(0.65, areas[1]))
    found = _pockets.runs(end.content > 0)
    assert [end.step.jump[run] @ SIZES[run] for run in found] == pytest.approx(areas, rel=1e-6)
    assert [S[run].mean() for run in found] == pytest.approx([0.25, 0.75], abs=0.005)
    assert [end.pressure[run].mean() - 10 for run in found] == pytest.approx(2 * b / np.pi, rel=0.02)


def test_a_running_pocket_leaves_slip_behind_it():
    """Down a unit gradient it is a teardrop of area pi b^3, and K_II vanishes where its tail shuts.

    So 4 pi b times the shear is the sum of the steps in the slip behind, each times sqrt(1 + 2 b / distance).
    """
    b, shear, tail = 0.06, 0.01, 3 * N // 5
    end = at_rest(100 - S, shear, pocket(0.1, np.pi * b**3))
    behind = S[tail] - S[: tail + 1]
    weight = np.sqrt(behind * (behind + 2 * b)) + 2 * b * np.arcsinh(np.sqrt(behind / (2 * b)))  # integrated
    total = np.diff(end.step.jump[N : N + tail + 1]) @ (np.diff(weight) / np.diff(behind))
    assert end.content[-1] > 0 and total == pytest.approx(4 * np.pi * b * shear, rel=0.05)


def test_a_pocket_that_runs_to_the_mouth_escapes():
    assert not at_rest(10 + S, 0.0, pocket(0.3, 5e-4)).content.any()


def test_the_safeguard_finds_the_same_pressures(monkeypatch):
    faces, areas = Interface(STIFFNESS, 0.5), np.array([2e-4, 6e-4])
    problem = faces.problem(np.append(-1 - S, np.full(N, 0.3)), np.zeros(N))
    pockets = _pockets.Pockets(faces, pocket(0.3, 1) + pocket(0.6, 1) > 0, SIZES)
    usual, pressures = pockets.solve(problem, areas, SHUT.state), pockets.pressures
    monkeypatch.setattr(pockets, "_active_set", lambda *_: None)
    assert pockets.solve(problem, areas, SHUT.state).jump == pytest.approx(usual.jump, abs=1e-7)
    assert pockets.pressures == pytest.approx(pressures, rel=1e-6)


def test_the_corrected_inverse_keeps_every_equation():
    rng, mu = np.random.default_rng(0), 0.7
    equalities, state, load = Equalities(STIFFNESS, mu), SHUT.state, rng.normal(size=2 * N)
    for count in rng.choice([1, 2, 5, 100], 200):
        state = state.copy()
        state[rng.integers(N, size=count)] = rng.integers(-1, 3, count)
        jump = equalities.movement(load, state)
    pressure, shear = np.split(STIFFNESS @ jump - load, 2)
    assert not jump[:N][state != OPEN].any() and not jump[N:][state == STICK].any()
    assert np.abs([pressure, shear])[:, state == OPEN].max() < 1e-9
    assert np.abs(shear + mu * state * pressure)[np.abs(state) == 1].max() < 1e-9
