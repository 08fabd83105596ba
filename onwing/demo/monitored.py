"""Simulates air cycle machines that report their condition, and whose bearings or heat exchangers wear out."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from onwing.demo.fleet import Row, SimulatedFleet

NUMBER = "AC-2150"
EVERY = 90
TYPICAL_LIFE = 5500


@dataclass(frozen=True)
class _Channel:
    header: str
    level: float
    noise: float
    # What the high-flow setting adds, and what each kind of wear has added at failure.
    high_flow: float
    bearing: float
    fouling: float


CHANNELS = (
    _Channel("Vibration (mm/s)", 2.1, 0.22, 0.9, 2.6, 0.5),
    _Channel("Bearing temperature (°C)", 74, 1.6, 11, 15, 4),
    _Channel("Outlet temperature (°C)", 4, 0.9, -5, 2, 9),
    _Channel("Shaft speed (rpm)", 41_000, 260, 6500, -1500, -1100),
    _Channel("Supply voltage (V)", 28, 0.2, 0, 0, 0),
)


def _readings(random: np.random.Generator, life: float, seen: float) -> list[Row]:
    """Of one life, up to the age `seen`: at uneven ages, in two regimes, with a few gaps."""
    ages = np.cumsum(random.uniform(0.6, 1.4, int(seen / EVERY / 0.6) + 1) * EVERY).round()
    ages = ages[ages < seen]
    speed = random.uniform(3, 5)
    bearing = random.random() < 0.6
    wear = np.expm1(speed * ages / life) / np.expm1(speed) * random.normal(1, 0.07)
    high = random.random(len(ages)) < 0.4
    columns = {"age": ages, "Flow setting": 1.0 + high}
    for one in CHANNELS:
        own = one.level + one.noise * (random.normal(0, 0.6) + random.standard_normal(len(ages)))
        values = own + one.high_flow * high + wear * (one.bearing if bearing else one.fouling)
        columns[one.header] = np.where(random.random(len(ages)) < 0.02, np.nan, values.round(2))
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [{name: value for name, value in zip(columns, row, strict=True) if value == value} for row in rows]


def add_monitored_part(fleet: SimulatedFleet) -> None:
    random = fleet.random(NUMBER)
    serials = count(2001)
    stays = []
    series = []
    for aircraft in fleet.aircraft:
        day = aircraft.delivered
        while True:
            named = {"part": NUMBER, "serial": f"AC{next(serials)}"}
            life = TYPICAL_LIFE * random.lognormal(0, 0.28)
            before = aircraft.total("hours", day)
            # Now and then one comes off for a modification before it can fail.
            run = life * random.uniform(0.3, 0.9) if (early := random.random() < 0.1) else life
            off = aircraft.day_at("hours", before + run)
            stay = named | {"aircraft": aircraft.registration, "position": "1", "installed_on": day}
            stays.append(stay := stay | {"hours_at_install": 0, "cycles_at_install": 0})
            flown = min(run, aircraft.total("hours", fleet.today) - before)
            series += [named | row for row in _readings(random, life, flown)]
            if off is None:
                break
            stay |= {"removed_on": off, "removal_type": "scheduled" if early else "unscheduled"}
            if not early:
                stay |= {"finding": "confirmed", "found_on": off, "delay_minutes": round(random.exponential(45))}
            day = off
    costs = {"replacement_cost": 18_000, "delay_cost_per_hour": 43_000, "failure_extra_cost": 25_000}
    part = {"part": NUMBER, "description": "Air cycle machine (simulated)", "ata_chapter": "21", "life_unit": "hours"}
    fleet.load("parts", [part | costs | {"quantity_per_aircraft": 1, "turnaround_days": 45}])
    fleet.load("removals", stays)
    fleet.load("readings", series)
