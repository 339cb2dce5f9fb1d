"""The third coordinate: taking one plane of nodes from a solid, and noticing when that is needed."""

import numpy as np

from crackbook import _checks
from crackbook._checks import Array
from crackbook._errors import InputError, warn_validity

_ON_PLANE = 1e-4  # of the model's depth: listings print five digits
_SAME = 1e-5  # of a coordinate: what six printed digits leave open
_ALIKE = 1e-4  # of each column's span: layers that agree this well are one plane model
_PATCH = 2000  # points from which a cloud is judged to be a surface or a volume
_STEEP = 3.0  # rise over run between neighbours; cameras lose a surface at about half of this
_NEARLY = (
    0.1  # a node this much nearer to the plane than to any node in it shows that the plane cuts elements
)

Data = dict[str, Array]


def twins(x: Array, y: Array) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of points that share x and y."""
    mixed = x + np.pi * y
    if np.diff(np.sort(mixed)).all():  # several times faster than finding the order
        return np.empty(0, int), np.empty(0, int)
    order = np.argsort(mixed)
    same = np.flatnonzero((np.diff(x[order]) == 0) & (np.diff(y[order]) == 0))
    return order[same], order[same + 1]


def on_plane(file: str, data: Data, z: float) -> Data:
    """The rows at the height `z`, in metres."""
    z = _checks.number("z", z)
    if "z" not in data or np.isnan(data["z"]).all():
        raise InputError(f"z = {z:g}: {file} has no z coordinates")
    low, high = np.nanmin(data["z"]), np.nanmax(data["z"])
    distance = np.nan_to_num(np.abs(data["z"] - z), nan=np.inf)
    size = np.nan_to_num(np.fmax.reduce(data["x"]) - np.fmin.reduce(data["x"]))
    near = distance <= max(_ON_PLANE * max(high - low, abs(z)), 1e-9 * size)
    if not near.any():
        raise InputError(
            f"z = {z:g}: no node of {file} lies there; they span z = {low:g} to {high:g} m, and the nearest "
            f"is at {data['z'][distance.argmin()]:g} m"
        )
    a, b = twins(data["x"][near], data["y"][near])
    if (data["z"][near][a] != data["z"][near][b]).any():  # layers closer than the tolerance
        near = np.abs(data["z"] - data["z"][distance.argmin()]) <= _SAME * abs(z)
    _warn_if_cut(file, np.column_stack([data["x"], data["y"]]), distance, near)
    return {role: values[near] for role, values in data.items()}


def _warn_if_cut(file: str, points: Array, distance: Array, near: np.ndarray) -> None:
    from scipy.spatial import KDTree  # slow to import

    known = np.isfinite(points).all(axis=1)
    others = np.flatnonzero(known & ~near)
    others = others[np.argsort(distance[others], kind="stable")[: 3 * near.sum()]]
    beside = KDTree(points[known & near]).query(points[others])[0]
    layered = 2 * np.count_nonzero(beside < _NEARLY * distance[others]) >= near.sum()
    if not layered and np.count_nonzero(distance[others] < _NEARLY * beside) > near.sum():
        warn_validity(
            f"{file} seems not to be meshed on that plane: only {near.sum()} nodes happen to lie on it"
        )


def check_surface(file: str, data: Data, *, solid: bool, flat: bool) -> None:
    """Refuse points that fill a volume or, if they must be `flat`, that differ in z at all."""
    if "z" not in data or np.isnan(data["z"]).all():
        return
    x, y, z = data["x"], data["y"], data["z"]
    low, high = np.nanmin(z), np.nanmax(z)
    size = max(np.ptp(x), np.ptp(y))
    if high - low <= max(1e-6 * size, _SAME * abs(high)):
        return
    a, b = twins(x, y)
    if not (solid or flat or (np.abs(z[a] - z[b]) > 1e-6 * size).any()):
        return
    from scipy.spatial import KDTree  # slow to import

    # Layers that all repeat one of them are a plane model, which CalculiX writes out as a solid.
    values = np.column_stack([column for role, column in data.items() if role not in "xyz"])
    span = max(np.ptp(values, axis=0).max(), 1e-6 * np.abs(values).max())
    points = np.column_stack([x / (size or 1.0), y / (size or 1.0), values / (span or 1.0)])
    top = z >= high - _ON_PLANE * (high - low)
    if not a.size or np.isinf(KDTree(points[top]).query(points[~top], distance_upper_bound=_ALIKE)[0]).any():
        raise InputError(
            f"{file}: a solid model, with nodes from z = {low:g} to {high:g} m; choose one plane with z"
        )


def fills_volume(data: Data) -> bool:
    """For files without elements: whether neighbours in x and y often lie far apart in z."""
    if "z" not in data or len(data["z"]) < 10 or not np.ptp(data["z"]) > 0:
        return False
    from scipy.spatial import KDTree  # slow to import

    x, y, z = data["x"], data["y"], data["z"]
    patch = np.argpartition(np.abs(x - x[x.size // 2]) + np.abs(y - y[x.size // 2]), min(_PATCH, x.size - 1))[
        :_PATCH
    ]
    points = np.column_stack([x[patch], y[patch]])
    run, neighbour = (found[:, 0] for found in KDTree(points).query(points, k=[2]))
    return bool(
        np.mean(np.abs(z[patch] - z[patch][neighbour]) > _STEEP * run + _SAME * np.abs(z).max()) > 0.25
    )
