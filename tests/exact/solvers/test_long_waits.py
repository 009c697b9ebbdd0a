import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ruinlib as rl
from ruinlib.exact.solvers.long_waits import LongWaitsRuin
from ruinlib.exact.solvers.random_walk_ruin import RenewalRuin


def renewal(waits, claims, loading):
    return rl.RiskModel(rl.CompoundRenewal(waits, claims), loading=loading)


def solved_by(method, model, u):
    claims, income = model.losses.claims, rl.affine(model.losses.waits, model.premium)
    return method(claims, income, model.loading * claims.mean())(u)


@pytest.mark.parametrize(("shape", "loading"), [(1.5, 0.01), (1.2, 0.002)])
def test_exponential_claims_in_disguise(shape, loading):
    """R solves ∫ (1 − exp(−Rct))·P(W > t) dt = loading/c, where ψ(u) = (1 − R)·exp(−Ru)."""
    model = renewal(stats.lomax(shape), stats.weibull_min(1), loading)
    c, t = model.premium, np.exp(np.arange(-40, 300, 0.2))

    def excess(log_r):
        terms = -np.expm1(-np.exp(log_r) * c * t) * (1 + t) ** -shape * t
        return c * integrate.trapezoid(terms, dx=0.2) - loading

    root = np.exp(optimize.brentq(excess, -60, 0, xtol=1e-13))
    u = np.array([0, 1, 5 / root])
    assert rl.ruin_probability(model, u) == pytest.approx((1 - root) * np.exp(-root * u), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("waits", "loading"), [(stats.lomax(1.5), 0.01), (stats.pareto(1.5, scale=1e-4), 0.2)]
)
def test_against_the_phase_type_formula(waits, loading):
    model = renewal(waits, stats.gamma(2, scale=1e6), loading)
    u = np.array([0, 0.01, 1, 30]) / rl.adjustment_coefficient(model)
    expected = rl.ruin_probability(model, u)
    values, errors = solved_by(LongWaitsRuin, model, u)
    assert (abs(values - expected) <= errors + 3e-8 * expected).all()
    assert (errors <= np.where(expected < 1e-6, 1e-5, 1e-6) * expected).all()


@pytest.mark.slow
@pytest.mark.parametrize("claims", [stats.lomax(1.5), rl.layer(stats.lomax(2), 0, 3)])
def test_against_poisson_arrivals(claims):
    u = np.array([0, 1, 3, 300])
    poisson = rl.RiskModel(rl.CompoundPoisson(1, claims), loading=0.01)
    values, _ = solved_by(LongWaitsRuin, renewal(stats.expon(), claims, 0.01), u)
    assert values == pytest.approx(rl.ruin_probability(poisson, u), rel=1e-7)


@pytest.mark.slow
def test_against_the_lattice():
    model, u = renewal(stats.lognorm(0.8), stats.uniform(0, 2), 0.3), np.array([0, 0.7, 2, 10])
    expected, _ = solved_by(RenewalRuin, model, u)
    assert rl.ruin_probability(model, u) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_claims_whose_density_has_a_pole_at_its_end():
    claims, u = stats.beta(2, 0.5), np.array([0, 0.3, 4])
    poisson = rl.RiskModel(rl.CompoundPoisson(1, claims), loading=0.2)
    values, _ = solved_by(RenewalRuin, renewal(stats.expon(), claims, 0.2), u)
    assert values == pytest.approx(rl.ruin_probability(poisson, u), rel=1e-6)
