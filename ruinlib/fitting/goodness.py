"""Tests of fit whose p-values allow for the parameters having been fitted."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ..estimators.engine.replicates import replicates
from ..numerics.arrays import Seed
from ..numerics.checks import one_of
from .distances import statistic, statistic_of_rounded
from .estimation import estimate
from .families import COUNTS
from .fit import Fit
from .likelihood import Likelihood
from .rounding import RoundedFit, fit_of_rounded
from .samples import simulated_sample

# (smaller family, larger family) -> whether the first lies on the boundary of the second.
NESTED = {
    ("exponential", "gamma"): False,
    ("exponential", "weibull"): False,
    ("exponential", "gpd"): False,
    ("exponential", "lomax"): True,
    ("lomax", "burr"): False,
    ("weibull", "burr"): True,
    ("poisson", "negative-binomial"): True,
    ("geometric", "negative-binomial"): False,
}
# Statistics this close are a tie. Counts give many ties, which refitting blurs by rounding.
STATISTIC_TIE_RTOL = 1e-7


@dataclass(frozen=True)
class FitTest:
    """The outcome of `goodness_of_fit` or `likelihood_ratio_test`.

    Parameters
    ----------
    statistic : float
        The test statistic. A large one speaks against the model.
    pvalue : float
        The probability of a statistic at least as large, if the model holds.

    See Also
    --------
    goodness_of_fit : Test one fit against its data.
    likelihood_ratio_test : Test one family against a larger one.

    Examples
    --------
    >>> fit = rl.fit_claims([1, 2, 3, 6], "exponential")
    >>> print(f"{rl.goodness_of_fit(fit, 'kolmogorov-smirnov', n=19, rng=1).statistic:.4f}")
    0.2835
    """

    statistic: float
    pvalue: float


def _checked(fit: Fit) -> Fit:
    if not isinstance(fit, Fit):
        raise TypeError(f"Give a Fit, as from rl.fit_claims(x, 'gamma'), not {type(fit).__name__}.")
    return fit


def goodness_of_fit(
    fit: Fit,
    test: str | None = None,
    *,
    n: int = 199,
    rng: Seed = None,
    executor: Executor | None = None,
) -> FitTest:
    """Test a fit against its data, with a p-value that allows for the fitting.

    With F the fitted cdf and G the empirical cdf of m claims, the statistics are

        Anderson–Darling:    A² = m·∫ (G − F)² / (F·(1 − F)) dF,
        Kolmogorov–Smirnov:  D = sup max(G − F, F − G),
        chi-square:          Q = Σ (observed − expected)² / expected, over cells.

    The usual tables assume a law that was chosen before the data were seen, and accept far too
    much. So the p-value comes from samples of the fitted law, each truncated, censored or grouped
    like the data, and fitted again.

    Amounts that are rounded, to a unit or to a few significant digits, are recognised by their
    ties. Each then stands for the interval that rounds to it. The family is fitted to those
    intervals by maximum likelihood, and the samples are rounded too.

    Parameters
    ----------
    fit : Fit
        The fit, which holds its data. Of a `fit_tail`, only the tail is tested.
    test : {"anderson-darling", "kolmogorov-smirnov", "chi-square"}, optional
        Counts and grouped data take the chi-square test only, and censored data the other two.
        For individual amounts the default is Anderson–Darling, which gives the tails more weight.
    n : int, default 199
        The number of simulated samples. The p-value is at least 1/(n + 1).
    rng : int or numpy.random.Generator, optional
        The seed or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the samples. The result is the same without them.

    Returns
    -------
    FitTest
        The statistic and its p-value.

    Raises
    ------
    TypeError
        If `fit` is not a `Fit`.
    ValueError
        If `test` is unknown, or does not apply to these data.

    Warns
    -----
    DataWarning
        If many claims share an amount, and no rounding of all the claims explains it. The p-value
        is then small for any family.

    See Also
    --------
    likelihood_ratio_test : Compare two nested families.
    plots.qq_plot : See where the law misses the claims.

    Notes
    -----
    This is a parametric bootstrap. If k of the n simulated statistics are at least the observed
    one, the p-value is (k + 1)/(n + 1). With censoring, G is the Kaplan–Meier estimate.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, sections 9.14 and 9.15.

    Stute, W., Manteiga, W. G. and Quindimil, M. P. (1993). Bootstrap based goodness-of-fit-tests.
    *Metrika* 40, 243–256. As cited in SciPy's documentation of ``scipy.stats.goodness_of_fit``.

    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    *Journal of the American Statistical Association* 53, 457–481. As cited in SciPy's
    documentation of ``scipy.stats.ecdf``.

    Examples
    --------
    >>> amounts = rl.read_claims(rl.SAMPLE_FILE).amounts
    >>> rl.goodness_of_fit(rl.fit_claims(amounts, "exponential"), n=99, rng=1).pvalue
    0.01
    """
    data = _checked(fit).likelihood
    tests = _tests_for(data)
    test = one_of("For these data, test", test or tests[0], tests)
    if rounded := fit_of_rounded(fit):
        observed = statistic_of_rounded(test, rounded.fit.likelihood, rounded.fit.estimates)
        draw = partial(_simulated_statistic_of_rounded, test, rounded)
    else:
        observed = statistic(test, data, fit.estimates)
        draw = partial(_simulated_statistic, test, fit)
    simulated = replicates(draw, n, rng, executor)
    simulated = simulated[~np.isnan(simulated)]
    as_large = np.sum(simulated >= observed * (1 - STATISTIC_TIE_RTOL))
    return FitTest(observed, float(1 + as_large) / (1 + simulated.size))


def likelihood_ratio_test(smaller: Fit, larger: Fit) -> FitTest:
    """Test whether the extra parameter of the larger of two nested families is needed.

    With ℓ₀ and ℓ₁ the greatest log-likelihoods of the smaller and the larger family, the statistic

        2·(ℓ₁ − ℓ₀)

    is compared with the χ² law with one degree of freedom. Where the smaller family is a limit of
    the larger (exponential of Lomax, Weibull of Burr, Poisson of negative binomial), the statistic
    is zero half the time, so the p-value of a positive one is halved.

    Parameters
    ----------
    smaller, larger : Fit
        Two maximum likelihood fits to the same data. The nested families are the exponential in
        the gamma, Weibull, generalised Pareto or Lomax; the Lomax or Weibull in the Burr; and the
        Poisson or geometric in the negative binomial.

    Returns
    -------
    FitTest
        The statistic and its p-value. A small p-value calls for the larger family.

    Raises
    ------
    TypeError
        If an argument is not a `Fit`.
    ValueError
        If the families are not nested, the data differ, or a fit is by the method of moments.

    See Also
    --------
    goodness_of_fit : Test one fit against its data.
    Fit : Its AIC compares families that are not nested.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, section 9.16.1.

    Examples
    --------
    >>> fits = [rl.fit_counts([0, 1, 5], family, weights=[60, 30, 10])
    ...         for family in ("poisson", "negative-binomial")]
    >>> rl.likelihood_ratio_test(*fits).pvalue < 0.001
    True
    """
    pair = _checked(smaller).family, _checked(larger).family
    if pair not in NESTED:
        pairs = ", ".join(" in ".join(pair) for pair in NESTED)
        raise ValueError(f"The families must be nested ({pairs}): compare others by their AIC.")
    same_data = all(
        np.array_equal(getattr(smaller.likelihood, field), getattr(larger.likelihood, field))
        for field in ("low", "high", "weights", "truncation")
    )
    if not same_data or "moments" in (smaller.method, larger.method):
        raise ValueError("Both laws must be fitted to the same data, by maximum likelihood.")
    deviance = max(2 * (larger.log_likelihood - smaller.log_likelihood), 0.0)
    on_boundary = NESTED[pair]
    share = 0.5 if on_boundary and deviance > 0 else 1.0
    return FitTest(deviance, share * float(special.chdtrc(1, deviance)))


def _tests_for(data: Likelihood) -> list[str]:
    """The tests that apply to these data, with the default first."""
    if data.family in COUNTS or data.is_grouped:
        return ["chi-square"]
    if data.exact.all():
        return ["anderson-darling", "kolmogorov-smirnov", "chi-square"]
    return ["anderson-darling", "kolmogorov-smirnov"]


def _simulated_statistic(test: str, fit: Fit, rng: np.random.Generator) -> float:
    """The statistic of one sample of the fitted law, fitted again. It is NaN if that fails."""
    sample = simulated_sample(fit, rng)
    # A sample that no law of the family matches in its moments could not have been tested.
    with suppress(ValueError):
        estimates, _ = estimate(sample, fit.method, fit.estimates)
        return statistic(test, sample, estimates)
    return np.nan


def _simulated_statistic_of_rounded(
    test: str, rounded: RoundedFit, rng: np.random.Generator
) -> float:
    """The same for a sample that is rounded like the data."""
    sample = rounded.simulated_sample(rng)
    estimates, _ = estimate(sample, "likelihood", rounded.fit.estimates)
    return statistic_of_rounded(test, sample, estimates)
