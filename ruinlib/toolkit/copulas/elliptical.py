"""The Gaussian and Student copulas.

The score of a probability u is the quantile at u of the standard normal law, or of Student's law.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...numerics.arrays import Array, read_only
from ...numerics.checks import dimension_of, real_array, real_number
from ...numerics.limits import check_memory
from ...numerics.piecewise import Piecewise
from ...numerics.quadrature import integrate
from .copula import LOGIT_LIMIT, Copula, finite_logit

# A float in two dimensions, and the rows of the matrix in more. Unlike an array, it is hashable.
Correlation = float | tuple[tuple[float, ...], ...]

# A computed correlation matrix may miss its symmetry, or its unit diagonal, by this much.
CORRELATION_ROUNDING = 1e-12
# A correlation matrix with an eigenvalue below this is singular, up to rounding.
SINGULAR_EIGENVALUE = 1e-14
# The cdf clips the scores to ± this, so that their squares do not overflow.
LARGEST_SCORE = 1e150
# The number of quasi-Monte Carlo points for Student's cdf in more than two dimensions.
STUDENT_CDF_POINTS = 50_000


@lru_cache(maxsize=16)
def _arcsinh_student_score(df: float) -> Piecewise:
    """arcsinh of Student's quantile, as polynomial pieces in the logit z ≥ 0 of its level.

    SciPy's quantile function is slow, and overflows in the far tail.
    """

    def plus_one(z: Array) -> Array:
        # Far out, the quantile that leaves p above it is √df·(p·df·B(df/2, 1/2))^(−1/df).
        log_base = special.log_expit(-z) + np.log(df) + special.betaln(df / 2, 0.5)
        asymptote = np.sqrt(df) * np.exp(-log_base / df)
        is_far = asymptote > 1e9 * df  # From here on, the next term is lost to rounding.
        from_scipy = -special.stdtrit(df, np.where(is_far, 0.5, special.expit(-z)))
        return 1 + np.arcsinh(np.where(is_far, asymptote, from_scipy))

    # The function vanishes at z = 0, where no relative tolerance could be met. So 1 is added for
    # the fit, and then taken from the constant term of each piece.
    fit = Piecewise.fit(plus_one, [0, 1, 2, 4, 8, 16, 40, 120, LOGIT_LIMIT], rtol=1e-13)
    one = np.eye(fit.coefficients.shape[1])[0]
    return Piecewise(fit.edges, fit.coefficients - one, 0.0)


class Elliptical(Copula):
    """The copula of Student's law, which is the normal law when df is infinite."""

    correlation: Correlation
    df: float = np.inf
    _matrix: Array

    def _set_matrix(self, correlation: ArrayLike, dimension: int | None) -> None:
        """Check the constructor's arguments, and set the correlation and the dimension."""
        bound = 1 + CORRELATION_ROUNDING
        matrix = real_array("correlation", correlation, low=-bound, high=bound)
        if dimension is None:
            dimension = len(matrix) if matrix.ndim else 2
        size = dimension_of(dimension)
        # The matrix is also kept as a tuple of Python's floats, which take four times the room.
        check_memory(size**2, "correlations", "lower dimension", floats_each=6)
        if matrix.ndim == 0:
            matrix = np.where(np.eye(size), 1, matrix)
        if matrix.shape != (size, size) or not _is_symmetric_with_unit_diagonal(matrix):
            raise ValueError(
                f"correlation must be one number, or a symmetric {size} by {size} matrix with "
                "ones on its diagonal."
            )
        if np.linalg.eigvalsh(matrix)[0] < SINGULAR_EIGENVALUE:
            raise ValueError(
                "correlation must be positive definite: move it towards zero. For ±1, use "
                "rl.ComonotonicCopula or rl.CountermonotonicCopula."
            )
        hashable = float(matrix[0, 1]) if size == 2 else tuple(map(tuple, matrix.tolist()))
        self._set(correlation=hashable, dimension=size, _matrix=read_only(matrix))

    @property
    def _rho(self) -> float:
        """The correlation ρ of the first two components."""
        return float(self._matrix[0, 1])

    def _scores(self, z: Array) -> Array:
        """The scores of the probabilities whose logits are z."""
        if self.df == np.inf:
            return -np.sign(z) * special.ndtri_exp(special.log_expit(-abs(z)))
        return np.sinh(np.sign(z) * _arcsinh_student_score(self.df)(abs(z)))

    def _cdf(self, u: Array) -> Array:
        scores = np.clip(self._scores(finite_logit(u)), -LARGEST_SCORE, LARGEST_SCORE)
        scores = scores.reshape(-1, self.dimension)
        if self.dimension > 2:
            return np.reshape(self._quasi_monte_carlo_cdf(scores), u.shape[:-1])
        lower_bound = np.maximum(u.min(axis=-1) - (1 - u.max(axis=-1)), 0)
        return lower_bound + self._plackett_integral(scores).reshape(u.shape[:-1])

    def _quasi_monte_carlo_cdf(self, scores: Array) -> Array:
        """SciPy's cdf at each row of scores, seeded so that a call can be repeated."""
        from scipy import stats

        if self.df == np.inf:
            return stats.multivariate_normal(cov=self._matrix, seed=0).cdf(scores)
        law = stats.multivariate_t(shape=self._matrix, df=self.df, seed=0)
        return law.cdf(scores, maxpts=STUDENT_CDF_POINTS)

    def _plackett_integral(self, scores: Array) -> Array:
        """C minus the lower Fréchet bound, which is C at ρ = −1, for each row (x, y) of scores.

        Put ρ = sin φ and Q = (x² − 2ρxy + y²)/cos²φ. By Plackett's formula, 2π·∂C/∂φ is
        exp(−Q/2) for the normal law, and (1 + Q/df)^(−df/2) for Student's.
        """

        def derivative(angle: Array, row: Array) -> Array:
            # Q is written so that nothing cancels as ρ nears ±1.
            x = scores[row, 0]
            y = np.copysign(1, angle) * scores[row, 1]
            quadratic = ((x - y) / np.cos(angle)) ** 2 + 2 * x * y / (1 + abs(np.sin(angle)))
            if self.df == np.inf:
                return np.exp(-quadratic / 2)
            return np.exp(-self.df / 2 * np.log1p(quadratic / self.df))

        edges = np.tile([-np.pi / 2, np.arcsin(self._rho)], (len(scores), 1))
        # The tolerance is tight because the mass of a small box is a difference of these values.
        return integrate(derivative, edges, 1e-13)[0] / (2 * np.pi)

    def _conditional(self, given: Array, z: Array) -> Array:
        # Given the first score x, the second is centred on ρx. It is normal with variance 1 − ρ²,
        # or Student with df + 1 degrees of freedom and squared scale (1 − ρ²)(df + x²)/(df + 1).
        x, y = self._scores(given), self._scores(z)
        rho = self._rho
        if self.df == np.inf:
            residual = (y - rho * x) / np.sqrt(1 - rho**2)
            smaller_tail = special.ndtr(-abs(residual))
        else:
            residual = (y - rho * x) / np.hypot(np.sqrt(self.df), x)
            factor = np.sqrt((self.df + 1) / (1 - rho**2))
            smaller_tail = special.stdtr(self.df + 1, -abs(residual) * factor)
        return -np.copysign(1, residual) * special.logit(smaller_tail)

    def _logpdf(self, z: Array) -> Array:
        """The log of the joint density of the scores, over the product of their own densities."""

        def log_spherical_density(radius: Array, dimension: int) -> Array:
            # The powers of π, and of df or 2, are left out, since they cancel in the ratio.
            if self.df == np.inf:
                return -(radius**2) / 2
            constant = special.gammaln(dimension / 2) - special.betaln(self.df / 2, dimension / 2)
            log_ratio = 2 * np.log(radius) - np.log(self.df)
            return constant - (self.df + dimension) / 2 * np.logaddexp(0, log_ratio)

        scores = self._scores(z)
        cholesky = np.linalg.cholesky(self._matrix)
        radius = np.hypot.reduce(scores @ np.linalg.inv(cholesky).T, axis=-1)
        joint = log_spherical_density(radius, self.dimension) - np.log(cholesky.diagonal()).sum()
        return joint - log_spherical_density(abs(scores), 1).sum(axis=-1)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        normal = rng.standard_normal((size, self.dimension)) @ np.linalg.cholesky(self._matrix).T
        if self.df == np.inf:
            return special.ndtr(normal)
        return special.stdtr(self.df, normal * np.sqrt(self.df / rng.chisquare(self.df, (size, 1))))

    def _kendall_tau(self) -> float:
        return float(2 / np.pi * np.arcsin(self._rho))


