import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.cli import main
from ruinlib.estimators.engine.runner import Runner
from ruinlib.numerics import limits


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "accuracy.md").read_text(encoding="utf-8")
    section = page.partition("## Size of a request")[2].partition("\n## ")[0]
    stated = {name: float(limit) for limit, name in re.findall(r"(\S+) \| `(\w+)` \|", section)}
    constants = {name: value for name, value in vars(limits).items() if name.isupper()}
    del constants["BYTES_PER_FLOAT"]
    assert stated == constants


def test_an_executor_raises_the_limit_of_draws():
    assert Runner(10**11, 1, None).n == 10**11
    with pytest.raises(ValueError, match=r"limit of 1e\+11: lower n, or give an executor"):
        Runner(10**12, 1, None)
    with ThreadPoolExecutor(1) as executor:
        assert Runner(10**13, 1, executor).n == 10**13
        with pytest.raises(ValueError, match=r"limit of 1e\+13: lower n\.$"):
            Runner(10**400, 1, executor)


def test_the_command_names_its_limit_of_resamples(capsys):
    with pytest.raises(SystemExit):
        main(["report", str(rl.SAMPLE_FILE), "--loading=0.2", "--resamples=1e12"])
    assert "limit of 100,000,000" in capsys.readouterr().err


# Just inside the limits, the answers are right.


@pytest.mark.parametrize("step", [1e-12, 1e-19])
def test_a_tiny_step_leaves_the_law_as_it_is(step):
    assert rl.discretise(stats.expon(), step).sf(0.5) == pytest.approx(np.exp(-0.5), rel=1e-4)


def test_a_huge_mixed_poisson_count_has_the_law_of_its_mean():
    mean = stats.gamma(2, scale=1e12)
    assert rl.mixed_poisson(mean).cdf(1e12) == pytest.approx(mean.cdf(1e12), rel=2e-4)


@pytest.mark.parametrize("d", [50, limits.MOST_DERIVATIVE_ORDER])
def test_the_frank_density_in_many_dimensions(d):
    # Its value at (u, …, u) is (θ/(exp(θu) − 1))ᵈ · Σ kᵈ⁻¹wᵏ/θ.
    theta, u = mpmath.mpf(2), 0.5
    w = (-mpmath.expm1(-theta * u)) ** d / (-mpmath.expm1(-theta)) ** (d - 1)
    series = mpmath.fsum(k ** (d - 1) * w**k for k in range(1, 200))
    expected = mpmath.log((theta / mpmath.expm1(theta * u)) ** d * series / theta)
    assert rl.FrankCopula(2, dimension=d).logpdf([u] * d) == pytest.approx(float(expected), 1e-10)
