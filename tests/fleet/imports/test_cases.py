"""Small files that release 0.1.0 misread or refused, each through the command."""

import json
from datetime import date

import pytest
from django.core.management import CommandError

from fleet.models import Component, Installation, Part, ReadingChunk, Removal, Utilisation
from fleet.records.sensors import load_series
from tests.processes import ROOT
from tests.support import analyse, command, counts

pytestmark = pytest.mark.django_db
CASES = ROOT / "tests/cases"


def imported(kind, name, *flags):
    return json.loads(command("import_file", kind, CASES / name, *flags, "--json"))


def removals(*fields):
    return list(Removal.objects.order_by("id").values_list(*fields, flat=len(fields) == 1))


def test_wordy_removals():
    assert imported("removals", "wordy_removals.csv")["questions"] == []
    assert removals("removed_on", "removal_type", "hours_since_install", "hours_since_new") == [
        (date(2024, 2, 3), "unscheduled", 2410, 2410),
        (date(2024, 3, 18), "unscheduled", 3105, 8840),
        (date(2024, 5, 22), "scheduled", 5000, 5000),
        (date(2024, 8, 9), "unscheduled", 1220, 6675),
    ]


def test_wordy_installed():
    report = imported("installed", "wordy_installed.csv")
    flying = Installation.objects.order_by("id").values_list(
        "component__serial", "hours_since_install", "hours_since_new"
    )
    assert list(flying) == [("K105", 1830, 1830), ("K106", 940, 7210), ("K107", 2600, 2600)]
    assert Component.objects.count() == 5
    assert any("--mean 'status:Held at vendor=off aircraft'" in warning for warning in report["warnings"])


@pytest.mark.parametrize("flags", [[], ["--keep-faulty"]])
def test_error_cells(flags):
    report = imported("removals", "error_cells.xlsx", "--set=removal_type=unscheduled", "--skip-invalid", *flags)
    assert [item["reason"] for item in report["rejected"]] == [
        f"Removal date: “{code}” is a spreadsheet's error." for code in ("#REF!", "#VALUE!")
    ]
    assert (Removal.objects.count(), Installation.objects.filter(ended=False).count()) == (4, 0)


def test_error_limit():
    assert [item["row"] for item in imported("parts", "error_limit.xlsx", "--skip-invalid")["rejected"]] == [3]
    assert list(Part.objects.values_list("number", "mandatory_limit")) == [("LLP-1", 20_000)]


def test_merged_cells():
    imported("removals", "merged_cells.xlsx")
    assert Removal.objects.count() == Installation.objects.count() == 12
    assert analyse("life", "MRG-1").result["parameters"] == pytest.approx(
        {"shape": 4.67564, "scale": 1681.25}, rel=1e-5
    )


def test_hidden_sheet():
    assert "Sheet “2024”" in command("import_file", "removals", CASES / "hidden_sheet.xlsx")
    assert removals("installation__component__serial") == ["NEW0", "NEW1"]
    assert imported("removals", "hidden_sheet.xlsx", "--sheet=old copy")["created"] == 2


def test_formatted_blank():
    assert counts(imported("removals", "formatted_blank.xlsx")) == (2000, 0, 0, 0)


def test_two_row_header():
    imported("removals", "two_row_header.xlsx")
    assert removals("installation__component__serial", "hours_since_install") == [
        (f"N{n}", 300 + 20 * n) for n in range(4)
    ]
    assert Installation.objects.get(ended=False).component.serial == "N4"


def test_hours_h_mm():
    imported("removals", "hours_h_mm.xlsx")
    assert removals("hours_since_install") == [5.5, 24, 30.5, 1234.5, 45_000.25]


def test_html_table():
    imported("removals", "html_table.xls")
    assert removals("hours_since_install") == [800, 890, 980, 1070]


def test_printed_circuit():
    assert counts(imported("removals", "printed_circuit.csv")) == (4, 0, 0, 0)


def test_tsn_mins():
    imported("removals", "tsn_mins.csv")
    assert removals("hours_since_new") == [900, 1050, 1200, 1350, 1500]


def test_yy_mm_dd():
    with pytest.raises(CommandError, match=r"2024-03-15 if the year comes first.*--date-order"):
        imported("removals", "yy_mm_dd.csv")
    imported("removals", "yy_mm_dd.csv", "--date-order=ymd")
    assert removals("removed_on") == [date(2024, 3, 15), date(2023, 11, 2), date(2024, 7, 21), date(2022, 1, 9)]


@pytest.mark.parametrize(("zero", "first"), [("amos", date(2022, 10, 4)), ("excel", date(1950, 10, 4))])
def test_amos_days(zero, first):
    with pytest.raises(CommandError, match=r"1971-12-31, as in AMOS.*--day-zero"):
        imported("removals", "amos_days.csv")
    imported("removals", "amos_days.csv", f"--day-zero={zero}")
    assert removals("removed_on")[0] == first


def test_placeholder_dates():
    report = imported("removals", "placeholder_dates.csv")
    assert [stay.component.serial for stay in Installation.objects.filter(ended=False).order_by("id")] == list("BCD")
    assert removals("installation__installed_on") == [date(2022, 1, 1), None, None, None]
    assert sum("taken for no date, in 3 rows" in warning for warning in report["warnings"]) == 2


def test_scientific_serials():
    report = imported("removals", "scientific_serials.csv", "--skip-invalid")
    assert counts(report) == (0, 0, 0, 6)
    (total,) = report["causes"]["rejected"]
    assert "scientific notation" in total["cause"]


def test_spec2000():
    with pytest.raises(CommandError, match=r"What does “M” mean.*--mean removal_type:M=other"):
        imported("removals", "spec2000.csv")
    imported("removals", "spec2000.csv", "--mean=removal_type:M=other", "--set=removal_type=scheduled")
    assert removals("removal_type", "reason") == [("unscheduled", "Low pressure"), ("other", "SB"), ("scheduled", "SB")]
    assert Part.objects.get().description == "Fuel pump"


def test_polish_cp1250():
    imported("removals", "polish_cp1250.csv")
    assert removals("reason") == ["Wyciek płynu, uszkodzona łopatka"]


def test_readings_spaces():
    imported("readings", "readings_spaces.csv")
    firsts = {series.channel: series.values[0] for series in load_series(ReadingChunk.objects.all())}
    assert firsts == {"pressure": 31.25, "temp": 1201.5}


def test_totals_per_flight():
    imported("utilisation", "totals_per_flight.csv")
    assert list(Utilisation.objects.order_by("date").values_list("hours", "cycles")) == [(1004.5, 502), (1008, 504)]
    assert counts(imported("utilisation", "totals_per_flight.csv")) == (0, 0, 5, 0)
