"""The spares that will be on hand for planned removals."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from analytics.derived.digests import OWNERS_AT_ONCE
from analytics.history.service import ServiceHistory, service_histories
from analytics.history.spare_units import listed_spares, spare_units
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.models import Removal
from planning.forecast.groups import StockGroup, stock_groups
from planning.forecast.turnaround import ASSUMED_TURNAROUND, YEAR, joined, last_shop_day, turnaround_of


class SparePool(NamedTuple):
    """Of the P/Ns that are stocked together."""

    group: StockGroup
    turnaround: int
    # For each day of the plan: how many may be away for planned work.
    free: Floats


def _daily_failures(history: ServiceHistory) -> float:
    stays = history.columns
    is_recent = stays.removed_day > history.as_of.toordinal() - YEAR
    return float((is_recent & (stays.removal_type == Removal.Type.UNSCHEDULED.value)).sum() / YEAR)


def _pool(group: StockGroup, held: int, histories: list[ServiceHistory], shop_day: float, days: Floats) -> SparePool:
    """Those in the shop today come back after their turnaround. Failures then keep their mean number away."""
    units = [spare_units(history) for history in histories]
    measured = turnaround_of(units, group.stated_turnaround, max(one.as_of for one in histories), shop_day)
    turnaround = max(round(ASSUMED_TURNAROUND if measured["days"] is None else measured["days"]), 1)
    back = joined(units, "left")[joined(units, "is_open").astype(bool)] + turnaround
    back = back[back > days[0]]
    # Any more that are known to be away are late, and are not counted on for another turnaround.
    back = np.r_[back, np.full(max((measured["away_now"] or 0) - len(back), 0), days[0] + turnaround)]
    in_the_shop = len(back) - np.searchsorted(np.sort(back), days, side="right")
    # The mean number that are away is their rate times their turnaround (Little, 1961).
    for_failures = np.round(sum(map(_daily_failures, histories)) * np.minimum(days - days[0], turnaround))
    return SparePool(group, turnaround, np.maximum(held - in_the_shop - for_failures, 0))


def spare_pools(part_ids: Collection[int], days: Floats) -> list[SparePool]:
    """Return the pools of these parts over these days. A part whose spares are unknown has none."""
    listed = listed_spares()
    shop_day = last_shop_day()
    wanted = [
        (group, sum(held))
        for group in stock_groups()
        if not group.latest.keys().isdisjoint(part_ids)
        and (held := [count for count in group.held(listed) if count is not None])
    ]
    pools = []
    for batch in batches(wanted, OWNERS_AT_ONCE):
        read = service_histories([part for group, _ in batch for part in group.members])
        pools += [_pool(group, held, [next(read) for _ in group.members], shop_day, days) for group, held in batch]
    return pools
