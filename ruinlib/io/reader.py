"""Read a listing of claims, and account for every row of it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from ..numerics.arrays import Array, read_only
from ..numerics.notices import notify
from .choices import Options, choose_sheets
from .dates import ORDERS
from .entries import Entries
from .files import open_sheets
from .headings import words
from .layout import Choice
from .netting import Selection, net_by_claim, repeat_notices
from .period import Bound, as_bound, is_backwards, stray_notices, within_period
from .questions import ask_about_cells, ask_about_layout, date_question
from .rows import DataRows
from .sheets import Sheet
from .summaries import redundant_sheets

SAMPLE_FILE = Path(__file__).with_name("synthetic-claims.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """The claims that `read_claims` found in a file.

    Its length is the number of claims, and it can be passed wherever an array of amounts is taken.

    Parameters
    ----------
    amounts : ndarray
        The amounts, all positive, in the order of the file.
    dates : ndarray or None
        One ``datetime64`` for each amount: in days, months or years as the file gives them, and
        NaT where unknown. It is None if no dates were read.
    amount_column : str
        The heading of the column of amounts, or its place, as in "column 2".
    date_column : str or None
        The same for the dates.
    sheet : str or None
        The sheet that was read, if the file is a workbook. It is None if several were read.
    notices : tuple of str
        What was left out or assumed.
    sheets : tuple of str, optional
        Every sheet that was read. The headings above are those of the first that has the column.
    claim_id_column : str or None, optional
        The heading of the column of claim numbers, if payments were netted by it.

    See Also
    --------
    read_claims : Read a file of claims.

    Examples
    --------
    >>> claims = rl.read_claims(rl.SAMPLE_FILE)
    >>> claims.amount_column, claims.date_column, str(claims.dates.dtype)
    ('Amount (EUR)', 'Date of loss', 'datetime64[D]')
    """

    amounts: Array
    dates: Array | None
    amount_column: str
    date_column: str | None
    sheet: str | None
    notices: tuple[str, ...]
    sheets: tuple[str, ...] = ()
    claim_id_column: str | None = None

    def __repr__(self) -> str:
        shown = [f"n={len(self)}", f"amount_column={self.amount_column!r}"]
        if self.date_column is not None:
            shown.append(f"date_column={self.date_column!r}")
        if self.sheet is not None:
            shown.append(f"sheet={self.sheet!r}")
        elif self.sheets:
            shown.append(f"sheets={self.sheets!r}")
        if self.claim_id_column is not None:
            shown.append(f"claim_id_column={self.claim_id_column!r}")
        if self.notices:
            shown.append(f"notices={self.notices!r}")
        return f"Claims({', '.join(shown)})"

    def __len__(self) -> int:
        return self.amounts.size

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.amounts, dtype=dtype, copy=copy)


def read_claims(
    path: str | os.PathLike[str],
    *,
    amount: Choice = None,
    date: Choice | Literal[False] = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    claim_id: Choice = None,
    since: Bound = None,
    until: Bound = None,
    all_sheets: bool = False,
) -> Claims:
    """Read the amounts and dates of claims from a text file or a workbook, as people save them.

    The encoding, the separator, the header and the columns are found from the content. A row that
    is not a claim is counted in a notice, or named in an error. The options are needed only where
    a file is ambiguous, and the message then names each one that is needed.

    Parameters
    ----------
    path : str or path-like
        The file: CSV, TSV, XLSX, XLSB, XLS or ODS. Its extension plays no part.
    amount : str or int, optional
        The column of amounts, by its name or by its place counted from 1, so that 3 is column C.
    date : str, int or False, optional
        The column of dates, likewise. With False, no dates are read.
    sheet : str, optional
        The name of a sheet, in a workbook.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year.
    claim_id : str or int, optional
        The column of claim numbers, by name or place. The payments and recoveries of each claim
        are then added up, and the claim takes their earliest date. A row with no number stands
        alone, and a claim that nets to zero or less is left out.
    since, until : str, int, date or datetime64, optional
        The first and last day, month or year to keep, such as "2020-01-31", "2020-01" or 2020.
        Both are inclusive, and apply after netting. Claims with no date are then left out.
    all_sheets : bool, default False
        Whether to read the visible sheets of a workbook as one listing. A sheet that sums up or
        repeats the others is left out.

    Returns
    -------
    Claims
        The amounts, their dates, where they were found, and the notices.

    Raises
    ------
    ValueError
        If the file is ambiguous, is no table, or has no positive amount; if an amount is
        unreadable, or the amounts show different currencies; if a chosen column or sheet does not
        exist; if a period is chosen and holds no dated claim; or if the file exceeds 500 MB, or a
        sheet 30 million cells.
    OSError
        If the file cannot be opened.
    TypeError
        If `path` is not the name of a file, or `since` or `until` is of another type.

    Warns
    -----
    DataWarning
        For each kind of row that is left out: blank, "-", NA, zero and negative amounts, totals,
        notes and repeated headers. Also for undated claims, stray dates, repeated claim numbers,
        hidden rows, mixed currencies, and each guess.

    See Also
    --------
    fit_claims : Fit a law to the amounts.
    Empirical : Use the amounts themselves as a law.
    arrival_rate : The rate of claims, from the dates.

    Examples
    --------
    >>> claims = rl.read_claims(rl.SAMPLE_FILE)
    >>> print(len(claims), f"{claims.amounts.sum():.2f}", claims.dates[0])
    400 2062677.16 2020-01-02
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {type(path).__name__}.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if date_order not in (None, *ORDERS):
        raise ValueError(f"date_order must be 'dmy', 'mdy' or 'ymd', not {date_order!r}.")
    if all_sheets not in (True, False):
        raise ValueError(f"all_sheets must be True or False, not {all_sheets!r}.")
    if all_sheets and sheet is not None:
        raise ValueError("Give either sheet= or all_sheets=True, not both.")
    start, end = as_bound("since", since), as_bound("until", until)
    if is_backwards(start, end):
        raise ValueError(f"The period is empty: since='{start}' is after until='{end}'.")
    options = Options(amount, date, claim_id, all_sheets, decimal, date_order)
    sheets = open_sheets(Path(path).expanduser(), None if sheet is None else str(sheet), decimal)
    notices: list[str] = []
    entries = _read_entries(sheets, options, notices)
    claims = _select_claims(entries, claim_id is not None, notices)
    if start is not None or end is not None:
        if claims.dates is None or np.isnat(claims.dates).all():
            why = date_question(notices) or ["Name their column with date=."]
            raise ValueError(f"since= and until= need dates, and none were read. {why[0]}")
        claims = within_period(entries, claims, start, end, notices)
    if claims.dates is not None:
        claims.dates.setflags(write=False)
        if (undated := claims.rows[np.isnat(claims.dates)]).size:
            rows = entries.count(undated, "claim")
            notices.append(f"Kept {rows} with a blank or unreadable date.")
    notices = list(dict.fromkeys(entries.assumptions + notices + stray_notices(entries, claims)))
    for notice in notices:
        notify(notice)
    names = tuple(part.sheet.name for part in entries.parts if part.sheet.name is not None)
    return Claims(
        amounts=read_only(claims.amounts),
        dates=claims.dates,
        amount_column=entries.headings("amount")[0],
        date_column=next(iter(entries.headings("date")), None),
        sheet=names[0] if len(names) == 1 else None,
        notices=tuple(notices),
        sheets=names,
        claim_id_column=None if claim_id is None else entries.headings("claim_id")[0],
    )


