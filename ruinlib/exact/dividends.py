"""Dividends under a barrier strategy, which pays out all the surplus above a barrier b.

Every answer comes from the scale function W. The notation is that of solvers/record_lows.py.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..models.risk_model import RiskModel
from ..numerics.arrays import Array, Values, unwrap
from ..numerics.checks import broadcast, positive_number, real_array
from ..numerics.minima import minimise
from ..numerics.notices import check_accuracy
from ..numerics.quadrature import integrate
from . import accuracy
from .solvers import solver_for
from .solvers.discounts import checked_discount, map_discounts
from .solvers.record_lows import RecordLows

# The search for the best barrier starts from a geometric grid. It must see each valley of W′, so
# it is dense, and it begins at this share of the model's smallest typical amount.
BARRIERS_PER_OCTAVE = 32
LOWEST_BARRIER_SHARE = 1 / 256
# A first, quick pass has this aim. It rules out the barriers whose value is clearly below the best.
FIRST_PASS_RTOL = 1e-4
CLEARLY_BELOW = 2e-3


def barrier_probability(model: RiskModel, u: ArrayLike, *, barrier: ArrayLike) -> Values:
    """The probability that the surplus climbs to a barrier before ruin.

    Let κ(s) = log E[exp(s·(U(1) − u))] be the Laplace exponent of the surplus, and W the scale
    function, whose Laplace transform is 1/κ(s). From a capital u below the barrier b, the
    probability is

        W(u)/W(b)

    at any loading. At a positive one that equals (1 − ψ(u))/(1 − ψ(b)). The relative error is 1e-7,
    or 1e-6 with atoms in the claims.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. It needs a finite premium, which must be above zero unless there
        is a volatility. Renewal arrivals are not covered.
    u : array_like
        The initial capital. The probability is 0 below zero, and 1 from the barrier upwards.
    barrier : array_like
        The level b, finite and zero or more. It broadcasts with `u`.

    Returns
    -------
    float or ndarray
        The probability, for each capital and barrier.

    Raises
    ------
    ValueError
        If the model is not covered, if `u` holds a NaN, or if `barrier` is negative or not finite.

    Warns
    -----
    AccuracyWarning
        If the estimated error of a value exceeds the promised one.

    See Also
    --------
    expected_dividends : The value of what is paid out at the barrier.
    ruin_probability : The probability ψ(u) of ruin with no barrier.

    References
    ----------
    Kyprianou, A. E. (2008). *Introductory Lectures on Fluctuations of Lévy Processes with
    Applications*. Springer. As cited in Ibrahim (2010).

    Examples
    --------
    >>> model = rl.RiskModel(None, premium=0, volatility=1)  # a fair game
    >>> print(f"{rl.barrier_probability(model, 3, barrier=10):.6f}")
    0.300000
    """
    lows = solver_for(model, "barrier_probability").record_lows(0.0)
    u, barrier = _capital_and_barrier(u, barrier)
    values = np.array(u >= barrier, dtype=float)
    between = (u >= 0) & (u < barrier)
    ratio, errors = lows.scale_function.ratio(u[between], barrier[between])
    check_accuracy("The probability", ratio, errors, accuracy.promised(model))
    values[between] = np.clip(ratio, 0, 1)
    return unwrap(values)


def expected_dividends(
    model: RiskModel, u: ArrayLike, *, barrier: ArrayLike, discount: ArrayLike
) -> Values:
    """The expected present value of the dividends that a barrier strategy pays until ruin.

    All the surplus above the barrier b is paid out. Let δ be the discount, κ the Laplace exponent
    of the surplus, and W the scale function, whose Laplace transform is 1/(κ(s) − δ). The value is

        V(u; b) = W(u)/W′(b)   for 0 ≤ u ≤ b.

    Capital above the barrier is paid out at once, so there V(u; b) = u − b + V(b; b). The relative
    error is 1e-7, or 1e-6 with atoms in the claims.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. It needs a finite premium, which must be above zero unless there
        is a volatility. Renewal arrivals are not covered.
    u : array_like
        The initial capital. A negative capital is ruined at once, and receives nothing.
    barrier : array_like
        The level b, finite and zero or more.
    discount : array_like
        The force of interest δ, zero or more.

    Returns
    -------
    float or ndarray
        The value, with `u`, `barrier` and `discount` broadcast.

    Raises
    ------
    ValueError
        If the model is not covered, if `u` holds a NaN, or if `barrier` or `discount` is negative
        or not finite.

    Warns
    -----
    AccuracyWarning
        If the estimated error of a value exceeds the promised one.

    See Also
    --------
    optimal_barrier : The barrier with the greatest value.
    barrier_probability : The probability that the surplus reaches the barrier at all.

    References
    ----------
    de Finetti, B. (1957). Su un'impostazione alternativa della teoria collettiva del rischio.
    *Transactions of the 15th International Congress of Actuaries* 2, 433–443. As cited in Boonen
    and Dela Vega (2025), arXiv:2511.11383.

    Kyprianou, A. E. (2008). *Introductory Lectures on Fluctuations of Lévy Processes with
    Applications*. Springer. As cited in Ibrahim (2010).

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> rl.expected_dividends(model, [1, 4], barrier=6, discount=0.05).round(6)
    array([3.3858  , 6.320952])
    """
    solver = solver_for(model, "expected_dividends")

    def dividends(delta: float, u: Array, barrier: Array) -> tuple[Array, Array]:
        lows = solver.record_lows(delta)
        values = np.zeros(u.shape)
        errors = np.zeros(u.shape)
        solvent = u >= 0
        values[solvent], errors[solvent] = _dividends(lows, u[solvent], barrier[solvent])
        return values, errors

    u, barrier = _capital_and_barrier(u, barrier)
    values, errors = map_discounts(dividends, checked_discount(discount), u, barrier)
    check_accuracy("The value of the dividends", values, errors, accuracy.promised(model))
    return unwrap(values)


def optimal_barrier(model: RiskModel, *, discount: ArrayLike, u: ArrayLike = 0.0) -> Values:
    """The barrier that maximises the expected dividends, to about five digits.

    A barrier b ≥ u is worth W(u)/W′(b), with W the scale function of `expected_dividends`. So from
    no capital, the best barrier is where W′ is least. That barrier is also the best from any
    capital below it, and from every capital if W′ has only one valley. Otherwise give `u`.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. It needs a finite premium, which must be above zero unless there
        is a volatility. Renewal arrivals are not covered.
    discount : array_like
        The force of interest δ, above zero.
    u : array_like, default 0.0
        The initial capital, finite and zero or more. It broadcasts with `discount`.

    Returns
    -------
    float or ndarray
        The best barrier, for each discount and capital. It may be zero.

    Raises
    ------
    ValueError
        If the model is not covered, if `discount` is not above zero, if `u` is negative, or if
        either is not finite.

    Warns
    -----
    AccuracyWarning
        If the value of the best barrier misses the accuracy of `expected_dividends`.

    See Also
    --------
    expected_dividends : The value of a barrier.

    Notes
    -----
    Only barrier strategies are compared. If W′ has several valleys, a strategy of another kind
    may pay more. The search evaluates a grid of barriers, and then refines its best valleys.

    References
    ----------
    de Finetti, B. (1957). Su un'impostazione alternativa della teoria collettiva del rischio.
    *Transactions of the 15th International Congress of Actuaries* 2, 433–443. As cited in Boonen
    and Dela Vega (2025), arXiv:2511.11383.

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.5)
    >>> print(f"{rl.optimal_barrier(model, discount=0.05):.3f}")
    10.270
    """
    solver = solver_for(model, "optimal_barrier")

    def best_barriers(delta: float, u: Array) -> Array:
        lows = solver.record_lows(positive_number("discount", delta))
        return np.reshape([_best_barrier(lows, capital) for capital in u.flat], u.shape)

    discount = real_array("discount", discount, finite=True)
    u = real_array("u", u, low=0, finite=True)
    return unwrap(map_discounts(best_barriers, discount, u))


def _capital_and_barrier(u: ArrayLike, barrier: ArrayLike) -> tuple[Array, ...]:
    barrier = real_array("barrier", barrier, low=0, finite=True)
    return broadcast(real_array("u", u), barrier)


def _best_barrier(lows: RecordLows, capital: float) -> float:
    """The barrier b that maximises V(capital; b)."""
    # Paying everything out at once from the best barrier b yields b, so b ≤ V(b; b). And
    # V(b; b) = W(b)/W′(b) ≤ 1/ρ.
    highest = 1 / lows.rho
    typical_amounts = [highest, lows.scale]
    if lows.half_variance and lows.model.premium:
        # Within this distance of zero, the Brownian term outweighs the premium.
        typical_amounts.append(lows.half_variance / abs(lows.model.premium))
    lowest = min(typical_amounts) * LOWEST_BARRIER_SHARE
    grid = np.geomspace(lowest, highest, int(BARRIERS_PER_OCTAVE * np.log2(highest / lowest)))
    # W′ may jump at a kink of the claims' tail.
    kinks = lows.losses.kinks()
    grid = np.union1d(np.append(0, grid), kinks[kinks < highest])
    if lows.half_variance:
        # With a volatility, ruin from zero is immediate, and every barrier is worth nothing. A
        # tiny capital gives the limit of the best barrier as the capital falls to zero.
        capital = max(capital, 1e-6 * lowest)

    def negative_value(barrier: Array) -> Array:
        return -_dividends(lows, np.full(barrier.shape, capital), barrier, refine_kinks=False)[0]

    coarse = RecordLows(lows.model, lows.losses, lows.discount, FIRST_PASS_RTOL)
    values, errors = _dividends(coarse, np.full(grid.shape, capital), grid, refine_kinks=False)
    close = np.flatnonzero(~(values + errors < (1 - CLEARLY_BELOW) * (values - errors).max()))
    best = minimise(negative_value, grid[max(close[0] - 2, 0) : close[-1] + 3])[0]
    value, error = _dividends(lows, np.array([capital]), np.array([best]))
    check_accuracy("The value of the best barrier", value, error, accuracy.promised(lows.model))
    return best


def _dividends(
    lows: RecordLows, u: Array, barrier: Array, *, refine_kinks: bool = True
) -> tuple[Array, Array]:
    """V(u; b) and its error, for flat arrays with u ≥ 0.

    W overflows, so W(u)/W′(b) is found as the product of W(u)/W(b) and V(b; b) = W(b)/W′(b).
    """
    values = np.maximum(u - barrier, 0)
    errors = np.zeros(u.shape)
    positive = barrier > 0
    if not lows.half_variance:
        # A barrier at zero pays out the premium until the first claim, which is worth c/(λ + δ)
        # at the claim rate λ. With a volatility, ruin is immediate instead.
        premium = lows.scale_function.reciprocal_at_zero
        values[~positive] += premium / (lows.losses.levy_tail(0) + lows.discount)
    b = barrier[positive]
    ratio, ratio_error = lows.scale_function.ratio(np.minimum(u[positive], b), b)
    growth, growth_error = _excess_growth(lows, b, refine_kinks)
    # With no discount, W′ underflows at a high barrier, and the value is then infinite.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        from_barrier = 1 / (lows.rho + np.maximum(growth, 0))
        values[positive] += np.where(ratio > 0, ratio * from_barrier, 0)
        error = (ratio_error + ratio * growth_error * from_barrier) * from_barrier
        errors[positive] = np.nan_to_num(error)
    return values, errors


def _excess_growth(lows: RecordLows, b: Array, refine_kinks: bool) -> Array:
    """W′(b)/W(b) − ρ and its error, as two rows.

    The inversion converges slowly at a kink of W′. With `refine_kinks`, a value that misses the
    solver's aim by a clear margin is found again by a slower formula.
    """
    scale_function = lows.scale_function
    density, errors = scale_function.potential_density(b)
    if refine_kinks and not lows.half_variance:
        for level in np.unique(b[errors > 3 * lows.rtol * density]):
            at = b == level
            density[at], errors[at] = _potential_density_at_kink(lows, level)
    return np.array([density, errors]) * np.exp(-lows.rho * b) / scale_function.damped(b)[0]


def _potential_density_at_kink(lows: RecordLows, b: float) -> Array:
    """W′(b) − ρ·W(b) and its error, for a model with no volatility.

    W′ has kinks at the sums of the claims' atoms. W is smoother there, and it is all that this
    identity needs:

        c·(W′(b) − ρ·W(b)) = ∫ [exp(−ρx)·W(b) − W(b − x)] Q(dx).
    """
    losses = lows.losses
    scale_function = lows.scale_function
    barrier = np.array(b)
    # The bracket is the occupation density. First come the atoms up to b, then the density.
    sizes, rates = losses.atoms()
    total = np.array(scale_function.occupation(barrier, sizes[sizes <= b])) @ rates[sizes <= b]
    has_density = rates.sum() < losses.levy_tail(0) * (1 - 1e-12)  # by more than rounding
    if has_density:
        kinks = np.clip(np.append(losses.kinks(), [0, b]), 0, b)
        total += np.ravel(
            integrate(
                lambda x, _: scale_function.occupation(barrier, x)[0] * losses._levy_density(x),
                np.union1d(kinks, b - kinks),
                lows.rtol,
            )
        )
    # For the claims above b, W(b − x) is zero, and the rest has a closed form.
    total += np.array(scale_function.damped(barrier)) * lows.ladder_density.function(barrier)
    return total / scale_function.reciprocal_at_zero
