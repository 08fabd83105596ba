"""The coverage in dates and words, as the page, the API and the command give it."""

from collections import Counter
from datetime import date
from itertools import pairwise
from typing import TypedDict

import numpy as np
from django.db.models import Count, Min

from analytics.common.charts import GOOD, Chart
from analytics.history.coverage import Coverage, fleet_coverage
from analytics.methods.coverage import Window
from fleet.models import Aircraft, Installation, Removal
from fleet.models.base import is_long_ago
from fleet.records.rules import day


class CoveredPeriod(TypedDict):
    # None if it goes back to the first record.
    first_day: date | None
    last_day: date


class CoverageRow(TypedDict):
    # None for the fleet.
    aircraft: str | None
    periods: list[CoveredPeriod]
    # Why it is what it is.
    reason: str


class Timeline(TypedDict):
    as_of: date
    fleet: CoverageRow
    # Only those whose coverage is not the fleet's.
    aircraft: list[CoverageRow]


def timeline() -> Timeline:
    coverage = fleet_coverage()
    differing = [
        _row(registration, coverage.aircraft[pk], _why_it_differs(pk, coverage))
        for pk, registration in Aircraft.objects.order_by("registration").values_list("pk", "registration")
        if coverage.aircraft.get(pk, coverage.fleet) != coverage.fleet
    ]
    return {
        "as_of": coverage.as_of,
        "fleet": _row(None, coverage.fleet, _why_of_fleet(coverage)),
        "aircraft": differing,
    }


def end_of_old_records() -> date | None:
    """The as-of date, if it is too long ago to say how things stand today."""
    as_of = fleet_coverage().as_of
    return as_of if is_long_ago(as_of) and Installation.objects.exists() else None


def _date(ordinal: float) -> date:
    return date.fromordinal(int(ordinal))


def _row(registration: str | None, windows: list[Window], reason: str) -> CoverageRow:
    periods = [
        CoveredPeriod(first_day=_date(first) if np.isfinite(first) else None, last_day=_date(last))
        for first, last in windows
    ]
    return {"aircraft": registration, "periods": periods, "reason": reason}


def _silences(windows: list[Window], within: list[Window], last_day: float) -> list[str]:
    """What `windows` lack of the wider `within`, in words."""
    found = [f"from {day(_date(one.last + 1))} to {day(_date(other.first - 1))}" for one, other in pairwise(windows)]
    if windows[0].first > within[0].first:
        found.insert(0, f"before {day(_date(windows[0].first))}")
    if windows[-1].last < last_day:
        found.append(f"after {day(_date(windows[-1].last))}")
    return found


def _why_of_fleet(coverage: Coverage) -> str:
    inferred = coverage.inference.fleet
    last_day = coverage.inference.last_record_day
    silences = _silences(inferred, [Window(-np.inf, last_day)], last_day) if inferred else []
    reason = "The records show no unusual gap."
    if silences:
        reason = f"There are too few removals for the units on wing {' and '.join(silences)}."
    return reason if coverage.fleet == inferred else f"{reason} A ruling overrules this."


def _why_it_differs(aircraft_id: int, coverage: Coverage) -> str:
    fleet = coverage.inference.fleet
    inferred = coverage.inference.windows_of(aircraft_id)
    if inferred != coverage.aircraft[aircraft_id] and (inferred == fleet or coverage.fleet == fleet):
        return "As stated in a ruling, or in the aircraft's “removals recorded from” date."
    if not inferred:
        return "It has no removal at all, where others that carry its parts have many."
    return f"It has too few removals for its units {' and '.join(_silences(inferred, fleet, fleet[-1].last))}."


def in_words(row: CoverageRow) -> str:
    spans = (
        f"{day(period['first_day']) if period['first_day'] else 'the first record'} to {day(period['last_day'])}"
        for period in row["periods"]
    )
    text = ", and ".join(spans) or "never"
    return text[0].upper() + text[1:]


def span_of_records() -> tuple[date, date]:
    coverage = fleet_coverage()
    last = max(coverage.inference.last_record_day, coverage.last_day)
    starts = [*coverage.inference.first_days.values(), last - 1]
    if first_removal := Removal.objects.aggregate(day=Min("removed_on"))["day"]:
        starts.append(first_removal.toordinal())
    return _date(min(starts)), _date(last)


def removals_chart(fleet: CoverageRow, first: date, last: date) -> Chart:
    """The evidence: a silence shows as months without bars."""
    # The index of dates alone can count all removals, so taking the voided ones off is ten times quicker than a filter.
    every = Removal.with_voided.order_by()
    daily = Counter(dict(every.exclude(removed_on=None).values_list("removed_on").annotate(Count("pk"))))
    daily -= Counter(every.exclude(voided_at=None).values_list("removed_on", flat=True))
    monthly: dict[str, int] = {}
    for removed_on, count in daily.items():
        middle = removed_on.replace(day=15).isoformat()
        monthly[middle] = monthly.get(middle, 0) + count
    chart = Chart("Removals in each month", "", "Removals").bars("", list(monthly), list(monthly.values()))
    for place, period in enumerate(fleet["periods"]):
        chart.zone("" if place else "Covered", str(period["first_day"] or first), str(period["last_day"]), GOOD)
    chart.layout["xaxis"] |= {"type": "date", "range": [first.isoformat(), last.isoformat()]}
    return chart
