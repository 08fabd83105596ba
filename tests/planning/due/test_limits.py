"""The ways in which a mandatory limit can be missed."""

import json
from datetime import date

import numpy as np
import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from fleet import verbs
from fleet.imports.undo import undo
from fleet.models import Component, Import, Installation, Limit, Part, Repair
from planning import review
from planning.models import Recommendation
from tests.planning.due.support import ago, due, fly, limit
from tests.situations.fleets import Fleet
from tests.situations.records import Situation
from tests.support import SYSTEM, analyse, command, counts, install, load, make, remove

pytestmark = pytest.mark.django_db


def test_scrap_comes_before_the_next_overhaul():
    fly(100)
    limit(6000, "cycles", "overhaul", "overhaul")
    limit(20_000, "cycles", "new", "scrap")
    install("DISC", ago(50), cycles_since_new=19_900, cycles_since_overhaul=1900, as_of=ago(0))
    item = due()["DISC"]
    assert (item["left"], item["unit"], item["action"], item["in"]) == (100, "cycles", "scrap", 25)


def test_hours_cycles_or_calendar_whichever_comes_first(api_as, page_as):
    fly(1500)
    for figure, unit in ((12_000, "hours"), (4900, "cycles"), (3650, "days")):
        limit(figure, unit, "installation")
    stay = install("A", ago(1200))
    assert (due()["A"]["in"], due()["A"]["earliest_on"]) == (25, str(ago(-25)))
    each = api_as("viewer").get("/api/v1/unit-limits/?part=pump&serial=a").json()
    assert [one["share_used"] for one in each] == pytest.approx([9600 / 12_000, 4800 / 4900, 1200 / 3650])
    assert "98% used" in page_as("viewer").get(f"/components/{stay.component_id}/limits/").text


def test_flying_that_is_not_recorded_is_not_zero():
    fly(360)
    make(Part, number="PUMP", life_starts="new", mandatory_limit=4500)
    install("A", None, hours_since_new=2000, as_of=ago(450))
    item = due(0)["A"]
    assert (item["left"], item["overdue"]) == (-1100, True)
    assert "at least 4,880 h, and about 5,600 h" in item["why"]


@pytest.mark.parametrize("days_recorded", [360, 500, 1100])
@pytest.mark.parametrize("peak_in", [0, 90, 180, 270])
def test_a_seasonal_fleet_is_not_dated_late(days_recorded, peak_in):
    def daily(day):
        return 7 + 6 * np.cos(2 * np.pi * ((day - ago(0)).days - peak_in) / 365.25)

    fly(days_recorded, daily)
    limit(3000, "hours", "new")
    install("A", None, hours_since_new=2000, as_of=ago(0))
    truth = np.searchsorted(np.cumsum([daily(ago(-n)) for n in range(1, 999)]), 1000)
    item = due(999)["A"]
    assert item["in"] <= truth + 5
    assert item["earliest_on"] < str(ago(-int(truth)))
    if days_recorded > 730:
        assert item["in"] >= truth - 5


def test_mistyped_totals_neither_take_life_nor_give_it_back(shared):
    for kind, name in (("parts", "parts"), ("utilisation", "util"), ("installed", "inst")):
        command("import_file", kind, shared.parent / f"cases/totals_typo_{name}.csv")
    assert {serial: item["left"] for serial, item in due(3650).items()} == dict.fromkeys(("OKAY", "HIGH", "LOWW"), 200)
    assert len(json.loads(command("quality", "--json"))) == 2


def test_a_lower_stated_total_gives_no_life_back():
    fly(400)
    limit(5000, "hours", "new")
    install("A", ago(300), hours_at_install=3000)
    remove("A", ago(200), hours_since_new=3800)
    install("A", ago(200), hours_at_install=380)
    assert due()["A"]["left"] == 5000 - 3800 - 1600


def test_calendar_limits_run_on_the_shelf_and_need_their_date():
    fly(100)
    limit(10, "years", "new", "scrap")
    limit(18, "months", "overhaul", "overhaul")
    unit = install("A", ago(10)).component
    assert (due()["A"]["due_on"], due()["A"]["unsettled"]) == (None, True)
    assert "date of manufacture is unknown" in due()["A"]["why"]
    assert {flaw["check"] for flaw in json.loads(command("quality", "--json"))} == {"limit"}
    verbs.correct(unit, {"manufactured_on": date(2020, 2, 29), "overhauled_on": date(2024, 8, 31)}, "Its tag", SYSTEM)
    assert (due()["A"]["due_on"], due()["A"]["action"]) == ("2026-02-28", "overhaul")


def test_an_inspection_renews_only_its_own_limit():
    fly(400)
    limit(1000, "hours", "new", "inspect")
    limit(2400, "hours", "new", "scrap")
    unit = install("A", ago(200), hours_at_install=0).component
    assert (due()["A"]["action"], due()["A"]["left"]) == ("inspect", -600)
    verbs.correct(unit, {"inspected_on": ago(0)}, "Inspected", SYSTEM)
    assert (due(200)["A"]["action"], due(200)["A"]["left"]) == ("scrap", 800)


