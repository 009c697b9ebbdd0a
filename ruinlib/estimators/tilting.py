"""The exponential change of measure, under which ruin is no longer rare.

Tilting the net loss L by r gives a path up to time t the weight exp(−r·L(t) + κ(r)·t), where
κ(r) is the rate at which E[exp(r·L(t))] grows. Claims are put on a fine grid first, and κ is that
of the grid, so that the weights are exact whatever the law.
"""

import numpy as np
from scipy import special

from ..models.processes import CompoundRenewal
from ..models.risk_model import RiskModel
from ..numerics.roots import positive_root
from .jumps import Jumps
from .ladder import tilted_ladder
from .motions import Compound, Motion, finite_premium, motion_of_jumps


class Tilting:
    """The tilted versions of a model with light-tailed claims."""

    def __init__(self, model: RiskModel) -> None:
        losses = model.losses
        source = losses.claims if isinstance(losses, CompoundRenewal) else losses
        if source.decay_rate == 0:
            remedy = "paths" if isinstance(losses, CompoundRenewal) else "conditional"
            raise ValueError(
                'method="importance" needs a light tail, and these claims have a heavy one: '
                f'E[exp(rX)] is infinite for every r > 0. Use method="{remedy}"'
                + (' ("conditional" needs Poisson arrivals).' if remedy == "paths" else ".")
            )
        self.model, self.premium, self.scale = model, finite_premium(model), source.scale
        self.waits: Jumps | None = None
        if isinstance(losses, CompoundRenewal):
            self.jumps, self.waits = Jumps.of_law(losses.claims), Jumps.of_law(losses.waits)
        else:
            self.jumps = Jumps.of_losses(losses)
        self.limit = min(source.decay_rate, 1e6 / self.scale if losses.mean() else np.inf)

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
        while r and (excess := gain + special.logsumexp(waits.tilted(-s).log_rates)) > 1e-14 * (
            1 + gain
        ):
            s += excess / waits.tilted(-s).mean_size()
        return s

    def root(self, discount: float) -> float:
        """The greatest r with κ(r) = δ: the adjustment coefficient when δ = 0."""
        if not discount and self.model.drift <= 0:
            return 0.0
        return positive_root(
            lambda r: (self.growth(r) - discount) / r, 1 / self.scale, limit=self.limit
        )

    def saddle(self, speed: float, least: float = 0.0) -> float:
        """The r ≥ `least` under which the loss grows at this speed, or faster."""
        if self.slope(least) >= speed:
            return least
        return positive_root(
            lambda r: self.slope(r) - speed, 1 / self.scale, limit=self.limit, rtol=1e-6
        )

    def motion(self, r: float, horizon: float) -> Motion:
        """The tilted model in real time."""
        jumps = self.jumps.tilted(r)
        if self.waits is None:
            premium = self.premium - self.model.volatility**2 * r
            return motion_of_jumps(self.model, jumps, premium, horizon)
        waits = self.waits.tilted(-self._wait_tilt(self.waits, r))
        return Compound(
            scale=self.scale,
            pace=1 / waits.mean_size(),
            premium=self.premium,
            claims=jumps.draw,
            waits=waits.draw,
        )

    def ladder(self, r: float) -> Motion:
        """Its record lows alone, which is quicker, when r is the adjustment coefficient."""
        return tilted_ladder(self.model, self.jumps.ladder(r), r)
