"""Starting, doing and repeating runs."""

from collections.abc import Callable, Mapping
from typing import Any

from django.db import transaction

from analytics.analysis import Analysis, Inputs, Parameters, Result
from analytics.models import Run, RunInputs
from analytics.models.runs import run_finished
from analytics.packing import jsonable, pack, unpack
from fleet import jobs, ledger
from fleet.errors import InputError
from fleet.models import Part, User
from fleet.progress import Progress, unwatched
from fleet.tabular import Spelling, Table, read_table
from fleet.version import __version__


def table_for(analysis: Analysis, content: bytes, sheet: str = "", spelling: Spelling | None = None) -> Table:
    return read_table(content, expected=analysis.columns or (), sheet=sheet, spelling=spelling)


def compute(analysis: Analysis, inputs: Inputs, parameters: Parameters, progress: Progress = unwatched) -> Result:
    result = jsonable(analysis.compute(inputs, parameters, progress))
    result["warnings"] = [*inputs.get("file_notes", ()), *result["warnings"]]
    return result


def new_run(analysis: Analysis, given: Mapping[str, Any], user: User | None, part: Part | None = None) -> Run:
    if part and analysis.from_records is None:
        raise InputError(f"{analysis.name} does not work from stored records.")
    return Run(method=analysis.name, parameters=jsonable(analysis.clean(given)), created_by=user, part=part)


def start(
    analysis: Analysis,
    given: Mapping[str, Any],
    user: User | None,
    part: Part,
    *,
    wait: bool = False,
    automatic: bool = False,
) -> Run:
    """Analyse a part's records, in a worker or with `wait` in this process. A retry joins the run under way."""
    run = new_run(analysis, given, user, part)
    run.automatic = automatic
    with ledger.writing():
        under_way = [] if wait else part.runs.filter(method=run.method, status__in=Run.ACTIVE, repeat_of=None)
        if same := next((other for other in under_way if other.parameters == run.parameters), None):
            return same
        run.save()
        if not wait:
            jobs.enqueue(run)
    if wait:
        jobs.run_now(run)
    return run


def start_on_table(
    analysis: Analysis,
    given: Mapping[str, Any],
    user: User | None,
    table: Table | None,
    predict: Table | None = None,
    source: str = "",
) -> Run:
    """The table is checked at once, so that a bad row is reported while the user is still there."""
    run = new_run(analysis, given, user)
    run.source = source.replace("\0", "")[:255]
    return queue(run, pack(analysis.inputs_from(table, predict, analysis.clean(given))))


def repeat(run: Run, user: User | None) -> Run:
    """The same parameters on the same inputs, whatever has become of the records."""
    if (inputs := RunInputs.objects.filter(run=run).first()) is None:
        raise InputError("This run never read its inputs, so it cannot be repeated.")
    same = {name: getattr(run, name) for name in ("method", "part", "source", "parameters", "read_at")}
    return queue(Run(**same, repeat_of=run, created_by=user), inputs.packed)


def queue(run: Run, packed: Any) -> Run:
    with transaction.atomic():
        run.save()
        RunInputs.objects.create(run=run, packed=packed)
        jobs.enqueue(run)
    return run


def inputs_of(run: Run) -> Inputs:
    return unpack(bytes(RunInputs.objects.get(run=run).packed))


def work(run: Run, progress: Progress, parameters: Parameters | None = None) -> Callable[[], None]:
    """A batch passes the run's `parameters` already checked, as all of its runs share them."""
    analysis = run.analysis
    parameters = parameters or analysis.clean(run.parameters)
    fresh = None
    if run.part_id and not run.repeat_of_id:
        assert analysis.from_records
        progress(0, "Reading the records")
        run.read_at = ledger.last_write()
        # Read after the ledger, so that a change in between marks the run out of date.
        run.part = Part.with_voided.get(pk=run.part_id)
        fresh = pack(analysis.from_records(run.part, parameters))
    # Always from the stored form, so that a repeat sees exactly what the first run saw.
    run.result = compute(analysis, inputs_of(run) if fresh is None else unpack(fresh), parameters, progress)
    run.headline, run.version = run.result["headline"], __version__

    def store() -> None:
        run.status = Run.Status.FINISHED  # as its row now says
        run.save(update_fields=["result", "headline", "version", "read_at"] if run.pk else None)
        if fresh is not None:
            RunInputs.objects.create(run=run, packed=fresh)
            if analysis.after_run:
                analysis.after_run(run)
            run_finished.send(Run, run=run)

    return store


def latest(part: Part, method: str) -> Run | None:
    """The newest finished run on the part's records."""
    return part.runs.filter(method=method, status=Run.Status.FINISHED, repeat_of=None).order_by("-id").first()
