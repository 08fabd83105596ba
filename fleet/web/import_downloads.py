"""The files that an import hands back: a blank template, and the rows that were rejected."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpResponseBase

from fleet.imports import previews, stages
from fleet.imports.kinds import KINDS, WORKBOOK
from fleet.models import Import, Upload
from fleet.web import exports


def template(kind: str, form: str) -> HttpResponseBase:
    return exports.download(f"onwing-{kind}", form, KINDS[kind].template, [])


def rejected_rows(job: Import, form: str) -> HttpResponseBase:
    """Each with its own cells, so that the download can be mended and imported in turn."""
    reasons = {item["row"]: item["reason"] for item in job.report.get("rejected", ())}
    name = f"import-{job.pk}-rejected"
    own = ["rejected_row", "rejected_because"]
    if job.kind == WORKBOOK:
        # Its sheets have different columns.
        listed = ([item["sheet"], item["row"], item["reason"]] for item in job.report.get("rejected", ()))
        return exports.download(name, form, ["sheet", *own], listed)
    if not (reasons and job.status == Import.Status.FINISHED and Upload.objects.filter(job=job).exists()):
        return exports.download(name, form, own, reasons.items())
    tables = previews.tables(job.kind, stages.content_of(job), stages.Options(**job.options))

    def rows() -> Iterator[list[Any]]:
        for table in tables:
            for i, row in enumerate(table.rows):
                if row in reasons:
                    yield [*(column[i] for column in table.columns), row, reasons[row]]

    return exports.download(name, form, [*job.report["headers"], *own], rows())
