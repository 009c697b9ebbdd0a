"""Sums of discrete risks with a copula, against quadrature over known factors and closed forms."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ruinlib as rl

BINOMIAL, RARE = stats.binom(10, 0.1), stats.bernoulli(0.01)


def by_quadrature(margins, loadings, df=np.inf):
    """The copula with these loadings, and P(S > k) for k = 0, 1, … by Gauss–Hermite quadrature."""
    loadings = np.reshape(loadings, (len(margins), -1))
    residuals = np.sqrt(1 - (loadings**2).sum(axis=1))
    x, w = special.roots_hermitenorm(120 // loadings.shape[1])
    logs = np.arange(-12, 2, 0.1) if df < np.inf else np.zeros(1)
    v = np.exp(logs)
    scale_weights = np.exp(df * (logs - v**2 / 2)) if df < np.inf else [1]
    nodes = np.array(list(itertools.product(v, *[x] * loadings.shape[1])))
    weights = np.prod(list(itertools.product(scale_weights, *[w] * loadings.shape[1])), axis=1)
    masses = weights[:, None] / weights.sum()
    for margin, row, residual in zip(margins, loadings, residuals, strict=True):
        scores = stats.t(df).isf(margin.sf(np.arange(margin.support()[1])))
        z = (scores * nodes[:, :1] - nodes[:, 1:] @ row[:, None]) / residual
        own = -np.diff(special.ndtr(-z), prepend=1, append=0)
        masses = sum(
            np.pad(masses * own[:, [k]], ((0, 0), (k, scores.size - k)))
            for k in range(scores.size + 1)
        )
    matrix = loadings @ loadings.T + np.diag(residuals**2)
    copula = rl.GaussianCopula(matrix) if df == np.inf else rl.StudentCopula(matrix, df)
    return copula, np.cumsum(masses.sum(axis=0)[::-1])[-2::-1]


def two_factors(size):
    return np.random.default_rng(size).uniform([0.2, -0.5], [0.7, 0.5], (size, 2))


@pytest.mark.parametrize(
    ("margins", "loadings", "df", "rtol"),
    [
        ([BINOMIAL] * 3, [0.3**0.5] * 3, np.inf, 1e-7),
        ([BINOMIAL, RARE, BINOMIAL], [0.7, -0.6, 0.3], np.inf, 1e-7),
        ([RARE] * 40, [0.5] * 40, np.inf, 1e-7),
        ([BINOMIAL] * 4, two_factors(4), np.inf, 1e-7),
        ([stats.binom(4, 0.1)] * 3, [0.5, 0.6, -0.4], 4, 1e-7),
        pytest.param([RARE] * 10, two_factors(10), np.inf, 1e-3, marks=pytest.mark.slow),
    ],
)
def test_the_tail_of_an_elliptical_sum(margins, loadings, df, rtol):
    copula, tails = by_quadrature(margins, loadings, df)
    k = np.flatnonzero(tails > 1e-9)
    assert_allclose(rl.Joined(margins, copula).total.sf(k), tails[k], rtol=rtol)


@pytest.mark.parametrize("df", [np.inf, 4])
def test_the_bounds_enclose_an_elliptical_sum(df):
    margins = [stats.binom(4, 0.1)] * 3
    copula, tails = by_quadrature(margins, [0.5, 0.6, -0.4], df)
    lower, upper = rl.total_bounds(rl.Joined(margins, copula), [-1, 2.5], cells=32)
    assert lower[0] == upper[0] == 0
    assert lower[1] < 1 - tails[2] < upper[1] < lower[1] + 1e-6


def test_the_table_agrees_with_the_total_on_decimal_amounts():
    margins = [rl.Empirical([0, 0.1, 0.2, 0.7], [5, 3, 2, 1])] * 4
    joint = rl.Joined(margins, rl.GaussianCopula(0.4, dimension=4))
    assert joint.total.values.size == np.unique(joint.table.values.sum(axis=1).round(9)).size
    for s in joint.total.values:
        assert_allclose(joint.given_total(s), s / 4, atol=1e-9)


def test_a_survival_clayton_sum_of_defaults():
    # All default when every uniform of the base copula is below p.
    joint = rl.Joined([RARE] * 8, rl.SurvivalCopula(rl.ClaytonCopula(0.5, dimension=8)))
    assert joint.total.sf(7) == pytest.approx((8 * 10 - 7) ** -2, rel=1e-10)


@pytest.mark.parametrize("family", [rl.GaussianCopula, rl.ClaytonCopula])
def test_an_unresolved_tail_warns(family):
    total = rl.Joined([stats.poisson(1)] * 3, family(0.3, dimension=3)).total
    with pytest.warns(rl.AccuracyWarning, match="does not resolve"):
        total.sf(60)


def test_many_atoms_joined_to_a_continuous_risk():
    values, x = np.linspace(0, 1, 300) ** 2, np.linspace(0, 5, 150)
    total = rl.Joined([rl.Empirical(values), stats.expon()]).total
    assert_allclose(total.sf(x), stats.expon.sf(x[:, None] - values).mean(axis=1), rtol=1e-10)


def test_a_common_mixture_needs_laws_of_one_kind():
    laws = [rl.Joined([RARE, RARE]), RARE]
    with pytest.raises(TypeError, match="same kind"):
        rl.common_mixture(lambda factor: laws[int(factor)], stats.bernoulli(0.5))


def test_marshall_olkin_without_a_common_shock_has_a_density():
    assert rl.MarshallOlkinCopula(0, 0.4).pdf([0.3, 0.8]) == 1
