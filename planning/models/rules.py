from datetime import date
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from fleet.common.wording import quantity
from fleet.models import Note, Part, Task
from fleet.models.fields import OrderedJSON
from planning.models.recommendations import Recommendation

# The name of the policy of a part that has no rule. docs/glossary.md explains it.
ON_CONDITION = "On condition"


class PolicyRule(models.Model):
    """One rule of a part's or a task's policy, from its decision to its end. Whichever in force comes first counts.

    planning.review.enactment and planning.rules change it; nothing else does. No row is ever deleted.
    """

    class Slot(models.TextChoices):
        """A part has at most one rule of each sort in force."""

        INTERVAL = "interval"
        GROUPS = "groups", "Intervals by group"
        CONDITION = "condition"
        REPAIR = "repair"
        SAMPLE = "sample", "A task's trial"

    # As in a recommendation, it has one of these two.
    part: "models.ForeignKey[Any, Any]" = models.ForeignKey(Part, models.PROTECT, null=True, related_name="rules")
    task = models.ForeignKey(Task, models.PROTECT, null=True, related_name="rules")
    slot = models.CharField(max_length=10, choices=Slot)
    label = models.CharField(max_length=100, help_text="Of its kind of recommendation.")
    value = models.FloatField(null=True)
    unit = models.CharField(max_length=20, blank=True)
    recommendation = models.ForeignKey(
        Recommendation,
        models.PROTECT,
        null=True,
        related_name="rules",
        help_text="It holds the evidence and the promise. Null for an interval that was typed or imported.",
    )
    decided_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField()
    reason = models.TextField(blank=True)
    ends = OrderedJSON(default=list, help_text="The other sorts of rule that it takes the place of.")
    awaits_stages = models.BooleanField(default=False, help_text="The review board or the authority has yet to agree.")
    effective_on = models.DateField(null=True, help_text="Nothing falls due under it before this day.")
    is_phased_in = models.BooleanField(default=False)
    phase_in = OrderedJSON(default=dict, help_text="By the id of an installation, the day to which it may wait.")
    began_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    ended_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    end_reason = models.TextField(blank=True)
    flag = models.TextField(blank=True, help_text="Why it needs another look, until somebody keeps or ends it.")
    updated_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                "part", "slot", name="one_rule_in_a_slot", condition=models.Q(began_at__isnull=False, ended_at=None)
            ),
            models.UniqueConstraint(
                "task",
                "slot",
                name="one_rule_in_a_tasks_slot",
                condition=models.Q(began_at__isnull=False, ended_at=None),
            ),
        ]

    def __str__(self) -> str:
        if self.task_id:
            return f"{self.label}, {quantity(self.value, self.unit)}"
        if self.slot != self.Slot.INTERVAL:
            return self.label
        return f"Hard time, {quantity(self.value, self.unit)}" if self.value else ON_CONDITION

    def get_absolute_url(self) -> str:
        return (self.recommendation or self.part).get_absolute_url()

    @property
    def subject(self) -> Part | Task:
        return self.task or self.part

    @property
    def state(self) -> str:
        if self.ended_at:
            return "ended"
        if self.began_at:
            return "in force"
        return "awaiting stages" if self.awaits_stages else "coming"

    @property
    def since(self) -> date:
        return self.effective_on or timezone.localdate(self.decided_at)

    def replaces(self, other: "PolicyRule") -> bool:
        """A rule of another sort that was decided later was never weighed against this one, so it stays."""
        return other.slot == self.slot or (other.slot in self.ends and other.decided_at <= self.decided_at)

    def not_before(self, installation_id: int) -> date | None:
        day = self.phase_in.get(str(installation_id))
        return date.fromisoformat(day) if day else self.effective_on


class ApprovalStage(models.Model):
    """A body that must agree before an approved rule takes effect. planning.review.stages changes it."""

    class Body(models.TextChoices):
        """In the order in which they are asked."""

        BOARD = "board", "Review board"
        AUTHORITY = "authority"

    class Outcome(models.TextChoices):
        AGREED = "agreed"
        REFUSED = "refused"

    rule = models.ForeignKey(PolicyRule, models.CASCADE, related_name="stages")
    body = models.CharField(max_length=10, choices=Body)
    outcome = models.CharField(max_length=10, choices=Outcome, blank=True, help_text="Blank while it is awaited.")
    decided_on = models.DateField(null=True)
    reference = models.CharField(max_length=100, blank=True, help_text="Of the minutes or the letter.")
    attachment = models.ForeignKey(Note, models.PROTECT, null=True, related_name="+")
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("rule", "body", name="one_stage_for_a_body")]

    def __str__(self) -> str:
        return f"{self.get_body_display()}: {self.outcome or 'awaited'}"
