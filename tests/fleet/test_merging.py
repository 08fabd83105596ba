import json
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import CommandError

from analytics.models.history import CoverageRuling
from fleet import verbs
from fleet.models import Aircraft, Component, Finding, FormerName, Installation, Limit, Note, Part, Removal, Utilisation
from fleet.records.history import history
from fleet.storage.ledger import Actor
from fleet.verbs.notes import add_note
from planning.rules.store import rules_in_force
from tests.fleet.imports.source_system import stored_records
from tests.support import SYSTEM, command, counts, load, make

pytestmark = pytest.mark.django_db
REMOVALS = """P/N,S/N,Aircraft,Position,Installed on,Removed on,Removal type
PUMP,A,G-ABCD,L,2023-01-01,2024-02-01,unscheduled
PUMP,B,G-ABCD,L,2024-02-01,2024-05-10,unscheduled
"""
LATER = "PUMP,C,G-ABCD,L,2024-05-10,2024-08-01,scheduled\n"
TOTALS = "Aircraft,Date,Hours\nG-ABCD,2024-01-31,9000\nG-ABCD,2024-02-29,9200\n"


def merge(*arguments):
    return json.loads(command("merge", *arguments, "--reason", "They are one", "--json"))


def test_an_aircraft_that_came_again_under_a_new_registration_counts_once(api_as):
    load("removals", REMOVALS)
    load("utilisation", TOTALS)
    old = Aircraft.objects.get()
    verbs.correct(old, {"operator": "North"}, "Known", SYSTEM)
    make(Finding, part="PUMP", serial="A", outcome="nff")
    add_note("removal", Removal.objects.earliest("pk").pk, "See the photo", SYSTEM)
    CoverageRuling.objects.create(
        aircraft=old, first_day=date(2023, 1, 1), recorded=True, created_at=old.created_at, updated_at=old.created_at
    )
    load("removals", (REMOVALS + LATER).replace("G-ABCD", "EI-XYZ"))
    load("utilisation", (TOTALS + "G-ABCD,2024-03-31,9400").replace("G-ABCD", "EI-XYZ"))
    before = stored_records()

    done = merge("aircraft", "gabcd", "EI-XYZ")
    new = Aircraft.objects.get()
    assert (new.registration, new.operator, Removal.objects.count(), Utilisation.objects.count()) == (
        "EI-XYZ",
        "North",
        3,
        3,
    )
    assert Finding.objects.get().removal.voided_at is None
    assert Removal.objects.filter(pk=Note.objects.get().about_id).exists()
    assert CoverageRuling.objects.get().aircraft == new
    assert "was merged into EI-XYZ" in history(old)[0].reason
    assert api_as("viewer").get("/api/v1/aircraft/by-name/", {"registration": "G-ABCD"}).json()["id"] == new.pk
    assert counts(load("removals", REMOVALS)) == (0, 0, 2, 0)
    assert merge("aircraft", "G-ABCD", "EI-XYZ")["id"] == done["id"]

    command("merge", "--undo", done["id"])
    assert stored_records() == before
    assert (CoverageRuling.objects.get().aircraft, Note.objects.get().about_id) == (
        old,
        Removal.objects.earliest("pk").pk,
    )


def test_a_renumbered_part_keeps_its_limits_and_policy_and_has_its_history_once():
    load("parts", "part,life_unit,interval,mandatory_limit\nPUMP,cycles,3000,8000")
    load("limits", "part,limit,unit,counts_from\nPUMP,10,years,new\nPUMP-2,12,years,new")
    load("removals", REMOVALS + "PUMP,C,G-ABCD,L,2024-05-10,,\n")
    load("removals", (REMOVALS + LATER).replace("PUMP", "PUMP-2"))
    before = stored_records()
    done = merge("part", "PUMP", "PUMP-2")
    part = Part.objects.get()
    assert (part.number, part.life_unit, part.interval, part.mandatory_limit) == ("PUMP-2", "cycles", 3000, 8000)
    assert (Limit.objects.get().limit, rules_in_force().get().part) == (10, part)
    assert (Component.objects.count(), Removal.objects.count(), Installation.objects.filter(ended=True).count()) == (
        3,
        3,
        3,
    )
    assert Installation.objects.count() == 3
    command("merge", "--undo", done["id"])
    assert (stored_records(), rules_in_force().get().part.number) == (before, "PUMP")


