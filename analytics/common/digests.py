"""Tables that are worked out from the records, part by part, so that a fleet-wide page stays quick.

Whoever looks brings them up to date: on the spot if a few parts have changed, and otherwise through the worker.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from django.conf import settings
from django.db.models import F, Model, OuterRef, Q, QuerySet, Subquery

from analytics.models.digests import Digested, DigestRefresh
from fleet.common.batching import batches
from fleet.common.progress import Progress, watched
from fleet.common.version import __version__
from fleet.models import Aircraft, Part
from fleet.storage import jobs, ledger

ON_THE_SPOT = 8
DIGESTS: dict[str, "Digest"] = {}


@dataclass(frozen=True)
class Digest:
    name: str
    owners: type[Part] | type[Aircraft]
    # Has a foreign key named after the owner: `part` or `aircraft`.
    model: type[Model]
    rows_of: Callable[[Any], Sequence[Model]]
    # Further reasons for an owner to be stale. It may refer to the owner's `read_at`.
    also_when: Callable[[], Q] = Q
    # Called before stale owners are read. It may make further owners stale.
    prepare: Callable[[], object] = lambda: None

    def __post_init__(self) -> None:
        DIGESTS[self.name] = self

    def stale(self) -> QuerySet[Any]:
        """The owners whose rows must be worked out again."""
        read_at = Digested.objects.filter(digest=self.name, owner_id=OuterRef("pk"), version=__version__).values(
            "read_at"
        )
        changed = Q(read_at=None) | self.owners.where_changed_since(F("read_at"))
        return self.owners.with_voided.annotate(read_at=Subquery(read_at)).filter(changed | self.also_when())

    def refresh(self, owner_ids: list[int]) -> None:
        read_at = ledger.last_write()
        owners = self.owners.objects.filter(pk__in=owner_ids)
        rows = {owner.pk: self.rows_of(owner) for owner in owners}
        with ledger.writing():
            stamps = Digested.objects.filter(digest=self.name, owner_id__in=owner_ids)
            # Another process may have read later and finished sooner.
            ids = set(owner_ids) - set(stamps.filter(read_at__gt=read_at).values_list("owner_id", flat=True))
            self.model._default_manager.filter(**{f"{self.owners._meta.model_name}__in": ids}).delete()
            self.store([row for pk in ids for row in rows.get(pk, ())])
            stamps.filter(owner_id__in=ids).delete()
            Digested.objects.bulk_create(
                Digested(digest=self.name, owner_id=pk, read_at=read_at, version=__version__) for pk in ids
            )

    def store(self, rows: list[Model]) -> None:
        # A unit whose P/N was corrected may still have a row under its old part.
        self.model._default_manager.filter(pk__in=[row.pk for row in rows if row.pk]).delete()
        self.model._default_manager.bulk_create(rows, batch_size=500)

    def refresh_all(self, progress: Progress = watched) -> None:
        self.prepare()
        ids = list(self.stale().values_list("pk", flat=True))
        for done, batch in enumerate(batches(ids, 20)):
            progress(20 * done / len(ids), "Reading the records")
            self.refresh(batch)

    def catch_up(self) -> DigestRefresh | None:
        """None if the table is up to date. Otherwise the job that will make it so, or that failed to."""
        first_few = self.stale().values_list("pk", flat=True)[: ON_THE_SPOT + 1]
        if 0 < len(ids := list(first_few)) <= ON_THE_SPOT:
            self.prepare()
            ids = list(first_few.all())
        if len(ids) > ON_THE_SPOT:
            return self.queue()
        if ids:
            self.refresh(ids)
        return None

    def queue(self) -> DigestRefresh:
        own = DigestRefresh.objects.filter(digest=self.name)
        fresh = DigestRefresh(digest=self.name)
        job = jobs.queue_once(fresh, among=jobs.under_way_or_just_failed(own))
        if job is fresh:
            own.exclude(status__in=DigestRefresh.ACTIVE).filter(pk__lt=job.pk).delete()
        return job


def digests() -> dict[str, Digest]:
    for module in settings.DIGEST_MODULES:
        import_module(module)
    return DIGESTS


def work(job: DigestRefresh, progress: Progress) -> Callable[[], None]:
    digests()[job.digest].refresh_all(progress)
    return lambda: None
