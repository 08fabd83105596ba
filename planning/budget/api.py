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
from fleet.web.access import actor_of, user_of
from fleet.web.filters import JobFilter
from planning.budget import scenarios
from planning.budget.results import budget_sheets
from planning.budget.service import BUDGET_READS, start_budget
from planning.models.budgets import Budget, Scenario
from planning.work.service import PeriodRequest


class StartBudget(Strict):
    months = serializers.IntegerField(required=False, help_text="From today. By default 12.")
    scenario = serializers.SlugRelatedField(
        "name", queryset=Scenario.objects.all(), required=False, help_text="Its name."
    )


class BudgetSerializer(serializers.ModelSerializer):
    scenario = serializers.CharField(source="scenario.name", read_only=True, allow_null=True)
    out_of_date = OutOfDate(may_read=lambda: BUDGET_READS)
    created_by = username("created_by")

    class Meta:
        model = Budget
        fields = ["id", "months", "scenario", "out_of_date", *JOB_FIELDS]


class WholeBudgetSerializer(BudgetSerializer):
    result = serializers.JSONField(read_only=True, allow_null=True, help_text="As `onwing budget --json` prints it.")

    class Meta(BudgetSerializer.Meta):
        fields = [*BudgetSerializer.Meta.fields, "result"]


class Budgets(Collection):
    queryset = Budget.objects.select_related("created_by", "scenario")
    filterset_class = JobFilter
    write_role = Role.PLANNER

    def get_queryset(self) -> QuerySet[Budget]:
        budgets = super().get_queryset()
        return budgets if self.detail else budgets.defer("result")

    def get_serializer_class(self) -> type[BudgetSerializer]:
        return WholeBudgetSerializer if self.detail else BudgetSerializer

    @extend_schema(request=StartBudget, responses={202: BudgetSerializer})
    def create(self, request: Request) -> Response:
        """Queue a budget, with or without a scenario. One that is up to date, or is waiting, is returned instead."""
        asked = validated(StartBudget, request.data)
        budget = start_budget(PeriodRequest(asked), user_of(request), asked.get("scenario"))
        return Response(BudgetSerializer(budget).data, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, exports.FORMATS["xlsx"]): OpenApiTypes.BINARY})
    @action(detail=True)
    def export(self, request: Request, pk: str) -> HttpResponseBase:
        budget = self.get_object()
        if not budget.result:
            raise InputError(f"This budget is {budget.status}, and has no result.")
        return exports.workbook(f"budget-{budget.pk}", budget_sheets(budget.result))


class ScenarioSerializer(Strict, serializers.ModelSerializer):
    # The verb tells a retry from a second scenario of the same name.
    name = serializers.CharField(max_length=100)
    recommendations = serializers.ListField(child=serializers.IntegerField(), required=False, help_text="Their ids.")
    updated_by = username("updated_by")
    adopted_by = username("adopted_by")

    class Meta:
        model = Scenario
        fields = ["id", *scenarios.SCENARIO_FIELDS, "updated_by", "updated_at", "adopted_by", "adopted_at"]
        read_only_fields = ["updated_at", "adopted_at"]


class ComparedScenarioSerializer(serializers.Serializer):
    scenario_id = serializers.IntegerField(
        allow_null=True, help_text="Null for things as they stand, which come first."
    )
    name = serializers.CharField()
    budget_id = serializers.IntegerField(allow_null=True)
    months = serializers.IntegerField(allow_null=True)
    total = serializers.FloatField(allow_null=True)
    bounds = serializers.ListField(child=serializers.FloatField(), allow_null=True)
    kinds = serializers.DictField(child=serializers.FloatField(), allow_null=True)
    uncosted = serializers.IntegerField(help_text="The parts and tasks that its total leaves out, wholly or in part.")
    difference = serializers.FloatField(allow_null=True, help_text="Null unless both rest on the same records.")
    out_of_date = serializers.BooleanField()
    active_id = serializers.IntegerField(allow_null=True, help_text="Its budget that is under way.")
    error = serializers.CharField(allow_blank=True)


class AdoptionSerializer(serializers.Serializer):
    awaiting_approval = serializers.ListField(child=serializers.IntegerField(), help_text="Recommendations' ids.")


class Scenarios(Collection):
    queryset = Scenario.objects.select_related("updated_by", "adopted_by")
    serializer_class = ScenarioSerializer
    filter_backends = ()
    write_role = Role.PLANNER

    @extend_schema(responses={201: ScenarioSerializer})
    def create(self, request: Request) -> Response:
        saved = scenarios.save_scenario(None, validated(ScenarioSerializer, request.data), actor_of(request))
        return Response(ScenarioSerializer(saved).data, status.HTTP_201_CREATED)

    def partial_update(self, request: Request, pk: str) -> Response:
        values = validated(ScenarioSerializer, request.data, partial=True)
        return Response(ScenarioSerializer(scenarios.save_scenario(self.get_object(), values, actor_of(request))).data)

    def destroy(self, request: Request, pk: str) -> Response:
        scenarios.delete_scenario(self.get_object(), actor_of(request))
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(responses=ComparedScenarioSerializer(many=True))
    @action(detail=False, pagination_class=None)
    def comparison(self, request: Request) -> Response:
        """The latest budget of each scenario that is not adopted, beside that of things as they stand."""
        return Response(scenarios.comparison())

    @extend_schema(request=None, responses=AdoptionSerializer)
    @action(["post"], detail=True)
    def adopt(self, request: Request, pk: str) -> Response:
        """Put its flying and costs into effect. Its recommendations are approved only for the reliability role."""
        return Response(
            {"awaiting_approval": [one.pk for one in scenarios.adopt(self.get_object(), actor_of(request))]}
        )


routes = {"budgets": Budgets, "scenarios": Scenarios}
