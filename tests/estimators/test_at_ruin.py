"""Simulated ruins, paths, penalties and densities."""

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl

EXPONENTIAL = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.5)
PERTURBED = rl.RiskModel(EXPONENTIAL.losses, loading=0.5, volatility=1.5)
IG = rl.RiskModel(rl.InverseGaussianProcess(1, 1), loading=0.6)
GAMMA = rl.RiskModel(rl.GammaProcess(0.5, 0.25), loading=0.6)
LOMAX = rl.RiskModel(rl.CompoundPoisson(1, stats.lomax(3)), loading=0.5)


def assert_near(estimate, exact):
    assert np.all(abs(estimate.value - exact) <= 4 * estimate.stderr), (estimate, exact)


def test_ruins_are_the_paths_that_the_estimator_counts():
    ruins = rl.simulate_ruin(EXPONENTIAL, 3, horizon=20, n=20_000, rng=1)
    estimate = rl.estimate_ruin(EXPONENTIAL, 3, method="paths", horizon=20, n=20_000, rng=1)
    assert ruins.time.size / ruins.n == estimate.value
    assert np.all(ruins.surplus_before <= 3 + EXPONENTIAL.premium * ruins.time + 1e-9)
    assert stats.kstest(ruins.deficit, stats.expon(scale=2).cdf).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("model", [IG, GAMMA])
def test_the_small_claims_that_ruin_are_not_lost(model):
    ruins = rl.simulate_ruin(model, 0.5, horizon=60, n=10_000, rng=1)
    points = np.geomspace(1e-5, 1, 6)
    for drawn, law in (
        (ruins.deficit, rl.deficit_at_ruin(model, 0.5)),
        (ruins.surplus_before, rl.surplus_before_ruin(model, 0.5)),
    ):
        low, high = stats.binom(drawn.size, law.cdf(points)).interval(0.9999)
        counts = np.searchsorted(np.sort(drawn), points)
        assert np.all((low <= counts) & (counts <= high))


def test_a_brownian_motion_is_ruined_at_an_inverse_gaussian_time():
    ruins = rl.simulate_ruin(rl.RiskModel(None, premium=-1, volatility=2), 3, horizon=500, rng=1)
    assert stats.kstest(ruins.time, stats.invgauss(4 / 3, scale=9 / 4).cdf).pvalue > 1e-3
    assert not ruins.deficit.any()


def test_no_ruin_gives_empty_arrays():
    assert rl.simulate_ruin(EXPONENTIAL, 1e4, horizon=1, n=5).deficit.shape == (0,)


@pytest.mark.slow
@pytest.mark.parametrize("model", [EXPONENTIAL, PERTURBED, IG, GAMMA, LOMAX])
def test_paths_end_with_the_right_law(model):
    paths = rl.sample_paths(model, 1, horizon=2, n=300, rng=1)
    assert all(path.time[0] == 0 and path.time[-1] == 2 for path in paths)
    assert all(np.all(np.diff(path.time) >= 0) for path in paths)
    levels = np.array([-1, 1, 1 + model.premium])
    below = (np.array([path.surplus[-1] for path in paths])[:, None] < levels).mean(axis=0)
    exact = rl.negative_surplus_probability(model, 1 - levels, time=2)
    assert np.all(abs(below - exact) < 4 * np.sqrt(exact * (1 - exact) / 300))


def test_a_compound_path_rises_with_the_premium_and_falls_by_claims():
    (path,) = rl.sample_paths(EXPONENTIAL, 5, horizon=3000, rng=1)
    waits, changes = np.diff(path.time), np.diff(path.surplus)
    assert changes[waits > 0] == pytest.approx(3 * waits[waits > 0], abs=1e-8)
    assert stats.kstest(-changes[waits == 0], stats.expon(scale=2).cdf).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("model", [EXPONENTIAL, PERTURBED, GAMMA])
@pytest.mark.parametrize(
    ("method", "discount"), [("ladder", 0), ("paths", 0.1), ("importance", 0), ("importance", 0.1)]
)
def test_gerber_shiu(model, method, discount):
    terms = {"penalty": lambda x, y: 1 + np.minimum(x, 4) - y, "discount": discount}
    estimate = rl.estimate_gerber_shiu(model, [0.5, 4], method=method, rng=1, **terms)
    assert_near(estimate, rl.gerber_shiu(model, [0.5, 4], **terms))


def test_gerber_shiu_chooses_a_method_that_ends():
    assert_near(rl.estimate_gerber_shiu(LOMAX, 1, rng=1), rl.ruin_probability(LOMAX, 1))
    by_five = rl.estimate_gerber_shiu(LOMAX, 1, horizon=5, rng=1)
    assert_near(by_five, rl.ruin_probability(LOMAX, 1, horizon=5))


