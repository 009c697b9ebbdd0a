"""How often a 95% interval from a sample of claims holds the true capital.

    .venv/bin/python benchmarks/interval_coverage.py [SAMPLES]

It prints the table of docs/intervals.md, and exits with 1 if a law that is held to the target
misses it. With the default of 200 samples in each row, it takes about an hour on two cores.
"""

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has a core of its own

import numpy as np
from scipy import stats

import ruinlib as rl

TARGET_COVERAGE = 0.88
TARGET_RATIO = 1.5
PROBABILITY = 0.005
LOADING = 0.2
SIZES = (200, 2000)
# The least number of resamples whose 95% interval leaves one out on each side.
RESAMPLES = 79
LAWS = {
    "Exponential": stats.expon(),
    "Lognormal(1)": stats.lognorm(1),
    "Lognormal(2)": stats.lognorm(2),
    "Lomax(2.5)": stats.lomax(2.5),
    "Lomax(1.5)": stats.lomax(1.5),
    "Weibull(0.6)": stats.weibull_min(0.6),
    "Gamma(2)": stats.gamma(2),
    "Log-logistic(3)": stats.fisk(3),
    "Pareto(1.8)": stats.pareto(1.8),
    "Exponentials of means 1 and 10, 9 to 1": rl.mixture(
        [stats.expon(), stats.expon(scale=10)], [0.9, 0.1]
    ),
}
# This law shows a limit of any method: a small sample may hold no large claim of the rare kind.
NOT_HELD_TO_TARGET = {
    "Exponential and Lomax(1.8) of scale 3, 19 to 1": rl.mixture(
        [stats.expon(), stats.lomax(1.8, scale=3)], [0.95, 0.05]
    )
}


def one_sample(name: str, size: int, seed: int) -> np.ndarray:
    """The new value, the ends of the two intervals, and whether the bootstrap warned."""
    rng = np.random.default_rng([size, seed])
    claims = (LAWS | NOT_HELD_TO_TARGET)[name].rvs(size, random_state=rng)
    found = rl.capital_from_claims(claims, PROBABILITY, loading=LOADING, rng=rng)
    with warnings.catch_warnings(record=True, action="always") as caught:
        empirical = rl.bootstrap_capital(claims, PROBABILITY, loading=LOADING, n=RESAMPLES, rng=rng)
    warned = any(warning.category is rl.DataWarning for warning in caught)
    return np.array([found.value, *found.interval(), *empirical.interval(), warned])


def main(samples: int = 200) -> int:
    print(
        "| Claims | Number | True capital | Covers | Too low | Unbounded | Upper / lower "
        "| Value / truth | Bootstrap covers | Bootstrap warns |\n|---|" + "--:|" * 9
    )
    missed = False
    with ProcessPoolExecutor() as pool:
        for name, law in (LAWS | NOT_HELD_TO_TARGET).items():
            model = rl.RiskModel(rl.CompoundPoisson(1, law), loading=LOADING)
            truth = rl.required_capital(model, PROBABILITY)
            for size in SIZES:
                rows = np.array(list(pool.map(partial(one_sample, name, size), range(samples))))
                value, low, high, empirical_low, empirical_high, warned = rows.T
                covers = np.mean((low <= truth) & (truth <= high))
                ratios = np.where(high < np.inf, high / np.minimum(low, 1e300), np.inf)
                cells = [
                    f"{name} | {size:,} | {truth:,.{int(truth < 100)}f}",
                    *(f"{100 * np.mean(x):.1f}" for x in (covers, high < truth, high == np.inf)),
                    *(f"{np.median(x):.3g}".replace("inf", "∞") for x in (ratios, value / truth)),
                    f"{100 * np.mean((empirical_low <= truth) & (truth <= empirical_high)):.1f}",
                    f"{100 * np.mean(warned):.1f}",
                ]
                print(f"| {' | '.join(cells)} |", flush=True)
                missed |= name in LAWS and covers < TARGET_COVERAGE
                if (name, size) == ("Exponential", 2000):
                    widest, too_wide = ratios.max(), np.sum(ratios > TARGET_RATIO)
    print(f"\nOn 2,000 exponential claims, upper / lower is at most {widest:.3g}, ", end="")
    print(f"and exceeds {TARGET_RATIO} in {too_wide} of the {samples} samples.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