def test_a_unit_of_unknown_age_is_not_hidden_behind_a_distant_interval():
    fly(100)
    make(Part, number="PUMP", interval=9000)
    limit(20_000, "cycles", "new")
    install("A", ago(50))
    item = due(0)["A"]
    assert (item["due_on"], item["cause"]) == (None, "mandatory-limit")
    assert "at least 200 cycles" in item["why"]
    assert "Interval of 9,000 h" in item["why"]


@pytest.mark.parametrize(("answer", "left"), [("new", -300), ("installation", None)])
def test_the_list_asks_whether_a_parts_own_limit_counts_from_new(answer, left, page_as):
    fly(100)
    part = make(Part, number="PUMP", life_unit="cycles", mandatory_limit=20_000)
    install("DISC", ago(50), cycles_since_new=20_300, as_of=ago(0))
    assert due()["DISC"]["left"] == 19_800
    assert "Does this limit count from new?" in page_as("viewer").get("/due/").text
    assert f"counts_from={answer}" in page_as("reliability").get(f"/parts/{part.pk}/limits/").text
    limit(20_000, "cycles", answer)
    assert due().get("DISC", {}).get("left") == left


def test_fitting_a_unit_that_is_past_a_limit_is_queried_and_flagged(page_as, api_as):
    fly(400)
    limit(1000, "hours", "new")
    for serial in ("OLD", "OLDER"):
        install(serial, ago(300), hours_at_install=0)
        remove(serial, ago(100))
    stay = install("NOW", ago(100), hours_at_install=0)
    client = page_as("maintenance")
    entry = {
        "aircraft": "G-ABCD",
        "installation_id": stay.pk,
        "removed_on": ago(0),
        "removal_type": "scheduled",
        "serial_on": "OLD",
    }
    reply = client.post("/removals/add/", entry)
    assert "S/N OLD is past its mandatory limit of 1,000 h since new, by 600 h" in reply.text
    assert Installation.objects.get(ended=False) == stay
    tick = {"it_is_right": reply.context["form"].queried_figures}
    assert reply.text.count(tick["it_is_right"]) == 1
    assert client.post("/removals/add/", entry | tick | {"serial_on": "OLDER"}).status_code == 200
    assert "past its mandatory limit" in client.post("/removals/add/", entry | tick, follow=True).text

    fitted = {"part": "PUMP", "serial": "OLDER", "aircraft": "G-ABCD", "installed_on": ago(0)}
    assert "past its mandatory limit" in client.post("/installations/add/", fitted).text
    assert "by 600 h" in api_as("maintenance").post("/api/v1/installations/", fitted).json()["doubts"][0]
    assert {serial: item["overdue"] for serial, item in due(0).items()} == {"OLD": True, "OLDER": True}


def test_only_the_reliability_office_changes_limits(mechanic, api_as):
    stored = limit(1000, "hours", "new")
    for change in (
        lambda: verbs.correct(stored, {"limit": 2000}, "More", mechanic),
        lambda: verbs.void(stored, "None", mechanic),
        lambda: make(Limit, mechanic, part="PUMP", limit=5, unit="years", counts_from="new"),
    ):
        with pytest.raises(PermissionDenied):
            change()
    api = api_as("reliability")
    assert api.patch(f"/api/v1/limits/{stored.pk}/", {"limit": 0}).status_code == 400
    assert api.patch(f"/api/v1/limits/{stored.pk}/", {"limit": 900}).json()["limit"] == 900
    assert api.get(f"/api/v1/limits/{stored.pk}/history/").json()[0]["changes"][0]["before"] == 1000
    with pytest.raises(ValidationError, match="passes the mandatory limit of 900 h"):
        verbs.correct(stored.part, {"interval": 950}, "Longer", SYSTEM)


@pytest.mark.parametrize("column", ["life unit,cycles", "life counts from,new"])
def test_undoing_an_import_cannot_change_what_a_later_limit_means(column):
    part = make(Part, number="PUMP")
    header, value = column.split(",")
    load("parts", f"part,{header}\nPUMP,{value}")
    verbs.correct(part, {"mandatory_limit": 5000}, "By the AD", SYSTEM)
    before = Part.objects.values().get()
    with pytest.raises(ValidationError, match="mandatory limit"):
        undo(Import.objects.get(), SYSTEM)
    assert Part.objects.values().get() == before


@pytest.mark.parametrize(("figure", "unit"), [(1600, "hours"), (800, "cycles"), (200, "days")])
def test_the_earliest_limit_bounds_advice_and_forecasts(figure, unit):
    with Situation(Fleet(size=10), 3, 5000).stored(0):
        limit(50_000, "hours", "new", part="P")
        limit(100, "hours", "installation", "inspect", part="P")
        limit(figure, unit, "installation", part="P")
        assert analyse("interval", "P").result["mandatory_limit"] == pytest.approx(1600)
        assert max(row["value"] or 0 for row in analyse("policy", "P").result["policies"]) <= 1600
        assert analyse("spares", "P", months=12).result["expected"] >= 0.9 * 20 * 365 / 200


