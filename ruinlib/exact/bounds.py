"""Rigorous bounds on the probability of ultimate ruin."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..models.processes import CompoundPoisson, Subordinator
from ..models.risk_model import RiskModel, checked, subordinator_of
from ..numerics.checks import Array, Values, positive_number, real_array, unwrap
from ..numerics.inversion import DAMPING, SPAN
from ..numerics.quadrature import EPS
from ..numerics.roots import positive_root

CELLS = 2**15
MOST_CELLS = 2**22


def ruin_bounds(
    model: RiskModel, u: ArrayLike, *, step: float | None = None
) -> tuple[Values, Values]:
    """Lower and upper bounds on ψ(u), from rounding each ladder height down and up to a grid.

    The gap shrinks in proportion to ``step``, which by default is below a 4,000th of each u.
    The bounds allow for their own rounding errors.

    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.lomax(2)), loading=0.1)
    >>> lower, upper = rl.ruin_bounds(model, 10, step=0.01)
    >>> print(f"{lower:.4f} {rl.ruin_probability(model, 10):.4f} {upper:.4f}")
    0.6267 0.6271 0.6275
    """
    u = real_array("u", u)
    step = None if step is None else positive_number("step", step)
    if checked(model).volatility:
        raise ValueError("ruin_bounds does not cover a volatility: use ruin_probability.")
    losses = model.losses if model.premium == np.inf else subordinator_of(model, "ruin_bounds")
    if model.drift <= 0:
        return unwrap(1.0 * (u < np.inf)), unwrap(1.0 * (u < np.inf))
    assert isinstance(losses, Subordinator)
    lower = np.select([u < 0, u == 0], [1.0, 1 / (1 + model.loading)])
    upper, pending = lower.copy(), (u > 0) & (u < np.inf)
    while pending.any():
        top = u[pending].max()
        group, width = pending & (u > top / 8), step or top / CELLS
        if top / width > MOST_CELLS:
            raise ValueError(
                f"step is too small for u = {top:g}: use {top / MOST_CELLS:.2g} or more."
            )
        cells = u[group] / width
        # A point that misses the grid only by rounding is on it.
        cells = np.where(abs(cells - np.rint(cells)) < 4 * EPS * cells, np.rint(cells), cells)
        beyond = _integrated_tail(losses, width * np.arange(int(cells.max()) + 2)) / model.premium
        survival = model.drift / model.premium
        lower[group] = geometric_tail(beyond[1:], survival, -1)[np.ceil(cells).astype(int) - 1]
        upper[group] = geometric_tail(beyond[:-1], survival, +1)[cells.astype(int)]
        pending = pending & ~group
    return unwrap(np.clip(lower, 0, 1)), unwrap(np.clip(upper, 0, 1))


def _integrated_tail(losses: Subordinator, x: Array) -> Array:
    if isinstance(losses, CompoundPoisson):
        return losses.rate * losses.claims._stop_loss(x)
    return np.maximum(losses.tail.tail()(x), 0)


def geometric_tail(beyond: Array, survival: float, side: int) -> Array:
    """P(sum > j) for a geometric sum on the integers, moved to one side by its possible error.

    beyond[j] is the probability that there is a next term and that it exceeds j.
    """
    j, size = np.arange(beyond.size), fft.next_fast_len(int(SPAN) * beyond.size, real=True)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(beyond)

        def excess(r: float) -> float:
            return float(np.log(np.expm1(r) * np.exp(logs + r * j).sum() / survival))

        # Lundberg's inequality keeps the tilted tail below one, which bounds the aliasing.
        tilt = positive_root(excess, 1 / j.size, limit=20, rtol=1e-7) * (1 - 1e-6)
    growth = tilt - DAMPING / size
    transform = fft.rfft(np.exp(logs + growth * j), size)
    one_less_z = -np.expm1(growth - 2j * np.pi * np.arange(transform.size) / size)
    tail = fft.irfft(transform / (survival + one_less_z * transform), size)[: j.size]
    tail *= np.exp(-growth * j)
    return tail + side * (1e-13 * np.exp(-growth * j) + 1e-11 * abs(tail))
