"""Random claim laws, each with its mean and a sampler that owe nothing to ruinlib."""

from collections.abc import Callable
from functools import cache
from math import exp, gamma, pi, sin, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import ruinlib as rl


class Component(NamedTuple):
    law: Any
    mean: float
    draw: Callable  # draw(size, rng)
    text: str


def spread(rng, low, high):
    """A number whose logarithm is uniform, with three digits so that a failure is easy to copy."""
    return float(f"{exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def continuous_family(rng):
    """The name of a family of SciPy's, its shapes, and its mean by a textbook formula."""
    a, b = spread(rng, 0.1, 30), spread(rng, 0.3, 30)
    power = 1 + spread(rng, 0.05, 8)  # of a tail that falls as x^−power
    sigma, shape = spread(rng, 0.02, 3), spread(rng, 0.25, 8)
    c = spread(rng, 0.7, 60)
    families = [
        ("expon", (), 1),
        ("gamma", (a,), a),
        ("chi2", (2 * a,), 2 * a),
        ("ncx2", (1 + a, b), 1 + a + b),
        ("lognorm", (sigma,), exp(sigma**2 / 2)),
        ("weibull_min", (shape,), gamma(1 + 1 / shape)),
        ("gengamma", (b, shape), special.poch(b, 1 / shape)),
        ("invgauss", (a,), a),
        ("fatiguelife", (sigma,), 1 + sigma**2 / 2),
        ("halfnorm", (), sqrt(2 / pi)),
        ("rayleigh", (), sqrt(pi / 2)),
        ("lomax", (power,), 1 / (power - 1)),
        ("pareto", (power,), power / (power - 1)),
        ("genpareto", (1 / power,), power / (power - 1)),
        ("fisk", (power,), pi / power / sin(pi / power)),
        ("burr12", (c, power / c), power / c * special.beta((power - 1) / c, 1 + 1 / c)),
        ("burr", (power, b), b * special.beta(1 - 1 / power, b + 1 / power)),
        ("mielke", (c, power), c / power * special.beta((c + 1) / power, 1 - 1 / power)),
        ("invgamma", (power,), 1 / (power - 1)),
        ("invweibull", (power,), gamma(1 - 1 / power)),
        ("betaprime", (b, power), b / (power - 1)),
        ("loglaplace", (power,), power**2 / (power**2 - 1)),
        ("uniform", (), 0.5),
        ("beta", (a, b), a / (a + b)),
        ("triang", (1 / power,), (1 + 1 / power) / 3),
        ("truncexpon", (b,), 1 - b / np.expm1(b)),
    ]
    return families[rng.integers(len(families))]


def discrete_family(rng):
    a, p, n = spread(rng, 0.3, 30), spread(rng, 0.05, 0.9), int(rng.integers(2, 30))
    power = 1 + spread(rng, 0.1, 4)
    families = [
        ("poisson", (a,), a),
        ("binom", (n, p), n * p),
        ("nbinom", (a, p), a * (1 - p) / p),
        ("geom", (p,), 1 / p),
        ("randint", (1, n + 1), (n + 1) / 2),
        ("zipf", (power + 1,), special.zeta(power) / special.zeta(power + 1)),
    ]
    return families[rng.integers(len(families))]


@cache
def newer_class(name):
    return stats.make_distribution(getattr(stats, name))


def newer_law(name, shapes, loc, scale):
    names = (getattr(stats, name).shapes or "").replace(",", " ").split()
    return newer_class(name)(**dict(zip(names, shapes, strict=True))) * scale + loc


def users_law(frozen):
    """A user's own family, which gives nothing but the density."""

    class Mine(stats.rv_continuous):
        def _pdf(self, x):
            return frozen.pdf(x)

    return Mine(a=frozen.support()[0], b=frozen.support()[1])()


def component(rng, interface, scale, shift):
    """A law of about the size `scale`, moved to the right by `shift` times that."""
    if interface == "discrete":
        name, shapes, mean = discrete_family(rng)
        counts = getattr(stats, name)(*shapes)
        return Component(
            rl.affine(getattr(stats, name)(*shapes, loc=shift), scale),
            scale * (mean + shift),
            lambda size, rng: scale * (counts.rvs(size, random_state=rng) + shift),
            f"rl.affine(stats.{name}(*{shapes}, loc={shift}), {scale})",
        )
    name, shapes, mean = continuous_family(rng)
    loc = shift * scale
    frozen = getattr(stats, name)(*shapes, loc=loc, scale=scale)
    laws = {
        "frozen": lambda: frozen,
        "newer": lambda: newer_law(name, shapes, loc, scale),
        "user's": lambda: users_law(frozen),
    }
    return Component(
        laws[interface](),
        loc + scale * mean,
        lambda size, rng: frozen.rvs(size, random_state=rng),
        f"{interface} stats.{name}(*{shapes}, loc={loc}, scale={scale})",
    )


def random_law(rng):
    """A law, its components and their weights. Some have a rare, large one beyond a gap."""

    def interface():
        return str(rng.choice(["frozen", "newer", "user's", "discrete"], p=[0.5, 0.3, 0.1, 0.1]))

    scale = spread(rng, 1e-6, 1e9)
    first = interface()
    parts = [component(rng, first, scale, spread(rng, 1e-3, 100) if rng.random() < 0.3 else 0)]
    if rng.random() < 0.6:
        return parts[0].law, parts, np.ones(1)
    second = first if first == "newer" else interface()
    parts.append(component(rng, second, scale * spread(rng, 1, 1e4), spread(rng, 0.1, 10)))
    rare = spread(rng, 1e-7, 0.5)
    laws, weights = [part.law for part in parts], np.array([1 - rare, rare])
    law = stats.Mixture(laws, weights=weights) if first == "newer" else rl.mixture(laws, weights)
    return law, parts, weights
