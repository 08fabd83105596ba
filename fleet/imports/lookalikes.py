"""Notices that an aircraft, a part or a unit which a file would add is probably a stored one under another name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from django.db.models import Max

from fleet.common.batching import batches
from fleet.common.wording import counted
from fleet.imports.plan import Draft, ImportPlan, ids
from fleet.imports.values import MappedTable
from fleet.models import Aircraft, Component, Defect, Installation, Interruption, Part, Record, Utilisation
from fleet.models.base import Sourced
from fleet.records.limits import limits_of
from fleet.records.names import NAME_FIELDS
from fleet.records.plausibility import MOST_IN_A_DAY

# So many of a new name's records are looked for among the stored ones.
SAMPLE = 40
# A source has renamed something if it moves this many of its records, and this share of them, to a name that is new.
FEWEST_MOVED = 3
SHARE_MOVED = 0.8
LONGEST_HANDOVER_DAYS = 62
# A modified part mostly keeps the start of its P/N, and changes the dash number.
STEM = 4
FEWEST_MODIFIED = 5
NOUNS: dict[type[Record], str] = {Aircraft: "aircraft", Part: "part"}


class Lookalike(NamedTuple):
    model: type[Record]
    new: str
    old: str
    why: str
    # The two differ only in spelling, so the stored one keeps its name.
    is_misspelt: bool = False
    # The source itself has moved the old name's records to the new one, so there is nothing to ask.
    is_proven: bool = False

    @property
    def key(self) -> str:
        return f"{NOUNS[self.model]}:{self.new}"


class _Sign(NamedTuple):
    """A kind of record that stays the same when its owner is renamed."""

    model: type[Sourced]
    # The path to the owner's name, and the column that leads there.
    name: str
    column: str
    # The first of these narrows the search.
    alike: tuple[str, ...]


_REGISTRATION = ("aircraft__registration", "aircraft_id")
SIGNS: dict[type[Record], tuple[_Sign, ...]] = {
    Aircraft: (
        _Sign(Installation, *_REGISTRATION, ("component_id", "installed_on")),
        _Sign(Utilisation, *_REGISTRATION, ("date", "hours", "cycles")),
        _Sign(Defect, *_REGISTRATION, ("reported_on", "text")),
        _Sign(Interruption, *_REGISTRATION, ("occurred_on", "kind", "delay_minutes", "reference")),
    ),
    Part: (
        _Sign(
            Installation,
            "component__part__number",
            "component_id",
            ("component__serial", "aircraft_id", "installed_on"),
        ),
    ),
}


def skeleton(name: str) -> str:
    """What is left of a name without its punctuation, its leading zeros, and the letters that pass for digits."""
    return re.sub(r"[\W_]", "", name).translate(str.maketrans("OI", "01")).lstrip("0")


def lookalikes(plan: ImportPlan, source: MappedTable) -> Iterator[Lookalike]:
    for model in NOUNS:
        field = NAME_FIELDS[model]
        new = {draft[field] for draft in plan.new[model]}
        stored = set(model.objects.values_list(field, flat=True)) if new else set()
        if not stored:
            continue
        absent = stored - {draft[field] for draft in plan.in_file.get(model, ())}
        spellings = {skeleton(name): name for name in stored}
        found = {
            name: Lookalike(
                model, name, old, "They differ only in punctuation, or in a letter that looks like a digit.", True
            )
            for name in new
            if (old := spellings.get(skeleton(name)))
        }
        if model is Aircraft:
            found |= {one.new: one for one in _continuing(plan)}
        for sign in SIGNS[model]:
            found |= {one.new: one for one in _sharing_records(plan, source, model, sign) if one.old in absent}
        times = Counter(one.old for one in found.values())
        yield from (one._replace(is_proven=one.is_proven and times[one.old] == 1) for _, one in sorted(found.items()))


def _value(draft: Draft, path: str) -> Any:
    found: Any = draft.get("component_id", {}).get("serial") if path == "component__serial" else draft.get(path)
    return found.get("id") if isinstance(found, Draft) else None if found == "" else found


def _sharing_records(plan: ImportPlan, source: MappedTable, model: type[Record], sign: _Sign) -> Iterator[Lookalike]:
    edited = plan.edited(sign.model)
    samples: dict[str, set[tuple[Any, ...]]] = defaultdict(set)
    for draft in chain(plan.new[sign.model], edited):
        owner = draft.get(sign.column)
        owner = owner.get("part_id") if model is Part and isinstance(owner, Draft) else owner
        if isinstance(owner, Draft) and "id" not in owner and len(own := samples[owner[NAME_FIELDS[model]]]) < SAMPLE:
            values = tuple(_value(draft, path) for path in sign.alike)
            # S/Ns alone may well be alike in two parts.
            if values[0] and (model is Aircraft or any(values[1:])):
                own.add(values)
    owners = defaultdict(set)
    for batch in batches({values[0] for own in samples.values() for values in own}):
        stored = sign.model.objects.filter(**{f"{sign.alike[0]}__in": batch})
        for name, *row in stored.values_list(sign.name, *sign.alike):
            owners[tuple(None if value == "" else value for value in row)].add(name)
    leaving = Counter(
        draft.get(sign.name) for draft, before in edited.items() if before.keys() & {sign.column, "voided_at"}
    )
    for new, own in samples.items():
        shared = Counter(name for values in own for name in owners[values] if name)
        for old, count in shared.most_common(1):
            if count >= max(1 if leaving[old] else 2, len(own) / 2):
                held = sign.model.objects.filter(
                    **{sign.name: old}, source_name=source.options.source, source_kind=source.kind
                )
                is_proven = count >= FEWEST_MOVED and leaving[old] >= max(FEWEST_MOVED, SHARE_MOVED * held.count())
                # A part that the source has left with no installation at all should not keep the limits of its units.
                is_proven |= model is Part and leaving[old] == sign.model.objects.filter(**{sign.name: old}).count()
                yield Lookalike(
                    model, new, old, f"They have the same {sign.model._meta.verbose_name_plural}.", is_proven=is_proven
                )


def _continuing(plan: ImportPlan) -> Iterator[Lookalike]:
    """New aircraft whose total hours begin where a stored one's end."""
    first: dict[str, Draft] = {}
    planned: dict[str, list[tuple[Any, float]]] = defaultdict(list)
    for draft in sorted((one for one in plan.new[Utilisation] if one.get("hours")), key=lambda one: one["date"]):
        aircraft = draft["aircraft_id"]
        planned[aircraft["registration"]].append((draft["date"], draft["hours"]))
        if "id" not in aircraft:
            first.setdefault(aircraft["registration"], draft)
    ends = (
        Utilisation.objects.exclude(hours=None)
        .values_list("aircraft__registration")
        .annotate(Max("date"), Max("hours"))
    )
    last = {name: max([tuple(end), *planned[name]]) for name, *end in (ends if first else ())}
    for new, draft in first.items():
        fitting = [
            old
            for old, (day, hours) in last.items()
            if 0 < (days := (draft["date"] - day).days) <= LONGEST_HANDOVER_DAYS
            # Young aircraft all have much the same totals.
            if 0 <= draft["hours"] - hours <= MOST_IN_A_DAY["hours"] * days < hours
        ]
        if len(fitting) == 1:
            yield Lookalike(Aircraft, new, fitting[0], "The one's total hours go on from the other's.")


