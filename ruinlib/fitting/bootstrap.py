"""How much ψ, the capital and a Gerber–Shiu function would change with another sample of claims."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.engine.replicates import check_resamples
from ..exact.gerber_shiu import gerber_shiu, solve_gerber_shiu
from ..exact.required_capital import coarse_capital, required_capital
from ..exact.ruin import coarse_probability, ruin_probability
from ..exact.solvers.discounts import checked_discount
from ..exact.solvers.penalty import Penalty
from ..models.risk_model import RiskModel
from ..numerics.arrays import Array, Seed, Values, read_only, unwrap
from ..numerics.checks import broadcast, real_array
from ..numerics.notices import notify
from .delta import tail_probability
from .fit import Fit
from .plausible_laws import plausible_laws
from .resampling import (
    ClaimSample,
    CoarseSolve,
    ModelBuilder,
    as_sample,
    checked_horizon,
    claim_law,
    model_builder,
    resampled,
)
from .ties import piles

# A rank such as 20 × 0.05 may come out just below a whole number, and must not be rounded down.
RANK_SLACK = 1e-9
# Excesses with a higher coefficient of variation than this look heavy. An exponential law has 1.
HEAVY_VARIATION = 1.1
# The empirical law is then tried against this many laws with plausible tails. Their results count
# as larger only from this ratio on.
TRIAL_LAWS = 12
NOTABLE_RATIO = 1.1


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A value computed from the data, and the same value from each of their resamples.

    `bootstrap_ruin`, `bootstrap_capital` and `bootstrap_gerber_shiu` return one. So does
    `capital_from_claims`, whose replicates come from a posterior, and whose value is their median.

    Parameters
    ----------
    value : float or ndarray
        The value from the data themselves.
    replicates : ndarray
        The values from the resamples, along the first axis.

    See Also
    --------
    bootstrap_ruin : The uncertainty of the probability of ruin.
    bootstrap_capital : The uncertainty of the capital.

    Examples
    --------
    >>> found = rl.Bootstrap(50.0, np.arange(1.0, 101.0))
    >>> found.interval(0.9)
    (5.0, 96.0)
    """

    value: Values
    replicates: Array

    def __repr__(self) -> str:
        value = _abridged(self.value, digits=6)
        stderr = _abridged(self.stderr, digits=3)
        return f"Bootstrap(value={value} ± {stderr}; {len(self.replicates)} replicates)"

    @property
    def stderr(self) -> Values:
        """The standard deviation of the replicates, which is infinite if any of them is."""
        with np.errstate(invalid="ignore"):
            return unwrap(np.nan_to_num(self.replicates.std(axis=0), nan=np.inf))

    def interval(self, level: float = 0.95) -> tuple[Values, Values]:
        """The percentile interval.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The k-th smallest of the n replicates, where k is (n + 1)·(1 − level)/2 rounded down,
            and at least 1.
        high : float or ndarray
            The k-th largest.
        """
        ordered = np.sort(self.replicates, axis=0)
        rank = max(int((len(ordered) + 1) * tail_probability("level", level) + RANK_SLACK), 1)
        return unwrap(ordered[rank - 1]), unwrap(ordered[-rank])


