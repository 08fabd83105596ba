"""A unit's age from new, from overhaul or from installation, as a mandatory limit must count it.

Every stated figure is believed, except that a total that runs backward gives no life back.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from math import inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from fleet.common.arrays import Rows
from fleet.common.batching import batches
from fleet.models import Component, Installation, Part, Repair
from fleet.records.flying import UNITS, Flying
from fleet.records.flying_log import UNKNOWN, AircraftUsage, Usage
from fleet.records.renewals import overhauled_before, renewed_at_installation
from fleet.records.stay_tables import RecordedStays
from fleet.records.stays import in_sequence, read_stays
from fleet.records.supersession import earlier_selves

Starts = Part.LifeStarts
# What is NEEDED of a row of fleet.records.stays.read_stays, any stated ages, and any `daily_hours` or `daily_cycles`.
Stay = dict[str, Any]
NEEDED = {
    *("component_id", "serial", "aircraft_id", "installed_day", "as_of_day", "end_day", "ended", "renewed"),
    *(f"{unit}_at_install" for unit in UNITS),
}
# After this long on wing, a stated age of zero is an export's way of saying that nobody knows.
FRESH_DAYS = 7
# Ages are often rounded.
ROUNDING = 0.01


class _Statement(NamedTuple):
    """A stated total, and what the unit ran from then to the end of that stay."""

    total: float
    since: Usage


@dataclass
class UnitRecords:
    """All that is recorded of one unit's ageing. Days are ordinals, and NaN where they are unknown."""

    flying: Flying
    # In order, with any open one last.
    stays: list[Stay] = field(default_factory=list)
    manufactured_day: float = nan
    inspected_day: float = nan
    scrapped_day: float = nan
    # The day of each, and whether it was done on wing.
    overhauls: list[tuple[float, bool]] = field(default_factory=list)
    # The TSN and CSN on its repair records: by unit, the day and the figure.
    shop_totals: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))

    def aircraft(self, stay: Stay, unit: str) -> AircraftUsage:
        return AircraftUsage.of(self.flying, unit, stay["aircraft_id"], stay.get(f"daily_{unit}", nan))

    def age(self, unit: str, origin: str) -> Usage:
        """At the end of its last stay. In "days", those on wing."""
        if origin == Starts.INSTALLATION:
            return sum((self._run(stay, unit) for stay in self._present_life()), Usage())
        age = UNKNOWN
        # The last total that was believed, and whether the count still goes back to new.
        floor = 0.0
        from_new = True
        came_off = -inf
        for stay in self.stays:
            run = self._run(stay, unit)
            age += run
            if origin == Starts.OVERHAUL and (since := self._since_overhaul(stay, unit, came_off, run)):
                age, floor, from_new = since, 0.0, False
            statements = list(self._totals_since_new(stay, unit, came_off, run)) if from_new else []
            if origin == Starts.OVERHAUL and (own := self._totals_since_overhaul(stay, unit)):
                if from_new or stay["renewed"]:
                    # A lower TSO after a shop visit tells of an overhaul that was not logged.
                    age, floor = Usage(), 0.0
                statements, from_new = own, False
            for total, since_then in statements:
                if total >= (1 - ROUNDING) * floor:
                    stated = Usage.exactly(total) + since_then
                    age = replace(stated, most=max(stated.most, age.most))
                    floor = total
            came_off = came_off if isnan(stay["end_day"]) else stay["end_day"]
        if origin == Starts.OVERHAUL and self._is_fresh_from_overhaul():
            return Usage()
        return age

    def _is_fresh_from_overhaul(self) -> bool:
        """Whether it is on the shelf, and has been overhauled since it came off."""
        last = self.stays[-1]
        return bool(last["ended"]) and any(day >= last["end_day"] for day, _ in self.overhauls)

    def states_a_total(self, unit: str) -> bool:
        """Whether any record gives its hours or cycles since new. Without one, that age is unknown."""
        names = (f"{unit}_at_install", f"on_{unit}_since_new", f"off_{unit}_since_new")
        return bool(self.shop_totals[unit]) or any(
            not isnan(stay.get(name, nan)) for stay in self.stays for name in names
        )

    def since_inspection(self, unit: str) -> Usage:
        usage = Usage()
        for stay in self.stays:
            if stay["installed_day"] >= self.inspected_day:
                usage += self._run(stay, unit)
            elif not stay["end_day"] < self.inspected_day:
                usage += self.aircraft(stay, unit).flown(self.inspected_day, stay["end_day"])
        return usage

    def origin_day(self, origin: str) -> tuple[float, bool]:
        """The day from which a calendar limit counts, and whether it is known. If not, the latest that it can be."""
        if origin == Starts.OVERHAUL and self.overhauls:
            return max(day for day, _ in self.overhauls), True
        stays = self._present_life() if origin == Starts.INSTALLATION else self.stays
        days = [stay[name] for stay in stays for name in ("installed_day", "as_of_day", "end_day")]
        if origin != Starts.INSTALLATION and not isnan(self.manufactured_day):
            return min([self.manufactured_day, *(day for day in days if not isnan(day))]), True
        is_known = not isnan(stays[0]["installed_day"])
        if origin != Starts.INSTALLATION:
            is_known = is_known and _went_on_new(stays[0])
        return min((day for day in days if not isnan(day)), default=nan), is_known

    def _present_life(self) -> list[Stay]:
        first = max((place for place, stay in enumerate(self.stays) if stay["renewed"]), default=0)
        return self.stays[first:]

    def _run(self, stay: Stay, unit: str) -> Usage:
        """A stated time on wing wins, then the rise in a stated total, then the aircraft's flying."""
        flown = self.aircraft(stay, unit).flown(stay["installed_day"], stay["end_day"])
        stated = [Usage.exactly(total) + since for total, since in self._stated(stay, unit, "install")]
        at_install = stay.get(f"{unit}_at_install", nan)
        gained = [
            Usage.exactly(total - at_install) + since
            for total, since in self._stated(stay, unit, "new")
            if total >= at_install
        ]
        run = next(reversed([*gained, *stated]), flown)
        return run if run.most >= flown.at_least else replace(run, most=flown.at_least)

    def _stated(self, stay: Stay, unit: str, start: str) -> Iterator[_Statement]:
        """What was stated while it was on, and then at its removal."""
        for side, day in (("on", stay["as_of_day"]), ("off", stay["end_day"])):
            total = stay.get(f"{side}_{unit}_since_{start}", nan)
            if total > 0 or (total == 0 and not day - stay["installed_day"] > FRESH_DAYS):
                at_end = side == "off" or isnan(day)
                yield _Statement(total, Usage() if at_end else self.aircraft(stay, unit).flown(day, stay["end_day"]))

    def _totals_since_new(self, stay: Stay, unit: str, came_off: float, run: Usage) -> Iterator[_Statement]:
        if unit not in UNITS:
            yield from [_Statement(0.0, run)] if stay is self.stays[0] and _went_on_new(stay) else []
            return
        on = stay["installed_day"]
        in_shop = [total for day, total in self.shop_totals[unit] if came_off <= day <= on]
        yield from (_Statement(total, run) for total in (*in_shop, stay[f"{unit}_at_install"]) if not isnan(total))
        on_wing = [
            _Statement(total, self.aircraft(stay, unit).flown(day, stay["end_day"]))
            for day, total in self.shop_totals[unit]
            if day > came_off and not day <= on and (day < stay["end_day"] or not stay["ended"])
        ]
        # The more that it has run since, the earlier it was stated.
        yield from sorted([*on_wing, *self._stated(stay, unit, "new")], key=lambda stated: -stated.since.likely)

    def _totals_since_overhaul(self, stay: Stay, unit: str) -> list[_Statement]:
        outdated = any(on_wing and stay["as_of_day"] < day <= stay["end_day"] for day, on_wing in self.overhauls)
        return list(self._stated(stay | {f"on_{unit}_since_overhaul": nan} if outdated else stay, unit, "overhaul"))

    def _since_overhaul(self, stay: Stay, unit: str, came_off: float, run: Usage) -> Usage | None:
        """At the end of the stay, if it was overhauled since it last came off."""
        end = stay["end_day"] if stay["ended"] else inf
        done = [(day, on_wing) for day, on_wing in self.overhauls if came_off <= day < end]
        if not done:
            return None
        day, on_wing = max(done)
        if isnan(stay["installed_day"]) or (on_wing and day > stay["installed_day"]):
            flown = self.aircraft(stay, unit).flown(day, stay["end_day"])
            return flown if on_wing or run.is_open else run
        # A shop's date may trail the installation, so all of the stay counts.
        return run


