"""Sends the policy that a comparison chose to review."""

from analytics.models import Run
from planning import review
from planning.intervals.advice import send_to_review
from planning.models import Recommendation
from planning.policies.candidates import INTERVAL, TO_FAILURE
from planning.policies.inputs import todays_policy
from planning.policies.results import PolicyResult


def recommend(run: Run) -> None:
    assert run.part and run.result
    result: PolicyResult = run.result
    chosen = result["chosen"]
    # The part's policy may have changed while the comparison ran.
    if result["today"] != todays_policy(run.part):
        return
    if proposal := result.get("proposal"):
        review.withdraw_policies(run, keep=proposal["kind"])
        send_to_review(run, proposal)
        return
    if not chosen:
        # With too little data left to compare on, an earlier comparison's advice has lost its ground.
        if not result.get("needs_costs"):
            review.withdraw_advice_of(run)
        return
    # Running to failure is approved as having no interval.
    kind = INTERVAL if chosen["kind"] == TO_FAILURE else chosen["kind"]
    review.withdraw_policies(run, keep=kind if result["recommended"] else "")
    if not result["recommended"]:
        return

    today = next(row for row in result["policies"] if row["today"])
    recommendation = Recommendation(
        kind=kind,
        part=run.part,
        run=run,
        headline=run.headline,
        unit=result["adoption"].get("signal_unit", result["unit"]),
        current_value=today["value"] if today["kind"] == kind else None,
        proposed_value=chosen["value"],
        chance_of_saving=chosen["chance_of_saving"],
        warnings=result["warnings"],
        detail=result["adoption"],
    )
    if result["yearly"]:
        # Both policies were replayed, so both have a count.
        assert today["unscheduled"] is not None and chosen["unscheduled"] is not None
        recommendation.yearly_saving = chosen["saving"]
        recommendation.yearly_saving_low, recommendation.yearly_saving_high = chosen["saving_bounds"]
        recommendation.failures_avoided = today["unscheduled"] - chosen["unscheduled"]
    review.propose(recommendation)
