"""How much harder, or less hard, the flying plan works each aircraft."""

from calendar import monthrange
from collections import defaultdict
from datetime import date

import numpy as np

from analytics.derived.versions import Dependency, fingerprint
from analytics.history.coverage import Coverage, fleet_coverage
from analytics.history.service import PartsRead
from fleet.records.flying import RATE_DAYS, Flying
from fleet.records.outlook import YEAR, PlannedPace, PlannedPaces
from planning.models.forecasts import PlannedFlying


def _planned_months() -> list[PlannedFlying]:
    return list(PlannedFlying.objects.filter(pool=False).order_by("fleet", "month"))


def _version() -> str:
    return fingerprint(
        [(one.fleet, one.month, one.hours, one.deliveries, one.retirements) for one in _planned_months()]
    )


PLANNED_HOURS = Dependency("planned hours", "the flying plan", lambda _: _version())


def _days_of(month: date) -> tuple[int, int]:
    """Return the ordinals of its first day and its last."""
    return month.toordinal(), month.toordinal() + monthrange(month.year, month.month)[1] - 1


def _past_daily_hours(months: list[PlannedFlying], as_of: float) -> float:
    """For a type with no utilisation, the hours that the plan states for the last year stand in."""
    spans = [(*_days_of(one.month), one.hours) for one in months if one.hours is not None]
    past = [(last - first + 1, hours) for first, last, hours in spans if as_of - YEAR < last <= as_of]
    return sum(hours for _, hours in past) / max(sum(days for days, _ in past), 1)


def _paces(months: list[PlannedFlying], ids: list[int], coverage: Coverage, flying: Flying) -> PlannedPaces:
    """A type's hours are shared among its aircraft as last year's were. They come and go in the middle of a month."""
    as_of = coverage.last_day
    aircraft = np.array(ids, dtype=float)
    retired = np.array([coverage.retired_days.get(pk, np.inf) for pk in ids])
    usual = flying.usual_rate("hours", aircraft, np.full(len(ids), np.inf))
    # An aircraft whose totals stopped long before the others' takes no share of the hours.
    last_days = flying.last_day("hours", aircraft)
    in_service = (retired > as_of) & ~(last_days < np.fmax.reduce(last_days) - RATE_DAYS)
    known = usual[in_service & ~np.isnan(usual)]
    daily_hours = known.mean() if known.any() else _past_daily_hours(months, as_of) / max(in_service.sum(), 1)
    if not daily_hours > 0:
        return ()
    paces = []
    gained = 0
    for month in months:
        first, last = _days_of(month.month)
        middle = (first + last) / 2
        # Earlier deliveries and retirements are in the records by now.
        change = month.deliveries - month.retirements if middle > as_of else 0
        size = (in_service & (retired > middle)).sum() + gained + change / 2
        gained += change
        if month.hours is not None and size > 0:
            paces.append(PlannedPace(first, last, float(month.hours / (last - first + 1) / (size * daily_hours))))
    return tuple(paces)


def paces_by_aircraft(_: PartsRead) -> dict[int, PlannedPaces]:
    """It has only the aircraft whose type has planned hours. Parts that are read together share it."""
    by_type = defaultdict(list)
    for month in _planned_months():
        by_type[month.fleet].append(month)
    if not by_type:
        return {}
    coverage = fleet_coverage()
    flying = Flying()
    found: dict[int, PlannedPaces] = {}
    for name, months in by_type.items():
        ids = [pk for pk, own in coverage.types.items() if own == name]
        if ids and (paces := _paces(months, ids, coverage, flying)):
            found |= dict.fromkeys(ids, paces)
    return found
