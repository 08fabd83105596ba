"""A source's keys and its complete exports."""

import json
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from fleet import verbs
from fleet.common.errors import InputError
from fleet.imports.undo import undo
from fleet.models import (
    Aircraft,
    Component,
    Defect,
    Finding,
    Import,
    Installation,
    Limit,
    Note,
    Part,
    Removal,
    Repair,
    Utilisation,
    Via,
)
from fleet.storage.ledger import Actor
from fleet.verbs.by_name import amend
from fleet.verbs.notes import add_note
from tests.support import SYSTEM, command, counts, load, make, remove

pytestmark = pytest.mark.django_db
HEADER = "Event No,P/N,S/N,Aircraft,Position,Installed on,Removed on,Removal type,Reason"
HISTORY = f"""{HEADER}
1,PUMP,A,G-ABCD,L,2023-01-01,2024-02-01,unscheduled,Leak
2,PUMP,B,G-ABCD,L,2024-02-01,2024-05-10,unscheduled,Noise
3,PUMP,C,G-ABCD,L,2024-05-10,,,
4,PUMP,D,G-ABCD,R,2023-01-01,2024-04-01,scheduled,Due
5,PUMP,B,G-EFGH,R,2024-05-11,2024-09-01,unscheduled,Leak
6,PUMP,E,G-ABCD,R,2024-04-01,,,
"""
PERSON = Actor(None, Via.PAGE)


def without(text, *keys):
    return "\n".join(line for line in text.splitlines() if line.partition(",")[0] not in keys)


def keyless(text):
    return "\n".join(line.partition(",")[2] for line in text.splitlines())


def flying():
    return sorted(Installation.objects.filter(ended=False).values_list("component__serial", flat=True))


def removal(serial):
    return Removal.objects.filter(installation__component__serial=serial).earliest("removed_on")


@pytest.fixture(params=[str, keyless], ids=["keys", "no keys"])
def export(request):
    load("removals", request.param(HISTORY))
    return lambda text, **options: load("removals", request.param(text), complete=True, **options)


def test_a_swap_moves_by_three_days_with_both_its_rows(export):
    before = removal("B").pk
    assert counts(export(HISTORY.replace("2024-05-10", "2024-05-07"))) == (0, 2, 4, 0)
    assert (removal("B").pk, removal("B").removed_on) == (before, date(2024, 5, 7))
    assert Installation.objects.get(component__serial="C").installed_on == date(2024, 5, 7)


def test_a_deleted_row_is_voided_and_comes_back_with_its_finding_and_note(export):
    finding = make(Finding, PERSON, removal_id=removal("D").pk, outcome="nff")
    report = export(without(HISTORY, "4"))
    assert (report["voided"], Removal.objects.count(), Finding.objects.count()) == (1, 3, 0)
    assert report["vanished"] == ["PUMP S/N D off G-ABCD R, 1 Apr 2024"]
    assert report["disagreements"][0]["in_source"] == "its removal is gone"
    assert not Component.objects.filter(serial="D").exists()

    assert counts(export(HISTORY)) == (1, 0, 5, 0)
    assert Finding.objects.get() == finding
    assert finding.removal == removal("D")


def test_a_cancelled_removal_puts_its_unit_back(export):
    text = without(HISTORY, "6").replace("2024-04-01,scheduled,Due", ",,")
    report = export(text)
    assert counts(report) == (0, 1, 4, 0)
    assert (flying(), report["voided"]) == (["C", "D"], 1)


def test_only_a_complete_export_blanks_a_reason(export):
    text = HISTORY.replace("Noise", "")
    load("removals", keyless(text))
    assert removal("B").reason == "Noise"
    export(text)
    assert removal("B").reason == ""


