"""Repeat a random computation, such as a resampling, in the runner's seeded batches."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ...numerics.arrays import Array, Seed
from ...numerics.checks import whole_number
from ...numerics.limits import MOST_RESAMPLES, check_work
from .runner import MOST_VALUES_PER_BATCH, Runner


def check_resamples(n: int, executor: Executor | None) -> None:
    """Refuse a number of resamples that would not end in any useful time."""
    check_work(whole_number("n", n), MOST_RESAMPLES, "resamples", "lower n", executor)


def replicates(
    draw: Callable[[np.random.Generator], object], n: int, rng: Seed, executor: Executor | None
) -> Array:
    """`n` results of `draw`, stacked along the first axis. They do not depend on the executor."""
    check_resamples(n, executor)
    # Each draw is slow, so the width asks for the smallest batches, which share out best.
    return Runner(n, rng, executor).rows(partial(_repeat, draw), width=MOST_VALUES_PER_BATCH)


def _repeat(
    draw: Callable[[np.random.Generator], object], size: int, rng: np.random.Generator
) -> Array:
    return np.array([draw(rng) for _ in range(size)], dtype=float)
