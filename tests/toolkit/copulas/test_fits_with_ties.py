"""Copulas fitted to zeros, counts, rounded amounts and piles at a limit."""

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl

METHODS = ["likelihood", "kendall", "spearman"]


def with_ties(u):
    """Mostly zeros in the first column, a pile at a limit in the second, and counts in a third."""
    columns = np.where(u > 0.7, u, 0), np.minimum(u, 0.8), stats.poisson(1).ppf(u)
    return np.column_stack([columns[k][:, k] for k in range(u.shape[1])])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "copula",
    [
        rl.ClaytonCopula(0),
        rl.ClaytonCopula(2),
        rl.FrankCopula(-4),
        rl.EFGMCopula(0.5),
        pytest.param(rl.GumbelCopula(2, dimension=3), marks=pytest.mark.slow),
        pytest.param(rl.GaussianCopula(0.6), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_a_fit_recovers_the_copula_through_ties(copula, method):
    fit = rl.fit_copula(with_ties(copula.rvs(3000, rng=1)), type(copula), method=method)
    np.testing.assert_allclose(fit.copula.kendall_tau(), copula.kendall_tau(), atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_two_indicators_are_fitted_exactly(method):
    counts = np.array([50, 10, 20, 20])
    data = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], counts, axis=0)
    for family in (rl.FrankCopula, rl.GaussianCopula):
        fit = rl.fit_copula(data, family, method=method)
        assert fit.copula.cdf([0.6, 0.7]) == pytest.approx(0.5, abs=1e-6)
        assert fit.log_likelihood == pytest.approx(counts @ np.log(counts / [42, 18, 28, 12]))


@pytest.mark.parametrize("method", METHODS)
def test_indicators_that_always_agree_are_at_the_edge(method):
    with pytest.warns(rl.AccuracyWarning, match="edge of the family"):
        fit = rl.fit_copula(np.repeat([[0, 0], [1, 1]], [70, 30], 0), rl.FrankCopula, method=method)
    assert fit.stderr == {"theta": np.inf}


@pytest.mark.slow
def test_the_standard_error_allows_for_the_ranks():
    # From Kendall's τ, a Gaussian correlation ρ has the variance (1 − ρ²)(π²/9 − 4·arcsin²(ρ/2))/n.
    data = rl.GaussianCopula(0.5).rvs(1000, rng=2)
    fit = rl.fit_copula(data, rl.GaussianCopula, method="kendall")
    variance = 0.75 * (np.pi**2 / 9 - 4 * np.arcsin(0.25) ** 2) / 1000
    assert fit.stderr["correlation"] == pytest.approx(np.sqrt(variance), rel=0.33)


@pytest.mark.slow
def test_the_standard_error_allows_for_ties():
    # Near independence, two fair indicators are both 0 with the probability 1/4 + θ/16.
    data = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], 250, axis=0)
    fit = rl.fit_copula(data, rl.EFGMCopula, method="kendall")
    assert fit.stderr["theta"] == pytest.approx(4 / np.sqrt(1000), rel=0.33)
