"""Which records make up a swap, and which later ones build on it."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.models import Installation, Record, Removal, Repair
from fleet.records.rules import day

# Release 0.1.0 stamped the unit going on a moment after the removal, not with it.
MOMENT = timedelta(seconds=2)


class Replacements(NamedTuple):
    """The installations that may have taken a removed unit's place."""

    candidates: list[Installation]
    # The one that did, if the records leave no doubt.
    certain: Installation | None


def _logged_together(one: Record, other: Record) -> bool:
    # An import stamps all its rows alike, which says nothing about any two of them.
    return one.created_at == other.created_at and one.imported_in_id is None


def made_its_installation(removal: Removal) -> bool:
    """Whether the installation exists only because the removal named a unit that OnWing did not list."""
    stay = removal.installation
    from_its_row = stay.created_at == removal.created_at and stay.installed_on is None
    return _logged_together(removal, stay) or from_its_row


def fitted_with(removal: Removal) -> Installation | None:
    """The installation that was logged together with the removal, wherever it has been moved since."""
    # The range lets the index of `updated_at` narrow the search.
    stamped_alike = Installation.objects.filter(updated_at__gte=removal.created_at, created_at=removal.created_at)
    return stamped_alike.filter(imported_in=None).exclude(pk=removal.installation_id).first()


def _same_holder(stay: Installation) -> Q:
    return Q(parent=stay.parent_id) if stay.parent_id else Q(aircraft=stay.aircraft_id, parent=None)


def beside(stay: Installation) -> QuerySet[Installation]:
    """The other installations in its assembly, or else directly on its aircraft, at any time."""
    return Installation.objects.filter(_same_holder(stay)).exclude(pk=stay.pk).select_related("component__part")


def replacements(removal: Removal) -> Replacements:
    off = removal.installation
    others = beside(off)
    # Neither date nor position is asked of this one, since either may have been corrected on one record alone.
    logged_with_it = others.filter(created_at=removal.created_at).first()
    if logged_with_it and _logged_together(removal, logged_with_it):
        return Replacements([logged_with_it], logged_with_it)
    if not (off.aircraft_id or off.parent_id) or removal.removed_on is None:
        return Replacements([], None)
    candidates = list(_fitted_that_day(removal, others).order_by("pk"))
    # A position holds one unit of a P/N. Without one, any of the aircraft's units may have been replaced.
    has_one_place = off.position or off.component.part.quantity_per_aircraft == 1
    if has_one_place and [stay.component.part_id for stay in candidates] == [off.component.part_id]:
        return Replacements(candidates, candidates[0])
    return Replacements(candidates, None)


def removal_before(stay: Installation) -> Removal | None:
    """The removal of the unit whose place this one took, if the records leave no doubt."""
    near = Q(created_at=stay.created_at, imported_in=None)
    if stay.installed_on:
        near |= Q(removed_on=stay.installed_on, installation__position=stay.position)
    removals = Removal.objects.filter(near, installation__in=beside(stay)).select_related("installation__component")
    found = [removal for removal in removals if replacements(removal).certain == stay]
    return found[0] if len(found) == 1 else None


def installation_after(removal: Removal) -> Installation | None:
    """The other half of the swap. There is none where two removals could claim it."""
    fitted = replacements(removal).certain
    return fitted if fitted and removal_before(fitted) == removal else None


def other_halves(record: Record) -> list[Installation]:
    """The installations of the units that a removed or installed one was swapped with, the earlier first."""
    if isinstance(record, Removal):
        return list(filter(None, [installation_after(record)]))
    if not isinstance(record, Installation):
        return []
    earlier = removal_before(record)
    return [*([earlier.installation] if earlier else []), *(other_halves(record.removal) if record.removal else [])]


def _fitted_that_day(removal: Removal, others: QuerySet[Installation]) -> QuerySet[Installation]:
    off = removal.installation
    part = off.component.part
    fits = Q(component__part=part)
    if part.family:
        fits |= Q(component__part__family=part.family)
    if removal.imported_in_id is None:
        fits |= Q(created_by=removal.created_by, created_at__range=(removal.created_at, removal.created_at + MOMENT))
    that_day = Removal.objects.filter(removed_on=removal.removed_on).exclude(pk=removal.pk)
    of_another_swap = that_day.filter(created_at=OuterRef("created_at"), imported_in=None)
    already_off = that_day.filter(installation=OuterRef("pk"), pk__lt=removal.pk)
    found = others.filter(fits, position=off.position, installed_on=removal.removed_on)
    return found.exclude(Exists(of_another_swap)).exclude(Exists(already_off))


def _after(removal: Removal, date_field: str) -> Q:
    """Within one day, or with no day, the order of logging decides."""
    logged_later = Q(created_at__gte=removal.created_at)
    if removal.removed_on is None:
        return Q(created_at__gt=removal.created_at)
    return Q((f"{date_field}__gt", removal.removed_on)) | (Q((date_field, removal.removed_on)) & logged_later)


def built_on(removal: Removal, replacement: Installation | None) -> Iterator[str]:
    """A sentence for each later record that would make no sense without the swap."""
    off = removal.installation
    repairs = Repair.objects.filter(_after(removal, "repaired_on"))
    if replacement and replacement.ended:
        yield f"S/N {replacement.component.serial}, which went on, has since been removed."
    elif replacement:
        yield from _repaired(repairs.filter(component=replacement.component, place=Repair.Place.ON_WING))
    if replacement is None or replacement.component != off.component:
        yield from _repaired(repairs.filter(component=off.component))
    if made_its_installation(removal):
        return  # it does not go back on, so nothing can be in its way
    in_its_way = Q(component=off.component)
    if (off.aircraft or off.parent) and off.position:
        in_its_way |= _same_holder(off) & Q(position=off.position, component__part=off.component.part_id)
    later = Installation.objects.filter(in_its_way, _after(removal, "installed_on"))
    swapped = [stay.pk for stay in (off, replacement) if stay]
    if stay := later.exclude(pk__in=swapped).order_by("installed_on").first():
        yield f"S/N {stay.component.serial} has since been installed on {stay.place}."


def _repaired(repairs: QuerySet[Repair]) -> Iterator[str]:
    for repair in repairs.order_by("repaired_on")[:1]:
        yield f"S/N {repair.component.serial} has a repair record dated {day(repair.repaired_on)}."
