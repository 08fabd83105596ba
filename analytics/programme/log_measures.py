"""What is summed each month of the flying, defects and interruptions, and the rates that follow from those sums."""

from dataclasses import dataclass
from datetime import date

from analytics.models.programme import Measure
from analytics.programme.levels import MonthlyRate
from analytics.programme.months import month_of
from fleet.common.arrays import Floats
from fleet.models import Defect
from fleet.records.flying import UNITS

SOURCES = ("pilot", "maintenance", "cabin", "unstated")
# What is counted in each log. "interruptions" are the delays and cancellations, which count against dispatch.
EVENTS = {
    "defects": ("defects", *SOURCES, "deferrals"),
    "interruptions": ("interruptions", "delays", "cancellations", "turnbacks", "diversions"),
}
LOG_OF = {event: log for log, events in EVENTS.items() for event in events}
FLOWN = (*UNITS, "estimated_cycles", *(f"{unit}_logging_{log}" for log in EVENTS for unit in UNITS))
DETAILS = ("short_delays", "delay_minutes", "untimed_delays", "only_on_removals")
# An event counts toward a rate only where the flying that led to it is known, so each unit has its own counts.
MEASURES = (*FLOWN, *DETAILS, *LOG_OF, *(f"{unit}_{event}" for unit in UNITS for event in LOG_OF))
PLACE = {name: place for place, name in enumerate(MEASURES)}
LOG_MEASURES = [measure for measure in Measure if measure != Measure.UNSCHEDULED]
# What picks each measure's records out of their list.
FILTERS = {source: {"source": source} for source in Defect.Reporter.values} | {
    "unstated": {"no_source": "true"},
    "deferrals": {"deferred": "true"},
}


@dataclass(frozen=True)
class LogSums:
    first_day: date
    last_day: date
    # By level and name: months by MEASURES.
    groups: dict[tuple[str, str], Floats]

    @property
    def months(self) -> range:
        return range(month_of(self.first_day), month_of(self.last_day) + 1)


def log_rate(months: Floats, event: str, level: str, name: str, unit: str = "") -> MonthlyRate:
    """By default interruptions go by departures and defects by hours, unless only the other is known."""
    log = LOG_OF[event]
    usual, other = ("cycles", "hours") if log == "interruptions" else ("hours", "cycles")
    unit = unit or (usual if months[:, PLACE[usual]].any() or not months[:, PLACE[other]].any() else other)
    events, exposure = (months[:, PLACE[f"{unit}_{measure}"]] for measure in (event, f"logging_{log}"))
    return MonthlyRate(event, level, name, unit, events, exposure)
