from typing import Any

from django.conf import settings
from django.db import models
from django.db.models.functions import Coalesce
from django.dispatch import Signal
from django.urls import reverse

from analytics.models import Run
from fleet.models import Component, Part, Task

# Sent with `ids` and their new `status`, inside the transaction that approves, rejects or supersedes them.
recommendations_settled = Signal()


class Recommendation(models.Model):
    """Advice that waits for a named person's decision. planning.review changes it; nothing else does."""

    class Status(models.TextChoices):
        OPEN = "open"
        APPROVED = "approved"
        REJECTED = "rejected"
        SUPERSEDED = "superseded"

    kind = models.CharField(max_length=30)
    # It is about a part or else a task. Code that has a part's advice in hand need not ask which.
    part: "models.ForeignKey[Any, Any]" = models.ForeignKey(
        Part, models.PROTECT, null=True, related_name="recommendations"
    )
    task = models.ForeignKey(Task, models.PROTECT, null=True, related_name="recommendations")
    # Set where the advice concerns one unit, not the part's policy.
    component = models.ForeignKey(Component, models.PROTECT, null=True, related_name="recommendations")
    run = models.ForeignKey(Run, models.PROTECT, related_name="recommendations")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN, db_index=True)
    headline = models.TextField()
    unit = models.CharField(max_length=20, blank=True)
    current_value = models.FloatField(null=True)
    proposed_value = models.FloatField(null=True)
    approved_value = models.FloatField(null=True)
    yearly_saving = models.FloatField(null=True)
    yearly_saving_low = models.FloatField(null=True)
    yearly_saving_high = models.FloatField(null=True)
    chance_of_saving = models.FloatField(null=True)
    failures_avoided = models.FloatField(null=True, help_text="A year.")
    warnings = models.JSONField(default=list)
    evidence = models.JSONField(null=True, help_text="Its grade (strong, fair or weak) and the reasons for that.")
    # Searched by key, so its keys keep no order on PostgreSQL.
    detail = models.JSONField(default=dict)
    proposed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()
    updated_at = models.DateTimeField(db_index=True)
    decided_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)
    reopened_at = models.DateTimeField(null=True, help_text="When results parted from what the policy promised.")
    in_force = models.BooleanField(default=False, help_text="Its rule is one of those in force on the part.")
    on_typed_costs = models.BooleanField(default=False, help_text="Its run had costs that are not the part's own.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                "kind",
                "part",
                Coalesce("component", 0, output_field=models.BigIntegerField()),
                name="one_open_recommendation",
                condition=models.Q(status="open"),
            ),
            models.UniqueConstraint("kind", "task", name="one_open_for_a_task", condition=models.Q(status="open")),
        ]

    def __str__(self) -> str:
        return f"{self.component or self.subject}: {self.headline}"

    def get_absolute_url(self) -> str:
        return reverse("recommendation-detail", args=[self.pk])

    @property
    def subject(self) -> Part | Task:
        return self.task or self.part

    @property
    def amended(self) -> bool:
        return self.status == self.Status.APPROVED and self.approved_value != self.proposed_value

    @property
    def outcome(self) -> str:
        """Of its promise: "kept", "broken" or "exceeded". Earlier releases reopened a policy only for the second."""
        return self.detail.get("outcome", "broken") if self.reopened_at else "kept"
