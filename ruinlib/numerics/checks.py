"""Checks on arguments, whose errors name the argument and the remedy."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .limits import MOST_DIMENSIONS, MOST_GRID_VALUES, check_limit, check_memory

# NumPy would turn a date or a time span into a count of its ticks, be they days or nanoseconds.
TIME_TYPES = (np.datetime64, np.timedelta64, date, time, timedelta)
# A function that broadcasts holds some 3 to 30 floats for each value of its result.
FLOATS_PER_GRID_VALUE = 6


def _parts(value: Any) -> Iterator[Any]:
    """The arrays in the argument, at any depth, and one single value of each type.

    They are looked at one by one, because joining them into one array loses masks and units.
    """
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        value = np.asanyarray(value)
        if value.dtype.names:
            yield from (part for field in value.dtype.names for part in _parts(value[field]))
            return
        yield value
        items = value.ravel().tolist() if value.dtype == object else []
    elif isinstance(value, Sequence) and not isinstance(value, str | bytes | range):
        items = value
    else:
        yield value
        return
    for kind, example in dict(zip(map(type, items), items, strict=True)).items():
        if np.isscalar(example) or not hasattr(example, "__len__"):
            yield example
        elif kind in (list, tuple):  # Many short rows are quicker to search as one long one.
            yield from _parts([entry for row in items if type(row) is kind for entry in row])
        else:
            yield from (part for item in items if type(item) is kind for part in _parts(item))


def check_unmasked(name: str, value: Any) -> None:
    """Refuse masked values, since NumPy would use the numbers that lie under the mask."""
    if any(map(np.ma.is_masked, _parts(value))):
        raise ValueError(
            f"{name} has masked values: leave them out with .compressed(), or replace them with "
            ".filled(value)."
        )


def check_plain(name: str, value: Any) -> None:
    """Refuse what NumPy would misread as numbers: dates, time spans and missing values."""
    if isinstance(value, float | int) or (
        type(value) is np.ndarray and value.dtype.kind in "fiubc"
    ):
        return  # The usual arguments take no time.
    check_unmasked(name, value)
    for part in _parts(value):
        kind = part.dtype.type if isinstance(part, np.ndarray) else type(part)
        if issubclass(kind, TIME_TYPES):
            raise TypeError(
                f"{name} must be a number or an array of numbers, not dates or time spans: divide "
                "a span by your unit of time, as in (end - start) / np.timedelta64(365, 'D')."
            )
        if kind.__name__ == "NAType":  # pandas.NA, known by its name since pandas is optional
            raise ValueError(f"{name} contains NA: remove or replace the missing values.")


def float_array(name: str, value: Any) -> Array:
    """The argument as an array of floats, which may be NaN."""
    check_plain(name, value)
    # A range, or a broadcast view, may stand for more numbers than it has taken memory for.
    if isinstance(value, range):
        check_memory((value.stop - value.start) // value.step, f"values of {name}", "pass fewer")
    elif isinstance(value, np.ndarray):
        check_memory(value.size, f"values of {name}", "pass fewer")
    try:
        # NumPy would turn None into NaN, parse a string, and drop an imaginary part.
        if value is None or np.asarray(value).dtype.kind in "USc":
            raise TypeError
        return np.asarray(value, dtype=float)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float: the limit is 1.8e+308.") from None
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}.") from None


def real_array(
    name: str, value: ArrayLike, *, low: float = -np.inf, high: float = np.inf, finite: bool = False
) -> Array:
    """The argument as an array of floats in [low, high], with no NaN."""
    array = float_array(name, value)
    if np.isnan(array).any():
        raise ValueError(f"{name} contains NaN: remove or replace the missing values.")
    if finite and np.isinf(array).any():
        raise ValueError(f"{name} must be finite.")
    outside = array[(array < low) | (array > high)]
    if outside.size:
        allowed = f"{low:g} or more" if high == np.inf else f"between {low:g} and {high:g}"
        # Every digit is shown, since a value may be outside by a rounding error alone.
        given = repr(float(outside[0])).removesuffix(".0")
        raise ValueError(f"{name} must be {allowed}, not {given}.")
    return array


def real_number(name: str, value: Any, *, low: float = -np.inf, high: float = np.inf) -> float:
    """The argument as one finite float in [low, high]."""
    array = real_array(name, value, low=low, high=high, finite=True)
    if array.ndim:
        raise TypeError(f"{name} must be a single number: make one call for each value.")
    return float(array)


def is_infinity(name: str, value: Any) -> bool:
    """Whether the argument is the one number +∞, in any type of float."""
    array = real_array(name, value)
    return not array.ndim and float(array) == np.inf


def positive_number(name: str, value: Any) -> float:
    """The argument as one finite float above zero."""
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above zero, not {number:g}.")
    return number


def whole_number(name: str, value: Any, *, low: int = 1) -> int:
    """The argument as an int. A float such as 1e6 will do."""
    check_plain(name, value)  # NumPy counts a time span as an integer.
    number = value if isinstance(value, numbers.Integral) else real_number(name, value)
    if number != int(number) or int(number) < low:
        raise ValueError(f"{name} must be a whole number, {low} or more, not {value}.")
    return int(number)


def one_of(name: str, value: str, choices: Sequence[str]) -> str:
    """The choice that the argument names. A hyphen and an underscore count as the same."""
    for choice in choices:
        if isinstance(value, str) and value.replace("-", "_") == choice.replace("-", "_"):
            return choice
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def open_level(name: str, value: ArrayLike) -> Array:
    """The argument as an array of probabilities strictly between 0 and 1."""
    levels = real_array(name, value)
    outside = levels[(levels <= 0) | (levels >= 1)]
    if outside.size:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, as in 0.95, not {outside[0]:g}."
        )
    return levels


def one_each(
    name: str, value: ArrayLike, size: int, item: str, *, high: float = np.inf, whole: bool = False
) -> Array:
    """One finite number in [0, high] for all of `size` items, or one for each. Not broadcast."""
    array = real_array(name, value, low=0, high=high, finite=True)
    if array.shape not in ((), (size,)) or (whole and (array % 1).any()):
        kind = "whole number" if whole else "value"
        raise ValueError(f"{name} must be one {kind}, or a list of {size}: one for each {item}.")
    return array


def check_grid(*arrays: ArrayLike) -> None:
    """Refuse arguments that broadcast to too many values."""
    size = math.prod(np.broadcast_shapes(*map(np.shape, arrays)))
    items, remedy = "values once the arguments are broadcast", "use fewer points, or several calls"
    check_limit(size, MOST_GRID_VALUES, items, remedy)
    check_memory(size, items, remedy, floats_each=FLOATS_PER_GRID_VALUE)


def broadcast(*arrays: ArrayLike) -> tuple[Array, ...]:
    """The arguments, broadcast to one shape that is not too large."""
    check_grid(*arrays)
    return np.broadcast_arrays(*arrays)


def dimension_of(value: Any) -> int:
    """The argument `dimension` of a copula."""
    dimension = whole_number("dimension", value, low=2)
    check_limit(dimension, MOST_DIMENSIONS, "components", "lower dimension")
    return dimension


def draw_shape(size: Any) -> tuple[int, ...]:
    """The argument `size` of a law's `rvs`, as the shape of an array that fits in memory."""
    check_plain("size", size)
    lengths = [] if size is None else size if np.ndim(size) else [size]
    shape = tuple(whole_number("size", length, low=0) for length in lengths)
    _check_draws_fit(math.prod(shape), 1)
    return shape


def draw_count(size: Any, dimension: int) -> int:
    """The argument `size` of a joint law's `rvs`, as a number of points that fit in memory."""
    count = 1 if size is None else whole_number("size", size, low=0)
    _check_draws_fit(count, dimension)
    return count


def _check_draws_fit(count: int, dimension: int) -> None:
    # Random numbers are drawn, and then transformed, which takes two arrays.
    check_memory(count, "draws", "lower size, and draw in several calls", floats_each=2 * dimension)
