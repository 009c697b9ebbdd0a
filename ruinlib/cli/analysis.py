"""From a claims file to the figures of the report."""

from __future__ import annotations

import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..exact.required_capital import coarse_capital, required_capital
from ..fitting.bootstrap import Bootstrap, resampled_capital
from ..fitting.claim_rates import arrival_rate
from ..fitting.claims_capital import FEW_CLAIMS, capital_from_claims
from ..fitting.distances import statistic
from ..fitting.families import SIZES
from ..fitting.fit import Fit
from ..fitting.resampling import as_sample
from ..fitting.sizes_and_counts import LEAST_TAIL_CLAIMS, fit_claims, fit_tail
from ..io.reader import Claims
from ..laws.derived import layer
from ..laws.empirical import Empirical
from ..laws.law import Law
from ..models.compound import CompoundPoisson
from ..models.risk_model import RiskModel
from ..numerics.arrays import Array
from ..numerics.notices import DataWarning, notify
from .listing import read_listing

# The confidence level of the intervals.
CONFIDENCE = 0.95
# The seed is fixed, so that the same file gives the same report.
SEED = 0
# The default sizes of the bootstrap. A resample is slow with a horizon, or with a law to refit.
QUICK_RESAMPLES = 300
SLOW_RESAMPLES = 100
# A longer list also takes the smaller number, since reading and fitting it are slow.
LONG_LIST = 10_000
# A loading this large is probably a percentage with no % sign.
SUSPECT_LOADING = 5
# A capital over this many times the total of the claims is not printed in full.
ENORMOUS_RATIO = 1000
# `analyse` announces this many stages.
ANALYSIS_STAGES = 6
# By default a tail is fitted to the largest tenth of the claims, but for speed to at most these.
MOST_TAIL_CLAIMS = 10_000
# A law is shown for comparison only if it has this many claims for each parameter.
CLAIMS_PER_PARAMETER = 4
# The two laws with the least AIC are shown, and the third if its AIC is within this of the least.
AIC_MARGIN = 10


class Answer(NamedTuple):
    """A capital, and the ends of its interval."""

    capital: float
    low: float
    high: float

    @classmethod
    def of(cls, found: Bootstrap) -> Answer:
        """The value and the interval of the library's result."""
        return cls(float(found.value), *map(float, found.interval(CONFIDENCE)))


@dataclass(frozen=True)
class Candidate:
    """One law of what is paid on a claim, and the capital that it calls for."""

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
    """Everything that the text, the JSON and the page show."""

    options: Namespace
    claims: Claims
    years: float | None
    from_claims: Answer  # which allows for the claims not yet seen
    one_year: Answer | None  # the same within a year, if the rate of claims is known
    under_law: Answer  # under the chosen law alone
    candidates: list[Candidate]  # the chosen law first

    @property
    def rate(self) -> float | None:
        """Claims a year, if that is known."""
        return len(self.claims) / self.years if self.years else None

    @cached_property
    def enormous(self) -> float:
        """The power of ten above which a capital has no practical meaning."""
        money = max(math.fsum(self.claims.amounts), self.options.limit or 0)
        return 10.0 ** min(math.ceil(math.log10(ENORMOUS_RATIO * money)), sys.float_info.max_10_exp)

    def model(self, candidate: Candidate) -> RiskModel:
        """The risk model with this candidate's law."""
        return _model(
            self.options, self.rate, candidate.fit.law if candidate.fit else candidate.law
        )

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
            "limit": options.limit,
            "claims_at_limit": int(np.sum(claims.amounts >= (options.limit or np.inf))),
            "capital_from_claims": self.from_claims.capital,
            "interval_from_claims": list(self.from_claims[1:]),
            "one_year_capital": self.one_year.capital if self.one_year else None,
            "one_year_interval": list(self.one_year[1:]) if self.one_year else None,
            "law": self.candidates[0].name,
            "capital": self.under_law.capital,
            "interval": list(self.under_law[1:]),
            "level": CONFIDENCE,
            "laws": [candidate.summary() for candidate in self.candidates],
            "sheet": claims.sheet,
            "sheets": list(claims.sheets),
            "amount_column": claims.amount_column,
            "date_column": claims.date_column,
            "claim_id_column": claims.claim_id_column,
            "since": None if options.since is None else str(options.since),
            "until": None if options.until is None else str(options.until),
        }
        return _with_nulls(facts)


