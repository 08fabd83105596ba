"""The monthly report's alerts: those that its month had, with what has been done about them since."""

from datetime import date
from typing import Any

from django.db.models import Q

from analytics.methods.programme import ALERT_MONTHS
from analytics.models.programme import Alert, ProgrammeRefresh
from analytics.programme.alerts import NO_LONGER, RECORDS_GONE
from analytics.programme.follow_up import outcome_of
from analytics.programme.months import last_day, month_of

# These are judged on complete months, and so are raised in the month after the one that they are about.
OF_RATES = (Alert.Kind.RATE, Alert.Kind.DEFECTS, Alert.Kind.DISPATCH)
OWN_FIELDS = ("id", "subject", "corrective_action", "due_on", "action_on")


def alerts_of(stored: ProgrammeRefresh, month: date) -> list[dict[str, Any]]:
    """Those raised by the month's end or on its figures, unless they were closed before it began."""
    end = last_day(month_of(month))
    next_end = last_day(month_of(month) + 1)
    raised = Q(opened_at__date__lte=end) | Q(evidence_until__lte=end)
    # A rate is judged over three months, and so speaks of each of them.
    takes_it_in = Q(evidence_until__lte=last_day(month_of(month) + ALERT_MONTHS - 1))
    raised |= Q(kind__in=OF_RATES) & (Q(opened_at__date__lte=next_end) | takes_it_in)
    alerts = Alert.objects.filter(raised, ~Q(status=Alert.Status.CLOSED) | Q(updated_at__date__gte=month))
    return [
        {name: getattr(alert, name) for name in OWN_FIELDS}
        | {
            "headline": _headline_then(alert, end, next_end if alert.kind in OF_RATES else end),
            "kind": alert.get_kind_display(),
            "status": alert.get_status_display(),
            "opened": alert.opened_at.date(),
            "owner": str(alert.owner or ""),
            "outcome": found["headline"] if (found := outcome_of(alert, stored)) else "",
        }
        for alert in alerts.select_related("owner").order_by("kind", "-id")
    ]


def _headline_then(alert: Alert, end: date, judged_by: date) -> str:
    """An alert that goes on holding takes up later months' figures, and its history keeps the earlier ones."""
    if alert.evidence_until <= end:
        return alert.headline
    steps = alert.history.filter(by=None, at__date__lte=judged_by).exclude(note__in=(NO_LONGER, RECORDS_GONE))
    return step.note if (step := steps.last()) else alert.headline