def test_a_corrected_serial_keeps_its_records_and_what_was_added_to_them(export):
    first = removal("A")
    make(Finding, PERSON, removal_id=first.pk, outcome="confirmed")
    add_note("removal", first.pk, "See the photo", PERSON)
    defect = make(Defect, aircraft="G-ABCD", reported_on="2024-01-30", text="Drips")
    verbs.correct(first, {"defect_id": defect.pk}, "Linked", PERSON)
    report = export(HISTORY.replace(",A,", ",A1,").replace(",C,", ",C1,"))
    assert (counts(report), report["voided"]) == ((0, 2, 4, 0), 0)
    assert (removal("A1"), removal("A1").defect, removal("A1").findings.count()) == (first, defect, 1)
    assert Note.objects.get().about_id == first.pk
    assert sorted(Component.objects.values_list("serial", flat=True)) == ["A1", "B", "C1", "D", "E"]


@pytest.mark.parametrize(("old", "new", "model"), [("G-ABCD", "EI-XYZ", Aircraft), ("PUMP", "PUMP-2", Part)])
def test_an_aircraft_or_a_part_that_the_source_renames_is_renamed(export, api_as, old, new, model):
    ids = set(model.objects.values_list("pk", flat=True))
    report = export(HISTORY.replace(old, new))
    assert f"{old} is renamed to {new}. Both names find it." in report["warnings"]
    assert (counts(report), set(model.objects.values_list("pk", flat=True))) == ((0, 0, 6, 0), ids)
    name = model._meta.model_name
    found = [api_as("viewer").get("/api/v1/removals/", {name: one}).json() for one in (old, new)]
    assert found[0]["results"] == found[1]["results"]
    assert found[0]["results"][0][name] == new
    undo(Import.objects.get(pk=report["import"]), SYSTEM)
    assert old in map(str, model.objects.all())


def test_a_likely_renaming_is_asked_about_where_nothing_proves_it():
    load("removals", keyless(without(HISTORY, "3", "6")))
    renamed = keyless(without(HISTORY, "3", "6")).replace("G-ABCD", "EI-XYZ")
    asked = load("removals", renamed)
    assert any("EI-XYZ is new, and looks like G-ABCD" in warning for warning in asked["warnings"])
    undo(Import.objects.get(pk=asked["import"]), SYSTEM)
    assert counts(load("removals", renamed, same={"aircraft:EI-XYZ": "G-ABCD"})) == (0, 0, 4, 0)
    assert sorted(map(str, Aircraft.objects.all())) == ["EI-XYZ", "G-EFGH"]


def test_near_duplicates_and_totals_that_carry_on_are_noticed():
    load("installed", "P/N,S/N,Aircraft\nPV-100,0042,G-ABCD")
    load("utilisation", "Aircraft,Date,Hours\nG-ABCD,2024-01-31,9000\nG-EFGH,2024-01-31,30000")
    said = " ".join(load("installed", "P/N,S/N,Aircraft\nPV100,7,GABCD\nPV-100,42,g-abcd")["warnings"])
    assert "PV100 is new, and looks like PV-100" in said
    assert "42 and 0042 of PV-100" in said
    assert Aircraft.objects.count() == 2
    said = " ".join(
        load("utilisation", "Aircraft,Date,Hours\nEI-XYZ,2024-02-29,9250\nEI-NEW,2024-02-29,40")["warnings"]
    )
    assert ("EI-XYZ is new, and looks like G-ABCD" in said, "EI-NEW is new" in said) == (True, False)


def test_an_msn_tells_a_new_registration_from_a_new_aircraft():
    load("aircraft", "Registration,MSN\nG-ABCD,1234")
    first = Aircraft.objects.get()
    assert counts(load("aircraft", "Registration,MSN\nEI-XYZ,1234")) == (0, 1, 0, 0)
    assert counts(load("aircraft", "Registration,MSN\nG-ABCD,1234")) == (0, 0, 1, 0)
    assert counts(load("aircraft", "Registration,MSN\nG-ABCD,999")) == (1, 0, 0, 0)
    assert Aircraft.objects.get(registration="EI-XYZ") == first


