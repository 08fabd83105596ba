"""Units that should not have gone on: they were past a mandatory limit, or had been scrapped."""

from collections.abc import Collection
from datetime import date
from math import isnan

import numpy as np

from fleet.common.wording import quantity
from fleet.models import Installation, Part, Record, Removal, Repair
from fleet.records import swaps
from fleet.records.flying import Flying
from fleet.records.limit_standing import standings
from fleet.records.limits import limits_of
from fleet.records.rules import day
from fleet.records.stays import read_stays
from fleet.records.unit_ages import unit_records


def unfit_for_service(part: Part, component_ids: Collection[int]) -> dict[int, list[str]]:
    """Why each of these installed units should not be on: it was scrapped, or was past a limit when it went on.

    Ages that were stated of its present installation count too, as of their own day.
    """
    limits = limits_of(part)
    if not (limits or Repair.objects.filter(component__part=part, action=Repair.Action.SCRAP).exists()):
        return {}
    stays = read_stays(Installation.objects.filter(component__in=component_ids))
    known_on = np.fmax(stays.installed_day, stays.as_of_day)
    stays.end_day = np.where(stays.ended, stays.removed_day, known_on)
    units = {pk: unit for pk, unit in unit_records(stays, Flying()).items() if not unit.stays[-1]["ended"]}
    reasons: dict[int, list[str]] = {}
    for pk, own in standings(limits, units).items():
        serial = units[pk].stays[-1]["serial"]
        found = [
            f"S/N {serial} is past its mandatory limit of {one.limit}, by {quantity(round(-one.left), one.unit)}."
            for one in own
            if one.is_past
        ]
        if not isnan(scrapped := units[pk].scrapped_day):
            found.append(f"S/N {serial} was scrapped on {day(date.fromordinal(int(scrapped)))}.")
        if found:
            reasons[pk] = found
    return reasons


def objections_to(record: Record) -> list[str]:
    """To the unit that an installation puts on, or that went on in place of a removed one. Mostly there is none."""
    fitted = swaps.replacements(record).certain if isinstance(record, Removal) and not record.voided_at else record
    if not isinstance(fitted, Installation) or fitted.ended or fitted.voided_at:
        return []
    return unfit_for_service(fitted.component.part, [fitted.component_id]).get(fitted.component_id, [])
