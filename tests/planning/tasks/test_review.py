import json
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from analytics.derived.digests import digests
from analytics.reports.tasks import task_sections
from fleet import verbs
from fleet.models import Accomplishment
from fleet.verbs.by_name import amend
from planning import review
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from tests.support import SYSTEM, command, load, make


def due_dates():
    items = json.loads(command("due", "--tasks", "--days", 400, "--json"))
    return {item["aircraft"]: item["due_on"] for item in items}


def days_allowed(programme):
    dates = due_dates()
    return {
        name: next(days for days in range(200) if str(last + timedelta(days)) == dates[name])
        for name, last in programme.last_done.items()
    }


def on_trial(programme, engineer):
    trial = review.approve(programme.begin().advice(), engineer)
    assert (trial.kind, trial.approved_value) == ("task-trial", 620)
    return dict.fromkeys(trial.detail["aircraft"], 62)


def extended(programme, engineer, **terms):
    programme.fly(130, every=on_trial(programme, engineer))
    return review.approve(programme.advice(), engineer, **terms)


def test_an_extension_goes_by_a_sample_and_can_be_taken_back(programme, engineer):
    sample = on_trial(programme, engineer)
    assert (len(sample), programme.task.interval, programme.verdict().verdict) == (3, 500, "trial")
    assert days_allowed(programme) == dict.fromkeys(programme.last_done, 50) | sample

    programme.fly(130, every=sample)
    assert programme.verdict().man_hours_saved == pytest.approx(2 * 12 * 3652.5 * (1 / 500 - 1 / 620), rel=0.06)
    extension = review.approve(programme.advice(), engineer)
    assert (extension.kind, programme.task.interval) == ("task-interval", 620)
    assert set(days_allowed(programme).values()) == {62}
    (changed,) = task_sections(programme.today.replace(day=1))["changed"]
    assert (changed["before"], changed["after"]) == ("500 h", "620 h")
    assert programme.verdict().headline == "Keep 620 h. The fleet must fly that before another step."

    review.end_rule(PolicyRule.objects.get(ended_at=None), engineer, "The authority objects")
    assert set(days_allowed(programme).values()) == {50}


def test_findings_on_the_sample_stop_its_trial_and_the_next_goes_half_as_far(programme, engineer):
    sample = on_trial(programme, engineer)
    first, second, _ = sample
    programme.fly(62, lambda aircraft, day: aircraft in (first, second), every=sample)
    assert review.approve(programme.advice(), engineer).kind == "task-trial-stop"
    assert set(days_allowed(programme).values()) == {50}
    programme.fly(800)
    assert programme.advice().proposed_value == 560


def test_an_extension_waits_for_the_authority(programme, engineer):
    advice = extended(programme, engineer, stages=["authority"])
    assert (programme.task.interval, programme.verdict().has_step) == (500, True)
    assert not Recommendation.objects.filter(status="open")
    answer = {"body": "authority", "outcome": "agreed", "decided_on": programme.today, "reference": "A-1"}
    review.record_stage(advice, engineer, **answer)
    assert programme.task.interval == 620


def test_a_broken_promise_reopens_the_decision_and_shortens(programme, engineer):
    extension = extended(programme, engineer)
    programme.fly(400, lambda aircraft, day: day.toordinal() % 7 == 0)
    advice = programme.advice()
    extension.refresh_from_db()
    assert extension.reopened_at
    assert advice.proposed_value < 500


def test_a_few_findings_over_the_promise_only_bring_back_the_interval_before(programme, engineer):
    extended(programme, engineer)
    programme.fly(200)
    programme.fly(62, lambda aircraft, day: aircraft in ("G-01", "G-02", "G-03"))
    assert programme.advice().headline.startswith("Go back to 500 h")


def test_findings_that_come_while_it_waits_bar_the_approval(programme, engineer):
    advice = programme.begin().advice()
    for done in Accomplishment.objects.order_by("-done_on")[:12]:
        amend(done, {"result": "failed"}, "Misread card", engineer)
    with pytest.raises(ValidationError):
        review.approve(advice, engineer)
    assert not PolicyRule.objects.exists()


def test_an_amendment_cannot_go_beyond_the_evidence(programme, engineer):
    programme.fly(130, every=on_trial(programme, engineer))
    with pytest.raises(ValidationError, match="do not support 1,000 h"):
        review.approve(programme.advice(), engineer, value=1000, reason="Suits the checks")
    review.approve(programme.advice(), engineer, value=600, reason="Suits the checks")
    assert programme.task.interval == 600


@pytest.mark.parametrize(
    ("task", "words"),
    [
        ({"mandatory": "yes"}, "mandatory"),
        ({"category": 8}, "safety case"),
        ({"category": 5, "inspection_cost": 900, "repair_cost": 10, "failure_cost": 20}, "never extended on cost"),
    ],
)
def test_what_is_never_extended(programme, task, words):
    verdict = programme.begin(**task).verdict()
    assert (verdict.verdict, Recommendation.objects.count()) == ("keep", 0)
    assert words in verdict.headline


def test_a_mandatory_interval_is_still_shortened_and_nothing_is_overdue_before_that(programme, engineer):
    advice = programme.begin(lambda aircraft, day: day.toordinal() % 11 == 0, mandatory="yes").advice()
    review.approve(advice, engineer)
    assert programme.task.interval < 110
    assert min(due_dates().values()) == str(programme.today)


