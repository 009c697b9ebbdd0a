"""The same claims, saved in many ways, must read the same or be refused with the reason."""

import datetime as dt
import re
import warnings
import zipfile

import numpy as np
import pytest

import ruinlib as rl
from ruinlib.io import files, sheets

pytestmark = pytest.mark.filterwarnings("ignore::ruinlib.DataWarning")

AMOUNTS = [1234.5, 250.0, 1098765.43, 12000.0]
DATES = [dt.date(2021, 1, 15), dt.date(2021, 2, 3), dt.date(2022, 8, 28), dt.date(2022, 12, 1)]


def listing(header="date,amount", separator=",", amount=str, date=str):
    rows = (f'{date(d)}{separator}"{amount(x)}"\n' for d, x in zip(DATES, AMOUNTS, strict=True))
    return header.replace(",", separator) + "\n" + "".join(rows)


def assert_clean(claims):
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.dates.tolist() == DATES


def french(x):
    return f"{x:,.2f}".replace(",", "\xa0").replace(".", ",")


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "iso8859-15"],
)
def test_encodings_and_separators(read, encoding, separator):
    claims = read(listing("Année de survenance,Coût réglé", separator, french), encoding)
    assert_clean(claims)
    assert claims.amount_column == "Coût réglé"


@pytest.mark.parametrize("encoding", ["mac-roman", "cp850"])
def test_old_french_code_pages(read, encoding):
    assert_clean(read(listing("Année,Coût réglé", ";", french), encoding))


@pytest.mark.parametrize(
    "spelling",
    [
        "{:,.2f}".format,
        "${:,.2f}".format,
        "{:.2f} €".format,
        "EUR {:,.2f}".format,
        " +{:.8E} ".format,
        "{:.2f} kr.".format,
        "{:.2f} kr".format,
        french,
        lambda x: french(x) + "\u202f$ CA",
        lambda x: french(x).replace("\xa0", "."),
        lambda x: f"CHF {x:,.2f}".replace(",", "’").replace(".00", ".–"),
        lambda x: f"{x:,.2f}".replace("1,098", "10,98"),
    ],
)
def test_spellings_of_amounts(read, spelling):
    assert_clean(read(listing(amount=spelling)))


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%y",
        "%d/%m/%y",
        "%m/%d/%y",
        "%d%m%Y",
        "%Y-%m-%dT23:59:00-05:00",
        "%d/%m/%Y 10:30",
        "%m/%d/%Y 9:05:00 PM",
        "%d%b%Y",
        "%A %d %B %Y",
    ],
)
def test_spellings_of_dates(read, form):
    assert_clean(read(listing(separator=";", date=lambda d: d.strftime(form))))


def test_french_months_serials_years_and_months(read):
    names = ["15 janv. 2021", "3 Février 2021", "28 août 2022", "1er déc. 2022"]
    assert_clean(read(listing(date=dict(zip(DATES, names, strict=True)).get)))
    assert_clean(read(listing(date=lambda d: (d - dt.date(1899, 12, 30)).days)))
    assert_clean(
        read(listing(separator=";", date=lambda d: f"{(d - dt.date(1899, 12, 30)).days:,}"))
    )
    assert_clean(read(listing(separator=";", date=lambda d: f"{int(f'{d:%Y%m%d}'):,}")))
    assert read("year,loss\n1972,520\n1973,5").dates.astype(str).tolist() == ["1972", "1973"]
    assert read("mois;montant\n03/2020;520").dates.astype(str).tolist() == ["2020-03"]


