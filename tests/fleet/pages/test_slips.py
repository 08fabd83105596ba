"""Slips are queried on forms and flagged by the API, and sound entries go through in one press."""

from datetime import date, timedelta

import pytest
from django.db import transaction

from fleet.models import Aircraft, Component, Installation, Part, ReadingChunk, Removal, Repair
from fleet.records import sensors
from fleet.verbs.by_name import amend
from tests.fleet.pages.test_queries import correct, tick
from tests.support import SYSTEM, install, load, make, remove

# TD1002 went on at 16,250 h and 6,500 cycles, 68 days before this.
DAY = "2021-03-10"
OFF = {"aircraft": "G-ABCD", "part": "PUMP-100", "serial": "TD1002", "removed_on": DAY, "removal_type": "unscheduled"}
# TD1001 is on the shelf, with 3,660 h and 1,464 cycles.
ON = {"part": "PUMP-100", "serial": "TD1001", "aircraft": "G-ABCD", "position": "RH", "installed_on": DAY}
SHOP = {"part": "PUMP-100", "serial": "TD1001", "repaired_on": DAY, "action": "repair", "place": "shop"}
DELAY = {"aircraft": "G-ABCD", "occurred_on": DAY, "kind": "delay"}
SLIPS = [
    ("removals", OFF | {"hours_since_new": 169_300}, "hours_since_new", "far from the 16,930 h"),
    ("removals", OFF | {"hours_since_new": 16_390}, "hours_since_new", "far from the 16,930 h"),
    ("removals", OFF | {"cycles_since_install": 2720}, "cycles_since_install", "far from the 272 cycles"),
    (
        "removals",
        OFF | {"serial": "X", "hours_since_new": 168, "hours_since_install": 680},
        "hours_since_new",
        "less than the 680 h",
    ),
    ("removals", OFF | {"delay_minutes": 45_000}, "delay_minutes", "about 31 days"),
    ("removals", OFF | {"serial_on": "TD1002"}, "serial_on", "is the unit that came off"),
    ("removals", OFF | {"serial_on": "N1", "part_on": "PUMP-1O0"}, "part_on", "Did you mean PUMP-100?"),
    ("installations", ON | {"part": "PUMP-200"}, "part", "Did you mean PUMP-100 S/N TD1001?"),
    ("interruptions", DELAY | {"delay_minutes": 45_000}, "delay_minutes", "about 31 days"),
    ("installations", ON | {"hours_at_install": 36_600}, "hours_at_install", "far from the 3,660 h"),
    ("installations", ON | {"cycles_at_install": 0}, "cycles_at_install", "far from the 1,464 cycles"),
    (
        "installations",
        ON | {"serial": "N1", "position": "LH", "installed_on": "2020-06-01", "part": "PUMP-200"},
        "position",
        "S/N TD1001 held G-ABCD LH from 1 Jan 2020 until 1 Jan 2021",
    ),
    ("installations", ON | {"aircraft": "G-EFGH"}, "aircraft", "retired on 1 Jan 2021"),
    ("installations", ON | {"installed_on": "2021-01-01"}, "serial", "is the unit that came off"),
    ("repairs", SHOP | {"cycles_since_new": 90_000}, "cycles_since_new", "far from the 1,464 cycles"),
    ("repairs", SHOP | {"serial": "TD1002"}, "place", "was flying on G-ABCD"),
    ("repairs", SHOP | {"serial": "TD10O1"}, "serial", "Did you mean S/N TD1001"),
    ("repairs", SHOP | {"part": "PMUP-100"}, "part", "Did you mean PUMP-100?"),
]
SOUND = [
    ("repairs", SHOP | {"hours_since_new": 3655, "cycles_since_new": 1470}),
    ("repairs", SHOP | {"serial": "TD1002", "place": "on_wing", "hours_since_new": 16_900}),
    ("repairs", SHOP | {"serial": "ZX-77"}),
    ("removals", OFF | {"serial": "OLD", "aircraft": "G-EFGH"}),
    ("installations", ON | {"hours_at_install": 3700}),
    ("removals", OFF | {"hours_since_new": 17_000, "delay_minutes": 600, "serial_on": "TD1003"}),
    ("repairs", SHOP | {"serial": "TD1002"}),
    ("removals", OFF | {"serial": "TD1003", "removed_on": "2021-04-01", "removal_type": "other"}),
    ("installations", ON | {"serial": "TD1003", "position": "LH", "installed_on": "2021-04-01"}),
]


