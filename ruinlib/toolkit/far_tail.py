"""A computed law that warns when it is asked about a tail that it does not resolve."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..laws.law import Law
from ..numerics.arrays import Array, Values
from ..numerics.notices import warn

# A level written as 1 − p has lost digits of p, so it may miss a limit by this share.
LEVEL_SLACK = 1e-3


class LimitedTails(Law):
    """A law whose tail probabilities are accurate only down to a limit.

    The public methods warn past it. The hooks do not, since the library's own integrals and
    searches visit the far tail and are not affected by it.
    """

    # The least P(X > x), and the least P(X ≤ x), that the law resolves.
    _least_tail = 0.0
    _least_left_tail = 0.0

    def sf(self, x: ArrayLike) -> Values:
        tails = super().sf(x)
        self._check_points(np.asarray(x, dtype=float), np.asarray(tails))
        return tails

    def stop_loss(self, x: ArrayLike) -> Values:
        premiums = super().stop_loss(x)
        x = np.asarray(x, dtype=float)
        self._check_points(x, self._sf(x))
        return premiums

    def ppf(self, q: ArrayLike) -> Values:
        quantiles = super().ppf(q)
        self._check_levels(np.asarray(q, dtype=float), 1 - np.asarray(q, dtype=float))
        return quantiles

    def isf(self, q: ArrayLike) -> Values:
        quantiles = super().isf(q)
        self._check_levels(1 - np.asarray(q, dtype=float), np.asarray(q, dtype=float))
        return quantiles

    def _check_points(self, x: Array, tails: Array) -> None:
        # From the greatest possible value on, the tail is exactly zero.
        _warn_if_below(tails[x < self._greatest_value], self._least_tail, "last")

    def _check_levels(self, below: Array, above: Array) -> None:
        _warn_if_below(above[above > 0], self._least_tail, "last")
        _warn_if_below(below[below > 0], self._least_left_tail, "first")

    @property
    def _greatest_value(self) -> float:
        return self.support()[1]


def _warn_if_below(tails: Array, limit: float, end: str) -> None:
    """Warn if a probability is below the limit of the "first" or the "last" tail."""
    if (tails < limit * (1 - LEVEL_SLACK)).any():
        warn(
            f"The law of this sum does not resolve the {end} {limit:.1e} of its probability, "
            "where a result may have no correct digit: use a less extreme amount or level."
        )
