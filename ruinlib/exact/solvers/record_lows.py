"""The renewal equation of the surplus's record lows, from which every quantity at ruin follows.

The notation is shared by the modules that build on this one. The surplus has the premium c, the
volatility σ and the Laplace exponent κ. Its jumps, which are the claims and those of any
perturbation, have the Lévy measure Q, with the tail Q̄. For a discount δ, let ρ be the largest root
of Lundberg's equation κ(s) = δ, and define the discounted tail

    T(x) = ∫ exp(−ρ(y − x))·Q̄(y) dy   over y > x.

With hats for Laplace transforms, dividing out the root ρ leaves

    D(s) = (κ(s) − δ)/(s − ρ) = δ/ρ + σ²s/2 + s·T̂(s),

where δ/ρ stands for κ′(0) if ρ = 0. Each quantity at ruin has a transform f̂(s)/D(s), so it solves
the same defective renewal equation. Only the forcing f changes from one to the next.

Jumps of unbounded variation change nothing in this, except that T is infinite at zero.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from ...models.exponent import LaplaceExponent
from ...models.risk_model import RiskModel, money_scale
from ...models.subordinator import Subordinator
from ...numerics.arrays import Array
from ...numerics.piecewise import Piecewise, octaves
from ...numerics.renewal_equation import Forcing, RenewalEquation, RenewalSolution, Term
from .scale_function import ScaleFunction

# A function of finite u ≥ 0 that returns its values and their estimated errors.
Curve = Callable[[Array], tuple[Array, Array]]

# The aim of the polynomial fits for claims with no atoms. With atoms, it is the solver's own.
SMOOTH_FIT_RTOL = 1e-10
# From this many kinks on, giving each its own panel would make a fit too slow.
MANY_KINKS = 100


class RecordLows:
    """The renewal equation of one model at one discount, solved to the relative error `rtol`.

    A solution maps an array of finite u ≥ 0 to its values and their estimated errors.
    """

    def __init__(
        self, model: RiskModel, losses: Subordinator, discount: float, rtol: float
    ) -> None:
        self.given = model
        self.model = model = model._merged
        self.exponent = exponent = LaplaceExponent(model, losses.tail_transform)
        self.losses = losses
        self.discount = discount
        self.rtol = rtol
        self.half_variance = exponent.half_variance
        self.unbounded_variation = model._unbounded_variation
        self.scale = money_scale(model)
        if discount > 0 or model.drift < 0:
            self.rho = exponent.right_inverse(discount, 1 / self.scale)
        else:
            self.rho = 0.0
        # D(0) is the killing rate of the ladder height process, and makes the equation defective.
        killing = discount / self.rho if self.rho else max(model.drift, 0.0)
        self.discounted_tail = losses.tail.tail(self.rho)
        self.equation = RenewalEquation(
            self.discounted_tail,
            killing,
            self.half_variance,
            self.scale,
            has_pole=losses._unbounded_variation,
        )

    def solve(self, forcing: Forcing, term: int | None = None) -> RenewalSolution:
        """The solution for this forcing, or its part after `term` record lows set by claims."""
        counted = None if term is None else Term(term, self.discounted_claims_tail)
        return self.equation.solve(forcing, self.rtol, counted)

    def ladder_exponent(self, s: Array | float) -> Array:
        """D(s), for Re s ≥ 0."""
        return self.equation.killing + s * (self.half_variance + self.discounted_tail.laplace(s))

    @cached_property
    def discounted_claims_tail(self) -> Piecewise:
        """The part of T that is due to the claims, and not to a perturbation."""
        if self.given.perturbation is None:
            return self.discounted_tail
        return cast(Subordinator, self.given.losses).tail.tail(self.rho)

    @property
    def ruin_forcing(self) -> Forcing:
        """The forcing of E[exp(−δτ)]: T for ruin by a jump, and σ²/2 at zero for oscillation."""
        return Forcing.of(self.discounted_tail, at_zero=1.0)

    @cached_property
    def discounted_ruin(self) -> RenewalSolution:
        """E[exp(−δτ); τ < ∞], which is ψ if there is no discount."""
        return self.solve(self.ruin_forcing)

    @cached_property
    def by_oscillation(self) -> RenewalSolution:
        """E[exp(−δτ); U(τ) = 0]. With no volatility it is zero, unless ruin comes at once."""
        return self.solve(Forcing(np.zeros_like, np.zeros(1), at_zero=1.0))

    def ruin_beyond(self, rate: float) -> RenewalSolution:
        """u -> ∫ exp(−rate·y)·m(u + y) dy over y > 0, where m is `discounted_ruin`.

        Its transform is (m̂(rate) − m̂(s))/(s − rate). With m̂ = F/D and D(s) = D(0) + s·F(s), that
        gives the forcing m̂(rate)·F, plus D(0)/D(rate) times T discounted at the rate.
        """
        tail = self.discounted_tail
        beyond = tail.tail(rate)
        forcing_transform = self.half_variance + float(beyond(0.0))
        exponent = self.equation.killing + rate * forcing_transform
        at_zero, share = forcing_transform / exponent, self.equation.killing / exponent
        # A power tail has no last edge, and the solver follows that of T for ever.
        edges = np.union1d(tail.edges, beyond.edges)
        return self.solve(Forcing(lambda x: at_zero * tail(x) + share * beyond(x), edges, at_zero))

    @cached_property
    def ladder_density(self) -> Forcing:
        """The Lévy density of the ladder heights, which are the falls below the last record low.

        It is −T′(x) = Q̄(x) − ρ·T(x) = ∫ exp(−ρ(z − x)) Q(dz) over z > x.
        """
        return self.ladder_density_of(self.losses.tail, self.discounted_tail)

    def ladder_density_of(self, levy_tail: Piecewise, discounted_tail: Piecewise) -> Forcing:
        """The same for some of the jumps, from their Q̄ and their T."""
        rho = self.rho
        edges = np.union1d(levy_tail.edges, discounted_tail.edges)
        return Forcing(lambda x: levy_tail(x) - rho * discounted_tail(x), edges)

    def fit_shifted(self, solution: Curve, start: float, length: float) -> Piecewise:
        """x -> solution(start + x) as polynomial pieces, for 0 ≤ x < length."""
        kinks = np.append(0, self.losses.kinks())
        kinks = kinks if kinks.size < MANY_KINKS else kinks[:1]
        # The solution is least smooth at zero, at the kinks, and at the sums of two kinks.
        levels = np.append(octaves(self.scale, -3), kinks[:, None] + kinks[:10])
        edges = np.clip(np.append(levels - start, [0, length]), 0, length)
        rtol = self.rtol if self.losses._has_atoms else SMOOTH_FIT_RTOL
        return Piecewise.fit(lambda x: solution(start + x)[0], edges, rtol=rtol)

    @cached_property
    def scale_function(self) -> ScaleFunction:
        """The scale function W at this discount."""
        return ScaleFunction(self.equation, self.ladder_density, self.rho, self.rtol)
