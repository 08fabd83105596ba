"""The inputs of a repair schedule: repair histories, and what the records say of costs and limits."""

from collections import defaultdict
from collections.abc import Collection
from typing import TypedDict

from analytics.common.parameters import Parameters
from analytics.common.tables import one_spelling
from analytics.history.limits import earliest_limit
from analytics.repairable.inputs import DAYS_A_MONTH, RepairInputs, load_repairs, read_repairs
from fleet.models import Part, Repair
from fleet.tabular import Table
from planning.schedules.parameters import DamageKind


class RepairFigures(TypedDict, total=False):
    # The commonest first. Empty if no repair has a cost.
    damage: list[DamageKind]
    # The mean downtime, in months.
    repair_time: float | None


class ScheduleInputs(RepairInputs, RepairFigures, total=False):
    """A file gives only the repair histories. A run on parameters alone has no inputs at all, not even those."""

    replace_cost: float | None
    mandatory_limit: float | None
    # Whether the mandatory limit counts from new, or else from the last renewal.
    from_new: bool


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> ScheduleInputs:
    return {**read_repairs(table)}


def from_records(part: Part, parameters: Parameters) -> ScheduleInputs:
    return {
        **load_repairs(part),
        **_repair_figures(part),
        "replace_cost": part.replacement_cost,
        "mandatory_limit": earliest_limit(part),
        "from_new": part.life_starts == Part.LifeStarts.NEW,
    }


def _repair_figures(part: Part) -> RepairFigures:
    repairs = Repair.objects.filter(component__part=part, action=Repair.Action.REPAIR).order_by("pk")
    rows = list(repairs.values("damage_type", "cost", "downtime_days"))
    days = _mean_of([row["downtime_days"] for row in rows])
    return {
        "damage": _damage_kinds([row["damage_type"] for row in rows], [row["cost"] for row in rows]),
        "repair_time": None if days is None else days / DAYS_A_MONTH,
    }


def _damage_kinds(damage_types: list[str], costs: list[float | None]) -> list[DamageKind]:
    """A kind with no logged cost takes the mean of all repairs."""
    overall_mean = _mean_of(costs)
    if not overall_mean:
        return []
    names = one_spelling([name or "Not stated" for name in damage_types]).tolist()
    costs_by_name = defaultdict(list)
    for name, cost in zip(names, costs, strict=True):
        costs_by_name[name].append(cost)
    kinds: list[DamageKind] = []
    for name, own_costs in costs_by_name.items():
        mean = _mean_of(own_costs)
        kinds.append(
            {
                "name": name,
                "share": len(own_costs) / len(costs),
                "cost": overall_mean if mean is None else mean,
                "costed": sum(cost is not None for cost in own_costs),
            }
        )
    return sorted(kinds, key=lambda kind: -kind["share"])


def _mean_of(values: Collection[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None