def test_a_column_called_life_limit_counts_from_new():
    fly(100)
    load("parts", "P/N,life unit,life limit\nPUMP,cycles,20000")
    report = load("installed", f"pn,sn,ac,installed_on,csn,as_of\nPUMP,DISC,G-ABCD,{ago(50)},20300,{ago(0)}")
    assert [item["row"] for item in report["unfit"]] == [2]
    assert "by 300 cycles" in report["warnings"][0]
    assert (due(0)["DISC"]["left"], due(0)["DISC"]["unsettled"]) == (-300, False)


def test_a_headers_unit_is_the_limits_and_not_the_parts():
    fly(400)
    make(Part, number="PUMP", life_unit="cycles")
    load("parts", "P/N,Life limit (hours)\nPUMP,3000")
    install("A", ago(370), hours_at_install=0)
    assert (due()["A"]["in"], due()["A"]["unit"], Part.objects.get().mandatory_limit) == (5, "hours", None)


def stored_limits():
    return set(Limit.objects.values_list("limit", "unit", "counts_from", "action"))


def test_a_parts_file_with_several_limits():
    content = (
        "P/N,Life limit (FC),Life limit (FH),Overhaul limit (cycles),Calendar limit (months),Scrap life (years),"
        "Limit remaining\nP,20000,50000,6000,18,12,5"
    )
    assert load("parts", content)["ignored"] == ["Limit remaining"]
    assert stored_limits() == {
        (20_000, "cycles", "new", "replace"),
        (50_000, "hours", "new", "replace"),
        (6000, "cycles", "overhaul", "overhaul"),
        (18, "months", "new", "replace"),
        (12, "years", "new", "scrap"),
    }
    assert counts(load("parts", content)) == (0, 0, 1, 0)
    assert counts(load("parts", content.replace("6000", "#N/A"))) == (0, 0, 0, 1)
    assert counts(load("parts", content.replace("6000", "5000"))) == (0, 1, 0, 0)
    for job in Import.objects.order_by("-pk"):
        undo(job, SYSTEM)
    assert not stored_limits()


def test_the_limits_import(api_as):
    rows = "part,limit,unit,counts_from,action\nP,20000,FC,new,scrap\nP,10,years,new,\nP,0,hours,new,\nP,5,hours,,"
    report = load("limits", rows, skip_invalid=True)
    assert counts(report) == (2, 0, 0, 2)
    assert stored_limits() == {(20_000, "cycles", "new", "scrap"), (10, "years", "new", "replace")}
    assert counts(load("limits", api_as("viewer").get("/api/v1/limits/export/").getvalue())) == (0, 0, 2, 0)
    assert counts(load("limits", "P/N,Life limit (months)\nP,60")) == (1, 0, 0, 0)
    assert (60, "months", "new", "replace") in stored_limits()
    assert counts(load("limits", "P/N,Limit (FH),unit,counts from\nP,60,cycles,new")) == (0, 0, 0, 1)


def test_a_scrapped_unit_that_a_file_installs_is_flagged_and_listed():
    make(Repair, part="PUMP", serial="A", repaired_on=ago(30), action="scrap")
    assert "was scrapped" in load("installed", f"pn,sn,ac,installed_on\nPUMP,A,G-ABCD,{ago(5)}")["unfit"][0]["reason"]
    assert due(0)["A"]["overdue"]


def test_a_file_gives_units_their_dates():
    rows = "pn,sn,Date of manufacture,Last overhaul\nP,A,2015-03-01,2020-05-01\nP,B,2015-03-01,2010-01-01"
    assert "before its manufacture" in load("installed", rows, skip_invalid=True)["rejected"][0]["reason"]
    assert Component.objects.values_list("manufactured_on", "overhauled_on").get() == (
        date(2015, 3, 1),
        date(2020, 5, 1),
    )


def test_the_forecast_counts_a_used_unit_that_is_near_its_limit():
    fly(400)
    limit(20_000, "cycles", "new", "scrap")
    for serial, since_new in (("NEAR", 19_800), ("FAR", 5000)):
        install(serial, ago(300), cycles_since_new=since_new, as_of=ago(0))
    (row,) = json.loads(command("forecast", "--months=3", "--json"))["parts"]
    assert 1 <= row["expected"] < 1.6


def test_an_approval_cannot_pass_a_limit_in_another_unit(engineer):
    with Situation(Fleet(size=10), 3, 5000).stored(0):
        analyse("interval", "P")
        limit(800, "cycles", "installation", part="P")
        with pytest.raises(ValidationError, match="at about 1,600 h"):
            review.approve(Recommendation.objects.get(), engineer)
