"""The statistics of the tests of fit: distances between the data and a law."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from .families import COUNTS
from .likelihood import Likelihood
from .product_limit import kaplan_meier

# The usual rule for the chi-square test: a cell should expect this many observations.
LEAST_EXPECTED = 5
# To bound the time, at most this many quantiles of a count law are used: the highest ones.
MOST_QUANTILES = 10_000
# An expected count is raised to this, so that an impossible cell gives a finite statistic.
EXPECTED_FLOOR = 1e-200
# A claim beyond the end of a bounded law has an infinite cumulative hazard, which is cut to this.
LARGEST_HAZARD = 1e4


def statistic(test: str, data: Likelihood, parameters: Array) -> float:
    """The test's distance between the data and the law with these parameters."""
    if data.family in COUNTS:
        return _chi_square_of_counts(data, parameters)
    hazards = _cumulative_hazards(data, parameters, data.low)
    if data.is_grouped:
        band_probabilities = -np.diff(np.append(np.exp(-hazards), 0))
        return _pearson(data.weights, band_probabilities)
    return _distance(test, hazards, data.exact, data.weights)


def statistic_of_rounded(test: str, data: Likelihood, parameters: Array) -> float:
    """The test's distance for claims that are each known to lie in a short interval.

    The m claims of a row are put at the law's quantiles (j + 1/2)/m within its interval, for
    j = 0, …, m − 1. So only the number of claims in each interval can speak against the law.
    """
    counts = data.weights.astype(int)
    rows = np.repeat(np.arange(counts.size), counts)
    levels = (np.arange(rows.size) - (np.cumsum(counts) - counts)[rows] + 0.5) / counts[rows]
    uncensored = data.high < np.inf
    ends = data.low, np.where(uncensored, data.high, data.low)
    low, high = (
        np.minimum(_cumulative_hazards(data, parameters, x), LARGEST_HAZARD)[rows] for x in ends
    )
    hazards = low - np.log1p(levels * np.expm1(low - high))
    return _distance(test, hazards, uncensored[rows], np.ones(rows.size))


def _distance(test: str, hazards: Array, uncensored: Array, weights: Array) -> float:
    """The test's distance between cumulative hazards and the standard exponential law."""
    if test == "chi-square":
        return _chi_square_of_amounts(hazards, weights)
    count = weights.sum()
    # A claim at the truncation point itself has no hazard, which would make the Anderson–Darling
    # statistic infinite. It is moved half a rank up.
    hazards = np.clip(np.where(hazards > 0, hazards, 0.5 / count), 0, LARGEST_HAZARD)
    hazards, empirical_sf = kaplan_meier(hazards, uncensored, weights)
    if test == "kolmogorov-smirnov":
        return _kolmogorov_smirnov(hazards, empirical_sf)
    return float(count * _anderson_darling_integral(hazards, empirical_sf))


def _cumulative_hazards(data: Likelihood, parameters: Array, x: Array) -> Array:
    """−log P(X > x | X > d) for each row, where d is its truncation point.

    If the law is right, those of exact claims are standard exponential, whatever the truncation.
    """
    law, keywords = data.distribution(parameters)
    with np.errstate(divide="ignore"):
        return law.logsf(data.truncation, **keywords) - law.logsf(x, **keywords)


def _kolmogorov_smirnov(hazards: Array, empirical_sf: Array) -> float:
    """The largest gap between the two survival functions, on either side of each step."""
    sf = np.exp(-hazards)
    before_step = np.append(1, empirical_sf[:-1])
    return float(np.maximum(abs(before_step - sf), abs(empirical_sf - sf)).max())


def _anderson_darling_integral(hazards: Array, empirical_sf: Array) -> float:
    """∫ (G − F)²/(F·(1 − F)) dF, for the fitted cdf F and the empirical cdf G.

    The integrand is (1 − G)²/(1 − F) + G²/F − 1, and G is constant between claims. If the largest
    claim is censored, G is unknown beyond it, and the integral stops there.
    """
    sf = np.exp(-hazards)
    log_cdf = np.log(-np.expm1(-hazards))
    ends_censored = empirical_sf[-1] > 0
    last_cdf = 1 - sf[-1] if ends_censored else 1
    last_log_cdf = log_cdf[-1] if ends_censored else 0.0
    before_step = np.append(1, empirical_sf[:-1])
    first_term = before_step**2 @ np.diff(hazards, prepend=0)
    second_term = (1 - empirical_sf) ** 2 @ np.diff(log_cdf, append=last_log_cdf)
    return first_term + second_term - last_cdf


def _chi_square_of_counts(data: Likelihood, parameters: Array) -> float:
    """Pearson's statistic on cells that end at evenly spaced quantiles of the count law."""
    law, keywords = data.distribution(parameters)
    count = data.weights.sum()
    levels = np.linspace(0, 1, int(count / LEAST_EXPECTED) + 1)[1:-1]
    edges = np.unique(law.ppf(levels[-MOST_QUANTILES:], **keywords))
    # The last cell, which has no upper edge, must expect enough observations too.
    edges = edges[law.sf(edges, **keywords) * count >= LEAST_EXPECTED]
    observed = np.bincount(np.searchsorted(edges, data.low), data.weights, edges.size + 1)
    return _pearson(observed, -np.diff(np.r_[1, law.sf(edges, **keywords), 0]))


def _chi_square_of_amounts(hazards: Array, weights: Array) -> float:
    """Pearson's statistic on equally likely cells: 2·n^0.4 for n claims, if n can fill them."""
    count = weights.sum()
    cells = max(int(min(2 * count**0.4, count / LEAST_EXPECTED)), 2)
    cdf = -np.expm1(-hazards)
    index = np.minimum(cdf * cells, cells - 1).astype(int)
    return _pearson(np.bincount(index, weights, cells), np.full(cells, 1 / cells))


def _pearson(observed: Array, probabilities: Array) -> float:
    expected = np.maximum(probabilities * observed.sum(), EXPECTED_FLOOR)
    return float(np.sum((observed - expected) ** 2 / expected))
