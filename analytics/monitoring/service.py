"""Models in service, and the predictions that they keep up to date.

An analysis can serve if the module that defines its `compute` also has these two functions:

- `follower(inputs, parameters, result)` rebuilds the run's model, and returns a function from a life to its prediction;
- `unit_charts(prediction, life_unit)` draws that prediction.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q

from analytics import runs
from analytics.common.charts import Chart
from analytics.common.description import analysis_named
from analytics.common.packing import jsonable
from analytics.history.readings import SensorHistory, load_histories
from analytics.methods.condition.lives import MonitoredUnit
from analytics.models import Run
from analytics.models.monitoring import Monitor, Prediction, Refresh, predictions_changed
from analytics.monitoring import scores
from analytics.monitoring.inputs import as_unit
from analytics.monitoring.results import UnitEstimate
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.models import User
from fleet.storage import jobs, ledger

# The keys of a prediction that also have a column, so that lists can sort and filter by them.
COLUMNS = (
    "age",
    "headline",
    "remaining_life",
    "lower",
    "upper",
    "cap",
    "critical",
    "critical_chance",
    "hazard",
    "hazard_limit",
    "doubt",
)
MOST_NAMED = 500

Predictor = Callable[[MonitoredUnit], UnitEstimate]


def module_of(method: str) -> ModuleType:
    return import_module(analysis_named(method).compute.__module__)


def charts_of(prediction: Prediction) -> list[Chart]:
    return module_of(prediction.method).unit_charts(prediction.detail, prediction.unit)


def put_in_service(run: Run, user: User | None, *, wait: bool = False) -> Monitor:
    """In place of the part's present model of this kind. With `wait`, this process makes the first predictions."""
    if not (run.part and run.status == Run.Status.FINISHED and (run.result or {}).get("can_serve")):
        raise ValidationError("Only a finished run that trained a model on a part's own readings can go in service.")
    with ledger.writing() as now:
        if present := run.part.monitors.filter(method=run.method, retired_at=None).first():
            if present.run_id == run.pk:
                return present  # a retry
            retire(present, user)
        monitor = Monitor.objects.create(part=run.part, method=run.method, run=run, created_by=user, created_at=now)
        refresh = Refresh(monitor=monitor, created_by=user)
        if not wait:
            jobs.queue_once(refresh)
    if wait:
        # Outside the lock, as it may take minutes.
        jobs.queue_once(refresh, wait=True)
    return monitor


def retire(monitor: Monitor, user: User | None) -> None:
    with ledger.writing() as now:
        Monitor.objects.filter(pk=monitor.pk, retired_at=None).update(retired_at=now, retired_by=user)
        monitor.predictions.all().delete()
    monitor.refresh_from_db()


def readings_arrived(component_ids: list[int], **_: Any) -> None:
    """Also answers a removal. Those that come one by one join the refresh that is already waiting."""
    for monitor in Monitor.objects.filter(retired_at=None):
        own = set(monitor.part.components.values_list("pk", flat=True)).intersection(component_ids)
        if not own:
            continue
        waiting = monitor.refreshes.filter(status=Refresh.Status.QUEUED)
        refresh = Refresh(monitor=monitor, component_ids=ids_or_all(own))
        jobs.queue_once(refresh, among=waiting, hand_over=partial(_add_units, own))


def _add_units(component_ids: set[int], waiting: Refresh) -> bool:
    """False if a worker has claimed the refresh meanwhile."""
    joined = None if waiting.component_ids is None else ids_or_all(component_ids.union(waiting.component_ids))
    return bool(jobs.rows_of(waiting).filter(status=Refresh.Status.QUEUED).update(component_ids=joined))


def ids_or_all(component_ids: set[int]) -> list[int] | None:
    """None for so many units that it is cheaper to read all of the part's than to name them."""
    return sorted(component_ids) if len(component_ids) <= MOST_NAMED else None


@lru_cache(maxsize=32)
def _rebuild_model(run_id: int, created_at: datetime) -> tuple[Predictor, list[str], str]:
    """The model, its channels and its unit of age. Each worker rebuilds it once, from the run's inputs.

    `created_at` is only a key of the cache: it tells apart runs of different databases.
    """
    run = Run.objects.get(pk=run_id)
    inputs = runs.inputs_of(run)
    predict = module_of(run.method).follower(inputs, run.analysis.clean(run.parameters), run.result)
    return predict, inputs["channels"], inputs["unit"]


