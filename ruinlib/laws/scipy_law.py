"""What the adapters of SciPy's distributions share: calling SciPy, and asking what it knows."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.immutable import is_ours
from .law import Law

# SciPy's newer distribution objects have other names for these methods.
NEWER_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
# A formula of SciPy's for the mean may differ from ours by this much. Some are quadratures.
MEAN_DISAGREEMENT = 1e-7


def scipy_family(source: Any) -> str | None:
    """The name of a frozen law's family, if it is SciPy's own. A user's may have any name."""
    if not hasattr(source, "dist"):
        return None
    from scipy import stats

    name = getattr(source.dist, "name", "")
    family = type(source.dist)
    # The fits use subclasses of SciPy's families, with the same laws and steadier formulas.
    original = family.__base__ if is_ours(family) else family
    return name if type(getattr(stats, name, None)) is original else None


def has_formula(source: Any, *hooks: str) -> bool:
    """Whether a law's class has one of these hooks, so that SciPy needs no generic method for it.

    SciPy's newer objects do not say. They are assumed to have all, and their values are checked.
    """
    if not hasattr(source, "dist"):
        return True
    from scipy import stats

    bases = type(source.dist).__mro__
    own = [base for base in bases if not issubclass(stats.rv_continuous, base)]
    return any(
        hook in vars(base) for base in own if base is not stats.rv_discrete for hook in hooks
    )


class ScipyLaw(Law):
    """The methods that SciPy has, under their old or their new names."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def __repr__(self) -> str:
        if not self._is_frozen_family:
            return str(self.source)
        if self._family is None:
            low, high = self.support()
            return f"<{type(self.source.dist).__name__}: a law from {low:g} to {high:g}>"
        keywords = (f"{key}={value}" for key, value in self.source.kwds.items())
        return f"{self._family}({', '.join([*map(str, self.source.args), *keywords])})"

    @property
    def _is_frozen_family(self) -> bool:
        """Whether it has SciPy's older interface, as ``stats.gamma(2)`` has."""
        return hasattr(self.source, "dist")

    @cached_property
    def _family(self) -> str | None:
        return scipy_family(self.source)

    @property
    def _is_users_own(self) -> bool:
        if not self._is_frozen_family or self._family:
            return False
        return not getattr(type(self.source.dist), "__module__", "").startswith("scipy.")

    def _parameters(self) -> dict[str, Any]:
        """The arguments of a frozen law, by name."""
        shapes = (self.source.dist.shapes or "").replace(",", " ").split()
        positional = zip([*shapes, "loc", "scale"], self.source.args, strict=False)
        return dict(positional) | self.source.kwds

    def _call(self, method: str, x: ArrayLike | None = None, *, of: Any = None) -> Array:
        """A method of the SciPy law, or `of` another. Its NaNs and mistakes are left in."""
        if not self._is_frozen_family:
            method = NEWER_NAMES.get(method, method)
        function = getattr(self.source if of is None else of, method)
        # SciPy warns of overflow far out in a tail, where its values are checked anyway.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if x is None:
                return np.asarray(function(), dtype=float)
            # Some of its methods fail on a single number, or on no number at all.
            values = function(np.ravel(x)) if np.size(x) else []
            return np.array(values, dtype=float).reshape(np.shape(x))

    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def _support(self) -> tuple[float, float]:
        low, high = self.source.support()
        return float(low), float(high)

    def _sample(self, source: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        """SciPy's own draws from `source`."""
        with np.errstate(all="ignore"):
            if self._is_frozen_family:
                return np.asarray(source.rvs(size=size, random_state=rng), dtype=float)
            return np.asarray(source.sample(size, rng=rng), dtype=float)

    def _formula(self, moment: str) -> float:
        """SciPy's "mean" or "var". It is NaN if SciPy would use its generic sum or quadrature."""
        if not has_formula(self.source, "_stats", "_munp"):
            return np.nan
        return float(self._call(moment))
