"""The rows of a text file, whose cells are cut by a separator."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from .amounts import is_number
from .code_pages import find_encoding
from .dates import is_value
from .sheets import NumberedRows, Sheet

# A line that starts so is a comment, or the fence of a pasted block of code.
COMMENT_MARKS = ("# ", "```")
# In order of preference, where two fit equally well.
SEPARATORS = "\t;|,"
# A comma is often only a decimal mark or part of a text, so its evidence counts for less.
COMMA_WEIGHT = 0.6
# To bound the time, the separator is chosen from the first characters of the first lines.
SAMPLE_LINES = 300
SAMPLE_LINE_LENGTH = 10_000


def text_sheet(content: bytes, decimal: str | None) -> Sheet:
    """The one table of a text file."""
    encoding = find_encoding(content)

    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(content), encoding, "replace"):
            # Drop padding, the byte order marks of joined files, and the end-of-file mark of DOS.
            yield line.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")

    head = [line[:SAMPLE_LINE_LENGTH] for line in islice(filter(str.strip, lines()), SAMPLE_LINES)]
    # A binary file has many control characters. PDF, XML and JSON are known by how they begin.
    start = "".join(head[:20])
    is_binary = len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50
    if is_binary or re.match(r"\s*(%PDF|<[?!a-zA-Z]|\{|\[\s*[\[{\d])", start):
        raise ValueError("The file is neither a text table nor a workbook: save it as CSV or XLSX.")
    separator = _separator(head, decimal)
    return Sheet(lambda: _records(lines(), separator), separator=separator)


def _separator(head: list[str], decimal: str | None) -> str:
    """The separator that cuts most lines into the same number of cells, with a number in one."""
    # Excel's convention lets the first line declare it, as in sep=;
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    if declared:
        return declared[1]
    lines = [line for line in head if not line.startswith(COMMENT_MARKS)]
    scores = {separator: _score(lines, separator) for separator in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    best_score, _ = scores[best]
    numbers = [line for line in lines if is_number(line, decimal)]
    # Spaces also stand inside cells, so they need far more evidence: lines that end in two values.
    spaced = [line for line in lines if re.match(r"([^;,|\t]* )?[\d./-]+ +[\d.,]+\s*$", line[:200])]
    if len(spaced) > max(len(lines) / 2, len(numbers), 2 * best_score):
        return " "
    if best == "," and len(numbers) > len(lines) / 2:
        # Most lines also read as one number. If that is what they are, a tab leaves them whole.
        above = head[: head.index(numbers[0])]
        title = above[-1] if above else ""
        return "," if _two_columns(title, numbers, decimal) else "\t"
    return best


def _score(lines: list[str], separator: str) -> tuple[float, int]:
    """How many lines with a number the separator cuts alike and, for ties, how many it cuts."""
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:  # A stray quotation mark made a huge cell. `_records` will name its row.
        rows = [line.split(separator) for line in lines]
    cut = [row for row in rows if len(row) > 1]
    widths = Counter(len(row) for row in cut if any(map(is_number, row)))
    weight = COMMA_WEIGHT if separator == "," else 1
    return max(widths.values(), default=0) * weight, len(cut)


def _two_columns(title: str, numbers: list[str], decimal: str | None) -> bool:
    """Whether lines such as 1980,250 are two cells, rather than one number with a comma."""
    if any("," not in line for line in numbers):
        return False
    # "year,loss" names two columns, and "Loss, in euros" one. "year, loss" could be either.
    if re.search(r",(?! )", title):
        return True
    prose_or_header = re.search(r", (?!(?:in|en) )", title)
    if title and not prose_or_header:
        return False
    left, right = zip(*(line.strip().split(",", 1) for line in numbers), strict=True)
    if not all(map(str.isdecimal, left)):
        return False
    # The left parts are a column of their own if they are dates, or if they number the rows.
    counts_up = len(left) > 2 and all(int(n) == int(left[0]) + k for k, n in enumerate(left))
    dates = all(re.fullmatch(r"(19|20)\d\d([01]\d[0-3]\d)?", cell) for cell in left)
    if dates or (counts_up and len(set(map(len, right))) > 1):
        return True
    if prose_or_header and decimal is None:
        raise ValueError(
            f"Below {title.strip()[:60]!r}, the line {numbers[0].strip()!r} could be one number or "
            "two cells: give decimal=',' for one number, or decimal='.' for two cells."
        )
    return bool(prose_or_header) and decimal == "."


def _records(lines: Iterator[str], separator: str) -> NumberedRows:
    """Each row with the number of its first line. A quoted cell may span several lines."""
    row_lines: list[str] = []

    def recorded_lines() -> Iterator[str]:
        for line in lines:
            row_lines.append(line)
            yield line

    number = 1
    try:
        for row in csv.reader(recorded_lines(), delimiter=separator, skipinitialspace=True):
            if len(row_lines) > 1:
                _check_quotes(row_lines, separator, len(row))
            yield number, row
            number += len(row_lines)
            row_lines.clear()
    except csv.Error:
        raise ValueError(
            f"Row {number} opens a quotation mark that is not closed, or has a huge cell: mend it."
        ) from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """Tell a cell with line breaks from a stray quotation mark, which swallows whole rows."""
    # The strict reader refuses a misplaced quotation mark. Spaces after a closing one are harmless.
    padded_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')
    trimmed = [padded_quote.sub('"', line) for line in lines]
    list(csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True))
    # Lines that all start alike, and all have the cells of a full row, are rows.
    starts = {re.sub(r"\d+", "9", line.partition(separator)[0]) for line in lines}
    if len(starts) == 1 and all(line.count(separator) >= width - 1 for line in lines):
        raise csv.Error
    # So are most lines, if they have those cells and a number or a date where the first has one.
    first, *others = (line.replace('"', "").split(separator) for line in lines if line.strip())
    places = [k for k, cell in enumerate(first[:width]) if is_value(cell)]
    alike = [len(row) >= width and any(is_value(row[k]) for k in places) for row in others]
    if len(first) >= width and 2 * sum(alike) > len(alike):
        raise csv.Error
