from django.db import models

from fleet.models.base import LIVE, Record, amount, not_negative
from fleet.models.parts import Component
from fleet.models.stays import Removal


class Finding(Record):
    class Outcome(models.TextChoices):
        PENDING = "pending"
        CONFIRMED = "confirmed", "Confirmed failure"
        NFF = "nff", "No fault found (NFF)"
        INDUCED = "induced", "Induced damage"

    removal = models.ForeignKey(Removal, models.PROTECT, related_name="findings")
    outcome = models.CharField(max_length=10, choices=Outcome)
    found_on = models.DateField(null=True, blank=True)
    failure_mode = models.CharField(max_length=100, blank=True, help_text="Replaces the mode given at removal.")
    note = models.TextField(blank=True, max_length=2000)

    class Meta:
        verbose_name = "shop finding"
        constraints = [models.UniqueConstraint("removal", name="one_finding_per_removal", condition=LIVE)]

    def __str__(self) -> str:
        return f"{self.get_outcome_display()}: {self.removal.installation.component}"

    def parts_affected(self) -> models.Q:
        return self.removal.parts_affected()


class Repair(Record):
    class Action(models.TextChoices):
        REPAIR = "repair"
        OVERHAUL = "overhaul"
        SCRAP = "scrap"

    class Place(models.TextChoices):
        SHOP = "shop", "In the shop"
        ON_WING = "on_wing", "On wing"

    component = models.ForeignKey(Component, models.PROTECT, related_name="repairs")
    repaired_on = models.DateField("date", db_index=True)
    action = models.CharField(max_length=8, choices=Action, default=Action.REPAIR)
    place = models.CharField("where", max_length=8, choices=Place, default=Place.SHOP)
    damage_type = models.CharField(max_length=100, blank=True)
    cost = amount("cost")
    downtime_days = amount("downtime (days)")
    hours_since_new = amount("TSN (hours)")
    cycles_since_new = amount("CSN (cycles)")
    reference = models.CharField("work order", max_length=60, blank=True)
    note = models.TextField(blank=True, max_length=2000)

    class Meta:
        constraints = [not_negative("repair_not_negative", "cost", "downtime_days")]

    def __str__(self) -> str:
        return f"{self.get_action_display()} of {self.component}"

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()
