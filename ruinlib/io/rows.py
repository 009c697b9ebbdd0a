"""The rows below the header of one sheet: the cells that matter, and the notes among them."""

from __future__ import annotations

from array import array
from itertools import chain, islice

from .amounts import Cell, is_blank, is_number, tidy
from .choices import Columns, Layout
from .delimited import COMMENT_MARKS
from .sheets import Row, cell_at
from .totals import HINT, Labels, find_label

# A spreadsheet has no more rows than this, whatever a merged cell may claim.
MOST_MERGED_ROWS = 2**20


def _claim_key(cell: Cell) -> int:
    """A claim number's hash, which takes an eighth of the memory of its text, or 0 for a blank."""
    text = tidy(cell)
    return hash(text) if text[-1:].isdigit() or not is_blank(text) else 0


class DataRows:
    """The chosen cells of each row below the header, and what may show it to be no claim."""

    def __init__(self, layout: Layout, columns: Columns, most_rows: int | None = None) -> None:
        self.sheet, self.table, self.columns = layout.sheet, layout.table, columns
        # These five have an entry for each row, in compact arrays where that is possible.
        self.numbers = array("q")  # its number in the file
        self.filled = array("H")  # how many of its cells are filled
        self.amounts: list[Cell] = []
        self.dates: list[Cell] = []  # empty if there is no such column
        self.claim_keys = array("q")  # see `_claim_key`
        self.currencies: set[Cell] = set()  # those in a column of their own
        self.labels: Labels = {}
        self.notes: list[int] = []  # the numbers in the file of comments and lines of prose
        self._first_column = min(self.table.used, default=0)
        self._has_one_column = len(self.table.columns) - self._first_column <= 1
        self._collect(layout, most_rows)
        # Empty rows at the end of the file are not blank amounts.
        while self.filled and not self.filled[-1]:
            del self.numbers[-1], self.filled[-1], self.amounts[-1]
            del self.dates[-1:], self.claim_keys[-1]

    def _collect(self, layout: Layout, most_rows: int | None) -> None:
        amount, date, claim_id, currency = self.columns
        is_text = self.sheet.separator is not None
        width = len(self.table.header)
        least_width = 1 + max(column or 0 for column in self.columns)
        # An amount that is merged down several rows counts once.
        merged_below = {
            number
            for merge in self.sheet.found.merges
            if merge.left <= amount <= merge.right
            for number in range(merge.top + 1, merge.bottom + 1)[:MOST_MERGED_ROWS]
        }
        distinct_dates: dict[
            Cell, Cell
        ] = {}  # Rows with one date share one object, to save memory.
        for number, row in islice(layout.body(), most_rows):
            line = "".join(row if is_text else [c for c in row if type(c) is str]).lower()
            filled = len(row) - row.count("")
            if not filled or (not line.strip() and not any(map(tidy, row))):
                # In a single column, an empty row is all that a blank amount leaves.
                if not self._has_one_column:
                    continue
            elif filled == 1 and self._is_note(line.strip(), row):
                self.notes.append(number)
                continue
            width = width or len(row)
            if is_text and len(row) > width:
                self._check_width(number, row, width)
            if HINT.search(line) and (label := find_label(row)):
                self.labels[len(self.numbers)] = label
            if len(row) < least_width:
                row = row + [""] * (least_width - len(row))
            if (
                currency is not None
                and row[currency] not in self.currencies
                and is_number(row[amount])
            ):
                self.currencies.add(row[currency])
            self.numbers.append(number)
            self.filled.append(filled if filled < 2**15 else 2**15)  # so that it fits in two bytes
            self.amounts.append("" if number in merged_below else row[amount])
            if date is not None:
                self.dates.append(distinct_dates.setdefault(row[date], row[date]))
            self.claim_keys.append(0 if claim_id is None else _claim_key(row[claim_id]))

    def _is_note(self, text: str, row: Row) -> bool:
        """A comment, or a line of prose that stands alone in a table of several columns."""
        if text.startswith(COMMENT_MARKS):
            return True
        # Where the amounts come first, a few words may be a spoilt amount.
        amounts_first = self.columns.amount == self._first_column
        prose = len(text.split()) > (3 if amounts_first else 1) or ": " in text
        on_the_left = any(row[: self._first_column + 1])
        return prose and not self._has_one_column and on_the_left and not is_number(text)

    def _check_width(self, number: int, row: Row, width: int) -> None:
        """A comma inside a cell moves every later cell to the right, or cuts an amount in two."""
        following = self.columns.amount + 1
        after = tidy(cell_at(row, following))
        next_column = chain(*self.table.columns[following : following + 1])
        digits_expected = all(any(map(str.isdigit, tidy(cell))) for cell in next_column)
        amount_is_cut = after[:1].isdigit() and not digits_expected
        if amount_is_cut or any(map(tidy, row[width:])):
            raise ValueError(
                f"Row {number} has {len(row)} cells where {width} are expected: put quotation "
                'marks around any cell that holds the separator, as in "1,234.50".'
            )
