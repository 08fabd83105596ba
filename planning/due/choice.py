"""Of all that will fall due on a unit, the one item that the list shows."""

from dataclasses import dataclass, replace
from datetime import date
from math import inf, isnan, nan

from fleet.common.wording import quantity
from fleet.models import LifeUnit, Limit, Part
from fleet.models.base import LONG_AGO
from fleet.records.limit_standing import LimitStanding
from fleet.records.rules import day
from planning.due.unit_limits import as_date
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.review.due_reasons import Cause, DueReason, InstalledUnit

# A date farther off than this would hide a limit that may be due at any time.
NEAR_DAYS = 90


@dataclass(frozen=True)
class Deadline:
    """Days are ordinals, and NaN where they are unknown."""

    cause: str
    action: str
    why: str
    day: float
    earliest_day: float
    left: float
    unit: str
    as_of: float
    unsettled: bool = False
    recommendation: Recommendation | None = None
    watched: bool = False

    @property
    def is_passed_limit(self) -> bool:
        return self.cause == Cause.LIMIT and self.left < 0


def of_limit(standing: LimitStanding) -> Deadline:
    limit = standing.limit
    name = f"Mandatory limit of {limit if limit.record else quantity(limit.figure, limit.unit)}."
    # Where part of its age is unknown, the date is only the latest possible.
    is_dated = not standing.used.is_open or (
        standing.used.likely > 0 and standing.due_day <= standing.as_of + NEAR_DAYS
    )
    return Deadline(
        cause=Cause.LIMIT,
        action=limit.action,
        why=" ".join([name, *standing.remarks()]),
        day=standing.due_day if is_dated else nan,
        earliest_day=standing.earliest_day if is_dated else nan,
        left=standing.left if is_dated else nan,
        unit=standing.unit,
        as_of=standing.as_of,
        unsettled=standing.is_unsettled,
    )


def of_scrapping(scrapped_on: date, part: Part, unit: InstalledUnit) -> Deadline:
    why = f"It was scrapped on {day(scrapped_on)}, yet is recorded as installed."
    due_day = scrapped_on.toordinal()
    return Deadline(Cause.LIMIT, Limit.Action.REPLACE, why, due_day, due_day, nan, part.life_unit, unit.day, True)


def of_reason(reason: DueReason, part: Part, unit: InstalledUnit, today: float = nan) -> Deadline:
    due_day = unit.due_day(reason)
    earliest_day = unit.earliest_day(reason)
    why = reason.why
    left = nan if reason.watched else unit.left_until(reason)
    if isnan(due_day) and not reason.watched:
        if not isnan(reason.age):
            why += f" {'Its age' if isnan(unit.age) else 'How much it flies'} is unknown."
        # It may be due already, so a distant date under another rule must not hide it.
        earliest_day = unit.day
    if due_day < reason.not_before:
        why += " The change of policy puts it off until this date."
        due_day, left = reason.not_before, nan
    deadline = Deadline(
        cause=reason.cause,
        action=reason.action,
        why=why,
        day=due_day,
        earliest_day=reason.not_before if earliest_day < reason.not_before else earliest_day,
        left=left,
        unit=part.life_unit,
        as_of=unit.day,
        recommendation=reason.recommendation,
        watched=reason.watched,
    )
    # Once the records are old, nobody knows whether it is still on, and the count stays where they end.
    if part.life_unit == LifeUnit.DAYS and 0 < today - unit.day <= LONG_AGO.days and not isnan(left):
        return replace(deadline, left=left - (today - unit.day), as_of=today)
    return deadline


def _with_its_date(deadline: Deadline) -> str:
    due_on = as_date(deadline.day)
    return f"{deadline.why} That falls due on {day(due_on)}." if due_on and not deadline.unsettled else deadline.why


def first_due(part: Part, unit: InstalledUnit, deadlines: list[Deadline]) -> DueItem:
    """`deadlines` are in order of precedence where two fall on one day."""
    ordered = sorted(deadlines, key=lambda deadline: (inf if isnan(deadline.day) else deadline.day, deadline.watched))
    soonest = first = ordered[0]
    undated_limits = [deadline for deadline in ordered if deadline.unsettled and isnan(deadline.day)]
    if undated_limits and not soonest.day <= soonest.as_of + NEAR_DAYS:
        first = undated_limits[0]
    if soonest.left > 0:
        # If the records stopped long ago, that has only perhaps fallen due, whereas a calendar limit surely has.
        passed = (one for one in ordered if one.is_passed_limit and one.as_of > soonest.as_of + LONG_AGO.days)
        first = next(passed, first)
    others = [deadline for deadline in ordered if deadline is soonest or _may_come_sooner(deadline, first)]
    why = " Also: ".join([first.why, *(_with_its_date(deadline) for deadline in others if deadline is not first)])
    if unit.presumed_removed:
        why += " It has probably come off already. If so, log that removal."
    earliest_days = [deadline.earliest_day for deadline in ordered if not isnan(deadline.earliest_day)]
    may_be_due = bool(undated_limits) or (isnan(first.day) and not first.watched)
    is_limited = any(deadline.cause == Cause.LIMIT for deadline in deadlines)
    return DueItem(
        installation_id=unit.installation_id,
        part=part,
        aircraft_id=unit.aircraft_id,
        due_on=as_date(first.day),
        earliest_on=None if may_be_due else as_date(min(earliest_days, default=nan)),
        unsettled=(unit.presumed_removed and is_limited) or any(deadline.unsettled for deadline in deadlines),
        watched=first.watched,
        presumed_removed=unit.presumed_removed,
        left=None if isnan(first.left) else first.left,
        unit=first.unit,
        as_of=as_date(first.as_of),
        cause=first.cause,
        action=first.action,
        why=why,
        recommendation=first.recommendation,
    )


def _may_come_sooner(deadline: Deadline, first: Deadline) -> bool:
    """Such a deadline is never hidden behind the first. Nor is a limit that is already passed."""
    is_undated = isnan(deadline.day) and not deadline.watched
    return deadline.unsettled or is_undated or deadline.earliest_day < first.day or deadline.is_passed_limit
