from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from analytics.history.api import ServiceSummarySerializer
from fleet.api.base import JOB_FIELDS, Collection, Strict, downloads, file_type, username, validated
from fleet.common.errors import InputError
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import actor_of, user_of
from fleet.web.filters import JobFilter
from planning.forecast import service
from planning.forecast.flying_plan import FlyingPeriodForm, drop_flying, drop_period, plan_flying, planned_months
from planning.forecast.results import monthly_sheet
from planning.models.forecasts import FleetForecast, PlannedFlying


class AccuracySerializer(serializers.Serializer):
    parts = serializers.IntegerField()
    expected = serializers.FloatField()
    actual = serializers.IntegerField()
    error = serializers.FloatField(help_text="The mean absolute error for a part.")
    last_year_error = serializers.FloatField(help_text="The same, of last year's count.")
    held = serializers.FloatField(help_text="The share of 90% ranges that held the outcome.")


class ForecastScoreSerializer(AccuracySerializer):
    months = serializers.IntegerField(help_text="How many of the forecast's months have ended.")


class BacktestYearSerializer(serializers.Serializer):
    made_on = serializers.DateField()
    most_removed = AccuracySerializer(help_text="The twenty parts that had been removed most by then.")
    all_parts = AccuracySerializer()


class FleetMonthSerializer(serializers.Serializer):
    until = serializers.DateField()
    expected = serializers.FloatField(allow_null=True)
    actual = serializers.FloatField(allow_null=True)


class UnforecastPartSerializer(serializers.Serializer):
    part = serializers.CharField()
    reason = serializers.CharField()


class ForecastSummarySerializer(serializers.Serializer):
    headline = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())
    expected = serializers.FloatField(help_text="Of the parts whose as-of date is the fleet's.")
    bounds = serializers.ListField(child=serializers.IntegerField(), allow_null=True, required=False, help_text="90%.")
    last_year = serializers.IntegerField()
    by_month = FleetMonthSerializer(many=True)
    backtest = BacktestYearSerializer(many=True)
    without_forecast = UnforecastPartSerializer(many=True)


class ForecastMonthSerializer(serializers.Serializer):
    until = serializers.DateField()
    expected = serializers.FloatField()
    lower = serializers.IntegerField()
    upper = serializers.IntegerField()
    cumulative = serializers.FloatField()
    cumulative_lower = serializers.IntegerField()
    cumulative_upper = serializers.IntegerField()


class ForecastBasisSerializer(ServiceSummarySerializer):
    judgements = None  # type: ignore[assignment]


class PartForecastSerializer(serializers.Serializer):
    part = serializers.CharField()
    description = serializers.CharField(allow_blank=True)
    expected = serializers.FloatField()
    bounds = serializers.ListField(child=serializers.IntegerField(), help_text="The 90% range, low and high.")
    last_year = serializers.IntegerField()
    age_weight = serializers.FloatField(help_text="The age model's share. The rest is the rate model's.")
    seasonal = serializers.BooleanField()
    months = ForecastMonthSerializer(many=True)
    past_months = serializers.ListField(child=serializers.FloatField(allow_null=True), help_text="The latest last.")
    service = ForecastBasisSerializer()
    warnings = serializers.ListField(child=serializers.CharField())


class ForecastSerializer(serializers.ModelSerializer):
    created_by = username("created_by")
    out_of_date = OutOfDate()
    summary = ForecastSummarySerializer(allow_null=True, read_only=True)
    score = ForecastScoreSerializer(allow_null=True, read_only=True, help_text="Null until a month has ended.")

    class Meta:
        model = FleetForecast
        fields = ["id", "months", "as_of", "out_of_date", *JOB_FIELDS, "summary", "score"]


class StartForecast(Strict):
    months = serializers.IntegerField(min_value=1, max_value=service.MOST_MONTHS, default=service.USUAL_MONTHS)


class FlyingPeriod(Strict):
    fleet = serializers.CharField(allow_blank=True, help_text="An aircraft type, or with `pool` an operator.")
    pool = serializers.BooleanField(default=False)
    month = serializers.CharField(help_text="The first, as YYYY-MM.")
    until = serializers.CharField(required=False, allow_null=True, help_text="The last, if there are several.")
    hours = serializers.FloatField(required=False, allow_null=True, help_text="Of the whole fleet, in each month.")
    deliveries = serializers.IntegerField(required=False, help_text="In the first month.")
    retirements = serializers.IntegerField(required=False, help_text="In the first month.")


class PlannedFlyingSerializer(serializers.ModelSerializer):
    updated_by = username("updated_by")

    class Meta:
        model = PlannedFlying
        fields = "__all__"


class Forecasts(Collection):
    queryset = FleetForecast.objects.select_related("created_by").defer("lessons")
    filterset_class = JobFilter
    serializer_class = ForecastSerializer
    write_role = Role.PLANNER

    def _parts(self) -> list[Any]:
        forecast = self.get_object()
        if not forecast.summary:
            raise InputError(f"This forecast is {forecast.status}, and has no result.")
        return service.whole_result(forecast)["parts"]

    @extend_schema(request=StartForecast, responses={202: ForecastSerializer})
    def create(self, request: Request) -> Response:
        """Queue a forecast of every part. One that is up to date, or under way, is returned instead."""
        forecast = service.start(validated(StartForecast, request.data)["months"], user_of(request))
        return Response(ForecastSerializer(forecast).data, status.HTTP_202_ACCEPTED)

    @extend_schema(responses=PartForecastSerializer(many=True))
    @action(detail=True, pagination_class=None)
    def parts(self, request: Request, pk: str) -> Response:
        """Each part's forecast, those with most removals first."""
        return Response(self._parts())

    @downloads()
    @action(detail=True)
    def export(self, request: Request, pk: str) -> HttpResponseBase:
        form = file_type(request)
        return exports.download("forecast", form, *monthly_sheet(self._parts(), for_programs=form == "csv"))


class FlyingPlan(Collection):
    queryset = planned_months().select_related("updated_by")
    serializer_class = PlannedFlyingSerializer
    filter_backends = ()
    write_role = Role.PLANNER

    @extend_schema(request=FlyingPeriod, responses={201: PlannedFlyingSerializer(many=True)})
    def create(self, request: Request) -> Response:
        """Plan a period. What it leaves out stays as it was."""
        months = plan_flying(FlyingPeriodForm(validated(FlyingPeriod, request.data)), actor_of(request))
        return Response(PlannedFlyingSerializer(months, many=True).data, status.HTTP_201_CREATED)

    @extend_schema(request=FlyingPeriod, responses={204: None})
    @action(["post"], detail=False)
    def remove(self, request: Request) -> Response:
        """Take a period out of the plan."""
        drop_period(FlyingPeriodForm(validated(FlyingPeriod, request.data)), actor_of(request))
        return Response(status=status.HTTP_204_NO_CONTENT)

    def destroy(self, request: Request, pk: str) -> Response:
        drop_flying(planned_months().filter(pk=self.get_object().pk), actor_of(request))
        return Response(status=status.HTTP_204_NO_CONTENT)


routes = {"forecasts": Forecasts, "flying-plan": FlyingPlan}
