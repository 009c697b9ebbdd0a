"""The period of the claims: the user's choice of it, and stray dates that stretch it."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date

import numpy as np

from ..numerics.arrays import Array
from ..numerics.days import day_after
from .entries import Entries
from .netting import Selection

# A day, a month or a year.
Bound = str | int | date | np.datetime64 | None

# Fewer dates than this cannot show that one of them is astray.
LEAST_DATES = 6
# Dates at one end are strays if they are this many times sparser than the rest, and add to the
# period more than half a year, more than this share of it, and more than so many average gaps.
STRAY_SPARSENESS = 4
STRAY_DAYS = 183
STRAY_SHARE = 0.15
STRAY_GAPS = 10


def as_bound(name: str, value: Bound) -> np.datetime64 | None:
    """The value of `since` or `until`, in days, months or years as it is given."""
    if value is None:
        return None
    problem = f"{name} must be a day, a month or a year, such as '2020-01-31', '2020-01' or 2020"
    if not isinstance(value, str | int | np.integer | date | np.datetime64):
        raise TypeError(f"{problem}, not {type(value).__name__}.")
    # A time of day is cut off, which leaves a date with a time zone on its local day.
    text = str(value)[:10] if isinstance(value, date | np.datetime64) else str(value).strip()
    if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
        with suppress(ValueError):
            return np.datetime64(text)
    raise ValueError(f"{problem}, not {value!r}.")


def _first_day(dates: Array | np.datetime64) -> Array:
    return np.asarray(dates).astype("datetime64[D]")


def _last_day(dates: Array | np.datetime64) -> Array:
    return day_after(dates) - np.timedelta64(1, "D")


def is_backwards(since: np.datetime64 | None, until: np.datetime64 | None) -> bool:
    """Whether a period ends before it starts."""
    return since is not None and until is not None and bool(_last_day(until) < _first_day(since))


def within_period(
    entries: Entries,
    claims: Selection,
    since: np.datetime64 | None,
    until: np.datetime64 | None,
    notices: list[str],
) -> Selection:
    """The claims whose day, month or year touches the period. Notices count the others."""
    assert claims.dates is not None
    first, last = _first_day(claims.dates), _last_day(claims.dates)
    outside = {"with a blank or unreadable date, since a period was chosen": np.isnat(first)}
    partly = np.zeros(first.size, dtype=bool)
    if since is not None:
        outside[f"before {since}"] = last < _first_day(since)
        partly |= first < _first_day(since)
    if until is not None:
        outside[f"after {until}"] = first > _last_day(until)
        partly |= last > _last_day(until)
    kept = ~np.any(list(outside.values()), axis=0)
    if not kept.any():
        known = claims.dates[~np.isnat(first)]
        raise ValueError(
            f"No claim lies in the period of since= and until=: the dates run from {known.min()} "
            f"to {known.max()}."
        )
    for why, among in outside.items():
        if among.any():
            notices.append(f"Left out {entries.count(claims.rows[among], 'claim')} {why}.")
    if (partly := partly & kept).any():
        rows = entries.count(claims.rows[partly], "claim")
        notices.append(f"Kept {rows} whose month or year lies only partly in the period.")
    return claims.take(kept)


def stray_notices(entries: Entries, claims: Selection) -> list[str]:
    """A notice for each end of the period at which a few dates lie far from the rest."""
    if claims.dates is None or (known := ~np.isnat(claims.dates)).sum() < LEAST_DATES:
        return []
    order = np.argsort(claims.dates[known])
    dates, rows = claims.dates[known][order], claims.rows[known][order]
    days = _first_day(dates).astype(int)
    # The middle dates show the usual pace, whatever lies at the ends.
    most_strays = min(days.size // 4, max(3, days.size // 10))
    middle = dates[most_strays:-most_strays]
    middle_days = int((_last_day(middle[-1]) - _first_day(middle[0])).astype(int)) + 1
    gap = middle_days / (middle.size - 1)
    least_excess = max(STRAY_DAYS, STRAY_SHARE * gap * days.size, STRAY_GAPS * gap)
    notices = []
    for option, side, step in (("since", "before", 1), ("until", "after", -1)):
        # Entry k of `saved` is the time that is saved by leaving out the k outermost dates.
        outermost = days[::step][: most_strays + 1]
        saved = abs(outermost - outermost[0])
        excess = saved - STRAY_SPARSENESS * gap * np.arange(saved.size)
        if excess.max() > least_excess:
            count = int(np.argmax(excess))
            strays = entries.count(np.sort(rows[::step][:count]), "claim")
            notices.append(
                f"The dates of {strays} lie far {side} the rest, as far as {dates[::step][0]}, "
                f"which lowers the claim rate: correct them, or give "
                f"{option}='{dates[::step][count]}'."
            )
    return notices
