"""Finds aircraft, parts and units by any name that they have had. A present name comes before a former one."""

from functools import cached_property

from django.db.models import Exists, OuterRef

from fleet.common.wording import identifier
from fleet.models import Aircraft, Component, FormerName, Part, Record

Unit = tuple[str, str]
# The field that holds the name of each kind of record that can be renamed.
NAME_FIELDS: dict[type[Record], str] = {Aircraft: "registration", Part: "number", Component: "serial"}


def bare_registration(registration: str) -> str:
    """Flight plans and many systems write G-ABCD as GABCD."""
    return "".join(letter for letter in registration if letter not in " -‐‑–") or registration


class Names:
    """From any name to the present one. A name that OnWing has never seen comes back as it is."""

    @cached_property
    def registrations(self) -> dict[str, str]:
        former = FormerName.objects.filter(aircraft__isnull=False, aircraft__voided_at=None).order_by("pk")
        found = {bare_registration(old): new for old, new in former.values_list("name", "aircraft__registration")}
        present = list(Aircraft.objects.order_by("-pk").values_list("registration", flat=True))
        return found | {bare_registration(name): name for name in present} | {name: name for name in present}

    @cached_property
    def numbers(self) -> dict[str, str]:
        former = FormerName.objects.filter(part__isnull=False, part__voided_at=None, component=None)
        free = former.exclude(Exists(Part.objects.filter(number=OuterRef("name"))))
        return dict(free.order_by("pk").values_list("name", "part__number"))

    @cached_property
    def units(self) -> dict[Unit, Unit]:
        former = FormerName.objects.filter(component__isnull=False, component__voided_at=None)
        free = former.exclude(Exists(Component.objects.filter(part=OuterRef("part"), serial=OuterRef("name"))))
        rows = free.order_by("pk").values_list("part__number", "name", "component__part__number", "component__serial")
        return {(row[0], row[1]): (row[2], row[3]) for row in rows}

    def registration(self, name: str) -> str:
        """Of two new spellings of one registration, the first that is asked for stands for both."""
        return self.registrations.get(name) or self.registrations.setdefault(bare_registration(name), name)

    def number(self, name: str) -> str:
        return self.numbers.get(name, name)

    def unit(self, number: str, serial: str) -> Unit:
        unit = self.number(number), serial
        return self.units.get(unit, unit)


def present_registration(text: str) -> str:
    name = identifier(text)
    return name and Names().registration(name)


def present_number(text: str) -> str:
    name = identifier(text)
    return name and Names().number(name)


def aircraft_named(text: str) -> Aircraft | None:
    exact = Aircraft.objects.filter(registration=identifier(text)).first()
    return exact or Aircraft.objects.filter(registration=present_registration(text)).first()


def part_named(text: str) -> Part | None:
    exact = Part.objects.filter(number=identifier(text)).first()
    return exact or Part.objects.filter(number=present_number(text)).first()


def notes_on_unknown_names(*, aircraft: str = "", part: str = "") -> list[str]:
    """An empty list under a mistyped filter must not pass for good news."""
    notes = []
    if identifier(aircraft) and not aircraft_named(aircraft):
        notes.append(f"No such aircraft: {identifier(aircraft)}.")
    if identifier(part) and not part_named(part):
        notes.append(f"No such P/N: {identifier(part)}.")
    return notes


def unit_named(number: str, serial: str) -> Component | None:
    unit = identifier(number), identifier(serial)
    if exact := Component.objects.filter(part__number=unit[0], serial=unit[1]).first():
        return exact
    number, serial = Names().unit(*unit)
    return Component.objects.filter(part__number=number, serial=serial).first()


def former_names_of(record: Record) -> list[FormerName]:
    if type(record) not in NAME_FIELDS:
        return []
    own = FormerName.objects.filter(**{str(record._meta.model_name): record}).defer("moved").order_by("-pk")
    return list((own.filter(component=None) if isinstance(record, Part) else own).select_related("part"))


def present_serials(text: str) -> set[str]:
    """The S/N itself, and the present ones of any units that used to have it."""
    former = FormerName.objects.filter(name=identifier(text), component__isnull=False)
    return {identifier(text), *former.values_list("component__serial", flat=True)}


def by_present_names(lookup: dict[str, str]) -> dict[str, str]:
    """A lookup by registration, P/N or S/N, with any former name in it replaced."""
    names = Names()
    found = {path: names.registration(text) if path == "registration" else text for path, text in lookup.items()}
    for path in found.keys() & {"number", "part__number"}:
        found[path] = names.number(found[path])
    if found.keys() >= {"part__number", "serial"}:
        found["part__number"], found["serial"] = names.unit(found["part__number"], found["serial"])
    return found
