"""Which units an assembly holds, and what follows for them when it moves."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from math import isnan
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Q

from fleet.common.batching import batches
from fleet.models import Component, Installation, Part, Removal
from fleet.models.stays import IN_AN_ASSEMBLY
from fleet.records.stays import DEEPEST, read_stays
from fleet.records.supersession import later_parts, successors
from fleet.storage import ledger


class Held(NamedTuple):
    installation: Installation
    # 0 for a unit that is installed directly in the assembly that was asked about.
    depth: int


def build_of(assemblies: Collection[int], day: date) -> list[Held]:
    """All that these units held at the end of that day, each followed by what it held in turn."""
    children: dict[int | None, list[Installation]] = defaultdict(list)
    level = set(assemblies)
    begun = Q(installed_on=None) | Q(installed_on__lte=day)
    not_ended = Q(ended=False) | Q(
        pk__in=Removal.objects.filter(removed_on__gt=day, installation__parent__isnull=False).values("installation")
    )
    while level := level - children.keys():
        stays = Installation.objects.filter(begun, not_ended, parent__in=level).select_related(
            "component__part", "parent__part"
        )
        children.update({pk: [] for pk in level})
        for stay in stays.order_by("component__part__number", "position", "component__serial"):
            children[stay.parent_id].append(stay)
        level = {stay.component_id for pk in level for stay in children[pk]}

    def below(pk: int, depth: int) -> Iterator[Held]:
        for stay in children[pk] if depth < DEEPEST else ():
            yield Held(stay, depth)
            yield from below(stay.component_id, depth + 1)

    return [held for pk in assemblies for held in below(pk, 0)]


def ever_holding(component_id: int) -> set[int]:
    """The unit itself, and every assembly that has held it or one of those."""
    found = {component_id}
    level = found
    while (
        level := set(Installation.objects.filter(IN_AN_ASSEMBLY, component__in=level).values_list("parent", flat=True))
        - found
    ):
        found = found | level
    return found


def follow_changes(since: datetime, **_: Any) -> None:
    """Answers `ledger.committing`. A part's ages rest on its assemblies, and on the P/Ns that it supersedes."""
    has_assemblies = Installation.with_voided.filter(IN_AN_ASSEMBLY).exists()
    links = successors()
    if not (has_assemblies or links):
        return
    now = ledger.last_write()
    if has_assemblies:
        _move_with_parents(since, now)
    for stamp, by_aircraft in (("records_changed_at", True), ("own_records_changed_at", False)):
        done: set[int] = set()
        level = set(Part.with_voided.filter(**{f"{stamp}__gte": since}).values_list("pk", flat=True))
        while level := level - done:
            done |= level
            following = {later for pk in level for later in later_parts(pk, links)}
            for batch in batches(level) if has_assemblies else ():
                held = Installation.objects.filter(
                    IN_AN_ASSEMBLY, parent__in=Component.with_voided.filter(part__in=batch)
                )
                following.update(held.values_list("component__part", flat=True).distinct())
            for batch in batches(following - done):
                ledger.outdate(Q(pk__in=batch), now, by_aircraft=by_aircraft)
            level = following


def _move_with_parents(since: datetime, now: datetime) -> None:
    """Lists go by an installation's aircraft, so a child's is the one that it is on, or that it last flew on in it."""
    stays = Installation.with_voided.filter(updated_at__gte=since)
    removals = Removal.with_voided.filter(updated_at__gte=since)
    level = {*stays.values_list("component", flat=True), *removals.values_list("installation__component", flat=True)}
    moved: set[int] = set()
    seen: set[int] = set()
    while level := level - seen:
        seen |= level
        held = Installation.objects.filter(IN_AN_ASSEMBLY)
        found = [
            pk
            for batch in batches(level)
            for side in ("component__in", "parent__in")
            for pk in held.filter(**{side: batch}).values_list("component", flat=True)
        ]
        moved.update(found)
        level = set(found)
    for batch in batches(moved, 5000):
        own = Installation.objects.filter(IN_AN_ASSEMBLY, component__in=batch)
        legs = read_stays(own)
        rests = legs.with_parent & np.isnan(legs.removal_id)
        aircraft = {
            pk: None if is_resting or isnan(on) else int(on)
            for pk, on, is_resting in zip(legs.installation_id.tolist(), legs.aircraft_id.tolist(), rests, strict=True)
        }
        to = defaultdict(list)
        for pk, stored in own.values_list("pk", "aircraft"):
            if aircraft[pk] != stored:
                to[aircraft[pk]].append(pk)
        for on, ids in to.items():
            Installation.objects.filter(pk__in=ids).update(aircraft=on, updated_at=now)
