"""How much the crack changes the contact that loads it.

Slip lets the surface above the crack give way, which spreads the pressure. By reciprocity the surface's extra
deflection is the work of the jump against the stress of a unit force. The contact is solved again on a grid
of cells with that deflection in the gap, in turn with the faces, at every position of a pass. Only
differences between two solutions on the same grids are used, so most of the error of the grids cancels.

All displacements here are multiplied by the cracked body's E / (1 - nu^2), so no modulus appears.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.special import elliprd

from crackbook import _checks
from crackbook._checks import Array
from crackbook._errors import ConvergenceError
from crackbook.subsurface._crack import EllipticalCrack
from crackbook.subsurface._hertz import HertzContact
from crackbook.subsurface._touching import _march, _pass
from crackbook.subsurface._touching._rings import Rings

_CELLS = 22  # along each side of the window
_WINDOW = 1.35  # semi-axes of the patch


class PressureEffect(NamedTuple):
    """Relative changes when the crack is allowed to alter the contact's pressure."""

    #: Of the largest equivalent range. If it is positive, `roll` is too low by this much.
    delta_K_eq: float
    #: Of the contact's peak pressure, where in the pass it departs furthest from Hertz's.
    peak_pressure: float


def pressure_effect(
    crack: EllipticalCrack, contact: HertzContact, face_friction: float, stiffness_ratio: float = 1.0
) -> PressureEffect:
    """Estimate the error of `roll` from taking the contact's pressure as unchanged by the crack.

    A pass is solved on a coarse grid with and without the coupling. The change in the range is good to
    about 0.005.

    Parameters
    ----------
    crack, contact, face_friction
        As in `roll`.
    stiffness_ratio
        E / (1 - nu^2) of the other body over that of the cracked one; ``math.inf`` if it is rigid.
    """
    _pass.checked(crack, contact, face_friction)
    friction = _checks.non_negative("face_friction", face_friction)
    compliance = 1 + 1 / _checks.positive("stiffness_ratio", stiffness_ratio, infinite=True)
    crack._check_range()
    return coupled(crack, contact, friction, compliance, rings=12 if crack._size < 3 * crack.depth else 16)


def coupled(
    crack: EllipticalCrack, contact: HertzContact, friction: float, compliance: float, rings: int
) -> PressureEffect:
    """`compliance` is that of both bodies over that of the cracked one."""
    grid, size, surface = Rings(crack._solver.geometry, rings), crack._size, Surface(contact)
    hertz = surface.forces(surface.gap, contact.force)
    # Point forces stand for the cells and the nodes, which holds only at a depth beyond their spacing.
    depth = max(crack.depth, 0.7 * max(surface.cell), 0.7 * size * math.pi / (2 * rings))
    plain, linked = _march.March(grid, friction), _march.March(grid, friction)
    positions = _march.path(crack, contact, friction, 4)[0]
    change, largest, peaks, rims = np.zeros(hertz.size), 0.0, [], []
    for position, stress in zip(positions, _march.stresses(grid, crack, contact, positions), strict=True):
        dx = (size * grid.x.reshape(-1, 1) - position) - surface.x
        kernel = point_force(dx, size * grid.y.reshape(-1, 1) - surface.y, depth)
        dragged = (kernel * (1 + contact.friction * dx / depth)).reshape(-1, hertz.size)
        kernel, state = kernel.reshape(-1, hertz.size), None
        for _ in range(100):
            load = stress + (dragged @ change).reshape(stress.shape)
            state = linked.trial(load, state)
            deflection = 4 * size**3 * (state.jump * grid.area).ravel() @ kernel
            correction = surface.forces(surface.gap + deflection / compliance, contact.force) - hertz - change
            change += 0.7 * correction
            if np.abs(correction).max() < min(max(0.02 * largest, 1e-5), 5e-4) * hertz.max():
                break
        else:
            raise ConvergenceError("The crack changes the contact's pressure too much for it to be estimated")
        largest = max(largest, np.abs(change).max() / hertz.max())
        peaks.append(float((hertz + change).max() / hertz.max() - 1))
        rims.append([plain.step(stress).rim, linked.step(load, state).rim])
    K = grid.K(np.swapaxes(rims, 0, 1), _march.PHI)
    before, after = (_march.ranges(history, crack.nu)[3].max() for history in K)
    return PressureEffect(float(after / before - 1) if before else 0.0, max(peaks, key=abs))


def point_force(x: Array, y: Array, depth: float) -> Array:
    """Boussinesq's (szx, szy, szz) under a unit force at the origin, with z up."""
    squared = x * x + y * y + depth**2
    radial = 1.5 / math.pi * depth**2 / (squared * squared * np.sqrt(squared))
    return np.array([x * radial, y * radial, -depth * radial])


class Surface:
    """Cells of uniform pressure round the patch, with the gap for which Hertz's pressure is the answer."""

    def __init__(self, contact: HertzContact) -> None:
        a, b = contact.half_length, contact.half_width
        centres = _WINDOW * (2 * np.arange(_CELLS) + 1 - _CELLS) / _CELLS
        x, y = (part.ravel() for part in np.meshgrid(a * centres, b * centres))
        self.x, self.y, self.cell = (
            x,
            y + contact.offset,
            (2 * _WINDOW * a / _CELLS, 2 * _WINDOW * b / _CELLS),
        )
        self.gap = (x * x * elliprd(0, b * b, a * a) + y * y * elliprd(0, a * a, b * b)) * contact.force
        self.gap /= 2 * math.pi
        self._touching = (x / a) ** 2 + (y / b) ** 2 < 1

        self._compliance = np.zeros((x.size, x.size))  # Love's rectangle, per unit force
        for i, j in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            u, v = x - x[:, None] + i * self.cell[0] / 2, y - y[:, None] + j * self.cell[1] / 2
            self._compliance += i * j * (u * np.arcsinh(v / np.abs(u)) + v * np.arcsinh(u / np.abs(v)))
        self._compliance /= math.pi * self.cell[0] * self.cell[1]

    def forces(self, gap: Array, total: float) -> Array:
        """The force on each cell that shuts the gap where it is positive, and leaves it open elsewhere."""
        for _ in range(100):
            on = self._touching
            matrix = self._compliance[np.ix_(on, on)]
            per_approach, from_gap = solve(matrix, np.c_[np.ones(on.sum()), gap[on]], assume_a="pos").T
            approach = (total + from_gap.sum()) / per_approach.sum()
            forces = np.zeros(gap.size)
            forces[on] = approach * per_approach - from_gap
            self._touching = np.where(on, forces > 0, gap + self._compliance @ forces < approach)
            if (self._touching == on).all():
                return forces
        raise ConvergenceError("The contact on the surface did not settle")
