"""The life of a rule: its date, its stages, its flag and its end."""

import json
from datetime import UTC, datetime, time, timedelta

import numpy as np
import pytest
import time_machine
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.utils import timezone

from analytics.history.service import service_history
from analytics.models import Run
from fleet import verbs
from fleet.imports.undo import undo
from fleet.models import Import, Part
from fleet.storage import jobs
from planning import review
from planning.due.items import DIGEST
from planning.forecast.inputs import ForecastReader
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import ApprovalStage, PolicyRule
from planning.verdicts import survey
from tests.situations import lives
from tests.situations.fleets import END, Fleet, weibull
from tests.support import SYSTEM, analyse, command, load, remove

FLEET = Fleet(size=12, years=6)


@pytest.fixture
def clock():
    with time_machine.travel(datetime.combine(END, time(9), UTC)) as traveller:
        yield traveller


@pytest.fixture
def advice(clock, engineer):
    """About 1,500 h, on 24 units that are run to failure."""
    FLEET.load(FLEET.stays("P", weibull(3, 3000), np.random.default_rng(0)), spares_held=4, turnaround_days=20)
    return Recommendation.objects.get(run=analyse("interval", "P"))


def part():
    return Part.objects.get()


def due_days():
    DIGEST.refresh_all()
    return dict(DueItem.objects.values_list("pk", "due_on"))


def states():
    return [(str(rule), rule.state) for rule in PolicyRule.objects.order_by("pk")]


def answer(advice, engineer, body, outcome="agreed", **others):
    given = {"decided_on": timezone.localdate(), "reference": f"{body}/1"} | others
    return review.record_stage(advice, engineer, body=body, outcome=outcome, **given)


def test_nothing_falls_due_under_a_rule_before_its_day_and_the_old_one_holds_until_then(advice, engineer, clock):
    verbs.correct(part(), {"interval": 2400}, "From the manual", engineer)
    before, day = due_days(), END + timedelta(60)
    advice = Recommendation.objects.get(run=analyse("interval", "P"))
    review.approve(advice, engineer, value=1200, reason="Suits the checks", effective_on=day)
    waiting = due_days()
    assert {pk: on for pk, on in waiting.items() if on < day} == {pk: on for pk, on in before.items() if on < day} != {}
    assert list(waiting.values()).count(day) > 5
    assert (part().interval, Recommendation.objects.get(pk=advice.pk).in_force) == (2400, False)

    clock.shift(timedelta(60))
    assert min(due_days().values()) == day
    assert states() == [("Hard time, 2,400 h", "ended"), ("Hard time, 1,200 h", "in force")]
    assert (part().interval, Recommendation.objects.get(pk=advice.pk).in_force) == (1200, True)


def test_the_forecast_follows_the_effective_date(advice, engineer):
    review.approve(advice, engineer, effective_on=END + timedelta(100))
    planned = ForecastReader(12).under_its_policy(service_history(part()))["evidence"]["planned"][-1]
    assert planned[:3].sum() == pytest.approx(0, abs=0.01)
    assert planned[3] > 5


def test_a_rule_that_cannot_begin_is_refused_at_once_or_else_flagged_on_its_day(advice, engineer, clock):
    verbs.correct(part(), {"mandatory_limit": 2000}, "Directive", SYSTEM)
    with pytest.raises(ValidationError, match="mandatory limit"):
        review.approve(advice, engineer, value=2500, reason="C check", effective_on=END + timedelta(9))
    review.approve(advice, engineer, effective_on=END + timedelta(9))
    verbs.correct(part(), {"mandatory_limit": 900}, "Directive", SYSTEM)
    clock.shift(timedelta(9))
    due_days()
    assert "could not take effect" in PolicyRule.objects.get().flag
    assert part().interval is None


def test_a_phase_in_never_takes_a_unit_past_its_former_interval(advice, engineer):
    verbs.correct(part(), {"interval": 2400, "spares_held": 1}, "From the manual", engineer)
    before = due_days()
    review.approve(Recommendation.objects.get(run=analyse("interval", "P")), engineer, phase_in=True)
    assert PolicyRule.objects.last().phase_in
    assert all(day <= max(before[pk], END) for pk, day in due_days().items())