def bootstrap_ruin(
    claims: ArrayLike | Fit,
    u: ArrayLike,
    *,
    loading: float | None = None,
    premium: float | None = None,
    rate: float | None = None,
    horizon: ArrayLike = np.inf,
    n: int = 200,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """The probability of ruin for Poisson arrivals of these claims, with its sampling uncertainty.

    A resample holds each claim a Poisson(1) number of times, so the rate of claims varies with it,
    as well as their law. No resample holds a claim above the largest seen, so under a heavy tail
    the interval from the amounts alone is too low. A warning then says so.

    Parameters
    ----------
    claims : array_like or Fit
        The amounts, for their empirical law, or a `Fit`, which is repeated on each resample.
    u : array_like
        The initial capital, finite and zero or more.
    loading : float, optional
        The safety loading, which applies to each resample's own mean. Give this or `premium`.
    premium : float, optional
        The premium per unit of time, which is the same for every resample.
    rate : float, optional
        The number of claims per unit of time. It is needed only with a `premium` or a finite
        `horizon`.
    horizon : array_like, default inf
        The time by which ruin counts, above zero. It broadcasts with `u`.
    n : int, default 200
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        The seed or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the resamples. The result is the same without them.

    Returns
    -------
    Bootstrap
        ψ(u, horizon) from the data, and from each resample.

    Raises
    ------
    ValueError
        If an amount is not finite and positive, if `u` or `horizon` is out of range, if `rate` is
        needed and missing, or unless exactly one of `loading` and `premium` is given.

    Warns
    -----
    AccuracyWarning
        If the value from the data may miss its promised accuracy.
    DataWarning
        If `claims` are amounts, and those not yet seen may well put the truth above the interval.

    See Also
    --------
    bootstrap_capital : The same for the capital.
    ruin_probability : The probability for a model that is taken as known.

    Notes
    -----
    The value has full accuracy. For speed, the resamples are drawn from data that are condensed
    into at most 200 bands where possible, and are solved to about three digits.

    The warning needs two things. The excesses over the median claim are more spread than
    exponential ones. And of twelve laws with plausible tails, drawn as in `capital_from_claims`,
    three put the result above the 95% interval, and over 10% above the value. A sample from a heavy
    tail may look light, so the lack of a warning proves nothing.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). *An Introduction to the Bootstrap*. Chapman & Hall/CRC.
    As cited in SciPy's documentation of ``scipy.stats.bootstrap``.

    Examples
    --------
    >>> amounts = rl.read_claims(rl.SAMPLE_FILE).amounts
    >>> found = rl.bootstrap_ruin(amounts, 10_000, loading=0.2, n=40, rng=1)
    >>> low, high = found.interval()
    >>> low < found.value < high
    True
    """
    check_resamples(n, executor)
    horizon = checked_horizon(horizon)
    build = model_builder(loading, premium, rate, horizon)
    u, horizon = broadcast(real_array("u", u, low=0, finite=True), horizon)
    sample = as_sample(claims)
    value = ruin_probability(build(claim_law(sample), 1), u, horizon=horizon)
    solve = partial(_coarse_probabilities, u, horizon)
    replicates = resampled(value, sample, build, solve, n, rng, executor)
    # The correction for bias may lift a probability above one.
    found = Bootstrap(value, read_only(np.minimum(replicates, 1)))
    _notice_unseen_claims(found, sample, build, partial(solve, rough=True), "probability of ruin")
    return found


def bootstrap_capital(
    claims: ArrayLike | Fit,
    probability: ArrayLike,
    *,
    loading: float | None = None,
    premium: float | None = None,
    rate: float | None = None,
    horizon: ArrayLike = np.inf,
    n: int = 200,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """The required capital for Poisson arrivals of these claims, with its sampling uncertainty.

    The claims are resampled as in `bootstrap_ruin`. No resample holds a claim above the largest
    seen, so under a heavy tail the interval from the amounts alone is too low, and a warning says
    so. `capital_from_claims` allows for the claims not yet seen.

    Parameters
    ----------
    claims : array_like or Fit
        The amounts, for their empirical law, or a `Fit`, which is repeated on each resample.
    probability : array_like
        The accepted probability of ruin, between 0 and 1.
    loading : float, optional
        The safety loading, which applies to each resample's own mean. Give this or `premium`.
    premium : float, optional
        The premium per unit of time, which is the same for every resample.
    rate : float, optional
        The number of claims per unit of time. It is needed only with a `premium` or a finite
        `horizon`.
    horizon : array_like, default inf
        The time by which ruin counts, above zero. It broadcasts with `probability`.
    n : int, default 200
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        The seed or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the resamples. The result is the same without them.

    Returns
    -------
    Bootstrap
        The capital from the data, and from each resample. It is infinite where none is enough, as
        when a fitted tail has no mean and the horizon is infinite.

    Raises
    ------
    ValueError
        If an amount is not finite and positive, if `probability` or `horizon` is out of range, if
        `rate` is needed and missing, or unless exactly one of `loading` and `premium` is given.

    Warns
    -----
    AccuracyWarning
        If the value from the data may miss its promised accuracy.
    DataWarning
        If `claims` are amounts, and those not yet seen may well put the truth above the interval.

    See Also
    --------
    capital_from_claims : An interval that allows for larger claims than those seen.
    bootstrap_ruin : The same for the probability of ruin.
    required_capital : The capital for a model that is taken as known.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). *An Introduction to the Bootstrap*. Chapman & Hall/CRC.
    As cited in SciPy's documentation of ``scipy.stats.bootstrap``.

    Examples
    --------
    >>> fit = rl.fit_claims(rl.read_claims(rl.SAMPLE_FILE).amounts, "lognormal")
    >>> found = rl.bootstrap_capital(fit, 0.005, loading=0.2, n=40, rng=1)
    >>> low, high = found.interval()
    >>> low < found.value < high
    True
    """
    check_resamples(n, executor)
    horizon = checked_horizon(horizon)
    build = model_builder(loading, premium, rate, horizon)
    sample = as_sample(claims)
    found = resampled_capital(sample, build, probability, horizon, n, rng, executor)
    solve = partial(_coarse_capitals, probability, horizon, found.value, rough=True)
    _notice_unseen_claims(found, sample, build, solve, "capital")
    return found


def resampled_capital(
    sample: ClaimSample,
    build: ModelBuilder,
    probability: ArrayLike,
    horizon: Array,
    n: int,
    rng: Seed,
    executor: Executor | None = None,
) -> Bootstrap:
    """The work of `bootstrap_capital`, for any way of building the model."""
    value = required_capital(build(claim_law(sample), 1), probability, horizon=horizon)
    solve = partial(_coarse_capitals, probability, horizon, value)
    return Bootstrap(value, read_only(resampled(value, sample, build, solve, n, rng, executor)))


def bootstrap_gerber_shiu(
    claims: ArrayLike | Fit,
    u: ArrayLike,
    *,
    penalty: Penalty | None = None,
    discount: ArrayLike = 0,
    breaks: ArrayLike = (),
    horizon: ArrayLike = np.inf,
    loading: float | None = None,
    premium: float | None = None,
    rate: float | None = None,
    n: int = 200,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """A Gerber–Shiu function for Poisson arrivals of these claims, with its sampling uncertainty.

    With x the surplus just before the time of ruin τ, and y the deficit, the function is

        φ(u) = E[exp(−δτ)·w(x, y); τ < ∞ | U(0) = u].

    The value is the plug-in estimator: `gerber_shiu` with the claims' empirical or fitted law in
    place of the true one. The claims are resampled as in `bootstrap_ruin`. A penalty that grows
    with the deficit leans on the largest claims, and is estimated worse than a bounded one.

    Parameters
    ----------
    claims : array_like or Fit
        The amounts, for their empirical law, or a `Fit`, which is repeated on each resample.
    u : array_like
        The initial capital, finite and zero or more.
    penalty : callable, optional
        The function w(x, y) of two arrays, which is 1 by default. To reach another process through
        `executor`, it must be defined at the top level of a module.
    discount : array_like, default 0
        The force of interest δ, zero or more. It broadcasts with `u`.
    breaks : array_like, default ()
        Amounts at which the penalty jumps, as in `gerber_shiu`.
    horizon : array_like, default inf
        The time by which ruin counts. It broadcasts with `u`. A finite one is much slower.
    loading : float, optional
        The safety loading, which applies to each resample's own mean. Give this or `premium`.
    premium : float, optional
        The premium per unit of time, which is the same for every resample.
    rate : float, optional
        The number of claims per unit of time. It is needed only with a `premium`, a `discount` or
        a `horizon`.
    n : int, default 200
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        The seed or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the resamples. The result is the same without them.

    Returns
    -------
    Bootstrap
        φ(u) from the data, and from each resample.

    Raises
    ------
    ValueError
        If an amount is not finite and positive, if `u` or `discount` is out of range, if `rate` is
        needed and missing, or unless exactly one of `loading` and `premium` is given.
    TypeError
        If `penalty` is not a function of two arrays.

    Warns
    -----
    AccuracyWarning
        If the value from the data may miss its promised accuracy.
    DataWarning
        If `claims` are amounts, and those not yet seen may well put the truth above the interval.

    See Also
    --------
    gerber_shiu : The function for a model that is taken as known.
    bootstrap_ruin : The case with no penalty and no discount.

    Examples
    --------
    >>> amounts = rl.read_claims(rl.SAMPLE_FILE).amounts
    >>> found = rl.bootstrap_gerber_shiu(
    ...     amounts, 10_000, discount=0.05, loading=0.2, rate=80, n=20, rng=1
    ... )
    >>> low, high = found.interval(0.9)
    >>> low < found.value < high
    True
    """
    check_resamples(n, executor)
    if rate is None and checked_discount(discount).any():
        raise ValueError("A discount needs rate=, the claims per unit of time.")
    horizon = real_array("horizon", horizon, low=0)
    build = model_builder(loading, premium, rate, horizon)
    sample = as_sample(claims)
    model = build(claim_law(sample), 1)
    value = gerber_shiu(
        model, u, penalty=penalty, discount=discount, breaks=breaks, horizon=horizon
    )
    solve = partial(_penalties, u, penalty, discount, breaks, horizon)
    found = Bootstrap(value, read_only(resampled(value, sample, build, solve, n, rng, executor)))
    _notice_unseen_claims(found, sample, build, solve, "Gerber–Shiu function")
    return found


def _notice_unseen_claims(
    found: Bootstrap, sample: ClaimSample, build: ModelBuilder, solve: CoarseSolve, what: str
) -> None:
    """Warn if the claims beyond the largest seen may well put the truth outside the interval."""
    if isinstance(sample, Fit) or not _looks_heavy(*sample):
        return
    amounts, counts = sample
    # A penalty may be negative, and it is its size that is understated.
    reach = np.maximum(
        abs(np.array(found.interval())).max(axis=0), NOTABLE_RATIO * np.abs(found.value)
    )
    # A pile at the largest amount is taken for a policy limit. The seed leaves the user's alone.
    limit = amounts[-1] if piles(counts)[-1] else np.inf
    rng = np.random.default_rng(0)
    beyond = np.zeros(reach.shape)
    for plausible in plausible_laws(amounts, counts, limit, TRIAL_LAWS, rng):
        law, rate_factor = plausible.draw(np.empty(0), rng)
        # The user's penalty need not be defined for deficits that the data cannot give.
        with suppress(ValueError), np.errstate(all="ignore"):
            beyond += (np.inf if law is None else abs(solve(build(law, rate_factor)))) > reach
    if (beyond >= TRIAL_LAWS / 4).any():
        remedy = "use capital_from_claims" if what == "capital" else "pass a fit from fit_tail"
        notify(
            f"The empirical law is likely to understate the {what}, even at the top of its "
            f"interval, because it has no claim above the largest seen ({amounts[-1]:.6g}). To "
            f"allow for larger ones, {remedy}."
        )


def _looks_heavy(amounts: Array, counts: Array) -> bool:
    """Whether the excesses over the median are clearly more spread than exponential ones."""
    median = amounts[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    above = amounts > median
    excesses, weights = (amounts[above] - median) / amounts[-1], counts[above]
    # This is variance > (HEAVY_VARIATION·mean)², written with no division by an empty sum.
    squares = weights.sum() * (weights @ excesses**2)
    return bool(squares > (1 + HEAVY_VARIATION**2) * (weights @ excesses) ** 2)


def _penalties(
    u: ArrayLike,
    penalty: Penalty | None,
    discount: ArrayLike,
    breaks: ArrayLike,
    horizon: Array,
    model: RiskModel,
) -> Array:
    if model.premium == np.inf:  # A resample's fit may have no mean, and then no premium is enough.
        return np.full(np.broadcast(u, discount, horizon).shape, np.inf)
    return solve_gerber_shiu(model, u, penalty, discount, breaks, horizon)[0]


def _coarse_probabilities(u: Array, horizon: Array, model: RiskModel, rough: bool = False) -> Array:
    """ψ for capitals and horizons of the same shape, with one solve for each distinct horizon."""
    values = np.empty(u.shape)
    for time in np.unique(horizon).tolist():
        at = horizon == time
        values[at] = coarse_probability(model, u[at], time, rough=rough)
    return values


def _coarse_capitals(
    probability: ArrayLike, horizon: Array, guesses: Values, model: RiskModel, rough: bool = False
) -> Array:
    """The capital for each probability and horizon, searched for from that of the data."""

    def solve(target: float, time: float, guess: float) -> float:
        # A guess of zero leaves the choice to the solver.
        return coarse_capital(model, target, time, guess if guess < np.inf else 0, rough=rough)

    cases = np.broadcast(probability, horizon, guesses)
    return np.reshape([solve(*map(float, case)) for case in cases], cases.shape)


def _abridged(values: Values, digits: int) -> str:
    """A number, or the first and last few of an array, on one line."""
    text = np.array2string(
        np.asarray(values, dtype=float),
        separator=", ",
        threshold=6,
        edgeitems=2,
        formatter={"float_kind": lambda value: f"{value:.{digits}g}"},
    )
    return " ".join(text.split())
