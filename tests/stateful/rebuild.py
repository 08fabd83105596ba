"""Compares each result that is marked current with what a rebuild from nothing gives."""

import math
from contextlib import contextmanager

from django.db import transaction

from analytics.common.packing import jsonable, unpack
from analytics.derived.digests import Lot, digests
from analytics.derived.versions import Versions
from analytics.models import Run
from analytics.models.digests import Digested
from analytics.models.history import InferredCoverage
from analytics.models.monitoring import Monitor, Prediction, Refresh
from analytics.models.programme import Alert, LogTally, ProgrammeRefresh, Tally
from analytics.programme import refresh
from analytics.runs.verbs import inputs_of
from fleet.storage import jobs
from planning.forecast import service as forecasts
from planning.models import Recommendation
from planning.models.forecasts import FleetForecast
from planning.models.stock import StockPlan
from planning.stock import service as stock
from planning.stock.inputs import stocked_parts


@contextmanager
def undone_afterwards():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def assert_current_results_are_true():
    with undone_afterwards():
        versions = Versions()
        owners = {name: _current_owners(digest, versions) for name, digest in digests().items()}
        runs = _current(_latest_runs(), versions)
        monitors = _current(Monitor.objects.filter(retired_at=None, read_at__isnull=False), versions)
        plans = _current(StockPlan.objects.filter(status="finished"), versions)
        forecast = forecasts.current_forecast(12)
        has_programme = not refresh.standing().behind

        def state(forecast):
            return {
                "digests": {name: _rows_of(digests()[name], ids) for name, ids in owners.items()},
                "programme": has_programme and _programme(),
                "predictions": _rows(Prediction.objects.filter(monitor__in=monitors), "read_at", "updated_at"),
                "forecast": forecast and forecasts.whole_result(forecast) | {"id": None},
            }

        stored = state(forecast)
        _forget_everything()
        _rebuild(owners, monitors, has_programme)
        forecast = forecasts.start(12, None, wait=True) if forecast or plans else None
        assert_same(stored, state(stored["forecast"] and forecast))
        # A run's result is a function of its inputs and parameters alone, as the tests of repeated runs show.
        for run in runs:
            if run.task:
                inputs = run.analysis.from_task(run.task, Lot({run.task_id: run.task}, Versions()))
            else:
                inputs = run.analysis.from_records(run.part, run.analysis.clean(run.parameters))
            assert_same(inputs_of(run), inputs, f"{run.method} of {run.subject}")
        for plan in plans:
            parts = stocked_parts(dict(forecast.parts.values_list("part", "profile")), plan.parameters)
            assert_same(plan.result, jsonable(stock.plan_stock(parts, plan.parameters, forecast.as_of)))


def _current(results, versions):
    return [result for result in results if not result.why_out_of_date(versions)]


def _latest_runs():
    """A run whose advice was approved is left out. It is the evidence for the change, so it starts from before it."""
    runs = (
        Run.objects.filter(status="finished", part__voided_at=None, task__voided_at=None)
        .select_related("part")
        .order_by("pk")
    )
    approved = set(Recommendation.objects.filter(status="approved").values_list("run", flat=True))
    latest = {(run.subject, run.method): run for run in runs.defer("result")}
    return [run for run in latest.values() if run.pk not in approved]


def _current_owners(digest, versions):
    return sorted(set(digest.owners.with_voided.values_list("pk", flat=True)) - set(digest.changes(versions)))


def _rows(rows, *ignored):
    def plain(name, value):
        is_bytes = isinstance(value, bytes | memoryview)
        return unpack(bytes(value)) if name == "packed" else bytes(value).hex() if is_bytes else value

    found = [{name: plain(name, row[name]) for name in row if name not in ("id", *ignored)} for row in rows.values()]
    return sorted(found, key=repr)


def _rows_of(digest, owner_ids):
    return _rows(digest.model.objects.filter(**{f"{digest.owners._meta.model_name}__in": owner_ids}))


def _programme():
    standing = Alert.objects.filter(holds=True).values_list("kind", "subject")
    return _rows(Tally.objects.filter(part=None)), _rows(LogTally.objects.all()), sorted(standing)


def _forget_everything():
    tables = (Digested, InferredCoverage, Tally, LogTally, ProgrammeRefresh, Prediction, FleetForecast)
    for model in (*tables, *(digest.model for digest in digests().values())):
        model.objects.all().delete()
    Monitor.objects.update(versions={}, read_at=None)


def _rebuild(owners, monitors, has_programme):
    for monitor in monitors:
        jobs.queue_once(Refresh(monitor=monitor), wait=True)
    versions = Versions.settled(one for digest in digests().values() for one in digest.reads)
    lots = {}
    for digest in digests().values():
        if ids := owners[digest.name]:
            lot = lots.setdefault(digest.owners, Lot(digest.owners.objects.in_bulk(), versions))
            digest.renew(ids, lot)
    if has_programme:
        refresh.up_to_date()


def assert_same(stored, rebuilt, path=""):
    first_difference = _difference(jsonable(stored), jsonable(rebuilt), path)
    assert not first_difference, first_difference


def _difference(stored, rebuilt, path):
    if stored == rebuilt:
        return ""
    if isinstance(stored, dict) and isinstance(rebuilt, dict) and stored.keys() == rebuilt.keys():
        return next(filter(None, (_difference(stored[key], rebuilt[key], f"{path}/{key}") for key in stored)), "")
    if isinstance(stored, list) and isinstance(rebuilt, list) and len(stored) == len(rebuilt):
        pairs = enumerate(zip(stored, rebuilt, strict=True))
        return next(filter(None, (_difference(*pair, f"{path}/{place}") for place, pair in pairs)), "")
    if isinstance(stored, float) and isinstance(rebuilt, float) and math.isclose(stored, rebuilt, rel_tol=1e-9):
        return ""
    return f"{path} is {stored!r:.400}, and a rebuild gives {rebuilt!r:.400}"
