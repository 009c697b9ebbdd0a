import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.estimators.engine.ladder_sampler import ladder_sampler
from ruinlib.estimators.engine.walk import extremes

PROCESSES = [
    rl.InverseGaussianProcess(1, 0.5),
    rl.CompoundPoisson(1, stats.lomax(1.05)),
    rl.CompoundPoisson(1, rl.Empirical([1, 2, 5])),
]


@pytest.mark.parametrize("losses", PROCESSES)
def test_adding_up_the_heights_gives_the_draws_of_the_general_walk(losses):
    ladder = ladder_sampler(rl.RiskModel(losses, loading=0.05), losses, 30)
    rng = np.random.default_rng(1)
    walked = extremes(ladder, ladder.horizons(3000, rng), rng, stop_above=30).maximal_loss
    assert (ladder.maximal_losses(30, 3000, np.random.default_rng(1)) == np.sort(walked)).all()


@pytest.mark.parametrize("losses", PROCESSES)
def test_the_heights_are_those_of_plain_rejection(losses):
    law, rng = losses.ladder_height, np.random.default_rng(2)
    edges = law._envelope.edges
    levels = 1 - rng.random(50_000)
    cells = np.searchsorted(-law._envelope.survival, -levels, side="right") - 1
    draws, pending = np.empty(levels.size), np.flatnonzero(cells < edges.size - 1)
    draws[cells == edges.size - 1] = law.isf(levels[cells == edges.size - 1])
    while pending.size:
        left, right = edges[cells[pending]], edges[cells[pending] + 1]
        draws[pending] = left + (right - left) * rng.random(pending.size)
        pending = pending[law.pdf(left) * rng.random(pending.size) > law.pdf(draws[pending])]
    assert (law.rvs(levels.size, rng=2) == draws).all()
