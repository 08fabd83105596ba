"""Simulated fleets with a known truth, and the ways in which real records fall short of them.

Nothing here uses OnWing's own arithmetic. Each aircraft flies steadily, and each position is refilled at once.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from tests.support import load

END = date(2025, 6, 30)


@dataclass(frozen=True)
class Stay:
    part: str
    serial: str
    aircraft: str
    position: str
    installed_on: date
    removed_on: date | None
    # The truth, whatever the records say of it.
    hours: float
    scheduled: bool = False


@dataclass(frozen=True)
class Fleet:
    """By default 30 aircraft with two units each, which fly 8 h and 4 cycles a day for ten years."""

    size: int = 30
    quantity: int = 2
    years: float = 10
    # Aircraft are delivered evenly over this many years.
    delivery_years: float = 0.25
    daily_hours: float = 8
    # The hours in a flight, for the aircraft of each half of the fleet in turn.
    flight_hours: tuple = (2, 2)
    end: date = END
    # What the export holds.
    positions: bool = True
    utilisation: bool = True
    stated_ages: bool = True
    installation_dates: bool = True
    states_quantity: bool = False
    costs: dict = field(default_factory=lambda: {"replacement_cost": 1000, "failure_extra_cost": 4000})

    @property
    def deliveries(self):
        start = self.end - timedelta(round(365.25 * self.years))
        return {
            f"G-{n:04}": start + timedelta(round(365.25 * self.delivery_years * n / self.size))
            for n in range(self.size)
        }

    def stays(self, part, life, random, interval=math.inf, changed=(date.max, None)):
        """`life` draws one unit's hours to failure. `changed` is a day, and the life of units fitted from then on."""
        found = []
        for aircraft, delivered in self.deliveries.items():
            for position in range(1, self.quantity + 1):
                on = delivered
                while True:
                    lasts = (life if on < changed[0] else changed[1])(random)
                    days = max(round(min(lasts, interval) / self.daily_hours), 1)
                    left = (self.end - on).days
                    off = on + timedelta(days) if days <= left else None
                    hours = self.daily_hours * min(days, left)
                    found.append(
                        Stay(part, f"S{len(found)}", aircraft, str(position), on, off, hours, lasts > interval)
                    )
                    if off is None:
                        break
                    on = off
        return found

    def load_flying(self):
        rows = [
            f"{aircraft},{day},{hours},{hours / self.flight_hours[place % 2]}"
            for place, (aircraft, delivered) in enumerate(self.deliveries.items())
            for day in (
                *(delivered + timedelta(days) for days in range(0, (self.end - delivered).days, 30)),
                self.end,
            )
            for hours in [self.daily_hours * (day - delivered).days]
        ]
        imported("utilisation", "aircraft,date,hours,cycles", rows)

    def load(self, stays, **part_values):
        """Import the stays as an operator's export would give them."""
        if self.utilisation:
            self.load_flying()
        values = self.costs | part_values | ({"quantity_per_aircraft": self.quantity} if self.states_quantity else {})
        parts = [",".join(map(str, [part, *values.values()])) for part in dict.fromkeys(stay.part for stay in stays)]
        imported("parts", ",".join(["part", *values]), parts)
        header = "part,serial,aircraft,position,installed_on,removed_on,removal_type,hours_since_install,as_of"
        imported("removals", header, map(self._row, stays))

    def _row(self, stay):
        kind = "" if stay.removed_on is None else "S" if stay.scheduled else "U"
        cells = (
            *(stay.part, stay.serial, stay.aircraft, self.positions and stay.position),
            *(self.installation_dates and stay.installed_on, stay.removed_on, kind),
            *(self.stated_ages and str(stay.hours), self.stated_ages and not stay.removed_on and self.end),
        )
        return ",".join(str(cell or "") for cell in cells)

    def with_lost_removals(self, stays, share, random):
        """Those installations stay open, and their ages go on counting."""
        return [
            replace(stay, removed_on=None, hours=self.daily_hours * (self.end - stay.installed_on).days)
            if stay.removed_on and random.random() < share
            else stay
            for stay in stays
        ]


def imported(kind, header, rows):
    report = load(kind, "\n".join([header, *rows]))
    assert not report["rejected"], report["rejected"][:3]


def weibull(shape, scale):
    return lambda random: scale * random.weibull(shape)


def without_removals(stays, first=date.min, last=date.max):
    """An export that lacks whatever came off between two days."""
    return [stay for stay in stays if not (stay.removed_on and first <= stay.removed_on <= last)]


def only_removed(stays):
    return [stay for stay in stays if stay.removed_on]
