"""Random claim laws, held to identities that share no code with one another.

Set RUINLIB_RANDOM_LAWS=3000 to try that many laws in place of the usual few.
"""

import os

import numpy as np
import pytest

import ruinlib as rl
from random_laws import random_law, spread

CASES = int(os.environ.get("RUINLIB_RANDOM_LAWS", "12"))
DRAWS = 4000
# A correct simulation fails each of its checks with at most this probability.
FALSE_ALARM = 1e-7


def hoeffding_margin(draws):
    """How far a mean of variables in [0, 1] may be from its expectation.

    It also bounds the error of a sample's cdf (Dvoretzky, Kiefer and Wolfowitz).
    """
    return np.sqrt(np.log(2 / FALSE_ALARM) / (2 * draws))


def bernstein_margin(sample, largest):
    """The same for variables in [0, largest], using their variance (Maurer and Pontil's bound)."""
    log = np.log(4 / FALSE_ALARM)
    return np.sqrt(2 * sample.var(ddof=1) * log / sample.size) + 7 * largest * log / (
        3 * (sample.size - 1)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_a_random_law_keeps_the_identities(seed):
    rng = np.random.default_rng(seed)
    source, parts, weights = random_law(rng)
    mean = weights @ [part.mean for part in parts]
    loading, rate = spread(rng, 0.01, 3), spread(rng, 0.01, 1000)
    u = mean * np.array([0, spread(rng, 0.01, 1), spread(rng, 1, 30)])
    print([part.text for part in parts], weights, f"{loading=}", f"{u=}")
    law = rl.as_law(source)
    rtol = 1e-6 if law.atoms()[0].size else 1e-8
    model = rl.RiskModel(rl.CompoundPoisson(rate, law), premium=(1 + loading) * rate * mean)
    ruin = rl.ruin_probability(model, u)

    # The premium was set from the textbook's mean, so this checks the library's.
    assert ruin[0] == pytest.approx(1 / (1 + loading), rel=rtol)

    # A penalty is integrated against the density and the atoms, and ψ comes from the tail.
    by_penalty = rl.gerber_shiu(model, u, penalty=lambda x, y: 1 + 0 * y)
    tolerance = np.where(ruin < 1e-6, 1e-5, max(rtol, 1e-7))
    assert (abs(by_penalty - ruin) <= tolerance * ruin).all()

    lower, upper = rl.ruin_bounds(model, u)
    assert (lower * (1 - tolerance) <= ruin).all() and (ruin <= upper * (1 + tolerance)).all()

    # Simulate the first record low from SciPy's own draws. With V uniform and M = min(X, u),
    # ψ(u) = ψ(0)·(1 − E[M·(1 − ψ(u − V·M))]/E[X]).
    expected, margin = 0, 0
    for part, weight in zip(parts, weights, strict=True):
        capped = np.minimum(part.draw(DRAWS, rng), u[1])
        sample = capped * (1 - rl.ruin_probability(model, u[1] - rng.random(DRAWS) * capped))
        expected += weight * sample.mean()
        margin += weight * bernstein_margin(sample, u[1] * (1 - ruin[1]) * (1 + rtol))
    assert abs(mean * (1 - ruin[1] * (1 + loading)) - expected) <= margin + rtol * mean

    # The library's own draws: of claims, and of whole ladders.
    claims = np.sort(law.rvs(DRAWS, rng=rng))
    at = claims[:: DRAWS // 20]
    observed = np.searchsorted(claims, at, side="right") / DRAWS
    assert abs(observed - law.cdf(at)).max() <= hoeffding_margin(DRAWS)
    simulated = rl.estimate_ruin(model, u[1], method="ladder", n=DRAWS, rng=rng)
    assert abs(simulated.value - ruin[1]) <= hoeffding_margin(DRAWS)
