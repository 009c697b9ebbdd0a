"""Mixtures, affine maps and layers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ruinlib as rl

POLICY = rl.mixture([rl.Empirical([0, 5], [8, 1]), stats.expon(scale=2)], [0.9, 0.1])
DERIVED = [
    POLICY,
    rl.affine(POLICY, -0.1, 0.7),
    rl.affine(stats.poisson(3), -2, 1),
    rl.affine(stats.gamma(2), 3, -4),
    rl.layer(POLICY, 1, 4),
    rl.layer(stats.norm(), -1, 1.5),
    rl.layer(stats.geom(0.2), 2.5),
]


def test_mixture_with_atoms():
    assert_allclose(POLICY.atoms(), [[0, 5], [0.8, 0.1]])
    assert_allclose(POLICY.sf([-1, 0, 5]), [1, 0.2, 0.1 * np.exp(-2.5)])
    assert_allclose([POLICY.mean(), POLICY.var()], [0.7, 2.5 + 0.8 - 0.49])
    assert_allclose(POLICY.ppf([0.8, 0.85, 0.95]), [0, 2 * np.log(2), 5])
    assert POLICY.decay_rate == 0.5


def test_a_part_with_no_weight_does_not_count():
    assert rl.mixture([stats.expon(), stats.cauchy()], [1, 0]).mean() == 1
    assert rl.mixture([stats.expon(), stats.lomax(1)], [1, 1e-9]).mean() == np.inf


@pytest.mark.parametrize("scale", [-1e6, -2, 0.1, 1e9])
def test_affine_normal(scale):
    law, exact = rl.affine(stats.norm(1, 2), scale, 3), stats.norm(scale + 3, 2 * abs(scale))
    x = exact.ppf([1e-6, 0.3, 0.99])
    for method in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(law, method)(x), getattr(exact, method)(x), rtol=1e-9)
    assert_allclose(law.ppf([1e-6, 0.3, 0.99]), x, rtol=1e-9)


def test_a_negative_scale_keeps_the_lower_quantile():
    assert rl.affine(rl.Empirical([1, 5, 10, 18]), -1, 21).ppf(0.75) == 16
    assert rl.affine(stats.geom(0.5), -1).ppf([0.25, 0.5, 0.51]).tolist() == [-3, -2, -1]


def test_layer_of_an_exponential():
    law = rl.layer(stats.expon(), 1, 2)
    assert_allclose(law.atoms(), [[0, 2], [-np.expm1(-1), np.exp(-3)]])
    assert law.mean() == pytest.approx(np.exp(-1) - np.exp(-3))
    assert law.var() + law.mean() ** 2 == pytest.approx(2 * np.exp(-1) * (1 - 3 * np.exp(-2)))
    assert law.stop_loss(1) == pytest.approx(np.exp(-2) - np.exp(-3))


@pytest.mark.parametrize("law", [stats.lomax(2.5), stats.poisson(3), POLICY])
def test_layers_add_up(law):
    parts = rl.layer(law, 0, 1), rl.layer(law, 1, 4), rl.layer(law, 5)
    assert sum(part.mean() for part in parts) == pytest.approx(law.mean())
    assert_allclose(sum(part.ppf([0.1, 0.9, 0.999]) for part in parts), law.ppf([0.1, 0.9, 0.999]))


def test_degenerate_cases():
    assert rl.layer(stats.uniform(), 2).support() == rl.layer(POLICY, 0, 0).support() == (0, 0)
    assert rl.affine(stats.cauchy(), 0, 4).pmf(4) == 1
    assert rl.layer(stats.lomax(0.5), 0, 3).mean() == pytest.approx(2)


@pytest.mark.parametrize("law", DERIVED)
def test_the_methods_agree_with_each_other_and_with_draws(law):
    values, masses = (part[:20] for part in law.atoms())
    assert_allclose(law.cdf(values) - law.cdf(np.nextafter(values, -np.inf)), masses, atol=1e-14)
    levels = np.linspace(0.013, 0.987, 9)
    x, draws = law.ppf(levels), law.rvs(40_000, rng=1)
    assert (law.cdf(x) >= levels - 1e-12).all() and (law.cdf(x - 1e-7) < levels).all()
    assert_allclose((draws <= x[:, None]).mean(axis=1), law.cdf(x), atol=4 * 0.5 / 200)
    excess = np.maximum(draws - x[:, None], 0).mean(axis=1)
    assert_allclose(excess, law.stop_loss(x), atol=4 * law.std() / 200)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.mixture([POLICY], [1, 2]), "one number for each law"),
        (lambda: rl.mixture([POLICY, POLICY], [2, -1]), "weights must be 0 or more"),
        (lambda: rl.affine(POLICY, np.nan), "scale contains NaN"),
        (lambda: rl.layer(POLICY, 0, -1), "limit must be 0 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
