"""The kinks that atoms give a value with a horizon, which would slow double_inversion.py.

Let φ(u, T) be a Gerber–Shiu function with the discount δ₀, such as ψ(u, T). Let the claims arrive
at the rate λ, and let their Lévy tail drop by λᵢ at the atom xᵢ. Define the sum of damped ramps

    J(x) = Σ λᵢ·(x − xᵢ)⁺·exp(−a·(x − xᵢ)),

and define K in the same way from the drops of the `PenaltyRate`. With no penalty, K = J. Then

    [K(u) − J(u)·φ(0, T) − K(u + cT)·exp(−(λ + δ₀)T)]/c

has the kinks that a single claim gives φ. Subtracting its transform, and adding its values back,
leaves a series that converges an order faster.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ...numerics.inversion import SPAN
from ...numerics.piecewise import Piecewise
from ...numerics.slope_sums import slope_sums
from .capped_exponent import CappedExponent
from .charge import Charge

# With more claims expected than this, the probability exp(−λT) of none is negligible.
MANY_EXPECTED_CLAIMS = 60


class _Ramps:
    """J or K, from the drops that lie in a `window`, and the rate a at which the ramps `decay`."""

    def __init__(
        self, sizes: Array, drops: Array, window: tuple[float, float], decay: float
    ) -> None:
        near = (sizes > window[0]) & (sizes < window[1])
        self.sizes, self._drops, self._decay = sizes[near], drops[near], decay

    def __call__(self, x: Array) -> Array:
        excess = np.maximum(x[:, None] - self.sizes, 0)
        return (excess * np.exp(-self._decay * excess)) @ self._drops

    def transform(self, z: Array) -> Array:
        """Σ λᵢ·exp(−z·xᵢ)/(z + a)²."""
        if not self.sizes.size:
            return np.zeros_like(z)
        return (self._drops.sum() - z * self._steps.laplace(z)) / (z + self._decay) ** 2

    @cached_property
    def _steps(self) -> Piecewise:
        return Piecewise.steps(np.append(0, self.sizes), np.cumsum(self._drops[::-1])[::-1])


class AtomKinks:
    """The function in the module's docstring."""

    @classmethod
    def of(
        cls,
        exponent: CappedExponent,
        charge: Charge | None,
        capital: float,
        s: Array,
        period: float,
    ) -> AtomKinks | None:
        """The function, or None if φ has no such kinks near this capital.

        `s` is the start of the contour in u, and `period` is that of the series in T.
        """
        if exponent.half_variance or exponent.unbounded_jumps:  # Either smooths the kinks away.
            return None
        # The filter copes with a kink below a quarter of the least u, which is about capital/2.
        window = (capital / 8.5, exponent.cap)
        # This puts the pole of a ramp's transform, at −a, five steps or more left of the contour.
        decay = abs(s[0]) + 5 * s[1].imag
        of_claims = _Ramps(*exponent.losses.condensed_atoms(), window, decay)
        drops = charge.drops(exponent.cap) if charge else None
        of_penalty = of_claims if drops is None else _Ramps(*drops, window, decay)
        if not of_claims.sizes.size + of_penalty.sizes.size:
            return None
        return cls(exponent, of_claims, of_penalty, charge.discount if charge else 0.0, period)

    def __init__(
        self,
        exponent: CappedExponent,
        of_claims: _Ramps,
        of_penalty: _Ramps,
        discount: float,
        period: float,
    ) -> None:
        self._of_claims = of_claims
        self._of_penalty = of_penalty
        self._discount = discount
        self._premium = exponent.premium
        self._claim_rate = float(exponent.losses.levy_tail(0))
        # The last term comes from the paths whose first claim ruins. The period is about SPAN times
        # the horizon.
        self._has_first_claim_term = self._claim_rate * period / SPAN < MANY_EXPECTED_CLAIMS

    def in_time(self, losses_at_rho: Array, kernel: Array) -> Array:
        """The series in T for the constant 1, and for φ(0, T), whose numerator is L(ρ)/c."""
        return np.tensordot([np.ones(len(kernel)), losses_at_rho / self._premium], kernel, 1)

    def over_discounts(
        self, s: Array, delta: Array, losses_at_rho: Array, halves: list[tuple[np.ufunc, Array]]
    ) -> Array:
        """The inner series for the function. Each half of the contour has a mirror and a kernel."""
        premium = self._premium
        of_claims = of_penalty = self._of_claims.transform(s)
        if self._of_penalty is not self._of_claims:
            of_penalty = self._of_penalty.transform(s)
        ramps = np.column_stack([of_penalty, -of_claims])
        totals = np.array(
            [np.tensordot(ramps, self.in_time(mirror(losses_at_rho), k), 1) for mirror, k in halves]
        )
        if self._has_first_claim_term:
            # With z = (δ + λ)/c, the last term has the transform (K̂(s) − K̂(z))/(c·(z − s)).
            z = (delta + self._claim_rate) / premium
            at_z = self._of_penalty.transform(z)
            for total, (mirror, kernel) in zip(totals, halves, strict=True):
                weighted = kernel * mirror((delta - self._discount) / premium)[:, None, None]
                total -= slope_sums(of_penalty, s, mirror(at_z), mirror(z), weighted)
        return totals / premium

    def values(self, u: Array, time: Array, in_time: Array) -> Array:
        """The function's values, given those of `in_time`."""
        total = self._of_penalty(u) * in_time[0] - self._of_claims(u) * in_time[1]
        if self._has_first_claim_term:
            no_claim = np.exp(-(self._claim_rate + self._discount) * time)
            total -= self._of_penalty(u + self._premium * time) * no_claim
        return total / self._premium
