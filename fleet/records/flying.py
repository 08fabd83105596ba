"""An aircraft's total hours and cycles on any day, from its utilisation records."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache

import numpy as np
from django.db.models import Count, Max
from numpy.typing import NDArray

from fleet.common.arrays import Floats
from fleet.models import Aircraft, Utilisation
from fleet.records.plausibility import doubted_totals
from fleet.storage.database import DayNumber, plain_rows

# Monthly totals arrive late, so the recent rate is carried this far beyond the readings, and no further.
REACH_DAYS = 62
RATE_DAYS = 90
UNITS = ("hours", "cycles")
# More than any day ordinal.
SPACING = 2.0**22


def day_numbers(dates: Iterable[date | None]) -> Floats:
    """Dates as day ordinals, with NaN for unknown."""
    return np.array([value.toordinal() if value else np.nan for value in dates], dtype=float)


def unbelievable(days: Floats, totals: Floats, confirmed: NDArray[np.bool_], unit: str) -> NDArray[np.bool_]:
    """Which of one aircraft's totals, in order of date, are passed over until somebody confirms them."""
    known = ~np.isnan(totals)
    found = np.zeros(len(totals), dtype=bool)
    found[known] = doubted_totals(days[known], totals[known], unit)
    return found & ~confirmed


class Counter:
    """One aircraft's hours or cycles, without the totals that are `doubted`."""

    def __init__(self, days: Floats, totals: Floats, doubted: NDArray[np.bool_] | None = None) -> None:
        known = ~np.isnan(totals)
        # As they were entered, for fleet.records.flying_log.
        self.stated = (
            days[known],
            totals[known],
            np.zeros(known.sum(), dtype=bool) if doubted is None else doubted[known],
        )
        self.falls = bool((np.diff(totals[known]) < 0).any())
        if doubted is not None:
            known &= ~doubted
        days = days[known]
        totals = totals[known]
        self.last_day = days[-1] if len(days) else np.nan
        self.daily_rate = np.nan
        if len(days) > 1:
            span = min(RATE_DAYS, days[-1] - days[0])
            early = max(np.interp(days[0] + span, days, totals) - totals[0], 0) / span
            self.daily_rate = max(totals[-1] - np.interp(days[-1] - span, days, totals), 0) / span
            back = min(REACH_DAYS, totals[0] / early) if early else REACH_DAYS
            days = np.r_[days[0] - REACH_DAYS, days[0] - back, days, days[-1] + REACH_DAYS]
            start = totals[0] - early * back
            totals = np.r_[start, start, totals, totals[-1] + self.daily_rate * REACH_DAYS]
        self.days = days
        self.totals = totals


class Counters:
    """Every aircraft's hours or cycles, laid end to end so that one interpolation serves the whole fleet."""

    def __init__(self, counters: dict[int, Counter]) -> None:
        own = {pk: counters[pk] for pk in sorted(counters) if len(counters[pk].days)}
        self.of_aircraft = own
        self.ids = np.array([*own, np.inf])
        self.places = np.concatenate([[-1], *(SPACING * i + one.days for i, one in enumerate(own.values()))])
        self.totals = np.concatenate([[0], *(one.totals for one in own.values())])
        facts = [(one.days[0], one.days[-1], one.last_day, one.daily_rate, one.falls) for one in own.values()]
        # The last row stands for an aircraft that has no counter.
        self.first, self.last, self.last_day, self.daily_rate, self.falls = np.array([*facts, (np.nan,) * 5]).T

    def rows_of(self, aircraft: Floats) -> NDArray[np.intp]:
        rows = np.minimum(np.searchsorted(self.ids, aircraft), len(self.ids) - 1)
        return np.where(self.ids[rows] == aircraft, rows, len(self.ids) - 1)

    def total(self, aircraft: Floats, days: Floats) -> Floats:
        rows = self.rows_of(aircraft)
        totals = np.interp(SPACING * rows + days, self.places, self.totals)
        return np.where((days >= self.first[rows]) & (days <= self.last[rows]), totals, np.nan)


