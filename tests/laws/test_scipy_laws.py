"""SciPy's laws, in both of its interfaces and as users subclass them."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import oracles
import ruinlib as rl
from ruinlib.laws.scipy_continuous import TRUSTED

EXPONENTIAL = stats.make_distribution(stats.expon)()


def classical(claims):
    return rl.RiskModel(rl.CompoundPoisson(1, claims), loading=0.2)


def users(base=stats.rv_continuous, a=0, b=np.inf, name=None, **formulas):
    """A user's family with only the given formulas, such as pdf=lambda x: ..."""

    def method(formula):
        return lambda self, x: formula(x)

    hooks = {f"_{key}": method(formula) for key, formula in formulas.items()}
    return type("Mine", (base,), hooks)(a=a, b=b, name=name)


# A language model computed these values without ruinlib, each by two methods: Volterra product
# integration, and either an FFT or Talbot's inversion in mpmath.
@pytest.mark.parametrize(
    ("claims", "u", "expected"),
    [
        (stats.burr12(50, 0.025, scale=1000), 1e5, 0.5751669841300243),
        (stats.mielke(30, 1.5), 300, 0.42497620084613),
        (
            stats.Mixture([EXPONENTIAL, stats.Uniform(a=2000, b=3000)], weights=[0.99999, 1e-5]),
            20,
            0.12545408032168054,
        ),
        (stats.exp(stats.Normal(mu=8, sigma=1.5)), 65536, 0.5341612049221254),
        (stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), 16, 0.13606195894970544),
        (stats.make_distribution(stats.invgauss)(mu=2), 16, 0.33494759684275766),
        (users(pdf=lambda x: 2.5 * (1 + x) ** -3.5)(), 5, 0.4245702971165474),
    ],
    ids=["burr12", "mielke", "gap", "exp", "truncate", "make_distribution", "density alone"],
)
def test_ruin_with_awkward_laws(claims, u, expected):
    assert rl.ruin_probability(classical(claims), u) == pytest.approx(expected, rel=1e-8)


