"""Starting, doing and repeating runs."""

from collections.abc import Callable, Mapping
from typing import Any

from django.core.exceptions import ValidationError

from analytics.common.description import Analysis, Inputs, Result, analyses
from analytics.common.packing import jsonable, pack, unpack
from analytics.common.parameters import Parameters
from analytics.common.warnings import code_of, coded
from analytics.derived.dependencies import SOFTWARE
from analytics.derived.digests import Lot
from analytics.derived.versions import Reads, Versions
from analytics.history.digests import histories_in
from analytics.models import Run, RunInputs
from analytics.models.runs import run_finished
from fleet.common.errors import InputError
from fleet.common.progress import Progress, unwatched
from fleet.common.stopwatch import stopwatch
from fleet.common.version import __version__
from fleet.models import Part, Task, User
from fleet.storage import jobs, ledger
from fleet.tabular import Spelling, Table, read_table


def table_for(analysis: Analysis, content: bytes, sheet: str = "", spelling: Spelling | None = None) -> Table:
    return read_table(content, expected=analysis.columns or (), sheet=sheet, spelling=spelling)


def compute(analysis: Analysis, inputs: Inputs, parameters: Parameters, progress: Progress = unwatched) -> Result:
    result = dict(analysis.compute(inputs, parameters, progress))
    choices = [coded("narrowed", choice) for choice in inputs.get("narrowing", {}).get("choices", ())]
    result["warnings"] = [*choices, *inputs.get("file_notes", ()), *result["warnings"]]
    result["warning_codes"] = [code_of(warning) for warning in result["warnings"]]
    return jsonable(result | {name: inputs[name] for name in ("narrowing", "service") if name in inputs})


def new_run(analysis: Analysis, given: Mapping[str, Any], user: User | None, part: Part | Task | None = None) -> Run:
    subject: dict[str, Any] = {"task" if isinstance(part, Task) else "part": part}
    if part and not (analysis.from_task if isinstance(part, Task) else analysis.from_records):
        whose = f" of a {part._meta.verbose_name}" if analysis.from_task or analysis.from_records else ""
        raise InputError(f"{analysis.name} does not work from stored records{whose}.")
    parameters = jsonable(analysis.clean(given))
    what_if = bool(part and parameters.get("what_if"))
    return Run(method=analysis.name, parameters=parameters, what_if=what_if, created_by=user, **subject)


def start(
    analysis: Analysis,
    given: Mapping[str, Any],
    user: User | None,
    part: Part | Task,
    *,
    wait: bool = False,
    automatic: bool = False,
) -> Run:
    """Analyse a part's or a task's records, in a worker or with `wait` here. A retry joins the run under way."""
    run = new_run(analysis, given, user, part)
    run.automatic = automatic
    under_way = part.runs.filter(method=run.method, status__in=Run.ACTIVE, repeat_of=None)
    return jobs.queue_once(run, among=under_way, hand_over=lambda other: other.parameters == run.parameters, wait=wait)


def propose(what_if: Run, user: User | None) -> Run:
    """Make a what-if again in earnest. It reads today's records, so that no stale advice can follow from it."""
    if not (what_if.what_if and what_if.subject and not what_if.subject.voided_at):
        raise ValidationError("Only a what-if on a part's records can be proposed.")
    return start(what_if.analysis, what_if.parameters | {"what_if": False}, user, what_if.subject)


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
    same = ("method", "part", "task", "source", "parameters", "what_if", "read_at", "versions")
    return queue(Run(**{name: getattr(run, name) for name in same}, repeat_of=run, created_by=user), inputs.packed)


def queue(run: Run, packed: Any) -> Run:
    """A retry joins the run that the same person has under way on the same inputs."""
    same = {name: getattr(run, name) for name in ("method", "source", "repeat_of", "created_by")}
    under_way = Run.objects.filter(
        **same, part=run.part_id, task=run.task_id, status__in=Run.ACTIVE, inputs__packed=packed
    )
    with ledger.writing():
        taker = jobs.queue_once(run, among=under_way, hand_over=lambda other: other.parameters == run.parameters)
        if taker is run:
            RunInputs.objects.create(run=run, packed=packed)
    return taker


