"""One pass on one grid: where to step, the march, and the ranges of K.

A step misses the slip that a node makes just before it sticks, so marching is first order in the step. Each
pass is therefore marched twice, with steps h and h / 2, and K is extrapolated to zero step.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.subsurface import _operator
from crackbook.subsurface._ellipse import Ellipse
from crackbook.subsurface._hertz import HertzContact, tabulated_drag
from crackbook.subsurface._touching._friction import Faces, State, periodic_spline

PHI = np.radians(np.arange(0, 360, 2.5))
MOST_STEPS = 5000

# The load's length scale is sqrt(gap (_OF_GAP gap + _OF_SIZE size)), at a gap from the patch's edge.
# Fitted to the steps that cracks from 0.02 to 5,000 sizes deep need: a large crack averages the load.
_OF_GAP, _OF_SIZE = 0.3, 0.55
_MOST_MISSED = 0.1  # of a peak between nodes. More than this is a corner that the envelope rounds off
_TOLERANCE = 1e-4  # of the equilibrium in a step, relative to the load
_ON_RIM = 1e-3  # and of the jump at the front, relative to its largest in the pass


class Marched(NamedTuple):
    """K as [moment, mode, angle] and `ranges` as [4, angle], in MPa m^0.5; and the positions asked for."""

    grid: Faces
    K: Array
    ranges: Array
    positions: Array
    moments: list[int]
    states: list[State]
    largest: float  # of the rim


class March:
    """The faces' state as the load goes from step to step. A `centred` load is symmetric in y."""

    def __init__(
        self, grid: Faces, friction: float | None, centred: bool = False, largest: float = 0.0
    ) -> None:
        self.grid, self.friction = grid, friction
        self.state = self._older = grid.unloaded()
        self._symmetries = (0, 2) if centred else (0, 1, 2, 3)
        self.largest = largest

    def trial(self, stress: Array, near: State | None = None) -> State:
        """The next state, without moving on to it."""
        last, older = self.state, self._older
        guess = near[:2] if near else (2 * last.jump - older.jump, 2 * last.traction - older.traction)
        on_rim = _ON_RIM * self.largest or math.inf
        return self.grid.solve(stress, self.friction, last, guess, _TOLERANCE, self._symmetries, on_rim)

    def step(self, stress: Array, near: State | None = None) -> State:
        self._older, self.state = self.state, self.trial(stress, near)
        self.largest = max(self.largest, np.abs(self.state.rim).max())
        return self.state


def march(
    crack: Ellipse,
    contact: HertzContact,
    friction: float | None,
    grid: Faces,
    positions: Array | None,
    density: float,
    largest: float = 0.0,
) -> Marched:
    """The pass on one grid. `largest` is that of a coarser pass, and saves iterations while K is small."""
    steps, shown = path(crack, contact, friction, density, positions)
    halves = np.interp(np.arange(2 * steps.size - 1) / 2, np.arange(steps.size), steps)
    coarse, fine = (March(grid, friction, contact.offset == 0, largest) for _ in range(2))
    rims, corrections, states, wanted = [], [], [], {2 * i for i in shown}
    for i, stress in enumerate(stresses(grid, crack, contact, halves)):
        rims.append(fine.step(stress).rim)
        if i % 2 == 0:
            has_history = bool(friction)
            corrections.append(rims[-1] - (coarse.step(stress, fine.state).rim if has_history else rims[-1]))
        if i in wanted:
            states.append(fine.state)

    # The half steps are corrected too, because the ranges come from peaks that can be narrow.
    rim, correction = np.array(rims), np.array(corrections)
    touching = rim[:, 2] == 0
    rim[::2] += correction
    rim[1::2] += (correction[1:] + correction[:-1]) / 2
    rim[:, 2] *= ~touching
    rim *= math.sqrt(crack._size)

    K = grid.K(rim, PHI)
    spans = ranges(K, crack.nu)
    a, c, depth, _ = grid.geometry
    spacing = np.hypot(a * np.sin(PHI), c * np.cos(PHI)) * 2 * np.pi / grid.theta.size
    sparse = np.clip(2 * spacing / depth - 1, 0.0, 1.0)  # from nodes half a depth apart to a whole one
    if sparse.any():
        factor = 1 + sparse * np.clip(
            _envelope(grid, rim) / (spans + 1e-300) - 1, -_MOST_MISSED, _MOST_MISSED
        )
        spans *= factor
        overlap = np.minimum(K[:, 0], 0.0)  # of free faces. It is no part of a range, so it keeps its value
        K *= np.minimum(factor[:3], 1.0)  # the same ripple overshoots too, and no moment may leave its range
        K[:, 0] = np.maximum(K[:, 0], 0.0) + overlap
    return Marched(grid, K, spans, steps[shown], [2 * i for i in shown], states, fine.largest)


def _envelope(grid: Faces, rim: Array) -> Array:
    """The ranges at the front's nodes, interpolated.

    Under a shallow crack's patch a peak of K runs along the front, narrower than the nodes' spacing. Every
    node meets it in turn, but no interpolation of a single moment holds it.
    """
    at_nodes = ranges(_operator.modes(grid.geometry, rim, grid.theta), grid.geometry.nu)
    squares = at_nodes**2  # these stay smooth where a mode changes its sign
    return np.sqrt(np.maximum(periodic_spline(grid.theta, squares, PHI), 0.0))