@pytest.fixture
def client(page_as, aircraft):
    make(Part, number="PUMP-100", quantity_per_aircraft=2, family="PUMP")
    make(Part, number="PUMP-200", family="PUMP")
    amend(Aircraft.objects.get(registration="G-EFGH"), {"retired_on": date(2021, 1, 1)}, "Sold", SYSTEM)
    install("TD1001", "2020-01-01", part="PUMP-100", position="LH", hours_at_install=0, cycles_at_install=0)
    remove("TD1001", "2021-01-01", part="PUMP-100")
    install("TD1002", "2021-01-01", part="PUMP-100", position="LH", hours_at_install=16_250, cycles_at_install=6500)
    return page_as("maintenance")


def post(client, slug, entry):
    return client.post(f"/{slug}/add/", entry | ({"installation_id": "unlisted"} if slug == "removals" else {}))


def queried(response):
    assert tick(response)
    return {field: " ".join(texts) for field, texts in response.context["form"].errors.items()}


def stored():
    return [model.with_voided.count() for model in (Part, Component, Installation, Removal, Repair)]


def test_slips_are_queried_by_the_form_and_flagged_by_the_api(client, api_as):
    api = api_as("maintenance")
    before = stored()
    for slug, entry, field, words in SLIPS:
        asked = queried(post(client, slug, entry))
        assert (list(asked), stored()) == ([field], before), entry
        assert words in asked[field]
        # Each is sent to the same records, which take longer to make than to query.
        with transaction.atomic():
            reply = api.post(f"/api/v1/{slug}/", entry)
            transaction.set_rollback(True)
        assert (reply.status_code, reply.json()["doubts"][0]) == (201, asked[field])


def test_sound_entries_go_through_in_one_press(client):
    for slug, entry in SOUND:
        response = post(client, slug, entry)
        assert response.status_code == 302, (entry, response.context["form"].errors)


def test_a_tick_answers_only_what_was_asked_and_may_be_sent_twice(client):
    entry = SHOP | {"serial": "TD1007", "hours_since_new": 500}
    entry |= tick(post(client, "repairs", entry))
    assert "serial" in queried(post(client, "repairs", entry | {"serial": "TD1008"}))
    assert post(client, "repairs", entry).url == post(client, "repairs", entry).url
    assert Repair.objects.get().hours_since_new == 500


def test_blanks_and_a_third_of_two_are_queried(client):
    assert list(queried(post(client, "installations", {"part": "FAN", "serial": "F1"}))) == ["aircraft", "installed_on"]
    post(client, "installations", ON)
    third = queried(post(client, "installations", ON | {"serial": "N1", "position": ""}))
    assert "takes 2 of PUMP-100, and G-ABCD has 2 without this one" in third["serial"]


def test_an_edit_is_queried_only_for_what_it_brings(client, api_as):
    (item,) = api_as("maintenance").post("/api/v1/removals/bulk/", [OFF | {"delay_minutes": 45_000}]).json()
    assert "about 31 days" in item["doubts"][0]
    removal = Removal.objects.get(pk=item["id"])
    assert correct(client, removal, reason="Leak").status_code == 302
    asked = correct(client, removal, hours_since_new=169_300)
    assert list(queried(asked)) == ["hours_since_new"]
    correct(client, removal, hours_since_new=169_300, **tick(asked))
    removal.refresh_from_db()
    assert (removal.hours_since_new, bool(removal.confirmed_on)) == (169_300, True)


def test_moving_the_unit_that_went_on_is_queried_for_the_ages_of_the_one_that_came_off(client):
    post(client, "removals", OFF | {"hours_since_install": 680, "serial_on": "N1"})
    asked = queried(correct(client, Installation.objects.get(ended=False), installed_on="2021-06-01"))
    assert "TD1002, which came off: 680 h is far from the 1,510 h" in asked["installed_on"]


def test_with_no_utilisation_the_last_total_still_bounds_the_next(client):
    install("F1", "2020-01-01", "G-EFGH", part="FAN", hours_at_install=16_000)
    entry = OFF | {"aircraft": "G-EFGH", "part": "FAN", "serial": "F1", "removed_on": "2020-06-01"}
    for hours in (1693, 169_300):
        asked = queried(post(client, "removals", entry | {"hours_since_new": hours}))
        assert "does not fit the 16,000 h" in asked["hours_since_new"]
    assert post(client, "removals", entry | {"hours_since_new": 16_930}).status_code == 302


