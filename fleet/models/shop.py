from collections.abc import Collection

from django.db import models

from fleet.common.wording import identifier
from fleet.models.base import LIVE, Sourced, amount, keys_index, not_negative, one_record_for_a_key
from fleet.models.parts import Component, Part
from fleet.models.stays import Removal


class Finding(Sourced):
    class Outcome(models.TextChoices):
        PENDING = "pending"
        CONFIRMED = "confirmed", "Confirmed failure"
        NFF = "nff", "No fault found (NFF)"
        INDUCED = "induced", "Induced damage"

    removal = models.ForeignKey(Removal, models.PROTECT, related_name="findings")
    outcome = models.CharField(max_length=10, choices=Outcome)
    shop = models.CharField(max_length=100, blank=True)
    received_on = models.DateField("received by the shop on", null=True, blank=True)
    found_on = models.DateField(null=True, blank=True)
    failure_mode = models.CharField(max_length=100, blank=True, help_text="Replaces the mode given at removal.")
    note = models.TextField(blank=True, max_length=2000)

    import_kind = "findings"

    class Meta:
        verbose_name = "shop finding"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("removal", name="one_finding_per_removal", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.get_outcome_display()}: {self.removal.installation.component}"

    def parts_affected(self) -> models.Q:
        return self.removal.parts_affected()


class Repair(Sourced):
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
    shop = models.CharField(max_length=100, blank=True)
    received_on = models.DateField(
        "received by the shop on", null=True, blank=True, help_text="Its turnaround runs from then to the date above."
    )
    damage_type = models.CharField(max_length=100, blank=True)
    cost = amount("cost")
    downtime_days = amount("downtime (days)")
    hours_since_new = amount("TSN (hours)")
    cycles_since_new = amount("CSN (cycles)")
    reference = models.CharField("work order", max_length=60, blank=True)
    note = models.TextField(blank=True, max_length=2000)

    import_kind = "repairs"

    class Meta:
        constraints = [one_record_for_a_key(), not_negative("repair_not_negative", "cost", "downtime_days")]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.get_action_display()} of {self.component}"

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()


class Modification(Sourced):
    """That one unit carries a modification. Those of a part with the same reference are the same modification."""

    component = models.ForeignKey(Component, models.PROTECT, related_name="modifications")
    reference = models.CharField("modification", max_length=60, help_text="Such as the service bulletin's number.")
    embodied_on = models.DateField(null=True, blank=True, help_text="Leave blank if the unit has always had it.")
    note = models.TextField(blank=True, max_length=2000)

    import_kind = "modifications"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("component", "reference", name="modified_once", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.reference} on {self.component}"

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        self.reference = identifier(self.reference)
        super().clean_fields(exclude)

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()


class Warranty(Sourced):
    """The terms on which a part's new or repaired units are covered. Whichever runs out first ends the cover."""

    class Cover(models.TextChoices):
        NEW = "new", "New units"
        REPAIR = "repair", "Shop repairs"

    part = models.ForeignKey(Part, models.PROTECT, related_name="warranties")
    covers = models.CharField(max_length=6, choices=Cover)
    supplier = models.CharField(
        max_length=100, blank=True, help_text="The maker, or the shop. For repairs, blank means any shop."
    )
    months = amount("months", "From a new unit's first installation, or from a repair's date.")
    hours = amount("hours")
    cycles = amount("cycles")
    reference = models.CharField("contract", max_length=200, blank=True)

    import_kind = "warranties"

    class Meta:
        verbose_name_plural = "warranties"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("part", "covers", "supplier", name="one_warranty_of_a_kind", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.part}: warranty on {self.get_covers_display().lower()}"

    def parts_affected(self) -> models.Q:
        return models.Q(pk=self.part_id)
