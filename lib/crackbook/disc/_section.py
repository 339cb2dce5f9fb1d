"""The section of a disc: its full thickness as a piecewise-linear function of radius."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crackbook import _checks
from crackbook._checks import Array
from crackbook._errors import InputError

# Lengths that agree to this relative difference are taken to be equal.
_SAME = 1e-9


@dataclass(frozen=True)
class Disc:
    """An axisymmetric disc with a bore, symmetric about its mid-thickness.

    Parameters
    ----------
    radii
        At least two radii in metres, positive and strictly increasing, from the bore to the rim.
    thicknesses
        The full axial thickness in metres at each radius. It is linear in between.

    Examples
    --------
    >>> body = Disc([0.10, 0.15, 0.50], [0.12, 0.12, 0.04])
    >>> round(body.hub_height, 6), round(float(body.thickness(0.325)), 6)
    (0.05, 0.08)
    """

    radii: Sequence[float] | Array
    thicknesses: Sequence[float] | Array

    def __post_init__(self) -> None:
        order = "strictly increasing from bore to rim"
        r, h = _checks.curve("radii", self.radii, "thicknesses", self.thicknesses, order)
        if (h <= 0).any():
            raise InputError(f"thicknesses = {h}: must all be positive")
        object.__setattr__(self, "radii", tuple(r.tolist()))
        object.__setattr__(self, "thicknesses", tuple(h.tolist()))

    @classmethod
    def uniform(cls, bore_radius: float, rim_radius: float, thickness: float) -> "Disc":
        """A disc of constant thickness; all lengths in metres."""
        bore, rim = _checks.positive("bore_radius", bore_radius), _checks.positive("rim_radius", rim_radius)
        if rim <= bore:
            raise InputError(f"rim_radius = {rim:g}: must exceed bore_radius = {bore:g}")
        return cls((bore, rim), (_checks.positive("thickness", thickness),) * 2)

    @classmethod
    def from_zones(
        cls,
        bore_radius: float,
        rim_radius: float,
        hub_thickness: float,
        hub_height: float,
        web_height: float,
        web_thickness: float,
        taper_height: float,
        taper_angle: float,
        chords: int = 6,
    ) -> "Disc":
        """The four zones of Ghajar et al. (2015), Fig. 3 and Table 1; lengths in metres.

        Parameters
        ----------
        bore_radius, rim_radius
            The paper's Ri and Ro.
        hub_thickness, hub_height
            A and B: the thickness is A from the bore out to r1 = Ri + B.
        web_height, web_thickness
            C and D: the thickness follows a power of the radius, from A at r1 to D at r2 = r1 + C.
        taper_height, taper_angle
            E and alpha_d: over the next E each face closes in at this angle, in radians. From there to
            the rim the thickness is constant.
        chords
            The number of straight segments, equal in radial height, that stand for the power law.
        """
        bore, rim = _checks.positive("bore_radius", bore_radius), _checks.positive("rim_radius", rim_radius)
        hub = _checks.positive("hub_thickness", hub_thickness)
        web = _checks.positive("web_thickness", web_thickness)
        r1 = bore + _checks.positive("hub_height", hub_height)
        r2 = r1 + _checks.positive("web_height", web_height)
        r3 = r2 + _checks.positive("taper_height", taper_height)
        if r3 > rim * (1 + _SAME):
            raise InputError(f"rim_radius = {rim:g}: must reach the end of the tapered zone, at {r3:g}")
        angle, steepest = _checks.number("taper_angle", taper_angle), math.atan(web / (2 * (r3 - r2)))
        if not 0 <= angle < steepest:
            raise InputError(
                f"taper_angle = {angle:g}: must lie in [0, {steepest:.4g}) radians, "
                "or no thickness is left at the rim"
            )
        curved = np.linspace(r1, r2, _checks.integer("chords", chords) + 1)
        power = math.log(web / hub) / math.log(r2 / r1)
        outer = [r3, rim] if r3 < rim * (1 - _SAME) else [rim]
        last = web - 2 * (r3 - r2) * math.tan(angle)
        return cls([bore, *curved, *outer], [hub, *(hub * (curved / r1) ** power), *[last] * len(outer)])

    @property
    def bore_radius(self) -> float:
        """The inner radius, in metres."""
        return self.radii[0]

    @property
    def rim_radius(self) -> float:
        """The outer radius, in metres."""
        return self.radii[-1]

    @property
    def hub_thickness(self) -> float:
        """The thickness at the bore, in metres: the paper's A."""
        return self.thicknesses[0]

    @property
    def hub_height(self) -> float:
        """The radial height, in metres, over which the thickness stays that of the bore: the paper's B.

        It is rim minus bore radius for a uniform disc, and zero if the section tapers from the bore.
        """
        same = np.abs(np.divide(self.thicknesses, self.hub_thickness) - 1) <= _SAME
        last = same.size - 1 if same.all() else int(same.argmin()) - 1
        return self.radii[last] - self.bore_radius

    def thickness(self, radius: ArrayLike) -> Array:
        """The full thickness in metres at each radius between the bore and the rim."""
        r = _checks.finite_array("radius", radius)
        outside = (r < self.bore_radius * (1 - _SAME)) | (r > self.rim_radius * (1 + _SAME))
        if outside.any():
            raise InputError(
                f"radius = {r[outside].flat[0]:g}: must lie between the bore, {self.bore_radius:g}, "
                f"and the rim, {self.rim_radius:g}"
            )
        return np.interp(r, self.radii, self.thicknesses)


def check_disc(body: object) -> Disc:
    """`body` itself, if it is a Disc."""
    if not isinstance(body, Disc):
        raise InputError(f"body is a {type(body).__name__}: must be a Disc")
    return body
