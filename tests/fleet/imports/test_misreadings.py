"""Files that can be taken for something else, each with its right value."""

import io
import time

import pytest
import xlsxwriter
import xlwt

from analytics.repairable.inputs import read_repairs
from fleet.common.errors import InputError
from fleet.models import Aircraft, Component, Defect, Installation, Interruption, Part, Removal, Utilisation
from fleet.tabular import limits, read_table
from fleet.tabular.confined import Confined
from tests.support import analyse_file, load


@pytest.fixture
def case(shared):
    return lambda name: (shared.parent / "cases" / name).read_bytes()


def stored(model, field):
    return list(model.objects.order_by("pk").values_list(field, flat=True))


@pytest.mark.parametrize("name", ["hh_dot_mm.csv", "hhmm.csv"])
def test_flying_in_hours_and_minutes(db, case, name):
    load("utilisation", case(name))
    assert max(stored(Utilisation, "hours")) == pytest.approx(5 + 10 / 60)


def test_an_age_in_hours_and_minutes(db, case):
    load("removals", case("tsi_hhmm.csv"))
    assert stored(Removal, "hours_since_install") == [1234.5, 850.25]


@pytest.mark.parametrize(("name", "minutes"), [("delay_hh_mm.csv", [20, 25, 90]), ("delay_hhmm.csv", [45, 90])])
def test_delays_in_hours_and_minutes(db, case, name, minutes):
    load("interruptions", case(name))
    assert stored(Interruption, "delay_minutes") == minutes


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("hours", cell) for cell in ("1h30", "1 hr 30 min", "1+30", "1.5")),
        *(("time (HHMM)", cell) for cell in ("130", "0130", "1:30")),
        ("time_hhmmss", "13000"),
        ("time (hh.mm)", "1.3"),
        ("time (hh:mm)", "0130"),
        ("time (hh:mm)", "1.5"),
    ],
)
def test_each_way_to_write_an_hour_and_a_half(header, cell):
    assert read_table(f"name,{header}\nA,{cell}\n".encode()).numbers(header).tolist() == [1.5]


@pytest.mark.parametrize(("header", "cell"), [("HHMM", "0175"), ("HHMM", "1.5"), ("hh.mm", "1.75"), ("hh.mm", "1.255")])
def test_what_is_not_hours_and_minutes_is_named(header, cell):
    with pytest.raises(InputError, match=f"Row 2, .*“{cell}” is not hours and minutes"):
        read_table(f"name,time ({header})\nA,{cell}\n".encode()).numbers("time")


def test_landings_beside_hours_flown_are_added_up_unless_they_are_totals(db, case):
    load("utilisation", case("landings.csv"))
    assert max(stored(Utilisation, "cycles")) == 4
    load("utilisation", "Registration,Date,Hours flown,Landings\nG-NEW,2026-11-02,1.5,11\nG-NEW,2026-11-03,1.2,12")
    assert Utilisation.objects.filter(aircraft__registration="G-NEW").latest("date").cycles == 12


def test_a_quotation_mark_swallows_no_rows_but_a_text_may_have_lines(db, case):
    with pytest.raises(InputError, match="Row 3: a quotation mark"):
        load("defects", case("open_quote.csv"))
    load("defects", 'aircraft,reported_on,PROBLEM\nG-ABCD,2026-11-01,"PACK FAULT\nin climb, FL 310, twice"')
    assert stored(Defect, "text") == ["PACK FAULT\nin climb, FL 310, twice"]


@pytest.mark.parametrize("name", ["two_currencies.csv", "currency_column.csv"])
def test_other_currencies_are_rejected(db, case, name):
    report = load("parts", case(name), skip_invalid=True)
    assert stored(Part, "unit_price") == [1200]
    assert [(one["row"], "mixes currencies" in one["reason"]) for one in report["rejected"]] == [(3, True), (4, True)]


def test_one_foreign_currency_is_named(db):
    assert "is in EUR" in " ".join(load("parts", "part,price\nA,€5\nB,€7")["warnings"])


def test_not_applicable_is_a_blank_in_a_column_of_choices(db):
    report = load("defects", "aircraft,date,text,MEL category\nG-A,2026-11-01,Lamp out,N/A")
    assert (report["rejected"], stored(Defect, "mel_category")) == ([], [""])


def test_leading_zeros_that_a_format_shows(db, case):
    load("removals", case("zero_format.xlsx"))
    assert sorted(stored(Component, "serial")) == ["00123", "00456", "00789"]
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("A")
    sheet.write(0, 0, "serial")
    for row, form in enumerate(("00000", r"000\-000", "0", "0.00"), 1):
        sheet.write(row, 0, 123, xlwt.easyxf(num_format_str=form))
    book.save(output)
    assert read_table(output.getvalue()).texts("serial") == ["00123", "000-123", "123", "123"]


