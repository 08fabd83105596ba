from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from fleet.models.base import (
    LIVE,
    Source,
    Sourced,
    amount,
    keys_index,
    not_negative,
    one_record_for_a_key,
    validate_amount,
)


class LifeUnit(models.TextChoices):
    HOURS = "hours"
    CYCLES = "cycles"
    DAYS = "days"


class Part(Source, Sourced):
    class LifeStarts(models.TextChoices):
        INSTALLATION = "installation"
        OVERHAUL = "overhaul"
        NEW = "new"

    # As `records_changed_at`, but for what is more than new flying by its aircraft.
    own_records_changed_at = models.DateTimeField(null=True, editable=False)
    number = models.CharField("P/N", max_length=60)
    description = models.CharField(max_length=200, blank=True)
    ata_chapter = models.CharField("ATA chapter", max_length=12, blank=True)
    family = models.CharField(max_length=60, blank=True, help_text="A name shared by interchangeable P/Ns.")
    superseded_by = models.CharField(
        max_length=60, blank=True, help_text="The next P/N. A unit that is modified to it stays one unit."
    )
    quantity_per_aircraft = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(10_000)]
    )
    life_unit = models.CharField(max_length=6, choices=LifeUnit, default=LifeUnit.HOURS)
    life_starts = models.CharField(
        "life counts from",
        max_length=12,
        choices=LifeStarts,
        default=LifeStarts.INSTALLATION,
        help_text="What renews a unit. An NFF removal or a robbery never does.",
    )
    interval = amount("current interval", "Hard time, in the life unit. Blank means on condition.")
    mandatory_limit = amount("mandatory limit", "In the life unit. No advice passes it.")
    safety_critical = models.BooleanField(
        "safety-critical", default=False, help_text="Cost alone then never lengthens its interval."
    )
    guaranteed_mtbur = amount("guaranteed MTBUR", "In the life unit.")
    replacement_cost = amount("replacement cost", "Of one planned replacement.")
    man_hours = amount("man-hours", "The work of one replacement.")
    delay_cost_per_hour = amount("cost of an hour's delay")
    failure_extra_cost = amount("other cost of a failure", "Beyond replacement and delay, such as secondary damage.")
    failure_share = models.FloatField(
        "share of true failures",
        null=True,
        blank=True,
        validators=[validate_amount, MaxValueValidator(1)],
        help_text="Of its unscheduled removals, the share that bring a failure's cost. From 0 to 1.",
    )
    delay_probability = models.FloatField(
        "chance that a failure delays a flight",
        null=True,
        blank=True,
        validators=[validate_amount, MaxValueValidator(1)],
        help_text="From 0 to 1. Leave blank to estimate it from logged delays.",
    )
    mean_delay_minutes = amount("mean delay (minutes)", "Leave blank to estimate it from logged delays.")
    turnaround_days = amount("shop turnaround (days)")
    unit_price = amount("unit price", "Of one spare.")
    spares_held = models.PositiveIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(1_000_000)],
        help_text="On the shelf, in the shop and on order together.",
    )

    import_kind = "parts"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("number", name="one_part_per_number", condition=LIVE),
            models.CheckConstraint(
                name="interval_within_limit", condition=models.Q(interval__lte=models.F("mandatory_limit"))
            ),
            not_negative("costs_not_negative", "replacement_cost", "delay_cost_per_hour", "failure_extra_cost"),
        ]
        # The unique index holds live parts only, so it cannot sort a list of records by P/N.
        indexes = [keys_index(), models.Index(fields=["number"]), models.Index(fields=["superseded_by"])]

    def __str__(self) -> str:
        return self.number

    def parts_affected(self) -> models.Q:
        # The units of the next P/N go on from this one's ages and limits.
        return (
            models.Q(pk=self.pk) | models.Q(number=self.superseded_by) if self.superseded_by else models.Q(pk=self.pk)
        )


class Component(Sourced):
    class Listed(models.TextChoices):
        INSTALLED = "installed"
        STORE = "store", "In store"
        SHOP = "shop", "In the shop"
        GONE = "gone", "Scrapped or sold"
        OFF = "off", "Off the aircraft, place unknown"

    part = models.ForeignKey(Part, models.PROTECT, related_name="components")
    serial = models.CharField("S/N", max_length=60)
    note = models.TextField(blank=True, max_length=2000)
    manufactured_on = models.DateField(null=True, blank=True)
    overhauled_on = models.DateField(
        "last overhauled on", null=True, blank=True, help_text="For an overhaul that has no repair record."
    )
    inspected_on = models.DateField(
        "last inspected on", null=True, blank=True, help_text="A limit that calls for an inspection counts from then."
    )
    listed_as = models.CharField(
        max_length=9, choices=Listed, blank=True, help_text="By the last list of units. The spares held count from it."
    )

    import_kind = "components"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("part", "serial", name="one_component_per_serial", condition=LIVE),
        ]
        indexes = [keys_index(), models.Index(fields=["serial"])]

    def __str__(self) -> str:
        return f"{self.part} S/N {self.serial}"

    def parts_affected(self) -> models.Q:
        return models.Q(pk=self.part_id)
