"""The law of the time of ruin. The notation is that of solvers/record_lows.py, with no discount."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..laws.law import Law
from ..models.risk_model import RiskModel
from ..numerics.arrays import Array, Function
from ..numerics.checks import real_number
from ..numerics.minima import minimise
from ..numerics.notices import check_accuracy
from ..numerics.piecewise import Piecewise, octaves
from ..numerics.renewal_equation import Forcing
from ..numerics.roots import first_true, positive_root
from . import accuracy
from .solvers import solver_for
from .solvers.finite_horizon import FiniteHorizon
from .solvers.given_ruin import ruin_to_condition_on
from .solvers.record_lows import RecordLows

# The absolute error of the cdf. The fitted tail aims no finer, and is cut off at this level.
TIME_CDF_ATOL = 1e-7
# Where less than this probability is left, that absolute error starts to matter.
FAR_TAIL_OF_TIME = 1e-3
# The fitted tail has at most about this many octaves: a heavy one may never fall to its tolerance.
MOST_TAIL_OCTAVES = 80
# The aim of the values to which a tail with kinks is fitted.
KINKED_RTOL = 2e-4


def time_of_ruin(model: RiskModel, u: float) -> Law:
    """The law of the time of ruin, given that ruin occurs.

    With τ the time of ruin, and ψ(u, t) and ψ(u) the probabilities of ruin by the time t and ever,

        P(τ ≤ t | τ < ∞) = ψ(u, t)/ψ(u).

    The relative error of the cdf and the density is 1e-5. The survival function has an absolute
    error of about 1e-7, so the far tail has few correct digits.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. The premium must be finite, and let the surplus rise. Renewal
        arrivals are not covered.
    u : float
        The initial capital, zero or more. It must be above zero if ruin from zero is immediate.

    Returns
    -------
    Law
        The law of τ. Its mean and variance are infinite at a loading of zero. At a positive
        loading, the mean needs claims with two finite moments, and the variance three.

    Raises
    ------
    ValueError
        If the model is not covered, if `u` is negative or not finite, if `u` is zero with a
        volatility, or if ψ(u) is below 1e-200.
    TypeError
        If `u` is an array.

    Warns
    -----
    AccuracyWarning
        From the methods of the law, if the estimated relative error exceeds 1e-5 for the cdf or
        the density, or 1e-3 for the survival function. Claims with atoms may also give one from
        ``rvs`` and ``stop_loss``, which use a table of the survival function.

    See Also
    --------
    ruin_probability : The probabilities ψ(u, t) and ψ(u).
    gerber_shiu : The Laplace transform E[exp(−δτ); τ < ∞].
    simulate_ruin : Simulated times of ruin, by a horizon.

    Notes
    -----
    The cdf and the density come from inverting a Laplace transform in both u and t. The mean and
    the variance solve renewal equations in u, so they do not depend on the far tail.

    References
    ----------
    Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. *North American Actuarial
    Journal* 2(1), 48–78. As cited in Ibrahim (2010).

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> tau = rl.time_of_ruin(model, 2)
    >>> print(f"{tau.cdf(10):.4f} {tau.mean():.4f}")
    0.8001 9.1667
    """
    return _TimeOfRuin(model, u)


class _TimeOfRuin(Law):
    """The time τ of ruin from the capital u, given that it is finite."""

    def __init__(self, model: RiskModel, u: float) -> None:
        self._solver = solver = solver_for(model, "time_of_ruin")
        self._lows = solver.record_lows(0.0)
        self._finite_horizon = solver.finite_horizon()
        self._u = real_number("u", u, low=0)
        if model._unbounded_variation and not self._u:
            raise ValueError(
                "With a volatility or jumps of unbounded variation, ruin from u = 0 is immediate: "
                "take u above zero."
            )
        self._ruin, self._ruin_error = ruin_to_condition_on(self._lows, self._u)
        # The premium and the noise take about this long to move the surplus by the capital plus a
        # typical claim. It sets the scale of every search and grid in time.
        distance = self._u + self._lows.scale
        noise = self._lows.half_variance / distance
        if (extra := model.perturbation) is not None:
            noise += extra.mean() - float(extra.tail_transform(1 / distance))
        self._typical_time = distance / (abs(model.premium) + noise)

    def __repr__(self) -> str:
        return f"<time_of_ruin from u = {self._u:g}>"

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _given_ruin(
        self, solve: Callable[[Array, Array], tuple[Array, Array]], t: Array, inside: Array
    ) -> tuple[Array, Array]:
        """``solve(u, t)``/ψ(u) and its error at the times marked `inside`, and zero elsewhere."""
        values = np.zeros(t.shape)
        errors = np.zeros(t.shape)
        if inside.any():
            joint, joint_error = solve(np.full(inside.sum(), self._u), t[inside])
            values[inside] = joint / self._ruin
            errors[inside] = (joint_error + self._ruin_error * joint / self._ruin) / self._ruin
        return values, errors

    def _cdf_and_error(self, t: Array) -> tuple[Array, Array]:
        inside = (t > 0) & (t < np.inf)
        values, errors = self._given_ruin(self._finite_horizon.probability, t, inside)
        values[t == np.inf] = 1
        return np.clip(values, 0, 1), errors

    def _cdf(self, x: Array) -> Array:
        values, errors = self._cdf_and_error(x)
        check_accuracy("The law of the time of ruin", values, errors, accuracy.TIME_OF_RUIN)
        return values

    def _sf(self, x: Array) -> Array:
        cdf, errors = self._cdf_and_error(x)
        values = 1 - cdf
        rtol = accuracy.TAIL_OF_TIME_OF_RUIN
        check_accuracy("The tail of the time of ruin", values, errors, rtol)
        return values

    def _pdf(self, x: Array) -> Array:
        # The inversion needs t > 0, so the density at zero is read just after it.
        t = np.maximum(x, 1e-12 * self._typical_time)
        inside = (x >= 0) & (x < np.inf)
        values, errors = self._given_ruin(self._finite_horizon.density, t, inside)
        values = np.clip(values, 0, np.inf)
        # A tiny density is judged against one that spreads the mass FAR_TAIL_OF_TIME over [0, t].
        size = np.maximum(values, FAR_TAIL_OF_TIME / np.maximum(x, self._typical_time))
        check_accuracy("The density of the time of ruin", size, errors, accuracy.TIME_OF_RUIN)
        return values

    def _one_quantile(self, level: float) -> float:
        def excess(t: float) -> float:
            return float(self._cdf_and_error(np.array(t))[0] - level)

        # The limit ends the search for a level that the computed cdf never reaches. The root is
        # found more finely than the cdf is known, so that the search adds no error.
        limit = 1e30 * self._typical_time
        return positive_root(excess, self._typical_time, limit=limit, rtol=1e-9)

    def _quantile(self, below: Array, above: Array) -> Array:
        times = np.where(above == 0, np.inf, 0.0)
        inside = (below > 0) & (above > 0)
        times[inside] = [self._one_quantile(level) for level in below[inside]]
        # This call warns if a quantile lies where the tail has too few digits left.
        self._sf(times[inside & (above < FAR_TAIL_OF_TIME)])
        return times

    @cached_property
    def scale(self) -> float:
        """The median. The other quantiles that a `Law` would consult lie far out, and are slow."""
        return self._one_quantile(0.5)

    @cached_property
    def decay_rate(self) -> float:
        """−min κ(s), over the real s at which the Laplace exponent κ of the surplus is finite.

        The root of κ(s) = δ, and with it E[exp(−δτ); τ < ∞], exists for δ down to that minimum.
        """
        model, losses = self._lows.model, self._lows.losses
        exponent = self._lows.exponent
        # κ is convex, and zero at zero. The minimum lies between there and its other root.
        if model.drift <= 0:
            other_root = self._lows.rho
        else:
            other_root = -self._solver.lundberg_root() if losses.decay_rate else 0.0
        if not other_root:
            return 0.0
        shares = np.linspace(0, 1 - 1e-12, 9)
        return -minimise(lambda share: exponent(share * other_root), shares)[1]

    @cached_property
    def tail(self) -> Piecewise:
        """The survival function, cut off at TIME_CDF_ATOL and fitted to that absolute error.

        Claims with atoms give it too many kinks to follow, and a larger error is warned of.
        """
        model, losses = self._lows.model, self._lows.losses
        has_kinks = losses._has_atoms and not model._unbounded_variation
        # The fit cannot use exact values, which are slow where there are kinks.
        horizon = FiniteHorizon(model, losses, KINKED_RTOL) if has_kinks else self._finite_horizon
        # From a positive capital, the probability of ruin so early is far below the tolerance.
        earliest = 1e-12 * self._typical_time if self._u else 0.0
        errors = [0.0]

        def tail(t: Array) -> Array:
            cdf, error = self._given_ruin(horizon.probability, t, t > earliest)
            errors.append(error.max())
            return 1 - np.clip(cdf, 0, 1)

        edges = octaves(self._typical_time, -4, 1)
        while edges.size < MOST_TAIL_OCTAVES:
            if tail(edges[-1:])[0] <= TIME_CDF_ATOL + (errors[-1] if has_kinks else 0):
                break
            edges = np.append(edges, edges[-1] * np.array([2, 4, 8]))
        # A fit aims at a relative error. Adding one to the tail makes that an absolute error, and
        # the one is then taken off each panel's constant term. A tolerance of 1 halves no panel.
        shifted = Piecewise.fit(
            lambda t: 1 + tail(t), edges, rtol=1.0 if has_kinks else TIME_CDF_ATOL
        )
        coefficients = shifted.coefficients.copy()
        coefficients[:, 0] -= 1
        if has_kinks:
            # The upper half of a series shows how far it is from following the kinks.
            errors.append(abs(coefficients[:, coefficients.shape[1] // 2 :]).sum(axis=1).max())
        what = "The table of the time of ruin, behind its draws and its stop-loss premiums,"
        check_accuracy(what, 1.0, max(errors), accuracy.TIME_OF_RUIN)
        return Piecewise(shifted.edges, coefficients)

    def _rvs(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        # Inverting the fitted tail is much quicker than inverting the cdf.
        uniforms = 1 - np.asarray(rng.random(size))
        low, high = np.zeros(uniforms.shape), np.full(uniforms.shape, self.tail.end)
        return first_true(lambda t: self.tail(t) <= uniforms, low, high)

    def _stop_loss(self, x: Array) -> Array:
        # E[(τ − x)⁺] = E[τ] − E[min(τ, x)], which does not need the tail beyond x.
        limited_mean = np.where(x < 0, x, self.tail.head()(x))
        return np.where(x == np.inf, 0.0, np.maximum(self.mean() - limited_mean, 0))

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        first, second = self._moments
        return second - first**2 if second < np.inf else np.inf

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """E[τ | τ < ∞] and E[τ² | τ < ∞].

        Write mₖ(u) = E[τᵏ; τ < ∞], so that m₀ = ψ. Then mₖ solves the renewal equation whose
        forcing is k·∫ exp(−ρ(x − u))·mₖ₋₁(x) dx over x > u.
        """
        if self._lows.model.drift == 0:
            return np.inf, np.inf
        if self._lows.rho:
            return self._moments_with_negative_drift()
        return self._moments_with_positive_drift()

    def _moments_with_negative_drift(self) -> tuple[float, float]:
        """Here ρ > 0 and m₀ = 1, so the forcing of m₁ is the constant 1/ρ."""
        lows = self._lows
        m1 = _solution(lows, lambda u: np.full(u.shape, 1 / lows.rho))
        # The forcing of m₂ is needed a little beyond the capital, and it discounts what lies 60/ρ
        # further out to nothing. The fit finds any short panels near zero by itself.
        edges = _forcing_edges(lows)
        edges = np.minimum(edges[edges > lows.scale / 100], 4 * self._u + 60 / lows.rho)
        fitted_m1 = Piecewise.fit(m1, np.append(0, edges), rtol=lows.rtol / 10)
        return float(m1(np.array(self._u))), 2 * self._conditional(fitted_m1.tail(lows.rho))

    def _moments_with_positive_drift(self) -> tuple[float, float]:
        """Here ρ = 0, so each forcing is a tail integral I[m](u) = ∫ m(x) dx over x > u.

        These integrals need no quadrature. If m has the forcing f, then its area ∫m is ∫f/κ′(0),
        counting any mass of f at zero. And I[m] has the forcing I[f] + (∫m)·(the forcing of ψ).
        """
        lows = self._lows
        half_variance = lows.half_variance
        drift = lows.equation.killing
        # The forcing of ψ is T with a mass of σ²/2 at zero. T1 is I[T], and T2 is I[T1].
        T = lows.discounted_tail

        def tail_integral(integrated_forcing: Function, area: float) -> Function:
            """I[m], from I[f] and ∫m."""
            return _solution(lows, lambda u: integrated_forcing(u) + area * T(u), area)

        if np.isinf(T.integral()):
            return np.inf, np.inf
        T1 = T.tail()
        psi_area = (half_variance + T.integral()) / drift
        psi_integrated = tail_integral(T1, psi_area)
        first = self._conditional(psi_integrated)

        if np.isinf(T1.integral()):
            return first, np.inf
        T2 = T1.tail()
        psi_integrated_area = T1.integral() / drift + psi_area**2
        psi_twice_integrated = tail_integral(
            lambda u: T2(u) + psi_area * T1(u), psi_integrated_area
        )
        m1_integrated = tail_integral(psi_twice_integrated, psi_integrated_area / drift)
        return first, 2 * self._conditional(m1_integrated)

    def _conditional(self, forcing: Function) -> float:
        """The solution for this forcing at the capital u, divided by ψ(u)."""
        return float(_solution(self._lows, forcing)(np.array(self._u))) / self._ruin


def _forcing_edges(lows: RecordLows) -> Array:
    """Edges for a forcing on all of [0, ∞): octaves from close to zero, and the claims' kinks."""
    return np.union1d(octaves(lows.scale, -30), np.append(lows.losses.kinks(), np.inf))


def _solution(lows: RecordLows, forcing: Function, at_zero: float = 0.0) -> Function:
    """The values of the solution for a forcing on all of [0, ∞). See `Forcing` for `at_zero`."""
    solution = lows.solve(Forcing(forcing, _forcing_edges(lows), at_zero))
    return lambda u: solution(u)[0]
