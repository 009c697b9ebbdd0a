"""A SciPy law with a density, whose tail is checked against that density.

SciPy often computes P(X > x) as 1 − P(X ≤ x), which rounds the far tail to zero. Its formulas may
also overflow, and where a class has no formula it falls back on a rough quadrature. A density is
more robust, and can itself be checked: it must integrate to one. So the tail is compared with the
integral of the density, and is replaced by it where they differ: far out, or everywhere.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.arrays import Array
from ..numerics.quadrature import integrate
from .density_table import DensityTable, far_table, whole_table
from .scipy_law import MEAN_DISAGREEMENT, ScipyLaw, has_formula
from .self_check import Doubts, check_density, check_mean, check_total_mass
from .tail_decay import estimate_decay_rate

# The formulas of these families are accurate everywhere, as a test shows. They are not compared
# with the density on each use, which would cost more than most calls do.
TRUSTED = ("expon", "gamma", "genpareto", "lognorm", "lomax", "norm", "pareto", "weibull_min")
# Below this probability, a survival function computed as 1 − cdf has lost too many digits.
FAR_TAIL = 1e-4
# The body of a law is checked between these quantiles. The far tail's table starts at the last.
BODY_LEVELS = np.array([1e-3, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999])
# SciPy's tail is kept if it agrees with the integral of the density to this relative error.
TAIL_RTOL = 1e-10
# A quantile of SciPy's is kept if it gives back its level to this relative error.
QUANTILE_RTOL = 1e-9
# An Erlang law is offered to the solvers as a matrix up to this shape, which keeps it small.
MOST_ERLANG_PHASES = 20
# SciPy's formula for a moment is used if it agrees with the integral to this relative error.
MEAN_FORMULA_RTOL = 1e-12
VARIANCE_FORMULA_RTOL = 1e-11


class _Repair(NamedTuple):
    """A table that replaces SciPy's survival function beyond `start`, which is −∞ for all of it."""

    table: DensityTable
    start: float


