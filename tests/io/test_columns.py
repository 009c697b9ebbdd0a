"""The right column is found, whatever the language, the code page or the exporting program."""

import datetime as dt

import pytest

from ruinlib.io import columns

pytestmark = pytest.mark.filterwarnings("ignore::ruinlib.DataWarning")

MONEY = [867, 19981, 3988, 4458, 7859, 40, 1212, 267, 530]
AGES = [41, 22, 46, 22, 53, 24, 21, 64, 48]
FLAGS = [1, 0, 0, 1, 0, 0, 1, 0, 0]


def table(header, *cells):
    return "\n".join([header, *(";".join(map(str, row)) for row in zip(*cells, strict=True))])


@pytest.mark.parametrize("gap", ["", "NA"])
def test_dates_that_start_late(read, gap):
    claims = read("Ref,Incident,Amount\n" + f"R,{gap},5\n" * 450 + "R,2020-01-05,7\n")
    assert claims.dates[-1].item() == dt.date(2020, 1, 5)


@pytest.mark.parametrize("gap", ["", "NA", "0"])
@pytest.mark.parametrize("heading", ["Paid", "x"])
def test_amounts_that_start_late(read, gap, heading):
    claims = read(f"Ref,Age,{heading}\n" + f"R,30,{gap}\n" * 450 + "R,30,250.5\nR,30,700\n")
    assert claims.amounts.tolist() == [250.5, 700]


def test_a_late_rival_and_a_late_currency_are_seen(read):
    with pytest.raises(ValueError, match="'Paid', 'Incurred'"):
        read("Paid,Incurred\n" + "5,\n" * 450 + "5,7\n")
    claims = read("Paid,Currency\n" + "5,EUR\n" * 450 + "5,USD\n")
    assert "several currencies" in claims.notices[0]


def test_a_table_below_many_empty_rows(read):
    assert read("\n" * 450 + "id,amount\nA,5\nB,0\n").notices[0].endswith("(row 453).")


@pytest.mark.parametrize(
    "heading", ["DAMAGE_TOTAL_NUM", "LOSS_NUM", "Paid this month", "Valor pago no sinistro"]
)
def test_a_word_for_other_numbers_does_not_rule_out_the_amounts(read, heading):
    gusts = [10 * age for age in AGES]
    assert read(table(f"GUST;{heading}", gusts, MONEY)).amounts.tolist() == MONEY


@pytest.mark.parametrize("heading", ["Payment num", "Loss number", "Number of payments"])
def test_a_number_of_a_payment_is_no_amount(read, heading):
    serials = [100_000 + 37 * age for age in AGES]
    assert read(table(f"{heading};x", serials, MONEY)).amounts.tolist() == MONEY


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("towed", FLAGS),
        ("Total loss", FLAGS),
        ("paid", [float(flag) for flag in FLAGS]),
        ("leeftijd", AGES),
        ("bouwjaar", [1960 + age for age in AGES]),
        ("row", range(200, 209)),
    ],
)
def test_flags_and_ages_are_priced_only_on_request(read, heading, cells):
    text = table(f"region;{heading}", ["South"] * 9, cells)
    with pytest.raises(ValueError, match=r"No column seems.*amount="):
        read(text)
    assert read(text, amount=heading).amounts.sum() == sum(cells)


def test_a_flag_that_is_named_like_amounts_loses_to_them(read):
    assert read(table("Paid;x", FLAGS, MONEY)).amounts.tolist() == MONEY


@pytest.mark.parametrize(
    "cell", ["NA", "n/a", "#N/A", "NaN", "<NA>", "NULL", "None", ".", ".a", "\\N", "TBC", "k.A."]
)
def test_missing_values_are_counted(read, cell):
    claims = read(table("id;amount", "ABCD", [cell, 5, cell, 7]))
    assert claims.amounts.tolist() == [5, 7]
    assert claims.notices == (f'Left out 2 "{cell}" amounts (rows 2, 4).',)


def test_a_missing_value_may_open_a_file_with_no_header(read):
    assert read("NA\n5\n7\n").notices == ('Left out 1 "NA" amount (row 1).',)


