"""Open installations that cannot be flying. Their removals were never logged, so they came off at an unknown time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytics.history.tables import JudgedStays
from analytics.methods.occupancy import OVERLAP_DAYS, on_wing_after, surplus_since
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted
from fleet.models import Installation, Part, Removal
from fleet.records.flying import day_numbers
from fleet.records.stays import follows_own

# Without a quantity, the records must show this many lives for each position before any unit is called surplus.
FEWEST_GENERATIONS = 2
FEWEST_REMOVALS = 10
# Lost removals are the exception. If there would be more than this share, it is the inferred quantity that is wrong.
MOST_LOST = 0.5
YEAR = 365
# An age below this share of what its days on wing give is a counter that stopped.
STOPPED_SHARE = 0.2
OUTLIVED = 1.5
FEWEST_LIVES = 20


@dataclass(frozen=True)
class Presumptions:
    # For each stay: why it is presumed removed, or "".
    reason: Rows
    # The day by which it had come off; NaN if even that is unknown.
    gone_by: Floats
    quantity: int | None
    quantity_inferred: bool


def merely_closed(stays: JudgedStays) -> NDArray[np.bool_]:
    """Stays whose removal says only that the unit has gone, as when a lost removal is mended."""
    return np.asarray((stays.removal_type == Removal.Type.OTHER.value) & np.isnan(stays.removed_day))


def presume_removed(
    part: Part, stays: JudgedStays, unit: str, covered_from: Floats, covered_until: Floats
) -> Presumptions:
    """The coverage is that of each stay's aircraft."""
    # When these had gone by is found in the same way, so they are taken as open.
    closed = merely_closed(stays)
    end_days = np.where(closed, covered_until, stays.end_day)
    reopened = stays.replace(ended=stays.ended & ~closed, end_day=end_days, days=end_days - stays.installed_day)
    found = _presume_removed(part, reopened, unit, covered_from)
    found.reason[closed] = ""
    return found


def _presume_removed(part: Part, stays: JudgedStays, unit: str, covered_from: Floats) -> Presumptions:
    reason = np.full(len(stays), "", dtype=object)
    gone_by = np.full(len(reason), np.nan)
    installed = stays.installed_day
    open_stays = ~stays.ended

    def presume(rows: Rows, why: str, days: Floats | float) -> None:
        days = np.broadcast_to(days, len(rows))
        # A person who saw the unit on wing has the last word, until something later contradicts them.
        seen = stays.on_confirmed_day[rows]
        kept = (reason[rows] == "") & (np.isnan(seen) | (days > seen))
        reason[rows[kept]] = why
        gone_by[rows[kept]] = days[kept]

    next_installed = np.where(np.roll(follows_own(stays), -1), np.roll(installed, -1), np.nan)
    rows = np.flatnonzero(open_stays & (next_installed > installed))
    presume(rows, "The same S/N has been installed again since.", next_installed[rows])

    taken = _position_next_taken(part, stays)
    rows = np.flatnonzero(open_stays & ~np.isnan(taken))
    presume(rows, "Another unit has gone into its position since.", taken[rows])

    ageless = np.flatnonzero(_years_with_no_age(stays, unit) & ~merely_closed(stays))
    presume(ageless, "It has been on for over a year, with no age to show for it.", np.nan)

    capacity, quantity, is_inferred = _capacities(part, stays, covered_from)
    surplus = _surplus(stays, unit, capacity, open_stays & (reason == ""))
    if not is_inferred or sum(len(rows) for rows, _ in surplus) <= MOST_LOST * stays.ended.sum():
        for rows, days in surplus:
            presume(
                rows, f"The aircraft carries {counted(capacity[rows[0]], 'unit')}, and later ones fill its place.", days
            )
    return Presumptions(reason, gone_by, quantity, is_inferred)


def _position_next_taken(part: Part, stays: JudgedStays) -> Floats:
    """The day on which the next unit went into each stay's position. NaN if none did, or positions are shared."""
    taken = np.full(len(stays), np.nan)
    rows = np.flatnonzero((stays.position != "") & ~np.isnan(stays.aircraft_id + stays.installed_day))
    if not len(rows):
        return taken
    aircraft, position, installed = (stays[name][rows] for name in ("aircraft_id", "position", "installed_day"))
    removed = stays.removed_day[rows]
    if part.family:
        # Interchangeable P/Ns take each other's places.
        others = Installation.objects.filter(
            component__part__family=part.family, aircraft__isnull=False, installed_on__isnull=False
        )
        found = (
            others.exclude(component__part=part)
            .exclude(position="")
            .values_list("aircraft", "position", "installed_on")
        )
        if columns := list(zip(*found, strict=True)):
            aircraft = np.r_[aircraft, columns[0]]
            position = np.r_[position, np.array(columns[1], dtype=object)]
            installed = np.r_[installed, day_numbers(columns[2])]
            removed = np.r_[removed, np.full(len(columns[0]), np.nan)]
    codes, names = pd.factorize(position)
    place = aircraft * len(names) + codes
    order = np.lexsort((np.nan_to_num(removed, nan=np.inf), installed, place))
    following = np.full(len(order), np.nan)
    following[order[:-1]] = np.where(np.diff(place[order]) == 0, installed[order][1:], np.nan)
    # A position such as "cabin" holds many units at once.
    shared = (following < removed - OVERLAP_DAYS) | ((following == installed) & ~(removed == installed))
    if shared.sum() > 0.2 * np.count_nonzero(~np.isnan(following)):
        return taken
    taken[rows] = np.where(following > installed, following, np.nan)[: len(rows)]
    return taken


