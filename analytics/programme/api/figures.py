"""The programme's figures, settings and refreshes."""

from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from analytics.models.programme import ProgrammeRefresh, ProgrammeRules
from analytics.programme import alerts, refresh
from analytics.programme.figures import BOUNDED
from analytics.programme.forms import FiguresQuery
from fleet.api.base import JOB_FIELDS, Collection, Downloading, Strict, downloads, file_type, username, validated
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import user_of


def parameters_of(query: type[FiguresQuery]) -> list[OpenApiParameter]:
    return [
        OpenApiParameter(
            name,
            enum=[str(value) for value, _ in getattr(field, "choices", ()) if value] or None,
            description=str(field.help_text or field.label or ""),
        )
        for name, field in query.base_fields.items()
    ]


QUESTION = parameters_of(FiguresQuery)


class FigureSerializer(serializers.Serializer):
    """Exposure and the mean times are in `unit`, the rate is per 1,000 of it, and bounds are 90%."""

    level = serializers.CharField()
    name = serializers.CharField(allow_blank=True)
    description = serializers.CharField(allow_blank=True)
    part_id = serializers.IntegerField(allow_null=True)
    unit = serializers.CharField()
    service = serializers.DictField(allow_null=True, help_text="Of a part: its as-of date and yearly usage.")
    cost_complete = serializers.BooleanField()
    guarantee = serializers.CharField(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())
    records = serializers.DictField(allow_null=True, help_text="The filters of /removals/ that list its removals.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for name in ("removals", "unscheduled", "failures", "nff", "cancellations"):
            fields[name] = serializers.IntegerField()
        for name in ("exposure", "guaranteed_mtbur", "shortfall", *BOUNDED):
            fields[name] = serializers.FloatField(allow_null=True)
        for name in BOUNDED:
            fields[f"{name}_bounds"] = serializers.ListField(child=serializers.FloatField(allow_null=True))
        return fields


class StandingSerializer(serializers.Serializer):
    behind = serializers.BooleanField(help_text="The records have changed, and a worker is refreshing the figures.")
    records_until = serializers.DateField(allow_null=True)


class RankingSerializer(StandingSerializer):
    period = serializers.CharField(allow_null=True)
    count = serializers.IntegerField()
    next = serializers.CharField(allow_null=True)
    results = FigureSerializer(many=True)


class PeriodFigureSerializer(FigureSerializer):
    period = serializers.CharField()
    months = serializers.IntegerField()


class TrendSerializer(StandingSerializer):
    headline = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())
    periods = PeriodFigureSerializer(many=True)
    trend = serializers.DictField(help_text="Lists by month: removals, exposure, rates and the alert level.")


class Slice(serializers.Serializer):
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=100)
    offset = serializers.IntegerField(min_value=0, max_value=10**9, default=0)


class RulesSerializer(Strict, serializers.ModelSerializer):
    changed_by = username("changed_by")

    class Meta:
        model = ProgrammeRules
        fields = [*ProgrammeRules.EDITABLE, "changed_by", "changed_at"]
        read_only_fields = ["changed_at"]


def checked_query(
    request: Request, query: type[FiguresQuery] = FiguresQuery
) -> tuple[FiguresQuery, ProgrammeRefresh | None, dict[str, Any]]:
    """Return the question, the refresh that can answer it, and what every reply says of that refresh."""
    question = query(request.query_params.dict())
    if not question.is_valid():
        raise ValidationError(question.errors.as_data())
    standing = refresh.catch_up()
    until = standing.stored and query.period_type.covered(standing.stored)[1]
    return question, standing.stored, {"behind": standing.behind, "records_until": until}


def one_slice(request: Request, ranking: tuple[Any, list[int]] | None) -> dict[str, Any]:
    """Of a level's figures, and their places with the worst first."""
    page = validated(Slice, request.query_params)
    if ranking is None:
        return {"period": None, "count": 0, "next": None, "results": []}
    figures, places = ranking
    end = page["offset"] + page["limit"]
    following = replace_query_param(request.build_absolute_uri(), "offset", end) if end < len(places) else None
    results = figures.rows(places[page["offset"] : end])
    return {"period": str(figures.period), "count": len(places), "next": following, "results": results}


class MonthlyFigures(Downloading, viewsets.ViewSet):
    """The routes that removals and dispatch have in common."""

    query: type[FiguresQuery]

    @action(detail=False)
    def figures(self, request: Request) -> Response:
        """The figures of every group of one level, the worst first."""
        question, stored, reply = checked_query(request, self.query)
        return Response(reply | one_slice(request, question.answer(stored) if stored else None))

    @downloads()
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        question, stored, _ = checked_query(request, self.query)
        rows = []
        if stored:
            figures, places = question.answer(stored)
            rows = figures.rows(places)
        return exports.download(question.topic, file_type(request), *question.sheet(rows))

    @action(detail=False)
    def trend(self, request: Request) -> Response:
        """One group over 1, 3, 6 and 12 months, and month by month with its alert levels."""
        question, stored, reply = checked_query(request, self.query)
        if not stored or (found := question.story(stored)) is None:
            raise Http404("There are no figures for that yet." if reply["behind"] else "There are no figures for that.")
        return Response(reply | found)


def described_by(question: list[OpenApiParameter], ranking: type, trend: type) -> Any:
    """Return the decorator that gives the schema of one kind of MonthlyFigures."""
    return extend_schema_view(
        figures=extend_schema(parameters=[*question, Slice], responses=ranking),
        export=extend_schema(parameters=question),
        trend=extend_schema(parameters=question, responses=trend),
    )


@described_by(QUESTION, RankingSerializer, TrendSerializer)
class Programme(MonthlyFigures):
    query = FiguresQuery
    write_role = Role.RELIABILITY

    @extend_schema(request=RulesSerializer, responses=RulesSerializer)
    @action(["get", "patch"], detail=False, url_path="settings")
    def rules(self, request: Request) -> Response:
        """The rules for alerts."""
        if request.method == "PATCH":
            alerts.change_rules(validated(RulesSerializer, request.data, partial=True), user_of(request))
        return Response(RulesSerializer(ProgrammeRules.in_force()).data)


class ProgrammeRefreshSerializer(serializers.ModelSerializer):
    created_by = username("created_by")

    class Meta:
        model = ProgrammeRefresh
        fields = ["id", "first_day", "last_day", "parts_read", *JOB_FIELDS]


class ProgrammeRefreshes(Collection):
    queryset = ProgrammeRefresh.objects.select_related("created_by")
    serializer_class = ProgrammeRefreshSerializer
    write_role = Role.RELIABILITY

    @extend_schema(request=None, responses={201: ProgrammeRefreshSerializer})
    def create(self, request: Request) -> Response:
        """Bring the figures and alerts up to date."""
        return Response(ProgrammeRefreshSerializer(refresh.start(user_of(request))).data, 201)


routes = {"programme": Programme, "programme-refreshes": ProgrammeRefreshes}
