from django.apps import AppConfig
from django.db.models.signals import post_migrate

from fleet.common.wiring import Deferred


class AnalyticsConfig(AppConfig):
    name = "analytics"

    def ready(self) -> None:
        from analytics.models import Batch, Run
        from analytics.models.digests import DigestRefresh, PassShare, digests_renewed
        from analytics.models.monitoring import Monitor, Refresh
        from analytics.models.programme import ProgrammeRefresh
        from fleet.records.sensors import readings_changed
        from fleet.storage.ledger import stays_ended

        Run.find_analysis = Deferred("analytics.common.description.analysis_named")
        Run.reads = Deferred("analytics.runs.verbs.reads_of")
        Monitor.reads = Deferred("analytics.monitoring.dependencies.reads_of")
        ProgrammeRefresh.sum_log = Deferred("analytics.dispatch.tally.tally_log")

        Run.worker = Deferred("analytics.runs.verbs.work")
        Batch.worker = Deferred("analytics.runs.batches.work")
        DigestRefresh.worker = Deferred("analytics.derived.passes.work")
        PassShare.worker = Deferred("analytics.derived.passes.work_share")
        Refresh.worker = Deferred("analytics.monitoring.service.work")
        ProgrammeRefresh.worker = Deferred("analytics.programme.refresh.work")

        readings_changed.connect(Deferred("analytics.monitoring.service.readings_arrived"), weak=False)
        stays_ended.connect(Deferred("analytics.monitoring.service.readings_arrived"), weak=False)
        digests_renewed.connect(Deferred("analytics.monitoring.dependencies.refresh_stale"), weak=False)
        digests_renewed.connect(Deferred("analytics.programme.refresh.add_up_if_stale"), weak=False)
        post_migrate.connect(Deferred("analytics.derived.nightly.schedule_nightly"), sender=self, weak=False)