@pytest.mark.parametrize(
    "above",
    [
        "Fire losses 2021\n\n",
        "2021 losses, paid\n",
        "# Exported: 2024-12-11\n# Source: ledger\n",
        "Exported,2024-12-11\nClaims,4\nTotal amount,1112249.93\n\n",
        "Company:,Acme,Line:,Fire\n",
        "Details,Values\n",
        "sep=,\n",
        ",\n,\n",
    ],
)
@pytest.mark.parametrize(
    "below",
    ["", "Total,1112249.93", "\n,1112249.93", "TOTAL GÉNÉRAL,9", "Summe,1112249.93\n,\nSource: us"],
)
def test_titles_and_totals(read, above, below):
    assert_clean(read(above + listing("DATE ,Claim_Amount") + below))


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("10\n20\n30\n", [10, 20, 30]),
        ("1990\n2000\n2010\n", [1990, 2000, 2010]),
        ("# Exported: today\n# By: us\n5\n7\n", [5, 7]),
        ("# loss,x\n5,1\n7,4\n", [5, 7]),
        ("x\n1.5\n", [1.5]),
        ("12,5\n7\n1234,56\n", [12.5, 7, 1234.56]),
        ("montant\n12,50\n7,25\n", [12.5, 7.25]),
        ("1,234.50\n17.25\n", [1234.5, 17.25]),
        ("My claims\n\nx\n5\n7\n", [5, 7]),
        ("Fire losses\namount\n(EUR)\n5\n7\n", [5, 7]),
        ("amount\n5\n7\n11\nTotal\n23\n", [5, 7, 11]),
        ("amount\n5\n7\n11\n2\n3\n4\n32\n", [5, 7, 11, 2, 3, 4]),
        ("1980,250\n1981,1300\n", [250, 1300]),
        ("1,250\n2,13\n3,1400\n", [250, 13, 1400]),
        ("2020-01-15,250\n2020-01-16,13\n", [250, 13]),
        ("19800410;250\n19800411;13\n", [250, 13]),
        ("date loss\n2020-01-15 250\n2020-01-16 13\n", [250, 13]),
        ("id   loss\n1    250\n2    130\n", [250, 130]),
        ('"","x"\n"1",5.5\n"2",7\n"3",2\n', [5.5, 7, 2]),
        ("name,x\nA,-\nB,5\nC,7\n", [5, 7]),
        ("claim,value\n1,50\n2,70\n3,20\n", [50, 70, 20]),
        ("N° sinistre;Franchise;Montant du sinistre\n81;500;20\n97;500;35\n", [20, 35]),
        ("Loss Year,Loss Code,Sum insured,Insured loss\n2020,3,900,20\n2021,4,800,35\n", [20, 35]),
        ("policy_no,Loss net of deductible,deductible\n3,20,5\n9,35,5\n", [20, 35]),
        ("building,contents,total\n1,2,3\n5,2,7\n", [3, 7]),
        ("amount,date\n5,2020-01-15\n7,2020-01-16\n12,Total\n", [5, 7]),
        ("id,kind,amount\nA,Total,5\nB,Partial,7\nC,Total loss,12\nD,Total,9\n", [5, 7, 12, 9]),
        ("date,kind,amount\n2020-01-15,Fire,5\n2020-01-16,Total,5\n", [5, 5]),
        ("client,amount\nTotal Energies,5\nMax Weber,7\nBo,4\n", [5, 7, 4]),
        ("line,amount\nA,5\nA,7\nA Total,12\nB,2\nB,1\nB Total,3\nGrand Total,15\n", [5, 7, 2, 1]),
        ("id,amount\nTotal,12\nA,5\nB,7\n", [5, 7]),
        ("id,amount\n1,5\n2,7\n3,4\nTotal,16\nAverage,5.33\nCount,3\n", [5, 7, 4]),
        ("id,amount\n1,5\nid,amount\n2,7\n", [5, 7]),
        ('id,note,amount\n1,"two\nlines, here",5\n2,12" pipe,7\n', [5, 7]),
        ('id,amount\n1,"$1,234"\n2,$850\n', [1234, 850]),
        ("id;amount\n1;1,234\n2;8,5\n", [1.234, 8.5]),
        ("id;amount\n1;1.234\n2;1.000.000\n", [1234, 1e6]),
        ("id,amount\n1,1.234\n2,8.500\n", [1.234, 8.5]),
        ("id;note;amount\n1;a, b, c;5,5\n2;d, e, f;7,5\n", [5.5, 7.5]),
        ("id,note,amount\n1,a;b,5\n2,c;d,7\n", [5, 7]),
        ("id,amount,\n1,5,\n2,7,,,\n", [5, 7]),
        ('id,amount\n1,="5.5"\n2,\'7\n', [5.5, 7]),
    ],
)
def test_layouts(read, text, amounts):
    assert read(text).amounts.tolist() == amounts


@pytest.mark.parametrize("title", ["Losses, Denmark", "# Losses, Denmark"])
def test_a_comma_in_the_title_of_a_bare_column_needs_the_decimal_mark(read, title):
    text = f"{title}\n12,5\n7,25\n40,1\n"
    with pytest.raises(ValueError, match="one number or two cells"):
        read(text)
    assert read(text, decimal=",").amounts.tolist() == [12.5, 7.25, 40.1]
    assert read(text, decimal=".").amounts.tolist() == [12, 7, 40]


