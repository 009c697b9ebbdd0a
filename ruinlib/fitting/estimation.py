"""Estimates and their covariance, by maximum likelihood or by the method of moments."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from .delta import jacobian
from .families import FAMILIES, SIGNED
from .likelihood import Likelihood
from .maximum import Estimates, maximise

METHODS = ("likelihood", "moments")


def estimate(data: Likelihood, method: str, start: Array | None = None) -> Estimates:
    """The parameters and their covariance. Only maximum likelihood uses the first guess `start`."""
    return maximise(data, start) if method == "likelihood" else _match_moments(data)


def _match_moments(data: Likelihood) -> tuple[Array, Array]:
    """The parameters that give the sample's mean and variance, and their covariance."""
    family = FAMILIES[data.family]
    from_moments = family.from_moments
    if from_moments is None or data.truncation.any() or not data.exact.all():
        raise ValueError(
            "The method of moments does not cover the Burr family, truncation or censoring: use "
            'method="likelihood".'
        )
    # With Y = X/mean, the moments E[Y] and E[(Y − 1)²] do not depend on the unit of money.
    mean = np.average(data.low, weights=data.weights)
    powers = np.array([data.low / mean, (data.low / mean - 1) ** 2])
    moments = np.average(powers, axis=1, weights=data.weights)

    def parameters(first: float, second: float) -> Array:
        with np.errstate(divide="ignore"):
            cv2 = (second - (first - 1) ** 2) / first**2
            return np.array(from_moments(mean * first, cv2))

    estimates = parameters(*moments)
    in_range = (estimates > 0) | np.isin(family.parameters, SIGNED)
    if not (np.isfinite(estimates) & in_range).all():
        raise ValueError(f"No {data.family} law has so small a variance: choose another family.")
    # The delta method carries the covariance of the two sample moments over to the parameters.
    covariance = np.cov(powers, aweights=data.weights, ddof=0) / data.weights.sum()
    slopes = jacobian(parameters, moments, np.sqrt(np.diag(covariance)))
    return estimates, slopes @ covariance @ slopes.T
