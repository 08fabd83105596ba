from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from fleet.models.base import LIVE, Sourced, amount, keys_index, one_record_for_a_key


class OperatorContract(Sourced):
    """An operator that draws on the pool, and what it flies. It bears on the parts whose records name no aircraft."""

    operator = models.CharField(max_length=100)
    aircraft_count = models.PositiveSmallIntegerField(
        "number of aircraft", null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(10_000)]
    )
    yearly_hours = amount("flight hours a year", "Of all its aircraft together.")
    starts_on = models.DateField(null=True, blank=True, help_text="Leave blank if it began before the records do.")
    ends_on = models.DateField(null=True, blank=True, help_text="No flying is expected after it.")

    import_kind = "contracts"

    class Meta:
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("operator", "starts_on", name="one_contract_from_a_day", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"Contract with {self.operator}"

    def parts_affected(self) -> models.Q:
        """None by name. As with an aircraft's flying, every result reads the contracts' own version."""
        return models.Q(pk__in=[])