def test_columns_that_end_in_num_are_rivals_of_each_other(read):
    with pytest.raises(ValueError, match=r"\('DAMAGE_PROPERTY_NUM', 'DAMAGE_CROPS'\)"):
        read("DAMAGE_PROPERTY_NUM,DAMAGE_CROPS\n5000,0\n0,700\n2000,0\n")


def test_letters_for_multiples(read):
    claims = read("Year;Damage\n2015;1.10K\n2016;$2.5M\n2017;1B\n2018;0.3 bn\n2019;40\n")
    assert (claims.amounts.tolist(), claims.notices) == ([1100, 2.5e6, 1e9, 3e8, 40], ())
    assert read("an;montant\n2015;1,5 M€\n2016;20 k€\n").amounts.tolist() == [1.5e6, 2e4]
    assert "'12B' in row 3 as 12,000,000,000" in read("amount\n5\n12B\n7\n").notices[0]
    assert read("flat,x\n12B,500\n3B,700\n").amounts.tolist() == [500, 700]


@pytest.mark.parametrize(
    ("header", "day", "total"),
    [
        ("Claim #;Received;DOL;Deductible;Incurred", "44270", "Totals"),
        (
            "Nº siniestro;Fecha de pago;Fecha de ocurrencia;Prima;Importe",
            "15 de marzo de 2021",
            "Suma",
        ),
        (
            "Schaden-Nr.;Meldedatum;Schadentag;Selbstbehalt;Schadenhöhe",
            "15. März 2021",
            "Gesamtsumme",
        ),
        (
            "Nº sinistro;Data do aviso;Data do sinistro;Valor segurado;Valor pago",
            "15/mar/2021",
            "Soma",
        ),
    ],
)
def test_headings_months_and_totals_in_other_languages(read, header, day, total):
    claims = read(f"{header}\n8107;2022-01-20;{day};500;1.250,50\n{total};;;500;1.300,00\n")
    assert (claims.amounts.tolist(), claims.dates.tolist()) == ([1250.5], [dt.date(2021, 3, 15)])
    assert claims.notices == ("Left out 1 totals row (row 3).",)


@pytest.mark.parametrize(
    ("encoding", "heading", "amount"),
    [
        ("cp1250", "Částka", "250 Kč"),
        ("cp1250", "Kwota", "250 zł"),
        ("cp1250", "Należność", "250"),
        ("cp1250", "Vyúčtování příjmů", "250"),
        ("cp1250", "Kifizetendő", "250 Ft"),
        ("cp1251", "Сумма", "250"),
        ("cp932", "支払金額", "\\250"),
        ("gbk", "赔款金额", "250元"),
        ("big5", "理賠金額", "250"),
        ("cp949", "지급금액", "250원"),
        ("cp850", "Coût répété net", "250"),
        ("cp1252", "Indenizações", "R$ 250"),
        ("cp1252", "Skadebeløb på året", "250 kr"),
        ("cp1252", "Règlement à côté", "250 €"),
    ],
)
def test_code_pages(read, encoding, heading, amount):
    claims = read(f"id;{heading}\nA;{amount}\n", encoding)
    assert (claims.amount_column, claims.amounts.tolist()) == (heading, [250])


def test_days_that_may_count_from_1960(read):
    assert "SAS, Stata or R" in read("loss_date,amount\n21929,5\n21950,7\n").notices[0]


@pytest.mark.parametrize(
    "text",
    [
        'Amount,Note\n1.5,"a\n' + f"2.5,{'x' * 900}\n" * 160,
        'Name,Amount,Note\nAnn,5,"wide\nBo,7,x\n\nCy,9,pipe of 12"\nDi,4,y\n',
        'Name,Amount\n"Ann,5\nBo,7\nCy",9\n',
    ],
    ids=["never closed", "closed by inches", "before the amount"],
)
def test_a_stray_quote_names_its_row(read, text):
    with pytest.raises(ValueError, match="Row 2 opens a quot"):
        read(text)


def test_the_work_is_linear_in_the_columns(read, monkeypatch):
    calls = []
    is_number = columns.is_number
    monkeypatch.setattr(columns, "is_number", lambda cell: calls.append(1) or is_number(cell))
    header = ",".join(f"v{k}" for k in range(300))
    assert read(f"{header},amount\n{'250,' * 300}7\n").amounts.tolist() == [7]
    assert 300 < len(calls) < 3000
