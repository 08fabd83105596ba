"""What a planned replacement and a failure cost, from a part's figures and its logged delays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analytics.history.service import ServiceHistory, service_history
from fleet.common.wording import counted
from fleet.models import Part, Removal

FEW_DELAYS = 10


@dataclass(frozen=True)
class Costs:
    """A cost that cannot be worked out is None, and `missing` says what would give it."""

    preventive: float | None
    corrective: float | None
    delay_probability: float | None = None
    mean_delay_minutes: float | None = None
    logged: int = 0
    missing: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def costs_in_use(parameters: Mapping[str, Any], costs: Mapping[str, Any]) -> dict[str, Any]:
    """The preventive and the corrective cost: as typed, or else from `Costs`, as a run's inputs keep them."""
    return {f"{name}_cost": parameters[f"{name}_cost"] or costs.get(name) for name in ("preventive", "corrective")}


def costs_needed(costs: Mapping[str, Any]) -> str:
    return " and ".join(costs.get("missing") or ["preventive_cost", "corrective_cost"])


def delay_penalty(probability: float, cost_per_hour: float, mean_minutes: float) -> float:
    return probability * cost_per_hour * mean_minutes / 60


def costs_of(part: Part, history: ServiceHistory | None = None) -> Costs:
    """Pass the part's `history` if they are already loaded."""
    stays = (history or service_history(part)).columns
    own = (stays["part_id"] == part.pk) & (stays["removal_type"] == Removal.Type.UNSCHEDULED)
    delays = stays["delay_minutes"][logged := own & ~np.isnan(stays["delay_minutes"])]
    probability = part.delay_probability
    minutes = part.mean_delay_minutes
    warnings = []
    if probability is None and len(delays):
        probability = float(np.mean(delays > 0))
        if len(delays) < FEW_DELAYS:
            warnings.append(f"The chance of a delay rests on only {counted(len(delays), 'logged removal')}.")
    if minutes is None and (delays.any() or probability == 0):
        minutes = float(delays[delays > 0].mean()) if delays.any() else 0.0
    if cancelled := int(stays["cancelled"][logged].sum()):
        warnings.append(f"{counted(cancelled, 'cancellation')} counted only by the delay minutes logged.")

    missing = [] if part.replacement_cost is not None else ["the replacement cost"]
    extra = part.failure_extra_cost
    if part.delay_cost_per_hour and probability is not None and minutes is not None:
        extra = (extra or 0) + delay_penalty(probability, part.delay_cost_per_hour, minutes)
    elif part.delay_cost_per_hour:
        extra = None
        missing.append("the chance and mean length of a delay, as none is logged")
    elif part.delay_cost_per_hour == 0:
        extra = extra or 0
    elif extra is None:
        missing.append("the cost of an hour's delay")
    corrective = None if part.replacement_cost is None or extra is None else part.replacement_cost + extra
    return Costs(part.replacement_cost, corrective, probability, minutes, len(delays), missing, warnings)
