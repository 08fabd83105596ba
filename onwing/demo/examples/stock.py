"""A pool's seasonal part, a flying plan, and the forecast and stock plan that follow."""

from datetime import timedelta

import numpy as np

from onwing.demo.fleet import ACTOR, Row, SimulatedFleet
from planning.forecast.flying_plan import FlyingPeriodForm, plan_flying
from planning.forecast.months import months_after
from planning.stock.parameters import StockRequest
from planning.stock.service import start_plan

ORDER = 1
POOL_PART = "AV-2160"
POOL_YEARS = 4
# The share of the pool's removals that come on top in high summer.
SWING = 0.6
HOURS_A_REMOVAL = 2000
SCRAP = 0.08
# Each operator's hours a month, and how many months ago it joined.
OPERATORS = {"Sim Regional": (9000, 12 * POOL_YEARS), "Sim Charter": (4000, 15)}


def _add_pool(fleet: SimulatedFleet) -> None:
    """Its records name no aircraft. The shop's repairs show its turnaround and scrap."""
    random = fleet.random(POOL_PART)
    first = fleet.today.replace(day=1)
    removals: list[Row] = []
    repairs: list[Row] = []
    for operator, (hours, months) in OPERATORS.items():
        joined = months_after(first, -months)
        plan_flying(FlyingPeriodForm({"fleet": operator, "pool": True, "month": joined, "hours": hours}), ACTOR)
        for day in (joined + timedelta(days) for days in range((fleet.today - joined).days)):
            season = 1 + SWING * np.cos(2 * np.pi * (day.timetuple().tm_yday - 200) / 365)
            for _ in range(random.poisson(season * hours / 30.4 / HOURS_A_REMOVAL)):
                unit = {"part": POOL_PART, "serial": f"AV{1001 + len(removals)}"}
                age = round(1 + random.exponential(HOURS_A_REMOVAL))
                removals.append(unit | {"removed_on": day, "removal_type": "unscheduled", "hours_since_install": age})
                if (back := day + timedelta(int(random.integers(20, 50)))) <= fleet.today:
                    repairs.append(
                        unit | {"repaired_on": back, "action": "scrap" if random.random() < SCRAP else "repair"}
                    )
    described = {"part": POOL_PART, "description": "Pooled trim air valve (simulated)", "ata_chapter": "21"}
    fleet.load("parts", [described | {"unit_price": 9500, "spares_held": 9}])
    fleet.load("removals", removals)
    fleet.load("repairs", repairs)


def add(fleet: SimulatedFleet) -> None:
    _add_pool(fleet)
    delivery = {"fleet": "Narrowbody", "month": months_after(fleet.today, 4), "deliveries": 2}
    plan_flying(FlyingPeriodForm(delivery), ACTOR)


def finish(fleet: SimulatedFleet) -> None:
    plan = start_plan(StockRequest({"fill_rate": 0.95, "turnaround_days": 30}), None, wait=True)
    if plan.error:
        raise ValueError(plan.error)
