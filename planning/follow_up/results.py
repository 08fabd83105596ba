"""What a policy has brought beside what it promised, and the words for it."""

from datetime import date
from typing import TypedDict

from django.conf import settings

from analytics.common.description import Answer
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, number, quantity
from fleet.records.rules import day
from planning.follow_up.inputs import BACKLOG_DAYS, FollowUpInputs

# It is too early to say that a promise is kept until its cost amounts to this many planned replacements.
FEWEST_REPLACEMENTS = 5


class FollowUpCourse(TypedDict):
    """Running totals since the approval, on each of the `dates`. What is promised is for the usage actually flown."""

    failures: Rows
    promised_failures: Floats
    # Planned removals.
    planned: Rows
    promised_planned: Floats
    cost: Floats
    promised_cost: Floats
    dates: list[date]


class FollowUpResult(Answer):
    """Its totals are the last of the `course`."""

    # The id of the approved policy.
    recommendation: int
    unit: str
    usage: float
    failures: int
    promised_failures: float
    planned: int
    promised_planned: float
    cost: float
    promised_cost: float
    # Failures or cost have passed the promise by more than chance allows.
    parted: bool
    course: FollowUpCourse


def headline(inputs: FollowUpInputs, course: FollowUpCourse, promise_broken: bool) -> str:
    since = day(course["dates"][0])
    if not inputs["usage"][-1]:
        return f"Too early to judge: no flying is recorded since {since}."

    promised_cost = course["promised_cost"][-1]
    if promise_broken:
        verdict = "Not as promised"
    elif promised_cost < FEWEST_REPLACEMENTS * inputs["promise"]["preventive_cost"]:
        verdict = "Too early to judge"
    else:
        verdict = "Within its promise"
    failures = f"{counted(course['failures'][-1], 'failure')} against {number(course['promised_failures'][-1], 2)}"
    cost = quantity(course["cost"][-1], settings.CURRENCY, 2)
    promised = quantity(promised_cost, settings.CURRENCY, 2)
    return f"{verdict}: since {since}, {failures} promised, and {cost} against {promised}."


def follow_up_warnings(inputs: FollowUpInputs) -> list[str]:
    warnings = []
    if inputs["backlog"]:
        backlog = counted(inputs["backlog"], "unit")
        warnings.append(
            f"Not counted: {backlog} taken off to catch up, in the first {BACKLOG_DAYS} days or by the phase-in."
        )
    if inputs["unknown"]:
        warnings.append(f"Not counted: {counted(inputs['unknown'], 'removal')} of unknown age.")
    if inputs["amended"]:
        warnings.append("The promise was for the proposed figure, which was amended.")
    return warnings
