import json
from datetime import date, timedelta

import pytest
from django.core.management import CommandError

from analytics.history.service import service_history
from analytics.models.history import CoverageRuling
from fleet import verbs
from fleet.models import Aircraft, Part
from tests.situations.fleets import END, Fleet
from tests.situations.records import UNTIDY, Situation
from tests.support import SYSTEM, analyse, command, install, remove

pytestmark = pytest.mark.django_db


def periods(row):
    return [
        tuple(None if day is None else (END - date.fromisoformat(day)).days for day in period.values())
        for period in row["periods"]
    ]


def timeline(*arguments):
    return json.loads(command("coverage", *arguments, "--json"))


@pytest.mark.parametrize(
    ("name", "days_ago"),
    [
        ("Three years of a 12-year-old fleet", [(1095, 0)]),
        ("A gap of 500 days", [(None, 2000), (1500, 0)]),
        ("Removals stop, and the totals go on", [(None, 730)]),
    ],
)
def test_the_timeline_is_near_the_truth(name, days_ago):
    with UNTIDY[name].stored(0):
        assert periods(timeline()["fleet"]) == [pytest.approx(period, abs=60) for period in days_ago]


def test_one_aircraft_that_stops_reporting_has_its_own_coverage():
    def silenced(fleet, stays, random):
        stop = END - timedelta(1200)
        own = [stay for stay in stays if stay.aircraft == "G-0003" and (stay.removed_on or END) > stop]
        still_on = fleet.with_lost_removals([stay for stay in own if stay.installed_on <= stop], 1, random)
        return [stay for stay in stays if stay not in own] + still_on

    with Situation(Fleet(quantity=4), 2, 1500, silenced).stored(0):
        (row,) = timeline()["aircraft"]
        assert service_history(Part.objects.get()).on_wing.sum() == 29 * 4
    assert row["aircraft"] == "G-0003"
    assert periods(row) == [pytest.approx((None, 1200), abs=150)]


def test_an_engineer_overrules_it_and_takes_that_back(page_as, api_as):
    with UNTIDY["Three years of a 12-year-old fleet"].stored(0):
        inferred = analyse("life", "P")
        client = page_as("reliability")
        assert "Give a period" in client.post("/coverage/rule/", {"recorded": "no", "reason": "None"}).text
        page = client.post("/coverage/rule/", {"recorded": "yes", "reason": "All <b>there"}, follow=True).text
        assert "All &lt;b&gt;there" in page
        assert "A ruling overrules this" in page
        inferred.part.refresh_from_db()
        assert inferred.out_of_date
        scale = inferred.result["parameters"]["scale"]
        assert analyse("life", "P").result["parameters"]["scale"] > 1.2 * scale

        ruling = CoverageRuling.objects.get()
        assert api_as("reliability").post(f"/api/v1/coverage-rulings/{ruling.pk}/withdraw/").json()["withdrawn_at"]
        assert analyse("life", "P").result["parameters"]["scale"] == scale


def test_rulings_by_api_and_command(api_as):
    with Situation(Fleet(), 3, 5000).stored(0):
        api = api_as("reliability")
        asked = {"recorded": False, "aircraft": "g-0001", "first_day": END - timedelta(999), "reason": "Leased out"}
        assert "aircraft" in api.post("/api/v1/coverage-rulings/", asked | {"aircraft": "G-NONE"}).text
        assert api.post("/api/v1/coverage-rulings/", asked).status_code == 201
        assert periods(api.get("/api/v1/coverage/").json()["aircraft"][0]) == [(None, 1000)]

        found = timeline("--missing", "--from", END - timedelta(99), "--reason=Not yet typed in")
        assert found["as_of"] == timeline("--part=P")["as_of"] == str(END - timedelta(100))
        with pytest.raises(CommandError, match="last_day"):
            timeline("--missing", "--from=2020-02-01", "--to=2020-01-01", "--reason=Backward")

        verbs.correct(
            Aircraft.objects.get(registration="G-0002"), {"records_from": END - timedelta(500)}, "Bought", SYSTEM
        )
        assert periods(timeline()["aircraft"][1]) == [(500, 100)]


def test_old_records_get_a_notice_and_no_false_overdue(page_as):
    with Situation(Fleet(), 3, 5000).stored(0):
        verbs.correct(Part.objects.get(), {"interval": 4000}, "By hand", SYSTEM)
        due = json.loads(command("due", "--json"))
        assert {item["overdue"] for item in due} == {True, False}
        assert all(item["overdue"] == (item["left"] <= 0) for item in due)
        for address in ("/", "/due/"):
            assert "The records end on 30 Jun 2025" in " ".join(page_as("reliability").get(address).text.split())


def test_a_presumption_takes_no_unit_off_the_list_for_a_mandatory_limit():
    with UNTIDY["One removal in ten lost"].stored(0):
        verbs.correct(Part.objects.get(), {"mandatory_limit": 9000}, "By the AD", SYSTEM)
        stays = service_history(Part.objects.get()).stays
        due = json.loads(command("due", "--days=3650", "--json"))
    assert (stays["presumed"] != "").any()
    assert {item["serial"] for item in due} == set(stays["serial"][~stays["ended"]])


def test_the_chart_counts_no_voided_removal_and_is_left_out_with_none(aircraft, page_as):
    client = page_as("viewer")
    assert not client.get("/coverage/").context["charts"]
    for serial, day in enumerate(("2021-02-01", "2021-02-01", "2021-02-20", "2021-03-01")):
        install(str(serial), "2021-01-01")
        removal = remove(str(serial), day)
        if serial % 2:
            verbs.void(removal, "Wrong unit", SYSTEM)
    (chart,) = client.get("/coverage/").context["charts"]
    bars = chart.figure["data"][0]
    assert (bars["x"], bars["y"]) == (["2021-02-15"], [2])
