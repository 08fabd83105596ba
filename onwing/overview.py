"""What needs me today? The answer depends on the role."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from analytics.history.timeline import end_of_old_records
from analytics.models import Run
from analytics.models.programme import Alert
from analytics.quality import checks
from fleet.models import Part, Removal, Role, User
from fleet.web.access import requires, user_of
from planning import review
from planning.due import visits
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem

ROWS = 6
SOON_DAYS = {Role.MAINTENANCE: 7, Role.VIEWER: 30}


@dataclass(frozen=True)
class Tile:
    count: int
    label: str
    url: str
    # Whether any at all is cause for concern.
    urgent: bool = False


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    url: str
    done: bool


def _first_steps() -> list[Step]:
    """From an empty installation to its first recommendation. Nothing, once there has been one."""
    if Recommendation.objects.exists():
        return []
    return [
        Step(
            "Import your removals",
            "Any CSV or Excel export will do. Include the units that are still installed.",
            reverse("import-list"),
            Removal.objects.exists(),
        ),
        Step(
            "Analyse every part",
            "OnWing fits each part that has enough failures, and shows which wear out.",
            reverse("recommendation-list"),
            Run.objects.exclude(part=None).exists(),
        ),
        Step(
            "Give costs to the parts that wear out",
            "Open a part and correct it, or import a list of parts. Then analyse again.",
            reverse("recommendation-list"),
            Part.objects.exclude(replacement_cost=None).exists(),
        ),
        Step(
            "Review the first recommendation",
            "It appears here, with its saving and its evidence.",
            reverse("recommendation-list"),
            False,
        ),
    ]


def _tiles(user: User, days: int) -> Iterator[Tile]:
    today, due, due_list = timezone.localdate(), visits.still_due(), reverse("due-list")
    if user.has_role(Role.RELIABILITY):
        waiting = Recommendation.objects.filter(status=Recommendation.Status.OPEN)
        alerts = Alert.objects.filter(status=Alert.Status.OPEN)
        yield Tile(waiting.count(), "to review", reverse("recommendation-list"))
        yield Tile(alerts.count(), "alerts to acknowledge", f"{reverse('alert-list')}?status=open", True)
    unknown = due.filter(DueItem.where_beyond_the_records()).count()
    yield Tile(due.filter(due_on__lt=today).count() - unknown, "overdue", f"{due_list}?days=0", True)
    if unknown:
        yield Tile(unknown, "may have fallen due since the records end", f"{due_list}?days=0")
    yield Tile(
        due.filter(due_on__range=(today, today + timedelta(days))).count(),
        f"due within {days} days",
        f"{due_list}?days={days}",
    )
    if undated := due.filter(due_on=None).count():
        yield Tile(undated, "with no due date", due_list, True)
    if unsettled := due.filter(unsettled=True).exclude(due_on=None).count():
        yield Tile(unsettled, "with a question about a mandatory limit", due_list, True)
    if user.has_role(Role.MAINTENANCE) and not checks.catch_up():
        yield Tile(checks.flaws(user=user).count(), "records to correct", reverse("quality"))


@requires(Role.VIEWER)
def overview(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    stale = DIGEST.catch_up()
    days = SOON_DAYS.get(Role(user.role), 30)
    advice = Recommendation.objects.select_related("part", "component", "decided_by").defer("detail")
    removals = Removal.objects.select_related("installation__component__part", "installation__aircraft")
    waiting = advice.filter(status=Recommendation.Status.OPEN).order_by(F("yearly_saving").desc(nulls_last=True), "id")
    context = {
        "steps": _first_steps(),
        "tiles": list(_tiles(user, days)),
        "stale": stale,
        "records_end": not stale and end_of_old_records(),
        "due": visits.still_due().filter(due_on__lte=timezone.localdate() + timedelta(days))[:ROWS],
        # Single units first: they cannot wait.
        "waiting": [*waiting.exclude(component=None)[: ROWS // 2], *waiting.filter(component=None)[: ROWS // 2]],
        "reopened": review.policies_in_force().exclude(reopened_at=None).select_related("part")[:ROWS],
        "decided": advice.filter(status=Recommendation.Status.APPROVED).order_by("-decided_at")[:ROWS],
        "removals": removals.order_by("-id")[:ROWS],
    }
    return render(request, "onwing/overview.html", context)
