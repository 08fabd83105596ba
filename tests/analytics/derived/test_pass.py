"""The pass reads each stale part once, in shares that any worker can take."""

from collections import Counter
from contextlib import contextmanager
from datetime import timedelta

import numpy as np
import pytest
from django.db.models import Q
from django.utils import timezone

from analytics.derived import digests, passes
from analytics.derived.dependencies import for_all_parts
from analytics.derived.starting import Scope, start_pass
from analytics.derived.versions import Dependency, Provisional, Versions
from analytics.history import service
from analytics.models import Run
from analytics.models.digests import DigestRefresh, Flaw, PassShare
from fleet import verbs
from fleet.common.errors import InputError
from fleet.models import Aircraft, Part, Task
from fleet.storage import jobs
from planning.due.items import DIGEST as DUE_LIST
from planning.models.due import DueItem
from planning.models.forecasts import FleetForecast
from planning.models.verdicts import Verdict
from tests.situations.fleets import END, Fleet, weibull
from tests.support import SYSTEM, load, make, remove

NUMBERS = [f"P{n:02}" for n in range(12)]


@pytest.fixture
def parts(db, monkeypatch):
    """Return twelve parts with an interval, which make three shares. The last has few failures."""
    monkeypatch.setattr(passes, "OWNERS_AT_ONCE", 4)
    fleet = Fleet(size=3, quantity=1, years=4)
    random = np.random.default_rng(0)
    scales = dict.fromkeys(NUMBERS, 700) | {NUMBERS[-1]: 4000}
    fleet.load([stay for name in NUMBERS for stay in fleet.stays(name, weibull(3, scales[name]), random)], interval=900)
    DigestRefresh.objects.all().delete()
    return list(Part.objects.order_by("number"))


@pytest.fixture
def readings(monkeypatch):
    counted = Counter()
    history = service._Reader.history

    def counting(reader, part, *arguments):
        counted[part.number] += 1
        return history(reader, part, *arguments)

    monkeypatch.setattr(service._Reader, "history", counting)
    return counted


def test_one_reading_serves_every_result_of_a_part(parts, readings):
    assert passes.catch_up_now(Scope.NIGHT).status == "finished"
    assert Verdict.objects.count() == 12
    # The part that borrows from the others has waited for them.
    assert readings == dict.fromkeys(NUMBERS, 1) | {NUMBERS[-1]: 2}
    readings.clear()
    passes.catch_up_now(Scope.NIGHT)
    assert not readings


def test_a_swap_makes_only_its_own_part_stale(parts, readings):
    passes.catch_up_now(Scope.TABLES)
    readings.clear()
    serial = parts[0].components.filter(installations__ended=False).first().serial
    remove(serial, END, part="P00", serial_on="NEW")
    assert DUE_LIST.catch_up() is None
    assert readings == {"P00": 1}
    assert DueItem.objects.get(installation__component__serial="NEW").left == 900


def test_requests_in_a_stream_are_gathered_into_one_pass(db):
    first = start_pass(Scope.VERDICTS, since=timezone.now())
    assert start_pass() == start_pass(Scope.VERDICTS, since=timezone.now()) == start_pass(Scope.NIGHT) == first
    assert list(DigestRefresh.objects.values_list("scope", "since")) == [(Scope.NIGHT, None)]


def test_the_share_of_a_worker_that_died_is_done_by_another(parts, monkeypatch):
    def die_with_the_first_that_is_offered(share):
        monkeypatch.setattr(jobs, "enqueue", lambda job: None)
        long_ago = timezone.now() - timedelta(days=1)
        jobs.rows_of(share).update(status="running", attempts=1, started_at=long_ago, heartbeat_at=long_ago)

    job = start_pass(Scope.VERDICTS)
    monkeypatch.setattr(jobs, "enqueue", die_with_the_first_that_is_offered)
    jobs.run_now(job)
    assert job.status == "finished"
    assert Counter(PassShare.objects.values_list("attempts", flat=True))[2] == 1
    assert sorted(Run.objects.values_list("part__number", flat=True)) == NUMBERS


def test_a_page_that_is_behind_shows_what_is_stored_and_says_as_of_when(parts, page_as):
    passes.catch_up_now(Scope.TABLES)
    load("utilisation", f"aircraft,date,hours,cycles\nG-0000,{END + timedelta(30)},11900,5950")
    page = page_as("viewer").get("/due/?days=3650")
    assert "P00" in page.text
    assert "as of" in page.text.lower()
    assert DUE_LIST.catch_up().as_of
    jobs.run_waiting()
    assert DUE_LIST.catch_up() is None


