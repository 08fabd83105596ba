from typing import Any

from django.core.exceptions import ValidationError
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from analytics.models import Run
from analytics.models.monitoring import Monitor, Prediction, TrackRecord
from analytics.monitoring import service
from analytics.monitoring.filters import PredictionFilter, current_predictions
from analytics.monitoring.scores import ScoreSummary, summary_of, with_totals
from analytics.runs.api import ChartSerializer
from fleet.api.base import CHANGED_SINCE, Collection, PagingWithIds, Strict, username, validated
from fleet.models import Role
from fleet.web.access import user_of
from fleet.web.filters import Identifier


class MonitorSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", read_only=True)
    created_by = username("created_by")
    retired_by = username("retired_by")
    score = serializers.SerializerMethodField()
    out_of_date = OutOfDate()

    class Meta:
        model = Monitor
        fields = [
            "id",
            "part",
            "method",
            "run",
            "created_by",
            "created_at",
            "retired_by",
            "retired_at",
            "flagged_at",
            "score",
            "out_of_date",
        ]

    def get_score(self, monitor: Monitor) -> ScoreSummary:
        return summary_of(monitor)


class TrackRecordSerializer(serializers.ModelSerializer):
    serial = serializers.CharField(source="component.serial", read_only=True)

    class Meta:
        model = TrackRecord
        exclude = ["component"]


class NewMonitorSerializer(Strict):
    run = serializers.IntegerField(min_value=1, max_value=2**62)


class MonitorFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    in_service = filters.BooleanFilter("retired_at", "isnull")


class Monitors(Collection):
    queryset = with_totals(Monitor.objects.select_related("part", "created_by", "retired_by"))
    serializer_class = MonitorSerializer
    filterset_class = MonitorFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=NewMonitorSerializer, responses={201: MonitorSerializer})
    def create(self, request: Request) -> Response:
        """Put a run's model in service, in place of the part's present one of that kind."""
        run_id = validated(NewMonitorSerializer, request.data)["run"]
        run = Run.objects.filter(pk=run_id).first()
        if run is None:
            raise ValidationError({"run": "There is no such run."})
        monitor = service.put_in_service(run, user_of(request))
        return Response(MonitorSerializer(monitor).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retire(self, request: Request, pk: str) -> Response:
        """Take the model out of service, and withdraw its predictions."""
        monitor = self.get_object()
        service.retire(monitor, user_of(request))
        return Response(MonitorSerializer(monitor).data)


class PredictionSummarySerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="component.part.number", read_only=True)
    serial = serializers.CharField(source="component.serial", read_only=True)
    aircraft = serializers.CharField(source="installation.aircraft.registration", read_only=True, allow_null=True)
    run = serializers.IntegerField(source="monitor.run_id", read_only=True)
    out_of_date = OutOfDate("monitor")

    class Meta:
        model = Prediction
        fields = [
            "id",
            "method",
            "run",
            "part",
            "serial",
            "aircraft",
            "unit",
            *service.COLUMNS,
            "updated_at",
            "out_of_date",
        ]


class PredictionSerializer(PredictionSummarySerializer):
    class Meta(PredictionSummarySerializer.Meta):
        fields = [*PredictionSummarySerializer.Meta.fields, "detail"]


class Predictions(Collection):
    """The latest prediction for each installed unit, by each model in service."""

    queryset = current_predictions()
    filterset_class = PredictionFilter
    pagination_class = PagingWithIds

    def current_rows(self) -> Any:
        return PredictionFilter(self.request.query_params.dict() | {CHANGED_SINCE: ""}, self.get_queryset()).qs

    def get_queryset(self) -> Any:
        return super().get_queryset() if self.detail else super().get_queryset().defer("detail")

    def get_serializer_class(self) -> type[serializers.Serializer]:
        return PredictionSummarySerializer if self.action == "list" else PredictionSerializer

    @extend_schema(responses=ChartSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def charts(self, request: Request, pk: str) -> Response:
        """The unit's charts, as plotly.js figures."""
        return Response([chart.figure for chart in service.charts_of(self.get_object())])


class TrackRecordFilter(filters.FilterSet):
    part = Identifier("component__part__number", label="P/N")
    serial = Identifier("component__serial", label="S/N")
    method = filters.CharFilter("monitor__method")


class TrackRecords(Collection):
    """What each model in service has predicted over each life, and how that has turned out."""

    queryset = TrackRecord.objects.select_related("component")
    serializer_class = TrackRecordSerializer
    filterset_class = TrackRecordFilter


routes = {"monitors": Monitors, "track-records": TrackRecords, "predictions": Predictions}
