"""Kaplan and Meier's product-limit estimate: the empirical law of censored claims."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array


def kaplan_meier(values: Array, uncensored: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct values, and the product-limit estimate of the survival function at each."""
    points, index = np.unique(values, return_inverse=True)
    at_risk = np.cumsum(np.bincount(index, weights)[::-1])[::-1]
    return points, np.cumprod(1 - np.bincount(index, weights * uncensored) / at_risk)


def product_limit_weights(counts: Array, censored: Array, beyond: float) -> tuple[Array, float]:
    """The estimate as weights: one for each of some rising amounts, and one for all above them.

    There are `counts` claims at the amounts, of which `censored` are censored, and `beyond` claims
    above them all. Each censored claim shares its weight equally among the larger claims.
    """
    larger = beyond + counts.sum() - np.cumsum(counts)
    growth = 1 + censored / np.maximum(larger, 1)
    weight_of_one = np.cumprod(np.append(1, growth[:-1]))
    weights = weight_of_one * (counts - censored)
    return weights, max(float(beyond + counts.sum() - weights.sum()), 0.0)
