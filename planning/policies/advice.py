"""Sends the policy that a comparison chose to review."""

from analytics.models import Run
from planning import review
from planning.models import Recommendation
from planning.policies import inputs as sources
from planning.policies.candidates import INTERVAL, TO_FAILURE


def recommend(run: Run) -> None:
    assert run.part and run.result
    result, chosen = run.result, run.result["chosen"]
    if not chosen or result["today"] != sources.todays_policy(run.part):
        return
    # Running to failure is approved as having no interval.
    kind = INTERVAL if chosen["kind"] == TO_FAILURE else chosen["kind"]
    review.withdraw_policies(run, keep=kind if result["recommended"] else "")
    if not result["recommended"]:
        return
    today, yearly = next(row for row in result["policies"] if row["today"]), result["yearly"]
    low, high = chosen["saving_bounds"] if yearly else (None, None)
    review.propose(
        Recommendation(
            kind=kind,
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["adoption"].get("signal_unit", result["unit"]),
            current_value=today["value"] if today["kind"] == kind else None,
            proposed_value=chosen["value"],
            yearly_saving=chosen["saving"] if yearly else None,
            yearly_saving_low=low,
            yearly_saving_high=high,
            chance_of_saving=chosen["chance_of_saving"],
            failures_avoided=today["unscheduled"] - chosen["unscheduled"] if yearly else None,
            warnings=result["warnings"],
            detail=result["adoption"],
        )
    )
