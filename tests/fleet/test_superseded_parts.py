"""A unit that is modified to the next P/N stays one unit."""

import json
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from fleet import verbs
from fleet.models import Component, Part
from fleet.records.whereabouts import units_on
from tests.support import SYSTEM, analyse, command, install, load

pytestmark = pytest.mark.django_db
HISTORY = "\n".join(
    [
        "part,serial,aircraft,installed_on,removed_on,removal_type,hours_at_install,manufactured_on",
        *(f"PUMP-1,S100{i},G-ABCD,2020-01-01,2021-0{i + 1}-01,unscheduled,0,2019-06-01" for i in range(6)),
        *(f"PUMP-2,S100{i},G-ABCD,2022-01-01,{f'2022-0{i + 3}-01,unscheduled' if i else ','},," for i in range(6)),
    ]
)


def limits_of_the_flying_unit(api):
    return api.get("/api/v1/unit-limits/", {"part": "PUMP-2", "serial": "S1000"}).json()


def test_it_keeps_its_ages_limits_and_history_whenever_the_chain_is_stated(aircraft, api_as, page_as):
    load("limits", "part,limit,unit,counts_from\nPUMP-1,9000,hours,new\nPUMP-1,4,years,new")
    assert any("6 S/Ns in common" in note for note in load("removals", HISTORY)["notes"])
    assert json.loads(command("due", "--json")) == []

    load("parts", "part,superseded_by\nPUMP-1,PUMP-2")
    api = api_as("viewer")
    unit = Component.objects.get(part__number="PUMP-2", serial="S1000")
    assert units_on([unit.pk], date(2022, 1, 11))[unit.pk].ages["hours_since_new"] == 3660 + 100
    [item] = json.loads(command("due", "--json"))
    assert (item["serial"], item["due_on"]) == ("S1000", "2023-06-01")
    assert limits_of_the_flying_unit(api)[0]["used_at_least"] >= 3660 + 7290
    assert [one["part"] for one in api.get("/api/v1/components/", {"serial": "S1000"}).json()["results"]] == ["PUMP-2"]
    shown = page_as("viewer").get(unit.get_absolute_url()).text
    assert ("PUMP-1 S/N S1000" in shown, "Removed from G-ABCD, unscheduled" in shown) == (True, True)

    load("limits", "part,limit,unit,counts_from\nPUMP-1,3,years,new")
    assert json.loads(command("due", "--json"))[0]["due_on"] == "2022-06-01"
    with pytest.raises(ValidationError, match="Log that removal first"):
        install("S1000", "2023-01-01", part="PUMP-1")
    verbs.correct(Part.objects.get(number="PUMP-1"), {"superseded_by": ""}, "It is not", SYSTEM)
    assert json.loads(command("due", "--json")) == []


def test_each_part_keeps_its_lives_and_the_chain_is_taken_together_or_compared(aircraft):
    load("removals", HISTORY)
    load("parts", "part,superseded_by\nPUMP-1,PUMP-2")
    assert [analyse("life", number).result["failures"] for number in ("PUMP-1", "PUMP-2")] == [6, 5]
    together = analyse("life", "PUMP-2", family=True, group_by="part").result
    assert (together["failures"], len(together["groups"][0]["rows"])) == (11, 2)
    with pytest.raises(ValidationError, match="earlier P/N"):
        verbs.correct(Part.objects.get(number="PUMP-2"), {"superseded_by": "PUMP-1"}, "A slip", SYSTEM)
