"""From the bytes of a file to its sheets. The content decides, never the extension."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from .delimited import text_sheet
from .sheets import Sheet, TooLarge, parsing_workbook

# A larger file is refused before it is parsed, since it could exhaust the memory.
MOST_BYTES = 500_000_000
# The first bytes of a zip archive (XLSX, XLSB and ODS) and of an XLS file.
ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def open_sheets(path: Path, wanted: str | None, decimal: str | None) -> list[Sheet]:
    """The one table of a text file, or the wanted sheet of a workbook, or else every sheet."""
    _check_size(path.stat().st_size, "The file is")
    with path.open("rb") as file, io.BytesIO() as buffer:
        while block := file.read(2**20):
            _check_size(buffer.tell() + len(block), "The file is")  # a pipe has no size beforehand
            buffer.write(block)
        content = buffer.getvalue()
    if not content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        return [text_sheet(content, decimal)]
    with parsing_workbook():
        sheets = _workbook_sheets(content)
    if wanted is None:
        return sheets
    for sheet in sheets:
        if str(sheet.name).lower().strip() == wanted.lower().strip():
            return [replace(sheet, visible=True)]
    choices = ", ".join(repr(sheet.name) for sheet in sheets)
    raise ValueError(f"There is no sheet {wanted!r}: choose from {choices}.")


def _workbook_sheets(content: bytes) -> list[Sheet]:
    """The sheets, by the reader of their format, which is imported only when it is needed."""
    if content.startswith(XLS_SIGNATURE):
        from .xls import xls_sheets

        return xls_sheets(content)
    archive = ZipFile(io.BytesIO(content))
    _check_size(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook is")
    if "content.xml" in archive.namelist():
        from .ods import ods_sheets

        return ods_sheets(archive.open("content.xml"))
    from .excel import excel_sheets

    return excel_sheets(archive)


def _check_size(size: int, what: str) -> None:
    if size > MOST_BYTES:
        raise TooLarge(
            f"{what} over the size limit of {MOST_BYTES / 1e6:g} MB: keep only the columns of "
            "dates and amounts, and save them as CSV."
        )
