from dataclasses import asdict
from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import JOB_FIELDS, Collection, Strict, downloads, file_type, username, validated
from fleet.imports import stages
from fleet.imports.kinds import KINDS, LABELS
from fleet.imports.undo import undo
from fleet.models import Import, Role
from fleet.storage import jobs
from fleet.tabular.spelling import DATE_ORDERS, DAY_ZEROS, DECIMALS
from fleet.web import import_downloads
from fleet.web.access import actor_of
from fleet.web.filters import ImportFilter


class TextMap(serializers.JSONField):
    """An object of strings. In a multipart body it is sent as JSON text."""

    def to_internal_value(self, data: Any) -> dict[str, str]:
        texts: Any = super().to_internal_value(data)
        if not isinstance(texts, dict):
            raise serializers.ValidationError("Give an object of strings.")
        check = serializers.CharField(allow_blank=True, max_length=500).run_validation
        return {check(name): check(text) for name, text in texts.items()}


class TextList(serializers.JSONField):
    """A list of strings. In a multipart body it is sent as JSON text."""

    def to_internal_value(self, data: Any) -> Any:
        texts: Any = super().to_internal_value(data)
        if not isinstance(texts, list):
            raise serializers.ValidationError("Give a list of strings.")
        return [serializers.CharField(max_length=500).run_validation(text) for text in texts]


class ImportSummarySerializer(serializers.ModelSerializer):
    created_by = username("created_by")
    state = serializers.CharField(read_only=True, help_text="The status; once finished, previewed, imported or undone.")

    class Meta:
        model = Import
        fields = ["id", "kind", "file_name", "state", "dry_run", "options", "undone_at", *JOB_FIELDS]


class ImportSerializer(ImportSummarySerializer):
    class Meta(ImportSummarySerializer.Meta):
        fields = [*ImportSummarySerializer.Meta.fields, "report"]


class FaultyValuesSerializer(Strict):
    keep_faulty = serializers.BooleanField(
        required=False, help_text="Import a row whose date or age is faulty, with that value unknown and flagged."
    )
    may_void = serializers.IntegerField(
        required=False, min_value=0, max_value=2**31, help_text="A complete export may void this many records unasked."
    )


class AcceptanceSerializer(FaultyValuesSerializer):
    skip_invalid = serializers.BooleanField(default=False)


class ReadingOptionsSerializer(FaultyValuesSerializer):
    sheet = serializers.CharField(required=False, max_length=100)
    columns = TextMap(required=False, help_text="Field name to header, where the guess is wrong.")
    values = TextMap(required=False, help_text="Field name to value, for columns that the file lacks.")
    ignore = TextList(required=False, help_text="Headers to leave out, without a question.")
    meanings = TextMap(required=False, help_text="FIELD:WORD to what that word means. It is remembered.")
    no_ages = serializers.BooleanField(required=False, help_text="The file is known to give no ages.")
    kinds = TextMap(required=False, help_text="For a workbook: sheet to kind. A blank kind leaves the sheet out.")
    source = serializers.CharField(
        required=False, allow_blank=True, max_length=40, help_text="The system that it came from."
    )  # type: ignore[assignment]
    complete = serializers.BooleanField(
        required=False, help_text="It holds all of that source's records for its period."
    )
    all_dates = serializers.BooleanField(required=False, help_text="With `complete`: its period has no bounds.")
    same = TextMap(
        required=False, help_text="aircraft:NEW or part:NEW to the stored name. Blank says that it is another."
    )
    origins = TextMap(required=False, help_text="The header of a column of limits to new, overhaul or installation.")
    day_zero = serializers.ChoiceField(list(DAY_ZEROS), required=False)
    date_order = serializers.ChoiceField(list(DATE_ORDERS), required=False)
    decimal = serializers.ChoiceField(list(DECIMALS), required=False)
    encoding = serializers.CharField(required=False, max_length=30)


class KindSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(list(KINDS))


class NewImportSerializer(ReadingOptionsSerializer, AcceptanceSerializer):
    kind = serializers.ChoiceField(list(LABELS))
    file = serializers.FileField()
    dry_run = serializers.BooleanField(default=False, help_text="Only preview. It can be accepted afterwards.")


class Imports(Collection):
    queryset = Import.objects.select_related("created_by")
    filterset_class = ImportFilter
    parser_classes = [JSONParser, MultiPartParser]
    write_role = Role.MAINTENANCE

    def get_queryset(self) -> Any:
        return super().get_queryset() if self.detail else super().get_queryset().defer("report")

    def get_serializer_class(self) -> type[serializers.Serializer]:
        return ImportSummarySerializer if self.action == "list" else ImportSerializer

    def reply(self) -> Response:
        return Response(ImportSerializer(self.get_object()).data)

    @extend_schema(request={"multipart/form-data": NewImportSerializer}, responses={201: ImportSerializer})
    def create(self, request: Request) -> Response:
        """Upload a file. A large one goes to a worker: read it again until it is finished or has failed."""
        asked = validated(NewImportSerializer, request.data)
        kind, file, dry_run = (asked.pop(name) for name in ("kind", "file", "dry_run"))
        job = stages.upload(kind, file.name, file.read(), stages.Options(**asked), actor_of(request), dry_run=dry_run)
        return Response(ImportSerializer(job).data, 201)

    @extend_schema(request={"application/json": ReadingOptionsSerializer})
    @action(["post"], detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """Read the file again, with some options changed."""
        job = self.get_object()
        options = asdict(stages.Options(**job.options)) | validated(ReadingOptionsSerializer, request.data)
        stages.again(job, stages.Options(**options), actor_of(request), dry_run=True)
        return self.reply()

    @extend_schema(request={"application/json": AcceptanceSerializer})
    @action(["post"], detail=True)
    def accept(self, request: Request, pk: str) -> Response:
        """Import a file that was previewed."""
        stages.accept(self.get_object(), actor_of(request), **validated(AcceptanceSerializer, request.data))
        return self.reply()

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        jobs.cancel(self.get_object())
        return self.reply()

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def undo(self, request: Request, pk: str) -> Response:
        """Void what the import created, and restore what it changed."""
        undo(self.get_object(), actor_of(request))
        return self.reply()

    @downloads()
    @action(detail=True)
    def rejected(self, request: Request, pk: str) -> HttpResponseBase:
        """The rejected rows, with their reasons."""
        return import_downloads.rejected_rows(self.get_object(), file_type(request))

    @extend_schema(parameters=[OpenApiParameter("kind", enum=list(KINDS), required=True)])
    @downloads()
    @action(detail=False)
    def template(self, request: Request) -> HttpResponseBase:
        """An empty file with the usual columns."""
        return import_downloads.template(validated(KindSerializer, request.query_params)["kind"], file_type(request))


routes = {"imports": Imports}
