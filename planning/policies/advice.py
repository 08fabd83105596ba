"""Sends what the judge proposes to review."""

from analytics.models import Run
from planning import review
from planning.intervals.inputs import TRIAL
from planning.intervals.proposal import KINDS
from planning.policies.inputs import todays_policy
from planning.review.proposals import Proposal, recommendation_of


def recommend(run: Run) -> None:
    assert run.part and run.result
    by_age = run.result.get("by_age", run.result)
    today = by_age.get("recounted_from") or by_age
    # It did not set out from the part's own unit and policy, or those have changed while it ran.
    if (today["unit"], today["current_interval"]) != (run.part.life_unit, run.part.interval):
        return
    if "today" in run.result and run.result["today"] != todays_policy(run.part):
        return
    # A run with no costs says nothing against earlier advice, unless it has lost the life too.
    if by_age["change"] or "by_cost_ratio" not in by_age:
        send_to_review(run, run.result["proposal"])


def send_to_review(run: Run, proposal: Proposal | None) -> None:
    """Open advice is withdrawn if it is the judge's own, or is of a kind that this run has weighed."""
    assert run.result
    if proposal and proposal["kind"] == TRIAL and not proposal["detail"]["trial"]["sample"]:
        proposal = None
    weighed = {*KINDS, *(row["kind"] for row in run.result.get("policies", ()) if "lives" in row)}
    review.withdraw_overruled(run, weighed, keep=proposal["kind"] if proposal else "")
    if proposal:
        review.propose(recommendation_of(run, proposal))
