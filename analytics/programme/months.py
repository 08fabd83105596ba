"""Calendar months as whole numbers, so that periods are ranges."""

from datetime import date, timedelta

# The programme keeps ten years.
MOST_MONTHS = 120


def month_of(day: date) -> int:
    return 12 * day.year + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def last_day(month: int) -> date:
    return first_day(month + 1) - timedelta(days=1)


def last_complete(until: date) -> int:
    return month_of(until + timedelta(days=1)) - 1


def period_name(first: int, last: int) -> str:
    return f"{first_day(last):%B %Y}" if first >= last else f"{first_day(first):%b %Y} to {first_day(last):%b %Y}"
