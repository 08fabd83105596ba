"""Brakes whose wear pins are measured at routine checks, with an approved threshold that one has reached."""

import math
from datetime import date

import numpy as np

from onwing.demo.fleet import Row, SimulatedFleet

PART = "BR-3242"
CHANNEL = "wear pin"
NEW_MM = 50
FAILURE_MM = 2
CHECK_CYCLES = 100
# The mechanics' habit so far: off at 10 mm, if they notice.
HABIT_MM = 10
NOTICED = 0.5


def brakes(fleet: SimulatedFleet) -> tuple[list[Row], list[Row]]:
    random = fleet.random(PART)
    stays: list[Row] = []
    readings: list[Row] = []
    for aircraft in fleet.aircraft[:12]:
        for position in ("1", "2"):
            day: date | None = aircraft.delivered
            while day:
                unit = {"part": PART, "serial": f"BR{1001 + len(stays)}"}
                stay: Row = unit | {"aircraft": aircraft.registration, "position": position, "installed_on": day}
                stays.append(stay)
                stay["cycles_at_install"] = 0
                began = aircraft.total("cycles", day)
                pin = random.normal(NEW_MM, 0.3)
                rate = max(random.normal(0.024, 0.004), 0.01)
                age = 0
                while day := aircraft.day_at("cycles", began + (age := age + CHECK_CYCLES)):
                    pin -= rate * CHECK_CYCLES + random.normal(0, 0.06 * np.sqrt(CHECK_CYCLES))
                    value = round(pin + random.normal(0, 0.2), 1)
                    readings.append(unit | {"age": age, "channel": CHANNEL, "value": value, "value_unit": "mm"})
                    if pin <= FAILURE_MM or (value <= HABIT_MM and random.random() < NOTICED):
                        stay |= {"removed_on": day, "cycles_since_install": age, "removal_type": "scheduled"}
                        if pin <= FAILURE_MM:
                            stay |= {"removal_type": "unscheduled", "finding": "confirmed", "delay_minutes": 90}
                        break
    return stays, readings


def add(fleet: SimulatedFleet) -> None:
    described = {"part": PART, "description": "Carbon brake (simulated)", "ata_chapter": "32", "life_unit": "cycles"}
    costs = {
        "replacement_cost": 18_000,
        "delay_cost_per_hour": 43_000,
        "delay_probability": 0.6,
        "mean_delay_minutes": 90,
    }
    fleet.load("parts", [described | costs | {"turnaround_days": 30}])
    stays, readings = brakes(fleet)
    fleet.load("removals", stays)
    fleet.load("readings", readings)
    run = fleet.analyse("threshold", PART, failure_level=FAILURE_MM, inspection_cost=40, scenarios=40_000)
    assert run.result
    # Enough margin that the most worn brake is due at once.
    value = max(run.result["proposed"], math.ceil(min(unit["reading"] for unit in run.result["units"])))
    reason = "Simulated approval, with more margin for the first year."
    fleet.approve(run, value, reason)
