"""An import's way from upload through preview to acceptance."""

import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from fleet.common.errors import InputError
from fleet.common.progress import Progress, unwatched
from fleet.common.wording import counted
from fleet.imports import mapping, writing
from fleet.imports.faults import totals_by_cause
from fleet.imports.kinds import KINDS
from fleet.imports.plan import CREATED, OUTCOMES, UPDATED, ImportPlan
from fleet.imports.values import MappedTable, fixed_values
from fleet.models import Import, Mapping, Upload, Via
from fleet.storage import jobs, ledger
from fleet.storage.ledger import Actor
from fleet.tabular import Spelling, Table, limits, read_blocks

Report = dict[str, Any]
# Smaller files are handled at once, without waiting for a worker.
WORKER_BYTES = 200_000
SAMPLE_CHANGES = 20


@dataclass(frozen=True)
class Options:
    sheet: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    skip_invalid: bool = False
    keep_faulty: bool = False

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.date_order, self.decimal, self.encoding)


def tables(kind: str, content: bytes, options: Options, block_cells: int | None = None) -> Iterator[Table]:
    long = kind == "readings"
    return read_blocks(
        content,
        expected=KINDS[kind].aliases | set(filter(None, options.columns.values())),
        sheet=options.sheet,
        spelling=options.spelling,
        score=KINDS[kind].sheet_score,
        block_cells=block_cells or (200_000 if long else sys.maxsize),
        max_rows=limits.MAX_READING_ROWS if long else limits.MAX_ROWS,
    )


def columns_for(kind: str, table: Table, options: Options) -> dict[str, str]:
    remembered = Mapping.objects.filter(kind=kind, headers_digest=mapping.digest(table.headers)).first()
    return mapping.resolve(KINDS[kind].fields, table, remembered.columns if remembered else {}, options.columns)


def make_plan(kind: str, content: bytes, options: Options, progress: Progress = unwatched) -> tuple[ImportPlan, Report]:
    fields = KINDS[kind].fields
    mapping.check_names(options.values, fields)
    fixed = fixed_values(fields, options.values, options.spelling)
    progress(0.05, "Reading the file")
    blocks = tables(kind, content, options)
    first = next(blocks)
    columns = columns_for(kind, first, options)
    lines = content.count(b"\n") + 1

    def sources() -> Iterator[MappedTable]:
        for table in chain([first], blocks):
            reached = table.rows[-1] if len(table) else 0
            progress(0.1 + 0.6 * min(reached / lines, 1), f"Checking {counted(reached, 'row')}")
            yield MappedTable(table, fields, columns, fixed, options.keep_faulty and KINDS[kind].keeps_faulty)

    plan = KINDS[kind].plan(sources())
    plan.settle()
    progress(0.85, "Storing")
    report = {outcome: plan.total(outcome) for outcome in reversed(OUTCOMES)} | {
        "rejected": [{"row": row, "reason": reason} for row, reason in sorted(plan.rejected.items())],
        "kept": [{"row": row, "reason": " ".join(reasons)} for row, reasons in sorted(plan.kept.items())],
        "doubted": [{"row": row, "reason": " ".join(reasons)} for row, reasons in sorted(plan.doubted.items())],
        "causes": {
            "rejected": totals_by_cause({row: [plan.cause(reason)] for row, reason in plan.rejected.items()}),
            "kept": totals_by_cause({row: map(plan.cause, reasons) for row, reasons in plan.kept.items()}),
        },
        "warnings": first.notes + plan.notes,
        "sheet": first.sheet,
        "headers": first.headers,
        "columns": columns,
        "ignored": [h for h in first.headers if h not in (*columns.values(), *plan.columns_used)],
        "new_records": {
            str(model._meta.verbose_name_plural): len(drafts) for model, drafts in plan.new.items() if drafts
        },
        "changes": _sample_changes(plan),
    }
    return plan, report


def _sample_changes(plan: ImportPlan) -> list[dict[str, str]]:
    samples = []
    for model, edited in plan.before.items():
        drafts = list(edited)[:SAMPLE_CHANGES]
        records = model.objects.in_bulk([draft["id"] for draft in drafts])
        samples += [
            {
                "record": str(records.get(draft["id"], "")),
                "field": name,
                "before": _shown(old),
                "after": _shown(draft[name]),
            }
            for draft in drafts
            for name, old in edited[draft].items()
        ]
    return samples[:SAMPLE_CHANGES]


def _shown(value: Any) -> str:
    return "" if value is None else str(value.get("registration", "") if isinstance(value, dict) else value)


