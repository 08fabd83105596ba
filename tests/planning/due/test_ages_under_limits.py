"""What a unit has used of a limit, worked out by hand. Its aircraft has flown 8 h a day for 1,000 days."""

from datetime import date

import pytest

from analytics.history.limits import earliest_limit, installed_standings, notes_on_limits, usage_left
from analytics.history.service import service_history
from fleet import verbs
from fleet.models import Component, Part, Repair
from planning.due.unit_limits import unit_limits
from tests.planning.due.support import ago, due, fly, limit
from tests.support import SYSTEM, install, make, remove


@pytest.fixture(autouse=True)
def flying(db):
    fly(1000)
    make(Part, number="PUMP")


def on(days, **values):
    return lambda: install("A", days and ago(days), **values)


def off(days, removal_type="unscheduled", **values):
    return lambda: remove("A", ago(days), removal_type, **values)


def shop(days, action="repair", place="shop", **values):
    return lambda: make(Repair, part="PUMP", serial="A", repaired_on=ago(days), action=action, place=place, **values)


def dated(**days):
    values = {name: ago(count) for name, count in days.items()}
    return lambda: verbs.correct(Component.objects.get(serial="A"), values, "Its tag", SYSTEM)


def standing(steps, serial="A"):
    for step in steps:
        step()
    [found] = unit_limits(Component.objects.get(serial=serial))
    return found


NEW = on(500, hours_at_install=0)
# By origin: the records, and the hours used.
HOURS = {
    "new": [
        ([NEW, off(400), on(100)], 1600),
        ([on(500), off(400), shop(300, hours_since_new=5000), on(100)], 5800),
        ([on(500), off(400), shop(400, hours_since_new=5000), on(100)], 5800),
        ([on(500), off(400), shop(100, hours_since_new=5000), on(100)], 5800),
        ([on(500), shop(300, place="on_wing", hours_since_new=5000)], 7400),
        ([on(500), shop(450, place="on_wing", hours_since_new=5000), off(400), on(100)], 6200),
        # An overhaul does not make it new.
        ([NEW, off(400), shop(300, "overhaul"), on(100)], 1600),
        # A total that is rounded down a little is believed, and one that runs backward is not.
        ([on(500, hours_at_install=5000), off(400, hours_since_new=5800), on(100, hours_at_install=5790)], 6590),
        ([on(500, hours_at_install=5000), off(400, hours_since_new=5800), on(100, hours_at_install=5000)], 6600),
        # A TSN of zero after 100 days on wing means that nobody knows. After two days it is true.
        ([on(100, hours_at_install=0, hours_since_new=0, as_of=ago(0))], 800),
        ([on(102, hours_since_new=0, as_of=ago(100))], 800),
    ],
    "overhaul": [
        ([NEW, off(400), on(100)], 1600),
        ([NEW, off(400), shop(300, "overhaul"), on(100)], 800),
        ([NEW, off(400), shop(300, "overhaul"), on(100, hours_at_install=800)], 800),
        ([NEW, off(400), shop(300, "overhaul"), on(200), off(150), on(100, hours_at_install=1200)], 1200),
        ([NEW, shop(300, "overhaul", "on_wing")], 2400),
        ([NEW, off(400), shop(400, "overhaul"), on(100)], 800),
        ([NEW, off(400), on(100), dated(overhauled_on=90)], 800),
        # The shop's paperwork is dated after the unit went back on.
        ([NEW, off(400), on(100), shop(90, "overhaul")], 800),
        ([on(500, hours_since_overhaul=3000, as_of=ago(100)), off(50), on(25, hours_at_install=9000)], 3600),
        ([on(500, hours_since_overhaul=3000, as_of=ago(400)), shop(300, "overhaul", "on_wing")], 2400),
        # A lower TSO after a shop visit tells of an overhaul that was not logged.
        ([on(500), off(400, hours_since_overhaul=5000), on(100, hours_since_overhaul=400, as_of=ago(50))], 800),
    ],
    "installation": [
        ([on(500), off(400), on(100)], 800),
        ([on(500), off(400, "other"), on(100)], 1600),
        ([on(100, hours_at_install=5000, hours_since_new=5300, as_of=ago(50))], 700),
        ([on(100, hours_since_install=300, as_of=ago(50))], 700),
    ],
}


