"""Premium principles, and ruin over one period."""

from functools import singledispatch

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.checks import Values, one_of, real_array, unwrap
from .adapters import as_law
from .base import Law, LawLike
from .derived import affine
from .empirical import Empirical
from .risk_measures import expected_shortfall, value_at_risk


def premium(law: LawLike, principle: str, parameter: ArrayLike) -> Values:
    """The price of a loss X under a premium principle with the parameter a::

        "expected_value"        (1 + a) E[X]
        "variance"              E[X] + a Var(X)
        "standard_deviation"    E[X] + a √Var(X)
        "exponential"           log E[exp(aX)] / a
        "value_at_risk"         VaR at the level a
        "expected_shortfall"    ES at the level a

    It is infinite if the moment that it needs is. The parameters of the variance and the
    exponential principle are per unit of money.

    >>> print(f"{rl.premium(stats.expon(scale=1000), 'exponential', 0.0005):.2f}")
    1386.29
    """
    law, a = as_law(law), real_array("parameter", parameter, low=0, finite=True)
    measures = {"value_at_risk": value_at_risk, "expected_shortfall": expected_shortfall}
    formulas = {
        "expected_value": lambda a: (1 + a) * law.mean(),
        "variance": lambda a: law.mean() + a * law.var(),
        "standard_deviation": lambda a: law.mean() + a * law.std(),
        "exponential": lambda a: log_mgf(law, a) / a,
    }
    if one_of("principle", principle, [*formulas, *measures]) in measures:
        return measures[principle](law, real_array("parameter", a, low=0, high=1))
    prices = [formulas[principle](each) if each else law.mean() for each in a.flat]
    return unwrap(np.reshape(prices, a.shape))


def one_period_ruin(losses: LawLike, u: ArrayLike, *, premium: ArrayLike) -> Values:
    """P(S > u + premium): the losses S of one period exceed the capital and the premiums.

    The capital that holds it to ε is the `value_at_risk` of S at 1 − ε, less the premium.

    >>> print(f"{rl.one_period_ruin(stats.gamma(150, scale=1e4), 1e6, premium=750_000):.6f}")
    0.024731
    """
    funds = real_array("u", u) + real_array("premium", premium, finite=True)
    return as_law(losses, "losses").sf(funds)


@singledispatch
def log_mgf(law: Law, r: float) -> float:
    """log E[exp(rX)] for r > 0, which may be infinite."""
    if r >= law.decay_rate:
        return np.inf
    if isinstance(law, Empirical):
        if r * abs(law.values).max() < 1:
            return float(np.log1p(np.expm1(r * law.values) @ law.weights))
        return float(special.logsumexp(r * law.values + np.log(law.weights)))
    # Move a law whose expectation would cancel or overflow.
    levels = np.geomspace(1e-250, 0.5, 60)
    centre = np.max(law._isf(levels) + np.log(levels) / r)
    if not -2 < r * centre < 300:
        return r * centre + log_mgf(affine(law, 1, -centre), r)
    left = law._left_tail.laplace(r) if law.support()[0] < 0 else 0.0
    return float(np.log1p(r * (law.tail_transform(-r) - left)))
