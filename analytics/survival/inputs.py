"""The inputs of the survival analysis: monitored lives, and what a hazard limit needs to know of the part."""

from analytics.common.parameters import Parameters
from analytics.history.costs import costs_of
from analytics.history.limits import earliest_limit
from analytics.monitoring import inputs as monitored
from analytics.monitoring.inputs import MonitoredInputs
from fleet.models import Part
from fleet.tabular import Table


class SurvivalInputs(MonitoredInputs, total=False):
    """Only a run on a part's records has these."""

    preventive_cost: float | None
    corrective_cost: float | None
    failure_share: float | None
    mandatory_limit: float | None


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> SurvivalInputs:
    return {**monitored.from_table(table, predict, parameters)}


def from_records(part: Part, parameters: Parameters) -> SurvivalInputs:
    costs = costs_of(part)
    return {
        **monitored.from_records(part, parameters),
        "preventive_cost": costs.preventive,
        "corrective_cost": costs.corrective,
        "failure_share": costs.failure_share,
        "mandatory_limit": earliest_limit(part),
    }
