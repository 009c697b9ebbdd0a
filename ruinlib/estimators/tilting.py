"""The exponential change of measure, under which ruin is no longer rare.

Tilting the net loss L by r gives a path up to time t the weight exp(−r·L(t) + κ(r)·t), where
κ(r) is the rate at which E[exp(r·L(t))] grows. Claims are put on a fine grid first, and κ is that
of the grid, so that the weights are exact whatever the law.
"""

from functools import partial

import numpy as np

from ..models.processes import CompoundRenewal
from ..models.risk_model import RiskModel
from ..numerics.checks import Array
from ..numerics.roots import positive_root
from .jumps import Jumps
from .ladder import Ladder, creep_of
from .motions import Motion, claims_of, compound, finite_premium, motion_of_jumps


def check_light_tail(model: RiskModel) -> None:
    if claims_of(model).decay_rate == 0:
        renewal = isinstance(model.losses, CompoundRenewal)
        remedy = '"paths" with a horizon' if renewal else '"conditional"'
        raise ValueError(
            'method="importance" needs a light tail, and these claims have a heavy one: '
            f"E[exp(rX)] is infinite for every r > 0. Use method={remedy}."
        )


class Tilting:
    """The tilted versions of a model. Other `jumps` may stand in for its claims."""

    def __init__(self, model: RiskModel, jumps: Jumps | None = None) -> None:
        losses, claims = model.losses, claims_of(model)
        self.model, self.premium, self.scale = model, finite_premium(model), claims.scale
        self.waits: Jumps | None = None
        if isinstance(losses, CompoundRenewal):
            self.jumps, self.waits = Jumps.of_law(losses.claims), Jumps.of_law(losses.waits)
        else:
            self.jumps = jumps or Jumps.of_losses(losses)
        largest = 1e6 / self.scale if losses.mean() else np.inf
        self.limit = largest if jumps else min(claims.decay_rate, largest)

    def growth(self, r: float) -> float:
        """κ(r), for r ≥ 0."""
        if self.waits is not None:
            return self._wait_tilt(self.waits, r) - self.premium * r
        with np.errstate(over="ignore"):
            claims = np.exp(self.jumps.ladder(r).log_total())
        return float(r * (claims + self.model.volatility**2 * r / 2 - self.premium)) if r else 0.0

    def slope(self, r: float) -> float:
        """κ′(r): the loss per unit of time under the tilt."""
        tilted = self.jumps.tilted(r)
        if self.waits is not None:
            if (shortening := self._wait_tilt(self.waits, r)) == np.inf:
                return np.inf
            return tilted.mean_size() / self.waits.tilted(-shortening).mean_size() - self.premium
        with np.errstate(over="ignore"):
            claims = np.exp(tilted.ladder(0.0).log_total())
        return float(claims + self.model.volatility**2 * r - self.premium)

    def _wait_tilt(self, waits: Jumps, r: float) -> float:
        """The s with E[exp(r·claim − s·wait)] = 1. Newton's method climbs to it from zero."""
        gain, s = self.jumps.tilted(r).log_total(), 0.0
        if waits.sizes[0] == 0 and gain + waits.log_rates[0] >= 0:
            return np.inf
        while r and (excess := gain + waits.tilted(-s).log_total()) > 1e-14 * (1 + gain):
            s += excess / waits.tilted(-s).mean_size()
        return s

    def root(self, discount: float, limit: float = np.inf) -> float:
        """The greatest r up to `limit` with κ(r) ≤ δ: the adjustment coefficient when δ = 0."""
        if not discount and self.slope(0.0) >= 0:
            return 0.0
        return positive_root(lambda r: (self.growth(r) - discount) / r, 1 / self.scale, limit=limit)

    def saddles(self, speeds: Array, least: float = 0.0) -> Array:
        """The least tilts from `least` on under which the loss grows at these speeds."""
        speeds, index = np.unique(speeds, return_inverse=True)
        tilts = np.full(speeds.size, least)
        for k in np.flatnonzero(speeds > self.slope(least)):
            rising = partial(lambda speed, r: self.slope(r) - speed, speeds[k])
            tilts[k] = max(
                least, positive_root(rising, 1 / self.scale, limit=self.limit, rtol=1e-6)
            )
        return tilts[index]

    def motion(self, r: float, horizon: float) -> Motion:
        """The tilted model in real time."""
        jumps = self.jumps.tilted(r)
        if self.waits is None:
            premium = self.premium - self.model.volatility**2 * r
            return motion_of_jumps(self.model, jumps, premium, horizon)
        waits = self.waits.tilted(-self._wait_tilt(self.waits, r))
        return compound(self.model, self.premium, 1 / waits.mean_size(), jumps.draw, waits.draw)

    def ladder(self, r: float) -> Motion:
        """Its record lows alone, which is quicker, when r is the adjustment coefficient."""
        claims, creep = self.jumps.ladder(r).draw, creep_of(self.model, r)
        return Ladder(scale=self.scale, claims=claims, creep=creep, escape=0, tilt=r)
