from django.db.models import Prefetch, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection, username, validated
from fleet.models import Role
from fleet.web.access import actor_of
from fleet.web.filters import Identifier, Moment
from planning import review
from planning.models.rules import ApprovalStage, PolicyRule
from planning.review.api import RejectionSerializer
from planning.review.enactment import begin_due_rules


class StageSerializer(serializers.ModelSerializer):
    recorded_by = username("recorded_by")

    class Meta:
        model = ApprovalStage
        fields = ["body", "outcome", "decided_on", "reference", "attachment", "recorded_by"]


class RuleSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", read_only=True, allow_null=True)
    task = serializers.CharField(source="task.number", read_only=True, allow_null=True)
    name = serializers.CharField(source="__str__", read_only=True)
    state = serializers.CharField(read_only=True, help_text="awaiting stages, coming, in force or ended.")
    decided_by = username("decided_by")
    ended_by = username("ended_by")
    stages = StageSerializer(many=True, read_only=True)

    class Meta:
        model = PolicyRule
        fields = [
            *(field.name for field in PolicyRule._meta.fields if field.name != "label"),
            "name",
            "state",
            "stages",
        ]


class RuleFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    ended = filters.BooleanFilter("ended_at", lookup_expr="isnull", exclude=True)
    changed_since = Moment("updated_at", "gt")

    class Meta:
        model = PolicyRule
        fields = ["slot"]


class PolicyRules(Collection):
    """The rules of each part's policy, with those that are coming and those that have ended."""

    queryset = PolicyRule.objects.select_related("part", "task", "decided_by", "ended_by").prefetch_related(
        Prefetch("stages", ApprovalStage.objects.select_related("recorded_by"))
    )
    serializer_class = RuleSerializer
    filterset_class = RuleFilter
    write_role = Role.RELIABILITY

    def get_queryset(self) -> QuerySet[PolicyRule]:
        begin_due_rules()
        return super().get_queryset()

    @extend_schema(request=RejectionSerializer)
    @action(["post"], detail=True)
    def end(self, request: Request, pk: str) -> Response:
        """End the rule, or call it off if it has not begun."""
        reason = validated(RejectionSerializer, request.data)["reason"]
        return Response(RuleSerializer(review.end_rule(self.get_object(), actor_of(request), reason)).data)

    @extend_schema(request=RejectionSerializer)
    @action(["post"], detail=True)
    def keep(self, request: Request, pk: str) -> Response:
        """Clear the flag of a rule that has been looked at again."""
        reason = validated(RejectionSerializer, request.data)["reason"]
        return Response(RuleSerializer(review.clear_flag(self.get_object(), actor_of(request), reason)).data)


routes = {"policy-rules": PolicyRules}