def test_a_part_that_keeps_its_own_time_is_not_queried_for_that(client):
    rows = [f"APU,U{n},G-ABCD,2020-01-01,2020-04-10,U,{480 + 4 * n}" for n in range(12)]
    header = "part,serial,aircraft,installed_on,removed_on,removal_type,hours_since_install"
    load("removals", "\n".join([header, *rows]))
    entry = OFF | {"part": "APU", "serial": "P1", "installed_on": "2020-11-30"}
    assert "far from the 1,000 h" in queried(post(client, "removals", entry | {"hours_since_install": 50})).popitem()[1]
    assert post(client, "removals", entry | {"hours_since_install": 500}).status_code == 302


def test_the_age_of_a_disc_is_compared_with_its_engines_flying(client):
    install("ESN100", "2020-01-01", part="ENGINE")
    disc = {"part": "DISC", "serial": "D1", "parent_serial": "ESN100", "installed_on": "2020-01-01"}
    mistyped = disc | {"parent_part": "ENGINE", "parent_serial": "ESN10O"}
    assert "Did you mean S/N ESN100?" in queried(post(client, "installations", mistyped))["parent_serial"]
    assert post(client, "installations", disc | {"cycles_at_install": 18_000}).status_code == 302
    remove("ESN100", "2020-04-10", "scheduled", part="ENGINE")
    entry = SHOP | {"part": "DISC", "serial": "D1"}
    assert "18,400 cycles" in queried(post(client, "repairs", entry | {"cycles_since_new": 14_800}))["cycles_since_new"]
    assert post(client, "repairs", entry | {"cycles_since_new": 18_400}).status_code == 302


def read(client, value, on=DAY, serial="TD1002", **more):
    entry = {"serial": serial, "channel": "wear pin", "unit": "mm", "value": value, "taken_on": on}
    return client.post("/inspection-reading/", entry | more)


def values_stored():
    return [value for series in sensors.load_series(ReadingChunk.objects.all()) for value in series.values]


def test_a_reading_is_queried_for_its_value_its_day_and_its_unit(client, api_as):
    assert read(client, 6, "2021-03-01").status_code == 302
    assert queried(read(client, 62)) == {"value": "62 mm is far from this unit's reading before it, 6 mm."}
    assert "It went on on 1 Jan 2021" in queried(read(client, 6, "2020-03-01"))["taken_on"]
    assert "was not installed" in queried(read(client, 6, serial="TD1001"))["serial"]
    assert read(client, 5.5).status_code == 302
    assert values_stored() == [6, 5.5]
    sent = {"part": "PUMP-100", "serial": "TD1002", "channel": "wear pin", "times": ["2021-04-01T12:00"]}
    reply = api_as("maintenance").post("/api/v1/readings/", sent | {"values": [52]}).json()
    assert (reply["created"], reply["warnings"]) == (1, ["52 mm is far from this unit's reading before it, 5.5 mm."])


def test_a_reading_is_set_against_the_parts_others(client):
    days = [date(2020, 1, 1) + timedelta(15 * n) for n in range(20)]
    rows = [f"PUMP-100,TD1001,{on},wear pin,{50 - 2 * n}" for n, on in enumerate(days)]
    load("readings", "\n".join(["part,serial,timestamp,channel,value", *rows]))
    assert "far outside this part's other readings, 12 mm to 50 mm" in queried(read(client, 120))["value"]
    assert read(client, 14, "2021-03-01").status_code == 302
    # A pin does not grow, though it may wear fast.
    assert "value" in queried(read(client, 31))
    assert read(client, 3).status_code == 302


def test_a_dated_reading_is_set_against_those_that_came_by_age(client, api_as):
    sent = {"part": "PUMP-100", "serial": "TD1002", "channel": "wear pin", "ages": [16_000, 16_800], "values": [2, 6]}
    assert "warnings" not in api_as("maintenance").post("/api/v1/readings/", sent).json()
    assert "reading before it, 6 mm" in queried(read(client, 62))["value"]


def test_a_reading_is_voided_with_the_one_that_it_corrected(client):
    read(client, 6, "2021-03-01")
    read(client, 62, **tick(read(client, 62)))
    read(client, 6.2)
    latest = ReadingChunk.objects.latest("pk")
    address = f"/inspection-reading/{latest.pk}/void/"
    panel = client.get(f"/components/{latest.component_id}/threshold/").text
    assert (address in panel, "6.2 mm on 10 Mar 2021" in panel, "62 mm" in panel) == (True, True, False)
    for _ in range(2):
        assert client.post(address, {"reason": "Wrong S/N"}).status_code == 302
        assert values_stored() == [6]
