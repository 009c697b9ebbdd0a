"""The base class of joint laws, and the joint law of a table or a sample."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...laws.empirical import Empirical
from ...laws.law import Law
from ...numerics.arrays import Array, Seed, read_only
from ...numerics.checks import draw_count, real_array
from ...numerics.immutable import Immutable
from ...numerics.limits import check_memory
from ...numerics.quadrature import EPS

# The relative width of a slice of the total that holds an atom: just enough to clear rounding.
ATOM_SLICE_WIDTH = 1e-11
# Away from an atom, the slice holds this share of the smaller tail on each side of its centre.
# A thicker one would be biased, and a thinner one would magnify the error of the tail moments.
SLICE_SHARE = 1e-4


class JointLaw(Immutable, ABC):
    """The joint law of risks X₁, …, X_d.

    Its `margins`, and the law `total` of S = X₁ + … + X_d, are ordinary laws, which the risk
    measures and the risk models take. This is the base class of the library's joint laws.

    See Also
    --------
    Joined : Margins joined by a copula.
    JointEmpirical : A sample, or a table of outcomes.
    common_mixture : Risks that share a random factor.
    allocate_expected_shortfall : Share the capital for the total among the risks.

    Notes
    -----
    A subclass gives these.

    - ``margins``: a tuple with the `Law` of each risk.
    - ``total``: the `Law` of S.
    - ``cov()``: the covariance matrix.
    - ``_rvs(size, rng)``: an array of draws, one a row, from a NumPy generator.
    - ``tail_moments(s)``: the array of E[Xᵢ; S > s] = E[Xᵢ·1{S > s}], on which allocation rests.
    - ``weighted_total(index)``: the `Law` with the survival function E[Xᵢ; S > s]/E[Xᵢ], for the
      risk i at that index. A `Company` asks for it, and only for risks that are not negative.

    It may also give ``given_total(s)``, the array of E[Xᵢ | S = s]. By default that comes from the
    change in ``tail_moments`` across a thin slice around s.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Chapter 13.

    Examples
    --------
    >>> pair = rl.Joined([stats.expon(), stats.expon()], rl.EFGMCopula(1))
    >>> print(f"{pair.corr()[0, 1]:.4f} {pair.total.var():.4f}")
    0.2500 2.5000
    """

    @property
    @abstractmethod
    def margins(self) -> tuple[Law, ...]:
        """The law of each risk."""

    @property
    @abstractmethod
    def total(self) -> Law:
        """The law of S = X₁ + … + X_d."""

    @abstractmethod
    def cov(self) -> Array:
        """The covariance matrix."""

    @abstractmethod
    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        """Draws, one a row."""

    def mean(self) -> Array:
        """The mean of each risk."""
        return np.array([margin.mean() for margin in self.margins])

    def corr(self) -> Array:
        """The matrix of Pearson correlations, with NaN for a risk that is constant."""
        cov = self.cov()
        std = np.sqrt(cov.diagonal())
        with np.errstate(invalid="ignore"):
            return np.clip(cov / np.outer(std, std), -1, 1)

    def rvs(self, size: int | None = None, rng: Seed = None, *, random_state: Seed = None) -> Array:
        """Random draws of the d risks.

        Parameters
        ----------
        size : int, optional
            The number of draws. By default there is one.
        rng : int or numpy.random.Generator, optional
            The seed or the generator.
        random_state : int or numpy.random.Generator, optional
            SciPy's older name for `rng`. It is used if `rng` is not given.

        Returns
        -------
        ndarray
            The draws, of shape (size, d), or of shape (d,) if `size` is not given.

        Raises
        ------
        ValueError
            If `size` is not a whole number, zero or more.
        """
        count = draw_count(size, len(self.margins))
        draws = self._rvs(count, np.random.default_rng(random_state if rng is None else rng))
        return draws[0] if size is None else draws

    def sample(self, size: int, rng: Seed = None) -> JointEmpirical:
        """The joint law of a random sample, whose `total` is the law of the sum by simulation.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed or the generator.

        Returns
        -------
        JointEmpirical
            The draws, with equal weights.

        Raises
        ------
        ValueError
            If `size` is not a whole number, one or more.
        """
        return JointEmpirical(self.rvs(size, rng))

    # The remaining methods serve the allocation of capital.

    @abstractmethod
    def tail_moments(self, s: float) -> Array:
        """E[Xᵢ; S > s] for each risk."""

    @abstractmethod
    def weighted_total(self, index: int) -> Law:
        """The law of S when each outcome is weighted by one risk, which must not be negative."""

    def given_total(self, s: float) -> Array:
        """E[Xᵢ | S = s] for each risk, taken as E[Xᵢ | low < S ≤ high] on a thin slice at s."""
        total = self.total
        mass = total.pmf(s)
        if mass:
            low = s - ATOM_SLICE_WIDTH * (abs(s) + total.scale)
            high = s
        else:
            tail = float(total.sf(s))
            half_mass = SLICE_SHARE * min(tail, 1 - tail)
            low, high = np.asarray(total.isf([tail + half_mass, tail - half_mass]))
            # The mass is measured, since the quantiles need not hit their levels exactly.
            mass = tail - total.sf(high) + total.sf(low) - tail
        return (self.tail_moments(low) - self.tail_moments(high)) / mass


class JointEmpirical(JointLaw):
    """A joint law with finitely many outcomes: a sample, or a table with weights.

    Outcomes whose totals differ only by rounding, as 0.1 + 0.2 and 0.3 do, form one atom of
    `total`. A sample counts as a law, so its covariances are divided by n and not by n − 1.

    Parameters
    ----------
    values : array_like
        One row for each outcome, and one column for each risk.
    weights : array_like, optional
        The weight of each row, zero or more. They need not sum to one, and are equal by default.
        Rows of weight zero are dropped.

    Raises
    ------
    ValueError
        If `values` is not a table of finite numbers with at least one row, or if `weights` are
        negative, all zero, or not one for each row.

    See Also
    --------
    JointLaw : The methods that every joint law has.
    Empirical : The same for one risk.

    Examples
    --------
    >>> joint = rl.JointEmpirical([[0, 0], [1, 2], [2, 1]], [0.5, 0.3, 0.2])
    >>> joint.total.pmf(3), joint.mean()
    (0.5, array([0.7, 0.8]))
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = real_array("values", values, finite=True)
        if values.ndim != 2 or not values.size:
            raise ValueError("values must have a row for each outcome and a column for each risk.")
        weights = np.ones(len(values)) if weights is None else weights
        weights = real_array("weights", weights, low=0, finite=True)
        if weights.shape != values.shape[:1] or not weights.any():
            raise ValueError("weights must hold one number for each row, and not be all zero.")
        self._values = read_only(values[weights > 0])
        self._weights = read_only(weights[weights > 0] / weights.sum())

    def __repr__(self) -> str:
        return "JointEmpirical(<{} outcomes of {} risks>)".format(*self._values.shape)

    @property
    def values(self) -> Array:
        """The outcomes, one a row."""
        return self._values

    @property
    def weights(self) -> Array:
        """The probability of each outcome."""
        return self._weights

    @cached_property
    def margins(self) -> tuple[Law, ...]:
        return tuple(Empirical(column, self._weights) for column in self._values.T)

    @cached_property
    def _sums(self) -> Array:
        """The total of each row. Totals that differ only by rounding are made equal."""
        sums = self._values.sum(axis=1)
        rounding = 4 * EPS * abs(self._values).sum(axis=1)
        order = np.argsort(sums)
        # In sorted order, each run of totals within rounding of each other takes its first value.
        starts_run = np.diff(sums[order], prepend=-np.inf) > rounding[order]
        sums[order] = sums[order][starts_run][np.cumsum(starts_run) - 1]
        return sums

    @cached_property
    def total(self) -> Law:
        return Empirical(self._sums, self._weights)

    def mean(self) -> Array:
        return self._weights @ self._values

    def cov(self) -> Array:
        check_memory(self._values.shape[1] ** 2, "covariances", "give one column for each risk")
        return np.atleast_2d(np.cov(self._values.T, aweights=self._weights, ddof=0))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._values, size, p=self._weights)

    def tail_moments(self, s: float) -> Array:
        return self._weights * (self._sums > s) @ self._values

    def weighted_total(self, index: int) -> Law:
        return Empirical(self._sums, self._weights * self._values[:, index])

    def given_total(self, s: float) -> Array:
        rows = self._sums == s
        return np.average(self._values[rows], axis=0, weights=self._weights[rows])
