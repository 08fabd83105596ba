from datetime import date, timedelta
from urllib.parse import urlencode

import icalendar
import pytest
from django.utils import timezone

from analytics.derived import nightly
from fleet import verbs
from fleet.models import Aircraft, Part, Utilisation
from fleet.tabular import read_table
from fleet.verbs.swaps import undo_swap
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem
from tests.support import SYSTEM, analyse, command, install, load, make, remove


def ago(days):
    return date.today() - timedelta(days)


@pytest.fixture
def due(api_as):
    """G-FAST flies 10 h a day and G-SLOW 5. Pumps come off at 1,000 h, and valves must at 2,000."""
    for registration, rate in (("G-FAST", 10), ("G-SLOW", 5)):
        make(Aircraft, registration=registration)
        for days in (400, 0):
            make(Utilisation, aircraft=registration, date=ago(days), hours=rate * (400 - days))
    make(Part, number="PUMP", interval=1000, mandatory_limit=1500)
    make(Part, number="VALVE", mandatory_limit=2000)
    install("LATE", ago(105), "G-FAST")
    install("SOON", ago(60), "G-FAST")
    install("SLOW", ago(150), "G-SLOW")
    install("LIMIT", ago(150), "G-FAST", "VALVE")
    install("YOUNG", ago(1), "G-SLOW")
    install("AGELESS", None, "G-SLOW", "VALVE")
    install("FREE", ago(300), "G-FAST", "LAMP")
    api = api_as("viewer")
    return lambda query="": {item["serial"]: item for item in api.get(f"/api/v1/due/?{query}").json()["results"]}


def test_dates_follow_each_aircrafts_rate(due):
    found = {
        serial: (item["due_on"], item["left"] and round(item["left"]), item["cause"]) for serial, item in due().items()
    }
    assert found == {
        "LATE": (str(ago(5)), -50, "interval"),
        "SOON": (str(ago(-40)), 400, "interval"),
        "SLOW": (str(ago(-50)), 250, "interval"),
        "LIMIT": (str(ago(-50)), 500, "mandatory-limit"),
        "AGELESS": (None, None, "mandatory-limit"),
    }
    assert due()["AGELESS"]["why"].endswith("Its age is unknown.")
    assert set(due("days=0")) == {"LATE", "AGELESS"}
    assert set(due("aircraft=g-slow&days=365")) == {"SLOW", "YOUNG", "AGELESS"}
    assert command("due", "--days=0").startswith(f"{ago(5)}  Replace PUMP S/N LATE on G-FAST")


def test_close_items_on_one_aircraft_are_one_visit_and_overdue_comes_first(due, page_as):
    def visits(query=""):
        found = page_as("viewer").get(f"/due/?{query}").context["visits"]
        return [[item.installation.component.serial for item in visit.items] for visit in found]

    assert visits() == [["LATE"], ["SOON", "LIMIT"], ["SLOW"]]
    assert visits("together=5&aircraft=G-FAST") == [["LATE"], ["SOON"], ["LIMIT"]]


def test_logging_the_removal_clears_the_item_and_a_new_limit_moves_the_rest(due):
    due()
    remove("LATE", ago(0), "scheduled", serial_on="NEXT")
    assert "LATE" not in due()
    verbs.correct(Part.objects.get(number="PUMP"), {"interval": 700}, "Shorter", SYSTEM)
    assert (due()["SOON"]["due_on"], due()["NEXT"]["due_on"]) == (str(ago(-10)), str(ago(-70)))


def test_a_robbed_unit_keeps_its_age(due):
    remove("SOON", ago(20), "other")
    install("SOON", ago(20), "G-SLOW")
    assert round(due("days=365")["SOON"]["left"]) == 1000 - 400 - 100


