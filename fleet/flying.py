"""An aircraft's total hours and cycles on any day, from its utilisation records."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from fleet.models import Aircraft, Utilisation

Floats = NDArray[np.float64]

# Monthly totals arrive late, so the recent rate is carried this far beyond the readings, and no further.
REACH_DAYS = 62
RATE_DAYS = 90
UNITS = ("hours", "cycles")


def day_numbers(dates: Iterable[date | None]) -> Floats:
    """Dates as day ordinals, with NaN for unknown."""
    return np.array([value.toordinal() if value else np.nan for value in dates], dtype=float)


class Counter:
    """One aircraft's hours or cycles."""

    def __init__(self, days: Floats, totals: Floats) -> None:
        known = ~np.isnan(totals)
        days, totals = days[known], totals[known]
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
        self.days, self.totals = days, totals


_counters: dict[int, tuple[datetime | None, dict[str, Counter]]] = {}


class Flying:
    """The whole fleet's counters. Readings are kept between uses until an aircraft's records change."""

    def __init__(self) -> None:
        stamps = dict(Aircraft.objects.exclude(records_changed_at=None).values_list("pk", "records_changed_at"))
        stale = [pk for pk, stamp in stamps.items() if _counters.get(pk, (None,))[0] != stamp]
        readings = defaultdict(list)
        if stale:
            rows = Utilisation.objects.filter(aircraft__in=stale).order_by("date")
            for pk, day, hours, cycles in rows.values_list("aircraft", "date", *UNITS):
                readings[pk].append((day.toordinal(), hours, cycles))
        for pk in stale:
            days, *totals = np.array(readings[pk], dtype=float).reshape(-1, 3).T
            _counters[pk] = stamps[pk], {unit: Counter(days, total) for unit, total in zip(UNITS, totals, strict=True)}
        self.counters = {pk: _counters[pk][1] for pk in stamps}

    def total(self, unit: str, aircraft: Floats, days: Floats) -> Floats:
        """Each aircraft's total on the matching day; NaN where it is unknown. In "days" that is the day itself."""
        if unit == "days":
            return np.asarray(days, dtype=float)
        totals = np.full(len(days), np.nan)
        order = np.argsort(aircraft, kind="stable")
        ids, starts = np.unique(aircraft[order], return_index=True)
        for pk, rows in zip(ids.tolist(), np.split(order, starts[1:]), strict=False):
            if (counters := self.counters.get(pk)) and len(counters[unit].days):
                counter = counters[unit]
                totals[rows] = np.interp(days[rows], counter.days, counter.totals, left=np.nan, right=np.nan)
        return np.where(np.isnan(days), np.nan, totals)

    def flown(self, unit: str, aircraft: Floats, start: Floats, end: Floats) -> Floats:
        """Usage between two days. A counter that ran backward gives NaN."""
        totals = self.total(unit, np.r_[aircraft, aircraft], np.r_[start, end])
        usage = totals[len(start) :] - totals[: len(start)]
        return np.where(usage >= 0, usage, np.nan)

    def last_day(self, unit: str, aircraft: Floats) -> Floats:
        return np.array([self.counters[pk][unit].last_day if pk in self.counters else np.nan for pk in aircraft])

    def daily_rate(self, unit: str, aircraft: Floats) -> Floats:
        """Recent usage per day; NaN where it is unknown."""
        if unit == "days":
            return np.ones(len(aircraft))
        return np.array([self.counters[pk][unit].daily_rate if pk in self.counters else np.nan for pk in aircraft])
