"""The law of the total claims of one period."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ...laws.adapters import as_law
from ...laws.counts import not_negative
from ...laws.derived import affine, layer
from ...laws.empirical import Empirical
from ...laws.lattice import common_unit, discretise, is_discrete
from ...laws.law import Law, LawLike
from ...numerics.arrays import Array
from ...numerics.checks import (
    check_plain,
    one_each,
    one_of,
    positive_number,
    real_array,
    whole_number,
)
from ...numerics.notices import warn
from .automatic_grid import automatic_law
from .independent_terms import MOST_GRID_POINTS, LatticeAggregate, SumRecipe
from .random_sums import Count, RandomSum

# A grid with the user's step or size may leave out this much of the mass without a warning.
MOST_LOST_MASS = 1e-8
# Rounding the claims to the user's step may add this share to the variance without a warning.
MOST_ADDED_VARIANCE = 0.05
# The largest size that a user may ask for. One array of it takes 256 MB.
LARGEST_GRID_SIZE = 8 * MOST_GRID_POINTS
# A recursion takes quadratic time, so with the user's step its grid stops growing here.
MOST_RECURSION_POINTS = 2**17
# A loss with no lower bound is cut off where this much of its mass lies below.
IGNORED_LEFT_MASS = 1e-14
# The outcomes of a sum of finite laws are enumerated only within these limits, for speed.
MOST_ENUMERATED_TERMS = 100
MOST_ENUMERATED_OUTCOMES = 10**6


def compound(
    frequency: LawLike,
    severity: LawLike,
    *,
    method: str = "fft",
    step: float | None = None,
    size: int | None = None,
) -> Law:
    """The law of a random sum of claims, as in the collective risk model.

    For a count N, and claims that are independent of it and of each other, it is the law of

        S = X₁ + … + X_N,   with S = 0 if N = 0.

    By default the grid is chosen for you. Claims on a lattice then give the exact law, if it
    fits on about four million points. For others, VaR and ES are right to a relative 1e-4 or
    better, as far into the tail as P(S > x) = 1e-9. See the Notes for what lies beyond.

    Parameters
    ----------
    frequency : law
        The law of the number of claims N, on 0, 1, 2, ….
    severity : law
        The law of a claim X, which must not be negative.
    method : {"fft", "panjer"}, default "fft"
        The fast Fourier transform takes any count. Panjer's recursion takes SciPy's ``poisson``,
        ``binom`` and ``nbinom``, or a fit of one. It is slower, but keeps the digits of tiny
        probabilities on a lattice.
    step : float, optional
        The claims are rounded to the multiples of this so as to keep their mean, and the result
        is a discrete law. For bounds, round the claims with `discretise` first.
    size : int, optional
        The number of points of that discrete law, from zero. If only one of `step` and `size` is
        given, the other is chosen to cover the law.

    Returns
    -------
    Law
        The law of S. Its mean and variance are those of S before any rounding. With a `step`, the
        probabilities on the grid have a larger variance.

    Raises
    ------
    TypeError
        If `frequency` or `severity` is not a law.
    ValueError
        If `frequency` is not a law of counts, if `severity` can be negative, if `method` is
        unknown, if `step` is not above zero, or if `size` is not a whole number from 2 to 2²⁵.
        Also if Panjer's recursion does not take this count, or would run for minutes.

    Warns
    -----
    AccuracyWarning
        If the automatic grid may miss its accuracy, if `step` and `size` leave out more than
        1e-8 of the mass, or if `step` adds more than 5% to the variance.

    See Also
    --------
    compound_approximation : Normal, translated gamma and subexponential approximations.
    individual_model : The total claims, policy by policy.
    independent_sum : The sum of a fixed number of losses.
    Joined : For a sum of just two losses, a total that stays accurate far into the tail.

    Notes
    -----
    Rounding leaves an absolute error of up to about 1e-13 + 1e-15·E[N] in a probability. A tail
    probability near that size has no correct digit, and ``sf`` gives no warning of it. So with
    more than 1,000 expected claims, the stated accuracy ends sooner, at P(S > x) = 1e-12·E[N].

    The automatic grid is a series of grids, one for each scale of x. Each is refined until its
    quantiles settle, and then extrapolated to a step of zero.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Sections 11.5
    (Panjer's recursion), 11.6 (rounding the claims) and 11.8 (the Fourier transform).

    Panjer, H. H. (1981). Recursive evaluation of a family of compound distributions. *ASTIN
    Bulletin* 12, 22–26. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> total = rl.compound(stats.poisson(6), stats.gamma(8, scale=2.5))
    >>> print(f"{total.mean():.0f} {total.sf(150):.6f} {rl.value_at_risk(total, 0.995):.2f}")
    120 0.265356 275.75
    """
    count = Count.of(frequency)
    claims = not_negative(severity, "severity")
    method = one_of("method", method, ("fft", "panjer"))
    if method == "panjer" and count.table is not None:
        # A fit, or the result of `as_law`, may wrap a SciPy law that the recursion takes.
        count = Count.of(getattr(count.table, "source", count.table))
        if count.table is not None:
            raise ValueError(
                'method="panjer" needs stats.poisson, stats.binom or stats.nbinom as the '
                'frequency: use method="fft" for any other.'
            )
    return _law_of_sum([RandomSum(count, claims)], method, step, size)


def independent_sum(
    laws: Sequence[LawLike],
    *,
    copies: ArrayLike = 1,
    method: str = "fft",
    step: float | None = None,
    size: int | None = None,
) -> Law:
    """The law of a sum of independent losses.

    It is the law of S = X₁ + … + Xₙ, in which each law of `laws` supplies `copies` independent
    terms.

    As in `compound`, losses on a lattice give the exact law. For others, VaR and ES are right to
    a relative 1e-4 or better, as far into the tail as P(S > x) = 1e-9, or 1e-12·n if that is
    larger. A probability has an absolute error of up to about 1e-13 + 1e-15·n, so one near that
    size has no correct digit, and ``sf`` gives no warning of it. For two losses,
    ``Joined(laws).total`` reaches much further.

    Parameters
    ----------
    laws : sequence of law
        The laws of the losses, which may be negative.
    copies : array_like, default 1
        How many independent losses have each law: one whole number, or one for each law.
    method : {"fft", "de-pril"}, default "fft"
        The fast Fourier transform, or De Pril's recursion for the copies of a law. Direct
        convolution replaces the recursion where it is unstable, and adds up different laws.
        A hyphen and an underscore count as the same.
    step : float, optional
        The losses are rounded to the multiples of this so as to keep their mean, and the result
        is a discrete law.
    size : int, optional
        The number of points of that discrete law, from zero, or from lower down if a loss can be
        negative. If only one of `step` and `size` is given, the other is chosen to cover the law.

    Returns
    -------
    Law
        The law of S.

    Raises
    ------
    TypeError
        If `laws` is not a list of at least one law.
    ValueError
        If `copies` is negative, not whole or of the wrong length, if `method` is unknown, if
        `step` or `size` is out of range as in `compound`, or if the recursion would run for
        minutes.

    Warns
    -----
    AccuracyWarning
        If the automatic grid may miss its accuracy, if `step` and `size` leave out more than
        1e-8 of the mass, or if `step` adds more than 5% to the variance.

    See Also
    --------
    Joined : Losses with any copula. Its total of two stays accurate far into the tail.
    compound : The sum of a random number of claims.
    individual_model : The sum over policies that each claim at most once.

    Notes
    -----
    A loss with no lower bound is cut off at its quantile of level 1e-14. A small sum of finite
    laws that share no lattice is found exactly, by listing its outcomes.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Sections 11.4
    (convolution and De Pril's recursion) and 11.8 (the Fourier transform).

    Examples
    --------
    >>> total = rl.independent_sum([stats.binom(5, 0.3), stats.binom(10, 0.2)])
    >>> print(f"{total.pmf(3):.5f}")
    0.23967
    >>> print(f"{rl.independent_sum([stats.expon()], copies=2).ppf(0.9):.4f}")
    3.8897
    """
    method = one_of("method", method, ("fft", "de_pril"))
    step = None if step is None else positive_number("step", step)
    laws = [as_law(law, "laws") for law in _nonempty_list("laws", laws)]
    copies = np.broadcast_to(one_each("copies", copies, len(laws), "law", whole=True), len(laws))
    if step is None and size is None:
        enumerated = _by_enumeration(laws, copies)
        if enumerated is not None:
            return enumerated
    terms = []
    origin = 0.0
    for law, number in zip(laws, copies, strict=True):
        # A grid starts at zero, so a loss that can be negative is shifted up, and cut off there.
        start = _grid_start(law, step)
        shifted = layer(affine(law, 1, -start)) if start else law
        terms.append(RandomSum(Count.constant(number), shifted))
        origin += number * start
    return _law_of_sum(terms, method, step, size, origin)


def individual_model(
    amounts: Sequence[float | LawLike],
    probabilities: ArrayLike,
    *,
    policies: ArrayLike = 1,
    method: str = "fft",
    step: float | None = None,
    size: int | None = None,
) -> Law:
    """The total claims of independent policies that each claim at most once.

    With Iₖ = 1 if policy k claims and 0 if not, and Bₖ the amount of its claim, it is the law of

        S = I₁·B₁ + … + Iₙ·Bₙ.

    Policies with the same amount and probability form a class. The accuracy is that of `compound`.

    Parameters
    ----------
    amounts : sequence of float or law
        The amount of a claim in each class: a number or a law, and not negative.
    probabilities : array_like
        The probability that a policy claims: one number, or one for each class.
    policies : array_like, default 1
        The number of policies: one whole number, or one for each class.
    method : {"fft", "de-pril"}, default "fft"
        The fast Fourier transform, or a recursion within each class, as in `independent_sum`.
    step : float, optional
        The amounts are rounded to the multiples of this so as to keep their mean, and the result
        is a discrete law.
    size : int, optional
        The number of points of that discrete law, from zero. If only one of `step` and `size` is
        given, the other is chosen to cover the law.

    Returns
    -------
    Law
        The law of S.

    Raises
    ------
    TypeError
        If `amounts` is not a list of at least one number or law.
    ValueError
        If an amount can be negative, if a probability is outside [0, 1], if `policies` is
        negative or not whole, or if the lengths differ. `method`, `step` and `size` are refused
        as in `independent_sum`.

    Warns
    -----
    AccuracyWarning
        If the automatic grid may miss its accuracy, if `step` and `size` leave out more than
        1e-8 of the mass, or if `step` adds more than 5% to the variance.

    See Also
    --------
    compound : The collective model, which counts claims and not policies.
    independent_sum : The sum of any independent losses.

    References
    ----------
    Smaili, O. A. (2020). *Méthodes numériques d'estimation de la probabilité de ruine*. Master's
    thesis, Université de Béjaïa. Section 1.1.1.

    Examples
    --------
    >>> total = rl.individual_model([10_000, 50_000], [0.002, 0.001], policies=[300, 100])
    >>> print(f"{total.mean():.0f} {rl.value_at_risk(total, 0.995):.0f}")
    11000 80000
    """
    method = one_of("method", method, ("fft", "de_pril"))
    check_plain("amounts", amounts)
    amounts = _nonempty_list("amounts", amounts)
    n = len(amounts)
    probabilities = np.broadcast_to(one_each("probabilities", probabilities, n, "class", high=1), n)
    policies = np.broadcast_to(one_each("policies", policies, n, "class", whole=True), n)
    # Equal classes are merged, since each class costs a transform or a recursion.
    classes: Counter[tuple[LawLike, float]] = Counter()
    for amount, probability, number in zip(amounts, probabilities, policies, strict=True):
        classes[amount, probability] += number
    terms = [
        RandomSum(Count.binomial(number, probability), _amount_law(amount))
        for (amount, probability), number in classes.items()
    ]
    return _law_of_sum(terms, method, step, size)


def _nonempty_list(name: str, items: Sequence[LawLike]) -> list[LawLike]:
    listed = list(items) if np.iterable(items) else []
    if not listed:
        raise TypeError(f"{name} must be a list with at least one entry.")
    return listed


def _amount_law(amount: float | LawLike) -> Law:
    if np.isscalar(amount):
        amount = Empirical(real_array("amounts", cast(float, amount), finite=True))
    return not_negative(amount, "amounts")


def _grid_start(law: Law, step: float | None) -> float:
    """Zero, or the least value of a loss that can be negative, rounded down to the grid."""
    low = law.support()[0]
    if low == -np.inf:
        low = float(law.ppf(IGNORED_LEFT_MASS))
    low = min(low, 0)
    return low if step is None else np.floor(low / step) * step


def _by_enumeration(laws: list[Law], copies: Array) -> Law | None:
    """The sum of finite laws that share no lattice, if its outcomes are few enough to list."""
    all_finite = all(is_discrete(law) and np.isfinite(law.support()).all() for law in laws)
    if not all_finite or copies.sum() > MOST_ENUMERATED_TERMS:
        return None
    # A lattice with up to 10,000 steps to the smallest value is left to the grid.
    if common_unit(abs(np.hstack([law.atoms()[0] for law in laws])), 10**4):
        return None
    total = Empirical([0])
    for index in np.repeat(np.arange(len(laws)), copies.astype(int)):
        values, masses = laws[index].atoms()
        if total.values.size * values.size > MOST_ENUMERATED_OUTCOMES:
            return None
        sums = np.add.outer(total.values, values)
        total = Empirical(sums.ravel(), np.outer(total.weights, masses).ravel())
    return total


def _law_of_sum(
    terms: list[RandomSum], method: str, step: float | None, size: int | None, origin: float = 0.0
) -> Law:
    """The law of origin + the sum of the terms, on the user's grid or on the automatic one."""
    step = None if step is None else positive_number("step", step)
    size = None if size is None else whole_number("size", size, low=2)
    if size is not None and size > LARGEST_GRID_SIZE:
        raise ValueError(f"size must be at most {LARGEST_GRID_SIZE}: use a larger step.")
    terms = [term for term in terms if term.count.mean > 0 and term.claims.support()[1] > 0]
    if not terms:
        return Empirical([origin])
    recipe = SumRecipe(tuple(terms), method, origin)
    if step is None:
        if size is None:
            return automatic_law(recipe)
        step = _step_for_size(recipe, size)
    if size is None:
        most = MOST_GRID_POINTS if method == "fft" else MOST_RECURSION_POINTS
        # The grid aims well inside the loss that would bring a warning.
        masses = recipe.masses_on_growing_grid(
            step, recipe.first_grid_end, allowed_loss=MOST_LOST_MASS / 100, most=most
        )
    else:
        masses = recipe.masses(step, size)
    law = LatticeAggregate(recipe, step, masses)
    _warn_if_coarse(recipe, step)
    if law.lost > MOST_LOST_MASS:
        warn(
            f"The grid ends at {origin + step * masses.size:g} and leaves out {law.lost:.1e} of "
            "the mass. Results below that point hold; beyond it, use a larger step or size."
        )
    return law


def _step_for_size(recipe: SumRecipe, size: int) -> float:
    """The span of claims on a lattice, or else a step with which `size` points cover the law."""
    if all(is_discrete(term.claims) for term in recipe.terms) and recipe.span:
        return recipe.span
    far_quantile = float(automatic_law(recipe)._isf(np.array(MOST_LOST_MASS / 10)))
    # Rounding the claims spreads the law out, so the grid goes a tenth further.
    return 1.1 * (far_quantile - recipe.origin) / size


def _warn_if_coarse(recipe: SumRecipe, step: float) -> None:
    """Warn if rounding the claims to `step` adds much to the variance of the sum."""
    # The check is costly, so it is skipped if most positive claims are larger than a step.
    if all(term.claims.sf(step) > term.claims.sf(0) / 2 for term in recipe.terms):
        return
    added = sum(
        term.count.mean * (discretise(term.claims, step).var() - term.claims.var())
        for term in recipe.terms
        if term.claims.var() < np.inf
    )
    share = added / max(recipe.summary().var, 1e-300)  # A constant sum has no variance.
    if share > MOST_ADDED_VARIANCE:
        warn(f"step is coarse for these claims: it adds {share:.0%} to the variance of the sum.")
