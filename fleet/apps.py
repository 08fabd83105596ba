from django.apps import AppConfig
from django.db.backends.signals import connection_created

from fleet.common.wiring import Deferred


class FleetConfig(AppConfig):
    name = "fleet"

    def ready(self) -> None:
        from fleet.models import Import
        from fleet.storage.ledger import committing

        Import.worker = Deferred("fleet.imports.stages.work")
        committing.connect(Deferred("fleet.records.assemblies.follow_changes"), weak=False)
        committing.connect(Deferred("fleet.records.reading_owners.follow_changes"), weak=False)
        connection_created.connect(Deferred("fleet.storage.database.prepare_connection"), weak=False)
