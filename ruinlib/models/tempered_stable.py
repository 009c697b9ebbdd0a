"""The tempered stable process, which runs from the gamma process to Brownian motion."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import special

from ..laws.self_check import Doubts
from ..numerics.arrays import Array
from ..numerics.checks import positive_number, real_number
from ..numerics.piecewise import POWER_ATOL, REACH, VANISHED, Piecewise, doublings
from .infinite_activity import NEARLY_ZERO
from .subordinator import Subordinator
from .tabulated_density import TabulatedDensity

# For |s/b| below this, the compensated exponent cancels, and these terms of its series replace it.
BINOMIAL_RADIUS = 0.1
BINOMIAL_TERMS = 17


@dataclass(frozen=True)
class TemperedStableProcess(TabulatedDensity):
    """Jumps whose sizes follow a power law, which an exponential cuts off.

    The Lévy density is

        q(x) = a·x^(−1−α)·exp(−bx).

    The larger α, the more the small jumps matter. For α < 1 they have a finite sum, and the process
    can be the losses of a `RiskModel`. Its Laplace exponent is then

        Ψ(s) = −a·Γ(−α)·((b + s)^α − b^α).

    For α ≥ 1 the jumps have unbounded variation, and the process can only be a perturbation. It is
    then the sum of the jumps less their mean, so ``mean()`` is zero, and Ψ(s) has the further term
    a·Γ(−α)·α·b^(α−1)·s. The variance of one unit of time is always a·Γ(2 − α)·b^(α−2).

    Parameters
    ----------
    alpha : float
        The index α, strictly between 0 and 2. Near 0 this is the gamma process, at 1/2 the inverse
        Gaussian one, and near 2 a Brownian motion.
    a : float
        The weight, above zero. The rate of jumps of every size is proportional to it.
    b : float
        The exponential rate at which the tail decays, zero or more. Zero gives the stable process,
        which has no variance, and a mean only if α > 1.

    Raises
    ------
    TypeError
        If a parameter is not one number.
    ValueError
        If a parameter is outside its range, or is not finite.

    See Also
    --------
    LevyProcess : A process from any Lévy density.
    RiskModel : It takes this process as `losses` or as `perturbation`.
    Subordinator : The methods that this class inherits.

    Examples
    --------
    >>> noise = rl.TemperedStableProcess(1.5, a=0.4, b=0)
    >>> model = rl.RiskModel(None, premium=0.5, perturbation=noise)
    >>> rl.ruin_probability(model, [0, 2]).round(6)
    array([1.      , 0.507668])
    """

    alpha: float
    a: float
    b: float

    def __post_init__(self) -> None:
        alpha = real_number("alpha", self.alpha)
        if not 0 < alpha < 2:
            raise ValueError(
                f"alpha must be strictly between 0 and 2, not {alpha:g}. For 0 use "
                "rl.GammaProcess, and for 2 a volatility."
            )
        a, b = positive_number("a", self.a), real_number("b", self.b, low=0)
        # With b = 0 the tail is heavy, and the solvers do better to cap it than to use its formula.
        vars(self).update(alpha=alpha, a=a, b=b, has_closed_form=b > 0)

    def mean(self) -> float:
        if not self.b and self.alpha <= 1 + POWER_ATOL:
            return np.inf
        return 0.0 if self._unbounded_variation else self._moment(1)

    def var(self) -> float:
        return self._moment(2) if self.b else np.inf

    def _moment(self, order: int) -> float:
        """∫ x^order·q(x) dx."""
        return float(self.a * special.gamma(order - self.alpha) * self.b ** (self.alpha - order))

    @property
    def scale(self) -> float:
        # Without tempering, a jump above a^(1/α) comes about once in a unit of time.
        untempered = float(np.exp(np.clip(np.log(self.a) / self.alpha, -50, 50)))
        if not self.b:
            return untempered
        return min(1 / self.b, 1e6 * untempered) if self._unbounded_variation else 1 / self.b

    @property
    def decay_rate(self) -> float:
        return self.b

    def _levy_density(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.a * x ** (-1 - self.alpha) * (np.exp(-self.b * x) if self.b else 1)

    def _fit_density(self, lowest: float) -> Piecewise:
        edges = doublings(lowest, 1e4 / self.b if self.b else self.scale * 2.0**REACH)
        edges = edges[: 1 + np.sum(self._levy_density(edges) > VANISHED)]
        return replace(
            Piecewise.fit(self._levy_density, edges), power=None if self.b else 1 + self.alpha
        )

    def tail_transform(self, s: ArrayLike) -> Array:
        alpha, s = self.alpha, np.asarray(s)
        if not self.b:
            return -self.a * special.gamma(-alpha) * s ** (alpha - 1)
        z = np.where(s == 0, NEARLY_ZERO, s / self.b)
        # At s = −b the logarithm is −∞. A large finite value gives the same limits.
        with np.errstate(divide="ignore"):
            log = np.where(z == -1, -700 / min(alpha, 1), special.log1p(z))
        if not self._unbounded_variation:
            return self.mean() * special.expm1(alpha * log) / (alpha * z)
        # This is ((1 + z)^α − 1 − αz)/(α·(α − 1)·z²), written so that α = 1 is no special case.
        rise = log if alpha == 1 else special.expm1((alpha - 1) * log) / (alpha - 1)
        orders = np.arange(BINOMIAL_TERMS)
        series = np.cumprod(np.append(1, (alpha - 2 - orders) / (orders + 3))) / 2
        is_small = abs(z) < BINOMIAL_RADIUS
        near_zero = polynomial.polyval(np.where(is_small, z, 0), series)
        return (
            -self.var() * s * np.where(is_small, near_zero, ((1 + z) / z * rise - 1) / (alpha * z))
        )

    def _check_description(self) -> Doubts:
        return []  # Tests hold the table and the formulas to one another.

    def _retained(self, share: float, limit: float) -> Subordinator:
        if limit < np.inf:
            return super()._retained(share, limit)
        return replace(self, a=self.a * share**self.alpha, b=self.b / share)
