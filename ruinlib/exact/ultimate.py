"""The probability of ultimate ruin: the general solvers, and the shortcuts that they check."""

from collections.abc import Callable

import numpy as np

from ..laws.derived import affine
from ..laws.phase_type import matrix_exponential_form
from ..models.processes import CompoundPoisson, CompoundRenewal, Subordinator
from ..models.risk_model import RiskModel, subordinator_of
from ..numerics.checks import Array
from ..numerics.inversion import talbot
from .lundberg import lundberg_root
from .record_lows import RecordLows
from .renewal_arrivals import RenewalRuin, phase_type_ladder

# Finite u ≥ 0 -> (ψ(u), its estimated error).
Curve = Callable[[Array], tuple[Array, Array]]


def ultimate_curve(model: RiskModel) -> Curve:
    """ψ, for a model whose ruin is not certain."""
    if isinstance(model.losses, CompoundRenewal):
        return _renewal_curve(model, model.losses)
    losses = subordinator_of(model, "ruin_probability")
    # The shortcuts lose digits at extreme loadings.
    if not model.volatility and 1e-2 <= model.loading <= 1e2:
        if isinstance(losses, CompoundPoisson) and (form := losses.claims.matrix_exponential):
            ladder = -losses.rate / model.premium * np.linalg.solve(form[1].T, form[0])
            return _phase_type_curve(ladder, form[1], 1e-11)
        if losses.has_closed_form and model.loading <= 1:
            return _talbot_curve(model, losses)
    return RecordLows(model, 0.0, "ruin_probability").discounted_ruin


def _renewal_curve(model: RiskModel, losses: CompoundRenewal) -> Curve:
    claims, waits = losses.claims, losses.waits.matrix_exponential
    if waits and waits[0].tolist() == [1]:  # exponential waits
        poisson = CompoundPoisson(1 / losses.waits.mean(), claims)
        return ultimate_curve(RiskModel(poisson, loading=model.loading))
    income = affine(losses.waits, model.premium)
    if form := claims.matrix_exponential:
        ladder = phase_type_ladder(claims, income, lundberg_root(model, claims.decay_rate))
        if ladder is not None:
            return _phase_type_curve(ladder, form[1], 1e-9)
    return RenewalRuin(claims, income, model.loading * claims.mean())


def _phase_type_curve(ladder: Array, generator: Array, rtol: float) -> Curve:
    """The ladder heights have the claims' phases, and their sum restarts the chain."""
    restarted = generator - np.outer(generator.sum(axis=1), ladder)

    def curve(u: Array) -> tuple[Array, Array]:
        values = matrix_exponential_form(ladder, restarted, np.ones(ladder.size), u)
        return values, rtol * abs(values)

    return curve


def _talbot_curve(model: RiskModel, losses: Subordinator) -> Curve:
    """exp(Ru)·ψ(u) is a mixture of decaying exponentials, which is Talbot's best case."""
    rate, mean = lundberg_root(model, losses.decay_rate), losses.mean()
    at_zero = 1 / (1 + model.loading)

    def tilted_transform(s: Array) -> Array:
        spent = losses.tail_transform(s - rate)
        return (mean - spent) / ((s - rate) * (model.premium - spent))

    def curve(u: Array) -> tuple[Array, Array]:
        inside = np.clip(u.ravel(), 1e-60 / rate, 800 / rate)
        tilted = np.where(u > 0, talbot(tilted_transform, inside).reshape(u.shape), at_zero)
        bound = np.exp(-rate * u)
        return tilted * bound, 1e-11 * bound

    return curve
