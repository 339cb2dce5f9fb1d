"""Fluid sealed in a crack: pockets of constant area behind faces that have shut nearer the mouth.

The fluid is incompressible and carries no tension. It fills whatever is open to the mouth, at zero pressure.
Once sealed, each pocket has its own pressure, and enters any neighbouring contact that is weaker than that.
Shut faces are dry. Pockets that meet become one, and a pocket that is pinched becomes two. One that has
reached the last contact before the mouth leaks until that contact holds it again.

The fluid is quick beside the load, so a pocket can run the length of the crack while the load stands still.
The faces slip where it passes and stick again behind it, so the run is followed in short moves, each of them
in equilibrium.
"""

import math
from typing import NamedTuple

import numpy as np

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.rolling._touching._equalities import OPEN
from crackbook.rolling._touching._friction import Interface, Step
from crackbook.rolling._touching._mesh import Mask
from crackbook.rolling._touching._pockets import Pockets, runs

# A drip is taken to escape at once. A slow leak would otherwise be a train of them, each as small as a node.
_DRIP = 0.05  # of the pocket from whose outer end it is pinched off
_BALANCED = 1e-8  # a seal holds a pressure that exceeds its own by no more than this share
_PAST = 1.001  # a leak goes this far towards the shutting of a node, so that the node does shut
_LEAST_FALL = 1e-3  # of the pressure or the area in such a leak, so that rounding cannot stall it


class Move(NamedTuple):
    """The faces and the sealed fluid after one move."""

    step: Step
    content: Array  # E' times the area of sealed fluid at each node
    pressure: Array  # of the fluid at each node
    resting: bool = True  # False if the fluid has further to go under this load

    @classmethod
    def dry(cls, step: Step) -> "Move":
        """Faces with no fluid sealed in."""
        none = np.zeros(step.state.size)
        return cls(step, none, none)


def _leading(mask: Mask) -> int:
    """How many values are true before the first that is not."""
    return mask.size if mask.all() else int(mask.argmin())


