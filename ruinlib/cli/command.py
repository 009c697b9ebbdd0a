"""The command line: its options, its exit status, and a one-line message for each mistake."""

from __future__ import annotations

import argparse
import io
import itertools
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..fitting.families import SIZES, family_name
from ..numerics.limits import MOST_RESAMPLES
from ..numerics.progress import progress_bar
from ..numerics.threads import single_threaded
from .analysis import ANALYSIS_STAGES, analyse
from .listing import add_listing_options, keywords_as_flags
from .page import write_page
from .text import as_text, printable

# With fewer resamples, a 95% interval would have to reach beyond the most extreme of them.
LEAST_RESAMPLES = 40
# The status that shells give a command stopped by Ctrl-C.
INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one sentence, in place of the whole usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ruinlib: {printable(message)} (see {self.prog} --help).\n")

    def accept_underscores(self) -> None:
        """Let --date_order stand for --date-order, and likewise for every flag added so far."""
        # Only the table in which flags are looked up grows, so --help shows one spelling.
        flags = self._option_string_actions
        flags |= {flag[:2] + flag[2:].replace("-", "_"): action for flag, action in flags.items()}


def _number(low: float, high: float, expected: str) -> Callable[[str], float]:
    """A converter of an option's text, such as "0.2" or "20%", to a number in [low, high]."""

    def convert(text: str) -> float:
        try:
            value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")
        return value

    return convert


def _law(text: str) -> str:
    try:
        return "empirical" if text.lower() == "empirical" else family_name(text, SIZES)
    except ValueError:
        known = ", ".join(["empirical", *SIZES])
        raise argparse.ArgumentTypeError(f"expected one of {known}, not {text!r}") from None


def _parser() -> Parser:
    parser = Parser(prog="ruinlib", description="Ruin probabilities and capital.")
    parser.add_argument("--version", action="version", version=f"ruinlib {__version__}")
    about = "The capital that a file of claims calls for, with its uncertainty."
    commands = parser.add_subparsers(required=True, metavar="report")
    report = commands.add_parser("report", help=about, description=about, allow_abbrev=False)
    report.add_argument("file", type=Path, metavar="FILE", help="a text file or workbook of claims")

    # The extreme ends of the ranges only keep absurd values away from the solvers.
    add = report.add_argument_group("the model").add_argument
    years = _number(1e-9, 1e9, "a number of years above zero, up to 1e9")
    resamples = _number(
        LEAST_RESAMPLES,
        MOST_RESAMPLES,
        f"{LEAST_RESAMPLES} or more, up to the limit of {MOST_RESAMPLES:,}",
    )
    add(
        "--loading",
        required=True,
        type=_number(-1, 1e6, "a loading such as 0.2"),
        help="the premium's margin over expected claims, as in 0.2",
    )
    add(
        "--probability",
        default=0.005,
        type=_number(1e-12, 1 - 1e-12, "a probability between 1e-12 and 1, such as 0.005"),
        help="the accepted probability of ruin (default: 0.005)",
    )
    add(
        "--horizon",
        default=math.inf,
        metavar="T",
        type=lambda text: math.inf if text == "inf" else years(text),
        help="count ruin within T years (default: for ever)",
    )
    add(
        "--years",
        metavar="N",
        type=years,
        help="the years that the file covers (default: from its dates)",
    )
    add(
        "--limit",
        metavar="X",
        type=_number(1e-300, 1e300, "an amount above zero"),
        help="the most that is paid on one claim (default: no limit)",
    )
    add(
        "--law",
        default="empirical",
        metavar="NAME",
        type=_law,
        help=f"the single law to bootstrap: empirical (default), {', '.join(SIZES)}",
    )
    add(
        "--threshold",
        metavar="X",
        type=_number(0, 1e300, "an amount of zero or more"),
        help="fit the laws above X only, be it a reporting threshold or the start of the tail; "
        "smaller claims keep their empirical law",
    )
    add(
        "--resamples",
        metavar="N",
        type=lambda text: int(resamples(text)),
        help="the number of laws or resamples behind each interval (default: 80 to 300)",
    )

    add_listing_options(report)

    add = report.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="write one JSON object instead of the text")
    add("--html", type=Path, metavar="PATH", help="also write a self-contained page with plots")

    parser.accept_underscores()
    report.accept_underscores()
    return parser


