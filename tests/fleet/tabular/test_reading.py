import io
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from fleet.common.errors import InputError
from fleet.tabular import Spelling, Undecided, limits, read_blocks, read_table
from fleet.tabular.writing import csv_pieces, xlsx_bytes
from tests.fleet.imports.small_fleet import as_xlsx


def column(*cells, delimiter=";", **spelling):
    lines = [f"n{delimiter}x", *(f'{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
    return read_table("\n".join(lines).encode(), spelling=Spelling(**spelling))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "1.234.567"], [1234, 1_234_567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234:30", "1,234"], [1234.5, 1234]),
        (["1 234,5", "1'000", "−3", "1e3", "€ 5"], [1234.5, 1000, -3, 1000, 5]),
    ],
)
def test_the_whole_column_settles_the_decimal_mark(cells, values):
    assert column(*cells).numbers("x").tolist() == values


@pytest.mark.parametrize("cells", [["1,234", "987"], ["1.234"], ["1,234", "2.5", "2,5"]])
def test_an_undecidable_number_is_asked_about(cells):
    with pytest.raises(Undecided, match="Row 2, x"):
        column(*cells).numbers("x")


def test_the_answer_settles_it():
    assert [column("1,234", decimal=mark).numbers("x")[0] for mark in ("point", "comma")] == [1234, 1.234]


@pytest.mark.parametrize("cell", ["inf", "1e999", "12abc", "1_000", "1,23,4", "12:75"])
def test_what_is_no_number_names_its_row(cell):
    with pytest.raises(InputError, match="Row 3, x"):
        column("1", cell).numbers("x")


@pytest.mark.parametrize("cells", [["03/04/2021"], ["13/04/2021", "04/13/2021"], ["21-03-04", "22-12-05"]])
def test_an_undecidable_date_is_asked_about(cells):
    with pytest.raises(Undecided, match="day or month"):
        column(*cells).parse_moments("x")


def test_another_date_column_may_settle_the_order():
    table = read_table(b"on,off\n03/04/2021,25/04/2021")
    assert table.parse_moments("on", alongside=["off"])[0] == [datetime(2021, 4, 3)]


def test_blocks_share_what_the_file_has_proved():
    first, second = read_blocks(b"a;b\n25/04/2021;1\n03/04/2021;2", block_cells=2)
    assert [table.parse_moments("a")[0][0].month for table in (first, second)] == [4, 4]


def test_rows_keep_the_numbers_that_a_spreadsheet_shows():
    assert read_table(b'Title\n\ntime,note\n1,"two\nlines"\n\n2,x\ntime,note\n3,y').rows == [4, 6, 8]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no table"),
        (b"1,2\n3,4", "no table"),
        (b'a,b\n1,"open\n2,3', "Row 2: its quotation marks"),
        ("a,b\néééééé,1\n".encode() + b"\xe9,2", "line 3 has a character in another encoding"),
        (b"%PDF\x00\x01\x02 stream", "not a CSV"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be opened"),
    ],
)
def test_what_is_no_table_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        read_table(content)


def test_two_like_sheets_are_asked_about():
    book = as_xlsx({"2023": [["time"], [1]], "2024": [["time"], [2]]})
    with pytest.raises(Undecided, match="2023, 2024"):
        read_table(book)
    assert read_table(book, sheet="2024").numbers("time").tolist() == [2]


def test_limits():
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        read_table(b"a,b\n" + b"1,2\n" * (2 * limits.MAX_ROWS))
    with pytest.raises(InputError, match="more than 5 rows"):
        next(read_blocks(b"a,b\n" + b"1,2\n" * 6, max_rows=5))
    with pytest.raises(InputError, match="larger than 300 MB"):
        read_table(bytes(limits.MAX_FILE_BYTES + 1))


def test_a_workbook_that_would_not_fit_in_memory_is_refused_unopened(monkeypatch):
    sparse = io.BytesIO()
    with xlsxwriter.Workbook(sparse) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="spans more than"):
        read_table(sparse.getvalue())
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_table(packed.getvalue())


def test_text_never_becomes_a_formula_and_reads_back_the_same():
    texts = ["=1+1", "+49 30", "-A", "@SUM(A1)", "'=quoted", "00123", "12E4"]
    rows = [[text, -1.5] for text in texts]
    written, book = b"".join(csv_pieces(["text", "n"], rows)), xlsx_bytes({"S": (["text", "n"], rows)})
    assert not [line for line in written.splitlines() if line[:1] in b"=+-@"]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml")
    assert read_table(written).texts("text") == texts
    assert read_table(written).numbers("n").tolist() == [-1.5] * len(texts)
    assert read_table(book).cells("text") == tuple(texts)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_long_file_in_blocks_reads_as_it_does_whole(ending):
    lines = ["unit,time,value", *(f"U{n % 7},{n},{n / 4}" for n in range(3000)), "Total,,9"]
    odd = {
        400: "",
        700: ",,",
        1000: lines[0],
        1300: 'U1,"1300",2',
        1600: "U1,1600",
        1900: "U1,1900,2,3",
        2049: '"two',
        2050: 'lines",1,2',
    }
    content = ending.join(odd.get(n, line) for n, line in enumerate(lines)).encode()
    whole, blocks = read_table(content), list(read_blocks(content, block_cells=150))
    assert any(isinstance(block.rows, range) for block in blocks)
    assert [row for block in blocks for row in block.rows] == whole.rows
    assert [block.rows[i] for block in blocks for i in block.faults] == [1901]
    for name in whole.headers:
        assert [text for block in blocks for text in block.parse_texts(name)] == whole.parse_texts(name)
