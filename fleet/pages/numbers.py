"""Reads a number as the pages print it."""

import re
from typing import Any

from django import forms

from fleet.common.wording import number

# A comma is taken only between groups of three digits, so that "1,5" is refused and never read as 15.
GROUPED = re.compile(r"\s*-?[1-9]\d{0,2}([, \u00a0\u202f]\d{3})+(\.\d*)?\s*")


def without_separators(typed: Any) -> Any:
    return re.sub(r"[,\s]", "", typed) if isinstance(typed, str) and GROUPED.fullmatch(typed) else typed


class FigureInput(forms.TextInput):
    """A browser's own field for numbers refuses a comma, or takes it for a decimal point."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return without_separators(super().value_from_datadict(data, files, name))


def dress_number(field: forms.IntegerField) -> None:
    """A bound that only keeps the arithmetic sound, such as a millionth, is not worth quoting."""
    attributes = {name: value for name, value in field.widget.attrs.items() if name not in ("min", "max", "step")}
    low, high = (bound if isinstance(bound, int | float) else None for bound in (field.min_value, field.max_value))
    # A phone's keypad for numbers may lack the minus sign.
    if low is None or low >= 0:
        attributes["inputmode"] = "decimal" if isinstance(field, forms.FloatField) else "numeric"
    field.widget = FigureInput(attributes | {"autocomplete": "off"})
    if low and "e" in number(low):
        field.error_messages["min_value"] = "That is too small." + (" Give a figure above zero." if low > 0 else "")
    if high and "e" in number(high):
        field.error_messages["max_value"] = "That is too large."
