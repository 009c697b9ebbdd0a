"""Which columns of a table hold the amounts, the dates and the claim numbers."""

from __future__ import annotations

import re
from itertools import pairwise

from . import headings
from .amounts import Cell, has_multiple, is_number, tidy
from .dates import is_date
from .headings import may_name_amounts, names_amounts, names_other_numbers, words
from .layout import Table, is_year, mostly

# Whole numbers up to this, under a heading that says nothing, are ages, counts or grades.
LARGEST_AGE = 120
# Fewer cells than this are too few to show it.
LEAST_AGES = 8


def amount_columns(table: Table, claim_id: int | None) -> tuple[list[int], bool]:
    """The columns that could hold the amounts, and whether their headings say so."""
    cells, name = table.columns, table.name
    dated = _dated_columns(table)
    candidates = [
        k for k in range(len(cells)) if k not in dated and k != claim_id and not _is_flag(cells[k])
    ]
    numeric = {k for k in candidates if mostly(cells[k], is_number)}
    named = [k for k in candidates if names_amounts(name(k))]
    # Where the words of a heading disagree, as in "Payment no" and "Paid this month", cells decide.
    disputed = [k for k in numeric if may_name_amounts(name(k))]
    likely = [k for k in disputed if _looks_like_money(cells[k])]
    # NUM after a full name may only say that the column is numeric, as in DAMAGE_PROPERTY_NUM.
    suffixed = [k for k in disputed if re.fullmatch(r"\w+ .+ num", words(name(k)))]
    named += [k for k in suffixed if k in likely]
    likely = likely or [k for k in suffixed if not _is_trait(name(k), cells[k])]
    # A column that is named for amounts wins even if it is spoilt: the error will show where.
    spoilt = [k for k in named if _is_spoilt(cells[k])]
    # With no heading to vouch for them, 12B and 30m are likelier to be an address and a length.
    unnamed = [
        k
        for k in numeric
        if not names_other_numbers(name(k))
        and (len(numeric) == 1 or not mostly(cells[k], has_multiple))
    ]
    if len(table.used) > 1 and all(_is_trait(name(k), cells[k]) for k in unnamed):
        unnamed = []
    for group in ([k for k in named if k in numeric], spoilt, likely, unnamed):
        if group:
            varied = [k for k in group if not _counts_rows(cells[k])]
            return sorted(set(varied or group)), group is not likely and group is not unnamed
    return [], False


def date_columns(table: Table, taken: tuple[int | None, ...]) -> list[int]:
    """The columns that are likeliest to hold the dates on which the claims occurred."""
    names = {k: words(table.name(k)) for k in sorted(_dated_columns(table)) if k not in taken}
    found = [k for k in names if not headings.NOT_OCCURRENCE.search(names[k])]
    # Each preference narrows the choice, unless it would leave no column.
    found = [k for k in found if not headings.LATER.search(names[k])] or found
    found = [k for k in found if headings.OCCURRENCE.search(names[k])] or found
    return [k for k in found if not mostly(table.columns[k], is_year)] or found


def claim_number_column(table: Table, taken: tuple[int | None, ...]) -> int | None:
    """The column that seems to hold the claim numbers, if any."""
    names = {k: words(table.name(k)).replace(" ", "") for k in table.used if k not in taken}
    for heading in headings.CLAIM_NUMBERS:
        for k in (k for k in names if heading.fullmatch(names[k])):
            texts = [tidy(cell) for cell in table.columns[k]]
            # Words are kinds of claim, and a few single digits over and over are counts of them.
            counts = all(len(text) == 1 for text in texts) and texts != sorted(texts)
            if mostly(table.columns[k], _has_digit) and not counts and len(set(texts)) > 1:
                return k
    return None


def _dated_columns(table: Table) -> set[int]:
    """The columns that hold dates of any kind."""
    numeric_columns = sum(mostly(cells, is_number) for cells in table.columns)

    def holds_dates(name: str, cells: list[Cell]) -> bool:
        if headings.DATE.search(name) and not re.search(r"\bto date\b", name):  # not "paid to date"
            return mostly(cells, lambda cell: is_date(cell, numbers=True))
        if cells and all(map(is_number, cells)):
            # 1980 and 19800410 could be amounts or codes, so any other use of the column wins.
            if numeric_columns == 1 or names_amounts(name) or names_other_numbers(name):
                return False
            bare_years = not table.header or name == "data"
            return all(is_date(cell) or (bare_years and is_year(cell)) for cell in cells)
        return mostly(cells, lambda cell: is_date(cell) and not is_number(cell))

    return {k for k in table.used if holds_dates(words(table.name(k)), table.columns[k])}


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, tidy(cell)))


def whole_numbers(cells: list[Cell]) -> list[int]:
    """The cells as integers if they all are, as in 7 or 7.0, and otherwise nothing."""
    found = [re.fullmatch(r"(\d{1,18})(?:[.,]00?)?", tidy(cell)) for cell in cells]
    numbers = [int(number[1]) for number in found if number]
    return numbers if len(numbers) == len(cells) else []


def _is_flag(cells: list[Cell]) -> bool:
    return len(cells) >= 3 and set(whole_numbers(cells)) == {0, 1}


def _counts_rows(cells: list[Cell]) -> bool:
    # The cells are a sample, so a row number may rise by more than one at a time.
    steps = {after - before for before, after in pairwise(whole_numbers(cells))}
    return len(cells) >= 3 and len(steps) == 1 and 0 < steps.pop() < 10


def _is_trait(heading: str, cells: list[Cell]) -> bool:
    """Whether a column looks like ages, counts, years or row numbers."""
    numbers = whole_numbers(cells)
    if len(numbers) < LEAST_AGES or words(heading) in ("value", "size"):
        return False
    return max(numbers) <= LARGEST_AGE or all(map(is_year, numbers)) or _counts_rows(cells)


def _looks_like_money(cells: list[Cell]) -> bool:
    """Whether numbers have cents or a currency, are round, or vary widely in size."""
    numbers = [number for number in whole_numbers(cells) if number]
    if not numbers:
        return mostly(cells, lambda cell: bool(re.search(r"\d[.,]\d|[$€£]", tidy(cell))))
    if mostly(list(numbers), lambda number: str(number).endswith("00")):
        return True
    wide = max(numbers) > max(10 * min(numbers), LARGEST_AGE)
    # Serial numbers leave few gaps, so most of them are near the largest.
    return wide and sorted(numbers)[len(numbers) // 2] < max(numbers) / 3


def _is_spoilt(cells: list[Cell]) -> bool:
    """Whether the cells look like amounts gone wrong: some numbers, or digits and formulas."""
    return any(map(is_number, cells)) or all(re.search(r"[\d#=]", tidy(cell)) for cell in cells)