class ScipyContinuous(ScipyLaw):
    """See the head of this file."""

    def _sf(self, x: Array) -> Array:
        if whole := self._body_repair:
            return np.minimum(whole.table.sf(x) / whole.table.mass, 1)
        values = self._call("sf", x)
        if (values > FAR_TAIL).all() or self._repair is None:
            return values
        replaced = (x >= self._repair.start) | np.isnan(values) & (x > self._body[-1])
        values[replaced] = self._repair.table.sf(x[replaced])
        # What NaNs are left lie in the left tail.
        return np.nan_to_num(values, nan=1.0)

    def _cdf(self, x: Array) -> Array:
        if whole := self._body_repair:
            return np.minimum(whole.table.cdf(x) / whole.table.mass, 1)
        values = self._call("cdf", x)
        far = ~(values < 1 - FAR_TAIL)  # This includes a NaN.
        if far.any() and self._repair is not None:
            values[far] = 1 - self._sf(x[far])
        return values

    def _pdf(self, x: Array) -> Array:
        values = self._formula_pdf(x)
        if whole := self._body_repair:
            return whole.table.pdf(x, values) / whole.table.mass
        if values.all() or self._repair is None:
            return values
        return self._repair.table.pdf(x, values)

    def _formula_pdf(self, x: Array) -> Array:
        """SciPy's density, or zero where it cannot be computed."""
        values = self._call("pdf", x)
        if self._family not in TRUSTED:
            # A formula for the logarithm may go on where that for the density overflows.
            low, high = self.support()
            lost = ~(abs(values) > 0) | np.isinf(values)
            lost &= (x > low) & (x < high) & has_formula(self.source, "_logpdf")
            with np.errstate(over="ignore"):
                values[lost] = np.exp(self._call("logpdf", x[lost]))
        return np.nan_to_num(values, posinf=np.inf)

    def _ppf(self, q: Array) -> Array:
        return self._checked_quantile("ppf", q, q, 1 - q)

    def _isf(self, q: Array) -> Array:
        return self._checked_quantile("isf", q, 1 - q, q)

    def _checked_quantile(self, method: str, level: Array, below: Array, above: Array) -> Array:
        """SciPy's quantile, or one found by bisection where that does not give back its level."""
        if self._family in TRUSTED:
            return self._call(method, level)
        below, above = np.asarray(below), np.asarray(above)
        if not self._has_good_quantiles:
            return self._quantile(below, above)
        x = self._call(method, level)
        wrong = np.array(~np.isfinite(x) & (below > 0) & (above > 0))
        for tail, levels in ((self._cdf, below), (self._sf, above)):
            far = (levels > 0) & (levels < FAR_TAIL) & ~wrong
            if far.any():
                wrong[far] = ~(abs(tail(x[far]) / levels[far] - 1) < QUANTILE_RTOL)
        if wrong.any():
            x[wrong] = self._quantile(below[wrong], above[wrong])
        return x

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        if has_formula(self.source, "_rvs", "_ppf") or self._body_repair is None:
            draws = self._sample(self.source, size, rng)
            overflowed = ~np.isfinite(draws)
            if not overflowed.any():
                return draws
            if self._repair and self._repair.table.is_continued:
                # These stand for the part of the tail in which SciPy's formulas overflow.
                side = self._repair.table.sides[0]
                beyond = self._sf(np.array(side.anchor + (side.continued_from or 0)))
                draws[overflowed] = self._isf(beyond * (1 - rng.random(overflowed.sum())))
                return draws
        return super()._rvs(size, rng)

    # The comparison with the density.

    @cached_property
    def _body(self) -> Array:
        """SciPy's quantiles at BODY_LEVELS."""
        return self._call("ppf", BODY_LEVELS)

    @cached_property
    def _has_good_quantiles(self) -> bool:
        if self._body_repair or not has_formula(self.source, "_ppf"):
            return False
        return np.allclose(self._call("cdf", self._body), BODY_LEVELS, rtol=QUANTILE_RTOL, atol=0)

    @cached_property
    def _whole_repair(self) -> _Repair:
        with np.errstate(all="ignore"):
            return _Repair(whole_table(self._formula_pdf, *self.support()), -np.inf)

    @cached_property
    def _body_repair(self) -> _Repair | None:
        """The whole law from its density, if SciPy's cdf is missing, or wrong even in the body."""
        if self._family in TRUSTED:
            return None
        if not has_formula(self.source, "_cdf"):
            return self._whole_repair
        with np.errstate(all="ignore"):
            agrees = np.isfinite(self._body).all() and not check_density(
                lambda x: self._call("sf", x),
                self._formula_pdf,
                self.atoms(),
                np.unique(self._body),
                rtol=TAIL_RTOL,
            )
        # A formula that the user wrote is not overruled while it works: that is left to a warning.
        if agrees or (self._is_users_own and np.isfinite(self._body).all()):
            return None
        return self._whole_repair if self._whole_repair.table.error < TAIL_RTOL else None

    @cached_property
    def _repair(self) -> _Repair | None:
        """The far tail from the density, from where SciPy's stops being accurate."""
        if self._family in TRUSTED or self._body_repair or not np.isfinite(self._body).all():
            return self._body_repair
        low, high = self.support()
        median, before, start = self._body[[3, -2, -1]]
        # Close to the end of a bounded law, x itself has too few digits for a comparison.
        last_probe = high - (high - start) / 1000 if high < np.inf else high
        if start == high or (high < np.inf and not self._call("sf", last_probe) < FAR_TAIL**3):
            return None
        mass = float(self._call("sf", start))
        anchor = low if low > -np.inf else median
        with np.errstate(all="ignore"):
            table = far_table(self._formula_pdf, anchor, start, start - before, high, mass)
        if not table.error < TAIL_RTOL * mass:
            # The table has missed some probability, perhaps beyond a gap. So search for it.
            table = self._whole_repair.table
            if not abs(table.sf(np.array(start)) - mass) < TAIL_RTOL:
                return None
        side = table.sides[0]
        probes = side.anchor + side.density.edges
        probes = probes[(probes >= start) & (probes < last_probe)]
        probes = np.append(start, probes[table.sf(probes) > 1e-250])
        # A far probe may be slow, so most are skipped. The last is kept.
        probes = probes[:: -max(1, probes.size // 16)][::-1]
        if np.allclose(self._call("sf", probes), table.sf(probes), rtol=TAIL_RTOL, atol=0):
            return _Repair(table, probes[-1]) if high == np.inf else None
        return _Repair(table, start)

    def _check_description(self) -> Doubts:
        if self.gamma_parameters:
            return []  # Its solvers use exact formulas, which are all its description.
        doubts = list(self._repair.table.doubts) if self._repair else []
        if whole := self._body_repair:
            doubts += check_total_mass(whole.table.mass)
        if self._family not in TRUSTED:
            doubts += self._check_tail()
        formula, integrated = self._two_means
        # SciPy's formula may return a number where the tail shows that there is no mean.
        is_settled = not np.isfinite(integrated) and self.tail.has_settled
        if (
            doubts
            or np.isnan(formula)
            or (is_settled and not self._is_users_own and self._family not in TRUSTED)
        ):
            return doubts
        return check_mean(formula, integrated, self._mean_size(), MEAN_DISAGREEMENT)

    # Moments, and what else the solvers ask for.

    @cached_property
    def gamma_parameters(self) -> tuple[float, float] | None:
        """The shape and the scale parameter, if this is a gamma law that starts at zero."""
        if self._family not in ("expon", "gamma", "erlang") or self.support()[0] != 0:
            return None
        given = self._parameters()
        return float(given.get("a", 1)), float(given.get("scale", 1))

    @property
    def matrix_exponential(self) -> tuple[Array, Array] | None:
        shape, scale = self.gamma_parameters or (0, 0)
        if shape not in range(1, MOST_ERLANG_PHASES + 1):
            return None
        size = int(shape)
        return np.eye(size)[0], (np.eye(size, k=1) - np.eye(size)) / scale

    @cached_property
    def decay_rate(self) -> float:
        if self.gamma_parameters:
            return 1 / self.gamma_parameters[1]
        if self.support()[1] < np.inf:
            return np.inf
        if self._repair and self._repair.table.is_continued:
            return 0.0
        start = max(self.support()[0], 0.0)
        width = float(np.diff(self._isf(np.array([0.5, 0.01])))[0])
        return estimate_decay_rate(lambda x: self._call("logpdf", start + x), width)

    def kinks(self) -> Array:
        return self._kinks.copy()

    @cached_property
    def _kinks(self) -> Array:
        # A law that is narrow beside its distance from zero could be missed by a quadrature.
        # Some of its quantiles are added, to show where the mass lies.
        low, median, high = self._ppf(np.array([1e-6, 0.5, 0.98]))
        is_narrow = high - low < abs(median) / 4
        quantiles = [low, *self._ppf(np.array([0.02])), median, high] if is_narrow else []
        return np.union1d(super().kinks(), quantiles)

    def mean(self) -> float:
        if self.gamma_parameters:
            return self.gamma_parameters[0] * self.gamma_parameters[1]
        self._warn_of_doubts()
        formula, integrated = self._two_means
        # SciPy's formula is more precise than the integral, but is not always right.
        close = abs(formula - integrated) < MEAN_FORMULA_RTOL * (abs(integrated) + self.scale)
        return formula if close or self._family in TRUSTED else integrated

    @cached_property
    def _two_means(self) -> tuple[float, float]:
        """The mean by SciPy's formula, and as the integral of the tail."""
        return self._formula("mean"), super().mean()

    def var(self) -> float:
        integrated = super().var()
        formula = self._formula("var") if np.isfinite(integrated) else np.nan
        close = abs(formula - integrated) < VARIANCE_FORMULA_RTOL * (integrated + self.mean() ** 2)
        return formula if close else integrated

    def _stop_loss(self, x: Array) -> Array:
        self._warn_of_doubts()
        return super()._stop_loss(x)

    def tail_transform(self, s: ArrayLike) -> Array:
        s = np.asarray(s)
        if self.gamma_parameters:
            shape, scale = self.gamma_parameters
            # The transform is (1 − (1 + s·scale)^−shape)/s. A tiny s gives its limit at zero.
            s = np.where(s == 0, 1e-30 / scale, s)
            return -special.expm1(-shape * special.log1p(s * scale)) / s
        tail = self.tail
        # While exp(−sx) stays below exp(300), the part of the tail that underflows adds nothing.
        if s.ndim or np.iscomplexobj(s) or s * tail.end > -300 or self.support()[1] < np.inf:
            return tail.laplace(s)
        # Otherwise −s is near the decay rate, and that part counts. Beyond a point `end`, safely
        # before the underflow, it is ∫ f(x) (exp(−s·end) − exp(−sx))/s dx for the density f.
        end = tail.edges[tail(tail.edges) > 1e-200][-1]

        def integrand(x: Array, _: Array) -> Array:
            log_pdf = np.nan_to_num(self._call("logpdf", x), nan=-np.inf)
            return np.exp(log_pdf - s * x) * np.expm1(s * (x - end)) / s

        beyond, _ = integrate(integrand, end * 2.0 ** np.arange(20))
        return tail.cut(end).laplace(s) + beyond[0]
