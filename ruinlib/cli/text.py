"""The report in words and tables, which the terminal and the page share."""

from __future__ import annotations

import math
import textwrap

from .analysis import CONFIDENCE, Answer, Candidate, Report

# The families whose names are written differently in prose.
NAMES = {
    "weibull": "Weibull",
    "lomax": "Lomax",
    "burr": "Burr",
    "inverse-gaussian": "inverse Gaussian",
    "gpd": "generalised Pareto",
}
# Outside this range of sizes, a number is written with an exponent.
SMALLEST_PLAIN = 1e-4
LARGEST_PLAIN = 1e15
# The width to which prose is wrapped in a terminal.
LINE_WIDTH = 88
CAVEAT = (
    "The leading capital is the median over many claim laws that fit the data. Under a heavy tail "
    "the truth may be far from it, so read the interval. The table gives the capital under single "
    "laws. A lower AIC and a smaller Kolmogorov-Smirnov distance (KS) mean a closer fit to the "
    "claims fitted. Each law is priced on its own mean, with Poisson arrivals and no inflation."
)
# An interval narrower than this ratio is shown to three digits, and a wider one to two.
NARROW_INTERVAL = 1.5


def printable(text: str) -> str:
    """Text from a file, with nothing that a terminal would obey."""
    spaced = (" " if c.isspace() else c for c in text)
    return "".join(c if c.isprintable() else "?" for c in spaced)


def figure(value: float | None, digits: int = 6) -> str:
    """A number with at least so many significant digits, and all of its whole part."""
    if value is None or value == math.inf:
        return "infinite"
    if not SMALLEST_PLAIN <= abs(value) < LARGEST_PLAIN:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{0 if value % 1 == 0 else decimals}f}"


def rounded(value: float | None, digits: int) -> str:
    """A computed amount, with zeros in place of the whole digits that mean nothing."""
    return _trimmed(figure(None if value is None else float(f"{value:.{digits}g}"), digits))


def money(value: float) -> str:
    """An amount from the file, as a person would write it: 9.96, 12.50, 1,200 or 263.25."""
    if 1000 <= value < LARGEST_PLAIN:
        return f"{value:,.2f}".removesuffix(".00")
    text = _trimmed(figure(value))
    return text + "0" if text[-2:-1] == "." else text


def _short(value: float | None) -> str:
    """A number to at least four digits, with no trailing zeros after its point."""
    return _trimmed(figure(value, 4))


