"""The options that say how to read the file. Each is a keyword of `read_claims`."""

from __future__ import annotations

import math
import re
from argparse import Action, ArgumentError, ArgumentParser, Namespace
from functools import partial
from typing import Any

from ..io.dates import ORDERS, AmbiguousDates
from ..io.period import as_bound, is_backwards
from ..io.reader import Claims, read_claims
from ..numerics.notices import notify

# The keywords of `read_claims` that the command passes on as they are. It treats `date` apart.
PASSED_ON = ("amount", "sheet", "all_sheets", "decimal", "date_order", "claim_id", "since", "until")
# A keyword in a message, perhaps with a value, as in decimal=',', amount=2 or all_sheets=True.
# `limit` comes from `capital_from_claims`.
KEYWORD = re.compile(
    rf"(?<![\w'])(?P<name>date|limit|{'|'.join(PASSED_ON)})="
    r"""(?:True|'(?P<day>\d{4}[-\d]*)'|(?P<value>\d+|'[^']*'|"[^"]*"))?"""
)


class _PeriodEnd(Action):
    """Stores --since or --until, and refuses a bad date, or a period that ends before it starts."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: Any, flag: str | None = None
    ) -> None:
        try:
            setattr(options, self.dest, as_bound(self.dest, text))
        except ValueError:
            expected = "a day, a month or a year, such as 2020-01-31, 2020-01 or 2020"
            raise ArgumentError(self, f"expected {expected}, not {text!r}") from None
        if is_backwards(options.since, options.until):
            raise ArgumentError(self, f"--since {options.since} is after --until {options.until}")


def add_listing_options(parser: ArgumentParser) -> None:
    """Give the command a flag for each keyword."""
    group = parser.add_argument_group("the file, where it is ambiguous")
    add = group.add_argument
    add("--amount", metavar="COLUMN", help="the column of amounts, by name or by place from 1")
    add("--date", metavar="COLUMN", help="the column of dates, likewise")
    add_either = group.add_mutually_exclusive_group().add_argument
    add_either("--sheet", metavar="NAME", help="the sheet of a workbook")
    add_either("--all-sheets", action="store_true", help="read its sheets as one listing")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=ORDERS, help="the order of day, month and year")
    add = parser.add_argument_group("the claims to count").add_argument
    add("--claim-id", metavar="COLUMN", help="net the payments that share a number in this column")
    add_end = partial(add, action=_PeriodEnd, metavar="DATE")
    add_end("--since", help="the first day, month or year to keep, as in 2020-01-31 or 2020")
    add_end("--until", help="the last day, month or year to keep")


def keywords_as_flags(message: str) -> str:
    """A message of `read_claims`, with its keywords as the command's options."""

    def flag(found: re.Match[str]) -> str:
        value = found["day"] or found["value"]
        return f"--{found['name'].replace('_', '-')}" + (f" {value}" if value else "")

    return KEYWORD.sub(flag, message)


def read_listing(options: Namespace) -> Claims:
    """The claims, without their dates if those are ambiguous and the report can do without."""
    settings = {key: getattr(options, key) for key in PASSED_ON}
    read = partial(read_claims, options.file, **settings)
    try:
        return read(date=options.date)
    except AmbiguousDates as doubt:
        has_period = options.since is not None or options.until is not None
        if options.date or has_period or (options.horizon < math.inf and not options.years):
            raise
        notify(f"{doubt} The dates were not used.")
        return read(date=False)
