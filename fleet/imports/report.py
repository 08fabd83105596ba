"""What an import says of itself. It is stored as JSON, so one from an earlier release lacks the later keys."""

from itertools import islice
from typing import Any, NotRequired, TypedDict

from fleet.common.wording import counted
from fleet.imports.faults import CauseTotal, totals_by_cause
from fleet.imports.layout import Layout, LayoutReport
from fleet.imports.options import Options
from fleet.imports.plan import CREATED, UNCHANGED, UPDATED, Disagreement, Draft, ImportPlan
from fleet.imports.questions import with_flags
from fleet.imports.units import unfit_rows
from fleet.models import Record
from fleet.models.base import SOURCE_FIELDS
from fleet.records import rules
from fleet.records.names import NAME_FIELDS

SAMPLE_CHANGES = 20
SAMPLE_RECORDS = 50
# Changes to these are told of in other ways.
UNLISTED = (*SOURCE_FIELDS, "voided_at", "void_reason")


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


class DisagreementShown(TypedDict):
    record: str
    field: str
    in_onwing: str
    in_source: str
    # Whether OnWing's value stays.
    kept: bool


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
    # The first of the values that a person set, and that the file has otherwise.
    disagreements: list[DisagreementShown]
    # Only for a complete export: how many records have vanished from it, and the first of them.
    voided: NotRequired[int]
    vanished: NotRequired[list[str]]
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
    vanished = [_described(model, draft) for model, draft in plan.vanished[:SAMPLE_RECORDS] if draft["voided_at"]]
    disagreements = list(map(_disagreement, plan.disagreements[:SAMPLE_RECORDS]))
    if vanished:
        notes.append(
            f"No longer in the source, and so voided: {plan.count_vanished():,}, such as {'; '.join(vanished[:3])}."
        )
    notes += [_sentence_on(one) for one in disagreements[:3]]
    used = {*layout.columns.values(), *plan.columns_used}
    report: ImportReport = {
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
        "disagreements": disagreements,
    }
    if layout.options.complete:
        report["voided"] = plan.count_vanished()
        report["vanished"] = vanished
    return report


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
    changes = (
        (model, draft, name, old)
        for model in list(plan.before)
        for draft, before in plan.edited(model).items()
        for name, old in before.items()
        if name not in UNLISTED
    )
    return [
        ChangeShown(
            record=str(model.with_voided.get(pk=draft["id"])),
            field=name,
            before=_shown(model, name, old),
            after=_shown(model, name, draft[name]),
        )
        for model, draft, name, old in islice(changes, SAMPLE_CHANGES)
    ]


def _described(model: type[Record], draft: Draft) -> str:
    days = (draft.get(name) for name in ("removed_on", "installed_on", "reported_on", "repaired_on"))
    day = next((f", {rules.day(day)}" for day in days if day), "")
    return f"{model.with_voided.get(pk=draft['id'])}{day}"


def _disagreement(one: Disagreement) -> DisagreementShown:
    return DisagreementShown(
        record=_described(one.model, one.draft),
        field=one.field.removesuffix("_id"),
        in_onwing=_shown(one.model, one.field, one.ours),
        in_source=_shown(one.model, one.field, one.theirs),
        kept=one.kept,
    )


def _sentence_on(one: DisagreementShown) -> str:
    values = f"“{one['in_onwing']}” in OnWing and “{one['in_source']}” in the source"
    stands = "OnWing's is kept" if one["kept"] else "The source's is taken"
    return f"OnWing and the source disagree on {one['record']}: {one['field'].replace('_', ' ')} is {values}. {stands}."


def _shown(model: type[Record], name: str, value: object) -> str:
    owners: dict[str, Any] = {field.attname: field.related_model for field in model._meta.fields if field.is_relation}
    if isinstance(value, Draft) and "id" not in value:
        return next((value[field] for field in NAME_FIELDS.values() if field in value), "a new one")
    if value and name in owners:
        return str(owners[name].with_voided.get(pk=value["id"] if isinstance(value, Draft) else value))
    return "" if value is None else str(value)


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


def refusal(report: ImportReport, options: Options) -> str:
    """Why the file cannot go in as it is. Blank if it can."""
    if report["rejected"] and not options.skip_invalid:
        return rejection(report)
    asked = [with_flags(question) for question in report["questions"] if question["about"] == "voiding"]
    return " ".join(["Nothing was imported.", *asked]) if asked else ""
