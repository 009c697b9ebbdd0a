"""Sums of claims that take few values, listed one by one. Their jumps defeat a Fourier series."""

import numpy as np
from scipy import special

from ..models.processes import CompoundPoisson
from ..numerics.checks import Array

# Sums closer than this, relative to their size, are the same sum.
SAME = 1e-12
MOST_WORK = 6_000_000


def poisson(count: int, mean: Array | float) -> Array:
    return np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))


class ClaimSums:
    """For n = 0, 1, …: the law of the sum of n claims, on the event that all fall on atoms.

    Sums above `limit` are lumped. The list is `complete` unless it grew too long.
    """

    def __init__(self, losses: CompoundPoisson, limit: float, horizon: float) -> None:
        sizes, rates = losses.atoms()
        self.rate = float(losses.levy_tail(0))
        self.sizes, self.shares = sizes, rates / self.rate
        # Each entry: the sums, their probabilities, and the probability of a larger sum.
        self.laws = [(np.zeros(1), np.ones(1), 0.0)]
        work, self.complete = 0, False
        while work < MOST_WORK:
            values, masses, lumped = self.laws[-1]
            if not values.size or special.pdtrc(len(self.laws) - 1, self.rate * horizon) < 1e-300:
                self.complete = True
                break
            if (work := work + values.size * sizes.size + 200) < MOST_WORK:
                values, masses = (
                    (values[:, None] + sizes).ravel(),
                    np.outer(masses, self.shares).ravel(),
                )
                lumped = lumped * self.shares.sum() + masses[values > limit * (1 + SAME)].sum()
                order = np.argsort(values, kind="stable")[: np.sum(values <= limit * (1 + SAME))]
                values, masses = values[order], masses[order]
                starts = np.flatnonzero(np.diff(values, prepend=-1) > SAME * values)
                self.laws.append((values[starts], np.add.reduceat(masses, starts), lumped))

    @property
    def exhaustive(self) -> bool:
        """Whether this describes the whole process."""
        return self.complete and abs(self.shares.sum() - 1) < 1e-13

    def exceedance(self, x: float, time: float) -> float:
        """P(S(time) > x), or the part of it that is listed if the list is not exhaustive."""
        mean = self.rate * time
        listed = sum(
            poisson(n, mean) * (lumped + masses[values > x * (1 + SAME)].sum())
            for n, (values, masses, lumped) in enumerate(self.laws)
        )
        return float(listed + self.exhaustive * special.pdtrc(len(self.laws) - 1, mean))

    def ruin(self, u: float, time: float, premium: float) -> float:
        """Seal's formula: the surplus ends below zero, or comes up through zero a last time."""
        sums = np.sort(np.concatenate([values for values, _, _ in self.laws]))
        sums = sums[np.diff(sums, prepend=-1) > SAME * sums]
        sums = sums[(sums > u * (1 + SAME)) & (sums <= (u + premium * time) * (1 + SAME))]
        reached = np.minimum((sums - u) / premium, time)
        income = np.maximum(premium * (time - reached), 1e-300)
        at_zero, survives = np.zeros((2, sums.size))
        for n, (values, masses, _) in enumerate(self.laws):
            if values.size:
                index = np.minimum(np.searchsorted(values, sums * (1 - SAME)), values.size - 1)
                hit = abs(values[index] - sums) <= SAME * sums
                at_zero += poisson(n, self.rate * reached) * masses[index] * hit
                # Takács: from zero, survival has the probability E[(1 − S(t)/ct)⁺].
                count = np.searchsorted(values, income, side="right")
                mass, cost = (np.append(0, np.cumsum(v))[count] for v in (masses, masses * values))
                survives += poisson(n, self.rate * (time - reached)) * (mass - cost / income)
        return self.exceedance(u + premium * time, time) + float(at_zero @ survives)
