"""Inspect and mend the XML of an XLSX workbook. Patterns do this far faster than a parser would."""

from __future__ import annotations

import re
from functools import cache
from xml.etree.ElementTree import fromstring

from .amounts import currency_of_format
from .sheets import MOST_SHEET_CELLS, NO_RESULT, Findings, Merge

# The column and the row of a cell that holds something.
FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>(?!\s*</)')
# The style, the column and the row of a cell that holds a number.
NUMBER_CELL = re.compile(
    rb'c (?=[^>]*s="(\d+)")(?![^>]*t="[^n])[^>]*?r="([A-Z]+)(\d+)"[^>/]*><(?!/)'
)
MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
HIDDEN_ROW = re.compile(rb'row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')


def read_index(xml: bytes) -> tuple[dict[str, str], bool]:
    """The name of each sheet by the id of its link, and whether dates count from 1904."""
    book = fromstring(xml)
    links = {
        link: sheet.attrib["name"]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    return links, any(p.get("date1904") in ("1", "true") for p in book.iterfind("{*}workbookPr"))


def style_currencies(xml: bytes) -> dict[int, str]:
    """The currency of each style that shows one."""
    styles = fromstring(xml or b"<none/>")
    shown = {
        form.get("numFmtId"): currency_of_format(form.get("formatCode", ""))
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (shown.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: currency for style, currency in enumerate(used) if currency}


def mend_sheet(xml: bytes, currencies: dict[int, str]) -> tuple[bytes, Findings]:
    """A sheet that calamine can safely read, and what calamine would not tell of it."""
    found = Findings()
    for left, top, right, bottom in MERGED_RANGE.findall(xml):
        found.merges.append(Merge(int(top), int(bottom), _column(left), _column(right)))
    if b'hidden="1"' in xml or b'hidden="true"' in xml:
        found.hidden_rows = list(map(int, HIDDEN_ROW.findall(xml)))
    if len(set(currencies.values())) > 1:
        for cell in NUMBER_CELL.finditer(xml):
            found.add_currency(currencies.get(int(cell[1]), ""), int(cell[3]), _column(cell[2]))
    xml = _failed_formulas_as_text(xml)
    # A rectangle with more cells than the sheet has bytes is nearly all empty.
    if _extent(xml) > min(len(xml), MOST_SHEET_CELLS):
        xml = _packed(xml, found)
    return xml, found


@cache
def _column(letters: bytes) -> int:
    """The place of a column, counted from 0. Its letters are a number in base 26."""
    return sum((c - ord("A") + 1) * 26**k for k, c in enumerate(letters[::-1])) - 1


def _letters(column: int) -> bytes:
    higher, last = divmod(column, 26)
    return (_letters(higher - 1) if higher else b"") + bytes([ord("A") + last])


def _failed_formulas_as_text(xml: bytes) -> bytes:
    """A sheet in which errors such as #DIV/0!, and formulas with no saved result, are text."""
    xml = xml.replace(b' t="e"', b' t="str"')
    if not re.search(rb"f>(?:<v ?/>|<v></v>)?</c>", xml):
        return xml
    unsaved = rb'(<c r="\w+")(?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>'
    return re.sub(unsaved, rb'\1 t="str"><v>%s</v></c>' % NO_RESULT.encode(), xml)


def _extent(xml: bytes) -> int:
    """A quick upper bound on the number of cells in the rectangle around the filled ones."""
    beyond_z = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>(?!\s*</)', xml))
    width = max(map(_column, beyond_z), default=25) + 1
    # The last value's address stands just before it, and a cell holds at most 32,767 characters.
    last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    row_numbers = re.findall(rb' r="[A-Z]+(\d+)"', xml[max(last_value - 40_000, 0) : last_value])
    return width * int(row_numbers[-1]) if row_numbers else 0


def _packed(xml: bytes, found: Findings) -> bytes:
    """The sheet without its empty rows and columns, so that one far cell costs no memory."""
    rows, columns = found.pack(
        (int(cell[2]) for cell in FILLED_CELL.finditer(xml)),
        (_column(cell[1]) for cell in FILLED_CELL.finditer(xml)),
    )

    def moved(cell: re.Match[bytes]) -> bytes:
        address = b"%s%d" % (_letters(columns[_column(cell[1])]), rows[int(cell[2])] + 1)
        return cell[0].replace(cell[1] + cell[2], address, 1)

    return FILLED_CELL.sub(moved, xml)
