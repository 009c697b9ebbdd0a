"""Inspect and mend the binary records of an XLSB workbook, as Microsoft's MS-XLSB defines them."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from struct import pack, unpack_from

from .sheets import Findings, Merge

ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
# The kinds of record that are a filled cell. Each starts with its column and its style, in 8 bytes.
CELL_RECORDS = range(2, 12)


class Record(IntEnum):
    """The kinds of record that matter here."""

    ROW = 0
    ERROR = 3
    TEXT = 6
    FAILED_FORMULA = 11
    SETTINGS = 153
    SHEET = 156
    MERGE = 176


def read_index(content: bytes) -> tuple[dict[str, str], bool]:
    """The name of each sheet by the id of its link, and whether dates count from 1904."""
    links = {}
    counts_from_1904 = False
    for kind, _, body in _records(content):
        if kind == Record.SETTINGS:
            counts_from_1904 = bool(body[0] & 1)
        elif kind == Record.SHEET:
            link, end = _text_at(body, 8)
            links[link], _ = _text_at(body, end)
    return links, counts_from_1904


def mend_sheet(content: bytes) -> tuple[bytes, Findings]:
    """The sheet with its errors as text and with no empty rows or columns, and its findings."""
    found = Findings()
    numbers, used_columns = set(), set()
    number = 0
    for kind, _, body in _records(content):
        if kind == Record.ROW:
            number = unpack_from("<I", body)[0] + 1
            if body[11] & 0x10:  # the flag of a row with no height
                found.hidden_rows.append(number)
        elif kind in CELL_RECORDS:
            numbers.add(number)
            used_columns.add(unpack_from("<I", body)[0])
        elif kind == Record.MERGE:
            top, bottom, left, right = unpack_from("<4I", body)
            found.merges.append(Merge(top + 1, bottom + 1, left, right))
    rows, columns = found.pack(numbers, used_columns)
    mended = bytearray()
    for kind, head, body in _records(content):
        if kind in (Record.ERROR, Record.FAILED_FORMULA):
            text = ERROR_CODES.get(body[8], "#NUM!")
            body = body[:8] + pack("<I", len(text)) + text.encode("utf-16-le")
            head = bytes([Record.TEXT, len(body)])
        if kind == Record.ROW:
            body = pack("<I", rows.get(unpack_from("<I", body)[0] + 1, 0)) + body[4:]
        elif kind in CELL_RECORDS:
            body = pack("<I", columns[unpack_from("<I", body)[0]]) + body[4:]
        mended += head + body
    return bytes(mended), found


def _records(content: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The kind of each record, the bytes that give its kind and its size, and its body."""
    end = 0
    while (start := end) < len(content):
        kind, after_kind = _integer_at(content, start)
        size, after_size = _integer_at(content, after_kind)
        end = after_size + size
        yield kind, content[start:after_size], content[after_size:end]


def _integer_at(content: bytes, start: int) -> tuple[int, int]:
    """An integer and its end. Each byte gives seven bits, and its top bit says that more follow."""
    if content[start] < 128:
        return content[start], start + 1
    higher, end = _integer_at(content, start + 1)
    return content[start] - 128 + 128 * higher, end


def _text_at(body: bytes, start: int) -> tuple[str, int]:
    """A text and its end. Four bytes give its length."""
    end = start + 4 + 2 * unpack_from("<I", body, start)[0]
    return body[start + 4 : end].decode("utf-16-le"), end
