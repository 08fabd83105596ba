"""Rows from delimited text, in whatever encoding and with whatever delimiter."""

import codecs
import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice

import charset_normalizer

from fleet.common.errors import InputError
from fleet.tabular.spelling import Cell

Rows = Iterator[tuple[int, list[Cell]]]
# Row numbers, columns, and what is wrong with some rows.
Block = tuple[Sequence[int], list[Sequence[Cell]], dict[int, str]]
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp936"]
# Polish and Slovak letters, seen through the Western code page, are signs in the middle of a word.
_CENTRAL_EUROPEAN = re.compile(
    rb"[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbc\xbe\xbf]+[A-Za-z]|\b[\xa3\xb3][a-z]{3}|[a-z][\x8d\x8f\x9d]"
)
LATIN_CODE_PAGES = ("cp1252", "cp1250", "cp1254")
# Some code pages have an ASCII byte as the second half of a letter.
_RUN = re.compile(rb"(?:[\x80-\xff][\x40-\x7e]?){4,}")
_SCRIPTS = {
    "cp1251": re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+"),
    # Japanese is told from accents beside Latin letters by its kana.
    "cp932": re.compile("(?=.*[\u3041-\u30ff])[\u3000-\u30ff\u4e00-\u9fff]+"),
    "gb2312": re.compile("[\u3000-\u303f\u4e00-\u9fff\uff00-\uff5e]+"),
}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")
DELIMITERS = "\t;|,"


def _encoding_of(content: bytes) -> tuple[str, bool]:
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
    statistical = best.encoding if best else ""
    # Greek and Cyrillic words have the same shape.
    if statistical != "cp1253" and (script := _other_script(sample)):
        return script, False
    if statistical not in LATIN_CODE_PAGES and _has_only_accents(sample, statistical):
        best = None
    if (best is None or statistical in LATIN_CODE_PAGES) and _CENTRAL_EUROPEAN.search(sample):
        return "cp1250", False
    # A few accents fit most code pages equally well, and then the Western one is by far the likeliest.
    if best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos + 0.1 for m in matches):
        return "cp1252", False
    return best.encoding, False


def _has_only_accents(sample: bytes, encoding: str) -> bool:
    """Whether the letters that this code page would give stand singly among Latin ones, and not in whole words."""
    if encoding in ("cp1251", "cp1253"):
        return not re.search(rb"[\x80-\xff]{2}", sample)
    text = sample.decode(encoding or "ascii", errors="replace")
    return bool(re.search(r"[a-z][^\x00-\x7f][a-z]", text)) and not re.search(r"[^\x00-\x7f]{3}", text)


def _other_script(sample: bytes) -> str:
    """The code page of a few words that are not in Latin letters at all, which are too few for statistics."""
    runs = _RUN.findall(sample)
    rest = _RUN.sub(b" ", sample)
    mostly_runs = sum(byte > 127 for run in runs for byte in run) > sum(byte > 127 for byte in rest)
    if not mostly_runs or _CENTRAL_EUROPEAN.search(rest):
        return ""
    for page, word in _SCRIPTS.items():
        if all(word.fullmatch(run.decode(page, errors="replace")) for run in runs):
            return "cp936" if page == "gb2312" else page
    return ""


def decoded(content: bytes, encoding: str, declared: str) -> str:
    """`declared` is what the file says of itself, which counts unless its bytes prove otherwise."""
    if not encoding:
        guessed, proved = _encoding_of(content)
        encoding = guessed if proved else declared or guessed
    try:
        return content.decode(encoding).replace("\0", "")
    except (UnicodeError, LookupError) as error:
        raise _unreadable(encoding) from error


def _unreadable(encoding: str) -> InputError:
    return InputError(f"The file cannot be read as {encoding} text. Set its encoding, or save it as UTF-8.")


def code_page_samples(content: bytes) -> dict[str, str]:
    """The file's first accented words in each code page that fits, for a person to choose between."""
    found = None if content.isascii() else re.search(rb"[\x80-\xff]", content)
    if found is None or content.startswith(tuple(mark for mark, _ in MARKS)):
        return {}
    around = content[max(found.start() - 15, 0) : found.start() + 25]
    words = next(piece for piece in re.split(rb'[\r\n\t;|,"]', around) if not piece.isascii())
    return {page: words.decode(page, errors="replace") for page in ("utf-8", *CODE_PAGES)}


def _delimiter_of(lines: list[str]) -> str:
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


def _shape(text: str) -> str:
    return re.sub(r"\d+", "9", text.strip())


