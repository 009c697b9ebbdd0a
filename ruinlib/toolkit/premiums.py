"""Premium principles, and ruin over one period."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..laws.adapters import as_law
from ..laws.law import LawLike
from ..laws.log_mgf import log_mgf
from ..laws.risk_measures import expected_shortfall, value_at_risk
from ..numerics.arrays import Values, unwrap
from ..numerics.checks import broadcast, one_of, real_array


def premium(law: LawLike, principle: str, parameter: ArrayLike) -> Values:
    """The price of a loss under a premium principle.

    With X the loss and a the parameter, the principles are::

        "expected_value"        (1 + a) E[X]
        "variance"              E[X] + a Var(X)
        "standard_deviation"    E[X] + a √Var(X)
        "exponential"           log E[exp(aX)] / a
        "value_at_risk"         VaR at the level a
        "expected_shortfall"    ES at the level a

    Parameters
    ----------
    law : law
        The law of the loss X.
    principle : str
        One of the six names above. A hyphen may stand for an underscore.
    parameter : array_like
        The parameter a, zero or more. In the first four principles, zero gives E[X]. In the last
        two, it is a level, at most 1. In the variance and the exponential principle, it is per unit
        of money.

    Returns
    -------
    float or ndarray
        The premium, for each parameter. It is infinite if the moment that it needs is.

    Raises
    ------
    TypeError
        If `law` is not a law.
    ValueError
        If `principle` is unknown, if `parameter` is negative or not finite,
        or if a level is above 1.

    See Also
    --------
    value_at_risk : The measure behind the VaR principle.
    expected_shortfall : The measure behind the ES principle.
    one_period_ruin : The probability that a premium and a capital fall short.

    Notes
    -----
    The exponential premium is reported as infinite for every a at or above the law's
    `Law.decay_rate`. Just below that rate it can be too low for an unbounded discrete law, whose
    table of values is finite.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 5.3.

    Examples
    --------
    >>> print(f"{rl.premium(stats.expon(scale=1000), 'exponential', 0.0005):.2f}")
    1386.29
    """
    law = as_law(law)
    parameter = real_array("parameter", parameter, low=0, finite=True)
    measures = {"value_at_risk": value_at_risk, "expected_shortfall": expected_shortfall}
    formulas = {
        "expected_value": lambda a: (1 + a) * law.mean(),
        "variance": lambda a: law.mean() + a * law.var(),
        "standard_deviation": lambda a: law.mean() + a * law.std(),
        "exponential": lambda a: log_mgf(law, a) / a,
    }
    principle = one_of("principle", principle, [*formulas, *measures])
    if principle in measures:
        return measures[principle](law, real_array("parameter", parameter, low=0, high=1))
    # At a = 0 each formula stands for the mean, but could give 0 · ∞ or 0/0.
    prices = [formulas[principle](a) if a else law.mean() for a in parameter.flat]
    return unwrap(np.reshape(prices, parameter.shape))


def one_period_ruin(losses: LawLike, u: ArrayLike, *, premium: ArrayLike) -> Values:
    """The probability that the losses of one period exceed the capital and the premiums.

    With S the total losses of the period, it is

        P(S > u + premium).

    Only the end of the period counts. The capital that holds this probability to ε is the
    `value_at_risk` of S at the level 1 − ε, less the premium.

    Parameters
    ----------
    losses : law
        The law of S, such as `compound` returns. It is a law, not a process.
    u : array_like
        The initial capital.
    premium : array_like
        The premiums of the whole period. It broadcasts with `u`.

    Returns
    -------
    float or ndarray
        The probability, for each capital and premium.

    Raises
    ------
    TypeError
        If `losses` is not a law.
    ValueError
        If `u` holds a NaN, or `premium` is not finite.

    See Also
    --------
    ruin_probability : Ruin at any moment, ever or by a horizon.
    negative_surplus_probability : A negative surplus at one date, in a risk model.
    premium : The price of a loss under a premium principle.

    Examples
    --------
    >>> print(f"{rl.one_period_ruin(stats.gamma(150, scale=1e4), 1e6, premium=750_000):.6f}")
    0.024731
    """
    funds = np.add(*broadcast(real_array("u", u), real_array("premium", premium, finite=True)))
    return as_law(losses, "losses").sf(funds)
