"""What a part's unscheduled removals mean. Some were planned after all, and some failed long before they were found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypedDict

import numpy as np

from analytics.history.lives import StayEnding
from analytics.history.narrowing import Judged
from analytics.history.observed import last_good_ages
from analytics.history.service import ServiceHistory
from analytics.history.tables import ObservedPeriods
from analytics.methods.life import timing
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, quantity
from fleet.models import Finding, Removal

# If the type of this share of the failures was only assumed, a saving could be out by more than ten points.
ASSUMED_SHARE = 0.2


class IntervalInForce(NamedTuple):
    age: float
    # The days between which it is known to have been in force.
    first_day: float = np.inf
    last_day: float = np.inf


class RemovalMeaning(TypedDict):
    """How far the records can be trusted to say which removals were failures."""

    # Much of what counts as failure has a type that was only assumed.
    is_assumed: bool
    # Of the removals that a part's share of failures is about, the share that still count as failures.
    counted_share: float
    # Planned removals were told from failures by their age, so the failures among them are unknown.
    hides_failures: bool
    # The code and the words of each warning. A run's inputs keep text, and would lose the code of a coded one.
    warnings: list[tuple[str, str]]


@dataclass(frozen=True)
class Interpreted:
    history: ServiceHistory
    meaning: RemovalMeaning
    # The days between the checks at which failures are found, if they are.
    check_period: float | None = None

    def ages_last_seen_working(self) -> Floats:
        """For each life. Where only a check finds a failure, a unit that flies now may have failed since its last."""
        lives = self.history.lives
        if not self.check_period:
            return lives.time
        checks_passed = np.floor(lives.days / self.check_period + timing.CHECK_SLACK)
        share = np.nan_to_num(np.minimum(checks_passed * self.check_period / np.maximum(lives.days, 1), 1), nan=1)
        return np.where(lives.ended, lives.time, lives.entry + share * (lives.time - lives.entry))


class _Suspects(NamedTuple):
    rows: Rows
    # It follows "N removals", as in "crowd at 4,000 h".
    why: str
    by_age: bool = False


def interpret(
    history: ServiceHistory, intervals: Sequence[IntervalInForce], failure_share: float | None
) -> Interpreted:
    """Return the history with suspected removals as scheduled ones, and hidden failures dated between checks."""
    stays = history.observed
    failed = stays.failed & (stays.left_out == "")
    # A failure that stopped a flight, or that somebody dated, is what it says it is.
    doubtful = failed & ~(stays.delay_minutes > 0) & ~stays.cancelled & np.isnan(stays.last_good_day)
    assumed = doubtful & stays.type_assumed & (stays.finding != Finding.Outcome.CONFIRMED.value)

    when_due = _removed_when_due(stays, assumed, intervals)
    suspects = [when_due, *_at_stated_intervals(stays, assumed & ~when_due.rows, intervals, history.unit)]
    planned = np.any([one.rows for one in suspects], axis=0)
    guesses = list(_guesses(stays, doubtful & ~planned, assumed & ~planned, history.unit))
    guessed = np.any([planned, *(one.rows for one in guesses)], axis=0)
    answered = failed & ~when_due.rows
    # An engineer's answer overrules the guesses, if it leaves no room for even half of them.
    if failure_share is None or (guessed & ~planned).sum() <= 2 * (1 - failure_share) * answered.sum():
        suspects += guesses
        planned = guessed

    warnings: list[tuple[str, str]] = []
    period = _check_period(stays, failed & ~planned)
    # Two failures that one check finds share their day, though neither was planned.
    if not period and (mates := _mates(stays, failed & ~planned, doubtful)).any():
        together = _Suspects(mates, "that came off with another unit of the same aircraft")
        # A share of failures prices these as well as relabelling would, and one is asked for where types are assumed.
        if failure_share is None and not (mates & assumed).any():
            suspects.append(together)
            planned = planned | mates
        elif failure_share is None:
            warnings.append(_suspicion(together, "Probably planned"))

    left = failed & ~planned
    meaning: RemovalMeaning = {
        "is_assumed": bool((assumed & left).sum() >= max(ASSUMED_SHARE * left.sum(), 1)),
        "counted_share": left.sum() / answered.sum() if left.any() else 1.0,
        "hides_failures": any(one.by_age and one.rows.any() for one in suspects),
        "warnings": warnings,
    }
    warnings += [_suspicion(one, "Taken as planned, and not as failures") for one in suspects if one.rows.any()]
    if planned.any():
        history = _as_planned(history, planned)
    if period:
        history = _found_at_checks(history, doubtful & left, period)
        found = f"Failures are found at checks about {period:,.0f} days apart, so each is dated between two checks."
        warnings.append(("found-at-checks", found))
    return Interpreted(history, meaning, period)


def _suspicion(suspects: _Suspects, opening: str) -> tuple[str, str]:
    removals = counted(int(suspects.rows.sum()), "unscheduled removal")
    return "probably-planned", f"{opening}: {removals} {suspects.why}."


def _removed_when_due(stays: ObservedPeriods, assumed: Rows, intervals: Sequence[IntervalInForce]) -> _Suspects:
    rows = np.zeros_like(assumed)
    for age, first_day, last_day in intervals if assumed.any() else ():
        rows |= (
            (stays.removed_day >= first_day) & (stays.removed_day <= last_day) & (stays.time >= timing.AT_A_RULE * age)
        )
    return _Suspects(rows & assumed, "of assumed type that were due, or nearly so", by_age=True)


def _crowd(stays: ObservedPeriods, interval: float, entry: Floats, time: Floats, assumed: Rows) -> Rows:
    known = (stays.left_out == "") & ~np.isnan(time)
    rows = np.zeros_like(assumed)
    rows[known] = timing.crowding_at(interval, entry[known], time[known], assumed[known])
    return rows


def _at_stated_intervals(
    stays: ObservedPeriods, assumed: Rows, intervals: Sequence[IntervalInForce], unit: str
) -> Iterator[_Suspects]:
    for age in sorted({interval.age for interval in intervals}, reverse=True) if assumed.any() else ():
        rows = _crowd(stays, age, stays.entry, stays.time, assumed)
        assumed = assumed & ~rows
        yield _Suspects(rows, f"of assumed type that crowd at the interval of {quantity(age, unit)}", by_age=True)


def _guesses(stays: ObservedPeriods, doubtful: Rows, assumed: Rows, unit: str) -> Iterator[_Suspects]:
    """A removal that shows several signs is put down to the first."""
    found = doubtful & stays.worn_to_limit
    yield _Suspects(found, "of units that were worn to their limit and changed in time")
    assumed = assumed & ~found
    for entry, time, own_unit in ((stays.entry, stays.time, unit), (np.zeros(len(stays)), stays.days, "days")):
        if (rows := assumed & (time > 0)).sum() >= timing.FEWEST_IN_A_PATTERN:
            age = np.quantile(time[rows], timing.NEARLY_OLDEST)
            crowd = _crowd(stays, age, entry, time, rows)
            why = f"of assumed type that crowd at about {quantity(age, own_unit, 2)}, as at an interval or a check"
            yield _Suspects(crowd & ~found, why, by_age=True)
            found = found | crowd

    rows = _placed(stays, assumed & (stays.days > 0))
    rows[rows] = timing.on_check_days(stays.aircraft_id[rows], stays.removed_day[rows], stays.days[rows])
    yield _Suspects(rows & ~found, "of assumed type that fall on the days of regular checks", by_age=True)


def _mates(stays: ObservedPeriods, failed: Rows, doubtful: Rows) -> Rows:
    """Return the removals that only went with another's. One that the shop confirmed is a failure of its own."""
    placed = _placed(stays, failed)
    is_sure = ~doubtful | (stays.finding == Finding.Outcome.CONFIRMED.value)
    mates = np.zeros_like(placed)
    mates[placed] = timing.removed_with_another(stays.aircraft_id[placed], stays.removed_day[placed], is_sure[placed])
    return mates & ~is_sure


