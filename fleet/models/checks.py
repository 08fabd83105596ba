from django.db import models

from fleet.models.aircraft import Aircraft
from fleet.models.base import LIVE, Sourced, amount, keys_index, one_record_for_a_key


class HangarCheck(Sourced):
    """A planned ground time of one aircraft."""

    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="checks")
    reference = models.CharField(max_length=60, help_text="Such as A12. Each of an aircraft's checks has its own.")
    starts_on = models.DateField(db_index=True)
    ends_on = models.DateField(null=True, blank=True, help_text="Leave blank for one day.")
    man_hours = amount("man-hours", "Those that are free for due parts and tasks. Leave blank for no limit.")

    import_kind = "checks"

    class Meta:
        verbose_name = "check"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("aircraft", "reference", name="one_check_for_a_reference", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"Check {self.reference} of {self.aircraft}"

    def parts_affected(self) -> models.Q:
        """None by name. Whatever reads the checks keeps their own version."""
        return models.Q(pk__in=[])
