"""Retries, and requests that are odd or mistyped."""

import json
import re
from datetime import date, timedelta

import icalendar
import pytest
from django.urls import get_resolver

from analytics.models import Run
from fleet.models import Installation, Limit, Part, Removal
from planning.due.visits import new_calendar_key
from tests.support import install, make

SWAP = {"aircraft": "G-ABCD", "position": "LH", "part": "PUMP", "serial": "A", "installed_on": "2021-01-01"}
SWAP |= {"removed_on": "2022-01-01", "removal_type": "unscheduled", "serial_on": "B"}
TABLE = "time,event\n100,F\n200,F\n300,S\n"
HALF_A_CHARACTER = "\ud800"


@pytest.mark.parametrize(
    ("serial", "correction"),
    [
        ("B", {"position": "RH"}),
        ("B", {"installed_on": "2022-01-03"}),
        ("B", {"aircraft": "G-EFGH"}),
        ("B", {"serial": "B2", "part": "PUMP"}),
        ("A", {"position": "RH"}),
        ("A", {"installed_on": "2021-02-01"}),
    ],
)
def test_a_swap_sent_again_after_a_correction_changes_nothing(api_as, aircraft, serial, correction):
    api = api_as("maintenance")
    first = api.post("/api/v1/removals/", SWAP).json()
    stay = Installation.objects.get(component__serial=serial)
    assert api.patch(f"/api/v1/installations/{stay.pk}/", correction).status_code == 200
    before = list(Installation.with_voided.order_by("pk").values())
    again = api.post("/api/v1/removals/", SWAP)
    assert (again.status_code, again.json().get("id")) == (200, first["id"]), again.json()
    assert (list(Installation.with_voided.order_by("pk").values()), Removal.objects.count()) == (before, 1)


def test_a_run_on_a_table_that_is_sent_again_joins_the_first(api_as):
    api, asked = api_as("reliability"), {"method": "life", "table": TABLE}
    others = [{"table": f"{TABLE}400,F\n"}, {"parameters": {"distribution": "lognormal"}}]
    ids = [api.post("/api/v1/runs/", asked | change).json()["id"] for change in ({}, {}, *others)]
    assert ids[0] == ids[1]
    assert Run.objects.count() == 3


def test_a_mistyped_filter_is_reported_and_not_refused(api_as, aircraft):
    api = api_as("viewer")
    reply = api.get("/api/v1/aircraft/?registraton=G-ABCD&limit=1&%0D%0Ax=1")
    assert (reply.status_code, reply.json()["count"]) == (200, 2)
    assert reply.json()["ignored_parameters"] == ["registraton", "\r\nx"]
    assert reply["Ignored-Parameters"] == "registraton, %0D%0Ax"
    for plain in ("analyses/?typo=1", "removals/export/?type=csv&typo=1"):
        assert api.get(f"/api/v1/{plain}")["Ignored-Parameters"] == "typo"
    sound = api.get(api.get("/api/v1/aircraft/?limit=1&voided=include&format=json").json()["next"])
    assert not ("ignored_parameters" in sound.json() or "Ignored-Parameters" in sound)


def test_no_list_fails_on_a_huge_number_or_half_a_character(page_as, aircraft):
    install("A", "2021-01-01")
    client = page_as("admin")
    routes = [str(route.pattern) for route in get_resolver().url_patterns]
    addresses = [f"/{route}" for route in routes if re.fullmatch(r"[a-z-]+/", route) and route != "logout/"]
    addresses += ["/api/v1/removals/", "/api/v1/due/", "/api/v1/programme/figures/", "/api/v1/quality/"]
    assert len(addresses) > 20
    numbers = [f"page={10**30}&after={10**30}", f"page={2**62}", f"per_page={10**30}&limit={10**30}", "per_page=0"]
    for address in addresses:
        for query in (*numbers, "q=%ED%A0%80&part=%ED%A0%80", "q=%00&part=%00"):
            assert client.get(f"{address}?{query}").status_code < 500, (address, query)


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": {"distribution": HALF_A_CHARACTER}},
        {"parameters": {HALF_A_CHARACTER: 1}},
        {"parameters": {"mode": [HALF_A_CHARACTER, "\0"]}},
        {"columns": {HALF_A_CHARACTER: "time"}},
        {"method": HALF_A_CHARACTER},
        {"table": TABLE + HALF_A_CHARACTER},
    ],
    ids=ascii,
)
def test_half_a_character_in_a_run_is_refused(api_as, change):
    body = json.dumps({"method": "life", "table": TABLE} | change)
    assert api_as("reliability").post("/api/v1/runs/", body, content_type="application/json").status_code == 400


def test_the_calendar_holds_no_control_character(client, users, aircraft):
    make(Part, number="SLIDE")
    make(Limit, part="SLIDE", limit=100, unit="days", counts_from="installation")
    install("A\x07\x1bB", date.today() - timedelta(200), part="SLIDE", position="L\x7f1")
    feed = client.get(f"/due/calendar/{new_calendar_key(users['viewer'])}.ics").text
    assert not re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]", feed)
    assert "S/N A  B L 1" in icalendar.Calendar.from_ical(feed).walk("VEVENT")[0]["description"]
