from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Downloading, downloads, file_type, validated
from fleet.records.names import aircraft_named, unit_named
from planning.assemblies.sheets import StatusSheet, spreadsheet, status_sheet


class StatusSheetQuery(serializers.Serializer):
    aircraft = serializers.CharField(default="", max_length=40)
    part = serializers.CharField(default="", max_length=60, help_text="With `serial`, in place of an aircraft.")
    serial = serializers.CharField(default="", max_length=60)
    day = serializers.DateField(default=None, help_text="By default, today. Limits are given only for today.")


def sheet_asked_for(aircraft: str, part: str, serial: str, day: Any) -> StatusSheet:
    if bool(aircraft) == bool(part and serial):
        raise ValidationError("Give either an aircraft, or a P/N and an S/N.")
    if (holder := aircraft_named(aircraft) if aircraft else unit_named(part, serial)) is None:
        raise ValidationError(
            f"There is no aircraft {aircraft}." if aircraft else f"There is no unit {part} S/N {serial}."
        )
    return status_sheet(holder, day)


class StatusSheets(Downloading, viewsets.ViewSet):
    @extend_schema(parameters=[StatusSheetQuery], responses=OpenApiTypes.OBJECT)
    def list(self, request: Request) -> Response:
        """What an aircraft or an assembly holds, with each unit's ages and first limit."""
        return Response(sheet_asked_for(**validated(StatusSheetQuery, request.query_params)))

    @extend_schema(parameters=[StatusSheetQuery])
    @downloads()
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        """The same as a file, which imports as `installed`."""
        return spreadsheet(sheet_asked_for(**validated(StatusSheetQuery, request.query_params)), file_type(request))


routes = {"status-sheet": StatusSheets}
