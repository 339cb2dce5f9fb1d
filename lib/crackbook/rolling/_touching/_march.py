"""The path of an edge crack whose faces touch: straight on in shear, or turning in opening mode."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crackbook._errors import ConvergenceError
from crackbook.rolling._shape import Shape
from crackbook.rolling._touching._cycle import Cycle

_LIGAMENT = 0.1  # of the greatest depth: a rising tip this near the surface has made a pit
_MAX_STEPS = 200
_MAX_SWITCHES = 5
_MODES = ("shear", "opening")
_SWERVE = 0.3  # radians: a turn this sudden means that another load position has taken control
_CORRECTED = 0.06  # radians: K_theta is stationary in the direction, and a miss this small costs 0.2% of it
_FAR_FROM_SHEAR = 2.5  # times that miss will do while shear, which is not stationary, has under half the rate
_LOCATED = 0.004  # of the crack's size: the longest step in which the mode may change or a zigzag begin
_SHORT = 0.01  # of that size: such a step may hold any change of K, or a swerve, which hardly moves the tip
_PER_STEP = 0.12  # the change of ln K, or the turn in radians, that a step aims at
_LEAST_IN_SHEAR, _LEAST_IN_OPENING = 0.02, 0.008  # of the size: the steps with which growth resumes
_CLEAR = 0.02  # of the length: the stride after a swerve. Nearer than this, the two peaks of K still tie
_ZIGZAG = 0.05  # of the length: a swerve that is reversed within this was the start of the zigzag
_SECANTS = 2  # trials at a switch of mode before bisection takes over, since the rates may jump there


class Point(NamedTuple):
    shape: Shape
    cycle: Cycle
    mode: str

    def drive(self, mode: str) -> tuple[float, float]:
        """K and the rate in one mode."""
        c = self.cycle
        return (c.delta_K_II, c.shear_rate) if mode == "shear" else (c.K_theta, c.opening_rate)

    @property
    def turned(self) -> float:
        """The anticlockwise turn of the last step, in radians."""
        return float(self.shape.curvatures[-1] * self.shape.lengths[-1])

    def aimed(self, turn: float) -> "Point":
        """With the last step turned further by this much, which is taken to leave no kink."""
        curvatures = np.append(self.shape.curvatures[:-1], (self.turned + turn) / self.shape.lengths[-1])
        return Point(replace(self.shape, curvatures=curvatures), self.cycle._replace(kink=0.0), self.mode)


def _ended(points: list[Point], reason: str) -> list[Point]:
    return [*points[:-1], points[-1]._replace(mode=reason)]


class _Swerve(NamedTuple):
    point: int  # the index of the one that it led to
    turn: float


class _Bracket(NamedTuple):
    """A point that a step has overshot to: before it the mode changes, or the path swerves."""

    beyond: Point
    trials: int  # made in it so far

    def step(self, here: Point, shortest: float) -> float:
        """The next step from `here` towards the change."""
        room = self.beyond.shape.length - here.shape.length
        rates = np.array([[p.cycle.opening_rate, p.cycle.shear_rate] for p in (here, self.beyond)])
        if self.trials < _SECANTS and rates.all() and {here.mode, self.beyond.mode} == set(_MODES):
            near, far = np.log(rates[:, 0] / rates[:, 1])
            # Stop just short, so that the shortest step then crosses it.
            return max(room * near / (near - far) - shortest / 2, shortest)
        return max(room / 2, shortest)

    def lies_ahead(self, here: Point) -> bool:
        """Whether the change is still to come. What looked like a swerve may prove to be a steady bend."""
        room = self.beyond.shape.length - here.shape.length
        if room <= 0 or self.beyond.mode != here.mode:
            return room > 0
        heading = here.shape.tip_angle - here.shape.curvatures[-1] * min(room, here.shape.lengths[-1])
        return bool(abs(self.beyond.shape.tip_angle - self.beyond.cycle.kink - heading) > _SWERVE / 2)


@dataclass
class March:
    """One march along the path, at one fineness."""

    cycle_of: Callable[[Shape, float], Cycle]
    final_length: float
    toughness: float
    fineness: float
    gain: float = 1.0  # fall of the kink angle per radian that the last step turns
    measured: bool = False  # whether that is known from two trials; only then is a larger correction trusted

    def visit(self, shape: Shape) -> Point:
        cycle = self.cycle_of(shape, self.fineness)
        depth = -shape.at(shape.outline())[0].imag
        if cycle.K_theta >= self.toughness:
            mode = "toughness"
        elif depth[-1] <= _LIGAMENT * depth.max():
            mode = "surface"
        elif not (cycle.opening_rate or cycle.shear_rate):
            mode = "arrest"
        else:
            mode = _MODES[cycle.opening_rate > cycle.shear_rate]
        return Point(shape, cycle, mode)

    def turn(self, start: Shape, step: float, kink: float, guess: float, sharpest: float = math.inf) -> Point:
        """Add the arc at whose end K_II is zero at the governing position, by the secant method.

        The last, small correction is not solved again. Gives up if a trial misses by more than `sharpest`.
        """
        tried: list[tuple[float, Point]] = []
        turn, low, high = float(np.clip(guess, -0.5, 0.5)), -0.8, 0.8
        for _ in range(6):
            point = self.visit(start.extended(step, kink, turn / step))
            miss = point.cycle.kink
            if abs(miss) > sharpest:
                return point
            if tried and point.cycle.K_theta and turn != tried[-1][0]:
                self.gain = float(np.clip((tried[-1][1].cycle.kink - miss) / (turn - tried[-1][0]), 0.5, 10))
                self.measured = True
            tried.append((turn, point))
            if point.mode != "opening":
                break
            plain = self.measured and not kink and point.cycle.shear_rate < point.cycle.opening_rate / 2
            slack = _FAR_FROM_SHEAR if plain else 1.0
            if abs(miss) < slack * _CORRECTED / max(self.fineness, 1.0):
                return point.aimed(miss / self.gain)
            low, high = (turn, high) if miss > 0 else (low, turn)
            turn += miss / self.gain
            if not low < turn < high:
                turn = (low + high) / 2
        return min((point for _, point in tried), key=lambda p: (p.mode == "arrest", abs(p.cycle.kink)))

    def size(self, here: Point) -> float:
        """The length by which steps are measured."""
        return min(here.shape.length, -10 * here.shape.vertices[-1].imag) / self.fineness

    def limited(self, step: float, here: Point, branches: bool, bracket: _Bracket | None) -> float:
        """The step, cut so that it stays in the body, locates a change, and ends at the final length."""
        size, depth = self.size(here), -here.shape.vertices[-1].imag
        rise = max(-math.sin(here.shape.tip_angle - 0.4 * (here.mode == "opening")), 1e-9)
        step = min(0.005 * size, 0.2 * depth) if branches else min(step, 0.2 * size, 0.45 * depth / rise)
        if bracket:
            step = min(step, bracket.step(here, _LOCATED * size / 2))
        left = self.final_length - here.shape.length
        return left if left <= step else min(step, left / 2)

    def trial(self, here: Point, step: float, branches: bool, swerved: bool) -> Point:
        """The end of one step. If another load position governs there, its kink is left to the caller."""
        if here.mode == "shear":
            return self.visit(here.shape.extended(step, 0.0, 0.0))
        if branches:
            return self.turn(here.shape, step, here.cycle.kink, 0.0)
        bend = 0.0 if swerved else here.shape.curvatures[-1] * min(step, here.shape.lengths[-1])
        return self.turn(here.shape, step, 0.0, bend + here.cycle.kink / self.gain, _SWERVE)

    def effort(self, points: list[Point], there: Point) -> float:
        """The change of K or of direction in the step to `there`, over what one step should bring."""
        here = points[-1]
        (K, rate), new_K = here.drive(here.mode), there.drive(here.mode)[0]
        change = abs(math.log(new_K / K)) if new_K else 1.0
        if rate > 100 * min(point.drive(point.mode)[1] for point in points):
            change /= 3  # what is left of the life hardly counts
        return self.fineness * max(change, abs(there.turned)) / _PER_STEP

    def march(self, shape: Shape) -> list[Point]:
        """The points of the path. The mode of the last is the reason to stop."""
        points = [self.visit(shape)]
        bracket: _Bracket | None = None
        step, switches = math.inf, 0
        swerve = _Swerve(0, 0.0)  # the latest
        for _ in range(_MAX_STEPS):
            here = points[-1]
            length, size = here.shape.length, self.size(here)
            if here.mode not in _MODES:
                return points
            if self.final_length - length <= 1e-9 * length:
                return _ended(points, "final_length")
            branches = here.mode == "opening" and (len(points) == 1 or points[-2].mode != "opening")
            step = self.limited(step, here, branches, bracket)
            if bracket:
                bracket = bracket._replace(trials=bracket.trials + 1)
            there = self.trial(here, step, branches, swerved=swerve.point == len(points) - 1)

            steers = here.mode == there.mode == "opening" and not branches
            if steers and abs(there.cycle.kink) > _SWERVE:
                reverses = swerve.turn * there.cycle.kink < 0
                if reverses and length < (1 + _ZIGZAG) * points[swerve.point].shape.length:
                    return _ended(points[: swerve.point], "validity")
                if step > (_LOCATED if reverses else _SHORT) * size:
                    bracket = _Bracket(there, 0)
                    continue
                if reverses:
                    return _ended(points, "validity")
                # Solving again at the tie could hand control back. The next step corrects this aim.
                there = there.aimed(there.cycle.kink)

            effort = self.effort(points, there)
            if there.mode != here.mode and not branches and step > _LOCATED * size:
                # Little life is left near the surface, so a pit needs no bisection.
                if there.mode != "surface":
                    bracket = _Bracket(there, bracket.trials if bracket else 0)
                    continue
            elif effort > 2 and not branches and step > _SHORT * size:
                step /= min(effort, 4)
                continue

            turned = there.turned + there.cycle.kink
            swerved = steers and abs(turned) > _SWERVE
            switches += there.mode != here.mode
            if switches > _MAX_SWITCHES or (swerved and swerve.turn * turned < 0):
                return _ended(points, "validity")
            points.append(there)
            if bracket and (there.mode != here.mode or swerved or not bracket.lies_ahead(there)):
                bracket = None
            if swerved:
                swerve, step = _Swerve(len(points) - 1, turned), _CLEAR * length
            else:
                least = _LEAST_IN_SHEAR if there.mode == "shear" else _LEAST_IN_OPENING
                step = max(step * min(1 / max(effort, 1e-9), 3.0), least * size)
        raise ConvergenceError(
            f"The path is not finished after {_MAX_STEPS} steps, at a length of {points[-1].shape.length:.3g}"
        )
