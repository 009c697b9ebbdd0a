"""What every law offers, derived from as little as its survival function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, Function, Seed, Values, unwrap
from ..numerics.checks import draw_shape, real_array
from ..numerics.immutable import Immutable, is_ours
from ..numerics.piecewise import Piecewise
from ..numerics.roots import first_true
from .self_check import (
    DESCRIPTION_RTOL,
    LEAST_CHECKED,
    LEAST_CHECKED_IF_HEAVY,
    TAIL_NOISE,
    Doubts,
    SelfChecking,
    check_density,
    check_mean,
    check_total_mass,
)
from .tail_decay import estimate_decay_rate

# A Law, a Fit, a frozen scipy.stats distribution or one of SciPy's newer distribution objects.
LawLike = Any
Size = int | tuple[int, ...] | None

# A repr lists up to this many parts or phases. Beyond that, it only counts them.
MOST_SHOWN = 10
# Rounding can move a sum of probabilities by a few units in its last place.
MASS_ROUNDING = 4e-16


class Law(Immutable, SelfChecking, ABC):
    """A probability law on the real line, whose methods are named as in ``scipy.stats``.

    This is the base class of every law that the library returns. Beyond what SciPy offers, a law
    may mix a density with atoms, and it knows its stop-loss premiums. The library's own laws are
    immutable. To define a new law, subclass this one.

    See Also
    --------
    as_law : A SciPy distribution or a `Fit` as a `Law`.
    Empirical : A law with finitely many values.
    mixture : A law made from other laws, with no subclass.

    Notes
    -----
    A subclass supplies the hooks below. Those with an argument x or q get an array of floats of
    any shape, already checked, and return an array of that shape. The points x may be infinite,
    or outside the support.

    These hooks are required:

    - ``support()``: the least and the greatest possible value.
    - ``_sf(x)``: P(X > x). It should keep its relative accuracy far out in the tail.
    - ``_pdf(x)``: the density of the continuous part.
    - ``atoms()``, if the law has any: their values, in order, and their probabilities.

    The rest is computed numerically from those. Override any of these where a formula is known:

    - ``_cdf(x)``: P(X ≤ x). By default it is 1 − P(X > x), which loses a thin left tail.
    - ``_ppf(q)`` and ``_isf(q)``: the quantiles, found by bisection by default.
    - ``_stop_loss(x)``, ``mean()`` and ``var()``: integrals of the tails by default.
    - ``_rvs(size, rng)``: an array of draws of the shape ``size``, from the NumPy generator
      ``rng``. By default the survival function is inverted.
    - ``decay_rate``, a property: by default it is estimated from the density.

    A law caches what it has computed, so a subclass should not change its parameters once built.

    On first use, the hooks are checked against one another: the total probability, the density and
    the atoms against the tail, and the mean against the integral of the tail. If they disagree,
    each function that is given the law warns with an `AccuracyWarning`.

    Examples
    --------
    >>> class Wedge(rl.Law):
    ...     def support(self): return 0.0, 1.0
    ...     def _sf(self, x): return np.clip(1 - x, 0, 1) ** 2
    ...     def _pdf(self, x): return 2 * (1 - x) * ((0 <= x) & (x < 1))
    >>> print(f"{Wedge().mean():.6f} {Wedge().ppf(0.75):.6f}")
    0.333333 0.500000
    """

    def __repr__(self) -> str:
        low, high = self.support()
        return f"<{type(self).__name__}: a law from {low:g} to {high:g}>"

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""

    @abstractmethod
    def _sf(self, x: Array) -> Array: ...

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    def atoms(self) -> tuple[Array, Array]:
        """The values that have a positive probability, in order, and those probabilities."""
        return np.empty(0), np.empty(0)

    def sf(self, x: ArrayLike) -> Values:
        """The survival function, P(X > x).

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The probability, for each point.
        """
        return unwrap(self._sf(real_array("x", x)))

    def cdf(self, x: ArrayLike) -> Values:
        """The distribution function, P(X ≤ x).

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The probability, for each point.
        """
        return unwrap(self._cdf(real_array("x", x)))

    def pdf(self, x: ArrayLike) -> Values:
        """The density of the continuous part. With atoms, it integrates to less than 1.

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The density, for each point.
        """
        return unwrap(self._pdf(real_array("x", x)))

    def pmf(self, x: ArrayLike) -> Values:
        """The probability mass function, P(X = x).

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The probability, which is zero unless the point is exactly an atom.
        """
        x = real_array("x", x)
        values, masses = self.atoms()
        # A point above every atom gets the index of the appended NaN, which equals nothing.
        index = np.searchsorted(values, x)
        found = np.append(values, np.nan)[index] == x
        return unwrap(np.where(found, np.append(masses, 0)[index], 0.0))

    def ppf(self, q: ArrayLike) -> Values:
        """The lower quantile: the least x with P(X ≤ x) ≥ q.

        Parameters
        ----------
        q : array_like
            The probabilities, between 0 and 1.

        Returns
        -------
        float or ndarray
            The quantile, for each probability.
        """
        return unwrap(self._ppf(real_array("q", q, low=0, high=1)))

    def isf(self, q: ArrayLike) -> Values:
        """The inverse survival function: the least x with P(X > x) ≤ q.

        It equals ``ppf(1 - q)``, but stays accurate for a tiny q.

        Parameters
        ----------
        q : array_like
            The probabilities, between 0 and 1.

        Returns
        -------
        float or ndarray
            The quantile, for each probability.
        """
        return unwrap(self._isf(real_array("q", q, low=0, high=1)))

    def stop_loss(self, x: ArrayLike) -> Values:
        """The stop-loss premium, E[(X − x)⁺].

        Parameters
        ----------
        x : array_like
            The retentions, which may be negative.

        Returns
        -------
        float or ndarray
            The premium, for each retention. It is infinite if the right tail has no mean.
        """
        return unwrap(self._stop_loss(real_array("x", x)))

    def rvs(self, size: Size = None, rng: Seed = None, *, random_state: Seed = None) -> Values:
        """Independent random draws.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default, there is one draw.
        rng : int or numpy.random.Generator, optional
            The seed, or the generator to draw from. By default the draws are not reproducible.
        random_state : int or numpy.random.Generator, optional
            SciPy's older name for `rng`. It is ignored if `rng` is given.

        Returns
        -------
        float or ndarray
            The draws.
        """
        generator = np.random.default_rng(random_state if rng is None else rng)
        return unwrap(self._rvs(draw_shape(size), generator))

    def mean(self) -> float:
        """E[X]: infinite if one tail has no mean, and NaN if neither has."""
        return self.tail.integral() - self._left_tail.integral()

    def var(self) -> float:
        """The variance, which may be infinite."""
        mean = self.mean()
        if not np.isfinite(mean):
            return np.inf
        # Each tail, integrated twice, gives half of that side's share of E[X²].
        return 2 * (self.tail.tail().integral() + self._left_tail.tail().integral()) - mean**2

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    def _cdf(self, x: Array) -> Array:
        return 1 - self._sf(x)

    def _ppf(self, q: Array) -> Array:
        return self._quantile(q, 1 - q)

    def _isf(self, q: Array) -> Array:
        return self._quantile(1 - q, q)

    def _quantile(self, below: Array, above: Array) -> Array:
        """The least x with P(X ≤ x) ≥ below, that is, with P(X > x) ≤ above.

        The two levels add up to 1. Both are passed, since only the smaller has all its digits.
        """
        low, high = (np.full(below.shape, end) for end in self.support())
        # A level that misses the top of an atom by rounding alone belongs to that atom.
        slack = MASS_ROUNDING if self.atoms()[0].size else 0.0

        def reached(x: Array) -> Array:
            if (below >= 1e-3).all():
                # No level is far in the left tail, so the survival function serves for all.
                # Below 1e-9 the slack shrinks with the level, so as not to swamp it.
                return self._sf(x) <= above + slack * np.minimum(1, 1e9 * above)
            return np.where(below < 0.5, self._cdf(x) >= below * (1 - slack), self._sf(x) <= above)

        return np.where(above == 0, high, first_true(reached, low, high))

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._isf(1 - np.asarray(rng.random(size)))

    def _stop_loss(self, x: Array) -> Array:
        if self._tail_integral is None:
            return np.where(x == np.inf, 0.0, np.inf)
        premium = self._tail_integral(np.maximum(x, 0))
        if (x < 0).any():
            # For d > 0, E[(X + d)⁺] = E[X⁺] + d − ∫ P(X ≤ −y) dy over 0 < y < d.
            depth = np.maximum(-x, 0)
            premium = premium + depth - self._left_tail.head()(depth)
        return np.maximum(premium, 0)

    # The rest is what the solvers ask of a law.

    def kinks(self) -> Array:
        """The points where the survival function is known not to be smooth."""
        points = np.append(self.atoms()[0], self.support())
        return np.unique(points[np.isfinite(points)])

    @cached_property
    def scale(self) -> float:
        """A typical size of the positive values. It is not SciPy's ``scale`` parameter.

        The numerical methods take it as their unit of length, so that they work alike in any
        currency. Usually it is the median of X given X > 0: for ``stats.expon(scale=2)`` it is
        2 log 2 = 1.386, not 2. There are four exceptions, where quantiles are those of X given
        X > 0.

        - In a very skewed law, such as a gamma law of shape 0.01, the median is minute beside
          the values that make up the mean. So the size is raised, if need be, to the larger of
          1/100 of the 98% quantile and 1e-8 of the 99.98% quantile.
        - If such a skewed law seems to have no finite mean, no range of values dominates, and
          the small ones must be resolved too. The size is then the 5% quantile.
        - `PhaseType` and `ExponentialMixture` use the mean of X given X > 0.
        - A law with no positive values has the size 1.
        """
        if self.support()[1] <= 0:
            return 1.0
        exceedances = self._sf(np.zeros(1)) * np.array([0.95, 0.5, 0.02, 2e-4])
        low, median, high, extreme = self._isf(exceedances)
        tail_size = max(high / 100, extreme * 1e-8)
        if tail_size <= median:
            return float(median)
        # The mean is taken to be infinite if the tail falls about as slowly as 1/x over thirty
        # decades, or lies too near the largest float to be probed that far.
        if tail_size > 1e250 or self._sf(np.array(1e30 * tail_size)) > 1e-33:
            return float(low or median)  # The 5% quantile may have underflowed to zero.
        return float(tail_size)

    @property
    def decay_rate(self) -> float:
        """The supremum of the r for which E[exp(rX)] is finite. Zero means a heavy tail."""
        if self.support()[1] < np.inf:
            return np.inf
        return estimate_decay_rate(lambda x: np.log(self._pdf(x)), self.scale)

    @property
    def matrix_exponential(self) -> tuple[Array, Array] | None:
        """(α, T) if P(X > x) = α exp(Tx) 1, for which the solvers have closed forms."""
        return None

    @cached_property
    def tail(self) -> Piecewise:
        """The survival function on [0, ∞), as polynomial pieces."""
        law = self._condensed
        end = law.support()[1]
        return Piecewise.fit_falling(law._sf, self.scale, self.kinks(), end, noise=_tail_noise)

    @property
    def _condensed(self) -> Law:
        """The law that `tail` describes: this one, unless a long list of atoms is shortened."""
        return self

    def tail_transform(self, s: ArrayLike) -> Array:
        """∫ exp(−sx) P(X > x) dx over x > 0, for complex s with Re s > −decay_rate."""
        return self.tail.laplace(s)

    def capped_transform(self, cap: float) -> Function:
        """The `tail_transform` of min(X, cap), which exists for every s."""
        return self.tail.cut(cap).laplace

    @cached_property
    def _left_tail(self) -> Piecewise:
        """x ↦ P(X ≤ −x) on [0, ∞), as polynomial pieces."""
        low = self.support()[0]
        # The typical size on this side is the median of −X given X ≤ 0.
        scale = -float(self._ppf(self._cdf(np.zeros(1)) / 2)[0]) if low < 0 else 1.0
        scale = scale if 0 < scale < np.inf else self.scale
        law = self._condensed
        return Piecewise.fit_falling(
            lambda x: law._cdf(-x), scale, -self.kinks(), -low, noise=_tail_noise
        )

    @cached_property
    def _tail_integral(self) -> Piecewise | None:
        """The stop-loss premium on [0, ∞), or None if it is infinite."""
        return self.tail.tail() if np.isfinite(self.tail.integral()) else None

    # The law's check of its own description.

    @property
    def _is_users_own(self) -> bool:
        return not is_ours(type(self))

    def _check_on_entry(self) -> None:
        """Warn of any doubt about a user's law, when a function is given it.

        The other laws wait until they are integrated or put in a model, since some are slow.
        """
        if self._is_users_own:
            self._warn_of_doubts()

    def _check_description(self) -> Doubts:
        if self.matrix_exponential is not None:
            return []  # The solvers use the matrix, which is all its description.
        # Tests hold the library's own densities to their tails.
        doubts = self._check_tail() if self._is_users_own else []
        return doubts or check_mean(
            self.mean(), Law.mean(self), self._mean_size(), DESCRIPTION_RTOL
        )

    def _mean_size(self) -> float:
        """E[|X|], against which an error in the mean is measured."""
        return self.tail.integral() + self._left_tail.integral()

    def _check_tail(self) -> Doubts:
        """Compare the tail with the total probability, the cdf, the density and the atoms."""
        low, high = self.support()
        at_low, at_high = self._sf(np.array([low, high]))
        if high == np.inf:
            # A formula need not take an infinite x, so the table says whether the tail falls.
            at_high = self.tail(np.inf) if self.tail.has_settled else 0.0
        mass = (self.pmf(low) + at_low if low > -np.inf else 1.0) - at_high
        # Right beside an end other than zero, floats are too coarse to integrate a pole.
        inner = [end * (1 + inward * 1e-9 * np.sign(end)) for end, inward in ((low, 1), (high, -1))]
        edges = np.unique(np.clip(np.append(self.tail.edges, -self._left_tail.edges), *inner))
        # The cdf is compared only where it is not so close to 1 that a formula may overflow.
        body = edges[self._sf(edges) > 1e-3]
        totals = self._cdf(body) + self._sf(body)
        worst_total = max(totals, key=lambda total: abs(total - 1), default=1.0)
        # Just before a finite end, a tail that is computed as 1 − cdf does no harm.
        is_heavy = self.tail.end > 1e6 * self.scale
        atol = (
            TAIL_NOISE if high < np.inf else LEAST_CHECKED_IF_HEAVY if is_heavy else LEAST_CHECKED
        )
        return (
            check_total_mass(mass)
            or check_total_mass(worst_total)
            or check_density(self._sf, self._pdf, self.atoms(), edges, atol=atol)
        )


def _tail_noise(x: Array) -> Array:
    """The rounding noise in a tail that is computed as 1 − cdf, which no fit should follow."""
    return np.full(x.shape, 10 * MASS_ROUNDING)
