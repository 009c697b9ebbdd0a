"""Recognise rounded amounts, and fit a family to the intervals that they stand for.

A test of fit that took them as exact would see the steps of their empirical cdf, and reject every
continuous law.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.notices import notify
from .families import COUNTS
from .fit import Fit
from .likelihood import Likelihood
from .maximum import maximise
from .samples import simulated_amounts
from .ties import piles, tally

# The tests see gaps of about √n claims between two cdfs, for n claims. Ties of fewer than the first
# multiple of √n are ignored. Those of more than the second spoil a test, unless they are explained.
NEGLIGIBLE_TIE = 0.1
HARMFUL_TIE = 0.5
# An amount is on a grid if it is within this many steps of it. So it is taken, too, as the same
# amount as another within the second share of its size.
GRID_TOLERANCE = 1e-3
SAME_AMOUNT = 1e-12
MOST_DIGITS = 4
# A grid goes on for this many powers of ten, which is beyond any claim.
DECADES = 60
# An interval this short, as a share of its amount, is taken as exact.
SHORTEST_INTERVAL = 1e-6
# The share of a step by which the interval of an amount starts below it: for rounding to the
# nearest, upwards and downwards.
NEAREST, UP, DOWN = 0.5, 1.0, 0.0
# Rounding to the nearest is by far the most common, so it has this start in log-likelihood.
NEAREST_BONUS = 1.0


@dataclass(frozen=True, eq=False)
class Grid:
    """The amounts that can be recorded: those whose position is a whole number.

    The position of an amount is linear between the knots.
    """

    knots: Array
    positions: Array

    def position(self, amounts: Array) -> Array:
        return np.interp(amounts, self.knots, self.positions)

    def amount(self, positions: Array) -> Array:
        return np.interp(positions, self.positions, self.knots)


@dataclass(frozen=True, eq=False)
class RoundedFit:
    """A fit to rounded claims, with all that is needed to draw more such claims."""

    fit: Fit  # to the intervals
    claims: Likelihood  # the recorded amounts, with their true truncation points and limits
    grid: Grid
    shift: float  # NEAREST, UP or DOWN
    first: Array  # the least position that is recorded, for each truncation point

    def simulated_sample(self, rng: np.random.Generator) -> Likelihood:
        """The intervals of as many draws as there are claims."""
        draws = simulated_amounts(self.claims, self.fit.estimates, rng)
        positions = np.floor(self.grid.position(draws.low) + self.shift)
        return _intervals(draws, positions, self.grid, self.shift, self.first)


def fit_of_rounded(fit: Fit) -> RoundedFit | None:
    """The fit that allows for rounding, or None if the amounts can be taken as exact.

    The amounts do not say which way they were rounded, nor whether a claim just above the
    truncation point was dropped or kept. So each rule is tried, and the likeliest is used.
    """
    data = fit.likelihood
    if data.family in COUNTS or data.is_grouped:
        return None
    values, counts = tally(data.low[data.exact], data.weights[data.exact])
    if counts.max() <= max(1, NEGLIGIBLE_TIE * np.sqrt(fit.n)):
        return None
    grid = _coarsest_grid(values, counts)
    unexplained = counts
    if grid:
        # At a knot the step grows tenfold, which explains a pile there.
        at_knot = np.isin(grid.position(values).round(), grid.positions.round())
        unexplained = counts * (piles(counts) & ~at_knot)
    if unexplained.max() > max(2, HARMFUL_TIE * np.sqrt(fit.n)):
        notify(
            f"{unexplained.max():.0f} claims are exactly {values[unexplained.argmax()]:.10g}, "
            "which no rounding of all the claims explains, so the test may reject any family. If "
            "that is a policy limit, fit with censored=. If not, test a fit_grouped on wide bands."
        )
    if grid is None:
        return None
    rules = [(shift, drops) for shift in (NEAREST, UP, DOWN) for drops in (True, False)]
    fits = [found for rule in rules if (found := _fit_by_rule(fit, grid, *rule))]
    return max(
        fits,
        key=lambda found: found.fit.log_likelihood + NEAREST_BONUS * (found.shift == NEAREST),
        default=None,
    )


def _coarsest_grid(values: Array, counts: Array) -> Grid | None:
    """The coarsest grid that holds all the values: evenly spaced, or of few significant digits."""
    gaps = np.diff(values)
    gaps = gaps[gaps > SAME_AMOUNT * values[1:]]
    if not gaps.size:
        return None
    # The least gap has a rounding error, which the span of the values divides away.
    span = values[-1] - values[0]
    unit = span / np.round(span / gaps.min())
    start = values[0] - unit * np.ceil(values[0] / unit + 1)
    ends = np.array([0, 10.0**DECADES])
    grids = [Grid(start + unit * ends, ends)]
    for digits in range(1, MOST_DIGITS + 1):
        # The step is ten times longer from each power of ten on, but is never below `finest`.
        for finest in 10 ** (np.floor(np.log10(values[0]) + SAME_AMOUNT) - np.arange(digits)):
            decades = np.arange(DECADES)
            knots = np.append(0, finest * 10.0 ** (digits + decades))
            grids.append(Grid(knots, np.append(0, 10**digits * (1 + 0.9 * decades))))

    def holds_values(grid: Grid) -> bool:
        positions = grid.position(values)
        return bool(abs(positions - positions.round()).max() < GRID_TOLERANCE)

    def coarseness(grid: Grid) -> float:
        return counts @ np.log(grid.amount(grid.position(values) + 1) - values)

    return max(filter(holds_values, grids), key=coarseness, default=None)


def _fit_by_rule(fit: Fit, grid: Grid, shift: float, drops: bool) -> RoundedFit | None:
    """The fit for one rule of rounding, or None if that rule cannot have given the data.

    If `drops`, the claims were truncated after they were rounded, as when zeros are left out.
    Otherwise the least amount that is recorded stands for every claim down to the truncation point.
    """
    data = fit.likelihood
    positions = grid.position(data.low).round()
    at_truncation = grid.position(data.truncation)
    if (data.low == data.truncation)[data.exact].any():
        first = np.ceil(at_truncation - GRID_TOLERANCE)
    else:
        first = np.floor(at_truncation + GRID_TOLERANCE) + 1
    truncation = np.maximum(grid.amount(first - shift), 0) if drops else data.truncation
    if (grid.amount(first + 1 - shift) <= truncation).any():
        return None
    # Whether a claim near a limit counts as censored depends on the rule too. So all that round to
    # the largest amount are censored together, if any is. A lower limit is taken as it stands,
    # unless no exact claim is left at it, which shows that the rounding came first.
    censored = ~data.exact
    if censored[data.low == data.low.max()].any():
        censored = censored | (positions == positions.max())
    is_on_grid = abs(grid.position(data.low) - positions) < GRID_TOLERANCE
    takes_interval = censored & ~np.isin(data.low, data.low[~censored])
    takes_interval &= is_on_grid | (positions == positions.max())
    limits = np.where(takes_interval, grid.amount(positions - shift), data.low)
    low = np.maximum(limits, truncation)
    claims = replace(
        data,
        low=low,
        high=np.where(censored, np.inf, low),
        truncation=np.asarray(truncation),
        # A generalised Pareto tail is one above any other threshold too.
        origin=float(truncation) if data.origin else 0.0,
    )
    intervals = _intervals(claims, positions, grid, shift, first)
    if censored.all():
        return None
    refit = Fit(intervals, *maximise(intervals, fit.estimates))
    return RoundedFit(refit, claims, grid, shift, first) if refit.log_likelihood > -np.inf else None


def _intervals(
    claims: Likelihood, positions: Array, grid: Grid, shift: float, first: Array
) -> Likelihood:
    """The claims as the intervals that round to these positions. Equal ones share a row."""
    positions = np.maximum(positions, first)
    low = np.where(positions > first, grid.amount(positions - shift), claims.truncation)
    high = grid.amount(positions + 1 - shift)
    keeps = ~claims.exact | (high - low < SHORTEST_INTERVAL * high)
    low, high = np.where(keeps, claims.low, low), np.where(keeps, claims.high, high)
    if claims.truncation.ndim:
        return replace(claims, low=low, high=high)
    ends, index = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
    return replace(
        claims, low=ends[:, 0], high=ends[:, 1], weights=np.bincount(index, claims.weights)
    )
