"""The base of the Lévy processes whose tail is worked out from their density."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.float_limits import NEAR_OVERFLOW
from ..numerics.piecewise import POLE_OCTAVE, WEAK_POLE, Piecewise
from .subordinator import Subordinator

# From this α on, the variation counts as unbounded. Just below one, the small jumps already add up
# to 1e8 times the others, and only a capital of exactly zero could tell the difference.
UNBOUNDED_FROM_ALPHA = 1 - 1e-8
# The table of such jumps starts at 2**FIRST_UNBOUNDED_OCTAVE times a typical one.
FIRST_UNBOUNDED_OCTAVE = -120


class TabulatedDensity(Subordinator):
    """A Lévy density that behaves like x^(−1−α) near zero, for some α < 2.

    If α ≥ 1, the jumps have unbounded variation, and add up only when their mean is subtracted.
    The process is then that compensated sum. Its mean is zero, and it is not increasing.
    """

    alpha: float

    @abstractmethod
    def _fit_density(self, lowest: float) -> Piecewise:
        """The Lévy density as polynomial pieces, from `lowest` upwards."""

    @property
    def _unbounded_variation(self) -> bool:
        return self.alpha >= UNBOUNDED_FROM_ALPHA

    @cached_property
    def _density_table(self) -> Piecewise:
        octave = FIRST_UNBOUNDED_OCTAVE if self._unbounded_variation else POLE_OCTAVE
        return self._fit_density(self.scale * 2.0**octave)

    @cached_property
    def _tail_table(self) -> Piecewise:
        return self._density_table.tail()

    def _levy_tail(self, x: Array) -> Array:
        lowest = self._density_table.edges[0]
        values = np.maximum(self._tail_table(x), 0)
        if not (at_lowest := lowest * self._density_table(lowest)) or (x >= lowest).all():
            return values
        # Below the table, the density goes on as a power.
        with np.errstate(all="ignore"):
            depth = np.clip(np.log(lowest / x), 0, NEAR_OVERFLOW)
            below = at_lowest * depth * special.exprel(self.alpha * depth)
        return np.where((x == 0) & (self.alpha >= 0), np.inf, values + below)

    @cached_property
    def tail(self) -> Piecewise:
        if self.alpha < WEAK_POLE:
            return super().tail
        # The first panel keeps the smallest jumps' mean or, if they have none, their variance.
        return self._tail_table.extended_to_zero(self.alpha, int(self._unbounded_variation))
