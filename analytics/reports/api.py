from typing import Any

from django.db.models import F
from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.programme import Report
from analytics.programme.api.figures import QUESTION, checked_query
from analytics.repeats import finding as repeats
from analytics.reports import verbs as reports
from fleet.api.base import ChangedSinceFilter, Collection, Strict, username, validated
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import user_of


class ReportSummarySerializer(serializers.ModelSerializer):
    issued_by = username("issued_by")

    class Meta:
        model = Report
        fields = ["id", "month", "revision", "remarks", "issued_by", "issued_at"]


class ReportSerializer(ReportSummarySerializer):
    class Meta(ReportSummarySerializer.Meta):
        fields = [*ReportSummarySerializer.Meta.fields, "content"]


class NewReportSerializer(Strict):
    month = serializers.DateField(input_formats=["%Y-%m", "iso-8601"], help_text="YYYY-MM, or any day of the month.")
    remarks = serializers.CharField(max_length=5000, allow_blank=True, default="")
    revision = serializers.IntegerField(min_value=1, max_value=1000, default=1, help_text="Above 1 after corrections.")


class Reports(Collection):
    queryset = Report.objects.select_related("issued_by").defer("parts").alias(updated_at=F("issued_at"))
    filterset_class = ChangedSinceFilter
    write_role = Role.RELIABILITY

    def get_queryset(self) -> Any:
        return super().get_queryset() if self.detail else super().get_queryset().defer("content")

    def get_serializer_class(self) -> type[serializers.Serializer]:
        return ReportSummarySerializer if self.action == "list" else ReportSerializer

    @extend_schema(request=NewReportSerializer, responses={201: ReportSerializer})
    def create(self, request: Request) -> Response:
        """Issue a month's report, which freezes it."""
        report = reports.issue(**validated(NewReportSerializer, request.data), user=user_of(request))
        return Response(ReportSerializer(report).data, 201)

    @extend_schema(parameters=[one for one in QUESTION if one.name == "month"], responses=OpenApiTypes.OBJECT)
    @action(detail=False)
    def draft(self, request: Request) -> Response:
        """The content that a report issued now would have."""
        question, stored, reply = checked_query(request)
        if stored is None:
            raise Http404("There are no figures yet.")
        reply["behind"] |= repeats.catch_up() is not None
        return Response(reply | {"content": reports.draft(stored, question.cleaned_data["month"])})

    @extend_schema(responses={(200, exports.FORMATS["xlsx"]): OpenApiTypes.BINARY})
    @action(detail=True)
    def workbook(self, request: Request, pk: str) -> HttpResponse:
        return reports.workbook(self.get_object())


routes = {"reports": Reports}
