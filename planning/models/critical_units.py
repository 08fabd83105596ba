"""Connects predictions to recommendations. It lies among the models because every process loads those."""

from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver

from analytics.models.monitoring import predictions_changed
from fleet.models import Installation


@receiver(predictions_changed)
def recommend(monitor: Any, predictions: list[Any], **_: Any) -> None:
    from planning.advice.critical_unit import raise_for

    raise_for(monitor, predictions)


@receiver(post_save, sender=Installation)
def lapse(instance: Installation, **_: Any) -> None:
    from planning.advice.critical_unit import close_for_ended_lives

    if instance.ended or instance.voided_at:
        close_for_ended_lives(instance.component.part_id)
