import json
from dataclasses import replace

import numpy as np
import pytest

from analytics.history.readings import load_histories
from analytics.models import Run
from analytics.models.monitoring import Monitor, Prediction, Refresh
from analytics.monitoring.dependencies import refresh_stale
from analytics.monitoring.scores import NOT_HOLDING
from analytics.monitoring.service import put_in_service
from fleet import verbs
from fleet.models import Component, Part, Removal
from fleet.storage import jobs
from planning import review
from planning.models import Recommendation
from planning.thresholds.inputs import readings_of
from tests.support import analyse, command, load, remove
from tests.wearing import as_csv, until, wearing_units

FAILED = wearing_units(14, 1)
FLYING = wearing_units(7, 2)
CHANGES = "/api/v1/sensor-changes/"


def store(units, outcome="installed"):
    assert not load("readings", as_csv(units), values={"part": "FAN", "outcome": outcome})["rejected"]


def work():
    while job := Refresh.objects.filter(status="queued").first() or Run.objects.filter(status="queued").first():
        jobs.run_now(job)
        assert job.status == "finished", job.error


@pytest.fixture
def monitor(db):
    store(FAILED, "failed")
    run = analyse("remaining-life", "FAN", cap=600, critical=150, compare="no")
    return put_in_service(run, None)


def test_a_logged_change_gives_back_the_prediction_and_voiding_it_the_doubt(monitor, page_as, api_as):
    sound = until(FLYING[0], 0.75 * FLYING[0].end_age)
    age = 0.4 * FLYING[0].end_age
    spoilt = replace(sound, name="SPOILT", readings=sound.readings + np.outer(sound.ages > age, [40, 0, 0, 0, 0, 0, 0]))
    store([sound, spoilt])
    work()
    prediction = Prediction.objects.filter(component__serial="SPOILT")
    assert prediction.get().doubt

    page = page_as("maintenance")
    unit = Component.objects.get(serial="SPOILT")
    said = {"channel": "heat", "kind": "replaced", "age": age}
    assert page.post(f"/components/{unit.pk}/sensor-changes/add/", said).status_code == 302
    work()
    assert "allows for a step in heat" in prediction.get().headline
    twin = Prediction.objects.get(component__serial=sound.name)
    assert twin.lower < prediction.get().remaining_life < twin.upper
    assert prediction.get().lower < FLYING[0].end_age - sound.end_age < prediction.get().upper
    assert "The heat sensor was replaced" in page.get(f"/components/{unit.pk}/sensor-changes/").text

    api = api_as("maintenance")
    again = api.post(CHANGES, {"part": "fan", "serial": "spoilt", **said}).json()
    assert [change["id"] for change in json.loads(command("sensor_change", "--part", "FAN", "--json"))] == [again["id"]]
    assert api.post(f"{CHANGES}{again['id']}/void/", {"reason": "Another unit"}).status_code == 200
    work()
    assert prediction.get().doubt


def test_a_change_that_cannot_be_placed_is_refused(db, api_as):
    store(FAILED[:1], "failed")
    api = api_as("maintenance")
    for said, field in [
        ({"channel": "colour", "age": 5}, "channel"),
        ({}, "changed_on"),
        ({"changed_on": "2999-01-01"}, "changed_on"),
        ({"changed_on": "2020-01-01"}, "age"),
        ({"age": 1e6}, "age"),
        ({"age": -1}, "age"),
        ({"age": 5, "serial": "none"}, "serial"),
    ]:
        reply = api.post(CHANGES, {"part": "FAN", "serial": FAILED[0].name, "channel": "heat"} | said)
        assert reply.status_code == 400
        assert f'"{field}"' in reply.text


def test_a_threshold_sees_the_wear_without_the_step_and_the_last_reading_as_it_was_read(db):
    rows = "".join(f"A,{age},{age / 10 - 3 * (age > 55)}\n" for age in range(10, 101, 10))
    load("readings", "unit,time,wear\n" + rows, values={"part": "PAD", "outcome": "installed"})
    json.loads(command("sensor_change", "--part", "PAD", "--serial", "A", "--channel", "Wear", "--age", "55", "--json"))
    (life,) = load_histories(Part.objects.get()).lives
    assert readings_of(life)[1] == pytest.approx(np.arange(1, 11) - 3)


def fail(unit, age):
    remove(unit.name, "2024-01-01", part="FAN", hours_since_install=float(age))


def test_lives_that_end_as_predicted_raise_no_flag(monitor, page_as):
    for share in (0.5, 0.7, 0.9):
        store([until(unit, share * unit.end_age) for unit in FLYING])
        work()
    for unit in FLYING:
        fail(unit, unit.end_age)
    work()
    (listed,) = json.loads(command("monitors", "--json"))
    assert (listed["score"]["ended"], listed["flagged_at"]) == (7, None)
    assert listed["score"]["bounds_held"] > 0.7
    assert FLYING[0].name in page_as("viewer").get(f"/runs/{monitor.run_id}/service/").text


def test_early_failures_flag_the_model_withhold_its_figures_and_send_another_to_review(
    monitor, engineer, api_as, page_as
):
    seen = [until(unit, 0.4 * unit.end_age) for unit in FLYING]
    store(seen)
    work()
    for unit in seen[:5]:
        fail(unit, unit.end_age + 10)
    work()
    assert [prediction.doubt for prediction in Prediction.objects.all()] == [NOT_HOLDING] * 2
    page = page_as("reliability")
    assert "A retrained model is sent for review" in page.get("/predictions/").text
    assert NOT_HOLDING.split()[-1] in page.get(Prediction.objects.first().get_absolute_url()).text
    records = api_as("viewer").get("/api/v1/track-records/").json()["results"]
    assert sorted(record["missed"] for record in records) == [0, 0, 1, 1, 1, 1, 1]

    advice = Recommendation.objects.get(kind="retrained-remaining-life")
    assert advice.run.result["tally"]["Failed"] == 19
    assert page.get(advice.get_absolute_url()).status_code == 200
    review.approve(advice, engineer)
    work()
    assert Monitor.objects.get(retired_at=None).run == advice.run
    assert NOT_HOLDING not in Prediction.objects.values_list("doubt", flat=True)


def test_correcting_the_records_lifts_the_flag_overnight(monitor, engineer):
    seen = [until(unit, 0.4 * unit.end_age) for unit in FLYING]
    store(seen)
    work()
    for unit in seen[:5]:
        fail(unit, unit.end_age + 10)
    work()
    assert Monitor.objects.get().flagged_at
    for removal in Removal.objects.order_by("-pk")[:5]:
        verbs.correct(removal, {"removal_type": "scheduled"}, "Taken off for a modification", engineer)
    refresh_stale(wait=True)
    work()
    assert Monitor.objects.get().flagged_at is None
    assert NOT_HOLDING not in Prediction.objects.values_list("doubt", flat=True)
