"""Untidy records, judged by the truth that they were simulated from. benchmarks/records.py runs more seeds."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from django.utils import timezone

from fleet import verbs
from fleet.models import Installation, Part, Removal, Utilisation
from planning.models import Recommendation
from tests.situations.fleets import END, Fleet, weibull
from tests.situations.records import CLEAN, UNTIDY, Situation, accuracy, disturbance, removed_units_only
from tests.support import SYSTEM, analyse, command, install, make, remove

pytestmark = pytest.mark.django_db


def programme_row():
    return json.loads(command("programme", "--name", "P", "--json"))["results"][0]


@pytest.mark.parametrize("name", UNTIDY)
def test_estimates_are_near_the_truth_and_their_bounds_hold_it(name):
    found = accuracy(UNTIDY[name], range(10))
    assert all(abs(ratio - 1) < 0.15 for ratio, _ in found.values()), found
    assert np.mean([held for _, held in found.values()]) >= 0.8, found


@pytest.mark.parametrize("name", CLEAN)
def test_clean_records_are_left_alone(name):
    moved, doubted = disturbance(CLEAN[name], range(6))
    assert moved < 0.01
    assert doubted < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_lost_removals_spoil_neither_the_mtbur_nor_the_interval(seed):
    with UNTIDY["One removal in ten lost"].stored(seed) as stays:
        result = analyse("interval", "P").result
        mtbur = programme_row()["mtbur"]
        command("quality", "--check=presumed", "--mend", "--reason=They are gone")
        assert programme_row()["mtbur"] == pytest.approx(mtbur, rel=0.03)
        assert analyse("interval", "P").result["interval"] == pytest.approx(result["interval"], rel=0.03)
    removals = sum(END - stay.removed_on < timedelta(365) for stay in stays if stay.removed_on)
    assert mtbur == pytest.approx(60 * 8 * 365 / removals, rel=0.03)
    assert result["interval"] == pytest.approx(2500, rel=0.15)
    assert result["service"]["yearly_usage"] == pytest.approx(60 * 8 * 365.25, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("dated", [True, False])
def test_only_removed_units_get_no_interval_for_a_part_that_does_not_wear(seed, dated):
    fleet = Fleet(installation_dates=dated, utilisation=dated)
    with Situation(fleet, 1, 20_000, removed_units_only).stored(seed):
        analyse("interval", "P")
        analyse("policy", "P")
        assert not Recommendation.objects.exists()


def a_removal(stays, today):
    flying = next(stay for stay in stays if not stay.removed_on)
    remove(flying.serial, today, part="P")


def a_swap(stays, today):
    flying = next(stay for stay in stays if not stay.removed_on)
    remove(flying.serial, today, part="P")
    install("NEW", today, flying.aircraft, "P", position=flying.position)


def another_parts_unit(stays, today):
    install("NEW", today, stays[0].aircraft, "OTHER")


def a_total(stays, today):
    latest = Utilisation.objects.filter(aircraft__registration=stays[0].aircraft).latest("date")
    hours = latest.hours + 8 * (today - latest.date).days
    make(Utilisation, aircraft=stays[0].aircraft, date=today, hours=hours, cycles=hours / 2)


def figures():
    life = analyse("life", "P").result
    interval = analyse("interval", "P").result
    spares = analyse("spares", "P").result
    found = [*life["parameters"].values(), interval["interval"], interval["change"]["yearly_saving"]]
    return life["service"]["as_of"], [*found, spares["expected"], programme_row()["mtbur"]]


@pytest.mark.parametrize("utilisation", [True, False])
@pytest.mark.parametrize("add_record", [a_removal, a_swap, another_parts_unit, a_total])
def test_one_new_record_after_an_old_export_changes_nothing(add_record, utilisation):
    fleet = Fleet(
        end=END - timedelta(2000), utilisation=utilisation or add_record is a_total, stated_ages=not utilisation
    )
    with Situation(fleet, 3, 5000).stored(0) as stays:
        as_of, before = figures()
        add_record(stays, timezone.localdate())
        assert figures() == (as_of, pytest.approx(before, rel=0.03))


def test_a_mistyped_age_moves_no_advice_until_somebody_confirms_it():
    with Situation(Fleet(utilisation=False), 3, 5000).stored(0):
        _, before = figures()
        slip = Removal.objects.order_by("removed_on").last()
        slip = verbs.correct(slip, {"hours_since_install": 100 * slip.hours_since_install}, "A slip", SYSTEM)
        assert figures()[1] == pytest.approx(before, rel=0.03)
        serial = slip.installation.component.serial
        assert f"For S/N {serial}" in " ".join(analyse("interval", "P").result["warnings"])

        verbs.correct(slip, {"confirmed_on": timezone.localdate()}, "It is right", SYSTEM)
        result = analyse("life", "P").result
        assert result["parameters"]["shape"] < 0.7 * before[0]
        assert f"S/N {serial}" in " ".join(result["warnings"])


def test_every_analysis_has_one_usage_and_one_date_for_a_part(api_as):
    situation = replace(UNTIDY["One removal in ten lost"], fleet=Fleet(positions=False, utilisation=False))
    with situation.stored(0):
        on_its_page = api_as("viewer").get("/api/v1/service-history/?part=P").json()
        methods = ("life", "interval", "policy", "spares", "next-removal")
        results = {method: analyse(method, "P").result for method in methods}
        (results["forecast"],) = json.loads(command("forecast", "--json"))["parts"]
        for service in (*(result["service"] for result in results.values()), programme_row()["service"]):
            assert (service["as_of"], service["yearly_usage"]) == (on_its_page["as_of"], on_its_page["yearly_usage"])
        assert results["interval"]["yearly_usage"] == on_its_page["yearly_usage"]
        assert on_its_page["yearly_usage"] == pytest.approx(60 * 8 * 365.25, rel=0.02)

        verbs.correct(Part.objects.get(), {"interval": 3000}, "By hand", SYSTEM)
        listed = json.loads(command("due", "--days", 3650, "--json"))
        due = [item for item in listed if not item["presumed_removed"]]
        assert {item["as_of"] for item in due} == {on_its_page["as_of"]}
        assert len(due) == on_its_page["units_flying"] < len(listed) == Installation.objects.filter(ended=False).count()
        daily = [item["left"] / (date.fromisoformat(item["due_on"]) - END).days for item in due if item["left"] > 1000]
        assert np.mean(daily) * 365.25 * len(due) == pytest.approx(on_its_page["yearly_usage"], rel=0.02)


@pytest.mark.parametrize("method", ["interval", "policy"])
def test_no_money_is_promised_where_last_year_disagrees(method):
    fleet = Fleet()
    # A campaign that the part's record knows nothing of took every unit off three months ago.
    campaign = END - timedelta(90)
    before = replace(fleet, end=campaign, years=fleet.years - 90 / 365.25)
    after = replace(fleet, years=90 / 365.25, delivery_years=0)
    random = np.random.default_rng(0)
    stays = [
        stay if stay.removed_on else replace(stay, removed_on=campaign, scheduled=True)
        for stay in before.stays("P", weibull(3, 5000), random)
    ]
    stays += [replace(stay, serial=f"N{stay.serial}") for stay in after.stays("P", weibull(3, 5000), random)]
    fleet.load(stays)
    run = analyse(method, "P")
    checked = run.result["reconciliation"]
    assert checked["actual"] == sum(END - stay.removed_on < timedelta(365) for stay in stays if stay.removed_on)
    assert not checked["agrees"]
    assert checked["note"] in run.result["warnings"]
    assert not Recommendation.objects.exclude(yearly_saving=None, failures_avoided=None).exists()


@pytest.mark.parametrize("method", ["interval", "policy"])
@pytest.mark.parametrize(("days", "before", "since"), [(3 * 365, 2000, 6000), (500, 9000, 2000)])
def test_money_is_given_where_a_change_of_life_explains_last_year(method, days, before, since):
    fleet = Fleet()
    changed = (END - timedelta(days), weibull(3, since))
    fleet.load(fleet.stays("P", weibull(3, before), np.random.default_rng(0), changed=changed))
    assert analyse(method, "P").result["reconciliation"]["agrees"]
    advice = Recommendation.objects.get()
    assert advice.proposed_value == pytest.approx(0.503 * since, rel=0.15)
    assert advice.yearly_saving > 0


@pytest.mark.parametrize("method", ["interval", "policy"])
@pytest.mark.parametrize("fleet", [Fleet(), Fleet(years=6, delivery_years=5.5), Fleet(years=2.5)])
def test_money_is_given_for_clean_records(method, fleet):
    with Situation(fleet, 3, 5000).stored(1):
        analyse(method, "P")
        assert Recommendation.objects.get().yearly_saving > 0
