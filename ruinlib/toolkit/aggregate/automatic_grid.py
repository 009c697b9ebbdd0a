"""The law of a sum when the user gives no grid: exact on a lattice, or else interpolated."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from ...exact import accuracy
from ...laws.empirical import Empirical
from ...laws.lattice import LISTED, ON_GRID_RTOL, is_discrete
from ...laws.law import Law
from ...numerics.arrays import Array, Values, read_only
from ...numerics.checks import real_array
from ...numerics.notices import warn
from ...numerics.piecewise import Piecewise
from .independent_terms import (
    MOST_GRID_POINTS,
    Aggregate,
    DiscreteAggregate,
    SumRecipe,
    exceeds_noise,
)
from .listed_atoms import Atoms, all_atoms, amounts, heaviest_atoms, likeliest_outcome
from .many_claims import TransformGrids, lower_bounds, masses_in_window
from .nested_grids import AtomsOnGrid, NestedGrids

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
# A sum with no more outcomes than this is listed in full, however unlikely they are.
FEW_OUTCOMES = 2**12
# A longer list leaves out negligible outcomes, which do not show in a tail above this.
LEAST_LISTED_TAIL = 1e-11
# A typical claim of fewer steps than this is short beside the LISTED points of a lattice.
SHORT_CLAIM = 2**10
# Smoothing over an atom heavier than this brings a warning.
HEAVIEST_SMOOTHED_ATOM = accuracy.AGGREGATE_CLAIMS / 10


def automatic_law(recipe: SumRecipe) -> Law:
    """Exact if the sum has atoms only, and they can be listed. Otherwise partly interpolated."""
    recipe = replace(recipe, is_automatic=True)
    if not all(is_discrete(term.claims) for term in recipe.terms):
        return _smooth_law(recipe)
    # A short lattice is quicker than a list of outcomes, and a long one is slower.
    law = _listed_law(recipe, in_full=True) if _has_few_outcomes(recipe) else None
    law = law or _lattice_law(recipe, 1, LISTED) or _listed_law(recipe)
    return law or _lattice_law(recipe, LISTED, MOST_GRID_POINTS) or _smooth_law(recipe)


def _has_few_outcomes(recipe: SumRecipe) -> bool:
    """Whether the claims are bounded, and have at most FEW_OUTCOMES ways to take their values."""
    log_outcomes = 0.0
    for term in recipe.terms:
        fewest, most = term.count.support
        if most == np.inf or term.claims.support()[1] == np.inf:
            return False
        # A claim that does not occur counts as one more value.
        values = term.claims.atoms()[0].size + (fewest < most)
        log_outcomes += np.log(special.comb(most + values - 1, values - 1))
    return bool(log_outcomes <= np.log(FEW_OUTCOMES))


def _listed_law(recipe: SumRecipe, *, in_full: bool = False) -> Law | None:
    """The law from a list of its outcomes, if they are few enough."""
    atoms = all_atoms(recipe, 0.0) if in_full else all_atoms(recipe)
    if atoms is None or 1 - atoms.masses.sum() > recipe.noise:
        return None
    return ListedAggregate(recipe, atoms, in_full)


def _lattice_law(recipe: SumRecipe, fewest: int, most: int) -> Law | None:
    """The law on the lattice of the claims, if it seems to need from `fewest` to `most` points."""
    span = recipe.span
    if not span:
        return None
    start, low = lower_bounds(recipe) if recipe.has_many_claims else (0.0, 0.0)
    reach = 3 * (low - start) if start else recipe.first_grid_end
    if reach >= most * span:
        return None
    # A claim above this size occurs in a term with a probability of less than 1e-14.
    largest_claim = max(
        float(term.claims._isf(np.array(1e-14 / (1 + term.count.mean)))) for term in recipe.terms
    )
    if not fewest * span <= reach + largest_claim < most * span:
        return None
    if recipe.has_many_claims:
        return _law_in_window(recipe, span, int(start / span), int((reach + largest_claim) / span))
    masses = recipe.masses_on_growing_grid(
        span, reach, allowed_loss=recipe.noise, most=MOST_GRID_POINTS
    )
    fits = 1 - masses.sum() <= recipe.noise
    return DiscreteAggregate.on_grid(recipe, span, masses) if fits else None


def _law_in_window(recipe: SumRecipe, span: float, first: int, size: int) -> Law | None:
    """The law on the lattice from the point `first` on, in a window that grows until it fits."""
    mean = (recipe.summary().mean - recipe.origin) / span
    while size <= MOST_GRID_POINTS:
        size = fft.next_fast_len(size + 16, real=True)
        masses = masses_in_window(recipe, span, first, size)
        # Mass that wraps round lowers the mean by the length of the window, or more.
        wrapped = (mean - first - masses @ np.arange(size)) / size
        if wrapped < recipe.noise:
            return DiscreteAggregate.on_grid(recipe, span, masses / masses.sum(), first)
        size *= 3
    return None


def _smooth_law(recipe: SumRecipe) -> Law:
    """The atoms that can be listed, and an interpolated law for the rest."""
    atoms, on_grid, lacking = _atoms_to_keep(recipe)
    mass = 1 - atoms.masses.sum()
    if lacking > HEAVIEST_SMOOTHED_ATOM:
        warn(
            f"The sum has too many atoms to list, and some of up to about {lacking:.0e} are "
            "smoothed over. For an exact law, round the amounts to a coarser common unit."
        )
    if recipe.has_many_claims and on_grid is None:
        return SmoothAggregate(recipe, atoms, TransformGrids(recipe, mass))
    return SmoothAggregate(recipe, atoms, NestedGrids(recipe, mass, on_grid))


def _atoms_to_keep(recipe: SumRecipe) -> tuple[Atoms, AtomsOnGrid | None, float]:
    """The atoms of S − origin, what `NestedGrids` needs of them, and the largest mass left out."""
    claims, span = [term.claims for term in recipe.terms], recipe.span
    at_zero = recipe.probability_that_all_claims([float(law.cdf(0)) for law in claims])
    only_zero = Atoms(np.zeros(1), np.array([at_zero]))
    # When every claim falls on an atom, as at a policy limit, the sum falls on an atom too.
    discrete = all(map(is_discrete, claims))
    shares = [1.0 if is_discrete(law) else law.atoms()[1].sum() for law in claims]
    on_atoms = recipe.probability_that_all_claims(shares)
    if on_atoms <= at_zero + recipe.noise:
        return only_zero, None, 0.0
    if recipe.has_many_claims and lower_bounds(recipe)[0]:
        on_lattice = (span or 0.0) / np.sqrt(2 * np.pi * recipe.summary().var)
        return only_zero, None, min(max(likeliest_outcome(recipe), on_lattice), on_atoms)
    if discrete and span and max(law.scale for law in claims) < SHORT_CLAIM * span:
        # The first points of the lattice are listed. Past them, the atoms are many and light.
        masses = recipe.masses(span, LISTED)
        # A claim beyond them shifts the heavy atoms out there, with its own probability.
        end = LISTED * span
        far = [term.count.mean * _heaviest_beyond(term.claims, end) for term in recipe.terms]
        lacking = max(masses[-SHORT_CLAIM:].max(), max(far) * masses.max())
        return _on_lattice(masses, span), None, lacking
    if not discrete and (every := _every_atom(recipe, on_atoms)) is not None:
        return every, _atoms_only(recipe).masses, 0.0
    atoms, lacking = heaviest_atoms(recipe)
    positive = atoms.values > 0
    atoms = Atoms(np.append(0, atoms.values[positive]), np.append(at_zero, atoms.masses[positive]))
    on_grid = partial(_on_grid, atoms) if positive.any() else None
    return atoms, on_grid, min(lacking, on_atoms - atoms.masses.sum())


def _heaviest_beyond(law: Law, x: float) -> float:
    values, masses = law.atoms()
    return masses[values > x].max(initial=0)


def _on_lattice(masses: Array, span: float) -> Atoms:
    cells = np.flatnonzero(exceeds_noise(masses))
    return Atoms(cells * span, masses[cells])


def _every_atom(recipe: SumRecipe, mass: float) -> Atoms | None:
    """The atoms of a sum that has a continuous part too, if all their `mass` can be listed."""
    if recipe.span and recipe.first_grid_end < LISTED * recipe.span:
        masses = _atoms_only(recipe).masses_on_growing_grid(
            recipe.span, recipe.first_grid_end, allowed_loss=recipe.noise, most=LISTED, mass=mass
        )
        if mass - masses.sum() <= recipe.noise:
            return _on_lattice(masses, recipe.span)
    atoms = all_atoms(recipe)
    return atoms if atoms is not None and mass - atoms.masses.sum() <= recipe.noise else None


def _on_grid(atoms: Atoms, step: float, size: int) -> Array:
    """The masses of the atoms on a grid, each split between two points so as to keep its mean."""
    inside = np.searchsorted(atoms.values, size * step)
    below, share_up = np.divmod(atoms.values[:inside] / step, 1)
    cells, masses = below.astype(int), atoms.masses[:inside]
    lower = np.bincount(cells, masses * (1 - share_up), size)[:size]
    return lower + np.bincount(cells + 1, masses * share_up, size)[:size]


def _atoms_only(recipe: SumRecipe) -> SumRecipe:
    """The recipe with the continuous part of each claim moved far beyond the grids.

    What remains on a grid is the mass of the sums in which every claim falls on an atom.
    """
    far_away = recipe.first_grid_end * 1e100
    terms = []
    for term in recipe.terms:
        values, masses = term.claims.atoms()
        continuous_mass = max(1 - masses.sum(), 0)
        claims = Empirical(np.append(values, far_away), np.append(masses, continuous_mass))
        terms.append(replace(term, claims=claims))
    return replace(recipe, terms=tuple(terms))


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
