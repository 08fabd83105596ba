"""Schedules, from parameters and from records through review to the repair form."""

import json
from datetime import date, timedelta

import pytest
from django.core.management import CommandError
from django.template.loader import render_to_string

from analytics.repairable.inputs import DAYS_A_MONTH, load_repairs
from fleet import verbs
from fleet.models import Component, Part, Repair
from onwing.demo.examples import composites
from onwing.demo.fleet import SimulatedFleet
from planning import review
from planning.models import Recommendation
from planning.schedules.analysis import analysis
from planning.schedules.damage import advise_on_damage
from planning.schedules.units import approved_schedules
from tests.support import SYSTEM, analyse, analyse_file, command, install, make, remove

PAPER = {"horizon": 15, "first_due": 3, "improvement": 3, "repair_time": 0.2, "replace_time": 0.4}
PAPER |= {"repair_cost": 50, "replace_cost": 150}
DAMAGE = "debond 20% 37; delamination 25% 45; through damage 5% 120; surface 40% 50, heat:0.1:54"


def scheduled_actions():
    actions = (action for unit in approved_schedules() for action in unit.actions)
    return sorted(actions, key=lambda action: (action.date, action.component.pk))


def planned(*file, **change):
    result = analyse_file(
        "schedule", *file, **{key: value for key, value in (PAPER | change).items() if value is not None}
    )
    # Whatever the result, it must be possible to show it.
    assert all(chart.figure["data"] for chart in analysis.charts(result))
    analysis.details(result)
    render_to_string(analysis.template, {"result": result})
    return result


def test_the_papers_case_with_its_damage_and_sensitivity():
    result = planned(damage=DAMAGE)
    assert [one["action"] for one in result["actions"]] == ["replace", "repair", "replace", "repair", "repair"]
    assert (result["total_cost"], result["proven_optimal"]) == (pytest.approx(461.186, abs=5e-4), True)
    assert result["alternatives"]["always_replace"]["total_cost"] == pytest.approx(planned(improvement=1)["total_cost"])
    assert result["damage"]["expected_cost"] < result["damage"]["fixed_plan_cost"]
    assert result["damage"]["choices"][1]["actions"] == ["repair", "repair", "replace", "repair", "repair"]
    found = result["sensitivity"]
    assert found["map"][found["cost_ratios"].index(3)][found["improvements"].index(10)]["replacements"] == 0
    assert found["by_first_due"][2]["total_cost"] == result["total_cost"]
    assert max(result["saw_tooth"]["level"]) == pytest.approx(result["saw_tooth"]["limit"])


def test_one_kind_of_damage_leaves_nothing_to_gain():
    damage = planned(damage="dent 100% 50", credit_life_left=True, sensitivity=False)["damage"]
    assert (damage["expected_cost"], *damage["rule"]["range"]) == pytest.approx([damage["fixed_plan_cost"]] * 3)


def test_each_price_has_its_own_parts_and_inflation():
    result = planned(installation_cost=20, downtime_cost=10, repair_inflation=0.2, replace_inflation=0)
    for one in result["actions"]:
        assert one["cost"] == pytest.approx(174 if one["action"] == "replace" else 52 * 1.2 ** (one["time"] / 12))
    assert {one["action"] for one in result["actions"]} == {"repair", "replace"}


def test_an_intensity_limit_sets_the_first_due_time():
    assert planned(first_due=None, shape=2, scale=10, intensity_limit=0.06)["total_cost"] == pytest.approx(
        461.186, abs=5e-4
    )


@pytest.mark.parametrize(
    ("change", "words", "actions"),
    [
        ({"first_due": 16}, "Nothing falls due", []),
        ({"first_due": None, "shape": 0.8, "scale": 10, "intensity_limit": 1}, "never climbs", []),
        ({"first_due": None, "shape": 1.01, "scale": 10, "intensity_limit": 1}, "never reached", []),
        ({"first_due": None, "shape": 1, "scale": 10, "intensity_limit": 0.01}, "already passed", None),
        ({"first_due": None, "shape": 1.2, "scale": 10, "intensity_limit": 1e-4}, "too low", None),
        ({"first_due": None, "shape": 2, "scale": 10}, "limit is needed", None),
        ({"max_repairs": 0, "max_replacements": 1}, "No plan reaches", None),
    ],
)
def test_plain_answers(change, words, actions):
    result = planned(**change)
    assert words in result["headline"]
    assert result["actions"] == actions


