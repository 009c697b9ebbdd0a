import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import oracles
import ruinlib as rl
from plain_paths import MODELS, PREMIUM, assert_mean, steps

U = np.array([0, 0.7, 60])
CASES = [(2.4, 0), (2.4, 0.05), (2, 1e-6), (1.5, 0.3)]


@pytest.mark.parametrize(("premium", "discount"), CASES)
def test_exponential_claims(premium, discount):
    decay = -np.roots([premium, premium / 2 - 1 - discount, -discount / 2]).min()
    model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), premium=premium)
    expected = (1 - 2 * decay) * np.exp(-decay * U) / decay
    assert_allclose(rl.expected_injections(model, U, discount=discount), expected, rtol=1e-7)


@pytest.mark.parametrize(("premium", "discount"), CASES)
def test_a_brownian_motion(premium, discount):
    decay = -np.roots([2, premium - 2, -discount]).min()
    model = rl.RiskModel(None, premium=premium - 2, volatility=2)
    got = rl.expected_injections(model, [*U, -3, np.inf], discount=discount)
    assert_allclose(got, [*np.exp(-decay * U) / decay, 3 + 1 / decay, 0], rtol=1e-7)


@pytest.mark.parametrize("name", ["no variance", "ig"])
def test_against_mpmath(name):
    losses, exponent = oracles.PROCESSES[name]
    model = rl.RiskModel(losses, loading=0.2)
    rho, kappa = oracles.root(model, exponent, 0.1), oracles.kappa(model, exponent)
    at_zero = 1 / rho - model.drift / 0.1

    def transform(s):  # The derivative is minus the discounted probability of ruin.
        return (at_zero - (kappa(s) / s - 0.1 / rho) / (kappa(s) - 0.1)) / s

    got = rl.expected_injections(model, [0, 3], discount=0.1)
    assert_allclose(got, [float(at_zero), oracles.invert(transform, 3)], rtol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_against_paths(name):
    n, u, discount = 50_000, 0.6, 0.2
    surplus, paid = np.full(n, u), np.zeros(n)
    for time, wait, claim in steps(name, n, 40):
        surplus += PREMIUM * wait - claim
        paid += np.exp(-discount * (time + wait)) * np.maximum(-surplus, 0)
        surplus = np.maximum(surplus, 0)
    assert_mean(paid, rl.expected_injections(MODELS[name], u, discount=discount))


@pytest.mark.parametrize(
    ("claims", "premium", "discount"),
    [
        (stats.expon(), 1, 0),
        (stats.expon(), 0.5, 0),
        (stats.lomax(2), 3, 0),
        (stats.lomax(1), 3, 1),
    ],
)
def test_an_infinite_cost(claims, premium, discount):
    model = rl.RiskModel(rl.CompoundPoisson(1, claims), premium=premium)
    assert rl.expected_injections(model, 5, discount=discount) == np.inf
