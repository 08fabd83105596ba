"""The inspection tasks of a maintenance programme, and each time that one was done."""

import re
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from fleet.common.chapters import CHAPTER_NAMES, chapter_of
from fleet.common.wording import quantity
from fleet.models.aircraft import Aircraft
from fleet.models.base import LIVE, Source, Sourced, amount, keys_index, one_record_for_a_key
from fleet.models.stays import Removal
from fleet.models.techlog import Defect

# A task's intervals are in these units, and whichever comes first counts. The first that it has is its lead unit.
TASK_UNITS = ("hours", "cycles", "days", "months")
INTERVAL_FIELDS = tuple(f"interval_{unit}" for unit in TASK_UNITS)
THRESHOLD_FIELDS = tuple(f"threshold_{unit}" for unit in TASK_UNITS)
# Such as 26-23-00-710-801, or 262300-01.
_NUMBERED_BY_CHAPTER = re.compile(r"(\d\d)(?:-|\d{4})")


def intervals_in_words(intervals: dict[str, float]) -> str:
    return " or ".join(quantity(figure, unit) for unit, figure in intervals.items())


class Task(Source, Sourced):
    class Category(models.TextChoices):
        """The failure effect categories of MSG-3."""

        EVIDENT_SAFETY = "5", "5 Evident, safety"
        EVIDENT_OPERATIONAL = "6", "6 Evident, operational"
        EVIDENT_ECONOMIC = "7", "7 Evident, economic"
        HIDDEN_SAFETY = "8", "8 Hidden, safety"
        HIDDEN_OTHER = "9", "9 Hidden, non-safety"

    number = models.CharField("task", max_length=60)
    title = models.CharField(max_length=300, blank=True)
    aircraft_type = models.CharField(max_length=60, blank=True, help_text="Leave blank for every aircraft.")
    ata_chapter = models.CharField(
        "ATA chapter", max_length=60, blank=True, help_text="Leave blank if the task's number begins with it."
    )
    interval_hours = amount("interval (hours)", "Of the intervals given, whichever comes first counts.")
    interval_cycles = amount("interval (cycles)")
    interval_days = amount("interval (days)")
    interval_months = amount("interval (months)")
    mandatory = models.BooleanField("the interval is mandatory", default=False, help_text="It is never extended.")
    category = models.CharField("failure effect category", max_length=1, choices=Category, blank=True)
    man_hours = amount("man-hours")
    threshold_hours = amount("first at (hours)", "The aircraft's age at the first time, if that is not the interval.")
    threshold_cycles = amount("first at (cycles)")
    threshold_days = amount("first at (days)")
    threshold_months = amount("first at (months)")
    first_due_on = models.DateField("first due by", null=True, blank=True)
    availability = models.FloatField(
        null=True,
        blank=True,
        validators=[MinValueValidator(0.5), MaxValueValidator(0.9999999)],
        help_text="For a hidden function, the share of the time that it must work. By default 0.99.",
    )
    detection = models.FloatField(
        null=True,
        blank=True,
        validators=[MinValueValidator(0.1), MaxValueValidator(1)],
        help_text="The chance that a check finds a hidden failure. If blank, advice allows for one miss in five.",
    )
    inspection_cost = amount("cost of an inspection", "For a defect that grows, give this and the next two.")
    repair_cost = amount("cost of repairing a finding")
    failure_cost = amount("cost of a failure in service")

    import_kind = "tasks"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("number", "aircraft_type", name="one_task_for_a_type", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return self.number

    def parts_affected(self) -> models.Q:
        return models.Q(pk__in=[])

    def _by_unit(self, prefix: str) -> dict[str, float]:
        return {unit: figure for unit in TASK_UNITS if (figure := getattr(self, f"{prefix}_{unit}"))}

    @property
    def intervals(self) -> dict[str, float]:
        return self._by_unit("interval")

    @property
    def thresholds(self) -> dict[str, float]:
        return self._by_unit("threshold")

    @property
    def interval(self) -> float | None:
        """In its lead unit."""
        return next(iter(self.intervals.values()), None)

    @property
    def lead_unit(self) -> str:
        return next(iter(self.intervals), "")

    @property
    def interval_in_words(self) -> str:
        return intervals_in_words(self.intervals)

    @property
    def safety_critical(self) -> bool:
        return self.category in (self.Category.EVIDENT_SAFETY, self.Category.HIDDEN_SAFETY)

    @property
    def chapter(self) -> str:
        numbered = _NUMBERED_BY_CHAPTER.match(self.number)
        return chapter_of(self.ata_chapter) or (numbered[1] if numbered and numbered[1] in CHAPTER_NAMES else "")

    def is_for(self, aircraft_type: str) -> bool:
        return self.aircraft_type.casefold() in ("", aircraft_type.casefold())


def _link(to: Any) -> Any:
    return models.ForeignKey(to, models.PROTECT, null=True, blank=True, related_name="accomplishments")


class Accomplishment(Sourced):
    """One time that a task was done on an aircraft. Its next interval counts from then, whatever was found."""

    class Result(models.TextChoices):
        NONE = "none", "No finding"
        FINDING = "finding"
        FAILED = "failed"

    task = models.ForeignKey(Task, models.PROTECT, related_name="accomplishments", db_index=False)
    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="accomplishments", db_index=False)
    done_on = models.DateField(db_index=True)
    result = models.CharField(
        max_length=7, choices=Result, help_text="Failed: a hidden function did not work, or the item failed in service."
    )
    hours_since_done = amount("hours since last done", "Leave blank to count from the aircraft's utilisation.")
    cycles_since_done = amount("cycles since last done")
    reference = models.CharField("work order", max_length=60, blank=True)
    note = models.TextField(blank=True, max_length=2000)
    defect = _link(Defect)
    removal = _link(Removal)

    import_kind = "accomplishments"
    links = ("defect", "removal")

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("task", "aircraft", "done_on", name="done_once_a_day", condition=LIVE),
        ]
        indexes = [keys_index(), models.Index(fields=["task", "done_on"]), models.Index(fields=["aircraft", "done_on"])]

    def __str__(self) -> str:
        return f"{self.task} on {self.aircraft}, {self.done_on:%d %b %Y}"

    def parts_affected(self) -> models.Q:
        return models.Q(pk__in=[])
