import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from fleet.common.errors import InputError

Cell = Any
BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "nat", "nil", "none", "null", "unk", "unknown"}
)
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
DECIMALS = {"point": "1,234.5 (decimal point)", "comma": "1.234,5 (decimal comma)"}
DAY_ZEROS = {"excel": "From 1900, as Excel counts", "amos": "From 1972, as AMOS counts"}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

# No-break spaces, and the full-width letters and digits of East Asian keyboards.
_PLAIN = {0xA0: 0x20, 0x3000: 0x20} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WRAPPED = re.compile(r'="([^"]*)"')
UNIT_ONLY = re.compile(r"[(\[][^\d]*[)\]]")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# P/N, S/No, A/C, T.S.N.
_INITIALS = re.compile(r"\b([a-z])[/.](?=[a-z]\b|n[or]\b)")
# As a spreadsheet writes its errors into a CSV file. There, "#N/A" may also be a person's "not available".
_ERROR_TEXT = re.compile(
    r"#(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|VALEUR)!|#NAME\?|#NO VALUE|#{3,}|Err:\d{3}"
)


@dataclass(frozen=True)
class Spelling:
    """The user's answers to what a file may leave open. Blank means: work it out, or ask."""

    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    # What a date that is a number of days counts from: a key of DAY_ZEROS.
    day_zero: str = ""


@dataclass(frozen=True)
class ErrorCell:
    """A workbook's cell that holds an error, or with no code a formula that was never worked out."""

    code: str

    def __str__(self) -> str:
        return self.code or "#NO VALUE"


def error_in(cell: Cell) -> str:
    """Why the cell holds no value, if it is a spreadsheet's error."""
    if isinstance(cell, ErrorCell) and not cell.code:
        return "The formula has no stored value. Open the workbook in a spreadsheet and save it."
    if isinstance(cell, ErrorCell) or (isinstance(cell, str) and _ERROR_TEXT.fullmatch(cell.strip())):
        return f"“{cell}” is a spreadsheet's error."
    return ""


class Undecided(InputError):
    """The file can be read in two ways. `option` would settle it: "sheet", "columns", "meanings" or a Spelling's."""

    def __init__(self, message: str, option: str, answer: str = "") -> None:
        super().__init__(message)
        self.option = option
        # The option's likeliest value, where there is one.
        self.answer = answer


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.translate(_PLAIN).casefold())


def words_of(text: str) -> list[str]:
    """In lower case and without accents. "RemovedP/N_2" gives removed, pn and 2."""
    text = _HUMP.sub(" ", text[:300].translate(_PLAIN)).casefold().replace("_", " ")
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d]+|\d+", _INITIALS.sub(r"\1", plain))


def split_header(header: str) -> tuple[str, str]:
    """ "Time since install [FH]" gives ("timesinceinstall", "fh")."""
    return key_of(_BRACKETS.sub("", header)), key_of("".join(_BRACKETS.findall(header)))


def text_of(cell: Cell) -> str:
    if not isinstance(cell, str):
        # A spreadsheet hands over 123 as 123.0.
        return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    # Some systems write an accent as a character of its own, which would make two operators of one.
    text = (cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_PLAIN)).strip()
    if text[:1] == "'" and text.lstrip("'").startswith(FORMULA_STARTS):
        return text[1:]
    if text[:1] == "=" and (wrapped := _WRAPPED.fullmatch(text)):
        return wrapped[1]
    return text
