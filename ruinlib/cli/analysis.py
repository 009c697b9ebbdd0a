"""From a claims file to the figures of the report."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..exact.required_capital import coarse_capital, required_capital
from ..fitting.bootstrap import bootstrap_capital
from ..fitting.claim_rates import arrival_rate
from ..fitting.distances import statistic
from ..fitting.families import SIZES
from ..fitting.fit import Fit
from ..fitting.sizes_and_counts import LEAST_TAIL_CLAIMS, fit_claims, fit_tail
from ..io.reader import Claims
from ..laws.empirical import Empirical
from ..laws.law import Law
from ..models.compound import CompoundPoisson
from ..models.risk_model import RiskModel
from ..numerics.arrays import Array
from ..numerics.notices import DataWarning, notify
from .listing import read_listing

# The confidence level of the bootstrap interval.
CONFIDENCE = 0.95
# The seed is fixed, so that the same file gives the same report.
SEED = 0
# The default sizes of the bootstrap. A resample is slow with a horizon, or with a law to refit.
QUICK_RESAMPLES = 300
SLOW_RESAMPLES = 100
# A loading this large is probably a percentage with no % sign.
SUSPECT_LOADING = 5
# Fewer claims than this say little about a law, or about a tail.
FEW_CLAIMS = 30
# By default a tail is fitted to the largest tenth of the claims, but for speed to at most these.
MOST_TAIL_CLAIMS = 10_000
# A law is shown for comparison only if it has this many claims for each parameter.
CLAIMS_PER_PARAMETER = 4
# The two laws with the least AIC are shown, and the third if its AIC is within this of the least.
AIC_MARGIN = 10


@dataclass(frozen=True)
class Candidate:
    """One claim law, and the capital that it calls for."""

    name: str
    law: Law
    fit: Fit | None
    capital: float

    @property
    def threshold(self) -> float | None:
        """The amount above which the law was fitted, if not to all claims."""
        return float(self.fit.likelihood.truncation) if self.fit and self.fit.body else None

    def summary(self) -> dict[str, Any]:
        """The law as plain data."""
        facts: dict[str, Any] = {"law": self.name, "mean": self.law.mean(), "capital": self.capital}
        if fit := self.fit:
            facts |= {
                "threshold": self.threshold,
                "fitted_claims": fit.n,
                "parameters": fit.parameters,
                "stderr": fit.stderr,
                "aic": fit.aic,
                "bic": fit.bic,
                "ks_distance": statistic("kolmogorov-smirnov", fit.likelihood, fit.estimates),
            }
        return facts


@dataclass(frozen=True)
class Report:
    """Everything that the text, the JSON and the page show. The chosen law comes first."""

    options: Namespace
    claims: Claims
    years: float | None
    candidates: list[Candidate]
    interval: tuple[float, float]

    @property
    def rate(self) -> float | None:
        """Claims a year, if that is known."""
        return len(self.claims) / self.years if self.years else None

    def model(self, law: Law) -> RiskModel:
        """The risk model with this claim law."""
        return _model(self.options, self.rate, law)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The report as JSON can hold it: an infinite or unknown number is null."""
        claims = self.claims
        options = self.options
        dates = np.empty(0) if claims.dates is None else claims.dates[~np.isnat(claims.dates)]
        facts = {
            "claims": len(claims),
            "total": math.fsum(claims.amounts),
            "mean": math.fsum(claims.amounts) / len(claims),
            "smallest": float(claims.amounts.min()),
            "largest": float(claims.amounts.max()),
            "first_date": str(np.min(dates)) if len(dates) else None,
            "last_date": str(np.max(dates)) if len(dates) else None,
            "years": self.years,
            "rate": self.rate,
            "loading": options.loading,
            "probability": options.probability,
            "horizon": options.horizon,
            "law": self.candidates[0].name,
            "capital": self.candidates[0].capital,
            "interval": list(self.interval),
            "level": CONFIDENCE,
            "laws": [candidate.summary() for candidate in self.candidates],
            "sheet": claims.sheet,
            "amount_column": claims.amount_column,
            "date_column": claims.date_column,
        }
        return _with_nulls(facts)


