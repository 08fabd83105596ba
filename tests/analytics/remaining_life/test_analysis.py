import json

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analytics.methods.condition import remaining
from analytics.models.monitoring import Prediction, Refresh
from analytics.monitoring.service import put_in_service
from fleet.storage import jobs
from planning import review
from planning.models import Recommendation
from tests.support import analyse, analyse_file, load, remove
from tests.wearing import as_csv, until, wearing_units

SETTINGS = {"cap": 600, "critical": 150, "compare": "no"}
FAILED, FLYING = wearing_units(12, 1, gaps=0.03), wearing_units(3, 2, gaps=0.03)
FIGURES = ("remaining_life", "lower", "upper", "critical", "critical_chance")


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv").write_text(text)
        return path

    return write


def at_share(share):
    return [until(unit, share * unit.end_age) for unit in FLYING]


def store(units, outcome):
    assert not load("readings", as_csv(units), values={"part": "FAN", "outcome": outcome})["rejected"]


def work():
    for refresh in Refresh.objects.filter(status="queued"):
        jobs.run_now(refresh)
        assert refresh.status == "finished", refresh.error


def test_later_readings_in_the_file_change_no_earlier_prediction(file):
    early, late = (
        analyse_file("remaining-life", file(as_csv(FAILED)), "--predict", file(as_csv(units)), trace="yes", **SETTINGS)
        for units in (at_share(0.6)[:2], at_share(0.97)[::-1])
    )
    traces = {unit["unit"]: unit["trace"] for unit in late["units"]}
    assert len(early["units"]) == 2
    for unit in early["units"]:
        for name, values in unit["trace"].items():
            assert values == pytest.approx(traces[unit["unit"]][name][: len(values)], rel=1e-9)


def test_stored_readings_and_the_worker_give_the_commands_predictions(db, file):
    store(FAILED, "failed")
    store(at_share(0.8), "installed")
    run = analyse("remaining-life", "FAN", learn_from_installed="no", **SETTINGS)
    put_in_service(run, None)
    work()
    asked = analyse_file("remaining-life", file(as_csv(FAILED)), "--predict", file(as_csv(at_share(0.8))), **SETTINGS)
    assert len(asked["units"]) == 3
    for unit, in_run in zip(asked["units"], run.result["units"], strict=True):
        stored = Prediction.objects.get(component__serial=unit["unit"])
        assert [getattr(stored, name) for name in FIGURES] == pytest.approx([unit[name] for name in FIGURES])
        assert [in_run[name] for name in FIGURES] == pytest.approx([unit[name] for name in FIGURES])


def test_a_model_in_service_follows_units_and_raises_one_recommendation_a_life(page_as, api_as, engineer, monkeypatch):
    store(FAILED, "failed")
    store(at_share(0.5), "installed")
    run, page, api = analyse("remaining-life", "FAN", cap=600, critical=150), page_as("reliability"), api_as("viewer")
    assert "age alone" in page.get(run.get_absolute_url()).text
    assert page_as("maintenance").post(f"/runs/{run.pk}/serve/").status_code == 403
    assert api.post("/api/v1/monitors/", {"run": run.pk}).status_code == 403
    page.post(f"/runs/{run.pk}/serve/")
    work()
    assert (Prediction.objects.count(), Recommendation.objects.count()) == (3, 0)
    with CaptureQueriesContext(connection) as three:
        page.get("/predictions/")
    queries = len(three)

    monkeypatch.setattr(remaining, "train", None)  # from here on, nothing may train
    store([until(FLYING[0], FLYING[0].end_age - 60)], "installed")
    store([until(FLYING[1], FLYING[1].end_age - 30)], "installed")
    assert Refresh.objects.filter(status="queued").count() == 1
    work()
    first, second = Recommendation.objects.order_by("component__serial")
    review.reject(first, engineer, "A spare is not to be had")
    store([until(FLYING[0], FLYING[0].end_age - 1)], "installed")
    work()
    assert Recommendation.objects.count() == 2
    assert "Plan the removal" in page.get(second.get_absolute_url()).text

    worst = Prediction.objects.get(component=first.component)
    ranked = page.get("/predictions/").text
    assert ranked.index("U2-0") < ranked.index("U2-2")
    assert "heat" in page.get(worst.get_absolute_url()).text
    assert "critical zone" in page.get(f"/components/{worst.component_id}/predictions/").text
    assert api.get("/api/v1/predictions/?critical=true").json()["count"] == 2
    assert len(api.get(f"/api/v1/predictions/{worst.pk}/charts/").json()) == 4

    remove("U2-1", "2024-01-01", part="FAN")
    second.refresh_from_db()
    assert second.status == "superseded"
    assert api.get("/api/v1/predictions/").json()["count"] == 2
    assert "The predictions for FAN are as of" in page.get("/predictions/").text
    work()
    with CaptureQueriesContext(connection) as two:
        page.get("/predictions/")
    assert len(two) == queries
    monitor = api_as("reliability").post("/api/v1/monitors/", {"run": run.pk}).json()
    assert api_as("reliability").post(f"/api/v1/monitors/{monitor['id']}/retire/").json()["retired_at"]
    assert not Prediction.objects.exists()