def _with_nulls(value: Any) -> Any:
    """The same nested data, with None for each number that is not finite."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _capped(options: Namespace, law: Law) -> Law:
    """The law of what is paid on a claim."""
    return law if options.limit is None else layer(law, limit=options.limit)


def _model(options: Namespace, rate: float | None, law: Law, rate_factor: float = 1) -> RiskModel:
    # The rate is unknown only for ultimate ruin, whose probability does not depend on it.
    losses = CompoundPoisson((rate or 1) * rate_factor, _capped(options, law))
    return RiskModel(losses, loading=options.loading)


def analyse(options: Namespace, announce: Callable[[str], None]) -> Report:
    """Read, fit and solve. Whatever deserves a look is raised as a warning.

    `announce` is called with the name of each stage, as it starts.
    """
    ultimate = options.horizon == math.inf
    if options.loading <= 0 and ultimate:
        raise ValueError(
            "Ruin is certain in the long run: give a --loading above 0, or a --horizon."
        )
    if options.loading >= SUSPECT_LOADING:
        notify(f"The loading is {options.loading:.0%}: for 20%, give --loading 0.2.")
    announce("Reading the file")
    claims = read_listing(options)
    amounts = claims.amounts
    years = options.years
    if claims.dates is not None and not np.isnat(claims.dates).all():
        years = arrival_rate(claims.dates, years=years).years
    if years is None and not ultimate:
        raise ValueError("--horizon needs the rate of claims: give --years, or a --date column.")
    rate = amounts.size / years if years else None

    announce("Fitting claim laws")
    fits = _fits(amounts, options)
    # Here and below, None in place of a fit stands for the empirical law.
    chosen = None if options.law == "empirical" else fits[0]
    if chosen and _capped(options, chosen.law).mean() == math.inf:
        raise ValueError(
            f"The fitted {chosen.family} law has no mean, so no premium covers it: give a --limit, "
            "or try another --law or --threshold."
        )

    announce("Allowing for larger claims")
    from_claims = _from_claims(amounts, options, rate, options.horizon)
    announce("Finding the one-year capital")
    one_year = from_claims if options.horizon == 1 else None
    if rate and not one_year:
        one_year = _from_claims(amounts, options, rate, 1)
        if options.horizon > 1:
            # Where the two nearly agree, random noise must not make the shorter horizon dearer.
            one_year = Answer(*map(min, one_year, from_claims))

    announce("Resampling the claims")
    is_quick = ultimate and not chosen and amounts.size <= LONG_LIST
    resamples = options.resamples or (QUICK_RESAMPLES if is_quick else SLOW_RESAMPLES)
    paid = np.minimum(amounts, options.limit or np.inf)
    build = partial(_model, options, rate)
    found = resampled_capital(
        as_sample(chosen or paid),
        build,
        options.probability,
        np.array(options.horizon),
        resamples,
        SEED,
    )
    announce("Comparing the laws")
    candidates = []
    for fit in [chosen, *(fit for fit in [None, *fits] if fit is not chosen)]:
        law = fit.law if fit else Empirical(amounts)
        capital = float(found.value)
        if fit is not chosen:
            capital = _rival_capital(build(law), options, capital)
        name = fit.family if fit else "empirical"
        candidates.append(Candidate(name, _capped(options, law), fit, capital))
    report = Report(options, claims, years, from_claims, one_year, Answer.of(found), candidates)
    _notice_enormous(report)
    return report


def _from_claims(amounts: Array, options: Namespace, rate: float | None, horizon: float) -> Answer:
    """The capital that allows for the claims not yet seen."""
    found = capital_from_claims(
        amounts,
        options.probability,
        loading=options.loading,
        rate=rate,
        horizon=horizon,
        limit=options.limit,
        n=options.resamples,
        rng=SEED,
    )
    return Answer.of(found)


def _notice_enormous(report: Report) -> None:
    """Say what to do about a capital that nobody could hold."""
    capitals = [report.from_claims.capital, *(each.capital for each in report.candidates)]
    if max(capitals) <= report.enormous:
        return
    options = report.options
    remedies = ["--limit X, the most that is paid on one claim"] if options.limit is None else []
    if options.horizon == math.inf:
        remedies.append("--horizon T, to count only ruin within T years")
    notify(
        f"Under some laws the capital is over {ENORMOUS_RATIO:,} times all the claims together, "
        "because their tails let a single claim exceed almost any capital."
        + (f" For a figure that can be used, give {', or '.join(remedies)}." if remedies else "")
    )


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

    # In a listing that stops at the limit, the claims at the limit stand for larger losses.
    censored = amounts == options.limit if amounts.max() == options.limit else False

    def fitted(family: str) -> Fit:
        if threshold is None and family != "gpd":
            return fit_claims(amounts, family, censored=censored)
        return fit_tail(amounts, tail_start, family, censored=censored)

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
