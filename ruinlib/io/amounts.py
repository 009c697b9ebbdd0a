"""Amounts as people write them: decimal commas, thousands separators and currency signs."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array

# Text or, from a workbook, also a number, a date or a truth value.
Cell = object
# Names the row of the cell at an index, for a message, as in "row 5".
Where = Callable[[int], str]

# Currency signs, names and ISO codes, in lower case.
CURRENCY = (
    r"(?:us|ca?|au?|nz|hk|s|r|mx|nt)?\$(?: ?(?:us|ca)[dn]?)?|[€£¥¢₠-₿฿円元원]|euros?|dollars?"
    r"|s?frs?\.?|d?kr\.?|zł|kč|ft|rs\.?|rm|rp|da|dh|dt|r|f ?cfa|eur|usd|gbp|chf|cad|aud|nzd|jpy"
    r"|cny|rmb|inr|dkk|nok|sek|isk|pln|czk|huf|ron|rub|try|brl|mxn|ars|clp|cop|zar|ngn|kes|egp"
    r"|mad|dzd|tnd|xof|xaf|aed|sar|ils|hkd|sgd|krw|twd|thb|myr|idr|php"
    r"|lei|\\"  # Japanese and Korean code pages store the yen and the won as a backslash
)
# Two ways to write one currency must not pass for two currencies.
SYMBOLS = {"eur": "€", "euro": "€", "euros": "€", "gbp": "£", "usd": "$", "us$": "$"}
SYMBOLS |= {"czk": "kč", "pln": "zł", "brl": "r$", "jpy": "¥", "円": "¥"}
# The power of ten that a letter or a word after the digits stands for, as in 2.5M.
MULTIPLES = (
    dict.fromkeys(["k", "thousand", "tsd"], 3)
    | dict.fromkeys(["m", "mm", "mn", "million", "mio"], 6)
    | dict.fromkeys(["b", "bn", "billion", "mrd"], 9)
)
# Digits with a currency on either side, and a sign or an accountant's brackets around them.
NUMBER = re.compile(
    rf"(?:=?[\"'])?(?P<before>[-+( ]*)(?P<prefix>{CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:\.(?!-))?(?:e[-+]?\d+)?)(?:[.,]--?)?"
    # A currency is tried first, since 5 kr are crowns and not five thousand rand.
    rf"(?: ?(?P<multiple>{'|'.join(MULTIPLES)})\.?)??"
    rf"(?P<after>[-) ]*)(?P<suffix>{CURRENCY})?(?P<end>[-) ]*)\"?"
)
# A dash in place of an amount, as accounting formats write zero.
DASH = re.compile(rf"(?:{CURRENCY})? *-+ *(?:{CURRENCY})?")
# What programs and people write for a missing value: R, pandas, SAS, Stata, databases and clerks.
NOT_AVAILABLE = re.compile(
    r"[(<\[]?(?:#?n[./ ]?[adcv]\.?|na[nt]|null|none|nil|\\n|\.[a-z]?|\.{2,3}|\?+|tb[acd]|blank"
    r"|missing|unknown|unk|pending|no data|not (?:available|applicable|known|recorded|reported)"
    r"|s[./]d\.?|k\. ?a\.?|inconnu|néant|unbekannt|desconocido|sin datos?|desconhecido)[)>\]]?"
)
# The digits that each decimal mark allows: ungrouped, in threes or, with a point, in Indian lakhs.
SPELLINGS = {
    ".": re.compile(
        r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?(e.+)?"
    ),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d+)?(e.+)?"),
}
# Typographic dashes and apostrophes, and invisible characters, with their plain replacements.
LOOKALIKES = dict.fromkeys("−–—‐", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff", "") | {"’": "'"}
LOOKALIKE = re.compile(f"[{''.join(LOOKALIKES)}]")
# With its digits 1 to 9 written as 9, a long column has few distinct cells, each parsed once.
NINES = bytes.maketrans(b"12345678", b"99999999")
# A longer cell is no number, and could make the regular expressions slow.
LONGEST_NUMBER = 60


class AmbiguousAmounts(ValueError):
    """The decimal mark cannot be told."""


class NumberFormat(NamedTuple):
    """How a number is written. Cells that differ only in their digits 1 to 9 share one format."""

    digits: slice  # where the digits and their separators stand in the cell
    sign: int
    exponent: str  # as in "e6" for 2.5M, and otherwise empty
    currency: str
    marks: str  # the decimal marks with which the cell is a number
    ambiguous: str  # the character, if any, that could be a decimal mark or not, as in 1,234


def tidy(cell: Cell) -> str:
    """A cell as trimmed text, with plain digits, spaces and dashes."""
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = LOOKALIKE.sub(lambda found: LOOKALIKES[found[0]], cell)
    return cell.strip()


@lru_cache(maxsize=2**16)
def _parse_format(pattern: bytes) -> NumberFormat | None:
    found = NUMBER.fullmatch(pattern.decode()) if len(pattern) <= LONGEST_NUMBER else None
    if not found:
        return None
    signs = "".join(found.group("before", "between", "after", "end")).replace(" ", "")
    marks = "".join(mark for mark, form in SPELLINGS.items() if form.fullmatch(found["digits"]))
    if not marks or signs not in ("", "+", "-", "()"):
        return None
    if found["multiple"] and "e" in found["digits"]:
        return None
    currency = found["suffix"] or found["prefix"] or ""
    marks_used = "".join(mark for mark in marks if mark in found["digits"])
    return NumberFormat(
        digits=slice(*found.span("digits")),
        sign=1 if signs in ("", "+") else -1,
        exponent=f"e{MULTIPLES[found['multiple']]}" if found["multiple"] else "",
        currency=SYMBOLS.get(currency, currency),
        marks=marks,
        ambiguous=marks_used if len(marks) > 1 else "",
    )


def _format_of(text: str) -> NumberFormat | None:
    """The format of a tidy cell, or None if it is no number."""
    return _parse_format(text.lower().encode(errors="replace").translate(NINES))


def is_number(cell: Cell, decimal: str | None = None) -> bool:
    """Whether a cell is a number with this decimal mark, or with either."""
    form = _format_of(tidy(cell))
    return form is not None and (not decimal or decimal in form.marks)


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, a dash, or a word for a missing value such as NA."""
    text = tidy(cell).lower()
    return not text or bool(DASH.fullmatch(text) or NOT_AVAILABLE.fullmatch(text))


