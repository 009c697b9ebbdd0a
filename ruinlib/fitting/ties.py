"""Equal amounts among the claims, and the piles that rounding alone would not give."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.arrays import Array

# A count is compared with those of this many amounts on each side.
NEIGHBOURS = 3
# A pile exceeds them by this many standard deviations.
PILE_DEVIATIONS = 4
# Below the largest amount it must also be this many times as high, unlike the mode of a density.
PILE_RATIO = 3


def tally(values: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct values, and the total weight of each."""
    distinct, index = np.unique(values, return_inverse=True)
    return distinct, np.bincount(index, weights)


def piles(counts: Array) -> Array:
    """Which of the counts of rising amounts stand far above all their neighbours.

    Among amounts that each occur once, three equal claims are a pile. The least amounts are never
    one, since a density may be steep near its start.
    """
    padded = np.pad(counts, NEIGHBOURS)
    windows = sliding_window_view(padded, 2 * NEIGHBOURS + 1)
    usual = np.delete(windows, NEIGHBOURS, axis=1).max(axis=1)
    # Each distinct amount occurs at least once, so only its repeats are random. They are about
    # Poisson, and the difference of two such counts has twice their variance.
    deviation = np.sqrt(2 * np.maximum(usual - 1, 0))
    rank = np.arange(counts.size)
    is_top = (rank == counts.size - 1) & (rank > 1)
    is_spike = (rank >= NEIGHBOURS) & (counts > PILE_RATIO * usual)
    return (counts > usual + 1 + PILE_DEVIATIONS * deviation) & (is_top | is_spike)
