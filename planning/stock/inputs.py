"""Each part's demand, price, spares and resupply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.common.parameters import Parameters
from fleet.models import Part
from planning.forecast.results import DemandProfile
from planning.solvers.stock import Resupply, StockCurve, stock_curve
from planning.stock.shop import LONGEST_TURNAROUND, ShopRecord, shop_records


def curve_for(profile: DemandProfile, resupply: Resupply) -> StockCurve:
    monthly = np.array(profile["monthly"])
    return stock_curve(resupply.pipeline(monthly), monthly, profile["dispersion"], profile["level_variance"])


@dataclass(frozen=True)
class StockedPart:
    part: Part
    # None if it has no forecast.
    profile: DemandProfile | None
    # None if it has no turnaround.
    resupply: Resupply | None
    # "measured", "stated" or "usual".
    turnaround_source: str

    @cached_property
    def curve(self) -> StockCurve | None:
        return curve_for(self.profile, self.resupply) if self.profile and self.resupply else None


def _stocked(part: Part, profile: DemandProfile | None, shop: ShopRecord, parameters: Parameters) -> StockedPart:
    turnarounds = {"measured": shop.turnaround, "stated": part.turnaround_days, "usual": parameters["turnaround_days"]}
    for source, days in turnarounds.items():
        if days is not None and days <= LONGEST_TURNAROUND:
            return StockedPart(part, profile, Resupply(days, shop.scrap, parameters["lead_days"]), source)
    return StockedPart(part, profile, None, "")


def stocked_parts(profiles: dict[int, DemandProfile], parameters: Parameters) -> list[StockedPart]:
    """Every part, by P/N. `profiles` are by part id."""
    parts = Part.objects.order_by("number")
    shop = shop_records(parts)
    return [_stocked(part, profiles.get(part.pk), shop.get(part.pk, ShopRecord()), parameters) for part in parts]
