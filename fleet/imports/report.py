"""What an import says of itself. It is stored as JSON, so one from an earlier release lacks the later keys."""

from typing import NotRequired, TypedDict

from fleet.common.wording import counted
from fleet.imports.faults import CauseTotal, totals_by_cause
from fleet.imports.layout import Layout, LayoutReport
from fleet.imports.plan import CREATED, UNCHANGED, UPDATED, ImportPlan
from fleet.imports.questions import with_flags
from fleet.imports.units import unfit_rows

SAMPLE_CHANGES = 20


class RowReason(TypedDict):
    row: int
    reason: str
    # Only in the report on a whole workbook.
    sheet: NotRequired[str]


class Causes(TypedDict):
    rejected: list[CauseTotal]
    kept: list[CauseTotal]


class ChangeShown(TypedDict):
    record: str
    field: str
    before: str
    after: str


class ImportReport(LayoutReport):
    created: int
    updated: int
    unchanged: int
    rejected: list[RowReason]
    kept: list[RowReason]
    doubted: list[RowReason]
    # Rows that put on a unit which is past a mandatory limit, or was scrapped. Known only once they are stored.
    unfit: list[RowReason]
    causes: Causes
    # The notes, and then each question with the flag that answers it.
    warnings: list[str]
    notes: list[str]
    ignored: list[str]
    new_records: dict[str, int]
    changes: list[ChangeShown]
    # Only for a whole workbook: a report on each sheet that is read.
    sheets: NotRequired[list["ImportReport"]]


# With the import's number, or None if nothing was stored. "import" can be no attribute's name.
Numbered = TypedDict("Numbered", {"import": int | None})


class ImportOutcome(ImportReport, Numbered):
    pass


def report_on(plan: ImportPlan, layout: Layout) -> ImportReport:
    read = layout.report()
    read["questions"] = layout.questions + [
        one for one in plan.questions if not (one["about"] == "ages" and layout.options.no_ages)
    ]
    remembered = [f"“{one['word']}” is {one['meaning']}" for one in layout.words if one["remembered"]]
    notes = layout.table.notes + plan.notes
    if remembered:
        notes.append(f"As was answered for an earlier file: {'; '.join(remembered)}.")
    used = {*layout.columns.values(), *plan.columns_used}
    return {
        "created": plan.total(CREATED),
        "updated": plan.total(UPDATED),
        "unchanged": plan.total(UNCHANGED),
        "rejected": [RowReason(row=row, reason=reason) for row, reason in sorted(plan.rejected.items())],
        "kept": _by_row(plan.kept),
        "doubted": _by_row(plan.doubted),
        "unfit": [],
        "causes": {
            "rejected": totals_by_cause({row: [plan.cause(reason)] for row, reason in plan.rejected.items()}),
            "kept": totals_by_cause({row: map(plan.cause, reasons) for row, reasons in plan.kept.items()}),
        },
        "warnings": [*notes, *map(with_flags, read["questions"])],
        "notes": notes,
        **read,
        "ignored": [header for header in layout.table.headers if header not in used],
        "new_records": {
            str(model._meta.verbose_name_plural): len(drafts) for model, drafts in plan.new.items() if drafts
        },
        "changes": _sample_changes(plan),
    }


def once_written(report: ImportReport, plan: ImportPlan) -> ImportReport:
    unfit = _by_row(unfit_rows(plan))
    if not unfit:
        return report
    note = f"Not fit for service, and on the due list: {counted(len(unfit), 'unit')}."
    notes = [f"{note} {row_named(unfit[0])}: {unfit[0]['reason']}"]
    return {**report, "unfit": unfit, "notes": notes + report["notes"], "warnings": notes + report["warnings"]}


def _by_row(reasons: dict[int, list[str]]) -> list[RowReason]:
    return [RowReason(row=row, reason=" ".join(own)) for row, own in sorted(reasons.items())]


def _sample_changes(plan: ImportPlan) -> list[ChangeShown]:
    samples = []
    for model, edited in plan.before.items():
        drafts = list(edited)[:SAMPLE_CHANGES]
        records = model.objects.in_bulk([draft["id"] for draft in drafts])
        samples += [
            ChangeShown(
                record=str(records.get(draft["id"], "")), field=name, before=_shown(old), after=_shown(draft[name])
            )
            for draft in drafts
            for name, old in edited[draft].items()
        ]
    return samples[:SAMPLE_CHANGES]


def _shown(value: object) -> str:
    return "" if value is None else str(value.get("registration", "") if isinstance(value, dict) else value)


def row_named(item: RowReason) -> str:
    return f"{item['sheet']}, row {item['row']}" if "sheet" in item else f"Row {item['row']}"


def rejection(report: ImportReport) -> str:
    first = report["rejected"][0]
    unanswered = [with_flags(question) for question in report["questions"] if question["blocking"]]
    return " ".join(
        [
            f"Nothing was imported, because of {counted(len(report['rejected']), 'rejected row')}.",
            f"{row_named(first)}: {first['reason']}",
            *unanswered[:5],
            "Mend the file, or choose to skip invalid rows.",
        ]
    )
