"""Plans the import of a pool's operators, with their flying and their contracts' dates."""

from fleet.common.errors import InputError
from fleet.imports.fields import CONTRACT_HOURS
from fleet.imports.known_stays import pick
from fleet.imports.plan import ImportPlan
from fleet.imports.record_copy import RecordCopy
from fleet.imports.records import keyed_rows
from fleet.imports.values import MappedTable, Values
from fleet.models import OperatorContract
from fleet.records.pools import HOURS_IN_A_YEAR, contract_faults
from fleet.tabular.spelling import words_of

# No operator's aircraft fly less than this in a year, on average.
FEWEST_YEARLY_HOURS = 300
SHORT_PERIODS = frozenset({"day", "days", "daily", "week", "weeks", "weekly"})


def _yearly_hours(values: Values) -> float | None:
    ways = {
        "yearly_hours": 1,
        "monthly_hours": 12,
        "aircraft_yearly_hours": values.get("aircraft_count"),
        "aircraft_monthly_hours": 12 * values.get("aircraft_count", 0),
    }
    return next((values[name] * factor for name, factor in ways.items() if name in values and factor), None)


def plan_contracts(source: MappedTable) -> ImportPlan:
    for header in filter(None, map(source.columns.get, CONTRACT_HOURS)):
        if not SHORT_PERIODS.isdisjoint(words_of(header)):
            raise InputError(f"“{header}” is not by the month or the year. Give the hours so, or leave it out.")
    plan = ImportPlan()
    rows = keyed_rows(source, plan, ("operator",), ("starts_on",))
    copy = RecordCopy(source, plan, OperatorContract, dict(rows.values()))
    operators = {operator for operator, _ in rows}
    plan.relies_on.append((OperatorContract, "operator", operators))
    stored = {
        (draft["operator"], draft["starts_on"]): draft
        for draft in plan.load(OperatorContract.objects.all(), "operator", operators)
    }
    for key, (row, given) in rows.items():
        values = pick(given, "operator", "aircraft_count", "starts_on", "ends_on", "source_id")
        if (hours := _yearly_hours(given)) is not None:
            values["yearly_hours"] = hours
            count = values.get("aircraft_count", 1)
            is_stated_for_all = "yearly_hours" in given or "monthly_hours" in given
            if is_stated_for_all and count > 1 and 0 < hours < min(FEWEST_YEARLY_HOURS * count, HOURS_IN_A_YEAR):
                plan.remark(
                    "Too few hours for so many aircraft. If they are for each, map the column to aircraft_yearly_hours",
                    [row],
                )
        copy.put(contract_faults, row, values, stored.get(key))
    copy.void_vanished()
    return plan
