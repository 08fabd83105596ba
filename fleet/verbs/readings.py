import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.models import Component, ReadingChunk
from fleet.records import sensors
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import current, tidy, void


def record_readings(series: sensors.Series, actor: Actor) -> tuple[int, int]:
    """Store readings of one channel; NaN withdraws one. Returns how many were new and how many changed."""
    if faults := sensors.misplaced(series.axis, series.at, timezone.now().timestamp()):
        raise ValidationError({"readings": [f"Reading {i + 1}: {text}" for i, text in list(faults.items())[:20]]})
    if np.isinf(series.values).any():
        raise ValidationError({"readings": "A value is not a finite number."})
    keep = sensors.last_of_each(series.at)
    at = series.at[keep]
    values = series.values[keep]
    with ledger.writing() as now:
        component = current(Component.with_voided.get(pk=series.component_id))
        channel = sensors.channel_name(series.channel)
        chunks = component.reading_chunks.filter(channel=channel, axis=series.axis)
        stored = next(iter(sensors.load_series(chunks)), None)
        units = sensors.channel_units(component.part_id, channel) if series.unit else {}
        if fault := sensors.unit_fault(channel, series.unit, units):
            raise ValidationError({"unit": fault})
        new, changed = sensors.compare(stored, at, values)
        for fields in sensors.chunk_values(at[new | changed], values[new | changed]):
            chunk = ReadingChunk(component=component, channel=channel, axis=series.axis, unit=series.unit, **fields)
            tidy(chunk)
            ledger.insert(chunk, actor, now)
        if (new | changed).any():
            ledger.touch(component, now)
            sensors.announce([component.pk])
        return int(new.sum()), int(changed.sum())


def void_reading(reading: ReadingChunk, reason: str, actor: Actor) -> None:
    """Void a reading that was entered by itself, with any that it corrected, which would otherwise come back."""
    with ledger.writing():
        same = ReadingChunk.objects.filter(sensors.SINGLE, component=reading.component_id, channel=reading.channel)
        for chunk in same.filter(first=reading.first, pk__lte=reading.pk):
            void(chunk, reason, actor)
        sensors.announce([reading.component_id])
