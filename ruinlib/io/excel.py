"""The sheets of an XLSX or XLSB workbook, whose cells calamine reads.

Calamine shows errors as blanks, ignores hidden rows and number formats, and builds the whole
rectangle around the cells. So each sheet is first inspected and mended, by `xlsx` or `xlsb`.
"""

from __future__ import annotations

import io
from collections import defaultdict
from functools import lru_cache, partial
from pathlib import PurePosixPath
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from . import xlsb, xlsx
from .sheets import Findings, NumberedRows, Row, Sheet, parsing_workbook, put_cell, with_empty_rows


def excel_sheets(archive: ZipFile) -> list[Sheet]:
    """Every sheet of the workbook. The cells of only one are in memory at a time."""
    # Writers differ in the case and the folders of the parts, so each is known by its last name.
    parts = {_last_name(part): part for part in archive.namelist()}

    def read(name: str) -> bytes:
        return _unpack(archive, parts[name]) if name in parts else b""

    if "workbook.bin" in parts:
        links, counts_from_1904 = xlsb.read_index(read("workbook.bin"))
        mend = xlsb.mend_sheet
    else:
        links, counts_from_1904 = xlsx.read_index(read("workbook.xml"))
        mend = partial(xlsx.mend_sheet, currencies=xlsx.style_currencies(read("styles.xml")))
    targets = fromstring(read("workbook.bin.rels") or read("workbook.xml.rels"))
    sheet_of_part = {
        _last_name(link.attrib["Target"]): links[link.attrib["Id"]]
        for link in targets
        if link.get("Id") in links and link.get("Type", "").endswith("/worksheet")
    }
    findings: dict[str, Findings] = defaultdict(Findings)
    copy = io.BytesIO()
    with ZipFile(copy, "w") as mended:
        for part in archive.namelist():
            content = _unpack(archive, part)
            if (name := sheet_of_part.get(_last_name(part))) is not None:
                content, findings[name] = mend(content)
            mended.writestr(part, content)
    del content  # it may be a large sheet, and calamine is about to take a copy of the whole
    copy.seek(0)
    book = CalamineWorkbook.from_filelike(copy)
    load = lru_cache(maxsize=1)(book.get_sheet_by_name)

    def rows(name: str) -> NumberedRows:
        with parsing_workbook():
            cells = load(name)
        return _rows_in_place(cells, findings[name])

    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    return [
        Sheet(
            partial(rows, tab.name),
            tab.name,
            visible=tab.visible == SheetVisibleEnum.Visible,
            found=findings[tab.name],
            counts_from_1904=counts_from_1904,
        )
        for tab in tabs
    ]


def _unpack(archive: ZipFile, part: str) -> bytes:
    """A part, of no more than the size that it declares, since only that size was checked."""
    with archive.open(part) as stream:
        return stream.read(archive.getinfo(part).file_size)


def _last_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name.lower()


def _rows_in_place(cells: CalamineSheet, found: Findings) -> NumberedRows:
    """The rows, with each cell where the user sees it."""
    if cells.start is None:
        return iter(())
    # Calamine keeps the empty rows at the top, but drops the empty columns on the left.
    margin: Row = [""] * cells.start[1]
    rows = (margin + row for row in cells.iter_rows())
    if not found.packed_rows:
        return enumerate(rows, 1)
    unpacked: dict[int, Row] = {}
    for number, row in zip(found.packed_rows, rows, strict=False):
        for column, cell in zip(found.packed_columns, row, strict=False):
            if cell != "":
                put_cell(unpacked.setdefault(number, []), column, cell)
    return with_empty_rows(unpacked)
