"""Which grid and which steps a pass gets, for a given number of nodes."""

import math

import numpy as np

from crackbook._checks import Array
from crackbook.subsurface._crack import EllipticalCrack
from crackbook.subsurface._hertz import HertzContact
from crackbook.subsurface._touching import _march
from crackbook.subsurface._touching._chords import Chords, X, Y
from crackbook.subsurface._touching._rings import Rings

_MOST_RINGS = 10  # a coarser grid has no nodes to spare across the chords
_DEEP = 1.0  # sizes. Deeper down the stress is smooth, and the rings are the quicker to set up

# These balance the errors of the step and of the two directions, on random cracks and contacts.
_STEPS_PER_RING = 0.43  # in one length scale of the load
_MOST_PER_RING, _IN_A_PASS = 0.6, 12  # on chords: in one length scale, and in the whole pass
_ALONG_TRACK = 1.2  # every node meets the edge that crosses the track, so that direction counts for more
_LEAST_FACING = 0.5  # a patch that only grazes the crack still moves the slip along it
_LEAST_RATIO, _RATIO_POWER, _MOST_RATIO = 2.2, 0.75, 12.0  # of chords to the nodes on one


def on_rings(
    crack: EllipticalCrack,
    contact: HertzContact,
    friction: float | None,
    rings: int,
    positions: Array | None,
    largest: float = 0.0,
) -> _march.Marched:
    grid = Rings(crack._solver.geometry, rings, moving=True)
    return _march.march(crack, contact, friction, grid, positions, _STEPS_PER_RING * rings, largest)


def on_best(
    crack: EllipticalCrack,
    contact: HertzContact,
    friction: float | None,
    rings: int,
    positions: Array | None,
    largest: float = 0.0,
) -> _march.Marched:
    """The pass on the grid that suits it, with as many nodes as these rings have."""
    if rings <= _MOST_RINGS or crack.depth >= _DEEP * crack._size:
        return on_rings(crack, contact, friction, rings, positions, largest)
    axis, ratio = _shape(crack, contact)
    along, across = (2 * round(rings * math.sqrt(ratio) ** power) for power in (1, -1))
    grid = Chords(crack._solver.geometry, axis, along, across)
    length_scales = _march.path(crack, contact, friction, 1.0)[0].size
    density = rings * min(_IN_A_PASS / length_scales, _MOST_PER_RING)
    return _march.march(crack, contact, friction, grid, positions, density, largest)


def _shape(crack: EllipticalCrack, contact: HertzContact) -> tuple[int, float]:
    """The axis that needs more nodes, and by what ratio: the slip changes fastest across the patch's edge."""
    low, high = np.clip((np.array([-crack.c, crack.c]) - contact.offset) / contact.half_width, -1, 1)
    sine = np.linspace(low, high, 65)  # the part of the edge that runs over the crack
    normal = np.array([np.sqrt(1 - sine**2) / contact.half_length, np.abs(sine) / contact.half_width])
    facing_x, facing_y = (normal / np.hypot(*normal)).max(axis=1)
    needs = np.array([_ALONG_TRACK * crack.a * max(facing_x, _LEAST_FACING), crack.c * facing_y])
    ratio = _LEAST_RATIO * (needs.max() / needs.min()) ** _RATIO_POWER
    return (X if needs[X] > needs[Y] else Y), min(ratio, _MOST_RATIO)
