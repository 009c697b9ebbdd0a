"""The Laplace transform of ψ(u, T) in both u and T, and the double series that inverts it.

Let s be the variable of u, δ that of T, κ the Laplace exponent of the surplus, and ρ the root of
κ(ρ) = δ with Re ρ > 0. With L(s) = c − κ(s)/s, the exponent's `loss_transform`, the transform is

    (L(ρ) − L(s))/(δ·(κ(s) − δ)).

It holds for any loading, and with a volatility. Without the factor 1/δ, it is the transform of the
density in T. Both contours are vertical lines that pass near the saddle point.

For a Gerber–Shiu function with the discount δ₀, the variable of T is δ − δ₀, which replaces δ in
that factor. A penalty changes the L of the numerator: see charge.py.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.inversion import CUTS, SPAN, contour, filters
from ...numerics.quadrature import EPS
from ...numerics.slope_sums import slope_sums
from .atom_kinks import AtomKinks
from .capped_exponent import CappedExponent
from .charge import Charge

# The transform is 0/0 at s = ρ, and loses digits near it. Round inputs such as u = cT could put
# the two contours on top of each other. So the period in T is scaled by a factor that is close to
# one but not round. Its digits have no other meaning.
PERIOD_DETUNING = 0.9922
# The rounding error is estimated from this many terms of each series, the first and largest ones.
LEADING_TERMS = 64


class PartialSums(NamedTuple):
    """What the double series gives. The last axis of each array is the point (u, T)."""

    values: Array  # one row for each of CUTS
    bands: Array  # two rows: the modulus of the last band of terms in u, and in T
    slopes: Array  # the modulus of the derivative in T
    rounding: Array  # the estimated rounding error


class Discounts(NamedTuple):
    """Points δ of a contour, their roots ρ, and L(ρ)."""

    delta: Array
    rho: Array
    losses_at_rho: Array


class DiscountContour:
    """The Bromwich contour of discounts δ, with their roots ρ, for times from horizon/2 to horizon.

    It is moved to the right by `growth`, the exponential rate at which Chernoff's bound on ψ grows
    in T. It finds each root once, however often the series is lengthened.
    """

    def __init__(
        self, exponent: CappedExponent, horizon: float, growth: float, charge: Charge | None
    ) -> None:
        self.exponent = exponent
        self.charge = charge
        self.discount = charge.discount if charge else 0.0
        # The L of the numerator, or None if it is the exponent's own.
        self.penalty_transform = charge.transform(exponent.cap) if charge else None
        self.period = SPAN * PERIOD_DETUNING * horizon
        self._growth = growth
        self._rho = self._losses_at_rho = np.empty(0, dtype=complex)

    def first(self, count: int) -> Discounts:
        """The first `count` points."""
        delta = contour(self.period, count, -self._growth) + self.discount
        if count > self._rho.size:
            rho = self.exponent.roots(delta, known=self._rho)
            numerator = self.penalty_transform or self.exponent.loss_transform
            losses = numerator(rho[self._rho.size :])
            self._rho, self._losses_at_rho = rho, np.append(self._losses_at_rho, losses)
        return Discounts(delta, self._rho[:count], self._losses_at_rho[:count])


class DoubleSeries:
    """ψ, or its `density` in T, at the sorted `times` and for u from capital/2 to capital.

    The inner series, over δ, takes nearly all the work and does not depend on u. Its sums are
    kept. So a longer series in u computes only its new terms, and another u costs little.
    """

    def __init__(
        self, discounts: DiscountContour, capital: float, tilt: float, times: Array, density: bool
    ) -> None:
        self._discounts = discounts
        self._exponent = discounts.exponent
        self._capital = capital
        self._tilt = tilt
        self._times = times
        self._density = density
        self._losses_at_s = self._kappa = np.empty(0, dtype=complex)
        # The inner sums for each length of the inner series.
        self._inner_sums: dict[int, Array] = {}
        self._kinks = None
        if capital and not density:
            self._kinks = AtomKinks.of(
                self._exponent, discounts.charge, capital, self._s(2), discounts.period
            )

    def _s(self, count: int) -> Array:
        return contour(SPAN * self._capital, count, self._tilt)

    def sums(self, u: Array, time: Array, terms_in_u: int, terms_in_time: int) -> PartialSums:
        """The series with these numbers of terms, at points whose times are among `times`."""
        discounts = self._discounts.first(terms_in_time)
        delta = discounts.delta - self._discounts.discount
        # There is a row of weights for each of CUTS, and a last row for the derivative in T.
        weights = filters(delta.size) / self._discounts.period / (1 if self._density else delta)
        weights = np.vstack([weights, weights[-1] * delta])
        time_index = np.searchsorted(self._times, time)
        # The weights times exp(iT·Im δ), with the axes [δ, row, time]. The rest of exp(δT) is real.
        kernel = weights.T[:, :, None] * np.exp(1j * delta.imag[:, None, None] * self._times)
        time_factor = np.exp(delta[0].real * time)
        if not self._capital:
            # ψ(0, T) has the transform L(ρ)/(cδ), so a single series is enough.
            at_zero = discounts.losses_at_rho / self._exponent.premium
            sums = np.tensordot(at_zero, kernel, 1)[:, time_index] * time_factor
            bands = np.array([np.zeros(u.size), abs(sums[0] - sums[1])])
            rounding = 4 * EPS * abs(weights[0]) @ abs(at_zero) * time_factor
            return PartialSums(sums[:-1].real, bands, abs(sums[-1].real), rounding)

        s = self._s(terms_in_u)
        sums, bands = _sum_over_s(self._over_discounts(s, discounts, kernel), s, u, time_index)
        # The step between two values of s, over 2π, is one over the period in u.
        factor = time_factor * np.exp(s[0].real * u) * s[1].imag / (2 * np.pi)
        values = sums[:-1] * factor
        if self._kinks:
            in_time = self._kinks.in_time(discounts.losses_at_rho, kernel[:, :-1])
            values += self._kinks.values(u, time, in_time[..., time_index].real * time_factor)
        noise = self._rounding_noise(s, discounts)
        rounding = 4 * EPS * np.linalg.norm(noise * abs(weights[0, :LEADING_TERMS]))
        return PartialSums(values, bands * factor, abs(sums[-1]) * factor, rounding * factor)

    def _over_discounts(self, s: Array, discounts: Discounts, kernel: Array) -> Array:
        """The inner series, with the axes [half of the contour of δ, s, row, time].

        Symmetry saves the lower half of only one contour, that of s. So the lower half of the
        contour of δ is summed too, from the conjugates of the upper half.
        """
        none = np.empty((2, 0, *kernel.shape[1:]), dtype=complex)
        known = self._inner_sums.get(discounts.delta.size, none)
        new = slice(known.shape[1], s.size)
        if new.start >= new.stop:
            return known[:, : s.size]
        if s.size > self._losses_at_s.size:
            further = s[self._losses_at_s.size :]
            losses = self._exponent.loss_transform(further)
            self._kappa = np.append(self._kappa, self._exponent.from_losses(further, losses))
            if penalty_transform := self._discounts.penalty_transform:
                losses = penalty_transform(further)
            self._losses_at_s = np.append(self._losses_at_s, losses)
        losses_at_s, kappa = self._losses_at_s[new], self._kappa[new]
        # The filters are doubled to stand for both halves, which is undone here.
        mirrors: list[np.ufunc] = [np.positive, np.conj]
        halves = [(mirror, mirror(kernel) / 2) for mirror in mirrors]
        at_rho, delta = discounts.losses_at_rho, discounts.delta
        sums = np.array(
            [
                slope_sums(losses_at_s, kappa, mirror(at_rho), mirror(delta), k)
                for mirror, k in halves
            ]
        )
        if self._kinks:
            sums -= self._kinks.over_discounts(s[new], delta, at_rho, halves)
        self._inner_sums[discounts.delta.size] = known = np.concatenate([known, sums], axis=1)
        return known

    def _rounding_noise(self, s: Array, discounts: Discounts) -> Array:
        """The rounding error of (L(ρ) − L(s))/(κ(s) − δ) over EPS, for the leading s and δ."""
        leading = slice(LEADING_TERMS)
        at_s = self._losses_at_s[leading, None]
        at_rho = discounts.losses_at_rho[leading]
        delta = discounts.delta[leading]
        kappa = self._kappa[leading, None]
        denominator = abs(kappa - delta)
        # The error of a difference is proportional to the sizes of its terms.
        numerator_noise = abs(at_s) + abs(at_rho)
        income = s[leading, None] * self._exponent.premium
        kappa_noise = abs(income) + abs(income - kappa)
        denominator_noise = kappa_noise + abs(delta)
        from_denominator = abs(at_rho - at_s) * denominator_noise / denominator
        return (numerator_noise + from_denominator) / denominator


def _sum_over_s(
    over_discounts: Array, s: Array, u: Array, time_index: Array
) -> tuple[Array, Array]:
    """The outer series, with the axes [row, point], and its last bands of terms in u and in T."""
    weights = filters(s.size)
    row_weights = np.vstack([weights, weights[-1]])
    sums = np.empty((len(CUTS) + 1, u.size))
    bands = np.empty((2, u.size))
    for index in range(over_discounts.shape[-1]):
        at = time_index == index
        terms = over_discounts[..., index]
        phases = np.exp(1j * s.imag[:, None] * u[at])
        sums[:, at] = ((terms.sum(axis=0).T * row_weights) @ phases).real
        # A last band is the full series less the one that is cut at the second of CUTS.
        band_in_u = terms[..., 0] * (weights[0] - weights[1])
        band_in_time = (terms[..., 0] - terms[..., 1]) * weights[0]
        bands[:, at] = abs(np.array([band_in_u, band_in_time]) @ phases).sum(axis=1)
    return sums, bands
