"""The bootstrap against closed forms, and against resampling done the slow way."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.fitting.resampling import _reweighted

X = np.random.default_rng(1).exponential(2, 400)


@pytest.mark.slow
def test_exponential_capital_inherits_the_error_of_the_mean():
    found = rl.bootstrap_capital(rl.fit_claims(X, "exponential"), 0.01, loading=0.25, n=200, rng=1)
    factor = 5 * np.log(80)
    assert found.value == pytest.approx(factor * X.mean())
    assert found.stderr == pytest.approx(factor * X.std() / 20, rel=3.3 / np.sqrt(400))


@pytest.mark.slow
def test_the_empirical_law_against_plain_resampling():
    rng, u = np.random.default_rng(2), [5.0, 20.0]
    found = rl.bootstrap_ruin(X, u, premium=2.6, rate=1, n=150, rng=rng)
    slow = []
    for _ in range(150):
        claims = rl.Empirical(rng.choice(X, count := rng.poisson(400)))
        model = rl.RiskModel(rl.CompoundPoisson(count / 400, claims), premium=2.6)
        slow.append(rl.ruin_bounds(model, u, step=0.01)[0])
    assert (stats.ks_2samp(found.replicates, slow).pvalue > 0.001).all()


@pytest.mark.slow
def test_a_horizon_lowers_every_replicate():
    options = {"loading": 0.1, "rate": 20, "n": 8, "rng": 3}
    fit = rl.fit_claims(X, "gamma")
    soon, ever = (rl.bootstrap_capital(fit, 0.01, horizon=t, **options) for t in (1, np.inf))
    assert (soon.replicates < ever.replicates).all()
    with pytest.raises(ValueError, match="rate="):
        rl.bootstrap_capital(X, 0.01, loading=0.1, horizon=1)


@pytest.mark.slow
def test_an_executor_changes_nothing():
    fit, options = rl.fit_tail(X, 3), {"loading": 0.2, "n": 20, "rng": 4}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        shared = rl.bootstrap_ruin(fit, 10, executor=pool, **options)
    np.testing.assert_array_equal(
        shared.replicates, rl.bootstrap_ruin(fit, 10, **options).replicates
    )


@pytest.mark.slow
def test_a_tail_with_no_mean_gives_an_unbounded_interval():
    x = stats.lomax(1.05).ppf((np.arange(100) + 0.5) / 100)
    found = rl.bootstrap_capital(rl.fit_claims(x, "lomax"), 0.05, loading=0.2, n=20, rng=5)
    assert found.interval()[1] == found.stderr == np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bootstrap", "first"), [(rl.bootstrap_ruin, [5, 20]), (rl.bootstrap_capital, [0.01, 0.1])]
)
def test_the_horizon_broadcasts(bootstrap, first):
    fit, options = rl.fit_claims(X, "exponential"), {"loading": 0.2, "rate": 20, "n": 2, "rng": 6}
    found = bootstrap(fit, first, horizon=[[1], [np.inf]], **options)
    assert found.replicates.shape == (2, 2, 2)
    for row, horizon in enumerate([1, np.inf]):
        alone = bootstrap(fit, first, horizon=horizon, **options)
        np.testing.assert_array_equal(found.value[row], alone.value)
        np.testing.assert_array_equal(found.replicates[:, row], alone.replicates)
    with pytest.raises(ValueError, match="horizon must be above zero, not 0"):
        bootstrap(fit, first, horizon=[1, 0], **options)
    with pytest.raises(ValueError, match="rate="):
        bootstrap(fit, first, horizon=[1, np.inf], loading=0.2)


def test_the_repr_is_one_short_line():
    assert repr(rl.Bootstrap(2.0, np.array([1.0, 3.0]))) == "Bootstrap(value=2 ± 1; 2 replicates)"
    many = rl.Bootstrap(np.arange(500.0), np.ones((9, 500)))
    assert repr(many) == "Bootstrap(value=[0, 1, ..., 498, 499] ± [0, 0, ..., 0, 0]; 9 replicates)"


def test_a_resample_of_one_value_is_refused_so_that_it_is_drawn_again():
    fit = rl.fit_claims([5, 8], "inverse-gaussian")
    with pytest.raises(ValueError, match="One value"):
        _reweighted(fit, lambda weights: np.array([2.0, 0.0]))
