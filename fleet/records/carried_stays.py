"""Turns a unit's time in an assembly into its stays on aircraft. It flies where its parent flies, and rests with it."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from fleet.models import Finding, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.records.flying import UNITS, Flying
from fleet.records.stay_tables import RecordedStays

Row = dict[str, Any]
# An assembly that has flown before its first record is taken to have been in the shop for at most this long.
LONGEST_SHOP_VISIT_DAYS = 180
OF_THE_REMOVAL: Row = {
    **dict.fromkeys(("removal_id", "last_good_day", "found_day", "off_confirmed_day", "delay_minutes"), nan),
    **{f"off_{name}": nan for name in AGE_FIELDS},
    **dict.fromkeys(("cancelled", "type_assumed", "worn_to_limit"), False),
    **dict.fromkeys(("finding", "failure_mode"), ""),
}
NOT_STATED: Row = {"as_of_day": nan, **{f"on_{name}": nan for name in AGE_FIELDS}}
NOT_THE_FIRST: Row = {f"{unit}_at_install": nan for unit in UNITS}


class _Spell(NamedTuple):
    """A parent's stay, with bounds in place of any dates that it lacks."""

    first: float
    last: float
    stay: Row


def _rows(stays: RecordedStays) -> list[Row]:
    names = [name for name, _ in stays.items()]
    return [
        dict(zip(names, values, strict=True))
        for values in zip(*(own.tolist() for _, own in stays.items()), strict=True)
    ]


def _spells(parents: RecordedStays) -> dict[int, list[_Spell]]:
    found: dict[int, list[_Spell]] = defaultdict(list)
    for stay in _rows(parents):
        own = found[stay["component_id"]]
        first = _known(stay["installed_day"], own[-1].last if own else -inf)
        own.append(_Spell(first, _known(stay["removed_day"], first) if stay["ended"] else inf, stay))
    return found


def _known(*days: float) -> float:
    return next(day for day in days if not isnan(day))


def on_aircraft(held: RecordedStays, parents: RecordedStays, flying: Flying) -> RecordedStays:
    """`held` are in order, and all have a parent. `parents` are those assemblies' stays on aircraft."""
    spells = _spells(parents)
    stays = _rows(held)
    rows = []
    for stay, following in zip(stays, [*stays[1:], None], strict=True):
        if own := spells.get(stay["parent_id"]):
            rows += _with_figures(stay, list(_legs(stay, own)), flying, _only_with_parent(stay, following, own))
        else:
            # Nothing says where its assembly is, so its own record must, or it would leave the due list.
            rows.append(stay)
    return RecordedStays(
        {name: np.array([row[name] for row in rows], dtype=column.dtype) for name, column in held.items()}
    )


def _only_with_parent(stay: Row, following: Row | None, spells: list[_Spell]) -> bool:
    """Some systems log a removal of every part of an engine that comes off. Such a part goes on in the same engine."""
    goes_on = following and all(following[name] == stay[name] for name in ("component_id", "parent_id"))
    is_faulty = stay["finding"] == Finding.Outcome.CONFIRMED
    return bool(goes_on and not is_faulty and any(spell.last == stay["removed_day"] for spell in spells))


def _legs(stay: Row, spells: list[_Spell]) -> Iterator[Row]:
    """A row for each of the parent's stays that it shares. It has one of no length if there is none."""
    last = _known(stay["removed_day"], stay["installed_day"], stay["as_of_day"], inf) if stay["ended"] else inf
    # With no date of its own, it is known to have been there only from the day of its ages, or of its removal.
    first = _known(stay["installed_day"], stay["as_of_day"], min(last, max(spell.first for spell in spells)))
    shared = [
        spell
        for spell in spells
        if max(first, spell.first) < min(last, spell.last) or spell.first < first == last <= spell.last
    ]
    blank = stay | OF_THE_REMOVAL | NOT_STATED | NOT_THE_FIRST
    blank |= {"ended": True, "with_parent": True, "removal_type": Removal.Type.OTHER.value, "position": ""}
    earliest = spells[0]
    if earliest.first - first > LONGEST_SHOP_VISIT_DAYS and _had_flown(earliest.stay):
        yield blank | {"aircraft_id": nan, "removed_day": min(last, earliest.first)}
    elif not shared:
        day = first if abs(first) < inf else nan
        yield (
            blank
            | {"aircraft_id": nan, "installed_day": day, "removed_day": day}
            | {f"off_{unit}_since_install": 0.0 for unit in UNITS}
        )
    for spell in shared:
        parent = spell.stay
        leg = blank | {"aircraft_id": parent["aircraft_id"]}
        leg["carrier"] = parent["carrier"] or f"{parent['part']} S/N {parent['serial']}"
        leg["installed_day"] = parent["installed_day"] if spell.first > first else stay["installed_day"]
        leg["removed_day"] = parent["removed_day"] if spell.last <= last else stay["removed_day"]
        leg["ended"] = leg["with_parent"] = parent["ended"] or stay["ended"]
        leg["removal_type"] = leg["removal_type"] if leg["ended"] else ""
        if stay["position"] and stay["position"] not in parent["position"].split("/") and parent["position"]:
            # Two engines each have a position "1".
            leg["position"] = f"{parent['position']}/{stay['position']}"
        if leg["installed_day"] == parent["installed_day"] and spell.last <= last:
            leg |= _time_on_wing(parent, is_stated_itself=not isnan(stay["as_of_day"]))
        yield leg


