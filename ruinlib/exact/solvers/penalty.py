"""A penalty w(x, y), integrated over the claims that could cause ruin.

Here x is the surplus just before ruin and y is the deficit, so the claim is x + y. The claims have
the Lévy measure Q, with the tail Q̄. claim_cells.py tabulates Q, and penalty_breaks.py finds where w
is not smooth.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...models.subordinator import Subordinator
from ...numerics.arrays import Array
from ...numerics.float_limits import LARGEST_EXPONENT
from ...numerics.notices import warn
from ...numerics.piecewise import POWER_ATOL, REACH, Piecewise, octaves
from ...numerics.quadrature import EPS, NODES, TINY, TO_COEFFICIENTS, panel_integrals, refine
from .claim_cells import LOWEST_OCTAVE, UNDERFLOWING, Blocks, ClaimCells
from .penalty_breaks import CORE_OCTAVES, find_breaks

Penalty = Callable[[Array, Array], ArrayLike]

# The aim for ω and its integrals, well below the error of the renewal equation that ω forces.
PENALTY_RATE_RTOL = 1e-10
# There is a warning if more than this share of an integral is out of reach, or in doubt.
NEGLIGIBLE_SHARE = 1e-8
# The largest surpluses are left out if they add less than this share to the forcing.
DROPPED_SHARE = 1e-13
# The renewal equation reads its forcing up to this multiple of the capital.
CAPITAL_MARGIN = 3
# A break is located to within this relative distance, and w is never evaluated that close to it.
BREAK_WIDTH = 32 * EPS
# A block is sampled only if its deficits lie within this ratio. With breaks along curves, the
# ratio is so small that the nodes are under 3% apart.
BLOCK_RATIO = 3
CURVED_RATIO = np.sqrt(2)
# A block of fewer atoms than 2**LEAST_ATOM_LEVEL is quicker to sum than to sample.
LEAST_ATOM_LEVEL = 5
# With a power tail, ω is fitted up to this share of the largest tabulated claim.
POWER_SURPLUS_SHARE = 2.0**-40
# These bound the memory and the time: the values of ω that are computed at once, the halvings for
# each of them, and the halvings of the fit of ω.
SURPLUSES_PER_BATCH = 256
MOST_HALVINGS_PER_SURPLUS = 2000
MOST_HALVINGS = 2000


def _evaluate(penalty: Penalty, x: ArrayLike, y: ArrayLike) -> Array:
    """w(x, y) as an array of floats, which may hold NaN."""
    x, y = np.broadcast_arrays(x, y)
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(penalty(x, y), dtype=float), x.shape) if x.size else x
    except (TypeError, ValueError) as error:
        raise TypeError(
            "penalty must be a function of two arrays, x and y, that returns one number for each "
            "pair: use NumPy's functions, as in lambda x, y: np.where(y > 1, y, 0)."
        ) from error


def penalties(penalty: Penalty, x: ArrayLike, y: ArrayLike) -> Array:
    """w(x, y) as an array of floats, or an error that says what is wrong with w."""
    x, y = np.broadcast_arrays(x, y)
    values = _evaluate(penalty, x, y)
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
        self._scale = scale = losses.scale
        self._cells = cells = ClaimCells(losses)
        highest = np.clip(cells.end, scale, scale * 2.0**REACH)
        self._breaks = find_breaks(partial(_evaluate, penalty), scale, cells.lowest, highest, breaks)
        # A break along a curve is found by halving, from panels that are narrow enough to see it.
        self._grid = scale * 16.0 ** np.arange(-1, 4)
        if self._breaks.curved:
            self._grid = scale * CURVED_RATIO ** np.arange(-2 * CORE_OCTAVES, 2 * CORE_OCTAVES + 1)
        self._far_claims = cells.far_claims()
        self._tail_power = None
        if self._far_claims.size:
            steady = _steady_power(self._far_claims, losses.tail(self._far_claims))
            is_long = cells.end * POWER_SURPLUS_SHARE**2 > scale
            if losses.tail.power or (steady and is_long):
                self._tail_power = np.log2(losses.tail(cells.end / 2) / losses.tail(cells.end))
        self._rate_beyond_table = 0.0

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """ω(x), and the estimated error of its quadrature."""
        surplus = np.maximum(x.ravel(), self._cells.lowest)
        batches = np.array_split(surplus, 1 + surplus.size // SURPLUSES_PER_BATCH)
        with np.errstate(over="ignore", invalid="ignore"):
            rates, errors = np.hstack([self._integrate(batch) for batch in batches])
            if self._rate_beyond_table:
                last = penalties(self._penalty, surplus, self._cells.end - surplus)
                rates += self._rate_beyond_table * last
        return rates.reshape(x.shape), errors.reshape(x.shape)

    def _integrate(self, x: Array) -> Array:
        """ω and its error, as two rows.

        It starts from the block of all claims. A block on which w is smooth is integrated by its
        weights, and any other is split in two. The single cells that remain are near y = 0 or a
        break, and are integrated one by one.
        """
        totals = np.zeros(x.size)
        # Each pair of a row and a block is a part of ω(x[row]) that is still to be found.
        row, block = np.arange(x.size), np.zeros(x.size, dtype=int)
        for level, blocks in reversed(list(enumerate(self._cells.levels))):
            exists = block < blocks.left.size
            row, block = row[exists], block[exists]
            ruins = blocks.has_mass[block] & (blocks.right[block] > x[row])
            row, block = row[ruins], block[ruins]
            worthwhile = blocks.has_density[block] | (level >= LEAST_ATOM_LEVEL)
            tried = np.flatnonzero(worthwhile & self._is_clear(x[row], blocks, block))
            parts, is_smooth = self._by_weights(x[row[tried]], blocks, block[tried])
            done = tried[is_smooth]
            totals += np.bincount(row[done], parts[is_smooth], x.size)
            row, block = np.delete(row, done), np.delete(block, done)
            if level:
                row, block = np.repeat(row, 2), (2 * block[:, None] + [0, 1]).ravel()

        atom = self._cells.atoms[block] > 0
        totals += np.bincount(row[atom], self._at_atoms(x[row[atom]], block[atom]), x.size)
        dense = self._cells.levels[0].has_density[block]
        parts, errors = self._over_density(x, row[dense], block[dense], abs(totals))
        return np.array([totals + parts, errors])

    def _is_clear(self, x: Array, blocks: Blocks, block: Array) -> Array:
        """Whether each block is well away from y = 0, and holds no known break."""
        breaks = self._breaks
        left, right = blocks.left[block], blocks.right[block]
        low, high = left - x, right - x
        clear = high <= BLOCK_RATIO * low
        margin = BREAK_WIDTH * right
        for lines, start, stop in ((breaks.deficit, low, high), (breaks.claim, left, right)):
            if lines.size:
                clear &= lines.searchsorted(start - margin) == lines.searchsorted(stop + margin)
        if breaks.curved:
            clear &= (high <= CURVED_RATIO * low) | (low > self._grid[-1])
            clear &= (x < low) | (x > high)
        return clear

    def _by_weights(self, x: Array, blocks: Blocks, block: Array) -> tuple[Array, Array]:
        """∫ w dQ over each block, and whether w is close enough to a polynomial there."""
        left, right = blocks.left[block], blocks.right[block]
        values = _evaluate(self._penalty, x, (left - x) + np.outer(NODES, right - left))
        errors = abs(TO_COEFFICIENTS[:, -2:].T @ values).max(axis=0)
        # The mass may lie where w is least, so the error is judged against that value.
        is_smooth = errors <= PENALTY_RATE_RTOL / 10 * abs(values).min(axis=0)
        return np.einsum("jk,kj->k", values, blocks.weights[block]), is_smooth & np.isfinite(errors)

    def _at_atoms(self, x: Array, cell: Array) -> Array:
        """w(x, z − x)·Q({z}), for the atom z at the right end of each cell."""
        sizes = self._cells.edges[cell + 1]
        deficit = sizes - x
        # A penalty may jump where x + y is an atom. Recomputing x from y makes that sum exact, and
        # moves x by a rounding error of z. An x that this could take across a break is kept.
        surplus = sizes - deficit
        lines = np.append(0, self._breaks.surplus)
        margin = 2 * EPS * sizes
        is_safe = lines.searchsorted(x - margin) == lines.searchsorted(x + margin)
        is_safe &= self._breaks.claim.size > 0 or self._cells.atoms.size < 2**10
        surplus = np.where(is_safe & (x > 1e-4 * sizes), surplus, x)
        deficit = np.where(surplus + deficit == sizes, deficit, sizes - surplus)
        return penalties(self._penalty, surplus, deficit) * self._cells.atoms[cell]

    def _over_density(self, x: Array, row: Array, cell: Array, known: Array) -> tuple[Array, Array]:
        """∫ w(x, y)·q(x + y) dy over the given cells, summed for each x, and its error.

        `known` is the size of the rest of ω(x). The variable is t = log(1 + y/unit), since a power
        of y is an exponential in t, which few panels can follow.
        """
        cells, breaks = self._cells, self._breaks
        surplus = x[row, None]
        low = np.maximum(cells.edges[cell, None] - surplus, 0)
        high = cells.edges[cell + 1, None] - surplus
        deficits = np.append(self._grid, breaks.deficit)
        cuts = [low, high, np.tile(deficits, (row.size, 1)), breaks.claim - surplus]
        if breaks.curved:
            cuts.append(surplus)  # the diagonal
        edges = np.sort(np.clip(np.hstack(cuts), low, high), axis=1)
        pair, column = np.nonzero(np.diff(edges, axis=1))
        low, high = edges[pair, column], edges[pair, column + 1]
        row, cell, surplus = row[pair], cell[pair], x[row[pair]]
        middle = (low + high) / 2
        least, most = _between(breaks.deficit, middle)
        least_claim, most_claim = _between(breaks.claim, surplus + middle)
        least = np.minimum(np.maximum(least, least_claim - surplus), middle)
        most = np.maximum(np.minimum(most, most_claim - surplus), middle)
        # t starts from zero on each piece, so that a narrow piece keeps its digits.
        unit = low + np.minimum(self._scale, high - low)
        start = (surplus - cells.edges[cell]) + low

        def integrand(t: Array, piece: Array) -> Array:
            step = unit[piece] * np.expm1(t)
            deficit = np.clip(low[piece] + step, least[piece], most[piece])
            density = cells.density_at(cell[piece[:, 0]], start[piece] + step)
            return density * (unit[piece] + step) * penalties(self._penalty, surplus[piece], deficit)

        if not row.size:
            return np.zeros(x.size), np.zeros(x.size)
        panels = refine(
            integrand,
            np.zeros(row.size),
            np.log1p((high - low) / unit),
            np.arange(row.size),
            PENALTY_RATE_RTOL,
            pointwise=False,
            atol=PENALTY_RATE_RTOL / 100 * known[row],
            budget=row.size + MOST_HALVINGS_PER_SURPLUS * x.size,
        )
        parts = panel_integrals(panels.coefficients, panels.right - panels.left)
        row = row[panels.row]
        return np.bincount(row, parts, x.size), np.bincount(row, panels.errors, x.size)

    def fit(self, rho: float, largest_capital: float) -> Piecewise | float:
        """ω as polynomial pieces, or ±∞ if ω or ∫ exp(−ρx)·ω(x) dx is infinite.

        The pieces give h(u) = ∫ exp(−ρ(x − u))·ω(x) dx over x > u, for u up to `largest_capital`.
        """
        if infinity := self._follow_large_deficits():
            return infinity
        reach = CAPITAL_MARGIN * max(largest_capital, self._scale)
        end = self._cells.end * (POWER_SURPLUS_SHARE if self._tail_power else 1)
        edges, margins = self._edges(min(end, reach + LARGEST_EXPONENT / rho) if rho else end)
        left, right = edges[:-1], edges[1:]
        middle = (left + right) / 2
        least, most = np.minimum(left + margins[:-1], middle), np.maximum(right - margins[1:], middle)

        # A first look at ω shows how large h is, and so which errors and which panels matter.
        probes = self(middle)[0]
        if not np.isfinite(probes).all():
            return float(probes[~np.isfinite(probes)][0])
        lengths = -np.expm1(-rho * (right - left)) / rho if rho else right - left
        sizes = _sums_from_the_right(abs(probes) * lengths, np.exp(-rho * (right - left)))
        last_needed = min(np.searchsorted(right, reach), left.size - 1)
        beyond = np.arange(last_needed + 1, left.size)
        growth = np.exp(np.minimum(rho * (left[beyond] - left[last_needed]), LARGEST_EXPONENT))
        sizes[beyond] = sizes[last_needed] * growth
        largest = abs(self(np.array([least[beyond], most[beyond]]))[0]).max(axis=0)
        bounds = np.maximum(largest, abs(probes[beyond])) * lengths[beyond]
        count = beyond[bounds > DROPPED_SHARE * sizes[beyond]].max(initial=last_needed) + 1

        doubt = np.zeros(count)

        def rate_on(x: Array, panel: Array) -> Array:
            rates, errors = self(np.clip(x, least[panel], most[panel]))
            np.maximum.at(doubt, panel[:, 0], np.median(errors, axis=1) * (x[:, -1] - x[:, 0]))
            return rates

        panels = refine(
            rate_on,
            left[:count],
            right[:count],
            np.arange(count),
            PENALTY_RATE_RTOL,
            pointwise=True,
            atol=PENALTY_RATE_RTOL / 100 * sizes[:count],
            budget=4 * count + MOST_HALVINGS,
        )
        order = np.argsort(panels.left)
        rate = Piecewise(np.append(panels.left[order], right[count - 1]), panels.coefficients[order])
        if not np.isfinite(rate.coefficients).all():
            return float(np.sign(probes.sum()) * np.inf)
        rate = self._with_ends(rate, rho, sizes[[0, count - 1]], count == left.size, end)
        if not rho and np.isinf(rate.integral()):
            return rate.integral()
        doubt += np.bincount(panels.row, panels.errors, count)
        parts = abs(panel_integrals(panels.coefficients, panels.right - panels.left))
        sizes = np.maximum(sizes[:count], np.bincount(panels.row, parts, count))
        # h falls to zero at the largest claim, and φ does not. So a little way back is compared.
        sizes = np.maximum(sizes, sizes[np.searchsorted(right, 0.9 * left[:count])])
        self._check_resolved(doubt, sizes + UNDERFLOWING * sizes.max(), reach)
        return rate

    def _edges(self, end: float) -> tuple[Array, Array]:
        """The first edges of the fit of ω, and the distance within which each one is known."""
        breaks, scale = self._breaks, self._scale
        # With infinitely many small claims, ω may have a pole at zero.
        first_octave = -4 if np.isfinite(self._losses.levy_tail(0)) else LOWEST_OCTAVE
        plain = octaves(scale, first_octave, int(np.log2(end / scale)))
        plain = np.concatenate([plain, self._grid if breaks.curved else [], [end]])
        # A break at the claim z and one at the deficit y meet at the surplus z − y.
        claims = np.union1d(self._cells.landmarks(), breaks.claim)[:, None]
        meetings = claims - np.append(0, breaks.deficit)
        edges = np.concatenate([plain, breaks.surplus, meetings.ravel()])
        sources = np.concatenate([0 * plain, breaks.surplus, np.repeat(claims, meetings.shape[1])])
        inside = (edges >= 0) & (edges <= end)
        edges, index = np.unique(edges[inside], return_inverse=True)
        margins = np.zeros(edges.size)
        np.maximum.at(margins, index, BREAK_WIDTH * sources[inside])
        return edges, margins

    def _follow_large_deficits(self) -> float:
        """Allow for the claims beyond the table. The result is ±∞ if they make ω infinite, else 0.

        ω is finite if w·Q̄ falls as the claim grows. That is read from the far claims, at a typical
        surplus. If Q̄ falls like z^(−α) and w·Q̄ like z^(−p), the claims beyond z add α/p·w·Q̄.
        """
        claims, x = self._far_claims, self._scale
        if not claims.size or claims[0] <= x:
            return 0.0
        tail = self._losses.tail
        values = penalties(self._penalty, x, claims - x)
        if np.isinf(values).any():
            return float(values[np.isinf(values)][0])
        products = abs(values) * tail(claims)
        grows = values[0] != 0 and (abs(values[1:]) > abs(values[:-1]) * 1.001).all()
        # A product that is constant, up to rounding, diverges too.
        if grows and products[-1] >= products[-2] * (1 - 1e-9):
            return float(values[-1] * np.inf)
        power = _steady_power(claims, products)
        if self._tail_power:
            self._rate_beyond_table = float(tail(self._cells.end))
            if power:
                self._rate_beyond_table *= self._tail_power / power
                return 0.0
        total = abs(self(np.array([x]))[0][0])
        if grows and products[-1] > NEGLIGIBLE_SHARE * total > 0:
            warn("The penalty grows so fast in y that part of its expected value is out of reach.")
        return 0.0

    def _with_ends(
        self, rate: Piecewise, rho: float, sizes: Array, is_whole: bool, end: float
    ) -> Piecewise:
        """The fit, continued as a power of x towards zero and infinity where those ends matter.

        `sizes` is the size of h at the first and the last panel.
        """
        coefficients, power, in_doubt = rate.coefficients, None, False
        lowest = self._cells.lowest
        if rate.edges[1] < 64 * lowest:  # The fit has closed in on a pole at zero.
            x = lowest * 2.0 ** np.array([0, 4, 8])
            values = self(x)[0]
            pole = _steady_power(x, abs(values))
            if pole is not None and pole < 1 - POWER_ATOL:
                # ω was held constant below `lowest`. The first panel takes the missing integral.
                coefficients[0, 0] += values[0] * lowest / rate.edges[1] * pole / (1 - pole)
            else:
                in_doubt = abs(values[0]) * lowest > NEGLIGIBLE_SHARE * sizes[0]
        if is_whole and self._tail_power and rate.end == end:
            x = end * 2.0 ** np.array([-16, -8, 0])
            values = abs(self(x)[0])
            power = _steady_power(x, values)
            if power is None and values.all():
                power = float(np.log2(values[1] / values[2]) / 8)
                in_doubt |= not rho and values[2] * end > NEGLIGIBLE_SHARE * sizes[1]
        elif is_whole and (self._far_claims.size or rate.end < end):
            # The fit stops only because the tail of the claims, or the discount factor, underflows.
            x = 0.9 * rate.end
            far_part = abs(rate(x)) * x * np.exp(-rho * x)
            in_doubt |= far_part > NEGLIGIBLE_SHARE * sizes[0] and self._grows_with_surplus(x)
        if in_doubt:
            warn("The penalty grows so fast in x that its expected value may be infinite.")
        return Piecewise(rate.edges, coefficients, power)

    def _grows_with_surplus(self, x: float) -> bool:
        """Whether ω/Q̄, the mean penalty from the surplus x, is far larger than from x/2."""
        points = np.array([x / 2, x])
        near, far = abs(self(points)[0]) / (self._losses.tail(points) + TINY)
        return bool(far > 2 * near > 0)

    def _check_resolved(self, doubt: Array, sizes: Array, reach: float) -> None:
        """Warn if the quadratures gave up, or may have stepped over a part of the penalty."""
        tail = self._losses.tail
        if tail(self._breaks.narrow_band) > NEGLIGIBLE_SHARE * tail(min(reach, self._scale)):
            warn(
                "The penalty has a narrow window along a curve, and part of it may be missed. "
                "Check the value with estimate_gerber_shiu."
            )
        elif (share := (doubt / np.maximum(sizes, TINY)).sum()) > 10 * NEGLIGIBLE_SHARE:
            warn(
                "The penalty is too rough to integrate to the promised accuracy: the relative "
                f"error may be {min(share, 1):.0e}."
            )


def _steady_power(x: Array, values: Array) -> float | None:
    """The p for which the values are a multiple of x^(−p), or None if there is no such p."""
    if not (values > 0).all():
        return None
    powers = -np.diff(np.log(values)) / np.diff(np.log(x))
    return float(powers[-1]) if np.ptp(powers) < 1e-8 else None


def _between(lines: Array, points: Array) -> tuple[Array, Array]:
    """The range around each point that stays clear of the sorted lines."""
    padded = np.concatenate([[0], lines, [np.inf]])
    above = np.searchsorted(lines, points) + 1
    return padded[above - 1] * (1 + BREAK_WIDTH), padded[above] * (1 - BREAK_WIDTH)


def _sums_from_the_right(terms: Array, decay: Array) -> Array:
    """The sums sₖ = termsₖ + decayₖ·sₖ₊₁."""
    sums = terms.copy()
    for k in reversed(range(terms.size - 1)):
        sums[k] += decay[k] * sums[k + 1]
    return sums
