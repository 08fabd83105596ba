"""The tests behind trials and the follow-up, against simulated truth."""

import numpy as np
import pytest

from analytics.methods.life import LifeData, Weibull, timing
from analytics.methods.life.hidden_wear import fit_hidden_wear
from planning.solvers.cusum import THRESHOLD, poisson_cusum
from planning.solvers.exploration import Exploration
from planning.solvers.interval import AgeReplacement


def under_a_hard_time(random, life, count=300):
    lives = life.quantile(random.random(count))
    return LifeData.of(np.minimum(lives, 1000), lives < 1000)


def exploration_of(data):
    model = fit_hidden_wear(data, 1000, no_wear=0.4)
    return Exploration(model, AgeReplacement(model.distribution, 1, 6), 1000, seed=0)


@pytest.mark.parametrize("life", [Weibull(1, 5000), Weibull(3, 2000), Weibull(8, 1400)], ids=str)
def test_with_many_lives_the_model_foresees_the_next_step(life):
    model = fit_hidden_wear(under_a_hard_time(np.random.default_rng(0), life, 40_000), 1000, no_wear=0.4)
    for age in (1000, 1200):
        assert model.distribution.unreliability(age) == pytest.approx(life.unreliability(age), rel=0.15)


@pytest.mark.parametrize(("life", "least", "most"), [(Weibull(3, 5000), 0.8, 1), (Weibull(3, 2000), 0, 0.15)], ids=str)
def test_a_trial_is_for_an_interval_that_is_too_short_and_nothing_is_shown_without_one(life, least, most):
    random = np.random.default_rng(0)
    explorations = [exploration_of(under_a_hard_time(random, life)) for _ in range(40)]
    assert least <= np.mean([one.is_worth_trying(1250) for one in explorations]) <= most
    assert not any(one.is_shown(1250) or one.is_refuted(1250) for one in explorations)


@pytest.mark.parametrize(("failing", "shown", "refuted"), [(0, True, False), (6, False, True)])
def test_units_that_come_off_early_count_as_far_as_they_flew(failing, shown, refuted):
    time = np.r_[np.full(300, 1000), np.linspace(1150, 1250, 20)]
    exploration = exploration_of(LifeData.of(time, np.isin(np.arange(320), 300 + np.arange(failing))))
    assert exploration.units_flown(1250) == pytest.approx(16)
    assert (exploration.is_shown(1250), exploration.is_refuted(1250)) == (shown, refuted)


@pytest.mark.parametrize("factor", [0.25, 2])
def test_the_cusum_equals_its_recursion_and_dates_a_shift(factor):
    random = np.random.default_rng(0)
    expected = np.full(80, 3.0)
    observed = random.poisson(expected * np.repeat([1, factor], 40))
    shift = poisson_cusum(observed, expected, factor)
    total = 0
    for step in range(80):
        total = max(total + observed[step] * np.log(factor) - (factor - 1) * 3, 0)
        assert shift.signals[step] == (total >= THRESHOLD)
    assert not shift.signals[:40].any()
    assert (shift.signals[-1], shift.began[-1]) == (True, pytest.approx(40, abs=3))


@pytest.mark.parametrize("shape", [0.7, 1, 3, 12])
@pytest.mark.parametrize("rounding", [1, 30], ids=["by day", "by month"])
def test_ordinary_removals_show_no_checks_and_no_pairs(shape, rounding):
    random = np.random.default_rng(0)
    for _ in range(30):
        days = np.cumsum(random.uniform(60, 700) * random.weibull(shape, (40, 60)), axis=1)
        aircraft = np.nonzero(days < 2500)[0] // 2
        on_wing = np.diff(days, prepend=0)[days < 2500]
        days = days[days < 2500] // rounding * rounding
        assert timing.check_period(aircraft, days) is None
        if shape < 12:
            assert not timing.on_check_days(aircraft, days, on_wing).any()
            assert not timing.removed_with_another(aircraft, days, np.zeros(len(days), dtype=bool)).any()


def test_checks_are_found_though_their_days_vary():
    random = np.random.default_rng(0)
    checks = np.cumsum(random.uniform(345, 375, (20, 8)), axis=1).round()
    found = random.random(checks.shape) < 0.6
    assert timing.check_period(np.nonzero(found)[0], checks[found]) == pytest.approx(360, abs=5)
