from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from fleet.api.base import JOB_FIELDS, Collection, Strict, downloads, file_type, username, validated
from fleet.common.errors import InputError
from fleet.models import Role
from fleet.records.names import notes_on_unknown_names
from fleet.web import exports
from fleet.web.access import actor_of, user_of
from fleet.web.filters import JobFilter
from planning.models.work import WorkPlan
from planning.work.lists import Row, whole_plan, work_sheet
from planning.work.pins import item_named, pin
from planning.work.service import WORK_READS, WorkRequest, start_work_plan

AIRCRAFT = OpenApiParameter("aircraft", description="A registration. The figures stay those of the whole fleet.")


class StartWorkPlan(Strict):
    months = serializers.IntegerField(required=False, help_text="From today. By default 12.")
    afresh = serializers.BooleanField(default=False, help_text="Keep the pins, but not the last plan.")


class PlanItemQuery(Strict):
    aircraft = serializers.CharField()
    task = serializers.CharField(required=False)
    part = serializers.CharField(required=False)
    serial = serializers.CharField(required=False)
    key = serializers.CharField(required=False, help_text="In place of those, or where a unit has several items.")


class PinQuery(PlanItemQuery):
    check = serializers.CharField(help_text="Its reference.")


class ItemNameSerializer(serializers.Serializer):
    key = serializers.CharField()
    task = serializers.CharField(required=False)
    task_id = serializers.IntegerField(required=False)
    part = serializers.CharField(required=False)
    serial = serializers.CharField(required=False, allow_null=True, help_text="Null for a unit yet to be fitted.")
    position = serializers.CharField(required=False, allow_blank=True)
    installation_id = serializers.IntegerField(required=False)
    title = serializers.CharField(allow_blank=True)
    action = serializers.CharField()


class PlacedItemSerializer(ItemNameSerializer):
    occurrence = serializers.IntegerField(help_text="1 for the next time that it is done.")
    due_on = serializers.DateField(help_text="For a mandatory limit, the earliest plausible date.")
    mandatory = serializers.BooleanField()
    man_hours = serializers.FloatField(allow_null=True)
    pinned = serializers.BooleanField()
    chance_of_failing = serializers.FloatField(allow_null=True, help_text="Before this check, under a sensor policy.")
    why = serializers.CharField()


class WorkListSerializer(serializers.Serializer):
    aircraft = serializers.CharField()
    reference = serializers.CharField()
    starts_on = serializers.DateField()
    check_id = serializers.IntegerField(allow_null=True, help_text="Null unless it is a stated check.")
    man_hours = serializers.FloatField(allow_null=True)
    load = serializers.FloatField(help_text="In man-hours, as it was planned.")
    count = serializers.IntegerField(help_text="Of its items, as it was planned.")
    without_man_hours = serializers.IntegerField()
    done = serializers.IntegerField(help_text="Of its items. They are no longer listed.")
    items = PlacedItemSerializer(many=True)
    source = serializers.CharField(help_text="stated, pattern or assumed.")  # type: ignore[assignment]


class UnplacedItemSerializer(ItemNameSerializer):
    aircraft = serializers.CharField(allow_null=True)
    aircraft_id = serializers.IntegerField(allow_null=True)
    due_on = serializers.DateField(allow_null=True, help_text="Of its first visit. Null if it has no sure date.")
    visits = serializers.ListField(child=serializers.DateField(), help_text="Each day that it is due outside a check.")
    mandatory = serializers.BooleanField()
    overdue = serializers.BooleanField()
    reason = serializers.CharField()
    remedy = serializers.CharField()
    remedy_cost = serializers.FloatField(allow_null=True)
    without_spare = serializers.ListField(child=serializers.DateField(), help_text="The visits that find no spare.")


class MovedItemSerializer(ItemNameSerializer):
    aircraft = serializers.CharField()
    before = serializers.CharField()
    now = serializers.CharField()


class WorkResultSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    headline = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())
    out_of_date = serializers.BooleanField()
    superseded = serializers.BooleanField(help_text="There is a later plan.")
    starts_on = serializers.DateField()
    ends_on = serializers.DateField()
    cost = serializers.FloatField(help_text="Of life lost, risk, and charges for work outside checks.")
    lower_bound = serializers.FloatField(help_text="No plan that keeps the pins costs less.")
    visit_charges = serializers.FloatField()
    cost_change = serializers.FloatField(allow_null=True, help_text="Against the plan before, if its work is the same.")
    earlier_plan = serializers.IntegerField(allow_null=True)
    placed = serializers.IntegerField()
    pinned = serializers.IntegerField()
    extra_visits = serializers.IntegerField()
    unplaced = UnplacedItemSerializer(many=True)
    checks = WorkListSerializer(many=True)
    moved = MovedItemSerializer(many=True)


class WorkPlanSerializer(serializers.ModelSerializer):
    out_of_date = OutOfDate(may_read=lambda: WORK_READS)
    created_by = username("created_by")

    class Meta:
        model = WorkPlan
        fields = ["id", "months", "afresh", "starts_on", "summary", "out_of_date", *JOB_FIELDS]


def _accepted(plan: WorkPlan) -> Response:
    return Response(WorkPlanSerializer(plan).data, status.HTTP_202_ACCEPTED)


class WorkPlans(Collection):
    queryset = WorkPlan.objects.select_related("created_by")
    serializer_class = WorkPlanSerializer
    filterset_class = JobFilter
    write_role = Role.PLANNER

    def _whole(self) -> Row:
        plan = self.get_object()
        if not plan.summary:
            raise InputError(f"This plan is {plan.status}, and has no result.")
        registration = self.request.query_params.get("aircraft", "").replace("\0", "")
        if unknown := notes_on_unknown_names(aircraft=registration):
            raise InputError(" ".join(unknown))
        return whole_plan(plan, registration) | {"out_of_date": plan.out_of_date, "superseded": plan.is_superseded}

    @extend_schema(request=StartWorkPlan, responses={202: WorkPlanSerializer})
    def create(self, request: Request) -> Response:
        """Queue a plan. One that is up to date, or is waiting, is returned instead."""
        return _accepted(start_work_plan(WorkRequest(validated(StartWorkPlan, request.data)), user_of(request)))

    @extend_schema(parameters=[AIRCRAFT], responses=WorkResultSerializer)
    @action(detail=True)
    def result(self, request: Request, pk: str) -> Response:
        """What fits nowhere, each check's work list, and what moved. Work that has been logged is left out."""
        return Response(self._whole())

    @extend_schema(parameters=[AIRCRAFT])
    @downloads()
    @action(detail=True)
    def export(self, request: Request, pk: str) -> HttpResponseBase:
        whole = self._whole()
        return exports.download(
            f"work-plan-{pk}", file_type(request), *work_sheet(self.get_object(), whole["checks"], whole["unplaced"])
        )

    @extend_schema(request=PinQuery, responses={202: WorkPlanSerializer})
    @action(["post"], detail=False)
    def pin(self, request: Request) -> Response:
        """Pin an item of the latest plan to a check, and queue the plan that follows."""
        names = validated(PinQuery, request.data)
        return _accepted(pin(*item_named(names), names["check"], actor_of(request)))

    @extend_schema(request=PlanItemQuery, responses={202: WorkPlanSerializer})
    @action(["post"], detail=False)
    def unpin(self, request: Request) -> Response:
        """Take an item's pin out, and queue the plan that follows."""
        return _accepted(pin(*item_named(validated(PlanItemQuery, request.data)), None, actor_of(request)))


routes = {"work-plans": WorkPlans}
