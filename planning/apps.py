from django.apps import AppConfig

from fleet.common.wiring import Deferred


class PlanningConfig(AppConfig):
    name = "planning"

    def ready(self) -> None:
        from analytics.models.monitoring import predictions_changed
        from analytics.models.programme import nightly_refresh
        from analytics.models.runs import run_finished
        from fleet.records.sensors import readings_changed
        from fleet.storage.ledger import stays_ended
        from planning.models.forecasts import FleetForecast
        from planning.models.stock import StockPlan

        FleetForecast.worker = Deferred("planning.forecast.service.work")
        StockPlan.worker = Deferred("planning.stock.service.work")

        nightly_refresh.connect(Deferred("planning.forecast.service.refresh_nightly"), weak=False)
        stays_ended.connect(Deferred("planning.review.verbs.lapse_for"), weak=False)
        readings_changed.connect(Deferred("planning.thresholds.watch.readings_arrived"), weak=False)
        predictions_changed.connect(Deferred("planning.prognostics.critical_units.raise_for"), weak=False)
        run_finished.connect(Deferred("planning.prognostics.service.serve_if_awaited"), weak=False)
