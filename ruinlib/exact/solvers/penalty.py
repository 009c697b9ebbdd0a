"""A penalty w(x, y), integrated over the claims that could cause ruin.

Here x is the surplus just before ruin and y is the deficit, so the claim is x + y. The claims have
the Lévy measure Q, whose continuous part has the density q.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...models.subordinator import Subordinator
from ...numerics.arrays import Array, Function
from ...numerics.checks import float_array
from ...numerics.notices import warn
from ...numerics.piecewise import Piecewise, octaves
from ...numerics.quadrature import integrate

Penalty = Callable[[Array, Array], ArrayLike]

# The aim for ω and its integrals, well below the error of the renewal equation that ω forces.
PENALTY_RATE_RTOL = 1e-10
# Each atom of the claims can put a break in ω. From this many on, a looser aim keeps the fit quick.
MANY_ATOMS = 100
MANY_ATOMS_RTOL = 1e-7
# Within this relative distance of a pole of q, floats are too coarse to integrate it.
POLE_WIDTH = 1e-9
# Below 2**LOWEST_OCTAVE times a typical claim, ω is held constant: it may have a pole at zero.
LOWEST_OCTAVE = -80
# The relative distance within which a jump of the penalty is located.
JUMP_WIDTH = 1e-12
# Each jump adds edges to every integral, so only the first few are listed. Halving finds the rest.
MOST_LISTED_JUMPS = 12
# A jump in y adds edges for every atom as well, so fewer of those are listed.
MOST_JUMPS_PER_ATOM = 4
# There is a warning if more than this share of an integral lies beyond the reach of floats.
NEGLIGIBLE_SHARE = 1e-8


def penalties(penalty: Penalty, x: ArrayLike, y: ArrayLike) -> Array:
    """w(x, y) as an array of floats, or an error that says what is wrong with w."""
    x, y = np.broadcast_arrays(x, y)
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(float_array("penalty", penalty(x, y)), x.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(
            "penalty must be a function of two arrays, x and y, that returns one number for each "
            "pair: use NumPy's functions, as in lambda x, y: np.where(y > 1, y, 0)."
        ) from error
    if (undefined := np.isnan(values)).any():
        raise ValueError(f"penalty is NaN at x = {x[undefined][0]:g}, y = {y[undefined][0]:g}.")
    return values


class PenaltyRate:
    """ω(x) = ∫ w(x, y) Q(x + dy): the rate at which penalties accrue while the surplus is x.

    `breaks` lists the amounts at which the user says that the penalty jumps.
    """

    def __init__(self, losses: Subordinator, penalty: Penalty, breaks: Array) -> None:
        self._losses = losses
        self._penalty = penalty
        self._claims_are_unbounded = losses.largest_claim == np.inf
        self._kinks = losses.kinks()[losses.kinks() > 0]
        # Every fit and integral starts from this grid, which has two edges an octave around a
        # typical claim. Its spacing decides how narrow a window of the penalty can be seen.
        self._grid = np.append(losses.scale * 2.0 ** np.arange(-5, 6.1, 0.5), breaks)
        self._jumps, self._deficit_jumps = self._find_jumps()
        if losses.tail.is_step_function:
            self._poles = np.empty(0)
            self._atom_sizes, self._atom_rates = losses.condensed_atoms()
        else:
            self._poles = _poles_among(self._kinks, losses)
            self._atom_sizes, self._atom_rates = _atoms_and_poles(losses, self._poles)
            self._kinks = np.append(self._kinks, _either_side(self._poles, POLE_WIDTH))

    def __call__(self, x: Array) -> Array:
        """ω(x), by a sum over the atoms and a quadrature over the density."""
        surplus = np.maximum(x.ravel(), self._losses.scale * 2.0**LOWEST_OCTAVE)
        rates = np.zeros(surplus.size)
        # Batches of about 10⁵ pairs of a surplus and an atom limit the memory that is used.
        batches = 1 + surplus.size * self._atom_sizes.size // 10**5
        for rows in np.array_split(np.arange(surplus.size), batches):
            rates[rows] = self._discrete_part(surplus[rows])
        if not self._losses.tail.is_step_function:
            rates += self._continuous_part(surplus)
        return rates.reshape(x.shape)

    def fit(self, rho: float) -> Piecewise | float:
        """ω as polynomial pieces, or ±∞ if ω or ∫ exp(−ρx)·ω(x) dx is infinite."""
        losses = self._losses
        if infinity := self._divergence_in_deficit():
            return infinity
        # With infinitely many small claims, ω may have a pole at zero.
        first_octave = -4 if np.isfinite(losses.levy_tail(0)) else LOWEST_OCTAVE
        edges = np.concatenate(
            [octaves(losses.scale, first_octave), self._grid, self._kinks, self._jumps]
        )
        # An atom at z and a jump of the penalty at the deficit y make ω jump at z − y.
        edges = np.append(edges, self._atom_sizes[:, None] - self._deficit_jumps)
        edges = np.clip(edges, 0, losses.tail.end)
        rtol = PENALTY_RATE_RTOL if self._atom_sizes.size < MANY_ATOMS else MANY_ATOMS_RTOL
        rate = Piecewise.fit(self, edges, rtol=rtol, unbounded=bool(losses.tail.power))
        if not rho and np.isinf(rate.integral()):
            return rate.integral()
        self._check_ends_in_surplus(rate, rho)
        return rate

    def _find_jumps(self) -> tuple[Array, Array]:
        """Points on both sides of each jump that the penalty has in x, y or x + y, and in y alone.

        The quadrature would find any jump by halving, but anew for each x. Most penalties jump at
        fixed amounts, so these are located once, along one line close to each axis.
        """
        offset = self._losses.scale / 100

        def jumps_of(section: Function) -> Array:
            edges = Piecewise.fit(section, self._grid[self._grid > 0]).edges
            # The fit halves its panels around a jump until they are as narrow as floats allow.
            jumps = edges[1:][np.diff(edges) < 1e-13 * edges[1:]]
            distinct = jumps[np.diff(jumps, prepend=0) > JUMP_WIDTH * jumps]
            return _either_side(distinct[:MOST_LISTED_JUMPS], JUMP_WIDTH).ravel()

        in_x = jumps_of(lambda x: penalties(self._penalty, x, offset))
        in_y = jumps_of(lambda y: penalties(self._penalty, offset, y))
        # What looks like a jump in y may be one in the claim x + y.
        in_claim = in_y + offset
        return np.concatenate([in_x, in_y, in_claim]), in_y[: 2 * MOST_JUMPS_PER_ATOM]

    def _divergence_in_deficit(self) -> float:
        """±∞ if large deficits make ω infinite at a typical surplus x, and otherwise zero.

        The integral converges if y·w(x, y)·q(x + y) falls like a power of y, or faster. That is
        read from two deficits, as far out as floats reach.
        """
        losses = self._losses
        x = losses.scale
        deficits = octaves(x)[1:]
        deficits = deficits[losses._levy_density(x + deficits) > 1e-280]  # not yet underflowing
        if not self._claims_are_unbounded or deficits.size < 2:
            return 0.0
        y = deficits[-1] * np.array([0.9, 1])
        near, far = penalties(self._penalty, x, y) * losses._levy_density(x + y) * y
        if not far:
            return 0.0
        if abs(far) >= abs(near) * (1 - 1e-9):  # A constant, up to rounding, diverges too.
            return float(far * np.inf)
        # If it falls like y^(−p), then p ≈ log(near/far)/0.1, and what lies further out is far/p.
        out_of_reach = abs(far) * 0.1 / np.log(abs(near / far))
        total = abs(self(np.array([x]))[0])
        if out_of_reach > NEGLIGIBLE_SHARE * total > 0:
            warn("The penalty grows so fast in y that part of its expected value is out of reach.")
        return 0.0

    def _check_ends_in_surplus(self, rate: Piecewise, rho: float) -> None:
        """Warn if ∫ exp(−ρx)·ω(x) dx still gains from either end of the range that was fitted."""
        far_part = 0.0
        if self._claims_are_unbounded and rate.power is None:
            # The fit stops only because the tail of the claims underflows.
            x = self._losses.tail.end * 0.9
            far_part = abs(rate(x)) * x * np.exp(-rho * x)
        near_part = 0.0
        first_width = rate.edges[1]
        if first_width < 1e-23 * self._losses.scale:
            # The first panel is within a few octaves of LOWEST_OCTAVE, so ω may have a pole.
            near_part = abs(rate.coefficients[0, 0]) * first_width
        if max(far_part, near_part) > NEGLIGIBLE_SHARE * abs(rate.tail(rho)(0.0)):
            warn("The penalty grows so fast in x that its expected value may be infinite.")

    def _discrete_part(self, x: Array) -> Array:
        """Σ w(x, z − x)·Q({z}) over the atoms z > x."""
        relevant = self._atom_sizes > x.min()
        sizes = self._atom_sizes[relevant]
        deficit = sizes - x[:, None]
        ruins = deficit > 0
        # A penalty may jump where x + y is an atom. Recomputing x from y makes that sum exact,
        # unless x is so small that it was lost in the subtraction.
        surplus = np.where(deficit == sizes, x[:, None], sizes - deficit)
        # Pairs that do not ruin get arguments in the penalty's domain, and are then dropped.
        values = penalties(self._penalty, np.where(ruins, surplus, sizes), abs(deficit))
        return np.where(ruins, values, 0) @ self._atom_rates[relevant]

    def _continuous_part(self, x: Array) -> Array:
        """∫ w(x, y)·q(x + y) dy, in the variable t = log(1 + y/unit).

        A power of y is an exponential in t, which few panels can follow. The unit is at most x,
        since near a pole at zero, q(x + y) changes on the scale of x.
        """
        losses = self._losses
        column = x[:, None]
        unit = np.minimum(column, losses.scale)
        last = np.log1p(np.maximum(self._largest_integrated_claim() - column, 0) / unit)
        # The integrand may break at certain deficits y, and at certain claims x + y.
        deficits = np.append(self._grid, self._jumps)
        claims = np.append(self._kinks, self._jumps)
        y = np.hstack([np.tile(deficits, (x.size, 1)), np.maximum(claims - column, 0)])
        # A dozen evenly spaced edges cover the rest of the range.
        edges = np.hstack([np.log1p(y / unit), last * np.linspace(0, 1, 12)])

        def integrand(t: Array, row: Array) -> Array:
            surplus = np.broadcast_to(x[row], t.shape)
            deficit = unit[row, 0] * np.expm1(t)
            claim = surplus + deficit
            jacobian = unit[row, 0] + deficit
            values = losses._levy_density(claim) * jacobian
            for pole in self._poles:  # This mass is counted among the atoms.
                values[abs(claim - pole) < POLE_WIDTH * pole] = 0
            # The penalty may overflow where the density is zero, so it is not evaluated there.
            possible = values > 0
            values[possible] *= penalties(self._penalty, surplus[possible], deficit[possible])
            return values

        return integrate(integrand, np.minimum(edges, last), PENALTY_RATE_RTOL)[0]

    def _largest_integrated_claim(self) -> float:
        """Where the quadrature stops. For unbounded claims, it must pass the largest x of a fit."""
        tail = self._losses.tail
        if tail.power:  # A power tail is slow to fade.
            return tail.end * 2.0**40
        return tail.end * 1.1 if self._claims_are_unbounded else tail.end


def _either_side(points: Array, distance: float) -> Array:
    """For each point, a row with its two neighbours at this relative distance."""
    return np.outer(points, [1 - distance, 1 + distance])


def _poles_among(kinks: Array, losses: Subordinator) -> Array:
    """The kinks at which q is unbounded: it still grows by half as the distance shrinks."""
    close = losses._levy_density(_either_side(kinks, POLE_WIDTH))
    further = losses._levy_density(_either_side(kinks, 1e-6))
    return kinks[(close > 1.5 * further).any(axis=1)]


def _atoms_and_poles(losses: Subordinator, poles: Array) -> tuple[Array, Array]:
    """The sizes and rates of the atoms. All the mass within POLE_WIDTH of a pole counts as one."""
    sizes, rates = losses.atoms()
    elsewhere = ~np.isin(sizes, poles)
    pole_rates = -np.diff(losses._levy_tail(_either_side(poles, POLE_WIDTH)), axis=1)
    return np.append(sizes[elsewhere], poles), np.append(rates[elsewhere], pole_rates)
