"""Parisian ruin with a fixed delay r, which is E[X·ψ(u + X); X > 0]/E[X; X > 0] for X = U(r) − u.

Each expectation has the form E[g(X)], for a function g that is zero below zero. That is the value
at x = 0 of x -> E[g(x + X)], whose transform is ĝ(s)·exp(r·κ(s)). So one inversion gives it.
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array, Function
from ...numerics.inversion import FEWEST_INVERSION_TERMS, MOST_INVERSION_TERMS, SPAN, invert
from ...numerics.piecewise import Piecewise
from .capped_exponent import CappedExponent, greatest_rise
from .finite_horizon import CAP_MARGIN, HORIZON_RTOL
from .record_lows import RecordLows


def fixed_delay_ruin(lows: RecordLows, u: Array, delay: float) -> Array:
    """The probability and its error, as two rows, for a flat array of finite u."""
    rise = greatest_rise(lows.model, lows.losses, delay)
    # X is at most `rise`. So g does not matter beyond that, and a larger claim makes X negative.
    cap = CAP_MARGIN * rise
    exponent = CappedExponent(lows.model, lows.losses, cap)
    period = SPAN * rise

    def expectation(transform: Function, tilt: float) -> Array:
        # Claims on a lattice give the transform distant peaks, which a short series would miss.
        count = FEWEST_INVERSION_TERMS
        while count < MOST_INVERSION_TERMS:
            resolved = np.pi * count / period
            if exponent.lattice_oscillation(delay, tilt, resolved) < HORIZON_RTOL * rise:
                break
            count *= 4

        def product(s: Array) -> Array:
            return transform(s) * np.exp(delay * exponent(s))

        return np.ravel(invert(product, np.zeros(1), period, HORIZON_RTOL, tilt=tilt, count=count))

    def ruin(x: Array) -> tuple[Array, Array]:
        values, errors = lows.discounted_ruin(np.maximum(x, 0))
        return np.where(x < 0, 1.0, values), errors

    def weighted_ruin(capital: float) -> Array:
        shifted = lows.fit_shifted(ruin, capital, cap)
        g = Piecewise.fit(lambda y: y * shifted(y), shifted.edges)
        size = g.integral()
        if not size > 0:  # ψ has underflowed.
            return np.zeros(2)
        # A long delay makes the value far smaller than g is. The tilt keeps its relative accuracy.
        tilt = exponent.best_tilt(lambda r: delay * exponent(-r) + np.log(g.laplace(-r) / size))
        value, error = expectation(g.laplace, tilt)
        levels = np.linspace(0, rise, 9) + capital
        at_levels, errors = ruin(levels)
        return np.array([value, error + value * np.max(errors / (at_levels + 1e-300))])

    gain, gain_error = expectation(lambda s: 1 / s**2, 0.0)
    values, errors = (
        np.reshape([weighted_ruin(capital) for capital in u.tolist()], (-1, 2)).T / gain
    )
    return np.array([values, errors + values * gain_error / gain])
