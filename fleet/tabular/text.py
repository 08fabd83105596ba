"""Rows from delimited text, in whatever encoding and with whatever delimiter."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import charset_normalizer

from fleet.errors import InputError
from fleet.tabular.spelling import Cell

Rows = Iterator[tuple[int, list[Cell]]]
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp936"]
DELIMITERS = "\t;|,"


def encoding_of(content: bytes) -> tuple[str, bool]:
    """The encoding, and whether the file proves it."""
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding, True
    head = content[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 3:
            return encoding, True
    with suppress(UnicodeDecodeError):
        if not content.isascii():
            content.decode()
        return "utf-8", True
    sample = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 500))
    mended = sample.decode(errors="replace")
    if 5 * mended.count("\ufffd") < sum(not letter.isascii() for letter in mended):
        line = content.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(f"The file is UTF-8, but line {line} has a character in another encoding. Retype it.")
    matches = charset_normalizer.from_bytes(sample, cp_isolation=CODE_PAGES)
    best = matches.best()
    # A few accents fit most code pages equally well, and then the Western one is by far the likeliest.
    if best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos + 0.1 for m in matches):
        return "cp1252", False
    return best.encoding, False


def delimiter_of(lines: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells; " " for numbers in blank-parted columns."""

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0) + widths.total()

    best = max(DELIMITERS, key=agreement)
    if agreement(best):
        return best
    widths = {len(line.split()) for line in lines if line.strip()}
    return " " if len(widths) == 1 and widths != {1} else ","


def text_rows(content: bytes, encoding: str) -> tuple[Rows, str, list[str]]:
    """The rows with their numbers, the delimiter, and notes on anything that was assumed."""
    encoding, proved = (encoding, True) if encoding else encoding_of(content)
    notes = [] if proved else [f"The file was read as {encoding}. If accented letters look wrong, set the encoding."]

    def lines() -> Iterator[str]:
        try:
            for line in io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline=""):
                if "\0" in line:
                    raise InputError("This is not a CSV, TSV, xlsx or xls file.")
                if line != "\x1a":  # the end-of-file mark of old DOS programs
                    yield line
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"The file cannot be read as {encoding} text. Set its encoding, or save it as UTF-8."
            ) from error

    head = list(islice(lines(), 200))
    declared = head and head[0].strip("\r\n").lower().startswith("sep=") and len(head[0].strip("\r\n")) == 5
    delimiter = head[0][4] if declared else delimiter_of(head)

    def rows() -> Rows:
        number = 0
        source = (
            map(str.split, lines())
            if delimiter == " "
            else csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        )
        try:
            for number, row in enumerate(source, 1):
                if number > 1 or not declared:
                    yield number, row
        except csv.Error as error:
            raise InputError(f"Row {number + 1}: its quotation marks do not pair up ({error}).") from error

    return rows(), delimiter, notes
