"""The lives, costs and limits from which an interval is chosen."""

from typing import TypedDict

from analytics.common.parameters import Parameters
from analytics.history.costs import Costs, costs_of
from analytics.history.limits import earliest_limit
from analytics.history.service import service_history
from analytics.life.inputs import COLUMNS as LIFE_COLUMNS
from analytics.life.inputs import LifeInputs, life_inputs, read_lives, record_options
from fleet.common.errors import InputError
from fleet.models import Part
from fleet.tabular import Table

COLUMNS = LIFE_COLUMNS


class ReplacementCosts(TypedDict, total=False):
    """A part's `Costs`, as a run keeps them. A run on a file has none of these keys."""

    preventive: float | None
    corrective: float | None
    delay_probability: float | None
    mean_delay_minutes: float | None
    # The number of removals whose delay was logged.
    logged: int
    # What would give a cost that is None.
    missing: list[str]
    warnings: list[str]


class IntervalInputs(LifeInputs, total=False):
    """Only stored records have these keys. A run on a typed shape and scale has no keys at all, not even the lives."""

    costs: ReplacementCosts
    current_interval: float | None
    mandatory_limit: float | None
    # Of all the installed units together.
    yearly_usage: float | None


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> IntervalInputs:
    return {**read_lives(table)}


def from_records(part: Part, parameters: Parameters) -> IntervalInputs:
    history = service_history(part, **record_options(parameters))
    if history.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(
            f"The part's limits are in {part.life_unit}, so its interval must be too. Add ages or utilisation in"
            f" {part.life_unit}."
        )
    return {
        **life_inputs(history),
        "costs": stored_costs(costs_of(part, history)),
        "current_interval": part.interval,
        "mandatory_limit": earliest_limit(part, history),
        "yearly_usage": history.yearly_usage or None,
    }


def stored_costs(costs: Costs) -> ReplacementCosts:
    return {
        "preventive": costs.preventive,
        "corrective": costs.corrective,
        "delay_probability": costs.delay_probability,
        "mean_delay_minutes": costs.mean_delay_minutes,
        "logged": costs.logged,
        "missing": costs.missing,
        "warnings": costs.warnings,
    }
