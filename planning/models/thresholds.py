"""Here because every process loads the models, and readings may arrive in any of them."""

from typing import Any

from django.dispatch import receiver

from fleet.sensors import readings_changed


@receiver(readings_changed)
def watch_thresholds(component_ids: list[int], **_: Any) -> None:
    from planning.thresholds.watch import readings_arrived

    readings_arrived(component_ids)
