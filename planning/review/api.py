from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from analytics.runs.verbs import reads_of_any
from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Role
from fleet.web.access import actor_of
from planning import review
from planning.models import Recommendation
from planning.review.filters import RecommendationFilter


class RecommendationSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", read_only=True)
    serial = serializers.CharField(source="component.serial", read_only=True, allow_null=True)
    out_of_date = OutOfDate("run", may_read=reads_of_any)
    proposed_by = username("proposed_by")
    decided_by = username("decided_by")

    class Meta:
        model = Recommendation
        fields = [*(field.name for field in Recommendation._meta.fields), "serial", "out_of_date"]


class ApprovalSerializer(Strict):
    value = serializers.FloatField(required=False, help_text="An amended figure, which needs a reason.")
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True)


class RejectionSerializer(Strict):
    reason = serializers.CharField(max_length=2000)


class Recommendations(Collection):
    queryset = Recommendation.objects.select_related(
        "part", "component", "run__part", "proposed_by", "decided_by"
    ).defer("run__result")
    serializer_class = RecommendationSerializer
    filterset_class = RecommendationFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=ApprovalSerializer)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """Approve, as proposed or amended, and put into effect."""
        decided = review.approve(self.get_object(), actor_of(request), **validated(ApprovalSerializer, request.data))
        return Response(RecommendationSerializer(decided).data)

    @extend_schema(request=RejectionSerializer)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        decided = review.reject(self.get_object(), actor_of(request), **validated(RejectionSerializer, request.data))
        return Response(RecommendationSerializer(decided).data)


routes = {"recommendations": Recommendations}