class Sealed:
    """The fluid in one crack.

    A pocket of no more than the area `least` (times E') seeps away. In one move the edge of a pocket crosses
    one shut node, or the length `reach` if that is more. A pocket that has less than the share `minor` of the
    most fluid so far has no such limit.
    """

    def __init__(self, faces: Interface, sizes: Array, least: float, reach: float, minor: float) -> None:
        self.faces, self.sizes = faces, sizes
        self.least, self.reach, self.minor = least, reach, minor
        self._most_fluid = 0.0
        self._pockets = Pockets(faces, np.zeros(faces.n, bool), sizes)

    def mouth_shuts(self, load: Array, before: Move) -> bool:
        """Whether a step plainly shuts the mouth on fluid. That takes one solution, and `cut_off` many."""
        jump, _, state = before.step
        filled = _leading(state == OPEN)
        if before.content.any() or jump[1:filled] @ self.sizes[1:filled] <= self.least:
            return False
        problem = self.faces.problem(load, jump[self.faces.n :])
        return bool(self.faces.equalities.movement(problem.load, state)[0] < 0)

    def cut_off(self, before: Move, after: Step, expelled: float) -> tuple[Array | None, bool]:
        """If a step seals more fluid, the content with that added; and whether the step should be shorter.

        It should also if it drives out over the share `expelled` of the fluid: some may have been sealed in.
        """
        if before.step.state[0] != OPEN:
            return None, False
        filled = _leading((before.step.state == OPEN) & (before.content == 0))
        behind = slice(_leading(after.state == OPEN) + 1, filled)
        content = np.maximum(before.step.jump[:filled], 0) * self.sizes[:filled]
        area = content[behind].sum()
        if area <= self.least:
            return None, False
        if not (after.state[behind] == OPEN).any():
            # Faces that shut from the tip towards the mouth drive the fluid out ahead of them.
            return None, bool(area > expelled * content.sum())
        joined = before.content.copy()
        joined[behind] += content[behind]
        return joined, True

    def _reach(self, area: float) -> float:
        return self.reach if area >= self.minor * self._most_fluid else math.inf

    def _within_reach(self, pockets: Pockets, areas: Array, step: Step) -> Mask:
        """The nodes that the pockets may wet in this move."""
        along, near = np.cumsum(self.sizes * (step.state != OPEN)), np.zeros(self.faces.n, bool)
        for run, area in zip(pockets.runs, areas, strict=True):
            start = int(along.searchsorted(along[run.start - 1] - self._reach(area))) + 1
            stop = int(along.searchsorted(along[run.stop - 1] + self._reach(area), side="right"))
            near[min(start, run.start - 1) : max(stop, run.stop + 1)] = True
        return near

    def _entered(self, pockets: Pockets, step: Step, seal: int, allowed: Mask | None = None) -> list[int]:
        """The dry nodes behind the seal that are joined to a pocket by contact weaker than its pressure."""
        found = []
        for run, pressure in zip(pockets.runs, pockets.pressures, strict=True):
            for side in (range(run.start - 1, seal, -1), range(run.stop, self.faces.n)):
                for node in side:
                    weak = step.state[node] == OPEN or step.traction[node] < pressure
                    if pockets.wet[node] or not weak or (allowed is not None and not allowed[node]):
                        break
                    found.append(node)
        return found

    def _leak(self, pockets: Pockets, area: float, step: Step, seal: int) -> tuple[float, float]:
        """The loss of area at which the outer pocket's seal would hold, and the most for one move.

        A move ends when the pocket has shortened by its reach, or is pinched in two.
        """
        run, pressure, opening = pockets.runs[0], pockets.pressures[0], pockets.jumps[0]
        nodes = run.start + np.flatnonzero((step.state[run] == OPEN) & (opening[run] > 0))
        shuts = step.jump[nodes] / opening[nodes]  # the fall of pressure at which each node does
        order = np.argsort(shuts)
        far = shuts[order][np.cumsum(self.sizes[nodes][order]) >= self._reach(area)]
        pinches = shuts[1:-1][(shuts[1:-1] < shuts[:-2]) & (shuts[1:-1] < shuts[2:])]
        most = _PAST * np.concatenate([far, pinches]).min(initial=pressure)
        # A soft pocket can lose a tenth of its area for a thousandth of its pressure.
        least = _LEAST_FALL * min(pressure, area / pockets.compliance[0, 0])
        if step.state[seal] == OPEN:  # it must shut first
            fall = _PAST * step.jump[seal] / opening[seal] if opening[seal] > 0 else math.inf
            fall = max(fall, least)
        else:
            gaining = 1 - self.faces.stiffness[seal] @ opening
            fall = (pressure - step.traction[seal]) / gaining if gaining > 0 else math.inf
        return pockets.compliance[0, 0] * fall, pockets.compliance[0, 0] * max(most, least)

    def _kept(self, pockets: Pockets, areas: Array, step: Step) -> Array:
        """Share each pocket's fluid among its open nodes, less the parts that escape or seep away."""
        cavity = np.maximum(step.jump[: self.faces.n], 0) * self.sizes
        content = np.zeros(cavity.size)
        for run, area in zip(pockets.runs, areas, strict=True):
            own = np.zeros(cavity.size)
            own[run] = cavity[run] * (area / (cavity[run].sum() or 1.0))
            passed = 0.0
            for part in runs(own > 0):
                held = own[part].sum()
                passed += held
                if held > self.least and passed >= _DRIP * area:
                    content[part] = own[part]
        return content

    def move(self, load: Array, before: Step, content: Array) -> Move:
        """One move under `load`: spread the fluid as far as it may go, then leak what no seal holds."""
        n, wet, guess = self.faces.n, content > 0, before.state
        problem = self.faces.problem(load, before.jump[n:])
        self._most_fluid = max(self._most_fluid, content.sum())
        allowed: Mask | None = None
        spare: float | None = None  # the area that may still leak in this move
        for _ in range(2 * n):
            if not wet.any():
                return Move.dry(self.faces.solve(load, before.jump[n:], guess))
            if wet.tobytes() != self._pockets.wet.tobytes():
                self._pockets = Pockets(self.faces, wet, self.sizes)
            pockets, outer = self._pockets, self._pockets.runs[0]
            areas = pockets.members @ content
            step = pockets.solve(problem, areas, guess)
            guess, pressure = step.state, pockets.pressures[0]
            seal = _leading(step.state[: outer.start - 1] == OPEN)  # the shut node nearest the mouth, if any

            resting = not self._entered(pockets, step, seal)
            if not resting:
                allowed = self._within_reach(pockets, areas, step) if allowed is None else allowed
                if reached := self._entered(pockets, step, seal, allowed):
                    wet, guess = wet.copy(), guess.copy()
                    wet[reached], guess[reached] = True, OPEN
                    continue

            enough = (1 - _BALANCED) * pressure - problem.tolerance
            holds = step.state[seal] != OPEN and step.traction[seal] >= enough
            if holds or seal < outer.start - 1:
                break
            left = 0.0
            if pressure > problem.tolerance:
                needed, most = self._leak(pockets, areas[0], step, seal)
                spare = most if spare is None else spare
                if spare <= 0:
                    resting = False
                    break
                left, spare = areas[0] - min(needed, spare), spare - needed
            wet, content = wet.copy(), content.copy()
            wet[outer] = left > self.least
            content[outer] *= wet[outer] * left / areas[0]
        else:
            raise ConvergenceError("The trapped fluid finds no seal that holds it")
        return Move(step, self._kept(pockets, areas, step), pockets.pressures @ pockets.members, resting)
