"""Laws for a number of claims, beyond those of SciPy, and checks on the range of a law."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.checks import real_number
from ..numerics.piecewise import Piecewise, octaves
from ..numerics.quadrature import integrate
from .adapters import as_law
from .empirical import Empirical
from .lattice import NEGLIGIBLE, Summary, Tabulated, is_discrete, masses_of, table_points
from .law import Law, LawLike

# The relative errors asked of each mixed Poisson tail probability, and of the curve through them.
# The second is looser, so that the curve does not chase the errors of the first.
MIXING_INTEGRAL_RTOL = 1e-12
MIXED_TAIL_RTOL = 1e-11


def mixed_poisson(mean: LawLike) -> Law:
    """The count that is Poisson given its mean, when that mean is random.

    With Λ the random mean, the count N has

        P(N = k) = E[exp(−Λ) Λᵏ / k!],   E[N] = E[Λ],   Var(N) = E[Λ] + Var(Λ).

    A gamma mean gives the negative binomial law.

    Parameters
    ----------
    mean : law
        The law of Λ, on [0, ∞).

    Returns
    -------
    Law
        The law of N. Its probabilities are tabulated until less than about 1e-18 is left. Its mean
        and variance come from the formulas above.

    Raises
    ------
    TypeError
        If `mean` is not a law.
    ValueError
        If `mean` can be negative.

    See Also
    --------
    zero_modified : A count with another probability of zero.
    compound : The total of a random number of claims.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 3.7.1.

    Examples
    --------
    >>> count = rl.mixed_poisson(stats.lognorm(1, scale=2 * np.exp(-0.5)))
    >>> print(f"{count.pmf(0):.4f} {count.mean():.4f} {count.var():.4f}")
    0.3325 2.0000 8.8731
    """
    law = not_negative(mean, "mean")
    if law.support()[1] == 0:
        return law
    largest_mean = float(law._isf(np.array(NEGLIGIBLE)))
    # The table goes on for ten standard deviations of the Poisson law with that mean, and more.
    counts = table_points(largest_mean + 10 * np.sqrt(largest_mean) + 20)
    # P(N > k) is smooth in k, so a few hundred integrals give all of it. The quantiles show the
    # fit where it falls.
    edges = np.minimum(np.append(octaves(1.0, 0, 100), law.ppf([1e-6, 0.5, 1 - 1e-6])), counts[-1])
    tail = Piecewise.fit(
        lambda k: _mixed_poisson_tail(law, k.ravel()).reshape(k.shape), edges, rtol=MIXED_TAIL_RTOL
    )
    # Where the table skips counts, each one goes to the nearer of its listed neighbours.
    masses = masses_of(tail((counts[:-1] + counts[1:] - 1) / 2))
    summary = Summary(
        mean=law.mean(),
        var=law.mean() + law.var(),
        support=(0, np.inf),
        decay_rate=np.log1p(law.decay_rate),
    )
    return Tabulated(counts, masses, summary, "mixed Poisson law")


def _mixed_poisson_tail(law: Law, k: Array) -> Array:
    """P(N > k) = P(Λ > G), where Λ has the given law and G is gamma with the shape k + 1."""
    shape = k[:, None] + 1
    kinks = law.kinks()
    if is_discrete(law):
        # The kinks are the atoms, or a condensed list of them if there are very many.
        masses = np.diff(law._cdf(kinks), prepend=0)
        return special.gammainc(shape, kinks) @ masses

    def gamma_density(x: Array, row: Array) -> Array:
        # This is xᵏ exp(−x) over its value at the mean k + 1, which does not cancel for a large k.
        centre = k[row] + 1
        offset = np.maximum((x - centre) / centre, 1e-16 - 1)  # above −1, where the log is infinite
        return np.exp(special.xlog1py(k[row], offset) - (x - centre))

    # G is integrated from 12 standard deviations below its mean to 50 above. The range is also cut
    # where the tail of Λ changes: at up to 32 of its kinks, and at multiples of its typical size.
    gamma_edges = np.maximum(shape + np.sqrt(shape) * [-12, -4, -1, 1, 4, 12, 50], 0)
    breaks = np.append(kinks[:: kinks.size // 32 + 1], octaves(law.scale, 0, 6))
    edges = np.hstack([gamma_edges, np.clip(breaks, gamma_edges[:, :1], gamma_edges[:, -1:])])
    exceeding, _ = integrate(
        lambda x, row: gamma_density(x, row) * law.tail(x), edges, MIXING_INTEGRAL_RTOL
    )
    total, _ = integrate(gamma_density, gamma_edges, MIXING_INTEGRAL_RTOL)
    return exceeding / total


def zero_modified(count: LawLike, probability: float) -> Law:
    """A count with a chosen probability of zero, and its other probabilities rescaled.

    From a count M and a probability p, it makes the count N with

        P(N = 0) = p,   P(N = k) = (1 − p) P(M = k) / P(M > 0)   for k = 1, 2, …

    Parameters
    ----------
    count : law
        The law of M, on the whole numbers from zero.
    probability : float
        The probability p, between 0 and 1. Zero gives the zero-truncated law.

    Returns
    -------
    Law
        The law of N.

    Raises
    ------
    TypeError
        If `count` is not a law, or `probability` is not a single number.
    ValueError
        If `count` takes other values than 0, 1, 2, …, if it is always zero and p < 1, or if
        `probability` is outside [0, 1].

    See Also
    --------
    mixed_poisson : A Poisson count with a random mean.
    compound : The total of a random number of claims.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*, section 3.7.5.

    Examples
    --------
    >>> print(f"{rl.zero_modified(stats.poisson(2), 0.5).mean():.4f}")
    1.1565
    """
    law = count_law(count, "count")
    at_zero = real_number("probability", probability, low=0, high=1)
    if at_zero == 1:
        return Empirical([0])
    above_zero = float(law.sf(0))
    if not above_zero:
        raise ValueError("count is always zero: give a law with some positive values.")
    factor = (1 - at_zero) / above_zero
    values, masses = law.atoms()
    positive = values > 0
    values = np.append(0, values[positive])
    masses = np.append(at_zero, factor * masses[positive])
    # With a cap on an infinite mean, the variance comes out infinite and not NaN.
    squared_mean = min(law.mean(), 1e150) ** 2
    summary = Summary(
        mean=factor * law.mean(),
        var=factor * (law.var() + (1 - factor) * squared_mean),
        support=(values[0 if at_zero else 1], law.support()[1]),
        decay_rate=law.decay_rate,
    )
    return Tabulated(values, masses, summary, "zero-modified law")


def not_negative(law: LawLike, name: str) -> Law:
    """The argument as a law on [0, ∞)."""
    law = as_law(law, name)
    if (low := law.support()[0]) < 0:
        raise ValueError(
            f"{name} can be negative (down to {low:g}): use a law on [0, ∞), or cut this one at "
            "zero with rl.layer(law)."
        )
    return law


def positive_law(law: LawLike, name: str) -> Law:
    """The argument as a law on [0, ∞) that is not always zero. It may have an atom at zero."""
    law = not_negative(law, name)
    if law.support()[1] == 0:
        raise ValueError(f"{name} are all zero: give a law with some positive values.")
    return law


def count_law(law: LawLike, name: str) -> Law:
    """The argument as a law on 0, 1, 2, …"""
    law = as_law(law, name)
    if not is_discrete(law) or law.support()[0] < 0 or (law.atoms()[0] % 1).any():
        raise ValueError(f"{name} must be a law on 0, 1, 2, …, such as stats.poisson(3).")
    return law
