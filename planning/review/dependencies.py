"""Decisions, as something that derived results read. See analytics.derived.versions."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db.models import Count, Max

from analytics.derived.dependencies import INTERVAL
from analytics.derived.versions import Dependency, Versions, by_owner
from analytics.history.service import PartsRead
from analytics.models import Run
from planning.models import Recommendation


def _approvals(_: Versions) -> dict[int, str]:
    approved = Recommendation.objects.filter(status=Recommendation.Status.APPROVED, task=None)
    return by_owner(approved.values_list("part").annotate(Max("updated_at"), Count("pk")))


APPROVALS = Dependency("approvals", "the part's policy", _approvals)
DECISIONS = (INTERVAL, APPROVALS)


@contextmanager
def following_from(run: Run) -> Iterator[None]:
    """What is decided within this is the run's own advice, so it does not put a part's run out of date."""
    was_current = run.part_id and not Versions().changes(run.versions, DECISIONS, run.part_id)
    yield
    if was_current:
        run.versions |= Versions().of(DECISIONS, run.part_id)
        run.save(update_fields=["versions"])


def approvals_by_part(parts: PartsRead) -> dict[int, list[Recommendation]]:
    found: dict[int, list[Recommendation]] = {}
    for approved in Recommendation.objects.filter(part__in=parts.ids, status=Recommendation.Status.APPROVED):
        found.setdefault(approved.part_id or 0, []).append(approved)
    return found
