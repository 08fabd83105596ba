"""Filters that every template has."""

import math
from datetime import date, datetime
from typing import Any

from django import template
from django.conf import settings
from django.utils import formats, timezone

from fleet.common import wording

register = template.Library()


def known(value: Any) -> float | None:
    return value if isinstance(value, int | float) and value == value else None


@register.filter
def number(value: Any, digits: int | None = None) -> str:
    return wording.number(known(value), digits)


@register.filter
def quantity(value: Any, unit: str) -> str:
    return wording.quantity(known(value), unit)


@register.filter
def whole(value: float) -> int:
    """Its size, rounded down before the sign is dropped, so that what is left is never overstated."""
    return abs(math.floor(value + 1e-6))


@register.filter
def money(value: Any, digits: int | None = None) -> str:
    return wording.quantity(known(value), settings.CURRENCY, digits)


@register.filter
def saving(value: Any) -> str:
    """A recommendation's saving, to the same three figures wherever it is shown."""
    return money(value, 3)


@register.filter
def percent(value: Any, places: int = 0) -> str:
    return wording.percent(known(value), places)


@register.filter
def chance(value: Any) -> str:
    """A model's probability, which is never quite certain."""
    share = known(value)
    if share is not None and share > 0.99:
        return "over 99%"
    if share is not None and share < 0.01:
        return "under 1%"
    return wording.percent(share)


@register.filter
def span(bounds: Any, digits: int | None = None) -> str:
    """A [low, high] pair, either end of which may be open."""
    low, high = map(known, bounds or (None, None))
    if low is None and high is None:
        return "—"
    if high is None:
        return f"above {number(low, digits)}"
    if low is None:
        return f"below {number(high, digits)}"
    return f"{number(low, digits)} to {number(high, digits)}"


@register.filter
def day(value: Any) -> str:
    """A date given as itself, as an ISO string or as a day ordinal."""
    if isinstance(value, str) and value:
        value = date.fromisoformat(value[:10])
    elif known(value):
        value = date.fromordinal(int(value))
    return formats.date_format(value) if isinstance(value, date) else "—"


@register.filter
def shown(value: Any) -> str:
    """Any field's value, for reading."""
    if value is None or value == "":
        return "—"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, datetime):
        return formats.date_format(timezone.localtime(value), "DATETIME_FORMAT")
    if isinstance(value, float):
        return wording.number(value, 9)
    return day(value) if isinstance(value, date) else str(value)


@register.filter
def mean_age(value: Any, unit: str) -> str:
    """An MTBUR or the like: to three figures, but in whole cycles from ten on."""
    is_whole = unit == "cycles" and known(value) and 10 <= value < 100
    return wording.quantity(known(value), unit, 2 if is_whole else 3)


@register.filter
def age(value: Any, unit: str) -> str:
    """One unit's own age. Worked out from monthly totals it may hold a part of a cycle, which no aircraft flies."""
    return quantity(round(value) if unit == "cycles" and known(value) else value, unit)
