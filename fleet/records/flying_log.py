"""One aircraft's flying as a mandatory limit must count it: unknown flying is never zero, and doubt errs early."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import isnan, nan

import numpy as np

from fleet.common.arrays import Floats
from fleet.records.flying import REACH_DAYS, Counter, Flying
from fleet.records.outlook import FlyingOutlook, outlook_from, steady_outlook
from fleet.records.plausibility import beyond_the_day, doubted_totals


@dataclass(frozen=True, slots=True)
class Usage:
    """Hours, cycles or days, of which some may be unknown."""

    # What the records prove.
    at_least: float = 0.0
    # With unrecorded flying at the aircraft's usual rate.
    likely: float = 0.0
    # The most that any of the records gives, where they disagree.
    most: float = 0.0
    # There is more, and nothing says how much.
    is_open: bool = False

    @classmethod
    def exactly(cls, amount: float) -> "Usage":
        return cls(amount, amount, amount)

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.at_least + other.at_least,
            self.likely + other.likely,
            self.most + other.most,
            self.is_open or other.is_open,
        )


UNKNOWN = Usage(is_open=True)


class _RisingTotals:
    """One way to read an aircraft's totals, as sums that never fall."""

    def __init__(self, days: Floats, totals: Floats, unit: str) -> None:
        lengths = np.diff(days)
        steps = np.diff(totals)
        unknown = steps < 0
        if unknown.any():
            # After a fall, a leap only makes up for it.
            unknown |= beyond_the_day(steps, lengths, unit)
        self.has_rate = not unknown.all()
        usual = steps[~unknown].sum() / lengths[~unknown].sum() if self.has_rate else 0.0
        self.days: list[float] = days.tolist()
        self.proved: list[float] = np.r_[0, np.cumsum(np.where(unknown, 0, steps))].tolist()
        self.likely: list[float] = np.r_[0, np.cumsum(np.where(unknown, usual * lengths, steps))].tolist()

    def between(self, sums: list[float], start: float, end: float) -> float:
        return self._on(sums, end) - self._on(sums, start)

    def _on(self, sums: list[float], day: float) -> float:
        after = bisect_right(self.days, day)
        if after in (0, len(sums)):
            return sums[max(after - 1, 0)]
        share = (day - self.days[after - 1]) / (self.days[after] - self.days[after - 1])
        return sums[after - 1] + share * (sums[after] - sums[after - 1])


class FlyingLog:
    def __init__(self, counter: Counter, unit: str) -> None:
        days, totals, doubted = counter.stated
        self.counter = counter
        self.readings = [_RisingTotals(days[~doubted], totals[~doubted], unit)]
        if counter.falls:
            # Where two totals disagree, either may be the slip. Read backward, the rule doubts the other.
            others = doubted_totals(-days[::-1], -totals[::-1], unit)[::-1]
            self.readings.append(_RisingTotals(days[~others], totals[~others], unit))

    @cached_property
    def outlook(self) -> FlyingOutlook | None:
        """Of the reading by which it has lately flown most."""
        outlooks = [outlook_from(np.array(own.days), np.array(own.likely)) for own in self.readings if own.has_rate]
        if not outlooks:
            return None
        lowest = min(outlook.rate or outlook.usual_rate for outlook in outlooks)
        return replace(max(outlooks, key=lambda outlook: outlook.rate), past_rate=lowest)

    def flown(self, start: float, end: float, outlook: FlyingOutlook | None) -> Usage:
        return max((self._flown(reading, start, end, outlook) for reading in self.readings), key=lambda own: own.likely)

    def _flown(self, reading: _RisingTotals, start: float, end: float, outlook: FlyingOutlook | None) -> Usage:
        first, last = reading.days[0], reading.days[-1]
        proved = reading.between(reading.proved, start, end)
        likely = reading.between(reading.likely, start, end)
        if outlook is None:
            return Usage(proved, likely, likely, is_open=True)
        if 0 < first - start <= REACH_DAYS and len(reading.days) > 1 and not self.counter.falls:
            # So near the first total, the counter knows better: it may have begun at zero.
            likely += float(np.diff(np.interp([start, min(end, first)], self.counter.days, self.counter.totals))[0])
        elif start < first:
            likely += outlook.usual_rate * (min(end, first) - start)
        if end > last:
            likely += outlook.flown(max(start, last), end)
        return Usage(proved, likely, likely)


@lru_cache(maxsize=4096)
def _log_of(counter: Counter, unit: str) -> FlyingLog:
    return FlyingLog(counter, unit)


@dataclass(frozen=True)
class AircraftUsage:
    """How one aircraft ages its units, in hours, cycles or days."""

    log: FlyingLog | None
    # None if nothing shows how much it flies.
    outlook: FlyingOutlook | None
    is_calendar: bool = False

    @classmethod
    def of(cls, flying: Flying, unit: str, aircraft_id: float, daily_usage: float = nan) -> "AircraftUsage":
        """`daily_usage` stands in where the aircraft's totals give no rate."""
        if unit not in flying.units:
            return cls(None, steady_outlook(1.0), is_calendar=True)
        counter = None if isnan(aircraft_id) else flying.units[unit].of_aircraft.get(int(aircraft_id))
        log = _log_of(counter, unit) if counter else None
        return cls(log, (log and log.outlook) or (steady_outlook(daily_usage) if daily_usage > 0 else None))

    def flown(self, start: float, end: float) -> Usage:
        if isnan(start + end):
            return UNKNOWN
        if end <= start:
            return Usage()
        if self.is_calendar:
            return Usage.exactly(end - start)
        if self.log:
            return self.log.flown(start, end, self.outlook)
        likely = self.outlook.flown(start, end) if self.outlook else 0.0
        return Usage(0.0, likely, likely, is_open=self.outlook is None)
