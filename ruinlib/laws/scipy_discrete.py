"""A SciPy law on the integers, perhaps shifted, as a table of its probabilities."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.piecewise import POWER_ATOL
from ..numerics.quadrature import EPS
from .empirical import FAR_SPACING, LISTED, Empirical
from .scipy_law import MEAN_DISAGREEMENT, ScipyLaw, has_formula
from .self_check import Doubts, check_mean, check_total_mass
from .tail_decay import estimate_decay_rate

# A law whose probabilities have not underflowed at this distance from its centre has a heavy tail.
HEAVY_TAIL_REACH = 1e17
# The sum of a table may miss 1 by this much, since its far bands are summed by the midpoint rule.
TABLE_MASS_ATOL = 1e-7


class _PowerTail(NamedTuple):
    """P(X > x) = mass·(x/start)^−power for x ≥ start: a heavy tail, beyond the end of its table."""

    start: float
    mass: float
    power: float

    def has_moment(self, order: int) -> bool:
        return self.power > order + POWER_ATOL

    @property
    def stand_in(self) -> float:
        """The one value that stands for this tail in the table: its mean, if it has one."""
        return self.start * (self.power / (self.power - 1) if self.has_moment(1) else 2)


class ScipyDiscrete(ScipyLaw, Empirical):
    """The table goes on until the probabilities underflow, or until a power tail takes over."""

    # More atoms are kept than for a sample, since condensing moves them off the integers.
    _most_atoms = 2**16

    def __init__(self, source: Any) -> None:
        ScipyLaw.__init__(self, source)
        # SciPy subtracts `loc` and asks whether a whole number is left, which rounding may deny.
        # So it is only asked about the law with no shift.
        parameters = self._parameters() if self._is_frozen_family else {}
        self._shift = float(parameters.pop("loc", 0))
        self._unshifted = source.dist(**parameters) if self._shift else source
        low, high = map(float, self._unshifted.support())
        self._centre = self._find_centre(low, high)
        below, widths_below = self._bands(-1, self._centre - low)
        above, widths_above = self._bands(1, high - self._centre)
        counts = np.r_[below, self._centre, above]
        masses = self._pmf(counts) * np.r_[widths_below, 1, widths_above]
        self._beyond = None
        if high == np.inf and widths_above.sum() > HEAVY_TAIL_REACH:
            self._beyond = self._power_tail(self._centre + widths_above.sum())
            counts = np.append(counts, self._beyond.stand_in)
            masses = np.append(masses, self._beyond.mass)
        self._total_mass = float(masses.sum())
        if not (0 < self._total_mass < np.inf and masses.min() >= 0):
            raise ValueError(f"{self!r} has probabilities that are negative, infinite or all zero.")
        Empirical.__init__(self, counts + self._shift, masses)

    def _pmf(self, counts: Array) -> Array:
        """The probabilities with no shift. They are zero where SciPy cannot compute them."""
        return np.nan_to_num(self._call("pmf", counts, of=self._unshifted), posinf=0)

    def _find_centre(self, low: float, high: float) -> float:
        """A count in the body of the law, around which the table lists each one."""
        if has_formula(self.source, "_ppf", "_cdf") or self._family:
            median = float(self._call("median", of=self._unshifted))
            if np.isfinite(median):
                return median
        # SciPy's own search never ends if the probabilities add up to less than a half.
        distances = np.unique(np.round(2.0 ** np.arange(-2, 40, 1 / 1024)))
        counts = np.clip(0, low, high) + np.append(distances, -distances)
        return float(counts[np.argmax(self._pmf(counts))])

    def _bands(self, sign: int, to_end: float) -> tuple[Array, Array]:
        """The middles and the widths of the bands of integers on one side of the centre.

        The support ends at the distance `to_end`. The bands are spaced like `table_points`, single
        integers first, but they stop exactly at the last one, so as to stay in the support.
        """
        # The table goes half as far again as the last probe whose probability has not underflowed.
        probes = np.unique(np.round(2.0 ** np.arange(0, 62, 0.25)))
        if self._is_users_own:
            probes = np.append(np.arange(LISTED), probes)  # A user's law may have gaps.
        possible = probes[self._pmf(self._centre + sign * probes) > 1e-300]
        last = min(1.5 * possible.max(initial=1) + 1, to_end)
        wide_bands = int(np.ceil(np.log(max(last / LISTED, 1)) / FAR_SPACING))
        far_ends = np.round(np.geomspace(LISTED, max(last, LISTED), wide_bands + 1)[1:])
        ends = np.append(np.arange(min(last, LISTED) + 1), far_ends)
        return self._centre + sign * np.round((ends[:-1] + 1 + ends[1:]) / 2), np.diff(ends)

    def _power_tail(self, start: float) -> _PowerTail:
        """The tail beyond `start`, from the rate at which the probabilities fall on the way."""
        near, far = self._pmf(np.array([start / 256, start]))
        if not near > 256 * far > 0:
            return _PowerTail(start, 0.0, 1 / EPS)  # Nothing is left, or nothing that adds up.
        power = float(np.log2(near / far) / 8 - 1)
        return _PowerTail(start, far * start / power, power)

    def _sf(self, x: Array) -> Array:
        values = super()._sf(x)
        if far := self._beyond:
            return np.where(
                x > far.start, far.mass * np.maximum(x / far.start, 1) ** -far.power, values
            )
        return values

    def _cdf(self, x: Array) -> Array:
        values = super()._cdf(x)
        return np.where(x > self._beyond.start, 1 - self._sf(x), values) if self._beyond else values

    def _quantile(self, below: Array, above: Array) -> Array:
        values = super()._quantile(below, above)
        if far := self._beyond:
            with np.errstate(all="ignore"):
                on_power_tail = far.start * (far.mass / above) ** (1 / far.power)
            return np.where(above < far.mass, on_power_tail, values)
        return values

    def _stop_loss(self, x: Array) -> Array:
        values = super()._stop_loss(x)
        if (far := self._beyond) is None:
            return values
        if not far.has_moment(1):
            return np.where(x < np.inf, np.inf, 0.0)
        ratio = np.maximum(x / far.start, 1)
        on_power_tail = far.mass * far.start * ratio ** (1 - far.power) / (far.power - 1)
        return np.where(x > far.start, on_power_tail, values)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        # SciPy's draws are whole numbers of 64 bits, which cannot reach a tail beyond the table.
        reaches = self._beyond is None or self._beyond.mass < EPS
        if reaches and has_formula(self.source, "_rvs", "_ppf"):
            return self._sample(self._unshifted, size, rng) + self._shift
        return self._isf(1 - np.asarray(rng.random(size)))

    @cached_property
    def decay_rate(self) -> float:
        if self.support()[1] < np.inf:
            return np.inf
        if self._beyond:
            return 0.0

        def log_pmf(distance: Array) -> Array:
            return self._call("logpmf", self._centre + np.round(distance), of=self._unshifted)

        return estimate_decay_rate(log_pmf, 16 * np.ceil(self.std()))

    def mean(self) -> float:
        if self._beyond and not self._beyond.has_moment(1):
            return np.inf
        formula = self._formula("mean")
        return Empirical.mean(self) if self._doubts or np.isnan(formula) else formula

    def var(self) -> float:
        if self._beyond and not self._beyond.has_moment(2):
            return np.inf
        formula = self._formula("var")
        if np.isfinite(formula):
            return formula
        far = self._beyond
        # The stand-in leaves out the variance within the power tail.
        return Empirical.var(self) + (
            far.mass * far.stand_in**2 / far.power / (far.power - 2) if far else 0
        )

    # The table is made at once, so its check costs little.
    def _check_on_entry(self) -> None:
        self._warn_of_doubts()

    def _check_description(self) -> Doubts:
        # The logarithm of a probability is a difference of terms as large as k·log k.
        rounding = 100 * EPS * abs(self._centre)
        doubts = check_total_mass(self._total_mass, TABLE_MASS_ATOL + rounding)
        formula = self._formula("mean")
        if doubts or np.isnan(formula) or (self._beyond and not self._beyond.has_moment(1)):
            return doubts
        size = abs(self._values) @ self._weights
        return check_mean(formula, Empirical.mean(self), size, MEAN_DISAGREEMENT)
