import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import oracles
import ruinlib as rl
from plain_paths import MODELS, PREMIUM, assert_mean, steps

EXPONENTIAL = rl.RiskModel(rl.CompoundPoisson(1, stats.expon()), premium=1.25)
STABLE = rl.RiskModel(None, premium=0.5, perturbation=rl.TemperedStableProcess(1.5, 0.4, 0))
U = np.array([0, 0.7, 6])


@pytest.mark.parametrize("delay", [1e-4, 1.5, 200])
def test_a_brownian_motion(delay):
    # The closed form for a drift of 1/2 and a volatility of 1.
    z = np.sqrt(delay) / 2
    shortfall = stats.norm.pdf(z) - z * stats.norm.sf(z)
    model = rl.RiskModel(None, premium=0.5, volatility=1)
    expected = np.exp(-U) * shortfall / (shortfall + z)
    assert_allclose(rl.parisian_ruin_probability(model, U, delay=delay), expected, rtol=1e-6)


@pytest.mark.parametrize("delay", [0.01, 2, 1000])
def test_exponential_claims(delay):
    """Each stay below zero is a busy period of the M/M/1 queue, and another follows with ψ(0)."""

    def busy_density(t):
        root = np.sqrt(1.25)
        return root / t * special.ive(1, 2 * root * t) * np.exp(-((root - 1) ** 2) * t)

    too_long = integrate.quad(busy_density, delay, np.inf, epsabs=0, epsrel=1e-11)[0]
    expected = 0.8 * np.exp(-0.2 * U) * too_long / (1 - 0.8 * (1 - too_long))
    assert_allclose(rl.parisian_ruin_probability(EXPONENTIAL, U, delay=delay), expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("u", "delay"), [(0, 0.4), (2, 0.8), (-0.6, 2.5), (0.3, 12.2)])
def test_claims_of_size_one(u, delay):
    """The gain over the delay is 1.25·delay less a Poisson count."""
    gains = np.arange(1.25 * delay, 0, -1)
    ruin = [oracles.integer_ruin([0, 1], 0.25, u + y) if u + y >= 0 else 1 for y in gains]
    expected = np.average(ruin, weights=gains * stats.poisson(delay).pmf(np.arange(gains.size)))
    model = rl.RiskModel(rl.CompoundPoisson(1, rl.Empirical([1])), premium=1.25)
    assert rl.parisian_ruin_probability(model, u, delay=delay) == pytest.approx(expected, rel=1e-6)


def test_a_stable_motion_with_an_exponential_delay():
    # With κ(s) = cs + ηs^(3/2), ψ(u) is erfcx(c·√u/η).
    eta = 0.4 * special.gamma(-1.5)
    root = float(mp.findroot(lambda s: 0.5 * s + eta * s**1.5 - 1 / 3, 1))

    def ruin(u):
        return stats.expon(u, 1 / root).expect(lambda x: special.erfcx(0.5 * np.sqrt(x) / eta))

    got = rl.parisian_ruin_probability(STABLE, U, delay=stats.expon(scale=3))
    assert_allclose(got, [ruin(u) for u in U], rtol=1e-7)


@pytest.mark.parametrize("is_random", [False, True])
@pytest.mark.parametrize(("name", "u"), [("uniform", -0.8), ("atoms", 0.4)])
def test_against_paths(name, u, is_random):
    n, delay, rng = 40_000, 0.5, np.random.default_rng(2)

    def new_clock():
        return rng.exponential(delay, n) if is_random else delay

    surplus, clock, ruined = np.full(n, u), new_clock(), np.zeros(n, bool)
    for _, wait, claim in steps(name, n, 50):  # Lundberg's bound leaves 1e-4 for a later ruin.
        ruined |= clock < np.minimum(wait, -surplus / PREMIUM)
        surplus += PREMIUM * wait
        clock = np.where(surplus < 0, clock - wait, new_clock())
        surplus -= claim
    law = stats.expon(scale=delay) if is_random else delay
    assert_mean(ruined, rl.parisian_ruin_probability(MODELS[name], u, delay=law))


@pytest.mark.parametrize("model", [*MODELS.values(), STABLE])
@pytest.mark.parametrize("delay", [0, 1e-13, stats.expon(scale=1e-13)])
def test_no_delay_gives_ordinary_ruin(model, delay):
    u = [-1, 0.7, 6, np.inf]
    got = rl.parisian_ruin_probability(model, u, delay=delay)
    assert_allclose(got, rl.ruin_probability(model, u), rtol=1e-6)


def test_no_delay_is_long_enough_without_a_loading():
    model = rl.RiskModel(EXPONENTIAL.losses, loading=0)
    assert rl.parisian_ruin_probability(model, 50, delay=[1, 1e6]).tolist() == [1, 1]


@pytest.mark.parametrize(
    "delay", [-1, np.inf, np.nan, stats.gamma(2), stats.expon(loc=1), stats.poisson(1)]
)
def test_a_bad_delay_is_refused(delay):
    with pytest.raises(ValueError, match=r"^delay (must|contains NaN)"):
        rl.parisian_ruin_probability(EXPONENTIAL, 1, delay=delay)
