"""Of all that will fall due on a unit, the one item that the list shows."""

from dataclasses import dataclass
from datetime import date
from math import inf, isnan, nan

from fleet.common.wording import quantity
from fleet.models import Limit, Part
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


def of_reason(reason: DueReason, part: Part, unit: InstalledUnit) -> Deadline:
    due_day = unit.due_day(reason)
    why = reason.why
    if not isnan(reason.age) and isnan(due_day):
        why += f" {'Its age' if isnan(unit.age) else 'How much it flies'} is unknown."
    left = unit.left_until(reason)
    if due_day < reason.not_before:
        why += " The change of policy puts it off until this date."
        due_day, left = reason.not_before, nan
    return Deadline(
        reason.cause, reason.action, why, due_day, due_day, left, part.life_unit, unit.day, False, reason.recommendation
    )


def _with_its_date(deadline: Deadline) -> str:
    due_on = as_date(deadline.day)
    return f"{deadline.why} That falls due on {day(due_on)}." if due_on and not deadline.unsettled else deadline.why


def first_due(part: Part, unit: InstalledUnit, deadlines: list[Deadline]) -> DueItem:
    """`deadlines` are in order of precedence where two fall on one day."""
    ordered = sorted(deadlines, key=lambda deadline: inf if isnan(deadline.day) else deadline.day)
    soonest = first = ordered[0]
    undated_limits = [deadline for deadline in ordered if deadline.unsettled and isnan(deadline.day)]
    if undated_limits and not soonest.day <= unit.day + NEAR_DAYS:
        first = undated_limits[0]
    others = [deadline for deadline in ordered if deadline is soonest or _may_come_sooner(deadline, first)]
    why = " Also: ".join([first.why, *(_with_its_date(deadline) for deadline in others if deadline is not first)])
    if unit.presumed_removed:
        why += " It has probably come off already. If so, log that removal."
    earliest_days = [deadline.earliest_day for deadline in ordered if not isnan(deadline.earliest_day)]
    return DueItem(
        installation_id=unit.installation_id,
        part=part,
        aircraft_id=unit.aircraft_id,
        due_on=as_date(first.day),
        earliest_on=None if undated_limits else as_date(min(earliest_days, default=nan)),
        unsettled=unit.presumed_removed or any(deadline.unsettled for deadline in deadlines),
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
    is_passed_limit = deadline.cause == Cause.LIMIT and deadline.left < 0
    return deadline.unsettled or isnan(deadline.day) or deadline.earliest_day < first.day or is_passed_limit