def _went_on_new(stay: Stay) -> bool:
    return bool(stay["hours_at_install"] == 0 or stay["cycles_at_install"] == 0)


def _ordinal(day: date | None) -> float:
    return float(day.toordinal()) if day else nan


def unit_records(stays: RecordedStays, flying: Flying, **daily_usage: Rows) -> dict[int, UnitRecords]:
    """Return each unit's records by its id. `stays` must have an `end_day`, and be all of their units' stays."""
    units: dict[int, UnitRecords] = {pk: UnitRecords(flying) for pk in np.unique(stays.component_id).tolist()}
    selves = earlier_selves(units)
    owners = units | {earlier: units[pk] for pk, own in selves.items() for earlier in own}
    for batch in batches(owners):
        _add_dates(owners, batch)
        _add_repairs(owners, batch)
    if selves:
        stays, daily_usage = _with_earlier_selves(stays, daily_usage, selves)
    overhauls = {pk: [int(day) for day, _ in unit.overhauls] for pk, unit in units.items() if unit.overhauls}
    aged = ~np.isnan(np.fmax(stays.off_hours_since_install, stays.off_cycles_since_install))
    renewed = renewed_at_installation(stays, overhauled_before(stays, overhauls), aged)
    columns = dict(stays.items(), renewed=renewed, **daily_usage)
    # What is not stated is left out, since making these rows is much of the work.
    columns = {name: column for name, column in columns.items() if name in NEEDED or _is_stated(name, column)}
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        stay = dict(zip(columns, values, strict=True))
        units[stay["component_id"]].stays.append(stay)
    for unit in units.values():
        unit.stays.sort(key=lambda stay: not stay["ended"])
    return units


