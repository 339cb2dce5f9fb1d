"""The faces under one load, with sealed fluid held to given nodes: each pocket's pressure keeps its area."""

from functools import partial

import numpy as np
from scipy.linalg import lapack

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.rolling._touching._equalities import States
from crackbook.rolling._touching._friction import Interface, Problem, Step
from crackbook.rolling._touching._mesh import Mask

_BULKS = np.geomspace(1e2, 1e7, 20)  # stiffness of the fluid over its pocket's, in the safeguard's trials
_FILLED = 1e-8  # the error in the areas at which the safeguard's own solution will do
_MOST_TRIALS = 30


def runs(wet: Mask) -> list[slice]:
    """Each run of wet nodes, from the mouth inwards. The mouth's own node is never sealed in."""
    edges = [*((wet[1:] != wet[:-1]).nonzero()[0] + 1).tolist(), wet.size]
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=False)]


def _pressures(compliance: Array, missing: Array) -> Array:
    """Those that swell each cavity by the area that it lacks; zero where the fluid does not fill it."""
    if missing.size == 1:
        return np.maximum(missing / compliance[0], 0.0)
    pressures = lapack.dgesv(compliance, missing)[2]
    if pressures.min() >= 0:
        return pressures
    full = pressures > 0
    for _ in range(_MOST_TRIALS):
        pressures = np.zeros(missing.size)
        pressures[full] = np.linalg.solve(compliance[full][:, full], missing[full])
        wrong = np.where(full, pressures < 0, compliance @ pressures < missing)
        if not wrong.any():
            break
        full[np.argmax(wrong)] ^= True
    return np.maximum(pressures, 0.0)


class Pockets:
    """One pocket on each run of wet nodes.

    After `solve`, `pressures` holds theirs, and a row of `jumps` and `compliance` tells what a
    unit more in one pocket does to the faces and to the areas while no node changes its state.
    """

    def __init__(self, faces: Interface, wet: Mask, sizes: Array) -> None:
        self.faces, self.wet, self.runs = faces, wet, runs(wet)
        self.units = np.zeros((len(self.runs), 2 * faces.n))
        for unit, run in zip(self.units, self.runs, strict=True):
            unit[run] = 1.0
        self.members = self.units[:, : faces.n]
        self.weights = self.units * np.concatenate([sizes, sizes])
        self._known = b""

    def _linear(self, problem: Problem, areas: Array, state: States) -> Step:
        """Solve the equalities of these states, and of the areas."""
        equalities = self.faces.equalities
        if state.tobytes() != self._known:
            self.jumps = np.array([equalities.movement(unit, state) for unit in self.units])
            self.compliance, self._known = self.weights.dot(self.jumps.T), state.tobytes()
            # Pressure cannot swell a pocket that is held shut, and friction can even make it shrink one. A
            # trial pressure then serves to change the states.
            self._unyielding = [k for k in range(len(self.runs)) if self.compliance[k, k] <= 0]
            for k in self._unyielding:
                self.compliance[k, k] = (self.weights[k, : self.faces.n] / self.faces.spring).sum()
        dry = equalities.movement(problem.load, state)
        self.pressures = _pressures(self.compliance, areas - self.weights.dot(dry))
        load, movement = problem.load + self.pressures.dot(self.units), dry + self.pressures.dot(self.jumps)
        movement, traction = equalities.checked(load, movement, problem.tolerance)
        return Step(problem.jump + movement, traction, state)

    def _active_set(self, problem: Problem, areas: Array, guess: States) -> Step | None:
        step = self.faces.active_set(problem, guess, partial(self._linear, problem, areas))
        return None if self._unyielding and self.pressures[self._unyielding].any() else step

    def solve(self, problem: Problem, areas: Array, guess: States) -> Step:
        """The faces at the end of a step, with E' times these areas of fluid."""
        return self._active_set(problem, areas, guess) or self._safeguard(problem, areas, guess)

    def _safeguard(self, problem: Problem, areas: Array, state: States) -> Step:
        """Find the states with stiff springs for pockets, a problem that is sure to be solved.

        This is the augmented Lagrangian: each trial starts from the pressures that the last one found.
        """
        faces, old_slip = self.faces, problem.jump[self.faces.n :]
        load, step = problem.load + faces.stiffness @ problem.jump, self._linear(problem, areas, state)
        pressures, softness = self.pressures, np.abs(self.compliance.diagonal())
        for bulk in _BULKS[:, None] / softness:
            full = pressures + bulk * (areas - self.weights @ step.jump) > 0
            stiffness = faces.stiffness + self.units.T @ ((bulk * full)[:, None] * self.weights)
            pushed = load + (full * (pressures + bulk * areas)) @ self.units
            step = Interface(stiffness, faces.mu).solve(pushed, old_slip, step.state)
            if exact := self._active_set(problem, areas, step.state):
                return exact
            missing = areas - self.weights @ step.jump
            pressures = np.maximum(pressures + bulk * missing, 0.0) * full
            if (np.where(full, np.abs(missing), missing) <= _FILLED * areas).all() and pressures[full].all():
                self._linear(problem, areas, step.state)
                self.pressures = pressures
                return step
        raise ConvergenceError("No pressure holds the area of the trapped fluid")
