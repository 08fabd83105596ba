"""The columns of a table of stays. It has a row for each installation, and each unit's rows are in order of time.

NaN or "" stands for unknown. A column that ends in `_day` holds ordinals of dates.
"""

from fleet.common.arrays import Flags, Floats, Integers, Texts
from fleet.common.columns import Columns


class RecordedStays(Columns):
    """What the records say of each installation, its removal, its finding, its part and its aircraft."""

    installation_id: Integers
    component_id: Integers
    part_id: Integers
    aircraft_id: Floats
    removal_id: Floats
    # The assembly that holds it. Such an installation has a row for each time that its parent was on an aircraft.
    parent_id: Floats
    # It came off only because its parent did, and has no removal of its own.
    with_parent: Flags
    # The outermost assembly, by name.
    carrier: Texts
    part: Texts
    serial: Texts
    registration: Texts
    aircraft_type: Texts
    operator: Texts
    position: Texts
    records_from_day: Floats
    retired_day: Floats
    installed_day: Floats
    as_of_day: Floats
    on_confirmed_day: Floats
    hours_at_install: Floats
    cycles_at_install: Floats
    ended: Flags
    cancelled: Flags
    removal_type: Texts
    type_assumed: Flags
    # The removal's own words say so.
    worn_to_limit: Flags
    finding: Texts
    failure_mode: Texts
    removed_day: Floats
    last_good_day: Floats
    found_day: Floats
    off_confirmed_day: Floats
    delay_minutes: Floats
    # The ages that the installation states for its `as_of_day`, and those that the removal states.
    on_hours_since_install: Floats
    on_hours_since_new: Floats
    on_hours_since_overhaul: Floats
    on_cycles_since_install: Floats
    on_cycles_since_new: Floats
    on_cycles_since_overhaul: Floats
    off_hours_since_install: Floats
    off_hours_since_new: Floats
    off_hours_since_overhaul: Floats
    off_cycles_since_install: Floats
    off_cycles_since_new: Floats
    off_cycles_since_overhaul: Floats
    # An age since new that another record gives, with its day: a repair, or the unit's life under an earlier P/N.
    told_hours: Floats
    told_hours_day: Floats
    told_cycles: Floats
    told_cycles_day: Floats
    # The day of the removal, or the last on which the unit is known to be on. It comes with the ages.
    end_day: Floats


class Stays(RecordedStays):
    """The stays with their ages worked out. These take the place of the stated ones."""

    # What the unit ran in this stay.
    hours: Floats
    cycles: Floats
    days: Floats
    # What its aircraft's totals show for the same time.
    hours_flown: Floats
    cycles_flown: Floats
    # The unit's ages when the stay ended.
    hours_since_new: Floats
    cycles_since_new: Floats
    hours_since_overhaul: Floats
    cycles_since_overhaul: Floats
