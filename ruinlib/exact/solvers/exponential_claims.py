"""The time of ruin for exponential claims and no volatility, whose density has a closed form.

Measure money in mean claims, and time so that the premium is one. Claims then arrive at the rate
β = 1/(1 + loading). With z = 2·√(βt(t + u)), and I₀ and I₁ the modified Bessel functions, ruin
from the capital u has the density

    f(t) = β·exp(−u − (1 + β)t)·(u·I₀(z) + 2t·I₁(z)/z)/(t + u).

It holds for any loading. Every term is positive, so its integral ψ(u, T) keeps its relative
accuracy however small it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...laws.law import Law
from ...numerics.arrays import Array
from ...numerics.float_limits import NEAR_UNDERFLOW
from ...numerics.quadrature import EPS, integrate

# A law is exponential if its log survival function is straight to this relative error, at these
# multiples of its scale. They reach a probability of about 1e-200.
STRAIGHT_RTOL = 1e-13
TAIL_PROBES = np.append(0, np.geomspace(1e-6, 460, 300))
# The aim of the quadrature, and the error that rounding leaves in the density.
TIME_DENSITY_RTOL = 1e-10
# The panels of the quadrature grow by this ratio. Around the peak of the density they end at these
# numbers of standard deviations, beyond which it underflows.
TIME_RATIO = 4.0
PEAK_EDGES = np.array([-40, -8, -3, 0, 3, 8, 40])
# A longer time or a larger capital counts as this one, which keeps the arithmetic finite.
LARGEST_ARGUMENT = 1e280
# Ruin is certain to all digits if `_gap` is below this at the horizon.
CERTAIN_GAP = -7


class ExponentialTail(NamedTuple):
    """P(X > x) = mass·exp(−x/mean), for x ≥ 0. Any other probability is at zero."""

    mass: float
    mean: float


def exponential_tail(law: Law) -> ExponentialTail | None:
    """The tail of a law on [0, ∞) if it is exponential, and otherwise None.

    The values decide, and not the name: a Weibull law of shape one is exponential too.
    """
    if law.support() != (0, np.inf) or law.kinks().any():
        return None
    with np.errstate(all="ignore"):
        x = law.scale * TAIL_PROBES
        logs = np.log(law._sf(x))
        fall = logs[0] - logs
        mean = x[-1] / fall[-1]
        straight = abs(fall - x / mean) <= STRAIGHT_RTOL * (1 + x / mean)
    return ExponentialTail(float(np.exp(logs[0])), float(mean)) if straight.all() else None


class ExponentialHorizon:
    """The law of the time of ruin, for flat arrays of finite u ≥ 0 and time > 0."""

    def __init__(self, rate: float, claims: ExponentialTail, premium: float) -> None:
        self._mean = claims.mean
        # The premium pays for this many mean claims in a unit of time.
        self._speed = premium / claims.mean
        self._beta = rate * claims.mass / self._speed

    def probability(self, u: Array, time: Array) -> tuple[Array, Array]:
        """ψ(u, time), and its estimated error."""
        u, time = self._in_units(u, time)
        values, errors = integrate(
            lambda t, row: self._density(u[row], t), self._edges(u, time), TIME_DENSITY_RTOL
        )
        # Rounding moves the horizon by a few units in its last place.
        errors += 4 * EPS * time * self._density(u, time)
        # Where the gap is negative, Chernoff's bound on survival is exp(−gap²).
        certain = self._gap(u, np.maximum(time, NEAR_UNDERFLOW)) < CERTAIN_GAP
        return np.where(certain, 1.0, values), np.where(
            certain, 0, errors + TIME_DENSITY_RTOL * values
        )

    def density(self, u: Array, time: Array) -> tuple[Array, Array]:
        """The derivative of ψ(u, time) in time, and its estimated error."""
        values = self._speed * self._density(*self._in_units(u, time))
        return values, TIME_DENSITY_RTOL * values

    def _in_units(self, u: Array, time: Array) -> tuple[Array, Array]:
        """The capital in mean claims, and the time in which the premium pays for one of them."""
        with np.errstate(over="ignore"):
            u, time = np.minimum([u / self._mean, time * self._speed], LARGEST_ARGUMENT)
        return u, time

    def _gap(self, u: Array, t: Array) -> Array:
        """√(t + u) − √(βt), whose square is u + (1 + β)t − z. This form does not cancel."""
        return (u + (1 - self._beta) * t) / (np.sqrt(t + u) + np.sqrt(self._beta * t))

    def _density(self, u: Array, t: Array) -> Array:
        """f(t), from the scaled Bessel functions exp(−z)·I(z), which do not overflow."""
        t = np.maximum(t, NEAR_UNDERFLOW)
        z = 2 * np.sqrt(self._beta) * np.sqrt(t) * np.sqrt(t + u)
        bessel = u / (t + u) * special.i0e(z) + 2 * t / (t + u) * special.i1e(z) / z
        return self._beta * np.exp(-(self._gap(u, t) ** 2)) * bessel

    def _edges(self, u: Array, time: Array) -> Array:
        """For each point, a row of times from zero to the horizon between which f is smooth."""
        beta = self._beta
        # f starts to change at about this time, and it changes on every longer scale too.
        first = 1 / (1 + beta * (1 + u))
        count = (np.log(time + first) - np.log(first)).max() / np.log(TIME_RATIO)
        logs = np.log(first)[:, None] + np.log(TIME_RATIO) * np.arange(int(count) + 1)
        growing = np.exp(np.minimum(logs, np.log(LARGEST_ARGUMENT)))
        # For a large u, the time of ruin is nearly normal, with this peak and this standard
        # deviation. The floor avoids a division by zero.
        drift = max(abs(1 - beta), EPS)
        peak = u[:, None] * min(beta, 1) / drift
        deviation = np.sqrt(2 * beta * u[:, None] / drift) / drift
        around_peak = peak + PEAK_EDGES * deviation
        edges = np.column_stack([np.zeros(u.size), growing, around_peak, time])
        return np.clip(edges, 0, time[:, None])