@pytest.mark.parametrize(
    ("origin", "steps", "used"), [(origin, *case) for origin, cases in HOURS.items() for case in cases]
)
def test_hours(origin, steps, used):
    limit(20_000, "hours", origin)
    found = standing(steps)
    assert (found["used"], found["complete"]) == (pytest.approx(used), True)
    assert found["due_on"] == ago(-int((20_000 - used) / 8))


@pytest.mark.parametrize(
    ("origin", "action", "steps", "days", "question"),
    [
        ("new", "scrap", [on(500), dated(manufactured_on=700)], 700, ""),
        ("new", "scrap", [on(500), dated(manufactured_on=700, inspected_on=50)], 700, ""),
        # It cannot have been made after it first flew.
        ("new", "scrap", [on(500), lambda: Component.objects.update(manufactured_on=ago(50))], 500, ""),
        ("new", "scrap", [NEW, off(400), on(100)], 500, ""),
        ("new", "scrap", [on(500, cycles_at_install=0), off(400)], 500, ""),
        ("new", "scrap", [on(500), off(400), on(100)], 500, "Its date of manufacture is unknown."),
        ("new", "inspect", [on(500), dated(inspected_on=50)], 50, ""),
        ("overhaul", "overhaul", [NEW, off(400), shop(300, "overhaul"), on(100)], 300, ""),
        ("overhaul", "overhaul", [on(500)], 500, "Its date of overhaul is unknown."),
        ("installation", "replace", [on(500), dated(manufactured_on=700), off(400), on(100)], 100, ""),
        ("installation", "replace", [on(500), off(400, "other"), on(100)], 500, ""),
        ("installation", "inspect", [on(500), off(400), dated(inspected_on=300), on(100)], 100, ""),
        ("installation", "replace", [on(None, as_of=ago(100))], 100, "Its installation date is unknown."),
    ],
)
def test_the_calendar(origin, action, steps, days, question):
    limit(1000, "days", origin, action)
    found = standing(steps)
    assert (found["used"], found["due_on"], found["complete"]) == (days, ago(days - 1000), not question)
    assert found["remarks"][1:] == ([question] if question else [])
    assert ("at the latest" in "".join(found["remarks"])) == bool(question)


def test_half_a_month_is_counted_in_days():
    limit(1.5, "months", "installation")
    assert standing([lambda: install("A", date(2025, 1, 10))])["due_on"] == date(2025, 2, 25)


@pytest.mark.parametrize(("inspected", "used"), [(450, 1200), (300, 800), (50, 400)])
def test_hours_since_an_inspection(inspected, used):
    limit(2000, "hours", "new", "inspect")
    assert standing([NEW, off(400), on(100), dated(inspected_on=inspected)])["used"] == pytest.approx(used)


def test_a_parts_own_limit_in_days_counts_only_those_on_wing():
    verbs.correct(Part.objects.get(), {"life_unit": "days", "life_starts": "new", "mandatory_limit": 900}, "AD", SYSTEM)
    found = standing([NEW, off(400), on(100, hours_at_install=800)])
    assert (found["used"], found["complete"]) == (200, True)
    assert not standing([lambda: install("B", ago(100))], "B")["complete"]


@pytest.mark.parametrize(("figure", "due_on"), [(800, ago(400)), (801, None)])
def test_a_unit_on_the_shelf_uses_no_hours_and_is_not_asked_how_much_it_flies(figure, due_on):
    limit(figure, "hours", "new")
    found = standing([NEW, off(400)])
    assert (found["used"], found["due_on"], found["remarks"]) == (800, due_on, [])


