import re
from dataclasses import dataclass
from typing import Any

from fleet.common.errors import InputError

Cell = Any
BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "nat", "nil", "none", "null", "unk", "unknown"}
)
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
DECIMALS = {"point": "1,234.5 (decimal point)", "comma": "1.234,5 (decimal comma)"}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

# No-break spaces, and the full-width letters and digits of East Asian keyboards.
_PLAIN = {0xA0: 0x20, 0x3000: 0x20} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WRAPPED = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Spelling:
    """The user's answers to what a file may leave open. Blank means: work it out, or ask."""

    date_order: str = ""
    decimal: str = ""
    encoding: str = ""


class Undecided(InputError):
    """The file can be read in two ways, and `option` of Spelling would settle it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.translate(_PLAIN).casefold())


def split_header(header: str) -> tuple[str, str]:
    """ "Time since install [FH]" gives ("timesinceinstall", "fh")."""
    return key_of(_BRACKETS.sub("", header)), key_of("".join(_BRACKETS.findall(header)))


def text_of(cell: Cell) -> str:
    if not isinstance(cell, str):
        # A spreadsheet hands over 123 as 123.0.
        return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    text = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
    if text[:1] == "'" and text.lstrip("'").startswith(FORMULA_STARTS):
        return text[1:]
    if text[:1] == "=" and (wrapped := _WRAPPED.fullmatch(text)):
        return wrapped[1]
    return text
