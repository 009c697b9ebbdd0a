"""A sampler of the record lows of the surplus, which skips the time between them.

By the formula of Pollaczek and Khinchine, the maximal loss sup L(t) is the sum of a geometric
number N of ladder heights. A volatility adds N + 1 exponential terms: the amounts by which the
Brownian motion lowers the record before, between and after the claims that set records.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...models.risk_model import RiskModel
from ...models.subordinator import Subordinator
from ...numerics.arrays import Array
from .jumps import Jumps
from .path_samplers import BetweenClaims, Draw, PathSampler, Rng, Shape, no_claims
from .walk import check_length, extremes

# If the grid misses more than this share of the mean losses, its largest size makes up for it.
NEGLIGIBLE_SHARE_OF_MEAN = 1e-9


@dataclass(frozen=True, kw_only=True)
class LadderSampler(PathSampler):
    """Each step goes from one record set by a claim to the next, and lasts one unit of time.

    If `tilt` is None, `claims` draws ladder heights. Otherwise, even at a tilt of zero, it draws
    the whole claims that set the records, so that the surplus before ruin is known too.
    """

    claims: Draw
    # The mean of the Brownian part of a record low: σ²/2c, for a premium c and no tilt.
    brownian_mean: float
    # The probability that no further claim sets a record: θ/(1 + θ), for a loading θ and no tilt.
    stop_probability: float
    tilt: float | None = None
    # About how many record lows a path has before it stops.
    steps_per_draw: float = 1.0
    # No time passes between record lows, so no premium is earned.
    premium: float = 0.0

    def step(
        self, shape: Shape, distance_to_ruin: Array, rng: Rng
    ) -> tuple[Array, Array, BetweenClaims]:
        claims = self.claims(shape, rng)
        recovery = self._height_above_record(claims, rng)

        def between_claims(waits: Array) -> tuple[Array, Array | None]:
            # The last step of a path is cut to a half. It has a Brownian part, but no claim and
            # so no recovery before it. Any later step is cut to nothing.
            recovered = np.where(waits == 1, recovery, 0.0)
            if not self.brownian_mean:
                return -recovered, None
            brownian = np.where(waits > 0, rng.exponential(self.brownian_mean, shape), 0.0)
            return brownian - recovered, brownian

        return np.ones(shape), claims, between_claims

    def _height_above_record(self, claims: Array, rng: Rng) -> Array:
        """How far the surplus stands above its old record low, just before each claim.

        Given a whole claim x, this height y has a density proportional to exp(−ry) on (0, x), where
        r is the tilt. The ladder height is x − y.
        """
        r = self.tilt
        if r is None:
            return np.zeros(claims.shape)
        uniform = rng.random(claims.shape)
        if r == 0:
            return uniform * claims
        return -np.log1p(uniform * special.expm1(-r * claims)) / r

    def horizons(self, size: int, rng: Rng) -> Array:
        """Draws of N + ½, which stop each path half a step after the last of its N claims."""
        return rng.geometric(self.stop_probability, size) - 0.5

    def maximal_losses(self, stop_above: float, size: int, rng: Rng) -> Array:
        """Draws of the maximal loss, sorted. Those above `stop_above` are only lower bounds."""
        paths = extremes(self, self.horizons(size, rng), rng, stop_above=stop_above)
        return np.sort(paths.maximal_loss)


def ladder_sampler(
    model: RiskModel, losses: Subordinator, largest_capital: float, *, whole_claims: bool = False
) -> LadderSampler:
    """The sampler of the record lows, with no tilt, for paths that stop at `largest_capital`."""
    if model.drift <= 0:
        raise ValueError(
            "With a loading of zero or less, the record lows never end: use "
            'method="paths" with a horizon or a discount.'
        )
    stop_probability = model.drift / model.premium
    brownian_mean = brownian_ladder_mean(model)
    claims: Draw
    if losses.mean():
        claims = _size_biased_claims(losses).draw if whole_claims else losses.ladder_height._rvs
        scale = losses.scale
    else:
        claims = no_claims
        scale = brownian_mean
    steps = check_length(min(1 / stop_probability, largest_capital / scale), "raise the loading")
    return LadderSampler(
        scale=scale,
        claims=claims,
        brownian_mean=brownian_mean,
        stop_probability=stop_probability,
        steps_per_draw=steps,
        tilt=0.0 if whole_claims else None,
    )


def _size_biased_claims(losses: Subordinator) -> Jumps:
    """The measure x Q(dx) of the claims that set records. Its total mass is the mean losses."""
    jumps = Jumps.of_losses(losses).record_claims(0.0)
    # A very heavy tail has part of its mean beyond the grid. That part goes to the largest size.
    mean = losses.mean()
    missing = mean - np.exp(jumps.log_total())
    if missing > NEGLIGIBLE_SHARE_OF_MEAN * mean:
        jumps.log_rates[-1] = np.logaddexp(jumps.log_rates[-1], np.log(missing))
    return jumps


def brownian_ladder_mean(model: RiskModel, r: float = 0.0) -> float:
    """σ²/(2c − rσ²): the mean of the Brownian part of a record low, under a tilt r."""
    variance = model.volatility**2
    # With no claims, the adjustment coefficient is 2c/σ². The floor keeps the mean finite there.
    return variance / max(2 * model.premium - r * variance, 1e-30 * model.premium)


def check_no_time(horizon: Array | float, discount: float = 0.0) -> None:
    """Refuse a horizon or a discount, since ladder heights say nothing of the time of ruin."""
    if discount or np.isfinite(horizon).any():
        raise ValueError(
            'method="ladder" does not see time, so it takes no horizon and no discount: use '
            'method="paths".'
        )
