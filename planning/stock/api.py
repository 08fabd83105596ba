from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from fleet.api.base import JOB_FIELDS, Collection, Strict, username, validated
from fleet.common.errors import InputError
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import user_of
from fleet.web.filters import JobFilter
from planning.models.stock import StockPlan
from planning.stock.parameters import StockRequest
from planning.stock.results import stock_sheets
from planning.stock.service import start_plan


def _optional_number(name: str) -> serializers.FloatField:
    return serializers.FloatField(required=False, allow_null=True, help_text=StockRequest.base_fields[name].help_text)


class StockParameters(Strict):
    budget = _optional_number("budget")
    fill_rate = _optional_number("fill_rate")
    turnaround_days = _optional_number("turnaround_days")
    lead_days = _optional_number("lead_days")
    from_scratch = serializers.BooleanField(default=False, help_text="Plan as if no spares were held.")


class StockFiguresSerializer(serializers.Serializer):
    investment = serializers.FloatField()
    backorders = serializers.FloatField()
    fill_rate = serializers.FloatField()


class PartStockSerializer(serializers.Serializer):
    part = serializers.CharField()
    description = serializers.CharField(allow_blank=True)
    spares = serializers.IntegerField(allow_null=True, help_text="To own, held ones included.")
    held = serializers.IntegerField(allow_null=True)
    buy = serializers.IntegerField(allow_null=True)
    priority = serializers.IntegerField(allow_null=True, help_text="1 for the part to buy first.")
    price = serializers.FloatField(allow_null=True)
    cost = serializers.FloatField(allow_null=True)
    surplus = serializers.IntegerField()
    fill_rate = serializers.FloatField(allow_null=True)
    backorders = serializers.FloatField(allow_null=True)
    removals = serializers.FloatField(allow_null=True, help_text="Expected in twelve months.")
    scrapped = serializers.FloatField(allow_null=True, help_text="Of those.")
    turnaround_days = serializers.FloatField(allow_null=True)
    turnaround_source = serializers.CharField(allow_blank=True, help_text="measured, stated, units away or usual.")
    chance_of_running_out = serializers.FloatField(allow_null=True, help_text="In 90 days, with the spares held.")
    note = serializers.CharField(allow_blank=True, help_text="Why it is not in the plan's totals.")
    most_away = serializers.IntegerField(allow_null=True, required=False, help_text="Ever, at once.")
    away_now = serializers.IntegerField(allow_null=True, required=False)
    reached = serializers.FloatField(allow_null=True, required=False, help_text="The fill rate of earlier plans.")
    stocked_with = serializers.CharField(allow_blank=True, required=False, help_text="The P/N bought in its place.")
    warnings = serializers.ListField(child=serializers.CharField(), required=False)


class ReplaySerializer(serializers.Serializer):
    stated = serializers.FloatField(help_text="The fill rate that was stated.")
    reached = serializers.FloatField(help_text="On the removals that followed.")
    removals = serializers.IntegerField()


class CheckedPeriodSerializer(ReplaySerializer):
    made_on = serializers.DateField()
    has_margin = serializers.BooleanField()


class StockCheckSerializer(ReplaySerializer):
    periods = CheckedPeriodSerializer(many=True)


class StockResultSerializer(serializers.Serializer):
    headline = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())
    as_of = serializers.DateField()
    investment = serializers.FloatField(allow_null=True, help_text="The cost of what is bought.")
    backorders = serializers.FloatField(allow_null=True)
    fill_rate = serializers.FloatField(allow_null=True)
    proven_optimal = serializers.BooleanField()
    before = StockFiguresSerializer(allow_null=True, help_text="With nothing bought.")
    same_fill_rate = StockFiguresSerializer(allow_null=True, help_text="With every part held to the plan's fill rate.")
    scrap_cost = serializers.FloatField(help_text="Of replacing a year's scrapped units.")
    surplus_value = serializers.FloatField()
    curve = StockFiguresSerializer(many=True)
    check = StockCheckSerializer(allow_null=True, required=False, help_text="The same method, from earlier days.")
    margin = serializers.FloatField(required=False, help_text="What that added for lumps. Zero if nothing.")
    parts = PartStockSerializer(many=True)


class StockPlanSerializer(serializers.ModelSerializer):
    out_of_date = OutOfDate()
    created_by = username("created_by")
    parameters = StockParameters(read_only=True)

    class Meta:
        model = StockPlan
        fields = ["id", "parameters", "headline", "out_of_date", *JOB_FIELDS]


class WholeStockPlanSerializer(StockPlanSerializer):
    result = StockResultSerializer(allow_null=True, read_only=True)

    class Meta(StockPlanSerializer.Meta):
        fields = [*StockPlanSerializer.Meta.fields, "result"]


class StockPlans(Collection):
    queryset = StockPlan.objects.select_related("created_by")
    filterset_class = JobFilter
    write_role = Role.PLANNER

    def get_queryset(self) -> QuerySet[StockPlan]:
        plans = super().get_queryset()
        return plans if self.detail else plans.defer("result")

    def get_serializer_class(self) -> type[StockPlanSerializer]:
        return WholeStockPlanSerializer if self.detail else StockPlanSerializer

    @extend_schema(request=StockParameters, responses={202: StockPlanSerializer})
    def create(self, request: Request) -> Response:
        """Queue a plan for a budget, or for a fill rate."""
        plan = start_plan(StockRequest(validated(StockParameters, request.data)), user_of(request))
        return Response(StockPlanSerializer(plan).data, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, exports.FORMATS["xlsx"]): OpenApiTypes.BINARY})
    @action(detail=True)
    def export(self, request: Request, pk: str) -> HttpResponseBase:
        plan = self.get_object()
        if not plan.result:
            raise InputError(f"This plan is {plan.status}, and has no result.")
        return exports.workbook(f"stock-plan-{plan.pk}", stock_sheets(plan.result))


routes = {"stock-plans": StockPlans}
