"""A column's numbers in the unit that its field is stored in."""

import re

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.imports.fields import LIFE_UNIT, Field
from fleet.imports.vocabulary import phrase_of
from fleet.tabular import Table
from fleet.tabular.headers import Grouped
from fleet.tabular.numbers import is_duration
from fleet.tabular.table import Faults
from fleet.tabular.units import DAYS_IN, HOURS_IN, StatedUnit, factor, is_unit, unit_stated

_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
# Delays and shop times run by the clock. Ages run only while the aircraft flies.
_BY_THE_CLOCK = ("delay_minutes", "mean_delay_minutes", "downtime_days", "turnaround_days")


def bracketed(header: str) -> str:
    return " ".join(_BRACKETED.findall(header))


def stated_unit(header: str) -> StatedUnit:
    own = unit_stated(header)
    return unit_stated(f"{header.group} {header}") if isinstance(header, Grouped) and not own.name else own


def life_unit_of(header: str) -> str:
    """The life unit that the header's own unit converts to. Blank if it states none."""
    name = stated_unit(header).name
    return "hours" if name in HOURS_IN else "days" if name in DAYS_IN else name


def has_strange_unit(header: str) -> bool:
    """Whether brackets hold what may be a unit, though none that OnWing knows."""
    inside = bracketed(header)
    phrase = phrase_of(inside)
    return bool(phrase.strangers) and not (phrase.ideas or is_unit(inside) or unit_stated(f"({inside})").scale != 1)


def _factor(field: Field, header: str) -> float | None:
    stated = stated_unit(header)
    if not field.unit:
        return stated.scale
    wanted = field.unit
    if wanted == LIFE_UNIT:
        wanted = life_unit_of(header)
        if wanted not in ("", "hours", "cycles", "days"):
            return None
    return factor(stated, wanted, elapsed=field.name in _BY_THE_CLOCK)


def can_convert(field: Field, header: str) -> bool:
    return _factor(field, header) is not None


def converted(field: Field, table: Table, header: str) -> tuple[Floats, Faults]:
    multiple = _factor(field, header)
    if multiple is None:
        wanted = "hours, cycles or days" if field.unit == LIFE_UNIT else field.unit
        raise InputError(
            f"“{header}” is in {stated_unit(header).name}, which cannot be turned into the {wanted} of {field.name}."
            " Map it to another field, or leave it out."
        )
    numbers, faults = table.parse_numbers(header)
    if multiple != 1:
        table.note(f"“{header}” is in {stated_unit(header)}, and was multiplied by {multiple:,.6g}.")
    # Rounded, so that 54,000 minutes are exactly 900 hours.
    values = numbers if multiple == 1 else np.round(numbers * multiple, 9)
    if field.unit == LIFE_UNIT and stated_unit(header).name in ("months", "years"):
        values = np.floor(values)
    if field.unit == "hours" and multiple == 1:
        return values, faults
    # "1:30" is an hour and a half, whatever the header says.
    cells = table.cells(header)
    durations = {cell for cell in set(cells) if is_duration(cell)}
    if durations:
        clock = np.array([cell in durations for cell in cells], dtype=bool) & ~np.isnan(numbers)
        wanted = life_unit_of(header) or "hours" if field.unit == LIFE_UNIT else field.unit
        if per_hour := factor(StatedUnit("hours"), wanted, elapsed=field.name in _BY_THE_CLOCK):
            values = np.where(clock, numbers * per_hour, values)
        else:
            faults |= {i: f"“{cells[i]}” is a time, not a number." for i in np.flatnonzero(clock).tolist()}
    return values, faults
