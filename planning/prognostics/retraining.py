"""A model whose bounds have stopped holding is retrained, and a person decides whether the new one takes over."""

from typing import Any

from django.core.exceptions import ValidationError

from analytics.models import Run
from analytics.models.monitoring import Monitor
from analytics.monitoring.scores import summary_of
from analytics.monitoring.service import put_in_service
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from planning.review.evidence import graded, reason
from planning.review.kinds import advice_kinds


def kind_for(method: str) -> str:
    """A kind for each method, so that the advice on one of a part's models does not supersede that on another."""
    return f"retrained-{method}"


def propose_if_needed(run: Run, **_: Any) -> None:
    if not (run.result or {}).get("can_serve"):
        return
    in_service = Monitor.objects.filter(part=run.part_id, method=run.method, retired_at=None)
    flagged = in_service.exclude(flagged_at=None).first()
    if not (flagged and run.result and run.parameters == flagged.run.parameters):
        return
    if kind_for(run.method) in advice_kinds():
        review.propose(
            Recommendation(
                kind=kind_for(run.method),
                part=flagged.part,
                run=run,
                headline="Put a retrained model in service: the present one's bounds have stopped holding.",
                unit=flagged.part.life_unit,
                warnings=[f"The present model: {summary_of(flagged)['headline']}", *run.result["warnings"]],
                evidence=graded([reason("fair", "The new model was tested on past lives, and has yet to serve.")]),
                detail={"monitor": flagged.pk},
            )
        )


def take_over(recommendation: Recommendation, actor: Actor) -> None:
    if not Monitor.objects.filter(pk=recommendation.detail["monitor"], retired_at=None).exists():
        raise ValidationError("The model that this would replace is no longer in service.")
    put_in_service(recommendation.run, actor.user)
