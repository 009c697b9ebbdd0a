"""Claims that are capped at a policy limit, or rounded."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ruinlib as rl

LOSSES = stats.lomax(2.5, scale=3).rvs(600, random_state=np.random.default_rng(1))
LIMITS = np.random.default_rng(2).choice([1.5, 6, 12], 600)
PAID, CAPPED = np.minimum(LOSSES, LIMITS), LOSSES > LIMITS
KAPLAN_MEIER = stats.ecdf(stats.CensoredData.right_censored(PAID, CAPPED)).sf


def test_a_pile_at_a_limit_is_reported():
    for fit, argument in [(rl.fit_tail, 2), (rl.fit_claims, "lomax")]:
        with pytest.warns(rl.DataWarning, match="exactly 12. If that is a policy limit"):
            fit(np.minimum(LOSSES, 12), argument)
    with pytest.warns(rl.DataWarning, match="exactly 6. If"):
        rl.fit_tail(np.minimum(LOSSES, np.where(LIMITS == 6, 6, np.inf)), 2)
    rl.fit_tail(np.ceil(LOSSES), 2)  # Rounding gives ties, but no pile.


def test_a_censored_tail_agrees_with_scipy():
    fit, tail = rl.fit_tail(PAID, 2, censored=CAPPED), PAID > 2
    excesses = stats.CensoredData.right_censored(PAID[tail] - 2, CAPPED[tail])
    xi, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert fit.estimates == pytest.approx([xi, scale], rel=1e-3)
    assert fit.law.sf([1, 1.7, 2]) == pytest.approx(KAPLAN_MEIER.evaluate([1, 1.7, 2]))
    same = rl.fit_claims(PAID[tail] - 2, "gpd", censored=CAPPED[tail])
    assert fit.stderr == pytest.approx(same.stderr, rel=1e-4)
    with pytest.raises(ValueError, match="Every claim above 2 is censored"):
        rl.fit_tail([1, 3, 4, 5], 2, censored=[0, 1, 1, 1])


@pytest.mark.slow
def test_the_bootstrap_of_a_censored_tail_is_centred_on_its_value():
    fit = rl.fit_tail(PAID, 2, "exponential", censored=CAPPED)
    found = rl.bootstrap_ruin(fit, 0, premium=4, rate=1, n=20, rng=1)
    assert found.value == pytest.approx(fit.law.mean() / 4)
    assert abs(found.replicates.mean() - found.value) < 3.3 * found.stderr / np.sqrt(20)


def test_plots_allow_for_the_censored_claims_of_a_fit():
    fit = rl.fit_tail(PAID, 2, censored=CAPPED)
    quantiles, drawn = rl.plots.qq_plot(PAID, fit, ax=Figure().subplots()).lines[-1].get_data()
    np.testing.assert_array_equal(drawn, np.sort(PAID[~CAPPED]))
    np.testing.assert_allclose(fit.law.sf(quantiles), KAPLAN_MEIER.evaluate(drawn), atol=0.005)
    points, line = rl.plots.mean_excess_plot(PAID, fit, ax=Figure().subplots()).lines
    d, grid = points.get_xdata()[0], np.linspace(0, 12, 20_001)
    capped_mean = KAPLAN_MEIER.evaluate(grid[grid > d]).mean() * (12 - d)
    assert points.get_ydata()[0] == pytest.approx(capped_mean / KAPLAN_MEIER.evaluate(d), rel=1e-3)
    assert line.get_ydata()[0] == pytest.approx(points.get_ydata()[0], rel=0.03)


ROUNDINGS = {
    "nearest": lambda x: np.round(x / 400) * 400,
    "up": lambda x: np.ceil(x / 0.3e3) * 0.3,
    "one digit": lambda x: np.array([float(f"{value:.0e}") for value in x]),
}


@pytest.mark.slow
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_p_values_are_uniform_on_rounded_amounts(rounding):
    rng, pvalues = np.random.default_rng(3), []
    for test in ["anderson-darling", "kolmogorov-smirnov", "chi-square"] * 4:
        x = ROUNDINGS[rounding](rng.exponential(1000, 500))
        fit = rl.fit_claims(x[x > 0], "exponential")
        pvalues.append(rl.goodness_of_fit(fit, test, n=4, rng=rng).pvalue)
    assert abs(np.mean(pvalues) - 0.6) < 3.3 * np.sqrt(0.08 / 12)


@pytest.mark.parametrize("test", ["anderson-darling", "kolmogorov-smirnov", "chi-square"])
def test_a_wrong_family_is_rejected_on_rounded_amounts(test):
    x = np.ceil(np.random.default_rng(4).gamma(2, 3, 500))
    assert rl.goodness_of_fit(rl.fit_claims(x, "exponential"), test, n=19, rng=1).pvalue == 0.05


def test_ties_that_rounding_does_not_explain_are_reported():
    x = np.where(LIMITS == 6, np.ceil(LOSSES), LOSSES)
    with pytest.warns(rl.DataWarning, match="no rounding of all the claims explains"):
        rl.goodness_of_fit(rl.fit_claims(x, "exponential"), n=2, rng=1)
