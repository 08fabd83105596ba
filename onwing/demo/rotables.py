"""Simulates a pool of repairable units with a known Weibull life."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

import numpy as np

from onwing.demo.fleet import Row, SimulatedFleet


@dataclass(frozen=True)
class Fitting:
    """What the life of a unit that goes on may depend on."""

    random: np.random.Generator
    serial: str
    repaired: bool
    days_ago: int
    operator: str
    # Of its aircraft's usual flight.
    flight_hours: float


@dataclass(frozen=True)
class Rotable:
    number: str
    description: str
    ata_chapter: str
    positions: tuple[str, ...]
    shape: float
    scale: float
    unit: str = "hours"
    interval: float | None = None
    # Mean usage between removals that do not renew the unit.
    nff_every: float = math.inf
    robbed_every: float = math.inf
    delay_chance: float = 0.35
    man_hours: float = 3
    modes: tuple[str, ...] = ("Internal fault",)
    # Further fields of the part, such as its costs.
    extra: Row = field(default_factory=dict)
    # Draws a life in place of the Weibull.
    life_of: Callable[[Fitting], float] | None = None

    @property
    def row(self) -> Row:
        described = f"{self.description} (simulated)"
        named = {"part": self.number, "description": described, "ata_chapter": self.ata_chapter, "life_unit": self.unit}
        work = {"interval": self.interval, "man_hours": self.man_hours}
        return named | {"quantity_per_aircraft": len(self.positions), **work, **self.extra}


@dataclass
class _SimulatedUnit:
    serial: str
    life: float
    age: float = 0.0
    back_on: date = date.min


def simulate_stays(fleet: SimulatedFleet, part: Rotable) -> list[Row]:
    """Rows for the `removals` import, installed units included."""
    random = fleet.random(part.number)
    serials = count(1001)
    rows = []
    shelf: list[_SimulatedUnit] = []
    vacant = [
        (aircraft.delivered, index, position)
        for index, aircraft in enumerate(fleet.aircraft)
        for position in part.positions
    ]
    heapq.heapify(vacant)
    while vacant:
        day, index, position = heapq.heappop(vacant)
        aircraft = fleet.aircraft[index]
        row: Row = {"part": part.number, "aircraft": aircraft.registration, "position": position, "installed_on": day}
        if unit := next((unit for unit in shelf if unit.back_on <= day and day > aircraft.delivered), None):
            shelf.remove(unit)
        else:
            unit = _SimulatedUnit(f"{part.number[:2]}{next(serials)}", part.scale * random.weibull(part.shape))
            row |= {"hours_at_install": 0, "cycles_at_install": 0}
        rows.append(row)
        row["serial"] = unit.serial
        if part.life_of and not unit.age:
            flight_hours = aircraft.total("hours", fleet.today) / aircraft.total("cycles", fleet.today)
            repaired = unit.back_on > date.min
            days_ago = (fleet.today - day).days
            unit.life = part.life_of(Fitting(random, unit.serial, repaired, days_ago, aircraft.operator, flight_hours))

        ends = {
            "failure": unit.life - unit.age,
            "due": (part.interval or math.inf) - unit.age,
            "nff": part.nff_every * random.exponential(),
            "robbery": part.robbed_every * random.exponential(),
        }
        cause = min(ends, key=lambda name: ends[name])
        before = aircraft.total(part.unit, day)
        if (off := aircraft.day_at(part.unit, before + max(ends[cause], 1))) is None:
            continue
        row |= {"removed_on": off, "removal_type": {"due": "scheduled", "robbery": "other"}.get(cause, "unscheduled")}
        row["reason"] = {"due": "Hard time", "robbery": "Robbed for another aircraft"}.get(
            cause, "Fault reported by the crew"
        )
        unit.back_on = off + timedelta(days=int(random.integers(20, 60)))
        if cause in ("failure", "nff"):
            row["delay_minutes"] = round(random.gamma(2, 55)) if random.random() < part.delay_chance else 0
            found = {"finding": "nff" if cause == "nff" else "confirmed", "found_on": unit.back_on}
            row |= found if unit.back_on <= fleet.today else {"finding": "pending"}
            row["failure_mode"] = str(random.choice(part.modes)) if cause == "failure" else ""
        if cause in ("failure", "due"):
            unit.life = part.scale * random.weibull(part.shape)
            unit.age = 0
        else:
            unit.age += aircraft.total(part.unit, off) - before
        shelf.append(unit)
        heapq.heappush(vacant, (off, index, position))
    return rows


def add_rotables(fleet: SimulatedFleet, parts: tuple[Rotable, ...]) -> None:
    fleet.load("parts", [part.row for part in parts])
    fleet.load("removals", [row for part in parts for row in simulate_stays(fleet, part)])
