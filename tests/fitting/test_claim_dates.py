import numpy as np
import pandas as pd
import pytest

import ruinlib as rl
from ruinlib.fitting.claim_dates import as_dates

TEXTS = ["2015-01-01", "2016-02-29", "2019-12-31"]
DAYS = np.array(TEXTS, "datetime64[D]")
COMPACT = [20150101, 20160229, 20191231]
# In UTC, each of these moments falls on another day.
EAST = pd.to_datetime(TEXTS).tz_localize("Pacific/Auckland")
WEST = (pd.to_datetime(TEXTS) + pd.Timedelta(hours=23)).tz_localize("America/Vancouver")


@pytest.mark.parametrize(
    "dates",
    [
        COMPACT,
        np.array(COMPACT, float),
        np.array(COMPACT, object),
        np.array(COMPACT, bytes),
        pd.Series(COMPACT, dtype="Int64"),
        pd.Series(COMPACT).astype(str),
        [f" {day}T2330" for day in COMPACT],
        [f"{day}233000" for day in COMPACT],
        [TEXTS[0], COMPACT[1], DAYS[2]],
        [f"{day}T23:30:00-08:00" for day in TEXTS],
        [f"{day} 00:30+13:00" for day in TEXTS],
        DAYS.tolist(),
        np.ma.array(DAYS.astype("datetime64[ns]")),
        EAST,
        pd.Series(WEST),
        pd.Series(WEST, dtype="category"),
        list(EAST.to_pydatetime()),
        pd.PeriodIndex(TEXTS, freq="D"),
    ],
)
def test_every_form_gives_the_same_days(dates):
    assert as_dates(dates).tolist() == DAYS.tolist()


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "D"), ""])
def test_a_claim_with_no_date_still_counts(missing):
    assert as_dates([*EAST, missing]).tolist() == [*DAYS.tolist(), None]
    assert rl.arrival_rate([2020, missing, 2021]).rate == 1.5


@pytest.mark.parametrize(
    "dates",
    [
        ["150103"],
        [201501],
        ["15-01-03"],
        ["03012015"],
        [20150231],
        ["43861"],
        [1420243200],
        [True],
        np.array(COMPACT, "float32"),
        np.array([2015, 2016], "timedelta64[D]"),
        np.array(["20150103"], "datetime64"),
        np.ma.array(DAYS, mask=[0, 1, 0]),
    ],
)
def test_what_may_not_be_that_date_is_refused(dates):
    with pytest.raises(ValueError, match=r"^dates "):
        rl.arrival_rate(dates)


def test_ten_years_of_compact_dates():
    dates = [f"{year}{month:02}15" for year in range(2015, 2025) for month in range(1, 13)]
    assert rl.arrival_rate(dates).years == 10
    assert rl.period_totals(dates).tolist() == [12] * 10
