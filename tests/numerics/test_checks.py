import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from ruinlib.numerics.checks import one_of, open_level, real_array

CHOICES = ("de_pril", "anderson-darling", "fft")


@pytest.mark.parametrize("choice", CHOICES)
def test_either_spelling_gives_the_listed_choice(choice):
    for spelling in (choice.replace("-", "_"), choice.replace("_", "-")):
        assert one_of("method", spelling, CHOICES) == choice


@pytest.mark.parametrize("value", ["FFT", "de pril", "", None, 1, ["fft"]])
def test_any_other_value_is_refused_with_the_choices(value):
    with pytest.raises(ValueError, match="method must be one of 'de_pril', 'anderson-darling', "):
        one_of("method", value, CHOICES)


def test_levels_keep_their_values_and_their_shape():
    assert open_level("level", 0.95).shape == ()
    levels = [[5e-324, 0.5], [0.95, 1 - 1e-16]]
    assert open_level("level", levels).tolist() == levels


@pytest.mark.parametrize(
    ("value", "shown"), [(0, "0"), (1, "1"), (95, "95"), (np.inf, "inf"), ([0.5, -0.1, 2], "-0.1")]
)
def test_the_first_level_outside_the_open_interval_is_named(value, shown):
    with pytest.raises(ValueError, match=f"level must lie strictly between .* not {shown}\\.$"):
        open_level("level", value)


@pytest.mark.parametrize(
    ("value", "error"),
    [(np.nan, ValueError), (None, TypeError), ("0.95", TypeError), (0.5j, TypeError)],
)
def test_a_level_must_be_a_real_number(value, error):
    with pytest.raises(error, match=r"^level "):
        open_level("level", value)


SPANS = np.array([1, 2], "timedelta64[ns]")
MASKED = np.ma.array([1.0, 2.0], mask=[False, True])


@pytest.mark.parametrize(
    "value",
    [
        datetime.timedelta(1),
        datetime.date(2020, 1, 1),
        [1.0, SPANS[0]],
        [np.ones(2), SPANS],
        np.array([1.0, SPANS[0]], object),
        np.zeros(2, [("when", "datetime64[D]")]),
        pd.Timedelta(days=1),
        pd.Series(SPANS),
        pd.Series(SPANS, dtype="category"),
        pd.DataFrame({"amount": [1.0, 2.0], "wait": SPANS}),
        pd.date_range("2020", periods=2, tz="Asia/Tokyo"),
    ],
)
def test_dates_and_time_spans_are_not_numbers(value):
    with pytest.raises(TypeError, match=r"^u must be a number .* divide a span"):
        real_array("u", value)


@pytest.mark.parametrize(
    "value",
    [
        np.ma.masked,
        [1.0, np.ma.masked],
        [np.ma.ones(2), MASKED],
        [[MASKED, MASKED.data]],
        [1.0, pd.NA],
        pd.Series([1, None], dtype="Int64"),
        pd.Series([True, None], dtype="boolean"),
    ],
)
def test_a_missing_value_is_found_at_any_depth(value):
    with pytest.raises(ValueError, match=r"^u (has masked values|contains N)"):
        real_array("u", value)


@pytest.mark.parametrize(
    "value",
    [
        np.ma.array([1, 2], mask=False),
        pd.Series([1, 2], dtype="Int64"),
        [Decimal(1), Fraction(2)],
        range(1, 3),
    ],
)
def test_numbers_pass_in_any_container(value):
    array = real_array("u", value)
    assert type(array) is np.ndarray
    assert array.tolist() == [1, 2]
