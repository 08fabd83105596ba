"""Keeps the stored monthly sums, and the alerts, in step with the records."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import Min, Q

from analytics.common.digests import catch_up_within
from analytics.history.coverage import Coverage, fleet_coverage
from analytics.history.observed import joined
from analytics.history.service import reading_together, service_history
from analytics.history.summary import summary_of
from analytics.models.programme import (
    Alert,
    Level,
    LogTally,
    ProgrammeRefresh,
    ProgrammeRules,
    TalliedFlying,
    Tally,
    TypedLevel,
)
from analytics.programme import alert_rules, alerts, by_aircraft
from analytics.programme.dispatch.kept import to_keep
from analytics.programme.dispatch.tally import tally_log
from analytics.programme.exposure import Calendar, cut_into_months
from analytics.programme.further_flying import FurtherFlying, fitted_units, flying_of
from analytics.programme.levels import typed_levels
from analytics.programme.months import MOST_MONTHS, first_day, month_of
from analytics.programme.tally import MEASURES, PACKED, best_unit, shop_costs, tally_part
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.version import __version__
from fleet.common.wording import counted
from fleet.models import Aircraft, Defect, Installation, Interruption, Part, Removal, User
from fleet.records.flying import Flying
from fleet.records.stays import LARGE_FLEET
from fleet.storage import jobs, ledger

PARTS_AT_ONCE = 50


@dataclass(frozen=True)
class Standing:
    """`stored` is the refresh that the figures come from, and `job` the one that will bring them up to date."""

    stored: ProgrammeRefresh | None
    behind: bool
    job: ProgrammeRefresh | None = None


def stored_refresh() -> ProgrammeRefresh | None:
    return ProgrammeRefresh.objects.exclude(read_at=None).order_by("-read_at", "-id").first()


def _setting_has_changed(stored: ProgrammeRefresh) -> bool:
    """The release, the rules, or the list of aircraft."""
    rules = ProgrammeRules.objects.filter(changed_at__gt=stored.read_at)
    aircraft = Aircraft.with_voided.filter(updated_at__gt=stored.read_at)
    return stored.version != __version__ or rules.exists() or aircraft.exists()


def _affects_all(stored: ProgrammeRefresh) -> bool:
    """Any aircraft's flying may be any part's exposure."""
    return _setting_has_changed(stored) or Aircraft.with_voided.filter(records_changed_at__gt=stored.read_at).exists()


def _log_has_changed(stored: ProgrammeRefresh) -> bool:
    return any(model.with_voided.filter(updated_at__gt=stored.read_at).exists() for model in (Defect, Interruption))


def standing() -> Standing:
    if (stored := stored_refresh()) is None:
        return Standing(None, Part.objects.exists() or Aircraft.objects.exists())
    parts = Part.with_voided.filter(Part.where_changed_since(stored.read_at))
    levels = TypedLevel.objects.filter(set_at__gt=stored.read_at)
    return Standing(stored, parts.exists() or levels.exists() or _log_has_changed(stored) or _affects_all(stored))


def catch_up() -> Standing:
    """Whoever looks at figures that are behind sets the worker going."""
    now = standing()
    if not now.behind:
        return now
    in_hand = jobs.under_way_or_just_failed(ProgrammeRefresh.objects.all())
    return Standing(now.stored, True, jobs.queue_once(ProgrammeRefresh(), among=in_hand))


def start(user: User | None, *, wait: bool = False, with_digests: bool = False) -> ProgrammeRefresh:
    """In a worker, or with `wait` in this process. A retry joins the refresh that is waiting."""
    waiting = ProgrammeRefresh.objects.filter(status=ProgrammeRefresh.Status.QUEUED)
    return jobs.queue_once(ProgrammeRefresh(created_by=user, with_digests=with_digests), among=waiting, wait=wait)


def up_to_date() -> ProgrammeRefresh:
    """For a command: the figures, worked out in this process if they are behind."""
    now = standing()
    if now.stored and not now.behind:
        return now.stored
    job = start(None, wait=True)
    if job.status != ProgrammeRefresh.Status.FINISHED or (stored := stored_refresh()) is None:
        raise InputError(job.error or f"The refresh is {job.status}.")
    return stored


def _programme_start(until: date) -> date:
    """Flying before the records of removals begin would pass for flying without a removal."""
    stated = Aircraft.objects.aggregate(day=Min("records_from"))["day"]
    first = Removal.objects.aggregate(day=Min("removed_on"))["day"]
    begins = min(filter(None, (stated, first)), default=None)
    begins = begins or Installation.objects.aggregate(day=Min("installed_on"))["day"] or until
    return first_day(max(month_of(min(begins, until)), month_of(until) - MOST_MONTHS + 1))


def monthly(packed: Any) -> Floats:
    return np.frombuffer(packed, PACKED).reshape(-1, len(MEASURES))


def _read_parts(
    parts: list[Part], families: Counter[str], calendar: Calendar, rules: ProgrammeRules
) -> Iterator[tuple[Tally, list[alert_rules.AlertEvidence]]]:
    histories = [history for history in map(service_history, parts) if len(history.observed["row"])]
    if not histories:
        return
    every = joined(*(table for history in histories for table in (history.observed, history.lost)))
    every["shop_cost"] = shop_costs(every)
    all_pieces = cut_into_months(every, calendar)
    stop = 0
    for history in histories:
        part = history.part
        start, stop = stop, stop + len(history.observed["row"]) + len(history.lost["row"])
        stays = {name: values[start:stop] for name, values in every.items()}
        pieces = all_pieces.of_stays(start, stop)
        sums = tally_part(history, stays, pieces, calendar, alone=not part.family or families[part.family] == 1)
        tally = Tally(level=Level.PART, name=part.number, part=part, unit=sums.unit, notes=sums.notes)
        tally.watched = sums.watched
        tally.service = summary_of(history)
        tally.months = sums.months.astype(PACKED).tobytes()
        tally.by_aircraft = by_aircraft.packed(sums, calendar)
        tally.fitted = fitted_units(history, sums, calendar)
        found = alert_rules.rogue_units(part, stays, sums.unit, calendar.until, rules)
        yield tally, found + alert_rules.outlying_positions(part, stays, pieces, sums.unit, calendar, rules)


class _Groups:
    """Adds parts up into families, ATA chapters, aircraft, types, operators and the fleet."""

    def __init__(self, calendar: Calendar) -> None:
        self.aircraft = by_aircraft.AircraftSums(calendar)
        self.sums: dict[tuple[str, str], Any] = defaultdict(float)
        self.unwatched: Counter[tuple[str, str]] = Counter()

    def add(self, tally: Tally, part: Part) -> None:
        whole = [(Level.FLEET, ""), (Level.ATA, part.ata_chapter)]
        if part.family:
            whole.append((Level.FAMILY, part.family))
        sums = monthly(tally.months)
        for group in whole:
            self.sums[group] += sums
            self.unwatched[group] += not tally.watched and bool(sums[-12:].any())
        recent = self.aircraft.add(bytes(tally.by_aircraft))
        if not tally.watched:
            self.unwatched.update(self.aircraft.groups_of(recent))

    def tallies(self) -> Iterator[Tally]:
        for (level, name), sums in (self.sums | self.aircraft.groups()).items():
            lacking = self.unwatched[level, name]
            note = f"Recent rates are too high: no installed unit is recorded for {counted(lacking, 'part')}."
            tally = Tally(level=level, name=name, unit=best_unit(sums), notes=[note] if lacking else [])
            tally.watched = not lacking
            tally.months = sums.astype(PACKED).tobytes()
            yield tally


def _has_the_same_months(before: ProgrammeRefresh, calendar: Calendar) -> bool:
    assert before.first_day and before.last_day
    return calendar.months == range(month_of(before.first_day), month_of(before.last_day) + 1)


def _can_build_on(before: ProgrammeRefresh, coverage: Coverage, calendar: Calendar) -> bool:
    """Only for a large fleet, which is then read in full once a month, when alerts have a new month to judge."""
    assert before.last_day
    if coverage.inference.stays <= LARGE_FLEET or _setting_has_changed(before):
        return False
    return calendar.until >= before.last_day and _has_the_same_months(before, calendar)


def _further_flying(before: ProgrammeRefresh, calendar: Calendar) -> FurtherFlying | None:
    if calendar.until == before.last_day and not _affects_all(before):
        return None
    tallied = TalliedFlying.objects.first()
    return FurtherFlying(before, tallied, calendar) if tallied else None


def _parts_to_read(before: ProgrammeRefresh | None, calendar: Calendar, further: FurtherFlying | None) -> set[int]:
    every = Part.with_voided.values_list("pk", flat=True)
    if before is None:
        return set(every)
    # A part's exposure depends on whether it has its family to itself, which an edit to another can change.
    edited = Q(updated_at__gt=before.read_at)
    changed = edited | ~Q(family="") if every.filter(edited).exists() else Q(pk=None)
    if further:
        tallies = Tally.objects.filter(level=Level.PART).values_list("part", "fitted")
        accounted_for = {pk for pk, fitted in tallies if further.accounts_for(fitted)}
        return (set(every) - accounted_for) | set(every.filter(changed | Q(own_records_changed_at__gt=before.read_at)))
    if before.last_day == calendar.until and _has_the_same_months(before, calendar) and not _affects_all(before):
        return set(every.filter(changed | Part.where_changed_since(before.read_at)))
    return set(every)


def _kept_parts_to_judge(before: ProgrammeRefresh | None, further: FurtherFlying | None) -> set[int]:
    """Flying in a month that is not yet judged can raise no alert. One that stands must be found again to go on."""
    parts = Part.objects.all()
    if before and further and not (further.bears_on_alerts or TypedLevel.objects.filter(set_at__gt=before.read_at)):
        parts = parts.filter(alerts__kind=Alert.Kind.RATE, alerts__holds=True)
    return set(parts.values_list("pk", flat=True))


def _kept_tallies(part_ids: set[int], further: FurtherFlying | None, flown_on: dict[int, bytes]) -> Iterator[Tally]:
    """Those whose sums have grown by further flying are also noted in `flown_on`."""
    for ids in batches(sorted(part_ids), 200):
        for tally in Tally.objects.filter(part__in=ids).defer("service", "notes"):
            if further:
                tally.months = flown_on[tally.pk] = further.added_to(monthly(tally.months), tally.fitted).tobytes()
            yield tally


def _store_months(months: dict[int, bytes]) -> None:
    # bulk_update takes ten times as long.
    with connection.cursor() as cursor:
        rows = [(packed, pk) for pk, packed in months.items()]
        cursor.executemany(f"UPDATE {Tally._meta.db_table} SET months = %s WHERE id = %s", rows)


def work(job: ProgrammeRefresh, progress: Progress) -> Callable[[], None]:
    # The ledger first, so that a change made while reading leaves the figures behind.
    read_at = ledger.last_write()
    before = stored_refresh()
    rules = ProgrammeRules.in_force()
    coverage = fleet_coverage()
    until = coverage.as_of
    first = _programme_start(until)
    calendar = Calendar(first, coverage, Flying())
    parts = Part.objects.in_bulk()
    built_on = before if before and _can_build_on(before, coverage, calendar) else None
    further = _further_flying(built_on, calendar) if built_on else None
    stale_ids = _parts_to_read(before, calendar, further)
    families = Counter(part.family for part in parts.values())

    fresh = []
    found = []
    to_read = [parts[pk] for pk in sorted(stale_ids & parts.keys())]
    for index, some in enumerate(batches(to_read, PARTS_AT_ONCE)):
        progress(0.9 * index * PARTS_AT_ONCE / len(to_read), "Reading the records")
        with reading_together(some):
            for tally, suspects in _read_parts(some, families, calendar, rules):
                fresh.append(tally)
                found += suspects
            if job.with_digests:
                catch_up_within(reading_together, some, read_at)

    typed = typed_levels()
    groups = _Groups(calendar)
    flown_on: dict[int, bytes] = {}
    judged = stale_ids | _kept_parts_to_judge(before, further)
    for tallies in (fresh, _kept_tallies(parts.keys() - stale_ids, further, flown_on)):
        for tally in tallies:
            progress(0.9, "Adding up")
            groups.add(tally, parts[tally.part_id or 0])
            if tally.part_id in judged:
                found += alert_rules.high_rate(tally, monthly(tally.months), calendar, rules, typed)
    for tally in groups.tallies():
        fresh.append(tally)
        found += alert_rules.high_rate(tally, monthly(tally.months), calendar, rules, typed)

    progress(0.95, "Reading the defects and interruptions")
    log = tally_log(calendar.flying, rules, built_on)
    found += alert_rules.high_log_rates(log, rules, typed)
    flying = flying_of(calendar)
    interruptions = to_keep(log.interruptions)

    def store() -> None:
        with ledger.writing() as now:
            # Another refresh came in between. If its figures are behind, the next look at them says so.
            if stored_refresh() != before:
                return
            Tally.objects.filter(part=None).delete()
            for ids in batches(stale_ids):
                Tally.objects.filter(part__in=ids).delete()
            Tally.objects.bulk_create(fresh, batch_size=50)
            _store_months(flown_on)
            flying.save()
            interruptions.save()
            LogTally.objects.all().delete()
            LogTally.objects.bulk_create(log.tallies(), batch_size=50)
            alerts.reconcile(found, stale_ids, now)
            jobs.rows_of(job).update(
                log_first_day=log.first_day,
                log_last_day=log.last_day,
                read_at=read_at,
                first_day=first,
                last_day=until,
                parts_read=len(to_read),
                version=__version__,
            )

    return store
