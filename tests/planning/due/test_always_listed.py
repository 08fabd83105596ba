"""A unit under a limit or a policy is on the list, with dates that follow the calendar and the flying plan."""

import io
import json
from datetime import UTC, date, datetime, timedelta

import icalendar
import numpy as np
import pytest
from django.core.management import call_command

from analytics.history.service import service_history
from analytics.models.monitoring import Prediction
from analytics.quality import checks, decisions
from fleet.models import Aircraft, Limit, Part, Utilisation
from fleet.records.outlook import PlannedPace, outlook_from
from planning.due.choice import first_due, of_reason
from planning.due.items import DIGEST, due_items, planned_removals
from planning.due.visits import DueQuery, calendar
from planning.forecast.flying_plan import FlyingPeriodForm, drop_flying, plan_flying, planned_months
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.prognostics.advice import _enters_critical_zone, _passes_hazard_limit
from planning.review.due_reasons import InstalledUnit
from planning.rules.policy import PartPolicy
from tests.support import command, install, make

RECORDS_END = date(2025, 12, 1)


@pytest.fixture
def fleet(db, time_machine):
    """SIM-101 flew 10 h and 5 cycles a day until 1 December 2025. It is now the 20th."""
    time_machine.move_to(datetime(2025, 12, 20, 12, tzinfo=UTC))
    make(Aircraft, registration="SIM-101", aircraft_type="A320")
    for days in (0, 800):
        flown = {"hours": 8000 - 10 * days, "cycles": 4000 - 5 * days}
        make(Utilisation, aircraft="SIM-101", date=RECORDS_END - timedelta(days), **flown)


def due(days=3650):
    return {item["serial"]: item for item in json.loads(command("due", "--days", days, "--json"))}


def test_the_calendar_counts_from_today(fleet, time_machine, api_as, page_as):
    make(Part, number="PUMP")
    make(Part, number="FILTER", life_unit="days", interval=30)
    make(Part, number="VALVE", interval=5000)
    make(Limit, part="PUMP", limit=24, unit="months", counts_from="installation")
    unit = install("RAFT", date(2023, 12, 10), "SIM-101").component
    install("SOON", date(2025, 11, 25), "SIM-101", "FILTER")
    install("FLOWN", date(2025, 11, 25), "SIM-101", "VALVE")
    found = due()
    assert [found["RAFT"][key] for key in ("due_on", "left", "as_of")] == ["2025-12-10", -10, "2025-12-20"]
    assert (found["SOON"]["due_on"], found["SOON"]["left"]) == ("2025-12-25", 5)
    assert "passed" in page_as("viewer").get(f"/components/{unit.pk}/limits/").text
    assert api_as("viewer").get("/api/v1/unit-limits/?part=PUMP&serial=RAFT").json()[0]["used"] == 741

    time_machine.shift(timedelta(7))
    assert {part.number for part in DIGEST.stale()} == {"PUMP", "FILTER"}
    assert {serial: item["left"] for serial, item in due().items()} == {"RAFT": -17, "SOON": -2, "FLOWN": 4940}
    # A forecast counts from the records' last day.
    assert list(planned_removals(unit.part).values()) == [90]


def test_a_calendar_limit_that_passes_after_the_records_stop_is_overdue(fleet, time_machine):
    make(Part, number="PUMP", interval=500)
    make(Limit, part="PUMP", limit=6, unit="months", counts_from="installation")
    install("A", RECORDS_END, "SIM-101")
    assert due()["A"]["cause"] == "interval"
    time_machine.shift(timedelta(365))
    assert [due()["A"][key] for key in ("cause", "due_on", "overdue")] == ["mandatory-limit", "2026-06-01", True]


