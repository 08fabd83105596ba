"""What each aircraft flew on each day, and on which days a log was being kept."""

from datetime import date

import numpy as np
from django.db.models import Min

from analytics.programme.months import first_day, month_of
from fleet.common.arrays import Floats, Rows
from fleet.models import Aircraft, Utilisation
from fleet.records.flying import REACH_DAYS, UNITS, Flying, day_numbers

# A silence in which this many entries would be expected means that the log was not being kept.
IMPROBABLE_ENTRIES = 20


class DailyFlying:
    """Aircraft are rows, and the last is "not stated". Days are columns. Unknown flying is NaN."""

    def __init__(self, first: date, last: date, flying: Flying) -> None:
        self.aircraft = list(Aircraft.objects.order_by("pk"))
        self.ids = np.array([one.pk for one in self.aircraft], dtype=float)
        self.months = range(month_of(first), month_of(last) + 1)
        self.days = np.arange(first.toordinal(), last.toordinal() + 1)
        self.month_starts = np.array([first_day(month).toordinal() for month in self.months]) - self.days[0]
        self.month_of_day = np.searchsorted(self.month_starts, np.arange(len(self.days)), "right") - 1
        self.flown = {unit: self._flown(unit, flying) for unit in UNITS}
        last_total = np.r_[flying.last_day("cycles", self.ids), np.nan]
        self.is_estimated = self.days > last_total[:, None]

    def _flown(self, unit: str, flying: Flying) -> Floats:
        firsts = dict(Utilisation.objects.exclude(**{unit: None}).values_list("aircraft").annotate(Min("date")))
        first_total = day_numbers(firsts.get(one.pk) for one in self.aircraft)
        joined = day_numbers(one.in_service_on for one in self.aircraft)
        retired = day_numbers(one.retired_on for one in self.aircraft)
        # Before its first total an aircraft may have been another airline's, unless it had just joined.
        start = np.where(joined >= first_total - REACH_DAYS, joined, first_total)[:, None]
        # Totals hold at the end of their day.
        ends = np.clip(np.r_[self.days[0] - 1, self.days], start, np.nan_to_num(retired, nan=np.inf)[:, None])
        totals = flying.total(unit, self.ids[:, None], ends)
        flown = np.diff(totals)
        flown = np.where((flown >= 0) & (self.days >= start), flown, np.nan)
        # An event on no named aircraft was on one of these.
        return np.vstack([flown, np.where(np.isnan(flown).all(0), np.nan, 0)])

    def rows_of(self, aircraft_ids: Floats) -> Rows:
        return np.where(np.isnan(aircraft_ids), len(self.ids), np.searchsorted(self.ids, aircraft_ids))

    def by_month(self, daily: Floats) -> Floats:
        return np.add.reduceat(np.nan_to_num(daily), self.month_starts, axis=1)

    def logged(self, rows: Rows, days: Rows) -> Rows:
        """A mask of aircraft by days: when the log with these entries was being kept.

        Flying at any other time would pass for flying without trouble.
        """
        flown = np.nan_to_num(self.flown["cycles" if np.nansum(self.flown["cycles"]) else "hours"])
        if not len(days):
            return np.zeros(flown.shape, dtype=bool)
        is_rated = flown[rows, days] > 0
        months = self.month_of_day
        span = (months >= months[days.min()]) & (months <= months[days.max()])
        rate = is_rated.sum() / max(flown[:, span].sum(), 1e-9)
        kept = self._kept_days(np.unique(days), rate * flown.sum(0), few=len(days) < IMPROBABLE_ENTRIES)
        is_silent = np.bincount(rows, minlength=len(flown)) == 0
        left_out = is_silent & (rate * flown[:, kept].sum(1) >= IMPROBABLE_ENTRIES)
        return ~left_out[:, None] & kept

    def _kept_days(self, entry_days: Rows, expected: Floats, *, few: bool) -> Rows:
        """With `few` entries the rate is too unsure to say that a log has stopped, so only its start is looked for."""
        kept = np.ones(len(expected), dtype=bool)
        months = self.month_of_day
        edges = np.r_[-1, entry_days[:1]] if few else np.r_[-1, entry_days, len(expected)]
        for before, after in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            silence = np.arange(before + 1, after)
            if expected[silence].sum() < IMPROBABLE_ENTRIES:
                continue
            kept[silence] = False
            # A month that has entries counts whole, unless its own part of the silence is improbable.
            for entry in {before, after} - {-1, len(expected)}:
                rest = silence[months[silence] == months[entry]]
                kept[rest] = expected[rest].sum() < IMPROBABLE_ENTRIES
        return kept
