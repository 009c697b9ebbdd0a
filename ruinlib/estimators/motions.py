"""How the net loss L = u − U moves: it waits, moving meanwhile, and then it jumps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..models.processes import CompoundPoisson, CompoundRenewal
from ..models.risk_model import RiskModel, subordinator_of
from ..numerics.checks import Array
from .jumps import Jumps

Shape = tuple[int, ...]
Rng = np.random.Generator
Draw = Callable[[Shape, Rng], Array]
# Given the waits: the change in L over each, and the highest it reaches if it can creep upwards.
Between = Callable[[Array], tuple[Array, Array | None]]

# A claim is small if it is this many times less than the surplus, and than a typical claim.
BELOW_SURPLUS, BELOW_TYPICAL = 16, 8


@dataclass(frozen=True, kw_only=True)
class Motion:
    """A premium, and a Brownian motion whose highest point in each wait is drawn exactly."""

    scale: float  # a typical claim
    pace: float  # about how many steps a unit of time takes
    premium: float = 0.0
    volatility: float = 0.0

    # Whether a step depends on the room left before ruin, so that steps come one at a time.
    adaptive = False

    def step(self, shape: Shape, room: Array, rng: Rng) -> tuple[Array, Array, Between]:
        """Waits, the claims that end them, and what happens meanwhile."""
        raise NotImplementedError

    def _between(
        self, rng: Rng, waits: Array, small: Array | None = None
    ) -> tuple[Array, Array | None]:
        moves = -self.premium * waits if small is None else small - self.premium * waits
        if not self.volatility:
            return moves, None
        spread = self.volatility * np.sqrt(waits)
        moves += spread * rng.standard_normal(waits.shape)
        reach = np.sqrt(moves**2 + 2 * spread**2 * rng.standard_exponential(waits.shape))
        return moves, (moves + reach) / 2


@dataclass(frozen=True, kw_only=True)
class Compound(Motion):
    """Every claim is drawn. Without a law of their own, the waits are exponential."""

    claims: Draw
    waits: Draw | None = None

    def step(self, shape: Shape, room: Array, rng: Rng) -> tuple[Array, Array, Between]:
        waits = self.waits(shape, rng) if self.waits else rng.exponential(1 / self.pace, shape)
        return waits, self.claims(shape, rng), partial(self._between, rng)


@dataclass(frozen=True, kw_only=True)
class InfiniteActivity(Motion):
    """Large claims are drawn, and the small ones of each wait are one gamma variable.

    That variable has their mean and variance. What counts as small shrinks with the surplus, so
    the claim that ruins is drawn by itself, however little it is.
    """

    jumps: Jumps
    adaptive = True

    def step(self, shape: Shape, room: Array, rng: Rng) -> tuple[Array, Array, Between]:
        sizes, near = self.jumps.sizes, room < self.scale * BELOW_SURPLUS / BELOW_TYPICAL
        first = np.full(room.shape, np.searchsorted(sizes, self.scale / BELOW_TYPICAL))
        first[near] = np.searchsorted(sizes, room[near] / BELOW_SURPLUS)
        first = np.clip(first, 1, sizes.size - 1)
        mean, variance = (moment[first] for moment in self.jumps.moments_below)

        def between(waits: Array) -> tuple[Array, Array | None]:
            size = variance / mean
            return self._between(rng, waits, size * rng.standard_gamma(waits * mean / size))

        waits = rng.standard_exponential(shape) * np.exp(self.jumps.depths[first])
        return waits, self.jumps.draw(shape, rng, first), between


@dataclass(frozen=True, kw_only=True)
class Ladder(Motion):
    """From one record low to the next, each in one unit of time.

    `falls` draws how far above the old record each claim strikes, and the claim. A Brownian motion
    first lowers the record by an exponential amount of mean `creep`.
    """

    falls: Callable[[Shape, Rng], tuple[Array, Array]]
    creep: float

    def step(self, shape: Shape, room: Array, rng: Rng) -> tuple[Array, Array, Between]:
        above, claims = self.falls(shape, rng)
        crept = rng.exponential(self.creep, shape) if self.creep else None
        moves = -above if crept is None else crept - above
        return np.ones(shape), claims, lambda waits: (moves * (waits > 0), _if_begun(crept, waits))


def _if_begun(crept: Array | None, waits: Array) -> Array | None:
    return None if crept is None else crept * (waits > 0)


def surplus_motion(model: RiskModel, horizon: float) -> Motion:
    """The model as it is, in real time."""
    losses, premium = model.losses, finite_premium(model)
    if not isinstance(losses, CompoundPoisson | CompoundRenewal):
        return motion_of_jumps(model, Jumps.of_losses(losses), premium, horizon)
    return Compound(
        scale=losses.claims.scale,
        pace=1 / losses.waits.mean() if isinstance(losses, CompoundRenewal) else losses.rate,
        premium=premium,
        volatility=model.volatility,
        claims=losses.claims._rvs,
        waits=losses.waits._rvs if isinstance(losses, CompoundRenewal) else None,
    )


def motion_of_jumps(model: RiskModel, jumps: Jumps, premium: float, horizon: float) -> Motion:
    """The model with another Lévy measure and premium."""
    losses, volatility = subordinator_of(model, "This estimator"), model.volatility
    make = partial(Compound, scale=losses.scale, premium=premium, volatility=volatility)
    if not jumps.sizes.size:
        # A Brownian motion alone is looked at now and then, at claims of nothing.
        pace = 1 / horizon if 0 < horizon < np.inf else (premium / volatility) ** 2 or 1.0
        return make(scale=volatility / np.sqrt(pace), pace=pace, claims=_nothing)
    if isinstance(losses, CompoundPoisson):
        return make(pace=np.exp(jumps.log_total()), claims=jumps.draw)
    pace = np.exp(-jumps.depths[np.searchsorted(jumps.sizes, losses.scale / BELOW_TYPICAL)])
    return InfiniteActivity(**make.keywords, pace=pace, jumps=jumps)


def _nothing(shape: Shape, rng: Rng) -> Array:
    return np.zeros(shape)


def finite_premium(model: RiskModel) -> float:
    if np.isinf(model.premium):
        raise ValueError(
            "A path needs a finite premium, and a loading on an infinite mean gives none: build "
            "the model with premium= instead."
        )
    return model.premium
