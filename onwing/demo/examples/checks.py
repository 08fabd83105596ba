"""Checks and their pattern, a work plan with a pin, a budget, and two scenarios beside it."""

from datetime import timedelta

from onwing.demo.fleet import ACTOR, Row, SimulatedFleet
from planning.budget.scenarios import save_scenario, start_comparison
from planning.budget.supposing import open_advice
from planning.checks.settings import change_settings
from planning.work.pins import pin
from planning.work.service import PeriodRequest, WorkRequest, start_work_plan

# Advice reads how far apart the checks are, so they come before any of it.
ORDER = -1
CHECK_HOURS = 500
MAN_HOURS = 40
# The pattern stands in after these.
STATED_CHECKS = 3


def add(fleet: SimulatedFleet) -> None:
    random = fleet.random("checks")
    rows: list[Row] = []
    for aircraft in fleet.aircraft:
        hours = aircraft.total("hours", fleet.today)
        gap = int(CHECK_HOURS * (fleet.today - aircraft.delivered).days / hours)
        first = fleet.today + timedelta(int(random.integers(1, gap)))
        rows += [
            {"aircraft": aircraft.registration, "reference": f"A{int(hours / CHECK_HOURS) + 1 + step}"}
            | {"starts_on": first + timedelta(step * gap), "man_hours": MAN_HOURS}
            for step in range(STATED_CHECKS)
        ]
    fleet.load("checks", rows)
    pattern = {"check_every": CHECK_HOURS, "check_man_hours": MAN_HOURS}
    change_settings("", pattern | {"labour_rate": 90, "visit_cost": 4000}, ACTOR)


def finish(fleet: SimulatedFleet) -> None:
    plan = start_work_plan(WorkRequest({}), None, wait=True)
    movable = (
        (row, item)
        for row in plan.fleet.order_by("registration")
        for item in row.items
        if "task" in item["name"] and item["times"][0][1] == 1
    )
    if found := next(movable, None):
        row, item = found
        plan = pin(row, item, row.checks[0]["reference"], ACTOR, wait=True)
    save_scenario(None, {"name": "More narrowbody flying", "flying_change": 10, "aircraft_type": "Narrowbody"}, ACTOR)
    save_scenario(None, {"name": "All open advice", "recommendations": [one.pk for one in open_advice()]}, ACTOR)
    for job in (plan, *start_comparison(PeriodRequest({}), None, wait=True)):
        if job.error:
            raise ValueError(job.error)
