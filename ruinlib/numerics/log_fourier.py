"""Fourier integrals on a logarithmic grid of frequencies, where they are convolutions."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, special

from .arrays import Array
from .piecewise import Piecewise
from .quadrature import gauss

# The integral over x starts at this phase of the highest frequency.
SMALLEST_PHASE = 1e-14
# The Gauss nodes in each step of log x. They resolve a wave that turns by two radians in a step.
NODES_PER_CELL = 10
# erfc(x)/2 falls from one to zero between minus and plus this x, to within rounding.
ERFC_REACH = 6


def log_step(omega: Array) -> float:
    """The step of the grid in log ω."""
    return float(np.log(omega[-1] / omega[0]) / (omega.size - 1))


def smoothed_transform(f: Piecewise, omega: Array, width: float) -> Array:
    """∫ exp(−iωx)·f(x)·w(ωx) dx over x > 0, for a bounded f with a finite integral.

    The window w(z) = erfc(z/width − 6)/2 changes the transform of a smooth f by about
    exp(−width²/4). But a kink at x adds a wave exp(−iωx), which a logarithmic grid cannot follow
    for ever. The window removes that wave from ωx = 12·width on, as if the kink were rounded off.
    """
    step = log_step(omega)
    last = 2 * ERFC_REACH * width / omega[0]
    if f.power is None:
        last = min(last, f.end)
    first = SMALLEST_PHASE / omega[-1]
    cells = int(np.log(last / first) / step) + 1
    nodes, _ = gauss(NODES_PER_CELL)
    weights = _cell_weights(f, first, step, cells)
    x = first * np.exp(step * (nodes[:, None] + np.arange(cells)))
    # The phase ωx depends only on the sum of the numbers of the cell and of the frequency.
    sums = np.arange(cells + omega.size - 1)
    log_phases = np.log(omega[0] * first) + step * (nodes[:, None] + sums)
    z = np.exp(np.minimum(log_phases, np.log(3 * ERFC_REACH * width)))
    waves = np.exp(-1j * z) * special.erfc(z / width - ERFC_REACH) / 2
    size = fft.next_fast_len(sums.size)

    def correlate(data: Array, kernel: Array) -> Array:
        product = fft.fft(data, size).conj() * fft.fft(kernel, size)
        return fft.ifft(product.sum(axis=0))[: omega.size]

    # An FFT has an absolute error. The second form divides it by ω, as the transform itself falls.
    at_low, at_high = correlate(weights * x, waves), correlate(weights, waves * z) / omega
    return np.where(omega * f.integral() < f(0.0), at_low, at_high)


def _cell_weights(f: Piecewise, first: float, step: float, cells: int) -> Array:
    """Weights for ∫ f(x)·g(x) d log x from a smooth g, with the axes [Gauss node, cell].

    On each cell, g is replaced by the polynomial through the nodes. The cells are split at the
    edges of f, so that the rule is right across its kinks and jumps.
    """
    nodes, weights = gauss(NODES_PER_CELL)
    breaks = np.log(f.edges[f.edges > first] / first) / step
    edges = np.union1d(np.arange(cells + 1), breaks[breaks < cells])
    widths = np.diff(edges)[:, None]
    cell = edges[:-1].astype(int)
    t = edges[:-1, None] + widths * nodes
    masses = f(first * np.exp(step * t)) * widths * weights * step
    degree = NODES_PER_CELL - 1
    polynomials = legendre.legvander(2 * (t - cell[:, None]) - 1, degree)
    on_pieces = np.einsum("pn,pnk->pk", masses, polynomials)
    moments = np.add.reduceat(on_pieces, np.searchsorted(cell, np.arange(cells)))
    return np.linalg.solve(legendre.legvander(2 * nodes - 1, degree).T, moments.T)


def right_half_plane_part(omega: Array, rows: Array, z: Array) -> Array:
    """For each row g(iω), its part that is analytic for Re p > 0 and zero at p = 0, at p = z·ω.

    g is zero at ω = 0, and g(−iω) is its conjugate. The part is Cauchy's integral

        (1/2πi)·∫ [g·p/(p − iω) − conj(g)·p/(p + iω)] d log ω,

    by the trapezoid rule. `z` is a column, and the result has the axes [row, z, ω].
    """
    count, step = omega.size, log_step(omega)
    ratios = 1j * np.exp(-step * np.arange(1 - count, count))
    size = fft.next_fast_len(2 * count)
    product = fft.fft(rows, size)[:, None] * fft.fft(z / (z - ratios), size)
    product -= fft.fft(rows.conj(), size)[:, None] * fft.fft(z / (z + ratios), size)
    integrals = fft.ifft(product)[..., count - 1 : 2 * count - 1] * step / (2j * np.pi)
    # Below the grid the integrand is Im g/π. If it is more than noise, it falls as a power of ω.
    span = round(1 / step)
    lowest, higher = rows[:, 0].imag, rows[:, span].imag
    falls = (lowest * higher > 0) & (abs(higher) > 1.001 * abs(lowest))
    ratio = np.divide(higher, lowest, out=np.full(len(rows), np.inf), where=falls)
    below = lowest * step / np.pi / np.expm1(np.log(ratio) / span)
    return integrals + below[:, None, None]