def test_a_persons_correction_stays_until_the_source_changes_and_both_are_reported(export):
    verbs.correct(removal("A"), {"reason": "Seal leak"}, "More exact", PERSON)
    verbs.void(removal("D"), "Never happened", PERSON, with_stay=True)
    report = export(HISTORY)
    said = {(one["in_onwing"], one["in_source"], one["kept"]) for one in report["disagreements"]}
    assert said == {("Seal leak", "Leak", True), ("voided", "present", True)}
    assert (removal("A").reason, Removal.objects.count()) == ("Seal leak", 3)
    report = export(HISTORY.replace("unscheduled,Leak", "unscheduled,Cracked", 1))
    assert (removal("A").reason, any("The source's is taken" in one for one in report["warnings"])) == ("Cracked", True)


def test_records_of_other_days_sources_and_people_are_never_voided(export):
    load("removals", f"{HEADER}\n1,PUMP,X,G-OTHR,L,2023-01-01,2024-03-01,unscheduled,", source="Pool")
    remove("Y", "2024-03-02", aircraft="G-ABCD", actor=PERSON)
    report = export(without(HISTORY, "1"))
    assert (report["voided"], Removal.objects.count()) == (0, 6)
    assert any("other days are kept: 1" in note for note in report["notes"])
    assert export(without(HISTORY, "1"), all_dates=True)["voided"] == 1


def test_an_older_export_that_comes_late_takes_back_no_later_removal(export):
    older = without(HISTORY, "3", "5").replace("2024-05-10,unscheduled,Noise", ",,")
    assert export(older)["voided"] == 0
    assert (Removal.objects.count(), flying()) == (4, ["C", "E"])


def test_the_record_of_a_rejected_row_has_not_vanished(export):
    report = export(HISTORY.replace("2024-04-01,scheduled", "soon,scheduled"), skip_invalid=True)
    assert (report["voided"], len(report["rejected"]), Removal.objects.count()) == (0, 1, 4)


def many_removals(keep=lambda i: True):
    rows = (f"{i},PUMP,S{i},G-ABCD,,,2024-01-{i % 28 + 1:02},unscheduled," for i in range(60) if keep(i))
    return "\n".join([HEADER, *rows])


def test_a_truncated_file_stops_and_asks_and_it_all_undoes_as_one(tmp_path):
    load("removals", many_removals())
    path = tmp_path / "week.csv"
    path.write_text(many_removals(lambda i: i < 30))
    with pytest.raises(CommandError, match=r"would void 30 of the source's 60 records.*--may-void 30"):
        command("import_file", "removals", path, "--complete")
    assert Removal.objects.count() == 60
    assert "30 voided" in command("import_file", "removals", path, "--complete", "--may-void", 30)
    assert (Removal.objects.count(), Component.objects.count()) == (30, 30)
    undo(Import.objects.latest("pk"), SYSTEM)
    assert (Removal.objects.count(), Component.objects.count(), flying()) == (60, 60, [])


def test_the_page_shows_what_would_go_and_takes_the_answer(page_as):
    load("removals", many_removals())
    page = page_as("maintenance")
    upload = SimpleUploadedFile("week.csv", many_removals(lambda i: i < 30).encode())
    shown = page.post("/imports/upload/", {"kind": "removals", "file": upload, "covers": "period"}, follow=True)
    assert "No longer in the source: 30" in shown.text
    job = shown.context["job"]
    page.post(f"/imports/{job.pk}/accept/")
    assert Removal.objects.count() == 60
    form = page.get(job.get_absolute_url()).context["form"]
    answers = {field.name: field.value() or "" for field in form}
    page.post(f"/imports/{job.pk}/remap/", answers | {name: "on" for name in answers if name.startswith("answer_")})
    page.post(f"/imports/{job.pk}/accept/")
    assert Removal.objects.count() == 30


