"""The delta method: standard errors of functions of estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.arrays import Array, Values, unwrap
from ..numerics.checks import float_array, open_level, real_array, real_number

# The step of a finite difference, as a share of the scale on which its variable moves.
RELATIVE_STEP = 0.002
# An estimate within this many standard errors of zero has no size of its own to scale a step by.
NEAR_ZERO = 1e-3
# The step for an estimate with no error. Its derivative is multiplied by zero, so any will do.
FALLBACK_STEP = 1e-9


def tail_probability(name: str, level: float) -> float:
    """The probability that an interval at this confidence level leaves out on each side."""
    open_level(name, real_number(name, level))
    return (1 - level) / 2


@dataclass(frozen=True, eq=False)
class NormalEstimate:
    """An estimate whose error is about normal, as `delta_method` returns it.

    Parameters
    ----------
    value : float or ndarray
        The estimate.
    stderr : float or ndarray
        The standard deviation of its error.

    See Also
    --------
    delta_method : The standard error of a function of estimates.
    Bootstrap : An uncertainty that need not be normal.

    Examples
    --------
    >>> low, high = rl.NormalEstimate(value=10, stderr=2).interval()
    >>> print(f"{low:.2f} {high:.2f}")
    6.08 13.92
    """

    value: Values
    stderr: Values

    def interval(self, level: float = 0.95) -> tuple[Values, Values]:
        """The confidence interval value ± z·stderr, with z the normal quantile at (1 + level)/2.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The lower end.
        high : float or ndarray
            The upper end.
        """
        margin = -float(special.ndtri(tail_probability("level", level))) * self.stderr
        return self.value - margin, self.value + margin


def jacobian(function: Callable[..., ArrayLike], point: Array, stderrs: Array) -> Array:
    """The derivatives of `function(*point)` along a last axis, by five-point differences.

    Each step is small beside both the estimate and its standard error, so a positive parameter
    stays positive.
    """
    slopes = []
    for direction, size, stderr in zip(np.eye(point.size), abs(point), stderrs, strict=True):
        scale = min(stderr, size) if size > NEAR_ZERO * stderr else stderr
        step = RELATIVE_STEP * scale or FALLBACK_STEP
        f = {
            k: float_array("The value of function", function(*point + k * step * direction))
            for k in (-2, -1, 1, 2)
        }
        slopes.append((8 * (f[1] - f[-1]) - (f[2] - f[-2])) / (12 * step))
    return np.stack(slopes, axis=-1)


def delta_method(
    function: Callable[..., ArrayLike], estimates: ArrayLike, covariance: ArrayLike
) -> NormalEstimate:
    """A function of estimates, with the standard error that they pass on to it.

    If the estimates θ have the covariance matrix Σ, and g has the gradient ∇g at θ, then to first
    order

        Var g(θ) = ∇gᵀ·Σ·∇g.

    Parameters
    ----------
    function : callable
        The function g, called as ``function(*estimates)``. It may return an array.
    estimates : array_like
        The k estimates θ.
    covariance : array_like
        Their covariance matrix Σ, of shape (k, k).

    Returns
    -------
    NormalEstimate
        g(θ) and its standard error, which is infinite where g is not finite near θ.

    Raises
    ------
    ValueError
        If `estimates` or `covariance` is not finite, or if `covariance` has the wrong shape or a
        negative variance.

    See Also
    --------
    Fit : Its method ``delta_method`` does this for a function of the fitted law.
    bootstrap_ruin : The uncertainty of ψ without the linear approximation.

    Notes
    -----
    The gradient comes from five-point differences, so `function` is called 4k + 1 times.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*, section 9.18.3.

    Examples
    --------
    >>> area = rl.delta_method(lambda a, b: a * b, [3, 4], [[0.01, 0], [0, 0.01]])
    >>> print(f"{area.value:.0f} ± {area.stderr:.2f}")
    12 ± 0.50
    """
    point = np.atleast_1d(real_array("estimates", estimates, finite=True))
    covariance = np.atleast_2d(real_array("covariance", covariance, finite=True))
    if covariance.shape != (*point.shape, *point.shape) or (np.diag(covariance) < 0).any():
        raise ValueError("covariance must be the square matrix of covariances of the estimates.")
    value = float_array("The value of function", function(*point))
    with np.errstate(invalid="ignore"):
        slopes = jacobian(function, point, np.sqrt(np.diag(covariance)))
        variance = np.einsum("...i,ij,...j", slopes, covariance, slopes)
        stderr = np.where(np.isfinite(variance), np.sqrt(variance), np.inf)
    return NormalEstimate(unwrap(value), unwrap(stderr))
