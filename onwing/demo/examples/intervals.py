"""Parts whose true lives call for a new interval, a longer one, none, or more information."""

from onwing.demo.fleet import Row, SimulatedFleet
from onwing.demo.rotables import Rotable, add_rotables

PAIR = ("LH", "RH")


def costs(replacement: float, **more: float) -> Row:
    stock = {"turnaround_days": 40, "unit_price": 4 * replacement, "spares_held": 7}
    return {"replacement_cost": replacement, "delay_cost_per_hour": 43_000, **stock, **more}


PARTS = (
    Rotable(
        "FP-2810",
        "Fuel boost pump",
        "28",
        PAIR,
        2.8,
        6500,
        nff_every=30_000,
        robbed_every=60_000,
        modes=("Bearing wear", "Seal leak"),
        extra=costs(9000, guaranteed_mtbur=6000),
    ),
    Rotable(
        "SG-2420",
        "Starter generator",
        "24",
        PAIR,
        3.4,
        9000,
        interval=3500,
        nff_every=40_000,
        modes=("Brush wear",),
        extra=costs(21_000),
    ),
    Rotable(
        "AS-3246",
        "Anti-skid transducer",
        "32",
        ("1", "2", "3", "4"),
        4.0,
        1100,
        unit="cycles",
        delay_chance=0.1,
        modes=("Bearing play",),
        extra=costs(2400),
    ),
    Rotable("WX-3440", "Weather radar transceiver", "34", ("1",), 0.8, 5000, nff_every=9000, extra=costs(14_000)),
    Rotable("BV-3610", "Bleed valve", "36", PAIR, 2.0, 7000, nff_every=20_000, modes=("Stuck closed", "Stuck open")),
)
# Interchangeable, but one wears out far sooner. Together they look like a mixture.
FAMILY = (
    Rotable("TV-2160-1", "Trim air valve, early seal", "21", ("LH",), 3.0, 2500, extra={"family": "Trim air valve"}),
    Rotable("TV-2160-2", "Trim air valve, later seal", "21", ("RH",), 4.5, 8000, extra={"family": "Trim air valve"}),
)


def add(fleet: SimulatedFleet) -> None:
    add_rotables(fleet, PARTS + FAMILY)
    # The generators are overhauled at each removal, and most are older than this since new.
    fleet.load("limits", [{"part": "SG-2420", "limit": 8000, "unit": "hours", "counts_from": "installation"}])
    for part in PARTS:
        fleet.analyse("life", part.number)
        fleet.analyse("interval", part.number)
    fleet.analyse("life", FAMILY[0].number, family=True, distribution="best")
