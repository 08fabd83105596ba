"""An import's way from upload through preview to acceptance."""

import zlib
from collections.abc import Callable
from dataclasses import asdict, replace

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from fleet.common.errors import InputError
from fleet.common.memory import collector_paused
from fleet.common.progress import Progress, unwatched, watched
from fleet.imports import mapping, meanings, workbooks, writing
from fleet.imports.kinds import WORKBOOK, role_for
from fleet.imports.options import Options
from fleet.imports.plan import ImportPlan
from fleet.imports.previews import Onlooker, make_plan
from fleet.imports.report import ImportOutcome, ImportReport, once_written, refusal
from fleet.models import Import, Mapping, Upload, Via
from fleet.storage import jobs, ledger
from fleet.storage.ledger import Actor

# Smaller files are handled at once, without waiting for a worker.
WORKER_BYTES = 200_000


def _require_sound_rows(report: ImportReport, options: Options) -> None:
    if reason := refusal(report, options):
        raise InputError(reason)


def _keep_report(job: Import, report: ImportReport) -> None:
    job.report = report
    job.save(update_fields=["report"] if job.pk else None)


def _remember(report: ImportReport, options: Options) -> None:
    """The user's answers, for the next file of this sort."""
    meanings.remember(report["kind"], report["words"])
    if (options.columns and report["created"] + report["updated"]) or options.ignore:
        digest = mapping.digest(report["headers"])
        layout, _ = Mapping.objects.get_or_create(kind=report["kind"], headers_digest=digest, defaults={"columns": {}})
        left_out = {*layout.ignored, *options.ignore}
        layout.columns = report["columns"]
        layout.ignored = [header for header in report["ignored"] if header in left_out]
        layout.save()


@collector_paused()
def store(job: Import, content: bytes, plan: ImportPlan, report: ImportReport) -> ImportReport:
    options = Options(**job.options)
    with ledger.writing() as now:
        if plan.is_stale():
            # Somebody changed these very records meanwhile. Under the lock that cannot happen again.
            plan, report = make_plan(job.kind, content, options)
        _require_sound_rows(report, options)
        _keep_report(job, report)
        writing.write(plan, Actor(job.created_by, Via.IMPORT), job, now)
        report = once_written(report, plan)
        _keep_report(job, report)
        _remember(report, options)
    return report


def _store_sheets(job: Import, reading: workbooks.WorkbookReading) -> ImportReport:
    with ledger.writing():
        if not job.pk:
            job.save()
        report = workbooks.write_sheets(reading, Actor(job.created_by, Via.IMPORT), job)
        _require_sound_rows(report, Options(**job.options))
        _keep_report(job, report)
        for layout, sheet in zip(reading.layouts, report["sheets"], strict=True):
            _remember(sheet, layout.options)
    return report


def _prepare(
    job: Import, content: bytes, progress: Progress = unwatched, onlooker: Onlooker | None = None
) -> tuple[ImportReport, Callable[[], ImportReport]]:
    """The preview, and what stores it."""
    options = Options(**job.options)
    if job.kind != WORKBOOK:
        plan, report = make_plan(job.kind, content, options, progress, onlooker)
        return report, lambda: store(job, content, plan, report)
    progress(0.05, "Reading the sheets")
    actor = Actor(job.created_by, Via.IMPORT)
    reading = workbooks.read_workbook(content, options, actor)
    if onlooker:
        onlooker(reading.report())
    progress(0.4, "Checking the sheets")
    return workbooks.preview_sheets(reading, actor), lambda: _store_sheets(job, reading)


@collector_paused()
def import_now(
    kind: str, name: str, content: bytes, options: Options, actor: Actor, *, dry_run: bool = False
) -> ImportOutcome:
    """The whole import in this process. A file that is refused is only reported on."""
    job = Import(
        kind=kind, file_name=name[:255], via=actor.via, created_by=actor.user, options=asdict(options), dry_run=False
    )
    report, finish = _prepare(job, content, watched)
    if dry_run or refusal(report, options):
        return {**report, "import": None}
    job.status = Import.Status.FINISHED
    job.finished_at = timezone.now()
    watched(0.9, "Storing the records")
    return {**finish(), "import": job.pk}


def content_of(job: Import) -> bytes:
    return zlib.decompress(Upload.objects.get(job=job).content)


@collector_paused()
def work(job: Import, progress: Progress) -> Callable[[], None]:
    def show(report: object) -> None:
        jobs.rows_of(job).update(report=report)

    report, store_it = _prepare(job, content_of(job), progress, show)
    if not job.dry_run and (reason := refusal(report, Options(**job.options))):
        show(report)
        raise InputError(reason)

    def finish() -> None:
        if job.dry_run:
            show(report)
        else:
            store_it()

    return finish


def require_role(kind: str, actor: Actor) -> None:
    if actor.user and not actor.user.has_role(role_for(kind)):
        raise PermissionDenied(f"Importing {kind} needs the {role_for(kind)} role.")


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


def accept(
    job: Import, actor: Actor, *, skip_invalid: bool, keep_faulty: bool | None = None, may_void: int | None = None
) -> Import:
    """The options that are not given stay as in the preview."""
    options = replace(Options(**job.options), skip_invalid=skip_invalid)
    if keep_faulty is not None:
        options = replace(options, keep_faulty=keep_faulty)
    if may_void is not None:
        options = replace(options, may_void=may_void)
    return again(job, options, actor, dry_run=False)
