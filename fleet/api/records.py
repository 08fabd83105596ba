"""One collection for each kind of record."""

from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet import verbs
from fleet.api import serializers
from fleet.api.base import Collection, downloads, file_type, validated
from fleet.api.errors import as_api_error
from fleet.common.wording import identifier
from fleet.models import Aircraft, Component, Part, Record, Removal
from fleet.records.history import history
from fleet.records.names import by_present_names
from fleet.records.queries import queries_about_each
from fleet.storage import ledger
from fleet.verbs.by_name import amend, submit
from fleet.web import catalogue
from fleet.web.access import actor_of
from fleet.web.catalogue import RecordKind
from fleet.web.exports import export_records

BULK_LIMIT = 1000
# The query parameters that name a record of these kinds as well as its id does.
NATURAL_KEYS: dict[type[Record], tuple[str, ...]] = {
    Aircraft: ("registration",),
    Part: ("number",),
    Component: ("part", "serial"),
}


def _collection(kind: RecordKind) -> type[Collection]:
    reader = serializers.reader(kind)
    judged = serializers.with_doubts(reader)
    writer = serializers.writer(kind)
    corrector = serializers.corrector(kind)

    def corrected(record: Record, request: Request) -> Response:
        values = validated(corrector, request.data, partial=True)
        reason = values.pop("change_reason", "Corrected through the API")
        context = {"written_since": ledger.last_write()}
        return Response(judged(amend(record, values, reason, actor_of(request)), context=context).data)

    def bulk_item(item: Any, request: Request, stored: list[Record]) -> dict[str, Any]:
        try:
            record, created = submit(kind.model, validated(writer, item), actor_of(request))
        except (ValidationError, PermissionDenied, exceptions.ValidationError) as error:
            detail = getattr(as_api_error(error), "detail", None)
            return {
                "status": "rejected",
                "id": None,
                "errors": detail if isinstance(detail, dict) else {"non_field_errors": [detail]},
            }
        stored.append(record)
        return {"status": "created" if created else "existing", "id": record.pk, "errors": None}

    class Records(Collection):
        queryset = kind.records()
        serializer_class = reader
        filterset_class = kind.filterset
        write_role = kind.role

        def get_serializer_class(self) -> Any:
            return judged if self.action == "retrieve" else reader

        @extend_schema(request=writer, responses={200: judged, 201: judged})
        def create(self, request: Request) -> Response:
            """Add a record. With status 200, the same again returns the first, and a known `source_id` corrects it."""
            context = {"written_since": ledger.last_write()}
            record, created = submit(kind.model, validated(writer, request.data), actor_of(request))
            return Response(judged(record, context=context).data, 201 if created else 200)

        @extend_schema(request=corrector, responses=judged)
        def partial_update(self, request: Request, pk: str) -> Response:
            """Correct some fields. The earlier values stay in the history."""
            return corrected(self.get_object(), request)

        @extend_schema(request=writer(many=True), responses=serializers.BulkItemSerializer(many=True), filters=False)
        @action(["post"], detail=False, pagination_class=None)
        def bulk(self, request: Request) -> Response:
            """Add up to 1,000 records, in order. Each is stored or rejected by itself."""
            items: Any = request.data
            if not isinstance(items, list) or len(items) > BULK_LIMIT:
                raise ValidationError(f"Send a list of at most {BULK_LIMIT:,} records.")
            since = ledger.last_write()
            stored: list[Record] = []
            replies = [{"index": index, **bulk_item(item, request, stored)} for index, item in enumerate(items)]
            # Judged once all are in, so that each part or aircraft is read once.
            doubts = {
                record.pk: [query.reason for query in found]
                for record, found in zip(stored, queries_about_each(stored, since), strict=True)
            }
            for reply in replies:
                reply["doubts"] = doubts.get(reply["id"], [])
            return Response(replies)

        @extend_schema(request=serializers.VoidSerializer, responses=reader)
        @action(["post"], detail=True)
        def void(self, request: Request, pk: str) -> Response:
            """Withdraw a record. It stays readable, and counts for nothing."""
            values = validated(serializers.VoidSerializer, request.data)
            return Response(reader(verbs.void(self.get_object(), actor=actor_of(request), **values)).data)

        @extend_schema(responses=serializers.HistorySerializer(many=True), filters=False)
        @action(detail=True, pagination_class=None)
        def history(self, request: Request, pk: str) -> Response:
            """Who changed what, newest first."""
            return Response(serializers.HistorySerializer(history(self.get_object()), many=True).data)

        @downloads(filters=True)
        @action(detail=False)
        def export(self, request: Request) -> HttpResponseBase:
            """The filtered list as a file, which can be imported again."""
            return export_records(kind, self.filter_queryset(self.get_queryset()).order_by("pk"), file_type(request))

    class Removals(Records):
        @extend_schema(request=serializers.UndoSwapSerializer, responses=reader)
        @action(["post"], detail=True, url_path="undo-swap")
        def undo_swap(self, request: Request, pk: str) -> Response:
            """Void the removal, its finding and the installation that took its place, and put the unit back on."""
            values = validated(serializers.UndoSwapSerializer, request.data)
            return Response(reader(verbs.undo_swap(self.get_object(), actor=actor_of(request), **values)).data)

    if kind.model is Removal:
        return Removals
    if kind.model not in NATURAL_KEYS:
        return Records
    names = NATURAL_KEYS[kind.model]

    class NamedRecords(Records):
        @extend_schema(
            parameters=[OpenApiParameter(name, required=True) for name in names], request=corrector, responses=judged
        )
        @action(["get", "patch"], detail=False, url_path="by-name")
        def by_name(self, request: Request) -> Response:
            """Read or correct a record by its registration, P/N or S/N."""
            key = {kind.path(name): identifier(request.query_params.get(name, "").replace("\0", "")) for name in names}
            record = get_object_or_404(kind.records(), voided_at=None, **by_present_names(key))
            return corrected(record, request) if request.method == "PATCH" else Response(judged(record).data)

    return NamedRecords


routes = {kind.slug: _collection(kind) for kind in catalogue.EVERY_KIND}
