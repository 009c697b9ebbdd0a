"""Euler allocation: each risk's part of a measure of the total is its marginal contribution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...laws.risk_measures import expected_shortfall, value_at_risk
from ...numerics.arrays import Array
from ...numerics.checks import check_plain, open_level, real_number
from ...numerics.notices import check_accuracy
from .joint_law import JointEmpirical, JointLaw

# The parts must add up to the whole within this relative error, before they are made to exactly.
ALLOCATION_RTOL = 2e-4
# A total whose variance is below this share of the sum of the variances is constant but for noise.
NEGLIGIBLE_VARIANCE_SHARE = 1e-12


def allocate_value_at_risk(
    joint: JointLaw | ArrayLike, level: ArrayLike, *, window: float = 0
) -> Array:
    """Share the value at risk of a total among its risks, by Euler's rule.

    Euler's rule gives the risk Xᵢ the derivative of the measure of S + hXᵢ at h = 0, where S is the
    total. For the value at risk v of S at the level p, that is

        E[Xᵢ | S = v].

    The parts add up to v.

    Parameters
    ----------
    joint : JointLaw or array_like
        The joint law of the risks, or a sample with one observation a row.
    level : array_like
        The level p, strictly between 0 and 1.
    window : float, default 0
        In a sample one row decides the result, which is noisy. A positive window averages the
        outcomes between the levels p ± `window`, and brings the sum of the parts back to v.

    Returns
    -------
    ndarray
        The part of each risk along the last axis, after the axes of `level`.

    Raises
    ------
    TypeError
        If `joint` is neither a joint law nor an array of numbers.
    ValueError
        If `level` is not in (0, 1), if `window` is negative or not below both p and 1 − p, or if
        the total of `joint` has no exact law.

    Warns
    -----
    AccuracyWarning
        If the parts miss the whole by more than a relative 2e-4, before they are adjusted to it.

    See Also
    --------
    value_at_risk : The measure that is shared.
    allocate_expected_shortfall : An allocation that is steadier on a sample.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 15.5.2.

    Tasche, D. (1999). Risk contributions and performance measurement. Working paper, Technische
    Universität München. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> rl.allocate_value_at_risk([[0, 1], [4, 1], [2, 1], [3, 5]], 0.75)
    array([4., 1.])
    """
    law = _as_joint(joint)
    window = real_number("window", window, low=0)

    def parts(p: float) -> Array:
        whole = float(value_at_risk(law.total, p))
        if not window:
            return _adjusted_to_whole(law.given_total(whole), whole, law.total.scale)
        if not window < min(p, 1 - p):
            raise ValueError(f"window must be below both level and 1 − level, not {window:g}.")
        in_window = _moments_above_level(law, p - window) - _moments_above_level(law, p + window)
        # The mean over a window is not meant to equal the whole: an infinite scale never warns.
        return _adjusted_to_whole(in_window / (2 * window), whole, np.inf)

    return _at_levels(parts, level, law)


def allocate_expected_shortfall(joint: JointLaw | ArrayLike, level: ArrayLike) -> Array:
    """Share the expected shortfall of a total among its risks, by Euler's rule.

    Each risk Xᵢ gets its mean over the worst 1 − p of the outcomes of the total S. With v the value
    at risk of S at the level p, that is

        (E[Xᵢ; S > v] + (P(S ≤ v) − p)·E[Xᵢ | S = v])/(1 − p).

    An atom at v counts in part, so the parts add up to the expected shortfall of S.

    Parameters
    ----------
    joint : JointLaw or array_like
        The joint law of the risks, or a sample with one observation a row.
    level : array_like
        The level p, strictly between 0 and 1.

    Returns
    -------
    ndarray
        The part of each risk along the last axis, after the axes of `level`.

    Raises
    ------
    TypeError
        If `joint` is neither a joint law nor an array of numbers.
    ValueError
        If `level` is not in (0, 1), if a risk has an infinite mean, or if the total of `joint` has
        no exact law.

    Warns
    -----
    AccuracyWarning
        If the parts miss the whole by more than a relative 2e-4, before they are adjusted to it.

    See Also
    --------
    expected_shortfall : The measure that is shared.
    allocate_value_at_risk : The same rule for the value at risk.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 15.5.3.

    Tasche, D. (1999). Risk contributions and performance measurement. Working paper, Technische
    Universität München. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> rl.allocate_expected_shortfall([[0, 1], [4, 1], [2, 1], [3, 5]], 0.5)
    array([3.5, 3. ])
    """
    law = _as_joint(joint)
    if not np.isfinite(law.mean()).all():
        raise ValueError("A risk has an infinite mean: use allocate_value_at_risk on a sample.")

    def parts(p: float) -> Array:
        whole = float(expected_shortfall(law.total, p))
        return _adjusted_to_whole(_moments_above_level(law, p) / (1 - p), whole, law.total.scale)

    return _at_levels(parts, level, law)


def allocate_std(joint: JointLaw | ArrayLike) -> Array:
    """Share the standard deviation of a total among its risks, by Euler's rule.

    With S the total, the risk Xᵢ gets

        Cov(Xᵢ, S)/√Var(S).

    The parts add up to the standard deviation of S. They are all zero if S is constant.

    Parameters
    ----------
    joint : JointLaw or array_like
        The joint law of the risks, or a sample with one observation a row. A sample counts as a
        law, so its covariances are divided by n.

    Returns
    -------
    ndarray
        The part of each risk.

    Raises
    ------
    TypeError
        If `joint` is neither a joint law nor an array of numbers.
    ValueError
        If a risk has an infinite variance, or if a sample is not a table of finite numbers.

    See Also
    --------
    allocate_expected_shortfall : An allocation that looks at the tail only.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 15.5.1.

    Examples
    --------
    >>> rl.allocate_std(rl.Joined([stats.norm(0, 3), stats.norm(0, 4)]))
    array([1.8, 3.2])
    """
    cov = _as_joint(joint).cov()
    if cov.sum() <= NEGLIGIBLE_VARIANCE_SHARE * cov.trace():
        return np.zeros(len(cov))
    return cov.sum(axis=1) / np.sqrt(cov.sum())


def _as_joint(joint: JointLaw | ArrayLike) -> JointLaw:
    if isinstance(joint, JointLaw):
        return joint
    check_plain("joint", joint)
    if np.asarray(joint).dtype == object:
        raise TypeError(
            "joint must be a joint law, such as rl.Joined(margins, copula), or a sample."
        )
    return JointEmpirical(joint)


def _at_levels(parts: Callable[[float], Array], level: ArrayLike, law: JointLaw) -> Array:
    """The parts at each level, with the risks along a new last axis."""
    level = open_level("level", level)
    return np.reshape([parts(float(p)) for p in level.flat], (*level.shape, law.mean().size))


def _moments_above_level(law: JointLaw, level: float) -> Array:
    """E[Xᵢ; S is among its worst 1 − level of outcomes], for each risk."""
    quantile = float(value_at_risk(law.total, level))
    moments = law.tail_moments(quantile)
    # An atom at the quantile supplies the probability that the outcomes above it lack.
    lacking = 1 - level - law.total.sf(quantile)
    if law.total.pmf(quantile):
        return moments + lacking * law.given_total(quantile)
    return moments


def _adjusted_to_whole(parts: Array, whole: float, scale: float) -> Array:
    """The parts, with their gap to the whole shared out in proportion to their sizes.

    It warns if the gap is large beside both the parts and `scale`, a typical size of the total.
    """
    size = abs(parts).sum()
    gap = whole - parts.sum()
    check_accuracy("The allocation", max(size, scale), abs(gap), ALLOCATION_RTOL)
    if size == 0:
        return parts + gap / parts.size
    return parts + gap * abs(parts) / size
