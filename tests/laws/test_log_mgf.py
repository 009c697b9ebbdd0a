"""Exponential moments near and at the decay rate, and a mixed Poisson count with no mean."""

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl


def test_a_mixed_poisson_count_near_its_decay_rate():
    premium = rl.premium(rl.mixed_poisson(stats.expon()), "exponential", 0.68)
    assert premium == pytest.approx(-np.log(2 - np.exp(0.68)) / 0.68, rel=1e-10)


def test_a_zero_modified_count():
    count = rl.zero_modified(stats.poisson(2), 0.3)
    exact = 0.3 + 0.7 * np.expm1(2 * np.exp(2)) / np.expm1(2)
    assert rl.premium(count, "exponential", 2) == pytest.approx(np.log(exact) / 2, rel=1e-12)


def test_a_table_that_ends_too_soon_warns():
    with pytest.warns(rl.AccuracyWarning, match="too low"):
        rl.premium(stats.geom(0.5), "exponential", 0.693)


@pytest.mark.parametrize("mu", [1, 5])
def test_the_inverse_gaussian_law_at_its_decay_rate(mu):
    # The moment generating function is exp((1 − √(1 − 2μ²r))/μ).
    assert rl.premium(stats.invgauss(mu), "exponential", 0.5 / mu**2) == pytest.approx(2 * mu)


@pytest.mark.parametrize("law", [stats.expon(), stats.gamma(0.3), stats.laplace()])
def test_other_laws_are_infinite_at_their_decay_rate(law):
    assert rl.premium(law, "exponential", 1) == np.inf


@pytest.mark.slow
def test_a_mixed_poisson_count_with_no_mean():
    mixing = stats.lomax(0.8)
    count = rl.mixed_poisson(mixing)
    assert count.pmf(0) == pytest.approx(mixing.expect(lambda x: np.exp(-x)), rel=1e-8)
    assert count.sf(1e15) == pytest.approx(1e-12, rel=1e-3, abs=0)
    assert count.mean() == np.inf


def test_just_below_the_decay_rate():
    # An inverse Gaussian law with the shape μ has log E[exp(rX)] = (1 − √(1 − 2μ²r))/μ.
    r = (1 - 1e-8) / (2 * 0.3**2)
    premium = rl.premium(stats.invgauss(0.3), "exponential", r)
    assert premium * r == pytest.approx((1 - 1e-4) / 0.3, rel=1e-9)
