"""Here because every process loads the models, and a run may finish in any of them."""

from typing import Any

from django.dispatch import receiver

from analytics.models.runs import Run, run_finished


@receiver(run_finished)
def serve(run: Run, **_: Any) -> None:
    from planning.policies.service import serve_if_awaited

    serve_if_awaited(run)
