"""Rows that go in without a faulty date or age, and figures that go in but are not believed."""

import json
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.imports.undo import undo
from fleet.models import Import, Installation, Removal, Utilisation
from fleet.records.doubts import doubts_about
from tests.support import SYSTEM, command, counts, load

pytestmark = pytest.mark.django_db
HEADER = "ac,pn,sn,doi,red,tty,tsi\n"
REVERSED = HEADER + "G-A,P,1,2020-06-03,2020-06-01,U,900"


def keep(content, kind="removals", **options):
    return load(kind, content, keep_faulty=True, **options)


def test_reversed_dates_keep_the_removal_and_its_date():
    assert counts(load("removals", REVERSED, skip_invalid=True)) == (0, 0, 0, 1)
    report = keep(REVERSED)
    removal = Removal.objects.get()
    assert (removal.removed_on, removal.hours_since_install) == (date(2020, 6, 1), 900)
    assert removal.installation.installed_on is None
    assert removal.installation.import_fault == (
        "The installation date is unknown, because the file's was faulty:"
        " 3 Jun 2020 is after its removal on 1 Jun 2020."
    )
    assert report["causes"]["kept"] == [{"cause": "doi is after its removal.", "rows": 1, "first_row": 2}]
    assert counts(keep(REVERSED)) == (0, 0, 1, 0)
    undo(Import.objects.get(pk=report["import"]), SYSTEM)
    assert not Installation.objects.exists()


@pytest.mark.parametrize(
    ("row", "stored", "said"),
    [
        ("2020-01-01,2020-06-01,U,-5", (date(2020, 1, 1), date(2020, 6, 1), None), "-5 is negative"),
        ("2020-01-01,2020-06-01,U,lots", (date(2020, 1, 1), date(2020, 6, 1), None), "“lots”"),
        ("2020-01-01,2020-06-31,U,9", (date(2020, 1, 1), None, 9), "“2020-06-31”"),
        ("2020-01-01,2091-06-01,U,9", (date(2020, 1, 1), None, 9), "1 Jun 2091 is in the future"),
        ("2091-01-01,2020-06-01,U,9", (None, date(2020, 6, 1), 9), "1 Jan 2091 is in the future"),
    ],
)
def test_a_faulty_value_becomes_unknown(row, stored, said):
    (kept,) = keep(f"{HEADER}G-A,P,1,{row}")["kept"]
    removal = Removal.objects.get()
    assert (removal.installation.installed_on, removal.removed_on, removal.hours_since_install) == stored
    assert said in kept["reason"]
    assert said in removal.installation.import_fault
    assert counts(keep(f"{HEADER}G-A,P,1,{row}")) == (0, 0, 1, 0)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("pn,sn,doi,red,tsi\nP,1,2020-01-01,someday,9", "“someday” is not a date"),
        ("pn,sn,doi,red,tsi\nP,1,2020-01-01,2091-01-01,9", "in the future"),
        ("pn,sn,red,tty,tsi\nP,1,someday,U,", "“someday” is not a date"),
        ("pn,sn off,sn on,date,tty,tsi\nP,1,2,someday,U,9", "“someday” is not a date"),
        ("pn,sn,red,tty,tsi\nP,,2020-01-01,U,-1", "A value is needed"),
    ],
)
def test_a_row_whose_meaning_rests_on_the_faulty_value_is_rejected(content, said):
    report = keep(content, values={"removal_type": "U"}, skip_invalid=True)
    assert said in report["rejected"][0]["reason"]
    assert (report["kept"], Installation.objects.count()) == ([], 0)


def test_ages_whose_date_is_faulty_are_not_taken_for_todays():
    for _ in range(2):
        keep("pn,sn,tsi,as of\nP,1,500,soon", "installed")
    assert list(Installation.objects.values_list("hours_since_install", "as_of")) == [(500, None)]


