"""Thresholds where the signal does not show every failure, or is not read on time, judged by their true cost."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.degradation import WearModel, fit_wear
from benchmarks.policy_truth import inputs_of
from fleet.common.progress import unwatched
from fleet.models import Part
from planning import review
from planning.models import Recommendation
from planning.policies.comparison import compare, history_of
from planning.policies.judgement import PolicyEvaluator
from planning.policies.kinds import CANDIDATES
from planning.rules.policy import PartPolicy
from tests.situations.fleets import Fleet
from tests.situations.wear import (
    FAILURE_LEVEL,
    PARTS,
    SeasonalPart,
    WearingPart,
    forecasts_from_half_of_life,
    sometimes_late,
)
from tests.support import analyse, analyse_file, command, load


@pytest.mark.parametrize("name", PARTS)
def test_the_advice_saves_about_what_it_claims(name):
    result, truth = PARTS[name].judged(seed=0)
    assert truth > -0.03
    assert abs(result["recommended"] * result["saving_share"] - truth) < 0.1
    assert result["near_best"][0] <= result["threshold"] <= result["near_best"][1]
    assert result["keeps_interval"] == bool(PARTS[name].interval)
    assert result["extends_by_trial"] == (bool(PARTS[name].interval) and "rack" not in name)
    assert result["recommended"] or name == "Cracks, W(5, 3800)"


def test_the_replay_catches_inspections_that_are_not_as_frequent_as_was_typed():
    part = WearingPart(interval=None, gaps=sometimes_late(50, 500, 0.3))
    result, truth = part.judged(seed=0, step=50)
    assert not result["replay"]["agrees"]
    assert result["saving_share"] == pytest.approx(truth, abs=0.15)


def test_it_says_how_often_to_inspect():
    part = PARTS["Clean, with no interval"]
    cheap, dear = (part.advice(0, lives=40, scenarios=3000, inspection_cost=cost) for cost in (1e-5, 0.05))
    assert (cheap["best_step"], dear["best_step"]) == (25, 200)
    assert "inspect every 200 h" in " ".join(dear["warnings"])


def test_a_failure_level_is_not_estimated_from_failures_of_another_cause(db):
    store(PARTS["Cracks, and wear that often beats the interval"])
    assert analyse("threshold", "P", scenarios=2000).result["failure_level"] == pytest.approx(FAILURE_LEVEL, rel=0.05)


def store(part, lives=100):
    """Ended lives, and then units SLOW and FAST, which are installed and 2,000 h old. All fly 10 h a day."""
    stays = []
    readings = []
    for number, (ages, values, end_age, failed) in enumerate(part.history(lives, np.random.default_rng(0))):
        off = date.today() - timedelta(10 * number)
        stays.append(f"P,{number},G-ABCD,{off - timedelta(end_age / 10)},{off},{'U' if failed else 'S'},{end_age}")
        readings += [f"P,{number},{age},{value}" for age, value in zip(ages, values, strict=True)]
    for serial, rate in (("SLOW", 0.0015), ("FAST", 0.004)):
        stays.append(f"P,{serial},G-ABCD,{date.today() - timedelta(200)},,,2000")
        readings += [f"P,{serial},{age},{rate * age}" for age in range(50, 2001, 50)]
    load("parts", f"part,interval,replacement_cost,failure_extra_cost\nP,{part.interval},1000,9000")
    load("removals", "\n".join(["part,serial,aircraft,installed_on,removed_on,removal_type,tsi", *stays]))
    load("readings", "\n".join(["part,serial,age,wear", *readings]))


def test_a_threshold_beside_the_interval_is_due_at_whichever_comes_first(engineer, page_as):
    store(PARTS["Cracks, and wear that often beats the interval"])
    run = analyse("threshold", "P", failure_level=FAILURE_LEVEL, scenarios=3000)
    assert "or at 3,000 h if that comes first" in run.headline
    advice = Recommendation.objects.get()
    assert "stays beside it" in page_as("viewer").get(advice.get_absolute_url()).text
    review.approve(advice, engineer)
    assert (Part.objects.get().interval, review.policies_in_force().get()) == (3000, advice)
    causes = {item["serial"]: item["cause"] for item in json.loads(command("due", "--days=365", "--json"))}
    assert causes == {"SLOW": "interval", "FAST": "condition"}
    again = analyse("threshold", "P", scenarios=3000).result
    assert (again["recommended"], again["keeps_interval"]) == (False, True)


def test_a_threshold_that_saves_nothing_yet_can_stand_beside_a_hard_time_that_is_to_be_extended(engineer):
    store(WearingPart(interval=2100), lives=40)
    run = analyse("threshold", "P", failure_level=FAILURE_LEVEL, scenarios=2000, reduce_from=20)
    assert abs(run.result["saving_share"]) < 0.02
    assert "extended by trial" in run.headline
    advice = Recommendation.objects.get()
    assert 9.3 < advice.proposed_value < FAILURE_LEVEL
    review.approve(advice, engineer)
    assert (Part.objects.get().interval, review.policies_in_force().get()) == (2100, advice)
    assert not analyse("threshold", "P", scenarios=2000, reduce_from=20).result["recommended"]


@pytest.mark.parametrize(("former", "kept"), [(None, False), (3400, True)])
def test_a_hard_time_is_dropped_only_if_the_records_cover_the_ages_beyond_it(former, kept):
    part = WearingPart()
    result = part.advice(0, lives=100, past=replace(part, interval=former), scenarios=2000)
    assert (result["recommended"], result["keeps_interval"]) == (True, kept)


@pytest.mark.parametrize(("former", "kept"), [(None, None), (4000, 3600), (3600, 3600)])
def test_a_replayed_threshold_keeps_a_hard_time_that_hides_greater_ages(former, kept):
    part = WearingPart(interval=former)
    lives = [
        MonitoredUnit(ages, np.c_[values, values], end_age, failed)
        for ages, values, end_age, failed in part.history(150, np.random.default_rng(0))
    ]
    history = history_of(
        inputs_of(lives, with_readings=True), {"notice": 0, "mandatory_limit": None, "seed": 0}, (1, 10)
    )
    today = {"kind": "interval", "value": 3600}
    best = CANDIDATES["threshold"].best(history, today, unwatched)
    amended = compare(history, today, unwatched, {"kind": "threshold", "value": 9.0, "detail": best.detail})
    assert best.detail.get(review.KEPT_INTERVAL) == amended.chosen.candidate.detail.get(review.KEPT_INTERVAL) == kept
    truth = part.cost_rate(part.units(2000, np.random.default_rng(1)), best.value, kept) / 10
    assert PolicyEvaluator(history).evaluate(best).cost_rate[0] == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("dated", [True, False])
def test_a_threshold_allows_for_the_seasons(db, tmp_path, dated):
    part = SeasonalPart(interval=3600, cost_ratio=6, gaps=lambda _, shape: np.full(shape, 100))
    path = None if dated else tmp_path / "readings.csv"
    advised, claimed, saving, excess = part.verdict("threshold", 0, path, scenarios=3000)
    assert advised
    assert claimed == pytest.approx(saving, abs=0.1)
    assert excess < 0.05


def test_a_failure_level_is_not_estimated_from_readings_that_the_season_raised(db):
    result = SeasonalPart(interval=3600).from_records("threshold", 0, scenarios=500, reduce_from=20)
    assert result["failure_level"] == pytest.approx(FAILURE_LEVEL, rel=0.02)


@pytest.mark.parametrize("swing", [0, 1.5])
def test_forecasts_tell_the_season_from_the_wear(swing):
    part = SeasonalPart(interval=None, swing=swing, error=0.05 if swing else 0.3)
    stays = [stay for stay in part.stays(0, positions=30) if stay[4] == "failure"]
    model = fit_wear([(1.0 * ages, values) for *_, ages, values in stays[:40]], FAILURE_LEVEL).model
    assert model.swing == pytest.approx(swing, rel=0.1)
    held = []
    for *_, end_age, _, ages, values in stays[40:]:
        state = model.posterior(1.0 * ages[: len(ages) // 2], values[: len(ages) // 2])
        low, _, high = model.usage_band(state, FAILURE_LEVEL)
        first, _, last = model.usage_band(state, 8)
        held.append((low <= end_age - state.age <= high, first <= ages[np.argmax(values >= 8)] - state.age <= last))
    assert np.mean(held, 0)[: 2 if swing else 1].min() >= 0.8


@pytest.mark.parametrize("shape", ["Steady", "As age²", "Paris' law"])
def test_forecasts_allow_for_wear_that_speeds_up(shape):
    low, median, high = forecasts_from_half_of_life(shape, 0)
    assert np.mean((low <= 1) & (high >= 1)) >= 0.75
    assert np.median(median) == pytest.approx(1, abs=0.1)


@pytest.fixture
def cracks(shared):
    """The readings, in thousands of cycles; the age at which each crack failed; and its first half of life."""
    readings = pd.read_csv(shared / "degradation/alloy_a_cracks.csv").eval("time = time * 1000")
    failed = [(unit, own) for unit, own in readings.groupby("unit") if own["value"].max() >= 1.6]
    lives = {unit: np.interp(1.6, own["value"], own["time"]) for unit, own in failed}
    return readings, lives, readings[readings["time"] <= readings["unit"].map(lives) / 2]


@pytest.mark.parametrize("learnt_until", [120, 60])
def test_the_bounds_hold_for_cracks(cracks, tmp_path, learnt_until):
    readings, lives, halves = cracks
    readings[readings["time"] <= learnt_until].to_csv(tmp_path / "all.csv", index=False)
    halves.to_csv(tmp_path / "halves.csv", index=False)
    result = analyse_file("threshold", tmp_path / "all.csv", "--predict", tmp_path / "halves.csv", failure_level=1.6)
    left = [(one, lives[int(one["unit"])] - one["age"]) for one in result["units"]]
    assert sum(one["to_failure_lower"] <= truth <= one["to_failure_upper"] for one, truth in left) >= 9


def test_cracks_fall_due_when_they_reach_the_threshold(cracks, engineer):
    readings, _, halves = cracks
    today = date.today()
    stays = ["part,serial,aircraft,installed_on,removed_on,removal_type,tsi"]
    for unit, own in readings.groupby("unit"):
        kind = "U" if own["value"].max() >= 1.6 else "S"
        stays.append(f"C,{unit},G-ABCD,{today - timedelta(900)},{today - timedelta(700)},{kind},{own['time'].max()}")
    ages = halves.groupby("unit")["time"].max()
    stays += [f"C,N{unit},G-ABCD,{today - timedelta(age)},,,{age}" for unit, age in ages.items()]
    load("parts", "part,replacement_cost,failure_extra_cost\nC,1000,9000")
    load("removals", "\n".join(stays))
    both = pd.concat([readings, halves.assign(unit="N" + halves["unit"].astype(str))]).assign(part="C")
    load("readings", both.to_csv(index=False, header=["serial", "age", "crack", "part"]))
    analyse("threshold", "C", failure_level=1.6, scenarios=2000, reduce_from=20)
    review.approve(advice := Recommendation.objects.get(), engineer)
    assert WearModel(**advice.detail["model"]).bend
    due = {item["serial"]: item["left"] for item in json.loads(command("due", "--days=3650", "--json"))}
    ratios = [
        due[f"N{unit}"] / (np.interp(advice.proposed_value, own["value"], own["time"]) - ages[unit])
        for unit, own in readings[readings["unit"].isin(ages.index)].groupby("unit")
    ]
    assert np.median(ratios) == pytest.approx(1, abs=0.08)


def test_a_hard_time_beside_a_threshold_is_extended_by_trial_and_the_threshold_stays(engineer):
    fleet = Fleet(size=12, years=6, end=date.today())
    stays = fleet.stays("P", lambda _: 1e6, np.random.default_rng(0), 2000)
    fleet.load(stays, interval=2000)
    rows = [f"P,{stay.serial},{age},wear,{age / 400}" for stay in stays for age in range(200, int(stay.hours), 400)]
    load("readings", "\n".join(["part,serial,age,channel,value", *rows]))
    analyse("threshold", "P", failure_level=FAILURE_LEVEL, scenarios=2000, reduce_from=20)
    review.approve(Recommendation.objects.get(), engineer)

    assert analyse("policy", "P").headline.endswith("The rule on readings stays.")
    trial = review.approve(Recommendation.objects.get(status="open"), engineer)
    assert (trial.kind, trial.approved_value) == ("trial", 2500)

    # Here twenty units are found to have flown that far, which is what the trial would bring.
    flown = [replace(stay, hours=2500) for stay in stays if stay.removed_on][-20:]
    replace(fleet, utilisation=False).load(flown, interval=2000)
    assert analyse("trial", "P").result["verdict"] == "passed"
    analyse("interval", "P")
    review.approve(Recommendation.objects.get(status="open"), engineer)
    assert str(PartPolicy.of(Part.objects.get())).startswith("Hard time, 2,500 h; ")