def test_a_penalty_never_seen_has_no_known_size():
    estimate = rl.estimate_gerber_shiu(EXPONENTIAL, 500, penalty=lambda x, y: y, n=50)
    assert estimate.interval() == (-np.inf, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("model", [EXPONENTIAL, PERTURBED, GAMMA, LOMAX])
@pytest.mark.parametrize(("method", "discount"), [("ladder", 0), ("paths", 0.2)])
def test_joint_density_on_both_sides_of_its_jump(model, method, discount):
    u, x, y = np.array([1, 2])[:, None, None], np.array([[0.5], [1.5], [2.5]]), [0.2, 0.6]
    width = 0.2 if method == "paths" else None
    estimate = rl.estimate_joint_density(
        model, u, x, y, method=method, discount=discount, width=width, n=60_000, rng=1
    )
    low, high = estimate.interval(0.9999)
    exact = rl.joint_density(model, u, x, y, discount=discount)
    assert np.all((low <= exact) & (exact <= high))


def test_squares_that_tile_the_plane_hold_every_ruin():
    centres, shared = np.arange(0.5, 60), {"horizon": 5, "rng": 1}
    density = rl.estimate_joint_density(
        EXPONENTIAL, 2, centres[:, None], centres, method="paths", width=1, **shared
    )
    ruin = rl.estimate_ruin(EXPONENTIAL, 2, method="paths", **shared)
    assert density.value.sum() == pytest.approx(ruin.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.simulate_ruin(IG, 1, horizon=np.inf), "horizon must be finite"),
        (lambda: rl.sample_paths(IG, 1, horizon=1e9, n=100), "lower n or the horizon"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=1, method="ladder"), "no discount"),
        (lambda: rl.estimate_joint_density(IG, 1, 1, 1, method="paths"), "finite horizon"),
        (lambda: rl.estimate_joint_density(IG, 1, 1, 1, method="paths"), '"ladder" for ultimate'),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=[0, 1], method="ladder"), "no discount"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=[0, 1], method="paths"), "finite horizon"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=[1, -1]), "discount must be 0 or more"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=[1, np.inf]), "discount must be finite"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, discount=[], method="crude"), "method must be"),
        (
            lambda: rl.estimate_joint_density(IG, 1, 1, 1, method="ladder", discount=[0, 1]),
            "no discount",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.simulate_ruin(IG, [1, 2], horizon=1), "u must be a single number"),
        (lambda: rl.estimate_gerber_shiu(IG, 1, penalty=2), "penalty must be a function"),
    ],
)
def test_arguments_of_the_wrong_type(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "discounts"),
    [(None, [0.3, 0, 0.05, 0.3]), ("paths", [0.3, 0.05]), ("importance", [0.3, 0, 0.05])],
)
def test_the_discount_of_a_penalty_broadcasts(method, discounts):
    u, penalty = np.array([4, 0.5]), lambda x, y: 1 + y
    estimate = rl.estimate_gerber_shiu(
        EXPONENTIAL, u[:, None], penalty=penalty, discount=discounts, method=method, rng=1
    )
    exact = [rl.gerber_shiu(EXPONENTIAL, u, penalty=penalty, discount=d) for d in discounts]
    assert estimate.value.shape == (2, len(discounts))
    assert_near(estimate, np.transpose(exact))
    assert estimate.relative_error.max() < 0.05


def test_each_discount_keeps_its_own_horizon():
    estimate = rl.estimate_gerber_shiu(
        EXPONENTIAL, 1, discount=[0, 0.2, 0.2], horizon=[2, np.inf, 0], rng=1
    )
    by_two = rl.ruin_probability(EXPONENTIAL, 1, horizon=2)
    assert_near(estimate, [by_two, rl.gerber_shiu(EXPONENTIAL, 1, discount=0.2), 0])


def test_the_discount_and_the_horizon_of_a_density_broadcast():
    x, discounts = np.array([0.5, 1.5]), [0.6, 0.1]
    options = {"method": "paths", "width": 0.4, "n": 60_000, "rng": 1}
    estimate = rl.estimate_joint_density(
        EXPONENTIAL, 1, x[:, None], 0.5, discount=discounts, **options
    )
    exact = [rl.joint_density(EXPONENTIAL, 1, x, 0.5, discount=d) for d in discounts]
    assert_near(estimate, np.transpose(exact))

    # From no capital, one wide square holds every ruin.
    horizons = [3, 0, 0.5]
    options["width"] = 200
    estimate = rl.estimate_joint_density(EXPONENTIAL, 0, 100, 100, horizon=horizons, **options)
    assert_near(estimate, rl.ruin_probability(EXPONENTIAL, 0, horizon=horizons) / 200**2)


def test_no_discounts_give_empty_estimates():
    assert rl.estimate_gerber_shiu(IG, 1, discount=[]).value.shape == (0,)
    assert rl.estimate_joint_density(IG, 1, 1, 1, method="paths", discount=[]).value.shape == (0,)


def test_reprs_of_ruins_and_paths():
    model = rl.RiskModel(rl.CompoundRenewal(rl.Empirical([1]), rl.Empirical([3])), premium=2)
    ruins = rl.simulate_ruin(model, 1.5, horizon=2.5, n=2000)
    assert repr(ruins) == "Ruins(<2,000 of 2,000 paths ruined>)"
    (ruined,), (safe,) = (rl.sample_paths(model, u, horizon=2.5) for u in (1.5, 9))
    assert repr(ruined) == "SamplePath(<6 points up to time 2.5, ruined at 2>)"
    assert repr(safe) == "SamplePath(<6 points up to time 2.5, not ruined>)"
