from typing import Any

from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Strict, validated
from fleet.models import Role
from fleet.web.access import user_of
from onwing.mail import digest


class TopicsSerializer(Strict):
    alerts = serializers.BooleanField(required=False, help_text="New alerts.")
    decisions = serializers.BooleanField(required=False, help_text="Decisions taken, and new recommendations.")
    limits = serializers.BooleanField(required=False, help_text="Overdue mandatory limits.")


class OwnAccount(viewsets.GenericViewSet):
    serializer_class = TopicsSerializer
    write_role = Role.VIEWER

    @action(detail=False, methods=["get", "patch"])
    def digest(self, request: Request, **kwargs: Any) -> Response:
        """The topics of your own daily digest. With none, you get no e-mail."""
        user = user_of(request)
        if request.method == "PATCH":
            digest.subscribe(user, validated(TopicsSerializer, request.data))
        return Response(TopicsSerializer(digest.subscription_of(user)).data)


routes = {"account": OwnAccount}