def _read_entries(sheets: list[Sheet], options: Options, notices: list[str]) -> Entries:
    """The rows of the sheets that hold the claims, once nothing about them is in doubt."""
    layouts = choose_sheets(sheets, options, notices)
    ask_about_layout(layouts, options)
    parts = [DataRows(layout, layout.choose_columns(options, notices)) for layout in layouts]
    entries = Entries(parts, options)
    if len(parts) > 1 and (reasons := redundant_sheets(entries)):
        notices += [f"Left out sheet {parts[k].sheet.name!r}. {why}" for k, why in reasons.items()]
        entries = Entries([part for k, part in enumerate(parts) if k not in reasons], options)
    ask_about_cells(entries, notices)
    for role in ("amount", "date"):
        headings = {words(heading): heading for heading in entries.headings(role)}
        if len(headings) > 1:
            names = ", ".join(map(repr, headings.values()))
            notices.append(f"The sheets differ in the heading of their {role}s ({names}).")
    return entries


def _select_claims(entries: Entries, netting: bool, notices: list[str]) -> Selection:
    """The claims: one for each row with a positive amount or, with netting, each claim number."""
    notices += entries.currency_notices()
    rows = entries.select(notices, netting=netting)
    claims = Selection(np.arange(entries.values.size), entries.values, entries.dates).take(rows)
    if netting:
        claims = net_by_claim(entries, claims, notices)
    if not claims.rows.size:
        why = " ".join(notices).rstrip(".") or "it has no rows below the header"
        raise ValueError(f"{entries.headings('amount')[0]!r} holds no positive amount ({why}).")
    notices += entries.hidden_row_notices(rows) + ([] if netting else repeat_notices(entries))
    return claims
