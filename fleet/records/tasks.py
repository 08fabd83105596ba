"""The rules of tasks and their accomplishments, and which task a number means."""

from collections.abc import Sequence
from datetime import date

from django.core.exceptions import ValidationError

from fleet.common.wording import identifier, number
from fleet.models import Accomplishment, Task
from fleet.models.tasks import INTERVAL_FIELDS, THRESHOLD_FIELDS
from fleet.records.rules import DAYS_IN, EARLIEST, LONGEST_LIMIT_DAYS, Faults, Values, day, past_dates


def task_faults(values: Values, today: date | None = None) -> Faults:
    for name in (*INTERVAL_FIELDS, *THRESHOLD_FIELDS):
        figure = values.get(name)
        unit = name.partition("_")[2]
        if figure == 0:
            yield name, "Must be above zero. Leave it blank for none."
        elif figure and unit in DAYS_IN and figure * DAYS_IN[unit] > LONGEST_LIMIT_DAYS:
            yield name, f"{number(figure)} {unit} is over 200 years. Check the unit."
    if (first := values.get("first_due_on")) and first < EARLIEST:
        yield "first_due_on", f"{day(first)} is too long ago to be right."
    repair, failure = values.get("repair_cost"), values.get("failure_cost")
    if repair is not None and failure is not None and failure < repair:
        yield "failure_cost", "A failure includes the repair, so it cannot cost less."


def accomplishment_faults(values: Values, today: date | None = None) -> Faults:
    yield from past_dates(values, "done_on", today=today)
    if not values.get("result"):
        yield "result", "Say what was found: none, finding or failed. A blank is not taken for no finding."


def linked_elsewhere(done: Accomplishment, changed: set[str]) -> Faults:
    places = {
        "defect": done.defect and done.defect.aircraft,
        "removal": done.removal and done.removal.installation.aircraft,
    }
    for name, aircraft in places.items():
        if changed & {f"{name}_id", "aircraft_id"} and aircraft not in (None, done.aircraft):
            yield name, f"That {name} is on {aircraft}, but the task was done on {done.aircraft}."


def place_of_type(types: Sequence[str], wanted: str) -> int | None:
    """Which of the tasks with one number is meant, given their aircraft types.

    It is the type's own, or else the one for every type, or else the only one: "A320" may be "A320-214" elsewhere.
    """
    folded = [own.casefold() for own in types]
    for candidate in (wanted.casefold(), ""):
        if candidate in folded:
            return folded.index(candidate)
    return 0 if len(types) == 1 else None


def several_types(task_number: str, types: Sequence[str]) -> str:
    return f"There is a task {task_number} for each of {', '.join(sorted(types))}. Give one of those aircraft types."


def task_named(task_number: str, aircraft_type: str = "") -> Task:
    found = list(Task.objects.filter(number=identifier(task_number)).order_by("pk"))
    types = [task.aircraft_type for task in found]
    if (place := place_of_type(types, aircraft_type)) is None:
        raise ValidationError(
            {"task": several_types(task_number, types) if found else f"There is no task {task_number}."}
        )
    return found[place]
