"""Rates, trends and totals by period."""

import warnings

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.numerics.days import day_after


def days_in(offsets):
    return np.datetime64("2010-01-01") + offsets.astype("timedelta64[D]")


def years_with(counts):
    return np.repeat(np.arange(2000, 2000 + len(counts)), counts)


def test_the_window_widens_to_the_calendar_only_where_that_is_plausible():
    assert rl.arrival_rate(days_in(np.arange(3, 3650, 4))).rate == 912 / 10
    assert rl.arrival_rate(days_in(np.arange(90, 181))).years == 0.25
    ten_busy_days = days_in(np.repeat(np.arange(9, 19), 50))
    assert rl.arrival_rate(ten_busy_days).years == pytest.approx(10 / 372)
    assert rl.arrival_rate(["2020-03-01", "NaT"], years=4).rate == 0.5


@pytest.mark.parametrize(
    ("period", "after"),
    [("2020", "2021-01-01"), ("2020-02", "2020-03-01"), ("2020-02-28", "2020-02-29")],
)
def test_a_date_lasts_as_long_as_its_unit(period, after):
    assert str(day_after(np.datetime64(period))) == after


def test_the_interval_is_exact():
    low, high = rl.arrival_rate(years_with([4, 6])).interval(0.9)
    assert (stats.poisson.sf(9, 2 * low), stats.poisson.cdf(10, 2 * high)) == pytest.approx(
        (0.05,) * 2
    )


def test_overdispersion_and_trend_are_told():
    counts = [20, 90, 15, 80, 85, 25, 70, 10]
    with pytest.warns(rl.DataWarning, match="overdispersed") as caught:
        found = rl.arrival_rate(years_with(counts))
    assert len(caught) == 1
    assert found.dispersion_pvalue == pytest.approx(stats.chisquare(counts).pvalue)
    with pytest.warns(rl.DataWarning) as caught:
        found = rl.arrival_rate(years_with(np.arange(60, 150, 10)))
    assert "trend of +10.0% a year" in str(caught[-1].message)


@pytest.mark.slow
@pytest.mark.parametrize("days", [500, 3000])
def test_poisson_arrivals_are_rarely_flagged(days):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(200):
            rl.arrival_rate(days_in(40 + rng.integers(0, days, 20_000)))
    assert len(caught) <= stats.binom.isf(0.001, 400, 0.01)


def test_partly_observed_periods_are_left_out():
    dates = days_in(np.arange(45, 273))
    with pytest.warns(rl.DataWarning, match="Left out 45 "):
        totals = rl.period_totals(dates, np.full(dates.size, 2), period="quarter")
    assert totals.tolist() == [2 * 91, 2 * 92]


@pytest.mark.parametrize(("period", "message"), [("week", "one of"), ("month", "no finer")])
def test_a_period_must_be_known_and_no_finer_than_the_dates(period, message):
    with pytest.raises(ValueError, match=message):
        rl.period_totals([2020, 2021], period=period)


def test_the_repr_shows_the_rate_and_the_tests_that_were_made():
    assert repr(rl.ArrivalRate(100, 4)) == "ArrivalRate(rate=25 ± 2.5; n=100, years=4)"
    assert "dispersion=0 (p=1), trend=+0.0% (p=1)" in repr(rl.arrival_rate(years_with([5] * 3)))
