"""Cuts stays to the periods in which they were watched. Only those count as lives and as exposure."""

import numpy as np

from analytics.history.lives import LeftOut, StayEnding, first_case
from analytics.history.tables import JudgedStays, ObservedPeriods
from analytics.history.unrecorded import UnrecordedUnits
from analytics.history.usage import daily_usage
from fleet.common.arrays import Floats, Rows
from fleet.records.flying import UNITS, Flying
from fleet.records.stays import first_known, usage_by
from fleet.records.unit_ages import FRESH_DAYS

# An aircraft whose coverage ends this long before the part's does is no longer counted as flying.
LAPSED_DAYS = 90
OF_THE_REMOVAL = ("removal_type", "finding", "failure_mode", "removal_id", "removed_day", "last_good_day", "found_day")


def _blank(column: Rows) -> object:
    return {"f": np.nan, "O": ""}.get(column.dtype.kind, 0)


def with_unrecorded(stays: JudgedStays, units: UnrecordedUnits, types: dict[int, str]) -> JudgedStays:
    """With a row added for each unit. It has no record, so its ids are zero or below. Its age is yet unknown."""
    count = len(units.aircraft_id)
    added = {name: np.full(count, _blank(column), dtype=column.dtype) for name, column in stays.items()}
    for name in ("part", "part_id"):
        added[name][:] = stays[name][0]
    for name in ("registration", "operator"):
        known = dict(zip(stays.aircraft_id.tolist(), stays[name].tolist(), strict=True))
        added[name][:] = [known.get(pk, "") for pk in units.aircraft_id.tolist()]
    added["aircraft_type"][:] = [types[pk] for pk in units.aircraft_id.astype(int).tolist()]
    added |= {
        "component_id": -2 - np.arange(count),
        "aircraft_id": units.aircraft_id,
        "installed_day": units.installed_day,
        "began_day": units.installed_day,
        "end_day": units.end_day,
        "days": units.end_day - units.installed_day,
        "start": np.zeros(count),
        "renewed": np.ones(count, dtype=bool),
        "outcome": np.full(count, StayEnding.UNRECORDED.value, dtype=object),
    }
    return stays.joined(JudgedStays(added))


def with_estimated_ages(stays: JudgedStays, unit: str, flying: Flying, covered_until: Floats) -> JudgedStays:
    """An installed unit with no age is given its aircraft's flying. Left out, it would make life look short."""
    on_wing = ~stays.ended & (stays.presumed == "")
    recorded = stays.installation_id > 0
    stays = stays.replace(estimated=np.zeros(len(stays), dtype=bool))
    for each in UNITS:
        # Exports write zero for an age that nobody knows.
        lacking = on_wing & ~(stays[each] > 0) & ((stays["days"] > FRESH_DAYS) | ~recorded)
        if not lacking.any():
            continue
        flown = flying.flown(each, stays.aircraft_id, stays.installed_day, stays.end_day)
        estimate = first_known(flown, stays.days * daily_usage(stays, each, flying, covered_until))
        lacking &= estimate > 0
        stays[each] = np.where(lacking, estimate, stays[each])
        if each == unit:
            # A life that counts from new or overhaul may be known although this stay's share of it is not.
            stays.estimated = lacking & ~(stays.time > stays.start) & ~np.isnan(stays.start)
    guessed = stays.estimated | ~recorded
    stays.time = np.where(guessed, stays.start + stays[unit], stays.time)
    stays.outcome = np.where(stays.estimated & recorded, StayEnding.ESTIMATED.value, stays.outcome)
    return stays


