"""Which sheets to read, and which of their columns, by the user's options or by their content."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import dropwhile, islice
from typing import Literal, NamedTuple

from .amounts import Cell, is_blank, is_number, tidy
from .columns import amount_columns, claim_number_column, date_columns, whole_numbers
from .headings import CURRENCY_HEADING, SUMMARY, may_name_amounts, words
from .layout import CELLS_PER_COLUMN, Choice, Table, find_table
from .sheets import NumberedRows, Row, Sheet, cell_at, unmerged

# The header of a sheet is looked for in this many of its first rows, which also sample its columns.
HEAD_ROWS = 400


class Options(NamedTuple):
    """The keywords of `read_claims` that bear on the layout and on the cells."""

    amount: Choice
    date: Choice | Literal[False]
    claim_id: Choice
    all_sheets: bool
    decimal: str | None
    date_order: str | None


class Columns(NamedTuple):
    """The place of each column that is read, or None if the sheet lacks it."""

    amount: int
    date: int | None
    claim_id: int | None
    currency: int | None


@dataclass(frozen=True)
class Layout:
    """The table of one sheet."""

    sheet: Sheet
    table: Table
    amounts: list[int]  # the columns that could hold the amounts
    named: bool  # whether their headings, or the user, say so
    preamble: list[tuple[int, Row]]  # the header and the rows above it

    def body(self) -> NumberedRows:
        """The rows below the header."""
        return _from_first_filled(self.sheet, self.table.start)

    def choose_columns(self, options: Options, notices: list[str]) -> Columns:
        """The columns that the user chose, or else the likely ones. A doubt adds a notice."""
        table, amount = self.table, self.amounts[0]
        if not self.named and sum(map(bool, table.columns)) > 1:
            notices.append(
                f"Took {table.name(amount)!r} for the amounts: to change that, give amount=."
            )
        if skipped := [number for number, row in self.preamble if is_number(cell_at(row, amount))]:
            notices.append(f"Left out the numbers above the header, from row {skipped[0]}.")
        claim_id = _chosen(table, options.claim_id, "claim_id")
        if claim_id == amount:
            raise ValueError(f"{table.name(amount)!r} holds the amounts: give another claim_id=.")
        if options.date is None:
            date = _likely_date_column(table, amount, claim_id, notices)
        else:
            date = None if options.date is False else table.find(options.date, "date")
        if claim_id is None:
            claim_id = claim_number_column(table, (amount, date))
        currencies = (k for k in table.used if CURRENCY_HEADING.fullmatch(words(table.name(k))))
        return Columns(amount, date, claim_id, next(currencies, None))


def choose_sheets(sheets: list[Sheet], options: Options, notices: list[str]) -> list[Layout]:
    """The sheets that could hold the claims. The fault of one is raised only if none is usable."""
    layouts = []
    faults: dict[str | None, ValueError] = {}
    for sheet in sheets:
        try:
            if sheet.visible and (layout := _layout(sheet, options)):
                layouts.append(layout)
        except ValueError as fault:
            faults[sheet.name] = fault
    if not layouts:
        raise next(iter(faults.values()), ValueError("The file is empty: export the claims again."))
    possible = [layout for layout in layouts if layout.amounts]
    best = [layout for layout in possible if layout.named] or possible or layouts[:1]
    if not options.all_sheets:
        others = [layout.sheet.name for layout in possible if layout is not best[0]]
        if others and len(best) == 1:
            names = ", ".join(map(repr, others))
            notices.append(f"Read sheet {best[0].sheet.name!r}, not {names}: see sheet=.")
        return best
    listings = [layout for layout in best if not SUMMARY.search(words(layout.sheet.name))] or best
    reasons = {sheet.name: "It is hidden." for sheet in sheets if not sheet.visible}
    reasons |= {name: str(fault) for name, fault in faults.items()}
    reasons |= {layout.sheet.name: "No heading in it names amounts." for layout in layouts}
    reasons |= {layout.sheet.name: "Its name marks it as a summary." for layout in best}
    for layout in listings:
        del reasons[layout.sheet.name]
    notices += [f"Left out sheet {name!r}. {reason}" for name, reason in reasons.items()]
    return listings


def _from_first_filled(sheet: Sheet, skip: int = 0) -> NumberedRows:
    return islice(dropwhile(lambda numbered: _is_empty([numbered]), sheet.rows()), skip, None)


def _is_empty(rows: list[tuple[int, Row]]) -> bool:
    return not any(tidy(cell) for _, row in rows for cell in row)


def _chosen(table: Table, choice: Choice, option: str) -> int | None:
    return None if choice is None else table.find(choice, option)


def _head_and_table(sheet: Sheet, amount: Choice) -> tuple[list[tuple[int, Row]], Table]:
    head = list(islice(_from_first_filled(sheet), HEAD_ROWS))
    return head, find_table([row for _, row in head], amount)


def _layout(sheet: Sheet, options: Options) -> Layout | None:
    """The layout of a sheet, or None if it is empty."""
    head, table = _head_and_table(sheet, options.amount)
    if not head:
        return None
    if sheet.found.merges:
        header_number, _ = head[table.header_index]
        sheet = replace(sheet, rows=partial(unmerged, sheet, header_number, table.header))
        head, table = _head_and_table(sheet, options.amount)
    if len(table.header) > 1 and len(head) < HEAD_ROWS and _is_empty(head[table.start :]):
        raise ValueError("The file has no rows below its header: export the claims again.")
    table = _with_late_cells(table, _from_first_filled(sheet, table.start))
    claim_id = _chosen(table, options.claim_id, "claim_id")
    if options.all_sheets and options.date:
        table.find(options.date, "date")  # A sheet that lacks the column is left out.
    if options.amount is None:
        amounts, named = amount_columns(table, claim_id)
    else:
        amounts, named = [table.find(options.amount, "amount")], True
    return Layout(sheet, table, amounts, named, head[: table.start])


def _with_late_cells(table: Table, body: NumberedRows) -> Table:
    """The table, with cells from further down for the columns that its first rows do not show."""
    # What a column has shown so far tells nothing if it is blank or 0 or, for amounts, 0 and 1.
    dull: dict[int, set[Cell]] = {}
    for k in table.used if table.header else range(len(table.columns)):
        cells = table.columns[k]
        shown = set(whole_numbers(cells))
        if len(cells) < 3 or shown == {0} or (shown == {0, 1} and may_name_amounts(table.name(k))):
            dull[k] = {"", *cells}
    late: dict[int, list[Cell]] = {k: [] for k in dull}
    for _, row in body:
        if not dull:
            break
        for k in [k for k in dull if k < len(row) and row[k] not in dull[k]]:
            if is_blank(row[k]):
                dull[k].add(row[k])
                continue
            late[k].append(row[k])
            if len(late[k]) == CELLS_PER_COLUMN:
                del dull[k]
    columns = [cells + late.get(k, []) for k, cells in enumerate(table.columns)]
    return replace(table, columns=columns)


def _likely_date_column(
    table: Table, amount: int, claim_id: int | None, notices: list[str]
) -> int | None:
    """The only likely column of dates. A doubt adds a notice."""
    columns = date_columns(table, (amount, claim_id))
    if len(columns) > 1:
        notices.append(
            f"Read no dates, since several columns hold some ({table.listing(columns)}): choose "
            "one with date=."
        )
    names = (table.name(k) for k in table.used if k != amount)
    unused = [name for name in names if {"date", "dol", "fecha", "datum"} & {*words(name).split()}]
    if not columns and unused:
        notices.append(f"Read no dates of loss from {unused[0]!r}: to insist, give date=.")
    return columns[0] if len(columns) == 1 else None