def has_multiple(cell: Cell) -> bool:
    """Whether a cell is a number such as 2.5M."""
    form = _format_of(tidy(cell))
    return form is not None and bool(form.exponent)


def currency_of_number(text: str) -> str:
    """The currency, if any, that is written with a number."""
    form = _format_of(tidy(text))
    return form.currency if form else ""


def currency_of_format(code: str) -> str:
    """The currency, if any, in a spreadsheet's number format, such as [$€-407] #,##0.00."""
    # It stands in brackets, in quotation marks or alone. [$-409] only names a language.
    for texts in re.findall(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|[_*].|([$€£¥₠-₿])', code):
        if currency := currency_of_number("1" + "".join(texts)):
            return currency
    return ""


def parse_amounts(
    cells: Sequence[Cell], where: Where, decimal: str | None, separator: str | None
) -> tuple[Array, list[str]]:
    """The numbers in a column, with NaN for any other cell, and notices on how they were read."""
    values = np.array([cell if type(cell) in (float, int) else np.nan for cell in cells], float)
    texts = [tidy(cell) if type(cell) is str else "" for cell in cells]
    formats = list(map(_format_of, texts))
    # The first cell of each format is the example that messages quote.
    firsts = sorted({id(formats[k]): k for k in reversed(range(len(formats)))}.values())
    examples = [(f"{texts[k]!r} in {where(k)}", form) for k in firsts if (form := formats[k])]
    currencies = {form.currency: example for example, form in examples if form.currency}
    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        raise ValueError(f"The currencies differ, as with {first} and {second}: convert to one.")
    notices: list[str] = []
    decimal = decimal or _decimal_mark(examples, separator, notices)
    thousands = "," if decimal == "." else "."
    for index, (text, form) in enumerate(zip(texts, formats, strict=True)):
        if form and decimal in form.marks:
            digits = text[form.digits].replace(thousands, "").replace(" ", "").replace("'", "")
            value = float(digits.replace(",", ".") + form.exponent)
            values[index] = form.sign * value if math.isfinite(value) else np.nan
    # Where few amounts have a letter, 12B may be a slip of the finger and not twelve billion.
    if any(form.exponent for _, form in examples):
        lettered = [k for k, form in enumerate(formats) if form and form.exponent]
        if 2 * len(lettered) < np.count_nonzero(values > 0):
            k = max(lettered, key=values.__getitem__)
            notices.append(
                f"Read {texts[k]!r} in {where(k)} as {values[k]:,.0f}, though most amounts have "
                "no letter such as K, M or B."
            )
    return values, notices


def _decimal_mark(
    examples: list[tuple[str, NumberFormat]], separator: str | None, notices: list[str]
) -> str:
    """One mark serves the whole column, so that 12,5 in any row settles 1,234 in another."""
    proofs = {form.marks: text for text, form in reversed(examples) if len(form.marks) == 1}
    if len(proofs) > 1:
        raise ValueError(
            f"The amounts mix a decimal point ({proofs['.']}) and a decimal comma "
            f"({proofs[',']}): write them all one way."
        )
    doubts = [(text, form) for text, form in examples if form.ambiguous]
    if proofs or not doubts:
        return next(iter(proofs), ".")
    # A dollar or pound sign before the digits shows the English convention.
    if all(form.currency in ("$", "£") and form.digits.start > 0 for _, form in doubts):
        return "."
    first_doubt, _ = doubts[0]
    remedy = "give decimal='.' or decimal=',' to say which is the decimal mark."
    # Bare numbers such as 1.234 were probably written by a program if commas separate the cells,
    # or if tabs do and every number looks like that.
    plain_points = all(form.ambiguous == "." and not form.currency for _, form in doubts)
    if plain_points and (separator == "," or (separator == "\t" and len(doubts) == len(examples))):
        notices.append(f"The point of {first_doubt} is read as decimal, not thousands: {remedy}")
        return "."
    raise AmbiguousAmounts(
        f"The amount {first_doubt} is ambiguous, with decimals or a thousands separator: {remedy}"
    )
