"""A composite flap that is damaged and repaired again and again, each repair undoing part of its wear."""

from analytics.methods.life import Weibull
from analytics.methods.repairable.renewal import after_repair
from onwing.demo.fleet import Row, SimulatedFleet

NUMBER = "FL-5750"
LIFE = Weibull(2.8, 7000.0)
Q = 0.35
# Share and typical cost. The proportions are those of Laks and Verhagen's flap.
DAMAGE = {
    "Debond": (0.2, 3700),
    "Delamination": (0.25, 4500),
    "Through damage": (0.05, 12_000),
    "Surface damage": (0.4, 5000),
    "Heat damage": (0.1, 5400),
}
# The simulated operator overhauls a flap in place of its fourth repair.
REPAIRS_IN_A_ROW = 3


def add(fleet: SimulatedFleet) -> None:
    random = fleet.random(NUMBER)
    installed = list[Row]()
    repairs = list[Row]()
    for aircraft in fleet.aircraft:
        for position in ("LH", "RH"):
            unit = {"part": NUMBER, "serial": f"FL{1001 + len(installed)}"}
            place = {"aircraft": aircraft.registration, "position": position, "installed_on": aircraft.delivered}
            installed.append(unit | place | {"hours_at_install": 0, "cycles_at_install": 0})
            hours = 0.0
            virtual = 0.0
            in_a_row = 0
            while True:
                run = max(LIFE.age_at(LIFE.cumulative_hazard(virtual) + random.exponential()) - virtual, 20)
                if (day := aircraft.day_at("hours", hours := hours + run)) is None:
                    break
                kind = str(random.choice(list(DAMAGE), p=[share for share, _ in DAMAGE.values()]))
                row: Row = unit | {"repaired_on": day, "damage_type": kind, "place": "on_wing"}
                if in_a_row == REPAIRS_IN_A_ROW:
                    repairs.append(row | {"action": "overhaul", "cost": 15_000})
                    virtual = 0.0
                    in_a_row = 0
                else:
                    cost = round(DAMAGE[kind][1] * random.uniform(0.8, 1.2), -1)
                    days = int(random.integers(3, 9))
                    repairs.append(row | {"action": "repair", "cost": cost, "downtime_days": days})
                    virtual = after_repair(virtual, run, Q, 1)
                    in_a_row = in_a_row + 1
    part = {"part": NUMBER, "description": "Composite outboard flap (simulated)", "ata_chapter": "57"}
    fleet.load("parts", [part | {"quantity_per_aircraft": 2, "replacement_cost": 15_000}])
    fleet.load("installed", installed)
    fleet.load("repairs", repairs)
    fleet.analyse("repairable", NUMBER)
    fleet.analyse("schedule", NUMBER, intensity_limit=0.2, horizon=180, credit_life_left=True)
