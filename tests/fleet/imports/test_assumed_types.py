"""A type that is given for a whole file stays marked as an assumption, until somebody knows better."""

from importlib import import_module

import pytest
from django.apps import apps

from fleet.imports.undo import undo
from fleet.models import Import, Removal
from fleet.verbs.by_name import amend
from tests.support import SYSTEM, counts, load

pytestmark = pytest.mark.django_db
UNTYPED = "part,serial,installed_on,removed_on\nP,1,2020-01-01,2020-06-01\nP,2,2020-01-01,2020-07-01"
TYPED = "part,serial,installed_on,removed_on,removal_type\nP,1,2020-01-01,2020-06-01,S\nP,2,2020-01-01,2020-07-01,U"
ASSUMED = {"values": {"removal_type": "unscheduled"}}
AS_ASSUMED = [("unscheduled", True)] * 2
AS_KNOWN = [("scheduled", False), ("unscheduled", False)]


def types():
    return list(Removal.objects.order_by("pk").values_list("removal_type", "type_assumed"))


def test_a_stated_type_replaces_an_assumed_one_and_never_the_reverse(api_as, page_as):
    load("removals", UNTYPED, **ASSUMED)
    assert counts(load("removals", UNTYPED, **ASSUMED)) == (0, 0, 2, 0)
    assert types() == AS_ASSUMED
    assert api_as("viewer").get("/api/v1/removals/").json()["results"][0]["type_assumed"] is True
    assert "Assumed for the whole file" in page_as("viewer").get(Removal.objects.first().get_absolute_url()).text

    typed = load("removals", TYPED)
    assert counts(load("removals", UNTYPED, **ASSUMED)) == (0, 0, 2, 0)
    assert types() == AS_KNOWN
    undo(Import.objects.get(pk=typed["import"]), SYSTEM)
    assert types() == AS_ASSUMED


def test_only_the_blank_cells_of_a_column_of_types_are_assumed():
    load("removals", TYPED.removesuffix("U"), **ASSUMED)
    assert types() == [("scheduled", False), ("unscheduled", True)]


def test_a_type_that_a_person_edits_is_known():
    load("removals", UNTYPED, **ASSUMED)
    first, second = Removal.objects.order_by("pk")
    amend(first, {"removal_type": "scheduled"}, "It was at a check", SYSTEM)
    amend(second, {"reason": "Leak"}, "From the log", SYSTEM)
    load("removals", UNTYPED, **ASSUMED)
    assert types() == [("scheduled", False), ("unscheduled", True)]


def test_the_imports_of_earlier_releases_are_marked_by_the_upgrade():
    load("removals", UNTYPED, **ASSUMED)
    amend(Removal.objects.order_by("pk").first(), {"removal_type": "scheduled"}, "It was at a check", SYSTEM)
    load("removals", TYPED.replace("P,", "Q,"))
    Removal.objects.update(type_assumed=False)
    import_module("fleet.migrations.0013_assumed_types").mark(apps, None)
    assert types() == [("scheduled", False), ("unscheduled", True), *AS_KNOWN]
