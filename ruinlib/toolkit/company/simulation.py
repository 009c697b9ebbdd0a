"""The lines of a company, simulated together up to a horizon.

The net loss of a line is its claims less its premiums. It is ruined when that exceeds its capital.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...estimators.engine.runner import FEW_DRAWS, Runner
from ...estimators.estimate import Estimate
from ...numerics.arrays import Array, Seed, unwrap
from ...numerics.checks import one_of, real_array, real_number
from ...numerics.limits import check_memory
from ...numerics.notices import warn
from ..joint.joint_law import JointEmpirical
from .shocks import Company, PerLine, checked_company

# It takes the net losses by path, event and line, and gives a row for each path that it keeps.
PathStatistic = Callable[[Array], Array]

# The standard error of a capital comes from the spread between this many sections of the paths.
SECTIONS = 20
# A section must expect this many ruined paths, for its own quantile to mean something.
FEWEST_RUINS_PER_SECTION = 5
# A whole path is held in memory, so it may expect no more events than this.
MOST_EVENTS_PER_PATH = 1e6


@dataclass(frozen=True)
class CompanyRuin:
    """The probabilities of ruin of a company and of its lines, from `estimate_company_ruin`.

    Parameters
    ----------
    each : Estimate
        The probability that each line is ruined, with the lines along the last axis.
    any : Estimate
        The probability that at least one line is ruined.
    all : Estimate
        The probability that every line is ruined at some time, not necessarily together.
    whole : Estimate
        The probability that the sum of the lines' surpluses falls below zero.

    See Also
    --------
    estimate_company_ruin : The function that returns it.

    Examples
    --------
    >>> company = rl.Company([rl.Shock(1, {"home": stats.expon()})], loading=0.2)
    >>> ruin = rl.estimate_company_ruin(company, 2, horizon=5, rng=1)
    >>> ruin.any.value == ruin.all.value == ruin.whole.value
    True
    """

    each: Estimate
    any: Estimate
    all: Estimate
    whole: Estimate


def estimate_company_ruin(
    company: Company,
    u: PerLine,
    *,
    horizon: float,
    n: int = 10_000,
    rng: Seed = None,
    executor: Executor | None = None,
) -> CompanyRuin:
    """Simulate the ruin of each line, of at least one, of all, and of the pooled company.

    With τᵢ the time of ruin of line i, and T the horizon, those of any line and of all are

        P(min τᵢ ≤ T)   and   P(max τᵢ ≤ T).

    They need the joint paths. The ruin of each line, and that of the whole, which starts with the
    sum of the capitals, are also known exactly from `ruin_probability`.

    Parameters
    ----------
    company : Company
        The lines and their premiums.
    u : float, array_like or mapping
        The initial capital of each line: one number for every line, an array with the lines
        along its last axis, or a mapping from their names. Further axes hold other sets of
        capitals, which share the same paths.
    horizon : float
        The time T by which ruin counts, finite and zero or more.
    n : int, default 10000
        The number of paths.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        It runs the batches of paths in parallel. The result does not depend on it.

    Returns
    -------
    CompanyRuin
        The estimates ``each``, ``any``, ``all`` and ``whole``, with their standard errors.

    Raises
    ------
    TypeError
        If `company`, `rng` or `executor` is of the wrong kind.
    ValueError
        If `u` does not give each line a finite capital, if `n` is not a whole number above zero,
        or if `horizon` is negative or so long that a path expects over a million events.

    See Also
    --------
    ruin_probability : The ruin of one line or of the whole, without simulation.
    estimate_line_capital : The capitals that hold the ruin of any line to a probability.
    reserve_given_ruin : The surplus of each line on the ruined paths.

    Examples
    --------
    >>> shocks = [rl.Shock(1, {line: stats.expon()}) for line in ("home", "motor")]
    >>> ruin = rl.estimate_company_ruin(rl.Company(shocks, loading=0.2), 2, horizon=5, rng=1)
    >>> print(f"{ruin.any.value:.1f} {ruin.whole.value:.1f}")
    0.5 0.2
    """
    u = checked_company(company).per_line("u", u)
    runner = Runner(n, rng, executor)
    # Each path is compared with each capital, and a truth value takes an eighth of a float.
    check_memory(runner.n, "paths", "lower n, or give fewer capitals", floats_each=u.size / 8)
    maxima = _simulate(company, horizon, _maximal_losses, runner)
    # The axes that hold different sets of capitals go between the paths and the lines.
    maxima = np.expand_dims(maxima, tuple(range(1, u.ndim)))
    line_is_ruined = maxima[..., :-1] > u
    whole_is_ruined = maxima[..., -1] > u.sum(axis=-1)
    return CompanyRuin(
        each=_proportion(line_is_ruined),
        any=_proportion(line_is_ruined.any(axis=-1)),
        all=_proportion(line_is_ruined.all(axis=-1)),
        whole=_proportion(whole_is_ruined),
    )


def estimate_line_capital(
    company: Company,
    probability: float,
    *,
    horizon: float,
    n: int = 100_000,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Estimate:
    """The capital of each line that holds the ruin of any line to a probability, by simulation.

    No line may help another, and all are made equally safe. With τᵢ the time of ruin of line i,
    and T the horizon, the capitals are the least for which

        P(min τᵢ ≤ T) ≤ probability,   with P(τᵢ ≤ T) the same for every line.

    A line that is safer than that with no capital gets none.

    Parameters
    ----------
    company : Company
        The lines and their premiums.
    probability : float
        The probability to allow that at least one line is ruined, strictly between 0 and 1.
    horizon : float
        The time T by which ruin counts, finite and zero or more.
    n : int, default 100000
        The number of paths. It must be at least 100 divided by `probability`.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        It runs the batches of paths in parallel. The result does not depend on it.

    Returns
    -------
    Estimate
        The capitals, in the order of the lines. Their standard errors come from the spread
        between twenty sections of the paths.

    Raises
    ------
    TypeError
        If `company`, `rng` or `executor` is of the wrong kind, or if `probability` is not a
        single number.
    ValueError
        If `probability` is out of range, if `n` is too small for it, or if `horizon` is negative
        or so long that a path expects over a million events.

    See Also
    --------
    diversification : The capital of each line alone and of the whole, without simulation.
    estimate_company_ruin : The probabilities of ruin for given capitals.

    Examples
    --------
    >>> shocks = [rl.Shock(1, {line: stats.expon()}) for line in ("home", "motor")]
    >>> company = rl.Company(shocks, loading=0.2)
    >>> rl.estimate_line_capital(company, 0.05, horizon=1, rng=1).value.round()
    array([4., 4.])
    """
    probability = real_number("probability", probability, low=0, high=1)
    runner = Runner(n, rng, executor)
    if not FEWEST_RUINS_PER_SECTION * SECTIONS <= runner.n * probability < runner.n:
        raise ValueError("probability must be below 1, and n · probability 100 or more: raise n.")
    maxima = _simulate(checked_company(company), horizon, _maximal_losses, runner)[:, :-1]
    capitals = _equally_safe_capitals(maxima, probability)
    by_section = [
        _equally_safe_capitals(section, probability) for section in np.array_split(maxima, SECTIONS)
    ]
    stderr = np.std(by_section, axis=0, ddof=1) / np.sqrt(SECTIONS)
    # A capital has no known bound, so its interval is Student's, from the sections.
    return Estimate(capitals, stderr, runner.n, effective_sample_size=SECTIONS, _bound=np.nan)


def reserve_given_ruin(
    company: Company,
    u: PerLine,
    *,
    horizon: float,
    of: Hashable = "whole",
    at: str = "ruin",
    n: int = 100_000,
    rng: Seed = None,
    executor: Executor | None = None,
) -> JointEmpirical:
    """The joint law of the surpluses of the lines given ruin, by simulation.

    It simulates `n` paths and keeps those that are ruined by the horizon T. With Uᵢ the surplus
    of line i, and τ the time of ruin, the result is a random sample from the law of

        (U₁(τ), …, U_d(τ))   or   (U₁(T), …, U_d(T)),   given τ ≤ T.

    Parameters
    ----------
    company : Company
        The lines and their premiums.
    u : float, array_like or mapping
        The initial capital of each line, zero or more: one number for every line, a list in the
        order of the lines, or a mapping from their names.
    horizon : float
        The time T by which ruin counts, which must be finite.
    of : hashable, default "whole"
        Whose ruin counts: ``"whole"``, ``"any"`` for the first line to be ruined, or the name of
        a line. If a line is named like one of those words, the line is meant.
    at : {"ruin", "horizon"}, default "ruin"
        When the surplus is taken: just after ruin, or at T as if the company had gone on.
    n : int, default 100000
        The number of paths, ruined or not.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        It runs the batches of paths in parallel. The result does not depend on it.

    Returns
    -------
    JointEmpirical
        The surpluses, with a row for each ruined path and a column for each line. Its ``total``
        is the reserve of the whole company.

    Raises
    ------
    TypeError
        If `company`, `rng` or `executor` is of the wrong kind.
    ValueError
        If `u` is not one finite capital of zero or more for each line, if `of` or `at` is
        unknown, if `horizon` is negative or so long that a path expects over a million events,
        or if no path is ruined.

    Warns
    -----
    AccuracyWarning
        If fewer than 30 paths are ruined.

    See Also
    --------
    allocate_deficit : Each line's part of the deficit of the whole, without simulation.
    estimate_company_ruin : The probability of the ruin that is taken as given here.

    Examples
    --------
    >>> shocks = [rl.Shock(1, {line: stats.expon()}) for line in ("home", "motor")]
    >>> reserve = rl.reserve_given_ruin(rl.Company(shocks, loading=0.2), 1, horizon=2, rng=1)
    >>> print(f"{reserve.total.mean():.1f}")
    -1.0
    """
    u = checked_company(company).per_line("u", u)
    if u.ndim > 1 or (u < 0).any():
        raise ValueError("u must hold one capital for each line, and none below zero.")
    watched = _watched_sums(company, of)
    at = one_of("at", at, ("ruin", "horizon"))
    statistic = partial(_surplus_if_ruined, u, watched, at)
    surpluses = _simulate(company, horizon, statistic, Runner(n, rng, executor))
    if not len(surpluses):
        raise ValueError("No path was ruined: raise n or the horizon, or lower u.")
    if len(surpluses) < FEW_DRAWS:
        warn(f"Only {len(surpluses)} paths were ruined, so their law is unreliable: raise n.")
    return JointEmpirical(surpluses)


def _simulate(company: Company, horizon: float, statistic: PathStatistic, runner: Runner) -> Array:
    """The statistic of all the runner's paths."""
    horizons = real_array("horizon", horizon, low=0)
    if horizons.size != 1:
        raise TypeError("horizon must be a single number: make one call for each value.")
    horizon = float(horizons.item())
    mean_count = company.rate * horizon
    if mean_count > MOST_EVENTS_PER_PATH:
        raise ValueError(
            "horizon must be finite, with at most a million events. Without a horizon, use "
            "ruin_probability: the ruin of any line lies between the largest and the sum of theirs."
        )
    # The batches are sized for a busy path, five standard deviations above the mean.
    numbers_per_path = int(mean_count + 5 * np.sqrt(mean_count) + 2) * len(company.lines)
    runner.check_steps(mean_count)
    return runner.rows(partial(_batch, company, horizon, statistic), numbers_per_path)


