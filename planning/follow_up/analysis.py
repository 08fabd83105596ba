"""Has the approved policy done what it promised?"""

from datetime import date

import numpy as np
from scipy import special

from analytics.common.description import Analysis
from analytics.common.parameters import ParameterForm, Parameters
from analytics.derived.dependencies import HISTORY
from fleet.common.progress import Progress
from planning.follow_up.advice import reopen
from planning.follow_up.charts import charts
from planning.follow_up.inputs import FollowUpInputs, from_records, policy_with_promise
from planning.follow_up.results import FollowUpCourse, FollowUpResult, follow_up_warnings, headline
from planning.review.dependencies import DECISIONS
from planning.review.kinds import Promise

# The promise is tested again and again, so each test needs stronger evidence than a single one would.
SIGNIFICANCE = 0.005
# One failure alone never breaks a promise.
FAILURES_TO_BREAK_PROMISE = 2


def compute(inputs: FollowUpInputs, parameters: Parameters, progress: Progress) -> FollowUpResult:
    course = _running_totals(inputs)
    usage = inputs["usage"][-1]
    broken = bool(usage > 0 and _exceeds_promise(course, inputs["promise"], usage))
    return {
        "headline": headline(inputs, course, broken),
        "warnings": follow_up_warnings(inputs),
        "recommendation": inputs["recommendation"],
        "unit": inputs["unit"],
        "usage": usage,
        "failures": course["failures"][-1],
        "promised_failures": course["promised_failures"][-1],
        "planned": course["planned"][-1],
        "promised_planned": course["promised_planned"][-1],
        "cost": course["cost"][-1],
        "promised_cost": course["promised_cost"][-1],
        "parted": broken,
        "course": course,
    }


def _running_totals(inputs: FollowUpInputs) -> FollowUpCourse:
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


def _exceeds_promise(course: FollowUpCourse, promise: Promise, usage: float) -> bool:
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


analysis = Analysis(
    name="follow-up",
    title="Promised against actual",
    question="Has the approved policy done what it promised?",
    parameters=ParameterForm,
    compute=compute,
    charts=charts,
    from_records=from_records,
    reads=(*HISTORY, *DECISIONS),
    applies=lambda part: policy_with_promise(part) is not None,
    after_run=reopen,
    order=2,
)
