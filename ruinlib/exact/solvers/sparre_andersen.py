"""The solver for renewal arrivals: the Sparre Andersen model."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...laws.derived import affine
from ...laws.law import Law
from ...laws.phase_type import PhaseType
from ...models.compound import CompoundPoisson, CompoundRenewal
from ...models.risk_model import RiskModel
from ...numerics.arrays import Array
from ...numerics.float_limits import NEAR_UNDERFLOW
from ...numerics.piecewise import octaves
from ...numerics.quadrature import integrate
from .. import accuracy
from .exponential_claims import ExponentialTail, exponential_tail
from .long_waits import MOST_CLAIM_KINKS, MOST_WAIT_KINKS, LongWaitsRuin
from .phase_type_ruin import phase_type_ruin
from .random_walk_ruin import RenewalRuin, phase_type_ladder
from .solver import Curve, Solver, solver_for

# The error that the fixed point for the ladder heights leaves in ψ.
FIXED_POINT_RTOL = 1e-9
# The relative error of R is about this over the loading, since Lundberg's equation then cancels.
LUNDBERG_NOISE = 1e-14
# With heavy-tailed waits no lattice may be long enough, so the cells are limited to save time.
LONG_WAITS_CELLS = 100_000


class SparreAndersenSolver(Solver, solves=CompoundRenewal):
    """Ruin is the first passage of a random walk: each step is a claim less the premium before."""

    ultimate_accuracy = accuracy.RENEWAL_ARRIVALS
    remedy = (
        "For those, use ruin_probability with no horizon, adjustment_coefficient, or simulation "
        "with estimate_ruin."
    )

    @property
    def losses(self) -> CompoundRenewal:
        return cast(CompoundRenewal, self.model.losses)

    def ultimate_ruin(self, *, coarse: bool = False) -> Curve:
        model = self.model
        claims, waits = self.losses.claims, self.losses.waits
        if (exponential := exponential_tail(waits)) and exponential.mass == 1:
            poisson = RiskModel(CompoundPoisson(1 / waits.mean(), claims), loading=model.loading)
            return solver_for(poisson, self.asked).ultimate_ruin()
        if exponential := exponential_tail(claims):
            return self._with_exponential_claims(exponential)
        income = affine(waits, model.premium)
        if phases := claims.matrix_exponential:
            ladder = phase_type_ladder(claims, income, self.lundberg_root())
            if ladder is not None:
                return phase_type_ruin(ladder, phases[1], FIXED_POINT_RTOL)
        drift = model.loading * claims.mean()
        if waits.decay_rate > 0:
            return RenewalRuin(claims, income, drift)
        lattice = RenewalRuin(claims, income, drift, LONG_WAITS_CELLS)
        if claims.kinks().size > MOST_CLAIM_KINKS or waits.kinks().size > MOST_WAIT_KINKS:
            return lattice
        # Cauchy's integral rounds off the kinks of both laws. That does no harm unless both have
        # some, and then the lattice may do better.
        return _better_of(LongWaitsRuin(claims, income, drift), lattice)

    def _with_exponential_claims(self, claims: ExponentialTail) -> Curve:
        """ψ(u) = (1 − Rμ)·exp(−Ru), where μ is the mean of a claim above zero."""
        mass, mean = claims
        waits, loading = self.losses.waits, self.model.loading
        # This form of the law has an exact transform, even next to its pole.
        losses = CompoundRenewal(waits, PhaseType([mass], [[-1 / mean]]))
        model = RiskModel(losses, loading=loading)
        root = solver_for(model, self.asked).lundberg_root()
        # Lundberg's equation gives 1 − Rμ with no subtraction.
        log_income = _log_laplace_transform(waits, model.premium * root)
        at_zero = mass * np.exp(log_income) / (mass * np.exp(log_income) - np.expm1(log_income))

        def curve(u: Array) -> tuple[Array, Array]:
            values = at_zero * np.exp(-root * u)
            return values, values * (FIXED_POINT_RTOL + root * u * LUNDBERG_NOISE / loading)

        return curve

    def lundberg_function(self, r: float) -> float:
        """log E[exp(r·(claim − premium·wait))]/r."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            log_claims = np.log1p(r * self.losses.claims.tail_transform(-r))
            log_income = _log_laplace_transform(self.losses.waits, self.model.premium * r)
            value = (log_claims + log_income) / r
        return np.inf if np.isnan(value) else float(value)


def _better_of(first: Curve, second: Curve) -> Curve:
    """The first curve, or the second where the first misses the promise by more than it does."""

    def curve(u: Array) -> tuple[Array, Array]:
        values, errors = first(u.ravel())
        promised = accuracy.relaxed_if_small(values, accuracy.RENEWAL_ARRIVALS) * values
        missed = np.flatnonzero(~(errors <= promised + NEAR_UNDERFLOW))
        if missed.size:
            others, other_errors = second(u.ravel()[missed])
            # The errors are compared as shares, since a poor value may be far too small.
            worse = other_errors * abs(values[missed]) >= errors[missed] * others
            values[missed[~worse]], errors[missed[~worse]] = others[~worse], other_errors[~worse]
        return values.reshape(u.shape), errors.reshape(u.shape)

    return curve


def _log_laplace_transform(waits: Law, s: float) -> float:
    """log E[exp(−s·wait)], accurate whether that mean is near one or near zero."""
    one_minus_mean = s * float(waits.tail_transform(s))
    if one_minus_mean < 0.99:
        return float(np.log1p(-one_minus_mean))
    # The subtraction would cancel, so integrate the cdf from the shortest wait on. The integrand
    # underflows beyond 700/s.
    shortest = waits.support()[0]
    edges = np.append(np.clip(waits.kinks() - shortest, 0, 700 / s), octaves(1 / s, -4, 9))
    mean, _ = integrate(lambda t, _: s * np.exp(-s * t) * waits._cdf(shortest + t), edges)
    return float(np.log(mean[0]) - s * shortest)
