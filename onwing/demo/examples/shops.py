"""A part that three shops repair, one of them badly, with a modification that works and two warranties."""

from onwing.demo.fleet import SimulatedFleet
from onwing.demo.shop_pool import ShopPool, SimulatedShop, load_pools

POOL = ShopPool(
    "BV-3611",
    (
        SimulatedShop("Sim Aero Repair"),
        SimulatedShop("Sim Pneumatics", turnaround_days=40, cost=5200),
        SimulatedShop("Sim Quickfix", life_factor=0.55, turnaround_days=14, cost=2900),
    ),
    scale=4000,
    modification="SB 36-1042",
    modified_factor=1.9,
)


def add(fleet: SimulatedFleet) -> None:
    part = {"part": POOL.number, "description": "Bleed valve, repaired by three shops (simulated)", "ata_chapter": "36"}
    fleet.load("parts", [part | {"quantity_per_aircraft": 2, "replacement_cost": 4200, "guaranteed_mtbur": 6000}])
    load_pools(fleet, POOL)
    new = {"part": POOL.number, "covers": "new", "supplier": "Sim Valves", "months": 12, "hours": 2000}
    fleet.load("warranties", [new, {"part": POOL.number, "covers": "repair", "months": 6, "hours": 1000}])
    fleet.analyse("life", POOL.number)
