from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Strict, validated
from fleet.common.wording import identifier
from fleet.models import Component
from fleet.records.names import (
    by_present_names,
)
from planning.schedules.damage import advise_on_damage
from planning.schedules.units import approved_schedules


class DatedActionSerializer(serializers.Serializer):
    date = serializers.DateField()
    action = serializers.CharField(help_text="repair or replace")
    cost = serializers.FloatField()


class UnitScheduleSerializer(serializers.Serializer):
    part = serializers.CharField(source="recommendation.part.number")
    serial = serializers.CharField(source="component.serial")
    recommendation = serializers.IntegerField(source="recommendation.pk")
    state = serializers.CharField(help_text="current, out of date or removed")
    reason = serializers.CharField()
    actions = DatedActionSerializer(many=True)


class DamageSerializer(Strict):
    part = serializers.CharField()
    serial = serializers.CharField()
    damage_type = serializers.CharField(default="")
    cost = serializers.FloatField(required=False, min_value=0, max_value=1e12, help_text="Of this repair, if known.")


class DamageAdviceSerializer(serializers.Serializer):
    action = serializers.CharField(allow_null=True, help_text="repair or replace")
    difference = serializers.FloatField(allow_null=True, help_text="How much more the other is expected to cost.")
    repair_cost = serializers.FloatField(allow_null=True)
    recommendation = serializers.IntegerField(source="recommendation.pk", allow_null=True)
    status = serializers.CharField(source="recommendation.status", allow_null=True)
    reason = serializers.CharField(allow_null=True, help_text="Why there is no advice.")


class Schedules(viewsets.ViewSet):
    @extend_schema(responses=UnitScheduleSerializer(many=True))
    def list(self, request: Request) -> Response:
        """Each unit's approved schedule, with the actions that are still to do."""
        return Response(UnitScheduleSerializer(approved_schedules(), many=True).data)

    @extend_schema(parameters=[DamageSerializer], responses=DamageAdviceSerializer)
    @action(detail=False)
    def advice(self, request: Request) -> Response:
        """Repair or replace, for damage found on a unit today."""
        asked = validated(DamageSerializer, request.query_params.dict())
        units = Component.objects.filter(
            **by_present_names({"part__number": identifier(asked["part"]), "serial": identifier(asked["serial"])})
        )
        component = units.first()
        if component is None:
            raise NotFound("There is no such unit.")
        advice = advise_on_damage(component, asked["damage_type"], asked.get("cost"))
        return Response(DamageAdviceSerializer({"reason": advice} if isinstance(advice, str) else advice).data)


routes = {"schedules": Schedules}
