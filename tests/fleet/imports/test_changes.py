"""Later files, people's corrections, and undoing."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.db import connection

from fleet import verbs
from fleet.common.errors import InputError
from fleet.imports import stages, writing
from fleet.imports.undo import undo
from fleet.models import Aircraft, Component, Finding, Import, Installation, Part, Removal
from fleet.records.history import history
from tests.support import SYSTEM, counts, install, load, remove

pytestmark = pytest.mark.django_db
HEADER = "ac,pn,sn,doi,red,tty,tsi\n"
FLYING = HEADER + "G-A,PUMP,1,2020-01-01,,,100"
REMOVED = HEADER + "G-A,PUMP,1,2020-01-01,2020-06-01,U,900\nG-B,PUMP,1,2020-07-01,,,5"


def undone(report):
    undo(Import.objects.get(pk=report["import"]), SYSTEM)


def test_a_later_export_ends_a_stay_and_an_earlier_one_does_not_reopen_it():
    load("removals", FLYING)
    assert counts(load("removals", REMOVED)) == (2, 0, 0, 0)
    assert counts(load("removals", FLYING)) == (0, 0, 1, 0)
    assert [(stay.place, stay.ended) for stay in Installation.objects.order_by("id")] == [("G-A", True), ("G-B", False)]


def test_a_changed_value_updates_the_record_and_its_history():
    load("removals", REMOVED)
    report = load("removals", REMOVED.replace("900", "950").replace("06-01", "06-02"))
    assert counts(report) == (0, 1, 1, 0)
    entry = history(Removal.objects.get())[0]
    assert entry.import_id == report["import"]
    assert {change.field: change.after for change in entry.changes} == {
        "hours_since_install": 950,
        "removed_on": "2020-06-02",
    }


def test_the_same_file_does_not_bring_back_what_a_person_corrected_or_voided(mechanic):
    load("removals", REMOVED)
    verbs.correct(Removal.objects.get(), {"hours_since_install": 90, "removed_on": date(2020, 5, 1)}, "Typo", mechanic)
    verbs.correct(Installation.objects.get(ended=True), {"installed_on": date(2020, 1, 2)}, "Typo", mechanic)
    verbs.void(Installation.objects.get(ended=False), "Never fitted", mechanic)
    assert counts(load("removals", REMOVED)) == (0, 0, 2, 0)
    assert Removal.objects.get().hours_since_install == 90


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("G-A,,9,2020-01-01,2020-06-01,U,1", "pn: A value is needed."),
        ("G-A,PUMP,9,2020-01-01,2020-06-31,U,1", "red: “2020-06-31” is not a date."),
        ("G-A,PUMP,9,2020-01-01,2999-01-01,U,1", "in the future"),
        ("G-A,PUMP,9,2020-01-01,2020-06-01,X,1", "tty: “X” is not understood"),
        ("G-A,PUMP,9,2020-01-01,2020-06-01,,1", "needs a type"),
        ("G-A,PUMP,9,2020-01-01,2020-06-01,U,lots", "tsi: “lots” is not a number."),
        ("G-A,PUMP,9,2020-01-01,2020-06-01,U,1,234", "more cells than the header"),
        (f"G-A,PUMP,{'9' * 61},2020-01-01,2020-06-01,U,1", "at most 60"),
        ("G-A,PUMP,1,2020-01-01,2020-06-01,U,901", "Row 2 gives the same installation"),
        ("G-C,PUMP,1,2020-06-15,,,1", "also installed on G-B"),
    ],
)
def test_a_bad_row_is_named_and_stops_the_import_unless_skipped(row, reason):
    (rejected,) = load("removals", f"{REMOVED}\n{row}")["rejected"]
    assert rejected["row"] == 4
    assert reason in rejected["reason"]
    assert not Part.objects.exists()
    load("removals", f"{REMOVED}\n{row}", skip_invalid=True)
    assert (Installation.objects.count(), Component.objects.count(), Aircraft.objects.count()) == (2, 1, 2)


def test_a_swap_is_stored_whole_or_not_at_all():
    load("removals", FLYING)
    report = load("removals", "ac,date,pn,sn off,sn on,type\nG-B,2021-01-01,PUMP,7,1,U", skip_invalid=True)
    assert "also installed on G-A" in report["rejected"][0]["reason"]
    assert not Removal.objects.exists()


def test_a_unit_that_is_dead_on_arrival_or_reseated():
    swaps = (
        "ac,pos,date,pn,sn off,sn on,type\nG-A,1,2021-01-01,P,Y,Z,U\nG-A,1,2021-01-01,P,X,Y,U\nG-A,2,2021-01-01,P,R,R,U"
    )
    assert counts(load("removals", swaps)) == (3, 0, 0, 0)
    assert counts(load("removals", swaps)) == (0, 0, 3, 0)
    assert {stay.component.serial for stay in Installation.objects.filter(ended=False)} == {"Z", "R"}


def test_a_missing_column_is_asked_for_and_a_given_mapping_is_remembered():
    content = "Teil,Nr,red,tty\nPUMP,1,2020-01-01,U"
    with pytest.raises(InputError, match="No column was recognised as part"):
        load("removals", content)
    load("removals", content, columns={"part": "teil", "serial": "Nr"})
    assert counts(load("removals", content.replace(",1,", ",2,"))) == (1, 0, 0, 0)


def test_units_in_headers_are_heeded():
    load("removals", "pn,sn,red,tty,TSI (cycles),TSN (days),Delay (hours)\nPUMP,1,2020-01-01,U,40,7,1.5")
    removal = Removal.objects.get()
    assert (removal.cycles_since_install, removal.hours_since_install, removal.hours_since_new) == (40, None, None)
    assert (removal.delay_minutes, Part.objects.get().life_unit) == (90, "cycles")


def test_findings_find_their_removal():
    load("removals", REMOVED)
    report = load(
        "findings", "pn,sn,result,date\nPUMP,1,No fault found,2020-06-20\nPUMP,2,NFF,2020-06-20", skip_invalid=True
    )
    assert "No stored removal" in report["rejected"][0]["reason"]
    assert counts(load("findings", "pn,sn,result\nPUMP,1,pending")) == (0, 0, 1, 0)
    assert Finding.objects.get().outcome == "nff"


def test_undo_restores_everything_and_the_file_can_come_again():
    load("removals", FLYING)
    undone(load("removals", REMOVED))
    assert [(stay.place, stay.ended) for stay in Installation.objects.all()] == [("G-A", False)]
    assert (Removal.objects.count(), Aircraft.objects.count()) == (0, 1)
    assert history(Removal.with_voided.get())[0].action == "voided"
    assert counts(load("removals", REMOVED)) == (2, 0, 0, 0)


def test_imports_undo_in_reverse_order():
    first, second = load("removals", FLYING), load("removals", REMOVED)
    with pytest.raises(ValidationError, match="built on since"):
        undone(first)
    undone(second)
    undone(first)
    assert not Part.objects.exists()


def test_undo_spares_what_others_have_come_to_use():
    report = load("removals", REMOVED)
    install("2", "2021-01-01", aircraft="G-A")
    undone(report)
    assert [str(stay) for stay in Installation.objects.all()] == ["PUMP S/N 2 on G-A"]


def test_a_removal_logged_while_the_import_was_planning_is_not_doubled():
    load("removals", FLYING)
    content, job = REMOVED.encode(), Import(kind="removals", options={})
    plan, report = stages.make_plan("removals", content, stages.Options())
    remove("1", "2020-06-01")
    assert counts(stages.store(job, content, plan, report)) == (1, 1, 0, 0)
    assert Removal.objects.get().hours_since_install == 900


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [("Removed", "1", "0"), ("Installed", "N", "Y"), ("On wing", "", "x"), ("Status", "Removed", "Installed")],
)
def test_ways_of_flagging_installed_units(header, off, on):
    rows = f"pn,sn,install date,removal date,{header}\nP,1,2020-01-01,2020-06-01,{off}\nP,2,2020-01-01,2021-01-01,{on}"
    load("removals", rows, values={"removal_type": "U"})
    assert Installation.objects.get(ended=False).component.serial == "2"


def test_a_flag_that_was_missed_is_pointed_out():
    rows = [f"P,{n},2020-01-{min(n, 21):02},{int(n < 21)}" for n in range(1, 31)]
    report = load("removals", "\n".join(["pn,sn,red,ausgebaut", *rows]), values={"removal_type": "U"})
    assert report["warnings"][0].startswith("10 removals fall on the file's last date")


def test_a_file_larger_than_the_table_leaves_every_index_in_place(db, monkeypatch):
    def indexes():
        with connection.cursor() as cursor:
            return connection.introspection.get_constraints(cursor, "fleet_removal")

    monkeypatch.setattr(writing, "MANY_ROWS", 10)
    before = indexes()
    rows = "".join(f"PUMP,{n},2020-01-{1 + n % 25:02},U,{n + 1}\n" for n in range(2500))
    assert counts(load("removals", f"pn,sn,red,tty,tsi\n{rows}")) == (2500, 0, 0, 0)
    assert indexes() == before
    assert Removal.objects.filter(removed_on="2020-01-02").count() == 100
    assert Removal.objects.get(installation__component__serial="2499").hours_since_install == 2500
