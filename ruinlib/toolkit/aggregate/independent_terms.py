"""A sum of independent random sums: its exact moments, and its law on one grid."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...laws.lattice import (
    ON_GRID_RTOL,
    Summarised,
    Summary,
    Tabulated,
    common_unit,
    is_discrete,
    multiples,
)
from ...laws.log_mgf import log_mgf
from ...numerics.arrays import Array
from ...numerics.notices import AccuracyWarning
from ...numerics.roots import positive_root
from ..far_tail import LimitedTails
from .random_sums import RandomSum, convolve, masses_of_policies

# The longest grid that the library chooses by itself. One array on it takes 32 MB.
MOST_GRID_POINTS = 2**22
# From this many expected claims on, the automatic grid leaves the sum to many_claims.py.
MANY_CLAIMS = 5000
# From this many classes of policies on, one transform for them all beats one for each.
MANY_CLASSES = 4
# A tail probability is resolved if it is above the first, and this many times the noise.
LEAST_TAIL = 1e-9
TAIL_TO_NOISE = 900


@dataclass(frozen=True)
class SumRecipe:
    """What to add up, and by which method: S = origin + the sum of the independent terms.

    No term is negative. A loss that can be negative is shifted up, and `origin` undoes that.
    """

    terms: tuple[RandomSum, ...]
    method: str
    origin: float = 0.0
    # Whether the library chooses the grid.
    is_automatic: bool = False

    @cached_property
    def has_many_claims(self) -> bool:
        """Whether the law is found from its transform, as in many_claims.py."""
        if not self.is_automatic or self._expected_claims < MANY_CLAIMS:
            return False
        # A recursion is exact on a lattice. Off it, its grid could not resolve the claims.
        if self.method != "fft" and self.span and all(is_discrete(t.claims) for t in self.terms):
            return False
        positive = sum(term.count.mean * term.claims._sf(np.zeros(1))[0] for term in self.terms)
        return positive >= MANY_CLAIMS and all(term.count.fits_its_table for term in self.terms)

    @property
    def _expected_claims(self) -> float:
        return sum(term.count.mean for term in self.terms)

    @cached_property
    def noise(self) -> float:
        """A bound on the rounding error of a cumulative probability.

        Each expected claim adds a few roundings. The cap keeps it small if a count has no mean.
        In many_claims.py the roundings grow only as the square root, unless a count is a table.
        """
        if self.has_many_claims and all(term.count.table is None for term in self.terms):
            return 1e-13 + 1e-14 * float(np.sqrt(self._expected_claims))
        return 1e-13 + 1e-15 * sum(min(term.count.mean, 1e7) for term in self.terms)

    @cached_property
    def span(self) -> float | None:
        """The step of the lattice that holds every atom of the claims, if there is one."""
        values = np.concatenate([term.claims.atoms()[0] for term in self.terms])
        return common_unit(values, MOST_GRID_POINTS)

    @cached_property
    def first_grid_end(self) -> float:
        """A first guess at how far a grid must reach: a little past the mean, and a few claims."""
        means = (term.count.mean * term.claims.mean() for term in self.terms)
        typical_claim = max(term.claims.scale for term in self.terms)
        return 1.25 * sum(mean for mean in means if mean < np.inf) + 4 * typical_claim

    def masses(self, step: float, size: int) -> Array:
        """P(S = origin + k · step) for k < size, with the claims rounded to the grid."""
        pooled = [term for term in self.terms if term.is_poolable]
        if self.method == "fft" and len(pooled) >= MANY_CLASSES:
            parts = [term.masses(step, size, "fft") for term in self.terms if not term.is_poolable]
            parts.append(masses_of_policies(pooled, step, size))
        else:
            parts = [term.masses(step, size, self.method) for term in self.terms]
        # Adding the terms in pairs, round after round, keeps most of the convolutions short.
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            unpaired = parts[-1:] if len(parts) % 2 else []
            parts = [convolve(*pair, size, self.method) for pair in pairs] + unpaired
        (masses,) = parts
        return masses if masses.size == size else np.pad(masses, (0, size - masses.size))

    def masses_on_growing_grid(
        self, step: float, first_end: float, *, allowed_loss: float, most: int, mass: float = 1.0
    ) -> Array:
        """The masses on a grid that grows until it lacks no more than `allowed_loss` of `mass`.

        It starts a few points past `first_end`, and stops at `most` points in any case.
        """
        size = int(min(first_end / step + 16, most))
        masses = self.masses(step, size)
        while mass - masses.sum() > allowed_loss and size < most:
            size = min(3 * size, most)
            masses = self.masses(step, size)
        return masses

    def probability_that_all_claims(self, probabilities: Sequence[float]) -> float:
        """The probability that all claims have a property: the product of the E[p^N].

        Each claim of a term has the property with that term's probability p.
        """
        factors = [
            term.count.pgf(np.array([max(1.0 - p, 0)]))[0]
            for term, p in zip(self.terms, probabilities, strict=True)
        ]
        return float(np.prod(factors))

    def summary(self) -> Summary:
        """The exact mean, variance, support and decay rate of S."""
        mean = low = high = self.origin
        var = 0.0
        for term in self.terms:
            count, claims = term.count, term.claims
            mean += count.mean * claims.mean()
            # Var = E[N]·Var(X) + Var(N)·E[X]². The cap avoids an overflow, and 0·∞.
            dispersion = 1 + count.overdispersion
            var += count.mean * (claims.var() + dispersion * min(claims.mean(), 1e150) ** 2)
            low += _product(count.support[0], claims.support()[0])
            high += _product(count.support[1], claims.support()[1])
        decay_rate = min(map(_decay_rate, self.terms))
        return Summary(mean, var, (float(low), float(high)), decay_rate)


def _product(count: float, size: float) -> float:
    """count · size, where 0 · ∞ is 0."""
    return 0.0 if count == 0 or size == 0 else count * size


def _decay_rate(term: RandomSum) -> float:
    """The supremum of the r for which E[exp(rS)] = E[exp(N · log E[exp(rX)])] is finite."""
    count_rate, claim_rate = term.count.decay_rate, term.claims.decay_rate
    if count_rate in (0, np.inf) or claim_rate == 0:
        return min(count_rate, claim_rate)
    guess = count_rate / term.claims.mean()
    # The search probes rates far above the root, where only the sign matters.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return positive_root(
            lambda r: log_mgf(term.claims, r) - count_rate, guess, limit=claim_rate
        )


def exceeds_noise(masses: Array) -> Array:
    """Where a mass is real.

    A transform leaves noise of either sign where there is no mass, so the most negative value
    shows how large the noise is.
    """
    return masses > max(-3 * masses.min(), 0)


class Aggregate(LimitedTails, Summarised):
    """The computed law of a sum. Its mean and variance are the exact ones, whatever the grid."""

    # The mass that lies beyond the grid.
    lost = 0.0

    def __init__(self, recipe: SumRecipe) -> None:
        self.recipe = recipe
        self.noise = recipe.noise
        self._summarise = recipe.summary
        self._least_tail = max(LEAST_TAIL, TAIL_TO_NOISE * recipe.noise)

    def __repr__(self) -> str:
        return f"<law of a sum, with mean {self.mean():g} and standard deviation {self.std():g}>"

    @property
    def _greatest_value(self) -> float:
        # The same amount, added up in another order, may be lower by a rounding.
        high = self.support()[1]
        return high - ON_GRID_RTOL * abs(high) if high < np.inf else high

    def _limit_left_tail(self, mass_at_least_value: float, limit: float) -> None:
        """Set the limit of the left tail, unless an atom at the least value covers it."""
        self._least_left_tail = limit if mass_at_least_value < limit else 0.0


@log_mgf.register
def _(law: Aggregate, r: float) -> float:
    logs = (term.count.log_mgf(log_mgf(term.claims, r)) for term in law.recipe.terms)
    return r * law.recipe.origin + sum(logs)


class DiscreteAggregate(Aggregate, Tabulated):
    """The law of a sum as a table of increasing values. The last may hold a `lost` mass."""

    def __init__(self, recipe: SumRecipe, values: Array, masses: Array, lost: float = 0.0) -> None:
        super().__init__(recipe)
        self.lost = lost
        self._limit_left_tail(masses[0], self._least_tail)
        self._least_tail = max(self._least_tail, lost)

        # The rest sets the four arrays of an `Empirical`. Its constructor would check, sort, merge
        # and copy millions of values that are in order already, which is slower than the FFT.
        masses /= masses.sum()
        self._values, self._weights = values, masses
        self._values.flags.writeable = self._weights.flags.writeable = False

        # These are the cdf and the survival function, each summed from its own small end.
        self._below = np.zeros(self._values.size + 1)
        self._above = np.zeros(self._values.size + 1)
        np.cumsum(self._weights, out=self._below[1:])
        np.cumsum(self._weights[::-1], out=self._above[-2::-1])
        self._below /= self._below[-1]
        self._above /= self._above[0]

    @classmethod
    def on_grid(
        cls, recipe: SumRecipe, step: float, masses: Array, first: int = 0
    ) -> DiscreteAggregate:
        """The law with these masses from the point `first` on, and the rest one step past them."""
        lost = 1 - masses.sum()
        lost = float(lost) if lost > recipe.noise else 0.0
        cells = np.flatnonzero(np.append(exceeds_noise(masses), lost > 0))
        weights = masses.take(cells, mode="clip")
        if lost:
            weights[-1] = lost
        cells += first
        values = multiples(cells, step, recipe.origin)
        del cells  # The next array can then reuse this memory, which is quicker than fresh.
        return cls(recipe, values, weights, lost)

    def _quantile(self, below: Array, above: Array) -> Array:
        # A level that misses a step of the cdf by no more than the noise is on that step. In
        # the far tails, the slack is held to a thousandth of the level.
        slack = np.minimum(self.noise, 1e-3 * np.minimum(below, above))
        values = super()._quantile(below - slack, above + slack)
        low, high = self.support()
        return np.select([above == 0, below == 0], [max(high, self._values[-1]), low], values)
