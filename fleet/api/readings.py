from datetime import UTC, datetime
from typing import Any

import numpy as np
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet import verbs
from fleet.api.base import Downloading, Strict, downloads, file_type, id_field, validated
from fleet.api.snapshots import SnapshotsSerializer, store_snapshots
from fleet.imports.plan import CREATED, UPDATED
from fleet.imports.reading_batches import new_serials
from fleet.models import ReadingChunk, Role
from fleet.records import reading_owners, sensors
from fleet.records.reading_queries import about_readings
from fleet.storage import ledger
from fleet.verbs.by_name import component_in
from fleet.web import exports
from fleet.web.access import actor_of

MOST_READINGS = 100_000
Axis = ReadingChunk.Axis


class UnitSerializer(serializers.Serializer):
    part = serializers.CharField(required=False, max_length=60)
    serial = serializers.CharField(required=False, max_length=60)
    component_id = id_field()


class ChannelQuery(UnitSerializer):
    channel = serializers.CharField(required=False, max_length=60)


class SeriesSerializer(Strict):
    channel = serializers.CharField(max_length=60)
    unit = serializers.CharField(max_length=20, required=False, allow_blank=True)
    ages = serializers.ListField(
        child=serializers.FloatField(),
        required=False,
        max_length=MOST_READINGS,
        help_text="Since new, in the part's life unit.",
    )
    times = serializers.ListField(
        child=serializers.DateTimeField(default_timezone=UTC),
        required=False,
        max_length=MOST_READINGS,
        help_text="In place of ages. In UTC, unless they name a zone.",
    )
    values = serializers.ListField(
        child=serializers.FloatField(allow_null=True), max_length=MOST_READINGS, help_text="null withdraws a reading."
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if ("ages" in given) == ("times" in given):
            raise serializers.ValidationError({"ages": "Give either ages or times."})
        if len(given["ages" if "ages" in given else "times"]) != len(given["values"]):
            raise serializers.ValidationError({"values": "Give one value for each age or time."})
        return given


class NewReadingsSerializer(UnitSerializer, SeriesSerializer):
    pass


class StoredCountSerializer(serializers.Serializer):
    created = serializers.IntegerField()
    updated = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField(), required=False, help_text="Only if there are any.")


class UnassignedSerializer(serializers.Serializer):
    aircraft = serializers.CharField()
    part = serializers.CharField()
    position = serializers.CharField()
    reason = serializers.CharField()
    first = serializers.DateTimeField(default_timezone=UTC)
    last = serializers.DateTimeField(default_timezone=UTC)


def _stored(created: int, updated: int, warnings: list[str]) -> Response:
    return Response({"created": created, "updated": updated} | ({"warnings": warnings} if warnings else {}))


def _chunks_asked_for(request: Request) -> Any:
    asked = validated(ChannelQuery, request.query_params)
    chunks = component_in(asked).reading_chunks.all()
    return chunks.filter(channel=sensors.channel_name(asked["channel"])) if "channel" in asked else chunks


def _described(series: sensors.Series) -> dict[str, Any]:
    at = series.at.tolist()
    axis = {"ages": at} if series.axis == Axis.AGE else {"times": [datetime.fromtimestamp(t, UTC) for t in at]}
    return {"channel": series.channel, "unit": series.unit, **axis, "values": series.values.tolist()}


class Readings(Downloading, viewsets.ViewSet):
    write_role = Role.MAINTENANCE

    @extend_schema(parameters=[ChannelQuery], responses=SeriesSerializer(many=True))
    def list(self, request: Request) -> Response:
        """One component's series."""
        return Response([_described(series) for series in sensors.load_series(_chunks_asked_for(request))])

    @extend_schema(request=NewReadingsSerializer, responses=StoredCountSerializer)
    def create(self, request: Request) -> Response:
        """Add readings of one channel, in any order. One for a moment that already has one replaces it."""
        asked = validated(NewReadingsSerializer, request.data)
        actor = actor_of(request)
        axis, at = (
            (Axis.AGE, asked["ages"]) if "ages" in asked else (Axis.TIME, [t.timestamp() for t in asked["times"]])
        )
        arrays = np.array(at, dtype=float), np.array(asked["values"], dtype=float)
        with ledger.writing() as now:
            unit = component_in(asked, actor)
            series = sensors.Series(unit.pk, asked["channel"], axis, *arrays, asked.get("unit", ""))
            created, updated = verbs.record_readings(series, actor)
        warnings = new_serials(unit.part.number, [unit.serial] if unit.created_at >= now else [])
        # A program may send the readings of units whose installations it never sends, as from a test bench.
        is_tracked = unit.installations.exists()
        warnings += [query.reason for query in about_readings(series) if is_tracked or query.field == "value"]
        return _stored(created, updated, warnings)

    @extend_schema(request=SnapshotsSerializer, responses=StoredCountSerializer)
    @action(detail=False, methods=["post"])
    def snapshots(self, request: Request) -> Response:
        """Add readings of many units and channels, by S/N or by aircraft and position. All are stored, or none."""
        plan = store_snapshots(validated(SnapshotsSerializer, request.data), actor_of(request))
        return _stored(plan.total(CREATED), plan.total(UPDATED), plan.notes)

    @extend_schema(responses=UnassignedSerializer(many=True))
    @action(detail=False)
    def unassigned(self, request: Request) -> Response:
        """The positions that have readings which belong to no unit, and why."""
        rows = [
            dict(zip(("aircraft", "part", "position", "reason"), key, strict=True))
            | {"first": datetime.fromtimestamp(first, UTC), "last": datetime.fromtimestamp(last, UTC)}
            for key, (first, last) in reading_owners.unassigned().items()
        ]
        return Response(UnassignedSerializer(rows, many=True).data)

    @extend_schema(parameters=[ChannelQuery])
    @downloads()
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        """One component's readings as a long table, which can be imported again."""
        return exports.export_readings(_chunks_asked_for(request), file_type(request))


routes = {"readings": Readings}
