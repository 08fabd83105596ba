"""Reopens the choice of policy when the one in force has broken its promise."""

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from fleet.storage import ledger
from planning import review
from planning.follow_up.results import FollowUpResult
from planning.models import Recommendation


def reopen(run: Run) -> None:
    """The policies are compared afresh, but only once for each approval."""
    assert run.part and run.result
    result: FollowUpResult = run.result
    if not result["parted"]:
        return
    with ledger.writing() as now:
        policy = review.policies_in_force().filter(pk=result["recommendation"], reopened_at=None).first()
        if policy is None:
            return
        Recommendation.objects.filter(pk=policy.pk).update(reopened_at=now, updated_at=now)
        typed_costs = {name: policy.run.parameters.get(name) for name in ("preventive_cost", "corrective_cost")}
        runs.start(analysis_named("policy"), typed_costs, None, run.part)
