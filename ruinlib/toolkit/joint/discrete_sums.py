"""The joint table of discrete risks, and the law of their sum, with an estimate of its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ...exact import accuracy
from ...laws.empirical import Empirical
from ...laws.law import Law
from ...numerics.arrays import Array
from ...numerics.notices import warn
from ...numerics.quadrature import EPS
from ..copulas.common_factors import FactorRule, factor_rules
from ..copulas.copula import Copula
from ..copulas.elementary import IndependenceCopula
from ..copulas.elliptical import Elliptical, GaussianCopula
from ..copulas.survival_copula import SurvivalCopula
from ..far_tail import LimitedTails
from .joint_law import JointEmpirical
from .logit_scale import NEGLIGIBLE_TAIL, logit_cdf

# The most points at which a table or a grid evaluates the copula. It bounds the memory used.
MOST_JOINT_OUTCOMES = 2**23
# The work allowed for a mean over common factors, in products of two numbers: about a second.
FACTOR_WORK = 6e8
# A normal probability costs as much as this many products, and a matrix does this many for one.
NORMAL_CDF_WORK = 15
MATRIX_SPEEDUP = 25
MOST_FACTOR_POINTS = 2**19
# The cdf of an elliptical pair is exact, and quick enough at this many points.
FEW_PAIR_OUTCOMES = 2**14
# The factors are taken in batches, whose arrays have about this many numbers.
BATCH_NUMBERS = 2**19
# A tail this many times above the probability that is left out of a table is not affected by it.
LEFT_OUT_MARGIN = 1e4


class DiscreteTotal(LimitedTails, Empirical):
    """The law of a sum of discrete risks, which warns past the tail that it resolves."""

    def __init__(self, values: Array, weights: Array, least_tail: float, greatest: float) -> None:
        Empirical.__init__(self, values, weights)
        self._least_tail = least_tail
        self._greatest = greatest

    @property
    def _greatest_value(self) -> float:
        return self._greatest


class DiscreteRisks:
    """Discrete margins, each cut at its last NEGLIGIBLE_TAIL, and their copula.

    Independent risks, and those with a Gaussian or a Student copula, are independent given some
    common factors. For other copulas, the table is the differences of the cdf along every axis.
    """

    def __init__(self, margins: Sequence[Law], copula: Copula) -> None:
        self.margins, self.copula = margins, copula
        self.axes = []
        for margin in margins:
            values = margin.atoms()[0]
            first, last = (f(np.array(NEGLIGIBLE_TAIL)) for f in (margin._ppf, margin._isf))
            self.axes.append(values[(first <= values) & (values <= last)])
        self.outcomes = math.prod(axis.size for axis in self.axes)

    @cached_property
    def table(self) -> JointEmpirical:
        _check_size(self.outcomes)
        # With no sums merged, the two halves of `_by_factors` list the outcomes in order.
        masses = self._by_factors(merge=False)[1] if self._has_factors else self._by_differences()
        mean, error = mean_and_error(masses)
        if error.sum() > accuracy.DEPENDENT_SUMS:
            warn(f"The errors of the joint probabilities may add up to {error.sum():.0e}.")
        points = np.stack(np.meshgrid(*self.axes, indexing="ij", copy=False), axis=-1)
        return JointEmpirical(points.reshape(-1, len(self.axes)), np.maximum(mean, 0))

    @cached_property
    def total(self) -> Law:
        if self._has_factors:
            (first, second), masses = self._by_factors(merge=True)
            values, index = _distinct_sums(first, second)
        else:
            _check_size(self.outcomes)
            masses = self._by_differences()
            values, index = self.axes[0], np.arange(self.axes[0].size)
            for axis in self.axes[1:]:
                values, merged = _distinct_sums(values, axis)
                index = merged.reshape(-1, axis.size)[index].ravel()
        # Rounding errors of either sign cancel in these sums, so no mass is clipped before them.
        masses = np.array([np.bincount(index, row, values.size) for row in masses])
        tails, errors = mean_and_error(np.cumsum(masses[:, ::-1], axis=1))
        # The limit is the largest tail that may miss the promise.
        missed = (tails + errors)[errors > accuracy.DEPENDENT_SUMS * tails]
        least_tail = max(missed.max(initial=0), self._floor)
        greatest = sum(margin.support()[1] for margin in self.margins)
        greatest -= self.rounding
        return DiscreteTotal(values, np.maximum(masses.mean(axis=0), 0), least_tail, greatest)

    @property
    def _floor(self) -> float:
        """The least tail that what is left out, or lost to rounding, does not affect."""
        cut = sum(
            float(m._sf(axis[-1:])[0]) for m, axis in zip(self.margins, self.axes, strict=True)
        )
        if isinstance(self.copula, IndependenceCopula):
            return LEFT_OUT_MARGIN * cut
        return LEFT_OUT_MARGIN * (cut + (NEGLIGIBLE_TAIL if self._has_factors else EPS))

    @cached_property
    def rounding(self) -> float:
        """The most by which rounding moves a sum of the risks."""
        return 4 * EPS * sum(float(abs(axis).max()) for axis in self.axes)

    @property
    def _has_factors(self) -> bool:
        return isinstance(self.copula, Elliptical | IndependenceCopula)

    def _by_differences(self) -> Array:
        """Two rows of joint probabilities, which differ by about their rounding errors."""
        copula, sign = self.copula, 1
        # A survival copula is its base copula with every axis turned round.
        while isinstance(copula, SurvivalCopula):
            copula, sign = copula.copula, -sign
        levels = [
            margin._cdf(axis) if sign > 0 else np.append(1, margin._sf(axis[:-1]))[::-1]
            for margin, axis in zip(self.margins, self.axes, strict=True)
        ]
        rows = []
        for nudge in (1, 1 - 2 * EPS):
            masses = copula._cdf_on_grid([level * nudge for level in levels])
            for axis in range(masses.ndim):
                np.moveaxis(masses, axis, 0)[1:] = np.diff(np.moveaxis(masses, axis, 0), axis=0)
            rows.append(masses.ravel()[::sign])
        return np.array(rows)

    def _by_factors(self, *, merge: bool) -> tuple[list[Array], Array]:
        """The values of two halves of the sum, and a row of their joint masses for each rule."""
        size = len(self.axes)
        logs = np.cumsum([np.log(axis.size) for axis in self.axes])
        middle = int(np.clip(abs(logs - logs[-1] / 2).argmin() + 1, 1, size - 1))
        halves = [
            _PartialSum(self.axes, part, merge) for part in (range(middle), range(middle, size))
        ]
        pairs = halves[0].values.size * halves[1].values.size
        _check_size(pairs)
        logits = [logit_cdf(m, axis) for m, axis in zip(self.margins, self.axes, strict=True)]
        numbers = sum(half.work for half in halves)
        work = numbers + NORMAL_CDF_WORK * sum(map(len, logits)) + pairs / MATRIX_SPEEDUP
        # Independence is the Gaussian copula with no factor.
        copula = (
            self.copula if isinstance(self.copula, Elliptical) else GaussianCopula(np.eye(size))
        )
        rules = factor_rules(copula, min(FACTOR_WORK / work, MOST_FACTOR_POINTS))
        if len(rules) > 1 and size == 2 and pairs <= FEW_PAIR_OUTCOMES:
            return self.axes, self._by_differences()
        masses = np.zeros((len(rules), halves[0].values.size, halves[1].values.size))
        batch = max(BATCH_NUMBERS // max(half.widest for half in halves), 16)
        for rule, joint in zip(rules, masses, strict=True):
            for start in range(0, rule.weights.size, batch):
                part = rule[start : start + batch]
                first, second = (half.masses(part, logits) for half in halves)
                joint += first * part.weights @ second.T
        return [half.values for half in halves], masses.reshape(len(rules), -1)


class _PartialSum:
    """The sum of some of the risks, added one at a time. Equal sums are merged if `merge`."""

    def __init__(self, axes: Sequence[Array], components: range, merge: bool) -> None:
        self.components = components
        self.values = axes[components[0]]
        # Each step has a matrix of ones, that adds the mass of each pair of values to their sum's.
        self.steps = []
        self.work = self.widest = self.values.size
        for component in components[1:]:
            pairs = self.values.size * axes[component].size
            _check_size(pairs)
            if merge:
                self.values, index = _distinct_sums(self.values, axes[component])
            else:
                self.values, index = np.zeros(pairs), np.arange(pairs)
            self.steps.append(sparse.csr_array((np.ones(pairs), (index, np.arange(pairs)))))
            self.work += pairs
            self.widest = max(self.widest, pairs)

    def masses(self, rule: FactorRule, logits: Sequence[Array]) -> Array:
        """The probability of each value, with a column for each value of the factors."""
        masses, *others = (rule.between(k, logits[k]) for k in self.components)
        for step, other in zip(self.steps, others, strict=True):
            masses = step @ (masses[:, None] * other).reshape(-1, rule.weights.size)
        return masses


def _distinct_sums(first: Array, second: Array) -> tuple[Array, Array]:
    """The sums of two values, made equal if they differ only by rounding, and each pair's index."""
    sums = np.add.outer(first, second).ravel()
    order = np.argsort(sums, kind="stable")
    rounding = 4 * EPS * np.add.outer(abs(first), abs(second)).ravel()
    starts_run = np.diff(sums[order], prepend=-np.inf) > rounding[order]
    index = np.empty(sums.size, dtype=int)
    index[order] = np.cumsum(starts_run) - 1
    return sums[order[starts_run]], index


def mean_and_error(rows: Array) -> tuple[Array, Array]:
    """The mean of some estimates, and three times its standard error. One alone is exact."""
    return rows.mean(axis=0), 3 * rows.std(axis=0) / np.sqrt(max(len(rows) - 1, 1))


def _check_size(outcomes: int) -> None:
    if outcomes > MOST_JOINT_OUTCOMES:
        raise ValueError(
            f"The margins have over {MOST_JOINT_OUTCOMES:,} joint outcomes: use a coarser "
            "step, cap them with rl.layer, or use joint.sample(n)."
        )
