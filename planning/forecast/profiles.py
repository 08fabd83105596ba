"""What a stock of spares must cover: today's demand, that which was forecast on earlier days, and what came."""

from math import isnan
from typing import TypedDict

import numpy as np

from analytics.methods.demand.panel import AIRCRAFT, PAST_MONTHS
from analytics.methods.demand.rolling import DemandOutlook
from planning.forecast.evidence import POOL
from planning.forecast.groups import GroupDemand
from planning.forecast.inputs import USUAL_MONTHS, PartInputs
from planning.forecast.months import months_after
from planning.forecast.results import RateChange, as_of_part, rate_change
from planning.forecast.turnaround import Turnaround, joined, turnaround_of

# A plan is taken to be made anew after so many months.
REVISED_AFTER = 6
# The plans that are replayed, in months before the as-of date.
REPLAYED_ORIGINS = (36, 30, 24, 18, 12, 6)


class StockDemand(TypedDict):
    # The removals expected in each month.
    monthly: list[float]
    # A count with mean m has the variance dispersion × m + level_variance × m².
    dispersion: float
    level_variance: float


class EarlierDemand(StockDemand):
    # The days before the as-of date on which its plan was made, and made anew.
    period: list[int]
    # Those months had a batch from one aircraft, such as a cabin refit, of a part that does not usually come off so.
    has_campaign: bool


class Supply(TypedDict):
    turnaround: Turnaround
    # How many days before the as-of date each removal was, the earliest first.
    days_ago: list[int]
    # The same for its unit's return, where that is logged. It is empty if none is.
    back_ago: list[int | None]


class DemandProfile(StockDemand, Supply):
    # By REPLAYED_ORIGINS. None where the records cannot test a plan.
    earlier: list[EarlierDemand | None]
    change: RateChange | None


def supply_of_group(demand: GroupDemand, shop_day: float) -> Supply:
    as_of = as_of_part(demand.whole)
    members = list(demand.units.values())
    left, back = (as_of.toordinal() - joined(members, name) for name in ("left", "back"))
    order = np.argsort(-left, kind="stable")
    order = order[left[order] >= 0]
    return Supply(
        turnaround=turnaround_of(members, demand.group.stated_turnaround, as_of, shop_day),
        days_ago=left[order].astype(int).tolist(),
        back_ago=[] if np.isnan(back).all() else [None if isnan(ago) else int(ago) for ago in back[order].tolist()],
    )


def _demand(outlook: DemandOutlook, row: int) -> StockDemand:
    """The forecast's range is not used. Most of that is doubt about next year's level, which a later plan can meet."""
    assert outlook.recent
    assert outlook.month_error is not None
    expected = outlook.expected[row, :USUAL_MONTHS]
    dispersion = float(outlook.recent.dispersion[row])
    # The rate's error is that of Poisson removals. Lumps are fewer than the removals, by about the dispersion.
    error = dispersion * outlook.month_error[row, :USUAL_MONTHS].sum() / max(expected @ expected, 1e-12)
    return StockDemand(
        monthly=(expected + outlook.recent.batches[row, :USUAL_MONTHS]).tolist(),
        dispersion=dispersion,
        # No level is less certain than one that rests on a single event.
        level_variance=float(min(error, 1)),
    )


def demand_profile(part: PartInputs, supply: Supply, outlooks: list[DemandOutlook], row: int) -> DemandProfile:
    as_of = as_of_part(part)
    removals = part["evidence"]["removals"]
    # A pool's records do not say whether a lump came from one aircraft.
    batches = part["evidence"]["batches"][AIRCRAFT] * (part["evidence"]["group"] != POOL)
    by_origin = {outlook.origin: outlook for outlook in outlooks}
    earlier: list[EarlierDemand | None] = []
    for origin in REPLAYED_ORIGINS:
        month = PAST_MONTHS - origin
        is_watched = not np.isnan(removals[month - REVISED_AFTER : month + REVISED_AFTER]).any()
        period = [(as_of - months_after(as_of, step - origin)).days for step in (0, REVISED_AFTER)]
        can_be_tested = is_watched and np.nansum(removals[:month]) > 0
        has_campaign = bool(batches[month : month + REVISED_AFTER].any() and batches[:month].sum() < 2)
        earlier.append(
            {**_demand(by_origin[origin], row), "period": period, "has_campaign": has_campaign}
            if can_be_tested
            else None
        )
    return {**_demand(outlooks[-1], row), **supply, "earlier": earlier, "change": rate_change(outlooks[-1], row)}
