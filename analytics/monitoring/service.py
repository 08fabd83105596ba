"""Models in service, and the predictions that they keep up to date.

An analysis can serve if its module has `follower(inputs, parameters, result)`, which rebuilds the run's model and
returns a function from a life to its prediction, and `unit_charts(prediction, life_unit)`.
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
from analytics.common.description import Result, analysis_named
from analytics.common.packing import jsonable
from analytics.history.readings import load_histories
from analytics.methods.condition.lives import MonitoredUnit
from analytics.models import Run
from analytics.models.monitoring import Monitor, Prediction, Refresh, predictions_changed
from analytics.monitoring.inputs import as_unit
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.models import User
from fleet.storage import jobs, ledger

COLUMNS = (
    *("age", "headline", "remaining_life", "lower", "upper", "cap"),
    *("critical", "critical_chance", "hazard", "hazard_limit", "doubt"),
)
MOST_NAMED = 500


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
    """Readings that come one by one join the refresh that is already waiting."""
    for monitor in Monitor.objects.filter(retired_at=None):
        if not (own := set(monitor.part.components.values_list("pk", flat=True)).intersection(component_ids)):
            continue
        waiting = monitor.refreshes.filter(status=Refresh.Status.QUEUED)
        refresh = Refresh(monitor=monitor, component_ids=named(own))
        jobs.queue_once(refresh, among=waiting, hand_over=partial(_add_units, own))


def _add_units(component_ids: set[int], waiting: Refresh) -> bool:
    """False if a worker has claimed the refresh meanwhile."""
    joined = None if waiting.component_ids is None else named(component_ids.union(waiting.component_ids))
    return bool(jobs.rows_of(waiting).filter(status=Refresh.Status.QUEUED).update(component_ids=joined))


def named(component_ids: set[int]) -> list[int] | None:
    """None for so many units that it is cheaper to read all of the part's than to name them."""
    return sorted(component_ids) if len(component_ids) <= MOST_NAMED else None


@lru_cache(maxsize=32)
def rebuilt(run_id: int, created_at: datetime) -> tuple[Callable[[MonitoredUnit], Result], list[str], str]:
    """Each worker rebuilds a model once, from the run's inputs. The time tells apart runs of different databases."""
    run = Run.objects.get(pk=run_id)
    inputs = runs.inputs_of(run)
    follow = module_of(run.method).follower(inputs, run.analysis.clean(run.parameters), run.result)
    return follow, inputs["channels"], inputs["unit"]


def work(refresh: Refresh, progress: Progress) -> Callable[[], None]:
    monitor = Monitor.objects.select_related("part", "run").defer("run__result").get(pk=refresh.monitor_id)
    if monitor.retired_at:
        return lambda: None
    progress(0, "Loading the model")
    follow, channels, unit = rebuilt(monitor.run_id, monitor.run.created_at)
    if unit != monitor.part.life_unit:
        raise InputError(f"The model counts life in {unit}, and the part now in {monitor.part.life_unit}. Train again.")
    read_at, found = ledger.last_write(), []
    lives = load_histories(monitor.part, channels=channels, component_ids=refresh.component_ids).lives
    for done, life in enumerate(lives):
        if life.installed:
            progress(done / len(lives), "Predicting")
            detail = jsonable(follow(as_unit(life)))
            links = {"monitor": monitor, "installation_id": life.installation_id, "life_id": life.first_installation_id}
            figures = {name: detail.get(name) for name in COLUMNS} | {"unit": unit, "detail": detail}
            found.append(Prediction(component_id=life.component_id, method=monitor.method, **links, **figures))
    return lambda: store(refresh, monitor, found, read_at)


def store(refresh: Refresh, monitor: Monitor, found: list[Prediction], read_at: datetime) -> None:
    with ledger.writing() as now:
        if not Monitor.objects.filter(pk=monitor.pk, retired_at=None).exists():
            return
        scope = Q() if refresh.component_ids is None else Q(component__in=refresh.component_ids)
        stored = {
            row[0]: row[1:] for row in monitor.predictions.filter(scope).values_list("component", "pk", "read_at")
        }
        # Two workers may finish out of turn.
        newer = {component for component, (_, at) in stored.items() if at > read_at}
        found = [prediction for prediction in found if prediction.component_id not in newer]
        for prediction in found:
            prediction.pk = stored.pop(prediction.component_id, (None,))[0]
            prediction.read_at, prediction.updated_at = read_at, now
            prediction.save()
        for component, (pk, _) in stored.items():
            if component not in newer:
                Prediction.objects.filter(pk=pk).delete()
        monitor.refreshes.filter(status=Refresh.Status.FINISHED, pk__lt=refresh.pk).delete()
        predictions_changed.send(Prediction, monitor=monitor, predictions=found)
