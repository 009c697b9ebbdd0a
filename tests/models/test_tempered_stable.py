import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import oracles
import ruinlib as rl

Tempered = rl.TemperedStableProcess


@pytest.mark.parametrize(
    ("alpha", "b"), [(1e-6, 2), (0.6, 2), (0.999, 2), (1, 2), (1.5, 2), (1.999, 2), (1.5, 0)]
)
def test_the_formulas_and_the_table_against_mpmath(alpha, b):
    process, x = Tempered(alpha, 0.7, b), np.array([1e-100, 1e-6, 1, 100])
    s = [1e-7, 0.19, 0.21, 5 + 40j, *([-1.9] if b else [])]  # A series is used up to s = b/10.
    with mp.workdps(50):
        gain = oracles.tempered_stable_gain(alpha, 0.7, b)
        mean = 0.7 * mp.gamma(1 - alpha) * b ** (alpha - 1) if alpha < 1 else 0
        exponent = [complex(mean * z - gain(mp.mpc(z))) for z in s]
        variance = mp.diff(gain, 0, 2) if b else np.inf
        tail = [0.7 * y**-alpha * float(mp.expint(1 + mp.mpf(alpha), b * y)) for y in x]
    assert_allclose([process.mean(), process.var()], [float(mean), float(variance)], rtol=1e-12)
    assert_allclose(process.laplace_exponent(s), exponent, rtol=1e-11)
    assert_allclose(process.levy_tail(x), tail, rtol=1e-10)
    # The solvers use the table's transform beside the formula.
    assert_allclose(rl.Subordinator.tail_transform(process, 0.21), exponent[2] / 0.21, rtol=1e-9)


@pytest.mark.parametrize(
    ("process", "same"),
    [
        (Tempered(1e-10, 0.5, 0.25), rl.GammaProcess(0.5, 0.25)),
        (Tempered(0.5, (2 * np.pi) ** -0.5, 0.125), rl.InverseGaussianProcess(1, 0.5)),
    ],
)
def test_the_gamma_and_the_inverse_gaussian_process(process, same):
    def values(losses):
        gross = rl.RiskModel(losses, loading=0.3)
        treaties = rl.QuotaShare(0.6, loading=0.4), rl.ExcessOfLoss(5, loading=0.4)
        return [
            *rl.ruin_probability(gross, [0, 3, 3], horizon=[2, 2, np.inf]),
            *(rl.ruin_probability(rl.reinsure(gross, treaty), 3) for treaty in treaties),
        ]

    assert_allclose(values(process), values(same), rtol=1e-7)


def test_stable_losses_have_no_mean_but_a_finite_horizon():
    # At α = 1/2, S(t) has Lévy's law, and the ballot theorem gives 1 − ψ(0, t) = E[(1 − S/ct)⁺].
    model = rl.RiskModel(Tempered(0.5, 1 / np.sqrt(4 * np.pi), 0), premium=3)
    survival = mp.quad(lambda x: mp.erfc(1 / mp.sqrt(x)), [0, 6]) / 6
    got = rl.ruin_probability(model, 0, horizon=[2, np.inf])
    assert_allclose(got, [1 - float(survival), 1], rtol=1e-6)


@pytest.mark.parametrize("bad", [{"alpha": 0}, {"alpha": 2}, {"a": 0}, {"b": -1}, {"b": np.inf}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        Tempered(**{"alpha": 1, "a": 1, "b": 1} | bad)
