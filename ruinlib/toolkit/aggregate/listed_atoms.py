"""The atoms of a sum, listed one by one, for claims whose values share no short lattice.

The sum is at an atom when every claim is. An outcome says how many claims take each value, and
the outcomes with less than a given probability are left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from ...laws.lattice import ON_GRID_RTOL, is_discrete
from ...numerics.arrays import Array
from .independent_terms import SumRecipe
from .random_sums import Count, RandomSum

# A full list leaves out only outcomes this unlikely, which together are lost in the noise.
NEGLIGIBLE_OUTCOME = 1e-21
# Failing that, the list goes down to the last of these probabilities that it can afford.
PARTIAL_LIST_LIMITS = 10.0 ** -np.arange(3, 13)
# The outcomes that a full list, and all the partial ones together, may form: about half a second.
FULL_LIST_WORK = 4 * 10**6
PARTIAL_LIST_WORK = 2 * 10**6
# An operation on short arrays takes as long as forming this many outcomes.
OVERHEAD = 200
# With up to this many values, the claims are shared among the values, and not added one by one.
FEW_VALUES = 5
# Sums of amounts with up to this many decimals are rounded to as many, so that 0.1 + 0.2 is 0.3.
MOST_DECIMALS = 6


class Atoms(NamedTuple):
    """Values, and their probabilities, which may add up to less than 1."""

    values: Array
    masses: Array


class _TooMuchWork(Exception):
    """A list has formed all the outcomes that it is allowed."""


def all_atoms(recipe: SumRecipe, least: float = NEGLIGIBLE_OUTCOME) -> Atoms | None:
    """The atoms of S − origin, from the outcomes above `least`, or None if they are too many."""
    if likeliest_outcome(recipe) * FULL_LIST_WORK > 1:
        with suppress(_TooMuchWork):
            return _Lister(FULL_LIST_WORK).of_sum(recipe.terms, least)
    return None


def heaviest_atoms(recipe: SumRecipe) -> tuple[Atoms, float]:
    """The likeliest atoms of S − origin, and about the largest mass that an atom still lacks."""
    lister = _Lister(PARTIAL_LIST_WORK)
    atoms, lacking = Atoms(np.empty(0), np.empty(0)), likeliest_outcome(recipe)
    with suppress(_TooMuchWork):
        for least in PARTIAL_LIST_LIMITS[lacking > PARTIAL_LIST_LIMITS]:
            atoms = lister.of_sum(recipe.terms, least)
            # If many listed outcomes share a value, so may as many of those left out.
            lacking = least * lister.most_merged
    return atoms, lacking


def likeliest_outcome(recipe: SumRecipe) -> float:
    """About the largest probability of an outcome.

    The number of claims of one value is about Poisson. With the mean v, its likeliest value has
    about the probability exp(−v)·I₀(v), which is 1/√(2πv) for a large v.
    """
    probability = 1.0
    for term in recipe.terms:
        masses = term.claims.atoms()[1]
        mean, var = term.count.mean, term.count.var
        if not var < mean**2 + mean:
            continue  # So dispersed a count is often small, and its outcomes are then likely.
        # The ratio corrects for a count that is more or less dispersed than Poisson's.
        ratio = special.i0e(var) / special.i0e(mean)
        probability *= min(special.i0e(mean * masses).prod() * ratio, 1)
    return probability


def amounts(recipe: SumRecipe, values: Array) -> Array:
    """origin + values, with no more decimals than the claims have."""
    given = np.concatenate([[recipe.origin], *(term.claims.atoms()[0] for term in recipe.terms)])
    for decimals in range(MOST_DECIMALS + 1):
        if np.allclose(given.round(decimals), given, rtol=1e-15, atol=0):
            return (recipe.origin + values).round(decimals)
    return recipe.origin + values


class _Lister:
    """Lists outcomes, and gives up once it has formed more than `work` of them."""

    def __init__(self, work: int) -> None:
        self.work = work
        self.most_merged = 1

    def of_sum(self, terms: Sequence[RandomSum], least: float) -> Atoms:
        self._spend(OVERHEAD * len(terms))
        parts = [self._of_term(term, least) for term in terms]
        peaks = np.array([part.masses.max(initial=0) for part in parts])
        if not peaks.all():
            return Atoms(np.empty(0), np.empty(0))
        log_peaks = np.log(peaks)

        def of_range(first: int, stop: int) -> Atoms:
            if stop - first == 1:
                return parts[first]
            middle = (first + stop) // 2
            # The other terms will multiply each mass by no more than their own largest masses.
            others = log_peaks.sum() - log_peaks[first:stop].sum()
            limit = least * np.exp(min(-others, 700))
            return self._merged(
                [self._pairs(of_range(first, middle), of_range(middle, stop), limit)]
            )

        return of_range(0, len(parts))

    def _of_term(self, term: RandomSum, least: float) -> Atoms:
        count, claims = term.count, Atoms(*term.claims.atoms())
        if count.table is not None:
            numbers = Atoms(*count.table.atoms())
        else:
            # Given that no claim falls off the atoms, those above zero have a count of the same
            # family: (1 + β(c + pw))^(−m/β) is a multiple of (1 + β′w)^(−m′/β′).
            continuous = 0.0 if is_discrete(term.claims) else 1 - claims.masses.sum()
            factor = np.exp(count.log_pgf(np.array(continuous)))
            claims = _where(claims, claims.values > 0)
            if not (claims.values.size and factor):
                return Atoms(np.zeros(1), np.array([factor]))
            positive = claims.masses.sum()
            share = min(positive / (1 + count.overdispersion * continuous), 1e300)
            numbers = self._of_count(Count(count.mean * share, count.overdispersion * share), least)
            numbers = Atoms(numbers.values, numbers.masses * factor)
            claims = Atoms(claims.values, claims.masses / positive)
        numbers = _where(numbers, numbers.masses > least)
        method = self._shared_out if 0 < claims.values.size <= FEW_VALUES else self._one_by_one
        return method(numbers, claims, least)

    def _of_count(self, count: Count, least: float) -> Atoms:
        """A count with no table, from P(N = k)/P(N = k − 1) = (β + (m − β)/k)/(1 + β)."""
        mean, beta = count.mean, count.overdispersion
        if beta < ON_GRID_RTOL - 1:
            return Atoms(np.array([float(round(mean))]), np.ones(1))
        # This covers a normal tail, and the geometric tail of a negative binomial count.
        log_odds = -np.log(np.clip(least, 1e-300, NEGLIGIBLE_OUTCOME))
        reach = np.sqrt(2 * log_odds * count.var) + log_odds * (1 + max(beta, 0))
        first, last = max(int(mean - reach), 0), min(int(mean + reach), count.support[1])
        self._spend(OVERHEAD + last - first)
        k = np.arange(first, last + 1.0)
        log_ratios = np.log((beta + (mean - beta) / k[1:]) / (1 + beta))
        # The sums run outwards from the mode, where they matter most, to keep their digits.
        mode = int((log_ratios > 0).sum())
        below = -np.cumsum(log_ratios[:mode][::-1])[::-1]
        masses = np.exp(np.concatenate([below, [0], np.cumsum(log_ratios[mode:])]))
        return Atoms(k, masses / masses.sum())

    def _shared_out(self, numbers: Atoms, claims: Atoms, least: float) -> Atoms:
        """Give each value in turn a binomial share of the claims that are left."""
        whole = min(claims.masses.sum(), 1)
        left = numbers.values
        sums = Atoms(np.zeros(left.size), numbers.masses * whole**left)
        shares = claims.masses / np.cumsum(claims.masses[::-1])[::-1]
        for value, share in zip(claims.values[:-1], shares, strict=False):
            order = np.argsort(left)
            distinct, starts = np.unique(left[order], return_index=True)
            parts = [np.empty((3, 0))]
            for number, rows in zip(distinct, np.split(order, starts[1:]), strict=False):
                taken = self._of_count(Count.binomial(number, share), least)
                i, j = self._likely_pairs(sums.masses[rows], taken.masses, least)
                i, k = rows[i], taken.values[j]
                masses = sums.masses[i] * taken.masses[j]
                parts.append(np.array([number - k, sums.values[i] + k * value, masses]))
            left, *columns = np.hstack(parts)
            sums = Atoms(*columns)
        return self._merged([Atoms(sums.values + left * claims.values[-1], sums.masses)])

    def _one_by_one(self, numbers: Atoms, claims: Atoms, least: float) -> Atoms:
        """Add claim after claim, and weight the sum of n of them by P(N = n)."""
        likeliest_to_come = np.maximum.accumulate(numbers.masses[::-1])[::-1]
        sums, added = Atoms(np.zeros(1), np.ones(1)), 0
        parts = [Atoms(np.empty(0), np.empty(0))]
        for number, mass, bound in zip(*numbers, likeliest_to_come, strict=True):
            while added < number and sums.values.size:
                sums = self._merged([self._pairs(sums, claims, least / bound)])
                added += 1
            if not sums.values.size:
                break
            self._spend(sums.values.size // 2)
            parts.append(_where(Atoms(sums.values, mass * sums.masses), mass * sums.masses > least))
        return self._merged(parts)

    def _pairs(self, first: Atoms, second: Atoms, least: float) -> Atoms:
        """The outcomes of a sum of two independent terms."""
        i, j = self._likely_pairs(first.masses, second.masses, least)
        return Atoms(first.values[i] + second.values[j], first.masses[i] * second.masses[j])

    def _likely_pairs(self, first: Array, second: Array, least: float) -> tuple[Array, Array]:
        """The indices i and j for which first[i] · second[j] is above `least`."""
        falling = np.argsort(-second)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            partners = np.searchsorted(-second[falling], np.where(first > 0, -least / first, -1))
        self._spend(OVERHEAD + partners.sum())
        i = np.repeat(np.arange(first.size), partners)
        return i, falling[np.arange(i.size) - (np.cumsum(partners) - partners)[i]]

    def _merged(self, parts: Sequence[Atoms]) -> Atoms:
        """The outcomes in order, with those that differ only by rounding made into one."""
        values, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not values.size:
            return Atoms(values, masses)
        order = np.argsort(values)
        values = values[order]
        starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > ON_GRID_RTOL * values)
        self.most_merged = max(self.most_merged, int(np.diff(starts, append=values.size).max()))
        return Atoms(values[starts], np.add.reduceat(masses[order], starts))

    def _spend(self, work: float) -> None:
        self.work -= int(work)
        if self.work < 0:
            raise _TooMuchWork


def _where(atoms: Atoms, kept: Array) -> Atoms:
    return Atoms(atoms.values[kept], atoms.masses[kept])
