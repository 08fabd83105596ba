"""Simulated pools with and without a bad shop and a good modification, and what the stored records then say."""

from dataclasses import replace
from datetime import date

from analytics.models.shops import ModificationResult
from analytics.shops import comparison, modifications
from fleet.models import Part
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.shop_pool import ShopPool, SimulatedShop, load_pools

ALIKE = ShopPool("", tuple(map(SimulatedShop, "ABC")), scale=4000, modification="SB 1")
BAD_SHOP = (*ALIKE.shops[:2], SimulatedShop("C", life_factor=0.6))
POOLS = {
    "Nothing planted": ALIKE,
    "Nothing planted; repaired units last 60% as long as new": replace(ALIKE, repaired_factor=0.6),
    "Nothing planted; serials differ, and keep to one shop": replace(ALIKE, serial_spread=0.5, loyal=True),
    "Shop C's repairs last 60% as long; the modification adds 60%": replace(ALIKE, shops=BAD_SHOP, modified_factor=1.6),
}


def simulated_fleet():
    fleet = SimulatedFleet(date(2025, 6, 30))
    fleet.load_aircraft()
    return fleet


def verdicts(fleet, pool, numbers):
    """For a part of each number: the shops that are named, and the verdict on its modification."""
    load_pools(fleet, *(replace(pool, number=number) for number in numbers))
    for digest in (comparison.DIGEST, modifications.DIGEST):
        digest.refresh_all()
    return [
        (
            [row["shop"] for row in comparison.compare_shops(part) if row["verdict"] == "shorter"],
            ModificationResult.objects.get(part=part).verdict,
        )
        for part in Part.objects.filter(number__in=numbers)
    ]
