"""SciPy's distributions, behind the same interface as our own laws."""

from __future__ import annotations

import warnings
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.arrays import Array
from ..numerics.checks import check_plain
from ..numerics.piecewise import Piecewise, octaves
from ..numerics.quadrature import integrate
from .empirical import FAR_SPACING, LISTED, Empirical
from .law import Law, LawLike
from .tail_decay import estimate_decay_rate

# SciPy has a direct formula for the tails of these families, so they need not be checked.
TRUSTED_TAILS = ("expon", "gamma", "genpareto", "lognorm", "lomax", "pareto", "weibull_min")
# Below this probability, a survival function computed as 1 − cdf has lost too many digits.
FAR_TAIL = 1e-4
# SciPy's newer distribution objects have other names for these methods.
NEWER_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
# An Erlang law is offered to the solvers as a matrix up to this shape, which keeps it small.
MOST_ERLANG_PHASES = 20
# SciPy's formula for a moment is used if it agrees with the integral to this relative error.
MEAN_FORMULA_RTOL = 1e-12
VARIANCE_FORMULA_RTOL = 1e-11
# A law on the integers whose probabilities have not underflowed by here has a heavy tail.
HEAVY_TAIL_REACH = 1e17


def as_law(law: LawLike, name: str = "law") -> Law:
    """Any law as a `Law`, which adds atoms and stop-loss premiums to what SciPy offers.

    Every function that takes a law makes this conversion itself. Call it to use the methods of
    `Law` directly, or to convert once a law that is used many times.

    Parameters
    ----------
    law : law
        A frozen ``scipy.stats`` distribution such as ``stats.gamma(2, scale=500)``, one of SciPy's
        newer distribution objects, a `Fit`, or a `Law`.
    name : str, default "law"
        What an error message calls the argument.

    Returns
    -------
    Law
        The same law. A `Law` comes back as it is, and a `Fit` gives its fitted law.

    Raises
    ------
    TypeError
        If `law` is not a law, or is a SciPy family that has not been given its parameters.
    ValueError
        If its parameters are arrays, or are values that SciPy rejects.

    See Also
    --------
    Law : The methods of the result.
    Empirical : The law of a list of amounts.

    Notes
    -----
    For some families SciPy computes P(X > x) as 1 − P(X ≤ x), which rounds the far tail to zero.
    There, the tail is recomputed by integrating the density.

    Examples
    --------
    >>> print(f"{rl.as_law(stats.lomax(2)).stop_loss(3):.6f}")
    0.250000
    """
    if isinstance(law, Law):
        return law
    if hasattr(law, "_as_law"):  # a Fit, which this layer may not import
        return law._as_law()
    from scipy import stats  # slow to import, and loaded already if the law is SciPy's

    if isinstance(law, stats.rv_continuous | stats.rv_discrete):
        # A table of values (xk) and a histogram have no parameters to wait for.
        if not (hasattr(law, "xk") or isinstance(law, stats.rv_histogram)):
            example = f"stats.{law.name}({law.shapes or 'scale=...'})"
            raise TypeError(
                f"{name} is an unfrozen SciPy law: give its parameters, as in {example}."
            )
        law = law()
    # A frozen law has its family in `dist`. SciPy's newer objects are known by `iccdf`.
    if isinstance(law, type) or not (hasattr(law, "dist") or hasattr(law, "iccdf")):
        raise TypeError(
            f"{name} must be a law with its parameters, such as stats.gamma(2, scale=500), not "
            f"{type(law).__name__}. For a list of amounts, use rl.Empirical(amounts)."
        )
    parameters = [*getattr(law, "args", ()), *getattr(law, "kwds", {}).values()]
    check_plain(f"A parameter of {name}", parameters)
    low, high = law.support()
    if np.ndim(low):
        raise ValueError(f"{name} has arrays for parameters: give one number for each.")
    if not low <= high or low == np.inf:
        raise ValueError(
            f"{name} has parameters that SciPy rejects: check their signs, and for NaN."
        )
    family = getattr(law, "dist", None)
    if family is not None and hasattr(family, "xk"):
        shift = low - family.xk[0]
        return Empirical(family.xk + shift, family.pk)
    if isinstance(family, stats.rv_histogram):
        law = deepcopy(law)  # SciPy keeps the caller's own array of bin edges.
    if isinstance(family, stats.rv_discrete) or (family is None and law.pmf(law.median()) > 0):
        return _ScipyDiscrete(law)
    return _ScipyContinuous(law)


