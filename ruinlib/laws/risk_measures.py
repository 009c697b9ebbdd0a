"""Risk measures of a loss: its quantiles, and averages of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, Function, Values, unwrap
from ..numerics.checks import positive_number, real_array
from ..numerics.piecewise import Piecewise
from .adapters import as_law
from .distortions import END_GAP, distortions
from .empirical import Empirical
from .law import LawLike

# Near underflow, a tail probability and its integral have too few digits to give their ratio.
LEAST_EXCEEDANCE = 1e-250


def value_at_risk(law: LawLike, level: ArrayLike) -> Values:
    """The value at risk (VaR) of a loss: its lower quantile.

    At the level p it is

        VaR(p) = min{x : P(X ≤ x) ≥ p}.

    It is not subadditive: the VaR of a sum can exceed the sum of the VaRs.

    Parameters
    ----------
    law : law
        The law of the loss X.
    level : array_like
        The level p, between 0 and 1, such as 0.995. At 0 and 1, VaR is an end of the support,
        or of the table of values that stands for an unbounded discrete law.

    Returns
    -------
    float or ndarray
        The value at risk, for each level.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `level` is outside [0, 1], or holds a NaN.

    See Also
    --------
    expected_shortfall : The average of VaR over the higher levels.
    value_at_risk_interval : A confidence interval from a sample.
    value_at_risk_bounds : Bounds for a sum whose dependence is unknown.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 1.14.

    Dowd, K. (2005). *Measuring Market Risk*. Wiley. As cited in Ibrahim (2010).

    Examples
    --------
    >>> print(f"{rl.value_at_risk(stats.expon(scale=2), 0.95):.4f}")
    5.9915
    """
    return as_law(law).ppf(real_array("level", level, low=0, high=1))


def expected_shortfall(law: LawLike, level: ArrayLike) -> Values:
    """The expected shortfall (ES), also called TVaR: the average of VaR over the higher levels.

    At the level p it is

        ES(p) = ∫ VaR(q) dq / (1 − p) = VaR(p) + E[(X − VaR(p))⁺] / (1 − p),

    where the integral is over p < q < 1. So an atom at the quantile counts only for the part of it
    that lies above p. With this definition ES is coherent, and so subadditive, even with atoms.

    Parameters
    ----------
    law : law
        The law of the loss X.
    level : array_like
        The level p, between 0 and 1. The level 0 gives the mean, and 1 the greatest possible value.

    Returns
    -------
    float or ndarray
        The expected shortfall, for each level. It is infinite if the right tail has no mean.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `level` is outside [0, 1], or holds a NaN.

    See Also
    --------
    value_at_risk : The quantile that is averaged.
    conditional_tail_expectation : The mean beyond VaR, which differs if there are atoms.
    spectral_risk : An average of the quantiles with other weights.
    expected_shortfall_interval : A confidence interval from a sample.

    References
    ----------
    Acerbi, C. and Tasche, D. (2002). On the coherence of expected shortfall. *Journal of Banking
    and Finance* 26, 1487–1503. As cited in Cossette and Marceau (2018).

    Artzner, P., Delbaen, F., Eber, J.-M. and Heath, D. (1999). Coherent measures of risk.
    *Mathematical Finance* 9, 203–228. As cited in Ibrahim (2010).

    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 1.14.

    Examples
    --------
    >>> print(f"{rl.expected_shortfall(rl.Empirical([0, 1, 2, 3, 4]), 0.75):.1f}")
    3.8
    """
    law = as_law(law)
    level = real_array("level", level, low=0, high=1)
    # The formula fails at the levels 0 and 1, so they get a stand-in and are filled in afterwards.
    inner = np.where((level > 0) & (level < 1), level, 0.5)
    quantile = np.asarray(law.ppf(inner))
    values = np.where(
        level < 1, quantile + law._stop_loss(quantile) / (1 - inner), law.support()[1]
    )
    if (level == 0).any():
        values = np.where(level > 0, values, law.mean())
    return unwrap(values)


def stop_loss_premium(law: LawLike, retention: ArrayLike) -> Values:
    """The mean payment of a cover of all that exceeds a retention.

    With d the retention, it is

        E[(X − d)⁺] = ∫ P(X > x) dx   over x > d.

    Parameters
    ----------
    law : law
        The law of the loss X.
    retention : array_like
        The retention d, which may be negative or infinite.

    Returns
    -------
    float or ndarray
        The premium, for each retention. It is infinite if the right tail has no mean.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `retention` holds a NaN.

    See Also
    --------
    mean_excess : The same payment, given that there is one.
    layer : The whole law of the payment.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 1.11.

    Examples
    --------
    >>> print(f"{rl.stop_loss_premium(stats.lomax(2), 3):.4f}")
    0.2500
    """
    return as_law(law).stop_loss(real_array("retention", retention))


def mean_excess(law: LawLike, threshold: ArrayLike) -> Values:
    """The mean amount by which a loss exceeds a threshold, given that it does.

    With d the threshold, it is

        e(d) = E[X − d | X > d] = E[(X − d)⁺] / P(X > d).

    It is constant for an exponential law, and grows linearly for a Pareto law.

    Parameters
    ----------
    law : law
        The law of the loss X.
    threshold : array_like
        The threshold d, which is finite.

    Returns
    -------
    float or ndarray
        The mean excess, for each threshold. It is zero where X cannot exceed the threshold.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `threshold` is not finite, or if an unbounded law exceeds it with a probability below
        1e-250.

    See Also
    --------
    stop_loss_premium : The numerator.
    fit_tail : A law fitted to the excesses of a sample.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 1.15.

    Examples
    --------
    >>> print(f"{rl.mean_excess(stats.lomax(2), 3):.4f}")
    4.0000
    """
    law = as_law(law)
    threshold = real_array("threshold", threshold, finite=True)
    exceedance = np.asarray(law.sf(threshold))
    too_rare = (exceedance < LEAST_EXCEEDANCE) & (law.support()[1] == np.inf)
    if too_rare.any():
        raise ValueError(
            f"threshold {threshold[too_rare][0]:g} is exceeded with a probability too small to "
            "compute with: choose a lower one."
        )
    return unwrap(law.stop_loss(threshold) / np.where(exceedance > 0, exceedance, np.inf))


def conditional_tail_expectation(law: LawLike, level: ArrayLike) -> Values:
    """The conditional tail expectation (CTE): the mean of the losses that exceed VaR.

    At the level p it is

        CTE(p) = E[X | X > VaR(p)],

    or VaR(p) if X cannot exceed that. It equals `expected_shortfall` for a continuous law. With
    atoms it can be larger, and it is not subadditive.

    Parameters
    ----------
    law : law
        The law of the loss X.
    level : array_like
        The level p, between 0 and 1.

    Returns
    -------
    float or ndarray
        The conditional tail expectation, for each level.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `level` is outside [0, 1], or holds a NaN.

    See Also
    --------
    expected_shortfall : The coherent version of this measure.
    mean_excess : The mean amount beyond any threshold.

    References
    ----------
    Acerbi, C. and Tasche, D. (2002). On the coherence of expected shortfall. *Journal of Banking
    and Finance* 26, 1487–1503. As cited in Cossette and Marceau (2018).

    Examples
    --------
    >>> print(f"{rl.conditional_tail_expectation(rl.Empirical([0, 1, 2, 3, 4]), 0.75):.1f}")
    4.0
    """
    law = as_law(law)
    shortfall = np.array(expected_shortfall(law, level))
    quantile = law._ppf(real_array("level", level))
    # The two measures differ only if VaR is an atom, all of which the CTE leaves out.
    on_atom = np.asarray(law.pmf(quantile)) > 0
    if on_atom.any():
        atoms = np.asarray(quantile)[on_atom]
        exceedance = np.asarray(law.sf(atoms))
        excess = law._stop_loss(atoms) / np.where(exceedance > 0, exceedance, 1)
        shortfall[on_atom] = np.where(exceedance > 0, atoms + excess, shortfall[on_atom])
    return unwrap(shortfall)


def exponential_spectrum(gamma: float) -> Callable[[ArrayLike], Values]:
    """The exponential weights on the quantiles, for `spectral_risk`.

    The weight of the level p is

        η(p) = exp(−(1 − p)/γ) / (γ (1 − exp(−1/γ))).

    Parameters
    ----------
    gamma : float
        The parameter γ, above zero. A *smaller* γ is more averse to risk: most of the weight lies
        on the levels above 1 − γ. Some authors write k for 1/γ.

    Returns
    -------
    callable
        The function η, which takes a level or an array of levels between 0 and 1.

    Raises
    ------
    TypeError
        If `gamma` is not a single number.
    ValueError
        If `gamma` is not finite and above zero.

    See Also
    --------
    spectral_risk : The risk measure that uses these weights.

    References
    ----------
    Ibrahim, R. (2010). *Étude empirique de distributions associées à la Fonction de Pénalité
    Escomptée*. Master's thesis, Université de Montréal, section 2.4.

    Dowd, K. (2005). *Measuring Market Risk*. Wiley. As cited in Ibrahim (2010).

    Examples
    --------
    >>> print(f"{rl.exponential_spectrum(0.1)(1):.4f}")
    10.0005
    """
    gamma = positive_number("gamma", gamma)

    def spectrum(level: ArrayLike) -> Values:
        level = real_array("level", level, low=0, high=1)
        return unwrap(np.exp((level - 1) / gamma) / (gamma * -np.expm1(-1 / gamma)))

    return spectrum


def spectral_risk(law: LawLike, spectrum: Callable[[Array], ArrayLike]) -> float:
    """A spectral risk measure: a weighted average of the quantiles of a loss.

    With η(p) the weight of the level p, it is

        M = ∫ η(p) VaR(p) dp   over 0 < p < 1.

    A constant η gives the mean, and a single step gives the expected shortfall. The conditions on
    η make the measure coherent.

    Parameters
    ----------
    law : law
        The law of the loss X.
    spectrum : callable
        The function η, which takes an array of levels. It must not be negative, must not decrease,
        and must integrate to 1. It may jump, and may grow without bound towards p = 1.

    Returns
    -------
    float
        The risk measure, which may be infinite.

    Raises
    ------
    TypeError
        If `law` is not a law, or `spectrum` is not a function.
    ValueError
        If `spectrum` is negative or infinite inside (0, 1), decreases, or does not integrate to 1.

    See Also
    --------
    exponential_spectrum : A family of weights with one parameter.
    expected_shortfall : Equal weights on the levels above p.

    Notes
    -----
    No quantile is integrated. With g(s) the weight of the levels above 1 − s, and h(s) that of the
    levels below s, the measure is computed as

        M = ∫ g(P(X > x)) dx − ∫ h(P(X ≤ −x)) dx   over x > 0.

    References
    ----------
    Ibrahim, R. (2010). *Étude empirique de distributions associées à la Fonction de Pénalité
    Escomptée*. Master's thesis, Université de Montréal, section 2.4.

    Dowd, K. (2005). *Measuring Market Risk*. Wiley. As cited in Ibrahim (2010).

    Artzner, P., Delbaen, F., Eber, J.-M. and Heath, D. (1999). Coherent measures of risk.
    *Mathematical Finance* 9, 203–228. As cited in Ibrahim (2010).

    Examples
    --------
    >>> print(f"{rl.spectral_risk(stats.expon(scale=2), rl.exponential_spectrum(0.1)):.4f}")
    5.7599
    """
    law = as_law(law)
    lower, upper = distortions(spectrum)
    if isinstance(law, Empirical):
        # Both integrands are step functions. On the positive side each step ends at a value of X,
        # and on the negative side each starts at one.
        x = law.values
        positive_widths = np.diff(np.maximum(x, 0), prepend=0)
        negative_widths = np.diff(np.minimum(x, 0), append=0)
        positive_part = positive_widths @ upper(np.append(1, law.sf(x[:-1])))
        negative_part = negative_widths @ lower(np.asarray(law.cdf(x)))
        # A heavy tail has part of its mean beyond the table of its values. That part gets the mean
        # weight of the very highest levels.
        beyond = law.stop_loss(x[-1]) * upper(np.array(END_GAP)) / END_GAP
        return float(positive_part - negative_part + beyond)
    return _distorted_integral(upper, law.tail) - _distorted_integral(lower, law._left_tail)


def _distorted_integral(distortion: Function, tail: Piecewise) -> float:
    """∫ distortion(tail(x)) dx over x > 0."""
    unbounded = tail.power is not None
    return Piecewise.fit(lambda x: distortion(tail(x)), tail.edges, unbounded=unbounded).integral()