@dataclass(frozen=True, init=False)
class GaussianCopula(Elliptical):
    """The copula of a normal vector.

    With Φ the standard normal cdf, and Φ_R the joint cdf of standard normal variables with the
    correlation matrix R,

        C(u) = Φ_R(Φ⁻¹(u₁), …, Φ⁻¹(u_d)).

    A pair with correlation ρ has a Kendall's τ of (2/π)·arcsin ρ, and no tail dependence.

    Parameters
    ----------
    correlation : float or array_like
        The positive definite correlation matrix R, or one number for all pairs. The attribute of
        this name is a float in two dimensions, and a tuple of rows in more.
    dimension : int, optional
        The number d of components. By default it is the size of the matrix, or 2 for one number.

    Raises
    ------
    ValueError
        If `correlation` does not give a positive definite correlation matrix of size `dimension`.

    See Also
    --------
    Copula : The methods that every copula has.
    StudentCopula : The same Kendall's τ, with dependence in both tails.

    Notes
    -----
    In two dimensions the cdf is the integral of Plackett's formula for its derivative in ρ. In more
    it is SciPy's quasi-Monte Carlo rule with a fixed seed, which gives about four decimals.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.17.

    Examples
    --------
    >>> print(f"{rl.GaussianCopula(0.5).spearman_rho():.8f}")
    0.48258374
    """

    correlation: Correlation

    def __init__(self, correlation: ArrayLike, *, dimension: int | None = None) -> None:
        self._set_matrix(correlation, dimension)

    def _pair(self, first: int, second: int) -> Copula:
        return GaussianCopula(self._matrix[first, second])

    def _spearman_rho(self) -> float:
        return float(6 / np.pi * np.arcsin(self._rho / 2))