def _as_flags(message: object) -> str:
    """The library's message, with its keywords as the command's options."""
    return printable(keywords_as_flags(str(message)))


def _check_page(page: Path, source: Path) -> None:
    """Refuse a bad --html path before any time is spent on the analysis."""
    if page.is_dir() or not page.parent.is_dir():
        raise ValueError(f"--html needs the name of a file in an existing folder, not '{page}'.")
    if page.exists() and page.samefile(source):
        raise ValueError("--html would overwrite the claims file: give another name.")


@contextmanager
def _stage_announcer(stages: int) -> Iterator[Callable[[str], None]]:
    """A function to call at the start of each stage. Only a terminal shows the bar."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    with progress_bar(total=stages, bar_format=layout, leave=False) as bar:
        finished = itertools.count()

        def announce(stage: str) -> None:
            bar.n = next(finished)
            bar.set_description_str(stage)

        yield announce


def _report(options: argparse.Namespace) -> None:
    """Analyse the file, and write the report. Each distinct warning becomes a notice."""
    if options.html:
        _check_page(options.html, options.file)
    with _stage_announcer(ANALYSIS_STAGES + bool(options.html)) as announce:
        with warnings.catch_warnings(record=True, action="always") as caught:
            warnings.simplefilter("ignore", DeprecationWarning)  # says nothing about the claims
            report = analyse(options, announce)
        notices = list(dict.fromkeys(_as_flags(warning.message) for warning in caught))
        if options.html:
            announce("Drawing the plots")
            write_page(options.html, report, notices)
    for notice in notices:
        print(f"Notice: {notice}", file=sys.stderr)
    if options.json:
        print(json.dumps(report.summary | {"notices": notices}, indent=2, allow_nan=False))
    else:
        print(as_text(report))
    sys.stdout.flush()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``ruinlib`` command from Python, and return its exit status.

    ``ruinlib report FILE --loading 0.2`` reads a file of claims, and prints the capital that keeps
    the probability of ruin at a target, with its interval and a comparison of claim laws.
    The report goes to standard output. Notices and mistakes go to standard error, one line each.
    The seed is fixed, so the same file gives the same report.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words that follow ``ruinlib`` on a command line, by default ``sys.argv[1:]``.
        ``["report", "--help"]`` lists the options. In the name of an option, an underscore may
        replace a hyphen between words.

    Returns
    -------
    int
        0 if the report was written, 1 if the file or the model has a problem or the output was
        closed, and 130 after Ctrl-C.

    Raises
    ------
    SystemExit
        With the status 2 if an option is wrong, and with 0 after ``--help`` or ``--version``.

    See Also
    --------
    read_claims : How the file is read.
    capital_from_claims : The capital and its interval.
    bootstrap_capital : The same under a single law.
    fit_claims : The fitted laws.

    Examples
    --------
    >>> from ruinlib.cli import main
    >>> status = main(["report", str(rl.SAMPLE_FILE), "--loading", "0.2", "--resamples", "40"])
    File    synthetic-claims.csv
    Claims  400 in 'Amount (EUR)'
    ...
    Capital for a 0.5% probability of ruin at any time, at a loading of 20%:
    ...
    >>> status
    0
    """
    # A heading may hold characters that the terminal's encoding lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with single_threaded():
            _report(options)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        # Python flushes the output again at exit, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        problem = (
            f"Cannot use '{error.filename or options.html or options.file}': {error.strerror}."
        )
    except MemoryError:
        problem = "There is not enough memory: keep only the columns of dates and amounts."
    except (ValueError, ArithmeticError) as error:
        problem = str(error)
    else:
        return 0
    print(f"ruinlib: {_as_flags(problem)}", file=sys.stderr)
    return 1
