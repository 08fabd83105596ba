"""OnWing keeps all money in one currency, and converts none."""

import re
from collections.abc import Iterable

from django.conf import settings

from fleet.imports.fields import Field
from fleet.tabular import Table
from fleet.tabular.spelling import BLANKS, key_of, text_of
from fleet.tabular.table import Faults

CURRENCY_HEADERS = {"currency", "currencycode", "curr", "ccy", "pricecurrency", "costcurrency"}
# Many currencies are called dollars, so that sign is the site's own if it is one of them.
DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN")
_SIGN = re.compile("[$€£]")
_IN_A_HEADER = re.compile(rf"[$€£]|(?<![A-Z])(?:{'|'.join(DOLLARS)}|EUR|GBP|JPY|CHF|CNY|SEK|NOK|DKK|INR|AED)(?![A-Z])")


def is_money(field: Field) -> bool:
    return field.form == "number" and not {"cost", "price"}.isdisjoint(field.name.split("_"))


def _code(written: str) -> str:
    dollars = settings.CURRENCY if settings.CURRENCY in DOLLARS else "USD"
    return {"$": dollars, "€": "EUR", "£": "GBP"}.get(written, written.upper()[:20])


def other_currencies(table: Table, money: Iterable[str]) -> Faults:
    """Where a file mixes currencies, the faults of the rows that are not in the site's. `money` are headers."""
    named = next((header for header in table.headers if key_of(header) in CURRENCY_HEADERS), None)
    stated = []
    for header in money:
        of_column = _IN_A_HEADER.search(header.upper())
        of_rows = table.parse_texts(named) if named else [""] * len(table)
        for i, (cell, of_row) in enumerate(zip(table.cells(header), of_rows, strict=True)):
            if (text := text_of(cell)).casefold() in BLANKS:
                continue
            sign = _SIGN.search(text)
            of_row = "" if of_row.casefold() in BLANKS else of_row
            if written := of_row or (sign and sign[0]) or (of_column and of_column[0]):
                stated.append((i, header, _code(written)))
    own = _code(settings.CURRENCY)
    found = {code for *_, code in stated}
    if len(found) == 1 and own not in found:
        table.note(f"The file's money is in {found.pop()}, and is stored unconverted. This site shows it as {own}.")
        return {}
    return {
        i: f"{header}: It is in {code}, and the file mixes currencies. Convert it to {own}."
        for i, header, code in stated
        if code != own
    }