def test_a_sound_row_wins_over_a_faulty_one_for_the_same_removal():
    content = f"{REVERSED}\nG-A,P,1,2020-01-01,2020-06-01,U,900"
    for _ in range(2):
        assert [item["row"] for item in keep(content, skip_invalid=True)["rejected"]] == [2]
    assert Installation.objects.get().installed_on == date(2020, 1, 1)


def test_a_reversed_row_does_not_double_the_installation_that_it_names():
    load("removals", HEADER + "G-A,P,1,2020-06-03,,,")
    assert "before its installation" in keep(REVERSED)["rejected"][0]["reason"]


def test_a_mended_file_clears_the_flag_and_undoing_it_brings_the_flag_back():
    keep(REVERSED)
    mended = keep(REVERSED.replace("06-03", "01-03"))
    assert list(Installation.objects.values_list("installed_on", "import_fault")) == [(date(2020, 1, 3), "")]
    undo(Import.objects.get(pk=mended["import"]), SYSTEM)
    assert "3 Jun 2020" in Installation.objects.get().import_fault


def test_the_page_keeps_faulty_rows_and_the_api_does_so_when_asked(page_as, api_as):
    def upload():
        return {"kind": "removals", "file": SimpleUploadedFile("a.csv", REVERSED.encode())}

    assert "doi is after its removal." in page_as("maintenance").post("/imports/upload/", upload(), follow=True).text
    api = api_as("maintenance")
    assert api.post("/api/v1/imports/", upload(), format="multipart").json()["state"] == "failed"
    assert api.post("/api/v1/imports/", upload() | {"keep_faulty": True}, format="multipart").json()["report"]["kept"]
    assert Removal.objects.count() == 1


def test_nearly_all_of_the_airline_export_goes_in(shared):
    arguments = ("removals", shared / "removals/airline_removals.csv", "--set=removal_type=unscheduled", "--json")
    first, second = (json.loads(command("import_file", *arguments, "--keep-faulty", "--skip-invalid")) for _ in "12")
    assert len(first["rejected"]) < 20
    assert len(first["kept"]) > 770
    assert counts(second) == (0, 0, 10_323 - len(first["rejected"]), len(first["rejected"]))
    assert second["doubted"] == first["doubted"]


def test_an_unbelievable_age_is_named_until_it_is_confirmed_and_again_once_it_changes():
    load("removals", HEADER + "\n".join(f"G-A,P,{n},2020-01-01,2020-04-10,U,{400 + n}" for n in range(12)))
    # An aircraft could fly this much. Only the stored rows show that it is too much.
    slip = HEADER + "G-B,P,X,2020-01-01,2020-04-10,U,2300"
    (doubted,) = load("removals", slip)["doubted"]
    removals = Removal.objects.filter(installation__component__serial="X")
    assert (doubted["row"], [doubted["reason"]]) == (2, doubts_about(removals.get()))
    removals.update(confirmed_on=date(2021, 1, 1))
    assert load("removals", slip)["doubted"] == []
    changed = load("removals", slip.replace("2300", "2310"))
    assert (len(changed["doubted"]), removals.get().confirmed_on) == (1, None)
    undo(Import.objects.get(pk=changed["import"]), SYSTEM)
    assert removals.get().confirmed_on == date(2021, 1, 1)


def test_a_total_is_judged_by_those_that_are_stored():
    load("utilisation", "ac,date,hours\nG-A,2024-01-01,20000\nG-A,2024-02-01,20300\nG-A,2024-03-01,20600")
    (doubted,) = load("utilisation", "ac,date,hours\nG-A,2024-04-01,209000")["doubted"]
    assert doubted == {"row": 2, "reason": "209,000 h does not fit the aircraft's other totals."}
    Utilisation.objects.update(confirmed_on=date(2024, 5, 1))
    assert load("utilisation", "ac,date,hours\nG-A,2024-04-01,20900")["doubted"] == []
    assert Utilisation.objects.filter(confirmed_on=None).get().hours == 20_900
