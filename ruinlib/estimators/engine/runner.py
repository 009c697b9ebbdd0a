"""Monte Carlo means, drawn in seeded batches.

An estimator describes its draws as a list of `Experiment` objects, and a `Runner` averages them.
Each batch has a seed of its own and is reduced to a few sums, which are added in order. So memory
does not grow with the number of draws, and the result does not depend on the executor.

Below, Y is what one draw contributes to one quantity, so that the quantity is E[Y].
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, Seed, unwrap
from ...numerics.checks import positive_number, whole_number
from ...numerics.limits import MOST_DRAWS, MOST_STEPS, check_memory, check_work
from ...numerics.notices import warn
from ...numerics.progress import progress_bar
from ..estimate import Estimate

# A job takes a number of draws and a generator. It must pickle, to reach another process.
Job = Callable[[int, np.random.Generator], Any]
# A job, with its number of draws and its seed.
Batch = tuple[Job, int, np.random.SeedSequence]

# Batches start small, so that a short run can be shared out, and grow to speed a long one.
# Each batch has its own seed, so changing any of these five changes every seeded result.
FIRST_BATCH = 5_000
LARGEST_BATCH = 80_000
BATCHES_PER_DOUBLING = 8
# A batch that holds many numbers for each draw has fewer draws, down to SMALLEST_BATCH.
MOST_VALUES_PER_BATCH = 2**20
SMALLEST_BATCH = 16

# An executor is given this many batches at a time, which bounds the results waiting in memory.
MOST_PENDING_BATCHES = 64
# The default number of draws at which a run that has not reached its `rtol` gives up.
MAX_N = 10_000_000
# With a smaller effective sample size than this, a standard error is not trusted.
FEW_DRAWS = 30
# A run that is over within this time shows no progress bar.
QUIET_SECONDS = 2


def sums_of(values: Array) -> Array:
    """ΣY, ΣY² and Σ|Y|, from one row of values of Y for each quantity."""
    return np.array([y.sum(axis=1) for y in (values, values**2, abs(values))], float)


def sums_by(index: Array, values: Array, size: int) -> Array:
    """ΣY, ΣY² and Σ|Y| for `size` quantities, where `index` gives the quantity of each value."""
    return np.array([np.bincount(index, y, size) for y in (values, values**2, abs(values))], float)


def sums_of_counts(hits: Array) -> Array:
    """ΣY, ΣY² and Σ|Y| when each Y is zero or one: all three are the number of hits."""
    return np.tile(hits.astype(float), (3, 1))


def mean_of(sums: Array, count: int) -> tuple[Array, Array, Array]:
    """The mean of Y, its standard error, and the effective sample size (Σ|Y|)²/ΣY²."""
    total, squares, absolute = sums
    stderr = np.sqrt(np.maximum(squares - total**2 / count, 0)) / count
    effective_size = absolute**2 / np.where(squares > 0, squares, np.inf)
    return total / count, stderr, effective_size


@dataclass(frozen=True)
class Experiment:
    """One set of draws, and the way to turn it into estimates of some quantities."""

    # The places of these quantities in the flattened result.
    indices: Array
    # It draws one batch, perhaps in another process.
    job: Job
    # It turns the job's result into sums. It runs in the caller's process, so it need not pickle.
    tally: Callable[[Any], Array] = np.asarray
    # It turns the sums of all batches into means, standard errors and effective sample sizes.
    summary: Callable[[Array, int], tuple[Array, Array, Array]] = mean_of
    # Y is counted in multiples of this, so that the square of a tiny Y does not underflow.
    unit: ArrayLike = 1.0
    # Each quantity is known to lie in [0, bound]. NaN means that it can have any size and sign.
    bound: ArrayLike = 1.0
    # Whether Y carries a weight, in which case a small effective sample size gives a warning.
    weighted: bool = False
    # About how many numbers a batch holds for each draw.
    values_per_draw: int = 1
    # About how many steps a draw takes.
    steps_per_draw: float = 1.0


class Runner:
    """It checks the options that every estimator shares, and draws the batches."""

    def __init__(
        self,
        n: int,
        rng: Seed,
        executor: Executor | None,
        rtol: float | None = None,
        max_n: int = MAX_N,
    ) -> None:
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor() or "
                f"Dask's client.get_executor(), not {type(executor).__name__}."
            )
        self.executor = executor
        self.n = whole_number("n", n)
        check_work(self.n, MOST_DRAWS, "draws", "lower n", executor)
        self.rtol = None if rtol is None else positive_number("rtol", rtol)
        self.max_n = self.n if rtol is None else whole_number("max_n", max_n, low=self.n)
        try:
            self.entropy = np.random.default_rng(rng).integers(2**63, size=2).tolist()
        except (TypeError, ValueError):
            raise TypeError(
                f"rng must be a whole number, 0 or more, a NumPy Generator or None, not {rng!r}."
            ) from None

    def check_steps(self, steps_per_draw: float) -> None:
        """Refuse `n` draws that would take too many steps in all."""
        remedy = "lower n, u or the horizon"
        check_work(self.n * steps_per_draw, MOST_STEPS, "steps in all", remedy, self.executor)

    def batches(self, job: Job, width: int = 1) -> Generator[tuple[int, Any], None, None]:
        """The size and the result of each batch, in order. A draw takes `width` numbers."""
        return self._with_progress((job, *batch) for batch in self._plan(width))

    def map(self, job: Callable[[Any, np.random.Generator], Array], cases: Sequence[Any]) -> Array:
        """The rows that `job` returns for slices of the `n` cases, joined. Each case is slow."""

        def batches() -> Iterator[Batch]:
            start = 0
            for size, seed in self._plan(MOST_VALUES_PER_BATCH):
                yield partial(_run_on, job, cases[start : start + size]), size, seed
                start += size

        with closing(self._with_progress(batches())) as results:
            return np.concatenate([rows for _, rows in results])

    def _with_progress(self, batches: Iterator[Batch]) -> Generator[tuple[int, Any], None, None]:
        # With leave=None, a bar that stands under the command's own is cleared at its end.
        bar = progress_bar(
            total=self.max_n, unit="draw", unit_scale=True, delay=QUIET_SECONDS, leave=None
        )
        with bar, closing(self._results(batches)) as results:
            for size, result in results:
                bar.update(size)
                yield size, result

    def rows(self, job: Job, width: int = 1) -> Array:
        """The rows that the batches return, joined. It stops as soon as they seem not to fit."""
        kept = []
        draws = floats = 0
        with closing(self.batches(job, width)) as batches:
            for size, batch in batches:
                kept.append(batch)
                draws += size
                floats += batch.size
                # Joining the batches makes a second copy.
                check_memory(self.n, "draws", "lower n", floats_each=2 * floats / draws)
        return np.concatenate(kept)

    def _plan(self, width: int) -> Iterator[tuple[int, np.random.SeedSequence]]:
        """The size and the seed of each batch."""
        largest = min(LARGEST_BATCH, max(MOST_VALUES_PER_BATCH // width, SMALLEST_BATCH))
        remaining = self.max_n
        index = 0
        while remaining:
            doublings = min(index // BATCHES_PER_DOUBLING, 8)  # enough to pass LARGEST_BATCH
            size = min(FIRST_BATCH * 2**doublings, largest, remaining)
            yield size, np.random.SeedSequence(self.entropy, spawn_key=(index,))
            remaining -= size
            index += 1

    def _results(self, batches: Iterator[Batch]) -> Generator[tuple[int, Any], None, None]:
        if self.executor is None:
            yield from (_run_batch(*batch) for batch in batches)
            return
        pending: deque[Future[tuple[int, Any]]] = deque()
        try:
            for batch in batches:
                pending.append(self.executor.submit(_run_batch, *batch))
                if len(pending) == MOST_PENDING_BATCHES:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            # The caller may stop early, because it has reached its rtol or met an error.
            for future in pending:
                future.cancel()

    def estimate(self, experiments: Sequence[Experiment], known: Array) -> Estimate:
        """Run the experiments. The quantities that none of them serves keep their `known` value."""
        experiments = [each for each in experiments if each.indices.size and np.any(each.unit)]
        self.check_steps(sum(each.steps_per_draw for each in experiments))
        job = partial(_run_all, [each.job for each in experiments])
        width = max(sum(each.values_per_draw for each in experiments), 1)
        sums = [np.zeros(())] * len(experiments)
        count = 0
        with closing(self.batches(job, width)) as batches:
            for size, results in batches:
                count += size
                sums = [
                    so_far + experiment.tally(result)
                    for so_far, experiment, result in zip(sums, experiments, results, strict=True)
                ]
                if self.rtol is not None and count >= self.n:
                    interim = _average(experiments, known, sums, count)
                    if self._meets_rtol(interim):
                        break
                    self._check_rtol_in_reach(interim, count, self.rtol)
        estimate = _average(experiments, known, sums, count)
        self._warn_if_unreliable(estimate, experiments)
        return estimate

    def _check_rtol_in_reach(self, estimate: Estimate, count: int, rtol: float) -> None:
        """Refuse to go on past the limit of draws, which a large `max_n` would allow."""
        trusted = np.greater_equal(estimate.effective_sample_size, FEW_DRAWS)
        ratio = float(np.max(estimate.relative_error, where=trusted, initial=rtol)) / rtol
        # An error falls as one over the square root of the number of draws.
        needed = min(self.max_n, count * ratio * ratio)
        check_work(needed, MOST_DRAWS, "draws", "raise rtol or lower max_n", self.executor)

    def _meets_rtol(self, estimate: Estimate) -> bool:
        trusted = np.greater_equal(estimate.effective_sample_size, FEW_DRAWS)
        precise = np.less_equal(estimate.relative_error, self.rtol or np.inf)
        return bool(np.all(trusted & precise))

    def _warn_if_unreliable(self, estimate: Estimate, experiments: Sequence[Experiment]) -> None:
        # A plain count needs no warning, since its interval is exact however few the hits are.
        sizes = np.ravel(estimate.effective_sample_size)
        weighted = [each for each in experiments if each.weighted]
        least = min((sizes[each.indices].min() for each in weighted), default=np.inf)
        if self.rtol and not self._meets_rtol(estimate):
            warn(
                f"The relative error is {np.max(estimate.relative_error):.2g} after {estimate.n:,} "
                f"draws, against rtol={self.rtol:g}: raise max_n, or try another method."
            )
        # In a run of under 600 draws, the effective sample size need only be n/20.
        elif least < min(FEW_DRAWS, estimate.n / 20):
            warn(
                f"The effective sample size is {least:.1f} out of {estimate.n:,} draws, so the "
                "estimate and its standard error are unreliable: raise n, or try another method."
            )


def _run_batch(job: Job, size: int, seed: np.random.SeedSequence) -> tuple[int, Any]:
    return size, job(size, np.random.default_rng(seed))


def _run_on(job: Callable[..., Array], cases: Any, size: int, rng: np.random.Generator) -> Array:
    return job(cases, rng)


def _run_all(jobs: Sequence[Job], size: int, rng: np.random.Generator) -> list[Any]:
    return [job(size, rng) for job in jobs]


def _average(
    experiments: Sequence[Experiment], known: Array, sums: list[Array], count: int
) -> Estimate:
    """The estimate after `count` draws, from the sums of each experiment."""
    value = np.array(known, dtype=float)
    stderr = np.zeros(known.shape)
    effective_size = np.full(known.shape, np.inf)
    bound = np.ones(known.shape)
    for experiment, its_sums in zip(experiments, sums, strict=True):
        at = experiment.indices
        mean, error, size = experiment.summary(its_sums, count)
        value.flat[at] = np.fmin(mean * experiment.unit, experiment.bound)
        stderr.flat[at] = error * experiment.unit
        # A unit of zero means that the quantity is known: it is zero, or too small for a float.
        effective_size.flat[at] = np.where(experiment.unit, size, np.inf)
        bound.flat[at] = experiment.bound
    return Estimate(unwrap(value), unwrap(stderr), count, unwrap(effective_size), unwrap(bound))
