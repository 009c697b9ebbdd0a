"""The law of a sum whose survival function costs an integral, and is therefore interpolated."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ...laws.law import Law
from ...numerics.arrays import Array, Function
from ...numerics.float_limits import NEAR_OVERFLOW
from ...numerics.notices import warn
from ...numerics.piecewise import REACH, Piecewise
from ..far_tail import LimitedTails
from .joint_law import JointLaw
from .logit_scale import NEGLIGIBLE_TAIL

# The interpolant follows the survival function down to this, well above its own integrals' floor.
LEAST_INTERPOLATED_TAIL = 1e-150
# A bounded sum has an absolute error, so its tail is resolved only down to this.
LEAST_BOUNDED_TAIL = 1e-9
# Each kink costs the interpolant a piece. Above the first count, a few values of the survival
# function are quicker to integrate than to interpolate. Above the second, interpolation is refused.
FEW_SUM_KINKS = 40
MOST_SUM_KINKS = 256
# A fit that needs more values than this, and 100 for each kink, is following rounding noise.
MOST_FIT_VALUES = 12_000
# It then starts again with the next of these tolerances. The last is loose enough to end at once.
FIT_TOLERANCES = (2e-12, 1e-9, 1e-6, 1.0)
# A fit that needed a looser tolerance than this gives a warning.
LOOSEST_SILENT_TOLERANCE = 1e-9
# The first edges of the pieces, in the interpolant's coordinate y. Halving adds the rest.
INITIAL_FIT_EDGES = (-8, -2, 2, 8, 12, 14, 16, 20, 32, 64)
# The fitted values are at most 1. Lowering them by this keeps them away from zero, where the fit's
# relative tolerance could not be met.
FIT_SHIFT = 2


@dataclass(frozen=True)
class SumOutline:
    """What is known of a sum before any integral: its range, its atoms and its kinks."""

    margins: Sequence[Law]
    support: tuple[float, float]
    atoms: tuple[Array, Array]
    kinks: Array

    @cached_property
    def spread(self) -> float:
        """A typical width of the sum: the margins' interdecile ranges, added up."""
        deciles = np.array([margin.ppf([0.1, 0.9]) for margin in self.margins])
        width = float(np.ptp(deciles, axis=1).sum())
        # It is zero if each margin has one atom that covers both deciles.
        return width or sum(margin.scale for margin in self.margins)


class _TooManyValues(Exception):
    """A fit has used up the values of the survival function that it is allowed."""


