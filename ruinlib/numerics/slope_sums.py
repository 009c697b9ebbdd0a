"""Weighted sums of the slopes (bₖ − a)/(x − yₖ), for many pairs (a, x) at once.

The yₖ are evenly spaced on a line in the complex plane, and are taken in runs. Seen from an x far
from a run, 1/(x − y) is a smooth function of y. So a polynomial through a few nodes matches it on
the whole run, and the weights of the run can be moved to those nodes, once for every such x. This
is the idea of the fast multipole method.
"""

from __future__ import annotations

from functools import cache
from math import gcd

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Array

# The length of a run, if it divides the number of points.
RUN = 192
# An x is far from a run if it is this many half-lengths from its centre. Each node then divides
# the error by 3 + √8, so that these many reach the rounding error.
FAR_RATIO = 3
NODES_PER_RUN = 22
# So many x are treated at once, which keeps the arrays in the processor's cache.
ROWS_PER_BLOCK = 48

_NODES = chebyshev.chebpts1(NODES_PER_RUN)


def slope_sums(a: Array, x: Array, b: Array, y: Array, weights: Array) -> Array:
    """Σₖ weights[k]·(bₖ − aⱼ)/(xⱼ − yₖ), for each j. The weights may have further axes."""
    run = gcd(y.size, RUN)
    flat = weights.reshape(y.size, -1)
    width = flat.shape[1]
    centres, half_length = (y[::run] + y[run - 1 :: run]) / 2, (y[run - 1] - y[0]) / 2
    nodes = centres[:, None] + half_length * _NODES
    # The terms in b and in a are summed apart, so there are two sets of weights at the nodes.
    both = np.hstack([flat * b[:, None], flat]).reshape(centres.size, run, -1)
    at_nodes = (_to_nodes(run) @ both).reshape(nodes.size, -1)
    is_near = abs(x[:, None] - centres) <= FAR_RATIO * abs(half_length)
    sums = np.empty((x.size, width), dtype=complex)
    for start in range(0, x.size, ROWS_PER_BLOCK):
        rows = slice(start, start + ROWS_PER_BLOCK)
        near_runs = np.flatnonzero(is_near[rows].any(axis=0))
        first, last = (near_runs[0], near_runs[-1] + 1) if near_runs.size else (0, 0)
        near = slice(first * run, last * run)
        sums[rows] = (b[near] - a[rows, None]) / (x[rows, None] - y[near]) @ flat[near]
        if last - first < centres.size:
            reciprocals = 1 / (x[rows, None] - nodes.ravel())
            reciprocals[:, first * NODES_PER_RUN : last * NODES_PER_RUN] = 0
            far = reciprocals @ at_nodes
            sums[rows] += far[:, :width] - a[rows, None] * far[:, width:]
    return sums.reshape(x.size, *weights.shape[1:])


@cache
def _to_nodes(run: int) -> Array:
    """The Lagrange polynomial of each node (a row), at each point of a run (a column)."""
    at_nodes, at_points = (
        chebyshev.chebvander(t, NODES_PER_RUN - 1) for t in (_NODES, np.linspace(-1, 1, run))
    )
    return np.linalg.solve(at_nodes.T, at_points.T)
