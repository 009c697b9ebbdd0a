"""A law or a process that contradicts itself brings a warning, and a sound one brings none."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import oracles
import ruinlib as rl


def users_law(**changes):
    """The exponential law as a subclass of Law, with some members replaced."""
    members = {
        "support": lambda self: (0.0, np.inf),
        "_sf": lambda self, x: np.exp(-np.maximum(x, 0)),
        "_pdf": lambda self, x: np.exp(-abs(x)) * (x >= 0),
    }
    return type("Mine", (rl.Law,), members | changes)()


def users_family(**formulas):
    return type("Mine", (stats.rv_continuous,), formulas)(a=0)()


def tempered_stable(alpha, **changes):
    """The subordinator with the Lévy density x^(−1−α)·exp(−x)."""
    mean = special.gamma(1 - alpha)

    def tail(self, x):
        return (x**-alpha * np.exp(-x) - mean * special.gammaincc(1 - alpha, x)) / alpha

    members = {
        "scale": 1,
        "decay_rate": 1,
        "mean": lambda self: mean,
        "_levy_density": lambda self, x: x ** (-1 - alpha) * np.exp(-x),
        "_levy_tail": tail,
    }
    return type("TemperedStable", (rl.Subordinator,), members | changes)()


FAULTY_LAWS = {
    "its total probability is 0.5": lambda: users_law(_sf=lambda self, x: np.exp(-abs(x)) / 2),
    "its mean is given as 1.001": lambda: users_law(mean=lambda self: 1.001),
    "its density and its atoms": lambda: users_law(_pdf=lambda self, x: 2 * np.exp(-2 * abs(x))),
    "its density is -": lambda: users_law(_pdf=lambda self, x: -np.exp(-abs(x))),
    "its total probability is 2": lambda: users_family(_pdf=lambda self, x: 2 * np.exp(-x)),
    "its tail falls by": lambda: users_family(
        _pdf=lambda self, x: np.exp(-x), _cdf=lambda self, x: -np.expm1(-1.001 * x)
    ),
    "its mean is given as 3": lambda: users_family(
        _pdf=lambda self, x: np.exp(-x), _stats=lambda self: (3.0, None, None, None)
    ),
    "its total probability is 0.9": lambda: type(
        "Mine", (stats.rv_discrete,), {"_pmf": lambda self, k: 0.45 * 0.5**k}
    )()(),
}


@pytest.mark.parametrize("message", FAULTY_LAWS)
def test_a_law_that_contradicts_itself_is_reported(message):
    with pytest.warns(rl.AccuracyWarning, match=message):
        rl.stop_loss_premium(FAULTY_LAWS[message](), 1)


def test_the_doubt_follows_the_law_into_every_use_of_a_model():
    with pytest.warns(rl.AccuracyWarning):
        claims = rl.mixture([users_law(mean=lambda self: 1.001), stats.expon()], [1, 1])
        model = rl.RiskModel(rl.CompoundPoisson(1, rl.affine(claims, 2)), loading=0.2)
    for _ in range(2):
        with pytest.warns(rl.AccuracyWarning, match="its mean is given as 1.001"):
            rl.ruin_probability(model, 1)


def test_a_sound_law_is_not_reported():
    assert rl.stop_loss_premium(users_law(), 1) == pytest.approx(np.exp(-1), rel=1e-12)


@pytest.mark.parametrize(
    ("message", "change"),
    [
        ("its mean is given as 2", {"mean": lambda self: 2.0}),
        ("its density and its atoms", {"_levy_density": lambda self, x: np.exp(-x)}),
        ("its decay_rate is 5", {"decay_rate": 5}),
        ("its tail_transform", {"tail_transform": lambda self, s: 1 / (1 + np.asarray(s))}),
    ],
)
def test_a_process_that_contradicts_itself_is_reported(message, change):
    with pytest.warns(rl.AccuracyWarning, match=message):
        rl.ruin_probability(rl.RiskModel(tempered_stable(0.5, **change), loading=0.2), 1)


@pytest.mark.parametrize("alpha", [0.6, 0.95, 0.999])
def test_a_density_close_to_the_strongest_pole(alpha):
    model = rl.RiskModel(tempered_stable(alpha), loading=0.2)
    assert rl.gerber_shiu(model, 0) == pytest.approx(1 / 1.2, rel=1e-10)

    def exponent(s):
        return mp.gamma(1 - mp.mpf(alpha)) / alpha * ((1 + s) ** alpha - 1)

    for u in (1e-6, 1):
        expected = oracles.ruin(model, exponent, u)
        assert rl.ruin_probability(model, u) == pytest.approx(expected, rel=1e-8)

    # The dividends are W(u)/W′(b). The transform of W′ is s times that of W, less W(0) = 1/c.
    def scale_function(order, x):
        kappa = oracles.kappa(model, exponent)
        return oracles.invert(lambda s: s**order / (kappa(s) - 0.05) - order / model.premium, x)

    expected = scale_function(0, 0.01) / scale_function(1, 0.1)
    found = rl.expected_dividends(model, 0.01, barrier=0.1, discount=0.05)
    assert found == pytest.approx(expected, rel=1e-7)


def test_a_capital_too_small_to_resolve_is_reported():
    with pytest.warns(rl.AccuracyWarning, match="may miss"):
        rl.ruin_probability(rl.RiskModel(tempered_stable(0.99), loading=0.2), 1e-100)


def test_small_claims_that_add_up_to_infinity_are_refused():
    process = tempered_stable(0.5, _levy_tail=lambda self, x: np.exp(-x) / x**1.2)
    with pytest.raises(ValueError, match="not a subordinator"):
        process.laplace_exponent(1)


def test_the_laplace_exponent_at_its_pole_and_at_nan():
    process = rl.GammaProcess(1, 1)
    assert process.laplace_exponent([-1 + 0j, 1j]).tolist() == pytest.approx(
        [-np.inf, np.log(1 + 1j)]
    )
    with pytest.raises(ValueError, match="NaN"):
        process.laplace_exponent(np.nan)
