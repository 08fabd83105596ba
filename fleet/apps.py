from django.apps import AppConfig

from fleet.common.wiring import Deferred


class FleetConfig(AppConfig):
    name = "fleet"

    def ready(self) -> None:
        from fleet.models import Import

        Import.worker = Deferred("fleet.imports.stages.work")
