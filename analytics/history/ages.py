"""The ages that can be believed, and the day on which an installed unit had its age."""

import numpy as np

from analytics.history.coverage import Coverage
from analytics.history.tables import JudgedStays
from analytics.history.totals import totals_for_ages
from analytics.history.usage import daily_usage
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import quantity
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

    Such an age is worked out from utilisation instead, or is unknown. An aircraft's total gives way to the dates too.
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
    doubts = {(row, unit): reason for row, unit, reason in doubted_ages(stated, life_starts)}
    by_dates: dict[tuple[int, str], float] = {}
    confirmed = ~np.isnan(np.where(stated.ended, stated.off_confirmed_day, stated.on_confirmed_day))
    for unit in UNITS:
        for row, run in totals_for_ages(stated, unit, flying).items():
            if not confirmed[row]:
                by_dates[row, unit] = run
                doubts[row, unit] = (
                    f"{quantity(stated[unit][row], unit)} looks like the aircraft's total. The dates give about"
                    f" {quantity(run, unit, 3)}."
                )
    if not doubts:
        return stated, JudgedStays(stated, verdicts)
    believed = recorded.take(np.arange(len(recorded)))
    for (row, unit), reason in doubts.items():
        reasons[row] = f"{reasons[row]} {reason}".strip()
        verdicts[f"{unit}_doubted"][row] = True
        for name in AGE_FIELDS:
            if name.startswith(unit):
                believed[f"on_{name}"][row] = believed[f"off_{name}"][row] = np.nan
    # The first unit on an aircraft never shows this fault, so leaving the others out would not be at random.
    for (row, unit), run in by_dates.items():
        name = f"{'off' if stated.ended[row] else 'on'}_{unit}_since_install"
        # An installed unit may have flown on since the day of its stated age.
        believed[name][row] = run - (stated[unit][row] - recorded[name][row])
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
