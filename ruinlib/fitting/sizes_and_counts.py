"""Fit a law to claim sizes or claim counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, read_only
from ..numerics.checks import one_each, one_of, real_array, real_number, whole_number
from ..numerics.notices import notify
from .estimation import METHODS, estimate
from .families import COUNTS, FAMILIES, SIZES, family_name
from .fit import Fit
from .likelihood import Likelihood
from .ties import piles, tally

NO_TRUNCATION = np.zeros(())
# A tail needs as many different claims as the largest family has parameters.
LEAST_TAIL_CLAIMS = 3
# Claims gather at round amounts too. So a pile below the largest claim is reported only if it
# holds this many claims, and this share of the tail.
LEAST_INNER_PILE = 5
INNER_PILE_SHARE = 0.05


def observations(name: str, values: ArrayLike, *, whole: bool = False) -> Array:
    """The argument as a list of amounts above zero or, if `whole`, of counts from zero."""
    array = real_array(name, values, low=0, finite=True)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a one-dimensional list of at least one number.")
    if whole and ((array % 1).any() or not array.any()):
        raise ValueError(f"{name} must be whole numbers, and not all zero.")
    if not whole and not array.all():
        raise ValueError(f"{name} contains zeros: leave them out, as in x[x > 0].")
    return array


def fit_claims(
    amounts: ArrayLike,
    family: str,
    *,
    truncation: ArrayLike = 0,
    censored: ArrayLike = False,
    method: str = "likelihood",
) -> Fit:
    """Fit a family of laws to claim sizes, which may be truncated or censored.

    A claim of amount x, recorded only because it reached its truncation point d, adds

        log f(x) − log P(X > d)

    to the log-likelihood, where f is the density. If it is censored, P(X > x) replaces f(x).

    Parameters
    ----------
    amounts : array_like
        The claims, all above zero. They count from zero, not from the truncation point.
    family : str
        "exponential", "gamma", "lognormal", "weibull", "lomax", "burr", "inverse-gaussian" or
        "gpd" (generalised Pareto). SciPy's names will do too, and "pareto" means "lomax".
    truncation : array_like, default 0
        The amount d below which a claim is not recorded, such as a deductible: one for all claims,
        or one for each.
    censored : array_like of bool, default False
        For each claim, whether it is only known to exceed its amount, as at a policy limit.
    method : {"likelihood", "moments"}, default "likelihood"
        Maximum likelihood, or matching the mean and, with two parameters, the variance.

    Returns
    -------
    Fit
        The estimates, their standard errors and the fitted law.

    Raises
    ------
    ValueError
        If an amount is not finite and positive, or is below its truncation point; if all are
        censored; or if there are fewer different amounts than parameters. The method of moments
        refuses truncation, censoring, the Burr family, and a variance too small for the family.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum inside the family. The fit then has no standard errors.
        Also if claims that are not marked as censored pile up at the largest amount.

    See Also
    --------
    fit_tail : Fit the largest claims only.
    fit_grouped : Fit claims that are counted in bands.
    fit_counts : Fit numbers of claims.
    goodness_of_fit : Test the fit.

    Notes
    -----
    The families, with their parameters in order, are:

    - exponential (scale): P(X > x) = exp(−x/scale).
    - gamma (shape, scale): the density is proportional to x^(shape − 1)·exp(−x/scale).
    - lognormal (mu, sigma): log X is normal, with the mean mu and the standard deviation sigma.
    - weibull (shape, scale): P(X > x) = exp(−(x/scale)^shape).
    - lomax (shape, scale): P(X > x) = (1 + x/scale)^(−shape).
    - burr (shape, power, scale): P(X > x) = (1 + (x/scale)^power)^(−shape).
    - inverse-gaussian (mean, shape): the variance is mean³/shape.
    - gpd (xi, scale): P(X > x) = (1 + xi·x/scale)^(−1/xi).

    Newton's method maximises the likelihood, and the covariance is the inverse of the observed
    information. If the likelihood is highest at a limit of the family, as for a Lomax law on a
    light tail, the fit is a member next to that limit, with extreme parameters.
    For the method of moments, the covariance comes from the delta method.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, sections 9.9, 9.10, 9.12 and 9.13.

    Examples
    --------
    >>> paid = np.array([6, 11, 15, 18, 20, 20, 20, 20])
    >>> rl.fit_claims(paid, "exponential", censored=paid == 20)
    Fit(exponential: scale=32.5 ± 16...; n=8, AIC=37.85)
    """
    family = family_name(family, SIZES)
    x = observations("amounts", amounts)
    floor = one_each("truncation", truncation, x.size, "observation")
    flags = _censoring_flags(censored, x.size)
    if (x < floor).any():
        raise ValueError("amounts has claims below their truncation: drop them, or use fit_tail.")
    if floor.ndim or flags.any():
        high = np.where(flags, np.inf, x)
        data = Likelihood(family, read_only(x), high, np.ones(x.size), read_only(floor))
    else:
        # The claims differ only in their amounts, so equal ones can share a row.
        values, counts = np.unique(x, return_counts=True)
        data = Likelihood(family, values, values, counts, read_only(floor))
    _notice_policy_limit(data, below_the_top=False)
    return _fit(data, method)


def fit_tail(
    amounts: ArrayLike, threshold: float, family: str = "gpd", *, censored: ArrayLike = False
) -> Fit:
    """Fit the claims above a threshold, and keep the empirical law for the others.

    By default the excess Y of a claim over the threshold has the generalised Pareto law,

        P(Y > y) = (1 + xi·y/scale)^(−1/xi).

    Any other family describes the claim itself, truncated at the threshold.

    Parameters
    ----------
    amounts : array_like
        All the claims, above zero.
    threshold : float
        The amount above which the family is fitted, zero or more.
    family : str, default "gpd"
        One of the families of `fit_claims`.
    censored : array_like of bool, default False
        For each claim, whether it is only known to exceed its amount, as at a policy limit.

    Returns
    -------
    Fit
        Its ``law`` is the spliced whole, in which the tail has its share of the claims. The
        likelihood, and so ``n`` and the AIC, cover the tail alone. If claims are censored below
        the threshold, the body and the tail's share are the Kaplan–Meier estimates.

    Raises
    ------
    ValueError
        If an amount is not finite and positive, if `threshold` is negative, or if fewer than three
        different claims exceed it, or all of those are censored.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum inside the family. The fit then has no standard errors.
        Also if claims that are not marked as censored pile up at one amount, as at a policy limit.

    See Also
    --------
    fit_claims : Fit one family to all claims.
    plots.mean_excess_plot : A guide to choosing the threshold.

    Notes
    -----
    This is the peaks-over-threshold method, by maximum likelihood. For a generalised Pareto law
    with xi > −1/2 and no censoring, the covariance is the inverse of the expected information, as
    in published tables. Otherwise it is that of the observed information.

    References
    ----------
    McNeil, A. J. (1997). Estimating the tails of loss severity distributions using extreme value
    theory. *ASTIN Bulletin* 27, 117–137.

    Examples
    --------
    >>> amounts = rl.read_claims(rl.SAMPLE_FILE).amounts
    >>> fit = rl.fit_tail(amounts, 10_000)
    >>> bool(np.isclose(fit.law.sf(10_000), np.mean(amounts > 10_000)))
    True
    """
    family = family_name(family, SIZES)
    threshold = real_number("threshold", threshold, low=0)
    x = observations("amounts", amounts)
    flags = _censoring_flags(censored, x.size)
    # A claim that is censored at the threshold exceeds it.
    in_tail = (x > threshold) | (flags & (x == threshold))
    if np.unique(x[x > threshold]).size < LEAST_TAIL_CLAIMS:
        raise ValueError(
            f"Fewer than three different claims exceed {threshold:g}: lower the threshold."
        )
    if flags[in_tail].all():
        raise ValueError(f"Every claim above {threshold:g} is censored: lower the threshold.")
    exact, exact_counts = np.unique(x[in_tail & ~flags], return_counts=True)
    limits, limit_counts = np.unique(x[in_tail & flags], return_counts=True)
    data = Likelihood(
        family,
        low=np.append(exact, limits),
        high=np.append(exact, np.full(limits.size, np.inf)),
        weights=np.append(exact_counts, limit_counts),
        truncation=np.array(threshold),
        origin=threshold if family == "gpd" else 0.0,
    )
    _notice_policy_limit(data, below_the_top=True)
    values, index, counts = np.unique(x[~in_tail], return_inverse=True, return_counts=True)
    body: tuple[Array, ...] = (values, counts)
    if flags[~in_tail].any():
        body += (np.bincount(index, flags[~in_tail]),)
    fit = replace(_fit(data, "likelihood"), body=body)
    if (
        family == "gpd"
        and fit.covariance is not None
        and fit.estimates[0] > -0.5
        and not limits.size
    ):
        # For xi > −1/2 the expected information is finite, and published standard errors use it.
        xi, scale = fit.estimates
        matrix = np.array([[1 + xi, -scale], [-scale, 2 * scale**2]])
        fit = replace(fit, covariance=read_only((1 + xi) * matrix / fit.n))
    return fit


def fit_grouped(edges: ArrayLike, counts: ArrayLike, family: str) -> Fit:
    """Fit a family of laws to claims that are only counted in bands.

    A claim in the band (a, b] adds

        log P(a < X ≤ b) − log P(X > d)

    to the log-likelihood, where d is the first edge. So the data are taken as truncated at d: add
    a band from zero with a count of zero if smaller claims would have been recorded.

    Parameters
    ----------
    edges : array_like
        The rising edges of the bands, zero or more. The last may be infinite. If it is not, no
        claim is taken to have exceeded it.
    counts : array_like of int
        The number of claims in each band: one number fewer than `edges`.
    family : str
        One of the families of `fit_claims`.

    Returns
    -------
    Fit
        The maximum likelihood estimates, their standard errors and the fitted law.

    Raises
    ------
    ValueError
        If `edges` do not rise or do not match `counts`, if `counts` are not whole numbers, or if
        fewer bands hold claims than the family has parameters.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum inside the family. The fit then has no standard errors.

    See Also
    --------
    fit_claims : Fit individual amounts.
    goodness_of_fit : The chi-square test on the same bands.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, section 9.11.

    Examples
    --------
    >>> rl.fit_grouped([0, 1, np.inf], [50, 50], "exponential")  # the median is 1
    Fit(exponential: scale=1.4427 ± 0.208; n=100, AIC=140.63)
    """
    edges = real_array("edges", edges, low=0)
    counts = observations("counts", counts, whole=True)
    if edges.shape != (counts.size + 1,) or not (edges[1:] > edges[:-1]).all():
        raise ValueError("edges must rise, and hold one more number than counts.")
    if edges[-1] < np.inf:
        # The chi-square test needs bands that cover every amount.
        edges = np.append(edges, np.inf)
        counts = np.append(counts, 0)
    edges = read_only(edges)
    counts = read_only(counts)
    data = Likelihood(family_name(family, SIZES), edges[:-1], edges[1:], counts, np.array(edges[0]))
    return _fit(data, "likelihood")


def fit_counts(
    counts: ArrayLike,
    family: str,
    *,
    weights: ArrayLike = 1,
    trials: int | None = None,
    method: str = "likelihood",
) -> Fit:
    """Fit a family of laws to numbers of claims.

    Every family starts at zero and has its mean as a parameter. The negative binomial law also
    has a size, and the variance mean + mean²/size. The geometric law is the one of size 1.

    Parameters
    ----------
    counts : array_like of int
        Numbers of claims, for each policy or period.
    family : {"poisson", "negative-binomial", "geometric", "binomial"}
        The family.
    weights : array_like of int, default 1
        How many policies or periods had each count.
    trials : int, optional
        The known number of trials, for the binomial family only.
    method : {"likelihood", "moments"}, default "likelihood"
        Maximum likelihood, or matching the mean and, with two parameters, the variance.

    Returns
    -------
    Fit
        The estimates, their standard errors and the fitted law.

    Raises
    ------
    ValueError
        If `counts` or `weights` are not whole numbers from zero, or leave no claim; if `trials` is
        missing, not wanted, or below a count; or if there are fewer different counts than
        parameters. The method of moments refuses a negative binomial law unless the variance
        exceeds the mean.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum inside the family. The fit then has no standard errors.

    See Also
    --------
    period_totals : Numbers of claims by period, from their dates.
    likelihood_ratio_test : Whether the negative binomial law is needed.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, section 8.3.

    Examples
    --------
    >>> rl.fit_counts([0, 1, 2], "poisson", weights=[60, 30, 10])
    Fit(poisson: mean=0.5 ± 0.0707; n=100, AIC=185.18)
    """
    family = family_name(family, COUNTS)
    counts = observations("counts", counts, whole=True)
    weights = one_each("weights", weights, counts.size, "observation")
    weights = np.broadcast_to(weights, counts.shape)
    if not (observations("weights", weights, whole=True) * counts).any():
        raise ValueError("weights leave no claim at all, so no law can be fitted.")
    if (trials is None) == (family == "binomial"):
        raise ValueError('Give trials for the "binomial" family, and for no other.')
    trials = 0 if trials is None else whole_number("trials", trials, low=int(counts.max()))
    if trials > 2**53:
        raise ValueError('trials is too large for a float to count: use the "poisson" family.')
    values, index = np.unique(counts, return_inverse=True)
    tallies = np.bincount(index, weights)
    return _fit(Likelihood(family, values, values, tallies, NO_TRUNCATION, trials=trials), method)


def _censoring_flags(censored: ArrayLike, size: int) -> Array:
    """For each of `size` claims, whether it is censored."""
    flags = one_each("censored", censored, size, "observation")
    if not np.isin(flags, (0, 1)).all() or flags.all():
        raise ValueError("censored must be true or false for each claim, and not always true.")
    return np.broadcast_to(flags == 1, size)


def _notice_policy_limit(data: Likelihood, *, below_the_top: bool) -> None:
    """Warn of a pile of exact claims at the largest amount and, if asked, at any other."""
    values, counts = tally(data.low[data.exact], data.weights[data.exact])
    suspect = piles(counts) & (values == data.low.max())
    if below_the_top:
        suspect |= piles(counts) & (
            counts >= max(LEAST_INNER_PILE, INNER_PILE_SHARE * counts.sum())
        )
    if suspect.any():
        at = np.flatnonzero(suspect)[-1]
        notify(
            f"{counts[at]:.0f} claims are exactly {values[at]:.10g}. If that is a policy limit, "
            "the fitted tail is too light: mark the claims that reached a limit with censored=."
        )


def _fit(data: Likelihood, method: str) -> Fit:
    """Estimate the parameters, and warn if they have no standard errors."""
    method = one_of("method", method, METHODS)
    needed = len(FAMILIES[data.family].parameters)
    if np.unique(data.low[data.weights > 0]).size < needed:
        raise ValueError(f"The {data.family} family needs at least {needed} different values.")
    estimates, covariance = estimate(data, method)
    if covariance is None:
        limit = FAMILIES[data.family].limit
        notify(
            f"The {data.family} likelihood has no clear maximum: its parameters run to a limit of "
            "the family, so they have no standard errors. "
            + (f"The usual limit is {limit}. " if limit else "")
            + "Prefer another family."
        )
    else:
        covariance = read_only(covariance)
    return Fit(data, read_only(estimates), covariance, method)
