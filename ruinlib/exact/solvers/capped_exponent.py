"""The Laplace exponent of the surplus, with claims capped where their size no longer matters."""

from __future__ import annotations

import numpy as np

from ...models.compound import CompoundPoisson
from ...models.exponent import LaplaceExponent
from ...models.risk_model import NoLosses, RiskModel
from ...models.subordinator import Subordinator
from ...numerics.arrays import Array, Function
from ...numerics.quadrature import EPS

# A Brownian motion is taken to stay within this many standard deviations.
BROWNIAN_DEVIATIONS = 12
# The search for a tilt r ends where r times the largest claim is this, and exp(rX) overflows.
LARGEST_TILT_EXPONENT = 1200
# A bound on the iterations for the complex roots, which guards against an endless loop.
MOST_SECANT_STEPS = 200


def greatest_rise(model: RiskModel, losses: Subordinator, time: float) -> float:
    """An amount by which the surplus is all but certain not to rise within this time.

    A rise of x has a probability of at most exp(time·κ(s) − sx), for any s with κ(s) > 0. That
    bound is set to the one for a Brownian motion at BROWNIAN_DEVIATIONS.
    """
    brownian = BROWNIAN_DEVIATIONS * model.volatility * np.sqrt(time)
    without_jumps = (
        np.inf if losses._unbounded_variation else max(model.premium, 0) * time + brownian
    )
    if losses._compound_poisson is not None or isinstance(losses, NoLosses):
        return without_jumps
    s = 4.0 ** np.arange(-30, 30) / losses.scale
    growth = time * np.maximum(LaplaceExponent(model, losses.tail_transform)(s), 0)
    return float(min(np.min((growth + BROWNIAN_DEVIATIONS**2 / 2) / s), without_jumps))


