from django.db import models

from fleet.models.aircraft import Aircraft
from fleet.models.base import Record
from fleet.models.fields import OrderedJSON
from fleet.models.parts import Component, Part


class FormerName(Record):
    """A name that still finds an aircraft, a part or a unit. It is also the record of that renaming or merge.

    The changes that were made for it share its `created_at`. Undoing them voids it.
    """

    name = models.CharField(max_length=60)
    aircraft = models.ForeignKey(Aircraft, models.PROTECT, null=True, related_name="former_names")
    # For a unit, the P/N under which it had this S/N.
    part = models.ForeignKey(Part, models.PROTECT, null=True, related_name="former_names")
    component = models.ForeignKey(Component, models.PROTECT, null=True, related_name="former_names")
    reason = models.TextField(blank=True)
    merged_id = models.BigIntegerField(null=True, help_text="The record that had this name, if it was merged.")
    # Notes, runs and decisions have no history of changes, so their moves are listed here for undoing.
    moved = OrderedJSON(default=list)

    def __str__(self) -> str:
        return f"{self.name}, now {self.owner}"

    @property
    def owner(self) -> Record:
        owner = self.aircraft or self.component or self.part
        assert owner
        return owner

    def get_absolute_url(self) -> str:
        return self.owner.get_absolute_url()

    def parts_affected(self) -> models.Q:
        return self.owner.parts_affected()
