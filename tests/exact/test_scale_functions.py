import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ruinlib as rl
from plain_paths import MODELS, PREMIUM, assert_mean, steps

X = np.array([0, 1e-5, 0.7, 40])
KINDS = ("W", "derivative", "Z")


@pytest.mark.parametrize("discount", [0, 0.3])
@pytest.mark.parametrize("premium", [1.5, 2.4])
@pytest.mark.parametrize("brownian", [False, True])
def test_a_rational_exponent_gives_two_exponentials(brownian, premium, discount):
    # 1/(κ − δ) is the ratio of these two polynomials.
    if brownian:
        model = rl.RiskModel(None, premium=premium - 2, volatility=2)
        top, bottom = np.poly1d([1]), np.poly1d([2, premium - 2, -discount])
    else:
        model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), premium=premium)
        top = np.poly1d([2, 1])
        bottom = np.poly1d([premium, -1 - discount]) * top + 1
    roots, x = bottom.roots, X[:, None]
    terms = np.exp(roots * x), roots * np.exp(roots * x), discount * x * special.exprel(roots * x)
    expected = terms @ (top(roots) / bottom.deriv()(roots)) + [[0], [0], [1]]
    got = [rl.scale_function(model, X, discount=discount, kind=kind) for kind in KINDS]
    assert_allclose(got, expected, rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize("alpha", [1.1, 1.9])
def test_a_stable_motion_with_no_drift_gives_mittag_leffler_series(alpha):
    noise = rl.TemperedStableProcess(alpha, 1 / special.gamma(-alpha), 0)  # κ(s) = s^α
    model, x = rl.RiskModel(None, premium=0, perturbation=noise), np.array([1e-5, 0.7, 9])
    k = np.arange(60)[:, None]
    for kind, offset in zip(KINDS, [alpha - 1, alpha - 2, 0], strict=True):
        terms = 0.3**k * x ** (alpha * k + offset) / special.gamma(alpha * k + offset + 1)
        assert_allclose(rl.scale_function(model, x, discount=0.3, kind=kind), terms.sum(0), 1e-7)
    assert [rl.scale_function(model, 0, kind=kind) for kind in KINDS] == [0, np.inf, 1]


@pytest.mark.parametrize("name", MODELS)
def test_the_two_sided_exit_against_paths(name):
    n, u, b, discount = 30_000, 1.3, 5.2, 0.2
    surplus, up, down = np.full(n, u), np.zeros(n), np.zeros(n)
    for time, wait, claim in steps(name, n, 30):
        climb = (b - surplus) / PREMIUM
        up = np.where(climb < wait, np.exp(-discount * (time + climb)), up)
        surplus = np.where(climb < wait, np.nan, surplus + PREMIUM * wait - claim)
        down = np.where(surplus < 0, np.exp(-discount * (time + wait)), down)
        surplus[surplus < 0] = np.nan
    assert np.isnan(surplus).all()
    w, z = (rl.scale_function(MODELS[name], [u, b], discount=discount, kind=k) for k in "WZ")
    assert_mean(up, w[0] / w[1])
    assert_mean(down, z[0] - z[1] * w[0] / w[1])


def test_below_zero_and_beyond_the_largest_float():
    values = [rl.scale_function(MODELS["uniform"], [-1, 1e4], discount=1, kind=k) for k in KINDS]
    assert np.array_equal(values, [[0, np.inf], [0, np.inf], [1, np.inf]])


@pytest.mark.parametrize("bad", [{"x": np.inf}, {"x": np.nan}, {"discount": -1}, {"kind": "V"}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} (must|contains NaN)"):
        rl.scale_function(MODELS["uniform"], **{"x": 1} | bad)
