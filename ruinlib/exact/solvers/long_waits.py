"""Ruin with renewal arrivals whose waits are heavy-tailed, by Cauchy's integral.

The longest waits matter, so no lattice is both fine and long enough. This file does the
factorisation of wiener_hopf.py on a logarithmic grid of frequencies, which spans all the scales.

Let X be a claim, Y the income before it, and d = E[Y − X] the drift. For p on the imaginary axis,

    Q(p) = (1 − E[exp(−p·(Y − X))])·(1 + pd)/(pd)

is one at zero and at infinity. It is the product of a factor Q₊ that is analytic for Re p > 0,
and one that is analytic for Re p < 0. Cauchy's integral of log Q gives log Q₊. The shift B has the
transform E[exp(−pY)]·(1 + pd)/Q₊(p), and the ladder heights have a tail proportional to

    E[(X − x − B)⁺] = ∫ P(B ≤ y)·P(X > x + y) dy.

B has negative masses, but its cdf is positive. So this integral keeps its relative accuracy.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from ...laws.law import Law
from ...numerics.arrays import Array
from ...numerics.float_limits import NEAR_UNDERFLOW
from ...numerics.log_fourier import right_half_plane_part, smoothed_transform
from ...numerics.piecewise import Piecewise, octaves
from ...numerics.quadrature import gauss
from ...numerics.renewal_equation import Forcing, RenewalEquation, RenewalSolution
from .wiener_hopf import FAR_RUIN_RTOL

# Each kink of the claims adds panels to two nested integrals. Beyond these, that is too slow.
MOST_CLAIM_KINKS = 8
# A kink of the waits only adds to the time of their transform.
MOST_WAIT_KINKS = 10_000
# The step of the grid in log ω. Twice this step must still be accurate, to estimate the error.
LOG_STEP = 0.01
# The highest frequency, over one over the smaller scale of X and Y.
HIGHEST_FREQUENCY = 1e13
# The grid goes down until the phase of Q is below this, or until a wave is so long that the table
# of a power tail holds only this many.
NEGLIGIBLE_PHASE = 1e-10
FEWEST_WAVES = 1e6
# A limit on the ratio of its ends, which bounds the time.
WIDEST_GRID = 1e70
# The cdf of B is found from y = the first of these over the highest frequency, to the second over
# the lowest.
CDF_REACH = (1e4, 0.1)
# The crude grid starts this many steps higher, to show the effect of the frequencies left out.
CRUDE_SKIP = 451
# The tolerance of the ladder tail.
LADDER_TAIL_RTOL = 1e-8
# For bounded claims, the tolerance is relative to at least this share of the tail at zero.
BOUNDED_FLOOR = 0.03
# The gap between the fine and the crude tail is only a guide to its error, so it gets this factor.
GAP_MARGIN = 3
# The error is not estimated where it has fallen by more than this factor.
SMALLEST_CHECKED = 1e-110
# The integral over y has panels that grow by this ratio.
PANEL_RATIO = 3
# Between these multiples of the first and the last kink of Y, they grow by the second ratio.
AROUND_KINKS = (0.4, 6)
PANEL_RATIO_AT_KINKS = 1.12


class _Rule(NamedTuple):
    """The window of the transforms, Euler's inversion, and the Gauss rule for the integral."""

    window: float
    damping: float
    full_terms: int
    averaged_terms: int
    gauss_nodes: int


FINE_RULE = _Rule(16, 18, 21, 16, 18)
CRUDE_RULE = _Rule(11, 17.5, 17, 15, 14)


class LongWaitsRuin:
    """u -> (ψ(u), its estimated error), for claims X, income Y and `drift` = E[Y − X] > 0."""

    def __init__(self, claims: Law, income: Law, drift: float) -> None:
        self._claims = claims
        self._drift = drift
        omega = _frequencies(claims, income, drift)
        self._shift = _Shift(claims, income, drift, omega, FINE_RULE)
        self._crude_shift = _Shift(claims, income, drift, omega[CRUDE_SKIP::2], CRUDE_RULE)
        self._solution = cache(self._solve)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        # ψ(u) needs the ladder tail only up to 3u. Rounding up lets calls share their solutions.
        last_octave = 4 * np.ceil(np.log2(max(u.max() / self._claims.scale, 1) * 4) / 4)
        solution, x, tail_rtol = self._solution(int(min(last_octave, 900)))
        values, errors = solution(u)
        tail_rtol = tail_rtol[np.searchsorted(x[:-1], u)]
        # A relative error in the tail moves the exponent of ψ by as large a share.
        exponent = -np.log(np.clip(values, NEAR_UNDERFLOW, 1))
        return values, errors + abs(values) * tail_rtol * (1 + exponent)

    def _solve(self, last_octave: int) -> tuple[RenewalSolution, Array, Array]:
        """ψ from the ladder tail up to this octave of the scale.

        With it come some points, and the largest relative error of that tail up to each.
        """
        claims = self._claims
        edges = np.append(octaves(claims.scale, -4, last_octave)[::2], claims.kinks())
        end = min(claims.scale * 2.0**last_octave, claims.tail.end)
        edges = np.union1d(edges[edges < end], end)
        # Near the largest claim, the tail is down to its noise. Raising it by a floor keeps the
        # fit from chasing that noise.
        bounded = claims.support()[1] < np.inf
        floor = BOUNDED_FLOOR * self._shift.ladder_tail(np.zeros(1))[0] if bounded else 0.0
        tail = Piecewise.fit(
            lambda x: self._shift.ladder_tail(x) + floor, edges, rtol=LADDER_TAIL_RTOL
        )
        tail.coefficients[:, 0] -= floor
        x = np.append(0, (edges[:-1] + edges[1:]) / 2)
        x = x[tail(x) > SMALLEST_CHECKED * tail(0.0)]
        gaps = abs(self._crude_shift.ladder_tail(x) / tail(x) - 1)
        equation = RenewalEquation(tail, self._drift, 0.0, claims.scale)
        return (
            equation.solve(Forcing.of(tail), FAR_RUIN_RTOL),
            x,
            GAP_MARGIN * np.maximum.accumulate(gaps),
        )


