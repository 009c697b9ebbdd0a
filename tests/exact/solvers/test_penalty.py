"""Penalties that are hard to integrate. From u = 0, (x, y) has the density exp(−ρx)·q(x + y)/c."""

import numpy as np
import pytest
from scipy import special, stats

import ruinlib as rl
from ruinlib.exact.solvers.penalty import PenaltyRate


def model_of(claims):
    return rl.RiskModel(rl.CompoundPoisson(1, claims), loading=0.2)


def window(amount, start):
    return (amount > start) & (amount < 1.03 * start)


class Steps(rl.Law):
    """A histogram that does not list its kinks."""

    edges, levels = np.array([0, 0.7, 1.3, 2.9, 7.7]), np.array([1, 0.7, 0.55, 0.1, 0])

    def support(self):
        return 0.0, 7.7

    def _sf(self, x):
        return np.interp(x, self.edges, self.levels)

    def _pdf(self, x):
        heights = -np.diff(self.levels) / np.diff(self.edges)
        return np.pad(heights, 1)[np.searchsorted(self.edges, x, side="right")]


class TemperedStable(rl.Subordinator):
    """q(x) = x^(−1.99)·exp(−x)."""

    scale = decay_rate = 1.0

    def mean(self):
        return special.gamma(0.01)

    def _levy_density(self, x):
        return x**-1.99 * np.exp(-x)

    def _levy_tail(self, x):
        return (x**-0.99 * np.exp(-x) - special.gamma(0.01) * special.gammaincc(0.01, x)) / 0.99


