import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ruinlib as rl

Tempered = rl.TemperedStableProcess
GAP = rl.mixture([stats.uniform(0, 1), stats.uniform(5, 0.1)], [0.9, 0.1])
PEAK = rl.mixture([stats.expon(), stats.gamma(40_000, scale=0.001)], [0.99, 0.01])
# Each entry: a density as a user would write it, and the same process from the library.
BUILT_IN = {
    "gamma": (lambda x: 0.5 * np.exp(-x / 4) / x, rl.GammaProcess(0.5, 0.25)),
    "ig": (
        lambda x: np.exp(-x / 8) / np.sqrt(2 * np.pi * x**3),
        rl.InverseGaussianProcess(1, 0.5),
    ),
    "nearly unbounded": (lambda x: np.exp(-x) / x**1.99, Tempered(0.99, 1, 1)),
    "alpha one": (lambda x: np.exp(-x) / x**2, Tempered(1, 1, 1)),
    "cgmy": (lambda x: 0.1 * np.exp(-2 * x) / x**2.9, Tempered(1.9, 0.1, 2)),
    "stable": (lambda x: 0.4 * x**-2.5, Tempered(1.5, 0.4, 0)),
    "pareto": (stats.pareto(2.5).pdf, rl.CompoundPoisson(1, stats.pareto(2.5))),
    "gap": (lambda x: 2 * GAP.pdf(x), rl.CompoundPoisson(2, GAP)),
    "peak": (PEAK.pdf, rl.CompoundPoisson(1, PEAK)),
    "tiny start": (
        lambda x: 1.5e-12 * x**-2.5 * (x > 1e-8),
        rl.CompoundPoisson(1, stats.pareto(1.5, scale=1e-8)),
    ),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_density_gives_the_built_in_process(name):
    def values(process):
        noisy = rl.RiskModel(None, premium=unit, perturbation=process)
        return [
            *(process.mean(), process.var(), process.decay_rate),
            *process.levy_tail([0, 0.5 * unit]),
            *rl.ruin_probability(noisy, [0.5 * unit, 8 * unit]),
        ]

    density, same = BUILT_IN[name]
    unit = 1e-8 if name == "tiny start" else 1
    assert_allclose(values(rl.LevyProcess(density)), values(same), rtol=1e-7)


def lamperti(alpha):
    """exp(x)/(exp(x) − 1)^(1+α), which has Ψ(s) = −Γ(−α)·(Γ(s + α)/Γ(s) − Γ(α)·s) for α > 1."""
    return (
        lambda x: np.exp(x) / (np.exp(x) - 1) ** (1 + alpha),
        lambda s: (
            -special.gamma(-alpha) * (special.poch(s, alpha) - (alpha > 1) * math.gamma(alpha) * s)
        ),
    )


# Each entry: a density, and its Laplace exponent. Most lose all their digits near zero.
EXPONENTS = {
    "lamperti 0.95": lamperti(0.95),
    "lamperti 1.5": lamperti(1.5),
    "lamperti 1.9": lamperti(1.9),
    "expm1": (lambda x: np.exp(x) / np.expm1(x) ** 2.5, lamperti(1.5)[1]),
    "rounds to zero": (
        lambda x: (1 - np.exp(-x)) / x**2.5,
        lambda s: special.gamma(-1.5) * ((1 + s) ** 1.5 - s**1.5 - 1),
    ),
    "meixner": (
        lambda x: 1 / (x * np.sinh(x)),
        lambda s: s * special.psi(0.5) - 2 * special.gammaln((1 + s) / 2) + np.log(np.pi),
    ),
    "logarithm": (
        lambda x: np.exp(-x) * (1 + np.log(x) ** 2) / np.sqrt(x),
        lambda s: (
            np.sqrt(np.pi) * (1 + np.pi**2 / 2 + special.psi(0.5) ** 2)
            - np.sqrt(np.pi / (1 + s)) * (1 + np.pi**2 / 2 + (special.psi(0.5) - np.log1p(s)) ** 2)
        ),
    ),
    "bounded": (
        lambda x: (x < 3) / x,
        lambda s: special.exp1(3 * s) + np.log(3 * s) + np.euler_gamma,
    ),
}


@pytest.mark.parametrize("name", EXPONENTS)
def test_a_known_laplace_exponent_and_no_warning(name):
    density, exponent = EXPONENTS[name]
    process, s = rl.LevyProcess(density), np.array([0.05, 3, 1e4])
    assert_allclose(process.laplace_exponent(s), exponent(s), rtol=2e-8)
    assert 0 < rl.ruin_probability(rl.RiskModel(None, premium=1, perturbation=process), 2) < 1


def test_the_jumps_of_a_density_are_found():
    process = rl.LevyProcess(GAP.pdf)
    assert_allclose([*process.kinks(), process.largest_claim], [1, 5, 5.1, 5.1], rtol=1e-11)


def test_small_jumps_that_follow_no_power_give_a_warning():
    process = rl.LevyProcess(lambda x: np.exp(-x) / (x * np.log1p(1 / x)) ** 2)
    with pytest.warns(rl.AccuracyWarning, match="small jumps matter"):
        rl.ruin_probability(rl.RiskModel(process, loading=0.2), 1)


@pytest.mark.parametrize(
    ("density", "error", "message"),
    [
        (lambda x: np.exp(-x) / x**3, ValueError, "not a Lévy density: near zero"),
        (lambda x: 1 / x, ValueError, "not a Lévy density: for large x"),
        (lambda x: 1, ValueError, "not a Lévy density"),
        (lambda x: x**-1.5, ValueError, "has no mean"),
        (lambda x: 1 / (1 + x) ** 2, ValueError, "has no mean"),
        (lambda x: np.sin(x) * np.exp(-x), ValueError, "is negative"),
        (lambda x: 0 * x, ValueError, "is nowhere"),
        (lambda x: np.sqrt(1 - x), ValueError, "is nan"),
        (lambda x: math.exp(-x), TypeError, "function of an array"),
        (stats.expon(), TypeError, "function of an array"),
    ],
)
def test_a_bad_density_is_refused(density, error, message):
    with pytest.raises(error, match=message):
        rl.LevyProcess(density)
