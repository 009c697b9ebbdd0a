"""Several payments on one claim: notice them, or add them up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from .entries import Entries

# Floating point leaves a residue, as in 0.1 + 0.2 − 0.3. A net this small beside the payments is 0.
RESIDUE_RTOL = 1e-12


class Selection(NamedTuple):
    """Some claims, each with the index of its first row among the entries."""

    rows: Array
    amounts: Array
    dates: Array | None

    def take(self, wanted: Array) -> Selection:
        """Those of the claims that a mask or some indices pick."""
        dates = None if self.dates is None else self.dates[wanted]
        return Selection(self.rows[wanted], self.amounts[wanted], dates)


def repeat_notices(entries: Entries) -> list[str]:
    """A notice if a claim number stands in several rows that have an amount."""
    keys = entries.claim_keys()
    paid = np.flatnonzero((keys != 0) & (np.nan_to_num(entries.values) != 0) & ~entries.totals)
    if np.diff(np.sort(keys[paid])).all():
        return []
    repeats = np.delete(paid, np.unique(keys[paid], return_index=True)[1])
    heading = entries.headings("claim_id")[0]
    return [
        f"Each row counts as a claim, though {heading!r} has {entries.count(repeats, 'repeat')}: "
        f"to net the payments of each claim, give claim_id={heading!r}."
    ]


def net_by_claim(entries: Entries, payments: Selection, notices: list[str]) -> Selection:
    """The claims whose payments and recoveries net above zero, each at its earliest date."""
    keys = entries.claim_keys()[payments.rows]
    if (unnumbered := payments.rows[keys == 0]).size:
        amounts = entries.count(unnumbered, "amount")
        notices.append(f"Found no claim number for {amounts}: each stands alone.")
    # Each payment belongs to the first row with its number, or to its own row if it has none.
    _, firsts, key_of_payment = np.unique(keys, return_index=True, return_inverse=True)
    first_rows = np.where(keys == 0, payments.rows, payments.rows[firsts][key_of_payment])
    rows, claim = np.unique(first_rows, return_inverse=True)
    net = np.bincount(claim, payments.amounts)
    positive = net > RESIDUE_RTOL * np.bincount(claim, abs(payments.amounts))
    if not positive.all():
        notices.append(
            f"Left out {entries.count(rows[~positive], 'claim')} netting to zero or less."
        )
    if payments.dates is None:
        return Selection(rows, net, None).take(positive)
    earliest, latest = np.full((2, rows.size), "NaT", payments.dates.dtype)
    np.fmin.at(earliest, claim, payments.dates)
    np.fmax.at(latest, claim, payments.dates)
    if (differ := positive & (earliest < latest)).any():
        notices.append(
            f"Took the earliest of several dates for {entries.count(rows[differ], 'claim')}."
        )
    return Selection(rows, net, earliest).take(positive)
