"""Asmussen and Kroese's estimator: draw all but the largest jump, and integrate that one out.

Take a sum of N jumps with the tail F̄. If N − 1 of them have the sum S and the maximum M, then

    P(sum > u) = E[N·F̄(max(M, u − S))].

The jumps are ladder heights for ultimate ruin, and claims for a finite time.

Alone, this estimator misses the ruins to which many moderate jumps contribute, and for a Weibull or
lognormal tail those can be most of them. So it is combined with importance sampling from a mixture.
Half the draws are plain. The others are shared among tilted proposals, each with its jumps below
some cap, and every draw is weighed against the whole mixture.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ...laws.derived import layer
from ...laws.law import Law
from ...models.compound import CompoundPoisson
from ...models.risk_model import RiskModel
from ...numerics.arrays import Array
from ...numerics.float_limits import LARGEST_EXPONENT, NEAR_UNDERFLOW
from ...numerics.roots import positive_root
from .jumps import Jumps
from .ladder_sampler import LadderSampler, brownian_ladder_mean, ladder_sampler
from .path_samplers import PathSampler, Rng
from .runner import Experiment, sums_of
from .simulators import simulator_for
from .tilting import LevyTilting, Tilting
from .walk import Extremes, check_length, extremes, ruin_levels

# The mixture has at most so many tilted proposals, whose caps are in geometric progression.
NUMBER_OF_CAPS = 12
# The grid of jumps is coarser than usual, because each proposal has a copy of it to tilt.
PROPOSAL_RESOLUTION = 128
# The weights are exact for any tilt, so the error of a tilt only affects the variance.
LADDER_TILT_RTOL = 1e-6
CLAIM_TILT_RTOL = 1e-4
# Results are counted in multiples of F̄(u). This floor keeps their squares from overflowing.
SMALLEST_UNIT = 1e-140


@dataclass(frozen=True)
class Proposal:
    """One component of the mixture, which draws no jump above `cap`.

    On such paths, its density over the true one is exp(tilt·L + log_constant), where L is the net
    loss over the tilted part of the path.
    """

    sampler: PathSampler
    tilt: float = 0.0
    cap: float = np.inf
    log_constant: float = 0.0


class OtherJumps(NamedTuple):
    """What matters of each path before its largest jump, of size X, is put in.

    With that jump, the path is ruined if max(loss_without_jump, loss_under_jump + X) > u.
    """

    # The factor N of the formula, which counts the jumps that could have been the largest.
    multiplicity: Array
    loss_without_jump: Array
    loss_under_jump: Array
    # The largest of the other jumps, and the number of them that have this size.
    largest: Array
    ties: Array


# It draws from one proposal's sampler. It also returns the part of the path that a tilt applies to.
DrawOtherJumps = Callable[[PathSampler, int, Rng], tuple[OtherJumps, Extremes]]


def conditional_experiments(
    model: RiskModel, u: Array, horizon: Array, indices: Array, *, at_horizon: bool = False
) -> Iterator[Experiment]:
    """One experiment for each distinct horizon among the capitals and horizons at `indices`.

    The event is ruin by the horizon or, with `at_horizon`, a negative surplus at that date.
    """
    losses = simulator_for(model).subordinator("conditional")
    poisson = losses._compound_poisson
    if poisson is None and (np.isfinite(horizon).any() or not losses.mean()):
        raise ValueError(
            'method="conditional" needs claims, and with a finite time it needs '
            'rl.CompoundPoisson: use "importance" or "paths".'
        )
    for time in np.unique(horizon[indices]):
        group = indices[horizon[indices] == time]
        capital = u[group].max()
        if time < np.inf and poisson is not None:
            steps = check_length(poisson.rate * time, "shorten the horizon")
            tilted_time = time
            if model.drift > 0 and not at_horizon:
                # Moderate claims do their harm early, before the drift has doubled the capital.
                tilted_time = min(time, (capital + losses.scale) / model.drift)
            law = poisson.claims
            proposals = list(_claim_proposals(model, poisson, capital, tilted_time))
            draw = partial(_other_claims, proposals[0].sampler, tilted_time, time, at_horizon)
        else:
            plain = ladder_sampler(model, losses, np.inf)
            steps = plain.steps_per_draw
            law = losses.ladder_height
            proposals = list(_ladder_proposals(model, plain, law, capital))
            draw = partial(_other_ladder_heights, plain)
        yield replace(_experiment(draw, proposals, law, u[group], group), steps_per_draw=steps)


def _experiment(
    draw: DrawOtherJumps, proposals: list[Proposal], law: Law, u: Array, indices: Array
) -> Experiment:
    plain = proposals[0]
    # The jump that is integrated out must end where the grid of the other jumps ends.
    law = layer(law, limit=plain.cap)
    unit = np.maximum(law._sf(u), SMALLEST_UNIT)
    return Experiment(
        indices,
        job=partial(_draw_from_mixture, draw, proposals),
        tally=partial(_integrate_largest_jump, law, ruin_levels(plain.sampler, u), unit),
        unit=unit,
        weighted=True,
        values_per_draw=indices.size + 6,  # the five fields of OtherJumps, and a weight
    )


def _caps(law: Law, u: float) -> Array:
    """Caps from the size that one positive jump in eight exceeds, up to u or the largest jump."""
    lowest = float(law.isf(law.sf(0) / 8))
    highest = min(u, law.support()[1])
    if highest > lowest:
        return np.geomspace(lowest, highest, NUMBER_OF_CAPS)
    # There is no range of caps. One tilt still helps if no single jump can exceed u.
    return np.array([highest] if highest < u else [])


def _single_jump_exponent(law: Law, u: float) -> float:
    """−log F̄(u), but at least 2. Ways to ruin that are much rarer than one jump do not matter."""
    return max(float(-np.log(law.sf(u) + NEAR_UNDERFLOW)), 2)


def _ladder_proposals(
    model: RiskModel, plain: LadderSampler, law: Law, u: float
) -> Iterator[Proposal]:
    """The plain proposal, and then one tilted proposal for each cap on the ladder heights."""
    heights = Jumps.of_law(law, PROPOSAL_RESOLUTION)
    yield Proposal(replace(plain, claims=heights.draw), cap=heights.sizes[-1])

    def log_continuation(capped: Jumps, r: float) -> float:
        """The log of the probability that one more claim sets a record, under the tilt r."""
        log_mgf = capped.tilted(r).log_total()
        return log_mgf + np.log1p(-plain.stop_probability) - np.log1p(-r * plain.brownian_mean)

    exponent = _single_jump_exponent(law, u)
    limit = 1 / plain.brownian_mean if plain.brownian_mean else np.inf
    for cap in _caps(law, u):
        capped = heights.up_to(cap)
        rising = partial(log_continuation, capped)
        root = positive_root(rising, 1 / cap, limit=limit, rtol=LADDER_TILT_RTOL)
        # The root is the adjustment coefficient of the capped heights, at which the records never
        # end. A tilt that is ε short of it makes them end after a loss of the order of 1/ε.
        r = root - max(1 / u, root / exponent)
        if r > 0:
            stop_probability = -np.expm1(log_continuation(capped, r))
            sampler = replace(
                plain,
                claims=capped.tilted(r).draw,
                brownian_mean=brownian_ladder_mean(model, r),
                stop_probability=stop_probability,
            )
            constant = stop_probability / plain.stop_probability * (1 - r * plain.brownian_mean)
            yield Proposal(sampler, r, cap, np.log(constant))


def _claim_proposals(
    model: RiskModel, losses: CompoundPoisson, u: float, time: float
) -> Iterator[Proposal]:
    """The plain proposal, and then one tilted proposal for each cap on the claims.

    Each tilt makes the mean loss by `time` equal to u. It is weaker if such a loss from capped
    claims would be rarer than a single claim above u.
    """
    claims = Jumps.of_losses(losses, PROPOSAL_RESOLUTION)
    plain = LevyTilting(model, claims, capped=True).path_sampler(0.0, time)
    yield Proposal(plain, cap=claims.sizes[-1])

    exponent = _single_jump_exponent(losses.claims, u)

    def excess(tilting: Tilting, r: float) -> float:
        """It rises through zero at the first r that meets either of the two limits."""
        loss = time * tilting.mean_loss(r)
        chernoff_exponent = r * loss - time * tilting.growth(r)
        return max(loss / u, chernoff_exponent / exponent) - 1

    for cap in _caps(losses.claims, u):
        tilting = LevyTilting(model, claims.up_to(cap), capped=True)
        if excess(tilting, 0.0) < 0:
            rising = partial(excess, tilting)
            r = positive_root(rising, 1 / cap, limit=tilting.limit, rtol=CLAIM_TILT_RTOL)
            rate_above_cap = losses.rate - np.exp(tilting.jumps.log_total())
            log_constant = time * (rate_above_cap - tilting.growth(r))
            yield Proposal(tilting.path_sampler(r, time), r, cap, log_constant)


def _other_ladder_heights(
    plain: LadderSampler, sampler: PathSampler, size: int, rng: Rng
) -> tuple[OtherJumps, Extremes]:
    """Given that there are N ≥ 1 ladder heights, N − 1 has the same geometric law as N.

    So the other heights are an ordinary path of record lows.
    """
    horizons = cast(LadderSampler, sampler).horizons(size, rng)
    path = extremes(sampler, horizons, rng)
    # The height that is put in brings one more Brownian part with it.
    loss_under_jump = path.final_loss + rng.exponential(plain.brownian_mean, size)
    heights = horizons + 0.5  # N, with the height that is put in
    multiplicity = (1 - plain.stop_probability) * heights
    others = OtherJumps(
        multiplicity, path.final_loss, loss_under_jump, path.largest_claim, path.ties
    )
    return others, path


def _other_claims(
    plain: PathSampler,
    tilted_time: float,
    time: float,
    at_horizon: bool,
    sampler: PathSampler,
    size: int,
    rng: Rng,
) -> tuple[OtherJumps, Extremes]:
    """By Mecke's formula, the largest claim is one more claim, added at a uniform time.

    The other claims are an ordinary path, and the multiplicity is their mean number. That path is
    drawn from `sampler` up to `tilted_time`, and from `plain` after it.
    """
    claim_time = time * rng.random(size)
    # The added claim and `tilted_time` cut the path into pieces. One of these four is empty.
    earlier = np.minimum(claim_time, tilted_time)
    later = np.maximum(claim_time, tilted_time)
    tilted_before = extremes(sampler, earlier, rng)
    tilted_after = extremes(sampler, tilted_time - earlier, rng)
    plain_before = extremes(plain, later - tilted_time, rng)
    plain_after = extremes(plain, time - later, rng)
    before = tilted_before.followed_by(plain_before)
    after = tilted_after.followed_by(plain_after)
    path = before.followed_by(after)
    if at_horizon:
        loss_without_jump = loss_under_jump = path.final_loss
    else:
        loss_without_jump = path.maximal_loss
        loss_under_jump = before.final_loss + after.maximal_loss
    multiplicity = np.full(size, plain.event_rate * time)
    others = OtherJumps(
        multiplicity, loss_without_jump, loss_under_jump, path.largest_claim, path.ties
    )
    return others, tilted_before.followed_by(tilted_after)


def _draw_from_mixture(
    draw: DrawOtherJumps, proposals: list[Proposal], size: int, rng: Rng
) -> tuple[OtherJumps, Array]:
    """Draws from the mixture, and their weights: the true density over that of the mixture."""
    # The plain proposal comes first, and has as large a share as all the others together.
    shares = np.ones(len(proposals))
    shares[0] = max(len(proposals) - 1, 1)
    shares /= shares.sum()
    counts = rng.multinomial(size, shares)
    drawn = [draw(each.sampler, count, rng) for each, count in zip(proposals, counts, strict=True)]
    others = OtherJumps(*np.hstack([others for others, _ in drawn]))
    tilted_part = Extremes(*np.hstack([tilted_part for _, tilted_part in drawn]))
    density = np.zeros(size)
    for proposal, share in zip(proposals, shares, strict=True):
        log_ratio = proposal.tilt * tilted_part.final_loss + proposal.log_constant
        ratio = np.exp(np.minimum(log_ratio, LARGEST_EXPONENT))
        density += np.where(tilted_part.largest_claim <= proposal.cap, share * ratio, 0)
    return others, 1 / density


def _integrate_largest_jump(
    law: Law, levels: Array, unit: Array, drawn: tuple[OtherJumps, Array]
) -> Array:
    """The sums of weight·N·P(the added jump is the largest, and the path is ruined)."""
    others, weight = drawn
    largest = others.largest
    level = levels[:, None]
    ruined_without_jump = others.loss_without_jump > level
    needed = np.where(ruined_without_jump, -np.inf, level - others.loss_under_jump)
    # A jump that equals k others is taken as the largest with the probability 1/(k + 1).
    tied = np.where(largest > np.maximum(needed, 0), law.pmf(largest) / (others.ties + 1), 0)
    probability = others.multiplicity * (law._sf(np.maximum(largest, needed)) + tied)
    # A path with no jump at all has no largest one, but a Brownian motion can still ruin it.
    probability += np.where(ruined_without_jump & (largest == 0), 1, 0)
    return sums_of(weight * probability / unit[:, None])
