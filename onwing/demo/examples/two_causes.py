"""A pump whose wear is measured, though it also cracks with no warning. So its threshold keeps the hard time."""

from datetime import date

import numpy as np

from onwing.demo.fleet import Row, SimulatedFleet

PART = "EP-2915"
CHANNEL = "case drain flow"
FAILURE_FLOW = 10
HARD_TIME = 3000
CHECK_HOURS = 100


def _pumps(fleet: SimulatedFleet) -> tuple[list[Row], list[Row]]:
    random = fleet.random(PART)
    stays: list[Row] = []
    readings: list[Row] = []
    ages = np.arange(CHECK_HOURS, HARD_TIME + 1, CHECK_HOURS)
    for aircraft in fleet.aircraft[:16]:
        day: date | None = aircraft.delivered
        while day:
            unit = {"part": PART, "serial": f"EP{1001 + len(stays)}"}
            stay: Row = unit | {"aircraft": aircraft.registration, "installed_on": day, "hours_at_install": 0}
            stays.append(stay)
            rate = FAILURE_FLOW / 3200 * random.lognormal(0, 0.15)
            flows = np.cumsum(random.normal(rate * CHECK_HOURS, 0.06, len(ages)))
            worn_out = np.interp(FAILURE_FLOW, np.maximum.accumulate(flows), ages, right=np.inf)
            life = round(min(worn_out, 3800 * random.weibull(5), HARD_TIME))
            began = aircraft.total("hours", day)
            seen = ages < min(life, aircraft.total("hours", fleet.today) - began)
            readings += [
                unit | {"age": age, "channel": CHANNEL, "value": round(flow, 2), "value_unit": "l/min"}
                for age, flow in zip(ages[seen].tolist(), flows[seen].tolist(), strict=True)
            ]
            if day := aircraft.day_at("hours", began + life):
                kind = "scheduled" if life == HARD_TIME else "unscheduled"
                stay |= {"removed_on": day, "hours_since_install": life, "removal_type": kind}
    return stays, readings


def add(fleet: SimulatedFleet) -> None:
    described = {
        "part": PART,
        "description": "Engine-driven pump (simulated)",
        "ata_chapter": "29",
        "interval": HARD_TIME,
    }
    fleet.load("parts", [described | {"replacement_cost": 6000, "failure_extra_cost": 54_000}])
    stays, readings = _pumps(fleet)
    fleet.load("removals", stays)
    fleet.load("readings", readings)
    fleet.analyse("threshold", PART, failure_level=FAILURE_FLOW, scenarios=10_000, reduce_from=200)
