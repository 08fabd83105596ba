"""Puts an approved policy's model in service, so that nobody needs to know which analysis it rests on."""

from typing import Any

from django.core.exceptions import ValidationError

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from analytics.monitoring.service import put_in_service
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from planning.review.kinds import kind_of


def train(recommendation: Recommendation, actor: Actor) -> None:
    part = recommendation.part
    if recommendation.unit != part.life_unit:
        raise ValidationError(f"The part now counts its life in {part.life_unit}. Analyse it again.")
    model = kind_of(recommendation).model
    assert model
    run = runs.start(analysis_named(model.method), model.parameters(recommendation), actor.user, part)
    recommendation.detail = recommendation.detail | {"training_run": run.pk}
    recommendation.save(update_fields=["detail"])


def serve_if_awaited(run: Run, **_: Any) -> None:
    if run.result and run.result.get("can_serve"):
        for policy in review.policies_in_force().filter(part=run.part, detail__training_run=run.pk):
            put_in_service(run, policy.decided_by)
