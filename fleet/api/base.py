"""What the API's views and serializers share."""

import re
from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.views import APIView

from fleet.api.paging import Paging
from fleet.web import exports
from fleet.web.filters import Moment

JOB_FIELDS = ["status", "progress", "step", "error", "created_by", "created_at", "finished_at"]
# JSON can spell a NUL or a lone surrogate, and PostgreSQL can store neither.
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
CHANGED_SINCE = "changed_since"


def _is_spoilt(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_spoilt([*value, *value.values()])
    if isinstance(value, list):
        return any(map(_is_spoilt, value))
    return isinstance(value, str) and bool(UNSTORABLE.search(value))


class Strict(serializers.Serializer):
    """Refuses a field that it does not know: a misspelt age must not be dropped in silence."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            raise serializers.ValidationError({ascii(name)[1:-1]: ["There is no such field."] for name in unknown})
        # Before any field can store it, or quote it in a message.
        if isinstance(data, Mapping) and (spoilt := [name for name, value in data.items() if _is_spoilt(value)]):
            raise serializers.ValidationError({name: ["This holds a NUL or half a character."] for name in spoilt})
        return super().to_internal_value(data)


def id_field(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=2**62, required=False, **options)


def username(source: str) -> serializers.CharField:
    return serializers.CharField(source=f"{source}.username", read_only=True, allow_null=True)


def validated(serializer: type[serializers.Serializer], data: Any, **options: Any) -> dict[str, Any]:
    checked = serializer(data=data, **options)
    checked.is_valid(raise_exception=True)
    return dict(checked.validated_data)


class Downloading(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # A client that asks for a download's own type still gets errors, as JSON.
        return JSONRenderer(), JSONRenderer.media_type


class Collection(Downloading, viewsets.ReadOnlyModelViewSet):
    lookup_value_regex = r"\d{1,18}"

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        # Filters narrow lists; a voided record can still be read by its id.
        return queryset if self.detail else super().filter_queryset(queryset)


class ChangedSinceFilter(filters.FilterSet):
    changed_since = Moment("updated_at", "gt")


class PagingWithIds(Paging):
    """For a list whose rows can go without a trace. Its view's `current_rows` ignores `changed_since`."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        rows = super().paginate_queryset(queryset, request, view)
        if request.query_params.get(CHANGED_SINCE) and not self.page["next"]:
            self.page["current_ids"] = list(view.current_rows().order_by("pk").values_list("pk", flat=True))
        return rows

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        page = super().get_paginated_response_schema(schema)
        page["properties"]["current_ids"] = {
            "type": "array",
            "items": {"type": "integer"},
            "description": "With `changed_since`, on the last page: all that the list now holds. Any other has gone.",
        }
        return page


class FileType(serializers.Serializer):
    type = serializers.ChoiceField(list(exports.FORMATS), default="csv")


def file_type(request: Request) -> str:
    return validated(FileType, request.query_params)["type"]


def downloads(**options: Any) -> Any:
    """Documents an action that returns a CSV or xlsx file."""
    return extend_schema(
        parameters=[OpenApiParameter("type", enum=list(exports.FORMATS), default="csv")],
        responses={(200, kind.partition(";")[0]): OpenApiTypes.BINARY for kind in exports.FORMATS.values()},
        **options,
    )
