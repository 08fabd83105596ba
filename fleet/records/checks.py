"""The rules of checks."""

from datetime import date, timedelta

from django.utils import timezone

from fleet.records.rules import EARLIEST, Faults, Values, day

FARTHEST = timedelta(days=30 * 365)
LONGEST = timedelta(days=2 * 365)


def check_faults(values: Values, today: date | None = None) -> Faults:
    if not (start := values.get("starts_on")):
        return
    if not EARLIEST <= start <= (today or timezone.localdate()) + FARTHEST:
        yield "starts_on", f"{day(start)} is too far from today to be right."
    elif (end := values.get("ends_on")) and end < start:
        yield "ends_on", f"{day(end)} is before it starts, on {day(start)}."
    elif end and end - start > LONGEST:
        yield "ends_on", f"{day(end)} is over two years after it starts. Check the year."
