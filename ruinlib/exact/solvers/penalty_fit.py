"""The rate ω of penalty.py as polynomial pieces, from which the renewal equation gets its forcing

    h(u) = ∫ exp(−ρ(x − u))·ω(x) dx   over x > u.

Each value of ω costs an integral. So a first look at a few points of each panel estimates h, and
that decides which panels matter, and how large an error each may have.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.arrays import Array
from ...numerics.float_limits import LARGEST_EXPONENT
from ...numerics.notices import warn
from ...numerics.piecewise import POWER_ATOL, Piecewise, doublings
from ...numerics.quadrature import DEGREE, TINY, panel_integrals, refine
from .. import accuracy
from .claim_cells import UNDERFLOWING
from .penalty import (
    BREAK_WIDTH,
    NEGLIGIBLE_SHARE,
    PENALTY_RATE_RTOL,
    POWER_SURPLUS_SHARE,
    PenaltyRate,
    steady_power,
)
from .penalty_breaks import is_near

# The renewal equation reads its forcing up to this multiple of the capital.
CAPITAL_MARGIN = 3
# Beyond that, the last panels are left out if each adds less than this share to h.
DROPPED_SHARE = 1e-13
# The first look is at these Chebyshev points of [−1, 1]. It may be all that a panel needs, if its
# relative width is below NARROW_PANEL, as between the values of a sample.
PROBES = chebyshev.chebpts2(5)
NARROW_PANEL = 1 / 32
# Each atom of the claims puts a break in ω. With many, a looser aim keeps the fit quick.
MANY_ATOMS = 100
MANY_ATOMS_RTOL = 1e-8
# The fit gives up after about this many halvings, besides a few for each panel.
MOST_RATE_HALVINGS = 1000

NARROW_WINDOW = (
    "The penalty has a narrow window along a curve, and part of it may be missed. Check the value "
    "with estimate_gerber_shiu."
)


def fit_rate(rate: PenaltyRate, rho: float, largest_capital: float) -> Piecewise | float:
    """ω as pieces that give h up to `largest_capital`, or ±∞ if h is infinite."""
    if rate.infinity:
        return rate.infinity
    scale, tail = rate.losses.scale, rate.cells.tail
    reach = CAPITAL_MARGIN * max(largest_capital, scale)
    end = rate.cells.end * (POWER_SURPLUS_SHARE if rate.tail_power else 1)
    edges, margins = _edges(rate, min(end, reach + LARGEST_EXPONENT / rho) if rho else end)
    left, right, widths = edges[:-1], edges[1:], np.diff(edges)
    least = left + np.minimum(margins[:-1], widths / 2)
    most = right - np.minimum(margins[1:], widths / 2)

    def sample(x: Array, panel: Array) -> tuple[Array, Array]:
        """ω at a row of points on each panel, and the error that its quadratures give the panel."""
        values, errors = rate(np.clip(x, least[panel], most[panel]))
        return values, np.median(errors, axis=1) * (x[:, -1] - x[:, 0])

    x = left[:, None] + np.outer(widths, (PROBES + 1) / 2)
    probes, doubts = sample(x, np.arange(left.size)[:, None])
    if not np.isfinite(probes).all():
        return _infinity(probes)
    sizes, count = _sizes_and_count(edges, probes, rho, reach)
    # Under unbounded variation h(0) is infinite, so h at a small capital sets the standard.
    small_capital = scale / 16 if rate.losses._unbounded_variation else 0.0
    size = sizes[np.searchsorted(right[:-1], small_capital)]

    rtol = MANY_ATOMS_RTOL if np.count_nonzero(rate.cells.atoms) > MANY_ATOMS else PENALTY_RATE_RTOL
    if has_narrow_band := tail(rate.breaks.narrow_band) > NEGLIGIBLE_SHARE * tail(scale / 2):
        warn(NARROW_WINDOW)
    series = np.zeros((left.size, DEGREE + 1))
    series[:, : PROBES.size] = chebyshev.chebfit(PROBES, probes.T, PROBES.size - 1).T
    # The last of so few terms overstates the error many times.
    is_done = (widths < NARROW_PANEL * left) & (abs(series[:, 4]) * widths <= rtol / 100 * sizes)
    is_done &= abs(series[:, 3]) * widths <= rtol * sizes
    done, rest = np.flatnonzero(is_done[:count]), np.flatnonzero(~is_done[:count])

    def values_on(x: Array, panel: Array) -> Array:
        values, errors = sample(x, panel)
        np.maximum.at(doubts, panel[:, 0], errors)
        return values

    # The fit cannot be better than the quadratures that give its values.
    atol = np.maximum(rtol / 100 * sizes, doubts)[rest]
    # Halving would only chase the gaps that a missed band leaves in ω.
    budget = 0 if has_narrow_band else 8 * rest.size + MOST_RATE_HALVINGS
    panels = refine(
        values_on, left[rest], right[rest], rest, rtol, pointwise=True, atol=atol, budget=budget
    )
    starts = np.append(left[done], panels.left)
    order = np.argsort(starts)
    coefficients = np.vstack([series[done], panels.coefficients])[order]
    if not np.isfinite(coefficients).all():
        return _infinity(probes)
    fitted = Piecewise(np.append(starts[order], edges[count]), coefficients)
    fitted = _with_pole(rate, fitted, size)
    if count == left.size:
        fitted = _with_far_end(rate, fitted, rho, end, size)
    if not rho and np.isinf(fitted.integral()):
        return fitted.integral()

    if not has_narrow_band:
        doubts += np.bincount(panels.row, panels.errors, left.size)
        parts = abs(panel_integrals(panels.coefficients, panels.right - panels.left))
        sizes = np.maximum(sizes, np.bincount(panels.row, parts, left.size))
        # h falls to zero at the largest claim, and φ does not. So h a little way back counts too.
        sizes = np.maximum(sizes, sizes[np.searchsorted(right, 0.9 * left)])
        shares = doubts / (sizes + UNDERFLOWING * size + TINY)
        _check_resolved(rate, fitted, shares[:count].sum(), size)
    return fitted


def _infinity(values: Array) -> float:
    """±∞, with the sign that values of ω had before they overflowed."""
    values = np.nan_to_num(values).ravel()
    return float(np.copysign(np.inf, values[abs(values).argmax()]))


def _edges(rate: PenaltyRate, end: float) -> tuple[Array, Array]:
    """The first edges of the fit, and the distance within which each one is known."""
    breaks, losses = rate.breaks, rate.losses
    # With infinitely many small claims, ω may have a pole at zero.
    first = losses.scale / 16 if np.isfinite(losses.levy_tail(0)) else rate.cells.lowest
    plain = np.concatenate([[0, end], doublings(first, end), rate.grid if breaks.curved else []])
    # A break at the claim z and one at the deficit y meet at the surplus z − y. The commonest
    # curve is the diagonal, which meets it at z/2.
    claims = np.union1d(rate.landmarks, breaks.claim)[:, None]
    meetings = claims - np.append(0, breaks.deficit)
    if breaks.curved:
        meetings = np.hstack([meetings, claims / 2])
    edges = np.concatenate([plain, breaks.surplus, meetings.ravel()])
    sources = np.concatenate([0 * plain, breaks.surplus, np.repeat(claims, meetings.shape[1])])
    inside = (edges >= 0) & (edges <= end)
    edges, index = np.unique(edges[inside], return_inverse=True)
    margins = np.zeros(edges.size)
    np.maximum.at(margins, index, BREAK_WIDTH * sources[inside])
    return edges, margins


def _sizes_and_count(edges: Array, probes: Array, rho: float, reach: float) -> tuple[Array, int]:
    """The size of h against which each panel is judged, and the number of panels that matter.

    A panel beyond `reach` matters only through h(reach), to which it adds at a discount.
    """
    widths = np.diff(edges)
    lengths = -np.expm1(-rho * widths) / rho if rho else widths
    # The median errs on the safe side where ω is steep or has a pole.
    sizes = np.median(abs(probes), axis=1) * lengths
    decay = np.exp(-rho * widths)
    for k in reversed(range(sizes.size - 1)):
        sizes[k] += decay[k] * sizes[k + 1]
    last = min(int(np.searchsorted(edges[1:], reach)), sizes.size - 1)
    with np.errstate(over="ignore"):
        growth = np.exp(np.minimum(rho * (edges[last:-1] - edges[last]), LARGEST_EXPONENT))
        sizes[last:] = sizes[last] * growth
    matters = abs(probes).max(axis=1) * lengths > DROPPED_SHARE * sizes
    return sizes, max(last, int(np.flatnonzero(matters).max(initial=0))) + 1


def _with_pole(rate: PenaltyRate, fitted: Piecewise, size: float) -> Piecewise:
    """The fit, with the integral that a pole of ω has below the lowest surplus of the table.

    Under unbounded variation, the surplus spends a time proportional to x at a small level x. So
    the integral that counts is that of x·ω(x).
    """
    lowest, first_width = rate.cells.lowest, fitted.edges[1]
    if first_width > 64 * lowest:  # The fit has not closed in on zero.
        return fitted
    x = lowest * 2.0 ** np.array([0, 4, 8])
    values = rate(x)[0]
    power = steady_power(x, abs(values))
    order = 2 if rate.losses._unbounded_variation else 1
    if power is None or power > order - POWER_ATOL:
        below = abs(values[0]) * lowest * (lowest / rate.losses.scale) ** (order - 1)
        if below > NEGLIGIBLE_SHARE * size:
            _warn_of_growth()
        return fitted
    # The fit holds ω constant below `lowest`, where x^(−p) has order/(order − p) times as much.
    coefficients = fitted.coefficients.copy()
    coefficients[0, 0] += values[0] * (lowest / first_width) ** order * power / (order - power)
    return Piecewise(fitted.edges, coefficients)


def _with_far_end(
    rate: PenaltyRate, fitted: Piecewise, rho: float, end: float, size: float
) -> Piecewise:
    """The fit of an ω that matters to the last panel, continued as a power if the tail is one."""
    if rate.tail_power and fitted.end == end:
        x = end * 2.0 ** np.array([-16, -8, 0])
        values = abs(rate(x)[0])
        power = steady_power(x, values)
        if power is None and values.all():
            power = float(np.log2(values[1] / values[2]) / 8)
            if not rho and power > 1 and values[2] * end > NEGLIGIBLE_SHARE * size:
                warn(
                    "Part of the expected penalty lies beyond the reach of floats, and is guessed."
                )
        return Piecewise(fitted.edges, fitted.coefficients, power)
    if rate.far_claims.size or fitted.end < end:
        # The fit stops only because the tail of the claims, or the discount factor, underflows.
        x = rate.far_claims[rate.far_claims < fitted.end].max(initial=0.9 * fitted.end)
        if abs(fitted(x)) * x * np.exp(-rho * x) > NEGLIGIBLE_SHARE * size:
            _warn_of_growth()
    return fitted


def _warn_of_growth() -> None:
    warn("The penalty grows so fast in x that its expected value may be infinite.")


def _check_resolved(rate: PenaltyRate, fitted: Piecewise, error: float, size: float) -> None:
    """Warn if the relative `error` of h is too large, or if a part of the penalty was lost."""
    if error > (accuracy.ATOMS if rate.losses._has_atoms else accuracy.OTHER_QUANTITIES):
        warn(
            "The penalty is too rough to integrate to the promised accuracy: the relative error "
            f"may be {min(error, 1):.0e}."
        )
    elif rate.breaks.curved and not rate.losses._has_atoms:
        # Where a region tapers until the nodes miss it, ω seems to jump, although it cannot.
        x = fitted.edges[1:]
        steps = abs(fitted.coefficients[:, 1:]).sum(axis=1)
        at_jump = np.diff(fitted.edges) < 1e-8 * x
        at_jump &= ~is_near(x, _edges(rate, fitted.end)[0], 1e-6 * x)
        if (steps * x)[at_jump].max(initial=0) > 1e-3 * size:
            warn(NARROW_WINDOW)
