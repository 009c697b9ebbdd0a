"""A user's ``rv_continuous`` that has a distribution function or a tail, but no density."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.piecewise import Piecewise
from ..numerics.roots import first_true
from .scipy_law import MEAN_DISAGREEMENT, ScipyLaw, has_formula
from .self_check import Doubts, check_mean
from .tail_decay import estimate_decay_rate

# A tail that is computed as 1 − cdf has eight digits left at the last of these levels. Beyond it,
# the tail is continued by the generalised Pareto law that has these three quantiles.
CONTINUATION_LEVELS = np.array([1e-5, 1e-6, 1e-7])
# A fitted shape below this is rounding noise, or comes from a tail lighter than an exponential.
LEAST_SHAPE = 1e-7


class _ParetoTail(NamedTuple):
    """P(X > x | X > start) = (1 + shape·(x − start)/scale)^(−1/shape), or its limit at shape 0."""

    start: float
    shape: float
    scale: float

    def __call__(self, x: Array) -> Array:
        excess = np.maximum(x - self.start, 0) / self.scale
        return np.exp(-np.log1p(self.shape * excess) / self.shape if self.shape else -excess)


class ScipyWithoutDensity(ScipyLaw):
    """Its density is the slope of the table of its tail, which is finer than SciPy's difference."""

    def _formula_sf(self, x: Array) -> Array:
        # A formula may overflow to NaN far out, where the tail is negligible.
        return np.nan_to_num(self._call("sf", x), nan=0)

    def _sf(self, x: Array) -> Array:
        values = self._formula_sf(x)
        if (far := self._continuation) is None:
            return values
        return np.where(x > far.start, self._formula_sf(np.array(far.start)) * far(x), values)

    def _cdf(self, x: Array) -> Array:
        if not has_formula(self.source, "_cdf"):
            return 1 - self._sf(x)
        return np.nan_to_num(self._call("cdf", x), nan=1)

    def _pdf(self, x: Array) -> Array:
        right, left = self._slopes
        return np.maximum(-np.where(x >= 0, right(x), left(-x)), 0)

    @cached_property
    def _slopes(self) -> tuple[Piecewise, Piecewise]:
        return self.tail.slope(), self._left_tail.slope()

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        if has_formula(self.source, "_rvs", "_ppf"):
            return self._sample(self.source, size, rng)
        return super()._rvs(size, rng)

    @cached_property
    def _continuation(self) -> _ParetoTail | None:
        """What replaces the far tail, if that is only known as 1 − cdf."""
        low, high = self.support()
        if high < np.inf:
            return None
        levels = CONTINUATION_LEVELS
        x = first_true(lambda x: self._formula_sf(x) <= levels, *np.outer([low, high], [1, 1, 1]))
        # A difference from 1 is a whole multiple of 2⁻⁵³. An accurate small tail hardly ever is.
        if (self._formula_sf(x) * 2.0**53 % 1).any() or not x[0] < x[1] < x[2] < np.inf:
            return None
        # This is Pickands's estimate of the shape, from the growth of the gaps between quantiles.
        first_gap, second_gap = np.diff(x)
        log_ratio = np.log(levels[0] / levels[1])
        shape = np.log(second_gap / first_gap) / log_ratio
        if shape < LEAST_SHAPE:
            return _ParetoTail(x[2], 0.0, second_gap / log_ratio)
        return _ParetoTail(x[2], shape, second_gap * shape / -np.expm1(-shape * log_ratio))

    @cached_property
    def decay_rate(self) -> float:
        if self.support()[1] < np.inf:
            return np.inf
        if far := self._continuation:
            return 0.0 if far.shape else 1 / far.scale
        # A tail decays at the same rate as its density.
        return estimate_decay_rate(lambda x: np.log(self._sf(x)), self.scale)

    def _check_description(self) -> Doubts:
        if self._continuation:
            return [
                f"its tail is only known as 1 − cdf, so beyond {self._continuation.start:g} it is "
                "extrapolated. Give the class a method _pdf or _sf that keeps its digits there"
            ]
        formula = self._formula("mean")
        if (doubts := self._check_tail()) or np.isnan(formula):
            return doubts
        return check_mean(formula, self.mean(), self._mean_size(), MEAN_DISAGREEMENT)
