"""The options that say how to read the file. Each is a keyword of `read_claims`."""

from __future__ import annotations

import math
import re
from argparse import ArgumentParser, Namespace
from functools import partial

from ..io.dates import ORDERS, AmbiguousDates
from ..io.reader import Claims, read_claims
from ..numerics.notices import notify

# A keyword of `read_claims` in a message, perhaps with a value, as in decimal=','.
KEYWORD = re.compile(r"(?<![\w'])(amount|date|sheet|decimal|date_order)=(?:'([.,a-z]+)')?")


def add_listing_options(parser: ArgumentParser) -> None:
    """Give the command a flag for each keyword."""
    add = parser.add_argument_group("the file, where it is ambiguous").add_argument
    add("--amount", metavar="COLUMN", help="the column of amounts, by name or by place from 1")
    add("--date", metavar="COLUMN", help="the column of dates, likewise")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=ORDERS, help="the order of day, month and year")


def keywords_as_flags(message: str) -> str:
    """A message of `read_claims`, with its keywords as the command's options."""

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')}" + (f" '{found[2]}'" if found[2] else "")

    return KEYWORD.sub(flag, message)


def read_listing(options: Namespace) -> Claims:
    """The claims, without their dates if those are ambiguous and the report can do without."""
    settings = {key: getattr(options, key) for key in ("amount", "sheet", "decimal", "date_order")}
    read = partial(read_claims, options.file, **settings)
    try:
        return read(date=options.date)
    except AmbiguousDates as doubt:
        if options.date or (options.horizon < math.inf and not options.years):
            raise
        notify(f"{doubt} The dates were not used.")
        return read(date=False)
