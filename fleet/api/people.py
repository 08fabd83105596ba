from typing import Any

from django.contrib.auth.password_validation import validate_password
from drf_spectacular.utils import extend_schema
from knox.models import AuthToken
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection, Strict, validated
from fleet.models import Role, User
from fleet.verbs.credentials import credentials_of, end_credentials
from fleet.verbs.users import save_user
from fleet.web.access import actor_of, user_of


class TokenSerializer(serializers.Serializer):
    token_key = serializers.CharField(help_text="The token's first characters, which name it.")
    created = serializers.DateTimeField()


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="Shown this once.")


class Tokens(mixins.ListModelMixin, mixins.DestroyModelMixin, viewsets.GenericViewSet):
    """Your own API tokens."""

    queryset = AuthToken.objects.none()
    serializer_class = TokenSerializer
    lookup_field = "token_key"
    lookup_value_regex = "[0-9a-f]+"
    pagination_class = None
    write_role = Role.VIEWER

    def get_queryset(self) -> Any:
        return AuthToken.objects.filter(user=self.request.user.pk).order_by("created")

    @extend_schema(request=None, responses={201: NewTokenSerializer})
    def create(self, request: Request) -> Response:
        stored, token = AuthToken.objects.create(user_of(request))
        return Response(NewTokenSerializer(vars(stored) | {"token": token}).data, 201)


class UserSerializer(serializers.ModelSerializer):
    email = serializers.CharField(help_text="Blank if there is none.")

    class Meta:
        model = User
        fields = ["id", "username", "email", "role", "is_active", "last_login"]


class AccessSerializer(Strict):
    role = serializers.ChoiceField(Role.choices)
    email = serializers.EmailField(required=False, allow_blank=True)
    is_active = serializers.BooleanField(required=False)
    password = serializers.CharField(required=False, trim_whitespace=False, validators=[validate_password])


class CredentialSerializer(serializers.Serializer):
    key = serializers.CharField()
    kind = serializers.CharField(help_text="session, token or calendar.")
    description = serializers.CharField()


class EndCredentialsSerializer(Strict):
    key = serializers.CharField(required=False, help_text="Without it, all end, and any link to reset the password.")


class NewUserSerializer(AccessSerializer):
    username = serializers.CharField(max_length=150)


class Users(Collection):
    queryset = User.objects.all()
    serializer_class = UserSerializer
    read_role = write_role = Role.ADMIN

    @extend_schema(request=NewUserSerializer, responses={201: UserSerializer})
    def create(self, request: Request) -> Response:
        user = save_user(User(), validated(NewUserSerializer, request.data), actor_of(request))
        return Response(UserSerializer(user).data, 201)

    @extend_schema(request=AccessSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        user = save_user(self.get_object(), validated(AccessSerializer, request.data, partial=True), actor_of(request))
        return Response(UserSerializer(user).data)

    @extend_schema(responses=CredentialSerializer(many=True))
    @action(detail=True, pagination_class=None, filter_backends=[])
    def credentials(self, request: Request, pk: str) -> Response:
        return Response(CredentialSerializer(credentials_of(self.get_object()), many=True).data)

    @extend_schema(request=EndCredentialsSerializer, responses={204: None})
    @action(detail=True, methods=["post"], url_path="end-credentials")
    def end_credentials(self, request: Request, pk: str) -> Response:
        end_credentials(self.get_object(), actor_of(request), **validated(EndCredentialsSerializer, request.data))
        return Response(status=204)


routes = {"tokens": Tokens, "users": Users}
