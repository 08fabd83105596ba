"""Advice that rests on the share of unscheduled removals that are true failures."""

from collections.abc import Mapping
from typing import Any

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded
from analytics.history.costs import failure_share_in_use
from fleet.common.wording import percent
from planning.intervals.inputs import IntervalInputs

QUESTION = coded(
    "failure-share",
    "The type of these removals was assumed for a whole file, so they may have been planned, or changes at a wear"
    " limit. What share of them were true failures? Until the part has that figure, no sum of money is"
    " given, and nothing goes to review.",
)


def is_unknown(inputs: IntervalInputs, parameters: Parameters) -> bool:
    is_assumed = "meaning" in inputs and inputs["meaning"]["is_assumed"]
    return is_assumed and failure_share_in_use(parameters, inputs.get("costs", {})) is None


def note_on(share: float | None) -> str:
    return coded(
        "failure-share-given",
        f"This rests on an engineer's word that {percent(share)} of the unscheduled removals are true failures. Its"
        " counts of failures are of all those removals, and its cost of a failure is their mean cost.",
    )


def share_of_those_counted(inputs: IntervalInputs, parameters: Parameters) -> float | None:
    """The answer is about all unscheduled removals, and its failures are among those that were not taken as planned."""
    share = failure_share_in_use(parameters, inputs.get("costs", {}))
    return min(share / inputs["meaning"]["counted_share"], 1) if share and "meaning" in inputs else share


def break_even_failure_share(result: Mapping[str, Any], saved: float, failures_avoided: float) -> float | None:
    """Return the share at which a change saves nothing, or None if it avoids no failure. Both are for the same usage.

    What the failures avoided are worth is in proportion to the share, and the extra removals cost the same at any.
    """
    worth = failures_avoided * (result["corrective_cost"] - result["preventive_cost"])
    return max(result["share_priced"] * (1 - saved / worth), 0) if worth > 0 else None


def waiting_headline(rule: str, break_even: float | None) -> str:
    needs = f"over {percent(break_even)}" if break_even is not None else "enough"
    return f"No change is advised yet. “{rule}” pays only if {needs} of the unscheduled removals were true failures."
