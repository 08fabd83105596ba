"""An alert's life: opened once, acknowledged, given a corrective action, closed."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet
from django.utils import timezone

from analytics.models.programme import Alert, AlertStep, ProgrammeRules
from analytics.programme.alert_rules import AlertEvidence
from fleet.models import User
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.web.filters import DefectFilter, InterruptionFilter, RemovalFilter

Status = Alert.Status
EVIDENCE = ("subject", "headline", "removals", "entries", "evidence_until")
# The other kinds of alert list removals.
LISTS: dict[str, Any] = {Alert.Kind.DEFECTS: DefectFilter, Alert.Kind.DISPATCH: InterruptionFilter}
NO_LONGER = "The latest figures no longer meet the rule."
RECORDS_GONE = "Withdrawn: the records behind it have been voided."


def reconcile(found: list[AlertEvidence], now: datetime) -> None:
    """Open an alert for all new evidence, and bring the live ones up to date. Withdraw any whose records are gone."""
    live = {(alert.kind, alert.key): alert for alert in Alert.objects.exclude(status=Status.CLOSED)}
    closed = Alert.objects.filter(status=Status.CLOSED, withdrawn=False).values_list("kind", "key")
    dealt_with = {(kind, key): last for kind, key, last in closed.annotate(last=Max("evidence_until"))}
    for evidence in found:
        fields = {name: getattr(evidence, name) for name in EVIDENCE}
        about = (evidence.kind, evidence.key)
        if alert := live.pop(about, None):
            if not alert.holds or alert.headline != evidence.headline:
                AlertStep.objects.create(alert=alert, status=alert.status, note=evidence.headline, at=now)
            if not alert.holds or any(getattr(alert, name) != value for name, value in fields.items()):
                Alert.objects.filter(pk=alert.pk).update(**fields, holds=True, updated_at=now)
        elif about not in dealt_with or dealt_with[about] < evidence.news_from:
            alert = Alert.objects.create(
                kind=evidence.kind, key=evidence.key, part_id=evidence.part_id, opened_at=now, updated_at=now, **fields
            )
            AlertStep.objects.create(alert=alert, status=Status.OPEN, note=evidence.headline, at=now)
    for alert in live.values():
        if _has_lost_its_records(alert):
            Alert.objects.filter(pk=alert.pk).update(status=Status.CLOSED, withdrawn=True, holds=False, updated_at=now)
            AlertStep.objects.create(alert=alert, status=Status.CLOSED, note=RECORDS_GONE, at=now)
        elif alert.holds:
            Alert.objects.filter(pk=alert.pk).update(holds=False, updated_at=now)
            AlertStep.objects.create(alert=alert, status=alert.status, note=NO_LONGER, at=now)


def records_of(alert: Alert, **more_filters: str) -> QuerySet[Any]:
    """The removals, defects or interruptions behind it."""
    listing = LISTS.get(alert.kind, RemovalFilter)
    return listing((alert.removals or alert.entries) | more_filters, listing._meta.model.with_voided.all()).qs


def _has_lost_its_records(alert: Alert) -> bool:
    """Say whether its part has been voided, or every record that it lists."""
    if alert.part and alert.part.voided_at:
        return True
    # A list can also be empty because a name in it has changed since. That withdraws nothing.
    return not records_of(alert).exists() and records_of(alert, voided="only").exists()


def advance(alert: Alert, status: str, note: str, user: User | None, action_on: date | None = None) -> Alert:
    """Acknowledge an alert, set its corrective action (the note), or close it.

    `action_on` is the day from which the action is in effect. By default that is the day on which it is first set.
    """
    note = note.strip()
    with ledger.writing() as now:
        alert = Alert.objects.get(pk=alert.pk)
        last = alert.history.exclude(by=None).last()
        repeated = (
            last and (last.status, last.note, last.by) == (status, note, user) and action_on in (None, alert.action_on)
        )
        if repeated or (status == Status.ACKNOWLEDGED and alert.status not in (Status.OPEN, Status.CLOSED)):
            return alert
        if alert.status == Status.CLOSED:
            raise ValidationError("This alert is already closed.")
        if status == Status.IN_HAND and not note:
            raise ValidationError({"note": "Say what the corrective action is."})
        if status == Status.CLOSED and not (note or alert.corrective_action):
            raise ValidationError({"note": "Set a corrective action first, or say why none is needed."})
        alert.status = status
        alert.updated_at = now
        if status == Status.IN_HAND:
            alert.corrective_action = note
            alert.action_on = action_on or alert.action_on or timezone.localdate()
        alert.save()
        AlertStep.objects.create(alert=alert, status=status, note=note, by=user, at=now)
        return alert


def assign(alert: Alert, owner: User | None, due_on: date | None, user: User | None) -> Alert:
    """Say who is to deal with an alert, and by when."""
    with ledger.writing() as now:
        alert = Alert.objects.get(pk=alert.pk)
        if (alert.owner, alert.due_on) == (owner, due_on):
            return alert
        if alert.status == Status.CLOSED:
            raise ValidationError("This alert is already closed.")
        alert.owner = owner
        alert.due_on = due_on
        alert.updated_at = now
        alert.save()
        note = f"Owner: {owner or 'nobody'}. Due: {day(due_on) if due_on else 'no date'}."
        AlertStep.objects.create(alert=alert, status=alert.status, note=note, by=user, at=now)
        return alert


def change_rules(changes: Mapping[str, Any], user: User | None) -> ProgrammeRules:
    with ledger.writing() as now:
        rules = ProgrammeRules.in_force()
        values = {name: getattr(rules, name) for name in ProgrammeRules.EDITABLE}
        if values | dict(changes) != values:
            rules = ProgrammeRules(**(values | dict(changes)), changed_by=user, changed_at=now)
            rules.full_clean(exclude=["changed_by"])
            rules.save()
        return rules
