"""Stochastic orders: whether one loss is smaller, or less variable, than another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..laws.adapters import as_law
from ..laws.law import Law, LawLike
from ..numerics.arrays import Array
from ..numerics.checks import one_of

# The tails are probed out to this probability, and a smaller difference does not count.
LEAST_PROBABILITY = 1e-100
# An inequality may fail by this relative error: the first for laws that are known to rounding, the
# second if either is a computed table.
EXACT_LAWS_RTOL = 1e-9
COMPUTED_LAWS_RTOL = 1e-6
# Probabilities are trusted only from this many times a computed law's bound on their error.
NOISE_MARGIN = 1e3
# A cdf may have been computed as 1 − sf, so it is only compared to this absolute error.
CDF_ATOL = 1e-12
# Two means that agree to this relative error are equal.
EQUAL_MEANS_RTOL = 1e-10


@dataclass(frozen=True)
class OrderCheck:
    """The verdict of `check_order`. As a condition, it is true if the order holds.

    Parameters
    ----------
    holds : bool
        Whether the order holds.
    reason : str, default ""
        How the order fails, in words. It is empty if the order holds.
    at : float or None, default None
        A point x at which the inequality fails. It is None if the order holds, or if it fails
        because the means differ.

    See Also
    --------
    check_order : The function that returns it.

    Examples
    --------
    >>> print(rl.check_order(stats.expon(), stats.expon(scale=2), "convex").reason)
    The means differ: 1 and 2.
    """

    holds: bool
    reason: str = ""
    at: float | None = None

    def __bool__(self) -> bool:
        return self.holds


def check_order(smaller: LawLike, larger: LawLike, order: str = "usual") -> OrderCheck:
    """Whether one loss lies below another in a stochastic order.

    X lies below Y in each order if, for all x::

        "usual"       P(X > x) ≤ P(Y > x): no VaR of X is larger
        "stop_loss"   E[(X − x)⁺] ≤ E[(Y − x)⁺]: no ES of X is larger
        "convex"      the same, with equal means: X is less variable

    The usual order is also called first-order stochastic dominance, and the stop-loss order the
    increasing convex order.

    Parameters
    ----------
    smaller : law
        The law of X.
    larger : law
        The law of Y.
    order : {"usual", "stop_loss", "convex"}, default "usual"
        The order to check. A hyphen may stand for the underscore.

    Returns
    -------
    OrderCheck
        A verdict that tests true in an ``if`` when the order holds. If not, it says how and where
        the order fails.

    Raises
    ------
    TypeError
        If `smaller` or `larger` is not a law.
    ValueError
        If `order` is unknown, or if neither law has a finite mean and `order` is not "usual".

    See Also
    --------
    OrderCheck : The fields of the result.
    stop_loss_premium : The function that two of the orders compare.
    discretise : Laws on a grid that lie below or above a given one.

    Notes
    -----
    The check is numerical: it looks at the atoms, and at quantiles as far out as 1e-100. A failure
    comes with a counter-example, but a pass is a proof only for finite laws. A relative difference
    below 1e-9 is put down to rounding. For a computed law, such as `compound` returns, that limit
    is 1e-6, and the tails are probed only as far as they are accurate.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, chapter 12.

    Examples
    --------
    >>> bool(rl.check_order(stats.binom(10, 0.2), stats.poisson(2), "convex"))
    True
    >>> bool(rl.check_order(stats.binom(10, 0.2), stats.poisson(2), "usual"))
    False
    """
    laws = as_law(smaller, "smaller"), as_law(larger, "larger")
    order = one_of("order", order, ("usual", "stop_loss", "convex"))
    # A law that was computed on a grid has a bound on the error of its probabilities.
    noise = NOISE_MARGIN * sum(getattr(law, "noise", 0.0) for law in laws)
    rtol = COMPUTED_LAWS_RTOL if noise else EXACT_LAWS_RTOL
    x = np.unique(np.concatenate([_probes(law, max(LEAST_PROBABILITY, noise)) for law in laws]))
    if order == "usual":
        return _compare_tails(laws, x, rtol, noise + LEAST_PROBABILITY)
    means = [law.mean() for law in laws]
    if not np.isfinite(means).any():
        raise ValueError('Neither law has a finite mean: only order="usual" can compare them.')
    if order == "convex":
        # A mean may be zero, so the spread above the median also counts towards the size of a law.
        size = min(
            abs(mean) + law.stop_loss(law.ppf(0.5)) for mean, law in zip(means, laws, strict=True)
        )
        if not abs(means[0] - means[1]) <= EQUAL_MEANS_RTOL * size:
            return OrderCheck(False, f"The means differ: {means[0]:.11g} and {means[1]:.11g}.")
    premiums = [law._stop_loss(x) for law in laws]
    # Rounding x by a relative 1e-14 moves a premium by that much of |x|·P(X > x).
    allowed = rtol * premiums[1] + (noise + 1e-14 * laws[0]._sf(x)) * abs(x)
    return _verdict("E[(X − x)⁺]", x, premiums, premiums[0] - premiums[1], allowed)


def _compare_tails(laws: tuple[Law, Law], x: Array, rtol: float, atol: float) -> OrderCheck:
    """The usual order. The right tails are compared by their sf, and the left ones by their cdf."""
    sf = [law._sf(x) for law in laws]
    cdf = [law._cdf(x) for law in laws]
    right = _verdict("P(X > x)", x, sf, sf[0] - sf[1], rtol * sf[0] + atol)
    if not right.holds:
        return right
    return _verdict("P(X ≤ x)", x, cdf, cdf[1] - cdf[0], rtol * cdf[1] + max(atol, CDF_ATOL))


def _probes(law: Law, least: float) -> Array:
    """The points to compare at: quantiles out to the probability `least`, and the atoms."""
    levels = np.append(special.expit(np.linspace(-8, 0, 200)), np.geomspace(least, 1e-3, 200))
    atoms = law.atoms()[0]
    # The two laws may hold the same atom with different roundings, as in 0.1 + 0.2 and 0.3. So the
    # probe before an atom stays well clear of it, and every probe moves slightly to the right.
    before_atoms = atoms - 1e-9 * abs(atoms)
    x = np.concatenate([law._ppf(levels), law._isf(levels), atoms, before_atoms])
    x = x[np.isfinite(x)]
    return x + 1e-13 * abs(x)


def _verdict(what: str, x: Array, values: list[Array], excess: Array, allowed: Array) -> OrderCheck:
    """A pass if no `excess` is above what is `allowed`, and otherwise the worst failure.

    `values` holds the function named `what` at the points x, for each of the two laws.
    """
    failed = excess > allowed
    if not failed.any():
        return OrderCheck(True)
    worst = np.argmax(np.where(failed, excess, 0))
    first, second = (each[worst] for each in values)
    reason = f"At x = {x[worst]:.4g}, {what} is {first:.4g} for one and {second:.4g} for the other."
    return OrderCheck(False, reason, float(x[worst]))
