"""What a person's daily digest says, and their choice of its topics."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from analytics.models.programme import Alert
from fleet.common.wording import counted, printable, quantity
from fleet.models import User
from fleet.storage import ledger
from onwing.models import Subscription
from planning.due.visits import UNSETTLED, still_due
from planning.models import Recommendation
from planning.models.due import DueItem

MOST_LINES = 25


class DigestLine(NamedTuple):
    text: str
    path: str


@dataclass(frozen=True)
class DigestSection:
    heading: str
    lines: list[DigestLine]
    # How many more the list at `path` has.
    more: int
    path: str


def subscription_of(user: User) -> Subscription:
    """One with no topic, and not stored, if they have never chosen."""
    return Subscription.objects.filter(user=user).first() or Subscription(user=user, told_until=ledger.last_write())


def subscribe(user: User, topics: Mapping[str, bool]) -> Subscription:
    with ledger.writing() as now:
        subscription = subscription_of(user)
        if not subscription.topics:
            subscription.told_until = now
        for topic, wanted in topics.items():
            setattr(subscription, topic, wanted)
        subscription.save()
        return subscription


def sections(topics: list[str], since: datetime, until: datetime) -> list[DigestSection]:
    """The gravest first. A topic with nothing to tell has none."""
    found = [*_limits()] if "limits" in topics else []
    if "alerts" in topics:
        found += _alerts(since, until)
    if "decisions" in topics:
        found += _decisions(since, until)
    return found


def _section(
    rows: QuerySet[Any], noun: str, plural: str, list_name: str, line_of: Callable[[Any], DigestLine]
) -> Iterator[DigestSection]:
    if count := rows.count():
        # A line break in somebody's text must not pass for a line of OnWing's.
        lines = [DigestLine(" ".join(printable(text).split()), path) for text, path in map(line_of, rows[:MOST_LINES])]
        yield DigestSection(counted(count, noun, plural), lines, count - len(lines), reverse(list_name))


def _limits() -> Iterator[DigestSection]:
    """These are told again each day, until they are dealt with."""

    def line_of(item: DueItem) -> DigestLine:
        unit = item.installation.component
        place = f"{item.aircraft or 'Unnamed aircraft'} {item.installation.position}".strip()
        when = f", due {item.due_on:%d %b %Y}" if item.due_on else ""
        return DigestLine(f"{place}: P/N {item.part} S/N {unit.serial}{when}. {item.why}", unit.get_absolute_url())

    limits = still_due().filter(cause=DueItem.Cause.LIMIT)
    beyond = DueItem.where_beyond_the_records()
    overdue = limits.filter(due_on__lt=timezone.localdate()).exclude(beyond)
    yield from _section(overdue, "overdue mandatory limit", "", "due-list", line_of)
    doubtful = limits.filter(beyond | UNSETTLED).exclude(pk__in=overdue.values("pk"))
    nouns = ("limit that the records cannot settle", "limits that the records cannot settle")
    yield from _section(doubtful, *nouns, "due-list", line_of)


def _alerts(since: datetime, until: datetime) -> Iterator[DigestSection]:
    def line_of(alert: Alert) -> DigestLine:
        return DigestLine(f"{alert}. {alert.headline}", alert.get_absolute_url())

    opened = Alert.objects.filter(opened_at__gt=since, opened_at__lte=until).exclude(status=Alert.Status.CLOSED)
    return _section(opened.order_by("pk"), "new alert", "", "alert-list", line_of)


def _decisions(since: datetime, until: datetime) -> Iterator[DigestSection]:
    def proposal(one: Recommendation) -> DigestLine:
        return DigestLine(str(one), one.get_absolute_url())

    def decision(one: Recommendation) -> DigestLine:
        # The headline gives the value that was proposed, which is not always the one approved.
        amendment = f" at {quantity(one.approved_value, one.unit)}" if one.amended else ""
        verdict = f"{one.get_status_display()}{amendment} by {one.decided_by}"
        return DigestLine(f"{verdict}. The advice was for {one} {one.reason}", one.get_absolute_url())

    every = Recommendation.objects.select_related("part", "component__part", "decided_by").order_by("pk")
    decided = every.filter(decided_at__gt=since, decided_at__lte=until).exclude(decided_by=None)
    yield from _section(decided, "decision", "", "recommendation-list", decision)
    waiting = every.filter(status=Recommendation.Status.OPEN, created_at__gt=since, created_at__lte=until)
    yield from _section(waiting, "new recommendation", "", "recommendation-list", proposal)