def test_each_kind_left_out_is_counted(tmp_path):
    cells = ["5", "", "-", "0", "0.00", "-3", "(4.00)", "2-", " $ -   ", "7"]
    text = "id;amount\n" + "".join(f"C{k};{cell}\n" for k, cell in enumerate(cells))
    (tmp_path / "claims.csv").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        claims = rl.read_claims(tmp_path / "claims.csv")
    assert claims.amounts.tolist() == [5, 7]
    assert claims.notices == (
        "Left out 1 blank amount (row 3).",
        'Left out 2 "-" amounts (rows 4, 10).',
        "Left out 2 zero amounts (rows 5, 6).",
        "Left out 3 negative amounts (rows 7, 8, 9).",
    )
    assert tuple(str(warning.message) for warning in caught) == claims.notices
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    "cell",
    ["inf", "1e999", "#DIV/0!", "about 12", "1.2MB", "1e3k", "12%", "1_000", "1.2.3"],
)
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("form", ["{x}", "C,{x}", "{x},2020-01-15"])
def test_an_unreadable_amount_names_its_row(read, cell, place, form):
    cells = ["5", "7.5", "11"]
    cells.insert(place, cell)
    lines = [form.format(x=x) for x in ["amount", *cells]]
    with pytest.raises(ValueError, match=f"Row {place + 2} .*{re.escape(cell)}"):
        read("\n".join(lines).replace("2020-01-15", "date", 1))


