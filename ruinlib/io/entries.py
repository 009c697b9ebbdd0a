"""The amounts and dates of the sheets that are read, as one list, and an account of each row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from typing import Literal

import numpy as np

from ..numerics.arrays import Array
from .amounts import DASH, SYMBOLS, AmbiguousAmounts, Cell, is_blank, parse_amounts, tidy
from .choices import Options
from .dates import AmbiguousDates, parse_dates
from .headings import words
from .layout import LONGEST_QUOTE
from .rows import DataRows
from .totals import find_totals

# A notice names the first few rows of each kind.
ROWS_NAMED = 5


class Entries:
    """The rows of the sheets, end to end. They share a decimal mark and a date order."""

    def __init__(self, parts: list[DataRows], options: Options) -> None:
        self.parts = parts
        # Each array has an entry for each row: its sheet's place in `parts`, and its number there.
        self.part = np.repeat(
            np.arange(len(parts), dtype=np.int32), [len(p.numbers) for p in parts]
        )
        self.numbers = np.concatenate([part.numbers for part in parts])
        self.cells = self._joined(lambda part: part.amounts)
        self.values = np.full(self.numbers.size, np.nan)
        self.dates: Array | None = None
        self.assumptions: list[str] = []
        self.doubts: list[ValueError] = []  # what the user must settle before the values are used
        sheet = parts[0].sheet
        try:
            self.values, self.assumptions = parse_amounts(
                self.cells, self.where, options.decimal, sheet.separator
            )
        except AmbiguousAmounts as doubt:
            self.doubts.append(doubt)
        if any(part.columns.date is not None for part in parts):
            cells = self._joined(lambda part: part.dates)
            try:
                self.dates, notices = parse_dates(
                    cells, self.where, options.date_order, sheet.counts_from_1904
                )
                self.assumptions += notices
            except AmbiguousDates as doubt:
                self.doubts.append(doubt)
        self.totals = np.concatenate([self._totals(k) for k in range(len(parts))])

    def _joined(self, column: Callable[[DataRows], list[Cell]]) -> list[Cell]:
        """A column of every sheet, which is blank where a sheet lacks it."""
        first, *others = (column(part) or [""] * len(part.numbers) for part in self.parts)
        return first + [cell for cells in others for cell in cells] if others else first

    def headings(self, role: Literal["amount", "date", "claim_id"]) -> list[str]:
        """The heading of a column, in each sheet that has it."""
        columns = ((part.table, getattr(part.columns, role)) for part in self.parts)
        return [table.name(column) for table, column in columns if column is not None]

    def claim_keys(self) -> Array:
        """An integer for each row that stands for its claim number, or 0 if it has none."""
        return np.concatenate([part.claim_keys for part in self.parts])

    def _totals(self, place: int) -> Array:
        part, own = self.parts[place], self.part == place
        dates = None if self.dates is None or part.columns.date is None else self.dates[own]
        values, filled = np.nan_to_num(self.values[own]), np.array(part.filled)
        return find_totals(values, dates, filled, part.labels, part.table, part.columns.amount)

    def _of_sheet(self, part: DataRows) -> str:
        return f" of sheet {part.sheet.name!r}" if len(self.parts) > 1 else ""

    def where(self, index: int) -> str:
        """A phrase for one row, such as "row 5"."""
        return f"row {self.numbers[index]}{self._of_sheet(self.parts[self.part[index]])}"

    def count(self, indices: Array | list[int], what: str) -> str:
        """A phrase for the rows at these indices, such as "2 zero amounts (rows 5, 9)"."""
        named = [
            _rows([self.numbers[k] for k in group]) + self._of_sheet(self.parts[place])
            for place, group in groupby(indices[:ROWS_NAMED], self.part.__getitem__)
        ]
        return _counted(len(indices), what, "; ".join(named))

    def select(self, notices: list[str], *, netting: bool) -> Array:
        """The indices of the claims or, for netting, the payments. Notices count the other rows."""
        kinds: dict[str, Array | list[int]] = {}
        missing = defaultdict(list)
        repeated = []
        headings = self.headings("amount")
        for index in np.flatnonzero(np.isnan(self.values) & ~self.totals).tolist():
            text, heading = tidy(self.cells[index]), headings[self.part[index]]
            if is_blank(text):
                spelling = "-" if DASH.fullmatch(text.lower()) else text
                missing[f'"{spelling}" amount' if text else "blank amount"].append(index)
            elif words(text) == words(heading):
                repeated.append(index)
            else:
                raise ValueError(
                    f"R{self.where(index)[1:]} has the unreadable amount {text[:LONGEST_QUOTE]!r} "
                    f"in {heading!r}: correct it, or empty the cell."
                )
        kinds |= sorted(missing.items(), reverse=True)  # blanks come first
        values = np.where(self.totals, np.nan, self.values)
        if not netting:
            kinds["zero amount"] = np.flatnonzero(values == 0)
            kinds["negative amount"] = np.flatnonzero(values < 0)
        kinds |= {"totals row": np.flatnonzero(self.totals), "repeated header": repeated}
        notices += [f"Left out {self.count(at, kind)}." for kind, at in kinds.items() if len(at)]
        for part in self.parts:
            if part.notes:
                named = _rows(part.notes[:ROWS_NAMED]) + self._of_sheet(part)
                notices.append(f"Left out {_counted(len(part.notes), 'note', named)}.")
        return np.flatnonzero(~np.isnan(values) if netting else values > 0)

    def hidden_row_notices(self, used: Array) -> list[str]:
        """A notice if the user cannot see some of the rows that were used."""
        hidden = np.concatenate(
            [np.isin(part.numbers, part.sheet.found.hidden_rows) for part in self.parts]
        )
        if not hidden[used].any():
            return []
        rows = self.count(used[hidden[used]], "hidden or filtered row")
        return [f"Kept {rows}: to read only what shows, copy it to a new sheet."]

    def currency_notices(self) -> list[str]:
        """A notice if a column of currencies, or the formats of the amounts, show more than one."""
        notices = []
        written: dict[str, str] = {}  # the heading under which each currency stands
        formatted: dict[str, str] = {}  # the first row with each
        for part in self.parts:
            for cell in part.currencies:
                if part.columns.currency is not None and not is_blank(cell):
                    name = tidy(cell).lower()
                    written[SYMBOLS.get(name, name)] = part.table.name(part.columns.currency)
            for name, number in part.sheet.found.currencies.get(part.columns.amount, {}).items():
                formatted.setdefault(name, f"{name.upper()} in row {number}{self._of_sheet(part)}")
        if len(written) > 1:
            heading, *_ = written.values()
            notices.append(f"{heading!r} holds several currencies, and none was converted.")
        if len(formatted) > 1:
            notices.append(
                f"The amounts are formatted in several currencies ({', '.join(formatted.values())})"
                ", and none was converted."
            )
        return notices


def _rows(numbers: list[int]) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"


def _counted(count: int, what: str, named: str) -> str:
    more = ", ..." if count > ROWS_NAMED else ""
    return f"{count:,} {what}{'s' if count > 1 else ''} ({named}{more})"
