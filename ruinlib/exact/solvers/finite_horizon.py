"""Ruin by a horizon: which points to solve together, by which method, and with how many terms."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...laws.lattice import is_discrete
from ...models.risk_model import RiskModel
from ...models.subordinator import Subordinator
from ...numerics.arrays import Array
from ...numerics.float_limits import LOG_UNDERFLOW
from ...numerics.inversion import SPAN, settle
from .capped_exponent import CappedExponent, greatest_rise
from .charge import Charge
from .claim_sums import LISTING_BUDGET, ClaimSums
from .double_inversion import DiscountContour, DoubleSeries, PartialSums
from .fixed_date import below_zero

# The default aim, a fifth of the promised error.
HORIZON_RTOL = 2e-7
# An aim looser than this makes a coarse solve. It starts with fewer terms, lists no sums of
# claims, and does not look for a lattice.
COARSE_ABOVE_RTOL = 1e-4
# The number of terms with which each of the two series, in u and in T, starts.
FIRST_TERMS = 384
FIRST_TERMS_IF_COARSE = 96
# These bound the time: the terms of either series, and the product of the two numbers. A result
# that needs more is returned with its larger error, for the caller to warn of.
MOST_TERMS_PER_SERIES = 25_000
MOST_TERM_PAIRS = 4e7
# The cap gives ψ a kink, which slows the series. This factor keeps it away from the points.
CAP_MARGIN = 1.4
# ψ(u, T) oscillates less than P(U(T) < 0) does. This factor between them is empirical.
OSCILLATION_RATIO = 16


class FiniteHorizon:
    """The law of the time of ruin in one model, for flat arrays of finite u ≥ 0 and time > 0.

    It aims at a relative error of `rtol`, and remembers its roots and its latest series. With
    a `charge`, each ruin counts as its discounted penalty, which gives the Gerber–Shiu function.
    """

    def __init__(
        self,
        model: RiskModel,
        losses: Subordinator,
        rtol: float = HORIZON_RTOL,
        charge: Charge | None = None,
    ) -> None:
        self._model = model
        self._charge = charge
        self._discount = charge.discount if charge else 0.0
        self._losses = losses
        self._rtol = rtol
        self._coarse = rtol > COARSE_ABOVE_RTOL
        self._exponents: dict[float, CappedExponent] = {}
        self._tilts: dict[tuple[float, float], float] = {}
        self._contours: dict[tuple[float, ...], DiscountContour] = {}
        # A series may be large, so only the latest are kept. A search for the capital needs two
        # when its steps fall on both sides of a rounded capital.
        self._series = lru_cache(maxsize=2)(_double_series)
        self._claim_sums = lru_cache(maxsize=2)(ClaimSums)

    def probability(self, u: Array, time: Array) -> tuple[Array, Array]:
        """ψ(u, time), and its estimated error."""
        if self._model.premium or self._model._unbounded_variation:
            return self._in_groups(u, time, density=False)
        # With no income, a ruined surplus never recovers.
        return below_zero(self._model, self._losses, u, time)

    def density(self, u: Array, time: Array) -> tuple[Array, Array]:
        """The derivative of ψ(u, time) in time, and its estimated error."""
        return self._in_groups(u, time, density=True)

    def _in_groups(self, u: Array, time: Array, *, density: bool) -> tuple[Array, Array]:
        """Split the points into groups that are close enough to share their contours.

        The largest pending point, by u and then by time, leads a group. The group holds the
        points that have between half and all of its u and of its time.
        """
        values, errors = np.zeros((2, u.size))
        pending = np.full(u.size, True)
        if self._model._unbounded_variation:
            # From u = 0, the surplus crosses zero at once.
            pending = u > 0
            values[~pending] = self._charge.at_origin if self._charge else float(not density)
        while pending.any():
            leader = np.flatnonzero(pending)[np.lexsort((time[pending], u[pending]))[-1]]
            time_ratio = time / time[leader]
            in_octave = (u >= u[leader] / 2) & (time_ratio >= 0.5) & (time_ratio <= 1)
            group = np.flatnonzero(pending & in_octave)
            needs_inversion = density or self._coarse or self._charge
            solved = None if needs_inversion else self._by_seal(u[group], time[group])
            if solved is None:
                solved = self._invert(u[group], time[group], density)
            values[group], truncation, rounding = solved
            errors[group] = truncation + rounding
            # The contours suit the leader. A probability that loses its digits to rounding on
            # them is solved again in a later group, unless it is within 10% of the leader already.
            near_leader = (u[group] >= 0.9 * u[leader]) & (time_ratio[group] >= 0.9)
            noisy = rounding > self._rtol * abs(values[group])
            if self._charge:  # A point on a kink also does better by itself.
                noisy |= truncation > 4 * self._rtol * abs(values[group])
            pending[group] = False if density else noisy & ~near_leader
        return values, errors

    def _by_seal(self, u: Array, time: Array) -> tuple[Array, Array, Array] | None:
        """The exact values and two zero errors, if the sums of claims are few enough to list."""
        poisson = self._losses._compound_poisson
        if self._model.volatility or poisson is None or not is_discrete(poisson.claims):
            return None
        premium = self._model.premium
        # Rounding up lets the steps of a search for the capital share one list.
        limit = _rounded_up(float((u + premium * time).max()), per_octave=32)
        sums = self._claim_sums(poisson, limit, float(time.max()))
        if not sums.exhaustive or sums.distinct.size * len(sums.laws) > LISTING_BUDGET:
            return None
        values = np.array([sums.ruin(*point, premium) for point in zip(u, time, strict=True)])
        return values, np.zeros(u.size), np.zeros(u.size)

    def _invert(self, u: Array, time: Array, density: bool) -> tuple[Array, Array, Array]:
        """The values for one group, and their errors from truncation and from rounding."""
        model = self._model
        horizon = float(time.max())
        # Rounding up lets the steps of a search for the capital share their series.
        capital = _rounded_up(float(u.max()), per_octave=16) if u.any() else 0.0
        largest_surplus = capital + greatest_rise(model, self._losses, horizon)
        exponent = self._exponent(_rounded_up(CAP_MARGIN * largest_surplus, per_octave=4))
        if self._charge and (infinity := self._charge.infinity(exponent.cap)):
            return np.full(u.size, infinity), np.zeros(u.size), np.zeros(u.size)
        tilt = self._tilt(exponent, capital, horizon)
        # Chernoff's bound is ψ(u, T) ≤ exp(growth·T − tilt·u).
        growth = max(float(exponent(-tilt)) - self._discount, 0.0) if tilt else 0.0
        if growth * horizon - tilt * u.min() < LOG_UNDERFLOW:
            return np.zeros(u.size), np.zeros(u.size), np.zeros(u.size)
        # Money per unit of time, which turns a frequency or a slope in T into one in u.
        speed = abs(model.premium) or largest_surplus / horizon
        terms = np.full(2, FIRST_TERMS_IF_COARSE if self._coarse else FIRST_TERMS)  # in u, in T
        discounts = self._contour(exponent, horizon, growth)
        series = self._series(discounts, capital, tilt, tuple(np.unique(time)), density)
        earlier = None
        while True:
            sums = series.sums(u, time, *terms)
            values, truncation = settle(sums.values, sums.bands.sum(axis=0), earlier)
            earlier = sums.values
            oscillation = np.zeros(u.size)
            if not self._coarse:
                # The highest frequency in u that both series resolve.
                resolved = np.pi / SPAN / max(capital / terms[0], speed * horizon / terms[1])
                amplitude = exponent.lattice_oscillation(horizon, tilt, resolved)
                oscillation = sums.slopes / speed * (amplitude / OSCILLATION_RATIO)
            # A density is judged against at least a thousandth of the largest one in its group.
            size = np.maximum(abs(values), 1e-3 * abs(values).max() if density else 0)
            # More terms cannot help once the truncation error is down to the rounding error.
            inaccurate = truncation + oscillation > self._rtol * size + 4 * sums.rounding
            if inaccurate.any():
                terms = _more_terms(terms, sums, oscillation, size, inaccurate)
            too_long = terms.max() > MOST_TERMS_PER_SERIES or terms.prod() > MOST_TERM_PAIRS
            if too_long or not inaccurate.any():
                return values, truncation + oscillation, sums.rounding

    def _exponent(self, cap: float) -> CappedExponent:
        if cap not in self._exponents:
            self._exponents[cap] = CappedExponent(self._model, self._losses, cap)
        return self._exponents[cap]

    def _tilt(self, exponent: CappedExponent, u: float, horizon: float) -> float:
        if (u, horizon) not in self._tilts:
            tilt = exponent.tilt(u, horizon, by_then=True, discount=self._discount) if u else 0.0
            self._tilts[u, horizon] = tilt
        return self._tilts[u, horizon]

    def _contour(self, exponent: CappedExponent, horizon: float, growth: float) -> DiscountContour:
        key = (exponent.cap, horizon, growth)
        if key not in self._contours:
            self._contours[key] = DiscountContour(exponent, horizon, growth, self._charge)
        return self._contours[key]


def _double_series(
    discounts: DiscountContour, capital: float, tilt: float, times: tuple[float, ...], density: bool
) -> DoubleSeries:
    """The series from arguments that a cache can compare."""
    return DoubleSeries(discounts, capital, tilt, np.array(times), density)


def _more_terms(
    terms: Array, sums: PartialSums, oscillation: Array, size: Array, inaccurate: Array
) -> Array:
    """Double the series with the worse relative error, and the other if it has a tenth of it."""
    relative_errors = (sums.bands + oscillation) / (size + sums.rounding)
    worst = relative_errors[:, inaccurate].max(axis=1)
    return np.where(worst > worst.max() / 10, 2 * terms, terms)


def _rounded_up(x: float, per_octave: int) -> float:
    """The least power of 2^(1/per_octave) that is x or more."""
    return float(2.0 ** (np.ceil(per_octave * np.log2(x)) / per_octave))
