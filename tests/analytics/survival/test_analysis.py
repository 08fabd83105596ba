import pytest
from django.core.management import CommandError

from analytics.methods.condition import backtest
from analytics.methods.lad.patterns import Literal
from analytics.models.monitoring import Prediction
from analytics.monitoring.service import put_in_service
from analytics.survival.patterns import phrase
from fleet import verbs
from fleet.models import Part
from tests.support import SYSTEM, analyse, analyse_file, load
from tests.wearing import as_csv, until, wearing_units

QUICK = {"period": 50, "repeats": 1, "milp_seconds": 0.3}
FAILED, FLYING = wearing_units(25, 1), wearing_units(2, 2)


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "failed.csv").write_text(as_csv(FAILED))
    return path


def test_from_records_to_a_units_page_and_the_api(page_as, api_as):
    flying = [until(FLYING[0], FLYING[0].end_age - 5), until(FLYING[1], 200)]
    for units, outcome in ((FAILED, "failed"), (flying, "installed")):
        load("readings", as_csv(units).replace("heat", "<b>heat (°C)"), values={"part": "FAN", "outcome": outcome})
    costs = {"replacement_cost": 1000, "failure_extra_cost": 9000, "delay_cost_per_hour": 0}
    verbs.correct(Part.objects.get(), costs, "Quoted", SYSTEM)
    run, page = analyse("survival", "FAN", **QUICK), page_as("viewer")
    assert run.result["policy"]["corrective_cost"] == 10_000
    text = page.get(run.get_absolute_url()).text
    assert "°C above normal" in text and "Replace or keep" in text and "<b>heat" not in text
    assert "by combination 2" in text and "Run time: MILP patterns" in text
    assert run.result["comparison"]["combinations"]["mae"][1] == pytest.approx(
        run.result["backtest"]["lad_greedy"]["mae"], rel=0.2
    )
    assert api_as("viewer").get(f"/api/v1/runs/{run.pk}/").json()["run_times"]["Hazards"] > 0

    put_in_service(run, None, wait=True)
    worn, fresh = Prediction.objects.order_by("component__serial")
    assert fresh.hazard < fresh.hazard_limit < worn.hazard
    assert [worn.remaining_life, fresh.remaining_life] == pytest.approx(
        [unit["remaining_life"] for unit in run.result["units"]]
    )
    assert "over the limit" in page.get(worn.get_absolute_url()).text
    asked = api_as("viewer").get(f"/api/v1/predictions/{worn.pk}/").json()["detail"]
    assert asked["patterns"][0]["positive"] and not fresh.detail["patterns"][0]["positive"]
    assert asked["curves"]["hybrid"][3] < 0.1 < 0.9 < fresh.detail["curves"]["hybrid"][3]


def test_the_command_with_components_and_a_grid(file, monkeypatch):
    monkeypatch.setattr(backtest, "GRID_CUTS", (("sensitive", 5), ("equipartition", 20)))
    result = analyse_file("survival", file, attributes="components", grid="yes", **QUICK)
    errors = {name: row["mae"] for name, row in result["backtest"].items()}
    assert errors.keys() >= {"lad_greedy", "lad_milp", "hazards", "hybrid", "age_only"}
    assert errors["hybrid"] < errors["age_only"]
    assert any("omponent 1" in pattern["sentence"] for pattern in result["patterns"])
    grid = {(row["cut_points"], row["coverage"], row["fuzziness"]): row["mae"] for row in result["grid"]}
    assert (len(grid), grid[20, 0.1, 0]) == (24, pytest.approx(errors["lad_greedy"]))
    assert result["policy"] is None and "without the costs" in " ".join(result["warnings"])


def test_too_few_failures_and_an_impossible_period(file):
    with pytest.raises(CommandError, match="period"):
        analyse_file("survival", file, period=0.001)
    file.write_text(as_csv(FAILED[:3]))
    result = analyse_file("survival", file)
    assert result["backtest"]["hybrid"]["mae"] is None and "there are 3" in result["warnings"][0]


@pytest.mark.parametrize(
    ("literal", "words"),
    [
        (Literal(0, True, 180), "egt at least 180 °C"),
        (Literal(1, True, 9), "egt at least 9 °C above normal"),
        (Literal(1, False, 9), "egt less than 9 °C above normal"),
        (Literal(1, True, -2.5), "egt no more than 2.5 °C below normal"),
        (Literal(1, False, -2.5), "egt more than 2.5 °C below normal"),
    ],
)
def test_a_literal_in_words(literal, words):
    assert phrase(literal, "egt", "°C") == words
