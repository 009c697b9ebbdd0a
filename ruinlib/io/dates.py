"""Dates as people write them. A whole column has one order of day and month."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..numerics.arrays import Array
from .amounts import Cell, Where, is_number, tidy

if TYPE_CHECKING:
    from dateutil.parser import parser

ORDERS = ("dmy", "mdy", "ymd")
# A time of day after a date.
CLOCK = re.compile(r"(?:t|,? +(?:at |à )?|:)\d\d?[:h]\d\d.*")
THREE_NUMBERS = re.compile(r"(\d{4}|\d\d?)[-/. 年년]+(\d\d?)[-/. 月월]+(\d{4}|\d\d?)[.日일]?")
# 1980, 19800410 or the serial 43861, in a cell that is formatted as an amount.
GROUPED = re.compile(r"(19|20)[,. ]\d{3}[,. ]\d{3}|[12][,. ][09]\d\d|[2-5]\d[,. ]\d{3}")
# Each month in French, Spanish, German and Portuguese, with no accents. The parser knows English.
FOREIGN_MONTHS = (
    "janv janvier ene enero januar janner janeiro",
    "fev fevr fevrier febrero februar fevereiro",
    "mars marzo mrz marz maerz marco",
    "avr avril abr abril",
    "mai mayo maio",
    "juin junio juni junho",
    "juil juill juillet julio juli julho",
    "aou aout ago agosto",
    "septembre septiembre setiembre set setembro",
    "octobre octubre okt oktober out outubro",
    "novembre noviembre novembro",
    "decembre dic diciembre dez dezember dezembro",
)
# What databases and spreadsheets write for an unknown date.
PLACEHOLDERS = (date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1))
# It has the coarsest unit, so that the other dates of a column decide the unit of the array.
MISSING = np.datetime64("NaT", "Y")
# Spreadsheets store a date as the number of days since this one.
SPREADSHEET_EPOCH = date(1899, 12, 30)
# Some workbooks count from 1904 instead.
DAYS_FROM_1900_TO_1904 = 1462
SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
DAY_OR_MONTH_FIRST = re.compile(r"\d\d?\W+\d\d?\W|\d{8}$")
# So many dates hardly all fall in the first twelve days of their months by chance.
LEAST_SWAPPED_DATES = 5
# A year outside these is a slip, or a placeholder such as 9999.
PLAUSIBLE_YEARS = range(1600, 2200)
# Text of this length is prose, and is not searched for the name of a month.
PROSE_LENGTH = 40


class AmbiguousDates(ValueError):
    """The order of day and month cannot be told. The amounts may still be of use."""


def unaccented(text: str) -> str:
    """The text with é as e."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _without_time(cell: Cell) -> str:
    """The cell as text in lower case, with no time of day or thousands separators."""
    text = tidy(cell).lower()
    if GROUPED.fullmatch(text):
        return re.sub(r"\D", "", text)
    return CLOCK.sub("", text) if len(text) > len("2020-01-31") else text


def is_date(cell: Cell, *, numbers: bool = False) -> bool:
    """Whether a cell is a date. With `numbers`, years and spreadsheet serials count too."""
    text = _without_time(cell)
    # Of the plain numbers, only one such as 19800410 is a date in itself.
    if not numbers and re.fullmatch(r"(?!(19|20)\d{6}$)[\d,]*\.?[\d,]*", text):
        return False
    return any(not np.isnat(_read(text, order)) for order in ORDERS)


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def _date(
    year: str | int, month: str | int = 1, day: str | int = 1, unit: Literal["Y", "M", "D"] = "D"
) -> np.datetime64:
    """The date, or NaT for a placeholder. A year of two digits is next year at the latest."""
    if len(str(year)) == 2:
        latest = date.today().year + 1
        year = latest - (latest - int(year)) % 100
    found = date(int(year), int(month), int(day))
    unknown = found.year not in PLAUSIBLE_YEARS or (unit == "D" and found in PLACEHOLDERS)
    return MISSING if unknown else np.datetime64(found, unit)


def _read(text: str, order: str) -> np.datetime64:
    """The date that the text spells, or NaT. `order` settles such dates as 01/02/03."""
    try:
        if found := re.fullmatch(r"(\d{4})(?:\.0+)?", text):  # 2020
            return _date(found[1], unit="Y")
        if SERIAL.fullmatch(text):  # 43861, a spreadsheet's serial number
            return np.datetime64(SPREADSHEET_EPOCH + timedelta(int(text[:5])))
        if found := re.fullmatch(r"(\d{4})[-/m]?([01]\d)|(\d\d?)[-/](\d{4})", text):  # 2020-01
            return _date(found[1] or found[4], found[2] or found[3], unit="M")
        # 20200131, perhaps with a time
        if found := re.fullmatch(r"((?:19|20)\d\d)([01]\d)(\d\d)(?:t?\d{6}z?|\.0+)?", text):
            return _date(found[1], found[2], found[3])
        # Three numbers, as in 31/01/20 or 31012020
        found = THREE_NUMBERS.fullmatch(text)
        if found := found or re.fullmatch(r"(\d\d)(\d\d)(\d{4})", text):
            order = "ymd" if len(found[1]) == 4 else order
            year, month, day = (found[order.index(part) + 1] for part in "ymd")
            return _date(year, month, day)
        return _with_month_name(text) if len(text) < PROSE_LENGTH else MISSING
    except (ValueError, OverflowError):
        return MISSING


