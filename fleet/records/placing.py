"""Queries about where a record puts a unit. What can never be right is refused by fleet.records.conflicts."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from fleet.models import Installation, Part, Removal, Repair
from fleet.records import swaps
from fleet.records.doubts import Query
from fleet.records.rules import day
from fleet.records.supersession import chain_of
from fleet.records.whereabouts import units_on

DAY = timedelta(days=1)


def about_installation(stay: Installation, *, adds_a_unit: bool = True) -> Iterator[Query]:
    """A swap leaves the number of units as it was, so it does not answer for there being too many."""
    retired_on = stay.aircraft.retired_on if stay.aircraft and not stay.parent_id else None
    # A unit that is taken off a retired aircraft may have gone on at any time before.
    on_by = stay.installed_on or (None if stay.ended else timezone.localdate())
    if retired_on and on_by and retired_on < on_by:
        yield Query("aircraft", f"{stay.aircraft} was retired on {day(retired_on)}.")
    if stay.aircraft_id or stay.parent_id:
        alike = swaps.beside(stay).filter(_fits_in_place_of(stay.component.part))
        yield from _position_held(stay, alike)
        if adds_a_unit:
            yield from _one_too_many(stay, alike)
    yield from _just_came_off(stay)


def _fits_in_place_of(part: Part) -> Q:
    fits = Q(component__part__in=chain_of(part))
    return fits | Q(component__part__family=part.family) if part.family else fits


def _not_yet_off(stay: Installation) -> Q:
    if stay.installed_on is None:
        return Q(ended=False)
    return Q(ended=False) | Q(removals__removed_on__gt=stay.installed_on, removals__voided_at=None)


def _position_held(stay: Installation, alike: QuerySet[Installation]) -> Iterator[Query]:
    removal = stay.removal
    if not stay.position or (removal and not (removal.removed_on and stay.installed_on)):
        return
    meanwhile = alike.filter(_not_yet_off(stay), position=stay.position)
    if removal:
        meanwhile = meanwhile.filter(installed_on__lt=removal.removed_on)
    for other in meanwhile.order_by("installed_on")[:1]:
        since = f" from {day(other.installed_on)}" if other.installed_on else ""
        until = f" until {day(other.removal.removed_on)}" if other.removal and other.removal.removed_on else ""
        yield Query("position", f"S/N {other.component.serial} held {stay.place}{since}{until}.")


def _one_too_many(stay: Installation, alike: QuerySet[Installation]) -> Iterator[Query]:
    part = stay.component.part
    if not part.quantity_per_aircraft or (stay.ended and not stay.installed_on):
        return
    begun = Q(installed_on=None) | Q(installed_on__lte=stay.installed_on or timezone.localdate())
    others = alike.filter(begun, _not_yet_off(stay)).distinct()
    # One that is still installed is also beside any that have gone on since.
    if not stay.ended and others.count() < part.quantity_per_aircraft:
        others = alike.filter(ended=False)
    if (count := others.count()) >= part.quantity_per_aircraft:
        yield Query(
            "serial",
            f"An aircraft takes {part.quantity_per_aircraft} of {part}, and {stay.parent or stay.aircraft} has {count} "
            "without this one. Is a removal missing?",
        )


def _just_came_off(stay: Installation) -> Iterator[Query]:
    """A robbed unit goes straight on elsewhere, and so may a sound engine. One that failed goes to the shop first."""
    if stay.installed_on is None:
        return
    lately = Removal.objects.filter(
        installation__component=stay.component, removed_on__range=(stay.installed_on - DAY, stay.installed_on)
    )
    for removal in lately.exclude(installation=stay).filter(created_at__lte=stay.created_at).order_by("-pk")[:1]:
        assert removal.removed_on
        repairs = stay.component.repairs.filter(repaired_on__gte=removal.removed_on)
        was_checked = repairs.exists() or removal.findings.exclude(outcome="pending").exists()
        goes_back = removal.removal_type != Removal.Type.OTHER and removal.installation.place == stay.place
        is_suspect = goes_back or removal.removal_type == Removal.Type.UNSCHEDULED
        if swaps.fitted_with(removal) == stay or (is_suspect and not was_checked):
            off = f"{removal.installation.place} on {day(removal.removed_on)}"
            yield Query("serial", f"S/N {stay.component.serial} is the unit that came off {off}.")


def about_repair(repair: Repair) -> Iterator[Query]:
    """A unit may be in the shop on the day that it comes off or goes on, so it is the day after that tells."""
    if repair.place != Repair.Place.SHOP:
        return
    after = units_on([repair.component_id], repair.repaired_on + DAY)[repair.component_id]
    before = units_on([repair.component_id], repair.repaired_on - DAY)[repair.component_id]
    if not (before.registration and after.registration and before.installation_id == after.installation_id):
        return
    stay = Installation.objects.get(pk=after.installation_id or 0)
    # An installation with no date may well have begun after the repair.
    if (stay.installed_on or stay.as_of or timezone.localdate(stay.created_at)) <= repair.repaired_on:
        yield Query(
            "place",
            f"S/N {repair.component.serial} was flying on {after.registration} that day. "
            "Log its removal first, or choose “On wing”.",
        )
