"""What needs me today? The answer depends on the role."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from analytics.history.timeline import end_of_old_records
from analytics.models import Run
from analytics.models.costs import DefaultCosts
from analytics.models.programme import Alert
from analytics.programme import refresh as programme
from analytics.quality import checks
from fleet.models import Defect, Part, Removal, Role, Task, User
from fleet.pages.import_forms import UploadForm
from fleet.web.access import requires, user_of
from onwing.home import figures
from onwing.home.week import this_week
from onwing.home.work import OpenWork, Tile
from planning import review
from planning.follow_up.results import savings_in_words
from planning.follow_up.totals import fleet_savings
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.verdicts.outlook import costs_step
from planning.verdicts.pages import progress_context
from planning.verdicts.rows import last_twelve_months

ROWS = 4
SOON_DAYS = {Role.MAINTENANCE: 7, Role.VIEWER: 30}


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
            "OnWing analyses every part",
            "That follows the import by itself, and shows which parts wear out.",
            reverse("part-list"),
            Run.objects.exclude(part=None).exists(),
        ),
        Step(
            "Give two costs",
            "A planned replacement, and what a failure adds. One rough pair will do for the whole fleet.",
            reverse("default-costs"),
            Part.objects.exclude(replacement_cost=None).exists() or DefaultCosts.objects.exists(),
        ),
        Step(
            "Review the first recommendation",
            "It appears here, with its saving and its evidence.",
            reverse("recommendation-list"),
            False,
        ),
    ]


def _tiles(user: User, work: OpenWork) -> Iterator[Tile]:
    if user.has_role(Role.RELIABILITY):
        waiting = Recommendation.objects.filter(status=Recommendation.Status.OPEN)
        alerts = Alert.objects.filter(status=Alert.Status.OPEN)
        yield Tile(waiting.count(), "recommendation{} to review", reverse("recommendation-list"))
        if flagged := list(PolicyRule.objects.exclude(flag="").order_by("pk")):
            label = "policies flagged for review" if flagged[1:] else "policy flagged for review"
            yield Tile(len(flagged), label, flagged[0].get_absolute_url(), True)
        if staged := list(PolicyRule.objects.filter(awaits_stages=True, ended_at=None).order_by("pk")):
            yield Tile(len(staged), "approval{} with the review board or the authority", staged[0].get_absolute_url())
        yield Tile(alerts.count(), "alert{} to acknowledge", f"{reverse('alert-list')}?status=open", True)
    yield from work.tiles()
    if user.has_role(Role.MAINTENANCE) and not checks.catch_up():
        yield Tile(checks.flaws(user=user).count(), "record{} to check", reverse("quality"))


def _answer(tiles: list[Tile], reopened: int) -> tuple[str, str]:
    """Is anything wrong? A sentence, and its colour."""
    if reopened or any(tile.count for tile in tiles if tile.urgent):
        return "These need attention.", "bad"
    if any(tile.count for tile in tiles):
        return "Nothing is known to be overdue. These are waiting.", "warn"
    return "Nothing is overdue, and nothing waits for you.", "good"


def _fleet_context() -> dict[str, Any]:
    standing = programme.catch_up()
    if not (period := last_twelve_months()):
        return {"standing": standing}
    return {
        "standing": standing,
        "period": period,
        "stats": list(figures.stats(period)),
        "charts": figures.fleet_charts(period),
        "worst": figures.worst_parts(period),
    }


@requires(Role.VIEWER)
def overview(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    work = OpenWork(SOON_DAYS.get(Role(user.role), 30))
    stale = work.behind
    advice = Recommendation.objects.select_related("part", "task", "component", "decided_by").defer("detail")
    removals = Removal.objects.select_related("installation__component__part", "installation__aircraft")
    waiting = advice.filter(status=Recommendation.Status.OPEN).order_by(F("yearly_saving").desc(nulls_last=True), "id")
    tiles = list(_tiles(user, work))
    reopened = review.policies_in_force().exclude(reopened_at=None).select_related("part")
    is_engineer = user.has_role(Role.RELIABILITY)
    shown_reopened = list(reopened[:2]) if is_engineer else []
    # Single units first: they cannot wait.
    units = list(waiting.exclude(component=None)[:2])
    context = {
        "steps": _first_steps(),
        "has_records": Part.objects.exists() or Defect.objects.exists() or Task.objects.exists(),
        "upload": UploadForm(initial={"kind": "removals"}),
        "tiles": sorted((tile for tile in tiles if tile.count), key=lambda tile: not tile.urgent),
        "answer": _answer(tiles, sum(policy.outcome == "broken" for policy in shown_reopened)),
        "stale": stale,
        "records_end": not stale and end_of_old_records(),
        "work": work,
        "due": work.units(),
        "waiting": [*units, *waiting.filter(component=None)[: ROWS + 1 - len(units)]],
        "reopened": shown_reopened,
        "decided": advice.filter(status=Recommendation.Status.APPROVED).order_by("-decided_at")[:ROWS],
        "removals": removals.order_by("-id")[:ROWS],
    }
    if user.role != Role.MAINTENANCE:
        savings = fleet_savings()
        context |= {"savings": savings and savings_in_words(savings), "news": list(this_week()), **_fleet_context()}
    if is_engineer:
        context |= progress_context() | {"step": None if context["waiting"] else costs_step()}
    return render(request, "onwing/overview.html", context)
