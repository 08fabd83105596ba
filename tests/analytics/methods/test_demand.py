import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analytics.methods.demand import calibration
from analytics.methods.demand.counts import count_band, count_cdf
from analytics.methods.demand.renewal import LifeRules, Positions, expected_renewals
from analytics.methods.demand.seasons import find_seasons, trend_of
from analytics.methods.life import Weibull
from planning.solvers import spares


def test_the_bearing_cages_expect_what_escobar_and_meeker_found(shared):
    cages = pd.read_csv(shared / "life/bearing_cage.csv").query("event != 'failure'")
    positions = Positions(cages["time"].to_numpy(float), np.full((len(cages), 1), 300.0), cages[["count"]].to_numpy())
    found = expected_renewals(positions, LifeRules(np.array([2.035]), np.array([11_792.0])))
    assert found.failures.sum() == pytest.approx(5.06, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "scale", "limit", "soft"),
    [
        (3, 5000, np.inf, None),
        (0.7, 900, np.inf, None),
        (4, 250, np.inf, None),
        (2, 3000, 1900, None),
        (2, 3000, np.inf, (6, 1500)),
    ],
)
def test_renewals_match_a_simulation(shape, scale, limit, soft):
    random = np.random.default_rng(0)
    ages = random.uniform(0, scale, 30)
    daily = random.uniform(6, 10, 30)
    edges = 30 * np.arange(13)
    positions = Positions(ages, daily[:, None] * edges[1:], np.ones((30, 12)))
    found = expected_renewals(positions, LifeRules(np.array([shape]), np.array([scale]), limit, soft))

    def known(shape, scale):
        return Weibull(np.full(3000, float(shape)), np.full(3000, float(scale)))

    demand = spares.simulate(ages, daily, known(shape, scale), 360, limit=limit, soft_life=soft and known(*soft))
    assert found.failures == pytest.approx(spares.by_period(demand.failures, edges).mean(0), rel=0.04, abs=0.08)
    assert found.planned == pytest.approx(spares.by_period(demand.planned, edges).mean(0), rel=0.04, abs=0.25)
    assert found.total_chance[-1] == pytest.approx(demand.total.sum(1).var(), rel=0.15)


def test_counts_are_the_textbook_distributions():
    counts = np.arange(-1, 30)
    assert count_cdf(counts, 6, 6) == pytest.approx(stats.poisson.cdf(counts, 6))
    assert count_cdf(counts, 6, 18) == pytest.approx(stats.nbinom.cdf(counts, 3, 1 / 3))
    assert count_cdf(counts, 6, 3) == pytest.approx(stats.binom.cdf(counts, 12, 0.5))


def test_bands_lie_about_the_mean_and_hold_nine_in_ten():
    means = np.geomspace(1, 500, 200)
    low, high = count_band(means, means)
    held = stats.poisson.cdf(high, means) - stats.poisson.cdf(low - 1, means)
    assert ((low <= means) & (means <= high)).all()
    assert held.min() >= 0.85
    assert held.mean() == pytest.approx(0.9, abs=0.01)
    assert np.ravel(count_band(np.zeros(1), np.zeros(1))).tolist() == [0, 0]


def test_seasons_are_found_where_they_are_and_not_in_a_trend():
    random = np.random.default_rng(0)
    season = 1 + 0.6 * np.cos(2 * np.pi * np.arange(60) / 12)
    exposure = np.ones((200, 60))

    def factors(means):
        counts = random.poisson(means * exposure)
        return find_seasons(counts, trend_of(counts, exposure)).factors

    assert factors(10 * season).mean(0) == pytest.approx(season[:12], abs=0.05)
    assert np.abs(factors(np.linspace(5, 15, 60)) - 1).mean() < 0.02


def test_ranges_widen_only_where_they_missed():
    random = np.random.default_rng(0)
    means = np.repeat([6.0, 96.0], 500)
    outcomes = random.poisson(means * np.where(means > 50, random.gamma(16, 1 / 16, 1000), 1))
    steps = calibration.choose_steps(calibration.shares_held(means, means, outcomes), means, np.full(1000, 0.2))
    scale, drift = calibration.calibrated(steps, means)
    low, high = count_band(means, scale * means + (drift * means) ** 2)
    assert (scale[0], drift[0]) == (1, 0)
    assert 0.88 <= np.mean(((low <= outcomes) & (outcomes <= high))[500:]) <= 0.95
