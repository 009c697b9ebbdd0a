"""Which rows are totals or other statistics of the claims around them."""

from __future__ import annotations

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from ..numerics.arrays import Array
from .dates import is_value
from .headings import words
from .layout import Table, mostly
from .sheets import Row

# By the index of a row, a label such as "total" and the column in which it stands.
Labels = dict[int, tuple[str, int]]

TOTALS = (
    "totals?|totaux|totales?|totais|sum|somme|cumul|suma|soma"
    "|(?:gesamt|zwischen|end|jahres)?summe|(?:ins)?gesamt|gesamt(?:ergebnis|betrag)"
)
STATISTICS = (
    "average|mean|moyenne|median|count|nombre|minimum|maximum|min|max"
    "|promedio|media|mittelwert|durchschnitt|anzahl"
)
# Every row is searched for a part of these words, which is quick. Only a match is examined.
HINT = re.compile(
    "tota|sum|som[ma]|cumul|gesamt|average|m(?:ean|oyenne|[eé]di[ao]|in|ax|ittelw)|count|nombre"
    "|durchschnitt|anzahl"
)
# A cell that may mark a total, though it could also describe a claim, as "total loss" does.
LABEL = re.compile(rf"(?:sub|sous|grand)?(?:{TOTALS})\b.*|.* (?:sub)?total|(?:{STATISTICS})\b.*")
# A label that says nothing else, such as "grand total" or "total of claims 2020".
PLAIN_LABEL = re.compile(
    rf"(?:(?:grand|sub|sous|overall|\d+) ?)?(?:{TOTALS}|{STATISTICS})"
    r"(?: (?:general|global|of|des|for|all|claims|sinistres|amount|paid"
    r"|geral|de|dos|siniestros|sinistros|schaden|\d+))*"
)
# How closely a total must match the sum. A labelled one may have been rounded, whereas one with
# no label must match too well for chance.
LABELLED_SUM_RTOL = 1e-3
UNLABELLED_SUM_RTOL = 1e-6
# A claim may equal the sum of a few others by chance, but hardly of this many.
LABELLED_SUM_TERMS = 4
UNLABELLED_SUM_TERMS = 6


def find_label(row: Row) -> tuple[str, int] | None:
    """The first cell that may mark a total, as plain words, and its column."""
    for column, cell in enumerate(row):
        if type(cell) is str and HINT.search(cell.lower()) and (label := _label(cell)):
            return label, column
    return None


@lru_cache(maxsize=4096)
def _label(cell: str) -> str:
    """The cell as plain words if it may mark a total, and otherwise nothing."""
    text = words(cell)
    return text if LABEL.fullmatch(text) else ""


def find_totals(
    values: Array, dates: Array | None, filled: Array, labels: Labels, table: Table, amount: int
) -> Array:
    """Which rows are totals. Not every label makes one: "Total loss" may describe a claim.

    As a rule it takes two signs out of three: a label, gaps where claims have cells, and an
    amount that is the sum of others. `filled` counts the filled cells of each row.
    """
    totals = np.zeros(values.size, dtype=bool)
    if values.size < 2:
        return totals
    # With no column of dates, a row is neither dated nor undated.
    undated = np.zeros(values.size, dtype=bool) if dates is None else np.isnat(dates)
    dated = np.zeros(values.size, dtype=bool) if dates is None else ~undated
    lacks_usual_date = undated & (undated.mean() <= 0.5)
    gaps = lacks_usual_date | ((filled < np.median(filled)) & ~dated)
    last_amount = int(np.flatnonzero(values).max(initial=0))
    label_uses = Counter(labels.values())
    value_columns = {k for k, cells in enumerate(table.columns) if mostly(cells, is_value)}
    first_column = min(table.used, default=0)
    # Entry i of these covers the rows before row i.
    sums = np.append(0, np.cumsum(values))
    positive_sums = np.append(0, np.cumsum(np.maximum(values, 0)))
    counts = np.append(0, np.cumsum(values != 0))
    block_start = 0  # the row after the latest total
    earlier_totals = 0.0
    for index in sorted({*labels, *np.flatnonzero(gaps).tolist(), last_amount}):
        label, column = labels.get(index, ("", 0))
        value = values[index]
        terms = counts[index] - counts[block_start]
        if index == 0:  # A total at the top is half of the sum of all rows.
            mismatch = abs(sums[-1] - 2 * value)
        else:  # It may add up its block, all the claims above, or the positive ones alone.
            mismatch = min(
                abs(value - (sums[index] - sums[block_start])),
                abs(value - (sums[index] - earlier_totals)),
                abs(value - (positive_sums[index] - earlier_totals)),
            )
        rtol = LABELLED_SUM_RTOL if label else UNLABELLED_SUM_RTOL
        adds_up = value != 0 and mismatch <= rtol * abs(value)
        if label:
            plain = bool(PLAIN_LABEL.fullmatch(label))
            unique = label_uses[label, column] == 1
            stands_out = plain and unique and not dated[index]
            # The label stands where a claim would have a number or a date.
            misplaced = plain if column == amount else column in value_columns
            sparse = gaps[index] and (filled[index] <= 2 or (plain and (undated[index] or unique)))
            unlike_a_claim = not dated[index] and (
                column <= first_column or gaps[index] or stands_out
            )
            summed = adds_up and (terms >= LABELLED_SUM_TERMS or index == 0 or unlike_a_claim)
            in_usual_place = stands_out and (column <= first_column or index >= last_amount)
            totals[index] = misplaced or sparse or summed or in_usual_place
        elif adds_up and not dated[index]:
            if gaps[index]:
                totals[index] = terms > 1 or block_start > 0
            else:  # The last amount has only its sum to show, or a subtotal just above it.
                totals[index] = terms >= UNLABELLED_SUM_TERMS or totals[index - 1]
        if totals[index]:
            block_start = index + 1
            earlier_totals += value
    return totals
