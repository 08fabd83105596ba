from django.apps import AppConfig
from django.db.backends.signals import connection_created

from fleet.common.wiring import Deferred


class FleetConfig(AppConfig):
    name = "fleet"

    def ready(self) -> None:
        from fleet.models import Import

        Import.worker = Deferred("fleet.imports.stages.work")
        connection_created.connect(Deferred("fleet.storage.database.prepare_connection"), weak=False)
