"""Dividends at a finite rate above a threshold."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import coverage_parts as parts
import ruinlib as rl
from coverage_oracles import LevySurplus, WholeClaimsSurplus, minimiser
from plain_paths import MODELS, PREMIUM, assert_mean, steps

EXPONENTIAL = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), premium=3)
BROWNIAN = rl.RiskModel(None, premium=1, volatility=2)
STABLE = rl.RiskModel(None, premium=0.5, perturbation=rl.TemperedStableProcess(1.5, 0.4, 0))
DISCOUNT = 0.05
dividends = partial(rl.expected_dividends, discount=DISCOUNT)


def closed_form(model, u, b, rate):
    """Gerber and Shiu's formulas: two exponentials below b, and one above it."""

    def roots(c):
        lundberg = [2, c, -DISCOUNT] if model is BROWNIAN else [c, c / 2 - 1.05, -DISCOUNT / 2]
        return np.sort(np.roots(lundberg))

    below, above = roots(model.premium), roots(model.premium - rate)[0]
    weights = np.array([-1, 1]) * (1 if model is BROWNIAN else 0.5 + below)

    def scale(x, order=0):
        return np.exp(np.multiply.outer(x, below)) @ (weights * below**order)

    # V is continuous at b. So is V′ under a volatility. Otherwise c·V′(b−) = (c − d)·V′(b+) + d.
    net, paid = (1, 0) if model is BROWNIAN else (1 - rate / 3, rate / 3)
    matrix = [[scale(b), -1], [scale(b, 1), -net * above]]
    low, high = np.linalg.solve(matrix, [rate / DISCOUNT, paid])
    beyond = rate / DISCOUNT + high * np.exp(above * np.maximum(u - b, 0))
    return np.where(u <= b, low * scale(np.minimum(u, b)), beyond)


@pytest.mark.parametrize("b", [0, 4])
@pytest.mark.parametrize(
    ("model", "rate"),
    [(EXPONENTIAL, rate) for rate in (0.01, 1, 2.9)] + [(BROWNIAN, rate) for rate in (0.4, 1, 30)],
)
def test_closed_forms_on_both_sides(model, rate, b):
    u = b + np.array([-b / 2, 0, 1e-5, 0.5, 7, 500])
    got = dividends(model, u, barrier=b, rate=rate)
    assert_allclose(got, closed_form(model, u, b, rate), rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize(("model", "u"), [(EXPONENTIAL, 0), (BROWNIAN, 0), (EXPONENTIAL, 12)])
def test_the_best_threshold(model, u):
    """For these models one threshold is the best from every capital."""
    best = minimiser(lambda b: -closed_form(model, 0.1, b, 0.8), np.arange(0.2, 12))
    got = rl.optimal_barrier(model, discount=DISCOUNT, rate=0.8, u=u)
    assert got == pytest.approx(best, rel=1e-5)


def test_a_small_rate_is_best_paid_from_the_start():
    values = [closed_form(EXPONENTIAL, 0, b, 0.1) for b in (0, 0.01, 1, 5)]
    assert np.all(np.diff(values) < 0)
    assert rl.optimal_barrier(EXPONENTIAL, discount=DISCOUNT, rate=0.1) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("b", "rate"), [(3, 0.3), (0.5, 1.8)])
def test_at_the_kinks_that_whole_claims_give(b, rate):
    model = rl.RiskModel(rl.CompoundPoisson(1, rl.Empirical([1, 3])), premium=2.6)
    reference, u = WholeClaimsSurplus(parts.WholeClaims((1, 3)), 2.6), [b, 1, b + 1, 4.3]
    expected = [reference.threshold_dividends(x, b, rate, DISCOUNT) for x in u]
    assert_allclose(dividends(model, u, barrier=b, rate=rate), expected, rtol=1e-6)


def test_a_rate_above_the_premium_under_unbounded_variation():
    noise = rl.TemperedStableProcess(1.5, 2, 1)
    model = rl.RiskModel(rl.CompoundPoisson(1, stats.gamma(2)), premium=2.6, perturbation=noise)
    reference = LevySurplus(parts.ErlangClaims(), 2.6, perturbation=parts.TemperedJumps(2, 1))
    expected = [reference.threshold_dividends(u, 2, 3.5, DISCOUNT) for u in (1, 3.5)]
    assert_allclose(dividends(model, [1, 3.5], barrier=2, rate=3.5), expected, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "u", "rate"),
    [("atoms", 1, 1), ("uniform", 5.5, 1), ("atoms", 5.5, PREMIUM), ("uniform", 7, 5)],
)
def test_against_paths(name, u, rate):
    """At a rate above the premium the surplus falls to b, and then pays out the premium alone."""
    n, b, discount = 15_000, 3.2, 0.25
    surplus, paid, net = np.full(n, float(u)), np.zeros(n), PREMIUM - rate
    for time, wait, claim in steps(name, n, 45):
        climb = np.clip((b - surplus) / PREMIUM, 0, wait)
        above = wait - climb if net >= 0 else np.clip((b - surplus) / net, 0, wait)
        first, second, third = np.exp(-discount * np.add(time, [climb, climb + above, wait]))
        paid += np.nan_to_num(rate * (first - second) + PREMIUM * (second - third)) / discount
        surplus += PREMIUM * climb + net * above - claim
        surplus[surplus < 0] = np.nan
    assert_mean(paid, dividends(MODELS[name], u, barrier=b, rate=rate, discount=discount))


@pytest.mark.parametrize("model", [EXPONENTIAL, MODELS["atoms"], BROWNIAN, STABLE])
def test_a_huge_rate_gives_the_barrier(model):
    u = np.array([1, 4.5, 7])
    barrier = rl.scale_function(model, np.minimum(u, 4.5), discount=DISCOUNT)
    barrier /= rl.scale_function(model, 4.5, discount=DISCOUNT, kind="derivative")
    got = dividends(model, u, barrier=4.5, rate=[[1e9], [np.inf]])
    assert_allclose(got, [barrier + np.maximum(u - 4.5, 0)] * 2, rtol=1e-6)


def test_a_rate_equal_to_the_premium_holds_the_surplus_until_a_claim():
    """Above b, (1 + δ)·V(u) = c + E[V(u − X)], which exponential claims turn into an ODE."""
    at_threshold, x = dividends(EXPONENTIAL, 4, barrier=4), np.array([1e-9, 1e-3, 2, 50])
    expected = 60 - (60 - at_threshold) * np.exp(-x / 2 * DISCOUNT / (1 + DISCOUNT))
    assert_allclose(dividends(EXPONENTIAL, 4 + x, barrier=4, rate=3), expected, rtol=1e-7)


def test_the_ends_of_the_range():
    assert dividends(EXPONENTIAL, [-1, np.inf], barrier=4, rate=1).tolist() == [0, 20]
    assert dividends(EXPONENTIAL, 5, barrier=4, rate=0) == 0
    assert dividends(EXPONENTIAL, 1, barrier=4, rate=0.5, discount=0) == np.inf


@pytest.mark.parametrize("rate", [-1, np.nan])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(ValueError, match=r"^rate (must|contains NaN)"):
        dividends(EXPONENTIAL, 1, barrier=4, rate=rate)


def test_no_threshold_is_best_at_a_rate_of_zero():
    with pytest.raises(ValueError, match="rate must be above zero"):
        rl.optimal_barrier(EXPONENTIAL, discount=DISCOUNT, rate=0)
