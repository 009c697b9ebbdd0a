"""The families of laws that can be fitted, in the parameters that actuaries use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..numerics.roots import positive_root
from .coordinates import (
    BURR,
    GAMMA,
    GPD,
    INVERSE_GAUSSIAN,
    LOGARITHM,
    LOGNORMAL,
    LOMAX,
    NEGATIVE_BINOMIAL,
    WEIBULL,
    Coordinates,
)

# The parameters that need not be positive.
SIGNED = ("mu", "xi")
# A Burr law with so small a shape is, to rounding, its limit: the Pareto law of index shape·power.
PARETO_SHAPE = 1e-15


@dataclass(frozen=True)
class Family:
    """A family of laws, and its translation into a distribution of scipy.stats."""

    scipy_name: str
    parameters: tuple[str, ...]
    # SciPy's keywords, from our parameters.
    keywords: Callable[..., dict[str, float]]
    # The parameters that give a mean and a squared coefficient of variation cv2 = variance/mean².
    from_moments: Callable[[float, float], tuple[float, ...]] | None
    # Rough guesses at the parameters, from the mean of X, and the mean mu and standard deviation
    # sigma of log X. Each starts a search. There are several if the likelihood may have two peaks.
    starts: Callable[[float, float, float], list[tuple[float, ...]]]
    coordinates: Coordinates = LOGARITHM
    # Where the fit ends if the likelihood has no maximum, in words for the warning.
    limit: str = ""


def _weibull_from_moments(mean: float, cv2: float) -> tuple[float, float]:
    """Solve Γ(1 + 2t)/Γ(1 + t)² = 1 + cv2 for t = 1/shape, and then match the mean."""

    def log_ratio(t: float) -> float:
        return float(special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - np.log1p(cv2))

    t = positive_root(log_ratio, 1.0)
    return 1 / t, mean / special.gamma(1 + t)


SIZES = {
    "exponential": Family(
        "expon",
        ("scale",),
        keywords=lambda scale: {"scale": scale},
        from_moments=lambda mean, cv2: (mean,),
        starts=lambda mean, mu, sigma: [(mean,)],
    ),
    "gamma": Family(
        "gamma",
        ("shape", "scale"),
        keywords=lambda shape, scale: {"a": shape, "scale": scale},
        from_moments=lambda mean, cv2: (1 / cv2, mean * cv2),
        starts=lambda mean, mu, sigma: [(1 / sigma**2, mean * sigma**2)],
        coordinates=GAMMA,
    ),
    "lognormal": Family(
        "lognorm",
        ("mu", "sigma"),
        keywords=lambda mu, sigma: {"s": sigma, "scale": np.exp(mu)},
        from_moments=lambda mean, cv2: (np.log(mean) - np.log1p(cv2) / 2, np.sqrt(np.log1p(cv2))),
        starts=lambda mean, mu, sigma: [(mu, sigma)],
        coordinates=LOGNORMAL,
        limit="a Pareto law, under truncation",
    ),
    "weibull": Family(
        "weibull_min",
        ("shape", "scale"),
        keywords=lambda shape, scale: {"c": shape, "scale": scale},
        from_moments=_weibull_from_moments,
        starts=lambda mean, mu, sigma: [(1 / sigma, np.exp(mu + sigma / 2))],
        coordinates=WEIBULL,
        limit="a Pareto law, under truncation",
    ),
    "lomax": Family(
        "lomax",
        ("shape", "scale"),
        keywords=lambda shape, scale: {"c": shape, "scale": scale},
        from_moments=lambda mean, cv2: (2 * cv2 / (cv2 - 1), mean * (cv2 + 1) / (cv2 - 1)),
        starts=lambda mean, mu, sigma: [
            (2, np.exp(mu + 1)),
            (0.2, np.exp(mu - 3 * sigma)),
            (50, 50 * mean),
        ],
        coordinates=LOMAX,
        limit="an exponential law or, under truncation, a Pareto law",
    ),
    "burr": Family(
        "burr12",
        ("shape", "power", "scale"),
        keywords=lambda shape, power, scale: {"c": power, "d": shape, "scale": scale},
        from_moments=None,
        starts=lambda mean, mu, sigma: [
            (1, 1.8 / sigma, np.exp(mu)),
            (0.1, 10 / sigma, np.exp(mu - sigma)),
        ],
        coordinates=BURR,
        limit="a Weibull law, or a Pareto law that starts at the least claim",
    ),
    "inverse-gaussian": Family(
        "invgauss",
        ("mean", "shape"),
        keywords=lambda mean, shape: {"mu": mean / shape, "scale": shape},
        from_moments=lambda mean, cv2: (mean, mean / cv2),
        starts=lambda mean, mu, sigma: [(mean, np.exp(mu) / sigma**2)],
        coordinates=INVERSE_GAUSSIAN,
    ),
    "gpd": Family(
        "genpareto",
        ("xi", "scale"),
        keywords=lambda xi, scale: {"c": xi, "scale": scale},
        from_moments=lambda mean, cv2: ((1 - 1 / cv2) / 2, mean * (1 + 1 / cv2) / 2),
        starts=lambda mean, mu, sigma: [(0.3, np.exp(mu + 0.4)), (5, np.exp(mu - 3 * sigma))],
        coordinates=GPD,
        limit="a uniform law or, under truncation, a Pareto law",
    ),
}
COUNTS = {
    "poisson": Family(
        "poisson",
        ("mean",),
        keywords=lambda mean: {"mu": mean},
        from_moments=lambda mean, cv2: (mean,),
        starts=lambda mean, mu, sigma: [(mean,)],
    ),
    "negative-binomial": Family(
        "nbinom",
        ("size", "mean"),
        keywords=lambda size, mean: {"n": size, "p": size / (size + mean)},
        from_moments=lambda mean, cv2: (1 / (cv2 - 1 / mean), mean),
        starts=lambda mean, mu, sigma: [(1 / sigma**2, mean)],
        coordinates=NEGATIVE_BINOMIAL,
        limit="a Poisson law, for counts whose variance is at most their mean",
    ),
    "geometric": Family(
        "nbinom",
        ("mean",),
        keywords=lambda mean: {"n": 1, "p": 1 / (1 + mean)},
        from_moments=lambda mean, cv2: (mean,),
        starts=lambda mean, mu, sigma: [(mean,)],
    ),
    # `Likelihood` divides this mean by the known number of trials.
    "binomial": Family(
        "binom",
        ("mean",),
        keywords=lambda mean: {"p": mean},
        from_moments=lambda mean, cv2: (mean,),
        starts=lambda mean, mu, sigma: [(mean,)],
    ),
}
FAMILIES = SIZES | COUNTS
ALIASES = {"pareto": "lomax", "generalised-pareto": "gpd", "generalized-pareto": "gpd"}


def family_name(name: str, among: dict[str, Family]) -> str:
    """Our name for a family, from ours, SciPy's or an alias, in any case and with any separator."""
    # The order is reversed so that "nbinom" means the first family that uses it.
    scipy_names = {_hyphenated(family.scipy_name): key for key, family in reversed(among.items())}
    key = _hyphenated(str(name))
    key = (scipy_names | ALIASES).get(key, key)
    if key not in among:
        raise ValueError(f"family must be one of {', '.join(among)}, not {name!r}.")
    return key


def _hyphenated(name: str) -> str:
    return name.strip().lower().replace(" ", "-").replace("_", "-")