@dataclass(frozen=True, init=False)
class StudentCopula(Elliptical):
    """The copula of a Student vector, which has dependence in both tails.

    With t the cdf of Student's law with ν degrees of freedom, and t_R the joint cdf of the
    multivariate Student law with the correlation matrix R,

        C(u) = t_R(t⁻¹(u₁), …, t⁻¹(u_d)).

    A pair with correlation ρ has a Kendall's τ of (2/π)·arcsin ρ. Its two coefficients of tail
    dependence are equal, and are positive even for ρ = 0.

    Parameters
    ----------
    correlation : float or array_like
        The positive definite correlation matrix R, or one number for all pairs. The attribute of
        this name is a float in two dimensions, and a tuple of rows in more.
    df : float
        The degrees of freedom ν, finite and 1 or more. The fewer, the more dependent the tails.
    dimension : int, optional
        The number d of components. By default it is the size of the matrix, or 2 for one number.

    Raises
    ------
    ValueError
        If `correlation` does not give a positive definite correlation matrix of size `dimension`,
        or if `df` is below 1 or infinite.

    See Also
    --------
    Copula : The methods that every copula has.
    GaussianCopula : The limit as `df` grows.

    Notes
    -----
    In two dimensions the cdf is the integral of Plackett's formula for its derivative in ρ. In more
    it is SciPy's quasi-Monte Carlo rule with a fixed seed, which gives about four decimals.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 14.17.

    Examples
    --------
    >>> print(f"{rl.StudentCopula(0.5, df=4).tail_dependence().upper:.4f}")
    0.2532
    """

    correlation: Correlation
    df: float

    def __init__(self, correlation: ArrayLike, df: float, *, dimension: int | None = None) -> None:
        self._set_matrix(correlation, dimension)
        self._set(df=real_number("df", df, low=1))

    def _pair(self, first: int, second: int) -> Copula:
        return StudentCopula(self._matrix[first, second], self.df)

    def _tails(self) -> tuple[float, float]:
        score = np.sqrt((self.df + 1) * (1 - self._rho) / (1 + self._rho))
        coefficient = float(2 * special.stdtr(self.df + 1, -score))
        return coefficient, coefficient


def _is_symmetric_with_unit_diagonal(matrix: Array) -> bool:
    upper_with_ones = np.triu(matrix, 1) + np.eye(len(matrix))
    return np.allclose(upper_with_ones, np.tril(matrix).T, rtol=0, atol=CORRELATION_ROUNDING)
