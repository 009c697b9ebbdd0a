"""What every format of file is turned into: numbered rows of cells, and facts about them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .amounts import Cell

# The cells of a text file are all strings. Those of a workbook have various types.
Row = list[Any]
# Rows are numbered from 1, as an editor or a spreadsheet shows them. Columns count from 0.
NumberedRows = Iterator[tuple[int, Row]]
Places = dict[int, int]

# A larger sheet is refused before it is built, since it could exhaust the memory.
MOST_SHEET_CELLS = 30_000_000
# A longer run of empty rows is cut short, so that a far cell costs no time.
MOST_EMPTY_ROWS = 1000
# The text that stands for a formula that was never calculated, so that it is not taken for a blank.
NO_RESULT = "=formula with no result"


class Merge(NamedTuple):
    """The first and last rows and columns of a merged cell. Its value is stored at the top left."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Findings:
    """What the inspection of a sheet shows, apart from the values of its cells."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    # For each column, the currencies that its number formats show, and the first row with each.
    currencies: dict[int, dict[str, int]] = field(default_factory=dict)
    # If its empty rows and columns were cut out to save memory, the true places of the others.
    packed_rows: list[int] = field(default_factory=list)
    packed_columns: list[int] = field(default_factory=list)

    def add_currency(self, currency: str, number: int, column: int) -> None:
        """Record the currency, if any, that the format of a cell shows."""
        if currency:
            self.currencies.setdefault(column, {}).setdefault(currency, number)

    def pack(self, rows: Iterable[int], columns: Iterable[int]) -> tuple[Places, Places]:
        """Keep only these rows and columns, and return the new place of each, counted from 0."""
        self.packed_rows, self.packed_columns = sorted(set(rows)), sorted(set(columns))
        check_cells(len(self.packed_rows) * len(self.packed_columns))
        return (
            {number: k for k, number in enumerate(self.packed_rows)},
            {column: k for k, column in enumerate(self.packed_columns)},
        )


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    rows: Callable[[], NumberedRows]  # each call starts again from the top
    name: str | None = None
    separator: str | None = None  # only text has one
    visible: bool = True
    found: Findings = field(default_factory=Findings)
    counts_from_1904: bool = False  # whether a date's serial number counts from 1904, not 1900


class TooLarge(ValueError):
    """A file or a sheet is over a limit of size."""


def check_cells(count: int) -> None:
    """Refuse a sheet of too many cells."""
    if count > MOST_SHEET_CELLS:
        raise TooLarge(
            f"The workbook spans over the limit of {MOST_SHEET_CELLS:,} cells: copy only the "
            "claims to a new workbook, or save them as CSV."
        )


@contextmanager
def parsing_workbook() -> Iterator[None]:
    """Turn any failure of a parser into one plain message."""
    try:
        yield
    except (TooLarge, KeyboardInterrupt, MemoryError, ImportError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise ValueError(
            "The file is a damaged or password-protected workbook, or an archive of another "
            "kind: save the claims again as CSV or XLSX."
        ) from error


def cell_at(row: Row, column: int) -> Cell:
    """A cell, which is empty beyond the end of a short row."""
    return row[column] if column < len(row) else ""


def put_cell(row: Row, column: int, cell: Cell) -> None:
    """Set a cell, and lengthen the row if it is too short."""
    row.extend([""] * (column + 1 - len(row)))
    row[column] = cell


def with_empty_rows(filled_rows: Mapping[int, Row]) -> NumberedRows:
    """The rows that hold something, in order, and the empty ones between them."""
    previous = 0
    for number, row in filled_rows.items():
        yield from ((empty, []) for empty in range(previous + 1, number)[:MOST_EMPTY_ROWS])
        yield number, row
        previous = number


def unmerged(sheet: Sheet, header_number: int, header: Row) -> NumberedRows:
    """The rows, with the value of each merged cell under its heading, and in each of its rows."""
    starting_at = defaultdict(list)
    for merge in sheet.found.merges:
        starting_at[merge.top].append(merge)
    # A merged heading is stored in its first column, but also heads the others.
    heading_column = {k: k for k, heading in enumerate(header) if heading != ""}
    for merge in starting_at[header_number]:
        if merge.left in heading_column:
            heading_column |= dict.fromkeys(range(merge.left, merge.right + 1), merge.left)
    moves = [(k, target) for k, target in heading_column.items() if k != target]
    current: list[tuple[Merge, Cell]] = []
    for number, row in sheet.rows():
        current = [(merge, value) for merge, value in current if merge.bottom >= number]
        current += [(merge, cell_at(row, merge.left)) for merge in starting_at.get(number, ())]
        if number >= header_number and row.count("") < len(row):
            row = row.copy()
            for merge, value in current:
                headed = (k for k in range(merge.left, merge.right + 1) if k in heading_column)
                put_cell(row, merge.left, "")
                put_cell(row, next(headed, merge.left), value)
            for column, target in moves:
                if column < len(row) and row[target] == "":
                    row[target], row[column] = row[column], ""
        yield number, row
