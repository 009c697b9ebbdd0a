import numpy as np
import pytest
from scipy import integrate, special, stats

import oracles
import ruinlib as rl
from ruinlib.exact.solvers import solver_for


def classical(claims, rate=1, **options):
    return rl.RiskModel(rl.CompoundPoisson(rate, claims), **options)


@pytest.mark.parametrize("rate", [0.5, 1, 1.4])
@pytest.mark.parametrize(("u", "horizon"), [(0, 3), (2, 1e-6), (2, 1), (5, 80), (120, 10)])
def test_exponential_claims(rate, u, horizon):
    found = rl.ruin_probability(classical(stats.expon(), rate, premium=1), u, horizon=horizon)
    expected = oracles.exponential_ruin_by(rate, u, horizon)
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


def seal(marginal, premium, u, horizon):
    """Seal's and Takács's formulas, for a process whose S(t) has the law marginal(t)."""

    def survival_from_zero(t):
        return integrate.tanhsinh(
            lambda x, t: marginal(t).cdf(x * premium * t), 0, 1, args=(t,)
        ).integral

    def last_crossing(t):
        return marginal(t).pdf(u + premium * t) * survival_from_zero(np.maximum(horizon - t, 1e-12))

    crossings = integrate.tanhsinh(last_crossing, 1e-12, horizon, rtol=1e-9).integral
    return marginal(horizon).sf(u + premium * horizon) + premium * crossings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("losses", "marginal"),
    [
        (rl.GammaProcess(2.2, 1.1), lambda t: stats.gamma(2.2 * t, scale=1 / 1.1)),
        (rl.GIGProcess(-0.5, 2, 1), lambda t: stats.invgauss(1 / (2 * t), scale=4 * t**2)),
    ],
)
@pytest.mark.parametrize(("loading", "u", "horizon"), [(0.2, 2, 1), (0, 5, 20), (-0.4, 40, 3)])
def test_against_seal(losses, marginal, loading, u, horizon):
    model = rl.RiskModel(losses, loading=loading)
    expected = seal(marginal, model.premium, u, horizon)
    assert rl.ruin_probability(model, u, horizon=horizon) == pytest.approx(
        expected, rel=1e-6, abs=0
    )
    at_end = marginal(horizon).sf(u + model.premium * horizon)
    assert rl.negative_surplus_probability(model, u, time=horizon) == pytest.approx(
        at_end, rel=1e-7, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["no variance", "singular", "rig"])
@pytest.mark.parametrize("volatility", [0, 0.7])
def test_its_transform_is_the_gerber_shiu_function(name, volatility):
    model = rl.RiskModel(oracles.PROCESSES[name][0], loading=0.2, volatility=volatility)
    times = np.exp(np.arange(-9, 4.3, 0.25))
    transform = (
        0.25 * (0.5 * times * np.exp(-0.5 * times)) @ rl.ruin_probability(model, 2, horizon=times)
    )
    assert transform == pytest.approx(rl.gerber_shiu(model, 2, discount=0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "u", "horizon"), [(0.8, 0, 4), (0.8, 3, 5), (1, 20, 300), (1.3, 10, 30)]
)
def test_unit_claims(rate, u, horizon):
    found = rl.ruin_probability(classical(rl.Empirical([1]), rate, premium=1), u, horizon=horizon)
    assert found == pytest.approx(1 - oracles.unit_claims_survival(rate, u, horizon), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("u", "horizon"), [(2.5, 1), (2, 1.3), (0.5, 0.01)])
def test_the_series_agrees_with_the_list_of_sums(u, horizon):
    model = classical(rl.Empirical([1, 2, 5], [0.5, 0.3, 0.2]), loading=0.05)
    series, error, rounding = (
        solver_for(model, "").finite_horizon()._invert(np.array([u]), np.array([horizon]), False)
    )
    assert (
        abs(series[0] - rl.ruin_probability(model, u, horizon=horizon))
        < error[0] + rounding[0] + 1e-13
    )
    assert error[0] < 1e-5 * series[0]


@pytest.mark.slow
def test_claims_near_a_lattice_are_right_or_flagged():
    model = classical(stats.uniform(1 - 1e-7, 2e-7), premium=1)
    exact = 1 - oracles.unit_claims_survival(1, 20, 300)
    series, error = (
        solver_for(model, "").finite_horizon().probability(np.array([20.0]), np.array([300.0]))
    )
    assert abs(series[0] - exact) < error[0]


