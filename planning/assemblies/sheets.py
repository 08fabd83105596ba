"""What an engine or an aircraft holds on a day, and how its life-limited parts stand."""

from collections import defaultdict
from datetime import date
from typing import Any, TypedDict

import numpy as np
from django.http import HttpResponseBase
from django.utils import timezone

from analytics.history.service import service_history
from fleet.imports.layout import SHEET_COLUMNS
from fleet.models import Aircraft, Component, Installation, Part
from fleet.records.assemblies import Held, build_of
from fleet.records.limits import limits_of
from fleet.records.whereabouts import units_on
from fleet.web import exports
from planning.due.unit_limits import UnitLimit, limits_of_units


class SheetRow(TypedDict):
    component_id: int
    depth: int
    aircraft: str
    parent_part: str
    parent_serial: str
    position: str
    part: str
    description: str
    serial: str
    installed_on: date | None
    hours_since_new: float | None
    cycles_since_new: float | None
    # The limit that it meets first. None if it has none, or if the sheet is of a past day.
    limit: UnitLimit | None
    left: float | None


class StatusSheet(TypedDict):
    of: str
    as_of: date
    rows: list[SheetRow]
    # The row of the part that will first take its assembly off.
    first_limiter: SheetRow | None


def _held_by(holder: Aircraft | Component, day: date) -> list[Held]:
    if isinstance(holder, Component):
        return build_of([holder.pk], day)
    begun = holder.installations.filter(parent=None).exclude(installed_on__gt=day)
    still_on = begun.filter(ended=False) | begun.filter(removals__removed_on__gt=day, removals__voided_at=None)
    outermost = still_on.distinct().select_related("component__part").order_by("position", "component__part__number")
    assemblies = set(
        Installation.objects.filter(parent__in=outermost.values("component")).values_list("parent", flat=True)
    )
    found = []
    for stay in outermost:
        inside = build_of([stay.component_id], day) if stay.component_id in assemblies else []
        if inside or limits_of(stay.component.part):
            found += [Held(stay, 0), *(Held(one.installation, one.depth + 1) for one in inside)]
    return found


def _urgency(limit: UnitLimit) -> tuple[bool, date, float]:
    """One whose age is not known may be due at any time. On the shelf, nothing that counts flying has a date."""
    return limit["complete"], limit["due_on"] or date.max, -limit["share_used"]


def _first_limits(held: list[Held]) -> dict[int, UnitLimit]:
    units: dict[Part, list[int]] = defaultdict(list)
    for one in held:
        units[one.installation.component.part].append(one.installation.component_id)
    found = {}
    for part, ids in units.items():
        if limits_of(part):
            history = service_history(part, unit=part.life_unit, component_ids=ids)
            for pk, own in limits_of_units(history, np.array(ids), ids).items():
                found[pk] = min(own, key=lambda limit: (limit["share_used"] < 1, *_urgency(limit)))
    return found


def status_sheet(holder: Aircraft | Component, day: date | None = None) -> StatusSheet:
    """An aircraft's has its assemblies and its limited parts. Limits are given only for today."""
    today = timezone.localdate()
    day = min(day or today, today)
    held = _held_by(holder, day)
    units = units_on([one.installation.component_id for one in held], day)
    limits = _first_limits(held) if day == today else {}
    rows = []
    for stay, depth in held:
        unit = stay.component
        limit = limits.get(unit.pk)
        rows.append(
            SheetRow(
                component_id=unit.pk,
                depth=depth,
                aircraft=units[unit.pk].registration,
                parent_part=stay.parent.part.number if stay.parent else "",
                parent_serial=stay.parent.serial if stay.parent else "",
                position=stay.position,
                part=unit.part.number,
                description=unit.part.description,
                serial=unit.serial,
                installed_on=stay.installed_on,
                hours_since_new=units[unit.pk].ages["hours_since_new"],
                cycles_since_new=units[unit.pk].ages["cycles_since_new"],
                limit=limit,
                left=_left(limit) if limit and limit["complete"] else None,
            )
        )
    first = min((row for row in rows if row["limit"]), key=_order_of_limiters, default=None)
    return StatusSheet(of=str(holder), as_of=day, rows=rows, first_limiter=first)


def _left(limit: UnitLimit) -> float:
    allowed = limit["used"] / limit["share_used"] if limit["share_used"] else limit["limit"]
    return round(allowed - limit["used"], 1)


def _order_of_limiters(row: SheetRow) -> tuple[Any, ...]:
    assert row["limit"]
    left = row["left"] or 0
    return left >= 0, *_urgency(row["limit"])[:2], left


def spreadsheet(sheet: StatusSheet, form: str) -> HttpResponseBase:
    """It imports as `installed`."""
    own = ["aircraft", "parent_part", "parent_serial", "position", "part", "description", "serial", "installed_on"]
    own += ["hours_since_new", "cycles_since_new"]
    rows = []
    for row in map(dict[str, Any], sheet["rows"]):
        limit = row["limit"]
        against = (
            [f"{limit['limit']:g} {limit['unit']} since {limit['counts_from']}", row["left"], limit["due_on"]]
            if limit
            else [None] * 3
        )
        rows.append([*(row[name] for name in own), sheet["as_of"], *against])
    return exports.download("status-sheet", form, [*own, "as_of", *SHEET_COLUMNS], rows)
