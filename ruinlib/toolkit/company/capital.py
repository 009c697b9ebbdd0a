"""What pooling saves a company, and which lines make its deficit. Nothing here is simulated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...exact import accuracy
from ...exact.laws_at_ruin import deficit_at_ruin
from ...exact.required_capital import required_capital
from ...exact.ruin import ruin_probability
from ...exact.solvers import solver_for
from ...laws.law import Law
from ...numerics.arrays import Array, Function, Values, unwrap
from ...numerics.checks import real_array, real_number
from ...numerics.notices import check_accuracy
from ...numerics.piecewise import Piecewise, octaves
from ...numerics.quadrature import integrate
from .shocks import Company, checked_company

# Each part is integrated well within the promise, so that the gap shows the error of the integrand.
DEFICIT_QUADRATURE_RTOL = 1e-8


@dataclass(frozen=True, eq=False)
class Diversification:
    """The capital of each line on its own and of the pooled company, from `diversification`.

    Parameters
    ----------
    alone : ndarray
        The capital that each line needs on its own, with the lines along the last axis.
    pooled : float or ndarray
        The capital that the whole company needs.

    See Also
    --------
    diversification : The function that returns it.

    Examples
    --------
    >>> rl.Diversification(alone=np.array([30.0, 20.0]), pooled=40.0).gain
    10.0
    """

    alone: Array
    pooled: Values

    @property
    def gain(self) -> Values:
        """The capital that pooling frees, which is the sum of `alone` less `pooled`.

        Very heavy tails can make it negative. It is NaN if both are infinite.
        """
        with np.errstate(invalid="ignore"):
            gain = self.alone.sum(axis=-1) - self.pooled
        return unwrap(np.asarray(gain, dtype=float))


def diversification(
    company: Company, probability: ArrayLike, *, horizon: ArrayLike = np.inf
) -> Diversification:
    """The capital that holds ruin to a given probability, for each line alone and for the whole.

    With uᵢ the `required_capital` of line i, and u that of the whole company, pooling frees

        gain = u₁ + … + u_d − u.

    Parameters
    ----------
    company : Company
        The lines and their premiums.
    probability : array_like
        The probability of ruin to allow, from 0 to 1, for each line and for the whole alike.
    horizon : array_like, default inf
        The time by which ruin counts, zero or more. It broadcasts with `probability`.

    Returns
    -------
    Diversification
        The capitals ``alone`` and ``pooled``, and the ``gain``. A capital is infinite where none
        is enough.

    Raises
    ------
    TypeError
        If `company` is not a `Company`.
    ValueError
        If `probability` is outside [0, 1], if `horizon` is negative, or if the total claim of a
        shock has no exact law (see `Company`).

    Warns
    -----
    AccuracyWarning
        If the estimated error of a capital exceeds the promised one.

    See Also
    --------
    required_capital : The capital of one model.
    estimate_line_capital : The capitals that keep every line solvent, by simulation.
    allocate_deficit : Each line's part of the deficit at ruin.

    Examples
    --------
    >>> shocks = [rl.Shock(1, {line: stats.expon()}) for line in ("home", "motor")]
    >>> found = rl.diversification(rl.Company(shocks, loading=0.25), 0.005)
    >>> print(found.alone.round(2), f"{found.pooled:.2f} {found.gain:.2f}")
    [25.38 25.38] 25.38 25.38
    """
    pooled = required_capital(checked_company(company).total, probability, horizon=horizon)
    alone = [
        required_capital(company[line], probability, horizon=horizon) for line in company.lines
    ]
    return Diversification(np.stack(alone, axis=-1), pooled)


def allocate_deficit(company: Company, u: ArrayLike, *, level: float = 0) -> Array:
    """Each line's part of the mean deficit at the ruin of the whole company, given ruin.

    Let Y be the deficit, and Xᵢ what the event that causes ruin costs line i. The lines share
    the deficit as they share that event, so that line i has

        E[Y·Xᵢ/(X₁ + … + X_d) | ruin, Y > v],

    where v is the VaR of the deficit at `level`. The parts add up to the expected shortfall of
    the deficit, which at the level 0 is its mean. There is no horizon, and nothing is simulated.

    Parameters
    ----------
    company : Company
        The lines and their premiums.
    u : array_like
        The initial capital of the whole company, finite and zero or more.
    level : float, default 0
        The level of the expected shortfall, at least 0 and below 1.

    Returns
    -------
    ndarray
        The parts, with the shape of `u` and then one axis for the lines.

    Raises
    ------
    TypeError
        If `company` is not a `Company`, or if `level` is not a single number.
    ValueError
        If `u` or `level` is out of range, if the company has no premium, if the claims are so heavy
        that the deficit has no mean, or if the total claim of a shock has no exact law (see
        `Company`).

    Warns
    -----
    AccuracyWarning
        If the parts, before they are scaled to add up exactly, miss the whole by a relative 1e-5.

    See Also
    --------
    deficit_at_ruin : The law of the deficit that is shared.
    reserve_given_ruin : Each line's own surplus at that moment, by simulation.
    allocate_expected_shortfall : The allocation of the losses of one period.

    Examples
    --------
    >>> shocks = [rl.Shock(3, {"home": stats.expon()}), rl.Shock(1, {"motor": stats.expon()})]
    >>> rl.allocate_deficit(rl.Company(shocks, loading=0.25), 10).round(6)
    array([0.75, 0.25])
    """
    model = checked_company(company).total
    u = real_array("u", u, low=0, finite=True)
    level = real_number("level", level, low=0, high=1)
    if level == 1:
        raise ValueError("level must be below 1.")
    mean_losses = company.losses().mean()
    _check_finite_mean(mean_losses)
    deficits = [deficit_at_ruin(model, capital) for capital in u.flat]
    # Whether the deficit has a mean does not depend on the capital.
    _check_finite_mean([deficit.mean() for deficit in deficits[:1]])
    lows = solver_for(model, "allocate_deficit").record_lows(0.0)
    events = [_WeightedEvent(company.weighted_claim(line)) for line in company.lines]

    def parts_on_ruin(capital: float, threshold: float) -> Array:
        """E[Y·Xᵢ/Z; ruin, Y > threshold] for each line, where Z = X₁ + … + X_d."""

        def integrand(x: Array, row: Array) -> Array:
            # Ruin strikes from the surplus x in proportion to the time spent there.
            owed = np.zeros(x.shape)
            for line, event in enumerate(events):
                at = row[:, 0] == line
                owed[at] = event.deficit_share(x[at], threshold)
            return owed * lows.scale_function.occupation(np.array(capital), x)[0]

        edges = np.append(octaves(lows.scale), capital)
        edges = np.minimum(edges, max(event.tail.end for event in events))
        one_row_per_line = np.tile(edges, (len(events), 1))
        return mean_losses * integrate(integrand, one_row_per_line, DEFICIT_QUADRATURE_RTOL)[0]

    allocations = []
    for capital, deficit in zip(u.flat, deficits, strict=True):
        threshold = float(deficit.ppf(level)) if level else 0.0
        parts = parts_on_ruin(capital, threshold)
        parts /= ruin_probability(model, capital) * (1 - level)
        shortfall = threshold + deficit.stop_loss(threshold) / (1 - level)
        gap = abs(parts.sum() - shortfall)
        check_accuracy("The allocation", shortfall, gap, accuracy.DEFICIT_PARTS)
        allocations.append(parts * shortfall / parts.sum())
    return np.reshape(allocations, (*u.shape, len(events)))


def _check_finite_mean(means: ArrayLike) -> None:
    if not np.isfinite(means).all():
        raise ValueError("These claims give the deficit no mean to share: cap them with rl.layer.")


class _WeightedEvent:
    """The total cost Z of an event, under the law that weights events by their cost Xᵢ to a line.

    For a deficit Y, E[Y·Xᵢ/Z] is E[Xᵢ] times the mean of Y/Z under this law.
    """

    def __init__(self, law: Law) -> None:
        self.tail = law.tail
        # P(Z > z)/z² is infinite at zero. The pieces halve towards it, down to rounding error.
        halvings = 50
        edges = np.append(self.tail.edges, law.scale * 2.0 ** np.arange(-halvings, 0))
        edges = np.clip(edges, law.scale * 2.0**-halvings, self.tail.end)
        integrand = Piecewise.fit(
            lambda z: self.tail(z) / z**2, edges, unbounded=self.tail.power is not None
        )
        # E[(1/z − 1/Z)⁺] is the integral of P(Z > t)/t² over t > z.
        self.reciprocal_gap: Function = integrand.tail()

    def deficit_share(self, x: Array, threshold: float) -> Array:
        """E[Y/Z; Y > threshold], for the deficit Y = Z − x that the event leaves from a surplus x.

        With z = x + threshold, it is x·E[(1/z − 1/Z)⁺] + threshold·P(Z > z)/z.
        """
        z = x + threshold
        share = x * self.reciprocal_gap(z)
        return share + threshold * self.tail(z) / z if threshold else share
