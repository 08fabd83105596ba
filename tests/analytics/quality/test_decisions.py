import json
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import CommandError

from analytics.history.service import service_history
from analytics.models.quality import QualityDecision
from analytics.quality import checks, decisions
from fleet import verbs
from fleet.imports.undo import undo as undo_import
from fleet.models import Import, Installation, Part, Removal, Utilisation
from fleet.records.history import history
from tests.support import SYSTEM, command, install, load, remove

UNTIDY = """ac,pos,pn,sn,doi,red,tty,tsi
G-ABCD,,PUMP,SOUND,2020-02-01,2020-03-01,U,290
G-ABCD,,PUMP,ZERO,2020-02-01,2020-03-01,U,0
G-ABCD,,PUMP,SLIP,2020-02-01,2020-03-01,U,29000
G-EFGH,,PUMP,SLIP2,2020-02-01,2020-03-01,U,29000
G-EFGH,,PUMP,UNKNOWN,2020-02-01,2020-03-01,U,
G-ABCD,1,PUMP,GHOST,2020-02-01,,,
G-ABCD,1,PUMP,FLYING,2020-03-01,,,
G-EFGH,,VALVE,UNKNOWN,,2020-03-01,U,
"""
GROUPS = {"doubted-age": 2, "zero-age": 1, "unknown-age": 2, "position": 2, "doubted-total": 1}


@pytest.fixture
def untidy(aircraft):
    load("utilisation", "ac,date,hours,cycles\nG-ABCD,2022-01-01,83100,3324")
    load("removals", UNTIDY)


def open_groups(**scope):
    checks.catch_up()
    return {group.check.name: group.size for group in checks.groups(**scope) if group.size}


def ages():
    stays = service_history(Part.objects.get(number="PUMP")).used
    return dict(zip(stays["serial"], stays["time"].round(), strict=True))


def records():
    """Everything that is stated in the records that count."""
    return [
        verbs.records.stated(one)
        for model in (Installation, Removal, Utilisation)
        for one in model.objects.order_by("pk")
    ]


def test_groups_are_ranked_by_effect(untidy):
    assert open_groups() == GROUPS
    assert list(open_groups())[:2] == ["doubted-age", "position"]


@pytest.mark.parametrize("action", QualityDecision.Action.values)
def test_the_work_can_be_finished_and_undone(untidy, engineer, action):
    before = records(), ages()
    made = []
    while groups := open_groups():
        name = next(iter(groups))
        mendable = checks.CHECK_NAMED[name].mend or action != "mend"
        made.append(decisions.decide(name, action if mendable else "accept", "Checked", engineer))
        # A total that is confirmed makes the next one run backward.
        assert len(made) <= len(GROUPS) + 1
    assert (records() == before[0]) == (action == "accept")
    for decision in reversed(made):
        decisions.undo(decision, engineer)
    assert (records(), ages()) == before
    assert open_groups() == GROUPS


def test_mending_corrects_the_records_and_says_so_in_their_history(untidy, engineer):
    for name in ("doubted-age", "zero-age", "position", "doubted-total"):
        decisions.decide(name, "mend", "From the tech log", engineer)
    assert ages() == {"SOUND": 290, "ZERO": 290, "SLIP": 290, "FLYING": 14_010}
    assert list(Installation.objects.filter(ended=False).values_list("component__serial", flat=True)) == ["FLYING"]
    assert not Utilisation.objects.filter(hours=83_100).exists()
    entry = history(Removal.objects.get(installation__component__serial="SLIP"))[0]
    assert (entry.by, entry.changes[0].before, entry.changes[0].after) == ("reliability", 29_000, None)
    assert "From the tech log" in entry.reason


def test_dismissing_overrules_the_service_history(untidy, engineer):
    assert {"SLIP2", "GHOST"}.isdisjoint(ages())
    decisions.decide("doubted-age", "dismiss", "They are right", engineer)
    decisions.decide("position", "dismiss", "There are two", engineer)
    assert (ages()["SLIP2"], ages()["GHOST"]) == (29_000, 14_300)


