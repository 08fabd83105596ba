"""Keeps the stored monthly sums, and the alerts, in step with the records."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from analytics.derived.dependencies import ALL_RECORDS, COVERAGE, FLYING, SOFTWARE
from analytics.derived.digests import OWNERS_AT_ONCE
from analytics.derived.starting import start_pass
from analytics.derived.versions import Dependency, Versions, last_change
from analytics.history.coverage import fleet_coverage
from analytics.models.digests import DigestRefresh
from analytics.models.programme import (
    Level,
    LogTally,
    ProgrammeRefresh,
    ProgrammeRules,
    Tally,
)
from analytics.programme import alert_rules, alerts, by_aircraft
from analytics.programme.exposure import Calendar
from analytics.programme.levels import RULES, TYPED_LEVELS, typed_levels
from analytics.programme.months import first_day
from analytics.programme.part_tallies import DIGEST
from analytics.programme.periods import sums_by_month
from analytics.programme.tally import MEASURES, PACKED, best_unit
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted
from fleet.models import Aircraft, Defect, Interruption, Part, User
from fleet.records.flying import Flying
from fleet.storage import jobs, ledger

LOG = Dependency(
    "technical log",
    "the defects and interruptions",
    lambda _: last_change(Defect.with_voided.all(), Interruption.with_voided.all()),
)
READS = (ALL_RECORDS, FLYING, COVERAGE, LOG, RULES, TYPED_LEVELS, SOFTWARE)
# The refreshes of this long are kept, for whoever asked for one and comes back to see how it went.
KEEP_REFRESHES = timedelta(days=30)


@dataclass(frozen=True)
class Standing:
    """`stored` is the refresh that the figures come from, and `job` the pass that will bring them up to date."""

    stored: ProgrammeRefresh | None
    behind: bool
    job: DigestRefresh | None = None


def stored_refresh() -> ProgrammeRefresh | None:
    return ProgrammeRefresh.objects.exclude(log_last_day=None).order_by("-read_at", "-id").first()


def standing() -> Standing:
    if (stored := stored_refresh()) is None:
        return Standing(None, Part.objects.exists() or Aircraft.objects.exists())
    return Standing(stored, bool(Versions().changes(stored.versions, READS)))


def catch_up() -> Standing:
    """Return the standing of the figures, and start the pass if they are behind."""
    now = standing()
    return replace(now, job=start_pass()) if now.behind else now


def start(user: User | None, *, wait: bool = False) -> ProgrammeRefresh:
    """Queue a refresh of the programme alone, or with `wait` do it in this process. A retry joins one that waits."""
    waiting = ProgrammeRefresh.objects.filter(status=ProgrammeRefresh.Status.QUEUED)
    return jobs.queue_once(ProgrammeRefresh(created_by=user), among=waiting, wait=wait)


def add_up_if_stale(**_: Any) -> None:
    if standing().behind:
        up_to_date()


def up_to_date() -> ProgrammeRefresh:
    """For a command: the figures, worked out in this process if they are behind."""
    now = standing()
    if now.stored and not now.behind:
        return now.stored
    job = start(None, wait=True)
    if job.status != ProgrammeRefresh.Status.FINISHED or (stored := stored_refresh()) is None:
        raise InputError(job.error or f"The refresh is {job.status}.")
    return stored


class _Groups:
    """Adds parts up into families, ATA chapters, aircraft, types, operators and the fleet."""

    def __init__(self, calendar: Calendar) -> None:
        self.first_month = calendar.months.start
        self.aircraft = by_aircraft.AircraftSums(calendar)
        self.sums: dict[tuple[str, str], Any] = defaultdict(float)
        self.unwatched: Counter[tuple[str, str]] = Counter()

    def add(self, tally: Tally, sums: Floats, part: Part) -> None:
        whole = [(Level.FLEET, ""), (Level.ATA, part.ata_chapter)]
        if part.family:
            whole.append((Level.FAMILY, part.family))
        for group in whole:
            self.sums[group] += sums
            self.unwatched[group] += not tally.watched and bool(sums[-12:].any())
        recent = self.aircraft.add(bytes(tally.by_aircraft))
        if not tally.watched:
            self.unwatched.update(self.aircraft.groups_of(recent))

    def tallies(self) -> Iterator[Tally]:
        for (level, name), sums in (self.sums | self.aircraft.groups()).items():
            lacking = self.unwatched[level, name]
            note = f"Recent rates are too high: installed units' flying is missing for {counted(lacking, 'part')}."
            tally = Tally(level=level, name=name, unit=best_unit(sums), notes=[note] if lacking else [])
            tally.first_month = self.first_month
            tally.watched = not lacking
            tally.months = sums.astype(PACKED).tobytes()
            yield tally


def _tallies_of_parts() -> Iterator[Tally]:
    """Read each batch whole. Beside an open cursor, SQLite refuses to store progress once anybody else has written."""
    tallies = Tally.objects.filter(level=Level.PART).select_related("part").order_by("part")
    for part_ids in batches(list(tallies.values_list("part", flat=True)), OWNERS_AT_ONCE):
        yield from list(tallies.filter(part__in=part_ids))


def work(job: ProgrammeRefresh, progress: Progress) -> Callable[[], None]:
    """Add the parts up into groups, sum the log, and judge every rate. A pass has usually renewed the parts already."""
    versions = Versions.settled(READS)
    kept = versions.of(READS)
    parts_read = DIGEST.refresh_all(stretch(progress, 0, 0.9))
    rules = ProgrammeRules.in_force()
    typed = typed_levels()
    calendar = Calendar(fleet_coverage(), Flying())

    groups = _Groups(calendar)
    found: list[alert_rules.AlertEvidence] = []
    for tally in _tallies_of_parts():
        assert tally.part
        progress(0.9, "Adding up")
        sums = sums_by_month(tally, len(MEASURES), calendar.months)
        groups.add(tally, sums, tally.part)
        found += map(alert_rules.AlertEvidence.from_json, tally.suspects)
        found += alert_rules.high_rate(tally, sums, calendar, rules, typed)
    of_groups = list(groups.tallies())
    for tally in of_groups:
        found += alert_rules.high_rate(
            tally, sums_by_month(tally, len(MEASURES), calendar.months), calendar, rules, typed
        )

    progress(0.95, "Reading the defects and interruptions")
    log = job.sum_log(calendar.flying, rules)
    found += alert_rules.high_log_rates(log, rules, typed)
    of_log = [
        LogTally(level=level, name=name, first_month=log.months.start, months=sums.astype(PACKED).tobytes())
        for (level, name), sums in log.groups.items()
    ]

    def store() -> None:
        with ledger.writing() as now:
            # Another refresh may have read later and finished sooner.
            if ProgrammeRefresh.objects.filter(read_at__gt=versions.read_at).exists():
                return
            Tally.objects.filter(part=None).delete()
            Tally.objects.bulk_create(of_groups, batch_size=50)
            LogTally.objects.all().delete()
            LogTally.objects.bulk_create(of_log, batch_size=50)
            alerts.reconcile(found, now)
            ProgrammeRefresh.objects.filter(finished_at__lt=now - KEEP_REFRESHES).delete()
            jobs.rows_of(job).update(
                read_at=versions.read_at,
                versions=kept,
                first_day=first_day(calendar.months.start),
                last_day=calendar.until,
                log_first_day=log.first_day,
                log_last_day=log.last_day,
                parts_read=parts_read,
            )

    return store
