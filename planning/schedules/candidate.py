"""What a part's repair-or-replace plan costs, for the judge to show beside the other policies."""

from typing import TypedDict

import numpy as np
from django.db.models import Sum

from analytics import runs
from analytics.history.service import ServiceHistory
from fleet.models import Part, Removal, Repair


class PolicyRepairRule(TypedDict):
    """Rates are for each unit of usage."""

    # Of the part's latest repair-or-replace plan.
    cost_rate: float
    # What repairs on wing have cost so far.
    upkeep: float
    # The id of the run that made the plan.
    run: int
    # Scheduled and unscheduled removals so far.
    replacement_rate: float


def repair_rule_of(part: Part, history: ServiceHistory) -> PolicyRepairRule | None:
    """None unless the latest repair-or-replace run advised a plan for the whole part, not for one of its units."""
    run = runs.latest(part, "schedule")
    if not (run and run.result):
        return None
    plan = run.result
    usage = np.nansum(history.observed[history.unit])
    if not (plan["recommended"] and plan["monthly_usage"] and usage) or plan["component_id"]:
        return None

    planned_usage = plan["horizon"] * plan["monthly_usage"]
    mean_damage_cost = sum(kind["share"] * kind["cost"] for kind in plan["damage_kinds"])
    damage_cost = (plan["expected_damage"] or 0) * mean_damage_cost
    on_wing = Repair.objects.filter(component__part=part, place=Repair.Place.ON_WING)
    spent_on_wing = on_wing.aggregate(cost=Sum("cost"))["cost"] or 0
    replacements = np.isin(history.observed.removal_type, [Removal.Type.SCHEDULED, Removal.Type.UNSCHEDULED]).sum()
    return {
        "cost_rate": (plan["net_cost"] + damage_cost) / planned_usage,
        "upkeep": spent_on_wing / usage,
        "run": run.pk,
        "replacement_rate": replacements / usage,
    }