def test_a_phase_in_needs_the_spares_held_and_a_retry_must_have_the_same_terms(advice, engineer):
    verbs.correct(part(), {"spares_held": None}, "Unknown", engineer)
    with pytest.raises(ValidationError, match="spares held"):
        review.approve(advice, engineer, phase_in=True)
    for _ in range(2):
        review.approve(advice, engineer, effective_on=END + timedelta(9))
    with pytest.raises(ValidationError, match="other terms"):
        review.approve(advice, engineer, effective_on=END + timedelta(90))
    assert PolicyRule.objects.count() == 1


def test_an_approval_waits_for_the_board_and_the_authority(advice, engineer, mechanic, page_as, api_as):
    address = f"/api/v1/recommendations/{advice.pk}"
    assert not api_as("reliability").post(f"{address}/approve/", {"stages": ["authority", "board"]}).json()["in_force"]
    assert (due_days(), part().interval) == ({}, None)
    # The night does not ask again what has been answered.
    survey.analyse([part().pk], None)
    jobs.run_waiting()
    assert not Recommendation.objects.filter(status="open").exists()
    with pytest.raises(ValidationError, match="board answers first"):
        answer(advice, engineer, "authority")
    with pytest.raises(PermissionDenied):
        answer(advice, mechanic, "board")

    minutes = {"outcome": "agreed", "decided_on": END, "reference": "RCB 7/25"}
    for _ in range(2):
        attached = {"file": SimpleUploadedFile("minutes.pdf", b"%PDF"), **minutes}
        assert page_as("reliability").post(f"/stages/{ApprovalStage.objects.first().pk}/", attached).status_code == 302
    assert due_days() == {}
    letter = {"body": "authority", "outcome": "agreed", "decided_on": str(END), "reference": "CAA 12"}
    assert api_as("reliability").post(f"{address}/stages/", letter).json()["in_force"]
    assert min(due_days().values()) == END
    case = page_as("viewer").get(advice.get_absolute_url()).text
    assert all(words in case for words in ("One failure is expected in", "Safety", "RCB 7/25", "minutes.pdf", "CAA 12"))


def test_a_refusal_rejects_the_advice(advice, engineer):
    review.approve(advice, engineer, stages=["board", "authority"])
    assert answer(advice, engineer, "board", "refused").status == "rejected"
    with pytest.raises(ValidationError, match="called off"):
        answer(advice, engineer, "authority")
    assert (due_days(), part().interval) == ({}, None)


def test_with_nothing_chosen_no_stage_or_case_is_shown(advice, engineer, page_as):
    review.approve(advice, engineer)
    assert "The case for the change" not in page_as("reliability").get(advice.get_absolute_url()).text
    assert min(due_days().values()) < END


def test_cost_alone_never_lengthens_a_safety_critical_interval(advice, engineer, mechanic):
    verbs.correct(part(), {"interval": 700}, "From the manual", engineer)
    longer = Recommendation.objects.get(run=analyse("interval", "P"))
    with pytest.raises(PermissionDenied):
        verbs.correct(part(), {"safety_critical": True}, "MSG-3", mechanic)
    load("parts", "part,safety_critical\nP,yes")
    with pytest.raises(ValidationError, match="safety-critical"):
        review.approve(longer, engineer)
    for method in ("interval", "policy"):
        assert analyse(method, "P").result["proposal"] is None
    assert "safety-critical" in analyse("interval", "P").headline
    assert not Recommendation.objects.filter(status="open").exists()
    verbs.correct(part(), {"interval": 3000}, "From the manual", engineer)
    assert analyse("interval", "P").result["proposal"]["value"] < 3000


def test_undoing_an_import_warns_first_and_flags_the_rule_that_rested_on_it(advice, engineer, page_as, api_as):
    load("removals", f"part,serial,aircraft,removed_on,removal_type,hours_since_install\nP,LATE,G-0001,{END},U,900")
    approved = review.approve(Recommendation.objects.get(run=analyse("interval", "P")), engineer)
    job, client = Import.objects.last(), page_as("reliability")
    assert "rests on this import" in client.get(f"/imports/{job.pk}/undo/").text
    client.post(f"/imports/{job.pk}/undo/")
    rule = PolicyRule.objects.get()
    assert (rule.state, part().interval) == ("in force", approved.approved_value)
    for address in (approved.get_absolute_url(), f"/parts/{rule.part_id}/verdict/", "/parts/", "/"):
        assert "flagged for review" in client.get(address).text, address
    assert (
        api_as("reliability").post(f"/api/v1/policy-rules/{rule.pk}/keep/", {"reason": "One row"}).json()["flag"] == ""
    )


