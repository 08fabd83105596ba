"""Building on the kept interruptions must give what reading them all again gives."""

from datetime import date, timedelta

import numpy as np
import pytest

from analytics.models.programme import LogTally, ProgrammeRules
from analytics.programme import refresh
from analytics.programme.dispatch import kept
from analytics.programme.dispatch.tally import monthly_sums, tally_log
from fleet import verbs
from fleet.models import Aircraft, Component, Installation, Interruption, Part, Removal
from fleet.records.flying import Flying
from tests.support import SYSTEM, install, load, make, remove

FIRST = date(2023, 2, 1)


@pytest.fixture
def days_read(db, monkeypatch):
    monkeypatch.setattr(refresh, "LARGE_FLEET", 0)
    load("utilisation", "aircraft,date,hours,cycles\nG-ONE,2023-01-31,0,0\nG-ONE,2023-04-20,800,320")
    make(Aircraft, registration="G-TWO")
    make(Part, number="PUMP", ata_chapter="29")
    make(Part, number="FAN", ata_chapter="21")
    for serial in range(8):
        install(f"S{serial}", FIRST, "G-ONE", position=str(serial))
    for serial, days in enumerate((5, 40, 70)):
        remove(f"S{serial}", FIRST + timedelta(days), delay_minutes=30 + serial)
    make(Interruption, aircraft="G-ONE", occurred_on=date(2023, 2, 27), kind="delay")
    refresh.start(None, wait=True)
    since = []
    read = kept.read_disruptions
    monkeypatch.setattr(kept, "read_disruptions", lambda day, minutes: since.append(day) or read(day, minutes))
    return since


def refresh_and_compare(days_read):
    """Gives the days from which the refresh read."""
    days_read.clear()
    assert refresh.start(None, wait=True).status == "finished"
    read_from = days_read.copy()
    found = {(tally.level, tally.name): monthly_sums(tally) for tally in LogTally.objects.all()}
    expected = tally_log(Flying(), ProgrammeRules.in_force()).groups
    assert found.keys() == expected.keys()
    for group, months in expected.items():
        np.testing.assert_array_equal(found[group], months, err_msg=str(group))
    return read_from


def test_only_the_days_with_news_are_read(days_read):
    assert refresh_and_compare(days_read) == []
    remove("S3", "2023-04-15", delay_minutes=50, serial_on="NEW")
    assert refresh_and_compare(days_read) == [date(2023, 4, 15)]
    # The same delay as S1's, reported late.
    make(Interruption, aircraft="G-ONE", occurred_on=date(2023, 3, 13), kind="delay", delay_minutes=31)
    assert refresh_and_compare(days_read) == [date(2023, 3, 13)]


def test_a_removal_and_its_interruption_may_be_on_different_days(days_read):
    remove("S3", "2023-03-01", delay_minutes=50, interruption=Interruption.objects.get())
    assert refresh_and_compare(days_read) == [date(2023, 2, 27)]
    later = make(Interruption, aircraft="G-ONE", occurred_on=date(2023, 4, 1), kind="delay")
    remove("S4", "2023-03-31", delay_minutes=60, interruption=later)
    refresh_and_compare(days_read)
    remove("S5", "2023-04-01", cancelled=True)
    assert refresh_and_compare(days_read) == [date(2023, 4, 1)]


CORRECTIONS = {
    "a removal's day": lambda: (Removal.objects.earliest("pk"), {"removed_on": date(2023, 4, 2)}),
    "an interruption's day": lambda: (Interruption.objects.get(), {"occurred_on": date(2023, 4, 2)}),
    "an aircraft": lambda: (Installation.objects.earliest("pk"), {"aircraft": Aircraft.objects.latest("pk")}),
    "a P/N": lambda: (Component.objects.earliest("pk"), {"part": Part.objects.get(number="FAN")}),
    "a chapter": lambda: (Part.objects.get(number="PUMP"), {"ata_chapter": "32"}),
}


@pytest.mark.parametrize("name", CORRECTIONS)
def test_a_correction_reaches_the_sums(days_read, name):
    verbs.correct(*CORRECTIONS[name](), "A slip", SYSTEM)
    assert refresh_and_compare(days_read)


def test_so_does_voiding(days_read):
    for record in (Interruption.objects.get(), Removal.objects.latest("pk")):
        verbs.void(record, "A slip", SYSTEM)
        assert refresh_and_compare(days_read)
