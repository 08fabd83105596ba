"""Models in service, and the predictions that they keep up to date.

An analysis can serve if the module that defines its `compute` also has these two functions:

- `follower(inputs, parameters, result)` rebuilds the run's model, and returns a function from a life to its prediction;
- `unit_charts(prediction, life_unit)` draws that prediction.
"""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

from django.core.exceptions import ValidationError

from analytics import runs
from analytics.common.charts import Chart
from analytics.common.description import analysis_named
from analytics.common.packing import jsonable, pack
from analytics.derived.dependencies import HISTORY
from analytics.derived.versions import Versions, fingerprint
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
    if run.what_if:
        raise ValidationError("This run is only a what-if. Propose it first.")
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
    """Refresh the models that follow these units, which have new readings or have come off."""
    for monitor in Monitor.objects.filter(retired_at=None):
        if not set(monitor.part.components.values_list("pk", flat=True)).isdisjoint(component_ids):
            jobs.queue_once(Refresh(monitor=monitor), among=monitor.refreshes.filter(status=Refresh.Status.QUEUED))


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
    latest: dict[str, tuple[str, UnitEstimate]] = {}

    def predict_if_changed(unit: MonitoredUnit) -> UnitEstimate:
        """A refresh reads every unit, though most have no new reading."""
        version = fingerprint(pack(asdict(unit)))
        if latest.get(unit.name, ("",))[0] != version:
            latest[unit.name] = version, predict(unit)
        return latest[unit.name][1]

    return predict_if_changed, inputs["channels"], inputs["unit"]


def work(refresh: Refresh, progress: Progress) -> Callable[[], None]:
    """Predict the installed units. Returns the step that stores the predictions."""
    versions = Versions.settled(HISTORY)
    versions.of(HISTORY)
    monitor = Monitor.objects.select_related("part", "run").defer("run__result").get(pk=refresh.monitor_id)
    if monitor.retired_at:
        return lambda: None
    progress(0, "Loading the model")
    predict, channels, unit = _rebuild_model(monitor.run_id, monitor.run.created_at)
    if unit != monitor.part.life_unit:
        raise InputError(f"The model counts life in {unit}, and the part now in {monitor.part.life_unit}. Train again.")
    lives = load_histories(monitor.part, channels=channels).lives
    predictions = []
    for done, life in enumerate(lives):
        if life.installed:
            progress(done / len(lives), "Predicting")
            predictions.append(_new_prediction(monitor, life, predict(as_unit(life)), unit))
    return lambda: _store_predictions(refresh, lives, predictions, versions)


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
    refresh: Refresh, lives: list[SensorHistory], predictions: list[Prediction], versions: Versions
) -> None:
    with ledger.writing() as now:
        monitor = Monitor.objects.filter(pk=refresh.monitor_id, retired_at=None).first()
        # Two workers may finish out of turn. Predictions from later records stay as they are.
        if not monitor or (monitor.read_at and monitor.read_at > versions.read_at):
            return
        scores.keep_score(monitor, lives, predictions)
        _judge(monitor, now)
        monitor.read_at = versions.read_at
        monitor.versions = versions.of(HISTORY, monitor.part_id)
        monitor.save(update_fields=["read_at", "versions"])
        earlier = {prediction.component_id: prediction for prediction in monitor.predictions.all()}
        changed = []
        for prediction in predictions:
            if monitor.flagged_at:
                scores.withhold(prediction)
            last = earlier.pop(prediction.component_id, None)
            if last and (last.detail, last.installation_id) == (prediction.detail, prediction.installation_id):
                # A client that asks what has changed is not told of it again.
                continue
            # It takes over the row of the unit's last prediction, so that links to that still work.
            prediction.pk = last.pk if last else None
            prediction.read_at = versions.read_at
            prediction.updated_at = now
            prediction.save()
            changed.append(prediction)
        # These units are no longer installed, or have no readings.
        for last in earlier.values():
            last.delete()
        monitor.refreshes.filter(pk__lt=refresh.pk).exclude(status__in=Refresh.ACTIVE).delete()
        predictions_changed.send(Prediction, monitor=monitor, predictions=changed)


def _judge(monitor: Monitor, now: datetime) -> None:
    """Flag a model whose bounds have stopped holding, and train another. Corrected records may lift the flag."""
    fails = scores.score_of(monitor).fails
    if fails == bool(monitor.flagged_at):
        return
    monitor.flagged_at = now if fails else None
    monitor.save(update_fields=["flagged_at"])
    if fails:
        runs.start(monitor.run.analysis, monitor.run.parameters, None, monitor.part, automatic=True)
