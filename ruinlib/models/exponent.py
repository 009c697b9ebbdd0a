"""The Laplace exponent κ of the surplus. Every solver and estimator takes it from here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.roots import positive_root
from .risk_model import RiskModel


class LaplaceExponent:
    """κ(s) = log E[exp(s·(U(1) − u))] = cs + σ²s²/2 − Ψ(s), for a surplus that is a Lévy process.

    Here c is the premium, σ the volatility, and Ψ the Laplace exponent of the losses, whose Lévy
    tail is Q̄. The claims enter through `tail_transform`, which is Ψ(s)/s = ∫ exp(−sx) Q̄(x) dx.
    It is an argument because some callers cap the claims first, or put them on a grid. A
    perturbation must have been merged into the losses: see `RiskModel._merged`.
    """

    def __init__(self, model: RiskModel, tail_transform: Callable[[Any], Any]) -> None:
        self.premium = model.premium
        self.half_variance = model.volatility**2 / 2
        self.tail_transform = tail_transform
        self.unbounded_jumps = model.losses._unbounded_variation

    def __call__(self, s: Array | float) -> Array:
        return self.from_losses(s, self.loss_transform(s))

    def from_losses(self, s: Array | float, loss_transform: Array) -> Array:
        """κ(s), for a caller that has the `loss_transform` at s already."""
        return s * (self.premium - loss_transform)

    def chord(self, s: Array | float) -> Array:
        """κ(s)/s, the slope of the chord from the origin. It has no trivial root at zero."""
        return self.premium - self.loss_transform(s)

    def loss_transform(self, s: Array | float) -> Array:
        """Ψ(s)/s − σ²s/2: the part of −κ(s)/s that is not the premium."""
        return self.tail_transform(s) - self.half_variance * s

    def chord_slope(self, s: float, step: complex) -> float:
        """The derivative of κ(s)/s, by a central difference. At a root of κ it is κ′(s)/s.

        An imaginary `step` gives the complex-step derivative, which loses no digits to
        cancellation.
        """
        rise = self.tail_transform(s - step) - self.tail_transform(s + step)
        return float(np.real(rise / (2 * step))) + self.half_variance

    def right_inverse(self, discount: float, guess: float) -> float:
        """ρ = Φ(δ), the positive root of κ = δ. There is one if δ > 0 or if κ′(0) < 0."""
        return positive_root(lambda s: float(self.chord(s)) - discount / s, guess)

    def tilted_premium(self, r: float) -> float:
        """The premium under Esscher's transform, which replaces κ(s) by κ(s − r) − κ(−r).

        The Lévy measure becomes exp(rx) Q(dx), and the volatility stays.
        """
        return self.premium - 2 * self.half_variance * r
