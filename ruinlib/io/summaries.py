"""Which sheets only sum up or repeat the others, so that reading them would count claims twice."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..numerics.arrays import Array
from .entries import Entries

# A summary may round each figure to a whole unit, but must still match too well for chance.
SUMMARY_ROUNDING = 0.5
SUMMARY_RTOL = 1e-4
# With no dates to confirm it, so many different amounts must recur to make a sheet a copy.
LEAST_COPIED_AMOUNTS = 5


def redundant_sheets(entries: Entries) -> dict[int, str]:
    """The reason to leave out each such sheet, by its place among those that were read."""
    usable = np.isfinite(entries.values) & (entries.values != 0) & ~entries.totals
    rows = {k: np.flatnonzero(usable & (entries.part == k)) for k in range(len(entries.parts))}
    rows = {k: own for k, own in rows.items() if own.size}
    reasons = {}
    # The shortest go first, so that a listing is kept in preference to its own summary.
    for k in sorted(rows, key=lambda k: rows[k].size):
        others = [own for j, own in rows.items() if j != k and j not in reasons]
        if not others:
            break
        if _sums_up(entries.values[rows[k]], [entries.values[own] for own in others]):
            reasons[k] = "It sums up other sheets."
        elif _is_copy(entries, rows[k], np.concatenate(others)):
            reasons[k] = "Other sheets hold all of its claims."
    return reasons


def _match(figures: Array | float, totals: Array, terms: int = 1) -> Array:
    return abs(figures - totals) <= np.minimum(SUMMARY_ROUNDING * terms, SUMMARY_RTOL * abs(totals))


def _sums_up(own: Array, others: list[Array]) -> bool:
    """Whether the amounts are the totals of other sheets, or split their total in another way."""
    for sheets in (others, [amounts[amounts > 0] for amounts in others]):  # net, and then gross
        totals = np.array([amounts.sum() for amounts in sheets])
        sizes = np.array([amounts.size for amounts in sheets])
        is_a_total = _match(own[:, None], totals[sizes > 1]).any(axis=1)
        wholes = np.append(totals, totals.sum())[np.append(sizes, sizes.sum()) >= 2 * own.size]
        if is_a_total.mean() >= 0.5 or _match(own.sum(), wholes, own.size).any():
            return True
    return False


def _is_copy(entries: Entries, own: Array, others: Array) -> bool:
    """Whether every amount is also in the other sheets, with the same date if it has one."""
    values, dates = entries.values, entries.dates
    if not np.isin(values[own], values[others]).all():
        return False
    if dates is None or np.isnat(dates[own]).all():
        varied = np.unique(values[own]).size >= LEAST_COPIED_AMOUNTS
        return varied and Counter(values[own].tolist()) <= Counter(values[others].tolist())
    own_claims, other_claims = (
        Counter(zip(values[rows].tolist(), dates[rows].tolist(), strict=True))
        for rows in (own, others)
    )
    return own_claims <= other_claims