@lru_cache(maxsize=1)
def _fleet_counters(*version: object) -> dict[str, Counters]:
    """Only the aircraft whose records have changed are read again."""
    stamps = dict(Aircraft.objects.exclude(records_changed_at=None).values_list("pk", "records_changed_at"))
    stale = [pk for pk, stamp in stamps.items() if _counters.get(pk, (None,))[0] != stamp]
    readings = defaultdict(list)
    rows = Utilisation.objects.filter(aircraft__in=stale).order_by("date")
    for row in plain_rows(rows.values_list("aircraft", DayNumber("date"), DayNumber("confirmed_on"), *UNITS)):
        readings[row[0]].append(row[1:])
    for pk in stale:
        days, confirmed, *totals = np.array(readings[pk], dtype=float).reshape(-1, 4).T
        own = {
            unit: Counter(days, total, unbelievable(days, total, ~np.isnan(confirmed), unit))
            for unit, total in zip(UNITS, totals, strict=True)
        }
        _counters[pk] = stamps[pk], own
    return {unit: Counters({pk: _counters[pk][1][unit] for pk in stamps}) for unit in UNITS}


_counters: dict[int, tuple[datetime | None, dict[str, Counter]]] = {}


class Flying:
    """The whole fleet's counters, as they stand now."""

    def __init__(self) -> None:
        self.units = _fleet_counters(*Aircraft.objects.aggregate(Max("records_changed_at"), Count("pk")).values())

    def _has_no_totals(self, unit: str) -> bool:
        return unit != "days" and len(self.units[unit].ids) == 1

    def total(self, unit: str, aircraft: Floats, days: Floats) -> Floats:
        """Each aircraft's total on the matching day; NaN where it is unknown. In "days" that is the day itself."""
        return np.asarray(days, dtype=float) if unit == "days" else self.units[unit].total(aircraft, days)

    def flown(self, unit: str, aircraft: Floats, start: Floats, end: Floats) -> Floats:
        """Usage between two days. A counter that ran backward gives NaN."""
        if self._has_no_totals(unit) or np.isnan(start).all():
            return np.full(len(start), np.nan)
        before, after = self.total(unit, aircraft, np.array([start, end], dtype=float))
        usage = after - before
        return np.where(usage >= 0, usage, np.nan)

    def runs_backward(self, unit: str, aircraft: Floats) -> NDArray[np.bool_]:
        counters = self.units.get(unit)
        return counters.falls[counters.rows_of(aircraft)] == 1 if counters else np.zeros(len(aircraft), dtype=bool)

    def last_day(self, unit: str, aircraft: Floats) -> Floats:
        return self.units[unit].last_day[self.units[unit].rows_of(aircraft)]

    def usual_rate(self, unit: str, aircraft: Floats, days: Floats) -> Floats:
        """Mean usage per day over the year to each day, or to the last total before it. Zero if it had stopped."""
        if unit == "days":
            return np.ones(len(aircraft))
        if self._has_no_totals(unit):
            return np.full(len(aircraft), np.nan)
        counters = self.units[unit]
        rows = counters.rows_of(aircraft)
        end = np.minimum(days, counters.last_day[rows])
        start = np.maximum(end - 365, counters.first[rows] + REACH_DAYS)
        rate = self.flown(unit, aircraft, start, end) / np.where(end > start, end - start, np.nan)
        return np.where(self.flown(unit, aircraft, np.maximum(start, end - RATE_DAYS), end) == 0, 0 * rate, rate)

    def daily_rate(self, unit: str, aircraft: Floats) -> Floats:
        """Recent usage per day; NaN where it is unknown."""
        if unit == "days":
            return np.ones(len(aircraft))
        return self.units[unit].daily_rate[self.units[unit].rows_of(aircraft)]
