"""Of all that falls due on a unit, which the list shows, and what it must not hide."""

from dataclasses import replace
from datetime import date
from math import nan

import pytest

from fleet.models import Part
from fleet.records.flying_log import Usage
from fleet.records.limit_standing import LimitStanding
from fleet.records.limits import PartLimit
from planning.due.choice import Deadline, first_due, of_limit, of_reason, of_scrapping
from planning.review.due_reasons import DueReason, InstalledUnit

DAY = date(2025, 1, 1).toordinal()
PART = Part(number="PUMP", life_unit="hours")
UNIT = InstalledUnit(1, 1, 1, age=1000, day=DAY, daily_usage=10)


def after(days):
    return None if days is None else date.fromordinal(DAY + days)


def rule(days, why="Interval.", **others):
    return replace(Deadline("interval", "replace", why, DAY + days, DAY + days, 10 * days, "hours", DAY), **others)


def limit(days, **others):
    return rule(days, "Limit.", cause="mandatory-limit", **others)


UNDATED_LIMIT = limit(nan, unsettled=True)
WATCHED = rule(nan, "Watched.", watched=True)


@pytest.mark.parametrize(
    ("deadlines", "why", "due", "earliest"),
    [
        ([limit(50), rule(20)], "Interval.", 20, 20),
        ([limit(20), rule(20)], "Limit.", 20, 20),
        ([WATCHED, rule(20)], "Interval.", 20, 20),
        ([replace(WATCHED, earliest_day=DAY + 30)], "Watched.", None, 30),
        # Whatever may come sooner is named.
        ([limit(50, earliest_day=DAY + 10), rule(20)], "Interval. Also: Limit. That falls due on 20 Feb 2025.", 20, 10),
        ([limit(50, unsettled=True), rule(20)], "Interval. Also: Limit.", 20, 20),
        ([rule(nan, earliest_day=DAY), limit(50)], "Limit. Also: Interval.", 50, 0),
        ([rule(nan), limit(50)], "Limit. Also: Interval.", 50, 50),
        ([rule(nan, earliest_day=DAY)], "Interval.", None, None),
        # A limit with no date comes before a distant rule, and after a near one.
        ([UNDATED_LIMIT, rule(90)], "Interval. Also: Limit.", 90, None),
        ([UNDATED_LIMIT, rule(91)], "Limit. Also: Interval. That falls due on 2 Apr 2025.", None, None),
        # A passed limit is never hidden. A passed interval may be.
        ([limit(-5), rule(-20)], "Interval. Also: Limit. That falls due on 27 Dec 2024.", -20, -20),
        ([limit(-20), rule(-5)], "Limit.", -20, -20),
        ([limit(0), rule(-20)], "Interval.", -20, -20),
    ],
)
def test_the_first_and_what_stands_beside_it(deadlines, why, due, earliest):
    item = first_due(PART, UNIT, deadlines)
    assert (item.why, item.due_on, item.earliest_on) == (why, after(due), after(earliest))


@pytest.mark.parametrize(
    ("left", "days_later", "cause"), [(-1, 91, "mandatory-limit"), (-1, 90, "interval"), (1, 91, "interval")]
)
def test_a_calendar_limit_that_is_surely_passed_comes_before_a_date_that_old_records_only_forecast(
    left, days_later, cause
):
    calendar = limit(60, left=left, as_of=DAY + days_later)
    assert first_due(PART, UNIT, [calendar, rule(20)]).cause == cause


@pytest.mark.parametrize(("deadline", "unsettled"), [(limit(500), True), (rule(500), False)])
def test_a_presumed_removal_needs_an_answer_only_under_a_limit(deadline, unsettled):
    assert first_due(PART, replace(UNIT, presumed_removed=True), [deadline]).unsettled == unsettled


def test_a_scrapped_unit_is_listed_whatever_the_period():
    assert first_due(PART, UNIT, [of_scrapping(after(-3), PART, UNIT)]).unsettled


@pytest.mark.parametrize(("known", "days", "due"), [(500, 90, 90), (500, 91, None), (0, 50, None)])
def test_an_age_that_is_partly_unknown_gets_its_latest_date_only_if_that_is_near(known, days, due):
    used = replace(Usage.exactly(known), is_open=True)
    standing = LimitStanding(
        PartLimit(1400, "hours", "new", "scrap", None), "hours", 1400, used, DAY, *[DAY + days] * 2
    )
    item = first_due(PART, UNIT, [of_limit(standing)])
    assert (item.due_on, item.earliest_on, item.unsettled) == (after(due), after(due), True)
    assert ("at least" in item.why, "at the latest" in item.why) == (bool(known), bool(known))


@pytest.mark.parametrize(("missing", "said"), [("age", "Its age"), ("daily_usage", "How much it flies")])
def test_an_interval_that_cannot_be_dated_says_what_is_missing(missing, said):
    deadline = of_reason(DueReason(1, "interval", "Interval.", 1500), PART, replace(UNIT, **{missing: nan}))
    assert (deadline.why, deadline.earliest_day) == (f"Interval. {said} is unknown.", DAY)


@pytest.mark.parametrize(("not_before", "due"), [(80, 80), (50, 50), (20, 50)])
def test_a_phase_in_puts_off_the_earliest_date_too(not_before, due):
    deadline = of_reason(DueReason(1, "interval", "Interval.", 1500, not_before=DAY + not_before), PART, UNIT)
    assert (deadline.day, deadline.earliest_day) == (DAY + due, DAY + due)
    assert ("puts it off" in deadline.why) == (not_before > 50)


@pytest.mark.parametrize(
    ("life_unit", "days_later", "left"), [("days", 1, 499), ("days", 90, 410), ("days", 91, 500), ("hours", 30, 500)]
)
def test_days_count_down_while_the_records_are_fresh(life_unit, days_later, left):
    reason = DueReason(1, "interval", "Interval.", 1500)
    assert of_reason(reason, Part(life_unit=life_unit), UNIT, DAY + days_later).left == left
