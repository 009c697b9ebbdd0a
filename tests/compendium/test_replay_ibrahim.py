"""The replays of Ibrahim's appendix, against closed forms and a draw-by-draw run."""

import numpy as np
import pytest
from scipy import optimize, special

import ruinlib as rl
from compendium import ledger
from compendium import replay_ibrahim as replay

CAPITALS = np.arange(1.0, 11)


def test_the_five_tables_have_185_cells():
    assert sum(len(ledger.printed(f"ibrahim-table-4-{k}")) for k in range(1, 6)) == 185


@pytest.mark.parametrize("name", replay.TABLE_LOSSES)
def test_without_a_slip_the_ladder_sum_gives_the_true_ruin_probability(name):
    model = rl.RiskModel(replay.TABLE_LOSSES[name], loading=0.3)
    tail = replay.ladder_sum_tail(model.losses.ladder_height.cdf, 0.3, CAPITALS)
    assert tail == pytest.approx(rl.ruin_probability(model, CAPITALS), abs=2e-6)


def test_the_bracket_adds_a_floor_to_the_ruin_probability():
    # Far out, ruin needs one lost height among a geometric number of them.
    model = rl.RiskModel(replay.TABLE_LOSSES["ig"], loading=0.5)
    lost = model.losses.ladder_height.cdf(replay.BRACKET_START)
    assert replay.ruin_probability(model, 80) == pytest.approx(lost / (0.5 + lost), abs=1e-6)


def test_the_gamma_replay_matches_a_run_that_solves_for_each_height():
    rng, n = np.random.default_rng(1), 3000

    def height(level):
        def gap(x):
            return 1 - np.exp(-1.1 * x) - 1.1 * x * special.exp1(1.1 * x) - level

        return optimize.brentq(gap, 1e-4, 1000)

    counts = rng.geometric(0.5 / 1.5, n) - 1
    sums = np.array([sum(map(height, rng.random(count))) for count in counts])
    mean = replay.ruin_probability(rl.RiskModel(rl.GammaProcess(2.2, 1.1), loading=0.5), CAPITALS)
    gaps = (sums[:, None] > CAPITALS).mean(axis=0) - mean
    assert (abs(gaps) < 4 * np.sqrt(mean * (1 - mean) / n)).all()


def test_the_first_bin_matches_draws_of_z():
    model = rl.RiskModel(replay.FIGURE_LOSSES["ig"], loading=0.2)
    rng, n, law = np.random.default_rng(2), 100_000, model.losses.ladder_height
    counts = rng.geometric(0.2 / 1.2, n) - 1
    heights = law.rvs(counts.sum(), rng)
    heights[heights < replay.BRACKET_START] = 333
    sums = np.bincount(np.repeat(np.arange(n), counts), heights, n)
    for index in (0, 4, 50):
        share = np.mean(rng.uniform(0, replay.GRID[index], n) + sums <= replay.BIN_WIDTH)
        expected = replay.first_bin_probability(model)[index]
        assert share == pytest.approx(expected, abs=4 * np.sqrt(expected / n))


def test_the_exponential_surface_has_a_closed_form():
    model = rl.RiskModel(replay.FIGURE_LOSSES["exponential"], loading=0.2)
    survival = 0.1 - 10 * -np.expm1(-0.1 / 12)  # the integral of 1 − ψ over the first bin
    expected = survival / 0.4 * np.exp(-(replay.GRID[:, None] + replay.GRID) / 2) / 2
    assert replay.surface(model) == pytest.approx(expected, rel=1e-4)


def test_noisy_surfaces_average_to_the_mean_surface():
    model = rl.RiskModel(replay.FIGURE_LOSSES["rig"], loading=0.2)
    runs = replay.noisy_surfaces(model, 400, rng=3)[:, :, 0]
    gaps = runs.mean(axis=0) - replay.surface(model)[:, 0]
    assert (abs(gaps) < 4 * runs.std(axis=0) / 20).all()


def test_the_risk_measures_give_the_exponential_column_of_table_4_5():
    model = rl.RiskModel(replay.FIGURE_LOSSES["exponential"], loading=0.2)
    measures = replay.risk_measures(replay.surface(model))
    assert measures == pytest.approx([4.1726, 5.0646, 3.9748], abs=5e-5)
