import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import oracles
import ruinlib as rl

GAMMA = rl.GammaProcess(0.5, 0.25)


@pytest.mark.parametrize(
    "names", [("exponential", "lomax"), ("gamma", "ig"), ("no variance", "gamma", "singular")]
)
def test_ruin_against_mpmath(names):
    processes, exponents = zip(*map(oracles.PROCESSES.get, names), strict=True)
    model = rl.RiskModel(sum(processes), loading=0.2)
    expected = oracles.ruin(model, lambda s: sum(exponent(s) for exponent in exponents), 3, 12)
    assert rl.ruin_probability(model, 3) == pytest.approx(expected, rel=1e-7)


def test_two_gamma_processes_are_a_third():
    def values(losses):
        model = rl.RiskModel(losses, loading=0.3)
        net = rl.reinsure(model, rl.ExcessOfLoss(5, loading=0.4))
        return [
            *(losses.var(), losses.levy_density(1), losses.levy_tail(1)),
            *(rl.ruin_probability(model, 3, horizon=2), rl.adjustment_coefficient(model)),
            rl.ruin_probability(net, 3),
        ]

    assert_allclose(values(GAMMA + GAMMA), values(rl.GammaProcess(1, 0.25)), rtol=1e-7)


def test_compound_poisson_processes_stay_compound_poisson():
    total = rl.CompoundPoisson(1, rl.Empirical([1])) + rl.CompoundPoisson(3, rl.Empirical([1, 2]))
    assert (total.rate, total.claims.pmf(1)) == pytest.approx((4, 2.5 / 4))


def test_atoms_of_the_same_size_are_pooled():
    first, second = (rl.CompoundPoisson(2, rl.Empirical(sizes)) for sizes in ([1], [1, 2]))
    assert np.array_equal((first + GAMMA + second).atoms(), [[1, 2], [3, 1]])


@pytest.mark.parametrize(
    "other", [1, stats.expon(), rl.CompoundRenewal(stats.gamma(2), stats.expon())]
)
def test_only_levy_processes_can_be_added(other):
    with pytest.raises(TypeError, match="independent, stationary increments"):
        GAMMA + other
    with pytest.raises(TypeError, match="independent, stationary increments"):
        other + GAMMA
