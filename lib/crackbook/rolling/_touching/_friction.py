"""One load step of unilateral contact with Coulomb friction, for any stiffness matrix.

With n nodes, the jump w holds n gaps and then n slips, and the faces press on each other with
r = K w - b: n pressures and then n friction tractions. Each node is open (r = 0), sticks (its slip
keeps its old value) or slips (friction is mu times the pressure and opposes the change of slip).
Once the states are known the problem is linear, so the work is to find them.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.rolling._touching._equalities import BACKWARD, FORWARD, OPEN, STICK, Equalities, States

_TOLERANCE = 1e-10  # on the inequalities, relative to the largest traction


class Step(NamedTuple):
    """A solution: the jump w, the contact traction r and the state of each node."""

    jump: Array
    traction: Array
    state: States


class Problem(NamedTuple):
    """One load step, measured from shut faces that have kept their slip."""

    load: Array  # what they would leave unbalanced
    jump: Array  # theirs
    tolerance: float  # on the tractions


class Interface:
    """The two faces of a crack, with a stiffness matrix and a coefficient of friction."""

    def __init__(self, stiffness: Array, mu: float) -> None:
        self.stiffness, self.mu = stiffness, mu
        self.n = n = len(stiffness) // 2
        self.spring = np.abs(np.diag(stiffness)[:n])  # turns a jump into a traction of like size
        self.equalities = Equalities(stiffness, mu)

    def at_rest(self) -> Step:
        """Unloaded faces."""
        return Step(np.zeros(2 * self.n), np.zeros(2 * self.n), np.full(self.n, OPEN, np.int8))

    def solve(self, load: Array, old_slip: Array, guess: States) -> Step:
        """The solution under the traction `load` (b), reached from the slips `old_slip`."""
        problem = self.problem(load, old_slip)
        return self.active_set(problem, guess, partial(self.linear, problem)) or self._close_gap(problem)

    def problem(self, load: Array, old_slip: Array) -> Problem:
        """What every trial of the states shares in one step."""
        jump = np.concatenate([np.zeros(self.n), old_slip])
        scale = max(np.abs(load).max(), np.abs(old_slip * self.spring).max() * 1e-3)
        return Problem(load - self.stiffness[:, self.n :] @ old_slip, jump, _TOLERANCE * scale)

    def linear(self, problem: Problem, state: States) -> Step:
        """Solve the equalities of the given states."""
        movement = self.equalities.movement(problem.load, state)
        movement, traction = self.equalities.checked(problem.load, movement, problem.tolerance)
        return Step(problem.jump + movement, traction, state)

    def active_set(self, problem: Problem, state: States, linear: Callable[[States], Step]) -> Step | None:
        """Change every violated state at once. Fast from a good guess, but it can cycle: then None."""
        n, mu, tolerance = self.n, self.mu, problem.tolerance
        old_slip = problem.jump[n:]
        seen: set[bytes] = set()
        while state.tobytes() not in seen and len(seen) < 60:
            seen.add(state.tobytes())
            step = linear(state)
            slid = (step.jump[n:] - old_slip) * self.spring
            pressure, friction = step.traction[:n], step.traction[n:]
            new = state.copy()
            shuts = (step.jump[:n] * self.spring < -tolerance).nonzero()[0]
            if shuts.size:
                new[shuts] = np.where(slid[shuts] < 0, BACKWARD, FORWARD)
            if mu > 0:
                breaks = ((state == STICK) & (np.abs(friction) > mu * pressure + tolerance)).nonzero()[0]
                if breaks.size:
                    new[breaks] = np.where(friction[breaks] > 0, BACKWARD, FORWARD)
                new[(state != OPEN) & (state * slid < -tolerance)] = STICK  # a reversal passes through stick
            new[(state != OPEN) & (pressure < -tolerance)] = OPEN
            if new.tobytes() == state.tobytes():
                return step
            state = new
        return None

    def _margins(self, step: Step, old_slip: Array) -> Array:
        """The two inequalities of each node's state, as (2, n) values that must not be negative."""
        n, state = self.n, step.state
        pressure, friction = step.traction[:n], step.traction[n:]
        first = np.where(state == OPEN, step.jump[:n], pressure)
        second = np.where((state == OPEN) | (self.mu == 0), 0.0, state * (step.jump[n:] - old_slip))
        cone = self.mu * pressure + np.array([friction, -friction])
        return np.where(state == STICK, cone, np.array([first, second]))

    def _close_gap(self, problem: Problem) -> Step:
        """Hold the faces far apart, then close that gap and follow the solution one change at a time.

        This is Lemke's method. The path starts from the only solution there is, and may turn back but
        never meets itself, so it cannot cycle, even where high friction allows several solutions.
        """
        n, none, old_slip = self.n, np.zeros(self.n), problem.jump[self.n :]
        spacer = self.stiffness[:, :n] @ (1.5 + np.sin(np.arange(n)) / 2)  # uneven, to avoid ties
        apart = self.problem(spacer, none)
        state = np.full(n, OPEN, np.int8)
        entered = None
        for _ in range(100 * n):
            step, unit = self.linear(problem, state), self.linear(apart, state)
            margin, slope = self._margins(step, old_slip), self._margins(unit, none)
            heading = -1.0 if entered is None else np.sign(slope[entered])
            shrinking = heading * slope < 0
            ends = np.full((2, n), np.inf)
            ends[shrinking] = -heading * margin[shrinking] / slope[shrinking]
            which, j = np.unravel_index(np.argmin(ends), ends.shape)
            if heading < 0 and ends[which, j] >= 0:
                return step
            if not np.isfinite(ends[which, j]):
                break
            state = state.copy()
            if state[j] == OPEN:
                slid = step.jump[n + j] - old_slip[j] + heading * ends[which, j] * unit.jump[n + j]
                state[j], entered = (BACKWARD if slid < 0 else FORWARD), (0, j)
            elif state[j] == STICK:
                state[j], entered = (BACKWARD if which else FORWARD), (1, j)
            elif which == 0:
                state[j], entered = OPEN, (0, j)
            else:
                state[j], entered = STICK, (int(state[j] == BACKWARD), j)
        raise ConvergenceError("No state of the crack faces satisfies contact and friction at one load step")
