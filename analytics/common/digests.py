"""Tables that are worked out from the records, part by part, so that a fleet-wide page stays quick.

Whoever looks brings them up to date: on the spot if a few parts have changed, and otherwise through the worker.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from importlib import import_module
from typing import Any

from django.conf import settings
from django.db.models import F, Max, Model, OuterRef, Q, QuerySet, Subquery

from analytics.models.digests import Digested, DigestRefresh
from fleet.common.batching import batches
from fleet.common.progress import Progress, watched
from fleet.common.version import __version__
from fleet.models import Aircraft, Installation, Part, Utilisation
from fleet.records.stays import LARGE_FLEET
from fleet.storage import jobs, ledger
from fleet.storage.database import insert_instances

ON_THE_SPOT = 8
OWNERS_AT_ONCE = 40
LAG = timedelta(days=14)
DIGESTS: dict[str, "Digest"] = {}
Reading = Callable[[list[Any]], AbstractContextManager[Any]]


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
    # The owners that can have rows at all. One query then spares each of the others its own.
    only_when: Callable[[], Q] = Q
    # Within it, several owners' records are read in one go. Digests that name the same one share that reading.
    reading: Reading | None = None
    # Its rows are many, and their fields need nothing done on saving, so they go in by plain SQL.
    plain_rows: bool = False
    # A few more days of flying hardly change its rows, so a large fleet's parts are not read again for those alone.
    lags_flying: bool = False

    def __post_init__(self) -> None:
        DIGESTS[self.name] = self

    def stale(self) -> QuerySet[Any]:
        """The owners whose rows must be worked out again."""
        read_at = Digested.objects.filter(digest=self.name, owner_id=OuterRef("pk"), version=__version__).values(
            "read_at"
        )
        changed = self.owners.where_changed_since(F("read_at"))
        if self.lags_flying and _is_a_large_fleet():
            own_news = Q(updated_at__gt=F("read_at")) | Q(own_records_changed_at__gt=F("read_at"))
            changed &= own_news | Q(read_at__lt=_last_change_but_recent_flying())
        owners = self.owners.with_voided.annotate(read_at=Subquery(read_at))
        return owners.filter(Q(read_at=None) | changed | self.also_when())

    def _stale_among(self, owner_ids: list[int]) -> list[int]:
        return list(self.stale().filter(pk__in=owner_ids).values_list("pk", flat=True))

    def refresh(self, owner_ids: list[int]) -> None:
        self._refresh_together({self.name: owner_ids})

    def _refresh_together(self, owner_ids: dict[str, list[int]]) -> None:
        """`owner_ids` are by the digest's name."""
        read_at = ledger.last_write()
        concerned = {name: DIGESTS[name]._concerned(ids) for name, ids in owner_ids.items() if ids}
        owners: dict[int, Any] = self.owners.objects.in_bulk(set().union(*concerned.values()))
        with (self.reading or nullcontext)(list(owners.values())):
            for name, ids in concerned.items():
                DIGESTS[name]._work_out(owner_ids[name], [owners[pk] for pk in ids if pk in owners], read_at)

    def _concerned(self, owner_ids: list[int]) -> list[int]:
        return list(self.owners.objects.filter(self.only_when(), pk__in=owner_ids).values_list("pk", flat=True))

    def _work_out(self, owner_ids: list[int], concerned: list[Any], read_at: datetime) -> None:
        rows = {owner.pk: self.rows_of(owner) for owner in concerned}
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
        if self.plain_rows:
            insert_instances(self.model, rows)
        else:
            self.model._default_manager.bulk_create(rows, batch_size=500)

    def refresh_all(self, progress: Progress = watched) -> None:
        """The digests that share its reading catch up with it, since that is most of the work."""
        self.prepare()
        alike = _sharing(self.reading) if self.reading else [self]
        groups = list(batches(self.stale().order_by("pk").values_list("pk", flat=True), OWNERS_AT_ONCE))
        # Each starts at a place of its own, so that workers who run them at once share the work.
        start = len(groups) * alike.index(self) // len(alike)
        for done, ids in enumerate(groups[start:] + groups[:start]):
            progress(done / len(groups), "Reading the records")
            stale = {one.name: one._stale_among(ids) for one in alike}
            if stale[self.name]:
                self._refresh_together(stale)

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


def _sharing(reading: Reading) -> list[Digest]:
    return [digest for digest in digests().values() if digest.reading is reading]


def catch_up_within(reading: Reading, owners: list[Any], read_at: datetime) -> None:
    """For a caller that is reading these owners in that way, and loaded them after `read_at`."""
    by_id = {owner.pk: owner for owner in owners}
    for digest in _sharing(reading):
        if stale := digest._stale_among(list(by_id)):
            digest._work_out(stale, [by_id[pk] for pk in digest._concerned(stale)], read_at)


def _is_a_large_fleet() -> bool:
    """By the highest id, which a page can afford to ask on every visit."""
    return (Installation.with_voided.aggregate(last=Max("pk"))["last"] or 0) > LARGE_FLEET


def _last_change_but_recent_flying() -> datetime:
    """Of any aircraft or its totals. Recent flying is a new total within LAG of the latest."""
    latest = Utilisation.objects.aggregate(day=Max("date"))["day"] or date.max
    totals = Utilisation.with_voided.filter(Q(updated_at__gt=F("created_at")) | Q(date__lt=latest - LAG))
    changes = (records.order_by("-updated_at")[:1] for records in (totals, Aircraft.with_voided.all()))
    return max((at for last in changes for at in last.values_list("updated_at", flat=True)), default=ledger.NEVER)


def digests() -> dict[str, Digest]:
    for module in settings.DIGEST_MODULES:
        import_module(module)
    return DIGESTS


def work(job: DigestRefresh, progress: Progress) -> Callable[[], None]:
    digests()[job.digest].refresh_all(progress)
    return lambda: None
