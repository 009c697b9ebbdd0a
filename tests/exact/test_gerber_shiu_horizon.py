"""The Gerber–Shiu function up to a horizon."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import coverage_parts as parts
import ruinlib as rl
from coverage_oracles import WholeClaimsSurplus
from plain_paths import MODELS, PREMIUM, assert_mean, steps

EXPONENTIAL = rl.RiskModel(rl.CompoundPoisson(0.8, stats.expon()), premium=1)


@pytest.mark.parametrize(
    ("penalty", "mean"), [(None, 1), (lambda x, y: y**2, 2), (lambda x, y: y > 1, np.exp(-1))]
)
def test_exponential_claims_have_a_deficit_that_is_independent_of_the_time(penalty, mean):
    def discounted_density(t, u):
        z = 2 * np.sqrt(0.8 * t * (t + u))
        shape = special.ive(0, z) - t / (t + u) * special.ive(2, z)
        return 0.8 * np.exp(z - u - 1.8 * t - 0.1 * t) * shape

    u, horizon = [0, 2, 9], [0.01, 4, 60]
    expected = [
        mean * integrate.quad(discounted_density, 0, end, (capital,), epsabs=0)[0]
        for capital, end in zip(u, horizon, strict=True)
    ]
    got = rl.gerber_shiu(EXPONENTIAL, u, penalty=penalty, discount=0.1, horizon=horizon)
    assert_allclose(got, expected, rtol=1e-6)


def test_a_brownian_motion_pays_the_penalty_at_the_origin():
    # The discount tilts the inverse Gaussian time of ruin, from a drift of 0.3 to one of −0.5.
    model, horizon = rl.RiskModel(None, premium=0.3, volatility=1), np.array([0.5, 20])
    expected = 3 * np.exp(-0.8 * 2) * stats.invgauss(1, scale=4).cdf(horizon)
    got = rl.gerber_shiu(model, 2, penalty=lambda x, y: 3 + x, discount=0.08, horizon=horizon)
    assert_allclose(got, expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "penalty",
    [
        parts.UnitPenalty(),
        parts.ExponentialPenalty(-0.2, 1),
        # On a kink, the estimate of this one's error is too cautious. The values must still hold.
        pytest.param(
            parts.BoxPenalty((0.4, 2.2), (0, 1.1)),
            marks=pytest.mark.filterwarnings("ignore::ruinlib.AccuracyWarning"),
        ),
    ],
    ids=["one", "smooth", "box"],
)
def test_whole_claims_against_finite_sums(penalty):
    """The capitals and horizons include kinks: a whole u, and a whole u + cT."""
    model = rl.RiskModel(rl.CompoundPoisson(1, rl.Empirical([1, 3])), premium=2.5)
    reference = WholeClaimsSurplus(parts.WholeClaims((1, 3)), 2.5)
    u, horizon = [0, 1, 0.5, 3.7], [0.3, 2, 1, 5]
    expected = [reference.gerber_shiu(x, penalty, 0.3, t) for x, t in zip(u, horizon, strict=True)]
    got = rl.gerber_shiu(model, u, penalty=penalty, discount=0.3, horizon=horizon)
    assert_allclose(got, expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_against_paths(name):
    n, u, horizon, discount = 100_000, 0.7, 1.2, 0.4

    def penalty(x, y):
        return (1 + x) * np.sqrt(y)

    surplus, paid = np.full(n, u), np.zeros(n)
    for time, wait, claim in steps(name, n, 10):
        surplus += PREMIUM * wait - claim
        now = (surplus < 0) & (time + wait <= horizon)
        paid[now] = np.exp(-discount * (time + wait)[now]) * penalty(
            (surplus + claim)[now], -surplus[now]
        )
        surplus[surplus < 0] = np.nan
    value = rl.gerber_shiu(MODELS[name], u, penalty=penalty, discount=discount, horizon=horizon)
    assert_mean(paid, value)


def test_the_ends_of_the_range():
    values = rl.gerber_shiu(EXPONENTIAL, 2, penalty=np.add, discount=0.1, horizon=[0, 500, np.inf])
    assert values[0] == 0
    assert values[1] == pytest.approx(values[2], rel=1e-6)


@pytest.mark.parametrize("horizon", [-1, np.nan])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(ValueError, match=r"^horizon (must|contains NaN)"):
        rl.gerber_shiu(EXPONENTIAL, 1, horizon=horizon)