def test_a_decision_covers_one_part_and_no_later_record(untidy, engineer):
    decisions.decide("unknown-age", "accept", "Lost", engineer, number="VALVE")
    assert open_groups()["unknown-age"] == 1
    install("LATER", "2020-02-01", "G-EFGH", "VALVE")
    assert open_groups(number="VALVE") == {"unknown-age": 1}


def test_refusals_change_nothing(untidy, engineer, mechanic):
    before = records()
    with pytest.raises(PermissionDenied):
        decisions.decide("zero-age", "mend", "Why not", mechanic)
    for name, reason, count in (("zero-age", " ", 1), ("zero-age", "Seen", 5), ("unknown-age", "Seen", 2)):
        with pytest.raises(ValidationError):
            decisions.decide(name, "mend", reason, engineer, count=count)
    assert (records(), QualityDecision.objects.count()) == (before, 0)


@pytest.mark.parametrize(
    ("name", "later_work"),
    [
        (
            "zero-age",
            lambda: verbs.correct(
                Removal.objects.get(installation__component__serial="ZERO"), {"hours_since_install": 7}, "Found", SYSTEM
            ),
        ),
        ("position", lambda: install("GHOST", "2023-01-01", "G-EFGH")),
        (
            "position",
            lambda: verbs.correct(
                Removal.objects.get(removed_on=None), {"removed_on": date(2020, 3, 1)}, "Found", SYSTEM
            ),
        ),
    ],
)
def test_undoing_never_overwrites_later_work(untidy, engineer, name, later_work):
    decision = decisions.decide(name, "mend", "Checked", engineer)
    later_work()
    before = records()
    with pytest.raises(ValidationError, match="since"):
        decisions.undo(decision, engineer)
    assert records() == before


def test_an_import_can_be_undone_once_the_decisions_on_it_are(untidy, engineer):
    made = [decisions.decide(name, "mend", "Checked", engineer) for name in ("zero-age", "position")]
    job = Import.objects.get(kind="removals")
    with pytest.raises(ValidationError):
        undo_import(job, engineer)
    for decision in made:
        decisions.undo(decision, engineer)
    undo_import(job, engineer)
    assert not Installation.objects.exists()


def test_a_mechanic_sees_only_their_own_entries(untidy, mechanic, page_as, api_as):
    remove("UNKNOWN2", "2020-05-01", aircraft="G-EFGH", installed_on="2020-04-01", actor=mechanic)
    page = page_as("maintenance").get("/quality/").text
    assert "S/N UNKNOWN2" in page
    assert "S/N UNKNOWN off" not in page
    assert "They are wrong" not in page
    assert len(api_as("maintenance").get("/api/v1/quality-items/").json()["results"]) == 1


def test_by_page_api_and_command(untidy, page_as, api_as):
    client = page_as("reliability")
    asked = {"check": "zero-age", "action": "mend", "count": 1}
    assert "Give a reason" in client.post("/quality/decide/", asked, follow=True).text
    assert "Mended: 1 record" in client.post("/quality/decide/", asked | {"reason": "<b>"}, follow=True).text
    assert "Undone" in client.post(f"/quality/decisions/{QualityDecision.objects.get().pk}/undo/", follow=True).text

    api = api_as("reliability")
    made = api.post("/api/v1/quality-decisions/", asked | {"reason": "Zero is unknown"}).json()
    assert (made["count"], made["created_by"]) == (1, "reliability")
    assert api.post(f"/api/v1/quality-decisions/{made['id']}/undo/").json()["undone_by"] == "reliability"

    listed = json.loads(command("quality", "--json"))
    assert len(listed) == sum(GROUPS.values())
    assert (listed[0]["check"], listed[0]["part"]) == ("doubted-age", "PUMP")
    made = json.loads(command("quality", "--check=position", "--accept", "--reason=Known", "--json"))
    assert "position" not in [line.split()[0] for line in command("quality").splitlines()]
    assert command("quality", "--undo", made["id"]).startswith("Undone")
    with pytest.raises(CommandError, match="no P/N"):
        command("quality", "--part=NONE")
