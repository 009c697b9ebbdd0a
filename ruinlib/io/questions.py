"""Ask at once all that the user must settle, so that one more run is enough."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from .choices import Layout, Options
from .entries import Entries
from .layout import MOST_LISTED
from .rows import DataRows

# While the sheet or the column is in doubt, so many rows of each are searched for further doubts.
TRIAL_ROWS = 5000


def ask_about_layout(layouts: list[Layout], options: Options) -> None:
    """Raise an error if the sheet or the column of amounts is in doubt."""
    questions = []
    if len(layouts) > 1 and not options.all_sheets:
        names = ", ".join(repr(layout.sheet.name) for layout in layouts)
        questions.append(
            f"Several sheets could hold the claims ({names}): choose one with sheet=, or read "
            "them all with all_sheets=True."
        )
    if unclear := next((layout for layout in layouts if len(layout.amounts) != 1), None):
        many = "Several columns could hold" if unclear.amounts else "No column seems to hold"
        sheet = f" in sheet {unclear.sheet.name!r}" if len(layouts) > 1 else ""
        names = unclear.table.listing(unclear.amounts)
        questions.append(f"{many} the amounts{sheet} ({names}): choose one with amount=.")
    if not questions:
        return
    trials = [replace(layout, amounts=[k]) for layout in layouts for k in layout.amounts]
    notices: list[str] = []
    doubts: dict[type, ValueError] = {}  # the first of each kind
    for trial in trials[:MOST_LISTED]:
        with suppress(ValueError):  # The user may never choose the column that has this fault.
            rows = DataRows(trial, trial.choose_columns(options, notices), TRIAL_ROWS)
            for doubt in Entries([rows], options).doubts:
                doubts.setdefault(type(doubt), doubt)
    raise ValueError(" ".join([*questions, *map(str, doubts.values()), *date_question(notices)]))


def ask_about_cells(entries: Entries, notices: list[str]) -> None:
    """Raise an error if the decimal mark or the order of the dates is in doubt."""
    if entries.doubts:
        # The class of the first doubt tells the caller whether the amounts alone could be read.
        kind = type(entries.doubts[0])
        raise kind(" ".join([*map(str, entries.doubts), *date_question(notices)]))


def date_question(notices: list[str]) -> list[str]:
    """The first notice, if any, that asks for the column of dates."""
    return [notice for notice in notices if notice.endswith(" date=.")][:1]
