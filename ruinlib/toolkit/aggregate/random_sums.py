"""The probabilities of a random sum on a grid, by Fourier transform or by recursion.

Throughout, S = X₁ + … + X_N, amounts are counted in steps of the grid, and fⱼ = P(X = j).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, fftpack, special

from ...laws.counts import count_law
from ...laws.lattice import LISTED, ON_GRID_RTOL, is_discrete, lattice_tails, masses_of
from ...laws.law import Law, LawLike
from ...laws.log_mgf import log_mgf
from ...laws.scipy_law import scipy_family
from ...numerics.arrays import Array

# SciPy's names for the laws of Panjer's (a, b, 0) class.
PANJER_FAMILIES = ("poisson", "binom", "bernoulli", "nbinom", "geom")
# A recursion or a direct convolution with more multiplications than this would take minutes.
MOST_MULTIPLICATIONS = 1e11
# With fewer than this, a direct convolution is quick, and it keeps the digits of tiny masses.
FEW_MULTIPLICATIONS = 1e6
# Long arrays are worked through in chunks of this size, which stay in the processor's cache.
CACHE_CHUNK = 2**13
# The series of `masses_of_policies` converges quickly up to this probability of a claim.
LIKELIEST_POOLED_CLAIM = 0.4


@dataclass(frozen=True)
class Count:
    """A number of claims N, with its mean m and its overdispersion β = Var(N)/m − 1.

    In Panjer's class these two fix the law, by

        E[(1 − w)^N] = (1 + βw)^(−m/β).

    It is Poisson for β = 0, negative binomial for β > 0, binomial with the probability −β for
    β < 0, and constant for β = −1. Any other count keeps its law in `table`.

    The generating function takes w = 1 − z in place of z, to keep its digits near z = 1.
    """

    mean: float
    overdispersion: float
    table: Law | None = None

    @classmethod
    def of(cls, frequency: LawLike) -> Count:
        """The count with this law. A constant, or one of PANJER_FAMILIES, needs no table."""
        parts = cls.panjer_parts(frequency)
        if len(parts) == 1:
            return parts[0]
        law = count_law(frequency, "frequency")
        if law.var() == 0:
            return cls.constant(law.mean())
        overdispersion = law.var() / law.mean() - 1 if law.var() < np.inf else np.inf
        return cls(law.mean(), overdispersion, law)

    @classmethod
    def panjer_parts(cls, frequency: LawLike) -> list[Count]:
        """Counts of Panjer's class that add up to this one: itself, or a constant and the rest.

        There are none unless it is a valid law of PANJER_FAMILIES, shifted by a whole number.
        """
        if scipy_family(frequency) not in PANJER_FAMILIES:
            return []
        with np.errstate(all="ignore"):
            mean, var = frequency.stats()
            low, high = frequency.support()
        if np.ndim(mean) or not 0 <= low < mean < np.inf or low % 1:
            return []
        mean, trials = float(mean - low), float(high - low)
        rest = cls(mean, -mean / trials if trials < np.inf else float(var) / mean - 1)
        return [cls.constant(float(low)), rest] if low else [rest]

    @classmethod
    def binomial(cls, trials: float, probability: float) -> Count:
        return cls(trials * probability, -probability)

    @classmethod
    def constant(cls, number: float) -> Count:
        return cls.binomial(number, 1.0)

    @property
    def var(self) -> float:
        return self.mean * (1 + self.overdispersion)

    @property
    def support(self) -> tuple[float, float]:
        if self.table is not None:
            return self.table.support()
        if self.overdispersion >= 0:
            return 0, np.inf
        trials = round(-self.mean / self.overdispersion)
        return (trials, trials) if self.overdispersion == -1 else (0, trials)

    @property
    def decay_rate(self) -> float:
        """The supremum of the r for which E[exp(rN)] is finite."""
        if self.table is not None:
            return self.table.decay_rate
        return np.log1p(1 / self.overdispersion) if self.overdispersion > 0 else np.inf

    def log_pgf(self, w: Array) -> Array:
        """log E[(1 − w)^N]."""
        if self.table is not None:
            first, masses = self._tabulated_masses
            series = _power_series(0, masses, 1 - w)
            # The floor keeps the logarithm finite.
            series = np.where(abs(series) > 1e-300, series, 1e-300)
            return special.xlog1py(first, -w) + np.log(series)
        if self.overdispersion == 0:
            return -self.mean * w
        with np.errstate(divide="ignore", invalid="ignore"):
            return special.log1p(self.overdispersion * w) * (-self.mean / self.overdispersion)

    def log_mgf(self, r: float) -> float:
        """log E[exp(rN)]."""
        if self.table is not None:
            return log_mgf(self.table, r)
        if r > 700 and self.overdispersion < 0:
            # exp(r) is about to overflow. Of a binomial count, only the largest value matters.
            return self.support[1] * (r + np.log(-self.overdispersion))
        return float(self.log_pgf(-special.expm1(r))) if r < self.decay_rate else np.inf

    def pgf(self, w: Array) -> Array:
        """E[(1 − w)^N], for |1 − w| ≤ 1."""
        if self.table is not None:
            return _power_series(*self._tabulated_masses, 1 - w)
        logs = self.log_pgf(w)
        # Values below exp(−80) are far under the rounding error, and not worth an exponential.
        return np.exp(logs, out=np.zeros_like(logs), where=logs.real > -80)

    def pgf_derivative(self, w: float) -> float:
        """E[N (1 − w)^(N − 1)]."""
        w = min(w, 1 - 1e-16)  # At w = 1, both formulas can divide by zero.
        if self.table is None:
            pgf = float(np.exp(self.log_pgf(np.array(w))))
            return self.mean * pgf / (1 + self.overdispersion * w)
        first, masses = self._tabulated_masses
        counts = first + np.arange(masses.size)
        return float(masses @ (counts * (1 - w) ** (counts - 1.0)))

    @property
    def fits_its_table(self) -> bool:
        """Whether `pgf` has room for every likely value of the count."""
        return self.table is None or self._tabulated_masses[1].size <= LISTED

    @cached_property
    def _tabulated_masses(self) -> tuple[int, Array]:
        """A first count n, and P(N = n), P(N = n + 1), and so on."""
        assert self.table is not None
        values, masses = self.table.atoms()
        # The negligible tails, and what a table has no room for, are added to the two ends.
        first = int(self.table._ppf(np.array(1e-30)))
        last = min(float(self.table._isf(np.array(1e-18))), first + LISTED)
        return first, np.bincount((np.clip(values, first, last) - first).astype(int), masses)


def _power_series(first: int, coefficients: Array, z: Array) -> Array:
    """Σₖ coefficients[k] · z^(first + k), for |z| ≤ 1."""
    values = np.zeros_like(z)
    # Points of similar modulus need a similar number of terms, so they go in groups of 1024.
    for group in np.array_split(np.argsort(abs(z)), z.size // 1024 + 1):
        points = z[group]
        # After 45/(1 − |z|) terms the powers are below exp(−45), which is 3e-20.
        distance_to_circle = max(1 - abs(points).max(), 1e-9)
        used = coefficients[: int(45 / distance_to_circle) + 1]
        # As z^(side·i + j) = (z^side)^i · z^j, a square of terms needs only 2·side powers.
        side = int(np.sqrt(used.size)) + 1
        square = np.pad(used, (0, side**2 - used.size)).reshape(side, side)
        low_powers = np.vander(points, side, increasing=True)
        high_powers = np.vander(points**side, side, increasing=True)
        values[group] = np.sum((high_powers @ square) * low_powers, axis=1) * points**first
    return values


@dataclass(frozen=True)
class RandomSum:
    """X₁ + … + X_N, for claims that are not negative."""

    count: Count
    claims: Law

    @cached_property
    def is_poolable(self) -> bool:
        """Whether these are policies with a fixed amount, as `masses_of_policies` needs."""
        is_binomial = self.count.table is None and self.count.overdispersion < 0
        low, high = self.claims.support()
        return is_binomial and low == high and -self.count.overdispersion <= LIKELIEST_POOLED_CLAIM

    def masses(self, step: float, size: int, method: str) -> Array:
        """P(S = k · step) for k < size, or for fewer k if the rest are zero.

        The claims are rounded to the grid so as to keep their mean. The mass of those beyond it
        is dropped, because a sum that holds such a claim is beyond the grid too.
        """
        count = self.count
        most_claims = count.support[1]
        if is_discrete(self.claims):
            largest_claim = np.ceil(self.claims.atoms()[0][-1] / step)
            size = int(min(size, most_claims * largest_claim + 1))
        with_beyond = masses_of(lattice_tails(self.claims, step, size))
        claim_masses = with_beyond[:-1]
        prob_positive = with_beyond[1:].sum()
        # For a binomial count, the recursion is stable only if most policies cost nothing.
        unstable = method != "fft" and -count.overdispersion * prob_positive > 0.5
        if count.table is None and (most_claims == 1 or unstable):
            # Add up the policies directly. Each has one claim with the probability −β, or none.
            policy_masses = claim_masses
            policy_masses *= -count.overdispersion
            policy_masses[0] += 1 + count.overdispersion
            return _convolution_power(policy_masses, int(most_claims), method)
        if method == "fft":
            return _by_fft(count, claim_masses, prob_positive)
        return _by_panjer(count, claim_masses, prob_positive)


def masses_of_policies(terms: Sequence[RandomSum], step: float, size: int) -> Array:
    """The masses of the sum of many classes of policies, by one transform for them all.

    A policy claims with the probability q, and its rounded amount has the generating function f.
    With r = q/(1 − q), the logarithm of its own generating function is De Pril's series

        log(1 − q + q·f) = Σₖ (−1)ᵏ⁺¹ · rᵏ/k · (fᵏ − 1),   over k ≥ 1.

    That is the form of a compound Poisson sum, with some negative probabilities of a claim.
    """
    q = np.array([-term.count.overdispersion for term in terms])
    policies = np.array([term.count.mean for term in terms]) / q
    amounts = np.array([term.claims.support()[0] for term in terms]) / step
    nearest = np.rint(amounts)
    amounts = np.minimum(
        np.where(abs(amounts - nearest) <= ON_GRID_RTOL * amounts, nearest, amounts), size
    )
    below, share_up = np.divmod(np.minimum(amounts, size)[:, None], 1)
    odds = (q / (1 - q))[:, None]
    rates = np.zeros(size + 1)
    # Row i holds −n·(−r·f)ᵏ for the n policies of class i, from the power k·below of z on.
    powers = -policies[:, None]
    k = 0
    while powers.size:
        k += 1
        padded = np.pad(-odds * powers, ((0, 0), (1, 1)))
        powers = padded[:, 1:] * (1 - share_up) + padded[:, :-1] * share_up
        cells = np.minimum(k * below + np.arange(k + 1), size).astype(int)
        np.add.at(rates, cells.ravel(), powers.ravel() / k)
        live = abs(powers.sum(axis=1)) > 1e-20
        powers, below, share_up, odds = powers[live], below[live], share_up[live], odds[live]
    rate = rates[1:].sum()
    rates[0] = 0
    return _by_fft(Count(rate, 0.0), rates[:-1] / rate, 1.0)


def _by_fft(count: Count, claim_masses: Array, prob_positive: float) -> Array:
    """The masses of S by Fourier transform, given the fⱼ on the grid and P(X > 0).

    The mass past the end of the transform wraps round to its start. That lowers the mean, which
    is known, so the gap bounds the wrapped mass. If it matters, exponential tilting damps it.
    """
    size = claim_masses.size
    # This is E[S; every claim is on the grid].
    prob_beyond = prob_positive - claim_masses[1:].sum()
    mean = count.pgf_derivative(prob_beyond) * _first_moment(claim_masses)
    masses = _tilted_sum(count, claim_masses, prob_positive, padding=1.5, tilt=1.0)
    # The gap can be negative only with the negative probabilities of `masses_of_policies`.
    wrapped = abs(mean - _first_moment(masses)) / masses.size
    rounding_error = 2e-15 + 2e-16 * count.mean * prob_positive
    if wrapped < rounding_error:
        return masses[:size]
    # The tilt falls by `damping` over the whole transform. Undoing it magnifies the rounding
    # errors, which the long padding and the cap of 1e-2 hold to a factor of 10^3.5.
    padding = 4
    damping = 1e-16 / min(wrapped, 1e-2)
    tilt = damping ** (np.arange(size) / (padding * size))
    return _tilted_sum(count, claim_masses, prob_positive, padding=padding, tilt=tilt)[:size] / tilt


def _tilted_sum(
    count: Count, claim_masses: Array, prob_positive: float, *, padding: float, tilt: Array | float
) -> Array:
    """P(S = k) · θᵏ, for a `tilt` θᵏ, from a transform `padding` times as long as the grid."""
    length = 2 * fft.next_fast_len(int(np.ceil(padding * claim_masses.size / 2)), real=True)
    # Fresh memory costs as much as a transform, so both are done in place. fftpack's output is
    # Re₀, Re₁, Im₁, …, Reₙ, and a spare cell at each end makes room for Im₀ = Imₙ = 0.
    buffer = np.zeros(length + 2)
    packed = buffer[1:-1]
    np.multiply(claim_masses, tilt, out=packed[: claim_masses.size])
    # Without f₀, the transform f̂ gives w = P(X > 0) − f̂, which keeps its digits if f₀ is near 1.
    packed[0] = 0
    packed[:] = fftpack.rfft(packed, overwrite_x=True)
    buffer[:2] = buffer[1], 0
    for chunk in np.array_split(buffer.view(complex), length // (2 * CACHE_CHUNK) + 1):
        chunk[:] = count.pgf(prob_positive - chunk)
    buffer[1] = buffer[0]
    return fftpack.irfft(packed, overwrite_x=True)


def _first_moment(masses: Array) -> float:
    """Σ k · masses[k], without a long array of the k."""
    offsets = np.arange(min(masses.size, CACHE_CHUNK), dtype=float)
    moment = 0.0
    for start in range(0, masses.size, CACHE_CHUNK):
        chunk = masses[start : start + CACHE_CHUNK]
        moment += chunk @ offsets[: chunk.size] + start * chunk.sum()
    return float(moment)


def _by_panjer(count: Count, claim_masses: Array, prob_positive: float) -> Array:
    """The masses gₖ of S by Panjer's recursion, which for a constant count is De Pril's.

    With m and β as in `Count`, it is

        gₖ = Σⱼ (β + (m − β)·j/k) · fⱼ · gₖ₋ⱼ / (1 + β·P(X > 0)),   over 1 ≤ j ≤ k.

    It starts from 1 and keeps the logarithm of the true scale apart, since g₀ may underflow.
    """
    size = claim_masses.size
    beta = count.overdispersion
    # Claims so large that their whole tail underflows are left out of the sums.
    largest = int(np.sum(np.cumsum(claim_masses[:0:-1]) * count.mean > 1e-300))
    _check_work(size * largest)
    j = np.arange(largest, 0, -1)
    weights = np.array([np.full(largest, beta), (count.mean - beta) * j])
    weights *= claim_masses[j] / (1 + beta * prob_positive)
    masses = _point_mass_at_zero(size)
    log_scale = float(count.log_pgf(np.array(prob_positive)))
    for k in range(1, size):
        a_part, b_part = weights[:, max(largest - k, 0) :] @ masses[max(k - largest, 0) : k]
        masses[k] = a_part + b_part / k
        if masses[k] > 1e200:  # Rescale well before an overflow.
            masses[: k + 1] *= 1e-200
            log_scale += 200 * np.log(10)
    # The scale goes on in two halves, because the whole of it may underflow.
    return np.maximum(masses, 0) * np.exp(log_scale / 2) * np.exp(log_scale / 2)


def _convolution_power(masses: Array, copies: int, method: str) -> Array:
    """The masses of a sum of independent copies, by repeated squaring."""
    total = _point_mass_at_zero(masses.size)
    for binary_digit in f"{copies:b}":
        total = convolve(total, total, masses.size, method)
        if binary_digit == "1":
            total = convolve(total, masses, masses.size, method)
    return total


def convolve(first: Array, second: Array, size: int, method: str) -> Array:
    """The first `size` masses of a sum of two independent terms, or fewer if the rest are zero."""
    first, second = _without_trailing_zeros(first), _without_trailing_zeros(second)
    multiplications = first.size * second.size
    if method != "fft" or multiplications < FEW_MULTIPLICATIONS:
        _check_work(multiplications)
        return np.convolve(first, second)[:size]
    length = first.size + second.size - 1
    padded = fft.next_fast_len(length, real=True)
    masses = fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)
    return masses[: min(size, length)]


def _without_trailing_zeros(masses: Array) -> Array:
    return masses[: np.flatnonzero(masses).max(initial=0) + 1]


def _point_mass_at_zero(size: int) -> Array:
    return np.eye(1, size)[0]


def _check_work(multiplications: float) -> None:
    if multiplications > MOST_MULTIPLICATIONS:
        raise ValueError(
            'The recursion would take minutes here: use method="fft" or a larger step.'
        )
