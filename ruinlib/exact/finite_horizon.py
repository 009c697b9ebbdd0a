"""Ruin by a horizon, from its Laplace transform in both the capital and the time.

That transform is (κ(s)/s − δ/ρ)/(δ(κ(s) − δ)), with ρ the root of κ = δ. It holds for any
loading, and with a volatility. Both lines of integration go through the saddle point.
"""

import numpy as np

from ..models.processes import CompoundPoisson
from ..models.risk_model import RiskModel, subordinator_of
from ..numerics.checks import Array
from ..numerics.inversion import CUTS, SPAN, contour, filters, settle
from ..numerics.quadrature import EPS
from .claim_sums import ClaimSums
from .exponent import Exponent
from .terminal import below_zero

AIM = 1e-7
FEWEST_TERMS = 384
MOST_TERMS = FEWEST_TERMS * 2**6
MOST_PAIRS = (FEWEST_TERMS * 2**4) ** 2


class FiniteHorizon:
    """The law of the time of ruin in one model, for flat arrays of finite u ≥ 0 and time > 0."""

    def __init__(self, model: RiskModel) -> None:
        self._model, self._losses = model, subordinator_of(model, "A finite horizon")
        self._exponents: dict[float, Exponent] = {}
        self._roots: dict[tuple[float, ...], tuple[Array, Array]] = {}

    def probability(self, u: Array, time: Array) -> tuple[Array, Array]:
        """ψ(u, time), and its estimated error."""
        model, losses = self._model, self._losses
        if not (model.premium or model.volatility):
            pairs = [below_zero(model, losses, *point) for point in zip(u, time, strict=True)]
            return np.array(pairs)[:, 0], np.array(pairs)[:, 1]
        if isinstance(losses, CompoundPoisson) and losses.atoms()[0].size and not model.volatility:
            discrete = np.isclose(losses.atoms()[1].sum(), losses.levy_tail(0), 1e-13, 0)
            limit = float((u + model.premium * time).max())
            if discrete and (sums := ClaimSums(losses, limit, time.max())).exhaustive:
                values = [sums.ruin(*point, model.premium) for point in zip(u, time, strict=True)]
                return np.array(values), np.zeros(u.size)
        return self._invert(u, time, density=False)

    def density(self, u: Array, time: Array) -> tuple[Array, Array]:
        """The derivative of ψ(u, time) in time, and its estimated error."""
        return self._invert(u, time, density=True)

    def _invert(self, u: Array, time: Array, *, density: bool) -> tuple[Array, Array]:
        """Solve for the points within an octave of a leader together, on the leader's lines."""
        values, errors = np.zeros((2, u.size))
        pending = (u > 0) | (not self._model.volatility)
        values[~pending] = not density  # a Brownian motion crosses zero at once
        while pending.any():
            leader = np.flatnonzero(pending)[np.lexsort((time[pending], u[pending]))[-1]]
            times = time / time[leader]
            at = np.flatnonzero(pending & (u >= u[leader] / 2) & (times >= 0.5) & (times <= 1))
            values[at], truncation, rounding = self._solve(u[at], time[at], density)
            errors[at] = truncation + rounding
            close = (u[at] >= 0.9 * u[leader]) & (times[at] >= 0.9)
            pending[at] = ~close & (rounding > AIM * abs(values[at])) & (not density)
        return values, errors

    def _solve(self, u: Array, time: Array, density: bool) -> tuple[Array, Array, Array]:
        model, top, end = self._model, float(u.max()), float(time.max())
        money = top + max(model.premium, 0) * end + 12 * model.volatility * np.sqrt(end)
        cap = 2.0 ** (np.ceil(4 * np.log2(1.4 * money)) / 4)
        if cap not in self._exponents:
            self._exponents[cap] = Exponent(model, self._losses, cap)
        exponent = self._exponents[cap]
        tilt = exponent.tilt(top, end, by_then=True) if top else 0.0
        growth = max(float(exponent(-tilt)), 0.0) if tilt else 0.0
        if growth * end - tilt * u.min() < -750:
            return np.zeros(u.size), np.zeros(u.size), np.zeros(u.size)
        counts = np.array([FEWEST_TERMS, FEWEST_TERMS])
        while True:
            # The odd factor keeps s away from ρ, where the transform is 0/0.
            period = SPAN * 0.9922 * end
            delta = contour(period, counts[1], -growth)
            key = (cap, period, growth, counts[1])
            if key not in self._roots:
                rho = exponent.roots(delta)
                self._roots[key] = rho, exponent.tail_transform(rho)
            line = _TimeLine(delta, *self._roots[key], period, density)
            if top:
                sums, bands, rounding = line.from_capital(exponent, u, time, tilt, counts[0])
            else:
                sums, bands, rounding = line.from_zero(exponent, time)
            values, truncation = settle(sums, bands.sum(axis=0))
            # A density is judged against its mean up to that time.
            size = np.maximum(abs(values), 1e-3 * abs(values).max() if density else 0)
            short = truncation > AIM * size + 4 * rounding
            if not short.any():
                break
            worst = (bands / (size + rounding))[:, short].max(axis=1)
            counts = np.where(worst > worst.max() / 10, 2 * counts, counts)
            if counts.max() > MOST_TERMS or counts.prod() > MOST_PAIRS:
                break
        return values, truncation, rounding


