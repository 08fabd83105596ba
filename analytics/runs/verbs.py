"""Starting, doing and repeating runs."""

from collections.abc import Callable, Mapping
from typing import Any

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.packing import jsonable, pack, unpack
from analytics.common.parameters import Parameters
from analytics.models import Run, RunInputs
from analytics.models.runs import run_finished
from fleet.common.errors import InputError
from fleet.common.progress import Progress, unwatched
from fleet.common.stopwatch import stopwatch
from fleet.common.version import __version__
from fleet.models import Part, User
from fleet.storage import jobs, ledger
from fleet.tabular import Spelling, Table, read_table


def table_for(analysis: Analysis, content: bytes, sheet: str = "", spelling: Spelling | None = None) -> Table:
    return read_table(content, expected=analysis.columns or (), sheet=sheet, spelling=spelling)


def compute(analysis: Analysis, inputs: Inputs, parameters: Parameters, progress: Progress = unwatched) -> Result:
    result = jsonable(analysis.compute(inputs, parameters, progress))
    result["warnings"] = [*inputs.get("file_notes", ()), *result["warnings"]]
    if "narrowing" in inputs:
        result["narrowing"] = inputs["narrowing"]
        result["warnings"] = [*inputs["narrowing"]["choices"], *result["warnings"]]
    if "service" in inputs:
        result["service"] = inputs["service"]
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
    under_way = part.runs.filter(method=run.method, status__in=Run.ACTIVE, repeat_of=None)
    return jobs.queue_once(run, among=under_way, hand_over=lambda other: other.parameters == run.parameters, wait=wait)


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
    """A retry joins the run that the same person has under way on the same inputs."""
    same = {name: getattr(run, name) for name in ("method", "source", "repeat_of", "created_by")}
    under_way = Run.objects.filter(**same, part=run.part_id, status__in=Run.ACTIVE, inputs__packed=packed)
    with ledger.writing():
        taker = jobs.queue_once(run, among=under_way, hand_over=lambda other: other.parameters == run.parameters)
        if taker is run:
            RunInputs.objects.create(run=run, packed=packed)
    return taker


def inputs_of(run: Run) -> Inputs:
    return unpack(bytes(RunInputs.objects.get(run=run).packed))


def work(run: Run, progress: Progress, parameters: Parameters | None = None) -> Callable[[], None]:
    """A batch passes the run's `parameters` already checked, and a run that has its `read_at` and its part as then."""
    analysis = run.analysis
    parameters = parameters or analysis.clean(run.parameters)
    fresh = None
    if run.part_id and not run.repeat_of_id:
        assert analysis.from_records
        progress(0, "Reading the records")
        if run.pk or not run.read_at:
            run.read_at = ledger.last_write()
            # Read after the ledger, so that a change in between marks the run out of date.
            run.part = Part.with_voided.get(pk=run.part_id)
        assert run.part
        fresh = pack(analysis.from_records(run.part, parameters))
    # Always from the stored form, so that a repeat sees exactly what the first run saw.
    with stopwatch() as run.run_times:
        run.result = compute(analysis, inputs_of(run) if fresh is None else unpack(fresh), parameters, progress)
    run.headline = run.result["headline"]
    run.needs_costs = run.result.get("needs_costs", False)
    run.version = __version__

    def store() -> None:
        run.status = Run.Status.FINISHED  # as its row now says
        run.save(
            update_fields=["result", "run_times", "headline", "needs_costs", "version", "read_at"] if run.pk else None
        )
        if fresh is not None:
            RunInputs.objects.create(run=run, packed=fresh)
            if analysis.after_run:
                analysis.after_run(run)
            run_finished.send(Run, run=run)

    return store


def latest(part: Part, method: str) -> Run | None:
    """The newest finished run on the part's records."""
    return part.runs.filter(method=method, status=Run.Status.FINISHED, repeat_of=None).order_by("-id").first()


def records_of(run: Run) -> dict[str, list[Any]]:
    """The table of records that a run read, if its analysis kept one."""
    has_inputs = RunInputs.objects.filter(run=run).exists()
    return jsonable(inputs_of(run).get("records", {})) if has_inputs else {}
