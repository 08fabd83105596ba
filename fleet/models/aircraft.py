from django.db import models

from fleet.models.base import (
    LIVE,
    Source,
    Sourced,
    amount,
    confirmation,
    keys_index,
    not_negative,
    one_record_for_a_key,
)


class Aircraft(Source, Sourced):
    registration = models.CharField(max_length=40)
    msn = models.CharField(
        "MSN", max_length=40, blank=True, help_text="The maker's serial number, which never changes."
    )
    aircraft_type = models.CharField("type", max_length=60, blank=True)
    operator = models.CharField(max_length=100, blank=True)
    in_service_on = models.DateField("in service from", null=True, blank=True)
    retired_on = models.DateField(null=True, blank=True)
    records_from = models.DateField(
        "removals recorded from",
        null=True,
        blank=True,
        help_text="If earlier removals are missing, units already installed on this day enter at their age then.",
    )

    import_kind = "aircraft"

    class Meta:
        verbose_name_plural = "aircraft"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("registration", name="one_aircraft_per_registration", condition=LIVE),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return self.registration

    def parts_affected(self) -> models.Q:
        return models.Q(components__installations__aircraft=self.pk)


class Utilisation(Sourced):
    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="utilisation")
    date = models.DateField(db_index=True)
    hours = amount("total hours", "The airframe's total at the end of that day.")
    cycles = amount("total cycles")
    confirmed_on = confirmation()

    import_kind = "utilisation"

    class Meta:
        verbose_name_plural = "utilisation"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint("aircraft", "date", name="one_utilisation_per_day", condition=LIVE),
            not_negative("utilisation_not_negative", "hours", "cycles"),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.aircraft} on {self.date:%d %b %Y}"

    def parts_affected(self) -> models.Q:
        return self.aircraft.parts_affected()
