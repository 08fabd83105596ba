"""What changed in the last seven days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Q
from django.urls import reverse
from django.utils import timezone

from analytics.models.programme import Alert
from analytics.programme.figures import removals_address
from fleet.common.wording import counted
from fleet.models import Import, Removal
from planning.models import Recommendation

WEEK = timedelta(days=7)


@dataclass(frozen=True)
class News:
    icon: str
    words: str
    url: str
    state: str = ""


def this_week() -> Iterator[News]:
    since = timezone.now() - WEEK
    if alerts := Alert.objects.filter(opened_at__gt=since).count():
        yield News("bell", counted(alerts, "new alert"), reverse("alert-list"), "bad")
    first_day = timezone.localdate() - WEEK + timedelta(days=1)
    removals = Removal.objects.filter(removed_on__range=(first_day, timezone.localdate())).aggregate(
        all=Count("pk"), unscheduled=Count("pk", filter=Q(removal_type=Removal.Type.UNSCHEDULED))
    )
    if removals["all"]:
        words = f"{counted(removals['all'], 'removal')}, {removals['unscheduled']:,} unscheduled"
        yield News("arrow-up-from-line", words, removals_address({"date_from": first_day.isoformat()}))
    queue = reverse("recommendation-list")
    if new := Recommendation.objects.filter(status=Recommendation.Status.OPEN, created_at__gt=since).count():
        yield News("clipboard-check", counted(new, "new recommendation"), queue)
    for status, icon in ((Recommendation.Status.APPROVED, "check"), (Recommendation.Status.REJECTED, "x")):
        if decided := Recommendation.objects.filter(status=status, decided_at__gt=since).count():
            yield News(icon, f"{counted(decided, 'recommendation')} {status}", f"{queue}?status={status}")
    imports = Import.objects.filter(status=Import.Status.FINISHED, dry_run=False, undone_at=None)
    if files := imports.filter(finished_at__gt=since).count():
        yield News("upload", f"{counted(files, 'file')} imported", reverse("import-list"))
