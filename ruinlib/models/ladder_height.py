"""The ladder-height law of a subordinator."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..laws.law import Law
from ..numerics.arrays import Array, read_only

if TYPE_CHECKING:
    from .subordinator import Subordinator

# Each polynomial piece of the density is cut into this many cells, so that few draws are rejected.
CELLS_PER_PIECE = 32
# The levels in (0, 1] are cut into this many equal buckets. Most lie within one cell, which a table
# then gives without a search. It is a power of two, so that a level times it is exact.
BUCKETS = 2**16
# An allowance for the rounding of the density, relative to its greatest value in a cell.
DENSITY_ROUNDING = 1e-9


class _Envelope(NamedTuple):
    """Step functions above and below the density, for sampling by rejection."""

    edges: Array
    survival: Array  # the probability beyond each edge
    upper: Array  # the density at the left end of each cell, where it is greatest
    lower: Array  # the density at the right end
    widths: Array
    bend: Array  # a bound on the gap between the density and the chord from `upper` to `lower`
    bucket_cells: Array  # the cell of each bucket, or −1 if its levels need a search


class LadderHeight(Law):
    """The law with the density Q̄(x)/E[S(1)], where Q̄ is the Lévy tail of the losses S."""

    def __init__(self, losses: Subordinator) -> None:
        self._density = losses.tail * (1 / losses.tail.integral())
        self._kinks = read_only(losses.kinks())
        self._decay_rate = losses.decay_rate
        self._end = losses.largest_claim
        self._losses_repr = repr(losses)
        self.scale = losses.scale
        self.tail = self._density.tail()

    def __repr__(self) -> str:
        return f"<ladder-height law of {self._losses_repr}>"

    def support(self) -> tuple[float, float]:
        return 0.0, self._end

    def kinks(self) -> Array:
        return self._kinks

    @property
    def decay_rate(self) -> float:
        return self._decay_rate

    def _sf(self, x: Array) -> Array:
        return np.where(x > 0, np.clip(self.tail(x), 0, 1), 1.0)

    def _pdf(self, x: Array) -> Array:
        return np.where(x >= 0, np.maximum(self._density(x), 0), 0.0)

    @cached_property
    def _envelope(self) -> _Envelope:
        edges = self._density.edges
        if not self._density.is_step_function:
            offsets = np.diff(edges)[:, None] * np.arange(CELLS_PER_PIECE) / CELLS_PER_PIECE
            edges = np.append(edges[:-1, None] + offsets, edges[-1])
        # Rounding must not make it rise, since it is searched as a sorted array.
        survival = np.minimum.accumulate(self._sf(edges))
        upper = self._pdf(edges[:-1])
        lower = self._pdf(np.nextafter(edges[1:], 0))
        bend = self._bends() + DENSITY_ROUNDING * upper
        cells = _cells(survival, np.arange(BUCKETS + 2) / BUCKETS)
        in_one_cell = (cells[:-1] == cells[1:]) & (cells[:-1] < upper.size)
        bucket_cells = np.where(in_one_cell, cells[:-1], -1)
        return _Envelope(edges, survival, upper, lower, np.diff(edges), bend, bucket_cells)

    def _bends(self) -> Array | float:
        """h²·max|p″|/8 for each cell of width h, which bounds the gap between p and its chord."""
        if self._density.is_step_function:
            return 0.0
        # A piece is a Chebyshev series on [−1, 1], where no term exceeds its coefficient.
        curvature = abs(chebyshev.chebder(self._density.coefficients, 2, axis=1)).sum(axis=1)
        return np.repeat(curvature * (2 / CELLS_PER_PIECE) ** 2 / 8, CELLS_PER_PIECE)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        # A cell is picked by its exact probability, and then a point in it by rejection. Only a
        # draw beyond the last cell needs the slower inverse of the survival function.
        envelope = self._envelope
        levels = 1 - np.ravel(rng.random(size))
        cells = envelope.bucket_cells.take((levels * BUCKETS).astype(int))
        searched = np.flatnonzero(cells < 0)
        cells[searched] = found = _cells(envelope.survival, levels[searched])
        if (found < envelope.widths.size).all():
            return self._in_cells(cells, rng).reshape(size)
        draws = np.empty(levels.size)
        outside = cells == envelope.widths.size
        draws[outside] = self._isf(levels[outside])
        draws[~outside] = self._in_cells(cells[~outside], rng)
        return draws.reshape(size)

    def _in_cells(self, cells: Array, rng: np.random.Generator) -> Array:
        """A draw from the density within each of these cells."""
        draws, pending = self._propose(cells, rng)
        while pending.size:
            draws[pending], rejected = self._propose(cells[pending], rng)
            pending = pending[rejected]
        return draws

    def _propose(self, cells: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """A uniform point in each cell, and the indices of the points that are rejected."""
        edges, _, upper, lower, widths, bend, _ = self._envelope
        position = rng.random(cells.size)
        x = widths.take(cells)
        x *= position
        x += edges.take(cells)
        height = rng.random(cells.size)
        height *= upper.take(cells)
        # The density is slow to evaluate, and is rarely needed. A point under the lower step is
        # accepted, and one that is clear of the chord is decided by the chord.
        above = np.flatnonzero(height > lower.take(cells))
        k, height = cells[above], height[above]
        excess = height - (upper[k] + (lower[k] - upper[k]) * position[above])
        close = np.flatnonzero(abs(excess) <= bend[k])
        if close.size:
            excess[close] = height[close] - self._pdf(x[above[close]])
        return x, above[excess > 0]


def _cells(survival: Array, levels: Array) -> Array:
    """For each level, the last edge with at least that probability beyond it."""
    return survival.size - 1 - np.searchsorted(survival[::-1], levels)
