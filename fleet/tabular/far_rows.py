"""Calamine holds a sheet's whole rectangle, so the blank rows above a stray cell are taken out before it looks."""

import io
import re
import zipfile
from bisect import bisect_right

# Fewer blank rows than this cost little, and a larger sheet is not nearly all blank.
MOST_BLANK_ROWS = 20_000
LARGEST_SHEET_BYTES = 2**25
_ROW = re.compile(rb"""<row\s(?:[^>]*?\s)?r=["'](\d+)""")
_PLACES = re.compile(rb"""(<(?:row|c|mergeCell|dimension)\s(?:[^>]*?\s)?r(?:ef)?=["'])([^"']*)""")


def _row_numbers(sheet: bytes) -> list[int]:
    """Empty unless the sheet has many blank rows, and numbers all of the others."""
    numbers = sorted(map(int, _ROW.findall(sheet)))
    is_sparse = numbers and numbers[-1] - len(numbers) > MOST_BLANK_ROWS
    return numbers if is_sparse and len(numbers) == sheet.count(b"<row ") + sheet.count(b"<row>") else []


def _renumbered(sheet: bytes, numbers: list[int]) -> bytes:
    def new_number(old: re.Match[bytes]) -> bytes:
        return b"%d" % max(bisect_right(numbers, int(old[0])), 1)

    return _PLACES.sub(lambda found: found[1] + re.sub(rb"\d+", new_number, found[2]), sheet)


def closed_up(content: bytes) -> tuple[bytes, dict[str, list[int]]]:
    """The xlsx file, and for each of its members that was closed up, the numbers that its rows had."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [one for one in archive.infolist() if "worksheets/" in one.filename]
        small = (one.filename for one in sheets if one.file_size < LARGEST_SHEET_BYTES)
        former = {name: numbers for name in small if (numbers := _row_numbers(archive.read(name)))}
        if not former:
            return content, {}
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as copy:
            for name in archive.namelist():
                member = archive.read(name)
                copy.writestr(name, _renumbered(member, former[name]) if name in former else member)
    return output.getvalue(), former