def inputs_of(run: Run) -> Inputs:
    return unpack(bytes(RunInputs.objects.get(run=run).packed))


def reads_of_any() -> Reads:
    return tuple(dependency for analysis in analyses().values() for dependency in analysis.reads)


def reads_of(run: Run) -> Reads:
    """Return what a run read of the stored records. One on a file, or one that has not begun, read nothing."""
    if not (run.owner_id and run.read_at):
        return ()
    reads = analyses()[run.method].reads if run.method in analyses() else ()
    # Every run reads the software, and one that an earlier release made kept no versions at all.
    return tuple(one for one in reads if one.name in run.versions) or (SOFTWARE,)


def work(
    run: Run, progress: Progress, parameters: Parameters | None = None, lot: Lot | None = None
) -> Callable[[], None]:
    """Do a run. A batch or a pass gives its `parameters` already checked, and the `lot` that holds its part."""
    analysis = run.analysis
    parameters = parameters or analysis.clean(run.parameters)
    fresh = None
    if run.owner_id and not run.repeat_of_id:
        progress(0, "Reading the records")
        fresh = pack(_read_records(run, parameters, lot))
    # Always from the stored form, so that a repeat sees exactly what the first run saw.
    with stopwatch() as run.run_times:
        run.result = compute(analysis, inputs_of(run) if fresh is None else unpack(fresh), parameters, progress)
    run.headline = run.result["headline"]
    run.needs_costs = run.result.get("needs_costs", False)
    run.version = __version__

    def store() -> None:
        run.status = Run.Status.FINISHED  # as its row now says
        outcome = ["result", "run_times", "headline", "needs_costs", "version", "read_at", "versions"]
        run.save(update_fields=outcome if run.pk else None)
        if fresh is not None:
            RunInputs.objects.create(run=run, packed=fresh)
        if fresh is not None and not run.what_if:
            if analysis.after_run:
                analysis.after_run(run)
            run_finished.send(Run, run=run)

    return store


def _read_records(run: Run, parameters: Parameters, lot: Lot | None) -> Inputs:
    analysis = run.analysis
    versions = lot.versions if lot else Versions.settled(analysis.reads)
    run.read_at = versions.read_at
    run.versions = versions.of(analysis.reads, run.owner_id)
    if run.pk:
        # A run that fails keeps these too, so that it is not tried again on the same records.
        run.save(update_fields=["read_at", "versions"])
    if analysis.from_task and run.task_id:
        lot = lot or Lot(Task.with_voided.in_bulk([run.task_id]), versions)
        run.task = lot.owners[run.task_id]
        return analysis.from_task(lot.owners[run.task_id], lot)
    assert analysis.from_records and run.part_id
    run.part = lot.owners[run.part_id] if lot else Part.with_voided.get(pk=run.part_id)
    if lot and analysis.from_history:
        inputs = analysis.from_history(histories_in(lot)[run.part_id], parameters)
    else:
        inputs = analysis.from_records(run.part, parameters)
    run.versions = versions.of(tuple(one for one in analysis.reads if one.was_read(parameters, inputs)), run.part_id)
    return inputs


def latest(part: Part, method: str) -> Run | None:
    """The newest finished run on the part's records."""
    return Run.in_earnest().filter(part=part, method=method, status=Run.Status.FINISHED).order_by("-id").first()


def records_of(run: Run) -> dict[str, list[Any]]:
    """The table of records that a run read, if its analysis kept one."""
    has_inputs = RunInputs.objects.filter(run=run).exists()
    return jsonable(inputs_of(run).get("records", {})) if has_inputs else {}
