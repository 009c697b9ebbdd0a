"""What a workbook holds beside its values, in each format, and listings that span its sheets.

The files in `workbooks/` are one workbook, as LibreOffice saves it in three formats. It counts days
from 1904, and each of its sheets has one feature.
"""

import datetime as dt
import io
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import openpyxl.chart
import pytest

import ruinlib as rl
from ruinlib.io import xlsx

pytestmark = pytest.mark.filterwarnings("ignore::ruinlib.DataWarning")

AMOUNTS = [120.5, 340.25, 75, 980]
DATES = [dt.date(2021, month, 13) for month in (1, 2, 3, 4)]


@pytest.fixture(params=["xlsx", "xls", "ods"])
def feature(request):
    path = Path(__file__).parent / "workbooks" / f"features.{request.param}"
    return lambda sheet, **options: rl.read_claims(path, sheet=sheet, **options)


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def test_a_failed_formula_is_no_blank(feature):
    with pytest.raises(ValueError, match=r"Row 4 .*#DIV/0!"):
        feature("error")
    assert feature("lookup").notices == ('Left out 1 "#N/A" amount (row 4).',)
    assert feature("empty formula").notices == ("Left out 1 blank amount (row 4).",)


def test_a_merged_amount_counts_once_and_a_merged_date_serves_each_row(feature):
    claims = feature("merged")
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.dates.tolist() == [*DATES[:3], DATES[2]]
    assert claims.notices == ("Left out 1 blank amount (row 6).",)


def test_hidden_rows_are_kept_with_a_notice(feature):
    claims = feature("filtered")
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.notices[0].startswith("Kept 1 hidden or filtered row (row 3)")


def test_currency_formats(feature):
    assert "(€ in row 2, £ in row 4)" in feature("currencies").notices[0]
    assert feature("euros").notices == ()


def test_places_count_the_empty_rows_and_columns(feature):
    claims = feature("margin", amount=3)
    assert (claims.amounts.tolist(), claims.amount_column) == ([120.5, 75.25], "column 3")
    assert claims.notices == ("Left out 1 zero amount (row 4).",)


@pytest.mark.parametrize("sheet", ["serials", "hidden"])
def test_days_count_from_1904_in_serials_and_in_date_cells(feature, sheet):
    assert feature(sheet).dates.tolist() == DATES


def test_a_hidden_sheet_is_not_offered(feature):
    with pytest.raises(ValueError, match=r"'serials', 'far'\)"):
        feature(None)


def test_a_far_cell_keeps_its_row_number(feature):
    claims = feature("far")
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.notices == ("Left out 1 blank amount (row 60000).",)


def test_calamine_is_not_given_the_rectangle_around_a_far_cell(read, workbook):
    content = workbook({"XFD1048576": "x"}, claims=[(), (None, "amount"), (None, 5), (None, 7)])
    assert read(content, amount=2).amounts.tolist() == [5, 7]
    xml = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    packed, _ = xlsx.mend_sheet(xml, {})
    assert re.findall(rb'<c r="(\w+)"', packed) == [b"A1", b"A2", b"A3", b"B4"]


def ods(rows):
    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    return zipped({"content.xml": f"<a {' '.join(spaces)}><table:table>{rows}</table:table></a>"})


def test_repeats_in_an_ods_cost_memory_only_if_they_are_filled(read):
    five = '<table:table-cell office:value="5"/>'
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'.format
    assert read(ods(row(2, five) + row(10**9, "<table:table-cell/>"))).amounts.tolist() == [5, 5]
    wide = five.replace("/>", ' table:number-columns-repeated="1000000000"/>')
    for rows in (row(10**9, five), row(1, wide)):
        with pytest.raises(ValueError, match="over the limit"):
            read(ods(rows))


def record(kind, body=b""):
    head = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
    return bytes([*head, len(body)]) + body


def xlsb(last_cell):
    """A workbook that counts from 1904, with a hidden row, a merged amount and a far cell."""

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def row(number, *cells, hidden=False):
        return record(0, struct.pack("<I7xB5x", number - 1, 16 * hidden)) + b"".join(cells)

    def cell(column, value):
        kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(kind, struct.pack("<I4x", column) + body)

    sheet = [
        *(record(129), record(148, bytes(16)), record(145)),
        row(2, cell(1, "Date"), cell(3, "Amount")),
        row(3, cell(1, 42747), cell(2, 120.5)),
        row(4, cell(1, 42778), cell(3, 75), hidden=True),
        row(5, cell(1, 42806), last_cell),
        row(10**6, cell(16_000, "x")),
        *(record(146), record(176, struct.pack("<4I", 2, 2, 2, 3)), record(130)),
    ]
    index = [
        *(record(131), record(153, struct.pack("<3I", 1, 0, 0)), record(143)),
        record(156, bytes(8) + text("rId1") + text("Claims")),
        *(record(144), record(157, bytes(26)), record(132)),
    ]
    link = '<Relationship Id="rId1" Type="{}/worksheet" Target="worksheets/sheet1.bin"/>'
    book = '<Relationship Id="rId1" Type="{}/officeDocument" Target="xl/workbook.bin"/>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{book.format(kinds)}</Relationships>",
            "xl/workbook.bin": b"".join(index),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link.format(kinds)}</Relationships>",
            "xl/worksheets/sheet1.bin": b"".join(sheet),
        }
    )


def test_xlsb(read):
    claims = read(xlsb(record(5, struct.pack("<I4xd", 3, 980))))
    assert (claims.amounts.tolist(), claims.dates.tolist()) == ([120.5, 75, 980], DATES[:3])
    assert "(row 1000000)" in claims.notices[0]
    assert "hidden or filtered row (row 4)" in claims.notices[1]
    for kind in (3, 11):  # an error as a value, and as the result of a formula
        with pytest.raises(ValueError, match=r"Row 5 .*#DIV/0!"):
            read(xlsb(record(kind, struct.pack("<I4xB10x", 3, 7))))