def modified_units(plan: ImportPlan) -> list[str]:
    """Notes on pairs of P/Ns that have the same S/Ns, though neither is said to supersede the other."""
    new = {(draft["part_id"]["number"], draft["serial"]) for draft in plan.new[Component]}
    if len(new) < FEWEST_MODIFIED:
        return []
    stems = Counter(
        number[:STEM] for number in {*Part.objects.values_list("number", flat=True), *(number for number, _ in new)}
    )
    numbers_of = defaultdict(set)
    for number, serial in (unit for unit in new if stems[unit[0][:STEM]] > 1):
        numbers_of[serial].add(number)
    linked = set(Part.objects.filter(superseded_by__gt="").values_list("number", flat=True))
    for batch in batches(list(numbers_of)):
        for number, serial in Component.objects.filter(serial__in=batch).values_list("part__number", "serial"):
            numbers_of[serial].add(number)
    shared = Counter(
        pair
        for serial, numbers in numbers_of.items()
        # A short S/N such as 12 is found under many P/Ns.
        if len(serial) >= STEM and len(numbers) == 2
        if (pair := tuple(sorted(numbers)))[0][:STEM] == pair[1][:STEM] and linked.isdisjoint(pair)
    )
    return [
        f"{first} and {second} have {count:,} S/Ns in common. If these units were modified from one P/N to the other,"
        " set superseded_by on the older part, so that they keep their ages."
        for (first, second), count in shared.most_common(5)
        if count >= FEWEST_MODIFIED
    ]


def misspelt_serials(plan: ImportPlan) -> list[str]:
    """A note, since there may be many. A unit that has just lost its last record to the new S/N is no duplicate."""
    new = [draft for draft in plan.new[Component] if "id" in draft["part_id"]]
    corrected = {before.get("component_id") for before in plan.edited(Installation).values()}
    stored: dict[tuple[int, str], str] = {}
    for batch in batches(set(ids(draft["part_id"] for draft in new))):
        units = Component.objects.filter(part__in=batch).values_list("pk", "part", "serial")
        stored |= {(part, skeleton(serial)): serial for pk, part, serial in units if pk not in corrected}
    pairs = [
        f"{draft['serial']} and {old} of {draft['part_id']['number']}"
        for draft in new
        if (old := stored.get((draft["part_id"]["id"], skeleton(draft["serial"]))))
    ]
    if not pairs:
        return []
    return [
        f"Nearly the S/N of a stored unit: {counted(len(pairs), 'new unit')}, such as {'; '.join(pairs[:5])}."
        " If two are one, merge them."
    ]


def limits_left_behind(plan: ImportPlan) -> list[str]:
    """Notes on installed units that a correction takes from a part with mandatory limits to one with none."""
    moves: Counter[tuple[str, str]] = Counter()
    for draft, before in plan.edited(Installation).items():
        if "component_id" in before and not draft["ended"]:
            part = draft["component_id"]["part_id"]
            number = (part if isinstance(part, Draft) else plan.loaded[Part][part])["number"]
            moves[draft["component__part__number"], number] += 1
    parts = Part.objects.filter(number__in={number for move in moves for number in move})
    limited = {part.number for part in parts if limits_of(part)}
    return [
        f"{old} has a mandatory limit and {new} has none, so the due list loses {counted(count, 'unit')} that the file"
        f" moves there. Merge the two, or give {new} its limits."
        for (old, new), count in moves.items()
        if old in limited and new not in limited
    ]
