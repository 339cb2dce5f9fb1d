"""The linear equations that hold while no node of the faces changes its state.

From one solution to the next only a few nodes change, each of them two rows of the matrix. So the inverse is
kept, and corrected for those rows (Woodbury's formula): that costs n^2, where factorising anew costs n^3.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from crackbook._checks import Array

States = NDArray[np.int8]
OPEN, STICK, FORWARD, BACKWARD = 2, 0, 1, -1  # a slipping state is the sign of the slip rate

_FEW_ROWS = 4  # BLAS repacks the inverse to multiply a matrix by it, which takes as long as this many rows


class Equalities:
    """An open node carries no traction. A shut one keeps its gap, and its slip or else Coulomb's law."""

    def __init__(self, stiffness: Array, mu: float) -> None:
        self.stiffness, self.n = stiffness, len(stiffness) // 2
        self._drag_of = np.array([0.0, mu, 0.0, -mu])  # indexed by the state
        self._spring = np.diag(stiffness)  # gives the rows of held nodes the size of the others
        self._partner = np.tile(np.arange(self.n), 2)  # the gap of the same node
        self._start_afresh()

    def _start_afresh(self) -> None:
        """With every node stuck the matrix is diagonal."""
        self._state = np.full(self.n, STICK, np.int8)
        self._free, self._drag = np.zeros(2 * self.n), np.zeros(2 * self.n)
        self._inverse = np.diag(1 / self._spring).T

    def _change_to(self, state: States) -> None:
        n, K = self.n, self.stiffness
        opened = state == OPEN
        rows = np.concatenate([opened != self._free[:n], state != self._state]).nonzero()[0]
        self._free[:n], self._free[n:], self._drag[n:] = opened, state != STICK, self._drag_of[state]
        new = self._free[rows, None] * K[rows] + self._drag[rows, None] * K[rows - n]
        diagonal = np.arange(0, new.size, 2 * n) + rows
        new.reshape(-1)[diagonal] += (1 - self._free[rows]) * self._spring[rows]
        product = new @ self._inverse if rows.size > _FEW_ROWS else (new[:, None] @ self._inverse)[:, 0]
        pivot = product[:, rows]
        product.reshape(-1)[diagonal] -= 1
        columns = self._inverse[:, rows] @ lapack.dgesv(pivot, np.eye(rows.size), overwrite_a=True)[2]
        self._inverse = blas.dgemm(
            -1.0, columns, product.T, 1.0, self._inverse, trans_b=True, overwrite_c=True
        )
        self._state = state

    def _unbalanced(self, traction: Array) -> Array:
        """What each equation makes of a traction."""
        return self._free * traction + self._drag * traction[self._partner]

    def movement(self, load: Array, state: States) -> Array:
        """The change of jump with which faces in these states take up `load`."""
        if state.tobytes() != self._state.tobytes():
            self._change_to(state)
        return self._free * self._inverse.dot(self._unbalanced(load))

    def checked(self, load: Array, movement: Array, allowed: float) -> tuple[Array, Array]:
        """A movement in the latest states and its contact traction, with no more error in that than allowed.

        The corrections gather rounding. Solving again for the error removes it, or else a fresh start does.
        """
        state = self._state
        for fresh in (False, True):
            traction = self.stiffness.dot(movement) - load
            if np.abs(self._unbalanced(traction)).max() <= allowed:
                return movement, traction
            if fresh:
                self._start_afresh()
            movement = self.movement(load, state) if fresh else movement - self.movement(traction, state)
        return movement, self.stiffness.dot(movement) - load
