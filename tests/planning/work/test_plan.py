"""What a plan does with the records, through the command."""

from collections import defaultdict

import numpy as np
import pytest
from django.core.management import CommandError

from fleet import verbs
from fleet.models import Accomplishment, Aircraft, HangarCheck
from planning.models.work import WorkPlan
from planning.work import service
from planning.work.lists import whole_plan
from tests.support import SYSTEM, command, load, remove


def test_the_manuals_example(office):
    """The check on day 60 has room for one. The dearer keeps it, and the cheaper throws away 40 days of 200."""
    office.checks(30, 60, man_hours=5)
    office.task("LUBE", 200, 70, man_hours=2)
    office.part("PUMP", interval=4000, replacement_cost=8000, man_hours=4, spares_held=1, turnaround_days=20)
    office.fit("PUMP", "P1", 80 - 400)
    plan = office.plan("--months", 3)
    assert office.places(plan) == {"LUBE": ["A30"], "P1": ["A60"]}
    assert plan["cost"] == plan["lower_bound"] == pytest.approx(200 * 40 / 200 + 8000 * 20 / 400)
    assert (plan["unplaced"], plan["warnings"]) == ([], [])
    assert "Task LUBE, due by 2024-03-11" in command("plan", "--months", 3)
    assert WorkPlan.objects.count() == 1


def test_later_occurrences_count_from_the_check_that_did_the_last(office):
    office.checks(*range(30, 400, 30))
    office.task("T1", 100, 95)
    assert office.places(office.plan()) == {"T1": ["A90", "A180", "A270", "A360"]}


def test_a_mandatory_limit_goes_by_its_earliest_plausible_date(office):
    """At its recent 10 hours a day it has 200 days left. Last spring it flew 12."""
    office.checks(100, 199)
    busy = (
        f"G-AAAA,{office.date(day)},{20_000 + 10 * day + 2 * max(day + 240, -90)}" for day in range(-1080, -240, 30)
    )
    load("utilisation", "\n".join(["aircraft,date,hours", *busy]))
    for number, field in (("SOFT", "interval"), ("FIRM", "mandatory_limit")):
        office.part(number, **{field: 3000}, replacement_cost=1000)
        office.fit(number, number, 200 - 300)
    assert office.places(office.plan("--months", 8)) == {"SOFT": ["A199"], "FIRM": ["A100"]}


def test_an_inspection_does_not_hide_the_limit_behind_it(office):
    office.checks(30, 100)
    load(
        "limits",
        "part,limit,unit,counts_from,action\nDISC,140,days,installation,inspect\nDISC,220,days,installation,scrap",
    )
    office.fit("DISC", "D1", -100)
    done = [(item["action"], one["reference"]) for one in office.plan("--months", 4)["checks"] for item in one["items"]]
    assert done == [("inspect", "A30"), ("scrap", "A100")]


@pytest.mark.parametrize(
    ("check_day", "man_hours", "due", "reason", "remedy", "cost"),
    [
        (30, 1.5, 40, "too few man-hours", "Give check A30 0.5 more man-hours", 50),
        (45, "", 40, "No check comes before", "Bring check A45 forward by 5 days", 3000),
        (30, "", -3, "It was due by", "Make a visit of its own", 3000),
    ],
)
def test_what_fits_nowhere_has_its_reason_and_remedy(office, check_day, man_hours, due, reason, remedy, cost):
    office.checks(check_day, man_hours=man_hours)
    office.task("T1", 300, due)
    [item] = office.plan("--months", 3)["unplaced"]
    assert reason in item["reason"]
    assert item["remedy"].startswith(remedy)
    assert (item["remedy_cost"], item["overdue"]) == (pytest.approx(cost), due < 0)


def test_one_spare_serves_two_aircraft_only_if_it_is_back_in_time(office):
    office.checks(10, 50)
    office.checks(55, aircraft="G-BBBB")
    office.part("PUMP", interval=4000, replacement_cost=1000, unit_price=2500, spares_held=1, turnaround_days=30)
    office.fit("PUMP", "P1", 60 - 400)
    office.fit("PUMP", "P2", 60 - 400, "G-BBBB")
    assert office.places(office.plan("--months", 3)) == {"P1": ["A10"], "P2": ["A55"]}
    office.part("PUMP", turnaround_days=90)
    [item] = office.plan("--months", 3)["unplaced"]
    assert "no spare on hand" in item["reason"]
    assert "one more PUMP" in item["remedy"]
    assert item["without_spare"]


