from django.db import models

from fleet.models.aircraft import Aircraft
from fleet.models.base import (
    LIVE,
    Sourced,
    amount,
    confirmation,
    keys_index,
    not_negative,
    one_record_for_a_key,
)
from fleet.models.parts import Component
from fleet.models.techlog import Defect, Interruption

AGE_FIELDS = tuple(f"{unit}_since_{start}" for start in ("install", "new", "overhaul") for unit in ("hours", "cycles"))
# What a removal may refer to without depending on it.
LINKS = ("defect", "interruption")
IN_AN_ASSEMBLY = models.Q(parent__isnull=False)
# The removals that themselves record a delay or a cancellation.
DISRUPTED = models.Q(delay_minutes__gt=0) | models.Q(cancelled=True)


class StatedAges(models.Model):
    """A stated age wins over one worked out from utilisation."""

    hours_since_install = amount("TSI (hours)")
    cycles_since_install = amount("CSI (cycles)")
    hours_since_new = amount("TSN (hours)")
    cycles_since_new = amount("CSN (cycles)")
    hours_since_overhaul = amount("TSO (hours)")
    cycles_since_overhaul = amount("CSO (cycles)")
    confirmed_on = confirmation()

    class Meta:
        abstract = True


class Installation(Sourced, StatedAges):
    """One stay of a component on an aircraft or in an assembly. Exports may know neither the place nor the date."""

    component = models.ForeignKey(Component, models.PROTECT, related_name="installations")
    aircraft = models.ForeignKey(Aircraft, models.PROTECT, null=True, blank=True, related_name="installations")
    # With a parent, `aircraft` follows it: see fleet.records.assemblies.
    parent = models.ForeignKey(
        Component, models.PROTECT, null=True, blank=True, related_name="holdings", db_index=False
    )
    position = models.CharField(max_length=40, blank=True)
    installed_on = models.DateField(null=True, blank=True, db_index=True)
    hours_at_install = amount("TSN when installed (hours)", "0 for a new unit.")
    cycles_at_install = amount("CSN when installed (cycles)")
    as_of = models.DateField("ages as of", null=True, blank=True, help_text="The day on which the stated ages held.")
    import_fault = models.TextField(blank=True, editable=False, help_text="Which of the file's values were unusable.")
    # Mirrors "has a live removal", so that the database can hold a unit to one place at a time.
    ended = models.BooleanField("removed", default=False, editable=False)

    import_kind = "installed"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("component", name="installed_in_one_place", condition=LIVE & models.Q(ended=False)),
            models.CheckConstraint(name="not_its_own_parent", condition=~models.Q(parent=models.F("component"))),
            not_negative("installed_ages_not_negative", *AGE_FIELDS),
        ]
        indexes = [keys_index(), models.Index(fields=["parent"], condition=IN_AN_ASSEMBLY, name="held_by_parent")]

    def __str__(self) -> str:
        return f"{self.component} on {self.place}"

    @property
    def place(self) -> str:
        return f"{self.parent or self.aircraft or 'an unnamed aircraft'} {self.position}".strip()

    @property
    def removal(self) -> "Removal | None":
        return next(iter(self.removals.all()), None)

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()


class Removal(Sourced, StatedAges):
    class Type(models.TextChoices):
        UNSCHEDULED = "unscheduled"
        SCHEDULED = "scheduled"
        OTHER = "other", "Other (robbery, modification)"

    installation = models.ForeignKey(Installation, models.PROTECT, related_name="removals")
    removed_on = models.DateField(null=True, blank=True, db_index=True)
    removal_type = models.CharField("type", max_length=12, choices=Type)
    type_assumed = models.BooleanField(
        default=False, editable=False, help_text="Its type was given for a whole file, and not by its own row."
    )
    reason = models.TextField(blank=True, max_length=2000)
    failure_mode = models.CharField(max_length=100, blank=True)
    last_good_on = models.DateField(
        "last known good on", null=True, blank=True, help_text="Only for a unit found failed at an inspection."
    )
    delay_minutes = amount("delay (minutes)")
    cancelled = models.BooleanField("flight cancelled", default=False)
    defect = models.ForeignKey(Defect, models.PROTECT, null=True, blank=True, related_name="removals", db_index=False)
    interruption = models.ForeignKey(
        Interruption, models.PROTECT, null=True, blank=True, related_name="removals", db_index=False
    )

    import_kind = "removals"
    links = LINKS

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("installation", name="one_removal_per_stay", condition=LIVE),
            models.CheckConstraint(
                name="good_before_removal", condition=models.Q(last_good_on__lte=models.F("removed_on"))
            ),
            not_negative("removed_ages_not_negative", "delay_minutes", *AGE_FIELDS),
        ]
        # An import links no removal, and so adds nothing to these.
        indexes = [
            keys_index(),
            *(
                models.Index(fields=[link], condition=models.Q((f"{link}__isnull", False)), name=f"removals_of_{link}")
                for link in ("defect", "interruption")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.installation.component} off {self.installation.place}"

    def parts_affected(self) -> models.Q:
        return self.installation.parts_affected()
