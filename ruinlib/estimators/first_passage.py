"""Three ways to draw the moment of ruin, each with the weight that makes it unbiased."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..exact.lundberg import adjustment_coefficient
from ..models.risk_model import RiskModel
from ..numerics.checks import Array
from .ladder import RecordLows
from .motions import Motion, Rng, surplus_motion
from .tilting import Tilting
from .walk import Passages, check_length, passages

# (size, generator) -> ruins and their weights.
RuinJob = Callable[[int, Rng], tuple[Passages, Array]]


@dataclass(frozen=True)
class Source:
    """Ruins for the capitals at the indices `where`. Each weight is in (0, 1], times `unit`."""

    where: Array
    job: RuinJob
    unit: Array | float = 1.0


def check_method(method: str, *allowed: str) -> None:
    if not isinstance(method, str) or method not in allowed:
        names = ", ".join(f'"{name}"' for name in allowed)
        raise ValueError(f"method must be one of {names}, not {method!r}.")


def sources(
    model: RiskModel, method: str, u: Array, horizon: Array, where: Array, discount: float = 0.0
) -> list[Source]:
    """The sets of draws that serve the capitals and horizons at the indices `where`."""
    if method == "paths" and not discount and np.isinf(horizon).any():
        raise ValueError(
            'method="paths" needs a finite horizon, because a path that survives never ends: give '
            'horizon=, or use method="ladder" or "importance" for ultimate ruin.'
        )
    if method == "ladder":
        check_no_clock(horizon, discount)
    if not where.size:
        return []
    where = where[np.argsort(u[where], kind="stable")]
    if method == "importance":
        return _tilted(model, u, horizon, where, discount)
    if method == "paths":
        longest = min(horizon[where].max(), 1 / discount if discount else np.inf)
        motion = path_motion(model, u[where].max(), longest)
        return [Source(where, partial(_paths, motion, u[where], horizon[where], discount))]
    check_drift(model)
    lows = RecordLows.of(model, method, split=True)
    lows.check_length(u[where].max())
    return [Source(where, partial(_record_lows, lows, u[where]))]


def check_no_clock(horizon: Array, discount: float = 0.0) -> None:
    if discount or np.isfinite(horizon).any():
        raise ValueError(
            'method="ladder" does not see time, so it takes no horizon and no discount: use '
            'method="paths".'
        )


def check_drift(model: RiskModel) -> None:
    if model.drift <= 0:
        raise ValueError(
            "With a loading of zero or less, the record lows never end: use "
            'method="paths" with a horizon or a discount.'
        )


def path_motion(model: RiskModel, u: float, horizon: float) -> Motion:
    """The motion of paths that stop at ruin from u, or at the horizon."""
    motion = surplus_motion(model, horizon)
    lifetime = (u + motion.scale) / -model.drift if model.drift < 0 else np.inf
    check_length(motion.pace * min(horizon, lifetime), "shorten the horizon")
    return motion


def _paths(
    motion: Motion, u: Array, horizon: Array, discount: float, size: int, rng: Rng
) -> tuple[Passages, Array]:
    """To discount at the rate δ is to stop each path at an exponential time of that rate."""
    ends = np.full(size, horizon.max())
    if discount:
        ends = np.minimum(ends, rng.exponential(1 / discount, size))
    ruins = _in_time(passages(motion, u, ends, rng), horizon)
    return ruins, np.ones(ruins.time.size)


def _record_lows(lows: RecordLows, u: Array, size: int, rng: Rng) -> tuple[Passages, Array]:
    ruins = passages(lows.motion, u, lows.horizons(size, rng), rng)
    return ruins, np.ones(ruins.time.size)


def _in_time(ruins: Passages, horizon: Array) -> Passages:
    if horizon.min() == horizon.max():
        return ruins
    kept = ruins.time <= horizon[ruins.level] * (1 + 1e-12)
    return Passages(*(field[kept] for field in ruins))


def _tilted(
    model: RiskModel, u: Array, horizon: Array, where: Array, discount: float
) -> list[Source]:
    """Lundberg's tilt, or a stronger one where that would bring ruin after the horizon."""
    tilting = Tilting(model)
    if np.isinf(horizon[where]).any() and not (discount and model.drift <= 0):
        try:
            adjustment_coefficient(model)
        except ValueError as error:
            raise ValueError(f'{error} To simulate, use method="conditional" or "paths".') from None
    root = tilting.root(discount)
    speeds, index = np.unique(u[where] / horizon[where], return_inverse=True)
    tilts = np.array([tilting.saddle(speed, root) for speed in speeds])[index]
    found = []
    for r in np.unique(tilts):
        group = where[tilts == r]
        capital, time = u[group], horizon[group]
        timeless = np.isinf(time).all() and not discount and tilting.waits is None
        motion = partial(tilting.ladder, r) if timeless else partial(tilting.motion, r, time.max())
        growth = 0.0 if timeless else tilting.growth(r) - discount
        # The greatest weight is that of a ruin with no deficit, at the horizon or at once.
        latest = max(growth, 0) * np.where(np.isinf(time), 0, time)
        reach = capital.max() + tilting.scale
        steps = (
            reach / tilting.scale
            if timeless
            else motion().pace * min(time.max(), reach / max(tilting.slope(r), 1e-300))
        )
        check_length(steps, "lower u or the horizon")
        job = partial(_tilted_paths, motion, r, growth, latest, capital, time)
        found.append(Source(group, job, np.exp(latest - r * capital)))
    return found


def _tilted_paths(
    motion: Callable[[], Motion],
    r: float,
    growth: float,
    latest: Array,
    u: Array,
    horizon: Array,
    size: int,
    rng: Rng,
) -> tuple[Passages, Array]:
    ruins = _in_time(passages(motion(), u, np.full(size, horizon.max()), rng), horizon)
    return ruins, np.exp(growth * ruins.time - r * ruins.deficit - latest[ruins.level])
