"""The sheets of an XLSX or XLSB workbook, whose cells calamine reads.

Calamine shows errors as blanks, ignores hidden rows and number formats, and builds the whole
rectangle around the cells. So each sheet is first inspected and mended, by `xlsx` or `xlsb`.
"""

from __future__ import annotations

import io
import posixpath
from collections import defaultdict
from functools import lru_cache, partial
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from . import xlsb, xlsx
from .sheets import Findings, NumberedRows, Row, Sheet, parsing_workbook, put_cell, with_empty_rows


def excel_sheets(archive: ZipFile) -> list[Sheet]:
    """Every sheet of the workbook. The cells of only one are in memory at a time."""
    parts = {_plain(part): part for part in archive.namelist()}
    index = next(path for path in parts if path.endswith(("/workbook.xml", "/workbook.bin")))
    folder, index_name = posixpath.split(index)

    def read(name: str) -> bytes:
        path = f"{folder}/{name}"
        return _unpack(archive, parts[path]) if path in parts else b""

    if index_name == "workbook.bin":
        links, counts_from_1904 = xlsb.read_index(read(index_name))
        mend = xlsb.mend_sheet
    else:
        links, counts_from_1904 = xlsx.read_index(read(index_name))
        mend = partial(xlsx.mend_sheet, currencies=xlsx.style_currencies(read("styles.xml")))
    targets = fromstring(read(f"_rels/{index_name}.rels"))
    sheet_of_part = {
        _plain(link.attrib["Target"], folder): links[link.attrib["Id"]]
        for link in targets
        if link.get("Id") in links and link.get("Type", "").endswith("/worksheet")
    }
    findings: dict[str, Findings] = defaultdict(Findings)
    copy = io.BytesIO()
    with ZipFile(copy, "w") as mended:
        for part in archive.namelist():
            content = _unpack(archive, part)
            if (name := sheet_of_part.get(_plain(part))) is not None:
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


def _plain(path: str, folder: str = "/") -> str:
    """The full path of a part in one spelling, since writers differ in its case and its slashes."""
    return posixpath.normpath(posixpath.join(folder, path.replace("\\", "/"))).lower()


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