def test_stored_records_adopt_their_keys_and_outdate_nothing():
    load("removals", keyless(HISTORY))
    stamp = Part.objects.get().records_changed_at
    assert counts(load("removals", HISTORY, source="AMOS")) == (0, 0, 6, 0)
    assert (removal("A").source_id, removal("A").source_name, Part.objects.get().records_changed_at) == (
        "1",
        "AMOS",
        stamp,
    )
    one_row = f"{HEADER}\n1,VALVE,Z,G-EFGH,C,2022-01-01,2023-03-03,scheduled,Other"
    assert counts(load("removals", one_row, source="AMOS")) == (0, 1, 0, 0)
    assert (Removal.objects.count(), removal("Z").source_id) == (4, "1")


def test_a_change_outdates_only_its_own_part():
    both = HISTORY + "7,VALVE,V,G-ABCD,,2023-01-01,2024-03-01,unscheduled,Stuck"
    load("removals", both)
    before = dict(Part.objects.values_list("number", "records_changed_at"))
    load("removals", both.replace("Stuck", "Slow"), complete=True)
    after = dict(Part.objects.values_list("number", "records_changed_at"))
    assert [number for number in after if after[number] != before[number]] == ["VALVE"]


def test_a_column_that_only_counts_rows_is_not_trusted_as_a_key():
    load("removals", HISTORY)
    other = f"{HEADER}\n" + "\n".join(f"{i},FAN,F{i},G-OTHR,,,2022-03-0{i},unscheduled," for i in (1, 2, 4))
    report = load("removals", other)
    assert (counts(report), Removal.objects.count()) == ((3, 0, 0, 0), 7)
    assert "is not used as the source's key" in report["notes"][0]
    shared = f"{HEADER}\n9,FAN,G,G-OTHR,,,2022-04-01,unscheduled,\n9,FAN,H,G-OTHR,,,2022-04-01,unscheduled,"
    assert counts(load("removals", shared.replace("Event No", "source_id"), skip_invalid=True)) == (0, 0, 0, 2)
    assert counts(load("removals", shared)) == (2, 0, 0, 0)


def test_a_unit_that_leaves_the_installed_list_keeps_its_installation_for_its_removal():
    listed = "source_id,P/N,S/N,Aircraft,Installed on\n1,PUMP,A,G-ABCD,2023-01-01\n2,PUMP,B,G-ABCD,2023-02-01"
    load("installed", listed)
    first = Installation.objects.get(component__serial="A")
    assert load("installed", without(listed, "1"), complete=True)["voided"] == 1
    load("removals", "P/N,S/N,Aircraft,Removed on,Removal type\nPUMP,A,G-ABCD,2024-01-01,unscheduled")
    assert (removal("A").installation, flying()) == (first, ["B"])
    load("installed", listed.replace("1,PUMP,A,G-ABCD,2023-01-01", "1,PUMP,C,G-ABCD,2024-01-01"), complete=True)
    assert (removal("A").installation.installed_on, flying()) == (date(2023, 1, 1), ["B", "C"])


@pytest.mark.parametrize(
    ("kind", "model", "header", "rows"),
    [
        (
            "utilisation",
            Utilisation,
            "aircraft,date,hours",
            ["G-A,2024-01-01,10", "G-A,2024-01-02,15", "G-A,2024-01-03,20"],
        ),
        (
            "repairs",
            Repair,
            "part,serial,repaired_on,cost",
            ["P,1,2024-01-01,5", "P,2,2024-01-02,6", "P,3,2024-01-03,7"],
        ),
        ("limits", Limit, "part,limit,unit,counts_from", ["P,5,hours,new", "P,6,cycles,new", "Q,7,hours,new"]),
        ("parts", Part, "part,description", ["P,Pump", "Q,Valve", "R,Fan"]),
        ("aircraft", Aircraft, "registration,operator", ["G-A,North", "G-B,South", "G-C,East"]),
    ],
)
def test_rows_may_exchange_their_records_and_one_may_vanish(kind, model, header, rows):
    def text(keys):
        return "\n".join([f"source_id,{header}", *(f"{key},{row}" for key, row in zip(keys, rows, strict=True) if key)])

    load(kind, text("abc"))
    first = model.objects.get(source_id="a")
    report = load(kind, text(["c", "", "a"]), complete=True)
    assert counts(report) == (0, 2, 0, 0)
    assert (report["voided"], model.objects.count(), model.objects.get(source_id="a")) == (1, 2, first)
    undo(Import.objects.get(pk=report["import"]), SYSTEM)
    assert counts(load(kind, text("abc"), complete=True)) == (0, 0, 3, 0)


