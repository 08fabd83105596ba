"""The columns that the service history adds to the recorded stays. Ages are in the history's unit."""

from fleet.common.arrays import Flags, Floats, Integers, Rows, Texts
from fleet.models import Removal
from fleet.records.stay_tables import Stays


class JudgedStays(Stays):
    """Each installation, with what OnWing believes of it."""

    # The reason for which a stated age is not believed, or "".
    doubt: Texts
    hours_doubted: Flags
    cycles_doubted: Flags
    # The unit is installed and has no age, so it was given its aircraft's flying.
    estimated: Flags
    # The reason for which the unit is presumed to have been removed, or "", and the day by which it had gone.
    presumed: Texts
    gone_by: Floats
    # The day of the installation, or else an estimate from the unit's age.
    began_day: Floats
    # What its aircraft flies in a day.
    daily_usage: Floats
    # The stay began a life. `life` numbers the lives.
    renewed: Flags
    life: Integers
    # The unit's age in that life when the stay began, and when it ended or last stood.
    start: Floats
    time: Floats
    # What `time` would be if every stated age were believed.
    time_as_stated: Floats
    # The age from which the unit was watched, and that at which it was last known to be good.
    entry: Floats
    lower: Floats
    failed: Flags
    # These hold a StayEnding, and a LeftOut or "".
    outcome: Texts
    left_out: Texts

    @property
    def ended_on_schedule(self) -> Rows:
        """A unit that an inspection found failed is not among these."""
        return (self.removal_type == Removal.Type.SCHEDULED.value) & ~self.failed


class ObservedPeriods(JudgedStays):
    """Each stretch of a stay that the coverage includes. Ages, dates and the outcome are those of the stretch.

    It also has the units that must have been on wing, though no record shows them.
    """

    # The stay's place among the JudgedStays. It lies beyond the last for a unit with no record.
    row: Integers
    # The unit was flying on the as-of date.
    on_wing: Flags