@pytest.mark.parametrize(("slow", "others", "is_doubted"), [(1, 0, True), (3, 4, True), (3, 3, False)])
def test_a_low_stated_age_brings_the_earliest_date_forward_unless_the_part_keeps_its_own_time(slow, others, is_doubted):
    limit(5000, "hours", "installation")
    for number in range(slow + others):
        install(f"S{number}", ago(500), hours_since_install=3000 if number < slow else 4000, as_of=ago(0))
    found = standing([], "S0")
    assert (found["due_on"], found["earliest_on"] <= ago(-125)) == (ago(-250), is_doubted)
    doubt = "Its earlier records and its aircraft's totals would give 4,000 h. Check its stated age."
    assert found["remarks"] == ([doubt] if is_doubted else [])


@pytest.mark.parametrize(("stated", "asks"), [(5001, True), (4999, False)])
def test_only_a_total_above_a_parts_own_limit_raises_the_question_of_its_origin(stated, asks):
    verbs.correct(Part.objects.get(), {"mandatory_limit": 5000}, "AD", SYSTEM)
    install("A", ago(10), hours_since_new=stated, as_of=ago(0))
    assert due(3650)["A"]["unsettled"] == asks


def test_limits_in_other_units_become_hours_for_a_forecast():
    install("A", ago(100))
    limit(100, "hours", "installation", "inspect")
    limit(1000, "cycles", "installation")
    limit(6, "months", "installation")
    history = service_history(Part.objects.get())
    days_left = (unit_limits(Component.objects.get())[2]["due_on"] - ago(0)).days
    assert list(usage_left(history).values()) == pytest.approx([8 * days_left])
    assert list(usage_left(history, calendar=False).values()) == pytest.approx([1200])
    assert earliest_limit(history.part) == pytest.approx(8 * 365.25 / 2)
    assert earliest_limit(history.part, calendar=False) == pytest.approx(2000)
    assert earliest_limit(history.part, history.in_unit("cycles")) == pytest.approx(4 * 365.25 / 2)
    assert not list(notes_on_limits(history))


def test_with_no_flying_a_limit_is_converted_by_past_lives_or_else_named():
    limit(1000, "cycles", "installation")
    remove("B", ago(50), hours_since_install=500)
    assert earliest_limit(Part.objects.get()) is None
    assert "cannot be put in hours" in next(notes_on_limits(service_history(Part.objects.get())))
    remove("A", ago(50), hours_since_install=900, cycles_since_install=300)
    assert earliest_limit(Part.objects.get()) == pytest.approx(3000)


def test_a_calendar_limit_with_no_date_at_all_is_listed_as_unsettled():
    limit(10, "years", "new")
    install("A", None, aircraft=None)
    assert (due(0)["A"]["due_on"], due(0)["A"]["unsettled"]) == (None, True)
    assert due(0)["A"]["why"] == "Mandatory limit of 10 years since new. Its date of manufacture is unknown."


def test_a_limit_is_converted_at_the_rates_of_the_units_that_fly_today():
    limit(1000, "cycles", "installation")
    remove("OLD", ago(900), installed_on=ago(1000), hours_since_install=800, cycles_since_install=100)
    install("A", ago(100))
    assert earliest_limit(Part.objects.get()) == pytest.approx(2000)


@pytest.mark.parametrize(("unrecorded_days", "is_said"), [(1, False), (10, True)])
def test_unrecorded_flying_is_mentioned_only_if_it_matters(unrecorded_days, is_said):
    limit(10_000, "hours", "new")
    found = standing([on(None, hours_since_new=100, as_of=ago(1000 + unrecorded_days))])
    assert found["used"] == pytest.approx(8100 + 8 * unrecorded_days)
    assert any("not recorded" in remark for remark in found["remarks"]) == is_said


def test_a_spare_that_has_been_overhauled_has_used_nothing():
    limit(500, "hours", "overhaul", "overhaul")
    assert standing([NEW, off(400)])["used"] == 800
    assert (standing([shop(300, "overhaul")])["used"], standing([])["due_on"]) == (0, None)


@pytest.mark.parametrize(("figure", "is_past"), [(799.5, True), (800, False)])
def test_a_unit_may_fly_up_to_its_limit(figure, is_past):
    limit(figure, "hours", "new")
    install("A", ago(100), hours_at_install=0)
    [[found]] = installed_standings(service_history(Part.objects.get())).values()
    assert found.is_past == is_past
