"""The ranges of K that a mix of contacts gives one crack, without a refined pass for each.

Every contact is surveyed on a coarse grid. Those that do the most damage are then refined in turn, and the
others take their mean correction, until the error of the whole is within the tolerance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crackbook import _checks, life
from crackbook._checks import Array
from crackbook._errors import InputError
from crackbook.subsurface._crack import EllipticalCrack
from crackbook.subsurface._hertz import HertzContact
from crackbook.subsurface._touching import _grids, _pass
from crackbook.subsurface._touching._march import Marched

AHEAD, LEFT, BEHIND, RIGHT, LARGEST = range(5)  # the ends of the axes from phi = 0, and the whole front
_MIRRORED = [AHEAD, RIGHT, BEHIND, LEFT, LARGEST]
_MARGIN = 1.2  # a contact counts as damaging if it would be at this times its surveyed range


class Ranges(NamedTuple):
    """Equivalent ranges as [contact, point] in MPa m^0.5, and their relative error weighted by damage."""

    K: Array
    error: float


class Traffic:
    """Checked contacts with their shares, which add up to 1, and the law that they drive."""

    def __init__(
        self,
        crack: EllipticalCrack,
        contacts: HertzContact | Sequence[HertzContact],
        shares: ArrayLike | None,
        face_friction: float | None,
        law: life.BlockLaw,
    ) -> None:
        self.contacts = list(contacts) if isinstance(contacts, Sequence | np.ndarray) else [contacts]
        if not self.contacts:
            raise InputError("contact is empty: must be a HertzContact, or a list of them")
        for contact in self.contacts:
            self._friction = _pass.checked(crack, contact, face_friction)
        count = len(self.contacts)
        self.shares = _checks.shares(np.ones(count) if shares is None else shares, count)
        self.law = law

    def rates(self, K: Array) -> Array:
        """Growth in a mean pass at each point, in metres."""
        return self.shares @ self.law.rate(K)

    def ranges(self, crack: EllipticalCrack, centre: float, rtol: float, may_rest: bool = False) -> Ranges:
        """With the crack's centre at this y. If it `may_rest` and clearly does, the survey is enough."""
        # K is in proportion to the force on a given patch, and mirrored with the offset.
        keys = [replace(one, force=1.0, offset=abs(one.offset - centre)) for one in self.contacts]
        kinds = list(dict.fromkeys(key for key, share in zip(keys, self.shares, strict=True) if share))
        kind = np.array([kinds.index(key) if key in kinds else 0 for key in keys])
        forces = np.array([one.force for one in self.contacts]) * (self.shares > 0)
        mirrored = np.array([one.offset < centre for one in self.contacts])

        def of_contacts(unit: Array) -> Array:
            return forces[:, None] * np.where(mirrored[:, None], unit[kind][:, _MIRRORED], unit[kind])

        depth = crack.depth / crack._size
        rings = _pass.RINGS[(depth < 0.25) + (depth < 0.1)]
        survey = np.array([_points(_grids.on_best(crack, one, self._friction, rings, None)) for one in kinds])
        K = of_contacts(survey)
        damage = self.shares * self.law.rate(_MARGIN * K).sum(axis=1)
        if may_rest and not damage.any():
            return Ranges(K, 0.0)
        if not self.rates(K).any():  # whether it rests hangs on the highest range alone
            damage = 1.0 * (K[:, LARGEST] == K.max())
        weights = np.bincount(kind, damage, len(kinds)) / damage.sum()

        unit, waiting = survey.copy(), np.ones(len(kinds), bool)
        corrections, refined_error = [], 0.0
        for i in np.argsort(-weights, kind="stable"):
            result, own_error = _pass.refined(crack, kinds[i], self._friction, rtol)
            unit[i], waiting[i] = _points(result), False
            refined_error += weights[i] * own_error
            corrections.append(_strength(unit[i]) / _strength(survey[i]) - 1)
            count = len(corrections)
            doubt = np.std(corrections, ddof=1) / math.sqrt(count) if count > 1 else abs(corrections[0])
            known, unknown = refined_error / weights[~waiting].sum(), doubt * weights[waiting].sum()
            error = math.hypot(known, unknown)
            if error <= rtol or unknown <= known / 4:
                break
        unit[waiting] *= 1 + np.mean(corrections)
        return Ranges(of_contacts(unit), error)


def _points(result: Marched) -> Array:
    equivalent = result.ranges[3]
    return np.append(equivalent[:: equivalent.size // 4], equivalent.max())


def _strength(points: Array) -> float:
    """One number for a pass, weighted as a cubic law would."""
    return float(np.linalg.norm(points, 3)) + 1e-300