class CappedExponent(LaplaceExponent):
    """κ for claims limited to `cap`.

    A claim above all the money there can be by the horizon ruins whatever its size. Capping
    claims there changes no probability, and gives a heavy tail exponential moments. A process
    with a closed form is left uncapped, to keep its quick formula.
    """

    def __init__(self, model: RiskModel, losses: Subordinator, cap: float) -> None:
        self.losses = losses
        self.cap = cap
        self._spectra: dict[float, tuple[Array, Array]] = {}
        if losses.has_closed_form:
            super().__init__(model, losses.tail_transform)
            self._largest_tilt = losses.decay_rate
        else:
            super().__init__(model, losses.capped_transform(cap))
            largest_claim = 0.0 if isinstance(losses, NoLosses) else min(cap, losses.tail.end)
            self._largest_tilt = LARGEST_TILT_EXPONENT / largest_claim if largest_claim else np.inf

    def tilt(self, u: float, time: float, *, by_then: bool, discount: float = 0.0) -> float:
        """The r that about minimises Chernoff's bound, or zero if the bound is not small.

        The bound on P(U(time) < 0) is exp(time·κ(−r) − ru). With κ(−r) replaced by the positive
        part of κ(−r) − discount, it bounds the value of 1 that is paid at a ruin `by_then`.
        """

        def log_bound(r: Array) -> Array:
            growth = time * (self(-r) - discount)
            return (np.maximum(growth, 0) if by_then else growth) - r * u

        return self.best_tilt(log_bound)

    def best_tilt(self, log_bound: Function) -> float:
        """The r that about minimises a convex `log_bound`, or zero if the bound is not small."""
        # The range spans nine decades at most, and stops short of the singularity of κ.
        low = 1e-2 / self.cap
        high = min(self._largest_tilt * (1 - 1e-9), 1e7 / self.cap)
        if high <= low:
            return 0.0
        # Each round narrows a grid to the two neighbours of its best point.
        for _ in range(8):
            r = np.geomspace(low, high, 17)
            with np.errstate(over="ignore", invalid="ignore"):
                log_bounds = np.nan_to_num(log_bound(r), nan=np.inf, posinf=np.inf, neginf=np.inf)
            best = int(np.argmin(log_bounds))
            around = slice(max(best - 1, 0), best + 2)
            low, high = r[around][[0, -1]]
            # A bound within a factor exp(0.3) of the best costs only a fraction of a digit.
            if log_bounds[around].max() < log_bounds[best] + 0.3:
                break
        # Where the bound is above exp(−3), or 5%, there are no digits to gain.
        return float(r[best]) if log_bounds[best] < -3 else 0.0

    def lattice_oscillation(
        self, time: float, tilt: float, low: float, high: float = np.inf
    ) -> float:
        """The amplitude of the oscillation in P(U(time) < 0), per unit of the density of U(time).

        Claims on or near a lattice give the characteristic function of U(time) peaks away from
        zero. A Fourier series that stops before a peak seems to have converged, but misses an
        oscillation. This counts the peaks at frequencies between `low` and `high`.
        """
        frequencies, log_modulus = self._spectrum(tilt)
        omitted = (frequencies > low) & (frequencies < high)
        if not omitted.any():
            return 0.0
        modulus = np.exp(time * log_modulus)
        # A peak is what stands above ten times the typical modulus. One of height h at the
        # frequency ω gives an amplitude of about 2h/ω, which is doubled for safety.
        peaks = np.maximum(modulus - 10 * np.median(modulus[omitted]), 0)
        return float(np.max((4 * peaks / frequencies)[omitted], initial=0))

    def _spectrum(self, tilt: float) -> tuple[Array, Array]:
        """Frequencies ω, and log |E[exp(iω·U(1))]| at each under the tilt.

        Both are empty if the claims cannot be near a lattice.
        """
        if tilt in self._spectra:
            return self._spectra[tilt]
        poisson = self.losses._compound_poisson
        if poisson is None or not _may_be_near_lattice(poisson):
            self._spectra[tilt] = np.empty(0), np.empty(0)
            return self._spectra[tilt]
        # A lattice of span h has its first peak at 2π/h. This grid sees spans down to a 16th of
        # the mean claim.
        frequencies = np.linspace(1, 100, 1500) / poisson.claims.mean()
        log_modulus = self(1j * frequencies - tilt).real - self(-tilt)
        # A peak may lie between two frequencies, so take the top of the parabola through three.
        slope = (log_modulus[2:] - log_modulus[:-2]) / 2
        curvature = np.diff(log_modulus, 2)
        has_peak = abs(slope) < -curvature / 2
        # The floor only prevents a division by zero at the points with no peak.
        to_peak = np.where(has_peak, -(slope**2) / np.minimum(2 * curvature, -1e-300), 0)
        self._spectra[tilt] = frequencies[1:-1], np.minimum(log_modulus[1:-1] + to_peak, 0)
        return self._spectra[tilt]

    def roots(self, discounts: Array, known: Array) -> Array:
        """ρ with κ(ρ) = δ and Re ρ > 0, for δ on a vertical line that starts on the real axis.

        The first roots may be `known`.
        """
        if not known.size:
            known = np.array([self.right_inverse(discounts[0].real, 1 / self.cap)], dtype=complex)
        real_root = known[0].real
        if self.unbounded_jumps:
            previous, slopes = self._power_guess(real_root, discounts[known.size :])
        else:
            previous = self._quadratic_guess(real_root, discounts)[known.size :]
        discounts = discounts[known.size :]

        def safe_step(rho: Array, residual: Array, at: Array | slice) -> Array:
            """A slow step towards the root, which stays in Re ρ > 0."""
            if not self.unbounded_jumps:
                return self._fixed_point_step(rho, residual)
            moved = rho - residual / slopes[at]
            return np.maximum(moved.real, real_root) + 1j * moved.imag

        previous_residual = self(previous) - discounts
        rho = safe_step(previous, previous_residual, slice(None))
        pending = np.arange(discounts.size)
        for _ in range(MOST_SECANT_STEPS):
            current = rho[pending]
            residual = self(current) - discounts[pending]
            step = current - previous[pending]
            with np.errstate(all="ignore"):
                secant = current - residual * step / (residual - previous_residual[pending])
            # A root is found when the residual, or the last step, is down to rounding.
            size = abs(current)
            rounding = EPS * size * (abs(self.premium) + self.half_variance * size)
            done = (abs(residual) <= 2 * rounding) | (abs(step) <= 1e-14 * size)
            # The secant is quick, but may stray: every root has Re ρ ≥ real_root. If it does, or
            # the residual has doubled, the safe step takes over.
            in_range = secant.real > real_root / 2
            converging = abs(residual) < 2 * abs(previous_residual[pending])
            improved = np.where(
                in_range & converging, secant, safe_step(current, residual, pending)
            )
            previous[pending] = current
            previous_residual[pending] = residual
            rho[pending] = np.where(done, current, improved)
            pending = pending[~done]
            if not pending.size:
                return np.append(known, rho)
        raise ArithmeticError("The roots of Lundberg's equation did not converge for this model.")

    def _quadratic_guess(self, real_root: float, discounts: Array) -> Array:
        """The roots for the parabola through κ at the real root and 1% to each side of it."""
        below, at, above = self(real_root * np.array([0.99, 1, 1.01]))
        slope = (above - below) / (0.02 * real_root)
        curvature = (above - 2 * at + below) / (0.01 * real_root) ** 2
        rise = discounts - discounts[0]
        return real_root + 2 * rise / (slope + np.sqrt(slope**2 + 2 * max(curvature, 0) * rise))

    def _power_guess(self, real_root: float, discounts: Array) -> tuple[Array, Array]:
        """The roots, and κ′ there, if κ were the power of s that it is like where it equals |δ|."""
        # κ is convex and passes through zero, so beyond its root it grows at least linearly.
        s = real_root * np.geomspace(1, 2 * abs(discounts).max() / self(real_root), 200)
        log_s, log_kappa = np.log(s), np.log(self(s))
        at = np.log(abs(discounts))
        power = np.interp(at, log_kappa, np.gradient(log_kappa, log_s))
        roots = np.exp(np.interp(at, log_kappa, log_s) + 1j * np.angle(discounts) / power)
        return roots, power * discounts / roots

    def _fixed_point_step(self, rho: Array, residual: Array) -> Array:
        """The s with cs + σ²s²/2 = δ + Ψ(ρ), given the residual κ(ρ) − δ."""
        right_side = rho * (self.premium + self.half_variance * rho) - residual
        radical = np.sqrt(self.premium**2 + 4 * self.half_variance * right_side)
        # Of the two forms of the quadratic formula, take the one that does not cancel.
        if self.premium > 0:
            return 2 * right_side / (self.premium + radical)
        return (radical - self.premium) / (2 * self.half_variance)


def _may_be_near_lattice(losses: CompoundPoisson) -> bool:
    """Whether the claims have a mean, and either atoms or quartiles that are close together."""
    claims = losses.claims
    narrow = np.ptp(claims.ppf([0.25, 0.75])) < claims.scale / 2
    return bool(np.isfinite(claims.mean()) and (narrow or losses.atoms()[0].size))