def test_a_name_that_no_record_has_is_a_renaming_and_the_old_one_finds_it_everywhere(api_as, page_as):
    load("removals", REMOVALS + "PUMP,C,G-ABCD,L,2024-05-10,,\n")
    ids = set(Component.objects.values_list("pk", flat=True))
    merge("unit", "C", "C-1", "--part", "PUMP")
    merge("part", "PUMP", "PUMP-2")
    renamed = merge("aircraft", "G-ABCD", "EI-XYZ")
    api = api_as("maintenance")
    sent = {"part": "PUMP", "serial": "C", "aircraft": "GABCD", "removed_on": "2024-08-01", "removal_type": "scheduled"}
    assert [
        api.post("/api/v1/removals/", sent, format="json").json()[name] for name in ("part", "serial", "aircraft")
    ] == ["PUMP-2", "C-1", "EI-XYZ"]
    assert counts(load("removals", REMOVALS + LATER)) == (0, 0, 3, 0)
    load("readings", "part,serial,age,wear\nPUMP,C,10,0.5")
    assert set(Component.objects.values_list("pk", flat=True)) == ids
    assert api.get("/api/v1/removals/", {"part": "PUMP", "serial": "C", "aircraft": "G-ABCD"}).json()["count"] == 1
    assert json.loads(command("analyse", "life", "--part", "PUMP", "--json"))["warnings"]
    shown = page_as("viewer").get("/search/", {"q": "gabcd"}, follow=True)
    assert ("EI-XYZ" in shown.text, "Formerly" in shown.text) == (True, True)
    command("merge", "--undo", renamed["id"])
    assert (Aircraft.objects.get().registration, FormerName.objects.filter(aircraft__isnull=False).count()) == (
        "G-ABCD",
        0,
    )


def test_two_that_cannot_be_one_are_refused_and_nothing_changes(users):
    load("installed", "P/N,S/N,Aircraft,Installed on\nPUMP,A,G-ABCD,2023-01-01\nPUMP,B,G-EFGH,2023-01-01")
    load("aircraft", "Registration,MSN\nG-ABCD,1\nG-EFGH,2")
    before = stored_records()
    with pytest.raises(CommandError, match="two places"):
        merge("unit", "A", "B", "--part", "PUMP")
    with pytest.raises(CommandError, match="different MSNs"):
        merge("aircraft", "G-ABCD", "G-EFGH")
    with pytest.raises(CommandError, match="There is no part FAN"):
        merge("part", "FAN", "PUMP")
    with pytest.raises(PermissionDenied):
        verbs.merge(Part.objects.get(), "FAN", "Why not", Actor(users["maintenance"], "page"))
    with pytest.raises(ValidationError, match="already exists, as G-ABCD"):
        make(Aircraft, registration="GABCD")
    assert stored_records() == before


def test_the_page_has_a_merge_confirmed_and_the_api_undoes_it(page_as, api_as):
    load("removals", REMOVALS)
    page = page_as("reliability")
    first, second = Component.objects.order_by("pk")
    address = f"/components/{first.pk}/merge/"
    sent = {"name": "b", "reason": "A typo"}
    assert "Confirm this" in page.post(address, sent).text
    assert "Merged from" in page.post(address, sent | {f"confirm_{second.pk}": "on"}, follow=True).text
    assert second.installations.count() == 2
    api = api_as("reliability")
    [done] = api.get("/api/v1/merges/").json()["results"]
    assert api.post(f"/api/v1/merges/{done['id']}/undo/").json()["undone_at"]
    assert (second.installations.count(), Component.objects.count()) == (1, 2)
