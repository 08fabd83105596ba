"""What a comparison takes from the study of the interval: its population, and advice that no replay can weigh."""

from typing import cast

import numpy as np

from analytics.common.parameters import Parameters
from fleet.common.progress import unwatched
from planning.intervals.inputs import BY_GROUP, TRIAL, IntervalInputs
from planning.intervals.parameters import IntervalParameters
from planning.intervals.results import Proposal
from planning.intervals.study import AgeStudy, study
from planning.policies.candidates import INTERVAL, NAMES, RECOUNTED
from planning.policies.figures import ReportingScale
from planning.policies.inputs import PolicyInputs, TodaysPolicy
from planning.policies.results import PolicyRow

INTERVAL_DEFAULTS = {name: field.initial for name, field in IntervalParameters.base_fields.items()}


def study_by_age(inputs: PolicyInputs, parameters: Parameters, today: TodaysPolicy) -> AgeStudy:
    shared = {name: value for name, value in parameters.items() if name in INTERVAL_DEFAULTS}
    interval = today["value"] if today["kind"] == INTERVAL else None
    lives = cast(IntervalInputs, {**inputs, "current_interval": interval})
    return study(lives, INTERVAL_DEFAULTS | shared | {"current_interval": None}, unwatched)


def is_beyond_replay(proposal: Proposal) -> bool:
    """An interval for each group, or one in another life unit."""
    return proposal["kind"] != TRIAL and (proposal["kind"] == BY_GROUP or "current_unit" in proposal["detail"])


def row_from_study(proposal: Proposal, today: PolicyRow, scale: ReportingScale) -> PolicyRow:
    """Its model gives the share that it saves, and the replay gives the cost that this is a share of."""
    change = proposal["change"]
    assert change and change["saving_share_bounds"]
    kind = BY_GROUP if proposal["kind"] == BY_GROUP else RECOUNTED
    shares = np.array([change["saving_share"], *change["saving_share_bounds"]])
    saved = shares * (today["cost_rate"] - scale.upkeep * scale.per_hour)
    saving = scale.period * saved / scale.per_hour
    return {
        "kind": kind,
        "name": NAMES[kind],
        "rule": proposal["rule"],
        "value": proposal["value"],
        "unit": proposal["unit"],
        "today": False,
        "chosen": False,
        "basis": "model",
        "objection": "",
        "cost_rate": today["cost_rate"] - saved[0],
        "cost_rate_bounds": sorted(today["cost_rate"] - saved[1:]),
        "unscheduled": None,
        "delay_hours": None,
        "life_lost": None,
        "saving": saving[0],
        "saving_bounds": saving[1:].tolist(),
        "saving_share": saved[0] / today["cost_rate"],
        "saving_share_bounds": (saved[1:] / today["cost_rate"]).tolist(),
        "chance_of_saving": change["chance_of_saving"],
    }