class SurvivalInterpolant:
    """The survival function of a sum, as polynomial pieces in y = arcsinh((x − centre)/width).

    For an unbounded sum the pieces hold its logarithm. Since y is close to log x far out, a few
    hundred values then cover 150 orders of magnitude. For a bounded sum they hold the function
    itself. It is 1 below `start`, and the pieces stop at `end`.
    """

    def __init__(self, sf: Function, outline: SumOutline) -> None:
        if outline.kinks.size > MOST_SUM_KINKS:
            raise ValueError(
                "A margin with this many atoms, joined to a continuous one, is too slow for this "
                "calculation: use joint.sample(n), or discretise the continuous margin too."
            )
        low, high = outline.support
        self.is_bounded = high < np.inf
        self.start = max(low, sum(float(m.ppf(NEGLIGIBLE_TAIL)) for m in outline.margins))
        if self.start - low < 10 * outline.spread:
            # The mass begins near the least value, where the density may be singular. A small
            # width makes y logarithmic in the distance from there.
            self.start = self.centre = low
            self.width = 1e-6 * outline.spread
        else:
            self.centre = sum(float(margin.ppf(0.5)) for margin in outline.margins)
            self.width = outline.spread
        self.end = high if self.is_bounded else self._end_of_tail(sf, outline.spread)
        self.kinks = np.append(outline.kinks, np.inf)

        first, last = self._coordinate(np.array([self.start, self.end]))
        edges = np.clip(
            [first, *self._coordinate(outline.kinks), *INITIAL_FIT_EDGES, last], first, last
        )
        for rtol in FIT_TOLERANCES:
            with suppress(_TooManyValues):
                fit = self._fit(sf, edges, rtol, MOST_FIT_VALUES + 100 * outline.kinks.size)
                break
        if rtol > LOOSEST_SILENT_TOLERANCE:
            warn(f"The law of the sum is too rough to follow, and may be off by {rtol:.0e}.")
        self.pieces = Piecewise(fit.edges, fit.coefficients, 0.0)
        # A tail that is still far above the floor at the end goes on as a power of x.
        is_cut_short = self(self.end) > 1e20 * LEAST_INTERPOLATED_TAIL
        self.tail_index = -float(self._slope(last)) if is_cut_short else None

    def _end_of_tail(self, sf: Function, spread: float) -> float:
        """About the last x at which sf is above the floor, up to 2**REACH spreads from the centre.

        Each of four rounds cuts the range of the exponent into eight, and keeps one part.
        """
        low, high = 0.0, float(REACH)
        for _ in range(4):
            exponents = np.linspace(low, high, 9)
            above_floor = sf(self.centre + spread * 2 ** exponents[1:]) > LEAST_INTERPOLATED_TAIL
            if above_floor.all():
                return self.centre + spread * 2**high
            part = above_floor.argmin()
            low, high = exponents[part], exponents[part + 1]
        return self.centre + spread * 2**low

    def _fit(self, sf: Function, edges: Array, rtol: float, most_values: int) -> Piecewise:
        """The pieces to this tolerance, unless they take more than `most_values` values of sf."""
        used = 0

        def shifted(y: Array) -> Array:
            nonlocal used
            used += y.size
            if used > most_values:
                raise _TooManyValues
            values = sf(self.centre + self.width * np.sinh(y.ravel())).reshape(y.shape)
            if not self.is_bounded:
                values = np.log(np.maximum(values, 1e-300))  # The floor keeps the log finite.
            return values - FIT_SHIFT

        return Piecewise.fit(shifted, edges, rtol=rtol)

    def _coordinate(self, x: Array | float) -> Array:
        """y at x. The clip leaves room to divide by a small width."""
        return np.arcsinh((np.clip(x, -1e280, 1e280) - self.centre) / self.width)

    @cached_property
    def _slope(self) -> Piecewise:
        """The derivative of the pieces in y."""
        edges, series = self.pieces.edges, self.pieces.coefficients
        return Piecewise(edges, chebyshev.chebder(series, axis=1) * 2 / np.diff(edges)[:, None], 0)

    def __call__(self, x: Array | float) -> Array:
        # Rounding in y must not carry a point over the next kink, where the function may jump.
        next_kink = self.kinks[np.searchsorted(self.kinks[:-1], x, side="right")]
        y = np.minimum(self._coordinate(x), np.nextafter(self._coordinate(next_kink), -np.inf))
        values = self.pieces(y) + FIT_SHIFT
        if self.is_bounded:
            return np.where(x < self.start, 1.0, np.clip(values, 0, 1) * (x < self.end))
        past_the_end = np.maximum(y - self.pieces.end, 0)
        if past_the_end.any():
            # Without a tail index, an enormous one drops the tail to zero at once.
            values = values - past_the_end * (self.tail_index or 1e30)
        return np.where(x < self.start, 1.0, np.exp(np.minimum(values, 0)) * (x < np.inf))

    def density(self, x: Array) -> Array:
        """Minus the derivative in x, by the chain rule with dx/dy = hypot(x − centre, width)."""
        dx_dy = np.hypot(x - self.centre, self.width)
        rate = np.maximum(-self._slope(self._coordinate(x)), 0) / dx_dy * (x >= self.start)
        # For an unbounded sum the pieces hold log sf, so this is the hazard rate.
        return rate * (x < self.end) if self.is_bounded else rate * self(x)


class InterpolatedLaw(Law):
    """A law on the range of a sum, given by a survival function that is costly to evaluate."""

    def __init__(self, sf: Function, outline: SumOutline) -> None:
        self._exact_sf = sf
        self._outline = outline

    def __repr__(self) -> str:
        return f"<weighted law of the sum of {list(self._outline.margins)}>"

    @cached_property
    def _interpolant(self) -> SurvivalInterpolant:
        return SurvivalInterpolant(self._exact_sf, self._outline)

    def support(self) -> tuple[float, float]:
        return self._outline.support

    def kinks(self) -> Array:
        return self._outline.kinks

    def _sf(self, x: Array) -> Array:
        return self._interpolant(x)

    def _pdf(self, x: Array) -> Array:
        return self._interpolant.density(x)