def test_a_nul_is_named():
    with pytest.raises(InputError, match="NUL character, after “B,wor”"):
        read_table(b"name,text\nA,sound\nB,wor\0n\n")


def test_a_file_over_the_cap_is_refused_and_a_stray_cell_costs_little(case, monkeypatch):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A3", ["time", "name"])
        sheet.write_column("A50001", [5, 6])
        sheet.merge_range("B50001:B50002", "both")
        sheet.write("AB1048576", 7)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_MEMORY", 400 * 2**20)
    with pytest.raises(InputError, match="more than 400 MB of memory"):
        read_table(case("far_cell.ods"))
    table = read_table(output.getvalue(), expected=["time", "name"])
    assert list(table.rows) == [50_001, 50_002]
    assert table.texts("name") == ["both", "both"]
    assert table.notes == ["Cells to the right of the table were passed over, such as “7” in row 1048576."]


def test_a_reader_that_does_not_end_is_stopped():
    reader = Confined(2**30, 1)
    with pytest.raises(InputError, match="more than 1 seconds"):
        reader.make(time.sleep, 60)


@pytest.mark.parametrize("bounds", ["hoursl,hoursu", "left,right", "lower_bound_days,upper_bound_days"])
def test_a_life_table_of_bounds_alone(db, shared, tmp_path, bounds):
    original = shared.parent / "cases/bounds_only.csv"
    renamed = tmp_path / "renamed.csv"
    renamed.write_text(f"{bounds},count\n" + original.read_text().partition("\n")[2])
    for file in (original, renamed):
        fit = analyse_file("life", file, distribution="weibull")["parameters"]
        assert (fit["shape"], fit["scale"]) == pytest.approx((2.48003, 828.852), rel=1e-4)


@pytest.mark.parametrize("answers", [(), ("--map", "event=mode"), ("--map", "event=mode", "--map", "mode=mode")])
def test_one_column_for_both_event_and_mode(db, shared, answers):
    file = shared.parent / "cases/mode_only.csv"
    result = analyse_file("interval", file, *answers, preventive_cost=1, corrective_cost=10)
    assert result["interval"] == pytest.approx(211, abs=1)
    assert "25% cheaper" in result["headline"]


def test_replacements_alone_may_be_of_parts():
    def warnings(word):
        return read_repairs(read_table(f"unit,time,event\nA,5,replacement\nA,9,{word}\nA,12,end".encode()))["warnings"]

    assert "whole unit new" in warnings("replacement")[0]
    assert warnings("failure") == []


@pytest.mark.parametrize(
    ("units", "hours"),
    [
        (",,date,code,mins,degC", [2, 4]),
        ("-,-,dd/mm/yyyy,-,flight hours,K", [120, 240]),
        (",,,,-,-", [120, 240]),
        (",,,,furlongs,", [None] * 2),
    ],
)
def test_a_row_of_units_is_no_record_even_if_some_are_unknown(db, units, hours):
    rows = f"P/N,S/N,Removal date,Type,TSI,Temp\n{units}\nP,A,25/01/2024,U,120,20\nP,B,25/02/2024,U,240,30"
    report = load("removals", rows, skip_invalid=True)
    assert (report["rejected"], stored(Removal, "hours_since_install")) == ([], hours)
    assert ("furlongs" in " ".join(report["warnings"])) == (hours[0] is None)


def test_a_faulty_first_record_is_no_row_of_units(db):
    rows = "P/N,S/N,Removal date,Type,TSI\nP,A,tbd,U,ask\nP,B,25/02/2024,U,240"
    assert [row["row"] for row in load("removals", rows, skip_invalid=True)["rejected"]] == [2]
    assert len(read_table(b"time,count\nabc,x\n100,1")) == 2


def test_channels_take_their_units_from_a_row_of_units():
    table = read_table(b"part,serial,age,EGT,N1\n,,h,degC,%\nP,A,10,600,88")
    assert (table.headers[2:], len(table)) == (["age (h)", "EGT (degC)", "N1 (%)"], 1)


def test_events_that_are_written_with_decimals(db, tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("time,event\n100,1.00\n200,0.00\n300,1.00\n400,1.0")
    result = analyse_file("life", file)
    assert (result["failures"], result["suspensions"]) == (3, 1)


def test_chapters_and_positions_that_were_written_as_numbers(db):
    load("parts", "P/N,ATA\n100.0,21.0\nB,21.10")
    load("installed", "P/N,S/N,Aircraft,Position\nB,1,G-ABCD,2.0")
    assert (stored(Part, "number"), stored(Part, "ata_chapter")) == (["100.0", "B"], ["21", "21.10"])
    assert stored(Installation, "position") == ["2"]


def test_an_accent_is_the_same_however_it_is_encoded(db):
    load("aircraft", "Registration,Operator\nG-A,Ae\u0301ro\nG-B,A\u00e9ro")
    assert stored(Aircraft, "operator") == ["Aéro", "Aéro"]
