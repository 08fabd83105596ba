"""What a scenario supposes, in the terms of the work plan and of the forecast."""

import numpy as np
from django.db.models import Q
from django.utils import timezone

from analytics.methods.demand.panel import PAST_MONTHS
from fleet.common.errors import InputError
from fleet.models import Aircraft
from planning.budget.parts import MONTHS_BEHIND
from planning.change.effect import as_if_approved, has_an_effect
from planning.forecast.flying_plan import stored_plan
from planning.forecast.inputs import ForecastReader
from planning.forecast.months import days_within, months_after
from planning.forecast.planned import PlannedMonth
from planning.models import Recommendation
from planning.models.budgets import Scenario
from planning.tasks.inputs import INTERVAL as TASK_INTERVAL
from planning.work.outlook import Suppositions

SETTINGS = ("price_change", "labour_rate")


def open_advice() -> list[Recommendation]:
    """Return the open recommendations that a budget can price. One that counts life in another unit is not."""
    waiting = Recommendation.objects.filter(Q(component=None), status=Recommendation.Status.OPEN)
    return [
        one
        for one in waiting.select_related("part", "task").order_by("part__number", "task__number")
        if one.kind == TASK_INTERVAL or (has_an_effect(one) and "current_unit" not in one.detail)
    ]


def flying_factors(scenario: Scenario) -> dict[str, float]:
    types = (
        [scenario.aircraft_type] if scenario.aircraft_type else Aircraft.objects.values_list("aircraft_type", flat=True)
    )
    return dict.fromkeys(types, 1 + scenario.flying_change / 100) if scenario.flying_change else {}


def suppositions_of(scenario: Scenario) -> Suppositions:
    approved = [as_if_approved(one) for one in open_advice() if one.pk in scenario.recommendations]
    settings = {name: value for name in SETTINGS if (value := getattr(scenario, name)) is not None}
    return Suppositions(flying_factors(scenario), tuple(approved), settings)


def changed_hours(factors: dict[str, float], months: int) -> dict[tuple[str, str], float]:
    """Return the hours by type and calendar month, for the months that a budget of this length touches."""
    if not factors:
        return {}
    reader = ForecastReader(months + MONTHS_BEHIND + 1)
    table = reader.table(reader.records.coverage.as_of, "hours")
    edges = table.edges[PAST_MONTHS:]
    starts = [months_after(timezone.localdate().replace(day=1), step) for step in range(months + 2)]
    ends = np.array([start.toordinal() - 1.0 for start in starts])
    overlap = days_within(ends[:-1], ends[1:], edges)
    flown = {name: usage for name in factors if (usage := table.usage_of_type(name)).any()}
    if not (flown and overlap[1:].sum(1).all()):
        raise InputError("A change in flying needs recent utilisation of those aircraft.")
    return {
        (name, start.isoformat()): round(factors[name] * days @ (usage / np.diff(edges)) / days.sum() * length)
        for name, usage in flown.items()
        for start, days, length in zip(starts, overlap, np.diff(ends), strict=False)
        if days.any()
    }


def supposed_flying(supposed: Suppositions, months: int) -> list[PlannedMonth]:
    """Return the flying plan as it would be once the scenario was adopted."""
    rows = {(row["pool"], row["fleet"], row["month"]): row for row in stored_plan()}
    for (fleet, month), hours in changed_hours(dict(supposed.flying), months).items():
        blank = PlannedMonth(fleet=fleet, pool=False, month=month, hours=None, deliveries=0, retirements=0)
        rows[False, fleet, month] = {**rows.get((False, fleet, month), blank), "hours": hours}
    return [rows[key] for key in sorted(rows)]
