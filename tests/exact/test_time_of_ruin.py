import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import ruinlib as rl


def classical(claims, rate=1, **options):
    return rl.RiskModel(rl.CompoundPoisson(rate, claims), **options)


@pytest.mark.slow
def test_time_of_ruin_of_a_brownian_motion_is_inverse_gaussian():
    for drift in (-0.5, 0.5):
        law, exact = (
            rl.time_of_ruin(rl.RiskModel(None, premium=drift, volatility=1), 3),
            stats.invgauss(6 / 9, scale=9),
        )
        t = [0.5, 4, 30]
        assert law.cdf(t) == pytest.approx(exact.cdf(t), rel=1e-7)
        assert law.pdf(t) == pytest.approx(exact.pdf(t), rel=1e-6)
        assert (law.mean(), law.var(), law.ppf(0.3)) == pytest.approx(
            (6, 24, exact.ppf(0.3)), rel=1e-7
        )
    assert rl.expected_shortfall(law, 0.9) == pytest.approx(
        rl.expected_shortfall(exact, 0.9), rel=1e-6
    )
    assert stats.kstest(law.rvs(2000, rng=1), exact.cdf).pvalue > 1e-3


@pytest.mark.parametrize("loading", [0.25, -0.25])
def test_moments_of_the_time_of_ruin(loading):
    c, u = 1 + loading, 4

    def transform(delta):
        rate = (c - 1 - delta + mp.sqrt((c - 1 - delta) ** 2 + 4 * c * delta)) / (2 * c)
        return mp.log(1 - rate) - rate * u

    law = rl.time_of_ruin(classical(stats.expon(), premium=c), u)
    expected = [float(abs(mp.diff(transform, 0, order))) for order in (1, 2)]
    assert [law.mean(), law.var()] == pytest.approx(expected, rel=1e-7)


def test_the_time_of_ruin_may_have_no_mean():
    assert rl.time_of_ruin(classical(stats.lomax(1.5), loading=0.2), 1).mean() == np.inf
    assert rl.time_of_ruin(classical(stats.expon(), loading=0), 1).mean() == np.inf


@pytest.mark.parametrize("premium", [0.5, 1, 1.7])
def test_the_decay_rate_and_the_scale(premium):
    model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon()), premium=premium)
    tau = rl.time_of_ruin(model, 2)
    assert tau.decay_rate == pytest.approx((np.sqrt(premium) - 1) ** 2, rel=1e-10)
    assert tau.cdf(tau.scale) == pytest.approx(0.5)


def test_the_decay_rate_with_heavy_claims_or_none():
    heavy = rl.RiskModel(rl.CompoundPoisson(1, stats.lomax(2.5)), loading=0.2)
    assert rl.time_of_ruin(heavy, 2).decay_rate == 0
    brownian = rl.RiskModel(None, premium=3, volatility=2)
    assert rl.time_of_ruin(brownian, 1).decay_rate == pytest.approx(3**2 / (2 * 2**2))


@pytest.mark.slow
def test_the_table_says_that_it_does_not_follow_kinks():
    model = rl.RiskModel(rl.CompoundPoisson(1, rl.layer(stats.expon(), 0, 1)), loading=3)
    tau, t = rl.time_of_ruin(model, 0.5), np.array([0.1, 0.7, 2])
    with pytest.warns(rl.AccuracyWarning, match="table of the time of ruin"):
        assert tau.tail(t) == pytest.approx(tau.sf(t), abs=1e-3)
