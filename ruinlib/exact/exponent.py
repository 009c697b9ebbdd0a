"""The Laplace exponent of the surplus, with claims capped where their size no longer matters."""

import numpy as np
from scipy import optimize

from ..models.processes import Subordinator
from ..models.risk_model import RiskModel
from ..numerics.checks import Array
from ..numerics.quadrature import EPS
from ..numerics.roots import positive_root


class Exponent:
    """κ(s) = log E[exp(s·(U(1) − u))] = cs + σ²s²/2 − Ψ(s), for claims limited to `cap`.

    A claim above all the money there can be by the horizon ruins whatever its size. Capping
    claims there changes no probability, and gives a heavy tail exponential moments.
    """

    def __init__(self, model: RiskModel, losses: Subordinator, cap: float) -> None:
        self.premium, self.creep, self.cap = model.premium, model.volatility**2 / 2, cap
        if losses.has_closed_form:
            self.tail_transform, self.limit = losses.tail_transform, losses.decay_rate
        else:
            tail = losses.tail.cut(cap)
            self.tail_transform = tail.laplace
            self.limit = 1200 / tail.end if losses.mean() else np.inf

    def __call__(self, s: Array | float) -> Array:
        return s * (self.premium + self.creep * s - self.tail_transform(s))

    def tilt(self, u: float, time: float, *, by_then: bool) -> float:
        """The r of Chernoff's bound on U < 0 at that time, or at any time `by_then`."""

        def log_bound(log_r: float) -> float:
            r = np.exp(log_r)
            with np.errstate(over="ignore", invalid="ignore"):
                growth = time * float(self(-r))
            growth = growth if growth < 1e300 else 1e300
            return float(np.arcsinh((max(growth, 0) if by_then else growth) - r * u) + 1e-9 * log_r)

        least, most = 1e-2 / self.cap, min(self.limit * (1 - 1e-9), 1e7 / self.cap)
        if most <= least:
            return 0.0
        grid = np.linspace(np.log(least), np.log(most), 12)
        best = int(np.argmin([log_bound(point) for point in grid]))
        bracket = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
        found = optimize.minimize_scalar(log_bound, bounds=bracket, options={"xatol": 1e-4})
        # Where the bound is not small, there are no digits to gain.
        return float(np.exp(found.x)) if found.fun < np.arcsinh(-3) else 0.0

    def roots(self, discounts: Array) -> Array:
        """ρ with κ(ρ) = δ and Re ρ > 0, for δ on a vertical line that starts on the real axis."""
        first = positive_root(lambda s: float(self(s) - discounts[0].real) / s, 1 / self.cap)
        below, at, above = self(first * np.array([0.99, 1, 1.01]))
        slope, bend = (
            (above - below) / (0.02 * first),
            (above - 2 * at + below) / (0.01 * first) ** 2,
        )
        rise = discounts - discounts[0]
        previous = first + 2 * rise / (slope + np.sqrt(slope**2 + 2 * max(bend, 0) * rise))
        previous_miss = self(previous) - discounts
        rho, todo = self._balance(previous, previous_miss), np.arange(1, discounts.size)
        rho[0] = first
        for _ in range(200):
            here = rho[todo]
            miss = self(here) - discounts[todo]
            with np.errstate(all="ignore"):
                secant = here - miss * (here - previous[todo]) / (miss - previous_miss[todo])
            rounding = EPS * abs(here) * (abs(self.premium) + self.creep * abs(here))
            done = (abs(miss) <= 2 * rounding) | (abs(here - previous[todo]) <= 1e-14 * abs(here))
            # The secant is quick, and the fixed point cannot leave the right half-plane.
            trusted = (secant.real > first / 2) & (abs(miss) < 2 * abs(previous_miss[todo]))
            previous[todo], previous_miss[todo] = here, miss
            rho[todo] = np.where(done, here, np.where(trusted, secant, self._balance(here, miss)))
            if not (todo := todo[~done]).size:
                return rho
        raise ArithmeticError("The roots of Lundberg's equation did not converge for this model.")

    def _balance(self, rho: Array, miss: Array) -> Array:
        """Solve cs + σ²s²/2 = δ + Ψ(ρ) for s."""
        needed = rho * (self.premium + self.creep * rho) - miss
        root = np.sqrt(self.premium**2 + 4 * self.creep * needed)
        if self.premium > 0:
            return 2 * needed / (self.premium + root)
        return (root - self.premium) / (2 * self.creep)
