"""The aircraft, parts and components that a file names: found among the records, or planned."""

from collections.abc import Callable, Collection

from fleet.imports.plan import Draft, ImportPlan, ids, live_or_gone
from fleet.imports.values import Values
from fleet.models import Aircraft, Component, Part
from fleet.records.names import Unit


class Register:
    def __init__(
        self, plan: ImportPlan, registrations: Collection[str] = (), units: Collection[tuple[str, str]] = ()
    ) -> None:
        self.plan = plan
        numbers = {number for number, _ in units}
        aircraft = plan.load(Aircraft.objects.all(), "registration", registrations)
        self.all_aircraft = {draft["registration"]: draft for draft in aircraft}
        self.parts = {draft["number"]: draft for draft in plan.load(Part.objects.all(), "number", numbers)}
        number_of = {draft["id"]: number for number, draft in self.parts.items()}
        self.components: dict[Unit, Draft] = {}
        # Units that went with their last record, and return with the next.
        self.gone: dict[Unit, Draft] = {}
        serials = {serial for number, serial in units if number in self.parts}
        for draft in plan.load(live_or_gone(Component), "serial", serials):
            if (unit := (number_of.get(draft["part_id"], ""), draft["serial"])) in units:
                (self.gone if draft["voided_at"] else self.components)[unit] = draft
        plan.in_file |= {
            Aircraft: self.all_aircraft.values(),
            Part: self.parts.values(),
            Component: self.components.values(),
        }
        plan.relies_on += [
            (Aircraft, "registration", set(registrations)),
            (Part, "number", numbers),
            (Component, "part__number serial", set(units)),
        ]
        # Values for the aircraft and parts that have to be created, by registration and P/N.
        self.details: dict[tuple[type, str], Values] = {}

    def component_ids(self) -> list[int]:
        return ids(self.components.values())

    def aircraft(self, registration: str) -> Draft:
        if registration not in self.all_aircraft:
            values = {"registration": registration, **self.details.get((Aircraft, registration), {})}
            self.all_aircraft[registration] = self.plan.create(Aircraft, values)
        return self.all_aircraft[registration]

    def part(self, number: str) -> Draft:
        if number not in self.parts:
            self.parts[number] = self.plan.create(Part, {"number": number, **self.details.get((Part, number), {})})
        return self.parts[number]

    def component(self, number: str, serial: str) -> Draft:
        if (number, serial) not in self.components and (draft := self.gone.get((number, serial))):
            self.plan.revive(Component, draft)
            self.components[number, serial] = draft
        if (number, serial) not in self.components:
            values = {"part_id": self.part(number), "serial": serial}
            self.components[number, serial] = self.plan.create(Component, values)
        return self.components[number, serial]

    # These three give a record's relation when they are called, so that a rejected row adds nothing.
    def of_aircraft(self, registration: str) -> Callable[[], Values]:
        return lambda: {"aircraft_id": self.aircraft(registration)}

    def of_part(self, number: str) -> Callable[[], Values]:
        return lambda: {"part_id": self.part(number)}

    def of_unit(self, number: str, serial: str) -> Callable[[], Values]:
        return lambda: {"component_id": self.component(number, serial)}

    def touch(self, number: str) -> None:
        """Note that this part's results will be out of date."""
        self.plan.parts.add(self.part(number))
