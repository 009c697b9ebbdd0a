"""The Gaussian and Student copulas as mixtures of laws with independent components.

Write the correlation matrix as R = BBᵀ + D², with D diagonal. For standard normal vectors F and E,
the scores are (BF + DE)/V, where V is 1 for the normal law and √(χ²/df) for Student's. Given the
common factors F and V, the components are independent. So the probability of a box is the mean of
a product, in which nothing cancels however small it is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array
from .copula import LOGIT_LIMIT
from .elliptical import LARGEST_SCORE, Elliptical

# The trapezoid rule leaves out the factors whose density is below exp(−this) times its peak.
LOG_DENSITY_RANGE = 42
# Its step, in standard deviations of the narrowest integrand. The error is 2·exp(−2π²/step²).
TRAPEZOID_STEP = 1.0
EXACT_RULE_RTOL = 1e-7
# If that rule is too large, this many sets of quasi-random points stand in, and their spread gives
# the error. Each has at least the given number of points.
REPLICATES = 8
FEWEST_POINTS = 2**6
# The points are spread this many times more widely along the factor that moves the sum most.
TAIL_SPREAD = 2.5


@dataclass(frozen=True)
class FactorRule:
    """Values of the common factors, with weights. Row k of `shifts` is BF at the k-th value."""

    copula: Elliptical
    weights: Array
    shifts: Array
    scales: Array
    residuals: Array

    def __getitem__(self, rows: slice) -> FactorRule:
        parts = self.weights[rows], self.shifts[rows], self.scales[rows]
        return FactorRule(self.copula, *parts, self.residuals)

    def _standardised(self, component: int, logits: Array) -> Array:
        scores = self.copula._scores(np.clip(logits, -LOGIT_LIMIT, LOGIT_LIMIT))
        scores = np.where(np.isinf(logits), logits, np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE))
        return (scores[:, None] * self.scales - self.shifts[:, component]) / self.residuals[
            component
        ]

    def below(self, component: int, logits: Array) -> Array:
        """P(U ≤ u | factors) for one component, with a row for each logit of u."""
        return special.ndtr(self._standardised(component, logits))

    def between(self, component: int, logits: Array) -> Array:
        """The same for the intervals up to each of the increasing logits, from the one before."""
        z = self._standardised(component, np.append(-np.inf, logits))
        # Φ(z) is split into 0 or 1, and a signed tail. The differences then keep their digits.
        is_upper = z > 0
        tails = np.copysign(special.ndtr(-abs(z)), np.where(is_upper, -1.0, 1.0))
        return np.diff(tails, axis=0) + np.diff(is_upper, axis=0)


def factor_rules(copula: Elliptical, most_points: float) -> list[FactorRule]:
    """One rule right to EXACT_RULE_RTOL, or several rough ones, with so many points in all."""
    loadings, residuals = _factors(copula._matrix)
    nodes = _trapezoid_nodes(loadings / residuals[:, None], copula.df, most_points)
    sets = [nodes] if nodes else _quasi_random_nodes(loadings, copula.df, most_points)
    return [
        FactorRule(copula, weights / weights.sum(), factors @ loadings.T, scales, residuals)
        for weights, factors, scales in sets
    ]


def _factors(matrix: Array) -> tuple[Array, Array]:
    """B, with few columns, and the diagonal of D."""
    size = len(matrix)
    off = matrix - np.eye(size)
    # If one factor explains all, its loadings have bᵢ² = Rᵢⱼ·Rᵢₖ/Rⱼₖ for every other j and k.
    squares = (off**2).sum() - 2 * (off**2).sum(axis=1)
    explained = np.diag(off @ off @ off) / np.maximum(squares, 1e-300)
    variances = 1 - explained
    if not (variances > 0).all() or np.linalg.matrix_rank(matrix - np.diag(variances), 1e-12) > 1:
        # Each component's variance given the others, scaled down until R − D² is only just valid.
        variances = 1 / np.linalg.inv(matrix).diagonal()
    variances = variances * np.linalg.eigvalsh(matrix / np.sqrt(np.outer(variances, variances)))[0]
    residuals = np.sqrt(variances)
    values, vectors = np.linalg.eigh(matrix / np.outer(residuals, residuals) - np.eye(size))
    kept = np.flatnonzero(values > 1e-11 * max(values[-1], 1))[::-1]
    return residuals[:, None] * vectors[:, kept] * np.sqrt(values[kept]), residuals


Nodes = tuple[Array, Array, Array]


def _trapezoid_nodes(slopes: Array, df: float, most_points: float) -> Nodes | None:
    """The weights, F and V on a grid, or None if it is too large. `slopes` is D⁻¹B."""
    log_scales, log_weights = np.zeros(1), np.zeros(1)
    if df < np.inf:
        # The density of log V is proportional to exp(df·(log V − V²/2)). The integrand narrows with
        # each component, and is analytic only in a strip, which bounds the step.
        step = TRAPEZOID_STEP / np.sqrt(2 * (df + len(slopes)) + 36)
        reach = LOG_DENSITY_RANGE / df + np.sqrt(LOG_DENSITY_RANGE / df)
        log_scales = np.arange(-reach, min(reach, 3), step)
        log_weights = df * (log_scales - special.expm1(2 * log_scales) / 2)
    kept = log_weights > -LOG_DENSITY_RANGE
    log_weights, columns = log_weights[kept], log_scales[kept, None]
    for precision in 1 + (slopes**2).sum(axis=0):
        step = TRAPEZOID_STEP / np.sqrt(precision)
        half = int(np.sqrt(2 * LOG_DENSITY_RANGE) / step)
        if half * log_weights.size > 2 * most_points:
            return None
        axis = step * np.arange(-half, half + 1)
        log_weights = np.add.outer(log_weights, -(axis**2) / 2)
        rows, places = np.nonzero(log_weights > -LOG_DENSITY_RANGE)
        log_weights = log_weights[rows, places]
        columns = np.column_stack([columns[rows], axis[places]])
    if log_weights.size > most_points:
        return None
    return np.exp(log_weights), columns[:, 1:], np.exp(columns[:, 0])


def _quasi_random_nodes(loadings: Array, df: float, most_points: float) -> list[Nodes]:
    """Sets of weights, F and V from scrambled Sobol' points, with extra points in the tails."""
    from scipy.stats import qmc

    count = loadings.shape[1]
    exponent = int(np.log2(max(most_points / REPLICATES, FEWEST_POINTS)))
    # The first axis is turned to the direction in which the sum of the scores grows.
    axes = np.linalg.qr(np.column_stack([loadings.sum(axis=0), np.eye(count)]))[0]
    sets = []
    for seed in range(REPLICATES):
        # Half a unit of the last of the 30 binary digits keeps the points off zero.
        u = qmc.Sobol(count + 1, rng=seed).random_base2(exponent) + 2.0**-31
        if df == np.inf:
            u = np.roll(u, 1, axis=1)  # V is not needed, so the best coordinates go to F.
        factors = special.ndtri(u[:, 1:])
        weights = np.exp((1 - TAIL_SPREAD**2) / 2 * (factors[:, :1] ** 2).sum(axis=1))
        factors[:, :1] *= TAIL_SPREAD
        scales = np.ones(weights.size)
        if df < np.inf:
            # A small V makes every score extreme. Its level is u³, whose derivative is 3u².
            scales = np.sqrt(2 / df * special.gammaincinv(df / 2, u[:, 0] ** 3))
            weights *= u[:, 0] ** 2
        sets.append((weights, factors @ axes.T, scales))
    return sets