def _batch(
    company: Company, horizon: float, statistic: PathStatistic, size: int, rng: np.random.Generator
) -> Array:
    """The statistic of `size` paths.

    The paths are padded to one length with events at the horizon that cost nothing. Each has at
    least one of those, so its last entry is its net loss at the horizon.
    """
    counts = rng.poisson(company.rate * horizon, size)
    is_event = np.arange(counts.max() + 1) < counts[:, None]
    # Given their number, the times of Poisson events are an ordered uniform sample.
    times = horizon * np.sort(np.where(is_event, rng.random(is_event.shape), 1))
    claims = np.zeros((*is_event.shape, len(company.lines)))
    claims[is_event] = company.draw_events(int(counts.sum()), rng)
    return statistic(claims.cumsum(axis=1) - times[..., None] * company.premiums)


def _maximal_losses(net_losses: Array) -> Array:
    """The greatest net loss of each line on each path, and in a last column that of the whole."""
    of_lines = net_losses.max(axis=1)
    of_whole = net_losses.sum(axis=2).max(axis=1)
    # Every path starts with a net loss of zero.
    return np.maximum(np.column_stack([of_lines, of_whole]), 0)


def _proportion(ruined: ArrayLike) -> Estimate:
    """The share of ruined paths, which lie along the first axis, with its binomial error."""
    ruined = np.asarray(ruined)
    n = len(ruined)
    p = ruined.mean(axis=0)
    stderr = np.sqrt(p * (1 - p) / n)
    return Estimate(unwrap(p), unwrap(stderr), n, effective_sample_size=unwrap(p * n))


