"""Plans the import of any kind of record that a PlainKind describes."""

from collections import Counter, defaultdict
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError

from fleet.imports.plan import Draft, ImportPlan
from fleet.imports.record_copy import RecordCopy
from fleet.imports.records import Key, keyed_rows
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values
from fleet.models import Task
from fleet.records.plain import PlainKind
from fleet.records.tasks import place_of_type, several_types

# Columns that begin with this describe the row's task, in case that has to be added.
OF_A_NEW_TASK = "task_"


class _Owners(Register):
    """The tasks that a file names, beside its aircraft, parts and units."""

    def __init__(self, kind: PlainKind, plan: ImportPlan, rows: list[Values]) -> None:
        def named(name: str) -> set[str]:
            return {values[name] for values in rows} if name in kind.names else set()

        units = {(values["part"], values.get("serial", "")) for values in rows} if "part" in kind.names else set()
        super().__init__(plan, named("aircraft"), units)
        self.kind = kind
        self.tasks: dict[str, list[Draft]] = defaultdict(list)
        for draft in plan.load(Task.objects.all(), "number", named("task")):
            self.tasks[draft["number"]].append(draft)
        plan.relies_on.append((Task, "number", named("task")))

    def task_meant(self, values: Values) -> Draft | None:
        """None if it is new, or if the record has no task."""
        if not (found := "task" in self.kind.names and self.tasks[values["task"]]):
            return None
        types = [draft.get("aircraft_type", "") for draft in found]
        aircraft_type = self.all_aircraft.get(values["aircraft"], Draft()).get("aircraft_type", "")
        if (place := place_of_type(types, aircraft_type)) is None:
            raise ValidationError({"task": several_types(values["task"], types)})
        return found[place]

    def _task(self, row: int, values: Values) -> Draft:
        if not self.tasks[values["task"]]:
            details = {
                name.removeprefix(OF_A_NEW_TASK): value
                for name, value in values.items()
                if name.startswith(OF_A_NEW_TASK) and value
            }
            self.tasks[values["task"]].append(self.plan.create(Task, {"number": values["task"], **details}))
            self.plan.remark("Tasks that OnWing has not seen, and adds. Check their numbers and intervals", [row])
        return self.task_meant(values) or Draft()

    def relations(self, row: int, values: Values) -> Values:
        """Call this only for a row that is accepted, since it adds the owners that are new."""
        finders = {
            "task": lambda: self._task(row, values),
            "aircraft": lambda: self.aircraft(values["aircraft"]),
            "part": lambda: self.part(values["part"]),
            "component": lambda: self.component(values["part"], values["serial"]),
        }
        return {f"{owner}_id": finders[owner]() for owner in self.kind.owners}


def _stored_by_key(kind: PlainKind, copy: RecordCopy, names: Key, rows: list[Values]) -> dict[Key, Draft]:
    path = kind.path(kind.identity[0])
    subjects = {values[kind.identity[0]] for values in rows}
    copy.plan.relies_on.append((kind.model, path, subjects))
    records = kind.model.objects.all()
    if kind.day in kind.identity and kind.day in kind.needs and rows:
        days = [values[kind.day] for values in rows]
        records = records.filter(**{f"{kind.day}__range": (min(days), max(days))})
    return {
        tuple(draft[kind.path(name)] or None for name in names): draft for draft in copy.load(records, path, subjects)
    }


def _with_blanks_filled(stored: dict[Key, Draft], keys: list[Key]) -> dict[Key, Draft]:
    """A task that an accomplishment added has no aircraft type until the programme is imported."""
    times = Counter(key[0] for key in [*stored, *keys])
    alone = {key[0]: key for key in stored if times[key[0]] == 2}
    pairs = ((key, alone[key[0]]) for key in keys if key[0] in alone)
    return {key: stored[other] for key, other in pairs if None in (*key, *other)} | stored


def plan_plain(kind: PlainKind, source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    needed = tuple(name for name in kind.identity if name in kind.needs)
    optional = tuple(name for name in kind.identity if name not in kind.needs)
    rows = keyed_rows(source, plan, needed, optional)
    given = [values for _, values in rows.values()]
    copy = RecordCopy(source, plan, kind.model, dict(rows.values()))
    owners = _Owners(kind, plan, given)
    stored = _stored_by_key(kind, copy, needed + optional, given)
    if kind.fills_in_identity:
        stored = _with_blanks_filled(stored, list(rows))
    own: dict[str, Any] = {
        field.name: kind.path(field.name)
        for field in source.fields
        if field.name not in kind.names and not field.name.startswith(OF_A_NEW_TASK)
    }
    for key, (row, values) in rows.items():
        try:
            for remark in kind.from_row(values, source.columns):
                plan.remark(remark, [row])
            owners.task_meant(values)
        except ValidationError as error:
            column, (reason, *_) = next(iter(error.message_dict.items()))
            plan.reject([row], source.explain(column, reason))
            continue
        stated = {own[name]: value for name, value in values.items() if name in own}
        if (
            copy.put(kind.rule, row, stated, stored.get(key), partial(owners.relations, row, values))
            and "part" in kind.names
        ):
            owners.touch(values["part"])
    copy.void_vanished()
    return plan