def _with_nulls(value: Any) -> Any:
    """The same nested data, with None for each number that is not finite."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _model(options: Namespace, rate: float | None, law: Law) -> RiskModel:
    # The rate is unknown only for ultimate ruin, whose probability does not depend on it.
    return RiskModel(CompoundPoisson(rate or 1, law), loading=options.loading)


def analyse(options: Namespace) -> Report:
    """Read, fit and solve. Whatever deserves a look is raised as a warning."""
    ultimate = options.horizon == math.inf
    if options.loading <= 0 and ultimate:
        raise ValueError(
            "Ruin is certain in the long run: give a --loading above 0, or a --horizon."
        )
    if options.loading >= SUSPECT_LOADING:
        notify(f"The loading is {options.loading:.0%}: for 20%, give --loading 0.2.")
    claims = read_listing(options)
    amounts = claims.amounts
    years = options.years
    if claims.dates is not None and not np.isnat(claims.dates).all():
        years = arrival_rate(claims.dates, years=years).years
    if years is None and not ultimate:
        raise ValueError("--horizon needs the rate of claims: give --years, or a --date column.")
    if amounts.size < FEW_CLAIMS:
        notify(f"With under {FEW_CLAIMS} claims, even the interval understates the uncertainty.")
    rate = amounts.size / years if years else None
    fits = _fits(amounts, options)
    # Here and below, None in place of a fit stands for the empirical law.
    chosen = None if options.law == "empirical" else fits[0]
    if chosen and chosen.law.mean() == math.inf:
        raise ValueError(
            f"The fitted {chosen.family} law has no mean, so no premium covers it: try another "
            "--law or --threshold."
        )
    found = bootstrap_capital(
        chosen or amounts,
        options.probability,
        loading=options.loading,
        rate=rate,
        horizon=options.horizon,
        n=options.resamples or (QUICK_RESAMPLES if ultimate and not chosen else SLOW_RESAMPLES),
        rng=SEED,
    )
    chosen_capital = float(found.value)
    rivals = [fit for fit in [None, *fits] if fit is not chosen]
    candidates = []
    for fit in [chosen, *rivals]:
        law = fit.law if fit else Empirical(amounts)
        model = _model(options, rate, law)
        capital = (
            chosen_capital if fit is chosen else _rival_capital(model, options, chosen_capital)
        )
        candidates.append(Candidate(fit.family if fit else "empirical", law, fit, capital))
    low, high = found.interval(CONFIDENCE)
    return Report(options, claims, years, candidates, (float(low), float(high)))


def _rival_capital(model: RiskModel, options: Namespace, guess: float) -> float:
    """The capital under a law that is shown only for comparison."""
    if options.horizon == math.inf or model.premium == math.inf:
        return float(required_capital(model, options.probability))
    # With a horizon, more digits than a comparison needs would take seconds for each law.
    return float(f"{coarse_capital(model, options.probability, options.horizon, guess):.3g}")


def _fits(amounts: Array, options: Namespace) -> list[Fit]:
    """The law that was asked for, those with the least AIC, and a generalised Pareto tail."""
    threshold = options.threshold
    size = amounts.size
    if threshold is not None and np.unique(amounts[amounts > threshold]).size < LEAST_TAIL_CLAIMS:
        raise ValueError(f"Under three different claims exceed {threshold:g}: lower --threshold.")
    if threshold is None and size >= FEW_CLAIMS and _looks_truncated(amounts):
        notify(
            f"The claims start abruptly at {amounts.min():.10g}: if smaller ones were not "
            "recorded, give that amount as --threshold to improve the fitted laws."
        )
    tail_size = min(max(size // 10, FEW_CLAIMS), size // 2, MOST_TAIL_CLAIMS)
    tail_start = np.sort(amounts)[-tail_size - 1] if threshold is None else threshold

    def fitted(family: str) -> Fit:
        if threshold is None and family != "gpd":
            return fit_claims(amounts, family)
        return fit_tail(amounts, tail_start, family)

    asked = [fitted(options.law)] if options.law != "empirical" else []
    skipped = {options.law}
    if threshold is not None:
        skipped.add("lomax")  # Above a threshold, a Lomax law is a generalised Pareto one.
    others = []
    for family in SIZES:
        if family in skipped:
            continue
        # A law that nobody asked for is dropped in silence if it cannot be fitted well.
        with suppress(ValueError), warnings.catch_warnings(action="ignore", category=DataWarning):
            fit = fitted(family)
            if fit.covariance is not None and fit.n >= CLAIMS_PER_PARAMETER * fit.estimates.size:
                others.append(fit)
    ranked = sorted((fit for fit in others if fit.family != "gpd"), key=lambda fit: fit.aic)
    close_third = [fit for fit in ranked[2:3] if fit.aic < ranked[0].aic + AIC_MARGIN]
    pareto_tail = [fit for fit in others if fit.family == "gpd"]
    return asked + ranked[:2] + close_third + pareto_tail


def _looks_truncated(amounts: Array) -> bool:
    """Whether the claims are densest at their very start, though that is far from zero."""
    least, first_decile, median = np.quantile(amounts, [0, 0.1, 0.5])
    # Both ratios are rules of thumb. A flat density would put the decile a fifth of the way from
    # the least claim to the median, and one that rises from zero would put it further.
    far_from_zero = least > median / 5
    dense_at_start = first_decile - least < (median - least) / 4
    return bool(far_from_zero and dense_at_start)
