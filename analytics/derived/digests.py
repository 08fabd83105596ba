"""Digests: tables that are worked out part by part, or aircraft by aircraft, so that fleet-wide pages stay quick."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import datetime
from importlib import import_module
from typing import Any

from django.conf import settings
from django.db.models import Count, Min, Model, OuterRef, Q, QuerySet, Subquery

from analytics.derived.dependencies import AIRCRAFT, HISTORY, INTERVAL, SOFTWARE
from analytics.derived.starting import start_pass
from analytics.derived.versions import Dependency, Reads, Versions
from analytics.models.digests import Digested, DigestRefresh
from fleet.common.batching import Sharing, batches
from fleet.common.progress import Progress, watched
from fleet.models import Aircraft, Part, Task
from fleet.storage import ledger
from fleet.storage.database import insert_instances

# A page works out this many owners itself. Each takes some tens of milliseconds.
ON_THE_SPOT = 8
# This many owners are read with one query and stored in one transaction. More would save little, and cost memory.
OWNERS_AT_ONCE = 100
DIGESTS: dict[str, "Digest"] = {}
Reading = Callable[[list[Any]], AbstractContextManager[Any]]


class Lot(Sharing):
    """Parts or aircraft that are worked out together. Their `versions` were looked up before they were loaded."""

    def __init__(self, owners: Mapping[int, Any], versions: Versions, progress: Progress = watched) -> None:
        self.owners = owners
        self.versions = versions
        self.progress = progress
        # The pass comes back for whatever is left stale, once the whole fleet's digests are current.
        self.may_wait = False


@dataclass(frozen=True)
class Digest:
    name: str
    owners: type[Part | Aircraft | Task]
    # It has a foreign key that is named after the owner: `part`, `aircraft` or `task`.
    model: type[Model]
    rows_of: Callable[[Any], Sequence[Model]]
    # A further reason for an owner to be stale, which may refer to its `read_at`. Prefer `reads`.
    also_when: Callable[[], Q] = Q
    # It is called before stale owners are read.
    prepare: Callable[[], object] = lambda: None
    # Only these owners can have rows, so no others are read.
    only_when: Callable[[], Q] = Q
    # The rows are worked out within this context, which is given the owners.
    reading: Reading | None = None
    # The rows are many, and their fields need nothing done on saving, so they go in by plain SQL.
    plain_rows: bool = False
    # This is accepted for digests that were written against release 0.2.0, and has no effect.
    lags_flying: bool = False
    # By default a digest reads its owner's own records, and for a part its service history and its interval.
    reads: Reads = ()
    # The pass takes digests in this order.
    order: int = 50
    # A pass of a narrower scope leaves the digest alone.
    scope: int = DigestRefresh.Scope.TABLES
    # It says whether a page may work out these owners itself.
    is_quick: Callable[[list[int]], bool] = lambda owner_ids: len(owner_ids) <= ON_THE_SPOT

    def __post_init__(self) -> None:
        if not self.reads:
            object.__setattr__(self, "reads", (*HISTORY, INTERVAL) if self.owners is Part else (AIRCRAFT, SOFTWARE))
        DIGESTS[self.name] = self

    def _stamps(self) -> QuerySet[Digested]:
        return Digested.objects.filter(digest=self.name)

    def _with_read_at(self) -> QuerySet[Any]:
        read_at = self._stamps().filter(owner_id=OuterRef("pk")).values("read_at")
        return self.owners.with_voided.annotate(read_at=Subquery(read_at))

    def _concerned(self, among: Collection[int] | None) -> set[int]:
        owners = self.owners.objects.filter(self.only_when(), Q() if among is None else Q(pk__in=among))
        return set(owners.values_list("pk", flat=True))

    def _survey(self, versions: Versions, among: Collection[int] | None) -> tuple[dict[int, Any], set[int], set[int]]:
        """Return the versions that each owner kept, the owners that can have rows, and those stale for other causes."""
        stamps = self._stamps() if among is None else self._stamps().filter(owner_id__in=among)
        kept = dict(stamps.values_list("owner_id", "versions"))
        concerned = self._concerned(among)
        # An owner that has been voided, or is no longer concerned, must lose its rows.
        others = kept.keys() - concerned
        if condition := self.also_when():
            others |= concerned.intersection(self._with_read_at().filter(condition).values_list("pk", flat=True))
        for dependency in self.reads:
            versions.look_up(dependency)
        return kept, concerned, others

    def changes(self, versions: Versions, among: Collection[int] | None = None) -> dict[int, list[Dependency]]:
        """Return the stale owners by id, each with the dependencies that make it so."""
        kept, concerned, others = self._survey(versions, among)
        found = {pk: changes for pk in concerned if (changes := versions.changes(kept.get(pk), self.reads, pk))}
        return {pk: [] for pk in others} | found

    def to_renew(self, versions: Versions, among: Collection[int] | None = None) -> list[int]:
        """Return the stale owners, less those that are only waiting for something provisional."""
        kept, concerned, others = self._survey(versions, among)
        return sorted(others.union(pk for pk in concerned if kept.get(pk) != versions.of(self.reads, pk)))

    def stale(self) -> QuerySet[Any]:
        """Return the owners whose rows are not current."""
        return self._with_read_at().filter(pk__in=list(self.changes(Versions())))

    def rows_by_owner(self, owners: list[Any], lot: Lot) -> dict[int, Sequence[Model]]:
        with (self.reading or nullcontext)(owners):
            return {owner.pk: self.rows_of(owner) for owner in owners}

    def renew(self, owner_ids: list[int], lot: Lot) -> None:
        """Work out and store the rows of these owners of the lot."""
        concerned = self._concerned(owner_ids) & lot.owners.keys()
        rows = self.rows_by_owner([lot.owners[pk] for pk in sorted(concerned)], lot) if concerned else {}
        read_at = lot.versions.read_at
        with ledger.writing():
            stamps = self._stamps().filter(owner_id__in=owner_ids)
            # Another process may have read later and finished sooner.
            ids = set(owner_ids) - set(stamps.filter(read_at__gt=read_at).values_list("owner_id", flat=True))
            self.model._default_manager.filter(**{f"{self.owners._meta.model_name}__in": ids}).delete()
            self.store([row for pk in sorted(ids) for row in rows.get(pk, ())])
            stamps.filter(owner_id__in=ids).delete()
            own = {pk: lot.versions.of(self.reads, pk) for pk in ids & concerned}
            insert_instances(
                Digested, [Digested(digest=self.name, owner_id=pk, read_at=read_at, versions=own[pk]) for pk in own]
            )

    def store(self, rows: list[Model]) -> None:
        # A unit whose P/N was corrected may still have a row under its old part.
        self.model._default_manager.filter(pk__in=[row.pk for row in rows if row.pk]).delete()
        if self.plain_rows:
            insert_instances(self.model, rows)
        else:
            self.model._default_manager.bulk_create(rows, batch_size=500)

    def refresh(self, owner_ids: list[int]) -> None:
        """Work out these owners now, stale or not."""
        for ids in batches(owner_ids, OWNERS_AT_ONCE):
            versions = Versions()
            versions.of(self.reads)
            self.renew(ids, Lot(self.owners.objects.in_bulk(ids), versions))

    def refresh_stale(self, among: Collection[int]) -> None:
        self.refresh(self.to_renew(Versions(), among))

    def refresh_all(self, progress: Progress = watched) -> int:
        """Bring the whole digest up to date in this process. Return the number of owners that were stale."""
        self.prepare()
        stale = self.to_renew(Versions.settled(self.reads))
        for place, ids in enumerate(batches(stale, OWNERS_AT_ONCE)):
            progress(place * OWNERS_AT_ONCE / len(stale), "Reading the records")
            self.refresh(ids)
        return len(stale)

    def catch_up(self) -> DigestRefresh | None:
        """Do what a page can afford. Return None if the digest is then current, or else the pass that will make it so.

        The pass's `as_of` then says when the stale rows were read. It is None if some owner has never been read.
        """
        self.prepare()
        versions = Versions()
        if not (stale := self.changes(versions)):
            return None
        ids = self.to_renew(versions, stale)
        if not self.is_quick(ids):
            # What somebody has just logged shows at once, even while the whole fleet waits for the pass.
            own = [one for one in self.reads if not isinstance(versions.look_up(one), str)]
            kept = dict(self._stamps().values_list("owner_id", "versions"))
            ids = [pk for pk in ids if not versions.of(tuple(own), pk).items() <= kept.get(pk, {}).items()]
        if ids and self.is_quick(ids):
            self.refresh(ids)
            if not (stale := self.changes(versions, stale)):
                return None
        job = self.queue()
        read = self._stamps().filter(owner_id__in=stale).aggregate(at=Min("read_at"), owners=Count("pk"))
        job.as_of = read["at"] if read["owners"] == len(stale) else None
        return job

    def queue(self) -> DigestRefresh:
        return start_pass()


class PartsDigest(Digest):
    """Its `rows_of` is given many parts at once, and returns one row at most for each."""

    def rows_by_owner(self, owners: list[Any], lot: Lot) -> dict[int, Sequence[Model]]:
        rows: Sequence[Any] = self.rows_of(owners)
        return {row.part_id: [row] for row in rows}


def digests() -> dict[str, Digest]:
    for module in settings.DIGEST_MODULES:
        import_module(module)
    return DIGESTS


def catch_up_within(reading: Reading, owners: list[Any], read_at: datetime) -> None:
    """Bring these owners up to date in each digest that names this reading."""
    for digest in digests().values():
        if digest.reading is reading:
            digest.refresh_stale([owner.pk for owner in owners])
