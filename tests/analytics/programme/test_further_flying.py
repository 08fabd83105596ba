"""Adding a day's flying to the stored sums must give what reading every record again gives."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from django.db import transaction

from analytics.models.programme import Alert, ProgrammeRefresh, Tally
from analytics.programme import refresh
from analytics.quality import checks
from fleet import verbs
from fleet.models import Installation, Utilisation
from planning.due import items
from tests.situations.fleets import Fleet, imported, only_removed, weibull
from tests.support import SYSTEM, make, remove

pytestmark = pytest.mark.django_db
START = date(2025, 6, 10)
FLEET = Fleet(size=6, years=3, end=START, stated_ages=False)
FLEETS = {
    "tidy": FLEET,
    "stated ages": replace(FLEET, stated_ages=True),
    "a quantity and no positions": replace(FLEET, positions=False, states_quantity=True),
    "no installation dates": replace(FLEET, stated_ages=True, installation_dates=False),
}


@pytest.fixture(autouse=True)
def counts_as_large(monkeypatch):
    monkeypatch.setattr(refresh, "LARGE_FLEET", 0)


def load(fleet):
    random = np.random.default_rng(0)
    stays = {part: fleet.stays(part, weibull(2, 2500), random) for part in ("A", "B", "C", "LOST", "REMOVED")}
    stays["LOST"] = fleet.with_lost_removals(stays["LOST"], 0.1, random)
    stays["REMOVED"] = only_removed(stays["REMOVED"])
    fleet.load([stay for own in stays.values() for stay in own])
    refresh.start(None, wait=True)


def fly(days, aircraft=tuple(FLEET.deliveries), extra=0):
    """They fly less than before, so that carrying the old rate on would be wrong."""
    hours = {name: 8 * (START - FLEET.deliveries[name]).days + 5 * days + extra for name in aircraft}
    rows = [f"{name},{START + timedelta(days)},{total},{total / 2}" for name, total in hours.items()]
    imported("utilisation", "aircraft,date,hours,cycles", rows)


def parts_read():
    """By a refresh, whose sums are then held against a reading of everything."""

    def sums():
        return {(tally.level, tally.name): refresh.monthly(tally.months) for tally in Tally.objects.all()}

    job = refresh.start(None, wait=True)
    assert job.status == "finished", job.error
    found = sums()
    with transaction.atomic():
        ProgrammeRefresh.objects.all().delete()
        refresh.start(None, wait=True)
        expected = sums()
        transaction.set_rollback(True)
    assert found.keys() == expected.keys()
    for group, months in expected.items():
        np.testing.assert_allclose(found[group], months, atol=1e-5, err_msg=str(group))
    return job.parts_read


def test_only_the_parts_with_news_are_read():
    load(FLEET)
    fly(1)
    assert parts_read() == 0
    stay = Installation.objects.filter(component__part__number="A", ended=False).first()
    remove(stay.component.serial, START + timedelta(2), part="A", serial_on="NEW")
    fly(2)
    assert parts_read() == 1
    make(
        Utilisation,
        aircraft="G-0000",
        date=START + timedelta(3),
        hours=8 * (START - FLEET.deliveries["G-0000"]).days + 20,
    )
    assert parts_read() == 0
    fly(25)
    assert parts_read() == 5  # a new month


@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.accuracy
def test_untidy_days_give_the_same_sums(name):
    load(FLEETS[name])
    stay = Installation.objects.filter(component__part__number="B", ended=False).first()
    old_totals = Utilisation.objects.order_by("pk")[10]
    days = [
        lambda: fly(1),
        lambda: fly(2, ["G-0001"]),
        # Its place stays empty.
        lambda: remove(stay.component.serial, START + timedelta(2), part="B", hours_since_install=50),
        lambda: fly(3),
        lambda: verbs.correct(old_totals, {"hours": old_totals.hours + 30}, "A slip", SYSTEM),
        lambda: fly(4, ["G-0002"], extra=-500),
        lambda: fly(5, ["G-0003"], extra=90_000),
        lambda: fly(6),
        lambda: verbs.void(Utilisation.objects.latest("pk"), "A slip", SYSTEM),
        lambda: fly(7),
    ]
    for day in days:
        day()
        parts_read()


def test_a_rate_alert_stands_while_its_part_is_not_read():
    load(FLEET)
    for number in range(30):
        make(Installation, part="C", serial=f"X{number}", aircraft="G-0000", installed_on="2025-04-01")
        remove(f"X{number}", "2025-04-20", part="C")
    refresh.start(None, wait=True)
    fly(1)
    assert parts_read() == 0
    assert Alert.objects.get(kind="rate", subject="C").holds


def test_data_quality_waits_for_two_weeks_of_flying_but_the_due_list_does_not(monkeypatch):
    def stale():
        found = [set(digest.stale().values_list("number", flat=True)) for digest in (checks.DIGESTS[0], items.DIGEST)]
        checks.DIGESTS[0].refresh_all()
        items.DIGEST.refresh_all()
        return found

    monkeypatch.setattr("analytics.common.digests.LARGE_FLEET", 0)
    load(FLEET)
    every, _ = stale()
    fly(1)
    assert stale() == [set(), every]
    stay = Installation.objects.filter(component__part__number="A", ended=False).first()
    remove(stay.component.serial, START + timedelta(2), part="A", serial_on="NEW")
    assert stale() == [{"A"}, {"A"}]
    fly(1, extra=3)  # a total is restated
    assert stale() == [every, every]
    fly(2)
    fly(16)
    assert stale() == [set(), every]
    fly(17)
    assert stale() == [every, every]