def test_readings_cannot_be_complete_and_their_key_is_no_channel():
    readings = "source_id,part,serial,age,wear\n1,P,1,10,0.5"
    with pytest.raises(InputError, match="cannot be imported as a complete export"):
        load("readings", readings, complete=True)
    load("readings", readings)
    assert [chunk.channel for chunk in Component.objects.get().reading_chunks.all()] == ["wear"]


def test_the_api_corrects_by_key_with_both_halves_of_a_swap(api_as):
    api = api_as("maintenance")
    make(Aircraft, registration="G-ABCD")
    swap = {"source_id": "E1", "part": "PUMP", "serial": "A", "aircraft": "G-ABCD", "position": "L", "serial_on": "B"}
    swap |= {"installed_on": "2023-01-01", "removed_on": "2024-02-01", "removal_type": "unscheduled", "reason": "Leak"}
    first = api.post("/api/v1/removals/", swap, format="json")
    assert (first.status_code, first.json()["source_id"]) == (201, "E1")
    verbs.correct(Removal.objects.get(), {"reason": "Seal leak"}, "More exact", PERSON)
    moved = swap | {"serial": "A1", "serial_on": "B1", "installed_on": "2024-03-01", "removed_on": "2024-04-01"}
    for sent in (moved, swap, moved):
        again = api.post("/api/v1/removals/", sent, format="json")
        assert (again.status_code, again.json()["id"]) == (200, first.json()["id"]), again.json()
        assert [again.json()[name] for name in ("serial", "removed_on", "reason")] == [
            sent["serial"],
            sent["removed_on"],
            "Seal leak",
        ]
        assert (flying(), str(Installation.objects.get(ended=False).installed_on)) == (
            [sent["serial_on"]],
            sent["removed_on"],
        )
    assert api.get("/api/v1/removals/", {"source_id": "E1"}).json()["count"] == 1
    assert counts(load("removals", f"{HEADER}\nE1,PUMP,A2,G-ABCD,L,2024-03-01,2024-04-01,unscheduled,")) == (0, 1, 0, 0)

    defect = {"aircraft": "G-ABCD", "reported_on": "2024-01-01", "text": "Drips"}
    ids = [
        api.post("/api/v1/defects/", defect | key, format="json").json()["id"]
        for key in ({}, {"source_id": "1"}, {"source_id": "2"})
    ]
    assert ids[0] == ids[1] != ids[2]
    assert api.patch(f"/api/v1/defects/{ids[2]}/", {"source_id": "1"}, format="json").status_code == 400


def test_the_first_complete_export_finds_what_lists_mechanics_and_unnamed_files_have_stored():
    listed = "P/N,S/N,Aircraft,Position,Installed on\nPUMP,C,G-ABCD,L,2024-05-10\nPUMP,D,G-ABCD,R,2023-01-01"
    load("installed", listed)
    load("removals", keyless(without(HISTORY, "2", "3", "4", "5", "6")))
    remove("D", "2024-03-31", "scheduled", serial_on="E", actor=PERSON)
    for _ in range(2):
        assert load("removals", HISTORY, complete=True, source="AMOS")["rejected"] == []
        assert (Removal.objects.count(), Installation.objects.count(), flying()) == (4, 6, ["C", "E"])
    assert removal("D").removed_on == Installation.objects.get(component__serial="E").installed_on == date(2024, 4, 1)
    assert load("installed", listed, complete=True, source="AMOS")["voided"] == 0