def work(refresh: Refresh, progress: Progress) -> Callable[[], None]:
    """Predict the installed units. Returns the step that stores the predictions."""
    monitor = Monitor.objects.select_related("part", "run").defer("run__result").get(pk=refresh.monitor_id)
    if monitor.retired_at:
        return lambda: None
    progress(0, "Loading the model")
    predict, channels, unit = _rebuild_model(monitor.run_id, monitor.run.created_at)
    if unit != monitor.part.life_unit:
        raise InputError(f"The model counts life in {unit}, and the part now in {monitor.part.life_unit}. Train again.")
    read_at = ledger.last_write()
    lives = load_histories(monitor.part, channels=channels, component_ids=refresh.component_ids).lives
    predictions = []
    for done, life in enumerate(lives):
        if life.installed:
            progress(done / len(lives), "Predicting")
            predictions.append(_new_prediction(monitor, life, predict(as_unit(life)), unit))
    return lambda: _store_predictions(refresh, lives, predictions, read_at)


def _new_prediction(monitor: Monitor, life: SensorHistory, estimate: UnitEstimate, life_unit: str) -> Prediction:
    detail = jsonable(estimate)
    return Prediction(
        monitor=monitor,
        method=monitor.method,
        component_id=life.component_id,
        installation_id=life.installation_id,
        life_id=life.first_installation_id,
        unit=life_unit,
        detail=detail,
        **{name: detail.get(name) for name in COLUMNS},
    )


def _store_predictions(
    refresh: Refresh, lives: list[SensorHistory], found: list[Prediction], read_at: datetime
) -> None:
    with ledger.writing() as now:
        if not (monitor := Monitor.objects.filter(pk=refresh.monitor_id, retired_at=None).first()):
            return
        scope = Q() if refresh.component_ids is None else Q(component__in=refresh.component_ids)
        stored = list(monitor.predictions.filter(scope).values_list("component", "pk", "read_at"))
        # Two workers may finish out of turn. A prediction from later records stays as it is.
        newer = {component for component, _, stored_read_at in stored if stored_read_at > read_at}
        outdated = {component: pk for component, pk, _ in stored if component not in newer}
        predictions = [prediction for prediction in found if prediction.component_id not in newer]
        own_lives = [life for life in lives if life.component_id not in newer]
        scores.keep_score(monitor, scope & ~Q(component__in=newer), own_lives, predictions)
        _judge(monitor, now)
        if refresh.component_ids is None:
            Monitor.objects.filter(pk=monitor.pk).update(read_at=read_at)
        for prediction in predictions:
            if monitor.flagged_at:
                scores.withhold(prediction)
            # It takes over the row of the unit's last prediction, so that links to that still work.
            prediction.pk = outdated.pop(prediction.component_id, None)
            prediction.read_at = read_at
            prediction.updated_at = now
            prediction.save()
        # These units are no longer installed, or have no readings.
        for pk in outdated.values():
            Prediction.objects.filter(pk=pk).delete()
        monitor.refreshes.filter(status=Refresh.Status.FINISHED, pk__lt=refresh.pk).delete()
        predictions_changed.send(Prediction, monitor=monitor, predictions=predictions)


def _judge(monitor: Monitor, now: datetime) -> None:
    """Flag a model whose bounds have stopped holding, and train another. Corrected records may lift the flag."""
    fails = scores.score_of(monitor).fails
    if fails == bool(monitor.flagged_at):
        return
    monitor.flagged_at = now if fails else None
    monitor.save(update_fields=["flagged_at"])
    # Every unit's figures are withheld or given back.
    jobs.queue_once(Refresh(monitor=monitor))
    if fails:
        runs.start(monitor.run.analysis, monitor.run.parameters, None, monitor.part, automatic=True)


def refresh_nightly(wait: bool, **_: Any) -> None:
    """Findings and corrections change how lives ended, and so the score."""
    for monitor in Monitor.objects.filter(retired_at=None).select_related("part"):
        if monitor.read_at is None or monitor.part.changed_since(monitor.read_at, decisions=False):
            jobs.queue_once(Refresh(monitor=monitor), wait=wait)
