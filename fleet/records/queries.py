"""All that is asked of whoever enters a record. A form waits for the answer, and the API gives it in `doubts`."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from difflib import get_close_matches

from fleet.common.wording import counted, number
from fleet.models import Component, Installation, Modification, Part, Record, Removal, Repair
from fleet.records import placing, plausibility, swaps
from fleet.records.airworthiness import objections_to
from fleet.records.doubts import Query, doubts_about_each
from fleet.records.supersession import chain_of
from fleet.records.typed_ages import about_ages

# The share of their characters that two names have in common, if one is to be taken for a slip of the other.
# A shop seldom works on a unit that is on no record, so there a loose likeness is worth a question.
LOOSELY_ALIKE = 0.6
# New units and P/Ns go on every day, so there it takes no more than one slip in six characters.
CLOSELY_ALIKE = 0.83
MOST_OFFERED = 3


def queries_about_each(records: Iterable[Record], since: datetime) -> Iterator[list[Query]]:
    """For each record in turn, once it is written. Units and parts that were added after `since` count as new."""
    records = list(records)
    for record, doubts in zip(records, doubts_about_each(records), strict=True):
        if record.voided_at:
            yield []
            continue
        doubted = {doubt.field for doubt in doubts}
        found = [query for query in about_ages(record) if query.field not in doubted]
        found += [Query(doubt.field, doubt.reason, doubt.unit) for doubt in doubts]
        unit_field = "serial_on" if isinstance(record, Removal) else "serial"
        found += [Query(unit_field, reason) for reason in objections_to(record)]
        yield list(dict.fromkeys([*found, *_about_delay(record), *_about_units(record, since)]))


def queries_about(record: Record, since: datetime) -> list[Query]:
    return next(queries_about_each([record], since))


def _about_delay(record: Record) -> Iterator[Query]:
    field = "mean_delay_minutes" if isinstance(record, Part) else "delay_minutes"
    minutes = getattr(record, field, None) or 0
    # The same figure on its interruption has been asked about there.
    if isinstance(record, Removal) and record.interruption and record.interruption.delay_minutes == minutes:
        return
    if minutes > plausibility.LONGEST_DELAY_MINUTES:
        days = counted(round(minutes / (24 * 60)), "day")
        yield Query(field, f"{number(minutes)} minutes is about {days}, which is very long for a delay.")


def _about_units(record: Record, since: datetime) -> Iterator[Query]:
    match record:
        case Installation():
            yield from _about_names(record, since)
            yield from placing.about_installation(record)
            # An edit of its date moves the removal before it, whose ages may then no longer fit.
            if record.created_at <= since and (earlier := swaps.removal_before(record)):
                for query in about_ages(earlier):
                    yield Query("installed_on", f"Of {earlier.installation.component}, which came off: {query.reason}")
        case Removal():
            off = record.installation
            is_unlisted = swaps.made_its_installation(record)
            yield from _about_names(off, since)
            # To take a listed unit off is not to answer for how it went on. To move its dates or its place is.
            if is_unlisted or record.created_at <= since:
                yield from placing.about_installation(off, adds_a_unit=False)
            if fitted := swaps.replacements(record).certain:
                if fitted.component.part_id != off.component.part_id:
                    yield from _new_part(fitted.component, "part_on", CLOSELY_ALIKE, since)
                yield from _known_in_its_family(fitted.component, "part_on", since)
                for query in placing.about_installation(fitted, adds_a_unit=is_unlisted):
                    yield query._replace(field="serial_on") if query.field == "serial" else query
                if fitted.created_at == record.created_at > since:
                    # They have no unit, since to answer them is not to confirm the ages of the unit that came off.
                    yield from (Query(query.field, query.reason) for query in about_ages(fitted))
        case Repair() | Modification():
            yield from _new_part(record.component, "part", LOOSELY_ALIKE, since)
            yield from _new_unit(record.component, "serial", LOOSELY_ALIKE, since)
            if isinstance(record, Repair):
                yield from placing.about_repair(record)


def _about_names(stay: Installation, since: datetime) -> Iterator[Query]:
    """S/Ns run in sequence, so that of a new unit going on is always near a known one, and is not asked about."""
    yield from _new_part(stay.component, "part", CLOSELY_ALIKE, since)
    yield from _known_in_its_family(stay.component, "part", since)
    if stay.parent:
        yield from _new_part(stay.parent, "parent_part", CLOSELY_ALIKE, since)
        yield from _new_unit(stay.parent, "parent_serial", LOOSELY_ALIKE, since)


def _known_in_its_family(unit: Component, field: str, since: datetime) -> Iterator[Query]:
    """Under the wrong one of two interchangeable P/Ns, a spare would lose its ages. A modified unit keeps them."""
    if unit.created_at > since and unit.part.family:
        alike = Component.objects.filter(serial=unit.serial, part__family=unit.part.family)
        for other in alike.exclude(part__in=chain_of(unit.part))[:1]:
            yield Query(field, f"{unit} is new to OnWing. Did you mean {other}?")


def _new_part(unit: Component, field: str, alike: float, since: datetime) -> Iterator[Query]:
    if unit.part.created_at > since:
        known = Part.objects.filter(created_at__lte=since)
        near = get_close_matches(unit.part.number, known.values_list("number", flat=True), MOST_OFFERED, alike)
        # A near P/N that has this very S/N is all but certainly the one.
        with_serial = list(
            known.filter(number__in=near, components__serial=unit.serial).values_list("number", flat=True)
        )
        if near:
            yield Query(field, f"P/N {unit.part} is new to OnWing. Did you mean {' or '.join(with_serial or near)}?")


def _new_unit(unit: Component, field: str, alike: float, since: datetime) -> Iterator[Query]:
    if unit.created_at > since >= unit.part.created_at:
        known = Component.objects.filter(created_at__lte=since)
        serials = known.filter(part=unit.part).values_list("serial", flat=True)
        near = [str(one) for one in known.filter(serial=unit.serial).select_related("part")[:MOST_OFFERED]]
        near += [f"S/N {serial}" for serial in get_close_matches(unit.serial, serials, MOST_OFFERED, alike)]
        if near:
            yield Query(field, f"{unit} is new to OnWing. Did you mean {' or '.join(near[:MOST_OFFERED])}?")
