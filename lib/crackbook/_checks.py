"""Argument checks. Each returns the cleaned value or raises InputError naming the argument."""

import math
import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from crackbook._errors import InputError

Array = NDArray[np.float64]
_T = TypeVar("_T")


def _real(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "iuf":
        raise InputError(f"{name} = {reprlib.repr(value)}: must be real and numeric")
    return array.astype(float, copy=False)


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """One real number: never NaN, and finite unless `infinite`."""
    array = _real(name, value)
    if array.ndim:
        raise InputError(f"{name} has shape {array.shape}: must be a single number")
    result = float(array)
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} = {result}: must be a {'' if infinite else 'finite '}number")
    return result


def positive(name: str, value: Any, *, infinite: bool = False) -> float:
    """One number above zero."""
    result = number(name, value, infinite=infinite)
    if result <= 0:
        raise InputError(f"{name} = {result:g}: must be positive")
    return result


def non_negative(name: str, value: Any) -> float:
    """One finite number, zero or more."""
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} = {result:g}: must be zero or positive")
    return result


def integer(name: str, value: Any, minimum: int = 1) -> int:
    """One whole number, at least `minimum`."""
    result = number(name, value)
    if result != int(result) or result < minimum:
        raise InputError(f"{name} = {result:g}: must be a whole number, at least {minimum}")
    return int(result)


def poisson(value: Any) -> float:
    """Poisson's ratio, in (-1, 0.5]."""
    result = number("nu", value)
    if not -1 < result <= 0.5:
        raise InputError(f"nu = {result:g}: must lie in (-1, 0.5]")
    return result


def finite_array(name: str, value: Any) -> Array:
    """A float array of any shape, free of NaN and infinity. It may share memory with `value`."""
    array = _real(name, value)
    finite = np.isfinite(array)
    if not finite.all():
        raise InputError(f"{name} holds {array[~finite].flat[0]}: every value must be finite")
    return array


def curve(x_name: str, x: Any, y_name: str, y: Any, order: str = "increasing") -> tuple[Array, Array]:
    """At least two finite points of a curve, whose x is positive and increasing; `order` words that."""
    xs, ys = finite_array(x_name, x), finite_array(y_name, y)
    if xs.ndim != 1 or xs.size < 2 or ys.shape != xs.shape:
        raise InputError(
            f"{x_name} has shape {xs.shape} and {y_name} {ys.shape}: give two lists of equal length, "
            "with at least two points"
        )
    if xs[0] <= 0 or (np.diff(xs) <= 0).any():
        raise InputError(f"{x_name} = {xs}: must be positive and {order}")
    return xs, ys


def shares(value: Any, count: int) -> Array:
    """`count` weights, none negative and not all zero, scaled to add up to 1."""
    weights = finite_array("shares", value)
    if weights.shape != (count,):
        raise InputError(f"shares has shape {weights.shape}: give one share for each of the {count} loads")
    if weights.min() < 0 or not weights.any():
        raise InputError(f"shares = {weights}: none may be negative, and their sum must be above zero")
    weights = weights / weights.max()  # so that the sum cannot overflow
    return weights / weights.sum()


def points(x: Any, y: Any) -> tuple[Array, Array]:
    """Finite coordinates, broadcast to one shape."""
    xs, ys = finite_array("x", x), finite_array("y", y)
    try:
        xs, ys = np.broadcast_arrays(xs, ys)
    except ValueError:
        raise InputError(f"x has shape {xs.shape} and y {ys.shape}: they must match") from None
    return xs, ys


def choice(name: str, value: _T, allowed: Collection[Any]) -> _T:
    """One of the `allowed` options."""
    if isinstance(value, np.ndarray) or value not in list(allowed):
        raise InputError(f"{name} = {reprlib.repr(value)}: must be one of {', '.join(map(repr, allowed))}")
    return value