def _trimmed(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number and "e" not in number else number


def _capital(report: Report, value: float, digits: int) -> str:
    if report.enormous < value < math.inf:
        return f"over {figure(report.enormous)}"
    return rounded(value, digits)


def label(candidate: Candidate) -> str:
    """The name of a law in the table and the legends, such as "Weibull above 10"."""
    above = "" if candidate.threshold is None else f" above {_short(candidate.threshold)}"
    return NAMES.get(candidate.name, candidate.name) + above


def what_was_read(report: Report) -> dict[str, str]:
    """The facts that let a user check the reading at a glance."""
    facts = report.summary
    path = report.options.file
    mean, smallest, largest = (money(facts[key]) for key in ("mean", "smallest", "largest"))
    sheets = ", ".join(f"'{name}'" for name in facts["sheets"])
    netted = f", netted by '{facts['claim_id_column']}'" if facts["claim_id_column"] else ""
    lines = {
        "File": path.name
        + (f", {'sheet' if facts['sheet'] else 'sheets'} {sheets}" if sheets else ""),
        "Claims": f"{facts['claims']:,} in '{facts['amount_column']}'{netted}",
        "Total": money(facts["total"]),
        "Sizes": f"mean {mean}, from {smallest} to {largest}",
    }
    if limit := facts["limit"]:
        lines["Limit"] = f"{money(limit)} a claim, which {facts['claims_at_limit']:,} of them reach"
    if facts["first_date"]:
        lines["Dates"] = "{first_date} to {last_date} in '{date_column}'".format(**facts)
    if report.rate:
        lines["Rate"] = f"{_short(report.rate)} claims a year over {report.years:.4g} years"
    return {key: printable(text) for key, text in lines.items()}


def _when(report: Report) -> str:
    horizon = report.options.horizon
    unit = "year" if horizon == 1 else "years"
    return "at any time" if horizon == math.inf else f"within {horizon:g} {unit}"


def question(report: Report) -> str:
    """What the capital is for."""
    options = report.options
    return (
        f"Capital for a {100 * options.probability:g}% probability of ruin {_when(report)}, at a "
        f"loading of {100 * options.loading:g}%"
    )


def _with_interval(report: Report, answer: Answer) -> tuple[str, str]:
    """A capital that allows for larger claims, and its interval."""
    digits = 3 if answer.high < NARROW_INTERVAL * answer.low else 2
    capital, low, high = (_capital(report, value, digits) for value in answer)
    if answer.low > report.enormous:
        return capital, f"the whole {CONFIDENCE:.0%} interval is {low}"
    if answer.high == math.inf:
        return capital, f"{CONFIDENCE:.0%} interval from {low}, with no upper end"
    return capital, f"{CONFIDENCE:.0%} interval {low} to {high}"


def answer(report: Report) -> tuple[str, str, str]:
    """The leading capital, its interval, and what they mean."""
    meaning = "This allows for claims larger than any seen so far"
    meaning += "." if report.options.limit is None else ", up to the limit."
    if report.from_claims.high > report.enormous:
        extent = "cannot bound" if report.from_claims.high == math.inf else "barely bound"
        meaning += f" These claims {extent} the capital: they leave open a very heavy tail."
        if report.options.limit is None:
            meaning += " If no claim can cost more than X, give --limit X."
    return *_with_interval(report, report.from_claims), meaning


def other_answers(report: Report) -> dict[str, str]:
    """The one-year capital, and the capital under the chosen law, by their headings."""
    answers = {}
    if report.one_year and report.options.horizon != 1:
        answers["The same, for ruin within one year"] = "{} ({})".format(
            *_with_interval(report, report.one_year)
        )
    chosen, (capital, low, high) = report.candidates[0], report.under_law
    assumption = "future claims only repeated those seen (the empirical law)"
    if chosen.fit:
        assumption = f"the family of the claim law were known ({label(chosen)})"
    answers[f"For ruin {_when(report)}, if {assumption}"] = (
        f"{_capital(report, capital, 6)} ({CONFIDENCE:.0%} bootstrap interval "
        f"{_capital(report, low, 2)} to {_capital(report, high, 2)}, for sampling error alone)"
    )
    return answers


def comparison(report: Report) -> list[list[str]]:
    """The table of laws, with its heading."""
    rows = [["Claim law", "Capital", "Mean claim", "AIC", "KS", "Parameters"]]
    laws = report.summary["laws"]
    for candidate, facts in zip(report.candidates, laws, strict=True):
        aic = distance = parameters = ""
        if fit := candidate.fit:
            # The AIC of a tail alone cannot be set beside that of a law for all claims.
            if fit.family != "gpd" or report.options.threshold is not None:
                aic = f"{fit.aic:,.1f}"
            distance = f"{facts['ks_distance']:.3f}"
            parameters = ", ".join(f"{name} {figure(x, 3)}" for name, x in fit.parameters.items())
        capital = _capital(report, candidate.capital, 3)
        mean = _short(facts["mean"])
        rows.append([label(candidate), capital, mean, aic, distance, parameters])
    return rows


def as_text(report: Report) -> str:
    """The report for a terminal."""
    rows = comparison(report)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<>>>><"  # Words are aligned to the left, and numbers to the right.
    table = [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    capital, interval, meaning = answer(report)
    explained = textwrap.wrap(
        meaning, LINE_WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )
    blocks = [
        [f"{key:8}{text}" for key, text in what_was_read(report).items()],
        [f"{question(report)}:", f"  {capital} ({interval})", *explained],
        *([f"{heading}:", f"  {text}"] for heading, text in other_answers(report).items()),
        table,
        textwrap.wrap(CAVEAT, LINE_WIDTH),
    ]
    return "\n\n".join("\n".join(block) for block in blocks)