def test_an_imported_interval_is_a_rule_and_undoing_it_brings_the_approval_back(advice, engineer):
    review.approve(advice, engineer)
    load("parts", "part,interval\nP,2000")
    assert states()[-1] == ("Hard time, 2,000 h", "in force")
    assert not review.policies_in_force().exists()
    undo(Import.objects.last(), engineer)
    assert [state for _, state in states()] == ["ended", "ended", "in force"]
    assert list(review.policies_in_force()) == [advice]


@pytest.mark.parametrize("ratio", [1.3, 1.45, 1.6, 5])
def test_interval_and_policy_give_one_answer_however_small_the_saving(ratio, db):
    truth = lives.plain(lives.weibull(3, 5000), ratio=ratio)
    truth.store(truth.stays(np.random.default_rng(1)))
    answers = []
    for method in ("interval", "policy", "interval"):
        result = analyse(method, "P").result
        answers.append(
            list(Recommendation.objects.filter(status="open").values_list("proposed_value", "yearly_saving"))
        )
        if method == "policy" and answers[-1]:
            assert [(result["chosen"]["value"], result["chosen"]["saving"])] == answers[-1]
        assert len(result["warning_codes"]) == len(result["warnings"])
    assert answers[0] == answers[1] == answers[2]


def test_by_command_typed_costs_propose_and_say_so_unless_it_is_a_what_if(advice):
    typed = ("analyse", "interval", "--part=P", "--set=corrective_cost=20000")
    command(*typed, "--set=what_if=yes")
    assert Recommendation.objects.get() == advice
    assert Run.objects.last().what_if
    command(*typed)
    assert Recommendation.objects.get(status="open").headline.endswith("are not the part's own.")


def test_the_commands_take_a_change_from_its_effect_to_its_end(advice):
    effect = json.loads(command("decide", advice.pk, "effect", "--phase-in", "--json"))
    assert 0 < effect["due_at_once"] <= 4 < effect["units_past"]
    assert "Spares needed" in command("decide", advice.pk, "effect")
    for user in ("nobody", "viewer"):
        with pytest.raises(CommandError):
            command("decide", advice.pk, "approve", f"--user={user}")
    as_engineer = "--user=reliability"
    assert "awaiting stages" in command("decide", advice.pk, "approve", as_engineer, "--through=board")
    assert "in force" in command("decide", advice.pk, "agreed", as_engineer, "--body=board", "--reference=RCB 1")
    (rule,) = json.loads(command("policies", "--json"))
    assert "ended" in command("policies", f"--end={rule['id']}", as_engineer, "--reason=Modified")
    assert (command("policies").strip(), part().interval) == ("There are no rules.", None)


def test_a_part_whose_removals_were_logged_one_by_one_is_analysed_when_it_is_opened(page_as):
    for number in range(6):
        remove(f"S{number}", "2024-01-01", hours_since_install=900 + 100 * number)
    address, client = f"/parts/{part().pk}/verdict/", page_as("viewer")
    assert "under way" in client.get(address).text
    jobs.run_waiting()
    assert "Analysis of" in client.get(address).text


def test_on_old_records_the_effect_is_that_on_their_last_day(advice, clock):
    fresh = review.preview(advice)
    clock.shift(timedelta(2000))
    assert review.preview(advice) == fresh | {"records_are_old": True}
    with pytest.raises(ValidationError, match="records end"):
        review.preview(advice, phase_in=True)


def test_the_spares_needed_in_the_long_run_do_not_depend_on_the_date(advice):
    # 24 units fly 70,000 h a year, at about 1,450 h a life, and each is away for 20 days.
    for days in (0, 200, 1700):
        assert review.preview(advice, effective_on=END + timedelta(days))["spares_needed_later"] == 3


def test_a_coming_rule_in_another_life_unit_is_dated_in_that_unit(clock, engineer):
    by_half = [lives.weibull(3, 3000), lives.weibull(3, 12_000)]
    true = lives.TruePart(lambda fitting: by_half[fitting.half], (), None, fleet=Fleet(flight_hours=(1, 4)))
    true.store(true.stays(np.random.default_rng(0)))
    advice = Recommendation.objects.get(run=analyse("interval", "P"))
    review.approve(advice, engineer, effective_on=END + timedelta(30))
    waiting = due_days()
    assert (part().life_unit, set(DueItem.objects.values_list("left", flat=True))) == ("hours", {None})
    clock.shift(timedelta(30))
    assert (due_days(), part().life_unit) == (waiting, "cycles")
