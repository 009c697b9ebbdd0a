"""A Lévy process from a density that the user gives."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..laws.self_check import Doubts
from ..laws.tail_decay import estimate_decay_rate
from ..numerics.arrays import Array
from ..numerics.checks import float_array
from ..numerics.immutable import Immutable
from ..numerics.piecewise import JUMP_PANEL, POWER_ATOL, REACH, VANISHED, Piecewise, doublings
from .tabulated_density import UNBOUNDED_FROM_ALPHA, TabulatedDensity

# The density is probed at every octave from 1e-75 to 1e75, and every 0.3% from 1e-12 to 1e12. The
# factor keeps the probes off round numbers, where a density may jump.
DENSITY_PROBES = 1.0007 * 2.0 ** np.union1d(np.arange(-250, 251), np.arange(-40, 40, 1 / 256))
# A formula such as 1/(exp(x) − 1) fails at a tiny x. It has ten digits from this multiple of x on.
TRUSTED_RATIO = 1e10
# Fourth differences of log q that are mostly above this are rounding errors.
STAIRCASE_RTOL = 1e-6
# A table that misses a probe by this relative error has overlooked a narrow peak.
MISSED_PEAK_RTOL = 1e-6
# A density that needs more polynomial pieces than this is noise.
MOST_DENSITY_PANELS = 20_000
# There is a warning if the jumps outside the table leave a larger share of a moment in doubt.
DOUBTFUL_SHARE = 1e-8
CANCELLATION_HINT = "If it subtracts nearly equal numbers, as exp(x) − 1 does, use np.expm1."


class LevyProcess(Immutable, TabulatedDensity):
    """A process with independent increments, whose upward jumps have any Lévy density.

    Jumps with sizes between x and x + dx arrive at the rate q(x)·dx. The density q need not have
    a finite integral, but it must have

        ∫ min(x², x)·q(x) dx < ∞.

    Its tail, mean, variance, Laplace exponent and decay rate are worked out numerically. If q is
    about x^(−1−α) near zero with α ≥ 1, the jumps have unbounded variation. The process can then
    only be a perturbation. It is the sum of the jumps less their mean, so ``mean()`` is zero.

    Parameters
    ----------
    levy_density : callable
        The function q of an array of x > 0. It may have jumps and gaps, and may contain terms such
        as exp(x) − 1, which lose their digits near zero. A peak that is narrower than 0.3% of its
        distance from zero can be missed.

    Attributes
    ----------
    alpha : float
        The α that the density has near zero. It is negative if the jumps are finitely many.

    Raises
    ------
    TypeError
        If `levy_density` is not a function of an array.
    ValueError
        If it is negative, NaN, infinite or zero everywhere, if it grows like 1/x³ or faster near
        zero, or if its large jumps have no mean.

    See Also
    --------
    TemperedStableProcess : A family with a closed form.
    CompoundPoisson : Finitely many jumps, which may have atoms.
    Subordinator : The methods that this class inherits.

    Examples
    --------
    >>> losses = rl.LevyProcess(lambda x: 0.5 * np.exp(-0.25 * x) / x)  # the gamma process
    >>> print(f"{losses.mean():.9f}, {losses.var():.9f}, {losses.decay_rate:.9f}")
    2.000000000, 8.000000000, 0.250000000
    """

    def __init__(self, levy_density: Callable[[Array], ArrayLike]) -> None:
        self._function = levy_density
        self._probes, self._values = x, values = _usable(DENSITY_PROBES, self._probe())
        power, self._bend = self._power(x[0], 4)
        self.alpha = power - 1
        if self.alpha > 2 - POWER_ATOL:
            raise ValueError(
                "levy_density is not a Lévy density: near zero it grows like "
                f"1/x^{self.alpha + 1:.3g}, and it must grow more slowly than 1/x³."
            )
        far_power = self._power(x[-1], 1 / 4)[0] if x[-1] == DENSITY_PROBES[-1] else np.inf
        if far_power < 2 + POWER_ATOL:
            fault = "is not a Lévy density" if far_power < 1 + POWER_ATOL else "has no mean"
            raise ValueError(
                f"levy_density {fault}: for large x it is like 1/x^{far_power:.3g}, and it must "
                "fall faster than 1/x²."
            )
        # The typical size is the one that adds most to the mean, or else to the variance. A power
        # law has no such size, and takes the one that is exceeded about once in a unit of time.
        peak = np.argmax(values * x ** (2 if self.alpha < UNBOUNDED_FROM_ALPHA else 3))
        if peak in (0, x.size - 1) and x[-1] == DENSITY_PROBES[-1]:
            peak = np.argmin(abs(values * x - 1))
        self._scale = float(x[peak])
        if len(self._density_table.edges) > MOST_DENSITY_PANELS:
            raise ValueError(f"levy_density is too rough to integrate. {CANCELLATION_HINT}")

    def __repr__(self) -> str:
        return f"LevyProcess({getattr(self._function, '__name__', 'levy_density')})"

    def _call(self, x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(float_array("levy_density", self._function(x)), x.shape)
        except (TypeError, ValueError) as error:
            raise TypeError(
                "levy_density must be a function of an array that returns one number for each x: "
                "use NumPy's functions, as in lambda x: np.exp(-x) / x."
            ) from error

    def _probe(self) -> Array:
        """q at the probes, with NaN where a factor such as 1 − exp(−x) has rounded to zero."""
        values = self._call(DENSITY_PROBES).copy()
        first = np.argmax(values > VANISHED)
        # Unlike a true gap, such zeros are followed by a staircase of rounding errors.
        later = self._call(DENSITY_PROBES[first] * np.geomspace(1e4, 1.2e4, 64))
        usable = ((later > VANISHED) & (later < np.inf)).all()
        if usable and np.median(abs(np.diff(np.log(later), 4))) > STAIRCASE_RTOL:
            values[:first] = np.nan
        return values

    def _power(self, end: float, step: float) -> tuple[float, float]:
        """The p and β for which q is about x^(−p)·exp(βy) beyond the `end`.

        They are read inwards from there. A `step` of 4 is for the lower end, where y = x/end. One
        of 1/4 is for the upper end, where y = end/x. If q vanishes, p is zero or ∞.
        """
        values = self._call(end * step ** np.arange(3.0))
        if not values.min() > VANISHED:
            return 0.0 if step > 1 else np.inf, 0.0
        outer, inner = np.log(values[1:] / values[:-1])
        bend = float(inner - outer) / 9
        power = float((3 * bend - outer) / np.log(step))
        # At a whole power the kind of process changes, and rounding must not decide which it is.
        return float(round(power)) if abs(power - round(power)) < POWER_ATOL else power, bend

    def _levy_density(self, x: Array) -> Array:
        # Below the probes the density goes on as `_power` found it. Far out, a NaN stands for zero.
        lowest = self._probes[0]
        values = np.maximum(np.nan_to_num(self._call(np.maximum(x, lowest)), posinf=0), 0)
        with np.errstate(divide="ignore", over="ignore"):
            y = np.minimum(x / lowest, 1)
            return values * y ** (-1 - self.alpha) * np.exp(self._bend * (y - 1))

    def _fit_density(self, lowest: float) -> Piecewise:
        x, values = self._probes, self._values
        last = x[values > VANISHED][-1]
        edges = doublings(lowest, min(4 * last, self.scale * 2.0**REACH))
        unbounded = last > edges[-1]
        table = Piecewise.fit(self._levy_density, edges, unbounded=unbounded)
        missed = abs(table(x) - values) > MISSED_PEAK_RTOL * values + 1e30 * VANISHED
        if (missed := missed & (x > lowest) & (x < edges[-1])).any():
            table = Piecewise.fit(self._levy_density, [*edges, *x[missed]], unbounded=unbounded)
        return table

    def mean(self) -> float:
        return 0.0 if self._unbounded_variation else self.tail.integral()

    @property
    def scale(self) -> float:
        return self._scale

    @cached_property
    def decay_rate(self) -> float:
        return estimate_decay_rate(lambda x: np.log(self._levy_density(x)), self.scale)

    def kinks(self) -> Array:
        # The fit closes in on each jump of the density. The table's end may be one too.
        edges = self._density_table.edges
        narrow = np.diff(edges) < JUMP_PANEL * edges[1:]
        return edges[1:][narrow & np.append(~narrow[1:], True)]

    def _check_description(self) -> Doubts:
        """Outside the table the density is taken to be a power, which may not have settled."""
        order = 2 if self._unbounded_variation else 1
        x, values = self._probes, self._values
        moment = np.trapezoid(values * np.minimum(x, self.scale) ** (order - 1) * x, x)
        doubts = []
        near, far = max(x[0], self._density_table.edges[0]), self._density_table.end
        for name, end, step, k in (("small", near, 4, order), ("large", far, 1 / 4, 1)):
            powers = np.array([self._power(start, step)[0] for start in (end, end * step)])
            size = self._levy_density(np.array(end)) * end ** (k + 1) * self.scale ** (order - k)
            if size and not size * np.ptp(1 / (powers - k - 1)) <= DOUBTFUL_SHARE * moment:
                doubts.append(
                    f"its {name} jumps matter beyond {end:.3g}, and follow no power there"
                )
        return doubts


def _usable(x: Array, values: Array) -> tuple[Array, Array]:
    """The probes at which the formula holds, and its values there, or an error."""
    if (negative := values < -VANISHED).any():
        worst = np.argmin(np.where(negative, abs(np.log(x)), np.inf))
        raise ValueError(f"levy_density is negative: it is {values[worst]:g} at x = {x[worst]:g}.")
    positive = np.flatnonzero((values > VANISHED) & np.isfinite(values))
    if not positive.size:
        raise ValueError("levy_density must be finite and above zero for some x, and is nowhere.")
    failed = ~np.isfinite(values)
    # A formula may overflow at either end: near zero, and where it has become negligible.
    weights = (values * x**2)[positive]
    has_faded = weights[-1] < 1e-30 * weights.max()
    end = positive[-1] + 1 if has_faded and failed[positive[-1] :].any() else x.size
    tiny = failed & (x < 1e-2 * x[positive[-1]] / TRUSTED_RATIO) & (x < 1 / TRUSTED_RATIO**0.5)
    start = np.searchsorted(x, TRUSTED_RATIO * x[tiny].max(initial=0))
    if (inside := np.flatnonzero(failed[start:end]) + start).size:
        at = inside[inside.size // 2]
        raise ValueError(f"levy_density is {values[at]:g} at x = {x[at]:g}, and must be finite.")
    return x[start:end], values[start:end]
