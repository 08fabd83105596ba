"""How much each stay, and each aircraft, ran in each month."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Min

from analytics.history.coverage import Coverage
from analytics.history.tables import ObservedPeriods
from analytics.methods.programme import ratio
from analytics.programme.months import MOST_MONTHS, first_day, last_day, month_of
from fleet.common.arrays import Floats
from fleet.models import Aircraft, Installation, LifeUnit, Removal
from fleet.records.flying import Flying, day_numbers
from fleet.records.pools import ContractedFlying
from fleet.records.stays import first_known


def _programme_start(until: date) -> date:
    """Return its first day. Flying before the records of removals begin would pass for flying without a removal."""
    stated = Aircraft.objects.aggregate(day=Min("records_from"))["day"]
    first = Removal.objects.aggregate(day=Min("removed_on"))["day"]
    begins = min(filter(None, (stated, first)), default=None)
    begins = begins or Installation.objects.aggregate(day=Min("installed_on"))["day"] or until
    return first_day(max(month_of(min(begins, until)), month_of(until) - MOST_MONTHS + 1))


class Calendar:
    """The programme's months, and every aircraft's flying in them. Aircraft are rows; the last is "not stated"."""

    def __init__(self, coverage: Coverage, flying: Flying) -> None:
        self.flying = flying
        self.until = until = coverage.as_of
        self.months = range(month_of(_programme_start(until)), month_of(until) + 1)
        # Totals hold at the end of their day, so a month runs from the last day of the one before.
        ends = day_numbers(last_day(month) for month in range(self.months.start - 1, self.months.stop))
        self.edges = np.minimum(ends, until.toordinal())
        fleet = list(Aircraft.objects.order_by("pk"))
        self.ids = np.array([*(aircraft.pk for aircraft in fleet), np.nan], dtype=float)
        self.types, self.type_of = np.unique([*(one.aircraft_type for one in fleet), ""], return_inverse=True)
        self.registrations = [*(one.registration for one in fleet), ""]
        self.operators = [*(one.operator for one in fleet), ""]
        joined, retired = (
            day_numbers([*(getattr(aircraft, name) for aircraft in fleet), None])[:, None]
            for name in ("in_service_on", "retired_on")
        )
        in_service = np.fmin(np.fmax(self.edges, joined), retired)
        self.totals = {
            unit: self.totals_on(unit, np.broadcast_to(self.edges, in_service.shape)) for unit in LifeUnit.values
        }
        windows = coverage.windows_of(self.ids)
        self.flown = {unit: self._covered_flying(unit, in_service, windows) for unit in LifeUnit.values}
        self.flown[LifeUnit.DAYS][-1] = np.nan
        self.contracts = ContractedFlying.stored()
        # The hours of the pool's operators, on the days on which its removals were being recorded.
        self.pool_hours = sum(
            (
                self.contracts.hours_between(np.clip(self.edges, first - 1, last)).sum(0)
                for first, last in windows[-1]
                if first <= last
            ),
            np.zeros(len(self.months)),
        )
        # What one unit runs that is on throughout, covered or not. Where flying is unknown, the month's days stand in.
        self.usage_of_one = {
            unit: np.where(np.diff(totals) > 0, np.diff(totals), np.maximum(np.diff(self.edges), 1))
            for unit, totals in self.totals.items()
        }

    def _covered_flying(self, unit: str, edges: Floats, windows: Floats) -> Floats:
        """Flying while removals were not being recorded would pass for flying without a removal."""
        flown = np.zeros((len(edges), edges.shape[1] - 1))
        for first, last in windows.transpose(1, 2, 0):
            days = np.clip(edges, first[:, None], last[:, None])
            flown += np.where(np.diff(days) > 0, _non_negative(np.diff(self.totals_on(unit, days))), 0)
        return flown

    def totals_on(self, unit: str, days: Floats) -> Floats:
        return self.flying.total(unit, self.ids[:, None], days)

    def rows_of(self, aircraft_ids: Floats) -> Any:
        rows = np.searchsorted(self.ids[:-1], aircraft_ids)
        return np.where(self.ids[rows] == aircraft_ids, rows, len(self.ids) - 1)

    def places_of(self, days: Floats) -> Any:
        """Each day's month, counted from the first."""
        return np.clip(np.searchsorted(self.edges, days) - 1, 0, len(self.months) - 1)


def _non_negative(usage: Floats) -> Floats:
    """A counter that ran backward says nothing."""
    return np.where(usage >= 0, usage, np.nan)


@dataclass(frozen=True)
class MonthlyPieces:
    """Stays cut at the ends of months, in the order of the stays. Usage is by unit, and NaN where it is unknown."""

    stay: Any
    month: Any
    aircraft: Any
    # The stay's removal falls in this piece.
    removed: Any
    flown: dict[str, Floats]
    # The stay's own age, spread evenly over its days.
    aged: dict[str, Floats]

    def usage(self, unit: str) -> Floats:
        return first_known(self.flown[unit], self.aged[unit])

    def of_stays(self, start: int, stop: int) -> "MonthlyPieces":
        own = slice(*np.searchsorted(self.stay, [start, stop]))
        flown, aged = ({unit: values[own] for unit, values in usage.items()} for usage in (self.flown, self.aged))
        return MonthlyPieces(
            self.stay[own] - start, self.month[own], self.aircraft[own], self.removed[own], flown, aged
        )


def cut_into_months(stays: ObservedPeriods, calendar: Calendar) -> MonthlyPieces:
    """`stays` are the observed stretches of a service history."""
    began = stays.began_day
    edges = calendar.edges
    undated = np.isnan(began)
    ended = stays.ended
    # With no date and no rate, a removed unit's whole age goes to the month of its removal.
    began = np.where(undated & ended, stays.end_day, began)
    days = stays.end_day - began
    start = np.maximum(began, edges[0])
    end = np.minimum(stays.end_day, edges[-1])
    first = calendar.places_of(start)
    last = calendar.places_of(end)
    counts = np.where((end >= start) & (end > edges[0]), last - first + 1, 0)

    stay = np.repeat(np.arange(len(counts)), counts)
    month = first[stay] + np.arange(len(stay)) - (np.cumsum(counts) - counts)[stay]
    aircraft = calendar.rows_of(stays.aircraft_id)[stay]
    opens = month == first[stay]
    closes = month == last[stay]
    length = np.minimum(end[stay], edges[month + 1]) - np.maximum(start[stay], edges[month])
    share = np.where(days[stay] == 0, 1.0, ratio(length, days[stay]))
    flown = {}
    aged = {}
    for unit in LifeUnit.values:
        on, off = np.split(calendar.flying.total(unit, np.tile(stays.aircraft_id, 2), np.r_[start, end]), 2)
        totals = calendar.totals[unit]
        before = np.where(opens, np.where(undated, np.nan, on)[stay], totals[aircraft, month])
        flown[unit] = _non_negative(np.where(closes, off[stay], totals[aircraft, month + 1]) - before)
        # Exports write zero for an age that nobody knows.
        age = np.where((stays[unit] == 0) & (undated | (days > 1)), np.nan, stays[unit])
        aged[unit] = age[stay] * share
    return MonthlyPieces(stay, month, aircraft, closes & (ended & (stays.end_day == end))[stay], flown, aged)