TWINS = {
    "abs": (lambda: abs(stats.Normal()), stats.halfnorm()),
    "reciprocal": (lambda: 1 / stats.make_distribution(stats.gamma)(a=3), stats.invgamma(3)),
    "square": (lambda: stats.Normal() ** 2, stats.gamma(0.5, scale=2)),
    "order": (lambda: stats.order_statistic(EXPONENTIAL, r=1, n=5), stats.expon(scale=0.2)),
    "binomial": (lambda: stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)),
    "large unit": (users(pdf=lambda x: np.exp(-x / 1e7) / 1e7), stats.expon(scale=1e7)),
    "pole": (users(pdf=stats.gamma(0.1).pdf), stats.gamma(0.1)),
    "two poles": (users(b=1, pdf=stats.arcsine.pdf), stats.beta(0.5, 0.5)),
    "narrow, beyond a gap": (
        users(pdf=lambda x: 0.999 * np.exp(-x) + 1e-4 * (abs(x - 2005) < 5)),
        rl.mixture([stats.expon(), stats.uniform(2000, 10)], [0.999, 0.001]),
    ),
    "log-density": (users(logpdf=lambda x: -x), stats.expon()),
    "tail alone": (users(sf=lambda x: (1 + x) ** -1.5), stats.lomax(1.5)),
    "bounded cdf": (users(b=2, cdf=lambda x: x**2 / 4), stats.powerlaw(2, scale=2)),
    "named gamma": (users(name="gamma", pdf=lambda x: 3 * (1 + x) ** -4), stats.lomax(3)),
    "overflowing": (lambda: stats.burr12(1, 1.02), stats.lomax(1.02)),
    "discrete": (users(stats.rv_discrete, pmf=lambda k: 0.3 * 0.7**k), stats.geom(0.3, loc=-1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TWINS)
def test_two_spellings_of_a_law_agree(name):
    build, twin = TWINS[name]
    law = rl.as_law(build())
    assert law.mean() == pytest.approx(twin.mean(), rel=1e-9)
    u = twin.mean() * np.array([0, 1.01, 20.01])
    expected = rl.gerber_shiu(classical(twin), u, discount=0.1)
    assert rl.gerber_shiu(classical(law), u, discount=0.1) == pytest.approx(expected, rel=1e-7)


def test_a_cdf_alone_gives_a_close_answer_and_a_warning():
    exact, exponent = oracles.PROCESSES["no variance"]
    with pytest.warns(rl.AccuracyWarning, match="only known as 1 − cdf"):
        found = rl.ruin_probability(classical(users(cdf=lambda x: 1 - (1 + x) ** -1.5)()), 20)
    expected = oracles.ruin(rl.RiskModel(exact, loading=0.2), exponent, 20)
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("loc", [0.1, 0.3, 0.5, 1e6 + 0.1])
def test_a_shifted_discrete_law_keeps_its_atoms_and_draws_them(loc):
    law = rl.as_law(stats.poisson(3, loc=loc))
    counts = np.arange(30)
    assert law.pmf(counts + loc) == pytest.approx(stats.poisson.pmf(counts, 3), rel=1e-13)
    assert np.isin(law.rvs(100, rng=1), counts + loc).all()


@pytest.mark.slow
@pytest.mark.parametrize("power", [2.01, 2.1])
def test_a_discrete_power_tail_keeps_the_mean_beyond_its_table(power):
    law = rl.as_law(stats.zipf(power))
    # E[(X − 8)⁺], by Hurwitz's zeta function.
    premium = (special.zeta(power - 1, 9) - 8 * special.zeta(power, 9)) / special.zeta(power)
    assert law.stop_loss(8) == pytest.approx(premium, rel=1e-7)
    assert rl.gerber_shiu(classical(law), 0) == pytest.approx(1 / 1.2, rel=1e-7)
    assert law.sf(1e25) == pytest.approx(
        special.zeta(power, 1e25) / special.zeta(power), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("source", "rate"),
    [
        (stats.ncx2(3, 10, scale=4), 1 / 8),
        (stats.genhyperbolic(0.5, 1.5, -0.5), 2),
        (stats.invgauss(2), 1 / 8),
        (stats.burr12(50, 0.025), 0),
    ],
)
def test_decay_rates(source, rate):
    assert rl.as_law(source).decay_rate == pytest.approx(rate, rel=1e-8)


def test_scipys_nan_and_its_rounded_tails_do_not_pass_through():
    assert rl.one_period_ruin(stats.invgauss(1e-4), 300, premium=0) == 0
    # SciPy has 0 for both. The first is Marcum's Q function, and the second erf(√(1/2x)).
    rice = mp.quad(
        lambda x: x * mp.exp(-(x**2 + 1) / 2) * mp.besseli(0, x), np.linspace(12, 16, 17)
    )
    assert rl.as_law(stats.rice(1)).sf(12) == pytest.approx(float(rice), rel=1e-9, abs=0)
    left = rl.as_law(stats.levy_l())
    assert left.cdf(-1e40) == pytest.approx(special.erf(np.sqrt(0.5e-40)), rel=1e-9, abs=0)
    assert left.mean() == -np.inf


def test_a_very_wide_lognormal_law_has_its_mean():
    assert rl.stop_loss_premium(stats.lognorm(10), 0) == pytest.approx(np.exp(50), rel=1e-9)


def test_the_bins_of_a_histogram_are_its_kinks():
    histogram = stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 4]), density=False)
    law = rl.as_law(histogram(loc=1, scale=10))
    assert law.kinks().tolist() == [1, 11, 21, 41]
    assert law.mean() == pytest.approx(1 + 10 * (0.5 / 4 + 3 * 3 / 4), rel=1e-13)


def test_a_newer_normal_law_survives_being_sent_to_another_process():
    law = rl.as_law(stats.Normal(mu=8, sigma=1.5))
    assert pickle.loads(pickle.dumps(law)).sf(9) == pytest.approx(stats.norm.sf(9, 8, 1.5))


@pytest.mark.parametrize("name", TRUSTED)
def test_the_trusted_families_pass_the_check_that_they_are_spared(name):
    family = getattr(stats, name)
    for shapes in [(0.3,), (2.5,)] if family.shapes else [()]:
        with np.errstate(all="ignore"):
            assert rl.as_law(family(*shapes, scale=1e3))._check_tail() == []


def test_a_family_whose_class_has_no_module():
    code = "type('Mine', (base,), {'_pdf': lambda self, x: 2 * x})(a=0, b=1)()"
    assert rl.as_law(eval(code, {"base": stats.rv_continuous})).mean() == pytest.approx(2 / 3)
