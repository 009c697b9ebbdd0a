"""Fit a copula to the ranks of observations."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, Values, unwrap
from ...numerics.checks import one_of, real_array
from ...numerics.notices import AccuracyWarning
from .copula import Copula
from .elementary import MarshallOlkinCopula
from .elliptical import GaussianCopula, StudentCopula
from .rank_search import EDGE_DISTANCE, LOG_DF_RANGE, THETA_RANGES, best_copula, fit_elliptical
from .ranks import Ranks
from .survival_copula import SurvivalCopula

# The jackknife leaves out each of this many groups of rows in turn.
JACKKNIFE_GROUPS = 50
# Its fits of a Student copula try values of log df that are this far apart.
LOG_DF_STEP = 0.1
PARAMETERS = ("theta", "alpha", "beta", "correlation", "df")


@dataclass(frozen=True)
class CopulaFit:
    """A fitted copula and the quality of its fit, as returned by `fit_copula`.

    Parameters
    ----------
    copula : Copula
        The member of the family that fits best.
    log_likelihood : float
        The log pseudo-likelihood, which is the sum of the log density over the scaled ranks. For
        ties, see `fit_copula`. It is NaN for a copula with no density.
    aic : float
        Akaike's criterion, 2k − 2·log_likelihood for k parameters. Of several families fitted to
        the same data, prefer the one with the lowest. It is NaN for a copula with no density.

    See Also
    --------
    fit_copula : Fit a family of copulas to observations.

    Examples
    --------
    >>> fit = rl.fit_copula(rl.FrankCopula(5).rvs(500, rng=1), rl.FrankCopula)
    >>> fit.aic == 2 - 2 * fit.log_likelihood
    True
    """

    copula: Copula
    log_likelihood: float
    aic: float

    # It gives the standard errors. They take many more fits, so they wait until they are asked for.
    _jackknife: ClassVar[partial[dict[str, Values]] | None] = None

    @cached_property
    def stderr(self) -> dict[str, Values]:
        """The standard errors of the copula's parameters, by name.

        They come from 50 more fits, each without a fiftieth of the rows, so they allow for the
        ranks and the ties. They are good to about 10%, and infinite at the edge of the family.
        """
        if self._jackknife is None:
            raise ValueError("Only a fit from fit_copula has the data for standard errors.")
        return self._jackknife()


def fit_copula(
    data: ArrayLike, family: type[Copula], *, method: str = "likelihood", survival: bool = False
) -> CopulaFit:
    """Fit a family of copulas to the ranks of observations.

    Each of the n values in a column is replaced by its pseudo-observation,

        u = rank/(n + 1),

    so the margins play no part. A value that many rows share, such as a zero, a count or a policy
    limit, stands for the whole interval of its ranks.

    Parameters
    ----------
    data : array_like
        One row for each observation, and one column for each of two or more risks.
    family : type
        The class itself: `ClaytonCopula`, `FrankCopula`, `GumbelCopula`, `AliMikhailHaqCopula`,
        `EFGMCopula`, `MarshallOlkinCopula`, `GaussianCopula` or `StudentCopula`. Marshall–Olkin is
        fitted with α = β.
    method : {"likelihood", "kendall", "spearman"}, default "likelihood"
        "likelihood" maximises the product of the densities at the pseudo-observations. The others
        match that rank correlation, averaged over the pairs if the family has one parameter.
        Student's degrees of freedom always come from the likelihood.
    survival : bool, default False
        Whether to fit the `SurvivalCopula` of the family.

    Returns
    -------
    CopulaFit
        The copula, with its log pseudo-likelihood, its AIC and its standard errors.

    Raises
    ------
    TypeError
        If `family` is not one of those classes.
    ValueError
        If `data` has a NaN, a constant column, fewer than two columns, or no more rows than
        columns. If `method` is unknown, is "likelihood" for Marshall–Olkin, or is "spearman" for
        Student. If EFGM or Marshall–Olkin is given more than two columns.

    Warns
    -----
    AccuracyWarning
        If the estimate for a family with one parameter is at the edge of its range, or if the rank
        correlations give no positive definite matrix.

    See Also
    --------
    fit_claims : Fit a law to one margin.
    Joined : Join margins by the fitted copula.

    Notes
    -----
    With ties, each row is a rectangle, and the likelihood takes the mean of the density over it.
    In more than two dimensions that is done for each pair of columns, and the sum is divided by the
    number of columns less one, so the AIC is only a guide. The other two methods cut each column
    into at most 47 classes, and match the rank correlation that the copula gives to those classes.
    If no value is shared by more than two rows, or 0.2% of them, ties just share their average
    rank.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.40.

    Genest, C. and Favre, A.-C. (2007). Everything you always wanted to know about copula modeling
    but were afraid to ask. *Journal of Hydrologic Engineering* 12, 347–368. As cited in Cossette
    and Marceau (2018).

    Examples
    --------
    >>> claims = [[1, 20], [2, 10], [3, 30], [4, 50], [5, 40]]
    >>> print(f"{rl.fit_copula(claims, rl.GumbelCopula, method='kendall').copula.theta:.4f}")
    2.5000
    """
    data = _checked_observations(data)
    method = one_of("method", method, ("likelihood", "kendall", "spearman"))
    if family not in (GaussianCopula, StudentCopula, *THETA_RANGES):
        raise TypeError(f"family must be a class such as rl.GumbelCopula, not {family!r}.")
    ranks = Ranks.of(-data if survival else data.copy())
    copula, at_edge = best_copula(ranks, family, method)
    parameters = 1 if family in THETA_RANGES else len(ranks.pairs) + (family is StudentCopula)
    log_likelihood = np.nan if family is MarshallOlkinCopula else ranks.log_likelihood(copula)
    aic = 2 * (parameters - log_likelihood)
    fit = CopulaFit(SurvivalCopula(copula) if survival else copula, log_likelihood, aic)
    object.__setattr__(fit, "_jackknife", partial(_jackknife, ranks, copula, method, at_edge))
    return fit


def _jackknife(ranks: Ranks, copula: Copula, method: str, at_edge: bool) -> dict[str, Values]:
    """Standard errors, as √(g − 1) times the spread of the fits without each of g groups."""
    count = len(ranks.data)
    # The rows are shuffled, in case they were sorted. The seed is fixed so that a call repeats.
    shuffled = np.random.default_rng(0).permutation(count)
    samples = [
        ranks.without(rows) for rows in np.array_split(shuffled, min(JACKKNIFE_GROUPS, count))
    ]
    names = [name for name in PARAMETERS if name in vars(copula)]
    if at_edge or any((sample.data == sample.data[0]).all(axis=0).any() for sample in samples):
        return {name: unwrap(np.full(np.shape(getattr(copula, name)), np.inf)) for name in names}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        refits = [_refit(sample, copula, method) for sample in samples]
    spreads = {name: np.std([refit[name] for refit in refits], axis=0) for name in names}
    if isinstance(copula, StudentCopula):
        # The refits give log df, which has no peak to move if it is at an end of its range.
        has_peak = abs(np.log(copula.df) - LOG_DF_RANGE).min() > EDGE_DISTANCE
        spreads["df"] = spreads["df"] * copula.df if has_peak else np.array(np.inf)
    return {name: unwrap(spread * np.sqrt(len(refits) - 1)) for name, spread in spreads.items()}


def _refit(ranks: Ranks, near: Copula, method: str) -> dict[str, Array]:
    """The parameters for data much like those that gave the copula `near`, with df as its log.

    Each new df is slow. So log df is the top of a parabola through three values around the old one.
    """
    if not isinstance(near, StudentCopula):
        return vars(best_copula(ranks, type(near), method)[0])
    log_dfs = max(np.log(near.df), LOG_DF_STEP) + LOG_DF_STEP * np.array([-1, 0, 1])
    fits = [fit_elliptical(ranks, StudentCopula, method, (x, x))[0] for x in log_dfs]
    below, at, above = map(ranks.log_likelihood, fits)
    curvature = 2 * at - below - above
    has_peak = curvature > 0 and np.log(near.df) < LOG_DF_RANGE[1] - EDGE_DISTANCE
    steps = (above - below) / (2 * curvature) if has_peak else 0.0
    low, middle, high = (np.array(vars(fit)["correlation"]) for fit in fits)
    return {
        "correlation": middle + steps * (high - low) / 2,
        "df": log_dfs[1] + steps * LOG_DF_STEP,
    }


def _checked_observations(data: ArrayLike) -> Array:
    data = real_array("data", data)
    has_its_shape = data.ndim == 2 and 2 <= data.shape[1] < len(data)
    if not has_its_shape or (data == data[0]).all(axis=0).any():
        raise ValueError(
            "data must have one column for each of two or more risks, none of them constant, "
            "and more rows than columns."
        )
    return data
