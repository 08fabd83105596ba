import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from analytics import runs
from analytics.derived import nightly
from analytics.models import Batch
from fleet import verbs
from fleet.models import Part
from fleet.records.history import history
from fleet.storage import jobs
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from tests.support import SYSTEM, analyse, remove


@pytest.fixture
def advice(pump, engineer):
    analyse("interval", "PUMP", engineer.user)
    return Recommendation.objects.get()


def test_advice_carries_its_saving_and_uncertainty(advice):
    assert advice.proposed_value == pytest.approx(503, rel=0.05)  # the optimum for the true life
    assert 0 < advice.yearly_saving_low < advice.yearly_saving < advice.yearly_saving_high
    assert advice.failures_avoided > 0


def test_approval_sets_the_interval_and_a_retry_does_no_harm(advice, engineer):
    for _ in range(2):
        review.approve(advice, engineer)
    part = Part.objects.get()
    assert part.interval == advice.proposed_value
    assert [entry.by for entry in history(part)] == ["reliability", ""]
    assert analyse("interval", "PUMP").headline.startswith("No change is advised")


def test_an_amendment_needs_a_reason_and_keeps_within_the_limit(advice, engineer):
    verbs.correct(advice.part, {"mandatory_limit": 600}, "Directive", SYSTEM)
    for value, reason, words in ((550, "", "reason"), (700, "C check", "mandatory limit"), (-5, "Odd", "negative")):
        with pytest.raises(ValidationError, match=words):
            review.approve(advice, engineer, value=value, reason=reason)
    assert Recommendation.objects.get().status == "open"
    assert review.approve(advice, engineer, value=550, reason="A check").amended
    assert Part.objects.get().interval == 550


def test_the_second_decision_is_told_of_the_first(advice, engineer, users):
    review.reject(advice, engineer, "Wait for the modification")
    with pytest.raises(ValidationError, match="already rejected by reliability"):
        review.approve(advice, Actor(users["admin"], "api"))
    assert Part.objects.get().interval is None


def test_newer_advice_supersedes_open_advice(advice):
    analyse("interval", "PUMP", corrective_cost=9000)
    assert list(Recommendation.objects.order_by("id").values_list("status", flat=True)) == ["superseded", "open"]
    analyse("interval", "PUMP", corrective_cost=900)
    assert not Recommendation.objects.filter(status="open").exists()


def test_who_may_approve(advice, engineer, mechanic, settings):
    settings.SECOND_PERSON_APPROVES = True
    for actor in (engineer, mechanic, SYSTEM):
        with pytest.raises(PermissionDenied):
            review.approve(advice, actor)


def test_the_nightly_repeat_of_an_analysis_is_still_its_authors(advice, engineer):
    verbs.correct(advice.part, {"replacement_cost": 400}, "From finance", engineer)
    nightly.refresh_all(wait=True)
    newer = Recommendation.objects.get(status="open")
    assert (newer != advice, newer.run.created_by, newer.proposed_by) == (True, None, engineer.user)


def test_a_run_goes_out_of_date_and_still_repeats(advice):
    assert not advice.run.out_of_date
    remove("ON1", "2020-05-01", hours_since_install=5)
    again = runs.repeat(advice.run, None)
    jobs.run_now(again)
    assert again.out_of_date
    assert again.result == advice.run.result
    assert Recommendation.objects.count() == 1


def test_one_action_analyses_every_part_with_enough_data(pump, page_as, api_as):
    remove("X", "2020-05-01", part="RARE")
    for _ in range(2):
        page_as("reliability").post("/recommendations/analyse-all/")
    jobs.run_now(Batch.objects.get())
    api = api_as("reliability")
    (item,) = api.get("/api/v1/recommendations/?status=open").json()["results"]
    assert api.post(f"/api/v1/recommendations/{item['id']}/approve/", {}).json()["decided_by"] == "reliability"
    assert [run["part"] for run in api.get("/api/v1/runs/?method=interval").json()["results"]] == ["PUMP"]


def test_the_nightly_refresh_does_not_repeat_itself(advice, engineer):
    def overnight(serial):
        remove(serial, "2020-04-10", hours_since_install=900, delay_minutes=0, serial_on=f"{serial}B")
        return nightly.refresh_all(wait=True)[1]

    (run,) = overnight("ON1")
    assert (Recommendation.objects.get().pk, Recommendation.objects.get().run) == (advice.pk, run)
    review.reject(advice, engineer, "Not before the modification")
    assert overnight("ON2")
    assert Recommendation.objects.count() == 1
    # A person who asks gets an answer.
    analyse("interval", "PUMP", engineer.user)
    assert Recommendation.objects.filter(status="open").exists()
