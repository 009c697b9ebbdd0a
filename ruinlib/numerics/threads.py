"""The number of threads that NumPy's linear algebra may use."""

from __future__ import annotations

from contextlib import AbstractContextManager


def single_threaded() -> AbstractContextManager[object]:
    """A context for thousands of small matrix products.

    More threads do not speed those up. On a busy machine they wait for one another, which can
    triple the time.
    """
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")
