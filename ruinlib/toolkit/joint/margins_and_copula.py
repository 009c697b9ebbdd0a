"""Margins joined by a copula."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ...laws.adapters import as_law
from ...laws.empirical import Empirical
from ...laws.law import Law, LawLike
from ...numerics.arrays import Array, Function, Values
from ...numerics.checks import real_array
from ..aggregate.total_claims import independent_sum
from ..copulas.copula import Copula, checked_copula
from ..copulas.elementary import ComonotonicCopula, CountermonotonicCopula, IndependenceCopula
from ..copulas.elliptical import Elliptical
from ..copulas.survival_copula import SurvivalCopula
from .discrete_sums import MOST_JOINT_OUTCOMES, DiscreteRisks
from .joint_law import JointEmpirical, JointLaw
from .sum_integrals import MonotoneSum, PairSum
from .sum_law import InterpolatedLaw, SumLaw


class Joined(JointLaw):
    """The joint law of risks with given margins and a given copula.

    With F₁, …, F_d the cdfs of the margins and C that of the copula,

        P(X₁ ≤ x₁, …, X_d ≤ x_d) = C(F₁(x₁), …, F_d(x_d)).

    The law `total` of the sum is computed without simulation for two risks of any kind, and for
    more if they are discrete, independent or comonotonic. For the rest it raises a ValueError: use
    ``sample(n).total``, or `total_bounds`.

    Parameters
    ----------
    margins : list of law
        The laws of two or more risks.
    copula : Copula, optional
        A copula with one component for each margin. By default the risks are independent.

    Raises
    ------
    TypeError
        If `margins` is not a list or a tuple of two or more laws, or `copula` is not a `Copula`.
    ValueError
        If the dimension of `copula` is not the number of margins.

    See Also
    --------
    JointLaw : The methods that every joint law has.
    total_bounds : Bounds on the cdf of the sum, for any copula.
    independent_sum : A sum of independent risks on a grid, which suits many risks better.

    Notes
    -----
    Discrete margins under a Gaussian or a Student copula are independent given some common factors,
    over which their law is averaged. Under other copulas they are summed through their `table`.
    Comonotonic and countermonotonic risks are functions of one uniform, and so is their sum. For
    any other pair, P(S > s) is an integral of the copula's conditional cdf, and more independent
    risks are added one at a time. An unbounded sum found by these integrals keeps its relative
    accuracy far into the right tail.

    The `total` gives an `AccuracyWarning` when it is asked about a tail that it does not resolve.

    ``cov`` and ``corr`` raise a ValueError if a margin has an infinite variance.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Sections 14.5.2
    and 14.21.

    Examples
    --------
    >>> pair = rl.Joined([stats.expon(), stats.expon()], rl.FrankCopula(-10))
    >>> print(f"{rl.value_at_risk(pair.total, 0.995):.6f}")
    6.117287
    """

    def __init__(self, margins: Sequence[LawLike], copula: Copula | None = None) -> None:
        self._margins = as_margins(margins)
        size = len(self._margins)
        copula = IndependenceCopula(dimension=size) if copula is None else checked_copula(copula)
        if copula.dimension != size:
            raise ValueError(
                f"copula joins {copula.dimension} risks, and there are {size} margins: build it "
                f"with dimension={size}, if its family allows that."
            )
        # These are their own survival copulas. Unwrapped, they get their special methods.
        symmetric = IndependenceCopula | ComonotonicCopula | CountermonotonicCopula | Elliptical
        if isinstance(copula, SurvivalCopula) and isinstance(copula.copula, symmetric):
            copula = copula.copula
        self._copula = copula

    def __repr__(self) -> str:
        return f"Joined({list(self._margins)}, {self._copula})"

    @property
    def margins(self) -> tuple[Law, ...]:
        return self._margins

    @property
    def copula(self) -> Copula:
        """The copula that joins the margins."""
        return self._copula

    def cdf(self, x: ArrayLike) -> Values:
        """P(X₁ ≤ x₁, …, X_d ≤ x_d).

        Parameters
        ----------
        x : array_like
            Points, with their d coordinates along the last axis.

        Returns
        -------
        float or ndarray
            The probability, for each point.

        Raises
        ------
        ValueError
            If `x` holds a NaN, or if its last axis is not of length d.
        """
        x = real_array("x", x)
        if x.shape[-1:] != (len(self.margins),):
            raise ValueError(f"x must hold {len(self.margins)} coordinates along its last axis.")
        levels = [margin.cdf(x[..., k]) for k, margin in enumerate(self.margins)]
        return self.copula.cdf(np.stack(levels, axis=-1))

    @cached_property
    def table(self) -> JointEmpirical:
        """Every outcome with its probability, as a `JointEmpirical`.

        It may leave out 1e-17 at each end of a margin. It raises a ValueError if a margin is not
        discrete, or if there are over 2²³ outcomes.
        """
        if not self._is_discrete:
            raise ValueError("Only discrete margins have a table: discretise them, or use sample.")
        if self._monotone_sum is not None:
            return JointEmpirical(*self._monotone_sum.table())
        return self._discrete_risks.table

    @cached_property
    def _discrete_risks(self) -> DiscreteRisks:
        return DiscreteRisks(self.margins, self.copula)

    @cached_property
    def total(self) -> Law:
        independent = isinstance(self.copula, IndependenceCopula)
        if self._is_discrete:
            if self._monotone_sum is not None:
                return self.table.total
            if independent and self._discrete_risks.outcomes > MOST_JOINT_OUTCOMES:
                return independent_sum(self.margins)
            return self._discrete_risks.total
        monotone = self._monotone_sum
        if monotone is not None and monotone.is_constant:
            # Any logit gives the constant. This one avoids the median, where a risk may jump.
            return Empirical([monotone.risks(np.array(0.1)).sum()])
        return SumLaw(self._sum.sf, self._sum.outline, self, independent)

    def cov(self) -> Array:
        return self._cov.copy()

    @cached_property
    def _cov(self) -> Array:
        matrix = np.diag([margin.var() for margin in self.margins])
        if not np.isfinite(matrix).all():
            raise ValueError("A margin has an infinite variance: use the copula's kendall_tau.")
        for i, j in itertools.combinations(range(len(matrix)), 2):
            pair = Joined([self.margins[i], self.margins[j]], self.copula.pair(i, j))
            if not isinstance(pair.copula, IndependenceCopula):
                covariance = pair.table.cov()[0, 1] if pair._is_discrete else pair._sum.cov()
                matrix[i, j] = matrix[j, i] = covariance
        return matrix

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        if isinstance(self.copula, IndependenceCopula):
            return np.column_stack([margin._rvs(size, rng) for margin in self.margins])
        levels = self.copula.rvs(size, rng).T
        return np.column_stack([m._ppf(u) for m, u in zip(self.margins, levels, strict=True)])

    def tail_moments(self, s: float) -> Array:
        if self._is_discrete:
            return self.table.tail_moments(self._in_table(s))
        return np.concatenate([moment(np.array([s])) for moment in self._tail_moment_functions])

    def weighted_total(self, index: int) -> Law:
        if self._is_discrete:
            return self.table.weighted_total(index)
        if self._has_constant_total:
            return self.total
        tail_moment = self._tail_moment_functions[index]
        mean = self.margins[index].mean()
        return InterpolatedLaw(lambda s: tail_moment(s) / mean, self._sum.outline)

    def given_total(self, s: float) -> Array:
        if self._is_discrete:
            return self.table.given_total(self._in_table(s))
        return self.mean() if self._has_constant_total else super().given_total(s)

    def _in_table(self, s: float) -> float:
        """s, or the total of the table that differs from it only by the order of the additions."""
        totals = self.table.total.atoms()[0]
        nearest = float(totals[abs(totals - s).argmin()])
        return nearest if abs(nearest - s) <= self._discrete_risks.rounding else s

    @property
    def _is_discrete(self) -> bool:
        return all(isinstance(margin, Empirical) for margin in self.margins)

    @property
    def _has_constant_total(self) -> bool:
        """Whether the risks offset each other exactly, although they are not all discrete."""
        return not self._is_discrete and isinstance(self.total, Empirical)

    @cached_property
    def _monotone_sum(self) -> MonotoneSum | None:
        """The sum as a function of one uniform, if the copula is a Fréchet bound."""
        if isinstance(self.copula, CountermonotonicCopula):
            return MonotoneSum(self.margins, [1, -1])
        if isinstance(self.copula, ComonotonicCopula):
            return MonotoneSum(self.margins, [1] * len(self.margins))
        return None

    @cached_property
    def _sum(self) -> PairSum | MonotoneSum:
        """The integrals that give the law of the sum, when a margin is not discrete."""
        if self._monotone_sum is not None:
            return self._monotone_sum
        if len(self.margins) == 2:
            return PairSum(self.margins, self.copula)
        if not isinstance(self.copula, IndependenceCopula):
            raise ValueError(
                f"The sum of {len(self.margins)} risks with this copula has no exact law here: use "
                "joint.sample(n), discretised margins, or rl.total_bounds(joint, s)."
            )
        return self._one_plus_the_rest(0)

    def _one_plus_the_rest(self, index: int) -> PairSum:
        """A sum of independent risks, as the pair of one of them and the sum of the others."""
        rest = Joined(self.margins[:index] + self.margins[index + 1 :]).total
        return PairSum([self.margins[index], rest], IndependenceCopula())

    @cached_property
    def _tail_moment_functions(self) -> list[Function]:
        """For each risk, E[Xᵢ; S > s] as a function of s."""
        size = len(self.margins)
        if len(self._sum.margins) == size:
            return [partial(self._sum.tail_moment, index) for index in range(size)]
        # With three or more independent risks, each must come first in a pair of its own.
        pairs = [self._sum, *map(self._one_plus_the_rest, range(1, size))]
        return [partial(pair.tail_moment, 0) for pair in pairs]


def as_margins(margins: Sequence[LawLike]) -> tuple[Law, ...]:
    """The argument as a tuple of two or more laws."""
    if not isinstance(margins, list | tuple) or len(margins) < 2:
        raise TypeError("margins must be a list of two or more laws.")
    return tuple(as_law(margin, "margins") for margin in margins)
