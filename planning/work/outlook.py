"""The period of a plan, and how much each aircraft will fly in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from math import floor, inf, nan
from typing import NamedTuple

import numpy as np
from dateutil.relativedelta import relativedelta
from django.utils import timezone

from analytics.history.service import PartsRead
from fleet.models import Aircraft
from fleet.records.flying import UNITS, Flying
from fleet.records.flying_log import AircraftUsage
from fleet.records.outlook import BUSY_SEASON
from fleet.records.rules import DAYS_IN
from planning.checks.settings import fleet_settings
from planning.due.flying_plan import paces_by_aircraft
from planning.forecast.months import months_after
from planning.models import Recommendation

BUSIEST_DAYS = 30


@dataclass(frozen=True)
class Suppositions:
    """What a scenario takes to be otherwise than it is. By default, nothing."""

    # By aircraft type: the flying, as a multiple of what is expected.
    flying: Mapping[str, float] = field(default_factory=dict)
    # Open ones, each with its proposed value as the approved one.
    approved: tuple[Recommendation, ...] = ()
    # These take the place of the fleet's settings of the same names.
    settings: Mapping[str, float] = field(default_factory=dict)


class DailyRate(NamedTuple):
    """Each is NaN if nothing shows how much the aircraft flies."""

    # Over the last year; over the plan; and in the busiest stretch that is plausible.
    usual: float
    likely: float
    highest: float


@cache
def _fewest_days(months: float) -> int:
    """Return the least that so many calendar months can last, whenever they begin."""
    starts = [
        date(year, month, 1) + relativedelta(day=day)
        for year in range(2021, 2025)
        for month in range(1, 13)
        for day in (1, 31)
    ]
    whole = min((start + relativedelta(months=floor(months)) - start).days for start in starts)
    return whole + floor(months % 1 * DAYS_IN["months"])


class PlanOutlook:
    """Days are ordinals."""

    def __init__(self, months: int, supposed: Suppositions | None = None) -> None:
        self.supposed = supposed or Suppositions()
        self.months = months
        self.starts_on = timezone.localdate()
        self.first_day = self.starts_on.toordinal()
        self.last_day = months_after(self.starts_on, months).toordinal() - 1
        self.aircraft = Aircraft.objects.order_by("registration").in_bulk()
        self.flying = Flying()
        self.settings = fleet_settings()
        for name, value in self.supposed.settings.items():
            setattr(self.settings, name, value)
        self._paces = paces_by_aircraft(PartsRead([]))
        self._rates: dict[tuple[int, str], DailyRate] = {}

    def factor(self, aircraft_id: int) -> float:
        aircraft = self.aircraft.get(aircraft_id)
        return self.supposed.flying.get(aircraft.aircraft_type, 1) if aircraft else 1

    def as_supposed(self, aircraft_id: int, day: float) -> float:
        """Return the day by which the aircraft would have flown what it is expected to by this one."""
        ahead = day - self.first_day
        return self.first_day + ahead // self.factor(aircraft_id) if ahead > 0 else day

    def rate(self, aircraft_id: int, unit: str) -> DailyRate:
        if (aircraft_id, unit) not in self._rates:
            self._rates[aircraft_id, unit] = self._rate(aircraft_id, unit) if unit in UNITS else DailyRate(1, 1, 1)
        return self._rates[aircraft_id, unit]

    def _rate(self, aircraft_id: int, unit: str) -> DailyRate:
        if not (outlook := AircraftUsage.of(self.flying, unit, aircraft_id).outlook):
            return DailyRate(nan, nan, nan)
        days = np.arange(self.first_day, self.last_day + 1)
        daily = np.full(len(days), max(outlook.usual_rate, outlook.rate))
        for first_day, last_day, pace in self._paces.get(aircraft_id, ()):
            daily[(days >= first_day) & (days <= last_day)] = pace * outlook.usual_rate
        highest = max(outlook.highest_rate, daily.max())
        if outlook.profile is not None:
            by_season = np.convolve(outlook.profile, np.ones(BUSIEST_DAYS) / BUSIEST_DAYS, "valid").max()
            highest = max(highest, BUSY_SEASON * by_season)
        factor = self.factor(aircraft_id)
        return DailyRate(outlook.usual_rate, factor * float(daily.mean()), factor * float(highest))

    def days_lasting(
        self, aircraft_id: int, figure: float, unit: str, *, is_mandatory: bool, otherwise: float = nan
    ) -> float:
        """Return how long an interval lasts. `otherwise` is the daily rate if the aircraft's own is unknown."""
        if unit in ("months", "years"):
            return _fewest_days(figure * (12 if unit == "years" else 1))
        rates = self.rate(aircraft_id, unit)
        rate = rates.highest if is_mandatory else rates.likely
        rate = otherwise * self.factor(aircraft_id) if np.isnan(rate) else rate
        return figure / rate if rate > 0 else inf
