from typing import Any

from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from fleet.storage import ledger

# See fleet.api.ignored.
IGNORED = "ignored_parameters"


class PageQuery(serializers.Serializer):
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=100)
    after = serializers.IntegerField(min_value=0, max_value=2**62, default=0)
    as_of = serializers.DateTimeField(default=ledger.last_write)


class Paging(BasePagination):
    """Pages follow ids, so records that are added or voided meanwhile neither shift nor repeat the rest."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        query = PageQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        limit = query.validated_data["limit"]
        after = query.validated_data["after"]
        as_of = serializers.DateTimeField().to_representation(query.validated_data["as_of"])
        rows = list(queryset.filter(pk__gt=after).order_by("pk")[: limit + 1])
        self.page = {"count": queryset.count(), "as_of": as_of, "next": None}
        if len(rows) > limit:
            url = replace_query_param(request.build_absolute_uri(), "as_of", as_of)
            self.page["next"] = replace_query_param(url, "after", rows[limit - 1].pk)
        return rows[:limit]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({**self.page, "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        properties = {
            "count": {"type": "integer"},
            "as_of": {
                "type": "string",
                "format": "date-time",
                "description": "The `changed_since` for your next visit.",
            },
            "next": {"type": "string", "nullable": True},
            "results": schema,
        }
        ignored = {"type": "array", "items": {"type": "string"}, "description": "Query parameters that mean nothing."}
        return {"type": "object", "required": list(properties), "properties": properties | {IGNORED: ignored}}

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return [
            {
                "name": "limit",
                "in": "query",
                "schema": {"type": "integer", "minimum": 1, "maximum": 1000, "default": 100},
            },
            {
                "name": "after",
                "in": "query",
                "schema": {"type": "integer", "minimum": 0},
                "description": "The last id seen.",
            },
            {
                "name": "as_of",
                "in": "query",
                "schema": {"type": "string", "format": "date-time"},
                "description": "Carries the first page's `as_of` to the later ones.",
            },
        ]
