"""The airline's export as it would have stood on an earlier day, and what then happened."""

import zlib
from contextlib import contextmanager

import pandas as pd
from django.db import transaction

from planning.forecast.service import make_forecast
from tests.support import load

YEAR = pd.DateOffset(years=1)
IMPORT = {"values": {"removal_type": "unscheduled"}, "keep_faulty": True, "skip_invalid": True}
# Known only once the unit has come off.
LATER_COLUMNS = ["TIME_SINCE_INSTALL_CYCLES", "TIME_SINCE_NEW_CYCLES", "REPETITIVE_FAULT_QT", "MEL_QTY", "DELAY_QTY"]


def half_of(number):
    """The method was settled on half 0 of the parts."""
    return zlib.crc32(number.encode()) % 2


class Export:
    def __init__(self, shared):
        self.rows = pd.read_csv(shared / "removals/airline_removals.csv", dtype=str).drop_duplicates()
        self.installed = pd.to_datetime(self.rows["INSTALL_DT"], format="mixed").dt.normalize()
        removed = pd.to_datetime(self.rows["REMOVAL_DT"], format="mixed").dt.normalize()
        self.removed = removed.where(self.rows["REMOVED_BOOL"] == "1")

    def removals(self, after, until):
        """The count for each P/N that had any."""
        return self.rows["PART_NUMBER"][(self.removed > after) & (self.removed <= until)].value_counts()

    def cut_at(self, day):
        """A unit that came off later is still installed, and has no age, since its age would tell of its future."""
        rows = self.rows.copy()
        gone = self.removed <= day
        rows.loc[~gone, LATER_COLUMNS] = ""
        rows.loc[~gone, "REMOVED_BOOL"] = "0"
        rows.loc[~gone, "REMOVAL_DT"] = f"{day.month}/{day.day}/{day.year}"
        rows.loc[self.installed > day, "INSTALL_DT"] = ""
        return rows[gone | (self.installed <= day)].to_csv(index=False)

    @contextmanager
    def stored_until(self, day):
        """Nothing stays in the database afterwards."""
        with transaction.atomic():
            load("removals", self.cut_at(day), **IMPORT)
            yield
            transaction.set_rollback(True)


def outcomes(export, day):
    """A row for each part that had been removed by that day, the most removed first."""
    with export.stored_until(day):
        results = {row.result["part"]: row.result for row in make_forecast(12).parts}
    numbers = export.removals(pd.Timestamp.min, day).index
    # A part whose rows were all rejected has no forecast, which counts as one of zero.
    forecasts = [results.get(number, {"expected": 0, "bounds": [0, 0]}) for number in numbers]
    found = pd.DataFrame([[one["expected"], *one["bounds"]] for one in forecasts], numbers, ["expected", "low", "high"])
    found["last_year"] = export.removals(day - YEAR, day)
    found["actual"] = export.removals(day, day + YEAR)
    found["half"] = numbers.map(half_of)
    return found.fillna(0)