def observed_periods(stays: JudgedStays, windows: Floats, unit: str, flying: Flying, as_of: float) -> ObservedPeriods:
    """Return a row for each stretch of a stay that lies in one of its `windows`. Most stays lie wholly in one."""
    first, last = windows[:, :, 0], windows[:, :, 1]
    # With no date for its start, all of a stay goes with its end, and with no date at all it goes in the last window.
    last_covered = np.fmax.reduce(last, axis=1)
    end = first_known(stays.end_day, last_covered)
    end = np.where(np.isnan(stays.began_day) & ~stays.ended, np.minimum(end, last_covered), end)
    began = first_known(stays.began_day, end)
    inside = np.maximum(began[:, None], first) <= np.minimum(end[:, None], last)
    # A unit whose removal was lost is known to have survived only the windows that closed before it could have gone.
    inside &= (stays.presumed == "")[:, None] | (last < stays.gone_by[:, None])
    rows, window = np.nonzero(inside)
    periods = ObservedPeriods(stays.take(rows), row=rows)
    first, last = first[rows, window], last[rows, window]
    late = began[rows] < first
    cut_short = end[rows] > last
    periods.entry = periods.start.copy()
    if (clipped := np.flatnonzero(late | cut_short)).size:
        _clip(periods, clipped, first[clipped], last[clipped], unit, flying)
    _censor(periods, cut_short, last < as_of - LAPSED_DAYS)
    retired = periods.retired_day <= np.fmin(periods.end_day, last)
    periods.on_wing = ~periods.ended & ~retired & (last == last_covered[rows]) & (last >= as_of - LAPSED_DAYS)
    periods.on_wing &= (periods.installation_id > 0) | (periods.end_day >= last)
    periods.lower = last_good_ages(periods, unit, flying)
    unknown = np.isnan(periods.time + periods.entry)
    cases = {
        LeftOut.DOUBTED: unknown & (periods.doubt != ""),
        LeftOut.UNKNOWN: unknown,
        LeftOut.ZERO: periods.time <= periods.entry,
    }
    periods.left_out = first_case(cases)
    return periods


def lost_periods(stays: JudgedStays, windows: Floats, unit: str, flying: Flying, as_of: float) -> ObservedPeriods:
    """Return the last stretch of each stay whose removal was lost, taken to end on the day by which it had gone."""
    rows = np.flatnonzero(stays.gone_by > stays.installed_day)
    lost = stays.take(rows)
    lost.ended[:] = True
    lost.presumed[:] = lost.removal_type[:] = ""
    lost.end_day = lost.gone_by
    lost.days = lost.gone_by - lost.installed_day
    for each in UNITS:
        flown = flying.flown(each, lost.aircraft_id, lost.installed_day, lost.end_day)
        lost[each] = first_known(flown, lost["days"] * daily_usage(stays, each, flying)[rows])
    periods = observed_periods(lost, windows[rows], unit, flying, as_of)
    periods.row = rows[periods.row]
    return periods.take(periods.ended)


def _clip(periods: ObservedPeriods, rows: Rows, first: Floats, last: Floats, unit: str, flying: Flying) -> None:
    whole = periods.take(rows)
    whole.installed_day = whole.began_day
    began = np.maximum(whole.began_day, first)
    end = np.minimum(whole.end_day, last)
    for each in (*UNITS, "days"):
        before, after = (usage_by(whole, each, days, flying) for days in (began, end))
        periods[each][rows] = after - before
        if each == unit:
            periods.entry[rows] = whole["start"] + before
            periods.time[rows] = np.where(end < whole["end_day"], whole["start"] + after, whole["time"])
    periods.installed_day[rows] = periods.began_day[rows] = began
    periods.end_day[rows] = end


def _censor(periods: ObservedPeriods, cut_short: Rows, long_ago: Rows) -> None:
    """What happened after a stretch ends is no part of it."""
    if not cut_short.any():
        return
    for name in (*OF_THE_REMOVAL, "ended", "failed", "delay_minutes", "cancelled"):
        periods[name][cut_short] = _blank(periods[name])
    recorded = cut_short & (periods.installation_id > 0)
    periods.outcome[recorded] = np.where(long_ago, StayEnding.COVERAGE_ENDS.value, StayEnding.INSTALLED.value)[recorded]


def last_good_ages(periods: ObservedPeriods, unit: str, flying: Flying) -> Floats:
    inspected = periods.failed & ~np.isnan(periods.last_good_day)
    if not inspected.any():
        return np.full(len(inspected), np.nan)
    good = np.fmax(periods.entry + usage_by(periods, unit, periods.last_good_day, flying), periods.entry)
    return np.where(inspected & (good < periods.time), good, np.nan)