@cache
def _parser() -> parser:
    """A parser that knows the names of the months in five languages."""
    from dateutil import parser

    class Multilingual(parser.parserinfo):
        JUMP = (*parser.parserinfo.JUMP, "er", "le", "de", "del")
        MONTHS = tuple(
            (*english, *foreign.split())
            for english, foreign in zip(parser.parserinfo.MONTHS, FOREIGN_MONTHS, strict=True)
        )

    return parser.parser(Multilingual())


def _with_month_name(text: str) -> np.datetime64:
    """A date such as "31 Jan 2020" or "janvier 2020", or NaT."""
    text = unaccented(text)
    numbers = re.findall(r"\d+", text)
    if not numbers or not any(map(_parser().info.month, re.findall("[a-z]+", text))):
        return MISSING
    found = _parser().parse(text, default=datetime(1, 1, 1), dayfirst=True, ignoretz=True)
    # The year is the longest number, or the last of those that are equally long.
    year = max(reversed(numbers), key=len)
    if len(numbers) == 1:  # "Jan-21" could be a day or a year
        return _date(year, found.month, unit="M") if len(year) == 4 else MISSING
    return _date(year, found.month, found.day)


def parse_dates(
    cells: Sequence[Cell], where: Where, order: str | None, counts_from_1904: bool
) -> tuple[Array, list[str]]:
    """The dates in a column, in years, months or days as given or else NaT, and notices on them."""
    # Each distinct text is read once. `index` gives each row's place among those texts.
    places: dict[str, int] = {}
    place_of = lru_cache(2**16)(lambda cell: places.setdefault(_without_time(cell), len(places)))
    index = np.array(list(map(place_of, cells)), dtype=int)
    texts = list(places)

    def read(order: str) -> Array:
        return np.array([_read(text, order) for text in texts], dtype="datetime64")

    def example(among: Array) -> str:
        first = int(np.argmax(among))
        return f"{texts[first]!r} in {where(int(np.argmax(index == first)))}"

    notices = []
    order_matters = np.array([bool(DAY_OR_MONTH_FIRST.match(text)) for text in texts], dtype=bool)
    if order is not None or not order_matters.any():
        dates = read(order or "dmy")
    else:
        readings = {order: read(order) for order in ORDERS}
        try:
            dates = _likeliest_reading(readings, texts, example)
        except AmbiguousDates as doubt:
            # A few typed dates must not void the others. Only those with two readings are lost.
            day_first, month_first = readings["dmy"], readings["mdy"]
            if order_matters[index].sum() > (~np.isnat(day_first) & ~order_matters)[index].sum():
                raise
            dates = np.where(np.isnat(day_first), month_first, day_first)
            dates[(dates != month_first) & ~np.isnat(month_first)] = MISSING
            notices.append(str(doubt))
    if order_matters.any() and _is_half_converted(cells, dates[order_matters]):
        notices.append(
            f"Only dates after the 12th are text ({example(order_matters)}): the spreadsheet may "
            "have swapped the day and the month of the others."
        )
    serials = np.array([bool(SERIAL.fullmatch(text)) for text in texts], dtype=bool)
    if counts_from_1904 and serials.any():
        dates[serials] += np.timedelta64(DAYS_FROM_1900_TO_1904, "D")
    if serials.any() and dates[serials].max() < np.datetime64("1970"):
        notices.append(
            f"Read the date {example(serials)} as a spreadsheet would, as {dates[serials][0]}: "
            "if it counts days from 1960 or 1970, as in SAS, Stata or R, export it as a date."
        )
    return dates[index], notices


def _is_half_converted(cells: Sequence[Cell], typed: Array) -> bool:
    """Whether a spreadsheet that expects the other order made dates of only the cells it could."""
    days = [cell.day for cell in set(cells) if isinstance(cell, date)]
    typed_days = [day.day for day in typed.tolist() if day]
    # Dates on the first of each month are no sign of it.
    varied = len(set(days)) > 1 and len(days) >= LEAST_SWAPPED_DATES
    return varied and max(days) <= 12 < min(typed_days, default=0)


def _likeliest_reading(
    readings: dict[str, Array], texts: list[str], example: Callable[[Array], str]
) -> Array:
    """The order that reads the most dates wins, unless another reads as many, and differently."""
    known = {order: ~np.isnat(dates) for order, dates in readings.items()}
    best = max(ORDERS, key=lambda order: known[order].sum())
    dates = readings[best]
    remedy = "give date_order='dmy', date_order='mdy' or date_order='ymd'."
    only_dmy = known["dmy"] & ~known["mdy"]
    only_mdy = known["mdy"] & ~known["dmy"]
    if only_dmy.any() and only_mdy.any():
        raise AmbiguousDates(
            f"The dates mix day first ({example(only_dmy)}) and month first "
            f"({example(only_mdy)}): write them one way, or {remedy}"
        )
    for rival, other in readings.items():
        differ = known[best] & (other != dates)
        if known[rival].sum() < known[best].sum() or not differ.any():
            continue
        # Two rivals are dismissed: the month first if the dates have dots, and the year first
        # unless it puts the claims in a shorter period.
        dotted = rival == "mdy" and "." in texts[int(np.argmax(differ))]
        longer = rival == "ymd" and np.ptp(other[known[rival]]) >= np.ptp(dates[known[best]])
        if not (dotted or longer):
            raise AmbiguousDates(
                f"The date {example(differ)} is ambiguous, since no row shows the order of day, "
                f"month and year: {remedy}"
            )
    return dates
