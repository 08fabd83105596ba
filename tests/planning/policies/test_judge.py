"""The judge on small simulated parts with a telling sensor, from its choice to what an approval then does."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmarks.policy_truth import CASES, trial
from fleet import verbs
from fleet.models import Installation, Part, Removal
from planning import review
from planning.models import Recommendation
from planning.policies import candidates, kinds
from planning.policies.candidates import Candidate, Unsupported
from planning.policies.judgement import EvaluatedPolicy, PolicyEvaluator, choose_policy
from planning.rules.policy import PartPolicy
from tests.situations import lives
from tests.situations.wear import SeasonalPart
from tests.support import SYSTEM, analyse, command


@dataclass(frozen=True)
class SmallPart(SeasonalPart):
    """About 80 lives of 2,500 h, read every 100 h."""

    def stays(self, seed):
        return super().stays(seed, positions=12)


PART = SmallPart(wear_life=2500, interval=None, gaps=lambda _, shape: np.full(shape, 100), swing=0)


@pytest.fixture
def thresholds_only(monkeypatch, db):
    """The other sensor models take seconds to replay."""
    for kind in (candidates.CRITICAL, candidates.HAZARD):
        monkeypatch.delitem(kinds.CANDIDATES, kind)


def open_advice():
    return Recommendation.objects.get(status="open", component=None)


def rows_of(result):
    return {row["kind"]: row for row in result["policies"]}


def test_each_sensor_policy_is_replayed_and_beats_any_interval(tmp_path):
    result = PART.from_file("policy", 1, tmp_path / "readings.csv")
    rates = {kind: row["cost_rate"] for kind, row in rows_of(result).items()}
    for kind in candidates.BY_SENSOR:
        assert result["perfect_foresight"] < rates[kind] < rates["interval"] < rates["run-to-failure"]
    assert result["chosen"]["kind"] in candidates.BY_SENSOR
    # A file gives no flying, and so no yearly figure.
    yearly = ("yearly_saving", "yearly_saving_bounds", "failures_avoided")
    assert [result["proposal"]["change"][name] for name in yearly] == [None] * 3


def test_a_threshold_saves_what_it_claims_and_then_is_todays_policy(thresholds_only, engineer):
    advised, claimed, true, excess = PART.verdict("policy", 1)
    assert (advised, claimed, excess) == (True, pytest.approx(true, abs=0.03), pytest.approx(0, abs=0.1))
    result = open_advice().run.result
    rows, change = rows_of(result), result["proposal"]["change"]
    today, chosen = rows["run-to-failure"], rows["threshold"]
    assert [row["cost_rate"] for row in result["policies"]] == sorted(row["cost_rate"] for row in rows.values())
    assert change["yearly_saving"] == pytest.approx(change["yearly_usage"] * (today["cost_rate"] - chosen["cost_rate"]))
    assert change["yearly_saving_bounds"][0] < change["yearly_saving"] < change["yearly_saving_bounds"][1]
    assert change["failures_avoided"] == pytest.approx(change["yearly_usage"] / 2500, rel=0.1)
    # At that share of true failures, what the avoided ones add equals the cost of the life that is thrown away.
    added = result["corrective_cost"] - result["preventive_cost"]
    avoided_cost = change["failures_avoided"] * added
    assert (1 - result["break_even_failure_share"]) * avoided_cost == pytest.approx(change["yearly_saving"])
    assert (result["evidence"]["grade"], result["proposal"]["current_value"]) == ("fair", None)
    assert (result["recommended"], change["recommended"], result["reconciliation"]["agrees"]) == (True, True, True)

    by_age = analyse("interval", "S1").result
    assert (by_age["proposal"], by_age["change"]["doubt"]) == (result["proposal"], "sensors")
    review.approve(open_advice(), engineer)
    due = json.loads(command("due", "--days", 3650, "--json"))
    assert [item["cause"] for item in due] == ["condition"] * Installation.objects.filter(ended=False).count()
    assert any(item["due_on"] for item in due)
    for method in ("policy", "interval"):
        again = analyse(method, "S1").result
        assert (again["today"]["kind"], again["proposal"]) == ("threshold", None)
        assert again["headline"].startswith("Keep today's policy")
        assert [row["kind"] for row in again["policies"] if row["chosen"]] == ["threshold"]
    under_the_threshold = analyse("policy", "S1").result["reconciliation"]
    assert under_the_threshold["expected"] == pytest.approx(change["yearly_usage"] / 2300, rel=0.1)
    assert analyse("policy", "S1", current_interval=1500).result["today"] == {"kind": "interval", "value": 1500}
    special = analyse("policy", "S1", max_risk=0.05).result
    assert (special["headline"].startswith("The policies were not compared."), special["proposal"]) == (True, None)


def test_an_amended_threshold_is_replayed_for_its_own_saving(thresholds_only, engineer):
    PART.from_records("policy", 1)
    advice = open_advice()
    amended = review.approve(advice, engineer, value=6, reason="More margin")
    units = PART.units(1500, np.random.default_rng(0))
    true = 1 - PART.cost_rate(units, 6, None) / PART.cost_rate(units, None, None)
    claimed = advice.run.result["proposal"]["change"]
    assert amended.yearly_saving == pytest.approx(claimed["yearly_saving"] * true / claimed["saving_share"], rel=0.03)
    again = analyse("policy", "S1").result["proposal"]
    assert (again["kind"], again["current_value"], again["value"] > 8) == ("threshold", 6, True)


@pytest.mark.parametrize("is_critical", [False, True])
def test_a_hard_time_stays_beside_the_threshold_while_it_hides_greater_ages(is_critical, thresholds_only, engineer):
    replace(PART, interval=2600).from_records("policy", 1)
    verbs.correct(Part.objects.get(), {"safety_critical": is_critical}, "By the manual", SYSTEM)
    assert analyse("policy", "S1").result["proposal"]["detail"]["kept_interval"] == 2600
    review.approve(open_advice(), engineer)
    assert str(PartPolicy.of(Part.objects.get())) == "Hard time, 2,600 h; Condition threshold"
    assert analyse("policy", "S1").result["today"]["detail"]["interval"] == 2600


def test_a_threshold_waits_for_the_share_of_true_failures(thresholds_only):
    PART.from_records("life", 1)
    Removal.objects.update(type_assumed=True)
    result = analyse("policy", "S1").result
    assert (result["needs_failure_share"], result["proposal"], result["recommended"]) == (True, None, False)
    assert "Replace it when wear reaches" in result["headline"]
    assert (result["chosen"]["today"], result["yearly"]) == (True, False)
    for row in result["policies"]:
        assert (row["chosen"], bool(row["objection"])) == (row["today"], row["saving_share"] > 0)
        assert (row["saving"], row["chance_of_saving"]) == (None, None)
    by_age = analyse("interval", "S1").result
    assert (by_age["headline"], by_age["needs_failure_share"]) == (result["headline"], True)
    assert analyse("policy", "S1", failure_share=0.8).result["proposal"]["kind"] == "threshold"


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lives.plain_wear, "interval"),
        (lives.operators_differ, candidates.BY_GROUP),
        (lives.wear_by_cycles, candidates.RECOUNTED),
    ],
)
def test_advice_by_age_is_the_studys_and_has_one_row_beside_todays(make, kind):
    random = np.random.default_rng(0)
    part = make(random)
    stays = part.stays(random)
    result = part.from_a_file("policy", stays)
    kinds_shown = [row["kind"] for row in result["policies"]]
    assert (kinds_shown.count(kind), sum(row["today"] for row in result["policies"])) == (1, 1)
    assert [row for row in result["policies"] if row["chosen"]] == [result["chosen"]]
    assert (result["chosen"]["kind"], result["chosen"]["objection"]) == (kind, "")
    assert result["proposal"] == part.from_a_file("interval", stays)["proposal"]
    assert (result["headline"] == result["by_age"]["headline"]) == (kind != "interval")
    assert (result["model"] is None) == (kind == candidates.RECOUNTED)

    capped = part.from_a_file("policy", stays, max_risk=0.02)
    assert (capped["policies"], capped["proposal"]) == ([], capped["by_age"]["proposal"])
    assert capped["proposal"]


def test_one_cost_is_not_enough(pump):
    Part.objects.update(delay_cost_per_hour=None)
    result = analyse("policy", "PUMP").result
    assert (result["needs_costs"], result["policies"], result["proposal"]) == (True, [], None)


def evaluated(kind, cost, spread=0.0, objection=""):
    draws = cost + spread * np.random.default_rng(len(kind)).standard_normal(2000)
    candidate = Candidate(kind, "", None, None, None, objection)
    return EvaluatedPolicy(candidate, None, None, np.r_[cost, draws], False, 1)


@pytest.mark.parametrize(
    ("others", "chosen"),
    [
        ([("threshold", 0.99)], "run-to-failure"),
        ([("threshold", 0.97)], "threshold"),
        ([("threshold", 0.8, 0.15)], "run-to-failure"),
        ([("threshold", 0.5, 0, "No steady wear")], "run-to-failure"),
        ([("interval", 0.7), ("threshold", 0.5), ("critical-zone", 0.6)], "threshold"),
        # Sensors must be clearly cheaper than an interval that passes too.
        ([("interval", 0.55), ("threshold", 0.5, 0.1)], "interval"),
    ],
)
def test_a_change_must_save_enough_and_beyond_chance(others, chosen):
    today = evaluated("run-to-failure", 1)
    assert choose_policy(today, [evaluated(*other) for other in others]).candidate.kind == chosen


def test_a_replay_is_the_mean_cost_over_the_mean_length_and_no_failure_is_no_promise_of_none():
    history, _ = trial(CASES[1], seed=0)
    ends = history.spans.end
    history = replace(history, spans=replace(history.spans, failed=np.ones(len(ends), dtype=bool)))
    evaluator = PolicyEvaluator(history)

    at_700 = evaluator.evaluate(Candidate("threshold", "", 1, history.spans, np.full(len(ends), 700.0)))
    assert at_700.cost_rate[0] == pytest.approx(np.where(ends > 700, 1, 5).sum() / np.minimum(ends, 700).sum())
    assert at_700.failure_rate[0] == pytest.approx(np.sum(ends <= 700) / np.minimum(ends, 700).sum())
    assert (at_700.model_based, at_700.lives, len(at_700.cost_rate)) == (False, len(ends), 601)

    in_time = evaluator.evaluate(Candidate("threshold", "", 1, history.spans, 0.9 * ends))
    assert in_time.failure[0] == 0
    assert in_time.failure_rate[0] == pytest.approx(0.5 / (0.9 * ends).sum(), rel=0.15)

    young = replace(history.spans, end=np.minimum(ends, 500), failed=ends < 500)
    never = Candidate("threshold", "", 1, young, np.full(len(ends), np.inf))
    with pytest.raises(Unsupported, match="cannot be replayed"):
        evaluator.evaluate(never)
    assert evaluator.evaluate(replace(never, detail={"kept_interval": 500})).length[0] == pytest.approx(
        young.end.mean()
    )


def test_a_unit_that_came_off_worn_flies_no_longer_under_any_sensor_policy():
    history, _ = trial(CASES[1], seed=0)
    never = Candidate("threshold", "", 1, history.spans, np.full(len(history.found_at), np.inf))
    worn = PolicyEvaluator(replace(history, soft_lives=history.spans.life[~history.spans.failed])).evaluate(never)
    assert worn.length[0] == pytest.approx(history.spans.end.mean())
    assert worn.failure[0] == pytest.approx(history.spans.failed.mean())


@pytest.mark.parametrize("is_narrowed", [False, True])
def test_an_interval_past_the_records_is_priced_by_the_model(is_narrowed):
    history, _ = trial(CASES[1], seed=0, count=4000)
    seen = np.minimum(history.found_at, 600)
    spans = replace(history.spans, end=seen, failed=history.spans.failed & (seen < 600))
    history = replace(history, found_at=seen, spans=spans, is_narrowed=is_narrowed)
    policy = PolicyEvaluator(history).evaluate(candidates.at_age(history, 750))
    fresh = 1000 * np.random.default_rng(0).weibull(3, 100_000)
    true_rate = np.where(fresh > 750, 1, 5).sum() / np.minimum(fresh, 750).sum()
    assert (policy.cost_rate[0], policy.model_based) == (pytest.approx(true_rate, rel=0.05), True)
    assert policy.chance_needed == (0.95 if is_narrowed else 0.975)
