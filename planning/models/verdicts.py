from django.db import models

from analytics.models import Run
from fleet.models import Job, Part


class Survey(Job):
    """Release 0.2.0's job for the analysis after an import. One that was left waiting now starts a pass."""

    since = models.DateTimeField(null=True, help_text="Only parts that changed after this. Null for any part.")
    parts = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"Survey {self.pk}"


class Verdict(models.Model):
    """What a part's latest analyses say, in brief. Worked out by planning.verdicts.digest."""

    class Wear(models.TextChoices):
        WEARS_OUT = "wears-out", "Wears out"
        RANDOM = "random", "No clear wear"
        EARLY = "early", "Fails early"
        UNKNOWN = "unknown", "Cannot tell"

    part = models.OneToOneField(Part, models.CASCADE, primary_key=True, related_name="verdict")
    # The latest of the runs that were looked at.
    newest_run = models.BigIntegerField()
    # The latest that advises on the part, and the latest that fitted its life. They are often one and the same.
    run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="+")
    life_run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="+")
    wear = models.CharField(max_length=10, choices=Wear, blank=True, help_text="Blank until its life is fitted.")
    shape = models.FloatField(null=True, help_text="Of the Weibull, where the result rests on a single one.")
    population = models.TextField(blank=True, help_text="The units that were fitted, if not all of them.")
    narrowed_to = models.TextField(blank=True, help_text="An engineer's choice of records, if it leaves units out.")
    failures = models.PositiveIntegerField(null=True)
    grade = models.CharField(max_length=6, blank=True)
    needs_costs = models.BooleanField(default=False)
    needs_failure_share = models.BooleanField(default=False, help_text="Advice waits for that one answer.")
    break_even_share = models.FloatField(null=True, help_text="Of true failures, above which that advice would pay.")
    # Only for a part that has no costs: what an interval would save on running to failure, at a typical ratio of costs.
    possible_share = models.FloatField(null=True)
    possible_gain = models.FloatField(null=True, help_text="That share, times the part's removals in a year.")

    def __str__(self) -> str:
        return f"Verdict on {self.part}"
