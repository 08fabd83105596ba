"""The one turnaround of a part and of those that are stocked with it, for every page that needs one."""

from collections.abc import Sequence
from datetime import date
from typing import Any, TypedDict

import numpy as np
from django.db.models import Max
from scipy import special

from analytics.history.spare_units import SpareUnits
from analytics.methods.turnaround import FEWEST_RETURNS, SILENCE_FACTOR, days_that_explain, measure_turnaround
from fleet.common.arrays import Floats
from fleet.common.wording import counted, quantity
from fleet.models import Repair
from fleet.records.rules import day

# Ten years. Anything longer is a slip of the pen.
LONGEST_TURNAROUND = 3650
# With no turnaround stated or measured, this usual contract term stands in wherever one cannot be done without.
ASSUMED_TURNAROUND = 30
YEAR = 365
# A turnaround does not explain the units away if they are this many times too many, and chance gives that this seldom.
EXCESS = 1.5
CHANCE = 0.005
MEASURED = "measured"
STATED = "stated"
FROM_UNITS_AWAY = "units away"


class Turnaround(TypedDict):
    # The mean, or None if nothing gives one.
    days: float | None
    # MEASURED, STATED, FROM_UNITS_AWAY or "".
    source: str
    # Nothing but the number of units away gives it.
    is_rough: bool
    shipment_gap: float
    scrap: float
    # None if the records do not show it.
    away_now: int | None
    warnings: list[str]


def last_shop_day() -> float:
    """The fleet's repairs are known to be logged until this day."""
    last = Repair.objects.filter(place=Repair.Place.SHOP).aggregate(day=Max("repaired_on"))["day"]
    return last.toordinal() if last else -np.inf


def joined(members: Sequence[SpareUnits], name: str) -> Any:
    return np.concatenate([units[name] for units in members])  # type: ignore[literal-required]


def _scrap(members: Sequence[SpareUnits]) -> float:
    lost = sum(units["scrapped"] for units in members)
    repaired = sum(units["repaired"] for units in members)
    # Where little but scrapping is recorded, the other removed units are taken to have been repaired.
    removed = len(joined(members, "left")) if repaired < FEWEST_RETURNS else 0
    return lost / max(lost + repaired, removed, 1)


def _too_many_are_away(ages: Floats, away: Floats, days: float) -> bool:
    """Against the removals of the last so many days. Units that came off together count as one."""
    expected = max((ages < days).sum(), 1)
    lump = max(away.sum() / max(len(np.unique(ages[away > 0.5])), 1), 1)
    seen = away.sum()
    return bool(seen > EXCESS * expected and special.gammainc(seen / lump, expected / lump) < CHANCE)


def _flow_has_held(ages: Floats) -> bool:
    """Whether the last quarter had half of the removals of a usual one. Little's law needs a steady flow."""
    return bool(2 * 8 * (ages < YEAR / 4).sum() >= (ages < 2 * YEAR).sum())


def turnaround_of(members: Sequence[SpareUnits], stated: float | None, as_of: date, shop_day: float) -> Turnaround:
    """`shop_day` is from `last_shop_day`."""
    found = Turnaround(
        days=None, source="", is_rough=False, shipment_gap=0, scrap=_scrap(members), away_now=None, warnings=[]
    )
    warnings = found["warnings"]
    if stated is not None and stated > LONGEST_TURNAROUND:
        warnings.append(f"Its stated turnaround of {quantity(stated, 'days')} is not believed. Edit the part.")
    elif stated is not None:
        found["days"] = stated
        found["source"] = STATED

    believed = found["days"]
    today = as_of.toordinal()
    kept = ~joined(members, "is_scrapped")
    left, back, is_open, is_listed = (
        joined(members, name)[kept] for name in ("left", "back", "is_open", "is_listed_away")
    )
    others = joined(members, "other_visits")
    last_return = np.fmax.reduce(np.r_[back, others[:, 1]], initial=-np.inf)
    until = max(min(today, shop_day), last_return if last_return <= today + YEAR else today)
    measured = measure_turnaround(
        np.r_[left, others[:, 0]], np.r_[back, others[:, 1]], np.r_[is_open, np.zeros(len(others), dtype=bool)], until
    )
    if measured and last_return < today - 2 * YEAR and found["days"] is not None:
        measured = None
    away = np.zeros(len(left))
    if measured:
        found["days"] = measured.days
        found["source"] = MEASURED
        found["shipment_gap"] = measured.shipment_gap
        if measured.is_lower_bound:
            found["days"] = max(measured.days, believed or 0)
            warnings.append(
                "The shop has slowed, and no unit has come back since. The turnaround may be longer than"
                f" {quantity(found['days'], 'days', 2)}: ask the shop, and state it on the part."
            )
        if last_return >= today - SILENCE_FACTOR * measured.days - measured.shipment_gap or measured.is_lower_bound:
            away = measured.away[: len(left)]
            found["away_now"] = round(away.sum())
        if (silence := today - last_return) > measured.days + measured.shipment_gap and (
            unlogged := int((is_open & (left > last_return) & (left < today - 2 * measured.days)).sum())
        ) >= FEWEST_RETURNS:
            warnings.append(
                f"No return from the shop is logged for {counted(silence, 'day')}, since"
                f" {day(date.fromordinal(int(last_return)))}, and {counted(unlogged, 'unit')} are overdue. Import the"
                " later repairs, or ask the shop."
            )
    if is_listed.any():
        away = (is_listed & (left > today - YEAR)).astype(float)
        until = today
        found["away_now"] = int(is_listed.sum())

    ages = until - left[left <= until]
    away = away[left <= until]
    if away.sum() >= FEWEST_RETURNS and _flow_has_held(ages):
        days = found["days"]
        if days is None or _too_many_are_away(ages, away, days + found["shipment_gap"] / 2):
            # A shop that has only just slowed has not yet sent back the units that would show it.
            found["days"] = max(days_that_explain(away.sum(), ages), believed or 0)
            found["source"] = FROM_UNITS_AWAY
            found["is_rough"] = days is None
            if days is not None:
                warnings.append(
                    f"{counted(away.sum(), 'unit')} are away now, which is more than a turnaround of"
                    f" {quantity(days, 'days', 3)} explains. It is taken as {quantity(found['days'], 'days', 3)}."
                )
    if stated and found["source"] == MEASURED and not 1 / EXCESS < (found["days"] or 0) / stated < EXCESS:
        warnings.append(
            f"The part states a turnaround of {quantity(stated, 'days')}. Its recent shop visits show"
            f" {quantity(found['days'], 'days', 3)}, and that is used."
        )
    return found
