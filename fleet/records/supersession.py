"""Chains of superseded parts, and the units that have been modified from one P/N to the next.

Such a unit has a record under each P/N, so that each P/N keeps its own lives. Its S/N is what joins them.
"""

from collections import defaultdict
from collections.abc import Collection

from django.db.models import Exists, OuterRef, Q

from fleet.common.batching import batches
from fleet.models import Component, Installation, Part
from fleet.records.names import Names


def successors() -> dict[int, int]:
    """By its id, the part that supersedes each. A link that would close a circle is left out."""
    stated = dict(Part.objects.filter(superseded_by__gt="").order_by("pk").values_list("pk", "superseded_by"))
    if not stated:
        return {}
    names = Names()
    numbers = {pk: names.number(number) for pk, number in stated.items()}
    ids: dict[str, int] = {}
    for batch in batches(set(numbers.values())):
        ids.update(Part.objects.filter(number__in=batch).values_list("number", "pk"))
    found: dict[int, int] = {}
    for pk, number in numbers.items():
        if number in ids and pk not in (ids[number], *later_parts(ids[number], found)):
            found[pk] = ids[number]
    return found


def later_parts(part_id: int, links: dict[int, int]) -> list[int]:
    """The nearest first."""
    found = []
    while part_id in links:
        part_id = links[part_id]
        found.append(part_id)
    return found


def earlier_parts(part_id: int, links: dict[int, int]) -> list[int]:
    """The nearest first. Several P/Ns may have been superseded by one."""
    steps = {pk: later.index(part_id) for pk in links if part_id in (later := later_parts(pk, links))}
    return sorted(steps, key=steps.__getitem__)


def latest_part(part_id: int, links: dict[int, int]) -> int:
    return [part_id, *later_parts(part_id, links)][-1]


def chain_of(part: Part) -> list[Part]:
    """The oldest first, with the part itself."""
    links = successors()
    latest = latest_part(part.pk, links)
    ids = [*reversed(earlier_parts(latest, links)), latest]
    others = Part.objects.in_bulk([pk for pk in ids if pk != part.pk])
    return [others.get(pk, part) for pk in ids]


def note_predecessors(parts: Collection[Part]) -> None:
    """They are kept on each instance, since its limits are asked for many times."""
    if unknown := [part for part in parts if "_predecessors" not in vars(part)]:
        links = successors()
        found = Part.objects.in_bulk(links) if any(part.pk in links.values() for part in unknown) else {}
        for part in unknown:
            vars(part)["_predecessors"] = [found[pk] for pk in earlier_parts(part.pk, links)] if found else []


def predecessors(part: Part) -> list[Part]:
    """The nearest first."""
    note_predecessors([part])
    return vars(part)["_predecessors"]


def earlier_selves(component_ids: Collection[int]) -> dict[int, list[int]]:
    """By its id, each modified unit's records under earlier P/Ns, the latest first.

    One that is still installed is another unit, which only happens to have that S/N.
    """
    if not (links := successors()):
        return {}
    flying = Installation.objects.filter(component=OuterRef("pk"), ended=False)
    found = {}
    for batch in batches(component_ids):
        units = list(
            Component.objects.filter(pk__in=batch, part__in=set(links.values())).values_list("pk", "part", "serial")
        )
        before = {part: earlier_parts(part, links) for part in {part for _, part, _ in units}}
        alike = Component.objects.filter(~Exists(flying), serial__in=[serial for *_, serial in units])
        ids: dict[str, dict[int, int]] = defaultdict(dict)
        for pk, part, serial in alike.values_list("pk", "part", "serial"):
            ids[serial][part] = pk
        for pk, part, serial in units:
            if own := [ids[serial][earlier] for earlier in before[part] if earlier in ids[serial]]:
                found[pk] = own
    return found


def namesakes(unit: Component) -> list[Component]:
    """The records with its S/N under the other P/Ns of its chain, the oldest first."""
    parts = [part.pk for part in chain_of(unit.part) if part != unit.part]
    found = Component.objects.filter(part__in=parts, serial=unit.serial).select_related("part")
    return sorted(found, key=lambda one: parts.index(one.part_id))


def has_been_modified() -> Q:
    """The condition on records of units that now have one of the next two P/Ns."""
    # Naming the few superseded parts spares every other unit a join.
    superseded = list(Part.with_voided.filter(superseded_by__gt="").values_list("pk", flat=True))
    next_number = OuterRef("part__superseded_by")
    after_that = Part.objects.filter(number=OuterRef(next_number)).values("superseded_by")
    later = Component.objects.filter(
        Q(part__number=next_number) | Q(part__number__in=after_that), serial=OuterRef("serial")
    )
    flying = Installation.objects.filter(component=OuterRef("pk"), ended=False)
    return Q(part__in=superseded) & Q(Exists(later), ~Exists(flying))
