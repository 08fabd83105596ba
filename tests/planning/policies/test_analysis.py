from dataclasses import replace

import numpy as np
import pytest

from analytics.models import Run
from analytics.models.monitoring import Monitor
from benchmarks.policy_truth import CASES, regret, trial
from fleet import verbs
from fleet.models import Part
from fleet.storage import jobs
from planning import review
from planning.models import Recommendation
from planning.policies import candidates
from planning.policies.comparison import compare
from tests.support import SYSTEM, analyse, analyse_file, load

RANDOM, WEAR, TELLING, USELESS = CASES
COSTS = {"preventive_cost": 1000, "corrective_cost": 5000}


def test_a_part_with_random_failures_is_left_alone():
    changed = [found.chosen is not found.today for _, found in (trial(RANDOM, seed) for seed in range(200))]
    assert np.mean(changed) <= 0.05


def test_on_wear_out_the_choice_is_near_the_best_and_its_bounds_hold():
    fresh = WEAR.lives(20_000, np.random.default_rng(999), censored=False)
    trials = [trial(WEAR, seed) for seed in range(100)]
    assert np.mean([regret(WEAR, *one, fresh) <= 0.05 for one in trials]) >= 0.9
    truth = 5 / np.mean([life.end_age for life in fresh])
    bounds = np.array([np.quantile(found.today.cost_rate[1:], [0.05, 0.95]) for _, found in trials])
    assert 0.82 <= np.mean((bounds[:, 0] < truth) & (truth < bounds[:, 1])) <= 0.97


@pytest.mark.parametrize(
    ("truth", "kinds"), [(TELLING, candidates.BY_SENSOR), (USELESS, ["interval"])], ids=["telling", "useless"]
)
@pytest.mark.accuracy
def test_a_sensor_is_used_only_if_it_tells(truth, kinds):
    history, found = trial(truth, seed=100)
    assert found.chosen.candidate.kind in kinds
    assert regret(truth, history, found, truth.lives(400, np.random.default_rng(999), censored=False)) <= 0.05


def test_a_life_has_no_say_in_the_policy_that_is_replayed_on_it():
    history, _ = trial(WEAR, seed=0)
    own = history.fold[history.spans.life] == 0
    longer = np.where(own, 2, 1) * history.found_at
    changed = replace(history, found_at=longer, spans=replace(history.spans, end=longer))
    before, after = (candidates.best_interval(one, np.inf).planned for one in (history, changed))
    assert np.array_equal(before[own], after[own])
    assert not np.array_equal(before[~own], after[~own])


def test_what_lies_beyond_the_records_is_labelled_and_not_advised():
    history, _ = trial(WEAR, seed=0, count=1000)
    seen = np.minimum(history.found_at, 300)
    spans = replace(history.spans, end=seen, failed=history.spans.failed & (seen < 300))
    found = compare(replace(history, found_at=seen, spans=spans), {"kind": "interval", "value": 300}, lambda *_: None)
    assert (found.today.model_based, found.to_failure.model_based) == (False, True)
    assert "do not cover" in found.to_failure.candidate.objection
    assert found.chosen.candidate.value <= 1.25 * 300


def test_from_a_file_and_with_too_little(tmp_path):
    file, lives = tmp_path / "lives.csv", 1000 * np.random.default_rng(0).weibull(3, 150)
    file.write_text("time,event\n" + "".join(f"{life},F\n" for life in lives))
    assert analyse_file("policy", file, **COSTS)["chosen"]["value"] == pytest.approx(503, rel=0.1)
    assert analyse_file("policy", file)["headline"].startswith("Costs are needed")
    file.write_text("time,event\n100,F\n200,S\n")
    assert analyse_file("policy", file, **COSTS)["headline"].startswith("Not enough data")


def test_from_records_it_says_what_is_missing_and_keeps_within_the_limit(pump, engineer):
    verbs.correct(pump, {"mandatory_limit": 900}, "Directive", SYSTEM)
    result = analyse("policy", "PUMP").result
    assert {row["kind"] for row in result["missing"]} == {*candidates.BY_SENSOR, "repair-rule"}
    review.approve(Recommendation.objects.get(), engineer)
    assert Part.objects.get().interval == result["chosen"]["value"] < 900
    assert analyse("policy", "PUMP").headline.startswith("Keep today's policy")


@pytest.mark.accuracy
def test_turbofans_come_within_a_tenth_of_perfect_foresight(shared, engineer, api_as):
    for name, outcome in (("train", "failed"), ("test", "installed")):
        values = {"part": "FAN", "outcome": outcome, "serial_prefix": name}
        if name == "test":
            result = analyse("policy", "FAN", **COSTS).result
        load("readings", (shared / f"cmapss/{name}_FD001.txt").read_bytes(), values=values)
    rates = {row["kind"]: row["cost_rate"] for row in result["policies"]}
    assert result["perfect_foresight"] == pytest.approx(1000 / 206.31)
    assert rates["run-to-failure"] == pytest.approx(5000 / 206.31)
    assert result["chosen"]["cost_rate"] <= 1.1 * result["perfect_foresight"] < rates["interval"]

    # Approval alone puts the model in service, and the units nearest failure on the due list.
    review.approve(Recommendation.objects.get(status="open"), engineer)
    for waiting in (Run.objects.all(), *jobs.all_jobs()):
        for job in waiting.filter(status="queued"):
            jobs.run_now(job)
    assert Monitor.objects.get().method == "remaining-life"
    truth = np.loadtxt(shared / "cmapss/RUL_FD001.txt")
    items = api_as("viewer").get("/api/v1/due/").json()["results"]
    soon = [int(item["serial"][4:]) - 1 for item in items if item["left"] is not None and item["left"] < 10]
    assert soon
    assert truth[soon].max() < 45

    # A method that knows only age does not propose to undo it.
    analyse("interval", "FAN", **COSTS)
    assert not Recommendation.objects.filter(kind="interval").exists()
