from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import OutOfDate
from analytics.runs.verbs import reads_of_any
from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Role
from fleet.verbs.notes import MAX_FILE_BYTES
from fleet.web.access import actor_of
from planning import review
from planning.models import Recommendation
from planning.models.rules import ApprovalStage
from planning.review.enactment import begin_due_rules
from planning.review.filters import RecommendationFilter


class RecommendationSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", read_only=True, allow_null=True)
    task = serializers.CharField(source="task.number", read_only=True, allow_null=True)
    serial = serializers.CharField(source="component.serial", read_only=True, allow_null=True)
    out_of_date = OutOfDate("run", may_read=reads_of_any)
    proposed_by = username("proposed_by")
    decided_by = username("decided_by")

    class Meta:
        model = Recommendation
        fields = [*(field.name for field in Recommendation._meta.fields), "serial", "out_of_date"]


class TermsSerializer(Strict):
    value = serializers.FloatField(required=False, help_text="An amended figure, which needs a reason.")
    effective_on = serializers.DateField(required=False, help_text="Nothing falls due under it before this day.")
    phase_in = serializers.BooleanField(default=False, help_text="Units past it come off as the spares allow.")


class ApprovalSerializer(TermsSerializer):
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True)
    stages = serializers.ListField(
        child=serializers.ChoiceField(ApprovalStage.Body.choices), required=False, help_text="These must agree first."
    )


class AnswerSerializer(Strict):
    body = serializers.ChoiceField(ApprovalStage.Body.choices)
    outcome = serializers.ChoiceField(ApprovalStage.Outcome.choices)
    decided_on = serializers.DateField()
    reference = serializers.CharField(max_length=100)
    file = serializers.FileField(required=False, help_text="Send a multipart form to attach one.")


class RejectionSerializer(Strict):
    reason = serializers.CharField(max_length=2000)


class Recommendations(Collection):
    queryset = Recommendation.objects.select_related(
        "part", "task", "component", "run__part", "proposed_by", "decided_by"
    ).defer("run__result")
    serializer_class = RecommendationSerializer
    filterset_class = RecommendationFilter
    write_role = Role.RELIABILITY

    def get_queryset(self) -> QuerySet[Recommendation]:
        begin_due_rules()
        return super().get_queryset()

    @extend_schema(request=ApprovalSerializer)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """Approve, as proposed or amended, and put into effect."""
        decided = review.approve(self.get_object(), actor_of(request), **validated(ApprovalSerializer, request.data))
        return Response(RecommendationSerializer(decided).data)

    @extend_schema(parameters=[TermsSerializer], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def effect(self, request: Request, pk: str) -> Response:
        """What approving it would bring: units due, spares needed and the first year's cost. It changes nothing."""
        asked = validated(TermsSerializer, request.query_params)
        return Response(review.preview(self.get_object(), **asked))

    @extend_schema(request=AnswerSerializer)
    @action(["post"], detail=True, parser_classes=[JSONParser, MultiPartParser])
    def stages(self, request: Request, pk: str) -> Response:
        """Record the answer of the review board or the authority."""
        answer = validated(AnswerSerializer, request.data)
        if upload := answer.get("file"):
            answer["file"] = upload.name, upload.read(MAX_FILE_BYTES + 1)
        decided = review.record_stage(self.get_object(), actor_of(request), **answer)
        return Response(RecommendationSerializer(decided).data)

    @extend_schema(request=RejectionSerializer)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        decided = review.reject(self.get_object(), actor_of(request), **validated(RejectionSerializer, request.data))
        return Response(RecommendationSerializer(decided).data)


routes = {"recommendations": Recommendations}
