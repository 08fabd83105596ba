from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

from analytics.methods.condition import curves, remaining, zone
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData
from analytics.methods.condition.preparation import Doubt, Preparation
from analytics.methods.condition.windows import Windows
from analytics.methods.kaplan_meier import KaplanMeier
from tests.wearing import CHANNELS, until, wearing_units

CAP, CRITICAL = 600, 150
HEAT = CHANNELS.index("heat")


@pytest.fixture(scope="module")
def fleet():
    return wearing_units(45, 1, gaps=0.05)


@pytest.fixture(scope="module")
def model(fleet):
    return remaining.train(fleet, cap=CAP, critical=CRITICAL, quick=True)


@pytest.fixture(scope="module")
def unseen():
    return wearing_units(60, 2, gaps=0.05)


def scored(model, units):
    forecasts = [model.predict(unit) for unit in units]
    truth = np.concatenate([np.minimum(unit.end_age - unit.ages, CAP) for unit in units])
    return truth, {name: np.concatenate([vars(one)[name] for one in forecasts]) for name in vars(forecasts[0])}


def test_preparation_finds_the_regimes_the_load_and_the_channels_that_wear(fleet):
    found = Preparation.learn(fleet)
    assert sorted(found.regimes.centres[:, CHANNELS.index("mode")].round(1)) == [0, 1, 2]
    assert [CHANNELS[k] for k in found.kept[:1]] == ["heat"]
    assert {CHANNELS[k] for k in found.kept} == {"heat", "pressure", "shake"}
    assert CHANNELS.index("load") in found.conditions


def test_wear_that_a_load_swamps_is_still_found():
    random, units = np.random.default_rng(0), []
    for life in random.integers(60, 120, 30):
        ages, load, noise = np.arange(1.0, life + 1), *random.normal(size=(2, life))
        pressure = 500 + 80 * load + 12 * (ages / life) ** 3 + 0.6 * noise
        units.append(MonitoredUnit(ages, np.c_[load, random.normal(size=life), pressure], float(life), True))
    found = Preparation.learn(units)
    assert (found.kept.tolist(), found.conditions.tolist()) == ([2], [0, 1])
    assert found.trend[2] > 0.8


def test_a_step_that_comes_with_wear_is_not_a_regime():
    random, ages = np.random.default_rng(0), np.arange(1.0, 101)
    units = [
        MonitoredUnit(ages, np.c_[ages > 80, 10.0 * (ages > 80) + random.normal(size=100)], 100.0, True)
        for _ in range(10)
    ]
    assert len(Preparation.learn(units).regimes.centres) == 1


def test_it_beats_age_and_its_bounds_and_chances_hold_on_other_units(model, unseen):
    truth, found = scored(model, unseen)
    sure = found["doubts"] == Doubt.NONE
    by_age = model.learners.by_age.mean_left(found["ages"], CAP)
    assert sure.mean() > 0.95
    assert np.mean((found["remaining"] - truth) ** 2) < 0.3 * np.mean((by_age - truth) ** 2)
    assert 0.85 < np.mean(((found["lower"] <= truth) & (truth <= found["upper"]))[sure]) < 0.97
    assert found["critical_chance"][sure].mean() == pytest.approx(np.mean(truth[sure] <= CRITICAL), abs=0.02)
    assert (found["lower"] <= found["remaining"]).all() and (found["remaining"] <= found["upper"]).all()
    assert found["upper"].max() == CAP


def test_a_prediction_uses_no_later_reading(model, unseen):
    unit = unseen[0]
    whole = model.predict(unit)
    for row, age in enumerate(unit.ages):
        then = model.predict(until(unit, age), np.array([-1]))
        for name, values in vars(then).items():
            assert values[0] == pytest.approx(vars(whole)[name][row], rel=1e-8, nan_ok=True), name


def test_units_that_have_not_failed_do_not_shorten_the_predictions(unseen):
    random = np.random.default_rng(3)
    young = [until(unit, random.uniform(300, 1200)) for unit in wearing_units(70, 4)]
    assert 10 < sum(unit.failed for unit in young) < 25

    def bias(units):
        truth, found = scored(remaining.train(units, cap=CAP, critical=CRITICAL, quick=True), unseen[:30])
        return abs(np.mean(found["remaining"] - truth))

    assert bias(young) < min(0.03 * CAP, bias([unit for unit in young if unit.failed]))


