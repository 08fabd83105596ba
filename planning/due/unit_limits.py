"""Each of a unit's mandatory limits with the share that it has used, for its page and the API."""

from datetime import date
from math import isnan
from typing import TypedDict

import numpy as np
from django.utils import timezone

from analytics.history.limits import standings_of
from analytics.history.service import ServiceHistory, service_history
from fleet.models import Component
from fleet.records.limit_standing import LimitStanding
from fleet.records.limits import limits_of
from planning.due.flying_plan import paces_by_aircraft


class UnitLimit(TypedDict):
    # None for the part's `mandatory_limit`.
    limit_id: int | None
    limit: float
    unit: str
    counts_from: str
    action: str
    as_of: date | None
    # In days for a calendar limit. If `complete` is false, the unit has used more, by an unknown amount.
    used: float
    used_at_least: float
    used_unit: str
    share_used: float
    complete: bool
    # If `complete` is false, the latest that it can be.
    due_on: date | None
    earliest_on: date | None
    remarks: list[str]


def as_date(ordinal: float) -> date | None:
    return None if isnan(ordinal) else date.fromordinal(int(ordinal))


def _described(standing: LimitStanding) -> UnitLimit:
    limit = standing.limit
    return UnitLimit(
        limit_id=limit.record.pk if limit.record else None,
        limit=limit.figure,
        unit=limit.unit,
        counts_from=limit.counts_from,
        action=limit.action,
        as_of=as_date(standing.as_of),
        used=standing.used.likely,
        used_at_least=standing.used.at_least,
        used_unit=standing.unit,
        share_used=standing.share_used,
        complete=not standing.used.is_open,
        due_on=as_date(standing.due_day),
        earliest_on=None if standing.used.is_open else as_date(standing.earliest_day),
        remarks=list(standing.remarks()),
    )


def unit_limits(component: Component) -> list[UnitLimit]:
    """Empty for a unit that has never been installed."""
    if not limits_of(component.part):
        return []
    history = service_history(component.part, unit=component.part.life_unit)
    # Its fellows are judged too, so that this agrees with the due list.
    units = np.r_[history.columns.component_id[~history.columns["ended"]], component.pk]
    return limits_of_units(history, units, [component.pk]).get(component.pk, [])


def limits_of_units(history: ServiceHistory, judged: np.ndarray, wanted: list[int]) -> dict[int, list[UnitLimit]]:
    """As a planner sees them today. `wanted` are among the units that are `judged` together."""
    stays = history.columns
    aircraft = dict(
        zip(stays.component_id[~stays.ended].tolist(), stays.aircraft_id[~stays.ended].tolist(), strict=True)
    )
    paces = paces_by_aircraft(history.companions)
    today = timezone.localdate().toordinal()
    found = standings_of(history, judged)
    return {
        pk: [_described(one.looking_ahead(today, paces.get(aircraft.get(pk, 0), ()))) for one in found[pk]]
        for pk in wanted
        if pk in found
    }
