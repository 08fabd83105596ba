"""Columns are known by their words and their cells, and what is unclear is asked."""

from datetime import date

import pytest

from benchmarks import headers
from fleet.common.errors import InputError
from fleet.imports import mapping
from fleet.models import Finding, Installation, Mapping, Part, Removal
from fleet.web import catalogue
from tests.fleet.imports import small_fleet
from tests.support import counts, load

pytestmark = pytest.mark.django_db
PLAIN = "pn,sn,red,tty"
ROW = "P,1,2024-01-05,U"


def asked(report, about="column"):
    return [(one["header"], one["field"]) for one in report["questions"] if one["about"] == about]


@pytest.mark.parametrize("name", sorted(path.stem for path in headers.SETS.glob("*.txt")))
def test_the_model_labelled_headers(name):
    outcomes = [outcome for outcome, *_ in headers.outcomes(name)]
    assert len(outcomes) == (headers.SETS / f"{name}.txt").read_text().count(" | ") // 2 - 1
    assert outcomes.count("right") >= 0.9 * len(outcomes)
    assert outcomes.count("wrong") < 0.01 * len(outcomes)


def test_the_cells_give_the_removal_type_whatever_it_is_called():
    report = load("removals", "pn,sn,red,tsi,Spalte 7\nP,1,2024-01-05,9,Scheduled\nP,2,2024-01-05,9,Unscheduled")
    assert report["guesses"][-1] == {
        "header": "Spalte 7",
        "field": "removal_type",
        "sureness": "likely",
        "samples": ["Scheduled", "Unscheduled"],
    }


@pytest.mark.parametrize(
    ("names", "cells", "meant"),
    [
        ("Hours 1,Hours 2", "900{n},10{n}", [("Hours 1", "hours_since_new"), ("Hours 2", "hours_since_install")]),
        ("Hours 1,Hours 2", "10{n},900{n}", [("Hours 1", "hours_since_install"), ("Hours 2", "hours_since_new")]),
    ],
)
def test_tsi_is_the_lesser_of_two_vague_columns_but_is_still_asked_about(names, cells, meant):
    rows = "".join(f"\nP,{n},2024-01-05,U,{cells.format(n=n)}" for n in range(4))
    assert asked(load("removals", f"{PLAIN},{names}{rows}")) == meant
    assert not Removal.objects.exclude(hours_since_install=None, hours_since_new=None).exists()


def test_the_installation_is_the_earlier_of_two_vague_dates():
    rows = "".join(f"\nP,{n},U,9,2024-01-05,2022-01-05" for n in range(4))
    report = load("removals", f"pn,sn,tty,tsi,Datum 1,Datum 2{rows}")
    assert asked(report) == [("Datum 1", "removed_on"), ("Datum 2", "installed_on")]


def test_ages_in_the_wrong_order_are_not_guessed_and_not_passed_in_silence():
    rows = "".join(f"\nP,{n},2024-01-05,U,9000,100" for n in range(4))
    report = load("removals", f"{PLAIN},Hours since fitted,Hours since manufacture{rows}")
    assert len(asked(report)) == 2
    assert "mostly greater" in load("removals", f"{PLAIN},TSI,TSN{rows}")["warnings"][0]


def test_two_close_readings_of_a_needed_field_stop_the_import():
    content = "pn,Unit serial,Component serial,red,tty\nP,1,2,2024-01-05,U"
    with pytest.raises(InputError, match=r"“Component serial” could be that too.*--map 'serial=Unit serial'"):
        load("removals", content)
    load("removals", content, columns={"serial": "Component serial"})
    assert Removal.objects.get().installation.component.serial == "2"


@pytest.mark.parametrize(
    ("header", "cell", "looks"),
    [
        ("Hours since last shop visit", "120", "an age"),
        ("Aircraft total hours", "52000", "an age"),
        ("Life limit", "20000", "a limit"),
        ("Qty removed", "2", "a count"),
        ("Order status", "Closed", "a status"),
    ],
)
def test_an_unused_column_that_may_matter_is_a_warning_until_it_is_left_out(header, cell, looks):
    content = f"{PLAIN},tsi,Station,{header}\n{ROW},9,LHR,{cell}"
    report = load("removals", content)
    (warning,) = report["warnings"]
    assert warning.startswith(f"“{header}” is not used, but looks like {looks}. Answer with --map")
    assert report["ignored"] == ["Station", header]
    assert load("removals", content, ignore=[header])["warnings"] == []
    assert load("removals", content.replace("P,1", "P,2"))["warnings"] == []


def test_an_import_with_no_ages_says_so(aircraft):
    dated = "ac,pn,sn,doi\n{},P,{},2021-01-01"
    assert len(asked(load("installed", dated.format("G-EFGH", 1)), "ages")) == 1
    assert load("installed", dated.format("G-EFGH", 2), no_ages=True)["questions"] == []
    assert load("installed", dated.format("G-ABCD", 3))["questions"] == []


