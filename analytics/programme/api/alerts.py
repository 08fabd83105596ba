from django.db.models import Prefetch
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.programme import Alert, AlertStep
from analytics.programme import alerts, follow_up, refresh
from analytics.programme.filters import AlertFilter
from fleet.api.base import Collection, Strict, downloads, file_type, username, validated
from fleet.models import Role, User
from fleet.web import exports
from fleet.web.access import user_of

FIELDS = ["id", "kind", "subject", "status", "headline", "holds", "corrective_action", "evidence_until", "opened_at"]
FOLLOW_UP = ["due_on", "action_on"]


class AlertStepSerializer(serializers.ModelSerializer):
    status = serializers.CharField()
    by = username("by")

    class Meta:
        model = AlertStep
        fields = ["status", "note", "by", "at"]


class AlertSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(help_text=", ".join(Alert.Kind.values))
    status = serializers.CharField(help_text=", ".join(Alert.Status.values))
    part = serializers.CharField(source="part.number", read_only=True, allow_null=True)
    owner = username("owner")
    history = AlertStepSerializer(many=True)

    class Meta:
        model = Alert
        fields = [*FIELDS, "updated_at", *FOLLOW_UP, "owner", "part", "removals", "entries", "history"]


class AlertDetailSerializer(AlertSerializer):
    outcome = serializers.SerializerMethodField(help_text="Whether the rate fell after the corrective action.")

    class Meta(AlertSerializer.Meta):
        fields = [*AlertSerializer.Meta.fields, "outcome"]

    def get_outcome(self, alert: Alert) -> follow_up.ActionOutcome | None:
        return follow_up.outcome_of(alert, refresh.stored_refresh())


class AlertNoteSerializer(Strict):
    note = serializers.CharField(max_length=2000, allow_blank=True, default="")


class AlertActionSerializer(AlertNoteSerializer):
    action_on = serializers.DateField(required=False, help_text="From when it is in effect. By default, today.")


class AssignmentSerializer(Strict):
    owner = serializers.SlugRelatedField(
        "username", queryset=User.objects.filter(is_active=True), allow_null=True, required=False
    )
    due_on = serializers.DateField(allow_null=True, required=False)


class Alerts(Collection):
    queryset = Alert.objects.select_related("part", "owner").prefetch_related(
        Prefetch("history", AlertStep.objects.select_related("by"))
    )
    serializer_class = AlertSerializer
    filterset_class = AlertFilter
    write_role = Role.RELIABILITY

    def get_serializer_class(self) -> type[AlertSerializer]:
        return AlertDetailSerializer if self.detail else AlertSerializer

    def list(self, request: Request, *args: object, **kwargs: object) -> Response:
        """Where the records have changed, asking starts a refresh, whose alerts then follow."""
        refresh.catch_up()
        return super().list(request, *args, **kwargs)

    def advance(self, request: Request, status: str, serializer: type[Strict] = AlertNoteSerializer) -> Response:
        alerts.advance(self.get_object(), status, user=user_of(request), **validated(serializer, request.data))
        return Response(AlertDetailSerializer(self.get_object()).data)

    @extend_schema(request=AlertNoteSerializer)
    @action(["post"], detail=True)
    def acknowledge(self, request: Request, pk: str) -> Response:
        return self.advance(request, Alert.Status.ACKNOWLEDGED)

    @extend_schema(request=AssignmentSerializer)
    @action(["post"], detail=True)
    def assign(self, request: Request, pk: str) -> Response:
        """Set its owner, its due date, or both."""
        alert = self.get_object()
        asked = {"owner": alert.owner, "due_on": alert.due_on} | validated(AssignmentSerializer, request.data)
        alerts.assign(alert, asked["owner"], asked["due_on"], user_of(request))
        return Response(AlertDetailSerializer(self.get_object()).data)

    @extend_schema(request=AlertActionSerializer)
    @action(["post"], detail=True)
    def act(self, request: Request, pk: str) -> Response:
        """Set the corrective action, which is the note."""
        return self.advance(request, Alert.Status.IN_HAND, AlertActionSerializer)

    @extend_schema(request=AlertNoteSerializer)
    @action(["post"], detail=True)
    def close(self, request: Request, pk: str) -> Response:
        """Without a corrective action, the note must say why none is needed."""
        return self.advance(request, Alert.Status.CLOSED)

    @downloads(filters=True)
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        rows = self.filter_queryset(Alert.objects.order_by("id")).values_list(*FIELDS, *FOLLOW_UP, "owner__username")
        return exports.download("alerts", file_type(request), [*FIELDS, *FOLLOW_UP, "owner"], rows)


routes = {"alerts": Alerts}
