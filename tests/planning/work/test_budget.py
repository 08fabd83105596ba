"""Budgets and scenarios."""

import json

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from fleet.models import Part, Via
from fleet.storage.ledger import Actor
from planning import review
from planning.budget import scenarios
from planning.checks.settings import fleet_settings
from planning.models import Recommendation
from planning.models.budgets import Scenario
from planning.models.forecasts import PlannedFlying
from planning.models.work import WorkPlan
from tests.situations.years import import_rows
from tests.support import analyse, command


@pytest.fixture
def worn(office):
    """Each aircraft has four pumps, which wear out at about 1,500 h. A failure costs 1,000 + 3,000 + 2,000 of delay."""
    random = np.random.default_rng(0)
    delay = {"delay_probability": 0.5, "mean_delay_minutes": 60, "delay_cost_per_hour": 4000}
    office.part("PUMP", ata_chapter=29, replacement_cost=1000, failure_extra_cost=3000, unit_price=5000, **delay)
    rows = []
    office.failures = []
    for aircraft in ("G-AAAA", "G-BBBB"):
        for position in range(4):
            day = -1080
            while day <= 0:
                off = day + 1 + int(150 * random.weibull(4))
                removal = f"{office.date(off)},U" if off <= 0 else ","
                rows.append(f"PUMP,S{len(rows)},{aircraft},{position},{office.date(day)},{removal}")
                office.failures.append(off)
                day = off
    import_rows("removals", "part,serial,aircraft,position,installed_on,removed_on,removal_type", rows)
    return office


def compared(*options):
    return {column["name"]: column for column in json.loads(command("scenarios", "--json", *options))}


def test_planned_work_is_costed_where_the_plan_has_it_and_what_has_no_cost_is_listed(office):
    office.checks(*range(30, 400, 30))
    office.task("T1", 100, 95, ata_chapter=32)
    office.task("FREE", 100, 95, man_hours="")
    office.part("SEAL", interval=3000)
    office.fit("SEAL", "S1", -100)
    budget = office.budget()
    assert [place for place, month in enumerate(budget["months"]) if month["cost"]] == [2, 5, 8, 11]
    assert (budget["total"], budget["chapters"][0]["chapter"], budget["fleets"][0]["fleet"]) == (800, "32", "A320")
    assert {one["name"] for one in budget["uncosted"]} == {"FREE", "SEAL"}
    assert "leaves out 2 items" in budget["headline"]
    assert budget["bounds"] == pytest.approx([800 - 1.645 * 40, 800 + 1.645 * 40], rel=0.005)
    assert not WorkPlan.objects.exists()


def test_a_part_that_has_never_come_off_is_budgeted_by_its_interval(office):
    office.checks(*range(15, 400, 60))
    office.part("SEAL", interval=9000, replacement_cost=1000, failure_extra_cost=0, unit_price=1000)
    for serial in range(8):
        office.fit("SEAL", serial, 130 - 900)
    budget = office.budget()
    # They fall due in the fifth month, and their check is in the third. The forecast's months begin a day later.
    planned = [month["planned"] for month in budget["months"]]
    assert (np.argmax(planned), planned[2] + planned[3]) == (2, pytest.approx(8000, rel=0.01))
    assert budget["total"] == pytest.approx(8000, rel=0.05)
    assert "never failed" in budget["warnings"][-1]


def test_failures_and_delays_follow_the_true_rate_and_every_table_adds_up(worn):
    budget = worn.budget()
    # The mean life is 136 days.
    assert budget["total"] == pytest.approx(6000 * 8 * 366 / 136.5, rel=0.12)
    assert budget["kinds"]["delays"] == pytest.approx(budget["total"] / 3)
    assert budget["bounds"][0] < budget["total"] < budget["bounds"][1]
    assert budget["last_year"] == 6000 * sum(-365 <= day < 0 for day in worn.failures)
    for table in ("months", "fleets", "chapters", "parts"):
        assert sum(row["cost"] for row in budget[table]) == pytest.approx(budget["total"])
        assert sum(row["last_year"] for row in budget[table]) == pytest.approx(budget["last_year"])


def test_scenarios_change_nothing_and_the_budget_after_adoption_is_the_one_that_was_shown(worn, engineer):
    advice = Recommendation.objects.get(run=analyse("interval", "PUMP"))
    compared("--save", "Dearer", "--price-change", 10)
    compared("--save", "Busier", "--flying-change", 20)
    columns = compared("--save", "All", "--flying-change", 20, "--price-change", 10, "--recommendations", advice.pk)
    base = columns["As things stand"]["total"]
    assert columns["Dearer"]["difference"] == pytest.approx(0.1 * base)
    assert columns["Busier"]["difference"] == pytest.approx(0.2 * base, rel=0.25)
    assert columns["All"]["kinds"]["failures"] < columns["As things stand"]["kinds"]["failures"]
    assert (Part.objects.get().interval, PlannedFlying.objects.count(), fleet_settings().price_change) == (
        None,
        0,
        None,
    )

    for _ in range(2):
        command("scenarios", "--adopt", "all", "--user", engineer.user.username)
    assert Part.objects.get().interval == advice.proposed_value
    assert worn.budget()["total"] == pytest.approx(columns["All"]["total"], rel=0.02)
    with pytest.raises(CommandError, match="adopted"):
        compared("--save", "All", "--price-change", 20)
    with pytest.raises(CommandError, match="adopted"):
        compared("--delete", "All")


def test_a_planner_adopts_costs_but_no_advice_and_nothing_stale(worn, users, engineer):
    planner = Actor(users["planner"], Via.PAGE)
    advice = Recommendation.objects.get(run=analyse("interval", "PUMP"))
    for name in ("First", "Second"):
        scenarios.save_scenario(None, {"name": name, "labour_rate": 120, "recommendations": [advice.pk]}, planner)
    first, second = Scenario.objects.order_by("name")
    compared()
    assert scenarios.adopt(first, planner) == [advice]
    assert (fleet_settings().labour_rate, Part.objects.get().interval) == (120, None)
    with pytest.raises(ValidationError, match="Compare the scenarios first"):
        scenarios.adopt(second, planner)
    review.reject(advice, engineer, "Not now")
    assert "no longer open" in worn.budget("--scenario", "Second")["warnings"][0]
    with pytest.raises(ValidationError, match="no longer open"):
        scenarios.adopt(second, planner)