def test_dates_follow_the_flying_plan(fleet, engineer, api_as):
    def plan(month, **values):
        plan_flying(FlyingPeriodForm({"fleet": "A320", "month": month, **values}), engineer)

    def dates():
        found = {(item["due_on"], item["earliest_on"]) for item in due().values()}
        on_its_page = api_as("viewer").get("/api/v1/unit-limits/?part=DISC&serial=D").json()[0]
        assert found == {(on_its_page["due_on"], on_its_page["earliest_on"])}
        return found.pop()

    pump = make(Part, number="PUMP", interval=1000)
    make(Part, number="DISC")
    make(Limit, part="DISC", limit=500, unit="cycles", counts_from="installation")
    install("P", RECORDS_END, "SIM-101")
    install("D", RECORDS_END, "SIM-101", "DISC")
    assert dates() == ("2026-03-11", "2026-03-11")
    for_the_forecast = planned_removals(Part.objects.get(number="DISC"))
    # December's 300 h and January's 620 leave 80 h for February.
    plan("2026-01", hours=620)
    assert pump in DIGEST.stale()
    assert dates() == ("2026-02-08", "2026-02-08")
    assert planned_removals(Part.objects.get(number="DISC")) == for_the_forecast
    # A second aircraft takes half of them.
    plan("2025-12", deliveries=1)
    assert dates() == ("2026-03-11", "2026-03-11")
    plan("2026-01", hours=0)
    assert dates() == ("2026-04-11", "2026-03-11")
    assert set(due(85)) == {"P", "D"}
    query = DueQuery({"days": 365})
    assert query.is_valid()
    events = icalendar.Calendar.from_ical(calendar(query)).walk("VEVENT")
    assert [(event["dtstart"].dt, event["summary"]) for event in events] == [
        (date(2026, 4, 11), "SIM-101: 2 items due"),
        (date(2026, 3, 11), "SIM-101: 2 items may be due"),
    ]
    drop_flying(planned_months(), engineer)
    assert dates() == ("2026-03-11", "2026-03-11")


@pytest.mark.parametrize("swing", [0, 6])
def test_no_plan_makes_the_earliest_date_later(swing):
    random = np.random.default_rng(swing)
    days = np.arange(800.0)
    outlook = outlook_from(days, np.cumsum(7 + swing * np.cos(2 * np.pi * days / 365)))
    usual = np.diff([outlook.flown(799, day) for day in range(799, 3000)])
    for _ in range(100):
        months = np.sort(random.choice(np.arange(770, 1500, 30), 8, replace=False)).tolist()
        plan = tuple(PlannedPace(first, first + 29, random.uniform(0, 3)) for first in months)
        daily = usual.copy()
        for first, last, pace in plan:
            daily[max(first - 800, 0) : last - 799] = pace * outlook.usual_rate
        left = random.uniform(1, 8000)
        planned = outlook.under(plan)
        assert planned.likely_day(799, left) == 799 + (np.cumsum(daily) <= left).sum()
        assert planned.earliest_day(799, left) <= min(outlook.earliest_day(799, left), planned.likely_day(799, left))


def test_a_unit_that_is_presumed_removed_stays_listed_under_a_policy(fleet, engineer, page_as):
    def presumed():
        return {serial: (item["presumed_removed"], item["overdue"]) for serial, item in due(0).items()}

    part = make(Part, number="PUMP", interval=1000, quantity_per_aircraft=1)
    for serial, day in (("OLD", date(2024, 6, 1)), ("LATER", date(2025, 3, 1))):
        install(serial, day, "SIM-101")
    assert presumed() == {"OLD": (True, False), "LATER": (False, True)}
    page = page_as("reliability")
    assert "presumed removed</span>" in page.get("/due/").text
    tiles = {tile.label: tile.count for tile in page.get("/").context["tiles"]}
    assert (tiles["unit overdue"], tiles["unit on the due list, but presumed removed"]) == (1, 1)
    checks.catch_up()
    assert "other units are presumed removed in their place" in page.get("/quality/?check=presumed").text
    decision = decisions.decide("presumed", "dismiss", "Seen on wing", engineer)
    assert presumed() == {"OLD": (False, True), "LATER": (True, False)}
    assert len(planned_removals(part, service_history(part))) == 1
    decisions.undo(decision, engineer)
    assert presumed() == {"OLD": (True, False), "LATER": (False, True)}


def test_a_healthy_unit_is_watched_and_is_no_alarm(fleet, page_as):
    part = make(Part, number="PUMP", interval=9000)
    stays = [install(serial, RECORDS_END, "SIM-101") for serial in ("HEALTHY", "SAFE")]
    DIGEST.refresh_all()
    healthy = Prediction(age=0, remaining_life=2000, cap=2000, hazard=0.01, unit="hours")
    for stay, rule, figure in zip(stays, (_enters_critical_zone, _passes_hazard_limit), (500, 0.5), strict=True):
        unit = InstalledUnit(stay.pk, stay.aircraft_id, stay.pk, 0, RECORDS_END.toordinal(), 10)
        first_due(part, unit, [of_reason(rule(healthy, figure, unit.day), part, unit)]).save()
    assert set(DueItem.objects.values_list("due_on", "earliest_on", "watched")) == {
        (None, RECORDS_END + timedelta(150), True),
        (None, None, True),
    }
    assert (set(due(90)), set(due(365))) == ({"SAFE"}, {"SAFE", "HEALTHY"})
    page = page_as("viewer")
    listed = page.get("/due/?days=365")
    assert (listed.context["watched_count"], listed.context["undated_count"]) == (2, 0)
    assert "with no due date" not in page.get("/").text