def test_a_digest_of_release_0_2_0_is_still_renewed(parts, monkeypatch):
    monkeypatch.setattr(digests, "DIGESTS", {})
    read_together = []

    @contextmanager
    def reading(owners):
        read_together.append(len(owners))
        yield

    def rows_of(part):
        return [Flaw(check_name="own", part=part, record_id=part.pk)]

    wanted = Q(number__lt="P03")
    digest = digests.Digest("own", Part, Flaw, rows_of, Q, lambda: None, lambda: wanted, reading, False, True)
    assert digest.stale().count() == 3
    assert digest.catch_up() is None
    assert (Flaw.objects.count(), read_together, digest.stale().count()) == (3, [3], 0)


def test_what_was_just_logged_shows_even_while_the_whole_fleet_is_behind(parts):
    assert DUE_LIST.catch_up().as_of is None
    jobs.run_waiting()
    assert not Run.objects.exists()
    load("utilisation", f"aircraft,date,hours,cycles\nG-0000,{END + timedelta(30)},11900,5950")
    serial = parts[0].components.filter(installations__ended=False).first().serial
    remove(serial, END, part="P00", serial_on="NEW")
    assert DUE_LIST.catch_up().as_of
    assert DueItem.objects.filter(installation__component__serial="NEW").exists()
    assert set(DUE_LIST.to_renew(Versions())) == {part.pk for part in parts[1:]}


@pytest.fixture
def own_digest(monkeypatch, db):
    """Return the function that makes a digest of parts' descriptions, which reads what digests do by default."""
    monkeypatch.setattr(digests, "DIGESTS", {})

    def rows_of(part):
        return [Flaw(check_name=part.description, part=part, record_id=part.pk)]

    return lambda **options: digests.Digest("own", Part, Flaw, rows_of, **options)


def test_a_process_that_read_earlier_and_finishes_later_stores_nothing(own_digest):
    digest, part = own_digest(), make(Part, number="P", description="before")
    versions = Versions()
    versions.of(digest.reads)
    slow = digests.Lot(Part.objects.in_bulk(), versions)
    verbs.correct(part, {"description": "after", "interval": 500}, "Revised", SYSTEM)
    digest.refresh_all()
    digest.renew([part.pk], slow)
    assert (Flaw.objects.get().check_name, digest.stale().count()) == ("after", 0)


def test_an_owner_that_is_no_longer_concerned_loses_its_rows_and_is_then_left_alone(own_digest):
    digest, part = own_digest(only_when=lambda: Q(interval=None)), make(Part, number="P")
    assert (digest.refresh_all(), Flaw.objects.count()) == (1, 1)
    Part.objects.update(interval=500)
    assert (list(digest.stale()), digest.refresh_all(), Flaw.objects.count()) == ([part], 1, 0)
    assert not digest.stale()


def test_a_digest_goes_stale_by_its_parts_interval_and_by_its_own_condition(own_digest):
    digest, part = own_digest(also_when=lambda: Q(description="again")), make(Part, number="P")
    for change in ({"interval": 500}, {"description": "again"}):
        digest.refresh_all()
        assert not digest.stale()
        Part.objects.update(**change)
        assert list(digest.stale()) == [part]


def test_a_fault_in_one_result_fails_the_pass_and_holds_up_no_other(own_digest):
    def faulty(part):
        raise InputError("It cannot be worked out.")

    digests.Digest("faulty", Part, DueItem, faulty, order=0)
    digest, _ = own_digest(), make(Part, number="P")
    job = start_pass(wait=True)
    assert (job.status, job.error, digest.stale().count()) == ("failed", "It cannot be worked out.", 0)


@pytest.mark.parametrize("is_provisional", [False, True])
def test_what_reads_every_part_is_never_current_while_one_of_them_is_behind(is_provisional, db):
    of_each = Dependency("own", "", lambda _: {1: "a", 2: Provisional("b") if is_provisional else "b"})
    reads = (for_all_parts(of_each, ""),)
    assert bool(Versions().changes(Versions().of(reads), reads)) == is_provisional


@pytest.mark.parametrize("scope", list(Scope))
def test_a_pass_renews_every_kind_of_owner_and_only_the_night_makes_a_forecast(scope, parts):
    load("tasks", "task,interval_hours\nT1,500")
    passes.catch_up_now(scope)
    in_scope = [digest for digest in digests.digests().values() if digest.scope <= scope]
    assert {digest.owners for digest in in_scope} == {Part, Aircraft, Task}
    assert not [digest.name for digest in in_scope if digest.stale()]
    assert FleetForecast.objects.exists() == (scope == Scope.NIGHT)
