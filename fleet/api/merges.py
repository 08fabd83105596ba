from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet import verbs
from fleet.api.base import ChangedSinceFilter, Collection, Strict, username, validated
from fleet.models import FormerName, Role
from fleet.verbs.by_name import MERGEABLE, merge_by_name
from fleet.web.access import actor_of


class MergeSerializer(serializers.ModelSerializer):
    old = serializers.CharField(source="name")
    new = serializers.CharField(source="owner", help_text="What the record is called now.")
    created_by = username("created_by")
    undone_at = serializers.DateTimeField(source="voided_at", allow_null=True)

    class Meta:
        model = FormerName
        fields = [
            "id",
            "old",
            "new",
            "aircraft",
            "part",
            "component",
            "merged_id",
            "reason",
            "created_by",
            "created_at",
            "undone_at",
        ]


class NewMergeSerializer(Strict):
    kind = serializers.ChoiceField(MERGEABLE)
    old = serializers.CharField(max_length=60)
    new = serializers.CharField(max_length=60, help_text="If no record has this name, it is a renaming.")
    part = serializers.CharField(max_length=60, default="", help_text="The P/N, for a unit.")
    reason = serializers.CharField(max_length=500)


class Merges(Collection):
    """Every renaming and merge of an aircraft, a part or a unit. The old name keeps finding the record."""

    queryset = FormerName.with_voided.select_related("aircraft", "part", "component__part", "created_by").defer("moved")
    serializer_class = MergeSerializer
    filterset_class = ChangedSinceFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=NewMergeSerializer, responses={201: MergeSerializer})
    def create(self, request: Request) -> Response:
        former = merge_by_name(**validated(NewMergeSerializer, request.data), actor=actor_of(request))
        return Response(MergeSerializer(former).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def undo(self, request: Request, pk: str) -> Response:
        return Response(MergeSerializer(verbs.undo_merge(self.get_object(), actor_of(request))).data)


routes = {"merges": Merges}