def stresses(grid: Faces, crack: Ellipse, contact: HertzContact, positions: Array) -> Iterator[Array]:
    """The stress at the nodes, for each position."""
    x, y = grid.x * crack._size, grid.y * crack._size
    return (np.array(contact._stress(x - position, y, crack.depth, tabulated_drag)) for position in positions)


def path(
    crack: Ellipse,
    contact: HertzContact,
    friction: float | None,
    density: float,
    positions: Array | None = None,
) -> tuple[Array, list[int]]:
    """Positions, `density` to each length scale of the load, and where `positions` are among them."""
    distance = math.hypot(crack.depth, max(abs(contact.offset) - contact.half_width - crack.c, 0.0))
    if positions is None:
        # Friction delays the peak of the slip to a distance that grows with the coefficient.
        scale = distance + 0.5 * min(contact.half_length, crack.a + distance)
        end = crack.a + contact.half_length + 2 * scale * (1 + (friction or 0.0) + abs(contact.friction))
    knots = np.array([-end, end]) if positions is None else positions
    table, scales = _length_scales(crack, contact, distance, float(np.abs(knots).max()))
    at_knots = np.interp(knots, table, scales)
    counts = np.maximum(np.ceil(density * np.abs(np.diff(at_knots))), 1).astype(int)
    if positions is None:
        counts += counts % 2  # so that the patch stands over the crack's centre once
    if counts.sum() > 2 * MOST_STEPS:
        raise ConvergenceError(f"The pass needs {counts.sum()} steps, and the limit is {2 * MOST_STEPS}")
    marks = np.concatenate([[0], np.cumsum(counts)])
    steps = np.interp(np.interp(np.arange(marks[-1] + 1), marks, at_knots), scales, table)
    steps[marks] = knots
    return steps, list(range(steps.size)) if positions is None else marks.tolist()


def _length_scales(crack: Ellipse, contact: HertzContact, distance: float, end: float) -> tuple[Array, Array]:
    """Positions out to `end` on both sides, and how many length scales each lies from the centre.

    The stress changes fastest below the patch's edge, over the distance from that edge to the crack. An edge
    that runs along the track hardly moves the stress at all.
    """
    length, width = contact.half_length, contact.half_width
    beside_crack = (np.linspace(-crack.c, crack.c, 33) - contact.offset) / width
    sine = np.clip(np.append(np.sin(np.linspace(-np.pi / 2, np.pi / 2, 33)), beside_crack), -1, 1)
    cosine = np.sqrt(1 - sine**2)
    facing = cosine / np.hypot(cosine, sine * length / width)
    y = np.abs(contact.offset + width * sine)
    chord = crack.a * np.sqrt(np.maximum(1 - (y / crack.c) ** 2, 0.0))
    aside = np.hypot(np.maximum(y - crack.c, 0.0), crack.depth)

    table, share = [0.0], 0.25  # of a length scale between entries
    while table[-1] <= end:
        gap = np.hypot(np.maximum(np.abs(length * cosine - table[-1]) - chord, 0.0), aside)
        edge = (facing / np.sqrt(gap * (_OF_GAP * gap + _OF_SIZE * crack._size))).max()
        whole_patch = 0.7 / math.hypot(table[-1], length + distance)
        table.append(table[-1] + share / math.hypot(edge, whole_patch))
    ahead = np.array(table)
    return np.append(-ahead[:0:-1], ahead), share * np.arange(1.0 - ahead.size, ahead.size)


def ranges(K: Array, nu: float) -> Array:
    """The three modes' ranges and the equivalent one, as [4, angle], from K[moment, mode, angle]."""
    cycle = np.concatenate([np.zeros((1, *K.shape[1:])), K])
    cycle[:, 0] = np.maximum(cycle[:, 0], 0.0)
    points = cycle.transpose(2, 0, 1) * np.array([1, 1, 1 / math.sqrt(1 - nu)])
    return np.vstack([np.ptp(cycle, axis=0), _longest_chords(points)])


def _longest_chords(points: Array) -> Array:
    """The largest distance within each set of points [set, point, coordinate]."""
    sets = np.arange(len(points))

    def distances(origin: Array) -> Array:
        offsets = points - origin[:, None]
        return np.sqrt(np.einsum("spi,spi->sp", offsets, offsets))

    one = points[sets, distances(points[:, 0]).argmax(axis=1)]
    other = points[sets, distances(one).argmax(axis=1)]
    longest, from_middle = np.linalg.norm(one - other, axis=1), distances((one + other) / 2)
    # A longer chord has an end outside the sphere on this one, and few points lie there.
    outside = (from_middle > (1 + 1e-9) * longest[:, None] / 2).sum(axis=1).max()
    for end in np.argsort(-from_middle, axis=1).T[:outside]:
        longest = np.maximum(longest, distances(points[sets, end]).max(axis=1))
    return longest
