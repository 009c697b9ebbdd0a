"""The logarithm of a law's moment generating function."""

from __future__ import annotations

from functools import partial, singledispatch

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.notices import check_accuracy, warn
from ..numerics.quadrature import integrate
from .derived import affine
from .empirical import Empirical
from .law import Law

# A rate this close to the decay rate, which is estimated, counts as equal to it.
DECAY_RATE_RTOL = 1e-10
# A result that may be further off than this brings a warning.
LOG_MGF_RTOL = 1e-6
# At the decay rate, the tail is followed down to about this probability, and then extrapolated.
LAST_TAIL = 1e-250


@singledispatch
def log_mgf(law: Law, r: float) -> float:
    """log E[exp(rX)] for r > 0. It is infinite above the decay rate, and may be finite at it.

    A class of laws that has a formula registers it with `log_mgf.register`.
    """
    if r > law.decay_rate * (1 + DECAY_RATE_RTOL):
        return np.inf
    if r >= law.decay_rate * (1 - DECAY_RATE_RTOL) and not isinstance(law, Empirical):
        at_rate = _at_decay_rate(law, law.decay_rate)
        if at_rate < np.inf or r >= law.decay_rate:
            return at_rate
    if isinstance(law, Empirical):
        if r >= law.decay_rate:
            return np.inf
        if r * abs(law.values).max() < 1:
            # The expectation is close to 1, so its difference from 1 is summed.
            return float(np.log1p(np.expm1(r * law.values) @ law.weights))
        logs = r * law.values + np.log(law.weights)
        total = float(special.logsumexp(logs))
        # An unbounded law goes on past its table, with terms that fall by exp(r − rate) a unit.
        if law.support()[1] == np.inf and logs.size > 1:
            gap = (law.decay_rate - r) * (law.values[-1] - law.values[-2])
            if np.exp(logs[-1] - total) > LOG_MGF_RTOL * -np.expm1(-gap):
                warn(f"E[exp({r:g}·X)] may be too low: it needs values beyond the law's table.")
        return total
    # E[exp(rX)] ≥ exp(rx)·P(X > x) for every x. The best such bound, written exp(r·centre),
    # gives the order of magnitude of the expectation.
    levels = np.geomspace(1e-250, 0.5, 60)
    centre = np.max(law._isf(levels) + np.log(levels) / r)
    if not -2 < r * centre < 300:
        # The formula below would cancel or overflow, so it is applied to X − centre.
        return r * centre + log_mgf(affine(law, 1, -centre), r)
    # E[exp(rX)] = 1 + r ∫ exp(rx) P(X > x) dx − r ∫ exp(−rx) P(X ≤ −x) dx, both over x > 0.
    left = law._left_tail.laplace(r) if law.support()[0] < 0 else 0.0
    return float(np.log1p(r * (law.tail_transform(-r) - left)))


def _at_decay_rate(law: Law, r: float) -> float:
    """log E[exp(rX)] at the decay rate, where exp(rx)·P(X > x) behaves as a power x^(−p).

    The expectation is finite if p > 1, as for an inverse Gaussian law. The power falls too slowly
    to be followed, so its logarithm is extrapolated as −p·log x plus a polynomial in 1/x.
    """
    median = float(law._ppf(np.array(0.5)))
    centred = affine(law, 1, -median)
    edges = centred.tail.edges
    reach = edges[centred.tail(edges) > LAST_TAIL][-1]
    # The points are x = median + reach/y.
    y = np.linspace(1, 4, 64)
    logs = np.log(law._sf(median + reach / y)) + r * reach / y
    beyond = []
    for degree in (6, 8):
        basis = np.column_stack([np.log(y), np.vander(y, degree + 1)])
        power, *polynomial = np.linalg.lstsq(basis, logs)[0]
        if power < 1.001:  # The margin keeps the borderline power, 1, from passing.
            return np.inf
        # With t = y^(p − 1), the integral over x > median + reach has a bounded integrand.
        integral, _ = integrate(partial(_exp_of_polynomial, polynomial, 1 / (power - 1)), [0, 1])
        beyond.append(r * reach * integral[0] / (power - 1))
    # This is the formula of `log_mgf`, for X − median.
    right, left = centred.tail.cut(reach).laplace(-r), centred._left_tail.laplace(r)
    total = 1 + r * (right - left) + beyond[1]
    check_accuracy("E[exp(rX)] at the decay rate", total, abs(beyond[1] - beyond[0]), LOG_MGF_RTOL)
    return r * median + float(np.log(total))


def _exp_of_polynomial(coefficients: list[float], exponent: float, t: Array, _: Array) -> Array:
    return np.exp(np.polyval(coefficients, t**exponent))