def _had_flown(stay: Row) -> bool:
    """Whether its first stay on record is known not to be its first."""
    return any(
        stay[f"{unit}_at_install"] > 0
        or any(stay[f"{side}_{unit}_since_new"] > stay[f"{side}_{unit}_since_install"] for side in ("on", "off"))
        for unit in UNITS
    )


def _time_on_wing(parent: Row, *, is_stated_itself: bool) -> Row:
    """What a parent is said to have run in a stay, its child has run too."""
    figures = {}
    for side in ("off",) if is_stated_itself else ("on", "off"):
        for unit in UNITS:
            gained = parent[f"{side}_{unit}_since_new"] - parent[f"{unit}_at_install"]
            name = f"{side}_{unit}_since_install"
            figures[name] = parent[name] if not isnan(parent[name]) else gained if gained >= 0 else nan
    return figures if is_stated_itself else figures | {"as_of_day": parent["as_of_day"]}


def _with_figures(stay: Row, legs: list[Row], flying: Flying, only_with_parent: bool) -> list[Row]:
    """Put what the installation and its removal state on the legs in which it held."""
    told: list[tuple[str, Row]] = []
    if any(not isnan(stay[f"on_{name}"]) for name in AGE_FIELDS):
        day = _known(stay["as_of_day"], inf)
        leg = next((one for one in reversed(legs) if not one["installed_day"] > day), legs[0])
        leg |= {name: stay[name] for name in NOT_STATED}
        leg["as_of_day"] = (
            float(np.fmax(np.fmin(stay["as_of_day"], leg["removed_day"]), leg["installed_day"])) if day < inf else nan
        )
        told.append(("on", leg))
    if stay["ended"]:
        # It may have been taken out in the shop, some days after it last flew.
        stated = {name: stay[name] for name in OF_THE_REMOVAL if stay[name] == stay[name]}
        legs[-1] |= (
            stated if only_with_parent else stated | {"with_parent": False, "removal_type": stay["removal_type"]}
        )
        told.append(("off", legs[-1]))
    for side, leg in told:
        legs = _without_earlier_time(stay, legs, leg, side, flying)
    legs[0] |= {name: stay[name] for name in NOT_THE_FIRST}
    return legs


def _without_earlier_time(stay: Row, legs: list[Row], leg: Row, side: str, flying: Flying) -> list[Row]:
    """A stated time since installation covers the earlier legs too. If theirs is unknown, this leg stands for them."""
    earlier = legs[: next(place for place, one in enumerate(legs) if one is leg)]
    runs = {
        unit: sum(_run(one, unit, flying) for one in earlier)
        for unit in UNITS
        if not isnan(stay[f"{side}_{unit}_since_install"])
    }
    if any(map(isnan, runs.values())):
        leg["installed_day"] = stay["installed_day"]
        return legs[len(earlier) :]
    for unit, run in runs.items():
        own = stay[f"{side}_{unit}_since_install"] - run
        leg[f"{side}_{unit}_since_install"] = own if own >= 0 else nan
    return legs


def _run(leg: Row, unit: str, flying: Flying) -> float:
    if not isnan(stated := leg[f"off_{unit}_since_install"]):
        return stated
    return float(
        flying.flown(unit, *(np.array([leg[name]]) for name in ("aircraft_id", "installed_day", "removed_day")))[0]
    )