SAMPLE = np.random.default_rng(2).lognormal(0, 1, 500)
EXPONENTIAL = model_of(stats.expon())
HARD = {
    "gap": rl.mixture([stats.expon(), stats.uniform(2000, 1000)], [0.99, 0.01]),
    "histogram": stats.rv_histogram(np.histogram(SAMPLE, 50), density=False),
    "unlisted jumps": Steps(),
    "poles": stats.beta(0.5, 0.2),
    "sample": rl.Empirical(SAMPLE),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_narrow_windows_at_any_amount_under_a_power_tail(seed):
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.uniform(-6, 9)
    a, b = 10 ** rng.uniform(-3, 1) * 1e3**seed, 10 ** rng.uniform(-2, 1) * 1e3**seed
    model = model_of(stats.lomax(1.5, scale=unit))

    def tail(z):  # of the ladder height, in units
        return (1 + z) ** -0.5

    for penalty, expected in [
        (lambda x, y: window(x, a * unit), tail(a) - tail(1.03 * a)),
        (
            lambda x, y: window(x, a * unit) & window(y, b * unit),
            tail(a + b) - tail(1.03 * a + b) - tail(a + 1.03 * b) + tail(1.03 * (a + b)),
        ),
    ]:
        assert rl.gerber_shiu(model, 0, penalty=penalty) == pytest.approx(expected / 1.2, rel=1e-7)


@pytest.mark.parametrize("start", [1e-9, 0.01, 90])
def test_a_narrow_window_in_an_exponential_deficit(start):
    u, share = np.array([0, 2, 40]), -np.exp(-start) * np.expm1(-0.03 * start)
    found = rl.gerber_shiu(EXPONENTIAL, u, penalty=lambda x, y: window(y, start), discount=0.05)
    expected = share * rl.gerber_shiu(EXPONENTIAL, u, discount=0.05)
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("start", [1e-7, 30])
def test_a_narrow_window_in_the_claim_of_a_gamma_process(start):
    model = rl.RiskModel(rl.GammaProcess(1, 1), loading=0.2)  # z·q(z) = exp(−z)
    found = rl.gerber_shiu(model, 0, penalty=lambda x, y: window(x + y, start))
    assert found == pytest.approx(-np.exp(-start) * np.expm1(-0.03 * start) / 1.2, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("penalty", "mean"),
    [
        (lambda x, y: np.maximum(y - 3, 0), np.exp(-3)),
        (lambda x, y: np.sin(y), 0.5),
        (lambda x, y: np.exp(0.9 * (x + y)), 100),
        (lambda x, y: x**-0.9, special.gamma(0.1)),
        (
            lambda x, y: 1 + np.exp(-(((y - 0.01) / 1e-4) ** 2)),
            1 + 1e-4 * np.sqrt(np.pi) * np.exp(-0.01 + 2.5e-9),
        ),
        (
            lambda x, y: y + 100 * (window(x, 2) & window(y, 0.01)),
            1 + 100 * np.exp(-2.01) * np.expm1(-0.06) * np.expm1(-3e-4),
        ),
        (lambda x, y: -np.exp(2 * x), -np.inf),
        pytest.param(lambda x, y: abs(x - y) < 0.01, -np.expm1(-0.01), marks=pytest.mark.slow),
    ],
)
def test_penalties_of_two_independent_exponentials(penalty, mean):
    assert rl.gerber_shiu(EXPONENTIAL, 0, penalty=penalty) == pytest.approx(mean / 1.2, rel=1e-8)


@pytest.mark.slow
def test_a_narrow_band_along_a_curve_is_flagged():
    with pytest.warns(rl.AccuracyWarning, match="narrow window along a curve"):
        rl.gerber_shiu(EXPONENTIAL, 0, penalty=lambda x, y: abs(y - 2 * x) < 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_hard_claim_laws(name):
    model = model_of(HARD[name])
    claims = model.losses.claims
    found = rl.gerber_shiu(model, [0, 8], penalty=lambda x, y: 1 + 0 * y)
    assert found == pytest.approx(rl.ruin_probability(model, [0, 8]), rel=1e-7)
    found = rl.gerber_shiu(model, 0, penalty=lambda x, y: window(y, 0.9))
    layer = claims.stop_loss(0.9) - claims.stop_loss(1.03 * 0.9)
    assert found == pytest.approx(layer / model.premium, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "power"), [(1.02, 0), (5, 3.9), (5, 4)])
def test_powers_of_the_deficit_at_the_edge_of_divergence(shape, power):
    found = rl.gerber_shiu(model_of(stats.lomax(shape)), 0, penalty=lambda x, y: y**power)
    moment = (shape - 1) * special.beta(power + 1, shape - 1 - power)
    assert found == pytest.approx(moment / 1.2, rel=1e-8)


@pytest.mark.slow
def test_a_strong_pole_of_the_small_claims():
    model = rl.RiskModel(TemperedStable(), loading=0.2)
    assert rl.gerber_shiu(model, 0, penalty=lambda x, y: 1) == pytest.approx(1 / 1.2, rel=1e-8)
    deficit = rl.deficit_at_ruin(model, 2)
    slope = (deficit.sf(0.009999) - deficit.sf(0.010001)) / 2e-6
    assert deficit.pdf(0.01) == pytest.approx(slope, rel=1e-6)


@pytest.mark.slow
def test_the_tail_beyond_the_table_of_a_discrete_law():
    model = model_of(stats.zipf(3.2))
    mean = special.zeta(1.2) / special.zeta(2.2) / 2  # E[X²]/(2·E[X])
    rate = PenaltyRate(model.losses, lambda x, y: y**2, np.empty(0))(np.zeros(1))[0]
    assert rate == pytest.approx(special.zeta(1.2) / special.zeta(3.2), rel=1e-6)  # E[X²]
    deficit = rl.deficit_at_ruin(model, 0)
    assert (deficit.mean(), deficit.var()) == pytest.approx((mean, np.inf), rel=1e-6)


def test_the_terms_of_an_infinite_penalty_are_infinite():
    phi = rl.gerber_shiu_decomposition(EXPONENTIAL, penalty=lambda x, y: np.exp(y))
    assert phi(1) == phi.h(1) == phi.term(1, 2) == np.inf


def test_breaks_are_checked_without_a_penalty():
    with pytest.raises(ValueError, match="breaks"):
        rl.gerber_shiu(EXPONENTIAL, 1, breaks=[-1])
    with pytest.raises(ValueError, match="breaks"):
        rl.gerber_shiu_decomposition(EXPONENTIAL, breaks=np.nan)


@pytest.mark.slow
def test_a_mixture_of_close_powers_is_followed_beyond_the_underflow_of_its_density():
    shapes = np.array([1.55, 1.6])
    claims = rl.mixture([stats.lomax(shape) for shape in shapes], [1, 1])
    model = rl.RiskModel(rl.CompoundPoisson(1, claims), premium=3)
    # From a capital of zero, the deficit has the defective density P(X > y)/c.
    expected = special.beta(1.5, shapes - 1.5).mean() / 3
    assert rl.gerber_shiu(model, 0, penalty=lambda x, y: y**0.5) == pytest.approx(
        expected, rel=1e-7
    )
    assert rl.gerber_shiu(model, 0, penalty=lambda x, y: y) == np.inf


def test_a_constant_penalty_on_a_narrow_law_far_from_zero_brings_no_warning():
    claims = stats.weibull_min(4.65, loc=2065, scale=24.5)
    model = rl.RiskModel(rl.CompoundPoisson(1, claims), loading=0.2)
    assert rl.gerber_shiu(model, 0, penalty=lambda x, y: 1 + 0 * y) == pytest.approx(1 / 1.2)


def test_the_rounding_of_a_sum_is_not_taken_for_breaks():
    model = model_of(stats.lomax(2.5))
    breaks = PenaltyRate(model.losses, lambda x, y: (x + y) - x, np.empty(0)).breaks
    assert not breaks.curved and not any(lines.size for lines in breaks[:3])


def test_windows_at_very_different_amounts_are_not_taken_for_rounding():
    def windows(x, y):
        return (x > 1e4) & (x < 1.04e4) & (y > 1e-3) & (y < 1.04e-3)

    model = model_of(stats.lomax(1.5))
    # The density of the claims hardly changes over the window in y.
    mass = 4e-5 * -np.diff(stats.lomax.sf(np.array([1e4, 1.04e4]) + 1.02e-3, 1.5))[0]
    expected = mass / model.premium
    assert rl.gerber_shiu(model, 0, penalty=windows) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.slow
def test_a_long_list_of_atoms_inside_a_mixture_keeps_its_mass():
    listed = rl.affine(stats.zipf(3.04), 1.55e7)
    losses = rl.CompoundPoisson(1, rl.mixture([listed, stats.expon(scale=1e9)], [1, 1e-4]))
    rate = PenaltyRate(losses, lambda x, y: 1 + 0 * y, np.empty(0))
    x = 1.55e7 * np.array([0.1, 10.3])
    assert rate(x)[0] == pytest.approx(losses.levy_tail(x), rel=1e-9)
