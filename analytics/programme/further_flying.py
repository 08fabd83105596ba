"""Adds a day's flying to the stored sums of the parts that had no other news, without reading their records.

While the same units stay on an aircraft, a part's exposure there is their number times the aircraft's flying. A part is
read again wherever that does not account for all that has changed.
"""

from datetime import timedelta

import numpy as np
from django.db.models import Q

from analytics.common.packing import pack, unpack
from analytics.history.service import ServiceHistory
from analytics.models.programme import ProgrammeRefresh, TalliedFlying
from analytics.programme.by_aircraft import covered_shares
from analytics.programme.exposure import Calendar
from analytics.programme.months import last_complete
from analytics.programme.tally import PLACE, PartTally
from fleet.common.arrays import Floats
from fleet.models import LifeUnit, Utilisation
from fleet.records.flying import REACH_DAYS

EXPOSURE = [PLACE[f"{unit}_exposure"] for unit in LifeUnit.values]
# An aircraft's row in the calendar, its number of units, and the first month from which those give all the exposure.
FITTED = np.dtype([("row", "<i4"), ("units", "<i4"), ("steady_from", "<i2")])
# In hours, cycles or days.
NEGLIGIBLE = 1e-6


def _flown(calendar: Calendar) -> Floats:
    """By unit, aircraft and month."""
    return np.array([calendar.flown[unit] for unit in LifeUnit.values])


def _first_month_where(found: np.ndarray) -> np.ndarray:
    """For each aircraft. Beyond the last month if there is none."""
    return np.where(found.any(axis=1), found.argmax(axis=1), found.shape[1])


def fitted_units(history: ServiceHistory, tally: PartTally, calendar: Calendar) -> bytes:
    """For Tally.fitted. Empty if further flying could move any of the part's stays into other months."""
    stays = history.columns
    dated_by_rate = np.isnan(stays["installed_day"]) & ~np.isnan(stays["began_day"])
    yet_to_be_covered = np.fmax(stays["installed_day"], stays["removed_day"]) > calendar.until.toordinal()
    if (dated_by_rate | yet_to_be_covered).any():
        return b""
    unsteady = np.zeros((len(tally.aircraft), len(calendar.months)), dtype=bool)
    for unit in LifeUnit.values:
        # Unknown flying counts as none.
        expected = tally.fitted[:, None] * np.fmax(calendar.flown[unit][tally.aircraft], 0)
        unsteady |= np.abs(tally.usage[unit, "exposure"] - expected) > NEGLIGIBLE
        unsteady |= tally.usage[unit, "from_ages"] > 0
    fitted = np.empty(len(tally.aircraft), FITTED)
    fitted["row"] = tally.aircraft
    fitted["units"] = tally.fitted
    fitted["steady_from"] = len(calendar.months) - _first_month_where(unsteady[:, ::-1])
    return fitted.tobytes()


def flying_of(calendar: Calendar) -> TalliedFlying:
    return TalliedFlying(pk=1, packed=pack({"flown": _flown(calendar), "shares": covered_shares(calendar)}))


class FurtherFlying:
    """What has been flown since an earlier refresh, of the same aircraft and the same months."""

    def __init__(self, before: ProgrammeRefresh, tallied: TalliedFlying, calendar: Calendar) -> None:
        assert before.last_day
        earlier = unpack(bytes(tallied.packed))
        self.added = np.nan_to_num(_flown(calendar) - earlier["flown"])
        # The last month counts as changed in any case: where flying is unknown, ages spread over its new days.
        changed = (np.abs(self.added) > NEGLIGIBLE).any(axis=0)
        self.changed_from = np.minimum(_first_month_where(changed), len(calendar.months) - 1)
        self.first_month = int(self.changed_from.min())
        judged = last_complete(calendar.until)
        self.bears_on_alerts = judged != last_complete(before.last_day) or judged >= calendar.months[self.first_month]

        # Totals that begin or stop, coverage that moves, or a first flight in the month.
        self.upset = ~np.isclose(covered_shares(calendar), earlier["shares"], equal_nan=True).all(axis=(0, 2))
        # These change the ages of units that came off long ago.
        restated = Q(created_at__lte=before.read_at) | Q(date__lt=before.last_day - timedelta(REACH_DAYS))
        totals = Utilisation.with_voided.filter(restated, updated_at__gt=before.read_at)
        self.upset |= np.isin(calendar.ids, list(set(totals.values_list("aircraft", flat=True))))

    def accounts_for(self, fitted: bytes | memoryview) -> bool:
        units = np.frombuffer(fitted, FITTED)
        rows = units["row"]
        return len(rows) > 0 and not (self.upset[rows] | (units["steady_from"] > self.changed_from[rows])).any()

    def added_to(self, months: Floats, fitted: bytes | memoryview) -> Floats:
        units = np.frombuffer(fitted, FITTED)
        months = months.copy()
        months[self.first_month :, EXPOSURE] += (units["units"] @ self.added[:, units["row"], self.first_month :]).T
        return months
