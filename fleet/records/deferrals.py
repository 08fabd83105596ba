"""The deferred defects that are still open."""

from datetime import date, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from fleet.models import Defect
from fleet.models.techlog import MEL_DAYS, STILL_DEFERRED


def open_deferrals() -> QuerySet[Defect]:
    return Defect.objects.filter(STILL_DEFERRED).select_related("aircraft")


def where_expired() -> Q:
    """`Defect.has_expired` as a filter of open deferrals."""
    today = timezone.localdate()
    late = [Q(mel_category=category, reported_on__lt=today - timedelta(days)) for category, days in MEL_DAYS.items()]
    return Q(*late, _connector=Q.OR)


def most_urgent(deferrals: QuerySet[Defect], count: int) -> list[Defect]:
    """The expired come first, then those with no date, which may have expired too, then the rest by expiry."""
    by_age = deferrals.order_by("reported_on", "pk")
    groups = [by_age.exclude(mel_category__in=MEL_DAYS), *(by_age.filter(mel_category=one) for one in MEL_DAYS)]
    oldest = [defect for group in groups for defect in group[:count]]
    return sorted(oldest, key=lambda one: (not one.has_expired, one.expires_on or date.min))[:count]
