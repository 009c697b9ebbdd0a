"""Independence, the two Fréchet bounds, and the EFGM and Marshall–Olkin copulas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from ...numerics.arrays import Array
from ...numerics.checks import dimension_of, real_number
from .copula import Copula


@dataclass(frozen=True, kw_only=True)
class _AnyDimension(Copula):
    """Independence or comonotonicity: no parameter, any dimension, and ρ = τ."""

    dimension: int = 2

    def __post_init__(self) -> None:
        self._set(dimension=dimension_of(self.dimension))

    def _pair(self, first: int, second: int) -> Copula:
        return type(self)()

    def _spearman_rho(self) -> float:
        return self._kendall_tau()


@dataclass(frozen=True)
class IndependenceCopula(_AnyDimension):
    """The copula of independent components.

    Its cdf is the product

        C(u) = u₁ ⋯ u_d.

    Parameters
    ----------
    dimension : int, default 2
        The number d of components, two or more.

    Raises
    ------
    ValueError
        If `dimension` is not a whole number, two or more.

    See Also
    --------
    Copula : The methods that every copula has.
    Joined : Uses this copula when it is given none.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.15.1.

    Examples
    --------
    >>> rl.IndependenceCopula(dimension=3).cdf([0.5, 0.5, 0.5])
    0.125
    """

    def _cdf(self, u: Array) -> Array:
        return u.prod(axis=-1)

    def _conditional(self, given: Array, z: Array) -> Array:
        return z + np.zeros_like(given)

    def _logpdf(self, z: Array) -> Array:
        return np.zeros(z.shape[:-1])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.random((size, self.dimension))

    def _kendall_tau(self) -> float:
        return 0.0


@dataclass(frozen=True)
class ComonotonicCopula(_AnyDimension):
    """The upper Fréchet bound, under which all the components rise together.

    The components are one and the same uniform, so there is no density, and

        C(u) = min(u₁, …, u_d).

    Parameters
    ----------
    dimension : int, default 2
        The number d of components, two or more.

    Raises
    ------
    ValueError
        If `dimension` is not a whole number, two or more.

    See Also
    --------
    Copula : The methods that every copula has.
    CountermonotonicCopula : The lower Fréchet bound.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.15.2.

    Examples
    --------
    >>> rl.ComonotonicCopula().cdf([0.3, 0.6])
    0.3
    """

    def _cdf(self, u: Array) -> Array:
        return u.min(axis=-1)

    def _conditional(self, given: Array, z: Array) -> Array:
        return np.where(z >= given, np.inf, -np.inf)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return np.tile(rng.random((size, 1)), self.dimension)

    def _kendall_tau(self) -> float:
        return 1.0

    def _tails(self) -> tuple[float, float]:
        return 1.0, 1.0


@dataclass(frozen=True)
class CountermonotonicCopula(Copula):
    """The lower Fréchet bound, under which one component falls as the other rises.

    The components are U and 1 − U. It exists in two dimensions only, has no density, and

        C(u, v) = max(u + v − 1, 0).

    See Also
    --------
    Copula : The methods that every copula has.
    ComonotonicCopula : The upper Fréchet bound.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.15.3.

    Examples
    --------
    >>> rl.CountermonotonicCopula().cdf([0.5, 0.75])
    0.25
    """

    def _cdf(self, u: Array) -> Array:
        # `Copula.cdf` clips its result to the Fréchet bounds, which lifts zero to the lower one.
        return np.zeros(u.shape[:-1])

    def _conditional(self, given: Array, z: Array) -> Array:
        return np.where(z >= -given, np.inf, -np.inf)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        u = rng.random(size)
        return np.column_stack([u, 1 - u])

    def _kendall_tau(self) -> float:
        return -1.0

    def _spearman_rho(self) -> float:
        return -1.0


@dataclass(frozen=True)
class EFGMCopula(Copula):
    """The Eyraud–Farlie–Gumbel–Morgenstern copula, for weak dependence between two risks.

    Its cdf is

        C(u, v) = uv(1 + θ(1 − u)(1 − v)).

    Kendall's τ is 2θ/9, Spearman's ρ is θ/3, and there is no tail dependence.

    Parameters
    ----------
    theta : float
        The parameter θ, in [−1, 1]. Zero gives independence.

    Raises
    ------
    ValueError
        If `theta` is outside [−1, 1].

    See Also
    --------
    Copula : The methods that every copula has.
    FrankCopula : A copula that reaches stronger dependence of either sign.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.15.4.

    Examples
    --------
    >>> print(f"{rl.EFGMCopula(0.9).spearman_rho():.1f}")
    0.3
    """

    theta: float

    def __post_init__(self) -> None:
        self._set(theta=real_number("theta", self.theta, low=-1, high=1))

    def _cdf(self, u: Array) -> Array:
        # This is 1 − (1 − u)(1 − v), in a form that keeps its digits near the origin.
        either = u[..., 0] + (1 - u[..., 0]) * u[..., 1]
        return u.prod(axis=-1) * (1 + self.theta - self.theta * either)

    def _conditional(self, given: Array, z: Array) -> Array:
        # P(U₂ ≤ v | U₁ = u) = v·g(u, v), and its complement is (1 − v)·g(1 − u, 1 − v), where
        # g(u, v) = v + (1 − v)(1 + θ(1 − 2u)) is computed as a sum of positive terms.
        def log_g(given: Array, z: Array) -> Array:
            weight = (1 + self.theta) * expit(-given) + (1 - self.theta) * expit(given)
            return np.log(expit(z) + expit(-z) * weight)

        return z + log_g(given, z) - log_g(-given, -z)

    def _logpdf(self, z: Array) -> Array:
        # The density is 1 + θ(2u − 1)(2v − 1), and 2u − 1 = tanh(z/2).
        return np.log1p(self.theta * np.tanh(z / 2).prod(axis=-1))

    def _kendall_tau(self) -> float:
        return 2 * self.theta / 9

    def _spearman_rho(self) -> float:
        return self.theta / 3


@dataclass(frozen=True)
class MarshallOlkinCopula(Copula):
    """The Marshall–Olkin copula of two risks, which a common shock may both decide.

    It is the survival copula of two exponential lifetimes, each of which ends at a shock of its own
    or at a common one, whichever comes first:

        C(u, v) = min(u^(1−α)·v, u·v^(1−β)).

    The common shock puts mass on the curve u^α = v^β, so there is no density. Kendall's τ is
    αβ/(α + β − αβ), and the upper tail dependence is min(α, β).

    Parameters
    ----------
    alpha, beta : float
        The probabilities α and β that the common shock ends the first lifetime, and the second.
        If either is 0 the components are independent, and if both are 1 they are comonotonic.

    Raises
    ------
    ValueError
        If `alpha` or `beta` is outside [0, 1].

    See Also
    --------
    Copula : The methods that every copula has.
    Shock : Events that hit several lines of a company at once.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.18.3.

    Marshall, A. W. and Olkin, I. (1967). A multivariate exponential distribution. *Journal of the
    American Statistical Association* 62, 30–44. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> rl.MarshallOlkinCopula(0.5, 0.25).kendall_tau()
    0.2
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        self._set(alpha=real_number("alpha", self.alpha, low=0, high=1))
        self._set(beta=real_number("beta", self.beta, low=0, high=1))

    def _cdf(self, u: Array) -> Array:
        return (u ** [1 - self.alpha, 1 - self.beta] * u[..., ::-1]).min(axis=-1)

    def _conditional(self, given: Array, z: Array) -> Array:
        # P(U₂ ≤ v | U₁ = u) is v·(1 − α)/u^α where u^α > v^β, and v/v^β elsewhere.
        log_u_alpha = self.alpha * log_expit(given)
        log_v_beta = self.beta * log_expit(z)
        log_factor = np.where(
            log_u_alpha > log_v_beta, np.log1p(-self.alpha) - log_u_alpha, -log_v_beta
        )
        log_cdf = log_expit(z) + log_factor
        return log_cdf - np.log(-np.expm1(np.minimum(log_cdf, 0)))

    def _pair(self, first: int, second: int) -> Copula:
        return MarshallOlkinCopula(self.beta, self.alpha)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        # Each lifetime is a standard exponential T, and its component is exp(−T).
        shares = np.array([self.alpha, self.beta])
        own = rng.exponential(size=(size, 2))
        common = rng.exponential(size=(size, 1))
        return np.exp(-np.minimum(own / (1 - shares), common / shares))

    def _kendall_tau(self) -> float:
        product = self.alpha * self.beta
        if product == 0:
            return 0.0
        return product / (self.alpha + self.beta - product)

    def _spearman_rho(self) -> float:
        tau = self._kendall_tau()
        return 3 * tau / (2 + tau)

    def _tails(self) -> tuple[float, float]:
        lower = 1.0 if self.alpha == self.beta == 1 else 0.0
        return lower, min(self.alpha, self.beta)
