"""Puts an approved policy's model in service, so that nobody needs to know which analysis it rests on."""

import numpy as np
from django.core.exceptions import ValidationError

from analytics import monitoring, runs
from analytics.analysis import analysis_named
from analytics.datasets.histories import load_histories
from analytics.models import Run
from fleet.ledger import Actor
from planning import review
from planning.models import Recommendation

METHODS = {"critical-zone": "remaining-life", "hazard-limit": "survival"}


def train(recommendation: Recommendation, actor: Actor) -> None:
    detail, value = recommendation.detail, recommendation.approved_value
    if recommendation.unit != recommendation.part.life_unit:
        raise ValidationError(f"The part now counts its life in {recommendation.part.life_unit}. Analyse it again.")
    if recommendation.kind == "hazard-limit":
        parameters = {name: detail["promise"][name] for name in ("preventive_cost", "corrective_cost")}
    elif value and 0 < value < detail["cap"]:
        parameters = {"critical": value, "cap": detail["cap"], "compare": False}
    else:
        raise ValidationError({"value": f"It must lie between 0 and {detail['cap']:g}."})
    run = runs.start(analysis_named(METHODS[recommendation.kind]), parameters, actor.user, recommendation.part)
    recommendation.detail = detail | {"training_run": run.pk}
    recommendation.save(update_fields=["detail"])


def renewals_under(policy: Recommendation) -> tuple[np.ndarray, np.ndarray]:
    """The ages at which lives end under a policy on condition, and which of those ends are failures."""
    if renewals := policy.detail.get("renewals"):
        return np.array(renewals["lives"]), np.array(renewals["failed"])
    ends, failed = [], []
    if policy.kind == "threshold":
        sign = 1 if policy.detail["direction"] == "rising" else -1
        for life in load_histories(policy.part, channels=[policy.detail["channel"]]).lives:
            reached = life.ages[(sign * life.readings[:, 0] >= sign * (policy.approved_value or 0)) & (life.ages > 0)]
            if len(reached) or life.failed:
                ends.append(reached[0] if len(reached) else life.end_age)
                failed.append(life.failed and ends[-1] == life.end_age)
    return np.array(ends), np.array(failed, dtype=bool)


def serve_if_awaited(run: Run) -> None:
    if run.method in METHODS.values() and run.result and run.result.get("can_serve"):
        for policy in review.policies_in_force().filter(part=run.part, detail__training_run=run.pk):
            monitoring.put_in_service(run, policy.decided_by)
