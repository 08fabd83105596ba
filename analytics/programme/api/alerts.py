from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.programme import Alert, AlertStep
from analytics.programme import alerts, refresh
from analytics.programme.filters import AlertFilter
from fleet.api.base import Collection, Strict, downloads, file_type, username, validated
from fleet.models import Role
from fleet.web import exports
from fleet.web.access import user_of

FIELDS = ["id", "kind", "subject", "status", "headline", "holds", "corrective_action", "evidence_until", "opened_at"]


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
    history = AlertStepSerializer(many=True)

    class Meta:
        model = Alert
        fields = [*FIELDS, "updated_at", "part", "removals", "history"]


class AlertNoteSerializer(Strict):
    note = serializers.CharField(max_length=2000, allow_blank=True, default="")


class Alerts(Collection):
    queryset = Alert.objects.select_related("part").prefetch_related("history__by")
    serializer_class = AlertSerializer
    filterset_class = AlertFilter
    write_role = Role.RELIABILITY

    def list(self, request: Request, *args: object, **kwargs: object) -> Response:
        """Where the records have changed, asking starts a refresh, whose alerts then follow."""
        refresh.catch_up()
        return super().list(request, *args, **kwargs)

    def advance(self, request: Request, status: str) -> Response:
        alerts.advance(
            self.get_object(), status, validated(AlertNoteSerializer, request.data)["note"], user_of(request)
        )
        return Response(AlertSerializer(self.get_object()).data)

    @extend_schema(request=AlertNoteSerializer)
    @action(["post"], detail=True)
    def acknowledge(self, request: Request, pk: str) -> Response:
        return self.advance(request, Alert.Status.ACKNOWLEDGED)

    @extend_schema(request=AlertNoteSerializer)
    @action(["post"], detail=True)
    def act(self, request: Request, pk: str) -> Response:
        """Set the corrective action, which is the note."""
        return self.advance(request, Alert.Status.IN_HAND)

    @extend_schema(request=AlertNoteSerializer)
    @action(["post"], detail=True)
    def close(self, request: Request, pk: str) -> Response:
        """Without a corrective action, the note must say why none is needed."""
        return self.advance(request, Alert.Status.CLOSED)

    @downloads(filters=True)
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        rows = self.filter_queryset(Alert.objects.order_by("id")).values_list(*FIELDS)
        return exports.download("alerts", file_type(request), FIELDS, rows)


routes = {"alerts": Alerts}
