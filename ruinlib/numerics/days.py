"""Dates that may each stand for a day, a month or a year."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def day_after(dates: Array | np.datetime64) -> Array:
    """The first day after each of these days, months or years."""
    unit, _ = np.datetime_data(dates.dtype)
    return (dates + np.array(1, f"timedelta64[{unit}]")).astype("datetime64[D]")