def test_a_missing_removal_type_is_a_question():
    with pytest.raises(InputError, match=r"Of what type are these removals.*--set removal_type=VALUE"):
        load("removals", "pn,sn,red,tsi\nP,1,2024-01-05,9")
    assert asked(load("removals", f"{PLAIN},tsi\nP,1,2024-01-05,,9"), "value") == [("", "removal_type")]


def test_an_unknown_word_is_asked_about_once_and_remembered():
    content = "pn,sn,status,tsi\nP,1,Installed,9\nP,2,Loaned,9\nP,3,LOANED,9"
    report = load("installed", content)
    assert (asked(report, "word"), counts(report)) == ([("status", "status")], (1, 0, 0, 2))
    load("installed", content, meanings={"status:loaned": "off aircraft"})
    later = load("installed", "P/N,S/N,Unit status,TSI\nP,4,Loaned,9\nP,5,Installed,9")
    assert (counts(later), later["questions"]) == ((2, 0, 0, 0), [])
    assert [stay.component.serial for stay in Installation.objects.order_by("id")] == ["1", "5"]


@pytest.mark.parametrize("word", ["Awaiting installation", "Removed from aircraft", "Ready to be fitted", "Ex A/C"])
def test_a_word_that_only_mentions_the_aircraft_is_not_taken_for_flying(word):
    (question,) = load("installed", f"pn,sn,status,tsi\nP,1,Installed,9\nP,2,{word},9")["questions"]
    assert (question["guess"], question["blocking"]) == ("off aircraft", True)


def test_a_code_is_remembered_only_under_its_own_header():
    load("removals", f"{PLAIN},tsi\nP,1,2024-01-05,X,9", meanings={"removal_type:X": "other"})
    assert counts(load("removals", f"{PLAIN}\nP,2,2024-01-05,X")) == (1, 0, 0, 0)
    assert counts(load("removals", "pn,sn,red,removal type\nP,3,2024-01-05,X")) == (0, 0, 0, 1)


@pytest.mark.parametrize(("header", "meant"), [("Scheduled?", "scheduled"), ("Unscheduled", "unscheduled")])
def test_yes_and_no_answer_the_header(header, meant):
    load("removals", f"pn,sn,red,tsi,{header}\nP,1,2024-01-05,9,Y\nP,2,2024-01-05,9,N")
    assert Removal.objects.get(removal_type=meant).installation.component.serial == "1"


@pytest.mark.parametrize("answers", [{"status": "yes"}, {"tty:X": "other"}, {"removal_type:X": "broken"}])
def test_a_senseless_answer_is_refused(answers):
    with pytest.raises(InputError, match=r"FIELD:WORD|no meaning of removal_type"):
        load("removals", f"{PLAIN}\n{ROW}", meanings=answers)


def test_a_mapping_that_release_0_1_0_remembered_still_applies():
    names = ["Teil", "Nr", "red", "tty", "TSI", "Laufzeit"]
    columns = {
        "part": "Teil",
        "serial": "Nr",
        "removed_on": "red",
        "removal_type": "tty",
        "hours_since_install": "Laufzeit",
    }
    Mapping.objects.create(kind="removals", headers_digest=mapping.digest(names), columns=columns)
    assert load("removals", f"{','.join(names)}\n{ROW},1,700")["columns"] == columns
    assert Removal.objects.get().hours_since_install == 700


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("TSI [min]", "90", 1.5),
        ("TSI minutes", "90", 1.5),
        ("TSI (mins)", "1:30", 1.5),
        ("Time since install (seconds)", "5400", 1.5),
        ("TSI (x1000 h)", "1.5", 1500),
        ("TSI (tenths)", "15", 1.5),
        ("TSI (hh:mm)", "1:30", 1.5),
        ("TSI (days)", "15", None),
        ("Time on wing in months", "15", None),
        ("TSI (km)", "15", None),
        ("TSI (furlongs)", "15", None),
    ],
)
def test_a_unit_is_converted_or_the_column_is_asked_about(header, cell, hours):
    report = load("removals", f"{PLAIN},{header}\n{ROW},{cell}")
    assert Removal.objects.get().hours_since_install == hours
    assert bool(asked(report)) == (hours is None)


def test_a_column_cannot_be_mapped_against_its_unit():
    with pytest.raises(InputError, match="is in days, which cannot be turned into the hours"):
        load("removals", f"{PLAIN},TSI (days)\n{ROW},15", columns={"hours_since_install": "TSI (days)"})


