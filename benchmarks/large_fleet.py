"""Simulates a large airline straight into the database: 500 aircraft, 2,000 parts and a million stays at full size."""

from datetime import date, timedelta

import numpy as np
from django.utils import timezone

from fleet.imports import writing
from fleet.imports.plan import Draft, ImportPlan
from fleet.models import Aircraft, Component, Finding, Installation, Part, Removal, Utilisation, Via
from fleet.storage import ledger
from fleet.storage.ledger import Actor

DAYS, HOURS_A_DAY, STAYS_A_PART, FLEET = 3650, 9.0, 500, 100


def write(plan: ImportPlan) -> None:
    with ledger.writing() as now:
        writing.write(plan, Actor(None, Via.SIMULATION), None, now)


def add_part(plan: ImportPlan, number: int, carriers: list[Draft], first: date) -> None:
    random = np.random.default_rng(number)
    costs = {"replacement_cost": float(random.integers(1000, 30_000)), "delay_cost_per_hour": 40_000.0}
    named = {"number": f"P{number:05}", "description": f"Simulated part {number}", "ata_chapter": str(21 + number % 40)}
    costs |= {} if number % 4 else {"mandatory_limit": 12_000.0}
    plan.parts.add(part := plan.create(Part, named | costs | {"quantity_per_aircraft": 1}))
    shape, each = random.uniform(0.7, 4), STAYS_A_PART // len(carriers)
    for index, aircraft in enumerate(carriers):
        pair = [plan.create(Component, {"part_id": part, "serial": f"S{number}-{index}{side}"}) for side in "AB"]
        lives = np.ceil(1 + random.weibull(shape, each) * DAYS / each / 1.5)
        lives[-1] *= random.random()
        starts = np.maximum(DAYS - np.cumsum(lives[::-1])[::-1], 0)
        days = [first + timedelta(day) for day in starts.tolist()]
        for n, day in enumerate(days):
            values = {"component_id": pair[n % 2], "aircraft_id": aircraft, "position": "1", "installed_on": day}
            stay = plan.create(Installation, values | {"ended": n + 1 < each})
            if stay["ended"]:
                off = {
                    "removed_on": days[n + 1],
                    "removal_type": "unscheduled",
                    "delay_minutes": 90.0 * (random.random() < 0.3),
                }
                removal = plan.create(Removal, off | {"installation_id": stay, "reason": "Simulated fault"})
                if random.random() < 0.25:
                    plan.create(
                        Finding, {"removal_id": removal, "outcome": "nff" if random.random() < 0.3 else "confirmed"}
                    )


def build(share: float) -> None:
    plan, first = ImportPlan(), timezone.localdate() - timedelta(DAYS)
    size = min(FLEET, round(500 * share))
    aircraft = [
        plan.create(Aircraft, {"registration": f"SIM-{n:03}", "aircraft_type": f"Type {n // size}"})
        for n in range(round(500 * share))
    ]
    plan.aircraft.update(aircraft)
    for one in aircraft:
        for day in (*range(0, DAYS, 30), DAYS):
            plan.create(
                Utilisation,
                {"aircraft_id": one, "date": first + timedelta(day), "hours": day * HOURS_A_DAY, "cycles": day * 4.0},
            )
    write(plan)
    for start in range(0, round(2000 * share), 100):
        plan = ImportPlan()
        for number in range(start, start + 100):
            kind = number % (len(aircraft) // size)
            add_part(plan, number, aircraft[kind * size : (kind + 1) * size], first)
        write(plan)