def test_what_has_no_date_or_no_aircraft_is_listed(office):
    office.part("DISC", mandatory_limit=4000)
    load("installed", "part,serial,aircraft,hours_since_install\nDISC,NO-AGE,G-AAAA,\nDISC,NOWHERE,,4100")
    assert {item["serial"] for item in office.plan()["unplaced"] if item["mandatory"]} == {"NO-AGE", "NOWHERE"}


def test_a_pattern_stands_in_where_no_check_is_stated(office):
    def checks():
        found = office.plan("--months", 6, "--aircraft", "G-AAAA")
        return [(office.day(one["starts_on"]), one["source"]) for one in found["checks"]], " ".join(found["warnings"])

    office.task("T1", 300, 100)
    days, warnings = checks()
    assert days == [(25, "assumed"), (100, "assumed"), (175, "assumed")]
    assert "every 750 h is assumed" in warnings
    command("plan_settings", "--check-every", 900)
    command("plan_settings", "--aircraft-type", "a320", "--check-every", 600)
    office.checks(80)
    assert checks() == ([(20, "pattern"), (80, "stated"), (140, "pattern")], "")
    office.checks(-10)
    assert checks()[0] == [(50, "pattern"), (80, "stated"), (140, "pattern")]


def test_a_check_under_way_has_only_the_man_hours_that_are_left(office):
    load("checks", f"aircraft,reference,starts_on,ends_on,man_hours\nG-AAAA,C1,{office.date(-2)},{office.date(3)},10")
    office.task("DONE", 300, 299, man_hours=7)
    office.task("LEFT", 300, 20, man_hours=4)
    plan = office.plan("--months", 2)
    assert (plan["checks"][0]["man_hours"], [item["task"] for item in plan["unplaced"]]) == (3, ["LEFT"])


@pytest.fixture
def planned(office):
    """T1 and T2 are both in A60, which they fill."""
    office.checks(30, 60, 120, man_hours=4)
    office.task("T1", 400, 70)
    office.task("T2", 400, 80)
    assert office.places(office.plan("--months", 5)) == {"T1": ["A60"], "T2": ["A60"]}
    return office


def test_a_pin_is_priced_and_kept_until_it_is_taken_out(planned):
    plan = planned.pin("a30", "--task", "t1")
    assert plan["cost_change"] == pytest.approx(200 * 30 / 400)
    assert [(one["task"], one["before"][:3], one["now"][:3]) for one in plan["moved"]] == [("T1", "A60", "A30")]
    assert planned.pin("A30", "--task", "T1")["id"] == plan["id"]
    assert planned.places(planned.plan("--months", 6, "--afresh")) == {"T1": ["A30"], "T2": ["A60"]}
    assert planned.places(planned.plan("--aircraft", "G-AAAA", "--unpin", "--task", "T1"))["T1"] == ["A60"]


def test_a_pin_cannot_pass_a_due_date_and_says_when_it_overfills_or_breaks(planned):
    with pytest.raises(CommandError, match="A120 is too late"):
        planned.pin("A120", "--task", "T1")
    planned.pin("A30", "--task", "T1")
    planned.checks(30, man_hours=1)
    assert "A30 of G-AAAA 1 man-hours over" in planned.plan("--months", 5)["warnings"][0]
    load("checks", f"aircraft,reference,starts_on\nG-AAAA,A30,{planned.date(75)}")
    plan = planned.plan("--months", 5)
    assert plan["warnings"][0].startswith("A pin is not kept")
    assert planned.places(plan)["T1"] == ["A60"]


def test_a_pin_makes_a_patterns_check_a_stated_one(office):
    command("plan_settings", "--check-every", 30, "--check-unit", "days")
    office.checks(10)
    office.task("T1", 400, 80)
    office.plan("--months", 4)
    assert office.places(office.pin("A10+1", "--task", "T1")) == {"T1": ["A10+1"]}
    assert HangarCheck.objects.get(reference="A10+1").starts_on == office.date(40)


def test_a_new_plan_moves_nothing_for_a_trifle(planned):
    planned.checks(62)
    plan = planned.plan("--months", 5)
    assert (plan["moved"], planned.places(plan)["T1"]) == ([], ["A60"])
    assert plan["lower_bound"] < plan["cost"]
    assert planned.places(planned.plan("--months", 5, "--afresh")) == {"T1": ["A62"], "T2": ["A62"]}


