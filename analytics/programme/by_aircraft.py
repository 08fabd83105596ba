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

# Rounding makes a number of units that is steady exactly so, and takes the resulting dust out of the sums.
UNIT_DECIMALS = 11
SUM_DECIMALS = 6
RECENT_MONTHS = 12


def packed(tally: PartTally, calendar: Calendar) -> bytes:
    """Return a part's sums in a form that names its own aircraft and months, so that any calendar can read it."""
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
    return pack(
        {
            "aircraft_ids": calendar.ids[tally.aircraft],
            "is_recent": is_recent,
            "aircraft": (cells // months).astype(np.int32),
            "month": (calendar.months.start + cells % months).astype(np.int32),
            "measure": measures.astype(np.int8),
            "values": values,
        }
    )


class AircraftSums:
    """Adds parts up for each aircraft, type and operator."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.kept = np.zeros((len(calendar.ids), len(calendar.months), len(MEASURES)))

    def add(self, part: bytes) -> Rows:
        """Add one part. Return the rows of the aircraft that have carried it lately."""
        found = unpack(part)
        rows = self.calendar.rows_of(found["aircraft_ids"])
        months = found["month"] - self.calendar.months.start
        held = (months >= 0) & (months < len(self.calendar.months))
        self.kept[rows[found["aircraft"][held]], months[held], found["measure"][held]] += found["values"][held]
        return rows[found["is_recent"]]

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
