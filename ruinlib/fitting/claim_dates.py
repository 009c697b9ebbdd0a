"""The argument `dates`, in any of the forms in which Python, NumPy and pandas hold dates."""

from __future__ import annotations

import re
from datetime import date
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.checks import check_unmasked

# The year comes first. A time of day and a time zone may follow the day.
DASHED = re.compile(r"(\d{4}-\d\d)(?:(-\d\d)(?:[T ]\d.*|Z|[+-]\d\d:?\d\d)?)?")
# 20200131, perhaps as a float or with a time of day.
COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0*|[T ]\d.*|\d{4}|\d{6})?")
# 2020, or a moment in that year, such as 2020.5.
YEAR = re.compile(r"(\d{4})(?:\.\d*)?")
# Digits alone are a date only if they start with one of these years.
BARE_YEARS = range(1600, 2201)
# NumPy reads the text "202001" or "20200131" as a year. No true date lies so far from 1970.
MISREAD_YEARS = 100_000
# How Python, NumPy and pandas print a missing value, in lower case.
BLANKS = ("", "none", "nan", "nat", "<na>")


def as_dates(dates: ArrayLike) -> Array:
    """The argument as datetime64 in years, months or days, whichever it is given in.

    A date with a time zone keeps its local day, and a missing one becomes NaT.
    """
    check_unmasked("dates", dates)
    array = np.asarray(dates)
    if array.ndim == 1 and array.dtype.kind != "M":
        read = cache(_read)
        array = np.array([read(_as_text(value)) for value in array], dtype="datetime64")
    if array.ndim != 1 or np.isnat(array).all():
        raise ValueError("dates must be a list with at least one date.")
    years = array[~np.isnat(array)].astype("datetime64[Y]")
    if (misread := years[abs(years.astype(int)) > MISREAD_YEARS]).size:
        raise ValueError(
            f"dates holds the year {misread[0]}: pass text such as '20200131' as it is, since "
            "NumPy's datetime64 reads it as a year."
        )
    unit, _ = np.datetime_data(array.dtype)
    return array if unit in ("Y", "M") else array.astype("datetime64[D]")


def _as_text(value: object) -> str:
    if isinstance(value, date):  # A datetime is one too, and writes its local day first.
        return value.isoformat()[: len("2020-01-31")]
    if isinstance(value, np.floating) and value >= 2 ** (np.finfo(value).nmant + 1):
        return repr(value)  # It has lost digits, as 20200131 does in 32 bits, and is refused.
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def _read(text: str) -> np.datetime64:
    """The day, month or year that the text spells."""
    if text.lower() in BLANKS:
        return np.datetime64("NaT", "Y")  # The coarsest unit leaves the choice to the other dates.
    digits = COMPACT.fullmatch(text) or YEAR.fullmatch(text)
    try:
        if dashed := DASHED.fullmatch(text):
            return np.datetime64("".join(dashed.groups("")))
        if digits and int(digits[1]) in BARE_YEARS:
            return np.datetime64("-".join(digits.groups()))
    except ValueError:  # There is no such month or day.
        pass
    raise ValueError(
        f"dates must be dates, such as '2020-01-31', 20200131 or '2020-01', or years, not "
        f"{text!r}: convert them first, as with pandas.to_datetime(dates, format=...)."
    )
