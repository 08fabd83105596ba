"""The two-sided test of a promise."""

from datetime import date
from typing import Literal, NotRequired, TypedDict

import numpy as np
from scipy import special

from fleet.common.arrays import Floats, Rows
from planning.follow_up.periods import PolicyPeriod
from planning.review.kinds import Promise
from planning.solvers.cusum import Shift, poisson_cusum

# The promise is tested again and again, so each test needs stronger evidence than a single one would.
SIGNIFICANCE = 0.005
# One failure alone never breaks a promise.
FAILURES_TO_BREAK_PROMISE = 2
# The shifts in the rate of failure that are looked for. Either moves the best interval of a typical part by a quarter
# or more, and a lesser one costs little, since the cost is flat near the best interval.
WORSE = 2
BETTER = 0.25

PromiseOutcome = Literal["kept", "broken", "exceeded"]


class Followed(TypedDict):
    """A policy's promise, and what has happened under it. Days are ordinals."""

    promise: Promise
    # From its first day to its last, and all units' usage since the first by each of those days.
    days: Floats
    usage: Floats
    # The day of each failure, and of each planned removal.
    failures: Floats
    planned: Floats
    hides_failures: NotRequired[bool]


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


def followed(period: PolicyPeriod) -> Followed:
    return {
        "promise": period.promise,
        "days": period.days,
        "usage": period.usage,
        "failures": period.stays.removed_day[period.failed],
        "planned": period.stays.removed_day[period.planned],
        "hides_failures": period.hides_failures,
    }


def running_totals(inputs: Followed) -> FollowUpCourse:
    promise = inputs["promise"]
    preventive = promise["preventive_cost"]
    corrective = promise["corrective_cost"]
    days = inputs["days"]
    usage = inputs["usage"]
    failures = (inputs["failures"] <= days[:, None]).sum(axis=1)
    planned = (inputs["planned"] <= days[:, None]).sum(axis=1)
    # Whatever of the promised cost is not for failures is for planned removals.
    planned_rate = (promise["cost_rate"] - corrective * promise["failure_rate"]) / preventive
    return {
        "failures": failures,
        "promised_failures": promise["failure_rate"] * usage,
        "planned": planned,
        "promised_planned": planned_rate * usage,
        "cost": corrective * failures + preventive * planned,
        "promised_cost": promise["cost_rate"] * usage,
        "dates": [date.fromordinal(int(day)) for day in days],
    }


def outcome_of(policy: Followed) -> PromiseOutcome:
    """The latest months decide if they have parted from the promise, and otherwise the whole period does."""
    usage = policy["usage"][-1]
    if not usage > 0:
        return "kept"
    if fall_in_failures([policy]).signals[-1]:
        return "exceeded"
    course = running_totals(policy)
    promise = policy["promise"]
    most_failures = np.diff(policy["usage"]) * (promise.get("failure_rate_high") or promise["failure_rate"])
    has_risen = poisson_cusum(np.diff(course["failures"]), most_failures, WORSE).signals[-1]
    return "broken" if has_risen or _passes_its_bounds(course, promise, usage) else "kept"


def fall_in_failures(policies: list[Followed]) -> Shift:
    """Test the steps of these periods, one after another, against the fewest failures that each promised."""
    observed = []
    fewest = []
    for policy in policies:
        promise = policy["promise"]
        rate = promise["failure_rate"]
        # The bounds on a rate are about equally far from it on a log scale.
        lowest_rate = rate**2 / max(promise.get("failure_rate_high") or 0, rate) if rate else 0
        observed.append(np.diff(running_totals(policy)["failures"]))
        fewest.append(np.diff(policy["usage"]) * (0 if policy.get("hides_failures") else lowest_rate))
    return poisson_cusum(np.concatenate(observed), np.concatenate(fewest), BETTER)


def _passes_its_bounds(course: FollowUpCourse, promise: Promise, usage: float) -> bool:
    """Whether failures or cost have passed the promise's upper bound by more than chance allows."""
    preventive = promise["preventive_cost"]
    corrective = promise["corrective_cost"]
    most_failures = usage * (promise.get("failure_rate_high") or promise["failure_rate"])
    most_cost = usage * (promise.get("cost_rate_high") or promise["cost_rate"])

    # For a Poisson count with mean m, the chance of n or more is the regularised lower incomplete gamma P(n, m).
    failures = course["failures"][-1]
    if failures >= FAILURES_TO_BREAK_PROMISE and special.gammainc(failures, most_failures) < SIGNIFICANCE:
        return True

    # The cost is a weighted sum of two Poisson counts, taken as normal. Each count's variance is its mean.
    variance = corrective**2 * most_failures + preventive**2 * max(course["promised_planned"][-1], 0)
    margin = -special.ndtri(SIGNIFICANCE) * np.sqrt(variance)
    # One failure is a large step in cost, so the cost of one is forgiven.
    return course["cost"][-1] - corrective > most_cost + margin
