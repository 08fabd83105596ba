"""The terms in which an approved recommendation tells the due list what must come off."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fleet.records.outlook import FlyingOutlook, steady_outlook
from fleet.records.rules import day
from planning.models import Recommendation
from planning.models.due import DueItem

Cause = DueItem.Cause


@dataclass(frozen=True)
class DueReason:
    """One reason for one unit to come off: at an age or, failing that, on a day. With neither, `why` says why not."""

    component_id: int
    cause: str
    why: str
    age: float = np.nan
    day: float = np.nan
    action: str = "replace"
    recommendation: Recommendation | None = None
    # Its rule has an effective date or a phase-in, so the unit falls due no sooner than this day.
    not_before: float = np.nan
    # Nothing is missing, but its condition gives no date yet. Any `age` is then only the soonest that it can be due.
    watched: bool = False


@dataclass(frozen=True)
class InstalledUnit:
    """An installed unit, as it stood on `day`."""

    installation_id: int
    aircraft_id: int | None
    # The installation that began its present life.
    life: int
    age: float
    day: float
    daily_usage: float
    presumed_removed: bool = False
    # How its aircraft is expected to fly. Without one, it goes on at `daily_usage`.
    outlook: FlyingOutlook | None = None

    def left_until(self, reason: DueReason) -> float:
        return reason.age - self.age

    def due_day(self, reason: DueReason) -> float:
        """As a day ordinal; NaN where it cannot be dated."""
        return np.nan if reason.watched else self._day_by(FlyingOutlook.likely_day, reason)

    def earliest_day(self, reason: DueReason) -> float:
        """A plan to fly less may not be kept, so it does not put this off."""
        by_plan = self._day_by(FlyingOutlook.likely_day, reason)
        if self.outlook and self.outlook.plan:
            return float(np.fmin(by_plan, self._day_by(FlyingOutlook.unplanned_day, reason)))
        return by_plan

    def _day_by(self, dating: Callable[[FlyingOutlook, float, float], float], reason: DueReason) -> float:
        left = self.left_until(reason)
        if np.isnan(left):
            return reason.day
        found = dating(self.outlook or steady_outlook(np.nan_to_num(self.daily_usage)), self.day, left)
        return reason.day if np.isnan(found) else found


# By component id.
InstalledUnits = dict[int, InstalledUnit]


def by_decision(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """An approved recommendation to take one unit off holds for the rest of that life."""
    for advice in approved:
        pk = advice.component_id
        if pk is None or pk not in units or advice.detail.get("life") != units[pk].life:
            continue
        assert advice.decided_at
        decided = advice.decided_at.date()
        age = advice.detail.get("age", np.nan) + advice.detail.get("lower", 0)
        why = f"Its removal was approved on {day(decided)}."
        yield DueReason(pk, Cause.CONDITION, why, age, decided.toordinal(), recommendation=advice)