def test_a_unit_past_the_limit_is_due_now():
    result = planned(virtual_age=4)
    assert (result["actions"][0]["time"], result["actions"][0]["action"]) == (0, "replace")
    assert "already past the limit" in result["warnings"][0]


@pytest.mark.parametrize(
    "bad",
    [
        {"improvement": 0.5},
        {"improvement": None},
        {"repair_cost": None},
        {"horizon": -1},
        {"kijima": 3},
        {"damage": "dent 40% 5"},
        {"damage": "dent 100% 1,500"},
        {"serial": "X"},
    ],
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(CommandError, match=f"^{next(iter(bad))}:"):
        planned(**bad)


def test_a_vague_fit_is_not_advised(shared):
    result = planned(shared / "repairable" / "six_systems.csv", improvement=None, monthly_usage=300)
    assert result["headline"].startswith("On doubtful evidence")
    assert not result["recommended"]


@pytest.fixture
def flap(aircraft):
    """At 10 h a day, repaired at 1,000 h and 300 h before the records end on 1 January 2024."""
    part = make(Part, number="FLAP", replacement_cost=150)
    install("F1", "2023-08-24", part="FLAP", hours_at_install=0)
    make(Repair, part="FLAP", serial="F1", repaired_on="2023-12-02", damage_type="Dent", cost=40)
    return part


def schedule(**more):
    analyse("schedule", "FLAP", **{"first_due": 1500 / (10 * DAYS_A_MONTH), "improvement": 2, "horizon": 24} | more)
    return Recommendation.objects.latest("id")


def log(day, action="repair"):
    return make(Repair, part="FLAP", serial="F1", repaired_on=day, action=action)


def test_ages_come_from_utilisation_unless_stated_and_unknown_ones_are_left_out(flap):
    make(Repair, part="FLAP", serial="F1", repaired_on="2023-12-20", hours_since_new=1111, action="overhaul")
    install("F2", "2023-01-01", aircraft="G-EFGH", part="FLAP")
    make(Repair, part="FLAP", serial="F2", repaired_on="2023-06-01")
    install("F3", "2023-01-01", part="FLAP", hours_at_install=0)
    for day, hours in (("2023-03-01", 6000), ("2023-06-01", 1500)):
        make(Repair, part="FLAP", serial="F3", repaired_on=day, hours_since_new=hours)
    inputs = load_repairs(flap)
    assert (inputs["time"].tolist(), inputs["event"].tolist()) == ([1000, 1111, 1300], [0, 2, 3])
    assert "2 units could not be used" in inputs["warnings"][0]


@pytest.mark.parametrize("serial", [None, "f1"])
def test_a_real_unit_is_planned_from_its_virtual_age_and_is_due_once_approved(flap, engineer, serial):
    advice = schedule(serial=serial)
    assert scheduled_actions() == []
    review.approve(advice, engineer)
    first = scheduled_actions()[0]
    # Half of 1,000 h, and 300 h since, leave 700 h.
    assert (first.component.serial, first.date) == ("F1", date(2024, 1, 1) + timedelta(days=70))
    assert review.policies_in_force().exists() == (serial is None)
    assert [one.action for one in scheduled_actions()].count("replace") == 1


def test_a_schedule_follows_the_repairs_that_are_logged(flap, engineer, page_as, api_as):
    advice = review.approve(schedule(replace_cost=900), engineer)
    first, second, *_ = scheduled_actions()
    log(first.date + timedelta(days=5))
    assert scheduled_actions()[0] == second

    for stray in (lambda: log(second.date + timedelta(days=40)), lambda: log(second.date, "overhaul")):
        repair = stray()
        assert scheduled_actions() == []
        assert api_as("viewer").get("/api/v1/schedules/").json()[0]["state"] == "out of date"
        for url in (f"/recommendations/{advice.pk}/units/", f"/components/{first.component.pk}/schedule/"):
            assert "departs from the plan" in page_as("viewer").get(url).text
        verbs.void(repair, "Wrong unit", SYSTEM)
        assert scheduled_actions()[0] == second

    remove("F1", "2024-06-01", part="FLAP")
    assert approved_schedules()[0].state == "removed"
    verbs.correct(Repair.objects.earliest("id"), {"hours_since_new": 900}, "From the log book", SYSTEM)
    assert "corrected" in approved_schedules()[0].reason


def next_actions():
    items = json.loads(command("due", "--days=3650", "--json"))
    return {item["serial"]: (item["action"], item["due_on"]) for item in items}


def test_under_a_rule_every_unit_has_its_next_action(flap, engineer):
    review.approve(schedule(replace_cost=900), engineer)
    install("NEW", "2023-12-22", part="FLAP", hours_at_install=0)
    install("AGELESS", None, aircraft="G-EFGH", part="FLAP")
    early = log(date(2024, 1, 1))
    # The new unit has run 100 h of 1,500. Two repairs have left the other with half of 1,300 h.
    found = next_actions()
    assert (found["NEW"], found["F1"]) == (("repair", "2024-05-20"), ("repair", "2024-03-26"))
    assert found["AGELESS"][1] is None
    verbs.void(early, "Wrong unit", SYSTEM)
    assert next_actions()["F1"] == ("repair", "2024-03-11")
    verbs.correct(Part.objects.get(), {"mandatory_limit": 1800}, "Directive", SYSTEM)
    assert next_actions()["F1"] == ("replace", "2024-02-20")


def test_no_repair_carries_a_unit_past_its_mandatory_limit(flap, engineer):
    review.approve(schedule(replace_cost=900), engineer)
    assert scheduled_actions()[0].action == "repair"
    verbs.correct(Part.objects.get(), {"mandatory_limit": 1800}, "Directive", SYSTEM)
    assert scheduled_actions() == []
    first = schedule(replace_cost=900).detail["units"][0]["actions"][0]
    assert (first["action"], first["date"]) == ("replace", "2024-02-20")
    verbs.correct(Part.objects.get(), {"mandatory_limit": 1400}, "Directive", SYSTEM)
    assert schedule().status == "superseded"


def test_the_repair_form_says_repair_or_replace(flap, page_as, api_as):
    mechanic, asked = page_as("maintenance"), {"part": "flap", "serial": "f1"}
    assert "/repair-advice/" in mechanic.get("/repairs/add/").text
    assert mechanic.get("/repair-advice/", asked).text == ""
    schedule(damage="Dent 90% 20; Hole 10% 140")
    for kind, words in (
        ("dent", "cheaper than replacing"),
        ("Hole", "cheaper than repairing"),
        ("Odd", "No cost is known"),
    ):
        assert words in mechanic.get("/repair-advice/", asked | {"damage_type": kind, "cost": "x"}).text
    dent, hole, odd = (
        api_as("viewer").get("/api/v1/schedules/advice/", asked | {"damage_type": kind}).json()
        for kind in ("Dent", "Hole", "Odd")
    )
    assert (dent["action"], hole["action"], odd["action"], dent["status"]) == ("repair", "replace", None, "open")
    assert dent["difference"] + hole["difference"] == pytest.approx(140 - 20)
    assert advise_on_damage(Component.objects.get(), "Dent", cost=140).action == "replace"


def test_the_simulated_flap_is_fitted_close_to_its_truth(db, page_as):
    fleet = SimulatedFleet(date(2025, 6, 1))
    fleet.load_aircraft()
    composites.add(fleet)
    advice = Recommendation.objects.get()
    bounds = analyse("repairable", composites.NUMBER, confidence=0.99).result["bounds"]
    for name, truth in (composites.LIFE.parameters | {"q": composites.Q}).items():
        assert bounds[name][0] < truth < bounds[name][1]
    assert len(advice.detail["units"]) == 48
    for url in (advice.get_absolute_url(), advice.run.get_absolute_url()):
        assert "Cumulative cost" in page_as("viewer").get(url).text


def test_records_with_no_ages_or_costs_still_get_a_plain_answer(aircraft):
    make(Part, number="FLAP")
    for method in ("repairable", "schedule"):
        assert analyse(method, "FLAP").headline.startswith("Not enough data")
    make(Component, part="FLAP", serial="F1")
    log("2023-01-01")
    for method in ("repairable", "schedule"):
        assert analyse(method, "FLAP").headline.startswith("Not enough data")
    install("F2", "2023-01-01", part="FLAP")
    assert analyse("schedule", "FLAP", first_due=3, improvement=2).headline.startswith("Costs are needed")
    schedule(repair_cost=10, replace_cost=100)
    # After a year with no repair, one would leave it still above the limit.
    assert advise_on_damage(Component.objects.get(serial="F2"), "", cost=1).difference is None
    schedule(repair_cost=10, replace_cost=100, first_due=20)
    assert advise_on_damage(Component.objects.get(serial="F2"), "", cost=1).action == "repair"
    assert "age is unknown" in advise_on_damage(Component.objects.get(serial="F1"), "", cost=1)
