"""Pieces of MyST."""

import re
from collections.abc import Iterable, Sequence


def plain(text: str) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"[\\`*_$<>\[\]{}&]", r"\\\g<0>", text)


def ref(label: str, text: str) -> str:
    return f"[{text}](#{label})"


def erratum_ref(key: str) -> str:
    """A link named by the last words of the anchor, which, unlike a number, never change."""
    return ref(key, key.split("-", 2)[2].replace("-", " "))


def pdf_widths(*shares: float) -> str:
    """The widths of the next table's columns. Without them, LaTeX does not wrap a long table."""
    return ":::{tabularcolumns} " + "".join(rf"\Y{{{share:.2f}}}" for share in shares) + "\n:::\n"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    """`align` has an "l" or an "r" for each column."""
    rule = [{"l": ":--", "r": "--:"}[side] for side in align]
    lines = ([str(cell).replace("|", r"\|") for cell in row] for row in (heading, rule, *rows))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
