"""Workbooks as they are, and web pages that pose as them."""

import io
import re
import zipfile
from datetime import datetime

import pytest
import xlsxwriter
import xlwt

from fleet.common.errors import InputError
from fleet.tabular import Undecided, limits, read_table, workbook
from fleet.tabular.text import code_page_samples


def xlsx(fill, **options):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "x"])
        sheet.write_column(1, 0, ["A", "B"])
        fill(book, sheet)
    return output.getvalue()


def edited(content, pattern, replacement):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(output, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(pattern, replacement, source.read(name)))
    return output.getvalue()


@pytest.mark.parametrize("code", ["#N/A", "#DIV/0!", "#REF!"])
@pytest.mark.parametrize("read", ["numbers", "texts"])
def test_an_error_is_never_a_blank(code, read):
    content = xlsx(lambda book, sheet: sheet.write_formula("B3", "=1/0", None, code))
    with pytest.raises(InputError, match=f"Row 3, x: “{code}” is a spreadsheet's error"):
        getattr(read_table(content), read)("x")


def test_an_error_in_an_xls_file():
    output = io.BytesIO()
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for place, cell in {(0, 0): "name", (0, 1): "x", (1, 0): "A"}.items():
        sheet.write(*place, cell)
    sheet.row(1).set_cell_error(1, "#REF!")
    book.save(output)
    with pytest.raises(InputError, match="Row 2, x: “#REF!”"):
        read_table(output.getvalue()).numbers("x")


@pytest.mark.parametrize("stored", [b"<v>0</v>", b"<v></v>", b"<v/>", b""])
def test_a_formula_that_was_never_worked_out(stored):
    content = edited(xlsx(lambda book, sheet: sheet.write_formula("B2", "=2+3")), b"</f><v>0</v>", b"</f>" + stored)
    with pytest.raises(InputError, match="Row 2, x: The formula has no stored value"):
        read_table(content).numbers("x")


def test_formulas_with_stored_values_may_give_zero():
    def fill(book, sheet):
        sheet.write_formula("B2", "=2+3", None, 5)
        sheet.write_formula("B3", "=2-2", None, 0)

    assert read_table(xlsx(fill)).numbers("x").tolist() == [5, 0]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("hours", [(30.5, 1234.25), (1428, 1452), (1464, 45_000)])
def test_hours_in_a_clock_format(hours, from_1904):
    def fill(book, sheet):
        sheet.write_column(1, 1, [value / 24 for value in hours], book.add_format({"num_format": "h:mm"}))

    assert read_table(xlsx(fill, date_1904=from_1904)).numbers("x").tolist() == pytest.approx(hours)


def test_a_merged_cell_holds_down_its_rows_but_adds_no_row():
    def fill(book, sheet):
        sheet.merge_range("B2:B3", 7)
        sheet.merge_range("A4:A5", "C")
        sheet.merge_range("B4:B5", 8)

    assert read_table(xlsx(fill)).numbers("x").tolist() == [7, 7, 8]


def test_a_merge_over_the_whole_sheet_costs_nothing():
    content = edited(xlsx(lambda book, sheet: sheet.merge_range("B2:B3", 7)), b"B2:B3", b"B2:XFD1048576")
    assert read_table(content).numbers("x").tolist() == [7, 7]


def test_a_far_cell_counts_only_if_it_holds_something_wherever_the_blocks_part(monkeypatch):
    blank = xlsx(lambda book, sheet: sheet.write_blank("XFD1048576", None, book.add_format({"bold": True})))
    filled = xlsx(lambda book, sheet: sheet.write("XFD1048576", 1))
    for block in range(150, 190, 3):
        monkeypatch.setattr(workbook, "BLOCK", block)
        assert len(read_table(blank)) == 2, block
        with pytest.raises(InputError, match="spans more than"):
            read_table(filled)


