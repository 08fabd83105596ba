"""What a flying plan means for a forecast's months."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, TypedDict

import numpy as np

from analytics.methods.demand.panel import PAST_MONTHS
from fleet.common.arrays import Floats
from fleet.records.pools import ContractedFlying
from planning.forecast.months import days_within, months_after


class PlannedMonth(TypedDict):
    # An aircraft type, or with `pool` one of the pool's operators.
    fleet: str
    pool: bool
    # Its first day, as ISO text.
    month: str
    hours: float | None
    deliveries: int
    retirements: int


class FleetChange(NamedTuple):
    """Arrays are by later months."""

    # The share of today's aircraft that have not been retired.
    remaining: Floats
    # For each month's deliveries: how many there are for each of today's aircraft, and the share of a month they fly.
    deliveries: list[tuple[Floats, Floats]]
    # The days of usual flying that each aircraft must do to make up the planned hours. NaN where none are planned.
    flying_days: Floats
    # Hours are planned, but there are no past hours to set them against.
    hours_unused: bool


def _spans(rows: Sequence[PlannedMonth]) -> tuple[Floats, Floats]:
    """The day before each month, and its last."""
    starts = [date.fromisoformat(row["month"]) for row in rows]
    before = np.array([start.toordinal() - 1.0 for start in starts])
    return before, np.array([months_after(start, 1).toordinal() - 1.0 for start in starts])


def _stated_hours(rows: Sequence[PlannedMonth], edges: Floats) -> tuple[Floats, Floats]:
    """For each month: the hours that are stated, and the days that they cover."""
    stated = [row for row in rows if row["hours"] is not None]
    before, last = _spans(stated)
    days = days_within(before, last, edges)
    return (np.array([row["hours"] for row in stated], dtype=float) / (last - before)) @ days, days.sum(0)


def fleet_change(
    rows: Sequence[PlannedMonth], aircraft: int, daily_hours: float, edges: Floats, retired_days: Floats
) -> FleetChange:
    """`aircraft` fly today, for `daily_hours` together. Without utilisation that is NaN, and the plan's past stands in.

    Aircraft come and go in the middle of their month. Those of months that began by the as-of date are taken to be in
    the records once that middle has passed. Those whose own `retired_days` fall in a month are among its retirements.
    """
    later = edges[PAST_MONTHS:]
    lengths = np.diff(later)
    middles = np.mean(_spans(rows), 0)
    since = days_within(middles, np.full(len(rows), np.inf), later) / lengths * (middles > later[0])[:, None]
    before, last = _spans(rows)
    dated = ((retired_days > before[:, None]) & (retired_days <= last[:, None])).sum(1)
    retired = np.maximum([row["retirements"] for row in rows] - dated, 0) @ since
    undated = np.maximum(days_within(np.full(aircraft, -np.inf), retired_days, later).sum(0) / lengths, 1e-9)
    arriving = [(row["deliveries"], present) for row, present in zip(rows, since, strict=True) if row["deliveries"]]
    delivered = sum((count * present for count, present in arriving), np.zeros(len(lengths)))
    # Today's aircraft are retired first.
    remaining = np.maximum(1 - retired / undated, 0)
    kept = 1 - np.minimum(np.maximum(retired - undated, 0) / np.maximum(delivered, 1e-12), 1)

    hours, days = _stated_hours(rows, edges)
    last_year = slice(PAST_MONTHS - 12, PAST_MONTHS)
    if not daily_hours > 0 and hours[last_year].any():
        daily_hours = hours[last_year].sum() / days[last_year].sum()
    hours = hours[PAST_MONTHS:]
    days = days[PAST_MONTHS:]
    size = (remaining * undated + kept * delivered) / aircraft
    usable = daily_hours > 0
    flying_days = hours / (daily_hours if usable else np.nan) / np.where(size > 1e-9, size, np.inf) + lengths - days
    return FleetChange(
        remaining=remaining,
        deliveries=[(kept * count / aircraft, present) for count, present in arriving],
        flying_days=np.where(days > 0, flying_days, np.nan),
        hours_unused=bool(days.any() and not usable),
    )


def pool_flying(plan: Sequence[PlannedMonth], contracts: ContractedFlying, edges: Floats) -> Floats | None:
    """The operators' hours a day in each month, over those of the last year. None unless that year had some.

    An operator flies by its contracts until its first month in the plan, and a month that the plan leaves out is like
    the one before. With no contracts, the pool flew before the plan's first month as it did in that one.
    """
    stated = [row for row in plan if row["pool"] and row["hours"] is not None]
    if not (stated or contracts.operators):
        return None
    first_day = -np.inf if contracts.operators else _spans(stated)[0].min()
    hours = np.zeros(len(edges) - 1)
    last_days = contracts.last.copy()
    for operator in {row["fleet"].casefold() for row in stated}:
        rows = sorted((row for row in stated if row["fleet"].casefold() == operator), key=lambda row: row["month"])
        before, last = _spans(rows)
        daily = np.array([row["hours"] for row in rows], dtype=float) / (last - before)
        own = np.array([name.casefold() == operator for name in contracts.operators], dtype=bool)
        # The plan's last month goes on until the operator's last contract ends.
        end = max(contracts.last[own].max(), last[-1]) if own.any() else np.inf
        hours += daily @ days_within(np.where(before == first_day, -np.inf, before), np.r_[before[1:], end], edges)
        last_days[own] = np.maximum(np.minimum(last_days[own], before[0]), contracts.before[own])
    daily = (hours + contracts._replace(last=last_days).hours_between(edges).sum(0)) / np.diff(edges)
    usual = daily[PAST_MONTHS - 12 : PAST_MONTHS].mean()
    return daily / usual if usual > 0 and first_day < edges[PAST_MONTHS] else None
