"""The largest requests. A larger one is refused at once, since it would not end or would not fit.

The section "Size of a request" of docs/accuracy.md states these limits.
"""

from __future__ import annotations

import math
import os
import sys
from concurrent.futures import Executor
from functools import cache

# Each of these three is a day's work or more for one core.
MOST_DRAWS = 10**11
MOST_STEPS = 10**13
MOST_RESAMPLES = 10**8
# An executor may have a cluster behind it, so it raises those three by this factor.
EXECUTOR_FACTOR = 100
# The steps of one path follow each other, so no executor can share them out.
MOST_STEPS_PER_PATH = 10**8
# The number of values to which the arguments of one call may broadcast.
MOST_GRID_VALUES = 10**9
# The steps of `discretise` in a typical amount. Its table must reach far beyond that amount.
MOST_STEPS_PER_AMOUNT = 10**20
# The number of components of a copula.
MOST_DIMENSIONS = 10**6
# An Archimedean density holds a derivative with coefficients up to order!, and 171! overflows.
MOST_DERIVATIVE_ORDER = 170
# The pairs of components, or the corners of a box, for each of which a copula is evaluated.
MOST_COPULA_CALLS = 10**8
# The bytes of memory that are assumed where the system does not tell, as on Windows.
ASSUMED_MEMORY = 10**12

BYTES_PER_FLOAT = 8


def check_limit(count: float, limit: float, items: str, remedy: str) -> None:
    """Refuse a request for more than `limit` items."""
    if not count <= limit:  # NaN is refused too
        raise ValueError(
            f"That is {_rounded(count)} {items}, over the limit of {_rounded(limit)}: {remedy}."
        )


def check_work(
    count: float, limit: float, items: str, remedy: str, executor: Executor | None
) -> None:
    """The same, for work that an executor can share out."""
    if executor is not None:
        limit *= EXECUTOR_FACTOR
    elif count <= limit * EXECUTOR_FACTOR:
        remedy += ", or give an executor"
    check_limit(count, limit, items, remedy)


def check_memory(count: float, items: str, remedy: str, *, floats_each: float = 1) -> None:
    """Refuse `count` items that cannot fit in memory.

    `floats_each` is a low estimate of what one item takes while it is worked on, since it is
    worse to refuse a request that would fit.
    """
    memory = memory_in_bytes()
    most = memory / (BYTES_PER_FLOAT * floats_each) if floats_each else math.inf
    if not count <= most:
        raise ValueError(
            f"That is {_rounded(count)} {items}, over the limit of {_rounded(most)} in this "
            f"machine's {memory / 1e9:.3g} GB of memory: {remedy}."
        )


@cache
def memory_in_bytes() -> int:
    """The physical memory, or the limit that `ulimit -v` sets on this process if that is less."""
    if sys.platform in ("win32", "emscripten"):
        return ASSUMED_MEMORY
    import resource

    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    return physical if allowed == resource.RLIM_INFINITY else min(physical, allowed)


def _rounded(count: float) -> str:
    # A Python int may be too large for a float.
    return "over 1e+300" if count > 1e300 else f"{count:.3g}"