@pytest.mark.parametrize(
    ("content", "headers"),
    [
        (",Off,,On,\nDate,P/N,S/N,P/N,S/N\n2024-01-05,P,A1,P,A2", ["Date", "Off P/N", "Off S/N", "On P/N", "On S/N"]),
        ("Date,Off,,On,\n,P/N,S/N,P/N,S/N\n2024-01-05,P,A1,P,A2", ["Date", "Off P/N", "Off S/N", "On P/N", "On S/N"]),
        ("Part,Serial,Removal\nnumber,number,date\nP,A1,2024-01-05", ["Part number", "Serial number", "Removal date"]),
        ("P/N,S/N,TSI\n,,mins\nP,A1,90", ["P/N", "S/N", "TSI (mins)"]),
        ("Removals,Northair,\nP/N,S/N,Date\nP,A1,2024-01-05", ["P/N", "S/N", "Date"]),
        ("Teil,Nummer,Lage,Alter\nP,A1,Installed,90", ["Teil", "Nummer", "Lage", "Alter"]),
    ],
)
def test_headers_on_one_row_or_two(content, headers):
    expected = ["P/N", "S/N", "Date", "TSI", "Installed", "Part number", "Serial number", "Removal date"]
    table = read_table(content.encode(), expected=expected)
    assert (table.headers, len(table)) == (headers, 1)


def test_a_first_record_with_no_figures_is_not_the_rest_of_the_header():
    assert len(read_table(b"P/N,S/N,TSI\nPUMP,ABC,unknown\nPUMP,B,90\nPUMP,C,80", expected=["P/N", "S/N"])) == 3


def test_a_web_page_with_spans_and_nested_tables():
    page = """<!DOCTYPE html><meta charset="windows-1250"><style>td {}</style><table><tr><td>
    <table><tr><th>name<th>x<tr><td rowspan=2>Łódź&nbsp;&amp;<br>co<td>1<tr><td><b>2</b></table></table>"""
    table = read_table(page.encode("cp1250"), expected=["name"])
    assert (table.texts("name"), table.numbers("x").tolist()) == (["Łódź & co"] * 2, [1, 2])


def test_excel_2003_xml():
    def cell(kind, text, more=""):
        return f'<Cell {more}><Data ss:Type="{kind}">{text}</Data></Cell>'

    rows = [
        "".join(cell("String", name) for name in ("day", "note", "x")),
        cell("DateTime", "2024-01-05T00:00:00.000") + cell("Number", "1.234", 'ss:Index="3"'),
    ]
    body = "".join(f"<Row>{row}</Row>" for row in rows)
    content = f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="Off"><Table>{body}</Table></Worksheet></Workbook>'
    table = read_table(content.encode())
    assert (table.sheet, table.parse_moments("day")[0], table.numbers("x")[0]) == ("Off", [datetime(2024, 1, 5)], 1.234)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"<html><p>Session expired</p></html>", "no table"),
        (b"<table><tr><td>x<tr><td>12", "cut short"),
        (b"<table><tr>" + b"<td colspan=999>x" * 3 + b"</table>", "more than 1,000 columns"),
        (b'<Workbook><Table><Row ss:Index="99999999"></Row></Table>', "spans more than"),
        (b"<table>" + b"<tr>" * (limits.MAX_ROWS + 200), "more than 1,000,000 rows"),
    ],
    ids=range(5),
)
def test_a_page_that_is_no_sound_table_is_refused(content, said):
    with pytest.raises(InputError, match=said):
        read_table(content)


def test_short_years_that_are_plainly_last_are_not_asked_about():
    table = read_table(b"a,b\n15/03/24,1\n02/11/23,1\n21/07/24,1\n09/01/22,1")
    assert table.parse_moments("a")[0][0] == datetime(2024, 3, 15)
    with pytest.raises(Undecided, match="if the year comes first"):
        read_table(b"a,b\n24.03.15,1\n23.11.02,1\n24.07.21,1").parse_moments("a")


@pytest.mark.parametrize("text", ["5 m³ à 20 °C", "£500 für Müller", "¿Fuga? n°2"])
def test_western_signs_are_not_taken_for_polish(text):
    content = f"a,b\n{text},1".encode("cp1252")
    assert read_table(content).texts("a") == [text]
    assert code_page_samples(content)["cp1252"] == text


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Утечка масла", "cp1251"),
        ("油漏れあり", "cp932"),
        ("液压泵漏油", "cp936"),
        ("été à Noël", "cp1252"),
        ("żółć płynu", "cp1250"),
    ],
)
def test_a_few_words_show_their_code_page(text, page):
    assert read_table(f"a,b\n{text},1".encode(page)).texts("a") == [text]
