import pickle

import numpy as np
import pytest
from scipy import linalg, special, stats

import ruinlib as rl


@pytest.mark.parametrize(
    "source",
    [
        stats.gamma(0.01, scale=100),
        stats.lognorm(2, scale=1e9),
        stats.lognorm(0.01),
        stats.pareto(2.5),
        stats.beta(0.5, 0.5),
        stats.triang(0.3),
        stats.norm(-3, 2),
        stats.t(3, loc=1),
        stats.nbinom(0.5, 0.01),
        stats.poisson(1e6),
    ],
)
def test_integrated_moments_equal_scipys_formulas(source):
    law = rl.as_law(source)
    assert rl.Law.mean(law) == pytest.approx(source.mean(), rel=1e-10)
    assert law.var() == pytest.approx(source.var(), rel=1e-9)
    below = source.ppf(1e-14) - abs(source.mean())
    assert law.stop_loss(below) == pytest.approx(source.mean() - below, rel=1e-8)


def test_the_far_tail_survives_where_scipy_rounds_it_away():
    x = np.array([10, 1e6, 1e30])
    law = rl.as_law(stats.fisk(3))
    assert law.sf(x) == pytest.approx(1 / (1 + x**3), rel=1e-11, abs=0)
    assert law.isf(1e-60) == pytest.approx(1e20, rel=1e-11)


@pytest.mark.parametrize(
    "source", [stats.invweibull(0.8), stats.lomax(1), stats.zipf(2), stats.levy()]
)
def test_infinite_means(source):
    law = rl.as_law(source)
    assert law.mean() == law.var() == law.stop_loss(5) == np.inf


@pytest.mark.parametrize(
    ("source", "rate"),
    [
        (stats.lognorm(0.01), 0),
        (stats.weibull_min(0.999), 0),
        (stats.lomax(500, scale=1e9), 0),
        (stats.zipf(9), 0),
        (stats.chi2(1), 0.5),
        (stats.invgauss(1, scale=1e6), 5e-7),
        (stats.weibull_min(1), 1),
        (stats.geom(0.3), -np.log(0.7)),
        (stats.weibull_min(1.001), np.inf),
        (stats.poisson(4), np.inf),
        (stats.uniform(), np.inf),
    ],
)
def test_decay_rate(source, rate):
    assert rl.as_law(source).decay_rate == pytest.approx(rate, rel=1e-6, abs=0)


def test_the_transform_holds_up_to_the_decay_rate():
    found = 1 + 0.4999 * rl.as_law(stats.invgauss(1)).tail_transform(-0.4999)
    assert found == pytest.approx(np.exp(1 - np.sqrt(2e-4)), rel=1e-11)


def test_scipys_newer_objects():
    gamma = rl.as_law(stats.make_distribution(stats.gamma)(a=2.5))
    assert (gamma.mean(), gamma.sf(3)) == pytest.approx((2.5, special.gammaincc(2.5, 3)))
    assert gamma.rvs(5, rng=1).shape == (5,)
    assert rl.as_law(stats.make_distribution(stats.binom)(n=2, p=0.5)).pmf(1) == pytest.approx(0.5)


@pytest.mark.parametrize("count", [10, 49, 1000, 100_003])
def test_empirical_quantiles_do_not_slip(count):
    k = np.arange(1, count + 1)
    law = rl.Empirical(k, np.full(count, 1 / count))
    assert (law.ppf(k / count) == k).all()
    assert (law.isf((count - k) / count) == k).all()


def test_empirical_law():
    law = rl.Empirical([5, 1, 1, 2, 9], [2, 3, 2, 3, 0])
    assert law.values.tolist() == [1, 2, 5]
    assert law.cdf([0.9, 1, 4, 5]) == pytest.approx([0, 0.5, 0.8, 1])
    assert law.stop_loss([-1, 1.5, 7]) == pytest.approx([3.1, 0.85, 0])
    assert law.var() == pytest.approx(2.29)
    with pytest.raises(ValueError, match="read-only"):
        law.values[0] = 3


@pytest.mark.parametrize(
    "law",
    [
        rl.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [0, 0, -3]]),
        rl.PhaseType([0.6, 0.4, 0], [[-1, 0.9, 0], [0, -1, 1], [0.8, 0, -1]]),
        rl.ExponentialMixture([0.2, 0.8], [0.1, 5]),
        rl.ExponentialMixture([4, -3], [3, 4]),
    ],
)
def test_matrix_exponential_laws(law):
    initial, generator = law.matrix_exponential
    x = np.array([0, 0.4, 3, 90])
    expected = [(initial @ linalg.expm(generator * point)).sum() for point in x]
    assert law.sf(x) == pytest.approx(expected, rel=1e-10, abs=0)
    assert (law.mean(), law.var()) == pytest.approx((rl.Law.mean(law), rl.Law.var(law)), rel=1e-10)
    assert law.cdf(law.ppf(0.3)) == pytest.approx(0.3, rel=1e-12)
    assert stats.kstest(law.rvs(20_000, rng=2), law.cdf).pvalue > 1e-3
    assert pickle.loads(pickle.dumps(law)).sf(1) == law.sf(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.Empirical([]), "at least one"),
        (lambda: rl.Empirical([1, np.nan]), "values contains NaN"),
        (lambda: rl.Empirical([1, 2], [1]), "one number for each value"),
        (lambda: rl.Empirical([1, 2], [1, -1]), "weights must be 0 or more"),
        (lambda: rl.PhaseType([1, 0], [[-1]]), "must be square"),
        (lambda: rl.PhaseType([1, 0], [[-1, 1], [1, -1]]), "negative sum"),
        (lambda: rl.PhaseType([1], [[2]]), "zero or less"),
        (lambda: rl.ExponentialMixture([0.5, 0.6], [1, 2]), "sum to 1"),
        (lambda: rl.ExponentialMixture([5, -4], [3, 4]), "density negative"),
        (lambda: rl.ExponentialMixture([-1, 2], [1, 2]), "density negative"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
