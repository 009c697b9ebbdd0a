"""The sheets of an ODS workbook.

It is read here, since calamine shows its errors as blanks, and fills the memory with empty cells.
"""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from .amounts import Cell, currency_of_number
from .sheets import NO_RESULT, Findings, Merge, Row, Sheet, check_cells, with_empty_rows

ODS_OFFICE, ODS_TABLE, ODS_TEXT, ODS_STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "table", "text", "style")
)
# How LibreOffice shows a failed formula, as in #DIV/0! or Err:502.
ERROR_TEXT = re.compile(r"#[A-Z]|Err:\d")
# Even a short row takes as much memory as this many cells.
LEAST_CELLS_A_ROW = 15


class _SheetBuilder:
    """Collects the rows of one sheet. Empty rows and cells are counted, and not stored."""

    def __init__(self) -> None:
        self.rows: dict[int, Row] = {}
        self.found = Findings()
        self.number = 1  # of the next row

    def add(self, element: Element, cells_so_far: int) -> int:
        """Add a row with its repeats, and return the number of cells that the workbook now has."""
        row: Row = []
        column = 0
        for cell in element:
            repeats = int(cell.get(ODS_TABLE + "number-columns-repeated", 1))
            # The other kind of cell lies unseen beneath a merged one.
            if cell.tag == ODS_TABLE + "table-cell" and (value := self._read(cell, column)) != "":
                check_cells(cells_so_far + column + repeats)
                row += [""] * (column - len(row)) + [value] * repeats
            column += repeats
        repeats = int(element.get(ODS_TABLE + "number-rows-repeated", 1))
        if row:
            cells_so_far += repeats * max(len(row), LEAST_CELLS_A_ROW)
            check_cells(cells_so_far)
            numbers = range(self.number, self.number + repeats)
            self.rows.update(dict.fromkeys(numbers, row))
            if element.get(ODS_TABLE + "visibility", "visible") != "visible":
                self.found.hidden_rows += numbers
        self.number += repeats
        return cells_so_far

    def _read(self, cell: Element, column: int) -> Cell:
        """The value of a cell. Its span and its currency are recorded on the way."""
        down = int(cell.get(ODS_TABLE + "number-rows-spanned", 1)) - 1
        across = int(cell.get(ODS_TABLE + "number-columns-spanned", 1)) - 1
        if down or across:
            merge = Merge(self.number, self.number + down, column, column + across)
            self.found.merges.append(merge)
        lines = ["".join(line.itertext()) for line in cell.findall(ODS_TEXT + "p")]
        text = "\n".join(lines)
        if ERROR_TEXT.match(text):
            return text
        if number := cell.get(ODS_OFFICE + "value"):
            self.found.add_currency(currency_of_number(text), self.number, column)
            return float(number)
        if day := cell.get(ODS_OFFICE + "date-value"):
            with suppress(ValueError):
                return date.fromisoformat(day[:10])
        if (
            not lines
            and cell.get(ODS_TABLE + "formula")
            and not cell.get(ODS_OFFICE + "value-type")
        ):
            return NO_RESULT
        return cell.get(ODS_OFFICE + "string-value") or text


def ods_sheets(content_xml: IO[bytes]) -> list[Sheet]:
    """Every sheet of the workbook, from the part of its archive that holds the cells."""
    sheets = []
    builder = _SheetBuilder()
    cell_count = 0
    hidden_styles = set()
    counts_from_1904 = False
    for _, element in iterparse(content_xml):
        if element.tag == ODS_TABLE + "table-row":
            cell_count = builder.add(element, cell_count)
            element.clear()
        elif element.tag == ODS_TABLE + "null-date":
            counts_from_1904 = element.get(ODS_TABLE + "date-value", "").startswith("1904")
        elif element.tag == ODS_STYLE + "style":
            if any(setting.get(ODS_TABLE + "display") == "false" for setting in element):
                hidden_styles.add(element.get(ODS_STYLE + "name"))
        elif element.tag == ODS_TABLE + "table":
            sheets.append(
                Sheet(
                    partial(with_empty_rows, builder.rows),
                    element.get(ODS_TABLE + "name", ""),
                    visible=element.get(ODS_TABLE + "style-name") not in hidden_styles,
                    found=builder.found,
                    counts_from_1904=counts_from_1904,
                )
            )
            builder = _SheetBuilder()
            element.clear()
    return sheets