def test_a_merged_heading_covers_its_columns_but_a_merged_banner_is_no_claim(read):
    book = openpyxl.Workbook()
    for row in [("Ref", "Amount"), (2021,), ("A", 5), ("B", None, 7), ("C", 11)]:
        book.active.append(row)
    book.active.merge_cells("B1:C1")
    book.active.merge_cells("A2:C2")
    book.save(content := io.BytesIO())
    assert read(content.getvalue()).amounts.tolist() == [5, 7, 11]


def test_a_chart_sheet_is_not_taken_for_the_sheet_of_the_same_number(read):
    book = openpyxl.Workbook()
    for row in [("Amount",), (5,), (7,)]:
        book.active.append(row)
    book.active.row_dimensions[2].hidden = True
    book.create_chartsheet().add_chart(openpyxl.chart.BarChart())
    book.save(content := io.BytesIO())
    assert "hidden" in read(content.getvalue()).notices[0]


def test_a_table_with_a_margin_still_has_notes_and_totals(read, workbook):
    rows = [("Name", "Amount"), ("A", 5), ("B", 7), ("Total", 13), ("Source: the ledger",)]
    claims = read(workbook(claims=[(None, None, *row) for row in rows]))
    assert claims.notices == ("Left out 1 totals row (row 4).", "Left out 1 note (row 5).")


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        (["04/09/2021"], [None]),
        (["25/09/2021", "04/09/2021"], [dt.date(2021, 9, 25), dt.date(2021, 9, 4)]),
        (["25/09/2021", "09/26/2021"], [dt.date(2021, 9, 25), dt.date(2021, 9, 26)]),
    ],
)
def test_typed_dates_do_not_void_date_cells(read, workbook, typed, found):
    content = workbook(claims=[("Date", "Amount"), *((day, 5) for day in DATES + typed)])
    assert read(content).dates.tolist() == DATES + found


def test_dates_that_a_spreadsheet_may_have_swapped(read, workbook):
    days = [*(dt.date(2021, k, k + 2) for k in range(1, 7)), "25/03/2021", "13/04/2021"]
    claims = read(workbook(claims=[("Date", "Amount"), *((day, 5) for day in days)]))
    assert "swapped" in claims.notices[0]


FIRST = [("Date", "Paid"), ("03/02/2020", 100.25), ("25/06/2020", 310), ("01/07/2020", 42)]
SECOND = [("Claims 2021",), ("Paid", "Date"), (75.5, "04/03/2021"), (0, "05/03/2021")]
SECOND += [(980, "06/03/2021"), (1055.5, "Total")]


def test_a_sheet_for_each_year(read, workbook):
    content = workbook(first=FIRST, notes=[("Read me",)], second=SECOND)
    with pytest.raises(ValueError, match="all_sheets=True"):
        read(content)
    claims = read(content, all_sheets=True)
    assert claims.amounts.tolist() == [100.25, 310, 42, 75.5, 980]
    assert claims.dates[3].item() == dt.date(2021, 3, 4)  # the first sheet shows the order
    assert (claims.sheet, claims.sheets) == (None, ("first", "second"))
    assert "Left out 1 zero amount (row 4 of sheet 'second')." in claims.notices
    assert claims.notices[0].startswith("Left out sheet 'notes'.")


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Summary", [("Year", "Paid", "Reserve"), (2020, 450, 9), (2021, 1100, 8)]),
        ("years", [("Year", "Paid"), (2020, 452.25), (2021, 1055.5), ("Total", 1507.75)]),
        ("causes", [("Cause", "Paid"), ("Fire", 1290), ("Theft", 217.75)]),
        ("largest", [("Date", "Paid"), ("06/03/2021", 980), ("25/06/2020", 310)]),
    ],
)
def test_a_summary_is_not_counted_twice(read, workbook, name, rows):
    claims = read(workbook(**{name: rows}, first=FIRST, second=SECOND), all_sheets=True)
    assert claims.amounts.tolist() == [100.25, 310, 42, 75.5, 980]
    assert claims.notices[0].startswith(f"Left out sheet '{name}'.")


def test_sheets_with_the_same_amounts_on_other_dates_are_all_read(read, workbook):
    later = [FIRST[0], *((day.replace("2020", "2021"), paid) for day, paid in FIRST[1:])]
    claims = read(workbook(first=FIRST, later=later), all_sheets=True)
    assert (len(claims), claims.notices) == (6, ())


def test_sheets_that_differ(read, workbook):
    content = workbook(first=FIRST, other=[("Incurred",), (7,), (9,)])
    claims = read(content, all_sheets=True)
    assert claims.dates.tolist()[2:] == [dt.date(2020, 7, 1), None, None]
    assert "('Paid', 'Incurred')" in claims.notices[0]
    chosen = read(content, all_sheets=True, amount="Paid")
    assert chosen.sheet == "first"
    assert chosen.notices[0].startswith("Left out sheet 'other'. There is no column 'Paid'")
    with pytest.raises(ValueError, match="not both"):
        read(content, all_sheets=True, sheet="first")


def test_every_open_question_is_asked_at_once(read, workbook):
    rows = [("Date", "Paid", "Incurred"), ("01/02/2020", 5, "1,234"), ("03/04/2020", 7, "2,500")]
    content = workbook(first=rows, second=rows)
    with pytest.raises(ValueError, match=r"sheet=.*amount=.*date_order=.*decimal="):
        read(content)
    with pytest.raises(ValueError, match=r"decimal=.*date_order="):
        read(content, sheet="first", amount="Incurred")
