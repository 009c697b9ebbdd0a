"""The law of a sum when the user gives no grid: exact if it can be, or else interpolated."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft, special

from ...exact import accuracy
from ...laws.empirical import Empirical
from ...laws.lattice import LISTED, is_discrete
from ...laws.law import Law
from ...numerics.arrays import Array
from ...numerics.notices import warn
from .gridless_laws import ListedAggregate, SmoothAggregate
from .independent_terms import (
    MOST_GRID_POINTS,
    DiscreteAggregate,
    SumRecipe,
    exceeds_noise,
)
from .listed_atoms import Atoms, all_atoms, heaviest_atoms, likeliest_outcome
from .many_claims import TransformGrids, lower_bounds, masses_in_window
from .nested_grids import AtomsOnGrid, NestedGrids

# A sum with no more outcomes than this is listed in full, however unlikely they are.
FEW_OUTCOMES = 2**12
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