@pytest.mark.parametrize(
    ("header", "cell", "stored"),
    [
        ("Life limit (FC)", 20_000, (20_000, "cycles")),
        ("Life limit (min)", 600, (10, "hours")),
    ],
)
def test_a_limits_unit_becomes_a_new_parts(header, cell, stored):
    load("parts", f"pn,{header}\nP,{cell}")
    assert Part.objects.values_list("mandatory_limit", "life_unit").get() == stored


@pytest.mark.parametrize("content", ["pn,Hard time (FC)\nOLD,9000", "pn,Hard time (FC),Life unit\nP,9000,hours"])
def test_an_interval_in_another_unit_than_the_parts_is_rejected(content):
    load("parts", "pn,life unit\nOLD,hours")
    assert "but the part counts its life in" in load("parts", content)["rejected"][0]["reason"]


def test_not_available_is_an_unknown_age_but_never_no_limit():
    assert counts(load("removals", f"{PLAIN},tsi\n{ROW},#N/A")) == (1, 0, 0, 0)
    assert "spreadsheet's error" in load("parts", "pn,limit\nQ,#N/A")["rejected"][0]["reason"]
    assert "spreadsheet's error" in load("removals", f"{PLAIN}\nP,#REF!,2024-01-05,U")["rejected"][0]["reason"]


def test_a_heading_above_the_names_says_which_tsn_it_is():
    load("removals", ",,,At installation,At removal,\npn,sn,tty,TSN,Date,CSN\nP,1,U,4000,2024-01-05,9")
    stay = Installation.objects.get()
    assert (stay.hours_at_install, stay.removal.hours_since_new, stay.removal.cycles_since_new) == (4000, None, 9)


def test_spec_2000_shop_findings():
    rows = ["1,FT,NI,2024-02-01", "2,NT,NI,2024-02-01", "3,FT,IN,2024-02-01", "4,,,"]
    load("removals", "MPN,RED,TTY,PML,SER" + "".join(f"\nP,2024-01-05,U,HP-7,{n}" for n in range(1, 5)))
    report = load("findings", "MPN,MRD,SER,FFC,FFI,SHD" + "".join(f"\nP,2024-01-10,{row}" for row in rows))
    assert (report["ignored"], Part.objects.get().family) == ([], "HP-7")
    assert [finding.outcome for finding in Finding.objects.order_by("id")] == ["confirmed", "nff", "induced", "pending"]
    load("removals", "MPN,SER,RED,TTY,FFC,FFI,SHD\nP,5,2024-01-05,U,NT,NI,2024-03-01")
    assert Finding.objects.values_list("outcome", "found_on").last() == ("nff", date(2024, 3, 1))


def test_onwings_own_exports_raise_no_question(api_as):
    load("utilisation", small_fleet.as_text(small_fleet.UTILISATION))
    load("removals", small_fleet.as_text(small_fleet.per_stay()))
    Removal.objects.update(confirmed_on=date(2024, 4, 1))
    slugs = {"installed": "installations"} | {kind.slug: kind.slug for kind in catalogue.KINDS}
    for kind in ("aircraft", "parts", "utilisation", "removals", "installed", "findings", "repairs"):
        report = load(kind, api_as("viewer").get(f"/api/v1/{slugs[kind]}/export/").getvalue())
        assert (report["questions"], report["created"], report["rejected"]) == ([], 0, []), kind
    assert not Removal.objects.filter(confirmed_on=None).exists()


def test_a_reason_that_is_only_ever_scheduled_or_unscheduled_is_the_type():
    load("removals", "pn,sn,red,tsi,Removal reason\nP,1,2024-01-05,9,Scheduled\nP,2,2024-01-05,9,Unscheduled")
    assert [removal.removal_type for removal in Removal.objects.order_by("id")] == ["scheduled", "unscheduled"]


def test_units_in_store_do_not_fly_for_want_of_a_mapping():
    content = "pn,sn,tsi,Lage\nP,1,9,In stock\nP,2,9,Fitted\nP,3,9,Kunde\nP,4,9,Kunde\nP,5,9,Kunde"
    with pytest.raises(InputError, match=r"every unit counts as flying\. Answer with --map status=Lage"):
        load("installed", content)
    assert counts(load("installed", content, ignore=["Lage"])) == (5, 0, 0, 0)


def test_a_total_beside_an_aircraft_may_be_the_aircrafts():
    assert asked(load("removals", f"ac,{PLAIN},tsi,Total hours\nG-A,{ROW},9,52000")) == [
        ("Total hours", "hours_since_new")
    ]
    assert load("removals", f"{PLAIN},Total hours\n{ROW},900")["columns"]["hours_since_new"] == "Total hours"


def test_blanks_left_by_merged_cells_are_pointed_out():
    report = load("removals", "ac,red,tty,pn,sn,tsi\nG-A,2024-01-05,U,P,1,9\n,,,P,2,9")
    assert "If a blank means “as above”, fill it in: 1 row, from row 3." in report["warnings"][0]