def rejection(report: Report) -> str:
    first = report["rejected"][0]
    return (
        f"Nothing was imported, because of {counted(len(report['rejected']), 'rejected row')}."
        f" Row {first['row']}: {first['reason']} Mend the file, or choose to skip invalid rows."
    )


def store(job: Import, content: bytes, plan: ImportPlan, report: Report) -> Report:
    options = Options(**job.options)
    with ledger.writing() as now:
        if plan.is_stale():
            # Somebody changed these very records meanwhile. Under the lock that cannot happen again.
            plan, report = make_plan(job.kind, content, options)
        if report["rejected"] and not options.skip_invalid:
            raise InputError(rejection(report))
        job.report = report
        job.save(update_fields=["report"] if job.pk else None)
        writing.write(plan, Actor(job.created_by, Via.IMPORT), job, now)
        if options.columns and report[CREATED] + report[UPDATED]:
            layout: dict[str, Any] = {"kind": job.kind, "headers_digest": mapping.digest(report["headers"])}
            Mapping.objects.update_or_create(**layout, defaults={"columns": report["columns"]})
    return report


def import_now(
    kind: str, name: str, content: bytes, options: Options, actor: Actor, *, dry_run: bool = False
) -> Report:
    """The whole import in this process. With rejected rows that are not to be skipped, it only reports."""
    plan, report = make_plan(kind, content, options)
    if dry_run or (report["rejected"] and not options.skip_invalid):
        return report | {"import": None}
    job = Import(
        kind=kind, file_name=name[:255], via=actor.via, created_by=actor.user, options=asdict(options), dry_run=False
    )
    job.status = Import.Status.FINISHED
    job.finished_at = timezone.now()
    return store(job, content, plan, report) | {"import": job.pk}


def content_of(job: Import) -> bytes:
    return zlib.decompress(Upload.objects.get(job=job).content)


def work(job: Import, progress: Progress) -> Callable[[], None]:
    content = content_of(job)
    options = Options(**job.options)
    plan, report = make_plan(job.kind, content, options, progress)
    if not job.dry_run and report["rejected"] and not options.skip_invalid:
        jobs.rows_of(job).update(report=report)
        raise InputError(rejection(report))

    def finish() -> None:
        if job.dry_run:
            jobs.rows_of(job).update(report=report)
        else:
            store(job, content, plan, report)

    return finish


def require_role(kind: str, actor: Actor) -> None:
    if actor.user and not actor.user.has_role(KINDS[kind].role):
        raise PermissionDenied(f"Importing {kind} needs the {KINDS[kind].role} role.")


def upload(kind: str, name: str, content: bytes, options: Options, actor: Actor, *, dry_run: bool = True) -> Import:
    require_role(kind, actor)
    packed = zlib.compress(content, 1)
    with transaction.atomic():
        job = Import.objects.create(
            kind=kind,
            file_name=name.replace("\0", "")[:255],
            size=len(content),
            via=actor.via,
            created_by=actor.user,
            options=asdict(options),
            dry_run=dry_run,
        )
        Upload.objects.create(job=job, content=packed)
    return _start(job)


def _start(job: Import) -> Import:
    if job.size > WORKER_BYTES:
        jobs.enqueue(job)
    else:
        jobs.run_now(job)
    return job


def again(job: Import, options: Options, actor: Actor, *, dry_run: bool) -> Import:
    """Preview with other options, or accept. Accepting twice imports once."""
    require_role(job.kind, actor)
    if not job.accepted and not Upload.objects.filter(job=job).exists():
        raise InputError("The file is no longer kept. Upload it again.")
    idle = jobs.rows_of(job).exclude(status__in=Import.ACTIVE).exclude(status=Import.Status.FINISHED, dry_run=False)
    fresh = {
        "status": Import.Status.QUEUED,
        "queued_at": timezone.now(),
        "progress": 0,
        "error": "",
        "attempts": 0,
        "report": {},
    }
    restarted = idle.update(options=asdict(options), dry_run=dry_run, created_by=actor.user, **fresh)
    job.refresh_from_db()
    return _start(job) if restarted else job


def accept(job: Import, actor: Actor, *, skip_invalid: bool, keep_faulty: bool | None = None) -> Import:
    """Faulty values are treated as in the preview, unless `keep_faulty` says otherwise."""
    options = replace(Options(**job.options), skip_invalid=skip_invalid)
    if keep_faulty is not None:
        options = replace(options, keep_faulty=keep_faulty)
    return again(job, options, actor, dry_run=False)
