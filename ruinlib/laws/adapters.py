"""SciPy's distributions, behind the same interface as our own laws."""

from __future__ import annotations

import copyreg
from copy import deepcopy
from typing import Any

import numpy as np

from ..numerics.checks import check_plain
from .empirical import Empirical
from .law import Law, LawLike
from .scipy_continuous import ScipyContinuous
from .scipy_discrete import ScipyDiscrete
from .scipy_law import has_formula
from .scipy_without_density import ScipyWithoutDensity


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

    Warns
    -----
    AccuracyWarning
        If the law contradicts itself: its total probability is not 1, or its tail disagrees with
        its density or its mean.

    See Also
    --------
    Law : The methods of the result.
    Empirical : The law of a list of amounts.

    Notes
    -----
    For some families SciPy computes P(X > x) as 1 − P(X ≤ x), which rounds the far tail to zero,
    and in others its formula overflows. There, the tail is recomputed by integrating the density.

    A subclass of ``scipy.stats.rv_continuous`` needs only one of the methods ``_pdf``, ``_sf`` and
    ``_cdf``. The last alone cannot give the far tail of an unbounded law, and brings a warning.

    Examples
    --------
    >>> print(f"{rl.as_law(stats.lomax(2)).stop_loss(3):.6f}")
    0.250000
    """
    if hasattr(law, "_as_law"):  # a Fit, which this layer may not import
        law = law._as_law()
    adapted = law if isinstance(law, Law) else _from_scipy(law, name)
    adapted._check_on_entry()
    return adapted


def _from_scipy(law: Any, name: str) -> Law:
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
    if isinstance(law, stats.Mixture):
        from .derived import mixture  # That module converts its own arguments with this one.

        return mixture(law.components, law.weights)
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
    if family is None:
        copyreg.pickle(stats.Normal, _normal_as_built)
    # SciPy does not export the base class of its newer discrete laws.
    bases = [base.__name__ for base in type(law).__mro__]
    if isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in bases:
        return ScipyDiscrete(law)
    if has_formula(law, "_pdf", "_logpdf"):
        return ScipyContinuous(law)
    if has_formula(law, "_cdf", "_sf"):
        return ScipyWithoutDensity(law)
    raise TypeError(f"{name} is not described: give its class a method _pdf, _sf or _cdf.")


def _normal_as_built(normal: Any) -> tuple[Any, ...]:
    """How to copy a ``stats.Normal``. Left to itself, SciPy 1.17 makes the copy a standard one.

    That would silently change a law that is sent to another process.
    """
    return _instance_of, (type(normal),), vars(normal)


def _instance_of(kind: type) -> Any:
    return object.__new__(kind)
