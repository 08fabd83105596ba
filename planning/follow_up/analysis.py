"""Has the approved policy done what it promised?"""

from datetime import date

import numpy as np
from django.conf import settings
from django.utils import timezone
from scipy import special

from analytics import runs
from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.description import Analysis, Inputs, Result, analysis_named
from analytics.common.parameters import ParameterForm, Parameters
from analytics.history.lives import load_lives
from analytics.models import Run
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, quantity
from fleet.models import Part, Removal
from fleet.records.rules import day
from fleet.records.stays import records_until, usage_by
from fleet.storage import ledger
from planning import review
from planning.models import Recommendation

# It is looked at again and again, so each look needs stronger evidence than a single test would.
CHANCE = 0.005
# Units that were already past the new policy come off at once. They are its one-off price, not its running cost.
BACKLOG_DAYS = 45
POINTS = 24


def followed(part: Part) -> Recommendation | None:
    policy = review.policies_in_force().filter(part=part).first()
    return policy if policy and "promise" in policy.detail else None


def from_records(part: Part, parameters: Parameters) -> Inputs:
    if (policy := followed(part)) is None:
        raise InputError("This part has no approved policy that promised a rate of failure and a cost.")
    assert policy.decided_at
    lives = load_lives(part, unit=part.life_unit)
    stays, since = lives.columns, timezone.localdate(policy.decided_at).toordinal()
    days = np.unique(np.linspace(since, max(records_until().toordinal(), since), POINTS + 1).round())
    usage = np.array([usage_by(stays, lives.unit, np.full(len(stays["ended"]), one), lives.flying) for one in days])
    # Usage and removals must come from the same stays.
    known = ~np.isnan(usage).any(axis=0)
    after = stays["removed_day"] > since
    planned = (stays["removal_type"] == Removal.Type.SCHEDULED) & ~stays["failed"] & after & known
    backlog = planned & (stays["removed_day"] <= since + BACKLOG_DAYS) & ~(stays["installed_day"] > since)
    return {
        "recommendation": policy.pk,
        "promise": policy.detail["promise"],
        "amended": policy.amended,
        "unit": lives.unit,
        "days": days,
        "usage": (usage - usage[0])[:, known].sum(axis=1),
        "failures": stays["removed_day"][stays["failed"] & after & known],
        "planned": stays["removed_day"][planned & ~backlog],
        "backlog": int(backlog.sum()),
        "unknown": int((after & ~known).sum()),
        "records": {
            name: stays[name][after] for name in ("installation_id", "serial", "registration", "outcome", "time")
        },
    }


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    promise, days, usage = inputs["promise"], inputs["days"], inputs["usage"]
    preventive, corrective = promise["preventive_cost"], promise["corrective_cost"]
    failures, planned = ((inputs[name] <= days[:, None]).sum(axis=1) for name in ("failures", "planned"))
    course = {
        "failures": failures,
        "promised_failures": promise["failure_rate"] * usage,
        "planned": planned,
        "promised_planned": (promise["cost_rate"] - corrective * promise["failure_rate"]) / preventive * usage,
        "cost": corrective * failures + preventive * planned,
        "promised_cost": promise["cost_rate"] * usage,
    }
    result: Result = {name: values[-1] for name, values in course.items()}
    most_failures, most_cost = (
        usage[-1] * (promise.get(f"{name}_high") or promise[name]) for name in ("failure_rate", "cost_rate")
    )
    spread = np.sqrt(corrective**2 * most_failures + preventive**2 * max(result["promised_planned"], 0))
    more_failures = failures[-1] >= 2 and special.gammainc(failures[-1], most_failures) < CHANCE
    # One failure is a large step in cost, so it alone never counts as a parting.
    dearer = result["cost"] - corrective > most_cost - special.ndtri(CHANCE) * spread

    since = day(date.fromordinal(int(days[0])))
    cost, promised = (quantity(result[name], settings.CURRENCY, 2) for name in ("cost", "promised_cost"))
    figures = (
        f"{counted(failures[-1], 'failure')} against {number(result['promised_failures'], 2)} promised, and {cost}"
        f" against {promised}"
    )
    parted = bool(usage[-1] > 0 and (more_failures or dearer))
    verdict = (
        "Not as promised"
        if parted
        else "Too early to judge"
        if result["promised_cost"] < 5 * preventive
        else "Within its promise"
    )
    backlog, unknown = counted(inputs["backlog"], "unit"), counted(inputs["unknown"], "removal")
    notes = {
        f"Not counted: {backlog} taken off in the first {BACKLOG_DAYS} days to catch up.": inputs["backlog"],
        f"Not counted: {unknown} of unknown age.": inputs["unknown"],
        "The promise was for the proposed figure, which was amended.": inputs["amended"],
    }
    return result | {
        "headline": f"{verdict}: since {since}, {figures}."
        if usage[-1]
        else f"Too early to judge: no flying is recorded since {since}.",
        "warnings": [note for note, holds in notes.items() if holds],
        "parted": parted,
        "usage": usage[-1],
        "course": course | {"dates": [date.fromordinal(int(one)) for one in days]},
        **{name: inputs[name] for name in ("recommendation", "unit")},
    }


def reopen(run: Run) -> None:
    """Once for each approval, the policies are compared afresh."""
    assert run.part and run.result
    if run.result["parted"]:
        with ledger.writing() as now:
            standing = review.policies_in_force().filter(pk=run.result["recommendation"], reopened_at=None)
            if policy := standing.first():
                Recommendation.objects.filter(pk=policy.pk).update(reopened_at=now, updated_at=now)
                stated = {name: policy.run.parameters.get(name) for name in ("preventive_cost", "corrective_cost")}
                runs.start(analysis_named("policy"), stated, None, run.part)


def charts(result: Result) -> list[Chart]:
    course = result["course"]
    titles = {
        "failures": ("Failures since the approval", "Failures"),
        "cost": ("Cost since the approval", f"Cost ({settings.CURRENCY})"),
    }
    return [
        Chart(title, "Date", axis)
        .line("Promised", course["dates"], course[f"promised_{name}"], style.QUIET, dash="dash")
        .line("Actual", course["dates"], course[name], style.LIMIT if result["parted"] else style.MODEL)
        for name, (title, axis) in titles.items()
        if result["usage"]
    ]


analysis = Analysis(
    name="follow-up",
    title="Promised against actual",
    question="Has the approved policy done what it promised?",
    parameters=ParameterForm,
    compute=compute,
    charts=charts,
    from_records=from_records,
    applies=lambda part: followed(part) is not None,
    after_run=reopen,
    order=2,
)