class Text:
    """A delimited file, read from top to bottom: row by row, or a plain stretch at a time."""

    def __init__(self, content: bytes, encoding: str) -> None:
        self.encoding, proved = (encoding, True) if encoding else _encoding_of(content)
        guessed = f"The file was read as {self.encoding}. If accented letters look wrong, set the encoding."
        self.notes = [] if proved else [guessed]
        self.number = 0
        self.waiting = deque[str]()
        with self.decoding():
            self.stream = io.TextIOWrapper(io.BytesIO(content), encoding=self.encoding, newline="")
        self.waiting.extend(head := self.more(200))
        self.line_length = sum(map(len, head)) // max(len(head), 1)
        if declared := re.fullmatch(r"sep=(.)[\r\n]*", head[0] if head else "", re.I):
            self.waiting.popleft()
            self.number = 1
        self.delimiter = declared[1] if declared else _delimiter_of(head)

    @contextmanager
    def decoding(self) -> Iterator[None]:
        try:
            yield
        except (UnicodeError, LookupError) as error:
            raise _unreadable(self.encoding) from error

    def more(self, count: int) -> list[str]:
        with self.decoding():
            return self.checked(list(islice(self.stream, count)))

    def checked(self, lines: list[str]) -> list[str]:
        if "\0" in (text := "".join(lines)):
            # Other kinds of file are full of control characters.
            if len(_CONTROL.findall(text)) > 1 + len(text) / 200:
                raise InputError("This is not a CSV, TSV, xlsx or xls file.")
            before = text.partition("\0")[0].rpartition("\n")[2][-40:]
            raise InputError(f"The file has a NUL character, after “{before}”. Remove it.")
        # The end-of-file mark of old DOS programs.
        return lines[:-1] if lines[-1:] == ["\x1a"] else lines

    def lines(self) -> Iterator[str]:
        while True:
            if not self.waiting:
                self.waiting.extend(self.more(1000))
            if not self.waiting:
                return
            yield self.waiting.popleft()

    def rows(self) -> Rows:
        delimited = csv.reader(self.lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        lines_read = 0
        try:
            for row in map(str.split, self.lines()) if self.delimiter == " " else delimited:
                self.number += 1
                if delimited.line_num > lines_read + 1:
                    self._refuse_swallowed_rows(row)
                lines_read = delimited.line_num
                yield self.number, row
        except csv.Error as error:
            raise InputError(f"Row {self.number + 1}: its quotation marks do not pair up ({error}).") from error

    def _refuse_swallowed_rows(self, row: list[str]) -> None:
        """A text may have several lines. But a quotation mark that was never closed takes in the rows below."""
        shapes = list(map(_shape, row))
        for cell in row:
            # The first line that follows is a whole row, or the start of one in which another mark closed the text.
            for line in cell.splitlines()[1:2]:
                others = list(map(_shape, line.split(self.delimiter)))
                alike = [own for own, other in zip(shapes, others, strict=False) if own == other and "9" in own]
                if 2 < len(others) <= len(row) and alike:
                    raise InputError(
                        f"Row {self.number}: a quotation mark opens a text that runs on into the next row,"
                        f" “{line[:40]}”. Close the mark, or remove it."
                    )

    def plain_block(self, count: int, headers: list[str]) -> Block | None:
        """About `count` more rows as columns, many times faster. None, with nothing taken, unless they are plain."""
        with self.decoding():
            wanted = max(count - len(self.waiting), 0) * self.line_length
            text = "".join(self.waiting) + self.stream.read(wanted) + self.stream.readline()
        if not text:
            return None
        self.waiting.clear()
        if columns := self.plain_columns(text, headers):
            self.number += (size := len(columns[0]))
            return range(self.number - size + 1, self.number + 1), columns, {}
        self.waiting.extend(self.checked(list(io.StringIO(text, newline=""))))
        return None

    def plain_columns(self, text: str, headers: list[str]) -> list[Sequence[Cell]] | None:
        if self.delimiter == " " or not self.delimiter.isascii() or any(odd in text for odd in '"\0\x1a\ufeff'):
            return None
        import pandas as pd  # slow to load, and only long files come here

        options = {"header": None, "dtype": object, "na_filter": False, "skip_blank_lines": False, "low_memory": False}
        try:
            frame = pd.read_csv(io.BytesIO(text.encode()), sep=self.delimiter, **options)
        except ValueError:  # no rows, or one with too many cells
            return None
        columns: list[Sequence[Cell]] = [frame[name].tolist() for name in frame]
        firsts = {" ".join(cell.split()) for cell in set(columns[0])}
        # Blank rows and repeated headers are left to the slow way.
        plain = len(columns) == len(headers) and firsts.isdisjoint(("", headers[0], headers[0].rpartition(" ")[0]))
        return columns if plain else None
