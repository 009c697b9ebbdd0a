"""The Clayton, Gumbel, Frank and Ali–Mikhail–Haq copulas.

As in archimedean.py, ψ is the generator, u = ψ(t), s = log t, and z is the logit of u.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from ...numerics.arrays import Array
from ...numerics.limits import MOST_DERIVATIVE_ORDER, check_limit
from .archimedean import Archimedean

# The variable of a polynomial.
X = Polynomial([0, 1])
# Beside 1, a term of exp(−40) is lost to rounding, and so is 1 beside exp(40).
LOG_PRECISION = 40


@dataclass(frozen=True)
class ClaytonCopula(Archimedean):
    """The Clayton copula, under which small values come together.

    It is the Archimedean copula C(u) = ψ(ψ⁻¹(u₁) + … + ψ⁻¹(u_d)), with the generator
    ψ(t) = (1 + θt)^(−1/θ). In two dimensions

        C(u, v) = max(u^(−θ) + v^(−θ) − 1, 0)^(−1/θ).

    Kendall's τ is θ/(θ + 2). For θ > 0 the lower tail dependence is 2^(−1/θ). The upper one is 0.

    Parameters
    ----------
    theta : float
        The parameter θ, above −1. Zero gives independence.
    dimension : int, default 2
        The number of components, two or more.

    Raises
    ------
    ValueError
        If `theta` is −1 or less, or is negative in more than two dimensions.

    See Also
    --------
    Copula : The methods that every copula has.
    SurvivalCopula : Turns it round, so that large values come together.

    Notes
    -----
    For θ ≥ 0, draws use Marshall and Olkin's method, with a gamma frailty.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.16.6.

    Marshall, A. W. and Olkin, I. (1988). Families of multivariate distributions. *Journal of the
    American Statistical Association* 83, 834–841. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> print(f"{rl.ClaytonCopula(2, dimension=3).cdf([0.5, 0.5, 0.5]):.6f}")
    0.316228
    """

    limits = -1, np.inf
    excluded = -1

    def _log_base(self, s: Array) -> Array:
        """log(1 + θt). For θ < 0 it is −∞ from t = −1/θ on, where ψ is zero."""
        log_product = s + np.log(abs(self._nonzero_theta))
        if self._nonzero_theta > 0:
            return np.logaddexp(0, log_product)
        return np.log1p(-np.exp(np.minimum(log_product, 0)))

    def _psi(self, s: Array) -> Array:
        return np.exp(-self._log_base(s) / self._nonzero_theta)

    def _log_psi_inverse(self, z: Array) -> Array:
        # t = (u^(−θ) − 1)/θ = −log u · exprel(−θ log u).
        return _log_softplus(-z) + _log_exprel(-self.theta * special.log_expit(z))

    def _log_derivative(self, order: int, s: Array) -> Array:
        # |ψ⁽ⁿ⁾(t)| = (1 + θ)(1 + 2θ)⋯(1 + (n − 1)θ) · (1 + θt)^(−1/θ − n).
        log_base = self._log_base(s)
        log_factor = np.log1p(self.theta * np.arange(order)).sum()
        # Where ψ is zero so are its derivatives, which any negative power gives.
        power = np.where(log_base > -np.inf, 1 / self._nonzero_theta + order, -1)
        return log_factor - power * log_base

    def _log_slope_ratio(self, given: Array, s2: Array) -> Array:
        # The ratio is (1 + θ·t₂·u₁^θ)^(1 + 1/θ).
        log_base = self._log_base(s2 + self.theta * special.log_expit(given))
        return (1 + 1 / self._nonzero_theta) * log_base

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Array:
        # A gamma variable of shape 1/θ underflows for a large θ. It has the law of one of shape
        # 1/θ + 1 times U^θ, where U is uniform, and the log of that product is safe.
        theta = self._nonzero_theta
        return np.log(rng.gamma(1 / theta + 1, theta, size)) - theta * rng.exponential(size=size)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        if self._nonzero_theta > 0:
            return super()._rvs(size, rng)
        # P(U₂ ≤ v | U₁ = u) = w has the solution v^(−θ) = 1 + (w^(−θ/(1 + θ)) − 1)·u^(−θ).
        u, w = rng.random((2, size))
        excess = np.expm1(-self.theta / (1 + self.theta) * np.log(w)) * u**-self.theta
        return np.column_stack([u, np.exp(-np.log1p(excess) / self.theta)])

    def _tails(self) -> tuple[float, float]:
        lower = 2 ** (-1 / self.theta) if self.theta > 0 else 0.0
        return lower, 0.0


@dataclass(frozen=True)
class GumbelCopula(Archimedean):
    """The Gumbel copula, under which large values come together.

    It is the Archimedean copula C(u) = ψ(ψ⁻¹(u₁) + … + ψ⁻¹(u_d)), with the generator
    ψ(t) = exp(−t^(1/θ)). In two dimensions

        C(u, v) = exp(−[(−log u)^θ + (−log v)^θ]^(1/θ)).

    Kendall's τ is 1 − 1/θ. The upper tail dependence is 2 − 2^(1/θ), and the lower one is 0.

    Parameters
    ----------
    theta : float
        The parameter θ, 1 or more. One gives independence.
    dimension : int, default 2
        The number of components, two or more.

    Raises
    ------
    ValueError
        If `theta` is below 1.

    See Also
    --------
    Copula : The methods that every copula has.
    StudentCopula : A copula with dependence in both tails.

    Notes
    -----
    Draws use Marshall and Olkin's method, with a positive stable frailty from Kanter's formula.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.16.8.

    Examples
    --------
    >>> print(f"{rl.GumbelCopula(2).kendall_tau():.6f}")
    0.500000
    """

    limits = 1, np.inf

    def _psi(self, s: Array) -> Array:
        return np.exp(-np.exp(s / self.theta))

    def _log_psi_inverse(self, z: Array) -> Array:
        return self.theta * _log_softplus(-z)

    def _log_derivative(self, order: int, s: Array) -> Array:
        # With α = 1/θ, |ψ⁽ⁿ⁾(t)| = Pₙ(t^α)·ψ(t)/tⁿ, where P₀ = 1 and Pₖ₊₁ = (k + αx)Pₖ − αxPₖ′.
        alpha = 1 / self.theta
        _check_order(order)
        polynomial = X**0
        for k in range(order):
            polynomial = (k + alpha * X) * polynomial - alpha * X * polynomial.deriv()
        log_powers = np.multiply.outer(s * alpha, np.arange(order + 1))
        log_polynomial = special.logsumexp(log_powers, axis=-1, b=polynomial.coef)
        return log_polynomial - np.exp(s * alpha) - order * s

    def _log_slope_ratio(self, given: Array, s2: Array) -> Array:
        # With α = 1/θ, it is (t₁ + t₂)^α − t₁^α + (1 − α)·log(1 + t₂/t₁).
        alpha = 1 / self.theta
        s1 = self._log_psi_inverse(given)
        log_growth = np.logaddexp(0, s2 - s1)
        difference = np.exp(alpha * np.logaddexp(s1, s2)) * -np.expm1(-alpha * log_growth)
        return difference + (1 - alpha) * log_growth

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Array:
        # Kanter's formula for a positive stable variable of index α = 1/θ, from a uniform angle φ
        # and a standard exponential E: sin(αφ) / sin(φ)^θ · (sin((1 − α)φ)/E)^(θ − 1).
        alpha = 1 / self.theta
        angle = rng.uniform(0, np.pi, size)
        ratio = np.sin((1 - alpha) * angle) / rng.exponential(size=size)
        log_sines = np.log(np.sin(alpha * angle)) - self.theta * np.log(np.sin(angle))
        return log_sines + special.xlogy(self.theta - 1, ratio)

    def _tails(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)


@dataclass(frozen=True)
class FrankCopula(Archimedean):
    """The Frank copula, which reaches any strength of dependence with none in the tails.

    It is the Archimedean copula C(u) = ψ(ψ⁻¹(u₁) + … + ψ⁻¹(u_d)), with the generator
    ψ(t) = −log(1 − (1 − e^(−θ))·e^(−t))/θ. In two dimensions

        C(u, v) = −log(1 + (e^(−θu) − 1)(e^(−θv) − 1)/(e^(−θ) − 1))/θ.

    Parameters
    ----------
    theta : float
        The parameter θ, which has the sign of the dependence. Zero gives independence.
    dimension : int, default 2
        The number of components, two or more.

    Raises
    ------
    ValueError
        If `theta` is negative in more than two dimensions.

    See Also
    --------
    Copula : The methods that every copula has.
    GaussianCopula : Another copula with no tail dependence.

    Notes
    -----
    For θ ≥ 0, draws use Marshall and Olkin's method, with a logarithmic frailty from Kemp's
    algorithm.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.16.7.

    Examples
    --------
    >>> print(f"{rl.FrankCopula(-10).kendall_tau():.6f}")
    -0.665777
    """

    # Below, w = (1 − e^(−θ))·e^(−t), so that ψ(t) = −log(1 − w)/θ. At t = 0, log(1 − w) = −θ.

    def _psi(self, s: Array) -> Array:
        w = self._nonzero_theta * np.exp(_log_exprel(-self.theta) - np.exp(s))
        # Each form of log(1 − w) is used where it keeps its digits.
        for_small_w = np.log1p(-np.clip(w, -0.5, 0.5))
        for_large_w = _log_one_minus_w(s, -self.theta)
        return -np.where(abs(w) < 0.5, for_small_w, for_large_w) / self._nonzero_theta

    def _log_psi_inverse(self, z: Array) -> Array:
        # With a = −θu and b = −θ(1 − u), t = log(1 + eᵃ·(eᵇ − 1)/(eᵃ − 1)).
        a = -self.theta * special.expit(z)
        b = -self.theta * special.expit(-z)
        return _log_softplus(a - z + _log_exprel(b) - _log_exprel(a))

    def _log_derivative(self, order: int, s: Array) -> Array:
        # |ψ⁽ⁿ⁾(t)| = Σ kⁿ⁻¹wᵏ/θ.
        return _log_exprel(-self.theta) + _log_polylog(order - 1, s, -self.theta)

    def _log_slope_ratio(self, given: Array, s2: Array) -> Array:
        # The ratio is 1 + (exp(t₂) − 1)/(1 − w), with w taken at t₁.
        log_complement = _log_one_minus_w(self._log_psi_inverse(given), -self.theta)
        return np.logaddexp(0, s2 + _log_exprel(np.exp(s2)) - log_complement)

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Array:
        # Kemp's logarithmic variable is 1 + ⌊E/r⌋, where E is a standard exponential, and
        # r = −log(1 − e^(−θU)) for a uniform U.
        exponent = self._nonzero_theta * rng.random(size)
        log_rate = _log_softplus(-np.log(exponent) - _log_exprel(exponent))
        log_ratio = np.log(rng.exponential(size=size)) - log_rate
        return np.where(log_ratio < LOG_PRECISION, np.log1p(np.floor(np.exp(log_ratio))), log_ratio)


@dataclass(frozen=True)
class AliMikhailHaqCopula(Archimedean):
    """The Ali–Mikhail–Haq copula, for weak dependence with none in the tails.

    It is the Archimedean copula C(u) = ψ(ψ⁻¹(u₁) + … + ψ⁻¹(u_d)), with the generator
    ψ(t) = (1 − θ)/(e^t − θ). In two dimensions

        C(u, v) = uv/(1 − θ(1 − u)(1 − v)).

    Kendall's τ lies between about −0.18 and 1/3.

    Parameters
    ----------
    theta : float
        The parameter θ, with −1 ≤ θ < 1. Zero gives independence.
    dimension : int, default 2
        The number of components, two or more.

    Raises
    ------
    ValueError
        If `theta` is outside [−1, 1), or is negative in more than two dimensions.

    See Also
    --------
    Copula : The methods that every copula has.
    EFGMCopula : Another copula for weak dependence.

    Notes
    -----
    For θ ≥ 0, draws use Marshall and Olkin's method, with a geometric frailty.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.16.5.

    Examples
    --------
    >>> print(f"{rl.AliMikhailHaqCopula(0.8).cdf([0.5, 0.5]):.4f}")
    0.3125
    """

    limits = -1, 1
    excluded = 1

    # Below, w = θ·e^(−t), so that ψ(t) = (1 − θ)·e^(−t)/(1 − w).

    def _psi(self, s: Array) -> Array:
        return np.exp(self._log_derivative(0, s))

    def _log_psi_inverse(self, z: Array) -> Array:
        # t = log(1 + (1 − θ)(1 − u)/u).
        return _log_softplus(np.log1p(-self.theta) - z)

    def _log_derivative(self, order: int, s: Array) -> Array:
        # |ψ⁽ⁿ⁾(t)| = (1 − θ)·e^(−t)·Σ kⁿwᵏ⁻¹.
        return np.log1p(-self.theta) + _log_polylog(order, s, np.log1p(-self.theta))

    def _log_slope_ratio(self, given: Array, s2: Array) -> Array:
        # The ratio is (1 + (exp(t₂) − 1)/(1 − w))²·exp(−t₂), with w taken at t₁.
        log_complement = _log_one_minus_w(self._log_psi_inverse(given), np.log1p(-self.theta))
        t2 = np.exp(s2)
        return 2 * np.logaddexp(0, s2 + _log_exprel(t2) - log_complement) - t2

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Array:
        return np.log(rng.geometric(1 - self.theta, size))


def _check_order(order: int) -> None:
    check_limit(order, MOST_DERIVATIVE_ORDER, "derivatives of the generator", "lower dimension")


def _log_exprel(x: Array | float) -> Array:
    """log exprel(x), where exprel(x) = (eˣ − 1)/x."""
    return np.maximum(x, 0) + np.log(special.exprel(-np.abs(x)))


def _log_softplus(x: Array) -> Array:
    """log(log(1 + eˣ)). At x = −z it is log(−log u)."""
    log_softplus = np.log(np.logaddexp(0, np.maximum(x, -LOG_PRECISION)))
    return np.where(x < -LOG_PRECISION, x, log_softplus)


def _log_one_minus_w(s: Array, at_zero: float) -> Array:
    """log(1 − w) for w = w₀·e^(−t), from s = log t and at_zero = log(1 − w₀)."""
    # 1 − w = (1 − e^(−t)) + (1 − w₀)·e^(−t), and both terms are positive.
    t = np.exp(s)
    return np.logaddexp(s + _log_exprel(-t), at_zero - t)


def _log_polylog(order: int, s: Array, at_zero: float) -> Array:
    """log(e^(−t)·Σ kⁿwᵏ⁻¹) over k ≥ 1, for n = order and w as in `_log_one_minus_w`.

    The sum is Aₙ(w)/(1 − w)ⁿ⁺¹, where Aₙ is the Eulerian polynomial.
    """
    log_complement = _log_one_minus_w(s, at_zero)
    _check_order(order)
    eulerian = X**0
    for n in range(order):
        eulerian = (1 + n * X) * eulerian + X * (1 - X) * eulerian.deriv()
    # The cap keeps w from overflowing. It only acts for Frank's θ < 0, where n ≤ 1 and Aₙ = 1.
    w = -np.expm1(min(at_zero, np.log(2))) * np.exp(-np.exp(s))
    return np.log(eulerian(w)) - np.exp(s) - (order + 1) * log_complement
