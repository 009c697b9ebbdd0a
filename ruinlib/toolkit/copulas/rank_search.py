"""The search for the copula of a family that suits some ranks best."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import optimize

from ...numerics.arrays import Array
from ...numerics.notices import warn
from .archimedean_families import AliMikhailHaqCopula, ClaytonCopula, FrankCopula, GumbelCopula
from .copula import Copula
from .elementary import EFGMCopula, MarshallOlkinCopula
from .elliptical import GaussianCopula, StudentCopula
from .ranks import Ranks

# The range that is searched for the parameter of each family that has only one. It stops just short
# of an excluded value, and at 1e4 for an unbounded parameter, where Kendall's τ is above 0.999.
THETA_RANGES: dict[type, tuple[float, float]] = {
    AliMikhailHaqCopula: (-1, 1 - 1e-9),
    ClaytonCopula: (-1 + 1e-9, 1e4),
    EFGMCopula: (-1, 1),
    FrankCopula: (-1e4, 1e4),
    GumbelCopula: (1, 1e4),
    MarshallOlkinCopula: (0, 1),
}
# The range that is searched for log df. At df = exp(7), about 1,100, the copula is nearly Gaussian.
LOG_DF_RANGE = (0.0, 7.0)
# An estimate this close to an end of its range, in arcsinh θ, is at the edge of the family.
EDGE_DISTANCE = 1e-6
# The eigenvalues of an estimated correlation matrix are raised to this, so that it is invertible.
LEAST_EIGENVALUE = 1e-6
# The bound on an entry of a Cholesky factor with a unit diagonal. It keeps correlations off ±1.
LARGEST_CHOLESKY_ENTRY = 1e3
# With ties, a correlation is searched for up to ± this.
LARGEST_CORRELATION = 1 - 1e-7
# With ties, Student's τ depends on df. The two are fitted in turn, this many times.
STUDENT_ROUNDS = 3
# An end of the range is the estimate if its log-likelihood is within this of the peak's.
FLAT_LIKELIHOOD = 1e-6
# The same for a rank correlation, which with ties may level off at that of the data.
FLAT_CORRELATION = 1e-12


def best_copula(ranks: Ranks, family: type, method: str) -> tuple[Copula, bool]:
    """The fitted copula, and whether it is at the edge of its family."""
    if family in THETA_RANGES:
        return _fit_one_parameter(ranks, family, method)
    return fit_elliptical(ranks, family, method)


def _fit_one_parameter(ranks: Ranks, family: type, method: str) -> tuple[Copula, bool]:
    """Search over x = arcsinh θ, which is nearly θ around zero and logarithmic far from it."""
    dimension = ranks.dimension
    if dimension > 2 and family in (EFGMCopula, MarshallOlkinCopula):
        raise ValueError(
            f"{family.__name__} joins two risks only, and data has {dimension} columns."
        )
    if family is MarshallOlkinCopula and method == "likelihood":
        raise ValueError("MarshallOlkinCopula has no density: use method='kendall'.")
    low, high = THETA_RANGES[family]
    if dimension > 2:
        low = max(low, 0)
    if family is ClaytonCopula and method == "likelihood":
        low = max(low, -0.5)  # Below −1/2 the density has poles, so the likelihood is unbounded.

    def copula_at(x: float) -> Copula:
        theta = np.clip(np.sinh(x), low, high)
        if family is MarshallOlkinCopula:
            return family(theta, theta)
        return family(theta) if dimension == 2 else family(theta, dimension=dimension)

    ends = np.arcsinh([low, high])
    if method == "likelihood":
        best = _likelihood_peak(lambda x: ranks.log_likelihood(copula_at(x)), *ends)
    else:
        best = _match(ranks, ranks.pairs, lambda x: copula_at(x).pair(0, 1), method, *ends)
    at_edge = bool(abs(best - ends).min() < EDGE_DISTANCE)
    if at_edge:
        correlation = np.mean([ranks.correlation(i, j, method) for i, j in ranks.pairs])
        warn(
            f"The fit stops at the edge of the family, {copula_at(best)}, and the data have a rank "
            f"correlation of {correlation:.3f}: try another family."
        )
    return copula_at(best), at_edge


def _match(
    ranks: Ranks,
    pairs: list[tuple[int, int]],
    copula_at: Callable[[float], Copula],
    method: str,
    low: float,
    high: float,
) -> float:
    """The x at which `copula_at(x)` gives these pairs of columns their mean rank correlation."""
    target = np.mean([ranks.correlation(i, j, method) for i, j in pairs])
    # Without ties, a copula implies the same for every pair.
    pairs = pairs if ranks.has_ties else pairs[:1]

    @cache
    def mismatch(x: float) -> float:
        copula = copula_at(x)
        implied = [ranks.implied_correlation(copula, *pair, method) for pair in pairs]
        return float(np.mean(implied) - target)

    if mismatch(low) < -FLAT_CORRELATION and mismatch(high) > FLAT_CORRELATION:
        return optimize.brentq(mismatch, low, high, xtol=1e-12)
    # No member of the family has this rank correlation, so take the nearest.
    return min(low, high, key=lambda x: abs(mismatch(x)))


def fit_elliptical(
    ranks: Ranks, family: type, method: str, log_df_range: tuple[float, float] = LOG_DF_RANGE
) -> tuple[Copula, bool]:
    """Match the rank correlations, and start from there if the method is the likelihood.

    The correlation matrix is held as a lower triangular factor with a unit diagonal. Whatever its
    other entries, scaling its rows to length one gives the Cholesky factor of a correlation matrix.
    """
    is_student = family is StudentCopula
    if is_student and method == "spearman":
        raise ValueError("Spearman's rho of a Student copula depends on df: use method='kendall'.")

    def copula_at(factor: Array, log_df: float) -> Copula:
        cholesky = factor / np.linalg.norm(factor, axis=1, keepdims=True)
        matrix = cholesky @ cholesky.T
        return StudentCopula(matrix, np.exp(log_df)) if is_student else GaussianCopula(matrix)

    def best_log_df(matrix: Array) -> float:
        factor = _factor(matrix)
        return _likelihood_peak(lambda x: ranks.log_likelihood(copula_at(factor, x)), *log_df_range)

    matrix = _matching_matrix(ranks, GaussianCopula, method)
    log_df = log_df_range[0]  # A Gaussian copula ignores it.
    searches_df = is_student and log_df < log_df_range[1]
    if searches_df:
        log_df = best_log_df(matrix)
    if is_student and ranks.has_ties and method == "kendall":
        for _ in range(STUDENT_ROUNDS if searches_df else 1):
            matrix = _matching_matrix(ranks, partial(StudentCopula, df=np.exp(log_df)), method)
            log_df = best_log_df(matrix) if searches_df else log_df
    at_edge = bool(np.linalg.eigvalsh(matrix)[0] < LEAST_EIGENVALUE)
    if at_edge:
        warn("The rank correlations give no positive definite matrix: a close one is used.")
    factor = _factor(matrix)
    if method != "likelihood":
        return copula_at(factor, log_df), at_edge

    # The unknowns are log df, followed by the entries of the factor below its diagonal.
    below = np.tril_indices(len(factor), -1)

    def from_unknowns(x: Array) -> Copula:
        factor[below] = x[1:]
        return copula_at(factor, x[0])

    found = optimize.minimize(
        lambda x: -max(ranks.log_likelihood(from_unknowns(x)), -1e100) / len(ranks.data),
        np.append(log_df, factor[below]),
        jac="3-point",
        bounds=[log_df_range] + [(-LARGEST_CHOLESKY_ENTRY, LARGEST_CHOLESKY_ENTRY)] * below[0].size,
        options={"ftol": 1e-13, "gtol": 1e-8},  # These are tight, as the likelihood is flat in df.
    )
    return from_unknowns(found.x), at_edge


def _matching_matrix(ranks: Ranks, pair_at: Callable[[float], Copula], method: str) -> Array:
    """The correlations with which the copula `pair_at(correlation)` matches each pair's ranks."""
    matrix = np.eye(ranks.dimension)
    for i, j in ranks.pairs:
        if ranks.has_ties:
            value = _match(
                ranks, [(i, j)], pair_at, method, -LARGEST_CORRELATION, LARGEST_CORRELATION
            )
        elif method == "spearman":
            value = 2 * np.sin(np.pi / 6 * ranks.correlation(i, j, method))
        else:
            value = np.sin(np.pi / 2 * ranks.correlation(i, j, method))
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _factor(matrix: Array) -> Array:
    """The factor, with a unit diagonal, of this correlation matrix or of a close one."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    cholesky = np.linalg.cholesky(vectors * np.maximum(eigenvalues, LEAST_EIGENVALUE) @ vectors.T)
    return cholesky / cholesky.diagonal()[:, None]


def _likelihood_peak(log_likelihood: Callable[[float], float], low: float, high: float) -> float:
    """The best point of a coarse grid, refined between its neighbours."""
    grid = np.linspace(low, high, 25)
    values = np.array([log_likelihood(x) for x in grid])
    best = int(np.argmax(values))
    neighbours = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    # A point outside the copula's support gives −∞, which Brent's method cannot interpolate.
    peak = optimize.minimize_scalar(
        lambda x: -max(log_likelihood(x), -1e100), bounds=neighbours, options={"xatol": 1e-9}
    )
    # With ties the likelihood is bounded, and may level off towards an end with no peak.
    end = 0 if values[0] > values[-1] else -1
    return grid[end] if values[end] > -peak.fun - FLAT_LIKELIHOOD else peak.x
