"""Dispatch reliability, defect rates, and typed alert levels."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.dispatch.figures import COUNTED
from analytics.dispatch.forms import DispatchQuery
from analytics.models.programme import Level, Measure, TypedLevel
from analytics.programme import levels
from analytics.programme.api.figures import (
    MonthlyFigures,
    StandingSerializer,
    described_by,
    parameters_of,
)
from analytics.programme.log_measures import LOG_OF
from fleet.api.base import Collection, Strict, username, validated
from fleet.models import LifeUnit, Role
from fleet.web.access import user_of

DISPATCH_QUESTION = parameters_of(DispatchQuery)


class DispatchRowSerializer(serializers.Serializer):
    """`interruptions` are the long delays and the cancellations. Their rates are per 100 departures. Bounds are 90%."""

    level = serializers.CharField()
    name = serializers.CharField(allow_blank=True)
    description = serializers.CharField(allow_blank=True)
    unit = serializers.CharField(
        help_text="Of defect rates: hours for per 1,000 of them, cycles for per 100 departures."
    )
    warnings = serializers.ListField(child=serializers.CharField())
    records = serializers.DictField(allow_null=True, help_text="The filters of /defects/ and /interruptions/.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields() | {name: serializers.IntegerField() for name in COUNTED}
        bounded = ("dispatch_reliability", *(f"{event}_rate" for event in LOG_OF))
        for name in ("hours", "departures", "delay_minutes", *bounded):
            fields[name] = serializers.FloatField(allow_null=True)
        for name in bounded:
            fields[f"{name}_bounds"] = serializers.ListField(child=serializers.FloatField(allow_null=True))
        return fields


class DispatchRankingSerializer(StandingSerializer):
    period = serializers.CharField(allow_null=True)
    count = serializers.IntegerField()
    next = serializers.CharField(allow_null=True)
    results = DispatchRowSerializer(many=True)


class DispatchPeriodSerializer(DispatchRowSerializer):
    period = serializers.CharField()
    months = serializers.IntegerField()


class DispatchTrendSerializer(StandingSerializer):
    headline = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())
    periods = DispatchPeriodSerializer(many=True)
    trend = serializers.DictField(help_text="Lists by month: dispatch reliability, and each rate with its alert level.")


@described_by(DISPATCH_QUESTION, DispatchRankingSerializer, DispatchTrendSerializer)
class Dispatch(MonthlyFigures):
    query = DispatchQuery


class TypedLevelSerializer(Strict, serializers.ModelSerializer):
    measure = serializers.ChoiceField(Measure.choices)
    level = serializers.ChoiceField(Level.choices)
    name = serializers.CharField(max_length=100, allow_blank=True, default="")
    value = serializers.FloatField(min_value=0, allow_null=True, help_text="Null withdraws the typed level.")
    unit = serializers.ChoiceField(LifeUnit.choices, default=LifeUnit.HOURS.value)
    review_on = serializers.DateField(required=False, help_text="By default, a year from today.")
    set_by = username("set_by")

    class Meta:
        model = TypedLevel
        fields = ["id", "measure", "level", "name", "value", "unit", "review_on", "set_by", "set_at"]
        read_only_fields = ["set_at"]


class TypedLevels(Collection):
    queryset = levels.levels_in_force()
    serializer_class = TypedLevelSerializer
    write_role = Role.RELIABILITY

    @extend_schema(responses={201: TypedLevelSerializer})
    def create(self, request: Request) -> Response:
        """Type an alert level. It takes the place of any earlier one for the same rate."""
        typed = levels.set_level(**validated(TypedLevelSerializer, request.data), user=user_of(request))
        return Response(TypedLevelSerializer(typed).data, 201)


routes = {"dispatch": Dispatch, "programme-levels": TypedLevels}
