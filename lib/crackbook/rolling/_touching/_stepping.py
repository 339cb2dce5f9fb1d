"""The faces as the load moves from one position to the next, in steps that trapped fluid may shorten."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.rolling._contact import Contact
from crackbook.rolling._touching._fluid import Move, Sealed
from crackbook.rolling._touching._friction import Interface, Step
from crackbook.rolling._touching._mesh import Mesh

Watch = Callable[[Step, Move, float], None]  # is shown every move, the faces before it, and the position

_HALVINGS = 9  # of the step in which a pocket is sealed, or the faces lurch
_NEAR_EXTREME = 0.1  # of the range of the tip's slip so far: from further off, a leap seldom passes it
_MOST_MOVES = 20  # of the fluid under one load, for each node; a run along the whole crack takes two
# The K that a pocket releases falls only as the sixth root of its area, so the model needs a least one. This
# is a film of 0.05 nm in a steel crack 1 mm long under 1 GPa, and its pocket spans a few nodes.
_THINNEST = 1e-5  # E' times the area, over the largest mean traction and the square of the crack's length


class Care(NamedTuple):
    """How closely trapped fluid is followed."""

    lurch: float  # halve a step in which the faces move by more than this share of the largest jump so far
    expelled: float  # or in which more than this share of the fluid is driven out
    bursts: int  # halvings of a step in which the fluid has further to go than one move
    leaps: int  # halvings of a step in which K_II may leap to an extreme between the positions
    reach: float  # of the crack's length: how far it may go in a move, if that is more than one node
    minor: float  # of the most fluid so far: a smaller pocket may go any distance

    def finer(self, factor: float) -> "Care":
        """For load steps that are shorter by this factor."""
        return self._replace(lurch=self.lurch / factor, reach=self.reach / factor)


# For K to 1%, even where friction is high.
EVERY_EVENT = Care(lurch=0.05, expelled=0.0, bursts=3, leaps=0, reach=0.0, minor=0.0)
# For growth, which checks itself to 3% over many passes.
MAIN_EVENTS = Care(lurch=math.inf, expelled=0.2, bursts=0, leaps=3, reach=0.05, minor=0.05)


class Stop(NamedTuple):
    """The faces at rest between two of the positions."""

    position: float
    move: Move


class Stepper:
    """Faces that trap no fluid, under the tractions `applied`: a row for each of the `positions`."""

    def __init__(self, mesh: Mesh, mu: float, positions: Array, applied: Array, watch: Watch | None) -> None:
        self.mesh, self.positions, self.applied, self.watch = mesh, positions, applied, watch
        self.faces = Interface(mesh.stiffness, mu)
        self.now = Move.dry(self.faces.at_rest())
        self.stops: dict[int, list[Stop]] = {}  # made on the latest way to position k

    def _dry(self, load: Array) -> Move:
        jump, _, state = self.now.step
        return Move.dry(self.faces.solve(load, jump[self.faces.n :], state))

    def _take(self, move: Move, position: float) -> None:
        if self.watch is not None:
            self.watch(self.now.step, move, position)
        self.now = move

    def advance(self, k: int) -> None:
        """Take the load on to position k."""
        self._take(self._dry(self.applied[k]), self.positions[k])

    def drain(self) -> None:
        """Let any sealed fluid seep out."""
        self.now = Move.dry(self.now.step)


class SealingStepper(Stepper):
    """Faces that trap fluid. The `loads` give the traction between the positions."""

    def __init__(
        self,
        mesh: Mesh,
        mu: float,
        positions: Array,
        applied: Array,
        watch: Watch | None,
        loads: Sequence[Contact],
        care: Care,
    ) -> None:
        super().__init__(mesh, mu, positions, applied, watch)
        self.loads, self.care = loads, care
        length, force = mesh.sizes.sum(), (np.abs(applied) @ np.tile(mesh.sizes, 2)).max()
        least = _THINNEST * force * length
        self.fluid = Sealed(self.faces, mesh.sizes, least, care.reach * length, care.minor)
        self._largest = 0.0
        self._least_slip, self._most_slip = 0.0, 0.0  # at the tip, so far

    def advance(self, k: int) -> None:
        """Take the load on to position k, and let the fluid come to rest there."""
        self.stops[k] = self._advance(self.applied[k], self.positions[max(k - 1, 0)], self.positions[k], 0)

    def _advance(self, load: Array, start: float, end: float, halved: int) -> list[Stop]:
        stops = []
        for _ in range(_MOST_MOVES * self.faces.n):
            move = self._try(load, halved if start != end else _HALVINGS)
            if move is None:
                middle = (start + end) / 2
                halfway = self.mesh.load(self.loads, np.array([middle]))[0]
                stops += [*self._advance(halfway, start, middle, halved + 1), Stop(middle, self.now)]
                start, halved = middle, halved + 1
                continue
            self._take(move, end)
            if move.resting:
                return stops
            start = end
        raise ConvergenceError("The trapped fluid does not come to rest")

    def _try(self, load: Array, halved: int) -> Move | None:
        """The next move, or None if the step should be halved once more."""
        now, divisible = self.now, halved < _HALVINGS
        if divisible and self.fluid.mouth_shuts(load, now):
            return None
        move = self.fluid.move(load, now.step, now.content) if now.content.any() else self._dry(load)
        joined, abrupt = self.fluid.cut_off(now, move.step, self.care.expelled)
        bursts = not move.resting and halved < self.care.bursts
        leaps = halved < self.care.leaps and self._leaps(move)
        if (self._lurches(move.step) or abrupt or bursts or leaps) and divisible:
            return None
        return move if joined is None else self.fluid.move(load, now.step, joined)

    def _leaps(self, move: Move) -> bool:
        """Whether a pocket reaches the tip, or runs, while the slip there is near an extreme.

        K_II then leaps, and falls back at once. Its range is lost unless a step ends just after the leap.
        """
        slip = self.now.step.jump[-1]
        self._least_slip, self._most_slip = min(self._least_slip, slip), max(self._most_slip, slip)
        arrives = move.content[-1] > 0 and not self.now.content[-1]
        if move.resting and not arrives:
            return False
        from_extreme = min(slip - self._least_slip, self._most_slip - slip)
        return bool(from_extreme <= _NEAR_EXTREME * (self._most_slip - self._least_slip))

    def _lurches(self, step: Step) -> bool:
        """Whether faces with a pocket move far in this step, as when a seal bursts or friction lets go."""
        if self.care.lurch == math.inf:
            return False
        self._largest = max(self._largest, np.abs(step.jump * self.mesh.as_K).max())
        moved = np.abs((step.jump - self.now.step.jump) * self.mesh.as_K).max()
        return bool(self.now.content.any() and moved > self.care.lurch * self._largest)
