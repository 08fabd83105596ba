from typing import Any

from django import forms
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.narrowing import Narrowing
from analytics.narrowing.verbs import narrow, withdraw_narrowing
from fleet.api.base import Collection, Strict, id_field, username, validated
from fleet.models import Installation, Part, Role
from fleet.records.names import (
    part_named,
)
from fleet.web.access import actor_of
from fleet.web.filters import Identifier, Moment


class NarrowingRequest(Strict):
    part = serializers.CharField(help_text="The P/N.")
    kind = serializers.ChoiceField(Narrowing.Kind.choices)
    name = serializers.CharField(max_length=100, required=False, help_text="The operator, type, aircraft or mode.")
    first_day = serializers.DateField(required=False, allow_null=True)
    last_day = serializers.DateField(required=False, allow_null=True)
    installation = id_field(help_text="The id of the installation to leave out.")
    reason = serializers.CharField(max_length=2000)

    def validate_part(self, number: str) -> Part:
        return _found(part_named(number), f"P/N {number}")

    def validate_installation(self, pk: int) -> Installation:
        return _found(Installation.objects.filter(pk=pk).first(), f"installation {pk}")


def _found(record: Any, described: str) -> Any:
    if record is None:
        raise serializers.ValidationError(f"There is no {described}.")
    return record


class NarrowingSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", read_only=True)
    created_by = username("created_by")
    withdrawn_by = username("withdrawn_by")

    class Meta:
        model = Narrowing
        fields = "__all__"


class NarrowingFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    standing = filters.BooleanFilter("withdrawn_at", "isnull")
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput)


class Narrowings(Collection):
    queryset = Narrowing.objects.select_related("part", "created_by", "withdrawn_by")
    serializer_class = NarrowingSerializer
    filterset_class = NarrowingFilter
    write_role = Role.RELIABILITY

    @extend_schema(request=NarrowingRequest, responses={201: NarrowingSerializer})
    def create(self, request: Request) -> Response:
        """Narrow a part's analyses to some of its records, or leave one record out."""
        choice = narrow(Narrowing(**validated(NarrowingRequest, request.data)), actor_of(request))
        return Response(NarrowingSerializer(choice).data, status.HTTP_201_CREATED)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        return Response(NarrowingSerializer(withdraw_narrowing(self.get_object(), actor_of(request))).data)


routes = {"narrowings": Narrowings}
