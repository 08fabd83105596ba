"""How each unit stands against each of its part's mandatory limits."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import isnan, nan

import numpy as np
from dateutil.relativedelta import relativedelta
from django.utils import timezone

from fleet.common.wording import quantity
from fleet.models import Limit, Part
from fleet.records.flying_log import Usage
from fleet.records.limits import PartLimit, origin_is_unconfirmed
from fleet.records.outlook import FlyingOutlook, PlannedPaces
from fleet.records.rules import DAYS_IN, day
from fleet.records.unit_ages import UnitRecords

# Figures that are within this share of the limit of each other are not worth telling apart.
IMMATERIAL = 0.005
# It takes this many units to show that a part keeps its own time, as an auxiliary power unit does.
FEWEST_FOR_OWN_CLOCK = 3


@dataclass(frozen=True)
class LimitStanding:
    """Days are ordinals, and NaN where they are unknown."""

    limit: PartLimit
    # What the next two are in: days, for any calendar limit.
    unit: str
    allowed: float
    used: Usage
    # The day on which it had used that much.
    as_of: float
    # The last day on which it is within the limit. If `used` is open, the latest that this can be.
    due_day: float
    earliest_day: float
    # Its age since new, where that is past a limit which may have been meant to count from new.
    since_new: float = nan
    is_installed: bool = True
    # How its aircraft is expected to fly, where the dates rest on that.
    outlook: FlyingOutlook | None = None

    def looking_ahead(self, today: float, plan: PlannedPaces) -> "LimitStanding":
        """Return it as a planner sees it. Days pass with no record of them, and flying follows the plan."""
        if self.unit == "days":
            if not (self.is_installed and today > self.as_of) or isnan(self.due_day):
                return self
            return replace(self, used=self.used + Usage.exactly(today - self.as_of), as_of=today)
        if not (plan and self.outlook):
            return self
        planned = _dated(self.limit, self.used, self.as_of, self.outlook.under(plan))
        return replace(planned, since_new=self.since_new)

    @property
    def left(self) -> float:
        return self.allowed - self.used.likely

    @property
    def share_used(self) -> float:
        return self.used.likely / self.allowed

    @property
    def is_past(self) -> bool:
        return self.left < 0

    @property
    def is_estimate(self) -> bool:
        return self.used.likely - self.used.at_least > IMMATERIAL * self.allowed

    @property
    def is_unsettled(self) -> bool:
        """It may be due at any time, until a person supplies what is missing."""
        return self.used.is_open or (isnan(self.due_day) and self.is_installed) or not isnan(self.since_new)

    def remarks(self) -> Iterator[str]:
        """What is less than certain about it."""
        at_least, likely, most = (
            quantity(round(amount), self.unit) for amount in (self.used.at_least, self.used.likely, self.used.most)
        )
        if self.used.is_open:
            # For days, the latest date says the same, and does not change every night.
            if self.used.at_least > 0 and self.unit != "days":
                yield f"It has used at least {at_least}."
            if self.used.likely > 0 and not self.is_past and not isnan(self.due_day):
                yield f"It is due by {day(date.fromordinal(int(self.due_day)))} at the latest."
        elif self.is_estimate:
            yield f"It has used at least {at_least}, and about {likely} with the flying that is not recorded."
        if self.used.most - self.used.likely > 10 * IMMATERIAL * self.allowed:
            yield f"Its earlier records and its aircraft's totals would give {most}. Check its stated age."
        if not isnan(self.since_new):
            yield f"It has run {quantity(round(self.since_new), self.unit)} since new."
        if self.is_unsettled:
            yield self.question

    @property
    def question(self) -> str:
        """What a person must supply to settle it."""
        if not isnan(self.since_new):
            return "Does this limit count from new?"
        if not self.used.is_open:
            return "How much it flies is unknown."
        if self.limit.counts_from == Part.LifeStarts.INSTALLATION:
            return "Its installation date is unknown." if self.limit.is_calendar else "Its age is unknown."
        if self.limit.is_calendar:
            return f"Its date of {'manufacture' if self.limit.counts_from == 'new' else 'overhaul'} is unknown."
        return f"Its age since {self.limit.counts_from} is unknown."


def _later(start: date, limit: PartLimit) -> date:
    """A month is a calendar month. Any fraction of one is counted in days."""
    if limit.unit == Limit.Unit.DAYS:
        return start + timedelta(int(limit.figure))
    months, fraction = divmod(round(limit.figure * (12 if limit.unit == Limit.Unit.YEARS else 1), 6), 1)
    return start + relativedelta(months=int(months), days=int(fraction * DAYS_IN["months"]))


def _by_calendar(unit: UnitRecords, limit: PartLimit) -> LimitStanding:
    last = unit.stays[-1]
    # It goes on ageing on the shelf.
    as_of = timezone.localdate().toordinal() if last["ended"] else last["end_day"]
    start, is_known = unit.origin_day(limit.counts_from)
    if limit.action == Limit.Action.INSPECT and unit.inspected_day >= np.nan_to_num(start):
        start, is_known = unit.inspected_day, True
    if isnan(start):
        return LimitStanding(limit, "days", limit.in_unit("days"), Usage(is_open=True), as_of, nan, nan)
    as_of = float(np.fmax(as_of, start))
    due_day = float(_later(date.fromordinal(int(start)), limit).toordinal())
    used = replace(Usage.exactly(as_of - start), is_open=not is_known)
    return LimitStanding(limit, "days", max(due_day - start, 1), used, as_of, due_day, due_day)


def _used(unit: UnitRecords, limit: PartLimit) -> Usage:
    used = unit.age(limit.unit, limit.counts_from)
    if limit.action != Limit.Action.INSPECT or isnan(unit.inspected_day):
        return used
    return min(used, unit.since_inspection(limit.unit), key=lambda usage: (usage.is_open, usage.likely))


def _dated(limit: PartLimit, used: Usage, as_of: float, outlook: FlyingOutlook | None) -> LimitStanding:
    left = limit.figure - used.likely
    if outlook is None:
        due_day = earliest_day = as_of if left <= 0 else nan
    else:
        due_day = outlook.likely_day(as_of, left)
        earliest_day = outlook.earliest_day(as_of, limit.figure - used.most)
    return LimitStanding(limit, limit.unit, limit.figure, used, as_of, due_day, earliest_day, outlook=outlook)


def _by_usage(units: Collection[UnitRecords], limit: PartLimit, *, ask_origin: bool) -> Iterator[LimitStanding]:
    used = [_used(unit, limit) for unit in units]
    slower = sum(usage.most > 1.1 * usage.likely for usage in used)
    if slower >= max(FEWEST_FOR_OWN_CLOCK, len(used) / 2):
        used = [replace(usage, most=usage.likely) for usage in used]
    for unit, usage in zip(units, used, strict=True):
        last = unit.stays[-1]
        outlook = None if last["ended"] else unit.aircraft(last, limit.unit).outlook
        standing = replace(_dated(limit, usage, last["end_day"], outlook), is_installed=not last["ended"])
        if ask_origin and limit.unit != "days" and not standing.is_past and unit.states_a_total(limit.unit):
            since_new = unit.age(limit.unit, Part.LifeStarts.NEW)
            if since_new.at_least > limit.figure and not since_new.is_open:
                standing = replace(standing, since_new=since_new.likely)
        yield standing


def standings(limits: list[PartLimit], units: dict[int, UnitRecords]) -> dict[int, list[LimitStanding]]:
    """By component id, at the end of each unit's last stay."""
    found: dict[int, list[LimitStanding]] = {pk: [] for pk in units}
    for limit in limits:
        if limit.is_calendar:
            own = [_by_calendar(unit, limit) for unit in units.values()]
        else:
            own = list(_by_usage(units.values(), limit, ask_origin=origin_is_unconfirmed(limit, limits)))
        for pk, standing in zip(units, own, strict=True):
            found[pk].append(standing)
    return found
