"""What each event says. planning/apps.py connects these to the signals that are sent as things happen."""

from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from analytics.models.programme import Alert, AlertStep
from fleet.models import Import
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.models.webhooks import Webhook
from planning.webhooks.outbox import queue, subscribers

Topic = Webhook.Topic
# The paths of the fields that the API gives as names, where the table has ids.
NAMES = {
    "part": "part__number",
    "task": "task__number",
    "serial": "component__serial",
    "decided_by": "decided_by__username",
    "created_by": "created_by__username",
    "owner": "owner__username",
}
RECOMMENDATION = (
    *("id", "kind", "part", "serial", "status", "headline", "unit", "current_value", "proposed_value"),
    *("approved_value", "yearly_saving", "decided_by", "reason", "task"),
)
RULE = (
    *("id", "part", "task", "slot", "label", "value", "unit", "recommendation", "effective_on", "decided_by"),
    "end_reason",
)
ALERT = ("id", "kind", "part", "subject", "status", "headline", "holds", "corrective_action", "owner", "due_on")
IMPORT = ("id", "kind", "file_name", "created_by")
IMPORT_COUNTS = ("created", "updated", "unchanged", "voided")


def _described(rows: QuerySet[Any], fields: Collection[str]) -> list[dict[str, Any]]:
    found = rows.order_by("pk").values_list(*(NAMES.get(name, name) for name in fields))
    return [dict(zip(fields, row, strict=True)) for row in found]


def _tell(topic: str, event_type: str, rows: QuerySet[Any], fields: Collection[str], **more: Any) -> None:
    """For an event that can happen to a row only once."""
    if webhooks := subscribers(topic):
        for data in _described(rows, fields):
            queue(webhooks, event_type, data | more, data["id"])


def recommendation_saved(instance: Recommendation, created: bool, **_: Any) -> None:
    if created:
        rows = Recommendation.objects.filter(pk=instance.pk)
        _tell(Topic.RECOMMENDATIONS, "recommendation.created", rows, RECOMMENDATION)


def recommendations_settled(ids: Collection[int], status: str, **_: Any) -> None:
    topic = Topic.RECOMMENDATIONS if status == Recommendation.Status.SUPERSEDED else Topic.DECISIONS
    _tell(topic, f"recommendation.{status}", Recommendation.objects.filter(pk__in=ids), RECOMMENDATION)


def rule_saved(instance: PolicyRule, **_: Any) -> None:
    """An approval may take effect weeks later, and that is when a maintenance system must act."""
    for event_type, at in (("policy_rule.began", instance.began_at), ("policy_rule.ended", instance.ended_at)):
        if at == instance.updated_at:
            _tell(Topic.DECISIONS, event_type, PolicyRule.objects.filter(pk=instance.pk), RULE)


def alert_step_saved(instance: AlertStep, created: bool, **_: Any) -> None:
    if not (created and (webhooks := subscribers(Topic.ALERTS))):
        return
    if instance.status == Alert.Status.CLOSED:
        event_type = "alert.closed"
    elif instance.alert.history.filter(pk__lt=instance.pk).exists():
        event_type = "alert.updated"
    else:
        event_type = "alert.opened"
    [data] = _described(Alert.objects.filter(pk=instance.alert_id), ALERT)
    queue(webhooks, event_type, data | {"note": instance.note})


def import_saved(instance: Import, update_fields: Collection[str] | None, **_: Any) -> None:
    if not instance.has_just_written(update_fields):
        return
    counts = {name: instance.report[name] for name in IMPORT_COUNTS if name in instance.report}
    counts["rejected"] = len(instance.report.get("rejected", ()))
    event_type = "import.undone" if instance.undone_at else "import.finished"
    _tell(Topic.IMPORTS, event_type, Import.objects.filter(pk=instance.pk), IMPORT, **counts)