def _spectra(omega: Array, claims_hat: Array, income_hat: Array, drift: float) -> Array:
    """log Q(iω) and E[exp(−iωY)] − 1, from each law's `tail_transform` at iω."""
    p = 1j * omega
    # This is (1 − E[exp(−p·(Y − X))])/p, in a form that does not cancel for a small p.
    chord = income_hat - claims_hat.conj() * (1 - p * income_hat)
    return np.array([np.log(chord * (p + 1 / drift)), -p * income_hat])


def _frequencies(claims: Law, income: Law, drift: float) -> Array:
    """The logarithmic grid of the frequencies at which Q differs from one."""
    laws = (claims, income)
    high = HIGHEST_FREQUENCY / min(law.scale for law in laws)
    cut_ends = [law.tail.end for law in laws if law.tail.power is not None]
    longest = max(law.tail.end for law in laws)
    low = FEWEST_WAVES / min(cut_ends) if cut_ends else NEGLIGIBLE_PHASE / longest
    probes = np.exp(np.arange(np.log(max(low, high / WIDEST_GRID)), np.log(high), 2.0))
    claims_hat, income_hat = (law.tail_transform(1j * probes) for law in laws)
    log_q, _ = _spectra(probes, claims_hat, income_hat, drift)
    lowest = probes[max(np.argmax(abs(log_q.imag) > NEGLIGIBLE_PHASE) - 1, 0)]
    return lowest * np.exp(np.arange(0, np.log(high / lowest), LOG_STEP))


class _Shift:
    """The cdf of B, from its transform.

    It uses Euler's inversion (an alternating Fourier series, whose last partial sums are averaged):

        f(y) ≈ Σ (−1)ᵏ·weightₖ·exp(A/2)·Re F(zₖ/y)/y,   with   zₖ = A/2 + iπk.

    A is the damping. The sum exceeds f(y) by about exp(−A)·f(3y), which is taken off.
    """

    def __init__(self, claims: Law, income: Law, drift: float, omega: Array, rule: _Rule) -> None:
        self._claims = claims
        window, damping, full, averaged, self._gauss_nodes = rule
        claims_hat, income_hat = (
            smoothed_transform(law.tail, omega, window) for law in (claims, income)
        )
        spectra = _spectra(omega, claims_hat, income_hat, drift)
        k = np.arange(full + averaged)
        weights = (-1.0) ** k * np.append(np.ones(full), special.bdtrc(k[:averaged], averaged, 0.5))
        weights[0] /= 2
        z = damping / 2 + 1j * np.pi * k[:, None]
        inside = (omega <= omega[-1] / CDF_REACH[0]) & (omega >= omega[0] / CDF_REACH[1])
        parts = right_half_plane_part(omega, spectra, z)
        # The points y are 1/ω, in increasing order.
        log_factor, income_less_one = parts[..., inside][..., ::-1]
        y = 1 / omega[inside][::-1]
        transform = (1 + income_less_one) * (1 + z / y * drift) * np.exp(-log_factor)
        cdf = np.exp(damping / 2) * weights @ (transform / z).real
        cdf -= np.exp(-damping) * np.interp(3 * y, y, cdf)
        self._cdf = interpolate.make_interp_spline(np.log(y), cdf, k=5)
        # The integral of the cdf up to the first point.
        self._first_area = np.exp(damping / 2) * y[0] * weights @ (transform / z**2)[:, 0].real
        self._edges = _growing(y[0], y[-1], PANEL_RATIO)
        if (kinks := income.kinks()[income.kinks() > 0]).size:
            # Near a kink of Y the series overshoots in short waves. They cancel in the integral
            # over y, if its panels resolve them.
            low, high = np.clip(kinks[[0, -1]] * AROUND_KINKS, y[0], y[-1])
            self._edges = np.union1d(self._edges, _growing(low, high, PANEL_RATIO_AT_KINKS))

    def ladder_tail(self, x: Array) -> Array:
        """E[(X − x − B)⁺]. Past the last point, the cdf of B is taken to be one."""
        claims = self._claims
        first, last = self._edges[[0, -1]]
        nodes, weights = gauss(self._gauss_nodes)
        edges = self._edges[: np.searchsorted(self._edges, claims.tail.end) + 1]
        kinks = claims.kinks()[claims.kinks() > 0]
        # Each x has its own edges if the claims have kinks. Otherwise one row serves for all.
        rows = x.reshape(-1, 1)
        moved = np.clip(kinks - rows, first, last) if kinks.size else np.empty((1, 0))
        edges = np.sort(np.hstack([np.tile(edges, (len(moved), 1)), moved]))
        widths = np.diff(edges)[..., None]
        y = edges[:, :-1, None] + widths * nodes
        terms = self._cdf(np.log(y)) * widths * weights * claims._sf(rows[..., None] + y)
        outside = self._first_area * claims._sf(x) + claims._stop_loss(x + last)
        return terms.sum(axis=(1, 2)).reshape(x.shape) + outside


def _growing(low: float, high: float, ratio: float) -> Array:
    """Edges from low to high, each at most `ratio` times the one before."""
    return np.geomspace(low, high, int(np.log(high / low) / np.log(ratio)) + 2)
