"""From rows to claims: netting by claim number, and the period."""

import datetime as dt

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::ruinlib.DataWarning")

PAYMENTS = """Claim number,Date,Paid
K1,2021-03-01,100
K2,2021-04-01,0.1
K1,2020-12-20,50
K2,2021-04-01,0.2
,2021-05-01,30
K1,,-20
K2,2021-04-01,-0.3
NA,2021-06-01,40
K3,2021-07-01,-5
K4 ,2021-08-01,7
K4,2021-08-01,8
Total,,210
"""
DAYS = "date,amount\n2019-12-31,1\n2020-01-01,2\n2020-02-29,3\n2020-03-01,4\n,5\n2021-01-01,6\n"


def dated(days):
    return "date,amount\n" + "".join(f"{day},5\n" for day in days)


def test_payments_net_by_claim(read):
    claims = read(PAYMENTS, claim_id="claim number")
    assert claims.amounts.tolist() == [130, 30, 40, 15]
    assert claims.dates[0].item() == dt.date(2020, 12, 20)
    assert claims.claim_id_column == "Claim number"
    assert claims.notices == (
        "Left out 1 totals row (row 13).",
        "Found no claim number for 2 amounts (rows 6, 9): each stands alone.",
        "Left out 2 claims (rows 3, 10) netting to zero or less.",
        "Took the earliest of several dates for 1 claim (row 2).",
    )


def test_a_claim_is_netted_before_its_period_is_judged(read):
    assert read(PAYMENTS, claim_id=1, until=2020).amounts.tolist() == [130]
    assert read(PAYMENTS, claim_id=1, since=2021).amounts.tolist() == [30, 40, 15]


def test_claims_net_across_sheets(read, workbook):
    content = workbook(a=[("Ref", "Paid"), (81, 5), (82, 7)], b=[("Paid", "Ref"), (4, "81")])
    assert read(content, all_sheets=True, claim_id="Ref").amounts.tolist() == [9, 7]


@pytest.mark.parametrize(
    "heading", ["Claim #", "CLAIM_ID", "N° de sinistre", "Schadennummer", "Ref"]
)
def test_repeated_claim_numbers_are_noticed(read, heading):
    (notice,) = read(f"Policy no,{heading},Paid\n7,81,5\n7,82,7\n7,81,4\n").notices
    assert notice.endswith(f"give claim_id={heading!r}.")


@pytest.mark.parametrize(
    "text",
    [
        "Policy no,Claim no,Paid\n7,81,5\n7,82,7\n7,,4\n7,,9\n",
        "Claim,Paid\nFire,5\nTheft,7\nFire,4\n",
        "ClaimNo,Paid\n1,50\n2,70\n1,40\n",
    ],
)
def test_other_repeats_are_not(read, text):
    assert read(text).notices == ()


@pytest.mark.parametrize(
    ("since", "until", "amounts"),
    [
        ("2020-01-01", "2020-02-29", [2, 3]),
        ("2020-02", "2020-02", [3]),
        (2020, "2020", [2, 3, 4]),
        ("2020-03-01", 2020, [4]),
        (dt.date(2020, 3, 1), None, [4, 6]),
        (dt.datetime(2020, 3, 1, 18), np.datetime64("2020-03-01T06"), [4]),
        (None, np.datetime64("2020-02"), [1, 2, 3]),
    ],
)
def test_the_period_includes_its_ends(read, since, until, amounts):
    claims = read(DAYS, since=since, until=until)
    assert claims.amounts.tolist() == amounts
    assert claims.notices[0].startswith("Left out 1 claim (row 6) with a blank")


def test_a_period_of_years_or_months(read):
    years = "year,loss\n2018,1\n2019,2\n2020,3\n"
    assert read(years, since="2019-01-01").notices == (
        "Left out 1 claim (row 2) before 2019-01-01.",
    )
    claims = read(years, since="2019-07-01")
    assert claims.dates.astype(str).tolist() == ["2019", "2020"]
    assert "Kept 1 claim (row 3) whose month or year lies only partly" in claims.notices[1]
    assert read("month,loss\n2019-12,1\n2020-01,2\n", until=2019).amounts.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DAYS, {"since": "01/02/2020"}, "since must be a day"),
        (DAYS, {"until": "2021-02-30"}, "until must be a day"),
        (DAYS, {"until": np.datetime64("NaT", "D")}, "until must be a day"),
        (DAYS, {"since": 2021, "until": 2020}, "is after"),
        (DAYS, {"since": 2030}, "from 2019-12-31 to 2021-01-01"),
        ("amount\n5\n", {"since": 2020}, "need dates"),
        (PAYMENTS, {"claim_id": "Policy"}, "no column 'Policy': for claim_id="),
        (PAYMENTS, {"claim_id": 3, "amount": 3}, "holds the amounts"),
    ],
)
def test_bad_options(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_stray_dates_are_noticed_with_a_period_that_would_do(read):
    usual = np.arange("2018-01-04", "2021-01-01", 9, dtype="datetime64[D]")
    text = dated(["1991-05-05", "2009-01-20", *usual, "2081-01-01"])
    early, late = read(text).notices
    assert "(rows 2, 3)" in early
    assert early.endswith("since='2018-01-04'.")
    assert late.endswith(f"until='{usual[-1]}'.")
    assert len(read(text, since="2018-01-04", until=usual[-1])) == usual.size
    assert read(dated([1990, *[2019, 2020] * 10])).notices[0].endswith("since='2019'.")


@pytest.mark.parametrize("size", [12, 40, 500])
def test_random_dates_have_no_strays(read, size):
    rng = np.random.default_rng(size)
    for _ in range(20):
        days = rng.integers(15_000, 20_000, size).astype("datetime64[D]")
        assert read(dated(days)).notices == ()
