import json
from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from benchmarks.threshold import PRIORS
from fleet.models import Component, Limit, Part
from onwing.demo.examples.thresholds import PART, brakes
from onwing.demo.fleet import SimulatedFleet
from planning import review
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem
from tests.fleet.pages.test_queries import tick
from tests.support import analyse, analyse_file, command, install, load, make, remove

QUICK = {"scenarios": 2000, "reduce_from": 100}
COSTS = {"preventive_cost": 10, "corrective_cost": 120}
PAPER = (
    PRIORS
    | COSTS
    | QUICK
    | {"noise_variance": 0.0073, "start": 0.001, "failure_level": 0.025, "horizon": 300, "step": 1}
)


def test_typed_priors_alone_and_their_mirror_image():
    result = analyse_file("threshold", **PAPER)
    assert result["expected_cost"] == pytest.approx(
        10 * result["preventive_actions"] + 120 * result["corrective_actions"]
    )
    assert [row["step"] for row in result["inspections"]] == [0.5, 1, 2, 4]
    assert result["inspections"][0]["threshold"] > result["inspections"][-1]["threshold"]
    assert result["reductions"][0]["distance_preventive_actions"] == 0
    assert all(row["true_cost"] >= result["expected_cost"] for row in result["reductions"])
    mirrored = {"start": 1000, "failure_level": 40, "intercept_mean": 6.031, "drift_mean": -0.008061}
    falling = analyse_file("threshold", **PAPER | mirrored)
    assert (1 / falling["threshold"], falling["expected_cost"]) == pytest.approx(
        (result["threshold"], result["expected_cost"])
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"failure_level": ""}, "failure_level"),
        ({"drift_mean": ""}, "Missing: drift_mean"),
        ({"step": 0.01}, "horizon ÷ step"),
        ({"start": -1}, "offset"),
        ({"start": 0.03}, "at or past failure_level"),
        ({"from_unit": "X"}, "from_unit"),
    ],
)
def test_bad_parameters_are_named(change, message):
    with pytest.raises(CommandError, match=message):
        analyse_file("threshold", **PAPER | change)


def test_priors_with_units_that_never_wear_are_warned_of():
    assert "21% of new units never wear" in str(analyse_file("threshold", **PAPER | {"drift_variance": 1e-4}))


def test_a_file_to_predict_must_share_the_units(tmp_path):
    for unit in ("mm", "in"):
        (tmp_path / unit).write_text(f"unit,time,value ({unit})\nA,1,2\n")
    with pytest.raises(CommandError, match="“in” in the file to predict, but “mm”"):
        analyse_file("threshold", tmp_path / "mm", "--predict", tmp_path / "in", failure_level=5)


def test_files(shared, tmp_path):
    lasers = shared / "degradation/gaas_laser.csv"
    given = COSTS | QUICK | {"failure_level": 10, "horizon": 500}
    costs = [analyse_file("threshold", lasers, **given, from_unit=unit)["expected_cost"] for unit in ("102", "104")]
    assert costs[0] > 10 > 0.1 > costs[1]
    (file := tmp_path / "one.csv").write_text("unit,time,value\nA,500,1\nA,0,0\nA,250,\nA,500,1.2")
    result = analyse_file("threshold", file, failure_level=10)
    assert (result["threshold"], result["expected_cost"], len(result["warnings"])) == (None, None, 3)
    (unit,) = analyse_file("threshold", lasers, "--predict", file, failure_level=10, at_age=4000)["units"]
    assert unit["at_age_lower"] < 8.5 < unit["at_age_upper"]


@pytest.fixture
def proposal(aircraft):
    fleet = SimulatedFleet(date(2023, 12, 31), size=3, years=4)
    fleet.load_aircraft()
    make(Part, number=PART, life_unit="cycles")
    for kind, rows in zip(("removals", "readings"), brakes(fleet), strict=True):
        fleet.load(kind, rows)
    return Recommendation.objects.get(run=analyse("threshold", PART, failure_level=2, **COSTS, **QUICK))


def reached(serial):
    return list(Recommendation.objects.filter(component__serial=serial).order_by("id").values_list("status", flat=True))


