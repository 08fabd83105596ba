"""Reopens the choice of policy when the one in force has broken its promise, or far exceeded it."""

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from fleet.storage import ledger
from planning import review
from planning.follow_up.results import FollowUpResult
from planning.review.dependencies import following_from


def reopen(run: Run) -> None:
    """The policies are compared afresh each time that results part from the promise, and not while they stay apart."""
    assert run.part and run.result
    result: FollowUpResult = run.result
    outcome = result["outcome"]
    in_force = review.policies_in_force().filter(pk=result["recommendation"])
    if not (policy := in_force.first()) or policy.outcome == outcome:
        return
    with ledger.writing() as now, following_from(run):
        reopened_at = None if outcome == "kept" else now
        in_force.update(detail=policy.detail | {"outcome": outcome}, reopened_at=reopened_at, updated_at=now)
        if reopened_at:
            typed_costs = {name: policy.run.parameters.get(name) for name in ("preventive_cost", "corrective_cost")}
            runs.start(analysis_named("policy"), typed_costs, None, run.part)
