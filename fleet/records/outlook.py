"""When an aircraft will have flown so much more: at its recent rate, by its seasons, or by the flying plan."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import floor, isnan, nan
from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.records.flying import RATE_DAYS

YEAR = 365
FARTHEST_DAYS = 36_500
# Flying may be seasonal if its quietest 90 days have less than this share of its busiest. A recent rate below this
# share of the year's is taken for a lull, such as a heavy check.
LULL = 0.75
# It takes this much of a second year to tell a season from a change of rate.
OVERLAP_DAYS = 180
# For the earliest plausible date, a season may come this much sooner and be this much busier.
EARLY_SEASON_DAYS = 21
BUSY_SEASON = 1.1


class PlannedPace(NamedTuple):
    """From the first day to the last, an aircraft is to fly this many times as much as it usually does."""

    first_day: int
    last_day: int
    pace: float


# In order of date.
PlannedPaces = tuple[PlannedPace, ...]


@dataclass(frozen=True, eq=False)
class FlyingOutlook:
    """Days are ordinals. A profile has a year's daily flying, from the day after `last_day`."""

    # Mean daily flying over the last year.
    usual_rate: float
    # For the likely date and for the earliest. Each is zero where only the profile counts.
    rate: float
    highest_rate: float
    profile: Floats | None = None
    last_day: float = nan
    # For dating what is already passed, where a lower rate errs early. Zero for the usual rate.
    past_rate: float = 0.0
    # It moves dates that are still to come. What has been flown never goes by it.
    plan: PlannedPaces = ()

    def under(self, plan: PlannedPaces) -> "FlyingOutlook":
        return _under(self, plan) if plan else self

    def flown(self, start: float, end: float) -> float:
        by_season = 0.0 if self.profile is None else self._by_season(end) - self._by_season(start)
        return max(self.rate * (end - start), by_season)

    def likely_day(self, day: float, left: float) -> float:
        """The last day by whose end no more than `left` has been flown since `day`. NaN if that never comes."""
        if not (left > 0 and self._is_planned_after(day)):
            return self.unplanned_day(day, left)
        sums = _planned_sums(self, day, busiest=False)
        days = int(np.searchsorted(sums, left + 1e-9, side="right"))
        return self.unplanned_day(day + days, max(left - sums[-1], 1e-9)) if days == len(sums) else day + days

    def unplanned_day(self, day: float, left: float) -> float:
        """The likely day if the aircraft flies on as it has."""
        if left <= 0:
            rate = self.past_rate or self.usual_rate
            return _after(day, left / rate) if rate > 0 else day
        return _after(day, np.fmin(left / self.rate if self.rate > 0 else nan, self._days_by_season(day, left)))

    def earliest_day(self, day: float, left: float) -> float:
        """A plan may not be kept, so it can only bring this forward."""
        unplanned = self._earliest_unplanned_day(day, left)
        if not (left > 0 and self._is_planned_after(day)):
            return unplanned
        sums = _planned_sums(self, day, busiest=True)
        days = int(np.searchsorted(sums, left + 1e-9, side="right"))
        busiest = day + days
        if days == len(sums):
            busiest = self._earliest_unplanned_day(busiest, max(left - sums[-1], 1e-9))
        return float(np.fmin.reduce([unplanned, busiest, self.likely_day(day, left)]))

    def _is_planned_after(self, day: float) -> bool:
        return bool(self.plan) and not isnan(day) and day < self.plan[-1].last_day

    def _earliest_unplanned_day(self, day: float, left: float) -> float:
        likely = self.unplanned_day(day, left)
        if left <= 0:
            return likely
        at_most = left / self.highest_rate if self.highest_rate > 0 else nan
        in_busy_season = (self._days_by_season(day + sooner, left / BUSY_SEASON) for sooner in (0, EARLY_SEASON_DAYS))
        return float(np.fmin(likely, _after(day, np.fmin.reduce([at_most, *in_busy_season]))))

    def _by_season(self, day: float) -> float:
        assert self.profile is not None
        years, days = divmod(int(day - self.last_day), YEAR)
        return float(years * self.profile.sum() + self.profile[:days].sum())

    def _days_by_season(self, day: float, left: float) -> float:
        if self.profile is None:
            return nan
        sums = np.cumsum(np.roll(self.profile, -int(day - self.last_day)))
        years, rest = divmod(left, sums[-1])
        return float(years * YEAR + np.searchsorted(sums, rest + 1e-9, side="right"))


@lru_cache(maxsize=4096)
def _under(outlook: FlyingOutlook, plan: PlannedPaces) -> FlyingOutlook:
    """The units of one aircraft get the same object, so that they share its sums."""
    return replace(outlook, plan=plan)


@lru_cache(maxsize=4096)
def _planned_sums(outlook: FlyingOutlook, day: float, *, busiest: bool) -> Floats:
    """Return what is flown by the end of each day, from the one after `day` to the plan's last."""
    days = np.arange(int(day) + 1, min(outlook.plan[-1].last_day, int(day) + FARTHEST_DAYS) + 1)
    unplanned = (outlook.highest_rate if busiest else outlook.rate) * np.arange(len(days) + 1.0)
    if outlook.profile is not None:
        by_season = np.cumsum(outlook.profile[(days - int(outlook.last_day) - 1) % YEAR])
        unplanned[1:] = np.maximum(unplanned[1:], by_season * (BUSY_SEASON if busiest else 1))
    daily = np.diff(unplanned)
    for first_day, last_day, pace in outlook.plan:
        month = slice(*np.searchsorted(days, [first_day, last_day + 1]))
        daily[month] = np.maximum(pace * outlook.usual_rate, daily[month] if busiest else 0)
    return np.cumsum(daily)


def _after(day: float, days: float) -> float:
    # Rounding errors must not move a date that falls exactly on a day's end.
    return nan if np.isnan(days) else day + floor(min(max(days + 1e-9, -FARTHEST_DAYS), FARTHEST_DAYS))


def steady_outlook(rate: float) -> FlyingOutlook:
    return FlyingOutlook(rate, rate, rate)


def outlook_from(days: Floats, totals: Floats) -> FlyingOutlook:
    """From at least two totals, which never fall."""
    daily = np.diff(np.interp(np.arange(max(days[0], days[-1] - 2 * YEAR), days[-1] + 1), days, totals))
    last_year = daily[-YEAR:]
    span = min(RATE_DAYS, len(last_year))
    quarters = np.convolve(last_year, np.ones(span) / span, "valid")
    usual, recent, highest = float(last_year.mean()), float(quarters[-1]), float(quarters.max())
    rate = recent if recent >= LULL * usual else usual
    # A year of monthly totals spans only eleven months.
    if len(daily) < YEAR - 35 or quarters.min() >= LULL * highest:
        return FlyingOutlook(usual, rate, highest)
    profile = np.r_[np.full(YEAR - len(last_year), (last_year[0] + last_year[-1]) / 2), last_year]
    year_before = daily[:-YEAR]
    if len(year_before) < OVERLAP_DAYS:
        # It may be a season or a change of rate, so whichever comes first counts.
        return FlyingOutlook(usual, recent, highest, profile, days[-1])
    again = daily[YEAR:]
    growth = again.sum() / year_before.sum() if year_before.any() else 0.0
    repeats = np.sum((again - growth * year_before) ** 2) < 0.5 * np.sum((again - again.mean()) ** 2)
    return FlyingOutlook(usual, 0.0, 0.0, profile, days[-1]) if repeats else FlyingOutlook(usual, rate, highest)
