"""The report as one HTML page that needs no other file."""

from __future__ import annotations

import base64
import io
import os
import shutil
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import __version__
from ..exact.ruin import coarse_probability
from ..numerics.days import day_after
from ..numerics.float_limits import NEAR_UNDERFLOW
from ..plots import mean_excess_plot, qq_plot
from . import text
from .analysis import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]
# With more ticks on an axis, amounts of six digits would run into one another.
MOST_AMOUNT_TICKS = 5


def _ruin_curves(report: Report, ax: Axes) -> None:
    options = report.options
    capital = report.under_law.capital
    # The chosen law's capital is in the middle of the axis. If it is zero, the largest claim is.
    u = np.linspace(0, 2 * (capital or report.claims.amounts.max()), 41)
    for candidate in report.candidates:
        if candidate.law.mean() < np.inf:
            psi = coarse_probability(report.model(candidate), u, options.horizon, rough=True)
            style = {"color": "0.2"} if candidate.fit is None else {}
            ax.semilogy(u, np.maximum(psi, NEAR_UNDERFLOW), label=text.label(candidate), **style)
        else:
            ax.plot([], [])  # so that each law keeps its colour
    ax.locator_params(axis="x", nbins=MOST_AMOUNT_TICKS)
    ax.axhline(options.probability, color="0.6", linewidth=0.8, linestyle="--")
    ax.set(xlabel="Capital", ylabel="Probability of ruin", ylim=(options.probability / 30, 1.2))


def _quantiles(report: Report, ax: Axes) -> None:
    for candidate in report.candidates:
        if candidate.fit:
            qq_plot(report.claims.amounts, candidate.fit, label=text.label(candidate), ax=ax)


def _mean_excesses(report: Report, ax: Axes) -> None:
    mean_excess_plot(report.claims.amounts, ax=ax)
    ax.locator_params(axis="x", nbins=MOST_AMOUNT_TICKS)
    for candidate in report.candidates:
        if candidate.fit:
            mean_excess_plot(
                report.claims.amounts, candidate.fit, label=text.label(candidate), ax=ax
            )


def _arrivals(report: Report, ax: Axes) -> None:
    dates = report.claims.dates
    if dates is None:
        return
    when, counts = np.unique(dates[~np.isnat(dates)], return_counts=True)
    if when.size > 1:
        edges = np.append(when[0], day_after(when))
        ax.plot(edges, np.append(0, np.cumsum(counts)), color="0.2", label="Claims")
        ax.plot(edges[[0, -1]], [0, int(counts.sum())], "--", color="0.6", label="Constant rate")
        ax.set(xlabel="Date", ylabel="Claims so far")


# By title, the function that draws each plot, and its caption.
PLOTS = {
    "Probability of ruin": (
        _ruin_curves,
        "Each law needs the capital at which its curve meets the dashed line.",
    ),
    "Quantiles": (
        _quantiles,
        "Points above the diagonal on the right mean that the law's tail is too light.",
    ),
    "Mean excess": (
        _mean_excesses,
        "The mean of what claims exceed a threshold by. A rising line is a heavy tail.",
    ),
    "Arrivals": (
        _arrivals,
        "Poisson arrivals at a constant rate would stay close to the dashed line.",
    ),
}


def _figures(report: Report) -> list[tuple[str, str, str]]:
    """The title, the caption and the PNG image in base 64 of each plot that is not empty."""
    from matplotlib.figure import Figure

    figures = []
    for title, (draw, caption) in PLOTS.items():
        figure = Figure(figsize=(5.4, 3.7), layout="constrained")
        ax = figure.subplots()
        ax.set_prop_cycle(color=COLOURS)
        draw(report, ax)
        if ax.lines:
            ax.spines[["top", "right"]].set_visible(False)
            ax.legend(frameon=False, fontsize="small")
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=160)
            figures.append((title, caption, base64.b64encode(image.getvalue()).decode()))
    return figures


def write_page(path: Path, report: Report, notices: list[str]) -> None:
    """Write beside the target and then rename, so that a failure leaves an older page whole."""
    from jinja2 import Template

    template = Template(
        files(__package__).joinpath("report.html").read_text("utf-8"), autoescape=True
    )
    page = template.render(
        read=text.what_was_read(report),
        question=text.question(report),
        answer=text.answer(report),
        other_answers=text.other_answers(report),
        rows=text.comparison(report),
        caveat=text.CAVEAT,
        notices=notices,
        figures=_figures(report),
        version=__version__,
    )
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_text(page, "utf-8")
        return
    target = path.resolve()
    draft = target.with_name(f".ruinlib-{os.urandom(6).hex()}.html")
    try:
        draft.write_text(page, "utf-8")
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
