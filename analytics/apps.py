from django.apps import AppConfig
from django.db.models.signals import post_migrate

from fleet.common.wiring import Deferred


class AnalyticsConfig(AppConfig):
    name = "analytics"

    def ready(self) -> None:
        from analytics.models import Batch, Run
        from analytics.models.digests import DigestRefresh
        from analytics.models.monitoring import Refresh
        from analytics.models.programme import ProgrammeRefresh, nightly_refresh
        from fleet.records.sensors import readings_changed
        from fleet.storage.ledger import stays_ended

        Run.find_analysis = Deferred("analytics.common.description.analysis_named")

        Run.worker = Deferred("analytics.runs.verbs.work")
        Batch.worker = Deferred("analytics.runs.batches.work")
        DigestRefresh.worker = Deferred("analytics.common.digests.work")
        Refresh.worker = Deferred("analytics.monitoring.service.work")
        ProgrammeRefresh.worker = Deferred("analytics.programme.refresh.work")

        readings_changed.connect(Deferred("analytics.monitoring.service.readings_arrived"), weak=False)
        stays_ended.connect(Deferred("analytics.monitoring.service.readings_arrived"), weak=False)
        nightly_refresh.connect(Deferred("analytics.monitoring.service.refresh_nightly"), weak=False)
        post_migrate.connect(Deferred("analytics.programme.nightly.schedule_nightly"), sender=self, weak=False)
