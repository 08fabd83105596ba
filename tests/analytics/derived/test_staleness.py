"""Changes that must put a result out of date, and the figures that must follow."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from analytics.derived.digests import digests
from analytics.history import inference
from analytics.models.monitoring import Monitor
from analytics.models.programme import Alert
from analytics.monitoring.service import retire
from analytics.programme import refresh
from fleet.imports.undo import undo
from fleet.models import Aircraft, Import, Installation, Part
from fleet.storage import jobs
from planning import review
from planning.due.items import DIGEST as DUE_LIST
from planning.forecast import service as forecasts
from planning.models.due import DueItem
from tests.situations.airline import IMPORT
from tests.situations.fleets import END, Fleet, imported, weibull, without_removals
from tests.stateful.rebuild import assert_current_results_are_true
from tests.stateful.test_any_order import work_until_at_rest
from tests.support import analyse, command, install, load, make, remove


@pytest.mark.parametrize("read_by_a_page", [inference.QUICK_TO_READ, 0])
def test_a_late_import_closes_the_gap_in_an_aircrafts_coverage(db, page_as, monkeypatch, read_by_a_page):
    """With none read by a page, this small fleet is treated as the largest is."""
    monkeypatch.setattr(inference, "QUICK_TO_READ", read_by_a_page)
    fleet = Fleet(size=6, quantity=4, years=4)
    stays = fleet.stays("PUMP", weibull(1.5, 400), np.random.default_rng(0))
    own = [stay for stay in stays if stay.aircraft == "G-0000"]
    gap = END - timedelta(340), END - timedelta(35)
    fleet.load([stay for stay in stays if stay.aircraft != "G-0000"] + without_removals(own, *gap))

    def last_year():
        command("catch_up")
        service = analyse("life", "PUMP").result["service"]
        return service["last_year_removals"], service["last_year_usage"]

    _, usage_with_gap = last_year()
    fleet.load(own)
    assert page_as("viewer").get("/parts/").status_code == 200
    assert_current_results_are_true()
    removals = sum(bool(stay.removed_on and stay.removed_on > END - timedelta(365)) for stay in stays)
    assert last_year() == (removals, pytest.approx(6 * 4 * 8 * 365))
    assert usage_with_gap < 0.9 * 6 * 4 * 8 * 365


def test_small_moves_of_the_as_of_date_add_up_on_the_due_list(db):
    start = date(2024, 1, 1)
    make(Aircraft, registration="G-ABCD")
    make(Part, number="FILTER", life_unit="days", interval=180)
    install("F1", start - timedelta(100), part="FILTER")
    left = []
    for days in range(0, 151, 10):
        install(f"P{days}", start + timedelta(days - 5))
        remove(f"P{days}", start + timedelta(days))
        assert DUE_LIST.catch_up() is None
        left.append(DueItem.objects.get().left)
    assert left == list(range(80, -71, -10))


@pytest.mark.parametrize("family", [True, False])
def test_a_run_on_a_family_goes_out_of_date_with_any_members_records(db, family):
    def add_lives(part, scale):
        ages = scale * np.random.default_rng(0).weibull(3, 80)
        rows = (f"{part},{part}{n},2024-01-01,U,{age + 1:.0f}" for n, age in enumerate(ages))
        imported("removals", "part,serial,removed_on,removal_type,hours_since_install", rows)

    load("parts", "part,family\nTV-1,TV\nTV-2,TV")
    add_lives("TV-2", 2000)
    run = analyse("life", "TV-2", family=family)
    add_lives("TV-1", 500)
    assert ("the records of its family" in run.why_out_of_date()) is family
    assert run.out_of_date is family
    scales = [one.result["parameters"]["scale"] for one in (run, analyse("life", "TV-2", family=family))]
    assert scales[1] < 0.8 * scales[0] if family else scales[1] == scales[0]


def test_spares_go_out_of_date_with_the_flying_plan(db):
    fleet = Fleet(size=10, years=4)
    fleet.load(fleet.stays("PUMP", weibull(1, 1500), np.random.default_rng(0)))
    run = analyse("spares", "PUMP")
    assert not run.out_of_date
    command("flying_plan", "--month=2025-07", "--retirements=5")
    assert run.why_out_of_date() == "There has been a change in the flying plan."
    assert analyse("spares", "PUMP").result["expected"] == pytest.approx(run.result["expected"] / 2, rel=0.1)


def test_retiring_a_policys_sensor_model_calls_for_a_new_forecast(demo_records, engineer):
    sensor_policies = ("critical-zone", "hazard-limit")
    if not review.policies_in_force().filter(kind__in=sensor_policies).exists():
        monitored = Monitor.objects.filter(retired_at=None).first().part
        review.approve(monitored.recommendations.get(kind__in=sensor_policies, status="open"), engineer)
        jobs.run_waiting()
    before = forecasts.start(12, None, wait=True)
    assert forecasts.start(12, None, wait=True) == before
    for monitor in Monitor.objects.filter(retired_at=None):
        retire(monitor, engineer.user)
    assert before.why_out_of_date() == "There has been a change in the sensor models' predictions."
    assert forecasts.start(12, None, wait=True).pk != before.pk


@pytest.mark.long
def test_an_export_that_is_undone_and_sent_again_leaves_the_worker_idle_and_each_alert_once(shared, engineer):
    def open_alerts_after(step):
        step()
        work_until_at_rest()
        return sorted(Alert.objects.filter(status="open").values_list("kind", "subject"))

    def send():
        load("removals", (shared / "removals/airline_removals.csv").read_bytes(), **IMPORT)

    first = open_alerts_after(send)
    assert len(first) == 10
    assert open_alerts_after(lambda: undo(Import.objects.get(), engineer)) == []
    assert not Installation.objects.exists()
    assert not any(digest.model.objects.exists() for digest in digests().values())
    assert json.loads(command("verdicts", "--json")) == []
    assert not refresh.standing().behind
    assert open_alerts_after(send) == first
