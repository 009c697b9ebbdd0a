"""Risks that depend on each other through a common random factor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import compress
from typing import cast

import numpy as np

from ...laws.adapters import as_law
from ...laws.derived import mixture
from ...laws.empirical import Empirical
from ...laws.law import Law, LawLike
from ...numerics.arrays import Array, read_only
from ...numerics.notices import check_accuracy
from ..copulas.copula import logistic_density
from .joint_law import JointLaw
from .logit_scale import NEGLIGIBLE_TAIL, quantile_at_logit

# Each value of a discrete factor costs a law of its own, so more than this many are refused.
MOST_FACTOR_VALUES = 4096
# The sizes of the trapezoid rules for a continuous factor. Each reuses the nodes of the last.
NODE_COUNTS = (33, 65, 129, 257, 513)
# Two rules are compared at the quantiles that have these probabilities above them.
PROBE_TAILS = (0.5, 0.1, 1e-2, 1e-4)
# They agree once those probabilities change by less than both of these, absolute and relative.
PROBE_ATOL = 1e-6
PROBE_RTOL = 1e-5
# If the two outermost nodes carry more than this share of the mean, the tails cut off matter.
OUTER_SHARE_OF_MEAN = 1e-6


def common_mixture(
    conditional: Callable[[float], JointLaw | LawLike], mixing: LawLike
) -> JointLaw | Law:
    """The law of risks that share a random factor, such as the climate of the year.

    If the factor Θ has the cdf G, the risks X have the law

        P(X ≤ x) = ∫ P(X ≤ x | Θ = θ) dG(θ).

    Risks that are independent given Θ are dependent in the mixture.

    Parameters
    ----------
    conditional : callable
        ``conditional(θ)`` is the `JointLaw` of the risks given Θ = θ. It may instead be the
        ordinary law of their total (a frozen scipy.stats law, a `Law` or a `Fit`), which is far
        quicker. It must be of the same kind for every θ.
    mixing : law
        The law of the factor Θ.

    Returns
    -------
    JointLaw or Law
        A joint law if `conditional` gives joint laws, and an ordinary law otherwise.

    Raises
    ------
    TypeError
        If `conditional` is not a function that gives laws of one kind, or `mixing` is not a law.
    ValueError
        If `mixing` is discrete, with over 4,096 values.

    Warns
    -----
    AccuracyWarning
        If the quadrature over a continuous factor does not settle to a relative 1e-5, or if the
        mean depends on the tails of the factor that it leaves out.

    See Also
    --------
    mixture : A mixture of finitely many ordinary laws.
    Joined : Dependence through a copula.

    Notes
    -----
    A continuous factor is replaced by a trapezoid rule of up to 513 nodes, which leaves out its
    outer 1e-17. A mixture that is heavy-tailed only through the factor is therefore light-tailed
    that far out: give the ruin functions its closed form instead.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Sections 4.6 and
    13.17.

    Examples
    --------
    >>> total = rl.common_mixture(lambda rate: stats.gamma(2, scale=1 / rate), stats.gamma(3))
    >>> print(f"{total.sf(1):.6f}")  # two Lomax(3) risks with a common frailty
    0.312500
    """
    # Some of SciPy's laws are callable, and must not be taken for the function.
    if not callable(conditional) or hasattr(conditional, "cdf"):
        raise TypeError("conditional must be a function that gives a law for each value of mixing.")
    mixing = as_law(mixing, "mixing")

    @cache
    def law_given(factor: float) -> JointLaw | Law:
        law = conditional(factor)
        return law if isinstance(law, JointLaw) else as_law(law, "conditional(θ)")

    if not isinstance(mixing, Empirical):
        return _mix_by_quadrature(law_given, mixing)
    kept = mixing.weights > NEGLIGIBLE_TAIL
    if kept.sum() > MOST_FACTOR_VALUES:
        raise ValueError(f"mixing has over {MOST_FACTOR_VALUES} values: group them into fewer.")
    return _mix([law_given(float(factor)) for factor in mixing.values[kept]], mixing.weights[kept])


def _mix(parts: Sequence[JointLaw | Law], weights: Array) -> JointLaw | Law:
    if len({len(part.margins) if isinstance(part, JointLaw) else None for part in parts}) > 1:
        raise TypeError(
            "conditional must give the same kind of law for every θ: ordinary laws only, or joint "
            "laws with one number of risks."
        )
    if isinstance(parts[0], JointLaw):
        return _JointMixture(cast(Sequence[JointLaw], parts), weights)
    return mixture(parts, weights)


def _mix_by_quadrature(law_given: Callable[[float], JointLaw | Law], mixing: Law) -> JointLaw | Law:
    """Double the nodes until the tail probabilities of every margin settle."""
    probes: list[Array] = []
    previous = np.array(np.nan)
    for count in NODE_COUNTS:
        factors, weights = _trapezoid_rule(mixing, count)
        parts = [law_given(float(factor)) for factor in factors]
        mixed = _mix(parts, weights)
        margins = mixed.margins if isinstance(mixed, JointLaw) else (mixed,)
        if not probes:
            probes = [np.asarray(margin.isf(PROBE_TAILS)) for margin in margins]
        tails = np.array([margin.sf(x) for margin, x in zip(margins, probes, strict=True)])
        change = abs(tails - previous)
        if change.max() < PROBE_ATOL and (change <= PROBE_RTOL * tails).all():
            break
        previous = tails
    check_accuracy("A probability of the mixture", tails, change, PROBE_RTOL)
    mean_terms = weights * np.array([np.abs(part.mean()).sum() for part in parts])
    if np.isfinite(mean_terms).all():
        outermost = mean_terms[[0, -1]].sum()
        check_accuracy("The mean of the mixture", mean_terms.sum(), outermost, OUTER_SHARE_OF_MEAN)
    return mixed


def _trapezoid_rule(law: Law, count: int) -> tuple[Array, Array]:
    """Nodes and unnormalised weights that stand for a law.

    The nodes are its quantiles at the logits 2·sinh t, for evenly spaced t. The weights then fall
    doubly exponentially in t, so the rule converges fast.
    """
    t = np.linspace(-3.7, 3.7, count)  # The logits reach ±40, which leaves out under 1e-17.
    z = 2 * np.sinh(t)
    return quantile_at_logit(law, z), logistic_density(z) * np.cosh(t)


class _JointMixture(JointLaw):
    """A mixture of finitely many joint laws of the same risks."""

    def __init__(self, parts: Sequence[JointLaw], weights: Array) -> None:
        self.parts = tuple(parts)
        self.weights = read_only(weights / weights.sum())

    def __repr__(self) -> str:
        return f"<common mixture of {len(self.parts)} joint laws>"

    @cached_property
    def margins(self) -> tuple[Law, ...]:
        columns = zip(*(part.margins for part in self.parts), strict=True)
        return tuple(mixture(column, self.weights) for column in columns)

    @cached_property
    def total(self) -> Law:
        return mixture([part.total for part in self.parts], self.weights)

    def cov(self) -> Array:
        # The law of total covariance: E[Cov(X | Θ)] + Cov(E[X | Θ]).
        within = np.tensordot(self.weights, [part.cov() for part in self.parts], 1)
        means = np.transpose([part.mean() for part in self.parts])
        return within + np.cov(means, aweights=self.weights, ddof=0)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        counts = zip(self.parts, rng.multinomial(size, self.weights), strict=True)
        return rng.permutation(np.vstack([part._rvs(int(count), rng) for part, count in counts]))

    def tail_moments(self, s: float) -> Array:
        return self.weights @ [part.tail_moments(s) for part in self.parts]

    def weighted_total(self, index: int) -> Law:
        # Weighting by a risk also weights each part by that risk's mean in it.
        weights = self.weights * [part.margins[index].mean() for part in self.parts]
        laws = [part.weighted_total(index) for part in compress(self.parts, weights)]
        return mixture(laws, weights[weights > 0])
