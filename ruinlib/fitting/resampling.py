"""The Poisson bootstrap: each claim enters a resample a Poisson(1) number of times."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.engine.replicates import replicates
from ..laws.empirical import Empirical
from ..laws.law import Law
from ..models.compound import CompoundPoisson
from ..models.risk_model import RiskModel
from ..numerics.arrays import Array, Seed, Values
from ..numerics.checks import positive_number, real_array
from .estimation import estimate
from .fit import Fit
from .likelihood import condensed
from .sizes_and_counts import observations

# Distinct amounts, and how often each occurs. The body of a `Fit` may add how often it is censored.
Tally = tuple[Array, ...]
# The claims to resample: a fit, which holds its data, or the amounts for an empirical law.
ClaimSample = Fit | Tally
# It takes a claim law and a factor on the rate of claims.
ModelBuilder = Callable[[Law, float], RiskModel]
# It gives the quantity that is bootstrapped, to about three digits.
CoarseSolve = Callable[[RiskModel], Array]

# A larger relative gap between a value and its coarse version is not a bias that the replicates
# share, as when the value is zero or infinite. It is left uncorrected.
LARGEST_BIAS = 0.1


def as_sample(claims: ArrayLike | Fit) -> ClaimSample:
    """A fit as it is, and amounts as a tally."""
    if isinstance(claims, Fit):
        return claims
    amounts, counts = np.unique(observations("claims", claims), return_counts=True)
    return amounts, counts


def claim_law(sample: ClaimSample) -> Law:
    """The fitted or the empirical law."""
    return sample.law if isinstance(sample, Fit) else Empirical(sample[0], sample[1])


def checked_horizon(horizon: ArrayLike) -> Array:
    """The argument `horizon` as an array of times above zero."""
    times = real_array("horizon", horizon)
    if (times <= 0).any():
        raise ValueError(f"horizon must be above zero, not {times.min():g}.")
    return times


def model_builder(
    loading: float | None, premium: float | None, rate: float | None, horizon: Array
) -> ModelBuilder:
    """The function that puts a claim law into a model with Poisson arrivals."""
    if rate is None and (premium is not None or (horizon < np.inf).any()):
        raise ValueError("A horizon or a premium needs rate=, the claims per unit of time.")
    # With a loading, the probability of ultimate ruin is the same at any rate.
    return partial(_model, loading, premium, 1 if rate is None else positive_number("rate", rate))


def _model(
    loading: float | None, premium: float | None, rate: float, law: Law, rate_factor: float
) -> RiskModel:
    return RiskModel(CompoundPoisson(rate * rate_factor, law), loading=loading, premium=premium)


def resampled(
    value: Values,
    sample: ClaimSample,
    build: ModelBuilder,
    solve: CoarseSolve,
    n: int,
    rng: Seed,
    executor: Executor | None,
) -> Array:
    """`n` replicates of `value`, along a first axis.

    They come from condensed data and a coarse solve, which bias them all alike. So they are scaled
    by the ratio of `value` to what the same shortcuts give without resampling.
    """
    condensed_sample = _reweighted(sample, lambda weights: weights)
    drawn = replicates(partial(_replicate, condensed_sample, build, solve), n, rng, executor)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = value / solve(build(claim_law(condensed_sample), 1))
    return drawn * np.where(abs(ratio - 1) < LARGEST_BIAS, ratio, 1)


def _replicate(
    sample: ClaimSample, build: ModelBuilder, solve: CoarseSolve, rng: np.random.Generator
) -> Array:
    """The quantity for one resample, whose rate of claims is in proportion to their number."""
    while True:
        # A tiny resample may be empty, or have no fit by moments. It is then drawn again.
        with suppress(ValueError):
            # The copies of w equal claims, Poisson(1) for each, are Poisson(w) in all.
            resample = _reweighted(sample, rng.poisson)
            law = claim_law(resample)
            break
    return solve(build(law, _claim_count(resample) / _claim_count(sample)))


def _claim_count(sample: ClaimSample) -> float:
    if isinstance(sample, Fit):
        return sample.n + (_claim_count(sample.body) if sample.body else 0)
    return float(sample[1].sum())


def _reweighted(sample: ClaimSample, new_weights: Callable[[Array], Array]) -> ClaimSample:
    """The sample, condensed and with `new_weights(weights)`. A fit is estimated again."""

    def reweighted_tally(tally: Tally) -> Tally:
        amounts, counts, *censored = tally
        if censored:
            new_censored = new_weights(censored[0])
            return amounts, new_weights(counts - censored[0]) + new_censored, new_censored
        amounts, weights = condensed(amounts, counts)
        return amounts, new_weights(weights)

    if not isinstance(sample, Fit):
        return reweighted_tally(sample)
    body = reweighted_tally(sample.body) if sample.body else None
    data = sample.likelihood.condensed()
    data = replace(data, weights=new_weights(data.weights))
    if not data.weights[data.exact | data.is_grouped].any():
        raise ValueError("Nothing is left to fit.")
    if np.unique(data.low[data.weights > 0]).size < min(sample.estimates.size, 2):
        raise ValueError("One value cannot give two parameters.")
    estimates, covariance = estimate(data, sample.method, sample.estimates)
    return Fit(data, estimates, covariance, sample.method, body)
