from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Role
from fleet.web.access import actor_of
from fleet.web.filters import Id
from planning.models.webhooks import Webhook, WebhookDelivery
from planning.webhooks import verbs


class WebhookRequest(Strict):
    name = serializers.CharField()
    url = serializers.CharField(help_text="An http or https address.")
    topics = serializers.ListField(
        child=serializers.ChoiceField(Webhook.Topic.choices), required=False, help_text="By default, all."
    )
    paused = serializers.BooleanField(required=False)


class WebhookSerializer(serializers.ModelSerializer):
    state = serializers.CharField(help_text="active, failing or paused")
    waiting = serializers.IntegerField(help_text="The events that have yet to be delivered.")
    updated_by = username("updated_by")

    class Meta:
        model = Webhook
        fields = ["id", *verbs.EDITABLE, "state", "error", "waiting", "updated_by", "updated_at"]


class WebhookWithSecretSerializer(WebhookSerializer):
    secret = serializers.CharField(help_text="Shown this once.")

    class Meta(WebhookSerializer.Meta):
        fields = [*WebhookSerializer.Meta.fields, "secret"]


class DeliverySerializer(serializers.ModelSerializer):
    state = serializers.CharField(help_text="waiting or delivered")

    class Meta:
        model = WebhookDelivery
        exclude = ["key"]


class DeliveryFilter(filters.FilterSet):
    webhook = Id(min_value=0, max_value=2**62)
    event_id = filters.CharFilter()
    delivered = filters.BooleanFilter("next_try_at", "isnull")


def _with_secret(webhook: Webhook, secret: str, code: int) -> Response:
    data = WebhookSerializer(verbs.listed().get(pk=webhook.pk)).data
    return Response({**data, "secret": secret}, code, headers={"Cache-Control": "no-store"})


class Webhooks(Collection):
    queryset = verbs.listed()
    serializer_class = WebhookSerializer
    read_role = write_role = Role.ADMIN

    @extend_schema(request=WebhookRequest, responses={201: WebhookWithSecretSerializer})
    def create(self, request: Request) -> Response:
        webhook, secret = verbs.add_webhook(validated(WebhookRequest, request.data), actor_of(request))
        return _with_secret(webhook, secret, status.HTTP_201_CREATED)

    @extend_schema(request=WebhookRequest)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Edit, pause or resume it."""
        verbs.edit_webhook(self.get_object(), validated(WebhookRequest, request.data, partial=True), actor_of(request))
        return self.retrieve(request)

    def destroy(self, request: Request, pk: str) -> Response:
        """Its log goes with it, and so does whatever is waiting."""
        verbs.delete_webhook(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses=WebhookWithSecretSerializer)
    @action(["post"], detail=True, url_path="rotate-secret")
    def rotate_secret(self, request: Request, pk: str) -> Response:
        webhook = self.get_object()
        return _with_secret(webhook, verbs.rotate_secret(webhook, actor_of(request)), status.HTTP_200_OK)

    @extend_schema(request=None, responses={201: DeliverySerializer})
    @action(["post"], detail=True)
    def test(self, request: Request, pk: str) -> Response:
        """Queue a test event. Read its delivery to see how it went."""
        return Response(DeliverySerializer(verbs.queue_test(self.get_object())).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        """Try all that is waiting, without the usual delay."""
        verbs.retry_waiting(self.get_object())
        return self.retrieve(request)


class WebhookDeliveries(Collection):
    """The outbox and the log."""

    queryset = WebhookDelivery.objects.all()
    serializer_class = DeliverySerializer
    filterset_class = DeliveryFilter
    read_role = write_role = Role.ADMIN

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        """Send it again with the same id, even if it was delivered."""
        verbs.retry_delivery(self.get_object())
        return self.retrieve(request)


routes = {"webhooks": Webhooks, "webhook-deliveries": WebhookDeliveries}
