"""A pooled part's exposure, from the flying of the operators that draw on the pool."""

from typing import NamedTuple

from analytics.history.service import ServiceHistory
from analytics.programme.exposure import Calendar
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number
from fleet.records.pools import HOURS_IN_A_YEAR

USUAL_NOTE = "Exposure is the flying of the pool's operators"


class PoolExposure(NamedTuple):
    # The unit hours of each month.
    hours: Floats
    # False if the units on each aircraft had to be taken as one, which is the least that they can be.
    is_whole: bool
    note: str


def pool_exposure(history: ServiceHistory, calendar: Calendar, alone: bool) -> PoolExposure | None:
    """None unless the records name no aircraft and there are contracts. `alone` says that no P/N shares its places."""
    if not (history.is_pool and calendar.pool_hours.any()):
        return None
    part = history.part
    hours = calendar.pool_hours
    if history.covered_from:
        hours = hours * (calendar.edges[1:] >= history.covered_from.toordinal())
    if part.quantity_per_aircraft and alone:
        note = f"{USUAL_NOTE}, times {part.quantity_per_aircraft} per aircraft."
        return PoolExposure(hours * part.quantity_per_aircraft, True, note)
    contracts = calendar.contracts
    in_force = contracts.in_force(calendar.until.toordinal())
    flying = int(history.on_wing.sum())
    aircraft = contracts.aircraft[in_force].sum()
    if flying and aircraft > 0:
        note = (
            f"{USUAL_NOTE}, times {number(flying / aircraft, 3)} per aircraft: {counted(flying, 'unit')} are flying on"
            f" {counted(aircraft, 'aircraft', 'aircraft')}. Earlier months are taken to have had as many on each."
        )
        return PoolExposure(hours * flying / aircraft, True, note)
    if alone and 365 * contracts.daily_hours[in_force].sum() <= flying * HOURS_IN_A_YEAR:
        note = f"{USUAL_NOTE}, times one per aircraft. Give the quantity per aircraft, or the operators' aircraft."
        return PoolExposure(hours, False, note)
    return None
