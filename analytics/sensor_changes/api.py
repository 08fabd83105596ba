from typing import Any

from django import forms
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.sensor_changes import SensorChange
from analytics.sensor_changes.verbs import log_sensor_change, void_sensor_change
from fleet.api.base import Collection, Strict, username, validated
from fleet.common.wording import identifier
from fleet.models import Role
from fleet.records.names import (
    unit_named,
)
from fleet.web.access import actor_of
from fleet.web.filters import Identifier, Moment


class SensorChangeRequest(Strict):
    part = serializers.CharField(help_text="The P/N.")
    serial = serializers.CharField(help_text="The S/N.")
    channel = serializers.CharField(max_length=60)
    kind = serializers.ChoiceField(SensorChange.Kind.choices, default=SensorChange.Kind.REPLACED)
    changed_on = serializers.DateField(required=False, allow_null=True)
    age = serializers.FloatField(required=False, allow_null=True, help_text="The unit's, since new.")
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        number = identifier(values.pop("part"))
        serial = identifier(values.pop("serial"))
        if not (component := unit_named(number, serial)):
            raise serializers.ValidationError({"serial": f"P/N {number} has no S/N {serial}."})
        return values | {"component": component}


class SensorChangeVoiding(Strict):
    reason = serializers.CharField(max_length=2000)


class SensorChangeSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="component.part.number", read_only=True)
    serial = serializers.CharField(source="component.serial", read_only=True)
    created_by = username("created_by")

    class Meta:
        model = SensorChange
        exclude = ["component", "imported_in"]


class SensorChangeFilter(filters.FilterSet):
    part = Identifier("component__part__number", label="P/N")
    serial = Identifier("component__serial", label="S/N")
    standing = filters.BooleanFilter("voided_at", "isnull")
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput)


class SensorChanges(Collection):
    queryset = SensorChange.with_voided.select_related("component__part", "created_by")
    serializer_class = SensorChangeSerializer
    filterset_class = SensorChangeFilter
    write_role = Role.MAINTENANCE

    @extend_schema(request=SensorChangeRequest, responses={201: SensorChangeSerializer})
    def create(self, request: Request) -> Response:
        """Log that a unit's sensor was replaced or recalibrated, on a date or at an age."""
        change = log_sensor_change(SensorChange(**validated(SensorChangeRequest, request.data)), actor_of(request))
        return Response(SensorChangeSerializer(change).data, status.HTTP_201_CREATED)

    @extend_schema(request=SensorChangeVoiding)
    @action(["post"], detail=True)
    def void(self, request: Request, pk: str) -> Response:
        change = self.get_object()
        reason = validated(SensorChangeVoiding, request.data)["reason"]
        return Response(SensorChangeSerializer(void_sensor_change(change, reason, actor_of(request))).data)


routes = {"sensor-changes": SensorChanges}
