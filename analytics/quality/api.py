from django.db.models.functions import Coalesce
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.digests import Flaw
from analytics.models.quality import QualityDecision
from analytics.quality import checks, decisions
from fleet.api.base import ChangedSinceFilter, Collection, Strict, username, validated
from fleet.models import Role
from fleet.records.names import (
    notes_on_unknown_names,
    present_number,
)
from fleet.web.access import actor_of, user_of


class PartQuery(serializers.Serializer):
    part = serializers.CharField(default="", help_text="Only what bears on this P/N.")


class QualityQuery(PartQuery):
    check = serializers.ChoiceField([check.name for check in checks.CHECKS], required=False)


class QualityCheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    effect = serializers.CharField()
    mend = serializers.CharField(help_text="What mending the group does. Empty if it cannot be mended as a group.")
    dismiss = serializers.CharField(help_text="What dismissing it does, besides taking it off the list.")
    count = serializers.IntegerField()
    weight = serializers.FloatField(help_text="Its effect on results, in removals' worth of evidence.")
    up_to_date = serializers.BooleanField(help_text="False while a worker catches up with changed records.")
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Says so if there is no such P/N.")


class FlawSerializer(serializers.ModelSerializer):
    check = serializers.CharField(source="check_name", read_only=True)
    part = serializers.CharField(source="part.number", allow_null=True, read_only=True)

    class Meta:
        model = Flaw
        fields = ["check", "check_name", "record_type", "record_id", "record", "problem", "part", "weight"]


class QualityDecisionRequest(Strict):
    check = serializers.ChoiceField(list(checks.CHECK_NAMED))
    action = serializers.ChoiceField(QualityDecision.Action.values)
    reason = serializers.CharField(max_length=2000)
    part = serializers.CharField(default="", help_text="Only what bears on this P/N.")
    count = serializers.IntegerField(default=None, help_text="Refuse unless the group still has this many records.")


class QualityDecisionSerializer(serializers.ModelSerializer):
    check = serializers.CharField(source="check_name", read_only=True)
    part = serializers.CharField(source="part.number", allow_null=True, read_only=True)
    action = serializers.CharField(read_only=True)
    created_by = username("created_by")
    undone_by = username("undone_by")

    class Meta:
        model = QualityDecision
        exclude = ["check_name"]


class QualityChecks(viewsets.ViewSet):
    @extend_schema(parameters=[PartQuery], responses=QualityCheckSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The data-quality checks, and how many records each finds."""
        number = present_number(validated(PartQuery, request.query_params)["part"])
        current = not checks.catch_up()
        groups = sorted(checks.groups(number, user_of(request)), key=lambda group: checks.CHECKS.index(group.check))
        shared = {"up_to_date": current, "warnings": notes_on_unknown_names(part=number)}
        return Response([vars(check) | {"count": size, "weight": weight} | shared for check, size, weight in groups])


class QualityItems(viewsets.GenericViewSet):
    serializer_class = FlawSerializer
    filter_backends = ()

    @extend_schema(parameters=[QualityQuery])
    def list(self, request: Request) -> Response:
        """The records that the checks find, unless they are settled. A mechanic gets only their own entries."""
        asked = validated(QualityQuery, request.query_params)
        current = not checks.catch_up()
        flaws = checks.flaws(present_number(asked["part"]), user_of(request)).select_related("part")
        page = self.paginate_queryset(flaws.filter(check_name=asked["check"]) if "check" in asked else flaws)
        response = self.get_paginated_response(FlawSerializer(page, many=True).data)
        response.data["up_to_date"] = current
        response.data["warnings"] = notes_on_unknown_names(part=asked["part"])
        return response


class QualityDecisions(Collection):
    queryset = QualityDecision.objects.select_related("part", "created_by", "undone_by").alias(
        updated_at=Coalesce("undone_at", "created_at")
    )
    serializer_class = QualityDecisionSerializer
    filterset_class = ChangedSinceFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=QualityDecisionRequest, responses={201: QualityDecisionSerializer})
    def create(self, request: Request) -> Response:
        """Accept, mend or dismiss all that one check finds."""
        asked = validated(QualityDecisionRequest, request.data)
        scope = {"number": present_number(asked["part"]), "count": asked["count"]}
        decision = decisions.decide(asked["check"], asked["action"], asked["reason"], actor_of(request), **scope)
        return Response(QualityDecisionSerializer(decision).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def undo(self, request: Request, pk: str) -> Response:
        """Restore the records, and put them back on the list."""
        return Response(QualityDecisionSerializer(decisions.undo(self.get_object(), actor_of(request))).data)


routes = {"quality-checks": QualityChecks, "quality-items": QualityItems, "quality-decisions": QualityDecisions}
