"""The record lows of the surplus: a geometric number of ladder heights, with no clock."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ..laws.base import Law
from ..models.processes import CompoundRenewal, Subordinator
from ..models.risk_model import RiskModel
from ..numerics.checks import Array
from .jumps import Jumps
from .motions import Ladder, Rng, Shape
from .walk import check_length, extremes


@dataclass(frozen=True)
class RecordLows:
    """The Pollaczek–Khinchine form of the greatest loss K, for a model with a positive drift."""

    model: RiskModel
    losses: Subordinator
    motion: Ladder

    @classmethod
    def of(cls, model: RiskModel, method: str, *, split: bool = False) -> "RecordLows":
        """With `split`, each record also tells the surplus just before it."""
        losses = with_ladder(model, method)
        if split or not losses.mean():
            jumps = Jumps.of_losses(losses).ladder(0.0)
            # A very heavy tail has part of its mean beyond the grid.
            if (missing := losses.mean() - np.exp(jumps.log_total())) > 1e-9 * losses.mean():
                jumps.log_rates[-1] = np.logaddexp(jumps.log_rates[-1], np.log(missing))
            return cls(model, losses, tilted_ladder(model, jumps, 0.0))
        falls = partial(_heights, losses.ladder_height)
        return cls(
            model, losses, Ladder(scale=losses.scale, pace=1, falls=falls, creep=_creep(model))
        )

    def horizons(self, size: int, rng: Rng) -> Array:
        """Clocks that stop each path after its last claim that sets a record."""
        return rng.geometric(self.model.drift / self.model.premium, size) - 0.5

    def check_length(self, enough: float = np.inf) -> None:
        steps = min(self.model.premium / self.model.drift, enough / self.losses.scale)
        check_length(steps, "raise the loading")

    def depths(self, enough: float, size: int, rng: Rng) -> Array:
        """Draws of K in increasing order, each exact if it is no more than `enough`."""
        return np.sort(extremes(self.motion, self.horizons(size, rng), rng, enough=enough).peak)


def with_ladder(model: RiskModel, method: str) -> Subordinator:
    if isinstance(model.losses, CompoundRenewal):
        raise ValueError(
            f'method="{method}" does not cover renewal arrivals: use "paths" with a horizon, or '
            '"importance" for light-tailed claims.'
        )
    return model.losses


def tilted_ladder(model: RiskModel, jumps: Jumps, r: float) -> Ladder:
    """The record lows when the loss is tilted by r. `jumps` are the claims that set them."""
    creep = _creep(model)
    scale = with_ladder(model, "ladder").scale if jumps.sizes.size else creep
    if not jumps.sizes.size:
        # Under Lundberg's tilt, a Brownian motion alone creeps past any level in one go.
        return Ladder(scale=scale, pace=1, falls=_no_claims, creep=creep * (1e30 if r else 1))
    falls = partial(_split_claims, jumps, r)
    return Ladder(scale=scale, pace=1, falls=falls, creep=creep / max(1 - r * creep, 1e-30))


def _creep(model: RiskModel) -> float:
    return model.volatility**2 / (2 * model.premium)


def _heights(law: Law, shape: Shape, rng: Rng) -> tuple[Array, Array]:
    return np.zeros(shape), law._rvs(shape, rng)


def _no_claims(shape: Shape, rng: Rng) -> tuple[Array, Array]:
    return np.zeros(shape), np.zeros(shape)


def _split_claims(jumps: Jumps, r: float, shape: Shape, rng: Rng) -> tuple[Array, Array]:
    """The old record lies uniformly along the claim, and the tilt moves it towards the top."""
    claims, share = jumps.draw(shape, rng), rng.random(shape)
    return (-np.log1p(share * special.expm1(-r * claims)) / r if r else share * claims), claims
