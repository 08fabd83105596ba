"""What each aircraft flew month by month, and what it is expected to fly: its seasons, and then the flying plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.history.coverage import Coverage
from analytics.methods.demand.panel import MONTH_DAYS, ORIGINS, PAST_MONTHS
from analytics.methods.demand.seasons import find_seasons, trend_of
from fleet.common.arrays import Floats, Rows
from fleet.records.flying import Flying
from fleet.records.pools import ContractedFlying
from planning.forecast.months import days_within, month_edges
from planning.forecast.planned import FleetChange, PlannedMonth, fleet_change, pool_flying

# An aircraft whose records stopped this long before an origin is no longer counted as flying.
LAPSED_DAYS = 90


@dataclass(frozen=True)
class FleetRecords:
    """What all parts' forecasts share."""

    coverage: Coverage
    flying: Flying
    # The first day of any record.
    first_day: float
    plan: Sequence[PlannedMonth]
    contracts: ContractedFlying


class Delivery(NamedTuple):
    """The aircraft that one type gains in one month. The arrays are by later months."""

    # Of the aircraft of that type that fly today.
    rows: Rows
    # How many are in service, for each of those.
    share: Floats
    # The days of today's usual flying that each does.
    days: Floats


class FlyingTable:
    """For one as-of date and one unit of usage. There is a row for each aircraft, and a last row for the pool.

    A pace is usage over that of the fleet's mean aircraft, so that exposure is in months of that aircraft's flying.
    """

    def __init__(self, records: FleetRecords, as_of: date, unit: str, horizon: int) -> None:
        self.records = records
        self.unit = unit
        self.horizon = horizon
        self.edges = month_edges(as_of, horizon)
        self.past_edges = self.edges[: PAST_MONTHS + 1]
        self.origin_days = self.edges[PAST_MONTHS - np.array(ORIGINS)]
        coverage = records.coverage
        known = sorted(coverage.aircraft)
        self.ids = np.array([*known, np.nan])
        self.type_names = sorted({coverage.types[pk] for pk in known})
        self.types = np.array([*(self.type_names.index(coverage.types[pk]) for pk in known), len(self.type_names)])
        self.first_days = np.array(
            [*(coverage.inference.first_days.get(pk, np.inf) for pk in known), records.first_day]
        )
        self.retired_days = np.array([*(coverage.retired_days.get(pk, np.inf) for pk in known), np.inf])
        self.windows = coverage.windows_of(self.ids)
        self.pool_hours = pool_flying(records.plan, records.contracts, self.edges)

    def rows_of(self, aircraft_ids: Floats) -> Rows:
        return np.minimum(np.searchsorted(self.ids, aircraft_ids), len(self.ids) - 1)

    @cached_property
    def covered_days(self) -> Floats:
        """Rows by past months: the days in service on which removals were being recorded."""
        first = np.maximum(self.windows[..., 0], self.first_days[:, None]) - 1
        return days_within(first, np.minimum(self.windows[..., 1], self.retired_days[:, None]), self.past_edges).sum(1)

    @cached_property
    def service_days(self) -> Floats:
        """The same, recorded or not. An aircraft that was never recorded has none."""
        days = days_within(self.first_days - 1, self.retired_days, self.past_edges)
        return days * self.covered_days.any(1, keepdims=True)

    def _usual_usage(self, unit: str) -> Floats:
        """Rows by origins: a day's usage, as the service history has it. NaN without utilisation."""
        aircraft, days = np.broadcast_arrays(self.ids[:, None], self.origin_days)
        return self.records.flying.usual_rate(unit, aircraft.ravel(), days.ravel()).reshape(days.shape)

    @cached_property
    def usual_usage(self) -> Floats:
        return self._usual_usage(self.unit)

    @cached_property
    def _mean_usage(self) -> float:
        known = self.usual_usage[self.usual_usage > 0]
        return float(known.mean()) if len(known) else 1.0

    @cached_property
    def _flown(self) -> tuple[Floats, Floats]:
        """Rows by past months: the usage, where utilisation gives it, and the days in service."""
        start = np.maximum(self.past_edges[:-1], self.first_days[:, None])
        end = np.minimum(self.past_edges[1:], self.retired_days[:, None])
        start = np.minimum(start, self.past_edges[-1])
        aircraft = np.repeat(self.ids, PAST_MONTHS)
        usage = self.records.flying.flown(self.unit, aircraft, start.ravel(), end.ravel()).reshape(start.shape)
        return np.where(end > start, usage, np.nan), end - start

    @cached_property
    def usual_pace(self) -> Floats:
        return np.nan_to_num(self.usual_usage / self._mean_usage, nan=1)

    @cached_property
    def pace(self) -> Floats:
        """Rows by past months. Where a month's totals are missing, the aircraft's mean stands in."""
        usage, days = self._flown
        known = ~np.isnan(usage)
        pace = usage / np.maximum(days, 1) / self._mean_usage
        mean = np.where(known.any(1), np.nansum(pace, 1) / np.maximum(known.sum(1), 1), 1)
        pace = np.where(known, pace, mean[:, None])
        if self.pool_hours is not None:
            pace[-1] = self.pool_hours[:PAST_MONTHS]
        return pace

    @cached_property
    def in_service(self) -> Rows:
        """Rows by origins."""
        days = self.origin_days
        recorded = (self.windows[..., :1] <= days) & (self.windows[..., 1:] >= days - LAPSED_DAYS)
        return recorded.any(1) & (self.first_days[:, None] <= days) & (self.retired_days[:, None] > days)

    def _seasons(self, months: int) -> Floats:
        """Types by 12, from the first `months` of the past."""
        usage = self._flown[0][:, :months]
        known = ~np.isnan(usage)
        days = known * self._flown[1][:, :months]
        own_mean = np.nansum(usage, 1) / np.maximum(days.sum(1), 1)
        of_type = self.types == np.arange(len(self.type_names) + 1)[:, None]
        flown = of_type @ np.nan_to_num(usage)
        return find_seasons(flown, trend_of(flown, of_type @ (days * own_mean[:, None])), least_dispersion=0).factors

    @cached_property
    def changes(self) -> dict[int, FleetChange]:
        """What the flying plan makes of each type that it names."""
        hours = self._usual_usage("hours")[:, -1]
        found = {}
        for place, name in enumerate(self.type_names):
            flying = (self.types == place) & self.in_service[:, -1]
            rows = [row for row in self.records.plan if not row["pool"] and row["fleet"] == name]
            if rows and flying.any():
                known = hours[flying & ~np.isnan(hours)]
                daily_hours = known.mean() * flying.sum() if len(known) else np.nan
                found[place] = fleet_change(rows, int(flying.sum()), daily_hours, self.edges, self.retired_days[flying])
        return found

    @cached_property
    def _type_days(self) -> Floats:
        """Origins by types by later months: the days of usual flying that an aircraft does."""
        found = []
        for origin in ORIGINS:
            later = PAST_MONTHS - origin + np.arange(self.horizon)
            found.append(np.diff(self.edges)[later] * self._seasons(PAST_MONTHS - origin)[:, later % 12])
        # A part that ages by the calendar does so however much its aircraft flies.
        if self.unit != "days":
            for place, change in self.changes.items():
                found[-1][place] = np.where(np.isnan(change.flying_days), found[-1][place], change.flying_days)
        return np.array(found)

    @cached_property
    def days_ahead(self) -> Floats:
        """Origins by rows by later months: the days of usual flying. Only today's knows of retirements to come."""
        days = self._type_days[:, self.types]
        later = self.edges[PAST_MONTHS:]
        days[-1] *= days_within(np.full(len(self.ids), -np.inf), self.retired_days, later) / np.diff(later)
        if self.pool_hours is not None:
            # The pool's past flying is stated after the event, and stands for what its plan would have been.
            for index, origin in enumerate(ORIGINS):
                months = PAST_MONTHS - origin + np.arange(self.horizon)
                days[index, -1] = (np.diff(self.edges) * self.pool_hours)[months]
        return days

    @cached_property
    def remaining(self) -> Floats:
        """Origins by rows by later months: the share of each aircraft that planned retirements leave."""
        shares = np.ones((len(ORIGINS), len(self.ids), self.horizon))
        for place, change in self.changes.items():
            shares[-1, self.types == place] = change.remaining
        return shares

    @cached_property
    def deliveries(self) -> list[Delivery]:
        found = []
        for place, change in self.changes.items():
            rows = (self.types == place) & self.in_service[:, -1]
            found += [
                Delivery(rows, share * (present > 0), present * self._type_days[-1, place])
                for share, present in change.deliveries
            ]
        return found

    @cached_property
    def months_ahead(self) -> Floats:
        """Origins by rows by later months: the exposure of one unit, and of its like on aircraft to come."""
        days = self.days_ahead * self.remaining
        for delivery in self.deliveries:
            days[-1, delivery.rows] += delivery.share * delivery.days
        return days * self.usual_pace.T[..., None] / MONTH_DAYS

    def usage_of_type(self, name: str) -> Floats:
        """By later months: what the aircraft of that type are expected to fly together. Zero if none is known to."""
        rows = np.isin(self.types, [place for place, own in enumerate(self.type_names) if own == name])
        rows &= self.in_service[:, -1]
        is_known = bool((self.usual_usage[rows, -1] > 0).any())
        return is_known * self.months_ahead[-1, rows].sum(0) * MONTH_DAYS * self._mean_usage
