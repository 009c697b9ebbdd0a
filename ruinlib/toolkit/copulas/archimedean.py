"""What Archimedean copulas share: C(u) = ψ(t₁ + … + t_d), where ψ(tᵢ) = uᵢ.

The generator ψ falls from 1 to 0. The methods hold each t as s = log t, so that nothing overflows
at a large parameter or far in a tail. The logit of u is z.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ...numerics.arrays import Array
from ...numerics.checks import dimension_of, real_number
from ...numerics.quadrature import integrate
from .copula import CENTRAL_LOGITS, Copula, finite_logit, logistic_density

# Some formulas divide by θ. This stands in for θ = 0, and gives their limit, independence.
NEGLIGIBLE_THETA = 1e-30


@dataclass(frozen=True)
class Archimedean(Copula):
    """A family with one parameter θ, which gives its generator through the abstract methods."""

    theta: float
    dimension: int = field(default=2, kw_only=True)
    # θ lies between the limits. One of them may be excluded.
    limits: ClassVar[tuple[float, float]] = -np.inf, np.inf
    excluded: ClassVar[float | None] = None

    def __post_init__(self) -> None:
        theta = real_number("theta", self.theta, low=self.limits[0], high=self.limits[1])
        self._set(theta=theta, dimension=dimension_of(self.dimension))
        if theta == self.excluded:
            raise ValueError(f"theta may come close to {theta:g}, but not reach it.")
        if theta < 0 and self.dimension > 2:
            raise ValueError(f"theta can be negative in two dimensions only, not {self.dimension}.")

    @abstractmethod
    def _psi(self, s: Array) -> Array:
        """ψ(t), from s = log t."""

    @abstractmethod
    def _log_psi_inverse(self, z: Array) -> Array:
        """s = log ψ⁻¹(u), from the logit z of u."""

    @abstractmethod
    def _log_derivative(self, order: int, s: Array) -> Array:
        """log |ψ⁽ⁿ⁾(t)| for n = order, from s = log t."""

    @abstractmethod
    def _log_slope_ratio(self, given: Array, s2: Array) -> Array:
        """log(ψ′(t₁)/ψ′(t₁ + t₂)), from the logit `given` of ψ(t₁) and from s2 = log t₂.

        It must keep its digits for a small t₂, which a difference of two logs would not.
        """

    @abstractmethod
    def _log_frailty(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of log M, where the frailty M has the Laplace transform ψ. It needs θ ≥ 0."""

    @property
    def _nonzero_theta(self) -> float:
        return self.theta if abs(self.theta) > NEGLIGIBLE_THETA else NEGLIGIBLE_THETA

    def _cdf(self, u: Array) -> Array:
        return self._psi(np.logaddexp.reduce(self._log_psi_inverse(finite_logit(u)), axis=-1))

    def _conditional(self, given: Array, z: Array) -> Array:
        # P(U₂ ≤ u₂ | U₁ = u₁) = ψ′(t₁ + t₂)/ψ′(t₁) = exp(−log_ratio).
        log_ratio = self._log_slope_ratio(given, self._log_psi_inverse(z))
        return -log_ratio - np.log(-np.expm1(-np.maximum(log_ratio, 0)))

    def _logpdf(self, z: Array) -> Array:
        # The density is |ψ⁽ᵈ⁾(t₁ + … + t_d)| / ∏|ψ′(tᵢ)|.
        s = self._log_psi_inverse(z)
        numerator = self._log_derivative(self.dimension, np.logaddexp.reduce(s, axis=-1))
        # The floor avoids ∞ − ∞ where both derivatives vanish.
        return numerator - np.maximum(self._log_derivative(1, s), -1e300).sum(axis=-1)

    def _pair(self, first: int, second: int) -> Copula:
        return replace(self, dimension=2)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        """Marshall and Olkin's method: Uᵢ = ψ(Eᵢ/M), with standard exponential Eᵢ and frailty M."""
        if self.theta < 0:  # ψ is then not a Laplace transform, so there is no frailty.
            return super()._rvs(size, rng)
        log_exponentials = np.log(rng.exponential(size=(size, self.dimension)))
        return self._psi(log_exponentials - self._log_frailty(size, rng)[:, None])

    def _kendall_tau(self) -> float:
        """τ = 1 − 4 ∫ t·|ψ′(t)| du over (0, 1), where t = ψ⁻¹(u)."""

        def integrand(z: Array, _: Array) -> Array:
            s = self._log_psi_inverse(z)
            return np.exp(s + self._log_derivative(1, s)) * logistic_density(z)

        with np.errstate(divide="ignore"):
            # The tolerance is tight because a small τ is the difference of two numbers near 1.
            return float(1 - 4 * integrate(integrand, CENTRAL_LOGITS, 1e-13)[0][0])
