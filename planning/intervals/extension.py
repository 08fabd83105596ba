"""Plans the trial by which a hard time may be extended."""

import math

import numpy as np

from analytics.life.fitting import REACH
from analytics.life.inputs import LifeInputs
from analytics.methods.life import LifeData
from planning.intervals.choice import rounded_down
from planning.intervals.inputs import IntervalInputs
from planning.intervals.results import TrialPlan, TrialUnit
from planning.solvers.interval import AgeReplacement
from planning.solvers.trial import Experience, break_even, sample_size, units_without_failure

# A trial takes at most this share of the flying units. If it needs more, it goes on in a further round.
MOST_OF_THE_FLEET = 0.5
# Units that have already flown the extension rule a trial out only with this many failures.
FAILURES_TO_RULE_OUT = 2


def plan_trial(
    policy: AgeReplacement, data: LifeData, inputs: IntervalInputs, today: float, favoured: float
) -> TrialPlan | None:
    """None if there is no round figure between today's interval and the one that the model has `favoured`."""
    longer = rounded_down(min(favoured, REACH * today), figures=2)
    if longer <= today:
        return None
    limit = float(break_even(policy, today, longer))
    expected = 1 - float(policy.life.conditional_reliability(today, longer - today))
    seen = Experience.of(data, today, np.array([longer]))
    failures = data.count[data.failed & (data.time > today) & (data.time <= longer)].sum()
    ruled_out = failures >= FAILURES_TO_RULE_OUT and seen.share[0] >= limit
    earlier = inputs.get("earlier_trial")
    if earlier and earlier["stopped"] and earlier["interval"] > longer:
        # It says nothing against a shorter extension.
        earlier = None
    needed = None if ruled_out or earlier else sample_size(limit, expected, seen.units[0], seen.share[0])
    return {
        "interval": longer,
        "break_even": limit,
        "expected_share": expected,
        "units_without_failure": int(units_without_failure(limit)),
        "units_needed": needed,
        "earlier": earlier,
        "sample": _sample(inputs, today, needed or 0),
    }


def _sample(inputs: LifeInputs, today: float, needed: int) -> list[TrialUnit]:
    """The oldest units, which give the soonest answer. One that is overdue already is no candidate."""
    traits = inputs.get("traits", {})
    if "flying_usage" not in traits:
        return []
    ages = inputs["time"]
    flying = (traits["flying_usage"] > 0) & (traits["installation_id"] > 0)
    candidates = np.flatnonzero(flying & (ages <= today))
    size = min(needed, math.ceil(MOST_OF_THE_FLEET * flying.sum()))
    return [
        {
            "component_id": int(traits["component_id"][row]),
            "life": int(traits["life_id"][row]),
            "serial": str(traits["serial"][row]),
            "registration": str(traits["registration"][row]),
            "age": float(ages[row]),
        }
        for row in candidates[np.argsort(-ages[candidates], kind="stable")][:size]
    ]
