"""The surplus at one date, against sums of gamma laws and the exact solver."""

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl

estimate = rl.estimate_negative_surplus_probability
MODEL = rl.RiskModel(rl.CompoundPoisson(7, stats.gamma(4, scale=1 / 1.5)), premium=0)


def beyond(amount):
    counts = np.arange(1, 400)[:, None]
    return stats.poisson(7).pmf(counts[:, 0]) @ stats.gamma(4 * counts, scale=1 / 1.5).sf(amount)


def assert_near(found, exact, rtol):
    assert np.all(abs(found.value - exact) <= 4 * found.stderr), (found, exact)
    assert np.all(found.relative_error < rtol)


def test_esscher_tilt_far_into_the_tail():
    amounts = [10, 40, 150, 900]
    assert_near(estimate(MODEL, amounts, time=1, rng=1), beyond(amounts), 0.1)


@pytest.mark.parametrize(
    "options",
    [{"method": "paths"}, {"tilt": 0.2}, {"tilt": 0.1, "self_normalised": True}],
)
def test_other_ways_to_a_moderate_probability(options):
    assert_near(estimate(MODEL, [20, 35], time=1, rng=1, **options), beyond([20, 35]), 0.1)


def test_the_effective_size_of_the_weights():
    """It is n/E[w²], and E[w²] = exp(κ(r) + κ(−r))."""
    found = estimate(MODEL, 30, time=1, tilt=0.08, self_normalised=True, n=10**5, rng=1)
    growth = 7 * ((1.5 / (1.5 - np.array([0.08, -0.08]))) ** 4 - 1)
    assert found.effective_sample_size == pytest.approx(10**5 * np.exp(-growth.sum()), rel=0.03)


def test_self_normalising_a_strong_tilt_gives_a_warning():
    with pytest.warns(rl.AccuracyWarning, match="effective sample size"):
        estimate(MODEL, 150, time=1, self_normalised=True, rng=1)


def test_the_gamma_process():
    model, amounts = rl.RiskModel(rl.GammaProcess(2, 0.5), premium=0), [0.5, 5, 80]
    assert_near(estimate(model, amounts, time=1.5, rng=1), stats.gamma(3, scale=2).sf(amounts), 0.1)


def test_the_brownian_motion():
    model, u = rl.RiskModel(None, premium=1, volatility=3), np.array([-5, 0, 60])
    assert_near(estimate(model, u, time=4, rng=1), stats.norm.sf((u + 4) / 6), 0.1)


def test_a_heavy_tail():
    model = rl.RiskModel(rl.CompoundPoisson(3, stats.lomax(2.5)), loading=0.2)
    exact = rl.negative_surplus_probability(model, [-1, 1e4], time=2)
    assert_near(estimate(model, [-1, 1e4], time=2, method="conditional", rng=1), exact, 0.05)
    with pytest.raises(ValueError, match='method="conditional"'):
        estimate(model, 1, time=2)