def test_order_of_units_and_channels_and_the_scale_of_each_do_not_matter(fleet, model, unseen):
    def other(unit):
        return MonitoredUnit(unit.ages * 64, unit.readings[:, ::-1] * 1024, unit.end_age * 64, True)

    again = remaining.train([other(unit) for unit in fleet[::-1]], cap=64 * CAP, critical=64 * CRITICAL, quick=True)
    # Boosting draws its columns at random, so rounding may send it another way.
    assert again.predict(other(unseen[1])).remaining / 64 == pytest.approx(model.predict(unseen[1]).remaining, abs=10)


@pytest.mark.parametrize(
    ("columns", "change", "doubt"),
    [(["heat"], 900, Doubt.RANGE), (["load"], 40, Doubt.RANGE), (["heat", "shake"], np.nan, Doubt.MISSING)],
)
def test_readings_unlike_any_in_training_are_flagged(model, unseen, columns, change, doubt):
    readings = unseen[2].readings.copy()
    readings[-8:, [CHANNELS.index(name) for name in columns]] += change
    found = model.predict(replace(unseen[2], readings=readings))
    assert (found.doubts[-1], found.lower[-1], found.upper[-1]) == (doubt, 0, CAP)
    assert np.isnan(found.critical_chance[-1])


def test_one_wild_reading_leaves_no_mark_on_later_predictions(model, unseen):
    readings = unseen[3].readings.copy()
    readings[-6, HEAT] = -9999
    found = model.predict(replace(unseen[3], readings=readings))
    assert found.doubts[-1] == Doubt.NONE
    assert found.remaining[-1] == pytest.approx(model.predict(unseen[3]).remaining[-1], abs=10)


def test_it_declines_without_failures_or_without_a_channel_that_wears(fleet):
    with pytest.raises(NotEnoughData, match="there are 4"):
        remaining.train(fleet[:4] + [until(unit, 300) for unit in fleet[4:]])
    with pytest.raises(NotEnoughData, match="No channel"):
        remaining.train([replace(unit, readings=unit.readings[:, [3, 6]]) for unit in fleet])


def test_windows_agree_with_sums_over_the_readings_themselves():
    random = np.random.default_rng(5)
    ages, values = np.cumsum(random.uniform(0.1, 1, 200)), random.normal(size=(200, 1))
    level, rise = Windows(ages, values, np.array([150])).recent(20)
    near = (ages > ages[150] - 20) & (ages <= ages[150])
    time, seen = ages[near] - ages[near].mean(), values[near, 0]
    slope = time @ seen / (time @ time + 20**2 / 8)
    assert (level[0, 0], rise[0, 0]) == pytest.approx((seen.mean() + slope * time[-1], 20 * slope))


def test_age_alone_is_the_mean_of_what_the_survivors_had_left():
    ends = np.array([3.0, 5, 9, 14])
    curve = KaplanMeier.of(ends, np.ones(4, dtype=bool))
    assert curve.mean_left(np.array([0.0, 4, 10]), 6) == pytest.approx([(3 + 5 + 6 + 6) / 4, (1 + 5 + 6) / 3, 4])


@pytest.mark.parametrize("search", ["least-squares", "cross-entropy"])
@pytest.mark.parametrize(
    ("form", "law"),
    [("power", lambda t, a, b, c: a + b * t**c), ("exponential", lambda t, a, b, c: a + b * np.exp(c * t))],
)
def test_curves_reach_scipys_optimum(search, form, law):
    time = np.linspace(0.01, 1, 120)
    values = law(time, 5, -2, 3) + np.random.default_rng(6).normal(0, 0.05, 120)
    found = curves.smooth(200 * time, values, search)
    assert found.form == form
    assert (found.a, found.b, found.c) == pytest.approx(curve_fit(law, time, values, (5, -2, 3))[0], rel=2e-3)


def test_the_three_scores():
    truth, called = np.array([43.0, 20, 90, 5]), np.array([True, False, False, True])
    scores = [zone.total_score(name, called, truth, 30) for name in zone.SCORES]
    assert scores == pytest.approx([1 + 2, 13 + 2 * 10, 2 * (np.e - 1)])


def test_both_machines_recognise_the_critical_zone(fleet, unseen):
    tests = [(unit, np.arange(len(unit.ages)), unit.end_age - unit.ages) for unit in unseen[:15]]
    found = zone.compare(fleet[:20], tests, CAP, CRITICAL)
    assert [(row.score_name, row.method) for row in found] == [(s, m) for s in zone.SCORES for m in ("SVR", "SVC")]
    assert min(row.accuracy for row in found) > 0.92
    assert found[0].score == found[0].false_alarms + 2 * found[0].missed
