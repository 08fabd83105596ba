from django.db import models
from django.utils import timezone

from fleet.models import Aircraft, Task
from fleet.models.base import is_long_ago


class TaskVerdict(models.Model):
    """What a task's accomplishments say of its interval. Worked out by planning.tasks.verdicts."""

    class Verdict(models.TextChoices):
        """In the order of the list."""

        SHORTEN = "shorten"
        STOP = "stop", "Stop the trial"
        EXTEND = "extend"
        USE = "use", "Done early"
        TRIAL = "trial", "On trial"
        COSTS = "costs", "Needs costs"
        KEEP = "keep"
        UNKNOWN = "unknown", "No evidence"

    task = models.OneToOneField(Task, models.CASCADE, primary_key=True, related_name="verdict")
    verdict = models.CharField(max_length=8, choices=Verdict)
    headline = models.TextField()
    unit = models.CharField(max_length=6)
    advised_interval = models.FloatField(null=True)
    has_step = models.BooleanField(help_text="It has advice for review.")
    accomplishments = models.PositiveIntegerField()
    findings = models.PositiveIntegerField(help_text="With failures.")
    finding_rate_bound = models.FloatField(null=True)
    used_share = models.FloatField(null=True)
    clean_needed = models.PositiveIntegerField(null=True)
    man_hours_saved = models.FloatField(null=True, help_text="A year. Negative where the interval is to be shortened.")
    yearly_failures = models.FloatField(null=True, help_text="Those that today's interval leaves hidden, or misses.")

    def __str__(self) -> str:
        return f"{self.task}: {self.headline}"


class DueTask(models.Model):
    """When a task next falls due on one aircraft. Worked out by planning.tasks.due."""

    task = models.ForeignKey(Task, models.CASCADE, related_name="+")
    aircraft = models.ForeignKey(Aircraft, models.CASCADE, related_name="+", db_index=False)
    due_on = models.DateField(null=True, help_text="Null where it cannot be worked out; `why` says why.")
    earliest_on = models.DateField(null=True, db_index=True, help_text="The earliest plausible date.")
    last_done_on = models.DateField(null=True)
    days_between = models.FloatField(null=True, help_text="How long a whole interval lasts at its usual flying.")
    as_of = models.DateField(null=True, help_text="The last day of recorded flying, if the date rests on flying.")
    why = models.TextField()

    class Meta:
        indexes = [models.Index(fields=["aircraft", "due_on"]), models.Index(fields=["due_on"])]

    def __str__(self) -> str:
        return f"Task {self.task} on {self.aircraft}"

    @property
    def passed(self) -> bool:
        return self.due_on is not None and self.due_on < timezone.localdate()

    @property
    def overdue(self) -> bool:
        """Not if its date came only after the records of flying stopped, long ago. Whether it flew on is unknown."""
        is_unknown = self.as_of and self.due_on and self.as_of < self.due_on and is_long_ago(self.as_of)
        return self.passed and not is_unknown
