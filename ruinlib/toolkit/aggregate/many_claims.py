"""The law of a sum of very many claims, from its Laplace transform.

A grid from zero that covers such a sum has a step larger than a claim, and rounding each claim to
it inflates the variance. So here no claim is rounded. With T(s) = ∫ exp(−sx) P(X > x) dx,

    E[exp(−sS)] = E[(1 − w)^N],   where w = s·T(s).

The sum almost surely exceeds a `start` not far below its mean, and is measured from there.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, special

from ...laws.lattice import is_discrete, lattice_tails
from ...numerics.arrays import Array, Function
from .independent_terms import SumRecipe
from .nested_grids import GRID_RATIO, QUANTILE_AIM, GridResult, NestedGrids

# The sum lies below its start with less than this probability.
MASS_BELOW_START = 1e-40
# The Fourier series of the tail has a period this many times as long as the range that it serves.
# The tail is damped by exp(−PERIOD_DAMPING) over a period, so that the next period does not show.
PERIOD_RATIO = 8
PERIOD_DAMPING = 32
# The series starts with the fewest terms, and doubles them until the quantiles settle.
FEWEST_TERMS = 2**11
MOST_TERMS = 2**16
# The series is summed at this many points or more, of which an eighth are in the range served.
FEWEST_SERIES_POINTS = 2**16
# A grid shorter than this many typical claims is left to `NestedGrids`, whose step resolves them.
SHORT_GRID_CLAIMS = 500
# The law has a lump at each multiple of the typical claim if its transform there is above this.
VISIBLE_LUMPS = 1e-5


def _log_transform(recipe: SumRecipe, s: Array) -> Array:
    """log E[exp(−s(S − origin))], for Re s ≥ 0."""
    total = np.zeros_like(s)
    for term in recipe.terms:
        transform: Function = term.claims.tail_transform
        if is_discrete(term.claims) and s.real.min() > 0:
            # The claims that are damped away are capped, since each of their values costs time.
            transform = term.claims.capped_transform(2 * PERIOD_DAMPING / s.real.min())
        w = s * transform(s)
        # A real w near 1 has no digits left of 1 − w. The cap errs towards a larger transform.
        total += term.count.log_pgf(w if np.iscomplexobj(w) else np.minimum(w, 1 - 1e-9))
    return total


@lru_cache(maxsize=1)
def lower_bounds(recipe: SumRecipe) -> tuple[float, float]:
    """Amounts that S − origin is below with at most the probabilities MASS_BELOW_START and 1%.

    They come from Chernoff's bound, P(S ≤ x) ≤ exp(sx)·E[exp(−sS)] for every s > 0.
    """
    s = 2.0 ** np.arange(-100.0, 40) / recipe.first_grid_end
    logs = _log_transform(recipe, s)
    start, low = (max(np.max((np.log(mass) - logs) / s), 0.0) for mass in (MASS_BELOW_START, 0.01))
    return float(start), float(low)


def masses_in_window(recipe: SumRecipe, span: float, first: int, size: int) -> Array:
    """P(S = origin + k · span) for `size` values of k from `first` on, for claims on that lattice.

    The mass outside this window wraps round into it.
    """
    angles = 2 * np.pi / size * np.arange(size // 2 + 1)
    one_minus_z = -special.expm1(-1j * angles)
    logs = np.zeros(angles.size, dtype=complex)
    # The transform is soon negligible at most frequencies, which later terms then skip.
    live = np.arange(angles.size)
    for term in sorted(recipe.terms, key=lambda term: -term.count.mean):
        values, masses = term.claims.atoms()
        if values.size == 1:
            # The product is reduced in whole numbers, so that the angle keeps its digits.
            turns = (round(values[0] / span) * live + size // 2) % size - size // 2
            w = -special.expm1(-2j * np.pi / size * turns)
        else:
            # w = (1 − z)·Σ zᵏ P(X > k) keeps its digits near z = 1, where N multiplies its error.
            cells = round(values[np.cumsum(masses[::-1])[::-1] > 1e-40][-1] / span) + 1
            tails = lattice_tails(term.claims, span, min(cells, first + size))
            folded = np.bincount(np.arange(tails.size) % size, tails, size)
            w = (one_minus_z * fft.rfft(folded))[live]
        logs[live] += term.count.log_pgf(w)
        live = live[logs[live].real > -80]
    transform = np.zeros_like(logs)
    transform[live] = np.exp(logs[live])
    return np.roll(fft.irfft(transform, size), -(first % size))


class TransformGrids(NestedGrids):
    """`NestedGrids` whose tails come from a Fourier series, with x measured from `start`."""

    def __init__(self, recipe: SumRecipe, mass: float) -> None:
        super().__init__(recipe, mass)
        self.start, low = lower_bounds(recipe)
        if self.start:
            # For a normal sum, this grid runs from 14 standard deviations below the mean to 18
            # above.
            self.first_end = 3 * (low - self.start)

    @cached_property
    def _typical_claim(self) -> float:
        return max(self.recipe.terms, key=lambda term: term.count.mean).claims.scale

    @cached_property
    def _has_lumps(self) -> bool:
        """Whether the claims are so alike that their sum clusters at the multiples of one."""
        # An atom at zero lifts the transform everywhere, so the peak is set against a trough.
        s = 2j * np.pi / self._typical_claim * np.array([1.0, 0.618])
        on_peak, off_peak = np.exp(_log_transform(self.recipe, s).real)
        return bool(on_peak - off_peak > VISIBLE_LUMPS)

    def _refined(self, end: float) -> GridResult:
        """The tail from end/GRID_RATIO to `end`, with terms added until the quantiles settle."""
        if not self.start and end < SHORT_GRID_CLAIMS * self._typical_claim:
            return super()._refined(end)
        period = PERIOD_RATIO * end
        terms = FEWEST_TERMS
        # Lumps show only from their own frequency on, so the series cannot be left to find them.
        lumpy = end <= self.first_end and self._has_lumps
        lump_terms = 4 * period / self._typical_claim
        while lumpy and terms < lump_terms <= MOST_TERMS:
            terms *= 2
        coefficients = np.empty(0, dtype=complex)
        while True:
            s = (PERIOD_DAMPING + 2j * np.pi * np.arange(coefficients.size, terms)) / period
            logs = _log_transform(self.recipe, s) + s * self.start
            coefficients = np.append(coefficients, -special.expm1(logs) / s)
            points = max(FEWEST_SERIES_POINTS, 4 * terms)
            x, tails = self._series(coefficients, period, points)
            _, coarse = self._series(coefficients[: terms * 3 // 4], period, points)
            # An error is measured against the distance from the start, and so against the spread.
            allowance = abs(np.gradient(tails, x)) * x + self.noise * 1e5
            resolved = (tails > 100 * self.noise) & (tails < 1 - 100 * self.noise)
            error = (abs(tails - coarse) / allowance)[resolved].max(initial=0)
            if error < QUANTILE_AIM / 100 or terms >= MOST_TERMS:
                break
            terms *= 2
        if lumpy and terms < lump_terms:
            # The lumps are smoothed over, which moves a quantile by up to half their spacing.
            error = max(error, self._typical_claim / 2 / (self.start + end))
        return GridResult(x, self._log_odds(tails), error)

    def _series(self, coefficients: Array, period: float, points: int) -> tuple[Array, Array]:
        """The points served, and the tail there, from the Laplace transform of the tail."""
        # The series fades out smoothly, or the tail's jump at the start would ring through it.
        fading = special.erfc(12 * np.arange(coefficients.size) / coefficients.size - 6) / 2
        damped = fft.irfft(coefficients * fading, points) * (points / period)
        last = points // PERIOD_RATIO
        cells = np.arange(last // GRID_RATIO, last)
        tails = damped[cells] * np.exp(PERIOD_DAMPING * cells / points) / self.mass
        return cells * (period / points), tails
