"""Tasks: hidden functions to extend and to shorten, a growing defect, one done early, and one mandatory."""

from typing import NamedTuple

import numpy as np

from analytics import runs
from analytics.common.description import analysis_named
from fleet.models import Task
from onwing.demo.fleet import Row, SimulatedFleet

ON_TRIAL = "33-51-00-710-801"


class _SimulatedTask(NamedTuple):
    number: str
    title: str
    category: str
    hours: float
    man_hours: float
    # The mean hours between hidden failures or between defects, and from a defect to its failure.
    mtbf: float
    delay: float | None = None
    used: float = 0.96
    more: Row | None = None


COSTS = {"inspection_cost": 150, "repair_cost": 800, "failure_cost": 12_000}
TASKS = (
    _SimulatedTask("24-34-00-710-801", "Standby inverter: operational check", "9", 750, 1.5, 900_000),
    _SimulatedTask(ON_TRIAL, "Emergency lights: operational check", "9", 660, 2, 900_000),
    _SimulatedTask("21-31-00-710-802", "Safety valve: functional check", "9", 3000, 3, 25_000),
    _SimulatedTask("32-11-00-210-801", "Main gear side stay: inspect for cracks", "6", 1500, 1, 5000, 2000, more=COSTS),
    _SimulatedTask("29-11-00-710-803", "Hydraulic reservoir switch: check", "9", 1000, 1, 900_000, used=0.7),
    _SimulatedTask(
        "26-23-00-710-801", "Cargo fire bottle circuit: check", "8", 4000, 2, 900_000, more={"mandatory": "yes"}
    ),
)


def _accomplishments(fleet: SimulatedFleet, task: _SimulatedTask) -> list[Row]:
    random = fleet.random(task.number)
    rows: list[Row] = []
    for aircraft in fleet.aircraft:
        hours = 0.0
        while True:
            gap = task.hours * task.used * random.uniform(0.96, 1.02)
            arising = random.uniform(0, gap, random.poisson(gap / task.mtbf))
            result = "none" if not len(arising) else "finding" if task.delay else "failed"
            if (
                task.delay
                and (failing := np.min(arising + random.exponential(task.delay, len(arising)), initial=gap)) < gap
            ):
                gap, result = max(float(failing), 30), "failed"
            hours += gap
            if not (day := aircraft.day_at("hours", hours)):
                break
            rows.append({"task": task.number, "aircraft": aircraft.registration, "done_on": day, "result": result})
    return rows


def add(fleet: SimulatedFleet) -> None:
    listed = [
        {"task": one.number, "title": f"{one.title} (simulated)", "category": one.category}
        | {"interval_hours": one.hours, "man_hours": one.man_hours, **(one.more or {})}
        for one in TASKS
    ]
    fleet.load("tasks", listed)
    fleet.load("accomplishments", [row for task in TASKS for row in _accomplishments(fleet, task)])
    run = runs.start(analysis_named("inspection"), {}, None, Task.objects.get(number=ON_TRIAL), wait=True)
    if run.recommendations.exists():
        fleet.approve(run)
