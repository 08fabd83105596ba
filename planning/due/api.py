from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import CHANGED_SINCE, Downloading, PagingWithIds, downloads, file_type, validated
from fleet.common.errors import InputError
from fleet.common.wording import identifier
from fleet.models import Component, Role
from fleet.records.names import (
    by_present_names,
)
from fleet.web.access import user_of
from planning.due import visits
from planning.due.changes import DueChangesQuery
from planning.due.items import DIGEST
from planning.due.unit_limits import unit_limits
from planning.models.due import DueItem

FILTERS = [
    OpenApiParameter("aircraft", description="A registration."),
    OpenApiParameter("part", description="A P/N."),
    OpenApiParameter("days", int, description=f"The period, from today. By default {visits.SOON_DAYS}."),
]
TOGETHER = OpenApiParameter(
    "together", int, description=f"The days that one visit covers. By default {visits.VISIT_DAYS}."
)


class DueItemSerializer(serializers.ModelSerializer):
    aircraft = serializers.CharField(source="aircraft.registration", allow_null=True, read_only=True)
    position = serializers.CharField(source="installation.position", read_only=True)
    part = serializers.CharField(source="part.number", read_only=True)
    serial = serializers.CharField(source="installation.component.serial", read_only=True)
    overdue = serializers.BooleanField(read_only=True)
    beyond_the_records = serializers.BooleanField(
        read_only=True, help_text="Its date has passed, but only since the records stopped. It may be overdue."
    )

    class Meta:
        model = DueItem
        fields = [
            *(field.name for field in DueItem._meta.fields),
            "position",
            "serial",
            "overdue",
            "beyond_the_records",
        ]


class VisitSerializer(serializers.Serializer):
    aircraft = serializers.CharField(allow_null=True)
    by = serializers.DateField(source="first")
    overdue = serializers.BooleanField()
    items = DueItemSerializer(many=True)


class CalendarSerializer(serializers.Serializer):
    url = serializers.CharField()


def _checked_query(request: Request, *, whole: bool = False) -> DueChangesQuery:
    """With `whole`, for replies that have no place to say that they are behind."""
    if not (query := DueChangesQuery(request.query_params)).is_valid():
        raise ValidationError(query.errors.as_data())
    if whole and DIGEST.catch_up():
        raise InputError("The due list is being worked out again after changes to the records. Ask again shortly.")
    return query


class DueList(Downloading, viewsets.GenericViewSet):
    serializer_class = DueItemSerializer
    filter_backends = ()
    pagination_class = PagingWithIds
    write_role = Role.VIEWER

    def current_rows(self) -> QuerySet[DueItem]:
        return _checked_query(self.request).items()

    @extend_schema(parameters=[*FILTERS, OpenApiParameter(CHANGED_SINCE, datetime)])
    def list(self, request: Request) -> Response:
        """What is overdue, due in the period, or undated.

        `up_to_date` is false while a worker catches up. `warnings` names a filter that matches no aircraft or part.
        """
        query = _checked_query(request)
        current = not DIGEST.catch_up()
        response = self.get_paginated_response(
            DueItemSerializer(self.paginate_queryset(query.changed_items()), many=True).data
        )
        response.data["up_to_date"] = current
        response.data["warnings"] = query.warnings()
        return response

    @extend_schema(parameters=[*FILTERS, TOGETHER], responses=VisitSerializer(many=True))
    @action(detail=False, pagination_class=None)
    def visits(self, request: Request) -> Response:
        """The dated items, gathered into visits, overdue first."""
        query = _checked_query(request, whole=True)
        found = visits.visits(query.items(), query.value("together"))
        return visits.with_warnings(Response(VisitSerializer(found, many=True).data), query.warnings())

    @extend_schema(parameters=[*FILTERS, TOGETHER])
    @downloads()
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        return visits.spreadsheet(_checked_query(request, whole=True), file_type(request))

    @extend_schema(request=None, responses=CalendarSerializer)
    @action(["post"], detail=False)
    def calendar(self, request: Any) -> Response:
        """A new secret address for your calendar feed. The one before stops working."""
        key = visits.new_calendar_key(user_of(request))
        return Response({"url": request.build_absolute_uri(reverse("due-calendar", args=[key]))})


class UnitQuery(serializers.Serializer):
    part = serializers.CharField(help_text="The P/N.")
    serial = serializers.CharField(help_text="The S/N.")


class UnitLimitSerializer(serializers.Serializer):
    limit_id = serializers.IntegerField(allow_null=True, help_text="Null for the part's `mandatory_limit`.")
    limit = serializers.FloatField()
    unit = serializers.CharField()
    counts_from = serializers.CharField()
    action = serializers.CharField()
    as_of = serializers.DateField(allow_null=True)
    used = serializers.FloatField(help_text="With unrecorded flying at the aircraft's usual rate.")
    used_at_least = serializers.FloatField(help_text="What the records prove.")
    used_unit = serializers.CharField(help_text="Days, for any calendar limit.")
    share_used = serializers.FloatField()
    complete = serializers.BooleanField(help_text="If false it has used more, and `due_on` is the latest possible.")
    due_on = serializers.DateField(allow_null=True)
    earliest_on = serializers.DateField(allow_null=True)
    remarks = serializers.ListField(child=serializers.CharField())


class UnitLimits(viewsets.ViewSet):
    @extend_schema(parameters=[UnitQuery], responses=UnitLimitSerializer(many=True))
    def list(self, request: Request) -> Response:
        """How one unit stands against each of its mandatory limits."""
        asked = {name: identifier(text) for name, text in validated(UnitQuery, request.query_params).items()}
        component = get_object_or_404(
            Component, **by_present_names({"part__number": asked["part"], "serial": asked["serial"]})
        )
        return Response(UnitLimitSerializer(unit_limits(component), many=True).data)


routes = {"due": DueList, "unit-limits": UnitLimits}
