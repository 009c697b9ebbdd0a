"""Where the table is: its header, and a sample of each column."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .amounts import CURRENCY, Cell, is_blank, tidy
from .dates import is_value
from .headings import names_amounts, words
from .sheets import Row, cell_at

# To bound the time, the layout is judged from samples: the header is looked for in the first rows,
# and a column is known by some cells spread over the last rows that hold a value.
HEADER_ROWS = 100
TYPICAL_ROWS = 200
CELLS_PER_COLUMN = 60
# A message lists at most so many columns, and quotes at most so many characters of a cell.
MOST_LISTED = 12
LONGEST_QUOTE = 60


# A unit below a heading, such as "(in thousands of EUR)".
SCALES = r"[km]|'?000s?|thousands?|milliers|millions?|of|de|d'"
UNIT = re.compile(rf"[(\[]?(?:in |en )?(?:(?:{SCALES}|{CURRENCY}) ?){{1,4}}[)\]]?")
# A column by its name or its place counted from 1, or None to have it found.
Choice = str | int | None


def mostly(cells: list[Cell], test: Callable[[Cell], bool]) -> bool:
    """Whether there are cells, and at least half of them pass the test."""
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)


def _columns(rows: list[Row]) -> list[list[Cell]]:
    """The filled cells of each column: at most CELLS_PER_COLUMN, spread over the rows."""
    width = max(map(len, rows), default=0)
    columns = ([row[k] for row in rows if k < len(row) and row[k] != ""] for k in range(width))
    samples = (cells[:: 1 + len(cells) // CELLS_PER_COLUMN] for cells in columns)
    return [[cell for cell in cells if not is_blank(cell)] for cells in samples]


@dataclass(frozen=True)
class Table:
    """The layout of a sheet, as its first rows show it."""

    header: Row  # empty if there is none
    header_index: int  # its place among the first rows
    start: int  # the number of rows before the first claim
    columns: list[list[Cell]]  # a sample of the filled cells of each column

    def name(self, column: int) -> str:
        """The column's heading, or its place."""
        heading = tidy(self.header[column]) if column < len(self.header) else ""
        return " ".join(heading.split()) or f"column {column + 1}"

    def listing(self, columns: list[int] | None = None) -> str:
        """The names of some columns, for a message."""
        shown = columns or [k for k, cells in enumerate(self.columns) if cells]
        names = ", ".join(repr(self.name(k)[:LONGEST_QUOTE]) for k in shown[:MOST_LISTED])
        return f"{names}, ..." if len(shown) > MOST_LISTED else names

    def find(self, choice: str | int, option: str) -> int:
        """The column with this name, or at this place counted from 1."""
        everything = range(len(self.columns))
        # The exact name is tried first, and then the name without case, accents or punctuation.
        for form in (tidy, lambda name: words(name).replace(" ", "")):
            found = [k for k in everything if form(self.name(k)) == form(choice)]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(
                    f"Several columns are called {choice!r}: give the place of one, as in "
                    f"{option}={found[0] + 1}."
                )
        if str(choice).isdecimal() and int(choice) - 1 in everything:
            return int(choice) - 1
        raise ValueError(
            f"There is no column {choice!r}: for {option}=, choose from {self.listing()}."
        )

    @cached_property
    def used(self) -> list[int]:
        """The columns that have a heading or a value."""
        return [k for k, cells in enumerate(self.columns) if cells or tidy(cell_at(self.header, k))]


def is_year(cell: Cell) -> bool:
    """Whether a cell is a year of the last two centuries."""
    return bool(re.fullmatch(r"(19|20)\d\d", tidy(cell)))


class _HeaderRank(NamedTuple):
    """The evidence that a row is the header. Ranks compare field by field."""

    covers_values: bool  # it has a cell above each column of numbers or dates
    filled_cells: int
    names_amounts: bool


def find_table(rows: list[Row], amount: Choice) -> Table:
    """Tell the header from titles and export details above it, and from units below it."""
    header, first_data = _header_and_first_data(rows, amount)
    if header is None:
        names = []
        start = first_data or 0
        # Rows with NA or a dash for an amount are data too, and must be counted.
        while start and any(tidy(cell) and is_blank(cell) for cell in rows[start - 1]):
            start -= 1
    else:
        names = rows[header]
        start = header + 1
        if start < len(rows) and _is_units(rows[start]):
            start += 1
    columns = _columns(rows[start:])
    return Table(names, header or 0, start, columns + [[]] * (len(names) - len(columns)))


def _header_and_first_data(rows: list[Row], amount: Choice) -> tuple[int | None, int | None]:
    """The index of the header, if any. Without one, the data start at the second index."""
    typical = _columns([row for row in rows if any(map(is_value, row))][-TYPICAL_ROWS:])
    value_columns = [k for k, cells in enumerate(typical) if mostly(cells, is_value)]
    used = [k for k, cells in enumerate(typical) if cells] or range(max(map(len, rows), default=0))
    left = used[0] if used else 0  # the table's first column
    header: int | None = None
    first_data: int | None = None
    best = _HeaderRank(False, 0, False)
    convincing = False
    for index, row in enumerate(rows[:HEADER_ROWS]):
        cells = {k: row[k] for k in used if k < len(row) and not is_blank(row[k])}
        opening = next(filter(None, map(tidy, row[: left + 1])), "")
        in_value_columns = [cells[k] for k in value_columns if k in cells]
        values = [c for c in in_value_columns if is_value(c) or re.match(r"\d", tidy(c))]
        named = any(_is_amount_heading(cell, amount) for cell in cells.values())
        # A lone heading such as "2020 losses" starts with a digit, but is no value.
        if values and not (named and len(cells) == 1 and not is_value(values[0])):
            # The data end the search, whereas a comment or a detail such as "Rows: 400" does not.
            if convincing and not re.search(r"^# |:$", opening):
                break
            some_years = len(values) < len(in_value_columns) and all(map(is_year, values))
            if not (named and some_years):  # A header may name some of its columns by a year.
                first_data = index if first_data is None else first_data
                continue
        is_comment = len(cells) == 1 and opening.startswith("# ")
        if not cells or is_comment or (header is not None and _is_units(row)):
            continue
        # The first column may go without a heading, as the row numbers of R and pandas do.
        covers = all(k in cells for k in value_columns if k != left)
        after_blank = not any(map(tidy, rows[index - 1]))
        # Below rows with numbers, a header needs two signs out of three, and rows of its own.
        signs = sum([named, after_blank, len(cells) > 1])
        if first_data is not None and not (covers and signs >= 2 and index < len(rows) - 2):
            continue
        rank = _HeaderRank(covers, len(cells), named)
        if rank > best or (rank == best and (named or after_blank)):
            best = rank
            header = index
            convincing = covers and (named or len(cells) > 1)
    only_a_title = best.filled_cells == 1 and len(used) > 1 and not best.covers_values
    return (None if only_a_title else header), first_data


def _is_amount_heading(cell: Cell, amount: Choice) -> bool:
    """Whether a cell is a usual heading for amounts, or the one that the user asked for."""
    if is_value(cell):
        return False
    return names_amounts(cell) or (isinstance(amount, str) and words(cell) == words(amount))


def _is_units(row: Row) -> bool:
    texts = [tidy(cell).lower() for cell in row]
    return any(map(UNIT.fullmatch, texts)) and not any(map(is_value, row))
