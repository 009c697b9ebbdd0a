"""What the ranks of observations say about a copula, with or without ties.

A value that occurs once stands for a point of (0, 1). One that is shared, such as a zero, a count
or a policy limit, only shows that its uniform lies in an interval: from the share of the values
below it, to the share of those at or below it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import log_expit, logit

from ...numerics.arrays import Array
from .copula import Copula, finite_logit

# Ties are slight if no value is shared by more than two rows, or than this share of them.
SLIGHT_TIE = 0.002
# For a rank correlation with ties, a column is cut into classes: at this many evenly spaced ranks,
# and at as many evenly spaced distinct values.
CLASS_CUTS = 24
# Two points of Gauss's rule integrate over an interval whose logits are closer than this.
NARROW_LOGITS = 0.1
GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)
# A smaller mass is lost in the rounding of the four values of the cdf that give it.
LEAST_BOX_MASS = 1e-12


@dataclass(frozen=True, eq=False)
class Ranks:
    """Observations, and how they are compared with a copula."""

    data: Array
    has_ties: bool  # that are not slight
    classes: Array  # the class of each value, for the rank correlations with ties
    # The log-likelihoods of pairs that have been computed. A search changes few pairs at a time.
    known: dict[tuple[int, int, Copula], float] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Array) -> Ranks:
        largest_tie = max(np.unique(column, return_counts=True)[1].max() for column in data.T)
        has_ties = largest_tie > max(2, SLIGHT_TIE * len(data))
        return cls(data, has_ties, np.column_stack([_classes(column) for column in data.T]))

    def without(self, rows: Array) -> Ranks:
        """The other rows, ranked again. They keep their classes."""
        data, classes = (np.delete(array, rows, axis=0) for array in (self.data, self.classes))
        return replace(self, data=data, classes=classes, known={})

    @property
    def dimension(self) -> int:
        return self.data.shape[1]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.dimension), 2))

    @cached_property
    def points(self) -> Array:
        """The pseudo-observations rank/(n + 1), where ties share their average rank."""
        from scipy import stats

        return stats.rankdata(self.data, axis=0) / (len(self.data) + 1)

    def log_likelihood(self, copula: Copula) -> float:
        """The sum over the rows of the log of the copula's mean density on the row's rectangle.

        With ties in over two dimensions it is the sum over the pairs of columns, divided by the
        number of pairs that each column is in.
        """
        if not self.has_ties:
            return float(np.sum(copula.logpdf(self.points)))
        total = 0.0
        for i, j in self.pairs:
            pair = copula.pair(i, j)
            if (i, j, pair) not in self.known:
                low, high, counts = self._rectangles[i, j]
                self.known[i, j, pair] = float(counts @ _log_mean_density(pair, low, high))
            total += self.known[i, j, pair]
        return total / (self.dimension - 1)

    @cached_property
    def _rectangles(self) -> dict[tuple[int, int], tuple[Array, Array, Array]]:
        """For each pair of columns, the corners of the distinct rectangles, and their counts."""
        from scipy import stats

        first, last = (stats.rankdata(self.data, method, axis=0) for method in ("min", "max"))
        low = np.where(first < last, (first - 1) / len(self.data), self.points)
        high = np.where(first < last, last / len(self.data), self.points)
        found = {}
        for pair in self.pairs:
            _, rows, counts = np.unique(
                first[:, pair], axis=0, return_index=True, return_counts=True
            )
            found[pair] = low[rows][:, pair], high[rows][:, pair], counts
        return found

    def correlation(self, i: int, j: int, method: str) -> float:
        """Spearman's ρ of two columns for that method, and Kendall's τ for the other two.

        With ties it is that of their classes.
        """
        from scipy import stats

        if self.has_ties:
            return _table_correlation(self._table(i, j), method)
        measure = stats.spearmanr if method == "spearman" else stats.kendalltau
        return float(measure(self.points[:, i], self.points[:, j]).statistic)

    def implied_correlation(self, pair: Copula, i: int, j: int, method: str) -> float:
        """What `correlation` would be if the two columns had this copula, and the same ties."""
        if not self.has_ties:
            return float(pair.spearman_rho() if method == "spearman" else pair.kendall_tau())
        edges = [np.append(0, np.cumsum(np.bincount(self.classes[:, k]))) for k in (i, j)]
        corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1) / len(self.data)
        return _table_correlation(np.diff(np.diff(pair.cdf(corners), axis=0), axis=1), method)

    def _table(self, i: int, j: int) -> Array:
        """The share of the rows in each pair of classes."""
        first, second = self.classes[:, i], self.classes[:, j]
        table = np.zeros((first.max() + 1, second.max() + 1))
        np.add.at(table, (first, second), 1)
        return table / len(self.data)


def _classes(column: Array) -> Array:
    """Numbers from zero for classes of neighbouring values. Equal values are in the same class."""
    levels = np.arange(1, CLASS_CUTS) / CLASS_CUTS
    by_rank = np.quantile(column, levels, method="lower")
    by_value = np.quantile(np.unique(column), levels, method="lower")
    return np.unique(np.searchsorted(np.union1d(by_rank, by_value), column), return_inverse=True)[1]


def _table_correlation(table: Array, method: str) -> float:
    """ρ or τ of two variables with this table of probabilities. A tie counts as no agreement."""

    def mid_cdf(masses: Array, axis: int = 0) -> Array:
        return np.cumsum(masses, axis) - masses / 2

    if method == "spearman":
        return float(12 * mid_cdf(table.sum(axis=1)) @ table @ mid_cdf(table.sum(axis=0)) - 3)
    return float(4 * np.sum(table * mid_cdf(mid_cdf(table), axis=1)) - 1)


def _log_mean_density(pair: Copula, low: Array, high: Array) -> Array:
    """The log of the mean density on each rectangle, either side of which may be a point.

    The copula must be symmetric in its two components.
    """
    # The narrower side comes first.
    order = np.argsort(logit(high) - logit(low), axis=1)
    low, high = (np.take_along_axis(corner, order, axis=1) for corner in (low, high))
    widths = high - low
    result = np.empty(len(low))
    is_point = widths[:, 1] == 0
    result[is_point] = pair.logpdf(low[is_point])

    wide = np.flatnonzero(logit(high[:, 0]) - logit(low[:, 0]) > NARROW_LOGITS)
    masses = _box_masses(pair, low[wide], high[wide])
    wide, masses = wide[masses > LEAST_BOX_MASS], masses[masses > LEAST_BOX_MASS]
    result[wide] = np.log(masses / widths[wide].prod(axis=1))

    # For the rest, P(low₂ < U₂ ≤ high₂ | U₁) is averaged over the first side.
    rest = ~is_point
    rest[wide] = False
    given = finite_logit(low[rest, 0] + GAUSS_POINTS * widths[rest, 0])
    a, b = (pair.conditional_logit(given, logit(corner[rest, 1])) for corner in (low, high))
    with np.errstate(divide="ignore", invalid="ignore"):
        # This is log(expit(b) − expit(a)), which keeps its digits in both tails.
        log_masses = log_expit(b) + log_expit(-a) + np.log(-np.expm1(np.fmin(a - b, 0)))
    result[rest] = np.logaddexp(*log_masses) - np.log(2 * widths[rest, 1])
    return result


def _box_masses(pair: Copula, low: Array, high: Array) -> Array:
    """The mass of each rectangle. Neighbours share corners, whose cdf is computed once."""
    corners = np.array(
        [u + 1j * v for u in (low[:, 0], high[:, 0]) for v in (low[:, 1], high[:, 1])]
    )
    distinct, index = np.unique(corners, return_inverse=True)
    if not distinct.size:
        return np.empty(0)
    values = np.asarray(pair.cdf(np.column_stack([distinct.real, distinct.imag])))
    return [1, -1, -1, 1] @ values[index.reshape(corners.shape)]
