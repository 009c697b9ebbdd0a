"""Bounds on the cdf of a sum if the copula is known, and on measures of risk if it is not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import expit

from ...laws.law import Law, LawLike
from ...numerics.arrays import Array, Range, Values, unwrap
from ...numerics.checks import open_level, real_array, whole_number
from ...numerics.notices import check_accuracy
from ..copulas.common_factors import EXACT_RULE_RTOL, factor_rules
from ..copulas.copula import Copula, box_mass
from ..copulas.elementary import ComonotonicCopula, CountermonotonicCopula
from ..copulas.elliptical import Elliptical
from ..copulas.survival_copula import SurvivalCopula
from .discrete_sums import (
    BATCH_NUMBERS,
    FACTOR_WORK,
    MOST_FACTOR_POINTS,
    MOST_JOINT_OUTCOMES,
    NORMAL_CDF_WORK,
    mean_and_error,
)
from .logit_scale import logit_cdf
from .margins_and_copula import Joined, as_margins

# By default, the grid of `total_bounds` has about 2 to this power points over all its axes.
LOG2_GRID_POINTS = 16
# Each further axis of that grid doubles the number of corners at which the copula is evaluated.
MOST_GRID_AXES = 7
# With common factors the work grows only with the cells of all the axes added up, so each axis gets
# at least the first number by default. The second limits their total.
FEWEST_FACTOR_CELLS = 128
MOST_FACTOR_CELLS = 2**15
# The cdf of an elliptical pair costs an integral, so by default it has only this many cells.
ELLIPTICAL_PAIR_CELLS = 2**13
# The numbers of quantiles a risk that the rearrangement algorithm tries: 1,024 to 65,536.
REARRANGEMENT_SIZES = 4 ** np.arange(5, 9)
# It stops at the first of these estimated relative errors, and warns if it ends above the second.
REARRANGEMENT_TARGET = 1e-4
REARRANGEMENT_RTOL = 2e-3
# A sweep that gains less than this share of the spread of the quantiles is the last at its size.
LEAST_SWEEP_GAIN = 1e-6


def total_bounds(joint: Joined, s: ArrayLike, *, cells: int | None = None) -> Range:
    """Lower and upper bounds on the cdf of a sum of risks with a known copula.

    They enclose P(S ≤ s), where S is the sum. Every risk but the last is rounded up to a grid that
    ends at s, which gives the lower bound, and then down, which gives the upper one. Each bound is
    a sum of the probabilities of rectangles. Most copulas allow up to eight risks, and the gap
    widens quickly with their number: beyond four, prefer ``joint.sample(n).total``.

    A Gaussian or a Student copula allows more risks and a finer grid. From three risks on, its
    bounds are means over common factors, and are moved apart by twice their estimated error.

    Parameters
    ----------
    joint : Joined
        Margins that are bounded below, and their copula.
    s : array_like
        The finite amounts at which to bound the cdf.
    cells : int, optional
        The number of steps along each axis of the grid. The gap between the bounds shrinks as
        1/cells. By default the grid has about 65,000 points in all. For a Gaussian or a Student
        copula, an axis has from 128 to 8,192 steps.

    Returns
    -------
    Range
        The lower and the upper bound, each with the shape of `s`.

    Raises
    ------
    TypeError
        If `joint` is not a `Joined`.
    ValueError
        If a margin is not bounded below, if `s` is not finite, or if the grid is too large. The
        limit is eight risks and 2²³ points, or with common factors 2¹⁵ steps over all the axes.

    See Also
    --------
    Joined : Its ``total`` is the law of the sum itself, in many cases.
    value_at_risk_bounds : Bounds for when the copula is not known.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.21.4.

    Examples
    --------
    >>> pair = rl.Joined([stats.expon(scale=10), stats.expon(scale=5)], rl.ClaytonCopula(4))
    >>> print("{:.5f} {:.5f}".format(*rl.total_bounds(pair, 20)))
    0.71849 0.71850
    """
    if not isinstance(joint, Joined):
        raise TypeError("joint must be margins with a copula, as in rl.Joined(margins, copula).")
    s = real_array("s", s, finite=True)
    lows = np.array([margin.support()[0] for margin in joint.margins])
    if not np.isfinite(lows).all():
        raise ValueError("A margin is not bounded below: use joint.total, or joint.sample(n).")
    axes = len(joint.margins) - 1
    is_elliptical = isinstance(joint.copula, Elliptical)
    by_factors = is_elliptical and axes > 1
    if cells is None:
        cells = max(round(2 ** (LOG2_GRID_POINTS / axes)), FEWEST_FACTOR_CELLS * by_factors)
        cells = min(cells, ELLIPTICAL_PAIR_CELLS) if is_elliptical else cells
    cells = whole_number("cells", cells)
    if by_factors:
        too_large = cells * axes > MOST_FACTOR_CELLS
    else:
        too_large = cells**axes > MOST_JOINT_OUTCOMES or axes > MOST_GRID_AXES
    if too_large:
        raise ValueError("The grid is too large: give fewer cells, or use joint.sample(n).")
    *rounded_margins, last_margin = joint.margins
    bounds = np.zeros((2, s.size))
    for k, excess in enumerate(s.ravel() - lows.sum()):
        if excess < 0:
            continue
        grid = np.linspace(0, excess, cells + 1)
        # These are the logits of the upper ends of the cells. The first cell starts at the level 0,
        # so that it holds an atom at the least value.
        ends = [logit_cdf(margin, margin.support()[0] + grid[1:]) for margin in rounded_margins]
        # The last risk may take whatever the rounded ones leave, after each number of steps.
        limits = logit_cdf(last_margin, lows[-1] + grid[::-1])
        limits = np.append(limits, np.full(axes, -np.inf))
        if by_factors:
            copula = cast(Elliptical, joint.copula)
            bounds[:, k] = _bounds_by_factors(copula, ends, limits, FACTOR_WORK / s.size)
        else:
            bounds[:, k] = _bounds_by_boxes(joint.copula, ends, limits)
    return Range(*(unwrap(bound.reshape(s.shape)) for bound in np.clip(bounds, 0, 1)))


def _bounds_by_boxes(copula: Copula, ends: list[Array], limits: Array) -> list[float]:
    """The cdf of the sum with the risks rounded up, and down, as sums of the masses of boxes."""
    axes, cells = len(ends), ends[0].size
    # Each column numbers one cell along every axis. A cell that starts at s or beyond is dropped.
    index = np.indices([cells] * axes).reshape(axes, -1)
    index = index[:, index.sum(axis=0) < cells]
    edges = [np.append(-np.inf, logits) for logits in ends]
    # So is a cell that holds no value of a risk, as most do for a discrete one.
    index = index[:, np.all([e[i] < e[i + 1] for e, i in zip(edges, index, strict=True)], axis=0)]
    steps = index.sum(axis=0)
    sign = 1
    # A survival copula gives a box the mass that its base copula gives the opposite box.
    while isinstance(copula, SurvivalCopula):
        copula, sign = copula.copula, -sign
    low = np.transpose([*map(np.take, edges, index), np.full(steps.size, -np.inf)])
    highs = (
        np.transpose([*map(np.take, edges, index + 1), limits[steps + up]]) for up in (axes, 0)
    )
    return [box_mass(copula, *expit(sign * np.array([low, high][::sign]))).sum() for high in highs]


def _bounds_by_factors(copula: Elliptical, ends: list[Array], limits: Array, work: float) -> Array:
    """The same, as a mean over the common factors, given which the rounded risks are convolved."""
    axes, cells = len(ends), ends[0].size
    # The transforms cost about twice as much as the normal probabilities.
    points = work / (3 * NORMAL_CDF_WORK * (axes + 1) * cells)
    rules = factor_rules(copula, np.clip(points, 2**9, MOST_FACTOR_POINTS))
    length = fft.next_fast_len(axes * cells, real=True)
    batch = max(BATCH_NUMBERS // length, 1)
    sums = np.zeros((len(rules), 2))
    for rule, row in zip(rules, sums, strict=True):
        for start in range(0, rule.weights.size, batch):
            part = rule[start : start + batch]
            masses = [part.between(k, logits) for k, logits in enumerate(ends)]
            transform = math.prod(fft.rfft(each, length, axis=0) for each in masses)
            steps = fft.irfft(transform, length, axis=0)[:cells]
            fits = part.below(axes, limits)
            row += [(steps * fits[up : up + cells]).sum(axis=0) @ part.weights for up in (axes, 0)]
    # The bounds are moved apart by twice their estimated error, so that they still enclose the cdf.
    mean, error = mean_and_error(sums)
    return mean + [-1, 1] * (2 * error + EXACT_RULE_RTOL * np.minimum(mean, 1 - mean))


def correlation_bounds(margins: Sequence[LawLike]) -> Range:
    """The least and the greatest Pearson correlation that two margins can have.

    The least is that of countermonotonic risks, and the greatest that of comonotonic ones. The
    greatest is 1 only if the two laws differ by no more than a shift and a positive scale.

    Parameters
    ----------
    margins : list of law
        The laws of two risks.

    Returns
    -------
    Range
        The least and the greatest correlation.

    Raises
    ------
    TypeError
        If `margins` is not a list or a tuple of two or more laws.
    ValueError
        If there are more than two, or if one is constant or has an infinite variance.

    See Also
    --------
    ComonotonicCopula : The dependence that gives the greatest correlation.
    CountermonotonicCopula : The dependence that gives the least.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.25.

    Examples
    --------
    >>> print("{:.5f} {:.5f}".format(*rl.correlation_bounds([stats.expon(), stats.expon()])))
    -0.64493 1.00000
    """
    laws = as_margins(margins)
    if len(laws) != 2 or not all(law.var() for law in laws):
        raise ValueError("margins must be two laws, neither of them constant.")
    extremes = CountermonotonicCopula(), ComonotonicCopula()
    return Range(*(float(Joined(laws, copula).corr()[0, 1]) for copula in extremes))


def value_at_risk_bounds(margins: Sequence[LawLike], level: ArrayLike) -> Range:
    """The best and the worst value at risk of a sum, over every dependence between its risks.

    For two risks these are Makarov's sharp bounds. With Q₁ and Q₂ the quantile functions of the
    margins, and p the level,

        best = max over 0 ≤ u ≤ p of Q₁(u) + Q₂(p − u),

        worst = min over p ≤ u ≤ 1 of Q₁(u) + Q₂(1 + p − u).

    For more risks they come from the rearrangement algorithm, to about three digits.

    Parameters
    ----------
    margins : list of law
        The laws of two or more risks.
    level : array_like
        The level p, strictly between 0 and 1.

    Returns
    -------
    Range
        The best and the worst value at risk, each with the shape of `level`.

    Raises
    ------
    TypeError
        If `margins` is not a list or a tuple of two or more laws.
    ValueError
        If `level` is not in (0, 1).

    Warns
    -----
    AccuracyWarning
        If the estimated relative error of the rearrangement algorithm is above 2e-3.

    See Also
    --------
    value_at_risk : The value at risk of one law, such as the total of a joint law.
    total_bounds : Bounds for when the copula is known.

    Notes
    -----
    The rearrangement algorithm lists up to 65,536 tail quantiles of each risk, and orders each list
    in turn oppositely to the sum of the others. Some dependence attains its results, so they lie
    inside the true range.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.21.5.

    Embrechts, P., Puccetti, G. and Rüschendorf, L. (2013). Model uncertainty and VaR aggregation.
    *Journal of Banking and Finance* 37, 2750–2764. As cited in the manual of the R package
    qrmtools, for the rearrangement algorithm.

    Makarov, G. D. (1981). Estimates for the distribution function of a sum of two random variables
    when the marginal distributions are fixed. *Theory of Probability and its Applications* 26,
    803–806. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> print("{:.4f} {:.4f}".format(*rl.value_at_risk_bounds([stats.lomax(1.5)] * 2, 0.995)))
    33.1995 106.5767
    """
    laws = as_margins(margins)
    level = open_level("level", level)
    method = _makarov_bound if len(laws) == 2 else _rearrangement_bound

    def bound(sign: int) -> Values:
        return unwrap(np.reshape([method(laws, float(p), sign) for p in level.flat], level.shape))

    return Range(bound(-1), bound(1))


# Below, sign is 1 for the worst case, which depends on the upper tails of mass 1 − level. It is −1
# for the best case, which depends on the lower tails of mass level. Negating the risks turns the
# best case into a worst case, so one search serves both.


def _signed_quantile(law: Law, mass: Array, sign: int) -> Array:
    """The quantile that leaves this mass above it, or minus the one that leaves it below."""
    return law._isf(mass) if sign > 0 else -law._ppf(mass)


def _makarov_bound(laws: Sequence[Law], level: float, sign: int) -> float:
    """Minimise the sum of two signed quantiles, over the ways to split the tail's mass in two."""
    mass = 1 - level if sign > 0 else level
    # The unknown is the first risk's share of the mass. The sum jumps at each risk's atoms.
    first, second = (np.asarray((law.sf if sign > 0 else law.cdf)(law.atoms()[0])) for law in laws)
    jumps = np.unique(np.clip([0, mass, *first, *(mass - second)], 0, mass))
    # Rounding must not move a share across a jump: the worst case sits on one, the best beside it.
    slack = 4e-16 if jumps.size > 2 else 0.0
    between_jumps = (jumps[1:] + jumps[:-1]) / 2
    # Evenly spaced logits come within rounding of both ends of the range.
    dense_at_the_ends = mass * expit(np.arange(-36, 36, 0.05))
    grid = np.unique([*jumps, *between_jumps, *dense_at_the_ends])
    least = np.inf
    for _ in range(
        6
    ):  # Each new grid spans two steps of the last, so its steps are 50 times finer.
        shares = np.clip(np.array([grid, mass - grid]) + sign * slack, 0, 1)
        sums = _signed_quantile(laws[0], shares[0], sign)
        sums = sums + _signed_quantile(laws[1], shares[1], sign)
        least = min(least, sums.min())
        best = int(sums.argmin())
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], 101)
    return sign * least


