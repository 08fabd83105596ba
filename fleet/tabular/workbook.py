"""Rows from xlsx and xls workbooks."""

import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook

from fleet.common.errors import InputError
from fleet.tabular import limits
from fleet.tabular.text import Rows

ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{1,3})(\d{1,8})["']""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLE))


def _check_size(content: bytes) -> None:
    """The reader holds a sheet's whole rectangle in memory, so one far-off cell costs as much as a full sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(f"The workbook unpacks to more than {limits.MAX_UNPACKED_BYTES >> 20} MB. Save it as CSV.")
        for member in archive.infolist():
            if "worksheets/" not in member.filename:
                continue
            height = 0
            letters = {b"A"}
            tail = b""
            with archive.open(member) as stream:
                while block := stream.read(2**22):
                    if found := _REFERENCE.findall(tail + block):
                        letters.update(column.upper() for column, _ in found)
                        height = max(height, max(int(row) for _, row in found))
                    tail = block[-20:]
            width = max(sum((c - 64) * 26**i for i, c in enumerate(reversed(name))) for name in letters)
            if height * width > limits.MAX_WORKBOOK_CELLS:
                raise InputError(f"A sheet spans more than {limits.MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")


class Workbook:
    def __init__(self, content: bytes) -> None:
        try:
            if content.startswith(ZIP):
                _check_size(content)
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError) as error:
            raise InputError("The workbook cannot be opened. It may be damaged, or locked with a password.") from error
        self.names: list[str] = self.book.sheet_names

    def rows(self, name: str) -> Rows:
        try:
            return enumerate(self.book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
        except CalamineError as error:
            raise InputError(f"The sheet “{name}” cannot be read. The workbook may be damaged.") from error
