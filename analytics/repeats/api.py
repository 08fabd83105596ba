"""Repeat defects, the decisions on them, and the check of a new defect."""

from django.core.exceptions import ValidationError
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import DigestCollection
from analytics.models.repeats import Repeat, RepeatDecision
from analytics.repeats import finding, verbs
from analytics.repeats.filters import RepeatFilter
from analytics.repeats.recall import recall
from fleet.api.base import ChangedSinceFilter, Collection, Strict, username, validated
from fleet.common.chapters import chapter_of
from fleet.models import Role
from fleet.records.names import (
    aircraft_named,
)
from fleet.web.access import actor_of

Verdict = RepeatDecision.Verdict


class RepeatSerializer(serializers.ModelSerializer):
    aircraft = serializers.CharField(source="aircraft.registration")
    status = serializers.CharField(help_text=", ".join(Repeat.Status.values))

    class Meta:
        model = Repeat
        fields = [
            "id",
            "aircraft",
            "references",
            "defect_ids",
            "status",
            "ata_chapter",
            "text",
            "count",
            "first_on",
            "last_on",
        ]


class RepeatDecisionSerializer(serializers.ModelSerializer):
    aircraft = serializers.CharField(source="aircraft.registration")
    verdict = serializers.CharField(help_text=", ".join(Verdict.values))
    by = username("by")

    class Meta:
        model = RepeatDecision
        fields = ["id", "aircraft", "verdict", "defect_ids", "apart_ids", "note", "by", "at", "withdrawn_at"]


class RepeatNoteSerializer(Strict):
    note = serializers.CharField(max_length=2000, allow_blank=True, default="")


class SplitSerializer(RepeatNoteSerializer):
    apart_ids = serializers.ListField(
        child=serializers.IntegerField(), help_text="The defects that are another trouble."
    )


class NewDefectSerializer(serializers.Serializer):
    aircraft = serializers.CharField()
    text = serializers.CharField()
    ata_chapter = serializers.CharField(default="", allow_blank=True)
    reported_on = serializers.DateField(default=timezone.localdate)


class RecallSerializer(serializers.Serializer):
    sentence = serializers.CharField(allow_null=True, help_text="Null if the trouble is new.")
    is_repeat = serializers.BooleanField()
    defect_ids = serializers.ListField(child=serializers.IntegerField())
    removal_ids = serializers.ListField(child=serializers.IntegerField())


class Repeats(DigestCollection):
    queryset = Repeat.objects.select_related("aircraft")
    serializer_class = RepeatSerializer
    filterset_class = RepeatFilter
    write_role = Role.RELIABILITY
    catch_up = staticmethod(finding.catch_up)

    def decide(self, request: Request, verdict: str, serializer: type[Strict] = RepeatNoteSerializer) -> Response:
        decision = verbs.decide(self.get_object(), verdict, actor_of(request), **validated(serializer, request.data))
        return Response(RepeatDecisionSerializer(decision).data)

    @extend_schema(request=RepeatNoteSerializer, responses=RepeatDecisionSerializer)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        return self.decide(request, Verdict.CONFIRM)

    @extend_schema(request=RepeatNoteSerializer, responses=RepeatDecisionSerializer)
    @action(["post"], detail=True)
    def dismiss(self, request: Request, pk: str) -> Response:
        """The note must say why."""
        return self.decide(request, Verdict.DISMISS)

    @extend_schema(request=SplitSerializer, responses=RepeatDecisionSerializer)
    @action(["post"], detail=True)
    def split(self, request: Request, pk: str) -> Response:
        return self.decide(request, Verdict.SPLIT, SplitSerializer)

    @extend_schema(parameters=[NewDefectSerializer], responses=RecallSerializer, filters=False)
    @action(detail=False, pagination_class=None)
    def check(self, request: Request) -> Response:
        """Whether a defect that is not saved yet has been reported before, and what was tried."""
        asked = validated(NewDefectSerializer, request.query_params)
        if not (aircraft := aircraft_named(asked["aircraft"])):
            raise ValidationError({"aircraft": "There is no such aircraft."})
        found = recall(aircraft, asked["text"], chapter_of(asked["ata_chapter"]), asked["reported_on"])
        return Response(
            {
                "sentence": found.sentence if found else None,
                "is_repeat": bool(found and found.is_repeat),
                "defect_ids": [defect.pk for defect in found.earlier] if found else [],
                "removal_ids": [removal.pk for removal in found.removals] if found else [],
            }
        )


class RepeatDecisions(Collection):
    queryset = RepeatDecision.objects.select_related("aircraft", "by")
    serializer_class = RepeatDecisionSerializer
    filterset_class = ChangedSinceFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        return Response(RepeatDecisionSerializer(verbs.withdraw_decision(self.get_object(), actor_of(request))).data)


routes = {"repeats": Repeats, "repeat-decisions": RepeatDecisions}