def test_a_filter_that_matches_nothing_says_so(fleet, page_as, api_as):
    make(Part, number="PUMP", interval=100)
    install("A", RECORDS_END, "SIM-101")
    page, api = page_as("viewer"), api_as("viewer")
    reply = api.get("/api/v1/due/?aircraft=sim101&part=pump").json()
    assert (len(reply["results"]), reply["warnings"]) == (1, [])
    for name, text, warning in (("aircraft", "SIM1O1", "No such aircraft: SIM1O1."), ("part", "x", "No such P/N: X.")):
        shown = page.get("/due/", {name: text}).text
        assert warning in shown
        assert "Nothing falls due" not in shown
        reply = api.get("/api/v1/due/", {name: text}).json()
        assert (reply["results"], reply["warnings"]) == ([], [warning])
        for route in ("visits", "export"):
            assert api.get(f"/api/v1/due/{route}/", {name: text})["OnWing-Warning"] == warning
        printed, warned = io.StringIO(), io.StringIO()
        call_command("due", f"--{name}={text}", "--json", stdout=printed, stderr=warned)
        assert (printed.getvalue(), warned.getvalue()) == ("[]\n", f"Warning: {warning}\n")
    shown = page.get("/quality/?part=SIM101&check=presumed").text
    assert "No such P/N: SIM101." in shown
    assert "Nothing is left to do" not in shown
    assert api.get("/api/v1/quality-items/?part=x").json()["warnings"] == ["No such P/N: X."]
    assert api.get("/api/v1/quality-checks/?part=x").json()[0]["warnings"] == ["No such P/N: X."]


def test_an_inherited_calendar_limit_counts_down(fleet, time_machine):
    make(Part, number="PUMP")
    make(Part, number="OLD", superseded_by="PUMP")
    make(Limit, part="OLD", limit=100, unit="days", counts_from="installation")
    install("A", RECORDS_END, "SIM-101")
    assert due()["A"]["left"] == 81
    time_machine.shift(timedelta(7))
    assert due()["A"]["left"] == 74


def test_a_presumed_removal_shows_its_limit_and_not_its_interval(fleet):
    make(Part, number="PUMP", interval=1000, quantity_per_aircraft=1)
    make(Limit, part="PUMP", limit=9000, unit="hours", counts_from="installation")
    for serial, day in (("OLD", date(2024, 6, 1)), ("LATER", date(2025, 3, 1))):
        install(serial, day, "SIM-101")
    assert {serial: item["cause"] for serial, item in due().items()} == {"OLD": "mandatory-limit", "LATER": "interval"}


def test_a_forecast_takes_neither_todays_date_nor_the_plan_from_the_due_list(fleet, engineer):
    by_days = make(Part, number="FILTER", life_unit="days", interval=30)
    by_hours = make(Part, number="PUMP")
    make(Limit, part="PUMP", limit=500, unit="cycles", counts_from="installation")
    install("F", RECORDS_END, "SIM-101", "FILTER")
    install("P", RECORDS_END, "SIM-101")
    plan_flying(FlyingPeriodForm({"fleet": "A320", "month": "2026-01", "hours": 620}), engineer)
    assert [list(planned_removals(part).values()) for part in (by_days, by_hours)] == [[30], [1000]]


def test_a_unit_whose_advice_gives_it_no_date_is_still_watched(fleet):
    part = make(Part, number="PUMP")
    install("A", RECORDS_END, "SIM-101")
    rule = PolicyRule(part=part, slot=PolicyRule.Slot.CONDITION, label="Its own rule", decided_at=datetime.now(UTC))
    policy = PartPolicy.of(part).under(rule)
    [item] = due_items(service_history(part), policy)
    assert (item.due_on, item.watched, item.why) == (None, True, "Its policy gives it no date: Its own rule.")
