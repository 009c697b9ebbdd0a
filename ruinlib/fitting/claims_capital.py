"""The capital that a list of claims calls for, allowing for the claims not yet seen."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.engine.replicates import check_resamples
from ..estimators.engine.runner import Runner
from ..exact.required_capital import coarse_capital
from ..laws.empirical import Empirical
from ..numerics.arrays import Array, Seed, read_only, unwrap
from ..numerics.checks import broadcast, is_infinity, positive_number, real_array, real_number
from ..numerics.limits import check_memory
from ..numerics.notices import notify
from ..numerics.threads import single_threaded
from .bootstrap import Bootstrap
from .plausible_laws import PlausibleLaw, plausible_laws
from .resampling import ModelBuilder, checked_horizon, model_builder
from .sizes_and_counts import observations
from .ties import piles

# The default numbers of laws. Each takes about four times as long to solve with a horizon.
LAWS_FOR_EVER = 200
LAWS_WITH_HORIZON = 80
# No premium at all would call for a far slower solver, and change the capital by under 0.1%.
LEAST_LOADING = -0.999
# Fewer claims than this say little about a law, or about a tail.
FEW_CLAIMS = 30


def capital_from_claims(
    claims: ArrayLike,
    probability: ArrayLike,
    *,
    loading: float,
    rate: float | None = None,
    horizon: ArrayLike = np.inf,
    limit: float | None = None,
    n: int | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """The required capital for Poisson arrivals of such claims, allowing for those not yet seen.

    The capital depends most on claims larger than any in the data. So this function draws `n`
    claim laws that could have given the data, and solves ψ(u, horizon) = `probability` for each.
    A law has the claims' own distribution up to a threshold, and a tail above it. The threshold,
    the family of the tail and its parameters are all uncertain, and all vary between the laws.

    Parameters
    ----------
    claims : array_like
        The amounts, each finite and above zero.
    probability : array_like
        The accepted probability of ruin, between 0 and 1.
    loading : float
        The safety loading, which applies to each law's own mean.
    rate : float, optional
        The number of claims per unit of time. It is needed only with a finite `horizon`, and is
        taken to be estimated from these claims, so it varies between the laws too.
    horizon : array_like, default inf
        The time by which ruin counts, above zero. It broadcasts with `probability`.
    limit : float, optional
        The most that is paid on one claim. Larger claims, seen or not, count as this amount.
    n : int, optional
        The number of laws: by default 200, or 80 with a finite horizon.
    rng : int or numpy.random.Generator, optional
        The seed or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the laws. The result is the same without them.

    Returns
    -------
    Bootstrap
        Its ``replicates`` are the capitals of the laws, and its ``value`` is their median. A law
        with no mean has an infinite capital, since no premium covers it. So the upper end of
        ``interval(level)`` is infinite where the claims cannot bound the capital.

    Raises
    ------
    ValueError
        If an amount or `limit` is not above zero, if `probability` or `horizon` is out of range,
        or if `rate` is needed and missing.

    Warns
    -----
    DataWarning
        If there are under 30 claims, or if claims pile up at their largest amount and that is not
        the `limit`.

    See Also
    --------
    bootstrap_capital : The capital under the empirical law or one fit, with its sampling error.
    required_capital : The capital for a model that is taken as known.

    Notes
    -----
    Of m claims, the tail holds the largest m^(3/4), m^(5/8), m^(1/2) or m^(3/8). It is generalised
    Pareto, Benini (close to lognormal), Weibull or tapered Pareto (close to gamma), and is drawn
    from the Bayesian posterior over these families and their parameters. The claims below the
    threshold get the random weights of the Bayesian bootstrap.

    The chapter "How much can the claims tell us?" derives the method, and shows how often its
    interval holds the true capital. No method can allow for a kind of claim that has left no trace
    in the data. Each capital is solved to about 1%.

    Examples
    --------
    >>> amounts = rl.read_claims(rl.SAMPLE_FILE).amounts
    >>> found = rl.capital_from_claims(amounts, 0.005, loading=0.2, limit=100_000, n=40, rng=1)
    >>> low, high = found.interval()
    >>> low < found.value < high < np.inf
    True
    """
    amounts, counts = np.unique(observations("claims", claims), return_counts=True)
    target, horizon = broadcast(
        real_array("probability", probability, low=0, high=1), checked_horizon(horizon)
    )
    cap = (
        np.inf if limit is None or is_infinity("limit", limit) else positive_number("limit", limit)
    )
    loading = max(real_number("loading", loading, low=-1), LEAST_LOADING)
    build = model_builder(loading, None, rate, horizon)
    if n is None:
        n = LAWS_WITH_HORIZON if (horizon < np.inf).any() else LAWS_FOR_EVER
    check_resamples(n, executor)
    check_memory(n, "laws", "lower n", floats_each=20 + 2 * target.size)
    runner = Runner(n, rng, executor)
    _notice_doubts(amounts, counts, cap)
    # In units of the largest claim, a tail can be followed far without overflow.
    unit = min(float(amounts[-1]), cap)
    laws = plausible_laws(
        amounts / unit, counts, cap / unit, runner.n, np.random.default_rng(runner.entropy)
    )
    solve = partial(_capitals, build, target, horizon, horizon * float(rate or 1))
    with single_threaded(), np.errstate(over="ignore"):
        capitals = unit * runner.map(solve, laws)
    return Bootstrap(unwrap(np.median(capitals, axis=0)), read_only(capitals))


def _notice_doubts(amounts: Array, counts: Array, limit: float) -> None:
    if counts.sum() < FEW_CLAIMS:
        notify(f"With under {FEW_CLAIMS} claims, even the interval understates the uncertainty.")
    if piles(counts)[-1] and amounts[-1] < limit:
        notify(
            f"{counts[-1]} claims are exactly {amounts[-1]:.10g}, and none is larger. If that is a "
            "policy limit, give it as limit=."
        )


def _capitals(
    build: ModelBuilder,
    probability: Array,
    horizon: Array,
    claims_expected: Array,
    laws: Sequence[PlausibleLaw],
    rng: np.random.Generator,
) -> Array:
    """The capitals under each of the laws, along a first axis."""
    capitals = np.tile(np.where(probability < 1, np.inf, 0), (len(laws), *[1] * probability.ndim))
    for row, plausible in enumerate(laws):
        # Under a heavy tail, the capital is close to the claim that has this probability.
        law, rate_factor = plausible.draw(np.ravel(probability / claims_expected), rng)
        if law is None:
            continue
        model = build(law, rate_factor)
        for at in np.ndindex(probability.shape):
            target, time = float(probability[at]), float(horizon[at])
            guess = _guess(law, model.loading, target, float(claims_expected[at]))
            capitals[row, *at] = coarse_capital(model, target, time, guess, rough=True)
    return capitals


def _guess(law: Empirical, loading: float, probability: float, claims_expected: float) -> float:
    """The capital for one large claim or for many smaller ones, or zero to leave it to the solver.

    It is usually within 20% of the answer, which then takes a single solve.
    """
    margin = loading * law.mean()
    if not 0 < probability < 1 or (margin <= 0 and claims_expected == np.inf):
        return 0.0
    x = law.values
    # Far out, ψ(u) is about E[(X − u)⁺]/margin, and ψ(u, T) is about λT·P(X > u).
    for_ever = law._stop_loss(x) <= probability * margin
    one_claim = x[np.argmax(for_ever | (law._sf(x) <= probability / claims_expected))]
    # The smaller claims add up like a Brownian motion, as in `LevySolver.rough_capital`.
    spread = -np.log(probability) * np.minimum(x, one_claim) ** 2 @ law.weights
    many_claims = min(
        spread / (2 * margin) if margin > 0 else np.inf, np.sqrt(spread * claims_expected)
    )
    shortfall = -margin * claims_expected if margin < 0 else 0
    return float(1.1 * max(one_claim, many_claims) + shortfall)
