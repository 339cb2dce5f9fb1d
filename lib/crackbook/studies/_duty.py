"""The duty cycle of the rolling-life study: classes of load and speed, and the share of each."""

from typing import NamedTuple

import numpy as np

from crackbook import InputError, _checks
from crackbook._checks import Array
from crackbook.book import Inputs
from crackbook.studies import _class_table
from crackbook.studies._class_table import KILONEWTONS, RATIO, RPM, Column

LISTED = ("duty_load_factors", "duty_radial_loads_kN", "duty_speeds_rpm", "duty_shares")
_MAX_CLASSES = 200  # each costs a pass at every length
_COLUMNS = {
    "duty_load_factors": Column(("factor", "load_factor"), RATIO),
    "duty_radial_loads_kN": Column(("load", "radial_load", "Fr", "force"), KILONEWTONS),
    "duty_speeds_rpm": Column(("speed", "n", "rpm"), RPM),
    "duty_shares": Column(("share", "time", "time_share", "fraction", "percent", "duration", "hours"), None),
}


class Duty(NamedTuple):
    """Classes of passes. Without a duty cycle there is one."""

    levels: Array  # factors on the load
    shares: Array  # of the passes, adding up to 1
    speed_rpm: float | None  # the mean over time
    radial_kN: float | None  # the load at level 1, if the duty gives loads and not factors


def prepare(inputs: Inputs, bearing: bool) -> None:
    """Settle which inputs a duty cycle replaces. Which columns a file has is known only once it is read."""
    inputs.usual(duty_radial_loads_kN=(0.003, 3000))
    inputs.ignore(LISTED, "duty_file gives the duty cycle", when=inputs.duty_file)
    inputs.ignore(["duty_radial_loads_kN"], "source is contacts", when=not bearing)
    _replace_inputs(inputs, {name: inputs.get(name) for name in LISTED})


def _replace_inputs(inputs: Inputs, given: dict) -> None:
    for own, name in (("radial_load_kN", "duty_radial_loads_kN"), ("speed_rpm", "duty_speeds_rpm")):
        inputs.ignore([own], "the duty cycle gives it", when=given.get(name) is not None)


def _filed(path: str) -> dict[str, Array]:
    table = _class_table.read(path, _COLUMNS, max_rows=_MAX_CLASSES)
    if table.unread:  # such as an axial load, which would change the answer
        raise InputError(
            f"{table.file}: a duty cycle has only load (or factor), speed and share, beside any columns of "
            f"text; {table.listed}"
        )
    return table.found


def read(inputs: Inputs) -> Duty:
    """The duty cycle. With speeds the shares are of the time, and without them of the passes."""
    given = {
        name: _checks.finite_array(name, inputs.get(name)) for name in LISTED if inputs.get(name) is not None
    }
    if inputs.duty_file:
        given = _filed(inputs.duty_file)
        _replace_inputs(inputs, given)
    elif not given:
        return Duty(np.ones(1), np.ones(1), inputs.get("speed_rpm"), None)
    factors, loads, speeds, shares = (given.get(name) for name in LISTED)
    levels = loads if factors is None else factors
    if levels is None or shares is None or (factors is not None and loads is not None):
        raise InputError(
            "A duty cycle needs duty_shares, and duty_load_factors or duty_radial_loads_kN, not both"
        )
    if loads is not None and inputs.get("source") != "bearing":
        raise InputError("duty_file gives radial loads, but source is contacts: give a column of factors")
    for name, values in given.items():
        if values.shape != levels.shape or not 0 < values.size <= _MAX_CLASSES:
            raise InputError(
                f"{name} has {values.size} values: give one for each class, at most {_MAX_CLASSES}"
            )
        if values.min() < 0 or not values.any():
            raise InputError(f"{name} = {values}: none may be negative, and not all zero")
    shares, speed = shares / shares.sum(), inputs.get("speed_rpm")
    if speeds is not None:
        speed = float(shares @ speeds)
        shares = shares * speeds
    if not (shares * levels).any():
        raise InputError("The duty cycle has no class with a load, a speed and a share above zero")
    occurs = shares > 0
    radial = None if loads is None else float(loads[occurs].max())
    return Duty(levels[occurs] / (radial or 1.0), shares[occurs] / shares.sum(), speed, radial)