def _with_earlier_selves(
    stays: RecordedStays, daily_usage: dict[str, Rows], selves: dict[int, list[int]]
) -> tuple[RecordedStays, dict[str, Rows]]:
    """A modified unit's stays under its earlier P/Ns are its own."""
    now_called = {earlier: pk for pk, own in selves.items() for earlier in own}
    for batch in batches(now_called):
        before = read_stays(Installation.objects.filter(component__in=batch))
        before.component_id = np.array([now_called[pk] for pk in before.component_id.tolist()], dtype=np.int64)
        before.end_day = before.removed_day
        stays = stays.joined(before)
    order = in_sequence(stays)
    rates = {name: np.r_[own, np.full(len(stays) - len(own), nan)][order] for name, own in daily_usage.items()}
    return stays.take(order), rates


def _is_stated(name: str, column: Any) -> bool:
    return ("_since_" in name or name.startswith("daily_")) and not np.isnan(column).all()


def _add_dates(units: dict[int, UnitRecords], ids: list[int]) -> None:
    dates = Component.objects.filter(pk__in=ids).values_list("pk", "manufactured_on", "overhauled_on", "inspected_on")
    for pk, manufactured_on, overhauled_on, inspected_on in dates:
        units[pk].manufactured_day = float(np.fmin(units[pk].manufactured_day, _ordinal(manufactured_on)))
        units[pk].inspected_day = float(np.fmax(units[pk].inspected_day, _ordinal(inspected_on)))
        if overhauled_on:
            units[pk].overhauls.append((_ordinal(overhauled_on), False))


def _add_repairs(units: dict[int, UnitRecords], ids: list[int]) -> None:
    names = ("component", "repaired_on", "action", "place", "hours_since_new", "cycles_since_new")
    repairs = Repair.objects.filter(component__in=ids).order_by("repaired_on", "pk")
    for pk, repaired_on, action, place, *totals in repairs.values_list(*names):
        day = _ordinal(repaired_on)
        if action == Repair.Action.OVERHAUL:
            units[pk].overhauls.append((day, place == Repair.Place.ON_WING))
        elif action == Repair.Action.SCRAP:
            units[pk].scrapped_day = day
        for unit, total in zip(UNITS, totals, strict=True):
            if total:
                units[pk].shop_totals[unit].append((day, total))
