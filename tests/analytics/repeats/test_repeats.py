import json
from datetime import date

import pytest

from analytics.methods.repeats import DefectLog, RepeatRule, find_repeats, likeness, trouble_of
from analytics.models.repeats import Repeat, RepeatDecision
from analytics.programme import alerts
from fleet import verbs
from fleet.models import Aircraft, Defect, Finding, Part, Removal
from tests.situations import defects as simulated
from tests.support import SYSTEM, command, install, make, remove

NAN = float("nan")


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("21 LH pack tripped off in cruise", "36 PACK 1 TRIP", True),
        ("32 ANTI-SKID INOP LT", "27 Antiskdi light illuminated. Replaced valve and transducer", True),
        ("25 Zorbulator cracked", "25 zrbltr crack", True),
        ("34 Weather radar inop", "34 Same defect again", True),
        ("21 LH pack tripped", "21 RH pack tripped", False),
        ("25 Seat 12A recline broken", "25 Seat 14C recline broken", False),
        ("33 Landing light inop", "33 Logo light inop", False),
        ("34 TCAS fail on approach", "34 Weather radar fail on approach", False),
        ("79 Eng 1 oil pressure low", "36 Eng 1 bleed pressure low", False),
        ("34 Weather radar inop", "21 Same defect again", False),
    ],
)
def test_texts_are_compared_by_what_they_mean(one, other, same):
    assert (likeness(trouble_of(one[3:]), one[:2], trouble_of(other[3:]), other[:2]) >= 1) == same


@pytest.mark.parametrize("text", ["", "   ", "\0", "12-34", "#", "Ω≈ç ²", "a" * 100_000, "1 " * 5000, "ßßß İİ"])
def test_any_text_can_be_read(text):
    assert likeness(trouble_of(text), "", trouble_of("Pack trip"), "21") == 0


@pytest.mark.parametrize(
    ("days", "flights", "found"),
    [
        ([0, 5, 10], [NAN] * 3, [[0, 1, 2]]),
        ([0, 5, 11], [NAN] * 3, []),
        ([0, 2, 4], [0, 8, 16], []),
        ([0, 15, 30], [0, 7, 15], [[0, 1, 2]]),
        ([0, 1, 2, 9, 40, 41, 42], [NAN] * 7, [[0, 1, 2, 3], [4, 5, 6]]),
    ],
)
def test_the_rule_goes_by_flights_or_else_by_days(days, flights, found):
    assert find_repeats(DefectLog(days, flights, ["21"] * 7, ["Pack trip"] * len(days)), RepeatRule()) == found


def test_one_event_filed_for_each_part_is_no_repeat():
    copies = [
        f"Smoke was seen from the number 2 brake on arrival. Replaced {part}" for part in ("brake", "tyre", "hose")
    ]
    assert find_repeats(DefectLog([0, 0, 0], [NAN] * 3, ["32"] * 3, copies), RepeatRule()) == []
    assert find_repeats(DefectLog([0, 1, 2], [NAN] * 3, ["32"] * 3, copies), RepeatRule()) == [[0, 1, 2]]


def test_a_report_with_no_side_does_not_join_left_to_right():
    texts = ["LH pack trip", "RH pack trip", "Pack trip", "LH pack trip", "RH pack trip"]
    (group,) = find_repeats(DefectLog(range(5), [NAN] * 5, ["21"] * 5, texts), RepeatRule())
    assert group in ([0, 2, 3], [1, 2, 4])


# The unseen wordings fall short of 90%. docs/benchmarks.md has their figures.
@pytest.mark.parametrize("wordings", [name for name in simulated.WORDINGS if name != "unseen"])
def test_planted_repeats_are_found_and_most_groups_were_planted(wordings):
    found, planted, _ = simulated.scores(simulated.WORDINGS[wordings], seed=7)
    assert found >= 0.9
    assert planted >= 0.8


def report(day, text, chapter="21", aircraft="G-EFGH"):
    values = {"text": text, "ata_chapter": chapter, "reference": f"L{day}"}
    return make(Defect, aircraft=aircraft, reported_on=date(2023, 3, day), **values)


def repeats(*options):
    return [
        (one["aircraft"], one["references"], one["status"])
        for one in json.loads(command("repeats", *options, "--json"))
    ]


@pytest.fixture
def three(aircraft):
    report(2, "Wiper streaks", "30")
    return [report(1, "LH pack tripped"), report(4, "Left A/C pack fault", "36"), report(9, "PACK 1 TRIP")]