class SumLaw(LimitedTails, InterpolatedLaw):
    """The law of the sum itself, whose moments and draws come from the joint law."""

    def __init__(
        self, sf: Function, outline: SumOutline, joint: JointLaw, independent: bool
    ) -> None:
        super().__init__(sf, outline)
        self._joint = joint
        self._independent = independent
        is_bounded = outline.support[1] < np.inf
        self._least_tail = LEAST_BOUNDED_TAIL if is_bounded else 1e5 * LEAST_INTERPOLATED_TAIL

    def __repr__(self) -> str:
        return f"{self._joint}.total"

    def atoms(self) -> tuple[Array, Array]:
        return self._outline.atoms

    def mean(self) -> float:
        return sum(margin.mean() for margin in self._joint.margins)

    def var(self) -> float:
        if all(np.isfinite(margin.var()) for margin in self._joint.margins):
            return float(self._joint.cov().sum())
        return np.inf

    @property
    def _has_few_kinks(self) -> bool:
        return self.kinks().size <= FEW_SUM_KINKS

    def _sf(self, x: Array) -> Array:
        # With many kinks, the interpolant only repays its cost on a long array.
        if self._has_few_kinks or (x.size > 100 and self.kinks().size <= MOST_SUM_KINKS):
            return self._interpolant(x)
        finite = np.clip(x.ravel(), -NEAR_OVERFLOW, NEAR_OVERFLOW)
        # Each point has a panel for each kink, so batches bound the memory used.
        batches = np.array_split(finite, finite.size // 100 + 1)
        return np.clip(np.concatenate([*map(self._exact_sf, batches)]), 0, 1).reshape(x.shape)

    def _quantile(self, below: Array, above: Array) -> Array:
        at_an_end = not (below * above).all()
        if self._has_few_kinks or self.atoms()[0].size or at_an_end:
            return super()._quantile(below, above)
        # Each value of sf costs an integral here, and a root finder needs fewer than bisection.
        from scipy.optimize.elementwise import find_root

        # By the union bound, these sums of quantiles bracket the root under any dependence.
        margins = self._joint.margins
        low = sum(margin._ppf(below / (2 * len(margins))) for margin in margins)
        high = sum(margin._isf(above / (2 * len(margins))) for margin in margins)
        x = find_root(lambda x, tail: self._sf(x) - tail, (low, high), args=(above,)).x
        # The quantile is the least root. If sf is no higher just left of x, it is flat there.
        is_least = np.isfinite(x).all() and (self._sf(x - 1e-7 * (x - low)) > above).all()
        return x if is_least else super()._quantile(below, above)

    def _stop_loss(self, x: Array) -> Array:
        if not np.isfinite(self.mean()) or (self._has_few_kinks and (x >= 0).all()):
            return super()._stop_loss(np.maximum(x, 0))
        # E[(S − x)⁺] = Σ E[Xᵢ; S > x] − x·P(S > x), which needs no integral of the interpolant.
        moments = np.reshape([self._joint.tail_moments(s).sum() for s in x.ravel()], x.shape)
        return np.maximum(moments - np.minimum(x, NEAR_OVERFLOW) * self._sf(x), 0)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._joint._rvs(int(np.prod(size)), rng).sum(axis=1).reshape(size)

    @cached_property
    def decay_rate(self) -> float:
        """The supremum of the r for which E[exp(rS)] is finite.

        For independent risks it is the least of the margins' rates. Otherwise it is read from the
        far tail, and kept between that rate and the rate of the comonotonic sum.
        """
        rates = np.array([margin.decay_rate for margin in self._outline.margins])
        least_rate = rates.min()
        if self._independent or least_rate in (0, np.inf):
            return float(least_rate)
        # Fit a·x + b·log x + c to −log sf: a power in front of the exponential would bias a slope.
        # The three tails are far out, but above the interpolant's floor.
        tails = np.array([1e-80, 1e-110, 1e-140])
        x = (self.isf(tails) - self.ppf(0.01)) * least_rate
        slope = np.linalg.solve(np.column_stack([x, np.log(x), np.ones(3)]), -np.log(tails))[0]
        comonotonic_rate = 1 / (1 / rates).sum()
        return float(np.clip(slope * least_rate, comonotonic_rate, least_rate))
