"""The adjustment coefficient."""

import numpy as np

from ..models.processes import CompoundRenewal, Subordinator
from ..models.risk_model import RiskModel, checked
from ..numerics.piecewise import octaves
from ..numerics.quadrature import integrate
from ..numerics.roots import positive_root
from .record_lows import natural_scale


def adjustment_coefficient(model: RiskModel) -> float:
    """Lundberg's R: the r > 0 for which exp(−r·U) is a martingale, so that ψ(u) ≤ exp(−Ru).

    Where there is none, a ValueError says why.

    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> print(f"{rl.adjustment_coefficient(model):.8f}")
    0.08333333
    """
    limit = decay_rate(checked(model))
    if limit == 0:
        raise ValueError(
            "There is no adjustment coefficient: the claims have a heavy tail, so E[exp(rX)] is "
            "infinite for every r > 0. ruin_probability and subexponential_approximation apply."
        )
    if model.drift <= 0:
        raise ValueError(
            "There is no adjustment coefficient: the premium does not exceed the expected losses, "
            "so ruin is certain. Raise the loading above zero."
        )
    if ruin_is_impossible(model):
        raise ValueError(
            "There is no adjustment coefficient: no claim can exceed the premium earned since the "
            "last one, so ruin is impossible."
        )
    root = lundberg_root(model, limit)
    # If E[exp(rX)] is infinite at the limit, there is a root, however close to it.
    if root >= limit and not _explodes(model, limit):
        raise ValueError(
            f"There is no adjustment coefficient: E[exp(rS)] is finite only up to r = {limit:.6g}, "
            "and at this loading Lundberg's equation has no root before that. ruin_probability "
            "still applies."
        )
    return root


def decay_rate(model: RiskModel) -> float:
    """The supremum of the r for which the claims have E[exp(rX)] finite."""
    losses = model.losses
    return losses.decay_rate if isinstance(losses, Subordinator) else losses.claims.decay_rate


def ruin_is_impossible(model: RiskModel) -> bool:
    """Whether the shortest wait always pays for the largest claim."""
    losses = model.losses
    return (
        isinstance(losses, CompoundRenewal)
        and losses.claims.support()[1] <= model.premium * losses.waits.support()[0] < np.inf
    )


def lundberg_root(model: RiskModel, limit: float) -> float:
    """The root of Lundberg's equation below `limit`, or `limit` if there is none."""
    return positive_root(lambda r: _excess(model, r), 1 / natural_scale(model), limit=limit)


def _excess(model: RiskModel, r: float) -> float:
    """A function that rises through zero at R."""
    losses, premium = model.losses, model.premium
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if isinstance(losses, Subordinator):
            value = losses.tail_transform(-r) + model.volatility**2 / 2 * r - premium
        else:
            claims = np.log1p(r * losses.claims.tail_transform(-r))
            value = (claims + _log_transform(losses, premium * r)) / r
    return np.inf if np.isnan(value) else float(value)


def _log_transform(losses: CompoundRenewal, s: float) -> float:
    """log E[exp(−s·wait)], with its digits whether that mean is near one or near zero."""
    waits = losses.waits
    spent = s * float(waits.tail_transform(s))
    if spent < 0.99:
        return float(np.log1p(-spent))
    first = waits.support()[0]
    edges = np.append(np.clip(waits.kinks() - first, 0, 700 / s), octaves(1 / s, -4, 9))
    rest, _ = integrate(lambda t, _: s * np.exp(-s * t) * waits._cdf(first + t), edges)
    return float(np.log(rest[0]) - s * first)


def _explodes(model: RiskModel, limit: float) -> bool:
    steps = np.diff([_excess(model, limit * (1 - gap)) for gap in (1e-4, 1e-6, 1e-8)])
    return bool(steps[1] > 0.9 * steps[0] > 0)