def test_logging_clears_the_work_and_its_pin_and_voiding_brings_them_back(planned):
    planned.part("PUMP", interval=4000)
    planned.fit("PUMP", "P1", 65 - 400)
    planned.plan("--months", 5)
    stored = WorkPlan.objects.get(pk=planned.pin("A30", "--task", "T1")["id"])
    planned.fly(30)
    planned.sign_off("T1", 30)
    remove("P1", planned.date(30), "scheduled")
    assert planned.places(whole_plan(stored)) == {"T2": ["A60"]}
    assert stored.out_of_date
    with pytest.raises(CommandError, match="has been logged since"):
        planned.pin("A60", "--task", "T1")
    assert planned.plan("--months", 5)["pinned"] == 0
    verbs.void(Accomplishment.objects.latest("pk"), "Wrong aircraft", SYSTEM)
    assert planned.places(planned.plan("--months", 5))["T1"] == ["A30"]


def test_a_plan_left_for_a_year_is_out_of_date_and_its_work_overdue(planned):
    planned.fly(365)
    assert WorkPlan.objects.get().out_of_date
    assert [item["overdue"] for item in planned.plan()["unplaced"]] == [True, True]


def test_pins_follow_an_aircraft_that_is_renamed(planned):
    planned.pin("A30", "--task", "T1")
    verbs.merge(Aircraft.objects.get(registration="G-AAAA"), "G-NEW", "Sold", SYSTEM)
    plan = planned.plan("--months", 5, "--aircraft", "G-AAAA")
    assert (planned.places(plan)["T1"], plan["checks"][0]["aircraft"]) == (["A30"], "G-NEW")


def test_only_the_latest_plans_are_kept(planned, monkeypatch):
    monkeypatch.setattr(service, "PLANS_KEPT", 2)
    made = [planned.plan("--months", months)["id"] for months in (1, 2, 3)]
    assert sorted(WorkPlan.objects.values_list("pk", flat=True)) == made[1:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "--months", "49"], "months"),
        (["plan", "--aircraft", "G-NONE"], "G-NONE"),
        (["plan", "--task", "T1"], "--pin"),
        (["plan", "--pin", "A30", "--task", "T1"], "no plan yet"),
        (["plan_settings", "--check-every", "1"], "at least 50 hours"),
        (["plan_settings", "--labour-rate", "nan"], "labour_rate"),
        (["plan_settings", "--aircraft-type", "A380", "--check-every", "600"], "No aircraft has the type"),
        (["budget", "--months", "soon"], "months"),
        (["budget", "--scenario", "None"], "no scenario"),
        (["scenarios", "--save", "Idle", "--flying-change", "-100"], "flying_change"),
        (["scenarios", "--save", "Advice", "--recommendations", "7"], "7 is not open"),
    ],
)
def test_bad_input_is_named(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        command(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_passes_a_limit_the_man_hours_or_the_spares_unannounced(office, seed):
    """It goes by what was typed and what the plan prints, so the making of the solver's problem is tested too."""
    random = np.random.default_rng(seed)
    held, turnaround, man_hours, life_days = 2, 45, 7, 210
    due, lasts, takes = {}, {"DISC": life_days}, {"DISC": 3}
    office.part("DISC", mandatory_limit=10 * life_days, man_hours=3, spares_held=held, turnaround_days=turnaround)
    for aircraft in ("G-AAAA", "G-BBBB"):
        office.checks(*random.choice(365, 7, replace=False), man_hours=man_hours, aircraft=aircraft)
        for position in range(3):
            serial = f"{aircraft}-{position}"
            due[aircraft, serial] = int(random.integers(5, life_days))
            office.fit("DISC", serial, due[aircraft, serial] - life_days, aircraft)
    for task in ("T0", "T1", "T2", "T3"):
        lasts[task], takes[task] = int(random.integers(60, 200)), int(random.integers(1, 5))
        due["G-AAAA", task] = int(random.integers(1, 60))
        office.task(task, lasts[task], due["G-AAAA", task], takes[task], mandatory="yes")
    plan = office.plan()

    done = defaultdict(list)
    away = np.zeros(600)

    def do(aircraft, item, text):
        day = office.day(text)
        done[aircraft, item.get("task") or item["position"]].append(day)
        if "part" in item and text not in item.get("without_spare", ()):
            away[day : day + turnaround] += 1

    for check in plan["checks"]:
        assert sum(takes[item.get("task", "DISC")] for item in check["items"]) <= man_hours
        for item in check["items"]:
            do(check["aircraft"], item, check["starts_on"])
    for item in plan["unplaced"]:
        for text in item["visits"]:
            do(item["aircraft"], item, text)
    assert away.max() == held
    assert plan["unplaced"]
    for (aircraft, name), first in due.items():
        days = sorted(done[aircraft, name])
        assert days[0] <= first
        assert np.diff([*days, 366]).max() <= lasts.get(name, life_days)