def test_too_few_failures_is_an_answer_and_cannot_go_in_service(api_as, page_as):
    store(FAILED[:3], "failed")
    store(at_share(0.5), "installed")
    run = analyse("remaining-life", "FAN")
    assert [unit["remaining_life"] for unit in run.result["units"]] == [None] * 3
    assert "It takes 5 failed units" in page_as("viewer").get(run.get_absolute_url()).text
    assert api_as("reliability").post("/api/v1/monitors/", {"run": run.pk}).status_code == 400


def test_a_file_says_how_each_life_ended_and_its_answer_column_is_left_out(file):
    text = "Unit,Time (h),Event,RUL,Oil\nB,2,installed,,4\nA,1,,1,3\nA,2,F,0,5\nB,1,,,3\nC,1,S,,2\nC,1,S,,3\n"
    result = analyse_file("remaining-life", file(text))
    assert result["tally"] == {"Failed": 1, "Removed unfailed": 1, "Still installed": 1}
    assert (result["channels"], result["unit"], result["units"][0]["unit"]) == (["oil"], "hours", "B")
    assert "looks like the answer" in json.dumps(result["warnings"])
    assert "1 reading gave way" in json.dumps(result["warnings"])


@pytest.mark.parametrize(
    ("header", "cells", "failed"),
    [("failed", "0 0 1 0 0 0", 1), ("Status", "F F F S S S", 1), ("status", "0 1 1 0 0 0", 2), ("status", "0 " * 6, 2)],
)
def test_a_loosely_named_outcome_counts_only_if_it_reads_like_one(file, header, cells, failed):
    rows = [f"{'AB'[row // 3]},{row},{cell},5" for row, cell in enumerate(cells.split())]
    result = analyse_file("remaining-life", file("\n".join([f"unit,time,{header},oil", *rows])))
    assert result["tally"]["Failed"] == failed
    assert f"{header} was {'taken' if failed == 1 else 'not taken'} to say" in str(result["warnings"])


def test_a_unit_with_no_readings_is_answered_with_a_doubt(tmp_path):
    (learn := tmp_path / "learn.csv").write_text(as_csv(wearing_units(12, 1)))
    (asked := tmp_path / "asked.csv").write_text(as_csv(wearing_units(1, 2)) + "BLANK,100,,,,,,,\n")
    result = analyse_file("remaining-life", learn, "--predict", asked, compare="no")
    blank = result["units"][-1]
    assert (blank["unit"], blank["lower"], blank["upper"]) == ("BLANK", 0, result["cap"])
    assert "no recent reading" in blank["doubt"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("unit,time,oil\nA,1,2\nA,2,3\nA,3,high\n", {}, "Row 4, oil"),
        ("unit,time,oil\nA,-1,2\n", {}, "Row 2, time"),
        ("unit,time\nA,1\n", {}, "columns of readings"),
        ("unit,time,event,oil\nA,1,F,2\nA,2,,2\n", {}, "after its failure"),
        ("unit,time,oil\nA,1,2\n", {"cap": 10, "critical": 10}, "below the cap"),
    ],
)
def test_bad_input_names_its_cause(file, text, settings, message):
    with pytest.raises(CommandError, match=message):
        analyse_file("remaining-life", file(text), **settings)