class _ScipyLaw(Law):
    """The methods that SciPy has, under their old or their new names."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def __repr__(self) -> str:
        if self._family is None:
            return str(self.source)
        if self._family == "Distribution":  # SciPy's default name, as for a histogram
            low, high = self.support()
            return f"<{type(self.source.dist).__name__}: a law from {low:g} to {high:g}>"
        keywords = (f"{key}={value}" for key, value in self.source.kwds.items())
        return f"{self._family}({', '.join([*map(str, self.source.args), *keywords])})"

    @property
    def _family(self) -> str | None:
        """The name of a frozen law's family, or None for one of SciPy's newer objects."""
        return getattr(getattr(self.source, "dist", None), "name", None)

    def _call(self, method: str, *arguments: ArrayLike) -> Array:
        if not hasattr(self.source, "dist"):
            method = NEWER_NAMES.get(method, method)
        # SciPy warns of overflow far out in a tail, where the limit that it returns is right.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return np.asarray(getattr(self.source, method)(*arguments), dtype=float)

    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def _support(self) -> tuple[float, float]:
        low, high = self.source.support()
        return float(low), float(high)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        if hasattr(self.source, "dist"):
            return np.asarray(self.source.rvs(size=size, random_state=rng), dtype=float)
        return np.asarray(self.source.sample(size, rng=rng), dtype=float)


class _ScipyContinuous(_ScipyLaw):
    """A SciPy law with a density, whose far tail and moments are checked by integration."""

    def _sf(self, x: Array) -> Array:
        values = self._call("sf", x)
        far = ~(values > FAR_TAIL) & (x > 0)  # This includes a NaN.
        if self.support()[1] < np.inf or not far.any() or self._far_tail is None:
            return values
        return np.where(far, np.maximum(self._far_tail(x), 0), values)

    def _cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def _pdf(self, x: Array) -> Array:
        return np.nan_to_num(self._call("pdf", x), posinf=np.inf)

    def _ppf(self, q: Array) -> Array:
        return self._call("ppf", q)

    def _isf(self, q: Array) -> Array:
        far = q < FAR_TAIL
        if far.any() and self.support()[1] == np.inf and self._far_tail is not None:
            values = self._call("isf", np.maximum(q, FAR_TAIL)).copy()
            values[far] = super()._isf(q[far])
            return values
        return self._call("isf", q)

    @cached_property
    def _far_tail(self) -> Piecewise | None:
        """The far tail as the integral of the density, or None if SciPy's own is accurate."""
        if self._family in TRUSTED_TAILS:
            return None
        # The integral starts a decade of probability before it is needed.
        first_quantile = self._call("isf", 1e-3)
        start = max(float(first_quantile), 0.0)
        width = float(self._call("isf", FAR_TAIL) - first_quantile)
        edges = start + octaves(width)
        # It ends with the first panel on which the density is about to underflow.
        vanished = np.flatnonzero(self._pdf(edges[1:]) * width < 1e-285)
        edges = edges[: vanished[0] + 2] if vanished.size else edges
        tail = Piecewise.fit(self._pdf, edges, unbounded=not vanished.size).tail()
        # SciPy is compared with it at some of the edges, well clear of that end.
        probes = tail.edges[tail(tail.edges) > 1e-250]
        probes = probes[:: max(1, probes.size // 16)]
        is_accurate = np.allclose(self._call("sf", probes), tail(probes), rtol=1e-10, atol=0)
        return None if is_accurate else tail

    @cached_property
    def gamma_parameters(self) -> tuple[float, float] | None:
        """The shape and the scale parameter, if this is a gamma law that starts at zero."""
        if self._family not in ("expon", "gamma", "erlang") or self.support()[0] != 0:
            return None
        names = ("loc", "scale") if self._family == "expon" else ("a", "loc", "scale")
        given = dict(zip(names, self.source.args, strict=False)) | self.source.kwds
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
        start = max(self.support()[0], 0.0)
        width = float(self._call("isf", 0.01) - self._call("isf", 0.5))
        return estimate_decay_rate(lambda x: self._call("logpdf", start + x), width)

    def kinks(self) -> Array:
        # A law that is narrow beside its distance from zero could be missed by a quadrature.
        # Some of its quantiles are added, to show where the mass lies.
        quantiles = self._call("ppf", np.array([1e-6, 0.02, 0.5, 0.98]))
        low, _, median, high = quantiles
        is_narrow = high - low < abs(median) / 4
        return np.union1d(super().kinks(), quantiles if is_narrow else [])

    def mean(self) -> float:
        if self.gamma_parameters:
            return self.gamma_parameters[0] * self.gamma_parameters[1]
        return self._mean

    @cached_property
    def _mean(self) -> float:
        # SciPy's formula is more precise than the integral, but in some families it returns a
        # number where the mean is infinite. So it is used only if the two agree.
        integrated = super().mean()
        formula = float(self._call("mean")) if np.isfinite(integrated) else np.nan
        close = abs(formula - integrated) < MEAN_FORMULA_RTOL * (abs(integrated) + self.scale)
        return formula if close else integrated

    def var(self) -> float:
        integrated = super().var()
        formula = float(self._call("var")) if np.isfinite(integrated) else np.nan
        close = abs(formula - integrated) < VARIANCE_FORMULA_RTOL * (integrated + self.mean() ** 2)
        return formula if close else integrated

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
            return np.exp(self._call("logpdf", x) - s * x) * np.expm1(s * (x - end)) / s

        beyond, _ = integrate(integrand, end * 2.0 ** np.arange(20))
        return tail.cut(end).laplace(s) + beyond[0]


class _ScipyDiscrete(_ScipyLaw, Empirical):
    """A law on the integers, tabulated until its probabilities underflow."""

    # More atoms are kept than for a sample, since condensing moves them off the integers.
    _most_atoms = 2**16

    def __init__(self, source: Any) -> None:
        _ScipyLaw.__init__(self, source)
        low, high = self.support()
        median = float(self._call("median"))
        below, widths_below = self._bands(median, -1, median - low)
        above, widths_above = self._bands(median, 1, high - median)
        values = np.r_[below, median, above]
        widths = np.r_[widths_below, 1, widths_above]
        Empirical.__init__(self, values, np.nan_to_num(self._call("pmf", values)) * widths)

    def _bands(self, median: float, sign: int, to_end: float) -> tuple[Array, Array]:
        """The middles and the widths of the bands of integers on one side of the median.

        The support ends at the distance `to_end`. The bands are spaced like `table_points`, single
        integers first, but they stop exactly at the last one, so as to stay in the support.
        """
        # The table goes half as far again as the last probe whose probability has not underflowed.
        probes = np.unique(np.round(2.0 ** np.arange(0, 62, 0.25)))
        possible = probes[self._call("pmf", median + sign * probes) > 1e-300]
        last = min(1.5 * possible.max(initial=1) + 1, to_end)
        wide_bands = int(1 / FAR_SPACING * np.log(max(last / LISTED, 1)))
        far_ends = np.round(np.geomspace(LISTED, max(last, LISTED), wide_bands + 1)[1:])
        ends = np.append(np.arange(min(last, LISTED) + 1), far_ends)
        return median + sign * np.round((ends[:-1] + 1 + ends[1:]) / 2), np.diff(ends)

    @property
    def _has_heavy_tail(self) -> bool:
        return bool(self._values[-1] > HEAVY_TAIL_REACH)

    @cached_property
    def decay_rate(self) -> float:
        if self.support()[1] < np.inf:
            return np.inf
        if self._has_heavy_tail:
            return 0.0
        median = self.isf(0.5)
        width = 16 * np.ceil(self.std())
        return estimate_decay_rate(lambda x: self._call("logpmf", median + np.round(x)), width)

    def _has_moment(self, order: int) -> bool:
        """Whether P(X = k) falls faster than k^−(order + 1), judged from k = 2²⁰ to 16 times it."""
        if not self._has_heavy_tail:
            return True
        near, far = self._call("pmf", self._values[0] + 2.0 ** np.array([20, 24]))
        # The margin keeps the borderline power, whose moment is infinite, from passing.
        return bool(far * 16 ** (order + 1) < near * (1 - 1e-4))

    def mean(self) -> float:
        return float(self._call("mean")) if self._has_moment(1) else np.inf

    def var(self) -> float:
        return float(self._call("var")) if self._has_moment(2) else np.inf

    def _stop_loss(self, x: Array) -> Array:
        # A heavy tail has part of its mean beyond the table.
        beyond = self.mean() - Empirical.mean(self) if self._has_heavy_tail else 0.0
        return super()._stop_loss(x) + np.where(x < np.inf, max(beyond, 0.0), 0.0)
