"""A pool with a seasonal part and a superseded one, a flying plan, and the forecast and stock plan that follow."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from onwing.demo.fleet import ACTOR, Row, SimulatedFleet
from planning.forecast.flying_plan import FlyingPeriodForm, plan_flying
from planning.forecast.months import months_after
from planning.stock.parameters import StockRequest
from planning.stock.service import start_plan

ORDER = 1
POOL_PART = "AV-2160"
SUPERSEDED, SUCCESSOR = "SV-2133-1", "SV-2133-2"
POOL_YEARS = 4
# The share of the pool's removals that come on top in high summer.
SWING = 0.6
HOURS_A_REMOVAL = 2000
SCRAP = 0.08
IN_STORE = 4
# Each operator's aircraft, its hours a month, and how many months ago it joined.
OPERATORS = {"Sim Regional": (36, 9000, 12 * POOL_YEARS), "Sim Charter": (16, 4000, 15)}


def _joined(fleet: SimulatedFleet, months: int) -> date:
    return months_after(fleet.today.replace(day=1), -months)


def _removal_days(fleet: SimulatedFleet, random: np.random.Generator, mtbur: float, swing: float) -> Iterator[date]:
    for _, hours, months in OPERATORS.values():
        joined = _joined(fleet, months)
        for day in (joined + timedelta(days) for days in range((fleet.today - joined).days)):
            season = 1 + swing * np.cos(2 * np.pi * (day.timetuple().tm_yday - 200) / 365)
            yield from [day] * random.poisson(season * hours / 30.4 / mtbur)


def _add_seasonal_part(fleet: SimulatedFleet) -> None:
    """The shop's repairs show its turnaround and scrap, and a list of units shows its spares."""
    random = fleet.random(POOL_PART)
    removals: list[Row] = []
    repairs: list[Row] = []
    listed: list[Row] = [{"part": POOL_PART, "serial": f"AV{901 + n}", "status": "Stored"} for n in range(IN_STORE)]
    for day in _removal_days(fleet, random, HOURS_A_REMOVAL, SWING):
        unit = {"part": POOL_PART, "serial": f"AV{1001 + len(removals)}"}
        age = round(1 + random.exponential(HOURS_A_REMOVAL))
        removals.append(unit | {"removed_on": day, "removal_type": "unscheduled", "hours_since_install": age})
        if (back := day + timedelta(int(random.integers(20, 50)))) <= fleet.today:
            repairs.append(unit | {"repaired_on": back, "action": "scrap" if random.random() < SCRAP else "repair"})
        else:
            listed.append(unit | {"status": "In repair"})
    described = {"part": POOL_PART, "description": "Pooled trim air valve (simulated)", "ata_chapter": "21"}
    fleet.load("parts", [described | {"unit_price": 9500, "quantity_per_aircraft": 1}])
    fleet.load("removals", removals)
    fleet.load("repairs", repairs)
    fleet.load("installed", listed)


def _add_superseded_part(fleet: SimulatedFleet) -> None:
    """Its shop ships once a quarter. More and more of its removals have been of the next P/N, for nine months."""
    random = fleet.random(SUCCESSOR)
    removals: list[Row] = []
    repairs: list[Row] = []
    for day in _removal_days(fleet, random, 3 * HOURS_A_REMOVAL, 0):
        is_modified = random.random() < 1 - (fleet.today - day).days / 270
        unit = {"part": SUCCESSOR if is_modified else SUPERSEDED, "serial": f"SV{1001 + len(removals)}"}
        removals.append(unit | {"removed_on": day, "removal_type": "unscheduled"})
        ready = day + timedelta(20)
        if (back := ready + timedelta((fleet.today - timedelta(30) - ready).days % 91)) <= fleet.today:
            repairs.append(unit | {"repaired_on": back})
    described = {"description": "Pooled safety valve (simulated)", "ata_chapter": "21", "unit_price": 14_000}
    old = {"part": SUPERSEDED, "superseded_by": SUCCESSOR, "spares_held": 4}
    fleet.load("parts", [described | old, described | {"part": SUCCESSOR, "superseded_by": "", "spares_held": 1}])
    fleet.load("removals", removals)
    fleet.load("repairs", repairs)


def add(fleet: SimulatedFleet) -> None:
    contracts: list[Row] = [
        {"operator": name, "aircraft_count": aircraft, "monthly_hours": hours, "starts_on": _joined(fleet, months)}
        | {"ends_on": _joined(fleet, months - 72) - timedelta(1)}
        for name, (aircraft, hours, months) in OPERATORS.items()
    ]
    fleet.load("contracts", contracts)
    _add_seasonal_part(fleet)
    _add_superseded_part(fleet)
    delivery = {"fleet": "Narrowbody", "month": months_after(fleet.today, 4), "deliveries": 2}
    plan_flying(FlyingPeriodForm(delivery), ACTOR)


def finish(fleet: SimulatedFleet) -> None:
    plan = start_plan(StockRequest({"fill_rate": 0.95, "turnaround_days": 30}), None, wait=True)
    if plan.error:
        raise ValueError(plan.error)
