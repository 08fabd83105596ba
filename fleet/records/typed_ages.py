"""Compares the ages that a record states with those that OnWing works out without them."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from django.db import transaction
from django.utils import timezone

from fleet.common.wording import counted, quantity
from fleet.models import Component, Installation, Record, Removal, Repair
from fleet.models.stays import AGE_FIELDS
from fleet.records import plausibility
from fleet.records.doubts import AGES_AT_INSTALL, Query
from fleet.records.flying import UNITS, Flying
from fleet.records.rules import day
from fleet.records.stays import stay_columns
from fleet.records.whereabouts import Ages, units_on

TOTALS = tuple(f"{unit}_since_new" for unit in UNITS)


class _TypedFigure(NamedTuple):
    """What a record says of a unit's ages on one day."""

    component: Component
    day: date | None
    # The record's field for each age that it gives.
    fields: dict[str, str]
    # The fields that must be left out, if the ages are to be worked out without it.
    left_out: tuple[str, ...]
    stay_id: int | None


def _statements(record: Record) -> Iterator[_TypedFigure]:
    named = {name: name for name in AGE_FIELDS}
    match record:
        case Removal():
            yield _TypedFigure(
                record.installation.component, record.removed_on, named, AGE_FIELDS, record.installation_id
            )
        case Installation():
            at_install = dict(zip(TOTALS, AGES_AT_INSTALL, strict=True))
            yield _TypedFigure(record.component, record.installed_on, at_install, (*AGES_AT_INSTALL, *AGE_FIELDS), None)
            today = None if record.ended else timezone.localdate()
            yield _TypedFigure(record.component, record.as_of or today, named, AGE_FIELDS, record.pk)
        case Repair():
            yield _TypedFigure(record.component, record.repaired_on, {name: name for name in TOTALS}, TOTALS, None)


def about_ages(record: Record) -> Iterator[Query]:
    """At most one query for each figure. Call this only when writing, since it needs the database's write lock."""
    if getattr(record, "confirmed_on", None):
        return
    for statement in _statements(record):
        given = {age: getattr(record, field) for age, field in statement.fields.items()}
        if not (typed := {age: value for age, value in given.items() if value is not None}):
            continue
        worked_out = _without(record, statement)
        for age in typed:
            unit = age.partition("_")[0]
            if worked_out.get(age) is not None:
                reason = _far_from(worked_out, typed[age], age, statement)
            else:
                reason = _out_of_step(typed[age], unit, statement) if age in TOTALS else ""
            if reason := reason or _below_a_part_of_it(typed, worked_out, age):
                yield Query(statement.fields[age], reason, unit)


def _without(record: Record, statement: _TypedFigure) -> Ages:
    if statement.day is None:
        return {}
    # The one function that gives ages reads the database, so the figures are taken out of that for a moment.
    with transaction.atomic():
        type(record).objects.filter(pk=record.pk).update(**dict.fromkeys(statement.left_out))
        found = units_on([statement.component.pk], statement.day)[statement.component.pk]
        transaction.set_rollback(True)
    # A unit that went on again the same day is in its next installation by then.
    is_same_stay = statement.stay_id in (None, found.installation_id)
    return {age: value for age, value in found.ages.items() if is_same_stay or age in TOTALS}


def _far_from(worked_out: Ages, typed: float, age: str, statement: _TypedFigure) -> str:
    unit = age.partition("_")[0]
    expected = worked_out[age] or 0.0
    on_wing = worked_out.get(f"{unit}_since_install") or 0.0
    if not plausibility.differs_much(typed, expected, on_wing):
        return ""
    low, high = _usual_shares_of_flying(statement, unit)
    nearest = float(np.clip(typed, expected + (low - 1) * on_wing, expected + (high - 1) * on_wing))
    if not plausibility.differs_much(typed, nearest, on_wing):
        return ""
    return (
        f"{quantity(typed, unit)} is far from the {quantity(expected, unit)} that the other records give for that day."
    )


def _usual_shares_of_flying(statement: _TypedFigure, unit: str) -> tuple[float, float]:
    """Some parts, such as an APU, keep their own time, and their tags never agree with the aircraft's totals."""
    others = Installation.objects.filter(component__part=statement.component.part_id).exclude(
        component=statement.component
    )
    stays = stay_columns(others, None, Flying())
    return plausibility.usual_shares(stays[unit], stays[f"{unit}_flown"])


def _out_of_step(typed: float, unit: str, statement: _TypedFigure) -> str:
    """Where the flying since is unknown, the last total that was stated still bounds the next."""
    if statement.day is None or not (stated := _totals_before(statement.component, unit, statement.day)):
        return ""
    then, total = max(stated)
    days = (statement.day - then).days
    nearest = min(max(typed, total), total + plausibility.MOST_IN_A_DAY[unit] * (days + 1))
    if not plausibility.differs_much(typed, nearest, 0):
        return ""
    apart = f"{counted(days, 'day')} earlier, on {day(then)}"
    return f"{quantity(typed, unit)} does not fit the {quantity(total, unit)} that it had {apart}."


def _totals_before(component: Component, unit: str, before: date) -> list[tuple[date, float]]:
    total = f"{unit}_since_new"
    sources = (
        component.installations.values_list("installed_on", f"{unit}_at_install"),
        component.installations.values_list("as_of", total),
        Removal.objects.filter(installation__component=component).values_list("removed_on", total),
        component.repairs.values_list("repaired_on", total),
    )
    return [(then, value) for rows in sources for then, value in rows if then and then < before and value is not None]


def _below_a_part_of_it(typed: dict[str, float], worked_out: Ages, age: str) -> str:
    if age not in TOTALS:
        return ""
    unit = age.partition("_")[0]
    for start, since in (("install", "it was installed"), ("overhaul", "its overhaul")):
        name = f"{unit}_since_{start}"
        # A stated age is exact but for rounding, and one that was worked out is not.
        if name in typed:
            part = typed[name]
            is_below = typed[age] < part - 1
        else:
            part = worked_out.get(name) or 0.0
            is_below = typed[age] < part and plausibility.differs_much(typed[age], part, part)
        if is_below and (name in typed or worked_out.get(age) is None):
            return f"{quantity(typed[age], unit)} since new is less than the {quantity(part, unit)} since {since}."
    return ""