def test_one_bad_aircraft_is_named_and_not_extended(programme, engineer):
    def on_the_bad_one(aircraft, day):
        return aircraft == "G-05" and day.toordinal() % 4 == 0

    trial = review.approve(programme.begin(on_the_bad_one).advice(), engineer)
    assert "G-05 has" in trial.warnings[0]
    programme.fly(130, every=dict.fromkeys(trial.detail["aircraft"], 62))
    review.approve(programme.advice(), engineer)
    assert days_allowed(programme) == dict.fromkeys(programme.last_done, 62) | {"G-05": 50}


@pytest.mark.parametrize("how", ["typed", "imported", "made mandatory", "voided"])
def test_a_change_to_the_task_ends_its_trial(programme, engineer, how):
    on_trial(programme, engineer)
    {
        "typed": lambda: amend(programme.task, {"interval_hours": 400}, "Revision 12", engineer),
        "imported": lambda: load("tasks", "task,interval_hours\nT1,400"),
        "made mandatory": lambda: amend(programme.task, {"mandatory": True}, "A directive", engineer),
        "voided": lambda: [
            verbs.void(one, "Wrong file", engineer) for one in (*Accomplishment.objects.all(), programme.task)
        ],
    }[how]()
    assert not PolicyRule.objects.filter(ended_at=None)
    assert how == "voided" or max(days_allowed(programme).values()) <= 50


def test_whichever_interval_comes_first_and_a_sign_off_moves_it(programme, mechanic):
    programme.begin(interval_days=30)
    assert set(days_allowed(programme).values()) == {30}
    assert json.loads(command("due", "--json")) == []
    done = make(Accomplishment, mechanic, task="T1", aircraft="G-03", done_on=programme.today, result="none")
    assert due_dates()["G-03"] == str(programme.today + timedelta(30))
    verbs.void(done, "Wrong aircraft", mechanic)
    assert days_allowed(programme)["G-03"] == 30


def test_a_task_that_was_never_done_goes_by_its_threshold_or_says_why_not(programme):
    programme.begin()
    load("tasks", "task,interval_hours,threshold_hours\nNEW,1000,32000")
    items = [one for one in json.loads(command("due", "--tasks", "--days", 400, "--json")) if one["task"] == "NEW"]
    by_aircraft = {one["aircraft"]: one for one in items}
    assert by_aircraft["G-00"]["due_on"] == str(programme.today + timedelta(200))
    assert (len(items), by_aircraft["G-11"]["due_on"]) == (12, None)
    assert "no accomplishment is recorded" in by_aircraft["G-11"]["why"]


def test_pages_and_the_api(programme, page_as, api_as):
    advice = programme.begin().advice()
    task, page, api = programme.task, page_as("reliability"), api_as("reliability")
    due_dates()
    assert "to 620 h" in page.get("/tasks/").text
    assert "Try 620 h on 3 aircraft first" in page.get(f"/tasks/{task.pk}/verdict/").text
    assert "From 500 h to 620 h" in page.get(advice.get_absolute_url()).text
    assert "MTBF" in page.get(advice.run.get_absolute_url()).text
    assert "T1" in page.get("/recommendations/").text
    assert page.get("/due/tasks/").text.count("Sign off") >= 12
    assert api.get("/api/v1/task-verdicts/").json()["results"][0]["advised_interval"] == 620
    assert api.get("/api/v1/due-tasks/", {"aircraft": "G-01"}).json()["count"] == 1
    reply = api.post(f"/api/v1/recommendations/{advice.pk}/approve/", {})
    assert (reply.status_code, reply.json()["task"]) == (200, "T1")
    assert api.get("/api/v1/policy-rules/").json()["results"][0]["task"] == "T1"


def test_a_task_whose_checks_miss_most_failures_is_not_extended(programme):
    assert programme.begin().verdict().verdict == "extend"
    verbs.correct(programme.task, {"detection": 0.1}, "From a trial of the check", SYSTEM)
    programme.fly(1)
    assert programme.verdict().verdict == "keep"


@pytest.mark.parametrize(("every", "advised"), [(500, None), (100, 618), (330, 620)])
def test_a_task_that_is_done_at_checks_is_extended_only_to_a_further_one(programme, every, advised):
    programme.begin()
    command("plan_settings", "--check-every", every)
    programme.verdict()
    assert Recommendation.objects.filter(status="open").values_list("proposed_value", flat=True).first() == advised


def test_a_task_leaves_the_checks_only_if_that_pays_for_the_visits(programme):
    costs = {"inspection_cost": 150, "repair_cost": 800, "failure_cost": 30_000}
    programme.begin(lambda aircraft, day: day.day % 3 == 0, category=6, **costs)
    # Three in four of those were found in time.
    found = Accomplishment.objects.filter(result="failed").order_by("pk").values_list("pk", flat=True)
    Accomplishment.objects.filter(pk__in=[pk for place, pk in enumerate(found) if place % 4]).update(result="finding")
    command("plan_settings", "--check-every", 500)
    assert "visits between the checks" in programme.verdict().headline
    command("plan_settings", "--labour-rate", 90)
    assert not digests()["task verdicts"].stale()
    command("plan_settings", "--visit-cost", 5000)
    assert programme.verdict().verdict == "keep"
