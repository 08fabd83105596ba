"""The ages that can be believed, and the day on which an installed unit had its age."""

import numpy as np

from analytics.history.coverage import Coverage
from analytics.history.tables import JudgedStays
from analytics.history.usage import daily_usage
from fleet.common.arrays import Floats, Rows
from fleet.models.stays import AGE_FIELDS
from fleet.records.doubts import doubted_ages
from fleet.records.flying import UNITS, Flying
from fleet.records.stay_tables import RecordedStays, Stays
from fleet.records.stays import with_ages

# Ages that are dated this long after the coverage ends may really be those of its last day.
LATE_DAYS = 30


def believed_ages(
    recorded: RecordedStays, life_starts: str, covered_until: Floats, flying: Flying, coverage: Coverage
) -> tuple[Stays, JudgedStays]:
    """Return one part's stays with their ages as stated, and with those that cannot be believed taken out.

    Such an age is worked out from utilisation instead, or is unknown.
    """
    present = _present_days(recorded.aircraft_id, covered_until, flying)
    stated = with_ages(recorded, flying, present)
    if (misdated := _misdated(stated, covered_until, flying, coverage)).any():
        as_of = np.where(misdated, np.fmax(covered_until, recorded.installed_day), recorded.as_of_day)
        recorded = recorded.replace(as_of_day=as_of)
        stated = with_ages(recorded, flying, present)
    reasons = np.full(len(present), "", dtype=object)
    verdicts: dict[str, Rows] = {"doubt": reasons} | {
        f"{unit}_doubted": np.zeros(len(present), dtype=bool) for unit in UNITS
    }
    if not (doubts := list(doubted_ages(stated, life_starts))):
        return stated, JudgedStays(stated, verdicts)
    believed = recorded.take(np.arange(len(recorded)))
    for row, unit, reason in doubts:
        reasons[row] = f"{reasons[row]} {reason}".strip()
        verdicts[f"{unit}_doubted"][row] = True
        for name in AGE_FIELDS:
            if name.startswith(unit):
                believed[f"on_{name}"][row] = believed[f"off_{name}"][row] = np.nan
    return stated, JudgedStays(with_ages(believed, flying, present), verdicts)


def _present_days(aircraft: Floats, covered_until: Floats, flying: Flying) -> Floats:
    """The last day on which anything is known of each stay's aircraft."""
    return np.fmax(covered_until, np.fmax(*(flying.last_day(unit, aircraft) for unit in UNITS)))


def _misdated(stays: Stays, covered_until: Floats, flying: Flying, coverage: Coverage) -> np.ndarray:
    """Installed units whose ages are dated after the coverage ends, but fit the day on which it ends.

    An export may print its own date, or be imported years later, while its figures stopped with its last removal.
    """
    late = ~stays.ended & (stays.as_of_day > covered_until + LATE_DAYS)
    if not late.any():
        return late
    to_the_end = covered_until - stays.installed_day
    to_the_date = stays.as_of_day - stays.installed_day
    for unit in UNITS:
        rate = daily_usage(stays, unit, flying, covered_until)
        telling = late & (stays[unit] > 0) & (rate > 0) & (to_the_end > 0) & (to_the_date > 1.2 * to_the_end)
        if telling.any():
            days_flown = stays[unit][telling] / rate[telling]
            fits_the_end = (
                days_flown < np.sqrt(to_the_end * to_the_date, where=telling, out=np.zeros(len(late)))[telling]
            )
            return late & (fits_the_end.mean() > 0.5)
    # With nothing to go by, they are taken to have stopped if the removals did and no totals show later flying.
    stopped = stays.as_of_day <= coverage.inference.last_record_day
    flew_on = np.fmax(*(flying.last_day(unit, stays.aircraft_id) for unit in UNITS)) > covered_until + LATE_DAYS
    return late & stopped & ~flew_on
