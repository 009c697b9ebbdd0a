"""The value V(u; b) of a barrier and of a threshold. The notation is that of record_lows.py."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ...numerics.inversion import DAMPING, SPAN, invert
from ...numerics.quadrature import integrate
from ...numerics.renewal_equation import RenewalSolution
from ...numerics.roots import positive_root
from .record_lows import RecordLows

# Beyond this multiple of 1/scale, φ is as good as infinite: a threshold is then a barrier.
LARGEST_ROOT = 1e20
# A capital this close to the threshold takes the value there. An inversion would lose more digits.
AT_THRESHOLD_RTOL = 1e-9


def strategy(lows: RecordLows, rate: float, *, refine_kinks: bool = True) -> Barrier | Threshold:
    """The strategy that pays at most this rate, which is above zero."""
    barrier = Barrier(lows, refine_kinks)
    return barrier if rate == np.inf else Threshold(lows, rate, barrier)


@dataclass
class Barrier:
    """All the surplus above b is paid out at once.

    The inversion converges slowly at a kink of W′. With `refine_kinks`, a value that misses the
    solver's aim by a clear margin is found again by a slower formula.
    """

    lows: RecordLows
    refine_kinks: bool

    def value(self, u: Array, barrier: Array) -> tuple[Array, Array]:
        """V(u; b) and its error, for flat arrays with u ≥ 0.

        W overflows, so W(u)/W′(b) is found as the product of W(u)/W(b) and V(b; b) = W(b)/W′(b).
        """
        lows = self.lows
        values = np.maximum(u - barrier, 0)
        errors = np.zeros(u.shape)
        positive = barrier > 0
        if not lows.unbounded_variation:
            # A barrier at zero pays out the premium until the first claim, which is worth
            # c/(λ + δ) at the claim rate λ. Under unbounded variation, ruin is immediate instead.
            premium = lows.scale_function.reciprocal_at_zero
            values[~positive] += premium / (lows.losses.levy_tail(0) + lows.discount)
        b = barrier[positive]
        ratio, ratio_error = lows.scale_function.ratio(np.minimum(u[positive], b), b)
        growth, growth_error = self._excess_growth(b)
        # With no discount, W′ underflows at a high barrier, and the value is then infinite.
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            from_barrier = 1 / (lows.rho + np.maximum(growth, 0))
            values[positive] += np.where(ratio > 0, ratio * from_barrier, 0)
            error = (ratio_error + ratio * growth_error * from_barrier) * from_barrier
            errors[positive] = np.nan_to_num(error)
        return values, errors

    def _excess_growth(self, b: Array) -> Array:
        """W′(b)/W(b) − ρ and its error, as two rows."""
        lows = self.lows
        density = potential_density(lows, b, refine_kinks=self.refine_kinks)
        return density * np.exp(-lows.rho * b) / lows.scale_function.damped(b)[0]


@dataclass
class Threshold:
    """Dividends flow at the rate d while the surplus is above b.

    Up to b, V is a multiple A·W(u). Above b, the surplus has the Laplace exponent κ(s) − ds, and
    φ is the root at which that equals δ. Write p = W′ − ρW, and p̂(s) for the transform of
    x -> p(b + x). The equation of V above b then gives x -> V(b + x) the transform

        V(b)/s + (A·D(s)·(s·p̂(s) + ρW(b)) − d) / (s·(κ(s) − ds − δ)).

    V grows no faster than a line, so the numerator must vanish at s = φ. That fixes A.
    """

    lows: RecordLows
    rate: float
    barrier: Barrier

    @cached_property
    def root(self) -> float:
        """φ. It is infinite if the rate leaves the surplus no way to rise above b."""
        lows, limit = self.lows, LARGEST_ROOT / self.lows.scale
        if not lows.discount and lows.model.drift >= self.rate:
            return 0.0
        if not lows.unbounded_variation and self.rate >= lows.model.premium:
            return np.inf

        def excess(s: float) -> float:
            return float(lows.exponent.chord(s)) - self.rate - lows.discount / s

        root = positive_root(excess, 1 / lows.scale, limit=limit)
        return root if root < limit else np.inf

    @cached_property
    def _weighted_ruin(self) -> RenewalSolution:
        """b -> E[exp(−δτ + φU(τ)); τ < ∞] from the capital b, which equals D(φ)·p̂(φ)."""
        lows = self.lows
        tails = (tail.tail(self.root) for tail in (lows.losses.tail, lows.discounted_tail))
        return lows.solve(lows.ladder_density_of(*tails)._replace(at_zero=1.0))

    def value(self, u: Array, threshold: Array) -> tuple[Array, Array]:
        """V(u; b) and its error, for flat arrays with u ≥ 0."""
        lows = self.lows
        if not self.root:
            # With no discount and no downward drift above b, the expected dividends never end.
            at_once = (u == 0) & lows.unbounded_variation
            return np.where(at_once, 0.0, np.inf), np.zeros(u.shape)
        values, errors = self._up_to(np.minimum(u, threshold), threshold)
        values[u == np.inf] = self.rate / lows.discount if lows.discount else np.inf
        above = (u > threshold * (1 + AT_THRESHOLD_RTOL)) & (u < np.inf) & (values < np.inf)
        for b in np.unique(threshold[above]).tolist():
            at = np.flatnonzero(above & (threshold == b))
            values[at], added = self._above(b, u[at] - b, values[at[0]])
            errors[at] += added
        return values, errors

    def _up_to(self, u: Array, b: Array) -> tuple[Array, Array]:
        """V(u; b) = A·W(u) and its error, for u ≤ b."""
        if self.root == np.inf:
            return self.barrier.value(u, b)
        at_capital, capital_error = self.lows.scale_function.damped(u)
        factor, relative_error = self._factor(b)
        factor = factor * np.exp(-self.lows.rho * (b - u))
        with np.errstate(invalid="ignore"):  # The factor is infinite if W′ has underflowed.
            errors = np.nan_to_num(factor * (capital_error + at_capital * relative_error))
            return np.where(at_capital > 0, at_capital * factor, 0.0), errors

    def _factor(self, b: Array) -> tuple[Array, Array]:
        """A·exp(ρb) and its relative error. The numerator gives A = d/(D(φ)·(φp̂(φ) + ρW(b)))."""
        lows, root = self.lows, self.root
        total = np.array(lows.scale_function.damped(b)) * (lows.rho * lows.ladder_exponent(root))
        total += np.array(self._weighted_ruin(b)) * (root * np.exp(-lows.rho * b))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return self.rate / np.maximum(total[0], 0), total[1] / total[0]

    def _above(self, b: float, x: Array, at_threshold: float) -> Array:
        """V(b + x) and its error, as two rows, for x > 0."""
        lows, rho = self.lows, self.lows.rho
        if at_threshold:
            multiple = at_threshold * np.exp(-rho * b) / lows.scale_function.damped(np.array(b))[0]
        else:  # b = 0, and ruin from there is immediate.
            multiple = self._factor(np.array(b))[0] if self.root < np.inf else 0.0
        # p has jumps. It equals ρR − R′, where the remainder R is continuous and easier to fit.
        end = 1.5 * SPAN * x.max()
        remainder = lows.fit_shifted(lows.scale_function.remainder, b, end)
        start = float(lows.scale_function.remainder(np.array(b))[0])

        def transform(s: Array) -> Array:
            ladder_exponent = lows.ladder_exponent(s)
            potential = start - (s - rho) * remainder.laplace(s)
            numerator = (
                ladder_exponent * (multiple * s * potential + rho * at_threshold) - self.rate
            )
            return (at_threshold + numerator / ((s - rho) * ladder_exponent - self.rate * s)) / s

        results = np.empty((2, x.size))
        octave = np.floor(np.log2(x.max()) - np.log2(x))
        for at in (octave == each for each in np.unique(octave)):
            period = SPAN * x[at].max()
            # The transform is 0/0 at s = φ, so the contour keeps away from there.
            period *= 1.25 if abs(self.root * period - DAMPING) < 3 else 1
            results[:, at] = invert(transform, x[at], period, lows.rtol)
        return results


def potential_density(lows: RecordLows, x: Array, *, refine_kinks: bool = True) -> Array:
    """W′(x) − ρ·W(x) and its error, as two rows. See `Barrier` for `refine_kinks`."""
    density, errors = lows.scale_function.potential_density(x)
    if refine_kinks and not lows.unbounded_variation:
        for level in np.unique(x[errors > 3 * lows.rtol * density]):
            at = x == level
            density[at], errors[at] = _potential_density_at_kink(lows, level)
    return np.array([density, errors])


def _potential_density_at_kink(lows: RecordLows, b: float) -> Array:
    """W′(b) − ρ·W(b) and its error, under bounded variation.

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