def _equally_safe_capitals(maxima: Array, probability: float) -> Array:
    """The least capitals of one rank with which at most `probability` of the paths see a ruin.

    Each line gets the k-th smallest of its maximal losses. A path then survives if none of its
    own has a rank above k, so k is a quantile of the highest rank on each path.
    """
    ordered = np.sort(maxima, axis=0)
    ranks = [np.searchsorted(*pair) for pair in zip(ordered.T, maxima.T, strict=True)]
    highest_ranks = np.max(ranks, axis=0)
    return ordered[int(np.quantile(highest_ranks, 1 - probability, method="inverted_cdf"))]


def _watched_sums(company: Company, of: Hashable) -> Array:
    """A row of zeros and ones for each sum of lines whose fall below zero counts as ruin."""
    choices = [*company.lines, "whole", "any"]
    if of not in choices:
        raise ValueError(f"of must be one of {choices}, not {of!r}.")
    each_line = np.eye(len(company.lines))
    if of in company.lines:
        return each_line[[company.lines.index(of)]]
    return each_line if of == "any" else np.ones((1, len(company.lines)))


def _surplus_if_ruined(u: Array, watched: Array, at: str, net_losses: Array) -> Array:
    """The surplus of each line, at ruin or at the horizon, on the paths that are ruined."""
    below_zero = ((u - net_losses) @ watched.T < 0).any(axis=2)
    ruined = np.flatnonzero(below_zero.any(axis=1))
    event = below_zero[ruined].argmax(axis=1) if at == "ruin" else -1
    return u - net_losses[ruined, event]