class _TimeLine:
    """The line of discounts δ, and the sums over it.

    Each method returns the sums for CUTS, the size of the last band of terms in the capital and
    in the time, and the rounding error.
    """

    def __init__(
        self, delta: Array, rho: Array, spent: Array, period: float, density: bool
    ) -> None:
        self.delta, self.rho, self.spent = delta, rho, spent
        self.weights = filters(delta.size) / period / (1 if density else delta)

    def from_zero(self, exponent: Exponent, time: Array) -> tuple[Array, Array, Array]:
        terms = np.exp(self.delta[:, None] * time) * (self.spent / exponent.premium)[:, None]
        sums = self.weights @ terms
        bands = np.array([np.zeros(time.size), abs(sums[0] - sums[1])])
        return sums.real, bands, 4 * EPS * abs(self.weights[0]) @ abs(terms)

    def from_capital(
        self, exponent: Exponent, u: Array, time: Array, tilt: float, count: int
    ) -> tuple[Array, Array, Array]:
        period = SPAN * u.max()
        s = contour(period, count, tilt)
        kappa, own = exponent(s), exponent.tail_transform(s) - exponent.creep * s
        other = self.spent - exponent.creep * self.rho
        times, when = np.unique(time, return_inverse=True)
        waves = self.weights.T[:, :, None] * np.exp(1j * self.delta.imag[:, None, None] * times)
        waves = waves.reshape(self.delta.size, -1) / 2
        # inner[half, s, cut, time] sums over the upper and the lower half of the line of δ.
        inner = np.empty((2, count, len(CUTS), times.size), dtype=complex)
        for half, mirror in enumerate((np.positive, np.conj)):
            for rows in np.array_split(np.arange(count), 1 + count * self.delta.size // 50_000):
                block = (mirror(other) - own[rows, None]) / (kappa[rows, None] - mirror(self.delta))
                inner[half, rows] = (block @ mirror(waves)).reshape(rows.size, len(CUTS), -1)
        weights, size = filters(count), np.exp(s[0].real * u + self.delta[0].real * time) / period
        sums, bands = np.empty((len(CUTS), u.size)), np.empty((2, u.size))
        for index in range(times.size):
            at = when == index
            phases, terms = np.exp(1j * u[at, None] * s.imag), inner[..., index]
            sums[:, at] = (phases @ (terms.sum(axis=0) * weights.T)).real.T
            in_capital = terms[..., 0] * (weights[0] - weights[1])
            in_time = (terms[..., 0] - terms[..., 1]) * weights[0]
            bands[:, at] = abs(np.array([in_capital, in_time]) @ phases.T).sum(axis=1)
        # Rounding comes from the largest terms, which are the first.
        k = slice(64)
        gap = abs(kappa[k, None] - self.delta[k])
        cancelled = abs(s[k, None]) * (abs(exponent.premium) + abs(own[k, None])) + abs(
            self.delta[k]
        )
        noise = abs(own[k, None]) + abs(other[k]) + abs(other[k] - own[k, None]) * cancelled / gap
        rounding = 4 * EPS * np.linalg.norm(noise / gap * abs(self.weights[0, k]))
        return sums * size, bands * size, rounding * size
