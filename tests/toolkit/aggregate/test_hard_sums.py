"""Atoms on no lattice, very many claims, and the far tail."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ruinlib as rl

LEVELS = np.array([0.05, 0.9, 0.995, 0.99999])
MEASURES = rl.value_at_risk, rl.expected_shortfall, rl.conditional_tail_expectation


def assert_same_law(total, exact, atol, rtol):
    likeliest = exact.values[np.argsort(-exact.weights)[:50]]
    assert_allclose(total.cdf(likeliest), exact.cdf(likeliest), rtol=0, atol=atol)
    for measure in MEASURES:
        assert_allclose(measure(total, LEVELS), measure(exact, LEVELS), rtol=rtol)


def test_two_policies_with_no_common_unit():
    total = rl.individual_model([1234567.89, 250000.01], [0.01, 0.02])
    assert_allclose(total.cdf([250000.01, 1234567.89]), [0.99, 0.9998], rtol=1e-14)
    assert rl.conditional_tail_expectation(total, 0.995) == pytest.approx(1484567.9, rel=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_random_policies_against_their_outcomes(seed):
    rng = np.random.default_rng(seed)
    size = 4 + 2 * seed
    amounts = rng.lognormal(size=size) * 10.0 ** rng.integers(-6, 10)
    chances = rng.random(size) ** 3
    claimed = np.array(list(itertools.product([0, 1], repeat=size)))
    exact = rl.Empirical(claimed @ amounts, np.where(claimed, chances, 1 - chances).prod(axis=1))
    assert_same_law(rl.individual_model(amounts, chances), exact, 1e-12, 1e-9)


@pytest.mark.slow
def test_too_many_policies_to_list():
    rng = np.random.default_rng(0)
    units, chances = rng.integers(2000, 40_000, 40), rng.uniform(0.005, 0.02, 40)
    masses = np.eye(1, units.sum() + 1)[0]
    for unit, chance in zip(units, chances, strict=True):
        masses = (1 - chance) * masses + chance * np.roll(masses, unit)
    # One policy that all but never claims takes the others off their lattice.
    total = rl.individual_model([*units * np.pi, 1], [*chances, 1e-30])
    assert_same_law(total, rl.Empirical(np.arange(masses.size) * np.pi, masses), 1e-6, 1e-4)


@pytest.mark.parametrize("count", [stats.nbinom(2, 0.5), stats.binom(30, 0.8), stats.geom(0.5)])
def test_a_random_number_of_claims_on_no_lattice(count):
    n, k = np.indices((90, 90)).reshape(2, -1)
    exact = rl.Empirical(n - k + np.pi * k, count.pmf(n) * stats.binom.pmf(k, n, 0.25))
    assert_same_law(rl.compound(count, rl.Empirical([1, np.pi], [3, 1])), exact, 1e-12, 1e-9)


def test_limits_with_no_common_unit_leave_exact_atoms():
    total = rl.independent_sum([rl.layer(stats.expon(), 0, limit) for limit in (1, np.pi)])
    assert total.pmf(1 + np.pi) == pytest.approx(np.exp(-1 - np.pi), rel=1e-12)


def test_many_classes_on_a_lattice_match_the_recursion():
    arguments = np.arange(1, 21), np.linspace(0.01, 0.4, 20)
    by_fft, direct = (
        rl.individual_model(*arguments, policies=3, method=m) for m in ("fft", "de-pril")
    )
    assert_allclose(by_fft.cdf(range(400)), direct.cdf(range(400)), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("build", "exact"),
    [
        (lambda: rl.compound(stats.poisson(1e7), stats.expon(0, 2)), stats.ncx2(1e-9, 2e7)),
        (
            lambda: rl.independent_sum([stats.gamma(2, 0, 1e-6)], copies=1e5),
            stats.gamma(2e5, 0, 1e-6),
        ),
        (lambda: rl.independent_sum([stats.expon(1e6)], copies=100), stats.gamma(100, 1e8)),
        (lambda: rl.independent_sum([stats.norm(1, 3)], copies=1e10), stats.norm(1e10, 3e5)),
        (lambda: rl.compound(stats.nbinom(1, 1e-7), stats.expon()), stats.expon(-1, 1e7)),
        (
            lambda: rl.independent_sum([stats.binom(3, 0.5)], copies=1e7),
            stats.binom(3 * 10**7, 0.5),
        ),
        (lambda: rl.individual_model([1], 0.3, policies=1e8), stats.binom(10**8, 0.3)),
    ],
)
def test_the_margin_over_the_mean_with_very_many_claims(build, exact):
    total, mean = build(), exact.mean()
    assert_allclose(total.ppf(LEVELS) - mean, exact.ppf(LEVELS) - mean, rtol=1e-6)


def test_the_shortfall_of_very_many_claims():
    total, normal = rl.independent_sum([stats.norm(5)], copies=1e8), stats.norm()
    margins = 1e4 * normal.pdf(normal.ppf(LEVELS)) / (1 - LEVELS)
    assert_allclose(rl.expected_shortfall(total, LEVELS) - 5e8, margins, rtol=1e-5)


@pytest.mark.slow
def test_very_many_claims_with_no_mean():
    total = rl.independent_sum([stats.levy()], copies=1e7)
    assert_allclose(total.ppf(LEVELS), stats.levy(scale=1e14).ppf(LEVELS), rtol=1e-6)


@pytest.mark.parametrize("claims", [stats.expon(), rl.Empirical([1, 2]), rl.Empirical([1, np.pi])])
def test_the_far_tail_warns(claims):
    total = rl.compound(stats.poisson(2), claims)
    calls = [(total.sf, 90), (total.stop_loss, 90), (total.isf, 1e-14), (total.ppf, 1 - 1e-14)]
    for call, argument in calls:
        with pytest.warns(rl.AccuracyWarning, match="does not resolve"):
            call(argument)
    for measure in MEASURES:
        with pytest.warns(rl.AccuracyWarning, match="does not resolve"):
            measure(total, 1 - 1e-14)
    assert total.sf(np.inf) == 0


def test_a_few_policies_are_exact_in_any_tail():
    total = rl.individual_model([1, 2, 4], 1e-7)
    assert total.sf([6, 7]).tolist() == pytest.approx([1e-21, 0], rel=1e-12, abs=0)
    assert rl.conditional_tail_expectation(total, 1 - 1e-15) == pytest.approx(7)


def test_the_level_zero_among_many_gives_the_least_value():
    total = rl.independent_sum([stats.uniform(1, 1)] * 2)
    assert total.ppf(np.linspace(0, 1, 2000))[0] == 2


@pytest.mark.slow
def test_a_geometric_count_with_a_huge_mean():
    # A geometric number of exponential claims, from one on, is exponential.
    total = rl.compound(stats.geom(1e-7), stats.expon())
    assert total.ppf(0.995) == pytest.approx(1e7 * np.log(200), rel=1e-5)


def test_a_users_count_is_not_known_by_its_name():
    uniform = type("Mine", (stats.rv_discrete,), {"_pmf": lambda self, k: 0.25 + 0 * k})
    total = rl.compound(uniform(a=0, b=3, name="binom")(), rl.Empirical([2]))
    assert total.pmf([0, 2, 4, 6]) == pytest.approx([0.25] * 4, rel=1e-12)


def test_a_layer_beyond_the_resolved_tail_is_reported():
    with pytest.warns(rl.AccuracyWarning, match="does not resolve the last"):
        rl.layer(rl.compound(stats.poisson(3), stats.expon()), 60)
