"""Rules on one record's own values. Forms, the API and imports all apply these.

Each takes the values by field name and yields (field, message) for every fault.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.utils import timezone

from fleet.common.wording import number

Values = Mapping[str, Any]
Faults = Iterator[tuple[str, str]]

EARLIEST = date(1940, 1, 1)
IN_LIFE_UNIT = ("interval", "mandatory_limit", "guaranteed_mtbur")
DAYS_IN = {"days": 1.0, "months": 365.25 / 12, "years": 365.25}
LONGEST_LIMIT_DAYS = 200 * 365.25
STAY_DATES = ("installed_on", "removed_on", "as_of", "last_good_on", "found_on", "confirmed_on")
STAY_DATES_IN_ORDER = ("installed_on", "as_of", "last_good_on", "removed_on", "found_on", "confirmed_on")
IDENTIFIERS = ("registration", "number", "serial", "position", "superseded_by")


def day(value: date) -> str:
    return f"{value.day} {value:%b} {value.year}"


def past_dates(values: Values, *fields: str, today: date | None = None) -> Faults:
    today = today or timezone.localdate()
    for field in fields:
        if (value := values.get(field)) is None:
            continue
        if value > today:
            yield field, f"{day(value)} is in the future."
        elif value < EARLIEST:
            yield field, f"{day(value)} is too long ago to be right."


def _in_order(values: Values, earlier: str, later: str, event: str) -> Faults:
    first = values.get(earlier)
    second = values.get(later)
    if first and second and second < first:
        yield later, f"{day(second)} is before {event} on {day(first)}."


def aircraft(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "records_from", today=today)
    yield from _in_order(values, "in_service_on", "retired_on", "its entry into service")


def utilisation(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "date", "confirmed_on", today=today)
    if values.get("hours") is None and values.get("cycles") is None:
        yield "hours", "Give the total hours, the total cycles or both."


def part(values: Values, today: date | None = None) -> Faults:
    interval = values.get("interval")
    limit = values.get("mandatory_limit")
    for field in ("interval", "mandatory_limit"):
        if values.get(field) == 0:
            yield field, "Must be above zero. Leave it blank for none."
    if values.get("superseded_by") and values["superseded_by"] == values.get("number"):
        yield "superseded_by", "A part cannot supersede itself."
    if interval and limit and interval > limit:
        yield "interval", f"{number(interval)} passes the mandatory limit of {number(limit)}."


def limit(values: Values, today: date | None = None) -> Faults:
    if not values.get("limit"):
        yield "limit", "A number is needed." if values.get("limit") is None else "Must be above zero."
    elif values.get("unit") in DAYS_IN and values["limit"] * DAYS_IN[values["unit"]] > LONGEST_LIMIT_DAYS:
        yield "limit", f"{number(values['limit'])} {values['unit']} is over 200 years. Check the unit."


def component(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "manufactured_on", "overhauled_on", "inspected_on", today=today)
    for field in ("overhauled_on", "inspected_on"):
        yield from _in_order(values, "manufactured_on", field, "its manufacture")


def change_of_unit(before: Values, changes: Values) -> Faults:
    """A limit of 5,000 cycles must not quietly become 5,000 hours."""
    if before and "life_unit" in changes:
        for field in IN_LIFE_UNIT:
            if before.get(field) is not None and field not in changes:
                yield (
                    field,
                    f"This is still in {before['life_unit']}. Restate it in {changes['life_unit']}, or clear it.",
                )


def _runs_in_order(values: Values, today: date) -> bool:
    """Dates that do so break no rule. An import asks this of every row, and need then ask no more."""
    earlier = EARLIEST
    for field in STAY_DATES_IN_ORDER:
        if value := values.get(field):
            if value < earlier:
                return False
            earlier = value
    return earlier <= today


def stay(values: Values, today: date | None = None) -> Faults:
    """An installation, its removal and its finding, or as much of them as is known."""
    today = today or timezone.localdate()
    if _runs_in_order(values, today):
        return
    yield from past_dates(values, *STAY_DATES, today=today)
    for field in ("removed_on", "as_of", "last_good_on"):
        yield from _in_order(values, "installed_on", field, "its installation")
    yield from _in_order(values, "removed_on", "found_on", "its removal")
    good = values.get("last_good_on")
    removed = values.get("removed_on")
    if good and removed and good > removed:
        yield "last_good_on", f"{day(good)} is after its removal on {day(removed)}."


def repair(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "repaired_on", today=today)
    yield from shop_visit(values, today)


def shop_visit(values: Values, today: date | None = None) -> Faults:
    """The day on which the shop received a unit, in a finding or a repair."""
    yield from past_dates(values, "received_on", today=today)
    yield from _in_order(values, "removed_on", "received_on", "its removal")
    received = values.get("received_on")
    done = values.get("repaired_on") or values.get("found_on")
    if received and done and received > done:
        yield "received_on", f"{day(received)} is after the shop's work on {day(done)}."


def modification(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "embodied_on", today=today)


def warranty(values: Values, today: date | None = None) -> Faults:
    terms = ("months", "hours", "cycles")
    for field in terms:
        if values.get(field) == 0:
            yield field, "Must be above zero. Leave it blank for none."
    if all(values.get(field) is None for field in terms):
        yield "months", "Give the months, the hours or the cycles that it lasts."


def defect(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "reported_on", "closed_on", today=today)
    yield from _in_order(values, "reported_on", "closed_on", "its report")


def interruption(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "occurred_on", today=today)


def period(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "first_day", "last_day", today=today)
    yield from _in_order(values, "first_day", "last_day", "its start")
