"""A calendar feed's secret address is a credential like any other."""

from collections.abc import Iterator

from fleet.models import User
from fleet.verbs.credentials import Credential
from planning.models.due import CalendarKey


def calendar_addresses(user: User) -> Iterator[Credential]:
    for stored in CalendarKey.objects.filter(user=user):
        yield Credential("calendar", f"Calendar address no. {stored.digest[:6]}", stored)
