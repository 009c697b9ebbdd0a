"""The reproduction report, the errata and the counts, all made from the ledger."""

from collections import Counter
from typing import Any

from ..ledger import beside_printed
from .markup import erratum_ref, pdf_widths, plain, ref, table
from .notebooks import prose, quoted, title
from .results import SOURCES, VERDICTS, Ledger, Result, Row, inventory, item, numbers, reading_order

ROWS_SHOWN = 8  # a longer table of an erratum is folded


def substitutions(ledger: Ledger) -> dict[str, Any]:
    by_source = {source: counts(ledger, [source]) for source in SOURCES}
    total = counts(ledger, list(SOURCES))
    columns = ("printed", *VERDICTS, "errata")
    lines = {f"{{cite:t}}`{SOURCES[source]}`": count for source, count in by_source.items()}
    summary = table(
        ["Source", "Printed values", *map(str.capitalize, columns[1:])],
        ([name, *map(count.get, columns)] for name, count in (lines | {"All": total}).items()),
        "lrrrrr",
    )
    return {
        "count": {**total, **by_source, "chapters": len(ledger.chapters)},
        "summary": summary,
        "quoted": {name: quoted(notebook) for name, notebook in ledger.chapters.items()},
        "report": {source: report(ledger, source) for source in SOURCES},
        "errata": {source: errata(ledger, source) for source in SOURCES},
    }


def counts(ledger: Ledger, sources: list[str]) -> dict[str, str]:
    results = [result for result in ledger.results.values() if result.source in sources]
    verdicts = Counter(row["verdict"] for result in results for row in result.rows)
    found = {word: verdicts[word] for word in VERDICTS} | {
        "printed": verdicts.total(),
        "redrawn": sum(result.redrawn for result in results),
        "errata": sum(len(_errata_in(ledger, source)) for source in sources),
    }
    return {name: f"{number:,}" for name, number in found.items()}


def status(result: Result) -> str:
    """The verdicts on a result's values. A figure that has none is only redrawn."""
    verdicts = Counter(row["verdict"] for row in result.rows)
    parts = ["redrawn"] if result.redrawn else []
    for word in filter(verdicts.get, VERDICTS):
        parts.append(f"{verdicts[word]}&nbsp;{word.rstrip('s') if verdicts[word] > 1 else word}")
    return ", ".join(parts)


def report(ledger: Ledger, source: str) -> str:
    """A line for each result of a source, or, if it prints none, the chapters that cite it."""
    shows, lines = inventory(), []
    for name in sorted({*shows, *ledger.results}, key=reading_order):
        if not name.startswith(source):
            continue
        if result := ledger.results.get(name):
            subject = shows.get(name) or title(ledger.chapters[result.chapter])
            links = ", ".join(map(erratum_ref, ledger.errata_of(name)))
            lines.append([ref(name, plain(result.item)), subject, status(result), links])
        else:
            lines.append([item(name), shows[name], "**not attempted**", ""])
    if lines:
        heading = table(["Result", "Subject", "Verdict", "Errata"], lines, "llll")
        return f"::::{{div}} report\n{pdf_widths(0.18, 0.34, 0.22, 0.26)}{heading}\n::::"
    citing = (n for n, book in ledger.chapters.items() if f"`{SOURCES[source]}`" in prose(book))
    return "\n".join(f"- {{doc}}`{name}`" for name in citing)


def errata(ledger: Ledger, source: str) -> str:
    return "\n\n".join(_erratum(ledger, key) for key in _errata_in(ledger, source))


def _errata_in(ledger: Ledger, source: str) -> list[str]:
    """The errata of a source, in the order of the numbers that locate them."""
    keys = (key for key in ledger.errata if key.split("-")[1] == source)
    return sorted(keys, key=lambda key: numbers(ledger.errata[key]["where"]))


def _erratum(ledger: Ledger, key: str) -> str:
    entry = ledger.errata[key]
    results = [result for name, result in ledger.results.items() if key in ledger.errata_of(name)]
    shown = [f"{{doc}}`{entry['chapter']}`", *(ref(r.name, plain(r.item)) for r in results)]
    fields = {
        "Where": entry["where"],
        "Printed": entry["printed"],
        "True": entry["true"],
        "Cause": entry["cause"],
        "How sure": entry["confidence"],
        "Shown in": "; ".join(shown),
    }
    parts = [f"({key})=\n### {entry['title']}"]
    parts += [f"**{name}.** {text.strip()}" for name, text in fields.items()]
    if rows := [row for row in ledger.rows if row["erratum"] == key]:
        values = _values(rows)
        folded = f"::::{{dropdown}} The {len(rows)} values\n{values}\n::::"
        parts.append(values if len(rows) <= ROWS_SHOWN else folded)
    return "\n\n".join([*parts, f":::{{div}} result\nPermalink: {ref(key, key)}\n:::"])


def _values(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        quantity = plain(f"{row['item']}: {row['quantity']}")
        computed = (
            beside_printed(row["printed"], float(row[name] or "nan")) for name in columns.values()
        )
        printed = row["printed"].replace("-", "−")
        return [f'<a href="../{row["link"]}">{quantity}</a>', printed, *computed, row["verdict"]]

    columns = {"Replay": "replay"} if any(row["replay"] for row in rows) else {}
    columns["True"] = "computed"
    heading = ["Quantity", "Printed", *columns, "Verdict"]
    widths = pdf_widths(0.72 - 0.16 * len(columns), *[0.16] * (1 + len(columns)), 0.12)
    return widths + table(heading, map(line, rows), f"lr{'r' * len(columns)}l")
