"""Tail probabilities from a density alone, by integrating a table of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, Function
from ..numerics.float_limits import NEAR_OVERFLOW
from ..numerics.piecewise import POLE_OCTAVE, Piecewise, doublings
from ..numerics.quadrature import EPS
from ..numerics.roots import first_true
from .self_check import Doubts

# A table ends once the density is this small, clear of the panels that a fit would drop.
LEAST_DENSITY = 1e-260
# The peaks of a density are sought on a logarithmic grid that covers most floats. If the table then
# misses some probability, a finer grid has steps of 0.03% from 1e-6 to 1e13, where amounts lie.
COARSE_SEARCH = 2.0 ** np.arange(-600, 600, 1 / 8)
FINE_SEARCH = np.union1d(COARSE_SEARCH, 2.0 ** np.arange(-20, 44, 1 / 2048))
MISSED_MASS = 1e-13
MOST_PEAKS = 200
# Within this relative distance of an end other than zero, floats are too coarse to follow a pole.
POLE_DISTANCE = 2.0**-32
# A density may stop abruptly if what would follow is below this share of a typical amount.
NEGLIGIBLE_MEAN = 1e-30
# A tail is a power of x if two readings of the exponent agree to the first tolerance. It is close
# enough to be continued, with a doubt, if they agree to the second.
EXACT_POWER_ATOL = 1e-8
ROUGH_POWER_ATOL = 0.05


@dataclass(frozen=True)
class Side:
    """A density on one side of an anchor, as a table in the distance t = direction·(x − anchor)."""

    anchor: float
    direction: int
    density: Piecewise
    # Where the formula overflowed, and the table took over as a power of t.
    continued_from: float | None = None
    doubts: tuple[str, ...] = ()

    @cached_property
    def mass(self) -> float:
        return self.density.integral()

    @cached_property
    def _further(self) -> Piecewise:
        return self.density.tail()

    @cached_property
    def _nearer(self) -> Piecewise:
        return self.density.head()

    def _distance(self, x: Array) -> Array:
        return np.maximum(self.direction * (x - self.anchor), 0)

    def beyond(self, x: Array, direction: int) -> Array:
        """The mass above x if the direction is 1, and below x if it is −1."""
        t = self._distance(x)
        if direction == self.direction:
            return np.maximum(self._further(t), 0)
        return np.where(
            t < self.density.end, self._nearer(t) * (t > 0), self.mass - self._further(t)
        )

    def pdf(self, x: Array, formula: Array) -> Array:
        """The values of the `formula` at x, except where it overflowed."""
        if self.continued_from is None:
            return formula
        t = self._distance(x)
        return np.where(t > self.continued_from, self.density(t), formula)


class DensityTable:
    """One or two sides that together hold the probability `mass`, if the density is right."""

    def __init__(self, sides: list[Side], mass: float) -> None:
        self.sides = sides
        self.mass = sum(side.mass for side in sides)
        self.error = abs(self.mass - mass)
        self.doubts: Doubts = [doubt for side in sides for doubt in side.doubts]

    def beyond(self, x: Array, direction: int) -> Array:
        """The mass above x if the direction is 1, and below x if it is −1."""
        return np.sum([side.beyond(x, direction) for side in self.sides], axis=0)

    def pdf(self, x: Array, formula: Array) -> Array:
        """The values of the `formula` at x, except where it overflowed."""
        for side in self.sides:
            formula = side.pdf(x, formula)
        return formula


def far_table(
    pdf: Function, anchor: float, start: float, width: float, end: float, mass: float
) -> DensityTable:
    """The density from `start` to `end`, where it falls over about `width` and holds `mass`.

    A heavy tail is taken to be a power of x − anchor.
    """
    edges = abs(start - anchor) + np.append(0, doublings(width / 16, NEAR_OVERFLOW))
    direction = 1 if end > start else -1
    return _best_table([_tabulate(pdf, anchor, direction, edges, abs(end - anchor))], mass)


def whole_table(pdf: Function, low: float, high: float) -> DensityTable:
    """The density on all of its support, with no hint of where the probability lies."""
    table = _table_around_peaks(pdf, low, high, COARSE_SEARCH)
    if table.error < MISSED_MASS:
        return table
    return _table_around_peaks(pdf, low, high, FINE_SEARCH)


def _table_around_peaks(pdf: Function, low: float, high: float, search: Array) -> DensityTable:
    # Distances are measured from each finite end, since a pole or a thin tail may lie there.
    ends = [(end, sign) for end, sign in ((low, 1), (high, -1)) if np.isfinite(end)]
    length = (high - low) / (len(ends) or 1)
    choices = []
    for anchor, direction in ends or [(0.0, 1), (0.0, -1)]:
        t = np.append(search[search < length], min(length, NEAR_OVERFLOW))
        t = t[t > POLE_DISTANCE * abs(anchor)]
        peaks = _peaks(t, pdf(anchor + direction * t))
        nearest = max(peaks[0] * 2.0**POLE_OCTAVE, POLE_DISTANCE * abs(anchor))
        edges = np.union1d(doublings(nearest, NEAR_OVERFLOW), peaks[peaks > nearest])
        choices.append(_tabulate(pdf, anchor, direction, edges, length, from_anchor=True))
    return _best_table(choices, 1.0)


def _peaks(t: Array, density: Array) -> Array:
    """The points at which t times the density has a local maximum, the highest first."""
    heights = np.pad(np.nan_to_num(t * density, posinf=0), 1, constant_values=-1)
    inner = heights[1:-1]
    is_peak = (inner > heights[:-2]) & (inner >= heights[2:])
    return t[is_peak][np.argsort(-inner[is_peak])][:MOST_PEAKS]


def _best_table(choices: list[list[Side]], mass: float) -> DensityTable:
    """The sides as continued, unless the mass shows that the density really does stop."""
    continued = DensityTable([sides[0] for sides in choices], mass)
    stopped = DensityTable([sides[-1] for sides in choices], mass)
    # The margin is the error of the integrals. Within it, the declared support decides.
    return stopped if stopped.error < continued.error - 1e-13 * mass else continued


def _tabulate(
    pdf: Function,
    anchor: float,
    direction: int,
    edges: Array,
    length: float,
    *,
    from_anchor: bool = False,
) -> list[Side]:
    """A side, or two versions of it if the density stops abruptly: continued, and stopped."""

    def density(t: Array) -> Array:
        return pdf(anchor + direction * t)

    def fit(f: Function, edges: Array) -> Piecewise:
        values = f(edges)
        alive = np.flatnonzero(abs(values) > LEAST_DENSITY)
        last = max(alive.max(initial=0), 1)
        # A heavy tail is still far from underflow an octave on. A light one gets a last panel.
        is_heavy = length == np.inf and (
            last + 1 == edges.size or values[last + 1] > 1e-15 * values[last]
        )
        edges = edges[: last + (1 if is_heavy else 2)]
        # Noise in the density is left alone where it moves less probability than rounding does.
        table = Piecewise.fit(f, edges, unbounded=is_heavy, noise=lambda t: 10 * EPS / t)
        return table.extended_to_zero() if from_anchor else table

    if length < np.inf:
        return [Side(anchor, direction, fit(density, np.append(edges[edges < length], length)))]
    stopped = Side(anchor, direction, fit(density, edges))
    cliff = _cliff(density, edges)
    if cliff is None:
        return [stopped]
    power, uncertainty = _power_before(density, cliff)
    if not (power > 1 and uncertainty < ROUGH_POWER_ATOL):
        return [stopped]
    at_cliff = density(np.array(cliff))

    def continued(t: Array) -> Array:
        return np.where(t < cliff, density(t), at_cliff * np.maximum(t / cliff, 1) ** -power)

    doubt = (
        f"its density cannot be computed beyond {anchor + direction * cliff:g}, and is continued "
        f"from there as a power of x, whose exponent is uncertain by {uncertainty:.1g}"
    )
    doubts = (doubt,) if uncertainty > EXACT_POWER_ATOL else ()
    table = fit(continued, np.union1d(edges, cliff))
    return [Side(anchor, direction, table, cliff, doubts), stopped]


def _cliff(density: Function, edges: Array) -> float | None:
    """The point just before the density drops to zero for good, unless it has faded by then."""
    values = density(edges)
    alive = np.flatnonzero(values > LEAST_DENSITY)
    if not alive.size or alive[-1] + 1 == edges.size:
        return None
    bracket = edges[alive[-1] : alive[-1] + 1], edges[alive[-1] + 1 : alive[-1] + 2]
    cliff = 0.999 * first_true(lambda t: density(t) <= LEAST_DENSITY, *bracket)
    at_cliff = density(cliff)[0]
    typical = edges[np.argmax(edges * values)]
    # What a power tail adds to the mean beyond t is of the order of t²·f(t).
    matters = at_cliff * cliff[0] > NEGLIGIBLE_MEAN * typical / cliff[0]
    return float(cliff[0]) if matters and at_cliff > 1e10 * LEAST_DENSITY else None


def _power_before(density: Function, cliff: float) -> tuple[float, float]:
    """The p for which the density falls as t^−p just before the cliff, and its uncertainty."""
    # A long stride keeps rounding errors small, and a short one keeps clear of the law's body.
    strides = 2.0 ** -np.arange(-3, 7)[:, None]
    powers = np.diff(np.log2(density(cliff * 2.0 ** (-strides * np.arange(3)))), axis=1) / strides
    # A difference between neighbouring readings is scaled up to the drift over one octave.
    drifts = np.nan_to_num(abs(np.diff(powers, axis=1)) / np.minimum(strides, 1), nan=np.inf)
    best = np.argmin(drifts)
    return float(powers[best, 0]), float(drifts[best, 0])
