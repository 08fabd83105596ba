"""Logging and voiding a change of sensor."""

import math

from django.core.exceptions import ValidationError
from django.utils import timezone

from analytics.history.readings import place_change
from analytics.history.service import service_history
from analytics.models.sensor_changes import SensorChange
from fleet import verbs
from fleet.models import Component
from fleet.records import sensors
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import tidy


def channels_of(component: Component) -> list[str]:
    return sorted(component.reading_chunks.values_list("channel", flat=True).distinct())


def log_sensor_change(change: SensorChange, actor: Actor) -> SensorChange:
    """Store the change, and have the unit predicted again. Logging the same again returns the first."""
    change.channel = sensors.channel_name(change.channel)
    tidy(change)
    with ledger.writing():
        _check(change)
        stored = verbs.add(change, actor)
        sensors.announce([change.component_id])
        return stored


def void_sensor_change(change: SensorChange, reason: str, actor: Actor) -> SensorChange:
    with ledger.writing():
        voided = verbs.void(change, reason, actor)
        sensors.announce([change.component_id])
        return voided


def _check(change: SensorChange) -> None:
    component = change.component
    channels = channels_of(component)
    if change.channel not in channels:
        raise ValidationError({"channel": f"This unit has readings of: {', '.join(channels) or 'no channel'}."})
    if change.changed_on is None and change.age is None:
        raise ValidationError({"changed_on": "Give the date, or the unit's age."})
    if change.changed_on and change.changed_on > timezone.localdate():
        raise ValidationError({"changed_on": "The date is in the future."})
    unit = component.part.life_unit
    history = service_history(component.part, unit=unit, component_ids=[component.pk])
    if history.stays.empty or math.isnan(place_change(change, history.stays, unit, history.flying)[1]):
        if change.age is None:
            raise ValidationError({"age": f"The records do not give the unit's {unit} on that date. Give them here."})
        raise ValidationError({"age": "No installation of this unit covers that age."})
