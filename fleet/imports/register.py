"""The aircraft, parts and components that a file names: found among the records, or planned."""

from collections.abc import Collection

from fleet.imports.plan import Draft, ImportPlan, ids, load
from fleet.imports.values import Values
from fleet.models import Aircraft, Component, Part


class Register:
    def __init__(
        self, plan: ImportPlan, registrations: Collection[str] = (), units: Collection[tuple[str, str]] = ()
    ) -> None:
        self.plan = plan
        numbers = {number for number, _ in units}
        self.all_aircraft = {d["registration"]: d for d in load(Aircraft.objects.all(), "registration", registrations)}
        self.parts = {draft["number"]: draft for draft in load(Part.objects.all(), "number", numbers)}
        number_of = {draft["id"]: number for number, draft in self.parts.items()}
        stored = load(Component.objects.all(), "serial", {serial for number, serial in units if number in self.parts})
        found = {(number_of.get(draft["part_id"], ""), draft["serial"]): draft for draft in stored}
        self.components = {unit: draft for unit, draft in found.items() if unit in units}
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
        if (number, serial) not in self.components:
            values = {"part_id": self.part(number), "serial": serial}
            self.components[number, serial] = self.plan.create(Component, values)
        return self.components[number, serial]

    def touch(self, number: str) -> None:
        """Note that this part's results will be out of date."""
        self.plan.parts.add(self.part(number))
