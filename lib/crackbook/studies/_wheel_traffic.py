"""The wheel's traffic in the subsurface-crack study: one load, lists of them, or a table in a file."""

from typing import NamedTuple

import numpy as np

from crackbook import InputError, Material, _checks, subsurface
from crackbook._checks import Array
from crackbook._errors import warn_validity
from crackbook.book import Inputs
from crackbook.studies import _class_table
from crackbook.studies._class_table import KILONEWTONS, MILLIMETRES, RATIO, Column


class _Column(NamedTuple):
    listed: str  # the parameter that lists it
    single: str | None  # the one that gives it for all rows
    filed: Column


_OFFSETS = ("offset", "lateral offset", "lateral position")
_COLUMNS = {
    "load_kN": _Column(
        "traffic_loads_kN", "wheel_load_kN", Column(("load", "wheel load", "force"), KILONEWTONS)
    ),
    "offset_mm": _Column("traffic_offsets_mm", "offset_mm", Column(_OFFSETS, MILLIMETRES)),
    "traction": _Column(
        "traffic_tractions", "traction_coefficient", Column(("traction", "traction coefficient"), RATIO)
    ),
    "share": _Column("traffic_shares", None, Column(("share", "count", "passes", "fraction"), None)),
}
NAMES = (*(column.listed for column in _COLUMNS.values()), "traffic_file")


def prepare(inputs: Inputs) -> None:
    """A list or a file takes the place of the single value."""
    inputs.ignore(["wheel_load_kN", *NAMES[:-1]], "traffic_file gives the traffic", when=inputs.traffic_file)
    for column in _COLUMNS.values():
        if column.single:
            inputs.ignore([column.single], f"{column.listed} is given", when=inputs.gave(column.listed))


def table(inputs: Inputs) -> dict[str, Array]:
    """load_kN, offset_mm, traction and share for each kind of pass. The shares add up to 1."""
    if inputs.traffic_file:
        found = _read(inputs.traffic_file)
    else:
        found = {role: np.atleast_1d(_checks.finite_array(column.listed, inputs.get(column.listed)))
                 for role, column in _COLUMNS.items() if inputs.get(column.listed) is not None}  # fmt: skip
    count = max((values.size for values in found.values()), default=1)
    for role, column in _COLUMNS.items():
        name = "traffic_file" if inputs.traffic_file else column.listed
        if role not in found:
            name = column.single or name
            found[role] = np.array([_checks.number(name, inputs.get(name)) if column.single else 1.0])
        elif column.single:
            inputs.ignore([column.single], f"{name} gives it")
        if found[role].size not in (1, count) or not count:
            raise InputError(
                f"{name} has {found[role].size} values: give one, or one for each of {count} rows"
            )
        if role == "load_kN":
            _checks.positive(name, found[role].min())
    found = {role: np.resize(found[role], count) for role in _COLUMNS}
    return found | {"share": _checks.shares(found["share"], count)}


def _read(path: str) -> dict[str, Array]:
    columns = {role: column.filed for role, column in _COLUMNS.items()}
    read = _class_table.read(path, columns, harmless=("speed",))  # the life is a distance
    usual = "needs the columns 'load (kN)' and 'share', and may have 'offset (mm)' and 'traction'"
    if not {"load_kN", "share"} <= read.found.keys():
        raise InputError(f"{read.file}: a table of traffic {usual}; {read.listed}")
    if read.unread:
        unread = ", ".join(map(repr, read.unread))
        warn_validity(f"{read.file}: {unread} not used. A table of traffic {usual}")
    return read.found


def contacts(inputs: Inputs, traffic: dict[str, Array], factor: float = 1.0) -> list[subsurface.HertzContact]:
    """The contact of each row, with a factor on its load."""
    radii = [
        _checks.positive(name, inputs.get(name)) / 1e3 for name in ("wheel_radius_mm", "transverse_radius_mm")
    ]
    steel = Material(1e3 * _checks.positive("youngs_modulus_GPa", inputs.youngs_modulus_GPa), inputs.nu)
    return [
        subsurface.HertzContact.from_radii(
            factor * load / 1e3, radii[0], radii[1], steel, friction=drag, offset=y / 1e3
        )
        for load, y, drag in zip(traffic["load_kN"], traffic["offset_mm"], traffic["traction"], strict=True)
    ]