@pytest.mark.parametrize("complete", [True, False])
def test_last_weeks_export_does_not_reopen_this_weeks_removals(complete):
    def week(removed):
        rows = (
            f"{i},PUMP,S{i},G-ABCD,,2023-01-01,{f'2024-02-{i + 1:02},U' if i < removed else ','}," for i in range(6)
        )
        return "\n".join([HEADER, *rows])

    load("removals", week(6))
    report = load("removals", week(2), complete=complete)
    assert (Removal.objects.count(), any("Left as removed" in note for note in report["notes"])) == (6, True)


def test_a_late_list_of_installed_units_and_one_keyed_by_position_rewrite_no_history():
    listed = "source_id,P/N,S/N,Aircraft,Installed on\nL,PUMP,{},G-ABCD,{}"
    load("installed", listed.format("A", "2023-01-01"))
    load("installed", listed.format("B", "2024-01-01"), complete=True)
    load("removals", "P/N,S/N,Aircraft,Removed on,Removal type\nPUMP,A,G-ABCD,2024-01-01,unscheduled")
    assert (removal("A").installation.installed_on, flying()) == (date(2023, 1, 1), ["B"])
    assert load("installed", keyless(listed.format("A", "2023-01-01")), complete=True)["voided"] == 0


def test_two_rows_for_one_removal_leave_one_after_their_units_are_merged():
    twice = f"{HEADER}\n1,PUMP,A,G-ABCD,L,2023-01-01,2024-02-01,U,\n2,PUMP,A2,G-ABCD,L,2023-01-01,2024-02-01,U,"
    load("removals", twice)
    command("merge", "unit", "A", "A2", "--part", "PUMP", "--reason", "A typo")
    for text in (twice, without(twice, "2"), without(twice, "1")):
        load("removals", text, complete=True)
        assert Removal.objects.count() == 1


def test_a_corrected_name_takes_no_unit_from_under_its_limit():
    listed = "source_id,P/N,S/N,Aircraft,Installed on\n1,{},G-ABCD,2023-01-01"
    load("limits", "part,limit,unit,counts_from\nPV-100,10,years,new")
    load("installed", listed.format("PV-100,1042"))
    load("components", "part,serial,manufactured_on\nPV-100,1042,2015-01-01")
    load("installed", listed.format("PV-100,1043"))
    load("installed", listed.format("PV-101,1043"))
    [item] = json.loads(command("due", "--json"))
    assert (item["part"], item["serial"], item["due_on"]) == ("PV-101", "1043", "2025-01-01")
    load("parts", "part\nOTHER")
    assert any("the due list loses 1 unit" in note for note in load("installed", listed.format("OTHER,1043"))["notes"])


def test_row_numbers_that_shift_move_no_finding():
    def numbered(serials):
        rows = (f"{i + 1},PUMP,S{serial},G-ABCD,,,2024-01-0{serial},U," for i, serial in enumerate(serials))
        return "\n".join([HEADER, *rows])

    load("removals", numbered(range(1, 9)))
    make(Finding, PERSON, removal_id=removal("S7").pk, outcome="nff")
    assert load("removals", numbered([1, 2, 3, 4, 5, 7, 8]), complete=True)["voided"] == 1
    assert Finding.objects.get().removal == removal("S7")


def test_a_record_that_a_person_changed_in_several_ways_is_still_the_sources(export):
    first = removal("A")
    amend(first.installation, {"serial": "Z"}, "Misread", PERSON)
    verbs.correct(first, {"removed_on": date(2024, 1, 20)}, "Misread", PERSON)
    report = export(HISTORY)
    assert (report["voided"], removal("Z"), len(report["disagreements"])) == (0, first, 2)


def test_flying_that_the_source_deletes_leaves_the_totals():
    flown = ["G-A,2024-01-01,10", "G-A,2024-01-02,10", "G-A,2024-01-03,10", "G-B,2024-01-01,5"]
    for rows in (flown, flown[1:]):
        load("utilisation", "\n".join(["aircraft,date,hours_flown", *rows]), complete=True)
    assert Utilisation.objects.filter(aircraft__registration="G-A").latest("date").hours == 20
