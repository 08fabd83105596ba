"""The figures that were typed for a run, in place of its part's own."""

from collections.abc import Mapping
from typing import Any

from analytics.history.costs import costs_of
from fleet.models import Part, Task

COSTS = ("preventive_cost", "corrective_cost", "replace_cost", "failure_share")
# These stand in for what the records would show.
ESTIMATES = ("shape", "scale", "yearly_usage")
OF_A_TASK = ("availability", "inspection_cost", "repair_cost", "failure_cost", "detection", "mtbf", "defect_rate")


def typed_figures(part: Part | Task, parameters: Mapping[str, Any]) -> list[str]:
    """Return the names of the parameters that differ from what the part or the task, and its records, say."""
    if isinstance(part, Task):
        return [name for name in OF_A_TASK if parameters.get(name) not in (None, getattr(part, name, None))]
    own: dict[str, float | None] = dict.fromkeys(ESTIMATES)
    own |= {"current_interval": part.interval, "interval": part.interval, "mandatory_limit": part.mandatory_limit}
    if any(parameters.get(name) is not None for name in COSTS):
        costs = costs_of(part)
        own |= dict(zip(COSTS, (costs.preventive, costs.corrective, costs.preventive, part.failure_share), strict=True))
    return [name for name, figure in own.items() if parameters.get(name) not in (None, figure)]