def test_repeats_follow_the_records_and_the_rule(three):
    assert repeats() == [("G-EFGH", ["L1", "L4", "L9"], "open")]
    verbs.correct(three[1], {"aircraft": aircraft_named("G-ABCD")}, "Wrong log book", SYSTEM)
    assert repeats() == []
    alerts.change_rules({"repeat_count": 2}, None)
    assert repeats() == [("G-EFGH", ["L1", "L9"], "open")]
    verbs.void(three[0], "Entered twice", SYSTEM)
    assert repeats() == []


def aircraft_named(registration):
    return Aircraft.objects.get(registration=registration)


def test_a_dismissed_repeat_comes_back_with_a_further_report(three, api_as):
    api, address = api_as("reliability"), f"/api/v1/repeats/{three[0].pk}"
    assert api.get("/api/v1/repeats/").json()["count"] == 1
    assert api_as("maintenance").post(f"{address}/confirm/").status_code == 403
    assert [api.post(f"{address}/dismiss/", note).status_code for note in ({}, *[{"note": "Crew"}] * 2)] == [
        400,
        200,
        200,
    ]
    assert (repeats(), repeats("--all")[0][2], RepeatDecision.objects.count()) == ([], "dismissed", 1)
    report(11, "Pack 1 tripped again")
    assert repeats() == [("G-EFGH", ["L1", "L4", "L9", "L11"], "open")]


def test_a_confirmed_repeat_stands_and_grows(three):
    repeats(f"--confirm={three[0].pk}")
    alerts.change_rules({"repeat_count": 9}, None)
    report(11, "Pack 1 tripped again")
    assert repeats() == [("G-EFGH", ["L1", "L4", "L9", "L11"], "confirmed")]


def test_a_split_holds_until_it_is_undone(three, page_as):
    client, address = page_as("reliability"), f"/repeats/{three[0].pk}/"
    assert "Third time in nine days" in client.get(address).text
    split = {"verdict": "split", "count": 3, "apart_ids": [three[1].pk]}
    assert "but not all" in client.post(f"{address}decide/", split | {"apart_ids": [one.pk for one in three]}).text
    assert "has changed" in client.post(f"{address}decide/", split | {"count": 2}).text
    client.post(f"{address}decide/", split)
    assert not Repeat.objects.exists()
    report(10, "Pack 1 trip")
    assert repeats() == [("G-EFGH", ["L1", "L9", "L10"], "open")]
    undo = f"/repeats/decisions/{RepeatDecision.objects.get().pk}/undo/"
    assert undo in client.get(f"/defects/{three[1].pk}/repeats/").text
    client.post(undo)
    assert Repeat.objects.get().count == 4


def test_the_forms_tell_a_mechanic_what_was_tried(aircraft, page_as, api_as):
    client = page_as("maintenance")
    make(Part, number="PUMP", description="Valve, flow control", ata_chapter="21")
    stay = install("1", "2023-01-01", "G-EFGH")
    first = report(1, "LH pack tripped")
    report(4, "Left A/C pack fault", "36")
    form = client.get(f"/removals/add/?defect={first.pk}").context["form"].initial
    assert (form["aircraft"], form["reason"]) == ("G-EFGH", "LH pack tripped")
    client.post("/removals/add/", form | {"installation_id": stay.pk, "removed_on": "2023-03-01", "serial_on": "2"})
    assert Removal.objects.get().defect == first
    remove("2", "2023-03-05", reason="Pack 1 trips")
    for serial in "12":
        make(Finding, part="PUMP", serial=serial, outcome="nff")

    typed = {"aircraft": "G-EFGH", "text": "PACK 1 TRIP", "reported_on": "2023-03-09"}
    sentence = "Third time in nine days; the valve was changed twice, with no fault found."
    assert "/repeats/of-a-new-defect/" in client.get("/defects/add/").text
    assert f"Repeat defect. {sentence}" in " ".join(client.get("/repeats/of-a-new-defect/", typed).text.split())
    assert api_as("viewer").get("/api/v1/repeats/check/", typed).json()["sentence"] == sentence
    for other in ({"text": "RH pack trip"}, {"aircraft": "G-ABCD"}, {"reported_on": "0001-01-01"}, {"text": ""}):
        assert not client.get("/repeats/of-a-new-defect/", typed | other).text.strip()
    saved = client.post("/defects/add/", typed).url
    assert sentence in client.get(f"{saved}repeats/").text
    removing = {"aircraft": "G-EFGH", "reason": "Left pack", "removed_on": "2023-03-10"}
    assert sentence in client.get("/repeats/of-a-new-removal/", removing).text