@pytest.mark.parametrize(
    ("text", "message", "options", "amounts"),
    [
        ("paid,incurred\n1,2\n3,5\n", "'paid', 'incurred'.*amount=", {"amount": "PAID"}, [1, 3]),
        ("a;b\n1;2\n3;5\n", "Several columns.*amount=", {"amount": 2}, [2, 5]),
        ("amount,amount\n1,2\n3,5\n", "Several columns", {"amount": "1"}, [1, 3]),
        (
            'id,amount\nA,"1,234"\nB,85\n',
            "'1,234' in row 2.*decimal=",
            {"decimal": "."},
            [1234, 85],
        ),
        ("1,234\n5,678\n", "'1,234' in row 1.*decimal=", {"decimal": ","}, [1.234, 5.678]),
        ("id;amount\nA;1.234\nB;85\n", "'1.234' in row 2", {"decimal": ","}, [1234, 85]),
        ("date,loss\n01/02/2020,5\n", "row 2.*day.*month.*date_order=", {"date": False}, [5]),
        ("date,loss\n13/02/2020,5\n02/13/2020,7\n", "mix", {"date_order": "dmy"}, [5, 7]),
        ("date,loss\n21-01-15,5\n21-02-28,7\n", "ambiguous", {"date_order": "ymd"}, [5, 7]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, text, message, options, amounts):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **options).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,amount\n", "no rows below its header"),
        ("Claim no,Date of loss,Amount (EUR)\n\n,,\n", "no rows below its header"),
        ("id,amount\nA,0\nB,-1\n", "no positive amount.*1 zero"),
        ("id,x,amount\nA,3,\nB,8,\n", "no positive amount"),
        ("just some words\n", "No column"),
        ("<html><table><tr><td>5</td></tr></table>", "neither"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "neither"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("id;amount\nA;12.5\nB;13,5\n", "mix.*row 2.*row 3"),
        ("id;amount\nA;$5\nB;7 €\n", "currencies.*row 2.*row 3"),
        ("id,amount\nA,5.25\nB,1,234.50\n", "Row 3 has 3 cells"),
        ("id,amount,note\nA,5,x\nB,1,234.50,\n", "Row 3 has 4 cells"),
        ("date,amount\n2020-01-15,5,25\n2020-01-16,7,5\n", "Row 2 has 3 cells"),
        ('id,amount,note\n1,5,"open\n2,7,x\n3,9,y\n', "Row 2 opens a quot"),
        ('id,amount,note\n1,5,"\n2,7,"\n3,9,y\n', "Row 2 opens a quot"),
        ("5\nabc\n7\n9\n11\n", "Row 2"),
        ("5\ntotal loss\n7\n9\n11\n", "Row 2"),
        ("12x\n7\n9\n", "Row 1"),
        ("amount,date\n5,2020-01-15\nabout 12,\n7,2020-01-16\n", "Row 3"),
        ("amount,x\nabout 5,3\nabout 7,9\n", "Row 2"),
        ("amount,x\nlots,3\nlots,9\n5,4\n", "Row 2"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_date_of_occurrence_is_preferred(read):
    text = "birth date,date reported,accident date,loss\n1950-01-20,2020-03-20,2020-02-20,5\n"
    assert read(text).dates.tolist() == [dt.date(2020, 2, 20)]
    assert read(text, date="Date Reported").dates.tolist() == [dt.date(2020, 3, 20)]
    unsure = read("date a,date b,loss\n2020-03-20,2020-02-20,5\n")
    assert unsure.dates is None
    assert "date=" in unsure.notices[0]


def test_a_claim_with_no_date_is_kept(read):
    claims = read(listing() + "2021-02-30,5\n,7\n9999-12-31,11\n")
    assert np.isnat(claims.dates).tolist() == [False] * 4 + [True] * 3
    assert claims.notices == ("Kept 3 claims (rows 6, 7, 8) with a blank or unreadable date.",)


def test_workbooks(read, workbook):
    rows = [("Date", "Montant"), *zip(DATES, AMOUNTS, strict=True)]
    framed = [(), (None, "Sinistres"), *((None, *row) for row in rows), (None, "Total", "=C4")]
    assert_clean(read(workbook(notes=[("Read me",), ("Version", 2)], empty=[], claims=framed)))
    two = workbook(first=rows[:2], second=rows)
    with pytest.raises(ValueError, match=r"'first', 'second'.*sheet="):
        read(two)
    assert_clean(read(two, sheet="Second"))
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read(two, sheet="third")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2*2", True, dt.date(2020, 1, 15), "lots"])
def test_a_failed_cell_is_not_a_blank(read, workbook, cell):
    rows = [(), (), ("id", "amount"), ("A", 5), ("B", cell), ("C", 7)]
    with pytest.raises(ValueError, match="Row 5 "):
        read(workbook(claims=rows))


def test_size_limits(read, workbook, monkeypatch, tmp_path):
    monkeypatch.setattr(sheets, "MOST_SHEET_CELLS", 10)
    with pytest.raises(ValueError, match="limit of 10 cells"):
        read(workbook({"C9": 1, "XFD1048576": 1}, claims=[("amount",), (5,)]))
    monkeypatch.setattr(files, "MOST_BYTES", 100_000)
    with pytest.raises(ValueError, match="size limit"):
        read("5\n" * 60_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 200_000)
    with pytest.raises(ValueError, match="Unpacked"):
        rl.read_claims(tmp_path / "big.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_random_listings_read_back(read, seed):
    rng = np.random.default_rng(seed)
    amounts = rng.lognormal(rng.uniform(2, 12), 2, rng.integers(2, 700)).round(2) + 1
    offsets = np.append(0, rng.integers(0, 7000, amounts.size - 1))
    days = np.datetime64("2001-01-13") + offsets.astype("timedelta64[D]")
    spell = rng.choice([french, "{:,.2f}".format, "{:.2f}".format, "£{:,.2f}".format])
    form = rng.choice(["%Y%m%d", "%d/%m/%Y", "%m-%d-%Y", "%d %b %Y"])
    columns = [
        ["Claim no", *rng.integers(1e5, 1e6, amounts.size), ""],
        ["Loss date", *(day.strftime(form) for day in days.tolist()), ""],
        [
            "Cause",
            *rng.choice(["Total loss", "Fire; smoke", "", "Max, hail"], amounts.size),
            "Total",
        ],
        ["Incurred", *map(spell, amounts), spell(amounts.sum())],
    ]
    separator, order = rng.choice(list(",;\t")), rng.permutation(4)
    lines = (separator.join(f'"{row[k]}"' for k in order) for row in zip(*columns, strict=True))
    claims = read("Listing\r\n\r\n" + "\r\n".join(lines), rng.choice(["utf-16", "cp1252"]))
    np.testing.assert_allclose(claims.amounts, amounts, rtol=1e-14)
    np.testing.assert_array_equal(claims.dates, days)


def test_the_sample_says_that_it_is_synthetic():
    assert rl.SAMPLE_FILE.read_text().startswith("# Synthetic")


def test_the_repr_counts_the_claims():
    shown = "Claims(n=400, amount_column='Amount (EUR)', date_column='Date of loss')"
    assert repr(rl.read_claims(rl.SAMPLE_FILE)) == shown