@pytest.mark.parametrize("drift", [-1, 0, 0.5])
def test_brownian_motion(drift):
    u, horizon = np.array([0, 0.5, 2, 30])[:, None], np.array([2, 9])
    spread = 1.5 * np.sqrt(horizon)
    at_end = special.ndtr(-(u + drift * horizon) / spread)
    expected = at_end + np.exp(-2 * drift * u / 1.5**2) * special.ndtr(
        (drift * horizon - u) / spread
    )
    model = rl.RiskModel(None, premium=drift, volatility=1.5)
    assert rl.ruin_probability(model, u, horizon=horizon) == pytest.approx(
        expected, rel=1e-7, abs=0
    )
    assert rl.negative_surplus_probability(model, u, time=horizon) == pytest.approx(
        at_end, rel=1e-7, abs=0
    )


def test_one_big_claim():
    model = classical(stats.lomax(0.8), premium=2)
    assert rl.ruin_probability(model, 1e14, horizon=3) == pytest.approx(
        3 * 1e14**-0.8, rel=1e-6, abs=0
    )


def test_edges_and_limits():
    model = classical(stats.gamma(2.5), loading=0.3)
    found = rl.ruin_probability(model, [-1, 5, 5, 5, np.inf], horizon=[0, 0, 1e5, np.inf, 1])
    assert found == pytest.approx([1, 0, *[rl.ruin_probability(model, 5)] * 2, 0], rel=1e-8)
    no_income = classical(stats.expon(), 2, premium=0)
    expected = stats.poisson(6).pmf(n := np.arange(1, 60)) @ stats.gamma(n).sf(4)
    assert rl.ruin_probability(no_income, 4, horizon=3) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("rate", "shape", "x"), [(6, 8, 60), (7, 4, 225), (0.5, 1, 251), (1e5, 2, 203_000)]
)
def test_losses_at_one_date(rate, shape, x):
    n = np.arange(1, 2 * rate + 400)
    expected = stats.poisson(rate).pmf(n) @ stats.gamma(n * shape).sf(x)
    found = rl.negative_surplus_probability(
        classical(stats.gamma(shape), rate, premium=0), x, time=1
    )
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "x"), [(3, 4), (3, 60), (1e5, 100_500), (1e5, 103_000.5)])
def test_lattice_losses_at_one_date(rate, x):
    model = classical(rl.Empirical([0.1]), rate, premium=0)
    found = rl.negative_surplus_probability(model, x / 10, time=1)
    assert found == pytest.approx(stats.poisson(rate).sf(x), rel=1e-7, abs=0)


@pytest.mark.parametrize("x", [1.5, 2, 4])
def test_atoms_and_a_density_at_one_date(x):
    claims = rl.mixture([rl.Empirical([2]), stats.expon()], [1, 1])
    k, n = np.arange(30)[:, None], np.arange(1, 40)
    continuous = stats.gamma(n).sf(x - 2 * k) @ stats.poisson(1).pmf(n) + np.exp(-1) * (
        2 * k[:, 0] > x
    )
    found = rl.negative_surplus_probability(classical(claims, 2, premium=0), x, time=1)
    assert found == pytest.approx(stats.poisson(1).pmf(k[:, 0]) @ continuous, rel=1e-6)


def test_a_value_does_not_depend_on_earlier_calls():
    model = classical(rl.Empirical(np.random.default_rng(1).lognormal(size=200)), 20, loading=0.2)
    fresh, used = (solver_for(model, "").finite_horizon() for _ in range(2))
    for earlier in (30.0, 30.5, 7.0):
        used.probability(np.array([earlier]), np.ones(1))
    values = [solver.probability(np.array([30.2]), np.ones(1))[0] for solver in (fresh, used)]
    assert values[0] == pytest.approx(values[1], rel=1e-11)


@pytest.mark.slow
def test_the_listed_sums_count_once_in_a_far_tail():
    """Claims of size one, and a few others. The tilted transform is scaled by over e^600."""
    rate, rare, x = 1500, 0.3, 2100.5
    claims = rl.mixture([rl.Empirical([1]), stats.gamma(6, scale=0.5)], [rate, rare])
    k, n = np.arange(1900, 2400), np.arange(1, 40)
    others_tail = stats.gamma(6 * n[:, None], scale=0.5).sf(x - k)
    given_k = stats.poisson(rare).pmf(n) @ others_tail + np.exp(-rare) * (k > x)
    model = classical(claims, rate + rare, premium=0)
    # The public function would warn, since the estimated error is cautious near a lattice.
    (found,), _ = solver_for(model, "").negative_surplus(np.array([x]), np.ones(1))
    assert found == pytest.approx(stats.poisson(rate).pmf(k) @ given_k, rel=1e-6, abs=0)
