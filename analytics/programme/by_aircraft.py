"""Each part's monthly sums on each aircraft, in a form small enough to keep for every part.

In full they would take gigabytes on a large fleet. But most months have no removal, and an aircraft's exposure is its
flying times a number of units that seldom changes. So only the events and the changes in that number are kept.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from analytics.common.packing import pack, unpack
from analytics.models.programme import Level
from analytics.programme.exposure import Calendar
from analytics.programme.tally import MEASURES, PLACE, PartTally
from fleet.common.arrays import Floats, Rows
from fleet.models import LifeUnit

USAGE = [(unit, PLACE[f"{unit}_{name}"]) for unit in LifeUnit.values for name in ("exposure", "from_ages")]
# Rounding makes a number of units that is steady exactly so, and takes the resulting dust out of the sums.
UNIT_DECIMALS = 11
SUM_DECIMALS = 6
RECENT_MONTHS = 12


def _flying(calendar: Calendar, unit: str, aircraft: Any) -> Floats:
    """What the exposure is divided by: the aircraft's flying in each month, or failing that the month's days."""
    flown = np.diff(calendar.totals[unit][aircraft])
    return np.where(flown > 0, flown, np.maximum(np.diff(calendar.edges), 1))


def covered_shares(calendar: Calendar) -> Floats:
    """By unit, aircraft and month: what `packed` keeps for one unit that is on throughout."""
    shares = [calendar.flown[unit] / _flying(calendar, unit, slice(None)) for unit in LifeUnit.values]
    return np.round(shares, UNIT_DECIMALS)


def packed(tally: PartTally, calendar: Calendar) -> bytes:
    """It holds only for as long as the calendar's months and `covered_shares` do."""
    sums = tally.by_aircraft.copy()
    recent = tally.aircraft[sums[:, -RECENT_MONTHS:].any(axis=(1, 2))]
    for unit, place in USAGE:
        units = np.round(sums[:, :, place] / _flying(calendar, unit, tally.aircraft), UNIT_DECIMALS)
        sums[:, :, place] = np.diff(units, prepend=0)
    flat = sums.reshape(len(sums), len(calendar.months) * len(MEASURES))
    rows, cells = np.divmod(np.flatnonzero(flat != 0), flat.shape[1])
    places = tally.aircraft[rows] * flat.shape[1] + cells
    return pack({"places": places.astype(np.int32), "values": flat[rows, cells], "recent": recent})


class AircraftSums:
    """Adds parts up for each aircraft, type and operator."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.kept = np.zeros((len(calendar.ids), len(calendar.months), len(MEASURES)))

    def add(self, part: bytes) -> Rows:
        """Gives the aircraft that have carried the part lately."""
        found = unpack(part)
        self.kept.ravel()[found["places"]] += found["values"]
        return found["recent"]

    def groups_of(self, aircraft: Any) -> set[tuple[str, str]]:
        names = {Level.AIRCRAFT: self.calendar.registrations, Level.OPERATOR: self.calendar.operators}
        types = {(Level.TYPE.value, str(self.calendar.types[self.calendar.type_of[row]])) for row in aircraft}
        return types | {(level, own[row]) for level, own in names.items() for row in aircraft}

    def groups(self) -> dict[tuple[str, str], Floats]:
        sums = self.kept.copy()
        for unit, place in USAGE:
            usage = np.cumsum(sums[:, :, place], axis=1) * _flying(self.calendar, unit, slice(None))
            sums[:, :, place] = np.maximum(np.round(usage, SUM_DECIMALS), 0)
        found: dict[tuple[str, str], Any] = defaultdict(float)
        for row in np.flatnonzero(sums.any(axis=(1, 2))):
            for group in self.groups_of([row]):
                found[group] = found[group] + sums[row]
        return found