def _rearrangement_bound(laws: Sequence[Law], level: float, sign: int) -> float:
    """Run the rearrangement algorithm on ever more quantiles, until its result settles."""
    mass = 1 - level if sign > 0 else level
    rng = np.random.default_rng(0)  # The start is random, but the same at every call.
    previous = np.nan
    for size in REARRANGEMENT_SIZES:
        # The tail is cut into cells of equal mass. Each is given its least signed quantile, so
        # that the result can be attained.
        shares = np.arange(1, size + 1) / size
        if sign < 0:
            shares = shares * (1 - 1e-15)  # Rounding must not lift a level over a jump.
        quantiles = [_signed_quantile(law, mass * shares, sign) for law in laws]
        spread = sum(abs(values[-1] - values[size // 2]) for values in quantiles)
        bound = _rearranged_least_sum(quantiles, LEAST_SWEEP_GAIN * spread, rng)
        # If the error falls as 1/size, four times the size leaves a third of the last change.
        error = abs(bound - previous) / 3
        if error <= REARRANGEMENT_TARGET * abs(bound):
            break
        previous = bound
    check_accuracy("The bound", max(abs(bound), spread), error, REARRANGEMENT_RTOL)
    return sign * bound


def _rearranged_least_sum(
    quantiles: Sequence[Array], least_gain: float, rng: np.random.Generator
) -> float:
    """Match up the quantiles of the risks so as to raise their least sum, and give that sum.

    Each risk's quantiles come in falling order. The table has a row for each risk, and a sweep
    orders each row oppositely to the sum of the others.
    """
    table = np.array([rng.permutation(values) for values in quantiles])
    previous = -np.inf
    least_sum = table.sum(axis=0).min()
    while least_sum > previous + least_gain:
        for row, values in zip(table, quantiles, strict=True):
            row[np.argsort(table.sum(axis=0) - row)] = values
        previous = least_sum
        least_sum = table.sum(axis=0).min()
    return least_sum
