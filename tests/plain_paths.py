"""Compound Poisson paths, claim by claim, that use none of ruinlib's samplers."""

import numpy as np
from scipy import stats

import ruinlib as rl

PREMIUM = 3.0
# The claims come at the rate one. Atoms give kinks to every function of the capital or of time.
CLAIMS = {"uniform": stats.uniform(0.5, 2), "atoms": rl.Empirical([1, 1, 1, 2, 3])}
DRAWS = {
    "uniform": lambda rng, n: rng.uniform(0.5, 2.5, n),
    "atoms": lambda rng, n: rng.choice([1, 1, 1, 2, 3], n),
}
MODELS = {
    name: rl.RiskModel(rl.CompoundPoisson(1, law), premium=PREMIUM) for name, law in CLAIMS.items()
}


def steps(name, n, count):
    """For n paths at once, `count` times: the time so far, a wait, and the claim that ends it."""
    rng, time = np.random.default_rng(1), np.zeros(n)
    for _ in range(count):
        wait = rng.exponential(size=n)
        yield time, wait, DRAWS[name](rng, n)
        time = time + wait


def assert_mean(draws, expected):
    """Within 4.5 standard errors, which must be small enough to tell a value that is 10% off."""
    stderr = stats.sem(np.asarray(draws, float))
    assert 0 < stderr < 0.015 * abs(expected)
    assert abs(np.mean(draws) - expected) < 4.5 * stderr
