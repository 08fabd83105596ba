"""Lists as downloads. A record export has the columns that its import reads."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from django.db.models import Case, F, FilteredRelation, Q, QuerySet, Value, When
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from fleet.imports.units import DATES as UNIT_DATES
from fleet.models import Installation, ReadingChunk, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.records.sensors import load_series
from fleet.records.stays import load_stays
from fleet.tabular.writing import Sheet, csv_pieces, xlsx_bytes
from fleet.web.catalogue import RecordKind

FORMATS = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def download(name: str, form: str, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponseBase:
    """`form` is "csv" or "xlsx"."""
    if form == "xlsx":
        return workbook(name, {"OnWing": (headers, rows)})
    response = StreamingHttpResponse(csv_pieces(headers, rows), content_type=FORMATS["csv"])
    response["Content-Disposition"] = content_disposition_header(True, f"{name}.csv") or ""
    return response


def workbook(name: str, sheets: dict[str, Sheet]) -> HttpResponse:
    response = HttpResponse(xlsx_bytes(sheets), content_type=FORMATS["xlsx"])
    response["Content-Disposition"] = content_disposition_header(True, f"{name}.xlsx") or ""
    return response


def export_records(kind: RecordKind, records: QuerySet[Any], form: str) -> HttpResponseBase:
    paths: dict[str, Any] = {name: kind.path(name) for name in (*kind.names, *kind.own_fields)}
    if kind.model is Installation:
        paths["status"] = Case(When(ended=True, then=Value("removed")), default=Value("on aircraft"))
    if kind.model is Removal:
        records = records.annotate(shop=FilteredRelation("findings", condition=Q(findings__voided_at=None)))
        paths |= {name: f"installation__{name}" for name in ("hours_at_install", "cycles_at_install")}
        paths |= {"finding": F("shop__outcome"), "found_on": F("shop__found_on")}
    if kind.model in (Installation, Removal):
        unit = kind.path("serial").removesuffix("serial")
        paths |= {name: unit + name for name in UNIT_DATES}
    if kind.model is Removal:
        paths["type_assumed"] = "type_assumed"
    # A key that another kind of file gave could be the same as one of this kind's.
    paths["source_id"] = Case(When(source_kind=kind.model.import_kind, then="source_id"))
    paths["source_name"] = "source_name"
    # Imports reject rows that have a date in this column.
    paths |= {"id": "id", "voided_at": "voided_at"}
    rows: Iterable[Sequence[Any]] = records.values_list(*paths.values()).iterator(2000)
    if kind.model is Removal:
        rows = _with_carried_ages(list(paths), rows, records)
    return download(kind.slug, form, list(paths), rows)


def _with_carried_ages(
    headers: list[str], rows: Iterable[Sequence[Any]], removals: QuerySet[Removal]
) -> Iterator[list[Any]]:
    """Ages that a removal takes from those stated while the unit was on, which its own row would otherwise lose."""
    stated = Installation.objects.filter(pk__in=removals.values("installation")).exclude(as_of=None)
    columns = [name.removesuffix("_since_install") for name in AGE_FIELDS]
    stays = load_stays(stated)
    ages = dict(zip(stays["removal_id"], stays[columns].to_numpy(dtype=float), strict=True))
    places = [headers.index(name) for name in AGE_FIELDS]
    id_place = headers.index("id")
    for row in map(list, rows):
        for place, age in zip(places, ages.get(row[id_place], ()), strict=False):
            row[place] = None if np.isnan(age) else float(age)
        yield row


def _position(axis: str, at: float) -> float | datetime:
    return at if axis == ReadingChunk.Axis.AGE else datetime.fromtimestamp(at, UTC)


def export_readings(chunks: QuerySet[ReadingChunk], form: str) -> HttpResponseBase:
    units = {
        pk: names for pk, *names in chunks.values_list("component", "component__part__number", "component__serial")
    }
    series = load_series(chunks)
    axes = sorted({one.axis for one in series})
    rows = (
        [
            *units[one.component_id],
            *(_position(axis, at) if axis == one.axis else None for axis in axes),
            *(one.channel, value, one.unit),
        ]
        for one in series
        for at, value in zip(one.at.tolist(), one.values.tolist(), strict=True)
    )
    places = [{"time": "timestamp"}.get(axis, axis) for axis in axes]
    return download("readings", form, ["part", "serial", *places, "channel", "value", "value_unit"], rows)
