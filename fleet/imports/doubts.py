"""Names the rows whose ages or totals will stay out of results until somebody confirms them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.wording import quantity
from fleet.imports.plan import Draft, ImportPlan, ids
from fleet.imports.questions import ask
from fleet.models import Installation, LifeUnit, Part
from fleet.records.doubts import unbelievable_ages
from fleet.records.flying import UNITS, Flying, day_numbers, unbelievable
from fleet.records.stays import first_known, stay_columns

Columns = dict[str, Floats]


class PlannedStay(Protocol):
    """A stay as it will be stored, and the row that gave its ages."""

    installation: Draft
    removal: Draft | None

    @property
    def row(self) -> int: ...


def _aged(stay: PlannedStay) -> Draft:
    return stay.installation if stay.removal is None else stay.removal


def doubt_ages(plan: ImportPlan, by_part: Mapping[Draft, Sequence[PlannedStay]]) -> None:
    """Each part's rows are judged together with the stays that are already stored."""
    stays = [stay for own in by_part.values() for stay in own]
    flying = Flying()
    planned = _planned_columns(stays, flying)
    stored = dict(_stored_columns(ids(by_part), ids(stay.installation for stay in stays), flying))
    if stays and not _any_age_known(planned, by_part, flying):
        text = (
            "Every age would be unknown: no column gives one, and there is no utilisation to work one out from."
            " No life can be analysed until there is."
        )
        plan.questions.append(ask("ages", text))
    end = 0
    for part, own in by_part.items():
        start, end = end, end + len(own)
        columns = {name: column[start:end] for name, column in planned.items()}
        if others := stored.get(part.get("id", 0)):
            columns = {name: np.concatenate([column, others[name]]) for name, column in columns.items()}
        for place, reason in _doubted(columns, part.get("life_starts", Part.LifeStarts.INSTALLATION)):
            if place < len(own) and not _aged(own[place]).get("confirmed_on"):
                plan.doubted[own[place].row].append(reason)


def _any_age_known(stays: Columns, parts: Iterable[Draft], flying: Flying) -> bool:
    dated = ~np.isnan(stays["installed_day"])
    if dated.any() and any(part.get("life_unit") == LifeUnit.DAYS for part in parts):
        return True
    for unit in UNITS:
        stated = first_known(stays[unit], stays[f"{unit}_since_new"], stays[f"{unit}_since_overhaul"])
        counted = dated & ~np.isnan(flying.last_day(unit, stays["aircraft_id"]))
        if (stated > 0).any() or counted.any():
            return True
    return False


def _doubted(stays: Columns, life_starts: str) -> Iterator[tuple[int, str]]:
    unknown = np.full(len(stays["days"]), np.nan)
    for unit in UNITS:
        flown = stays[f"{unit}_flown"]
        stated = ~np.isnan(stays[unit]) & (stays[unit] != flown)
        reasons = {}
        if life_starts != Part.LifeStarts.INSTALLATION:
            reasons = unbelievable_ages(stays[f"{unit}_since_{life_starts}"], unknown, unknown, unknown, unit)
        if stated.any():
            found = unbelievable_ages(stays[unit], stays["days"], stays["aircraft_id"], flown, unit)
            reasons |= {place: reason for place, reason in found.items() if stated[place]}
        yield from reasons.items()


def _planned_columns(stays: Sequence[PlannedStay], flying: Flying) -> Columns:
    """Named as fleet.records.stays names them."""
    aged = list(map(_aged, stays))
    installations = [stay.installation for stay in stays]
    given = set().union(*aged, *installations)

    def column(drafts: list[Draft], name: str) -> Floats:
        if name not in given:
            return np.full(len(drafts), np.nan)
        return np.array([draft.get(name) for draft in drafts], dtype=float)

    start = day_numbers(draft.get("installed_on") for draft in installations)
    end = day_numbers(draft.get("removed_on") or draft.get("as_of") for draft in aged)
    aircraft = np.array([_number_of(draft.get("aircraft_id")) for draft in installations], dtype=float)
    columns = {"installed_day": start, "days": end - start, "aircraft_id": aircraft}
    for unit in UNITS:
        since_new = column(aged, f"{unit}_since_new")
        gained = since_new - column(installations, f"{unit}_at_install")
        flown = flying.flown(unit, aircraft, start, end)
        columns |= {
            unit: first_known(column(aged, f"{unit}_since_install"), np.where(gained >= 0, gained, np.nan), flown),
            f"{unit}_flown": flown,
            f"{unit}_since_new": since_new,
            f"{unit}_since_overhaul": column(aged, f"{unit}_since_overhaul"),
        }
    return columns


def _number_of(aircraft: Draft | int | None) -> int | None:
    """A new aircraft has no id yet, so it gets a number that no stored one has."""
    return aircraft.get("id", -id(aircraft)) if isinstance(aircraft, Draft) else aircraft


def _stored_columns(parts: list[int], restated: list[int], flying: Flying) -> Iterator[tuple[int, Columns]]:
    """By part, the stays that the file does not restate."""
    wanted = set(restated)
    for batch in batches(parts):
        installations = Installation.objects.filter(component__part__in=batch)
        others = [part for pk, part in installations.values_list("pk", "component__part") if pk not in wanted]
        if not others:
            continue
        stays = stay_columns(installations.filter(component__part__in=set(others)), None, flying)
        places = defaultdict(list)
        for place in np.flatnonzero(~np.isin(stays.installation_id, restated)).tolist():
            places[int(stays.part_id[place])].append(place)
        yield from ((part, dict(stays.take(np.array(own)).items())) for part, own in places.items())


def doubt_totals(plan: ImportPlan, totals: Sequence[Draft], rows: dict[Draft, int]) -> None:
    """`totals` are all of one aircraft's, stored or planned. `rows` has the file's row for those that it gives."""
    ordered = sorted(totals, key=lambda draft: draft["date"])
    days = day_numbers(draft["date"] for draft in ordered)
    confirmed = np.array([bool(draft.get("confirmed_on")) for draft in ordered], dtype=bool)
    for unit in UNITS:
        values = np.array([draft.get(unit) for draft in ordered], dtype=float)
        for place in np.flatnonzero(unbelievable(days, values, confirmed, unit)).tolist():
            if ordered[place] in rows:
                reason = f"{quantity(values[place], unit)} does not fit the aircraft's other totals."
                plan.doubted[rows[ordered[place]]].append(reason)
