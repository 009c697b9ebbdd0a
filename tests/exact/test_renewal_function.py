"""The renewal function, against series and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ruinlib as rl


@pytest.mark.parametrize("unit", [1e-6, 365])
@pytest.mark.parametrize("shape", [0.05, 1, 5, 100])
def test_gamma_waits(shape, unit):
    t = np.array([0, 0.01, 1, 10, 300])
    exact = special.gammainc(shape * np.arange(1, 3000), shape * t[:, None]).sum(axis=1)
    values = rl.renewal_function(stats.gamma(shape, scale=unit / shape), t * unit)
    assert_allclose(values, exact, rtol=1e-7, atol=1e-10)


def test_uniform_waits():
    t = np.array([0.5, 1, 1.7])
    exact = np.expm1(t) - np.maximum(t - 1, 0) * np.exp(t - 1)
    assert_allclose(rl.renewal_function(stats.uniform(), t), exact, rtol=1e-6)


def test_waits_with_no_mean():
    exact = stats.levy.cdf(50 / np.arange(1, 200) ** 2).sum()
    assert rl.renewal_function(stats.levy(), 50) == pytest.approx(exact, rel=1e-7)


def test_waits_on_a_lattice():
    assert_allclose(rl.renewal_function(rl.Empirical([0.1]), [0.05, 0.3, 0.39]), [0, 3, 3])
    assert_allclose(rl.renewal_function(stats.geom(0.2), [0, 7.5, 100]), [0, 1.4, 20])
    assert_allclose(rl.renewal_function(stats.bernoulli(0.5), [0, 3]), [1, 7])


def test_waits_that_can_be_zero():
    waits = rl.mixture([rl.Empirical([0]), stats.expon()], [1, 1])
    assert_allclose(rl.renewal_function(waits, [0, 3]), [1, 7], rtol=1e-7)


def test_a_jump_that_is_not_resolved_warns():
    with pytest.warns(rl.AccuracyWarning):
        rl.renewal_function(rl.Empirical([1, np.pi]), 3)
