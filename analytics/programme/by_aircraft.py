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
from analytics.programme.tally import MEASURES, PLACE, USAGE, PartTally
from fleet.common.arrays import Floats, Rows
from fleet.models import LifeUnit

# Rounding makes a number of units that is steady exactly so, and takes the resulting dust out of the sums.
UNIT_DECIMALS = 11
SUM_DECIMALS = 6
RECENT_MONTHS = 12


def covered_shares(calendar: Calendar) -> Floats:
    """By unit, aircraft and month: what `packed` keeps for one unit that is on throughout."""
    return np.round([calendar.flown[unit] / calendar.usage_of_one[unit] for unit in LifeUnit.values], UNIT_DECIMALS)


def packed(tally: PartTally, calendar: Calendar) -> bytes:
    """It holds only for as long as the calendar's months and `covered_shares` do."""
    months = len(calendar.months)
    entries, measures = np.nonzero(tally.removal_sums)
    found = [(tally.removal_cells[entries], measures, tally.removal_sums[entries, measures])]
    is_recent = np.zeros(len(tally.aircraft), dtype=bool)
    is_recent[tally.removal_cells[tally.removal_cells % months >= months - RECENT_MONTHS] // months] = True
    for (unit, name), usage in tally.usage.items():
        if not usage.any():
            continue
        is_recent |= usage[:, -RECENT_MONTHS:].any(axis=1)
        units = np.round(usage / calendar.usage_of_one[unit][tally.aircraft], UNIT_DECIMALS)
        changes = np.diff(units, prepend=0).ravel()
        cells = np.flatnonzero(changes != 0)
        found.append((cells, np.full(len(cells), PLACE[f"{unit}_{name}"]), changes[cells]))
    cells, measures, values = map(np.concatenate, zip(*found, strict=True))
    places = (tally.aircraft[cells // months] * months + cells % months) * len(MEASURES) + measures
    return pack({"places": places.astype(np.int32), "values": values, "recent": tally.aircraft[is_recent]})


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
        for unit, name in USAGE:
            place = PLACE[f"{unit}_{name}"]
            usage = np.cumsum(sums[:, :, place], axis=1) * self.calendar.usage_of_one[unit]
            sums[:, :, place] = np.maximum(np.round(usage, SUM_DECIMALS), 0)
        found: dict[tuple[str, str], Any] = defaultdict(float)
        for row in np.flatnonzero(sums.any(axis=(1, 2))):
            for group in self.groups_of([row]):
                found[group] = found[group] + sums[row]
        return found
