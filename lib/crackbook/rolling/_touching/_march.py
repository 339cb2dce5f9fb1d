"""The path of an edge crack whose faces touch: straight on in shear, or turning in opening mode."""

import math
from collections.abc import Callable
from dataclasses import dataclass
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
_LOCATED = 0.004  # of the crack's size: the longest step in which the mode may change or the path swerve
_SECANTS = 2  # trials at a switch of mode before bisection takes over, since the rates may jump there


class Point(NamedTuple):
    shape: Shape
    cycle: Cycle
    mode: str

    def drive(self, mode: str) -> tuple[float, float]:
        """K and the rate in one mode."""
        c = self.cycle
        return (c.delta_K_II, c.shear_rate) if mode == "shear" else (c.K_theta, c.opening_rate)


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

        The last, small correction is not solved again. Gives up if `guess` misses by more than `sharpest`.
        """
        tried: list[tuple[float, Point]] = []
        turn, low, high = float(np.clip(guess, -0.5, 0.5)), -0.8, 0.8
        for _ in range(6):
            point = self.visit(start.extended(step, kink, turn / step))
            miss = point.cycle.kink
            if not tried and abs(miss) > sharpest:
                return point
            if tried and point.cycle.K_theta and turn != tried[-1][0]:
                self.gain = float(np.clip((tried[-1][1].cycle.kink - miss) / (turn - tried[-1][0]), 0.5, 10))
            tried.append((turn, point))
            if point.mode != "opening":
                break
            if abs(miss) < _CORRECTED / max(self.fineness, 1.0):
                aimed = start.extended(step, kink, (turn + miss / self.gain) / step)
                return Point(aimed, point.cycle._replace(kink=0.0), point.mode)
            low, high = (turn, high) if miss > 0 else (low, turn)
            turn += miss / self.gain
            if not low < turn < high:
                turn = (low + high) / 2
        return min((point for _, point in tried), key=lambda p: (p.mode == "arrest", abs(p.cycle.kink)))

    def march(self, shape: Shape) -> list[Point]:
        points = [self.visit(shape)]
        bracket: _Bracket | None = None
        step, switches = math.inf, 0
        swerved, sense = False, 0.0  # whether the last step was a swerve; the sign of any so far
        for _ in range(_MAX_STEPS):
            here = points[-1]
            length, left = here.shape.length, self.final_length - here.shape.length
            if here.mode not in _MODES:
                return points
            if left <= 1e-9 * length:
                return [*points[:-1], here._replace(mode="final_length")]
            depth = -here.shape.vertices[-1].imag
            size = min(length, 10 * depth) / self.fineness
            branches = here.mode == "opening" and (len(points) == 1 or points[-2].mode != "opening")
            rise = max(-math.sin(here.shape.tip_angle - 0.4 * (here.mode == "opening")), 1e-9)
            step = min(step, 0.2 * size, 0.45 * depth / rise)
            if branches:
                step = min(0.005 * size, 0.2 * depth)
            if bracket:
                step = min(step, bracket.step(here, _LOCATED * size / 2))
                bracket = bracket._replace(trials=bracket.trials + 1)
            step = left if left <= step else min(step, left / 2)
            if here.mode == "shear":
                there = self.visit(here.shape.extended(step, 0.0, 0.0))
            elif branches:
                there = self.turn(here.shape, step, here.cycle.kink, 0.0)
            else:
                bend = here.shape.curvatures[-1] * min(step, here.shape.lengths[-1])
                guess = bend * (not swerved) + here.cycle.kink / self.gain
                there = self.turn(here.shape, step, 0.0, guess, _SWERVE)
                if there.mode == "opening" and abs(there.cycle.kink) > _SWERVE:
                    if step > _LOCATED * size:
                        bracket = _Bracket(there, 0)
                        continue
                    if sense * there.cycle.kink >= 0:  # otherwise the path ends here
                        there = self.turn(here.shape, step, 0.0, guess + there.cycle.kink)

            K, new_K = here.drive(here.mode)[0], there.drive(here.mode)[0]
            change = abs(math.log(new_K / K)) if new_K else 1.0
            if here.drive(here.mode)[1] > 100 * min(point.drive(point.mode)[1] for point in points):
                change /= 3  # what is left of the life hardly counts
            effort = self.fineness * max(change / 0.12, abs(there.shape.curvatures[-1] * step) / 0.12)
            if there.mode != here.mode and not branches and step > _LOCATED * size:
                # Little life is left near the surface, so a pit needs no bisection.
                if there.mode != "surface":
                    bracket = _Bracket(there, bracket.trials if bracket else 0)
                    continue
            elif effort > 2 and not branches and step > 0.01 * size:
                step /= min(effort, 4)
                continue
            turned = there.shape.curvatures[-1] * step + there.cycle.kink
            swerved = here.mode == there.mode == "opening" and not branches and abs(turned) > _SWERVE
            switches += there.mode != here.mode
            if switches > _MAX_SWITCHES or (swerved and sense * turned < 0):
                return [*points[:-1], here._replace(mode="validity")]
            points.append(there)
            sense = math.copysign(1.0, turned) if swerved else sense
            if bracket and (there.mode != here.mode or swerved or not bracket.lies_ahead(there)):
                bracket = None
            step = max(step * min(1 / max(effort, 1e-9), 3.0), 0.008 * size)
        raise ConvergenceError(
            f"The path is not finished after {_MAX_STEPS} steps, at a length of {points[-1].shape.length:.3g}"
        )
