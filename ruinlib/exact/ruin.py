"""The probability of ruin, and the capital that keeps it at a target."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..laws.empirical import Empirical
from ..models.processes import CompoundPoisson, CompoundRenewal, Subordinator
from ..models.risk_model import RiskModel, checked
from ..numerics.checks import Array, Values, check_accuracy, real_array, unwrap
from ..numerics.roots import positive_root
from .finite_horizon import FiniteHorizon
from .lundberg import ruin_is_impossible
from .record_lows import RecordLows, natural_scale
from .ultimate import Curve, ultimate_curve

ROUGH = 3e-2  # the solvers' estimates of their error are ten times too cautious, or more


def ruin_probability(model: RiskModel, u: ArrayLike, *, horizon: ArrayLike = np.inf) -> Values:
    """ψ(u): the probability that the surplus falls below zero, ever or by the ``horizon``.

    ``u`` and ``horizon`` broadcast. Nothing is simulated, and an `AccuracyWarning` says when a
    value may miss the stated accuracy.

    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.lomax(1.5)), loading=0.2)
    >>> rl.ruin_probability(model, [1, 10]).round(6)
    array([0.785157, 0.64024 ])
    >>> rl.ruin_probability(model, [1, 10], horizon=1000).round(6)
    array([0.734143, 0.555025])
    """
    checked(model)
    u, horizon = np.broadcast_arrays(real_array("u", u), real_array("horizon", horizon, low=0))
    values, errors = np.array(u < 0, dtype=float), np.zeros(u.shape)
    solvent = (u >= 0) & (u < np.inf)
    if (ever := solvent & (horizon == np.inf)).any():
        values[ever], errors[ever] = _curve(model, np.inf)(u[ever])
    if (soon := solvent & (horizon > 0) & (horizon < np.inf)).any():
        values[soon], errors[soon] = FiniteHorizon(model).probability(u[soon], horizon[soon])
    check_accuracy("The ruin probability", values, errors, _tolerance(model, values, horizon))
    return unwrap(np.clip(values, 0, 1))


def required_capital(
    model: RiskModel, probability: ArrayLike, *, horizon: ArrayLike = np.inf
) -> Values:
    """The least u ≥ 0 with ``ruin_probability(model, u, horizon=horizon)`` ≤ ``probability``.

    It is infinite where no capital is enough, as when ruin is certain.

    >>> model = rl.RiskModel(rl.GammaProcess(2.2, 1.1), loading=0.2)
    >>> print(f"{rl.required_capital(model, 0.005):.5f}")
    14.62675
    """
    checked(model)
    probability, horizon = np.broadcast_arrays(
        real_array("probability", probability, low=0, high=1), real_array("horizon", horizon, low=0)
    )
    capital = np.zeros(probability.shape)
    for time in np.unique(horizon[horizon > 0]):
        curve, at = _curve(model, time), horizon == time
        if time == np.inf and _ruin_is_certain(model):
            capital[at] = np.where(probability[at] < 1, np.inf, 0.0)
        else:
            capital[at] = [_capital(model, curve, target, time) for target in probability[at]]
    return unwrap(capital)


def rough_probability(model: RiskModel, u: Array, horizon: float) -> Array:
    """ψ to two or three digits and with no warning, for callers that need hundreds of models."""
    return np.clip(_rough_curve(model, horizon)(u)[0], 0, 1)


def rough_capital(model: RiskModel, probability: float, horizon: float, guess: float) -> float:
    """The capital to about three digits, found from a guess at it."""
    if horizon == np.inf and _ruin_is_certain(model):
        return np.inf
    curve, guess = _rough_curve(model, horizon), guess or natural_scale(model)
    # One solve serves a whole octave. If the answer is outside, the slope says where to look.
    for _ in range(5 if probability else 0):
        u = guess * np.linspace(1.4, 0.71, 100)
        logs = np.log(np.maximum.accumulate(np.maximum(curve(u)[0], 1e-305)) / probability)
        if logs[0] < 0 < logs[-1]:
            return float(np.interp(0, logs, u))
        nearest = 0 if logs[0] >= 0 else -1
        octaves = logs[nearest] / max(logs[-1] - logs[0], 1e-3)
        guess = u[nearest] * 2 ** np.clip(octaves, -2, 30 if horizon == np.inf else 3)
    return _crossing(curve, probability, guess, 3e-4)


def _rough_curve(model: RiskModel, horizon: float) -> Curve:
    if horizon < np.inf:
        solver = FiniteHorizon(model, ROUGH)
        return lambda u: solver.probability(u, np.full(u.shape, horizon))
    if model.drift > 0 and isinstance(model.losses, Subordinator):
        return RecordLows(model, 0.0, "ruin_probability", ROUGH).discounted_ruin
    return _curve(model, horizon)


def _ruin_is_certain(model: RiskModel) -> bool:
    return model.drift <= 0 and not ruin_is_impossible(model)


def _curve(model: RiskModel, horizon: float) -> Curve:
    if horizon < np.inf:
        solver = FiniteHorizon(model)
        return lambda u: solver.probability(u, np.full(u.shape, horizon))
    if model.drift <= 0 or ruin_is_impossible(model):
        return lambda u: (np.full(u.shape, float(_ruin_is_certain(model))), np.zeros(u.shape))
    curve, losses = ultimate_curve(model), model.losses
    if not (isinstance(losses, CompoundPoisson) and isinstance(losses.claims, Empirical)):
        return curve
    claims, condensed = losses.claims, losses.claims.tail.tail()

    def with_condensing(u: Array) -> tuple[Array, Array]:
        # The solver sees a very long list of claims through a shorter one.
        (values, errors), exact = curve(u), claims._stop_loss(u)
        gap = np.maximum(abs(condensed(u) - exact) - 1e-12 * claims._stop_loss(u / 2), 0)
        return values, errors + gap * losses.rate / model.premium

    return with_condensing


def _tolerance(model: RiskModel, values: Array, horizon: Array) -> Array:
    losses = model.losses
    rough = isinstance(losses, CompoundRenewal) or losses.atoms()[0].size > 0
    body = np.where(rough | (horizon < np.inf), 1e-6, 1e-7 if model.volatility else 1e-8)
    return np.where(values < 1e-6, 1e-5, body)


def _crossing(curve: Curve, target: float, guess: float, rtol: float) -> float:
    """The least u at which a falling curve is at most the target."""

    @cache
    def margin(u: float) -> float:
        # Nearly straight in u for a light tail, so the root takes few steps.
        return float(np.log(max(target, 1e-305) / np.clip(curve(np.array([u]))[0][0], 1e-305, 1)))

    if margin(guess) >= 0 and margin(guess / 2) >= 0 and margin(0.0) >= 0:
        return 0.0
    return positive_root(margin, guess, rtol=rtol) if target else np.inf


def _capital(model: RiskModel, curve: Curve, target: float, horizon: float) -> float:
    size = natural_scale(model) + (model.volatility * np.sqrt(horizon) if horizon < np.inf else 0)
    guess = 4 * size
    if horizon < np.inf and target:
        guess = rough_capital(model, target, horizon, guess) * 1.01 or guess
    rtol = max(1e-7, float(_tolerance(model, np.ones(()), np.array(horizon))))
    capital = _crossing(curve, target, guess, rtol * 1e-4) if guess < np.inf else np.inf
    if 0 < capital < np.inf:
        values, errors = curve(capital * np.array([1, 0.999, 1.001, 1 + rtol * 1e-3]))
        slope = max((values[1] - values[2]) / (0.002 * capital), 1e-305)
        # A capital near zero is judged against the size of a claim.
        check_accuracy("The capital", max(capital, size), errors[0] / slope, rtol)
        # Where ψ falls in a step, the capital is on its far side.
        if values[0] > target * (1 + 1e-4) and values[3] <= target:
            return capital * (1 + rtol * 1e-3)
    return capital
