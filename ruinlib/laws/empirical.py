"""Laws with finitely many values."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, read_only
from ..numerics.checks import real_array
from ..numerics.piecewise import Piecewise
from .law import Law
from .self_check import Doubts

# A level that misses a step of the cdf by this much, a few roundings, is on that step.
STEP_SLACK = 1e-15
# A table lists this many points one by one. Further out, neighbours differ by the relative
# FAR_SPACING, so that a heavy tail needs few points.
LISTED = 2**18
FAR_SPACING = 1e-4


class Empirical(Law):
    """A law with finitely many values: a sample, or values with weights.

    With xᵢ the values and wᵢ their weights,

        P(X = xᵢ) = wᵢ / Σ wⱼ.

    Equal values are merged, and those of weight zero are dropped.

    Parameters
    ----------
    values : array_like
        One or more finite numbers, in any order.
    weights : array_like, optional
        One number for each value, zero or more. They need not sum to one. By default they are
        equal.

    Raises
    ------
    ValueError
        If `values` is empty, has more than one dimension, or holds a number that is not finite.
        If the weights are not one for each value, or are negative, not finite, or all zero.

    See Also
    --------
    Law : The methods of every law.
    discretise : Any law, moved to a regular grid.
    fit_claims : A parametric law fitted to a sample.
    JointEmpirical : The same for several risks.

    Notes
    -----
    The variance is that of the law: for a sample of size n, it divides by n and not by n − 1.

    Probabilities, quantiles, moments and draws use every value. With more than 8,192 distinct
    values, the ruin solvers work with a shorter list, in which each narrow band of values is
    replaced by two that keep its probability and its first three moments.

    Examples
    --------
    >>> claims = rl.Empirical([1, 2, 5], [0.5, 0.3, 0.2])
    >>> print(f"{claims.mean():.1f} {claims.sf(1):.1f} {claims.ppf(0.8):.0f}")
    2.1 0.5 2
    """

    # The solvers' cost grows with the number of atoms, so a longer list is condensed for them.
    _most_atoms = 2**13

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.atleast_1d(real_array("values", values, finite=True))
        if values.ndim > 1 or not values.size:
            raise ValueError("values must be a one-dimensional list of at least one number.")
        weights = np.ones(values.size) if weights is None else weights
        weights = np.atleast_1d(real_array("weights", weights, low=0, finite=True))
        if weights.shape != values.shape or not weights.any():
            raise ValueError("weights must hold one number for each value, and not be all zero.")
        values, index = np.unique(values[weights > 0], return_inverse=True)
        weights = np.bincount(index, weights[weights > 0])
        self._values = read_only(values)
        self._weights = read_only(weights / weights.sum())
        # _below[k] is the probability of the first k values, and _above[k] that of the others.
        # Each is summed from its own small end, so that both tails keep their digits.
        self._below = np.append(0, _running_sum(self._weights))
        self._above = np.append(_running_sum(self._weights[::-1])[::-1], 0)
        self._below[-1] = self._above[0] = 1

    def __repr__(self) -> str:
        low, high = self.support()
        if self._values.size == 1:
            return f"Empirical([{low:g}])"
        return f"Empirical(<{self._values.size} values from {low:g} to {high:g}>)"

    @property
    def values(self) -> Array:
        """The distinct values, in order."""
        return self._values

    @property
    def weights(self) -> Array:
        """The probability of each of the `values`."""
        return self._weights

    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def atoms(self) -> tuple[Array, Array]:
        return self._values, self._weights

    def mean(self) -> float:
        return float(np.sum(self._values * self._weights))

    def var(self) -> float:
        return float(np.sum((self._values - self.mean()) ** 2 * self._weights))

    def _sf(self, x: Array) -> Array:
        return self._above[np.searchsorted(self._values, x, side="right")]

    def _cdf(self, x: Array) -> Array:
        return self._below[np.searchsorted(self._values, x, side="right")]

    def _pdf(self, x: Array) -> Array:
        return np.zeros(x.shape)

    def _quantile(self, below: Array, above: Array) -> Array:
        # Far out in a tail, the slack is held to a small part of the level itself.
        slack = np.minimum(STEP_SLACK, 1e-3 * np.minimum(below, above))
        from_left = np.searchsorted(self._below[1:], below - slack)
        from_right = np.searchsorted(-self._above[1:], -(above + slack))
        values = self._values[np.where(below < 0.5, from_left, from_right)]
        # A subclass may be the table of an unbounded law.
        return np.where(above == 0, self.support()[1], values)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._values[np.searchsorted(self._below[1:], rng.random(size), side="right")]

    def _stop_loss(self, x: Array) -> Array:
        x = np.minimum(x, self._values[-1])
        following = np.searchsorted(self._values, x)
        # The premium is linear between one value and the next.
        gap = self._values[following] - x
        return self._stop_loss_at_values[following] + gap * self._above[following]

    @cached_property
    def _stop_loss_at_values(self) -> Array:
        layers = np.diff(self._values) * self._above[1:-1]
        return np.append(np.cumsum(layers[::-1])[::-1], 0)

    def _check_description(self) -> Doubts:
        return []  # All else is computed from the one list.

    def kinks(self) -> Array:
        return self._condensed.values

    @cached_property
    def tail(self) -> Piecewise:
        law = self._condensed
        # With no positive value, the tail is a single step of height zero.
        edges = np.append(0, law.values[law.values > 0] if law.values[-1] > 0 else 1)
        return Piecewise.steps(edges, law._sf(edges[:-1]))

    @cached_property
    def _condensed(self) -> Empirical:
        """This law with so few values that a million claims cost a solver little.

        Each narrow band of values is replaced by the two that keep its first three moments.
        """
        if self._values.size <= self._most_atoms:
            return self
        values, weights = self._values, self._weights
        band = np.searchsorted(self._band_starts(), np.arange(values.size), side="right") - 1
        mass = np.bincount(band, weights)
        shares = weights / mass[band]
        mean = np.bincount(band, shares * values)
        variance, third = (np.bincount(band, shares * (values - mean[band]) ** k) for k in (2, 3))
        # With m₃ the third central moment, the two values are mean + shift ± radius, where
        # shift = m₃ / (2 variance) and radius² = variance + shift². This is Gauss's two-point rule.
        shift = np.divide(third, 2 * variance, out=np.zeros(mass.size), where=variance > 0)
        radius = np.sqrt(variance + shift**2)
        upper_share = 0.5 - np.divide(shift, 2 * radius, out=np.zeros(mass.size), where=radius > 0)
        points = np.append(mean + shift - radius, mean + shift + radius)
        masses = np.append(mass * (1 - upper_share), mass * upper_share)
        return Empirical(np.clip(points, *self.support()), np.maximum(masses, 0))

    def _band_starts(self) -> Array:
        """The index of the first value of each band, for bands that are narrow in every sense."""
        values = self._values
        # There are six sets of cuts, and each band will give two atoms.
        count = self._most_atoms // 12 - 1
        # A cut on either side of each quantile leaves a heavy atom in a band of its own.
        at_quantiles = np.searchsorted(self._below[1:], np.arange(1, count) / count)
        after_quantiles = at_quantiles + 1
        # The bands shrink to single values towards both ends.
        from_top = values.size - np.geomspace(1, values.size, count).astype(int)
        from_bottom = values.size - 1 - from_top
        # No band is wide, either in absolute or in relative terms.
        linear = np.searchsorted(values, np.linspace(values[0], values[-1], count))
        least = np.min(abs(values[values != 0]))
        geometric = np.searchsorted(values, np.geomspace(least, max(values[-1], least), count)[:-1])
        cuts = [at_quantiles, after_quantiles, from_top, from_bottom, linear, geometric]
        starts = np.unique(np.concatenate([[0], *cuts]))
        return starts[starts < values.size]


def _running_sum(terms: Array) -> Array:
    """The cumulative sums of probabilities, corrected for rounding by Knuth's two-sum."""
    sums = np.cumsum(terms)
    before = np.append(0, sums[:-1])
    added = sums - before
    errors = (before - (sums - added)) + (terms - added)
    return np.minimum(sums + np.cumsum(errors), 1)
