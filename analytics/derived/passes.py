"""The pass: it reads each stale part once, for every result that needs it, and divides the parts among the workers."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from django.db import InterfaceError, OperationalError, transaction

from analytics.derived.digests import OWNERS_AT_ONCE, Lot, digests
from analytics.derived.starting import Scope, start_pass
from analytics.derived.versions import Reads, Versions
from analytics.models.digests import DigestRefresh, PassShare, digests_renewed
from analytics.models.programme import ProgrammeRefresh, nightly_refresh
from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch
from fleet.models import Aircraft, Part, Task
from fleet.storage import jobs

# While other workers have the last shares, the pass looks this often to see whether they are done.
WAIT_SECONDS = 0.1


@dataclass(frozen=True)
class Work:
    """One kind of result that the pass renews: a digest, or the parts' analyses."""

    owners: type[Part | Aircraft | Task]
    reads: Reads
    # Returns the ids of the stale owners: of all, or of those among the given ids.
    to_renew: Callable[[Versions, Collection[int] | None], list[int]]
    renew: Callable[[list[int], Lot], None]


def _works(job: DigestRefresh) -> list[Work]:
    in_scope = [digest for digest in digests().values() if digest.scope <= job.scope]
    found = []
    for digest in sorted(in_scope, key=lambda digest: digest.order):
        digest.prepare()
        found.append(Work(digest.owners, digest.reads, digest.to_renew, digest.renew))
    return [*found, *(work_of(job) for work_of in DigestRefresh.analyses)] if job.scope >= Scope.VERDICTS else found


def work(job: DigestRefresh, progress: Progress) -> Callable[[], None]:
    """Make a pass. Whatever a worker that died had stored is current, so a second attempt finds only the rest."""
    progress(0, "Finding what is out of date")
    has_second_round = _divide(job, is_first_round=True)
    _see_shares_done(job, stretch(progress, 0, 0.8))
    if has_second_round:
        _divide(job, is_first_round=False)
        _see_shares_done(job, stretch(progress, 0.8, 0.9))
    progress(0.9, "Adding up")
    digests_renewed.send(DigestRefresh)
    if job.scope == Scope.NIGHT:
        nightly_refresh.send(ProgrammeRefresh, wait=False)
    if failed := job.shares.filter(status=PassShare.Status.FAILED).first():
        raise InputError(failed.error)

    def store() -> None:
        DigestRefresh.objects.filter(pk__lt=job.pk).exclude(status__in=DigestRefresh.ACTIVE).delete()

    return store


def _divide(job: DigestRefresh, *, is_first_round: bool) -> bool:
    """Share out the stale owners. Say whether a second round must follow, for results that rest on other shares."""
    works = _works(job)
    versions = Versions.settled(dependency for one in works for dependency in one.reads)
    shares = []
    for owners in (Part, Aircraft, Task):
        # The owners that the first work needs come first, so the due list does not wait for the rest of the fleet.
        stale = dict.fromkeys(pk for one in works if one.owners is owners for pk in one.to_renew(versions, None))
        may_wait = is_first_round and job.scope > Scope.TABLES and owners is Part and len(stale) > OWNERS_AT_ONCE
        for ids in batches(stale, OWNERS_AT_ONCE):
            shares.append(
                PassShare(
                    whole=job, of_aircraft=owners is Aircraft, of_tasks=owners is Task, owner_ids=ids, may_wait=may_wait
                )
            )
    with transaction.atomic():
        if is_first_round:
            job.shares.all().delete()
        PassShare.objects.bulk_create(shares)
        # This worker takes the first share itself, and then any that no other has claimed.
        for share in shares[1:]:
            jobs.enqueue(share)
    return any(share.may_wait for share in shares)


def _see_shares_done(job: DigestRefresh, progress: Progress) -> None:
    total = job.shares.filter(status__in=PassShare.ACTIVE).count()
    while left := list(job.shares.filter(status__in=PassShare.ACTIVE).order_by("pk").values_list("pk", "status")):
        progress(1 - len(left) / total, "Reading the records")
        if unclaimed := [pk for pk, status in left if status == PassShare.Status.QUEUED]:
            jobs.execute(PassShare._meta.label, unclaimed[0])
        else:
            time.sleep(WAIT_SECONDS)
            # A command may be making this pass, with no server beside it to notice a worker's death.
            jobs.sweep()


def work_share(share: PassShare, progress: Progress) -> Callable[[], None]:
    """Renew all that is stale for the share's owners. A fault in one kind of result holds up no other."""
    if not share.whole.active:
        return lambda: None
    owners = Aircraft if share.of_aircraft else Task if share.of_tasks else Part
    versions = Versions()
    works = [one for one in _works(share.whole) if one.owners is owners]
    stale = [(one, ids) for one in works if (ids := one.to_renew(versions, share.owner_ids))]
    loaded = owners.objects.in_bulk({pk for _, ids in stale for pk in ids})
    lot = Lot(loaded, versions)
    lot.may_wait = share.may_wait
    faults = []
    for place, (one, ids) in enumerate(stale):
        lot.progress = stretch(progress, place / len(stale), (place + 1) / len(stale))
        lot.progress(0, "Reading the records")
        try:
            one.renew(ids, lot)
        except (jobs.Abandoned, OperationalError, InterfaceError):
            raise
        except Exception as fault:
            faults.append(fault)
    if faults:
        raise faults[0]
    return lambda: None


def catch_up_now(scope: int) -> DigestRefresh:
    """Make a pass in this process, and do the jobs that are waiting. Return the pass that took in their results."""
    job = start_pass(scope, wait=True)
    if jobs.run_waiting() and job.status == job.Status.FINISHED:
        return start_pass(wait=True)
    return job
