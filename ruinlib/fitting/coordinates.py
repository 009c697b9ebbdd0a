"""The coordinates in which the likelihood of each family is searched.

They have no bounds. Each limit of a family, such as the exponential limit of the Lomax laws, lies
at the far end of one axis, so a search can go there in a straight line.

`to_point` takes the parameters, and `to_parameters` the coordinates, each after a first argument
`centre`: the mean logarithm of the claims. `to_parameters` must take complex numbers too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from numpy import exp, log, log1p, sqrt

# As a truncated lognormal or Weibull law tends to a Pareto law, its scale tends to zero so fast
# that it would underflow. The coordinates keep it above exp(centre − this).
SCALE_DEPTH = 575
# The lognormal's bound on σ is computed from a slope of at least this, so that it is smooth.
LEAST_SLOPE = 0.01


class Coordinates(NamedTuple):
    """A map from the parameters of a family to all of space, and its inverse."""

    to_point: Callable[..., tuple[float, ...]]
    to_parameters: Callable[..., tuple[float, ...]]


LOGARITHM = Coordinates(lambda _, value: (log(value),), lambda _, s: (exp(s),))

# For a large shape, the second coordinate is the log of the mean, which the data fix far better
# than the scale. For a small shape it is the log of the scale, which has a limit under truncation.
GAMMA = Coordinates(
    lambda _, shape, scale: (log(shape), log(scale * (1 + shape))),
    lambda _, s, t: (exp(s), exp(t) / (1 + exp(s))),
)
# As the shape grows, the law tends to the exponential one of mean scale/shape.
LOMAX = Coordinates(
    lambda _, shape, scale: (log(shape), log(scale / (1 + shape))),
    lambda _, s, t: (exp(s), exp(t) * (1 + exp(s))),
)
# Below xi = −1 the likelihood is unbounded, so those laws are left out.
GPD = Coordinates(
    lambda _, xi, scale: (log1p(xi), log(scale)),
    lambda _, s, t: (exp(s) - 1, exp(t)),
)
# The density is proportional to x^(−3/2)·exp(−a/x − b·x), with 2a = shape and 2b = shape/mean².
INVERSE_GAUSSIAN = Coordinates(
    lambda _, mean, shape: (log(shape), log(shape) - 2 * log(mean)),
    lambda _, s, t: (exp((s - t) / 2), exp(s)),
)
NEGATIVE_BINOMIAL = Coordinates(
    lambda _, size, mean: (log(size), log(mean)),
    lambda _, s, t: (exp(s), exp(t)),
)


def _burr_point(_: float, shape: float, power: float, scale: float) -> tuple[float, ...]:
    """The last two tend to the logs of a shape and a scale at either end of the first.

    Those are a Weibull law's as the shape grows, and a Pareto law's as it vanishes.
    """
    return log(shape), log(power * shape / (1 + shape)), log(scale) - log1p(shape) / power


def _burr_parameters(_: float, s: float, t: float, u: float) -> tuple[float, ...]:
    power = exp(t) * (1 + exp(-s))
    return exp(s), power, exp(u + log1p(exp(s)) / power)


def _least_weibull_shape(slope: float) -> float:
    return log1p(SCALE_DEPTH * slope) / SCALE_DEPTH


def _weibull_point(centre: float, shape: float, scale: float) -> tuple[float, ...]:
    """The slope is that of −log P(X > x) against log x at the centre: the Pareto limit's index."""
    log_slope = log(shape) + shape * (centre - log(scale))
    return log(shape - _least_weibull_shape(exp(log_slope))), log_slope


def _weibull_parameters(centre: float, s: float, log_slope: float) -> tuple[float, ...]:
    shape = exp(s) + _least_weibull_shape(exp(log_slope))
    return shape, exp(centre + (log(shape) - log_slope) / shape)


def _least_inverse_sigma(slope: float) -> float:
    return sqrt(sqrt(slope**2 + LEAST_SLOPE**2) / SCALE_DEPTH)


def _lognormal_point(centre: float, mu: float, sigma: float) -> tuple[float, ...]:
    """For a large σ, the slope is (centre − μ)/σ²: the index of the Pareto limit."""
    slope = (centre - mu) / (sigma * sqrt(1 + sigma**2))
    return slope, log(1 / sigma - _least_inverse_sigma(slope))


def _lognormal_parameters(centre: float, slope: float, t: float) -> tuple[float, ...]:
    sigma = 1 / (exp(t) + _least_inverse_sigma(slope))
    return centre - slope * sigma * sqrt(1 + sigma**2), sigma


BURR = Coordinates(_burr_point, _burr_parameters)
WEIBULL = Coordinates(_weibull_point, _weibull_parameters)
LOGNORMAL = Coordinates(_lognormal_point, _lognormal_parameters)
