"""The exact functions on models with a perturbation."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import oracles
import ruinlib as rl
from plain_paths import assert_mean

Tempered = rl.TemperedStableProcess
CLAIMS, CLAIMS_EXPONENT = oracles.PROCESSES["exponential"]
U = np.array([1e-4, 0.7, 6])


def perturbed(noise, volatility=0):
    return rl.RiskModel(CLAIMS, premium=2.4, volatility=volatility, perturbation=noise)


@pytest.mark.parametrize("alpha", [1.02, 1.5, 1.98])
def test_a_stable_motion_has_a_mittag_leffler_ruin_probability(alpha):
    noise = Tempered(alpha, 1 / special.gamma(-alpha), 0)  # κ(s) = s/2 + s^α
    k = np.arange(100)[:, None]
    series = (-(U ** (alpha - 1)) / 2) ** k / special.gamma(1 + (alpha - 1) * k)
    got = rl.ruin_probability(rl.RiskModel(None, premium=0.5, perturbation=noise), [0, *U])
    assert_allclose(got, [1, *series.sum(axis=0)], rtol=1e-7)


NOISES = {
    **{
        str(parameters): (Tempered(*parameters), oracles.tempered_stable_gain(*parameters))
        for parameters in [(0.01, 0.5, 1), (0.999, 0.4, 0.5), (1, 0.4, 2), (1.3, 0.2, 0)]
    },
    "near two": (Tempered(1.999, 0.001, 1), oracles.tempered_stable_gain(1.999, 0.001, 1)),
    "poisson": (rl.CompoundPoisson(3, stats.expon()), lambda s: 3 * s**2 / (1 + s)),
    "gamma": (rl.GammaProcess(2, 1), lambda s: 2 * (s - mp.log(1 + s))),
    "sum": (
        rl.GammaProcess(2, 1) + Tempered(1.5, 0.1, 0),
        lambda s: 2 * (s - mp.log(1 + s)) + 0.1 * mp.gamma(-1.5) * s**1.5,
    ),
}


@pytest.mark.parametrize(("name", "volatility"), [(name, 0) for name in NOISES] + [("sum", 0.6)])
def test_ruin_and_its_causes_against_mpmath(name, volatility):
    noise, gain = NOISES[name]
    model = perturbed(noise, volatility)
    kappa = oracles.kappa(model, lambda s: CLAIMS_EXPONENT(s) - gain(s))
    # Each cause has the transform f(s)/κ(s), where f(s) is what it adds to κ(s)/s beyond the drift.
    added = (lambda s: volatility**2 / 2 * s, lambda s: 2 - 2 / (1 + 2 * s), lambda s: gain(s) / s)
    expected = [[oracles.invert(lambda s, f=f: f(s) / kappa(s), u, 12) for u in U] for f in added]
    causes = rl.ruin_by_cause(model, U)
    assert_allclose([causes.oscillation, causes.claim, causes.perturbation], expected, rtol=1e-7)
    assert_allclose(rl.ruin_probability(model, U), np.sum(expected, axis=0), rtol=1e-7)


def test_ruin_from_zero_is_immediate_only_under_unbounded_variation():
    assert rl.ruin_probability(perturbed(Tempered(1, 0.4, 2)), 0, horizon=1e-9) == 1
    # The surplus rises at the rate 2.4 + 2 between the jumps, and at 0.4 on average.
    assert rl.ruin_probability(perturbed(rl.GammaProcess(2, 1)), 0) == pytest.approx(1 - 0.4 / 4.4)


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "volatility"), [(1.2, 0), (1.7, 0.5)])
def test_against_exact_stable_increments(alpha, volatility):
    """Break the time into sticks, each a uniform share of the rest. The increments over them that
    are losses add up to the greatest loss, so no grid is needed.
    """
    n, u, rng = 30_000, 2, np.random.default_rng(1)
    rest = 3 * np.cumprod(rng.random((20, n)), axis=0)
    sticks = -np.diff(rest, axis=0, prepend=3)
    spread = (-0.3 * special.gamma(-alpha) * np.cos(np.pi * alpha / 2) * sticks) ** (1 / alpha)
    losses = spread * stats.levy_stable(alpha, 1).rvs(sticks.shape, random_state=rng)
    losses += rng.gamma(rng.poisson(sticks), 2) - rng.normal(2.4 * sticks, volatility * sticks**0.5)
    model = perturbed(Tempered(alpha, 0.3, 0), volatility)
    assert_mean(np.maximum(losses, 0).sum(axis=0) > u, rl.ruin_probability(model, u, horizon=3))
    assert_mean(losses.sum(axis=0) > u, rl.negative_surplus_probability(model, u, time=3))


def quantities(model, unit=1):
    u = 1.5 * unit
    return [
        *rl.ruin_probability(model, u, horizon=[2, np.inf]),
        rl.gerber_shiu(model, u, penalty=lambda x, y: y / unit, discount=0.1),
        rl.joint_density(model, u, unit, unit) * unit**2,
        rl.parisian_ruin_probability(model, u, delay=1),
        rl.expected_injections(model, u, discount=0.1) / unit,
        rl.expected_dividends(model, 2 * u, barrier=u, discount=0.1, rate=unit) / unit,
        rl.adjustment_coefficient(model) * unit,
    ]


@pytest.mark.slow
def test_alpha_near_two_gives_the_brownian_model():
    noise = Tempered(2 - 1e-8, 0.64e-8, 1)  # The variance is 0.8².
    assert_allclose(quantities(perturbed(noise)), quantities(perturbed(None, 0.8)), rtol=1e-6)


@pytest.mark.slow
def test_nothing_jumps_at_alpha_one():
    below, above = (quantities(perturbed(Tempered(1 + gap, 0.4, 0.5))) for gap in (-5e-7, 5e-7))
    assert_allclose(below, above, rtol=1e-6)


@pytest.mark.slow
def test_the_unit_of_money_does_not_matter():
    def values(unit):
        noise = rl.LevyProcess(lambda x: np.exp(x / unit) / (np.exp(x / unit) - 1) ** 2.5 / unit)
        return quantities(rl.RiskModel(None, premium=unit / 2, perturbation=noise), unit)

    assert_allclose(values(1e6), values(1e-3), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_identities_on_random_models(seed):
    rng = np.random.default_rng(seed)
    a, b, u, volatility, discount = rng.lognormal(-0.5, 1, 5)
    noise = Tempered(rng.uniform(seed, seed + 1) / 2, a, b)
    model = perturbed(noise, volatility * (seed % 2))
    ruin = rl.gerber_shiu(model, u, discount=discount)
    assert sum(vars(rl.ruin_by_cause(model, u, discount=discount)).values()) == pytest.approx(ruin)
    # The injections are the first deficit, and then what is needed from zero.
    from_zero, from_u = rl.expected_injections(model, [0, u], discount=discount)
    deficit = rl.gerber_shiu(model, u, penalty=lambda x, y: y, discount=discount)
    assert from_u == pytest.approx(deficit + ruin * from_zero, rel=3e-7)
    # A threshold of zero pays for as long as the surplus with the smaller premium survives.
    net = rl.RiskModel(CLAIMS, premium=1.4, volatility=model.volatility, perturbation=noise)
    paid = rl.expected_dividends(model, u, barrier=0, discount=discount, rate=1)
    assert discount * paid == pytest.approx(1 - rl.gerber_shiu(net, u, discount=discount), rel=3e-7)


def test_a_treaty_leaves_the_perturbation_and_may_cost_more_than_the_premium():
    noise, gain = NOISES["(1.3, 0.2, 0)"]
    net = rl.reinsure(perturbed(noise), rl.QuotaShare(0.5, loading=0.3))
    expected = oracles.invert(lambda s: 1 / s - 0.1 / (1.1 * s - s / (1 + s) + gain(s)), 3)
    assert rl.ruin_probability(net, 3) == pytest.approx(expected, rel=1e-7)
    dear = rl.QuotaShare(0.5, loading=2)
    assert rl.reinsure(perturbed(noise), dear).premium == pytest.approx(-0.6)
    with pytest.raises(ValueError, match="more than the whole premium"):
        rl.reinsure(perturbed(rl.GammaProcess(0.5, 1)), dear)


@pytest.mark.parametrize(
    ("losses", "options", "error", "message"),
    [
        (Tempered(1, 1, 1), {}, ValueError, "unbounded variation.*perturbation="),
        (CLAIMS + Tempered(1.5, 1, 0), {}, ValueError, "unbounded variation"),
        (rl.LevyProcess(lambda x: x**-2.5), {}, ValueError, "unbounded variation"),
        (CLAIMS, {"perturbation": Tempered(1, 1, 0)}, ValueError, "no mean"),
        (CLAIMS, {"perturbation": stats.expon()}, TypeError, "must be a Lévy process"),
        (None, {"perturbation": CLAIMS, "premium": -2.1}, ValueError, "premium must"),
        (None, {"perturbation": CLAIMS, "premium": None, "loading": 1}, ValueError, "no meaning"),
        (
            rl.CompoundRenewal(stats.gamma(2), stats.expon()),
            {"perturbation": CLAIMS},
            ValueError,
            "perturbation needs Poisson arrivals",
        ),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(losses, options, error, message):
    with pytest.raises(error, match=message):
        rl.RiskModel(losses, **{"premium": 3} | options)