def test_from_readings_to_an_approved_threshold(proposal, engineer, page_as, api_as):
    assert (proposal.detail["direction"], proposal.detail["channel"], proposal.unit) == ("falling", "wear pin", "mm")
    assert 4 < proposal.proposed_value < 9
    assert "Act when wear pin falls to" in page_as("viewer").get(proposal.run.get_absolute_url()).text
    assert "at least every <strong>100 cycles" in page_as("viewer").get(proposal.get_absolute_url()).text
    with pytest.raises(ValidationError, match="must lie between"):
        review.approve(proposal, engineer, value=1, reason="Below failure")
    review.approve(proposal, engineer, value=30, reason="Cautious")
    worn = {unit["unit"] for unit in proposal.run.result["units"] if unit["reading"] <= 30}
    assert (
        worn == set(Recommendation.objects.filter(status="open").values_list("component__serial", flat=True)) != set()
    )
    unit = proposal.run.result["units"][-1]
    reply = api_as("viewer").get(f"/api/v1/threshold-forecasts/{unit['component_id']}/").json()
    assert reply["to_threshold"] == pytest.approx((unit["reading"] - 30) / 0.024, rel=0.4)
    assert "Readings and forecast" in page_as("viewer").get(f"/components/{unit['component_id']}/threshold/").text
    assert "cheaper than today's 30 mm" in analyse("threshold", PART, **COSTS, **QUICK).headline


def test_no_reading_takes_a_unit_off_the_due_list(proposal, engineer):
    review.approve(proposal, engineer, value=8, reason="A round figure")
    readings = {
        "SLIP": (40, 30, 120),
        "WEARING": (40, 30, 12),
        "PAST": (40, 30, 1.8),
        "AGELESS": (40, 30, 20),
        "NEW": (),
    }
    rows = []
    for serial, values in readings.items():
        # G-EFGH has no utilisation, so its readings have no age.
        install(serial, "2023-01-01", aircraft="G-EFGH" if serial in ("PAST", "AGELESS") else "G-ABCD", part=PART)
        rows += [f"{PART},{serial},2023-{4 * n + 3:02}-01 10:00,wear pin,{value}" for n, value in enumerate(values)]
    assert not load("readings", "\n".join(["part,serial,timestamp,channel,value", *rows]))["rejected"]
    DIGEST.refresh_all()
    items = {item.installation.component.serial: item for item in DueItem.objects.all()}
    assert (items["PAST"].due_on, items["PAST"].overdue) == (date(2023, 11, 1), True)
    assert date(2023, 11, 1) < items["WEARING"].due_on < date(2024, 3, 1)
    for serial, why in (("SLIP", "Check the last reading, 120 mm"), ("AGELESS", "no age"), ("NEW", "needs a reading")):
        assert (items[serial].due_on, items[serial].watched) == (None, False)
        assert why in items[serial].why

    # A distant limit keeps its date, and does not hide a unit that may be due.
    make(Limit, part=PART, limit=90_000, unit="cycles", counts_from="installation")
    listed = {item["serial"]: item for item in json.loads(command("due", "--days=0", "--json"))}
    assert (listed["SLIP"]["cause"], listed["SLIP"]["earliest_on"]) == ("mandatory-limit", "2024-01-01")
    assert "gives no forecast" in listed["SLIP"]["why"]


def test_a_crossing_is_raised_once_for_each_life(proposal, engineer, page_as):
    def enter(day, value, **more):
        given = {"serial": "b1", "value": value, "taken_on": day, **more}
        page = page_as("maintenance").post("/inspection-reading/", given, follow=True)
        # A reading that is far from the last is queried first.
        if "it_is_right" in page.text:
            page = page_as("maintenance").post("/inspection-reading/", given | tick(page), follow=True)
        return page.text

    review.approve(proposal, engineer, value=8, reason="A round figure")
    # This aircraft has no utilisation, so the readings have no age.
    install("B1", "2023-01-01", aircraft="G-EFGH", part=PART)
    assert "This part has readings of: wear pin" in enter("2023-02-01", 1, channel="waer pin")
    assert "Saved: wear pin 20 mm" in enter("2023-02-01", 20)
    assert reached("B1") == []
    assert "Replace this unit: wear pin read 1.8 mm, at or past the failure level" in enter("2023-03-01", 1.8)
    enter("2023-03-01", 18)
    assert reached("B1") == ["superseded"]
    enter("2023-04-01", 8)
    advice = Recommendation.objects.get(component__serial="B1", status="open")
    assert "raised once" in page_as("viewer").get(advice.get_absolute_url()).text
    review.reject(advice, engineer, "It can fly until the next check")
    enter("2023-05-01", 7)
    assert reached("B1") == ["superseded", "rejected"]

    remove("B1", "2023-05-02", "scheduled", part=PART)
    install("B1", "2023-06-01", part=PART)
    enter("2023-06-05", 49)
    assert len(reached("B1")) == 2
    assert not load("readings", f"part,serial,timestamp,channel,value\n{PART},B1,2023-11-01 10:00,wear pin,6")[
        "rejected"
    ]
    assert reached("B1") == ["superseded", "rejected", "open"]
    form = page_as("maintenance").get(f"/inspection-reading/?component={Component.objects.get(serial='B1').pk}")
    assert 'value="wear pin"' in form.text
    assert page_as("viewer").get("/inspection-reading/").status_code == 403
