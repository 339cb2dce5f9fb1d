"""A wheel's pass on a chosen grid, and the stored runs that are too long for a page."""

import json
import math
from typing import Any

from numpy.typing import ArrayLike

from crackbook import _checks, _files
from crackbook.subsurface import EllipticalCrack, HertzContact, Pass
from crackbook.subsurface._touching import _grids, _pass

__all__ = ["on_grid", "stored"]


def on_grid(
    crack: EllipticalCrack,
    contact: HertzContact,
    face_friction: float | None,
    rings: int,
    positions: ArrayLike | None = None,
) -> Pass:
    """As `subsurface.roll`, on one grid of 4 rings^2 nodes. With no estimate, the error is infinite."""
    friction = _pass.checked(crack, contact, face_friction)
    stops = None if positions is None else _checks.finite_array("positions", positions).ravel()
    result = _grids.on_rings(crack, contact, friction, _checks.integer("rings", rings, 3), stops)
    return _pass.as_pass(crack, result, math.inf)


def stored(name: str) -> dict[str, Any]:
    """The results from cutde ("cutde") or of the random cases ("sweep"), with the commands that made them."""
    _checks.choice("name", name, ("cutde", "sweep"))
    return json.loads(_files.data_path("computed", f"subsurface_contact_{name}.json").read_text())
