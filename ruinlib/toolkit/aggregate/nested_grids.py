"""The continuous part of the law of a sum, from grids at many scales.

The law of a sum on [0, x] depends only on the claims on [0, x]. So each scale gets a grid of its
own, eight times longer than the last, and neither a heavy tail nor a peak at zero blurs the rest.

Here x is measured from the origin of the sum. The tail at x is the share p of the continuous
part that lies above x, and its log-odds are log(p/(1 − p)).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...exact import accuracy
from ...laws.lattice import is_discrete
from ...numerics.arrays import Array
from ...numerics.notices import warn
from .independent_terms import MOST_GRID_POINTS, SumRecipe

# Each grid is this many times as long as the last, and serves the part that the last does not.
GRID_RATIO = 8
FEWEST_GRID_POINTS = 2**13
# A grid is refined until its quantiles are within a fifth of the promise, to leave a margin.
QUANTILE_AIM = accuracy.AGGREGATE_CLAIMS / 5
# The left end of the law is followed until less than this share of it lies further left.
LEFT_TAIL_CUTOFF = 1e-7
# These end the search for the two tails, however slowly they fall, and before x overflows.
MOST_LONGER_GRIDS = 100
MOST_SHORTER_GRIDS = 39
LARGEST_GRID_END = 1e290
# The error of a quantile is measured against its size, or this many standard deviations if that is
# less. So the quantile's margin over the mean is accurate too.
MOST_DEVIATIONS = 100

AtomsOnGrid = Callable[[float, int], Array]


class GridResult(NamedTuple):
    """Points, the log-odds of the tail there, and the estimated relative error of a quantile."""

    x: Array
    log_odds: Array
    error: float


class NestedGrids:
    """The continuous part of a sum, which has the probability `mass`.

    `atoms_on_grid(step, size)` gives the masses of the atoms of the sum, which are taken off each
    grid. It is None if they all lie below the continuous part, where they do not affect its tail.
    """

    # The points x are measured from this far above the origin.
    start = 0.0

    def __init__(
        self, recipe: SumRecipe, mass: float, atoms_on_grid: AtomsOnGrid | None = None
    ) -> None:
        self.recipe = recipe
        self.atoms_on_grid = atoms_on_grid
        self.first_end = recipe.first_grid_end
        self.mass = mass
        self.is_discrete = all(is_discrete(term.claims) for term in recipe.terms)
        self.mean_claim = np.average(
            [term.claims.mean() for term in recipe.terms],
            weights=[min(term.count.mean, 1e30) for term in recipe.terms],
        )
        # The rounding error of a tail. The cap leaves a range to work in if `mass` is tiny.
        self.noise = min(recipe.noise / mass, 1e-3)
        # A sum that can be negative has quantiles near zero, where a relative error means
        # nothing. Their errors are measured against the width of the claims instead.
        widths = (np.ptp(term.claims.ppf([0.05, 0.95])) for term in recipe.terms)
        self.least_magnitude = max(widths) if recipe.origin else 0.0
        self.most_magnitude = MOST_DEVIATIONS * np.sqrt(recipe.summary().var) or np.inf

    def solve(self) -> tuple[Array, Array]:
        """Increasing points, and the log-odds of the tail at each."""
        # A tail of less than ten times the noise cannot be trusted.
        least_log_odds = special.logit(10 * self.noise)
        grids = self._grids(least_log_odds)
        error = max(grid.error for grid in grids)
        if error > accuracy.AGGREGATE_CLAIMS:
            warn(f"A quantile of the sum has an estimated relative error of {error:.1e}.")
        x = np.concatenate([grid.x for grid in grids])
        log_odds = np.concatenate([grid.log_odds for grid in grids])
        # Noise, and the joins between grids, can make the tail rise a little.
        log_odds = optimize.isotonic_regression(log_odds, increasing=False).x
        first, last = np.searchsorted(-log_odds, [least_log_odds, -least_log_odds])
        trusted = slice(max(first - 1, 0), last + 1)
        return x[trusted], log_odds[trusted]

    def _grids(self, least_log_odds: float) -> list[GridResult]:
        """As many grids as cover both tails, from the shortest to the longest."""
        first_end = self.first_end
        grids = [self._refined(first_end)]
        while (
            grids[-1].log_odds[-1] > least_log_odds
            and len(grids) < MOST_LONGER_GRIDS
            and grids[-1].x[-1] < LARGEST_GRID_END
        ):
            grids.append(self._refined(first_end * float(GRID_RATIO) ** len(grids)))
        for depth in range(1, MOST_SHORTER_GRIDS + 1):
            if grids[0].log_odds[0] > special.logit(1 - max(LEFT_TAIL_CUTOFF, self.noise)):
                break
            grids.insert(0, self._refined(first_end / float(GRID_RATIO) ** depth))
        return grids

    def _refined(self, end: float) -> GridResult:
        """The tail from end/GRID_RATIO to `end`, with the step halved until the quantiles settle.

        The error is of order step², so that of a grid is a third of its gap to the grid with
        twice the step. Richardson's extrapolation then removes it.
        """
        size = FEWEST_GRID_POINTS // 2
        fine = self._mean_tails(end, size)
        while True:
            size *= 2
            coarse = fine
            fine = self._mean_tails(end, size)
            # The fine tails are averaged over the coarse cells, whose centres are in fine steps.
            paired = (fine[::2] + fine[1::2]) / 2
            centres = np.arange(1, fine.size, 2.0)
            error = self._quantile_error(coarse, paired, centres, end, size)
            if error < QUANTILE_AIM or size >= MOST_GRID_POINTS:
                break
        cells = np.arange(size // GRID_RATIO, size)
        # The mean over a cell exceeds the value at its centre by 1/24 of the second difference.
        tails = fine[cells] - (fine[cells - 1] - 2 * fine[cells] + fine[cells + 1]) / 24
        correction = (self._log_odds(paired) - self._log_odds(coarse)) / 3
        log_odds = self._log_odds(tails) + np.interp(cells + 0.5, centres, correction)
        return GridResult((cells + 0.5) * (end / size), log_odds, error)

    def _quantile_error(
        self, coarse: Array, paired: Array, centres: Array, end: float, size: int
    ) -> float:
        """The largest relative error of a quantile s: that of the tail, over |s| · density."""
        quantiles = abs(centres * end / size + self.recipe.origin)
        magnitudes = np.clip(quantiles, self.least_magnitude, self.most_magnitude) * size / end
        densities = np.maximum(abs(np.gradient(coarse, 2)), abs(np.gradient(paired, 2)))
        # The last term keeps noise from counting as an error where the tail is flat.
        errors = abs(paired - coarse) / 3 / (densities * magnitudes + self.noise * 1e6)
        if self.is_discrete:
            # The tail is a staircase, on which the slope says little. But rounding n claims moves
            # their sum with a standard deviation of at most √n/2 steps, and a quantile by less.
            claims = 1 + centres * end / size / self.mean_claim
            errors = np.minimum(errors, np.sqrt(claims) / 4 / magnitudes)
        served = centres > size / GRID_RATIO
        resolved = (paired > 100 * self.noise) & (paired < 1 - LEFT_TAIL_CUTOFF)
        return errors[served & resolved].max(initial=0)

    def _mean_tails(self, end: float, size: int) -> Array:
        """The mean of the tail over each of `size` cells that cover [0, end], and a few more."""
        step = end / size
        # The spare cells let the differences at `end` be central ones.
        size += size // 256
        masses = self.recipe.masses(step, size)
        whole_mass = 1.0
        if self.atoms_on_grid is not None:
            masses = masses - self.atoms_on_grid(step, size)
            whole_mass = self.mass
        above_on_grid = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
        beyond_grid = whole_mass - masses.sum()
        tails = (above_on_grid + beyond_grid) / self.mass
        if self.atoms_on_grid is None:
            return tails
        # The grid may spread an atom more widely than what was taken off for it. The tail then dips
        # before the atom and rises as much after it, and the nearest falling curve cancels the two.
        return optimize.isotonic_regression(tails, increasing=False).x

    def _log_odds(self, tails: Array) -> Array:
        """The log-odds, kept finite where noise has taken a tail to 0 or 1, or past them."""
        return special.logit(np.clip(tails, self.noise / 10, 1 - self.noise / 10))
