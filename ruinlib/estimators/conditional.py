"""Asmussen and Kroese's estimator: draw all but the largest jump, and integrate that one out."""

from functools import partial

import numpy as np

from ..laws.base import Law
from ..models.processes import CompoundPoisson
from ..models.risk_model import RiskModel
from ..numerics.checks import Array, Function
from .ladder import RecordLows, with_ladder
from .motions import Motion, Rng, surplus_motion
from .runner import Part
from .walk import SLACK, check_length, extremes


def ultimate_part(model: RiskModel, u: Array, where: Array) -> Part:
    """ψ(u) = E[N·M̄(max(largest, u − sum))], over N − 1 of the N ladder heights."""
    lows = RecordLows.of(model, "conditional")
    lows.check_length()
    u, creep = u[where], lows.motion.creep
    chance = lows.losses.mean() / model.premium  # of at least one claim that sets a record
    without_claims = (1 - chance) * np.exp(-u / creep) if creep else np.zeros(u.size)
    tail = lows.losses.ladder_height._sf if chance else np.zeros_like
    unit = np.maximum(chance * tail(u) + without_claims, 1e-150)
    job = partial(_ladder_sums, lows, tail, u, chance / unit, without_claims / unit)
    return Part(where, job, unit=unit, weighted=True, width=u.size)


def _ladder_sums(
    lows: RecordLows, tail: Function, u: Array, factor: Array, offset: Array, size: int, rng: Rng
) -> Array:
    horizons = lows.horizons(size, rng)
    others = extremes(lows.motion, horizons, rng)
    needed = u[:, None] - others.final - rng.exponential(lows.motion.creep, size)
    values = (horizons + 0.5) * tail(np.maximum(others.largest, needed))
    return _sums(factor[:, None] * values + offset[:, None])


def horizon_parts(
    model: RiskModel, u: Array, horizon: Array, where: Array, *, at_end: bool = False
) -> list[Part]:
    """Ruin by each horizon, or a negative surplus `at_end`.

    The largest claim is added to a path at a uniform time. By Mecke's formula, the probability
    is λT times the chance that it is the largest, and large enough.
    """
    if not where.size:
        return []
    losses = with_ladder(model, "conditional")
    if not isinstance(losses, CompoundPoisson):
        raise ValueError(
            'method="conditional" with a finite time needs rl.CompoundPoisson losses: use '
            '"importance" or "paths".'
        )
    parts = []
    for time in np.unique(horizon[where]):
        group, motion = where[horizon[where] == time], surplus_motion(model, time)
        check_length(motion.pace * time, "shorten the horizon")
        count = losses.rate * time
        unit = np.maximum(losses.claims._sf(u[group]), 1e-150)
        job = partial(_around_a_claim, motion, time, at_end)
        tally = partial(_claim_sums, losses.claims, count, u[group], unit)
        parts.append(Part(group, job, tally, unit, weighted=True, width=group.size))
    return parts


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


def _claim_sums(claims: Law, count: float, u: Array, unit: Array, drawn: Array) -> Array:
    anyway, exposed, largest, ties = drawn
    level = (u + SLACK * (abs(u) + claims.scale))[:, None]
    needed = np.where(anyway > level, -np.inf, level - exposed)
    tied = np.where(largest > np.maximum(needed, 0), claims.pmf(largest) / (ties + 1), 0)
    values = count * (claims._sf(np.maximum(largest, needed)) + tied)
    # A Brownian motion can ruin a path that has no claim at all.
    return _sums((values + ((largest == 0) & (anyway > level))) / unit[:, None])


def _sums(values: Array) -> Array:
    total = values.sum(axis=1)
    return np.array([total, (values**2).sum(axis=1), total])
