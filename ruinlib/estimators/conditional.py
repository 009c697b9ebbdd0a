"""Asmussen and Kroese's estimator: draw all but the largest jump, and integrate that one out."""

from functools import partial

import numpy as np

from ..laws.base import Law
from ..models.processes import CompoundPoisson, Subordinator
from ..models.risk_model import RiskModel
from ..numerics.checks import Array, Function, warn
from .estimate import Estimate
from .jumps import Jumps
from .ladder import Ladder, ladder_motion, poisson_losses
from .motions import Motion, Rng, surplus_motion
from .runner import FEW_DRAWS, Part, Runner, sums_of
from .tilting import Tilting
from .walk import check_length, extremes, levels_of

LOOSENESS = 30  # how far Chernoff's bound may lie above a probability


def estimate_conditionally(
    runner: Runner,
    model: RiskModel,
    u: Array,
    horizon: Array,
    where: Array,
    known: Array,
    *,
    at_end: bool = False,
) -> Estimate:
    """Ruin by each horizon, or a negative surplus `at_end`, at the indices `where`."""
    losses, parts = poisson_losses(model, "conditional"), []
    for time in np.unique(horizon[where]):
        group = where[horizon[where] == time]
        if time == np.inf:
            parts.append(_ultimate_part(model, losses, u[group], group))
        else:
            parts.append(_horizon_part(model, u[group], group, time, at_end))
    found = runner.estimate(parts, known)
    value, sizes = np.ravel(found.value), np.ravel(found.effective_sample_size)
    rare = where[
        (value[where] * found.n < FEW_DRAWS) & (sizes[where] >= FEW_DRAWS) & (u[where] > 0)
    ]
    jumps = Jumps.of_losses(losses, cells=16)
    for k in rare if losses.mean() else []:
        if _by_moderate_claims(model, jumps, u[k], horizon[k], at_end) > LOOSENESS * value[k]:
            warn(
                f"At u = {u[k]:g}, many moderate claims are a likelier cause than one large claim, "
                'which method="conditional" then misses: the estimate may be far too low. Use '
                '"importance" for a light tail, or else compute the exact value.'
            )
            break
    return found


def _by_moderate_claims(
    model: RiskModel, jumps: Jumps, u: float, time: float, at_end: bool
) -> float:
    """Chernoff's bound when no claim counts for more than u/4. No draw would show this route."""
    tilting = Tilting(model, Jumps(np.minimum(jumps.sizes, u / 4), jumps.log_rates))
    (r,) = tilting.saddles(np.array([u / time]), 0.0 if at_end else tilting.root(0.0))
    return float(np.exp((time * tilting.growth(r) if time < np.inf else 0) - r * u))


def _ultimate_part(model: RiskModel, losses: Subordinator, u: Array, where: Array) -> Part:
    """ψ(u) = E[N·M̄(max(largest, u − sum))], over N − 1 of the N ladder heights."""
    ladder, chance = ladder_motion(model, "conditional", np.inf), losses.mean() / model.premium
    # With no claim that sets a record, only the Brownian motion can ruin.
    crept = ladder.escape * np.exp(-u / ladder.creep) if ladder.creep else np.zeros(u.size)
    tail = losses.ladder_height._sf if chance else np.zeros_like
    unit = np.maximum(chance * tail(u) + crept, 1e-150)
    job = partial(_ladder_sums, ladder, tail, u, chance / unit, crept / unit)
    return Part(where, job, unit=unit, weighted=True, width=u.size)


def _ladder_sums(
    ladder: Ladder, tail: Function, u: Array, factor: Array, offset: Array, size: int, rng: Rng
) -> Array:
    """Given that N ≥ 1, N − 1 has the law of N."""
    horizons = ladder.horizons(size, rng)
    others = extremes(ladder, horizons, rng)
    needed = u[:, None] - others.final - rng.exponential(ladder.creep, size)
    values = (horizons + 0.5) * tail(np.maximum(others.largest, needed))
    return sums_of(factor[:, None] * values + offset[:, None])


def _horizon_part(model: RiskModel, u: Array, where: Array, time: float, at_end: bool) -> Part:
    """The largest claim is added to a path at a uniform time.

    By Mecke's formula, the probability is λT times the chance that it is the largest, and large
    enough.
    """
    if not isinstance(losses := model.losses, CompoundPoisson):
        raise ValueError(
            'method="conditional" with a finite time needs rl.CompoundPoisson losses: use '
            '"importance" or "paths".'
        )
    motion, count = surplus_motion(model, time), losses.rate * time
    check_length(count, "shorten the horizon")
    unit = np.maximum(losses.claims._sf(u), 1e-150)
    job = partial(_around_a_claim, motion, time, at_end)
    tally = partial(_claim_sums, losses.claims, count, levels_of(motion, u), unit)
    return Part(where, job, tally, unit=unit, weighted=True, width=u.size + 4)


def _around_a_claim(motion: Motion, time: float, at_end: bool, size: int, rng: Rng) -> Array:
    """The losses that count without and with the added claim, and the claim that it must beat."""
    moment = time * rng.random(size)
    before, after = extremes(motion, moment, rng), extremes(motion, time - moment, rng)
    largest = np.maximum(before.largest, after.largest)
    ties = sum(side.ties * (side.largest == largest) for side in (before, after))
    exposed = before.final + (after.final if at_end else after.peak)
    return np.array(
        [exposed if at_end else np.maximum(before.peak, exposed), exposed, largest, ties]
    )


def _claim_sums(claims: Law, count: float, levels: Array, unit: Array, drawn: Array) -> Array:
    anyway, exposed, largest, ties = drawn
    level = levels[:, None]
    needed = np.where(anyway > level, -np.inf, level - exposed)
    tied = np.where(largest > np.maximum(needed, 0), claims.pmf(largest) / (ties + 1), 0)
    values = count * (claims._sf(np.maximum(largest, needed)) + tied)
    # A Brownian motion can ruin a path that has no claim at all.
    return sums_of((values + ((largest == 0) & (anyway > level))) / unit[:, None])
