"""Reinsurance treaties, and the model that is left to the insurer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..laws.base import Law
from ..laws.derived import affine, layer
from ..numerics.checks import Array, positive_number, real_number
from ..numerics.piecewise import Piecewise
from .infinite_activity import (
    GammaProcess,
    GIGProcess,
    InverseGaussianProcess,
    ReciprocalInverseGaussianProcess,
)
from .processes import CompoundPoisson, CompoundRenewal, Subordinator
from .risk_model import RiskModel, checked

Losses = Subordinator | CompoundRenewal


@dataclass(frozen=True, init=False)
class QuotaShare:
    """The insurer pays the share ``retained`` of every claim, and the reinsurer the rest.

    The reinsurer charges 1 + ``loading`` times what it expects to pay.

    >>> rl.QuotaShare(0.6, loading=0.3)
    QuotaShare(retained=0.6, loading=0.3)
    """

    retained: float
    loading: float

    def __init__(self, retained: float, *, loading: float) -> None:
        retained = positive_number("retained", real_number("retained", retained, low=0, high=1))
        object.__setattr__(self, "retained", retained)
        object.__setattr__(self, "loading", real_number("loading", loading, low=-1))


@dataclass(frozen=True, init=False)
class ExcessOfLoss:
    """The insurer pays each claim up to ``retention``, and the reinsurer the excess.

    The reinsurer charges 1 + ``loading`` times what it expects to pay.

    >>> rl.ExcessOfLoss(3, loading=0.3)
    ExcessOfLoss(retention=3.0, loading=0.3)
    """

    retention: float
    loading: float

    def __init__(self, retention: float, *, loading: float) -> None:
        unlimited = isinstance(retention, float) and retention == np.inf
        retention = np.inf if unlimited else positive_number("retention", retention)
        object.__setattr__(self, "retention", retention)
        object.__setattr__(self, "loading", real_number("loading", loading, low=-1))


def reinsure(model: RiskModel, treaty: QuotaShare | ExcessOfLoss) -> RiskModel:
    """The net model: the claims that the insurer keeps, and its premium less the reinsurer's.

    The result is an ordinary model, which can be reinsured again. A treaty covers claims only,
    so a volatility stays as it is.

    >>> gross = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> net = rl.reinsure(gross, rl.QuotaShare(0.6, loading=0.3))
    >>> print(f"{net.premium:.2f} {net.loading:.4f} {rl.ruin_probability(net, 10):.6f}")
    1.36 0.1333 0.331027
    """
    losses = checked(model).losses
    if isinstance(treaty, QuotaShare):
        share, limit = treaty.retained, np.inf
        ceded = (1 - share) * losses.mean() if share < 1 else 0.0
    elif isinstance(treaty, ExcessOfLoss):
        share, limit = 1.0, treaty.retention
        ceded = float(excess_losses(losses, np.array(limit))) if limit < np.inf else 0.0
    else:
        raise TypeError(
            "treaty must be rl.QuotaShare(retained, loading=...) or rl.ExcessOfLoss(retention, "
            f"loading=...), not {treaty!r}."
        )
    if share == 1 and (limit == np.inf or ceded == 0):
        return model
    if ceded == np.inf:
        raise ValueError(
            "The treaty has no finite price, because the claims have an infinite mean: limit them "
            "first, with rl.layer(claims, limit=...)."
        )
    price = (1 + treaty.loading) * ceded
    if price > model.premium * (1 + 1e-14) and not model.volatility:
        raise ValueError(
            f"The treaty costs {price:g} per unit of time, more than the whole premium of "
            f"{model.premium:g}: retain more, or lower the treaty's loading."
        )
    premium = model.premium - price if model.volatility else max(model.premium - price, 0.0)
    net = _retained(losses, share, limit) if losses.mean() else losses
    return RiskModel(net, premium=premium, volatility=model.volatility)


def excess_losses(losses: Losses, x: Array) -> Array:
    """What the claims are expected to cost above x ≥ 0 each, per unit of time."""
    if isinstance(losses, CompoundRenewal):
        return losses.claims._stop_loss(x) / losses.waits.mean()
    if isinstance(losses, CompoundPoisson):
        return losses.claims._stop_loss(x) * losses.rate
    if losses.mean() == np.inf:
        return np.full(x.shape, np.inf)
    return np.maximum(losses.tail.tail()(x), 0)


def _retained(losses: Losses, share: float, limit: float) -> Losses:
    """The process of the claims min(share·X, limit), in its own family where it has one."""
    if isinstance(losses, CompoundPoisson | CompoundRenewal):
        claims: Law = affine(losses.claims, share) if share < 1 else layer(losses.claims, 0, limit)
        return replace(losses, claims=claims)
    if limit == np.inf and isinstance(losses, GammaProcess):
        return replace(losses, b=losses.b / share)
    if limit == np.inf and isinstance(
        losses, InverseGaussianProcess | ReciprocalInverseGaussianProcess | GIGProcess
    ):
        return replace(losses, kappa=losses.kappa * share**0.5, gamma=losses.gamma / share**0.5)
    if isinstance(losses, RetainedLosses):
        return RetainedLosses(losses.gross, losses.share * share, min(losses.limit * share, limit))
    return RetainedLosses(losses, share, limit)


@dataclass(frozen=True)
class RetainedLosses(Subordinator):
    """A subordinator whose claims X are replaced by min(share·X, limit)."""

    gross: Subordinator
    share: float
    limit: float

    def mean(self) -> float:
        return self.tail.integral()

    def _levy_density(self, x: Array) -> Array:
        return np.where(x < self.limit, self.gross._levy_density(x / self.share) / self.share, 0.0)

    def _levy_tail(self, x: Array) -> Array:
        return np.where(x < self.limit, self.gross._levy_tail(x / self.share), 0.0)

    @property
    def scale(self) -> float:
        return min(self.share * self.gross.scale, self.limit)

    @property
    def decay_rate(self) -> float:
        return np.inf if self.limit < np.inf else self.gross.decay_rate / self.share

    def kinks(self) -> Array:
        points = np.minimum(np.append(self.share * self.gross.kinks(), self.limit), self.limit)
        return np.unique(points[points < np.inf])

    def atoms(self) -> tuple[Array, Array]:
        sizes, rates = self.gross.atoms()
        below = self.share * sizes < self.limit
        if self.limit == np.inf:
            return self.share * sizes, rates
        edge = self.limit / self.share
        at_limit = self.gross.levy_tail(edge) + rates[~below & (sizes <= edge)].sum()
        return np.append(self.share * sizes[below], self.limit), np.append(rates[below], at_limit)

    @cached_property
    def tail(self) -> Piecewise:
        gross = self.gross.tail
        return Piecewise(self.share * gross.edges, gross.coefficients, gross.power).cut(self.limit)
