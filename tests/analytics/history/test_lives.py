from datetime import date

import numpy as np
import pytest

from analytics.history.service import service_history
from fleet import verbs
from fleet.models import Finding, Part, Repair
from onwing.demo.examples.intervals import PARTS
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.rotables import add_rotables
from tests.support import SYSTEM, analyse, install, make, remove

pytestmark = pytest.mark.usefixtures("aircraft")


def lives(**options):
    used = service_history(Part.objects.get(number="PUMP"), **options).used
    return [(round(row.entry), round(row.time), row.failed) for row in used.itertuples()]


def stay(first, last, removal_type="unscheduled", finding=None, **values):
    """Days of January 2020, on an aircraft that flies 10 hours a day."""
    install("A", f"2020-01-{first:02}")
    removal = remove("A", f"2020-01-{last:02}", removal_type, **values)
    if finding:
        make(Finding, removal_id=removal.pk, outcome=finding)
    return removal


@pytest.mark.parametrize(
    ("removal_type", "finding", "failed", "renewed"),
    [
        ("unscheduled", "confirmed", True, True),
        ("unscheduled", "pending", True, True),
        ("unscheduled", None, True, True),
        ("scheduled", None, False, True),
        ("unscheduled", "induced", False, True),
        ("unscheduled", "nff", False, False),
        ("other", None, False, False),
    ],
)
def test_the_table_of_lives(removal_type, finding, failed, renewed):
    stay(1, 11, removal_type, finding)
    stay(20, 25)
    assert lives() == [(0, 100, failed), (0, 50, True) if renewed else (100, 150, True)]


def test_an_installed_unit_is_suspended_at_the_last_day_of_the_records():
    install("A", "2023-12-22")
    assert lives() == [(0, 100, False)]


def test_a_stated_age_wins_and_later_flying_is_added_to_it():
    stay(1, 11, hours_since_install=77)
    install("B", None, hours_since_install=500, as_of="2023-12-22")
    assert lives() == [(0, 77, True), (0, 600, False)]


def test_a_failure_found_at_inspection_lies_in_an_interval():
    stay(1, 11, "scheduled", last_good_on="2020-01-07")
    (row,) = service_history(Part.objects.get()).used.itertuples()
    assert (row.failed, row.lower, row.time) == (True, pytest.approx(60), pytest.approx(100))


def test_units_enter_late_when_records_begin(aircraft):
    stay(1, 3)
    stay(5, 25)
    verbs.correct(aircraft, {"records_from": date(2020, 1, 10)}, "Earlier logs are lost", SYSTEM)
    assert lives() == [(50, 200, True)]


def test_unknown_and_zero_ages_are_left_out_and_counted():
    stay(1, 1)
    remove("B", "2020-02-01", "other", aircraft="G-EFGH")
    install("B", "2020-03-01")
    install("C", "2020-03-01")
    found = service_history(Part.objects.get())
    # B's second stay has known hours, but began at an unknown age.
    assert list(found.stays["left_out"]) == ["Age zero", "Age unknown", "Age unknown", ""]
    assert "3 stays of 4" in found.warnings[0]


def test_utilisation_is_not_stretched_far_beyond_its_last_reading():
    install("A", "2023-12-01")
    remove("A", "2024-01-11")
    install("B", "2023-12-01")
    remove("B", "2024-06-01")
    assert np.array_equal(service_history(Part.objects.get()).stays["time"].round(), [410, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("life_starts", "expected"),
    [("new", [(1000, 1100), (1100, 1130), (1130, 1180)]), ("overhaul", [(1000, 1100), (1100, 1130), (0, 50)])],
)
def test_a_part_can_count_from_new_or_from_overhaul(life_starts, expected):
    make(Part, number="PUMP", life_starts=life_starts)
    stay(1, 11, hours_since_new=1100)
    stay(12, 15)
    make(Repair, part="PUMP", serial="A", repaired_on="2020-01-18", action="overhaul")
    stay(20, 25)
    assert [life[:2] for life in lives()] == expected


def test_voided_records_count_for_nothing():
    removal = stay(1, 11, finding="nff")
    verbs.void(removal.findings.get(), "Wrong unit", SYSTEM)
    assert lives() == [(0, 100, True)]
    verbs.void(removal, "Never came off", SYSTEM)
    assert lives() == [(0, 14_610, False)]


def test_fits_from_stored_records_recover_the_simulated_truth():
    fleet = SimulatedFleet(date(2025, 1, 1))
    fleet.load_aircraft()
    add_rotables(fleet, PARTS)
    for part in PARTS:
        # 99%, since ten bounds are checked at once.
        bounds = analyse("life", part.number, confidence=0.99).result["bounds"]
        assert bounds["shape"][0] < part.shape < bounds["shape"][1], part
        assert bounds["scale"][0] < part.scale < bounds["scale"][1], part
