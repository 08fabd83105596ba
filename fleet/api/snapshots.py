"""Readings of many units and channels in one request. The route is in fleet.api.readings."""

import math
from datetime import UTC
from typing import Any

import numpy as np
from django.utils import timezone
from rest_framework import serializers

from fleet.api.base import Strict
from fleet.common.errors import InputError
from fleet.common.memory import collector_paused
from fleet.common.wording import identifier
from fleet.imports import writing
from fleet.imports.plan import ImportPlan
from fleet.imports.reading_batches import Origin, Piece, ReadingBatch, plan_batch
from fleet.models import ReadingChunk
from fleet.records import sensors
from fleet.storage import ledger
from fleet.storage.ledger import Actor

MOST_SNAPSHOT_READINGS = 250_000
NAMES = ("part", "serial", "aircraft", "position")
Axis = ReadingChunk.Axis


def _by_channel(given: dict[str, Any]) -> dict[str, Any]:
    named = {sensors.channel_name(name): value for name, value in given.items()}
    if len(named) < len(given):
        raise serializers.ValidationError("Two of these are the same channel.")
    if not all(0 < len(name) <= 60 for name in named):
        raise serializers.ValidationError("A channel's name has from 1 to 60 characters.")
    return named


class IdentifierField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return identifier(super().to_internal_value(data))


class SnapshotSerializer(Strict):
    part = IdentifierField(max_length=60)
    serial = IdentifierField(max_length=60, required=False)
    aircraft = IdentifierField(max_length=40, required=False, help_text="With a position, in place of the S/N.")
    position = IdentifierField(max_length=40, required=False)
    time = serializers.DateTimeField(default_timezone=UTC, required=False, help_text="In UTC, unless it names a zone.")
    age = serializers.FloatField(required=False, help_text="In place of the time, with an S/N. Since new.")
    values = serializers.DictField(
        child=serializers.FloatField(allow_null=True), allow_empty=False, help_text="By channel. null withdraws one."
    )

    def validate_values(self, given: dict[str, float | None]) -> dict[str, float | None]:
        if wrong := [name for name, value in given.items() if not math.isfinite(value or 0)]:
            raise serializers.ValidationError({name: ["This is not a finite number."] for name in wrong})
        return _by_channel(given)

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if given.keys() & NAMES not in ({"part", "serial"}, {"part", "aircraft", "position"}):
            raise serializers.ValidationError({"serial": "Give either an S/N, or an aircraft and a position."})
        if ("age" in given) == ("time" in given) or ("age" in given and "serial" not in given):
            raise serializers.ValidationError({"time": "Give a time. With an S/N, an age can take its place."})
        axis, at = (Axis.AGE, given["age"]) if "age" in given else (Axis.TIME, given["time"].timestamp())
        if faults := sensors.misplaced(axis, np.array([at]), timezone.now().timestamp()):
            raise serializers.ValidationError({axis.value: faults[0]})
        return given | {"origin": Origin(axis.value, *(given.get(name, "") for name in NAMES)), "at": at}


class SnapshotsSerializer(Strict):
    snapshots = serializers.ListField(child=SnapshotSerializer(), allow_empty=False)
    units = serializers.DictField(
        child=serializers.CharField(max_length=20), required=False, help_text="Each channel's unit of measure."
    )

    def validate_units(self, given: dict[str, str]) -> dict[str, str]:
        return _by_channel(given)

    def validate_snapshots(self, given: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if sum(len(snapshot["values"]) for snapshot in given) > MOST_SNAPSHOT_READINGS:
            raise serializers.ValidationError(f"Send at most {MOST_SNAPSHOT_READINGS:,} readings in one request.")
        return given


@collector_paused()
def store_snapshots(asked: dict[str, Any], actor: Actor) -> ImportPlan:
    """As an import does, it plans without the lock, and again under it only if those very records have changed."""
    plan = _plan(asked)
    with ledger.writing() as now:
        plan = _plan(asked) if plan.is_stale() else plan
        writing.write(plan, actor, None, now)
    return plan


def _plan(asked: dict[str, Any]) -> ImportPlan:
    batch = ReadingBatch()
    units = asked.get("units", {})
    count = 0
    for snapshot in asked["snapshots"]:
        values = snapshot["values"]
        # The reply counts readings, so each is a row of its own.
        rows = np.arange(count, count + len(values), dtype=np.int32)
        count += len(values)
        channels = np.array([batch.code_of(channel) for channel in values], dtype=np.int32)
        at = np.full(len(values), snapshot["at"])
        batch.pieces[snapshot["origin"]].append(Piece(rows, channels, at, np.array([*values.values()], dtype=float)))
        for channel in units.keys() & values.keys():
            batch.units[snapshot["part"], channel].add(units[channel])
    plan = ImportPlan()
    try:
        plan_batch(batch, batch.register(plan))
    except InputError as error:
        raise serializers.ValidationError({"units": [str(error)]}) from error
    return plan
