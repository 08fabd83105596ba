"""Begins and ends rules. Call these while holding the ledger's lock."""

from datetime import datetime

from django.db.models import QuerySet

from fleet.models import User
from planning.models import Recommendation
from planning.models.rules import PolicyRule


def rules_in_force() -> QuerySet[PolicyRule]:
    return PolicyRule.objects.filter(began_at__isnull=False, ended_at=None)


def save(rule: PolicyRule, now: datetime) -> None:
    """Its recommendation is stamped too, since results that read decisions go by that stamp."""
    rule.updated_at = now
    rule.save()
    Recommendation.objects.filter(pk=rule.recommendation_id or 0).update(
        in_force=rule.state == "in force", updated_at=now
    )


def end(rule: PolicyRule, reason: str, user: User | None, now: datetime) -> None:
    rule.ended_at = now
    rule.ended_by = user
    rule.end_reason = reason
    rule.flag = ""
    save(rule, now)
