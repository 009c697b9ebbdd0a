"""An array of discounts, for solvers that take one discount at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ...numerics.checks import check_grid, real_array


def checked_discount(discount: ArrayLike) -> Array:
    """The argument `discount` as an array of finite floats, zero or more."""
    return real_array("discount", discount, low=0, finite=True)


def distinct_discounts(discount: Array) -> list[float]:
    """The discounts to solve for, in rising order.

    An empty array gets one arbitrary discount, so that a model which is not covered is still
    refused.
    """
    return np.unique(discount).tolist() or [1.0]


def map_discounts(function: Callable[..., ArrayLike], discount: Array, *arguments: Array) -> Array:
    """Broadcast `discount` with the arguments, and call ``function(δ, *arguments)`` once a δ.

    The function acts elementwise on the arguments. It may return a tuple of arrays, such as
    values and errors, which are then stacked along the first axis of the result.
    """
    check_grid(discount, *arguments)
    if not discount.ndim:
        # The arguments keep their own shapes, so the function can avoid repeating work.
        return np.asarray(function(float(discount), *arguments))
    broadcast_discount, *broadcast_arguments = np.broadcast_arrays(discount, *arguments)
    result = None
    for delta in distinct_discounts(discount):
        at = broadcast_discount == delta
        part = np.asarray(function(delta, *(argument[at] for argument in broadcast_arguments)))
        if result is None:
            result = np.empty(part.shape[:-1] + at.shape)
        result[..., at] = part
    return np.asarray(result)
