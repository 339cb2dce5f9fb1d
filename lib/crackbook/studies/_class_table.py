"""A user's table with a row for each class of pass: a wheel's traffic, or a bearing's duty cycle."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from crackbook import InputError, _units
from crackbook._checks import Array
from crackbook.fields import _columns
from crackbook.fields._table import read_table
from crackbook.fields._text import MAX_POINTS
from crackbook.fields._units import key, split_unit

KILONEWTONS = _units.Quantity("'kN', 'N' or 'lbf'", {"kn": 1.0, "n": 1e-3, "mn": 1e3, "lbf": 4.448222e-3})
MILLIMETRES = _units.Quantity(_units.LENGTH.examples, {k: 1e3 * v for k, v in _units.LENGTH.sizes.items()})
RPM = _units.Quantity(
    "'rpm', 'Hz' or 'rad/s'", {"rpm": 1.0, "rmin": 1.0, "1min": 1.0, "hz": 60.0, "rads": 30 / np.pi}
)
RATIO = _units.Quantity("'%', or none", {"": 1.0, "percent": 0.01})
_LABELS = ("step", "class", "row", "no", "number", "id", "index")  # numbers that only name a row
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


class Column(NamedTuple):
    """The usual headings, and the units. Shares are in proportion, so with None any unit serves."""

    headings: tuple[str, ...]
    units: _units.Quantity | None


class Classes(NamedTuple):
    """What a file holds."""

    file: str
    found: dict[str, Array]  # by role, in the role's unit
    unread: list[str]  # the other columns of numbers, which might have changed the answer
    listed: str  # all its columns, for a message


def _split(name: str, unit: str, columns: Mapping[str, Column]) -> tuple[str, str]:
    """A column's name and unit, where the unit may be joined on as in load_kN, or be the whole name."""
    stem, _, last = name.replace(" ", "_").rpartition("_")
    if not unit and last and any(c.units and _size(c.units, last) for c in columns.values()):
        return (stem, last) if stem else (name, "rpm" * (key(name) == "rpm"))
    return name, unit


def _size(units: _units.Quantity, unit: str) -> float | None:
    return units.size(unit.replace("%", "percent"))


def read(
    path: str, columns: Mapping[str, Column], harmless: tuple[str, ...] = (), max_rows: int = MAX_POINTS
) -> Classes:
    """The columns that the file has. Those with a `harmless` heading are left out without remark."""
    hints = [heading for column in columns.values() for heading in column.headings]
    table = read_table(path, hints, max_rows=max_rows, numeric=True)
    headings = zip(table.names, table.units, strict=True)
    names, units = zip(*(_split(name, unit, columns) for name, unit in headings), strict=True)
    found, places = {}, set()
    for role, column in columns.items():
        if (place := _columns.locate(table.name, names, role, column.headings, {})) is None:
            continue
        size = _size(column.units, units[place]) if column.units else 1.0
        if column.units and size is None:
            marked = f"is marked {units[place]!r}" if units[place] else "has no unit"
            raise InputError(
                f"{table.name}: a column {marked}: state the unit of {table.names[place]!r}, such as "
                f"{column.units.examples}"
            )
        values = table.numbers([place])[:, 0]
        if (lost := ~np.isfinite(values)).any():
            cause = f"a value is missing: {names[place]} holds {values[lost][0]}"
            raise table.error_at(int(lost.argmax()), cause)
        found[role] = values * (size or 1.0)
        places.add(place)
    if not names[0]:
        places.add(0)  # an exported row index; a column without a name elsewhere may be data
    quiet = {key(name) for name in _LABELS + harmless}
    others = [k for k, name in enumerate(names) if k not in places and key(split_unit(name)[0]) not in quiet]
    rows = [row.cells for row in table.records()]
    unread = [table.names[k] for k in others if any(_NUMBER.fullmatch(cells[k]) for cells in rows)]
    return Classes(table.name, found, unread, _columns.listed(table.names))
