"""Nodes along a crack whose faces may touch, and the steps of the load across it.

The jump across the faces is linear between nodes, and contact is enforced at the nodes. The grading is much
milder than the linear solver's: the edges of contact and of slip move along the whole crack.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.rolling import _contact
from crackbook.rolling._contact import Complex, Contact
from crackbook.rolling._shape import Shape
from crackbook.rolling._touching import _energy

Mask = NDArray[np.bool_]
MAX_NODES = 1500
_STEP = 0.1  # of the distance from the crack to the nearest edge of a contact
_POINT = 0.002  # of the length, as a point load's width: friction keeps the slip that it makes at the lip
_LIP = 1e-4  # of the scale at the mouth: ten times this would lose 1% of the area that is sealed in
_LIP_REACH = 500  # times the lip: there the usual grading takes over
_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes from the mouth to the last one before the tip."""

    s: Array
    sizes: Array  # the length of crack that each node stands for
    nodes: Complex  # with the tip
    tangent: Complex
    stiffness: Array  # from E' (gaps, slips) to the tractions that hold them
    tip_factor: float  # K = tip_factor E' jump at the last node
    as_K: Array  # weights on the jumps, so that the tip counts as much as the mouth

    def load(self, loads: Sequence[Contact], positions: Array) -> Array:
        """(sigma_nn, sigma_nt) of the uncracked body, averaged about each node; a row for each position."""
        chord = np.diff(self.nodes)
        force = np.zeros((positions.size, self.nodes.size), complex)
        for u in _GAUSS:
            traction = _contact.traction(loads, positions, self.nodes[:-1] + u * chord, chord / np.abs(chord))
            share = traction.T * chord / 2
            force[:, :-1] += (1 - u) * share
            force[:, 1:] += u * share
        mean = force[:, :-1] / (self.tangent * self.sizes)
        return np.hstack([mean.real, -mean.imag])


def _arc_lengths(shape: Shape, mouth_scale: float, refine: float, seals: bool) -> Array:
    """The nodes and the tip. A corner lies between two close nodes, so that each has one normal."""
    length = shape.length
    corners = shape.joints[1:-1][np.abs(shape.turns) > 0.02]
    breaks = np.concatenate([[0.0], corners, [length]])
    spans = np.diff(breaks)
    near_mouth = 0.05 * min(mouth_scale, spans[0]) * np.sin(shape.angles[0])
    near_tip = 0.02 * min(spans[-1], -3 * shape.vertices[-1].imag)
    near_corner = 0.01 * np.minimum(spans[1:], spans[:-1])
    edges = np.linspace(0, np.pi / 2, 2001)
    middle = (edges[1:] + edges[:-1]) / 2
    pieces = []
    for start, end in zip(breaks[:-1], breaks[1:], strict=True):
        s = start + (end - start) * np.sin(middle) ** 2
        depth, ahead, aside = -shape.at(s)[0].imag, length - s, np.abs(s[:, None] - corners)
        density = 20 / length + 3 / np.sqrt(ahead * (ahead + near_tip)) + 3 / (depth + near_mouth)
        density += (1.5 / np.sqrt(aside * (aside + near_corner))).max(axis=1, initial=0.0)
        if seals:
            lip = _LIP * min(mouth_scale, spans[0])
            density += 3 / (s + lip) / (1 + s / (_LIP_REACH * lip))
        density += 6 * np.abs(shape.curvatures[np.searchsorted(shape.joints[1:-1], s)])
        u = np.append(0, np.cumsum(density * np.sin(2 * middle))) * (end - start) * edges[1] * refine
        first, last = 0.25 * (start > 0), 0.25 * (end < length)
        count = int(np.ceil(u[-1]))
        at = np.interp((first + np.arange(count + 1)) * (u[-1] / (first + count + last)), u, edges)
        pieces.append(start + (end - start) * np.sin(at) ** 2)
    return np.concatenate(pieces)


def _tip_factor(s: Array) -> float:
    """K over the jump at the last node, from Griffith's crack on the same nodes and their mirror image."""
    n = s.size - 1
    line = np.concatenate([-s[:0:-1], s]) / s[-1]
    normal = _energy.stiffness(line + 0j, np.ones(2 * n, complex), surface=False)[1 : 2 * n, 1 : 2 * n]
    return float(np.sqrt(np.pi / s[-1]) / np.linalg.solve(normal, (line[2:] - line[:-2]) / 2)[-1])


def build(shape: Shape, mouth_scale: float, refine: float = 1.0, seals: bool = False) -> Mesh:
    """The mesh for loads that vary over `mouth_scale` at the mouth; `refine` multiplies its density.

    If the mouth `seals` fluid in, it gets more nodes: the crack empties until the very first of them shuts.
    """
    s = _arc_lengths(shape, max(mouth_scale, 1e-5 * shape.length), refine, seals)
    if s.size > MAX_NODES:
        raise ConvergenceError(
            f"The crack needs {s.size} contact nodes and the limit is {MAX_NODES}: it runs too close to the "
            "surface, has too many corners, or refine is too large"
        )
    nodes, tangent = shape.at(s)
    lengths = np.abs(np.diff(nodes))
    sizes = (lengths + np.append(0, lengths[:-1])) / 2
    stiffness = _energy.stiffness(nodes / shape.length, tangent[:-1]) / np.tile(sizes, 2)[:, None]
    as_K = np.tile(1 / np.sqrt(shape.length - s[:-1]), 2)
    return Mesh(s[:-1], sizes, nodes, tangent[:-1], stiffness, _tip_factor(s), as_K)


def steps(shape: Shape, loads: Sequence[Contact], positions: Array, refine: float) -> tuple[Array, Mask]:
    """The positions with more put between them where friction needs it, and a mask of the given ones."""
    outline = shape.at(np.linspace(0, shape.length, 17))[0]
    smallest = 0.2 * min(shape.length, min(load.half_width or _POINT * shape.length for load in loads))
    edges = np.unique([load.offset + side * load.half_width for load in loads for side in (-1, 1)])
    given = np.ones(positions.size, bool)
    while True:
        middle = (positions[1:] + positions[:-1]) / 2
        scale = np.full(middle.size, np.inf)
        for edge in edges:
            scale = np.minimum(scale, np.abs(middle[:, None] + edge - outline).min(axis=1))
        stride = np.abs(np.diff(positions))
        long = stride * refine > _STEP * np.maximum(scale, smallest)
        split = np.flatnonzero(long & (stride > 1e-13 * np.abs(middle)))
        if not split.size:
            return positions, given
        positions, given = np.insert(positions, split + 1, middle[split]), np.insert(given, split + 1, False)
