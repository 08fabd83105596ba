"""Mandatory limits for a part's installed units, and the one figure by which they bound its advice."""

from collections.abc import Iterator
from itertools import filterfalse
from math import inf, isfinite, isnan

import numpy as np

from analytics.history.service import ServiceHistory, service_history
from analytics.history.usage import daily_usage, flying_now
from fleet.models import Limit, Part
from fleet.records.flying import UNITS
from fleet.records.limit_standing import LimitStanding, standings
from fleet.records.limits import PartLimit, limits_of
from fleet.records.rules import DAYS_IN
from fleet.records.unit_ages import unit_records

# A limit in another unit moves a little with the flying. Down to this share of what it was, that is no change to it.
LIMIT_DRIFT = 0.95


def standings_of(history: ServiceHistory, component_ids: np.ndarray) -> dict[int, list[LimitStanding]]:
    """No judgement takes a record out of these. The history gives only their days and their aircraft's rates."""
    if not (limits := limits_of(history.part)):
        return {}
    rows = np.flatnonzero(np.isin(history.recorded.component_id, component_ids))
    rates = {f"daily_{unit}": daily_usage(history.columns, unit, history.flying)[rows] for unit in UNITS}
    return standings(limits, unit_records(history.recorded.take(rows), history.flying, **rates))


def installed_standings(history: ServiceHistory) -> dict[int, list[LimitStanding]]:
    """Return them by component id, for every unit that the records show as installed."""
    return history.shared(_of_installed_units)


def _of_installed_units(history: ServiceHistory) -> dict[int, list[LimitStanding]]:
    return standings_of(history, history.columns.component_id[flying_now(history.columns)])


def usage_left(history: ServiceHistory, *, calendar: bool = True) -> dict[int, float]:
    """By component id: what each installed unit can run, in the history's unit, until a limit takes it off.

    Without `calendar`, limits in days are left out.
    """
    left = {}
    rows = np.flatnonzero(flying_now(history.columns))
    rates = dict(zip(history.columns.component_id[rows].tolist(), history.columns["daily_usage"][rows], strict=True))
    for pk, own in installed_standings(history).items():
        amounts = [
            one.left if one.unit == history.unit else (one.due_day - one.as_of) * rates[pk]
            for one in own
            if one.limit.action != Limit.Action.INSPECT and (calendar or one.unit != "days")
        ]
        if any(map(isfinite, amounts)):
            left[pk] = float(min(filterfalse(isnan, amounts)))
    return left


def _in_life_unit(limit: PartLimit, history: ServiceHistory) -> float:
    """At the rates at which the part's units fly. NaN if those are unknown."""
    if (plain := limit.in_unit(history.unit)) < inf:
        return plain
    stays = history.columns
    unit = "days" if limit.unit in DAYS_IN else limit.unit
    own, other = (daily_usage(stays, each, history.flying) for each in (history.unit, unit))
    rows = (own > 0) & (other > 0) & flying_now(stays) & (stays.presumed == "")
    if not rows.any():
        own, other = stays[history.unit], stays[unit]
        rows = (own > 0) & (other > 0)
    return float(limit.in_unit(unit) * own[rows].sum() / other[rows].sum()) if rows.any() else np.nan


def _caps(part: Part) -> list[PartLimit]:
    return [limit for limit in limits_of(part) if limit.caps_the_life_of(part)]


def earliest_limit(part: Part, history: ServiceHistory | None = None, *, calendar: bool = True) -> float | None:
    """The age at which a renewed unit meets its first limit, in the history's unit or else in the part's life unit."""
    unit = history.unit if history else part.life_unit
    caps = [limit for limit in _caps(part) if calendar or limit.unit not in DAYS_IN]
    figures = [limit.in_unit(unit) for limit in caps]
    if inf in figures:
        history = history or service_history(part, unit=unit)
        figures = [_in_life_unit(limit, history) for limit in caps]
    return min((figure for figure in figures if not np.isnan(figure)), default=None)


def notes_on_limits(history: ServiceHistory) -> Iterator[str]:
    for limit in _caps(history.part):
        if limit.record and np.isnan(_in_life_unit(limit, history)):
            yield (
                f"The mandatory limit of {limit} cannot be put in {history.unit}, so this does not allow for it."
                " The due list does. Add utilisation."
            )
