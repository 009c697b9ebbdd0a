"""The surplus at one date, whatever it did before."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..laws.lattice import is_discrete
from ..models.processes import CompoundPoisson, Subordinator
from ..models.risk_model import RiskModel, subordinator_of
from ..numerics.checks import Array, Values, check_accuracy, real_array, unwrap
from ..numerics.inversion import SPAN, contour, filters, settle
from ..numerics.piecewise import Piecewise
from ..numerics.quadrature import EPS
from .claim_sums import SAME, ClaimSums, poisson
from .exponent import Exponent

MOST_TERMS = 2**17


def negative_surplus_probability(model: RiskModel, u: ArrayLike, *, time: ArrayLike) -> Values:
    """P(U(time) < 0): the surplus is negative at that one date.

    This is less than the probability of ruin by then, since a ruined surplus can recover.
    With ``premium=0`` it is P(S(time) > u).

    >>> model = rl.RiskModel(rl.CompoundPoisson(7, stats.gamma(4, scale=1 / 1.5)), premium=50)
    >>> print(f"{rl.negative_surplus_probability(model, 100, time=1):.5e}")
    1.59705e-22
    """
    losses = subordinator_of(model, "negative_surplus_probability")
    u, time = np.broadcast_arrays(real_array("u", u), real_array("time", time, low=0, finite=True))
    values, errors = np.array(u < 0, dtype=float), np.zeros(u.shape)
    for index in np.ndindex(u.shape):
        if time[index] > 0 and np.isfinite(u[index]):
            point = float(u[index]), float(time[index])
            values[index], errors[index] = below_zero(model, losses, *point)
    check_accuracy("The probability", values, errors, np.where(values < 1e-6, 1e-5, 1e-6))
    return unwrap(np.clip(values, 0, 1))


def below_zero(
    model: RiskModel, losses: Subordinator, u: float, time: float
) -> tuple[float, float]:
    """P(U(time) < 0) and its error, from the transform of the tail of S − σB."""
    money, spread = u + model.premium * time, model.volatility * np.sqrt(time)
    if not spread and money <= 0:
        no_claim = np.exp(-time * losses.levy_tail(0))
        return 1.0 if money < 0 else 1 - no_claim, 0.0
    sums, listed, span = None, 0.0, 0.0
    if not spread and isinstance(losses, CompoundPoisson) and losses.atoms()[0].size:
        sums = ClaimSums(losses, money, time)
        listed = sums.exceedance(money, time)
        if sums.exhaustive:
            return listed, 0.0
        # On a lattice, aim between two jumps, and sum the terms as a geometric series would.
        if is_discrete(losses.claims) and (span := sums.span):
            money = (np.floor(money / span * (1 + SAME)) + 0.5) * span
    # Shift S − σB so that it is positive, as a Laplace transform needs.
    shift = 12 * spread + max(-money, 0)
    x = money + shift
    exponent = Exponent(model, losses, 1.5 * x)
    tilt, period, count = exponent.tilt(u, time, by_then=False), SPAN * x, 512
    growth = max(0.0, time * float(exponent(-tilt)) - tilt * u + tilt * x) if tilt else 0.0
    if growth - tilt * x < -750:
        return 0.0, 0.0
    while True:
        s = contour(period, count, tilt)
        log = s * (time * (exponent.creep * s - exponent.tail_transform(s)) - shift)
        if growth < 600:
            transform = -special.expm1(log) * np.exp(-growth) / s
        else:
            transform = -np.exp(log - growth) / s
        noise = 4 * abs(transform) + abs(log * np.exp(log - growth) / s)
        if sums and growth < 600:
            transform -= _listed_transform(losses, sums, s, time, exponent.cap) * np.exp(-growth)
        phase = np.exp(s * x + growth) / period
        if span:
            phase *= s * span / 2 / np.sinh(s * span / 2)
        totals = (filters(count) @ (transform * phase))[:, None]
        (value,), (error,) = settle(totals.real, abs(totals[0] - totals[1]))
        rounding = EPS * filters(count)[0] @ (noise * abs(phase))
        density = abs(filters(count)[0] @ (s * transform * phase).real)
        fastest = np.pi / span if span else np.inf
        error += density * exponent.ripple(time, tilt, s[-1].imag / 2, fastest)
        longest = count >= MOST_TERMS or 4 * s[-1].imag > 1.9 * fastest
        if error <= 1e-8 * abs(value + listed) + 4 * rounding or longest:
            return value + listed, error + rounding
        count *= 4


def _listed_transform(
    losses: Subordinator, sums: ClaimSums, s: Array, time: float, cap: float
) -> Array:
    """The transform of the part of P(S(time) > x) that `sums` has listed."""
    sizes, rates = losses.atoms()
    beyond = np.cumsum(rates[::-1])[::-1] / sums.rate
    share = sums.share
    one = share - s * Piecewise.steps(np.append(0, sizes), beyond).cut(cap).laplace(s)
    total, log_one = np.zeros_like(s), np.log(one + 1e-300)
    for n in range(1, len(sums.laws)):
        if (weight := poisson(n, sums.rate * time)) * share**n > 1e-300:
            total += weight * share**n - np.exp(np.log(weight) + n * log_one)
    return total / s
