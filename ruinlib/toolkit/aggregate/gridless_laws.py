"""The laws of a sum that lie on no single grid: a list of atoms, or atoms and a spline."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...exact import accuracy
from ...laws.empirical import Empirical
from ...laws.lattice import ON_GRID_RTOL
from ...numerics.arrays import Array, Values, read_only
from ...numerics.checks import real_array
from ...numerics.notices import warn
from ...numerics.piecewise import Piecewise
from .independent_terms import (
    Aggregate,
    DiscreteAggregate,
    SumRecipe,
)
from .listed_atoms import Atoms, amounts
from .nested_grids import NestedGrids

if TYPE_CHECKING:
    from scipy.interpolate import CubicHermiteSpline

# The interpolated law should have the exact mean to within this. It is a tenth of the promise,
# because the mean is less sensitive than an expected shortfall to an error in the tail.
GRID_MEAN_RTOL = accuracy.AGGREGATE_CLAIMS / 10
# From this many levels on, a table of the quantiles pays for itself. It has this many entries.
MANY_LEVELS = 1000
QUANTILE_TABLE_SIZE = 2**17
# The spline starts with few knots, and stops adding them once it has more than the most.
FEWEST_SPLINE_KNOTS = 64
MOST_SPLINE_KNOTS = 8000
# A longer list leaves out negligible outcomes, which do not show in a tail above this.
LEAST_LISTED_TAIL = 1e-11


class _RoundedAtoms(Aggregate):
    """A sum that takes an amount for one of its atoms if the two differ only by rounding.

    The user's sum of some claims may differ in its last digit from ours, which had another order.
    """

    def _snapped(self, x: ArrayLike) -> Array:
        x = real_array("x", x)
        values = np.append(self.atoms()[0], np.inf)
        slack = ON_GRID_RTOL / 10 * (np.minimum(abs(x), 1e300) + abs(self.recipe.origin))
        nearest = values[np.searchsorted(values, x - slack)]
        return np.where(nearest <= x + slack, nearest, x)

    def sf(self, x: ArrayLike) -> Values:
        return super().sf(self._snapped(x))

    def cdf(self, x: ArrayLike) -> Values:
        return super().cdf(self._snapped(x))

    def pmf(self, x: ArrayLike) -> Values:
        return super().pmf(self._snapped(x))


class ListedAggregate(_RoundedAtoms, DiscreteAggregate):
    """The law of a sum from a list of its outcomes: all of them, or all that are not negligible."""

    def __init__(self, recipe: SumRecipe, atoms: Atoms, in_full: bool) -> None:
        super().__init__(recipe, amounts(recipe, atoms.values), atoms.masses)
        # The masses are products, with no rounding noise. Only what is left out limits the tails.
        self._least_tail = self._least_left_tail = 0.0 if in_full else LEAST_LISTED_TAIL


class SmoothAggregate(_RoundedAtoms):
    """The given atoms, and a continuous part.

    The log-odds of the tail of the continuous part are a spline in log(x − start), where the start
    is the origin unless the claims are very many. Past the last knot, where the tail is about ten
    times the noise, they go on as those of a Pareto tail. Before the first knot, the density is
    taken to be constant.
    """

    def __init__(self, recipe: SumRecipe, atoms: Atoms, grids: NestedGrids) -> None:
        super().__init__(recipe)
        real = atoms.masses > 0
        self._atoms = read_only(amounts(recipe, atoms.values[real])), read_only(atoms.masses[real])
        self._atomic_law = Empirical(*self._atoms) if real.any() else Empirical([recipe.origin])
        self._atomic_mass = float(atoms.masses.sum())
        self._continuous_mass = 1 - self._atomic_mass
        self._start = recipe.origin + grids.start

        x, log_odds = grids.solve()
        self._spline = _monotone_spline(np.log(x), log_odds, recipe.noise / self._continuous_mass)
        self._tail_index = self._pareto_index(x, log_odds)
        first_share = self._continuous_mass * special.expit(-log_odds[0])
        self._limit_left_tail(atoms.masses[:1].sum(), max(self._least_tail, min(first_share, 1e-7)))
        self._check_mean()

    def _pareto_index(self, x: Array, log_odds: Array) -> float:
        """The α with which P(S > x) goes on as x^(−α) past the last point."""
        # This is the slope on logarithmic axes over the last fall by e², kept above zero.
        earlier = min(np.searchsorted(-log_odds, -log_odds[-1] - 2), x.size - 2)
        fall = log_odds[earlier] - log_odds[-1]
        slope = max(float(fall / np.log(x[-1] / x[earlier])), 1e-3)
        # In a heavy tail the sum is large because one claim is, which gives E[(S − x)⁺].
        stop_loss = sum(
            term.count.mean * float(term.claims._stop_loss(x[-1:])[0]) for term in self.recipe.terms
        )
        if stop_loss == np.inf:
            return min(slope, 1.0)
        # A Pareto tail has E[(S − x)⁺] = x·P(S > x)/(α − 1). If that α is far above the slope,
        # one claim does not explain the tail: it is light, and it keeps its slope.
        x_times_tail = x[-1] * self._continuous_mass * special.expit(log_odds[-1])
        if x_times_tail > stop_loss * 2 * slope:
            return slope
        return 1 + x_times_tail / stop_loss

    def _check_mean(self) -> None:
        origin = self._start
        exact = self.mean() - origin
        if exact < np.inf:
            found = float(self._stop_loss(np.array(origin)))
            if not abs(found / exact - 1) < GRID_MEAN_RTOL:
                warn(f"The mean on the grid is {found + origin:.7g}, not {exact + origin:.7g}.")

    def _split_log(self, distance: Array) -> tuple[Array, Array]:
        """log(x − start) as a sum: its value clipped to the knots, and the overshoot."""
        # The limits are those of floating point, and keep the logarithm finite.
        logs = np.log(np.clip(distance, 1e-320, 1e308))
        clipped = np.clip(logs, *self._spline.x[[0, -1]])
        return clipped, logs - clipped

    def _log_odds(self, distance: Array) -> Array:
        clipped, overshoot = self._split_log(distance)
        return self._spline(clipped) - overshoot * np.where(overshoot > 0, self._tail_index, 1)

    def _continuous_above(self, x: Array) -> Array:
        return self._continuous_mass * special.expit(self._log_odds(x - self._start))

    def _continuous_below(self, x: Array) -> Array:
        return self._continuous_mass * special.expit(-self._log_odds(x - self._start))

    def _sf(self, x: Array) -> Array:
        values = self._atomic_mass * self._atomic_law._sf(x) + self._continuous_above(x)
        low, high = self.support()
        return np.select([x < low, x >= high], [1.0, 0.0], values)

    def _cdf(self, x: Array) -> Array:
        values = self._atomic_mass * self._atomic_law._cdf(x) + self._continuous_below(x)
        low, high = self.support()
        return np.select([x < low, x >= high], [0.0, 1.0], values)

    def _pdf(self, x: Array) -> Array:
        # A tail p falls at p·(1 − p) times the rate at which its log-odds fall.
        clipped, overshoot = self._split_log(x - self._start)
        slope = np.select(
            [overshoot > 0, overshoot < 0], [self._tail_index, 1], abs(self._spline(clipped, 1))
        )
        above, below = self._continuous_above(x), self._continuous_below(x)
        density_of_log = above * below / self._continuous_mass * slope
        low, high = self.support()
        return np.where(
            (x > max(low, self._start)) & (x < high),
            density_of_log / np.exp(clipped + overshoot),
            0.0,
        )

    def _quantile(self, below: Array, above: Array) -> Array:
        origin, spline = self.recipe.origin, self._spline
        if below.size < MANY_LEVELS or (self._atoms[0] > origin).any():
            return super()._quantile(below, above)
        # For many levels, as in a simulation, invert the spline by a table and one Newton step.
        with np.errstate(divide="ignore"):
            target = np.log(above) - np.log(np.maximum(below - self._atomic_mass, 0))
        positions = np.linspace(0, spline.x.size - 1, QUANTILE_TABLE_SIZE)
        table = np.interp(positions, np.arange(spline.x.size), spline.x)
        logs = np.interp(-target, -spline(table), table)
        # The limits on the slope and on the step keep x finite where the spline is flat.
        newton_step = (target - spline(logs)) / np.minimum(spline(logs, 1), -1e-9)
        x = self._start + np.exp(logs + np.clip(newton_step, -1, 1))
        # A step that is not tiny marks a level in the atom, or one that needs the general search.
        unsettled = ~(abs(newton_step) < 1e-6)
        if self._atomic_mass:
            x[unsettled] = origin
        searched = unsettled & ((below > self._atomic_mass) | (below == 0))
        x[searched] = super()._quantile(below[searched], above[searched])
        return x

    def _stop_loss(self, x: Array) -> Array:
        if np.isinf(self.mean()) or self._tail_index <= 1:
            return np.where(x == np.inf, 0.0, np.inf)
        # The continuous part is integrated from its start, where a narrow law keeps its digits.
        distance = x - self._start
        continuous = self._continuous_stop_loss(np.maximum(distance, 0))
        continuous += self._continuous_mass * np.maximum(-distance, 0)
        atomic = self._atomic_mass * self._atomic_law._stop_loss(x) if self._atomic_mass else 0.0
        return np.maximum(continuous, 0) + atomic

    @cached_property
    def _continuous_stop_loss(self) -> Piecewise:
        """The stop-loss premium of the continuous part, as a function of x − start."""
        knots = np.exp(self._spline.x)
        length = self.support()[1] - self._start

        def tail(distance: Array) -> Array:
            return self._continuous_mass * special.expit(self._log_odds(distance))

        return Piecewise.fit_falling(tail, knots[knots.size // 2], knots, length).tail()

    def atoms(self) -> tuple[Array, Array]:
        return self._atoms

    def kinks(self) -> Array:
        return np.union1d(np.exp(self._spline.x) + self._start, self._atomic_law.kinks())


def _monotone_spline(log_x: Array, log_odds: Array, noise: float) -> CubicHermiteSpline:
    """A falling cubic spline through few of the points, which passes close to all of them."""
    from scipy.interpolate import CubicHermiteSpline

    # An error in the log-odds is about the relative error in the smaller of p and 1 − p. Nine
    # digits are kept in the middle and six in the tails, unless the noise has taken them.
    smaller_tail = special.expit(-abs(log_odds))
    allowed = np.minimum(1e-9 / np.sqrt(smaller_tail), 1e-6) + noise / 100 / smaller_tail
    slopes = np.gradient(log_odds, log_x)
    knots = np.unique(np.linspace(0, log_x.size - 1, FEWEST_SPLINE_KNOTS).astype(int))
    while True:
        # The cubic is monotone if no slope is over three times as steep as a chord beside it.
        chords = np.pad(np.diff(log_odds[knots]) / np.diff(log_x[knots]), 1, "edge")
        steepest = 3 * np.maximum(chords[1:], chords[:-1])
        knot_slopes = np.clip(slopes[knots], steepest, 0)
        spline = CubicHermiteSpline(log_x[knots], log_odds[knots], knot_slopes)
        # Each interval in which the spline misses a point is halved.
        missed = np.maximum.reduceat(abs(spline(log_x) - log_odds) > allowed, knots[:-1])
        finer = np.union1d(knots, (knots[:-1] + knots[1:])[missed] // 2)
        if finer.size == knots.size or knots.size > MOST_SPLINE_KNOTS:
            return spline
        knots = finer
