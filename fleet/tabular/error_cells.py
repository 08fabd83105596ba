"""Finds a workbook's errors, and its formulas that have no stored value. Calamine hands both over as blanks.

It also finds the formats that give a number leading zeros, which Calamine drops.
"""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from itertools import dropwhile, islice
from xml.etree import ElementTree
from xml.parsers import expat

import xlrd

from fleet.tabular.grid import Place
from fleet.tabular.spelling import ErrorCell
from fleet.tabular.zero_formats import zero_format

Errors = dict[Place, ErrorCell]
BLOCK = 2**22
# The list of sheets is small in any real workbook.
MOST_INDEX_BYTES = 2**24
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[\s>/]""")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})(\d{1,8})")


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _local(name: str) -> str:
    return name.rpartition("}")[2].rpartition(":")[2]


class _SheetScanner:
    def __init__(self, wanted: Collection[Place] = ()) -> None:
        self.errors: Errors = {}
        self.numbers: dict[Place, float] = dict.fromkeys(wanted, 0.0)
        self.zeros: list[Place] = []
        # The format of each style that is sought, and of each cell that has such a style.
        self.styles: dict[str, str] = {}
        self.formats: dict[Place, str] = {}
        self.calculated = False
        self.row = -1
        self.column = -1
        self.type = ""
        self.formula = False
        self.value = ""
        self.in_value = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self.column += 1
            if found := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row = int(found[2]) - 1
                self.column = column_number(found[1].encode()) - 1
            if form := self.styles.get(attributes.get("s", "0")):
                self.formats[self.row, self.column] = form
            self.type = attributes.get("t", "")
            self.formula = False
            self.value = ""
        elif tag == "row":
            self.row = int(attributes.get("r", self.row + 2)) - 1
            self.column = -1
        self.formula |= tag == "f"
        self.in_value = tag == "v"

    def text(self, data: str) -> None:
        if self.in_value:
            self.value = (self.value + data)[:40]

    def end(self, name: str) -> None:
        self.in_value = False
        if name.rpartition(":")[2] != "c":
            return
        place = self.row, self.column
        if place in self.numbers:
            self.numbers[place] = float(self.value)
        # A formula of type "str" may truly give the empty text.
        if self.type == "e" or (self.formula and not self.value and self.type not in ("str", "inlineStr")):
            self.errors[place] = ErrorCell(self.value)
        elif self.formula and self.value == "0":
            self.zeros.append(place)
        elif self.formula:
            self.calculated = True


class XlsxErrors:
    def __init__(self, content: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        # Some writers get the case or the slashes wrong.
        self.members = {name.lower().replace("\\", "/"): name for name in self.archive.namelist()}
        index = list(self._elements("xl/workbook.xml"))
        targets = {own.get("Id"): own.get("Target", "") for _, own in self._elements("xl/_rels/workbook.xml.rels")}
        self.paths = {own.get("name"): targets.get(own.get("id"), "") for tag, own in index if tag == "sheet"}
        self.counts_from_1904 = any(own.get("date1904") in ("1", "true") for _, own in index)
        self.awaits_calculation = any(own.get("fullCalcOnLoad") in ("1", "true") for _, own in index)

    def _elements(self, path: str) -> Iterator[tuple[str, dict[str, str]]]:
        if path in self.members:
            with self.archive.open(self.members[path]) as stream:
                for element in ElementTree.fromstring(stream.read(MOST_INDEX_BYTES)).iter():
                    yield _local(element.tag), {_local(name): value for name, value in element.attrib.items()}

    def of_sheet(self, name: str) -> Errors | None:
        """None if the sheet cannot be checked."""
        if not (member := self.member_of(name)):
            return None
        if not self._is_suspect(member):
            return {}
        scanner = self._scanned(member, _SheetScanner())
        if self.awaits_calculation and not scanner.calculated:
            # Programs that write formulas without working them out store zero for every one.
            return scanner.errors | dict.fromkeys(scanner.zeros, ErrorCell(""))
        return scanner.errors

    def numbers_at(self, name: str, places: Collection[Place]) -> dict[Place, float]:
        """As they are stored, whatever their format."""
        return self._scanned(self.member_of(name), _SheetScanner(places)).numbers

    def zero_formats(self, name: str) -> dict[Place, str]:
        elements = list(self._elements("xl/styles.xml"))
        forms = {
            own.get("numFmtId"): zero_format(own.get("formatCode", "")) for tag, own in elements if tag == "numFmt"
        }
        # A cell's style is its place in this list.
        listed = islice(dropwhile(lambda element: element[0] != "cellXfs", elements), 1, None)
        styles = [forms.get(own.get("numFmtId"), "") for tag, own in listed if tag == "xf"]
        if not any(styles):
            return {}
        scanner = _SheetScanner()
        scanner.styles = {str(place): form for place, form in enumerate(styles)}
        return self._scanned(self.member_of(name), scanner).formats

    def member_of(self, name: str) -> str:
        return self.members.get("xl/" + self.paths.get(name, "").lower().removeprefix("/").removeprefix("xl/"), "")

    def _scanned(self, member: str, scanner: _SheetScanner) -> _SheetScanner:
        parser = expat.ParserCreate()
        parser.StartElementHandler = scanner.start
        parser.EndElementHandler = scanner.end
        parser.CharacterDataHandler = scanner.text
        with self.archive.open(member) as stream:
            parser.ParseFile(stream)
        return scanner

    def _is_suspect(self, member: str) -> bool:
        """Most sheets have no formula at all, and a search is far quicker than parsing."""
        tail = b""
        with self.archive.open(member) as stream:
            while block := stream.read(BLOCK):
                if _SUSPECT.search(tail + block):
                    return True
                tail = block[-8:]
        return False


class XlsErrors:
    def __init__(self, content: bytes) -> None:
        try:
            self.book = xlrd.open_workbook(
                file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True, formatting_info=True
            )
        except Exception:  # xlrd has no one error for the files that it cannot read
            self.book = None
        self.counts_from_1904 = bool(self.book and self.book.datemode)

    def of_sheet(self, name: str) -> Errors | None:
        """None if the sheet cannot be checked."""
        try:
            sheet = self.book.sheet_by_name(name)
        except Exception:
            return None
        return {
            (row, column): ErrorCell(xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR"))
            for row in range(sheet.nrows)
            for column, cell_type in enumerate(sheet.row_types(row))
            if cell_type == xlrd.XL_CELL_ERROR
        }

    def numbers_at(self, name: str, places: Collection[Place]) -> dict[Place, float]:
        """As they are stored, whatever their format."""
        return {place: self.book.sheet_by_name(name).cell_value(*place) for place in places}

    def zero_formats(self, name: str) -> dict[Place, str]:
        forms = {key: zero_format(one.format_str or "") for key, one in self.book.format_map.items()}
        styles = {place: form for place, xf in enumerate(self.book.xf_list) if (form := forms.get(xf.format_key))}
        sheet = self.book.sheet_by_name(name)
        places = ((row, column) for row in range(sheet.nrows if styles else 0) for column in range(sheet.row_len(row)))
        return {place: form for place in places if (form := styles.get(sheet.cell_xf_index(*place)))}
