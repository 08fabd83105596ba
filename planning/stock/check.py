"""Checks a plan: the same method is run from earlier days, and replayed on the removals that followed."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from planning.forecast.inputs import USUAL_MONTHS
from planning.forecast.months import months_after
from planning.forecast.profiles import REPLAYED_ORIGINS, REVISED_AFTER
from planning.solvers.stock_check import PastPeriod, learn_margins, replay
from planning.stock.inputs import StockedPart
from planning.stock.results import CheckedPeriod, StockCheck


def _period(
    parts: Sequence[StockedPart], index: int, held: Sequence[int], *, campaigns: bool = True
) -> tuple[list[int], PastPeriod]:
    """The places of the parts that can be tested from one origin, and how they stood."""
    places = []
    curves = []
    variances = []
    ahead = []
    for place, part in enumerate(parts):
        if part.profile and part.resupply and (demand := part.profile["earlier"][index]):
            if demand["has_campaign"] and not campaigns:
                continue
            first, last = np.searchsorted(part.removal_days, -np.array(demand["period"]), side="right")
            places.append(place)
            curves.append(part.earlier_curve(index))
            variances.append(demand["level_variance"])
            ahead.append(part.ahead[first:last])
    prices = np.array([parts[place].price for place in places], dtype=float)
    held_then = np.array(held, dtype=int)[places]
    return places, PastPeriod(curves, np.array(variances), prices, held_then, ahead, REVISED_AFTER / USUAL_MONTHS)


class Margins(NamedTuple):
    """Each is by the replayed origins, and last for today. See `learn_margins`."""

    # For the parts that have a price, and for a part that is held to the fill rate by itself.
    together: list[float]
    alone: list[float]

    def of(self, part: StockedPart, index: int = -1) -> float:
        return (self.together if part.price else self.alone)[index]


def fleet_margins(parts: Sequence[StockedPart]) -> Margins:
    """A campaign is ordered for when it is planned. A margin for it would buy dozens of every cheap part."""
    periods = [_period(parts, index, [0] * len(parts), campaigns=False)[1] for index in range(len(REPLAYED_ORIGINS))]
    return Margins(learn_margins(periods), learn_margins(periods, alone=True))


class Checked(NamedTuple):
    # None if the records are too short.
    check: StockCheck | None
    # By parts: the share of its replayed removals that found a spare, or None if it had none.
    reached: list[float | None]


def check_plan(
    parts: Sequence[StockedPart],
    held: Sequence[int],
    margins: Margins,
    as_of: date,
    fill_rate: float | None,
    budget: float | None = None,
) -> Checked:
    """As in the plan itself, the totals are of the parts that have a price, if any has."""
    removals, filled = np.zeros((2, len(parts)), dtype=int)
    is_priced = np.array([bool(part.price and part.curve) for part in parts], dtype=bool)
    in_totals = is_priced | ~is_priced.any()
    periods = []
    for index, origin in enumerate(REPLAYED_ORIGINS):
        places, period = _period(parts, index, held)
        if not places:
            continue
        own_margins = np.array([margins.of(parts[place], index) for place in places])
        found = replay(period, own_margins, fill_rate, budget)
        removals[places] += found.removals
        filled[places] += found.filled
        own = in_totals[places]
        if count := int(found.removals[own].sum()):
            periods.append(
                CheckedPeriod(
                    made_on=months_after(as_of, -origin),
                    stated=float(found.stated[own] @ found.expected[own] / max(found.expected[own].sum(), 1e-12)),
                    reached=float(found.filled[own].sum() / count),
                    removals=count,
                    has_margin=bool(own_margins[own].any()),
                )
            )
    reached = [
        found / count if count else None for found, count in zip(filled.tolist(), removals.tolist(), strict=True)
    ]
    if not periods:
        return Checked(None, reached)
    counts = [period["removals"] for period in periods]
    check = StockCheck(
        stated=float(np.average([period["stated"] for period in periods], weights=counts)),
        reached=float(np.average([period["reached"] for period in periods], weights=counts)),
        removals=sum(counts),
        periods=periods,
    )
    return Checked(check, reached)
