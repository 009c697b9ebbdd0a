"""Samples of a fitted law, observed in the same way as its data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.limits import check_memory
from .families import COUNTS
from .fit import Fit
from .likelihood import Likelihood
from .product_limit import kaplan_meier

# Where the log of P(X > d) is below this, SciPy's quantiles above d cannot be relied on.
FAR_LOG_TAIL = -30


def simulated_sample(fit: Fit, rng: np.random.Generator) -> Likelihood:
    """As many draws of the fitted law as there are data, truncated, censored or grouped alike."""
    data = fit.likelihood
    law, keywords = data.distribution(fit.estimates)
    if data.family in COUNTS:
        check_memory(fit.n, "counts in each sample", "test fewer counts", floats_each=2)
        draws = law.rvs(size=fit.n, random_state=rng, **keywords)
        values, weights = np.unique(draws, return_counts=True)
        return replace(data, low=values, high=values, weights=weights)
    if data.is_grouped:
        log_sf = law.logsf(data.low, **keywords)
        survival = np.append(np.exp(log_sf - log_sf[0]), 0)
        return replace(data, weights=rng.multinomial(fit.n, -np.diff(survival)))
    return simulated_amounts(data, fit.estimates, rng)


def simulated_amounts(data: Likelihood, parameters: Array, rng: np.random.Generator) -> Likelihood:
    """The same for individual claims. Each draw has a row of its own."""
    size = round(data.weights.sum())
    draws = _truncated_quantiles(data, parameters, 1 - rng.random(size))
    limits = _simulated_limits(data, size, rng)
    high = np.where(draws > limits, np.inf, draws)
    return replace(data, low=np.minimum(draws, limits), high=high, weights=np.ones(size))


def _truncated_quantiles(data: Likelihood, parameters: Array, levels: Array) -> Array:
    """The amounts x with P(X > x | X > d) at these levels, where d is the truncation point."""
    from scipy.optimize.elementwise import bracket_root, find_root

    law, keywords = data.distribution(parameters)
    log_sf = law.logsf(data.truncation, **keywords)
    if np.min(log_sf) > FAR_LOG_TAIL:
        return law.isf(levels * np.exp(log_sf), **keywords)

    def residual(log_excess: Array, truncation: Array, target: Array) -> Array:
        return law.logsf(truncation + np.exp(log_excess), **keywords) - target

    args = np.broadcast_arrays(data.truncation, log_sf + np.log(levels))
    with np.errstate(all="ignore"):
        bracket = bracket_root(residual, np.log(data.summary[0]) - 1, args=args).bracket
        return data.truncation + np.exp(find_root(residual, bracket, args=args).x)


def _simulated_limits(data: Likelihood, size: int, rng: np.random.Generator) -> Array:
    """Policy limits, each above its truncation point. They are infinite if no claim is censored.

    A censored claim shows its limit, and an exact one only that the limit is higher. So the law
    of the limits is the Kaplan–Meier estimate with the two roles exchanged.
    """
    points, survival = kaplan_meier(data.low, ~data.exact, data.weights)
    at_truncation = np.append(1, survival)[np.searchsorted(points, data.truncation)]
    levels = at_truncation * rng.random(size)
    return np.append(points, np.inf)[np.searchsorted(-survival, -levels)]