def _placed(stays: ObservedPeriods, rows: Rows) -> Rows:
    return rows & ~np.isnan(stays.aircraft_id + stays.removed_day)


def _check_period(stays: ObservedPeriods, failed: Rows) -> float | None:
    """None also where hardly a unit outlasts a check. Such units are changed at checks, and not found failed."""
    rows = _placed(stays, failed & np.isnan(stays.last_good_day))
    period = timing.check_period(stays.aircraft_id[rows], stays.removed_day[rows])
    return period if period and np.mean(stays.days[rows] > 1.5 * period) >= 0.1 else None


def _as_planned(history: ServiceHistory, planned: Rows) -> ServiceHistory:
    def relabelled(stays: Judged, rows: Rows) -> Judged:
        return stays.replace(
            failed=stays.failed & ~rows,
            removal_type=np.where(rows, Removal.Type.SCHEDULED.value, stays.removal_type),
            outcome=np.where(rows, StayEnding.SUSPECTED.value, stays.outcome),
        )

    whole = np.isin(history.columns.installation_id, history.observed.installation_id[planned])
    return replace(history, columns=relabelled(history.columns, whole), observed=relabelled(history.observed, planned))


def _found_at_checks(history: ServiceHistory, found: Rows, period: float) -> ServiceHistory:
    stays = history.observed
    last_good_day = np.where(found, stays.removed_day - period, stays.last_good_day)
    dated = stays.replace(last_good_day=last_good_day, installed_day=stays.began_day)
    return replace(history, observed=stays.replace(lower=last_good_ages(dated, history.unit, history.flying)))