def _years_with_no_age(stays: JudgedStays, unit: str) -> NDArray[np.bool_]:
    """Many systems stop counting a unit's age when it comes off, even if they never close its installation."""
    age = stays[unit]
    expected = stays.daily_usage * stays.days
    long_on = ~stays.ended & (stays.days > YEAR)
    stopped = long_on & (age < STOPPED_SHARE * expected)
    unknown = long_on & np.isnan(age)
    if not (stopped.any() or unknown.any()):
        return stopped
    lives = age[(age > 0) & ~stopped]
    outlived = expected > (OUTLIVED * lives.max() if len(lives) >= FEWEST_LIVES else np.inf)
    # Where no installed unit has an age, one that lacks it is nothing unusual.
    others_count_on = np.count_nonzero(~stays.ended & (age > 0) & ~stopped) >= 3
    return (stopped & others_count_on) | ((unknown | (stopped & (age == 0))) & outlived)


def _capacities(part: Part, stays: JudgedStays, covered_from: Floats) -> tuple[Floats, int | None, bool]:
    """For each stay, the most units that its aircraft can carry; the usual quantity; and whether it was inferred."""
    capacity = np.full(len(covered_from), np.inf)
    stated = part.quantity_per_aircraft
    rows = np.flatnonzero(~np.isnan(stays.aircraft_id + stays.installed_day) & ~np.isnan(stays.end_day))
    if not len(rows):
        return capacity, stated, False
    installed = stays.installed_day[rows]
    ended = stays.ended[rows]
    removed = np.where(ended, stays.removed_day[rows], np.inf)
    place = np.unique(stays.aircraft_id[rows], return_inverse=True)[1]
    places = np.arange(place.max() + 1)
    first_day = np.full(len(places), np.inf)
    np.minimum.at(first_day, place, installed)
    # What was on together when the records began shows what the aircraft can carry, whatever the part's record says.
    began = first_day.copy()
    if not stated:
        began[place] = np.fmax(first_day[place], covered_from[rows])
    at_first = on_wing_after(place, installed, removed, places, began)
    # So do units that were on together and later came off.
    together = on_wing_after(place[ended], installed[ended], removed[ended], place[ended], installed[ended])
    usual = np.zeros(len(places))
    types = stays.aircraft_type[rows]
    for aircraft_type in set(types.tolist()):
        of_type = types == aircraft_type
        counts = together[of_type[ended]]
        carriers = np.unique(place[of_type])
        most = np.quantile(counts, 0.9, method="higher") if len(counts) >= FEWEST_REMOVALS else 0
        enough = most > 0 and len(counts) >= FEWEST_GENERATIONS * most * len(carriers)
        if stated:
            usual[carriers] = max(most, stated)
        else:
            usual[carriers] = most if enough else np.inf
    capacity[rows] = np.maximum(usual, at_first)[place]
    known = capacity[np.isfinite(capacity)]
    return capacity, stated or (int(np.median(known)) if len(known) else None), not stated and bool(len(known))


def _surplus(
    stays: JudgedStays, unit: str, capacity: Floats, candidates: NDArray[np.bool_]
) -> list[tuple[Rows, Floats]]:
    """On each aircraft with more open installations than it can carry: the surplus ones, and when each was gone by."""
    candidates = candidates & np.isfinite(capacity)
    aircraft, first, counts = np.unique(stays.aircraft_id[candidates], return_index=True, return_counts=True)
    limits = capacity[candidates][first]
    found = []
    for pk, limit in zip(aircraft[counts > limits].tolist(), limits[counts > limits].tolist(), strict=True):
        own = (stays.aircraft_id == pk) & np.isfinite(capacity)
        rows = np.flatnonzero(own & candidates)
        installed = stays.installed_day
        # Distinct positions are better evidence than a quantity.
        limit = max(limit, len(set(stays.position[rows].tolist()) - {""}))
        # The least likely to be flying come first: those with no age, then the earliest.
        ageless = ~(stays[unit][rows] > 0) & (stays["days"][rows] > 30)
        confirmed = ~np.isnan(stays.on_confirmed_day[rows])
        rows = rows[np.lexsort((installed[rows], ~ageless, confirmed))][: max(len(rows) - int(limit), 0)]
        counted_stays = own & (stays.ended | candidates)
        removed = np.where(stays.ended, stays.removed_day, np.inf)[counted_stays]
        if len(rows):
            found.append((rows, surplus_since(installed[counted_stays], removed, limit, installed[rows])))
    return found
