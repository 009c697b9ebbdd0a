"""The base class of copulas.

The private methods hold a probability u as its logit z = log(u/(1 − u)). Both tails then keep their
digits, and 1 − u is simply −z.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ...numerics.arrays import Array, Seed, Values, unwrap
from ...numerics.checks import check_grid, draw_count, real_array, whole_number
from ...numerics.limits import MOST_COPULA_CALLS, check_limit
from ...numerics.quadrature import EPS, integrate

# Logits are clipped to ± this, since a probability underflows a little beyond exp(−700).
LOGIT_LIMIT = 700.0
# Panel edges for the mean of a bounded function of a logit. They leave out a mass of 1e-17.
CENTRAL_LOGITS = np.array([-40.0, -16, -6, -2, 0, 2, 6, 16, 40])
# Draws are clipped to this range, so that an unbounded margin has a finite quantile at each.
DRAW_RANGE = (1e-300, 1 - EPS / 2)


class TailDependence(NamedTuple):
    """The coefficients of tail dependence, as returned by `Copula.tail_dependence`.

    Each is a float for a copula of two uniforms U and V, and a matrix over the pairs for more.

    Parameters
    ----------
    lower : float or ndarray
        The limit of P(V ≤ q | U ≤ q) as q → 0.
    upper : float or ndarray
        The limit of P(V > q | U > q) as q → 1.

    See Also
    --------
    Copula : The methods that every copula has.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.34.

    Examples
    --------
    >>> rl.ClaytonCopula(1).tail_dependence()
    TailDependence(lower=0.5, upper=0.0)
    """

    lower: Values
    upper: Values


class Copula(ABC):
    """The joint law of d variables U₁, …, U_d that are each uniform on [0, 1].

    By Sklar's theorem, any joint cdf with marginal cdfs F₁, …, F_d can be written

        P(X₁ ≤ x₁, …, X_d ≤ x_d) = C(F₁(x₁), …, F_d(x_d)),

    where C is the cdf of a copula. The copula holds the dependence, apart from the margins.

    This is the base class of the families. A point lies along the last axis of an array. A measure
    of dependence is a float in two dimensions, and a matrix over the pairs in more.

    Attributes
    ----------
    dimension : int
        The number d of components.

    See Also
    --------
    Joined : The joint law with given margins and a given copula.
    fit_copula : Fit a family to observations.
    SurvivalCopula : Any copula with its two tails swapped.

    Notes
    -----
    A subclass gives three methods. They get arrays that have been checked, and some get a
    probability u as its logit, log(u/(1 − u)).

    - ``_cdf(u)``: C at the points along the last axis of u.
    - ``_conditional(given, z)``: the logit of P(U₂ ≤ v | U₁ = u), from the finite logits of u and
      of v, which broadcast.
    - ``_kendall_tau()``: Kendall's τ in two dimensions.

    It may also give these.

    - ``_logpdf(z)``: the log of the density, from the logits of the points. By default there is
      no density.
    - ``_tails()``: the lower and upper tail dependence. By default both are zero.
    - ``_spearman_rho()``: Spearman's ρ. By default it is integrated numerically.
    - ``_rvs(size, rng)``: draws, one a row. By default ``_conditional`` is inverted, which gives
      two components only.
    - ``_pair(first, second)``: the copula of two components. By default it is the copula itself,
      which is right only if `dimension` is 2 and C(u, v) = C(v, u).

    Its instances must be hashable.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Chapter 14.

    Nelsen, R. B. (2006). *An Introduction to Copulas*, second edition. Springer. As cited in
    Cossette and Marceau (2018).

    Sklar, A. (1959). Fonctions de répartition à n dimensions et leurs marges. *Publications de
    l'Institut de Statistique de l'Université de Paris* 8, 229–231. As cited in Cossette and
    Marceau (2018).

    Examples
    --------
    >>> copula = rl.ClaytonCopula(2)
    >>> print(f"{copula.cdf([0.3, 0.6]):.6f} {copula.conditional_cdf(0.6, given=0.3):.6f}")
    0.278543 0.800411
    >>> copula.rvs(1000, rng=1).shape
    (1000, 2)
    """

    dimension: int = 2

    @abstractmethod
    def _cdf(self, u: Array) -> Array:
        """C at the points along the last axis of u."""

    @abstractmethod
    def _conditional(self, given: Array, z: Array) -> Array:
        """The logit of P(U₂ ≤ v | U₁ = u), from the finite logits `given` of u and `z` of v."""

    @abstractmethod
    def _kendall_tau(self) -> float:
        """Kendall's τ of a copula in two dimensions."""

    def cdf(self, u: ArrayLike) -> Values:
        """C(u) = P(U₁ ≤ u₁, …, U_d ≤ u_d).

        Parameters
        ----------
        u : array_like
            Points of the unit cube, with their d coordinates along the last axis.

        Returns
        -------
        float or ndarray
            The probability, for each point.

        Raises
        ------
        ValueError
            If a coordinate is outside [0, 1], or if the last axis is not of length d.
        """
        u = self._checked_points(u)
        with np.errstate(divide="ignore", over="ignore"):
            values = self._cdf(u)
        # Rounding must not take C outside the Fréchet bounds, (1 − Σ(1 − uᵢ))⁺ and min uᵢ. The
        # least coordinate is kept out of the sum, where it would lose its digits.
        upper = u.min(axis=-1)
        lower = upper - (1 - np.sort(u, axis=-1)[..., 1:]).sum(axis=-1)
        return unwrap(np.clip(values, np.maximum(lower, 0), upper))

    def logpdf(self, u: ArrayLike) -> Values:
        """The logarithm of the density.

        Parameters
        ----------
        u : array_like
            Points of the unit cube, with their d coordinates along the last axis.

        Returns
        -------
        float or ndarray
            The log density, for each point.

        Raises
        ------
        ValueError
            If the copula has no density, or if `u` does not hold points of the unit cube.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return unwrap(self._logpdf(finite_logit(self._checked_points(u))))

    def pdf(self, u: ArrayLike) -> Values:
        """The density, which is the derivative of C once in each coordinate.

        Parameters
        ----------
        u : array_like
            Points of the unit cube, with their d coordinates along the last axis.

        Returns
        -------
        float or ndarray
            The density, for each point.

        Raises
        ------
        ValueError
            If the copula has no density, or if `u` does not hold points of the unit cube.
        """
        with np.errstate(over="ignore"):
            return unwrap(np.exp(self.logpdf(u)))

    def conditional_cdf(self, v: ArrayLike, *, given: ArrayLike) -> Values:
        """P(U₂ ≤ v | U₁ = given).

        For two other components, take their `pair` first.

        Parameters
        ----------
        v : array_like
            The bound on the second component, in [0, 1].
        given : array_like
            The value of the first component, in [0, 1]. It broadcasts with `v`.

        Returns
        -------
        float or ndarray
            The conditional probability.

        Raises
        ------
        ValueError
            If `v` or `given` is outside [0, 1].
        """
        v = real_array("v", v, low=0, high=1)
        given = real_array("given", given, low=0, high=1)
        check_grid(v, given)
        return unwrap(expit(self.pair(0, 1).conditional_logit(finite_logit(given), logit(v))))

    def rvs(self, size: int | None = None, rng: Seed = None, *, random_state: Seed = None) -> Array:
        """Random points, strictly inside the unit cube.

        Parameters
        ----------
        size : int, optional
            The number of points. By default there is one.
        rng : int or numpy.random.Generator, optional
            The seed or the generator.
        random_state : int or numpy.random.Generator, optional
            SciPy's older name for `rng`. It is used if `rng` is not given.

        Returns
        -------
        ndarray
            The points, of shape (size, d), or of shape (d,) if `size` is not given.

        Raises
        ------
        ValueError
            If `size` is not a whole number, zero or more.
        """
        count = draw_count(size, self.dimension)
        generator = np.random.default_rng(random_state if rng is None else rng)
        with np.errstate(divide="ignore", over="ignore"):
            draws = np.clip(self._rvs(count, generator), *DRAW_RANGE)
        return draws[0] if size is None else draws

    def pair(self, first: int, second: int) -> Copula:
        """The copula of two of the components.

        Parameters
        ----------
        first, second : int
            The positions of the components, counted from zero.

        Returns
        -------
        Copula
            Their copula, in that order.

        Raises
        ------
        ValueError
            If the positions are equal, or not between 0 and d − 1.
        """
        first, second = whole_number("first", first, low=0), whole_number("second", second, low=0)
        if first == second or max(first, second) >= self.dimension:
            raise ValueError(f"Give two different components from 0 to {self.dimension - 1}.")
        if self.dimension == 2 and (first, second) == (0, 1):
            return self
        return self._pair(first, second)

    def kendall_tau(self) -> Values:
        """Kendall's τ = 4 E[C(U, V)] − 1, for each pair of components U and V."""
        return self._pairwise(lambda pair: pair._kendall_tau())

    def spearman_rho(self) -> Values:
        """Spearman's ρ = 12 E[UV] − 3, for each pair of components U and V."""
        return self._pairwise(lambda pair: pair._spearman_rho())

    def tail_dependence(self) -> TailDependence:
        """The lower and upper coefficients of each pair of components, as a `TailDependence`."""
        return TailDependence(
            self._pairwise(lambda pair: pair._tails()[0]),
            self._pairwise(lambda pair: pair._tails()[1]),
        )

    def conditional_logit(self, given: Array, z: Array) -> Array:
        """`conditional_cdf` of a pair, with both arguments and the result as logits."""
        with np.errstate(divide="ignore", over="ignore"):
            finite = self._conditional(given, np.clip(z, -LOGIT_LIMIT, LOGIT_LIMIT))
        return np.where(np.isinf(z), z, finite)

    def _logpdf(self, z: Array) -> Array:
        raise ValueError(f"{self} puts mass on a curve, so it has no density: use its cdf.")

    def _pair(self, first: int, second: int) -> Copula:
        return self

    def _tails(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        """Draw uniforms U and W, and solve P(U₂ ≤ V | U₁ = U) = W for V, all in logits."""
        from scipy.optimize.elementwise import find_root

        def residual(z: Array, given: Array, target: Array) -> Array:
            return np.clip(self._conditional(given, z), -LOGIT_LIMIT, LOGIT_LIMIT) - target

        given, target = rng.logistic(size=(2, size))
        bound = 80.0  # The logit of V lies outside ± this with a probability of 4e-35.
        root = find_root(
            residual, (-bound, bound), args=(given, target), tolerances={"xatol": 1e-12}
        )
        return expit(np.column_stack([given, np.nan_to_num(root.x, nan=bound)]))

    def _spearman_rho(self) -> float:
        """ρ = 3 − 12 ∫∫ u·P(U₂ ≤ v | U₁ = u) du dv, over the logits `given` of u and `z` of v."""

        def outer(z: Array, _: Array) -> Array:
            def inner(given: Array, row: Array) -> Array:
                below = expit(self.conditional_logit(given, z.ravel()[row]))
                return below * expit(given) * logistic_density(given)

            # Under strong dependence the integrand is steep near u = v or u = 1 − v.
            edges = np.column_stack([np.tile(CENTRAL_LOGITS, (z.size, 1)), z.ravel(), -z.ravel()])
            return integrate(inner, edges)[0].reshape(z.shape) * logistic_density(z)

        # The outer tolerance is looser than the inner one, whose error it sees as noise.
        return float(3 - 12 * integrate(outer, CENTRAL_LOGITS, 1e-10)[0][0])

    def _pairwise(self, measure: Callable[[Copula], float]) -> Values:
        """The measure of each pair. Pairs that have the same copula share one evaluation."""
        pairs, remedy = self.dimension**2 / 2, "take the pair that you need, with pair(i, j)"
        check_limit(pairs, MOST_COPULA_CALLS, "pairs of components", remedy)
        matrix = np.eye(self.dimension)
        known: dict[Copula, float] = {}
        for i, j in itertools.combinations(range(self.dimension), 2):
            pair = self.pair(i, j)
            if pair not in known:
                known[pair] = float(measure(pair))
            matrix[i, j] = matrix[j, i] = known[pair]
        return matrix if self.dimension > 2 else float(matrix[0, 1])

    def _checked_points(self, u: ArrayLike) -> Array:
        u = real_array("u", u, low=0, high=1)
        if u.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"u must hold {self.dimension} coordinates along its last axis, not have the "
                f"shape {u.shape}: stack them with np.stack([u1, u2], axis=-1)."
            )
        return u

    def _set(self, **fields: object) -> None:
        """Set fields from the constructor of a frozen dataclass."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def box_mass(copula: Copula, low: Array, high: Array) -> Array:
    """P(low < U ≤ high), by inclusion and exclusion over the corners of each box."""
    check_limit(2**copula.dimension, MOST_COPULA_CALLS, "corners of a box", "simulate with rvs")
    mass = np.zeros(low.shape[:-1])
    for at_low in itertools.product([0, 1], repeat=copula.dimension):
        corners = np.where(at_low, low, high)
        # C vanishes wherever a coordinate is zero, so a corner like that in every box is skipped.
        if corners.all(axis=-1).any():
            mass += (-1) ** sum(at_low) * copula.cdf(corners)
    return mass


def checked_copula(copula: Copula) -> Copula:
    """The copula, or an error that says how to make one."""
    if not isinstance(copula, Copula):
        raise TypeError(f"copula must be one such as rl.GumbelCopula(2), not {copula!r}.")
    return copula


def finite_logit(u: Array) -> Array:
    """log(u/(1 − u)), clipped so that 0 and 1 have finite logits."""
    return np.clip(logit(u), -LOGIT_LIMIT, LOGIT_LIMIT)


def logistic_density(z: Array) -> Array:
    """The density of the logit of a uniform, in a form that does not overflow."""
    odds = np.exp(-abs(z))
    return odds / (1 + odds) ** 2
