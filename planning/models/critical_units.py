"""Connects predictions to recommendations. It lies among the models because every process loads those."""

from typing import Any

from django.dispatch import receiver

from analytics.models.monitoring import predictions_changed
from fleet.ledger import stays_ended


@receiver(predictions_changed)
def recommend(monitor: Any, predictions: list[Any], **_: Any) -> None:
    from planning.advice.critical_unit import raise_for

    raise_for(monitor, predictions)


@receiver(stays_ended)
def lapse(component_ids: list[int], **_: Any) -> None:
    from planning.review import lapse_for

    lapse_for(set(component_ids))
