"""What a policy has brought beside what it promised, and the words for it."""

from typing import NotRequired

from django.conf import settings

from analytics.common.description import Answer
from fleet.common.wording import counted, number, quantity
from fleet.records.rules import day
from planning.follow_up.inputs import FollowUpInputs
from planning.follow_up.ledger import LedgerRow, Savings
from planning.follow_up.outcome import FollowUpCourse, PromiseOutcome
from planning.follow_up.periods import BACKLOG_DAYS

# It is too early to say that a promise is kept until its cost amounts to this many planned replacements.
FEWEST_REPLACEMENTS = 5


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
    # Runs of releases before 0.3.0 have none of the rest.
    outcome: NotRequired[PromiseOutcome]
    decisions: NotRequired[list[LedgerRow]]
    unpriced: NotRequired[int]
    # By all of those together, with 90% bounds. None if none can be priced.
    saved: NotRequired[float | None]
    saved_bounds: NotRequired[list[float] | None]


def headline(inputs: FollowUpInputs, course: FollowUpCourse, outcome: PromiseOutcome) -> str:
    since = day(course["dates"][0])
    if not inputs["usage"][-1]:
        return f"Too early to judge: no flying is recorded since {since}."

    promised_cost = course["promised_cost"][-1]
    if outcome == "broken":
        verdict = "Not as promised"
    elif outcome == "exceeded":
        verdict = "Far fewer failures than promised, so units may come off too soon"
    elif promised_cost < FEWEST_REPLACEMENTS * inputs["promise"]["preventive_cost"]:
        verdict = "Too early to judge"
    else:
        verdict = "Within its promise"
    failures = f"{counted(course['failures'][-1], 'failure')} against {number(course['promised_failures'][-1], 2)}"
    cost = quantity(course["cost"][-1], settings.CURRENCY, 2)
    promised = quantity(promised_cost, settings.CURRENCY, 2)
    period = f"from {since} until it ended" if inputs.get("has_ended") else f"since {since}"
    return f"{verdict}: {period}, {failures} promised, and {cost} against {promised}."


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


def savings_in_words(savings: Savings) -> str:
    """To follow "its decisions have". A figure that may be nothing is not called a saving."""
    low, high = (quantity(abs(bound), settings.CURRENCY, 2) for bound in savings.bounds)
    about = quantity(abs(savings.saved), settings.CURRENCY, 2)
    words = f"made no clear difference yet (from a loss of {low} to a saving of {high})"
    if savings.bounds[0] > 0:
        words = f"saved about {about} ({low} to {high})"
    elif savings.bounds[1] < 0:
        words = f"lost about {about} ({high} to {low})"
    if savings.unpriced:
        words += f", not counting {counted(savings.unpriced, 'decision')} with no priced saving"
    return words


def savings_in(result: FollowUpResult) -> Savings | None:
    saved, bounds = result.get("saved"), result.get("saved_bounds")
    return Savings(saved, bounds, result.get("unpriced", 0)) if saved is not None and bounds else None


def details(result: FollowUpResult) -> list[str]:
    savings = savings_in(result)
    return [f"Against the policies before, its decisions have {savings_in_words(savings)}."] if savings else []
