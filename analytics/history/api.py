from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.history.coverage import rule_on_coverage, withdraw_ruling
from analytics.history.service import service_history
from analytics.history.summary import summary_of
from analytics.history.timeline import timeline
from analytics.models.history import CoverageRuling
from fleet.api.base import ChangedSinceFilter, Collection, Strict, username, validated
from fleet.models import Aircraft, Part, Role
from fleet.records.names import (
    aircraft_named,
    present_number,
)
from fleet.web.access import actor_of


class CoveredPeriodSerializer(serializers.Serializer):
    first_day = serializers.DateField(allow_null=True, help_text="Null if it goes back to the first record.")
    last_day = serializers.DateField()


class CoverageRowSerializer(serializers.Serializer):
    aircraft = serializers.CharField(allow_null=True)
    periods = CoveredPeriodSerializer(many=True)
    reason = serializers.CharField()


class TimelineSerializer(serializers.Serializer):
    as_of = serializers.DateField()
    fleet = CoverageRowSerializer()
    aircraft = CoverageRowSerializer(many=True, help_text="Those whose coverage is not the fleet's.")


class ServiceHistoryQuery(serializers.Serializer):
    part = serializers.CharField(help_text="The P/N.")


class ServiceSummarySerializer(serializers.Serializer):
    as_of = serializers.DateField()
    unit = serializers.CharField()
    yearly_usage = serializers.FloatField(allow_null=True, help_text="Of all flying units together.")
    units_flying = serializers.IntegerField()
    presumed_removed = serializers.IntegerField()
    units_inferred = serializers.IntegerField(help_text="Of those flying, how many have no record.")
    survivors_missing = serializers.BooleanField()
    quantity = serializers.IntegerField(allow_null=True, help_text="For each aircraft.")
    quantity_inferred = serializers.BooleanField()
    covered_from = serializers.DateField(allow_null=True)
    last_year_removals = serializers.IntegerField(allow_null=True)
    last_year_usage = serializers.FloatField(allow_null=True)
    judgements = serializers.ListField(child=serializers.CharField(), help_text="Where it departs from the records.")


class RulingRequest(Strict):
    recorded = serializers.BooleanField(help_text="Whether every removal of the period is in the records.")
    aircraft = serializers.CharField(default=None, allow_null=True, help_text="A registration. Null for the fleet.")
    first_day = serializers.DateField(default=None, allow_null=True)
    last_day = serializers.DateField(default=None, allow_null=True)
    reason = serializers.CharField(max_length=2000)

    def validate_aircraft(self, registration: str | None) -> Aircraft | None:
        found = aircraft_named(registration or "")
        if registration and not found:
            raise serializers.ValidationError(f"There is no aircraft {registration}.")
        return found


class CoverageRulingSerializer(serializers.ModelSerializer):
    aircraft = serializers.CharField(source="aircraft.registration", allow_null=True, read_only=True)
    created_by = username("created_by")
    withdrawn_by = username("withdrawn_by")

    class Meta:
        model = CoverageRuling
        fields = "__all__"


def described(part: Part) -> dict[str, object]:
    history = service_history(part)
    return {**summary_of(history), "judgements": history.judgements}


class CoverageTimeline(viewsets.ViewSet):
    answers_with_one = True

    @extend_schema(responses=TimelineSerializer)
    def list(self, request: Request) -> Response:
        """When removals were being recorded."""
        return Response(TimelineSerializer(timeline()).data)


class ServiceHistories(viewsets.ViewSet):
    answers_with_one = True

    @extend_schema(parameters=[ServiceHistoryQuery], responses=ServiceSummarySerializer)
    def list(self, request: Request) -> Response:
        """The as-of date, usage and fleet that all of a part's results rest on."""
        number = present_number(validated(ServiceHistoryQuery, request.query_params)["part"])
        return Response(described(get_object_or_404(Part, number=number)))


class CoverageRulings(Collection):
    queryset = CoverageRuling.objects.select_related("aircraft", "created_by", "withdrawn_by")
    serializer_class = CoverageRulingSerializer
    filterset_class = ChangedSinceFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=RulingRequest, responses={201: CoverageRulingSerializer})
    def create(self, request: Request) -> Response:
        """Overrule the inferred coverage for a period."""
        ruling = rule_on_coverage(CoverageRuling(**validated(RulingRequest, request.data)), actor_of(request))
        return Response(CoverageRulingSerializer(ruling).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        return Response(CoverageRulingSerializer(withdraw_ruling(self.get_object(), actor_of(request))).data)


routes = {"coverage": CoverageTimeline, "coverage-rulings": CoverageRulings, "service-history": ServiceHistories}
