"""Each part's demand, price, spares and resupply. A part stands for all the P/Ns that are stocked with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.spare_units import listed_spares
from fleet.common.arrays import Floats, Integers
from fleet.common.batching import Sharing
from planning.forecast.groups import StockGroup, stock_groups
from planning.forecast.profiles import DemandProfile, StockDemand
from planning.solvers.stock import Resupply, StockCurve, stock_curve
from planning.solvers.stock_check import units_ahead

USUAL = "usual"
GIVEN = "given"


class Holding(TypedDict):
    part: str
    description: str
    price: float | None
    # None if nothing gives it.
    held: int | None
    # What the part states, where a list of units gives another figure.
    stated_held: int | None
    superseded_by: str


def holdings_of(group: StockGroup, listed: dict[int, int]) -> list[Holding]:
    return [
        Holding(
            part=part.number,
            description=part.description,
            price=part.unit_price or None,
            held=held,
            stated_held=None if held == part.spares_held else part.spares_held,
            superseded_by=part.superseded_by,
        )
        for part, held in zip(group.members, group.held(listed), strict=True)
    ]


def curve_for(demand: StockDemand, resupply: Resupply) -> StockCurve:
    monthly = np.array(demand["monthly"])
    pipelines = [phase.pipeline(monthly) for phase in resupply.phases()]
    removals = np.tile(monthly, len(pipelines)) / len(pipelines)
    return stock_curve(np.ravel(pipelines), removals, demand["dispersion"], demand["level_variance"], split_lumps=True)


@dataclass(frozen=True)
class StockedPart(Sharing):
    # The first is the P/N to buy.
    holdings: list[Holding]
    # None if it has no forecast.
    profile: DemandProfile | None
    # None if it has no turnaround.
    resupply: Resupply | None
    # A source of planning.forecast.turnaround, or USUAL or GIVEN.
    turnaround_source: str

    @classmethod
    def of(
        cls,
        holdings: list[Holding],
        profile: DemandProfile | None,
        lead_days: float,
        *,
        usual: float | None = None,
        given: float | None = None,
    ) -> "StockedPart":
        """A `usual` turnaround stands in for a missing or a rough one. A `given` one takes the place of any."""
        if not profile:
            return cls(holdings, None, None, "")
        own = profile["turnaround"]
        if given is not None:
            return cls(holdings, profile, Resupply(given, own["scrap"], lead_days), GIVEN)
        if usual is not None and (own["days"] is None or own["is_rough"]):
            return cls(holdings, profile, Resupply(usual, own["scrap"], lead_days), USUAL)
        if own["days"] is None:
            return cls(holdings, profile, None, "")
        return cls(
            holdings, profile, Resupply(own["days"], own["scrap"], lead_days, own["shipment_gap"]), own["source"]
        )

    @property
    def is_obsolete(self) -> bool:
        """No P/N of its group can be bought."""
        return bool(self.holdings[0]["superseded_by"])

    @property
    def price(self) -> float:
        """Zero if it is outside the plan's totals."""
        return 0 if self.is_obsolete else self.holdings[0]["price"] or 0

    @property
    def held(self) -> int | None:
        known = [own["held"] for own in self.holdings if own["held"] is not None]
        return sum(known) if known else None

    @cached_property
    def curve(self) -> StockCurve | None:
        """Before any margin."""
        return curve_for(self.profile, self.resupply) if self.profile and self.resupply else None

    def earlier_curve(self, index: int) -> StockCurve:
        """For an origin from which the part can be tested."""
        return self.shared(_earlier_curve, index)

    @cached_property
    def removal_days(self) -> Floats:
        """They count from the as-of date, so none is above zero."""
        return -np.array(self.profile["days_ago"] if self.profile else [], dtype=float)

    @cached_property
    def ahead(self) -> Integers:
        """For each past removal: the units that would have been away, had the shop always been as it is today."""
        assert self.resupply
        return units_ahead(self.removal_days, self.resupply.return_days(self.removal_days))

    @property
    def most_away(self) -> int | None:
        """A unit whose return is not logged is taken to have been away for the turnaround."""
        if not (self.profile and self.resupply):
            return None
        back = self.resupply.return_days(self.removal_days)
        if self.profile["back_ago"]:
            logged = -np.array(self.profile["back_ago"], dtype=float)
            back = np.where(np.isnan(logged), back, logged)
        ever = int(units_ahead(self.removal_days, back).max(initial=-1)) + 1
        return max(ever, self.profile["turnaround"]["away_now"] or 0)


def _earlier_curve(part: StockedPart, index: int) -> StockCurve:
    demand = part.profile and part.profile["earlier"][index]
    assert demand
    assert part.resupply
    return curve_for(demand, part.resupply)


def stocked_parts(profiles: dict[int, DemandProfile], parameters: Parameters) -> list[StockedPart]:
    """Every group of parts. `profiles` are by the id of each group's P/N to buy."""
    listed = listed_spares()
    return [
        StockedPart.of(
            holdings_of(group, listed),
            profiles.get(group.lead.pk),
            parameters["lead_days"],
            usual=parameters["turnaround_days"],
        )
        for group in stock_groups()
    ]
