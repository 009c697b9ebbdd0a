import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.exact.solvers.exponential_claims import exponential_tail
from ruinlib.exact.solvers.finite_horizon import FiniteHorizon


@pytest.mark.parametrize(
    ("law", "mass"),
    [
        (stats.expon(scale=2), 1),
        (stats.weibull_min(1, scale=2), 1),
        (stats.chi2(2), 1),
        (stats.genpareto(0, scale=2), 1),
        (rl.mixture([stats.expon(scale=2), stats.gamma(1, scale=2)], [1, 3]), 1),
        (rl.PhaseType([0.3], [[-0.5]]), 0.3),
        (rl.layer(stats.expon(scale=2), 2, np.inf), np.exp(-1)),
    ],
)
def test_any_spelling_is_recognised(law, mass):
    assert exponential_tail(rl.as_law(law)) == pytest.approx((mass, 2), rel=1e-13)


@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(1 + 1e-10),
        stats.expon(1e-9),
        stats.truncexpon(500),
        stats.geom(0.01),
        rl.mixture([stats.expon(), stats.lomax(3)], [1, 1e-60]),
    ],
)
def test_a_law_that_is_only_nearly_exponential_is_not(law):
    assert exponential_tail(rl.as_law(law)) is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_against_the_double_series(seed):
    rng = np.random.default_rng(seed)
    mean, rate = 10 ** rng.uniform(-6, 9), 10 ** rng.uniform(-3, 5)
    claims = rl.PhaseType([rng.choice([1, 0.4])], [[-1 / mean]])
    loading = [-0.9, -0.1, 0, 0.2, 5][seed % 5]
    model = rl.RiskModel(rl.CompoundPoisson(rate, claims), loading=loading)
    u = mean * np.append(0, 10 ** rng.uniform(-2, 2.3, 3))
    time = 10 ** rng.uniform(-3, 4, 4) / rate
    series, error = FiniteHorizon(model, model.losses).probability(u, time)
    found = rl.ruin_probability(model, u, horizon=time)
    assert (abs(found - series) <= error + 1e-8 * series).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "u", "horizon"), [(0.8, 10, 100), (1, 3, 1e6), (2, 40, 45), (0.8, 200, 2)]
)
def test_against_the_transform_in_time_inverted_by_mpmath(rate, u, horizon):
    def transform(delta):
        """E[exp(−δτ); τ < ∞]/δ, with its branch cut on the negative axis."""
        low, high = (1 - mp.sqrt(rate)) ** 2, (1 + mp.sqrt(rate)) ** 2
        at_zero = (1 + mp.mpf(rate) + delta - mp.sqrt(delta + low) * mp.sqrt(delta + high)) / 2
        return at_zero * mp.exp((at_zero - 1) * u) / delta

    with mp.workdps(60):
        expected = float(mp.invertlaplace(transform, horizon))
    model = rl.RiskModel(rl.CompoundPoisson(rate, stats.expon()), premium=1)
    found = rl.ruin_probability(model, u, horizon=horizon)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_the_limits_of_large_capitals_and_horizons():
    losses = rl.CompoundPoisson(2, stats.expon())
    # The time of ruin is nearly normal, with the mean u and the variance 4u.
    u, z = 1e12, np.array([-2, 0, 1, 50])
    found = rl.ruin_probability(rl.RiskModel(losses, premium=1), u, horizon=u + 2e6 * z)
    assert found == pytest.approx(stats.norm.cdf(z), rel=1e-4)
    assert rl.ruin_probability(rl.RiskModel(losses, premium=1), 1e40, horizon=1e300) == 1
    found = rl.ruin_probability(rl.RiskModel(losses, premium=4), [0, 400, 1e300], horizon=1e300)
    assert found == pytest.approx([0.5, np.exp(-200) / 2, 0], rel=1e-10, abs=0)
