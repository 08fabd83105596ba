"""Numbers as people say them. Pages, charts and commands share these."""

import math
import re
import unicodedata

UNIT_SYMBOLS = {"hours": "h"}
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def number(value: float | None, digits: int | None = None) -> str:
    """With thousands separators; to `digits` significant figures, or else as finely as a reader needs."""
    if value is None or not math.isfinite(value):
        return "—"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits or 3}g}"
    places = (digits or 3) - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places if digits else max(places, 0)):,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def quantity(value: float | None, unit: str, digits: int | None = None) -> str:
    if value is None:
        return "—"
    figure = number(value, digits)
    symbol = UNIT_SYMBOLS.get(unit, unit)
    is_one = figure == "1" and symbol in ("cycles", "days", "months", "years")
    return f"{figure} {symbol.removesuffix('s') if is_one else symbol}".strip()


def percent(share: float | None, places: int = 0) -> str:
    return "—" if share is None else f"{100 * share:.{places}f}%"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def identifier(text: str) -> str:
    """A registration, P/N, S/N or position in the one spelling that is stored."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).upper()


def printable(text: str) -> str:
    """Without the control characters that a calendar refuses or a terminal obeys. Tabs and line feeds stay."""
    return CONTROL_CHARACTERS.sub(" ", text.replace("\r\n", "\n"))