def test_spreadsheet_and_calendar(due, page_as, client, users):
    page = page_as("viewer")
    sheet = read_table(page.get("/due/?export=xlsx").content)
    assert sheet.texts("S/N") == ["LATE", "SOON", "LIMIT", "SLOW", "AGELESS"]

    old, address = (page.post("/due/calendar/").context["address"] for _ in range(2))
    events = icalendar.Calendar.from_ical(client.get(f"{address}?aircraft=G-FAST").content).walk("VEVENT")
    assert [(event["dtstart"].dt, event["summary"]) for event in events] == [
        (ago(0), "G-FAST: 1 item overdue"),
        (ago(-40), "G-FAST: 2 items due"),
    ]
    events = icalendar.Calendar.from_ical(client.get(f"{address}?aircraft=G-SLOW").content).walk("VEVENT")
    assert (events[-1]["dtstart"].dt, events[-1]["summary"]) == (ago(0), "G-SLOW: 1 item may be due")
    assert "S/N AGELESS" in events[-1]["description"]
    assert "No such aircraft: G-NONE." in client.get(f"{address}?aircraft=G-NONE").text
    assert client.get(old).status_code == 404
    users["viewer"].is_active = False
    users["viewer"].save()
    assert client.get(address).status_code == 404


def test_the_simulated_brakes_threshold_drives_the_due_list_and_the_spares(demo_records, api_as):
    # The demo opens with no question about a limit.
    assert DueItem.objects.filter(part__number="SG-2420").count() >= 48
    assert not DueItem.objects.filter(unsettled=True)
    part = Recommendation.objects.get(kind="threshold", in_force=True).part
    items = api_as("viewer").get("/api/v1/due/", {"part": part.number, "days": 365, "limit": 1000}).json()["results"]
    reached = Recommendation.objects.filter(kind="threshold-reached", status="open").first()
    assert "has reached the threshold" in next(
        item["why"] for item in items if item["serial"] == reached.component.serial
    )

    months = analyse("spares", part.number, months=3).result["months"]
    soon = sum(item["due_on"] is not None and item["due_on"] <= months[-1]["until"] for item in items)
    assert sum(month["planned"] for month in months) == pytest.approx(soon, rel=0.2)

    load("removals", f"pn,sn,red,tty\n{part},{reached.component.serial},{date.today()},S")
    reached.refresh_from_db()
    assert reached.status == "superseded"


@pytest.fixture
def news(due, api_as):
    """Follows the list as a system would. Each call returns the S/Ns that changed, and checks the follower's copy."""
    api = api_as("viewer")
    copy, since = {}, ""

    def follow():
        nonlocal copy, since
        page = {"next": f"/api/v1/due/?{urlencode({'changed_since': since, 'limit': 2})}"}
        changed = {}
        while page["next"]:
            page = api.get(page["next"]).json()
            changed |= {item["installation"]: item for item in page["results"]}
        copy |= changed
        copy, since = {pk: copy[pk] for pk in page.get("current_ids", copy)}, page["as_of"]
        assert {item["serial"]: item for item in copy.values()} == due()
        return {item["serial"] for item in changed.values()}

    assert len(follow()) == 5
    return follow


def test_a_follower_hears_of_what_changed_or_went_and_of_nothing_else(news):
    DIGEST.refresh(list(Part.objects.values_list("pk", flat=True)))
    assert news() == set()
    verbs.correct(Part.objects.get(number="PUMP"), {"interval": 1100}, "Longer", SYSTEM)
    assert news() == {"LATE", "SOON", "SLOW"}
    removal = remove("LATE", ago(0), "scheduled")
    assert news() == set()
    undo_swap(removal, "Wrong unit", SYSTEM)
    assert news() == {"LATE"}
    verbs.correct(Part.objects.get(number="PUMP"), {"interval": None, "mandatory_limit": None}, "None", SYSTEM)
    assert news() == set()
    verbs.correct(Part.objects.get(number="PUMP"), {"interval": 1100, "mandatory_limit": 1500}, "Back", SYSTEM)
    assert news() == {"LATE", "SOON", "SLOW"}


def test_a_follower_hears_of_what_only_the_calendar_changed(news, time_machine):
    time_machine.move_to(timezone.now() + timedelta(1))
    nightly.refresh_all(wait=True)
    assert news() == set()
    time_machine.shift(timedelta(40))
    assert "SOON" in news()
    time_machine.shift(timedelta(80))
    assert "YOUNG" in news()
