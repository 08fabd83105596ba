"""What a planned replacement and a failure cost, from a part's figures, its logged delays and the defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analytics.history.service import PartsRead, ServiceHistory, service_history
from analytics.models.costs import COST_FIELDS, DefaultCosts
from fleet.common.wording import counted
from fleet.models import Part, Removal

FEW_DELAYS = 10
COST_NAMES = {
    "replacement_cost": "the replacement cost",
    "failure_extra_cost": "the extra cost of a failure",
    "delay_cost_per_hour": "the cost of an hour's delay",
    "delay_probability": "the chance of a delay",
    "mean_delay_minutes": "the mean delay",
}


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
    # The share of unscheduled removals that bring the `corrective` cost, if an engineer has given it.
    failure_share: float | None = None
    # What delays make up of the `corrective` cost.
    delay: float = 0


def failure_premium(costs: Costs) -> float | None:
    """Return what an unscheduled removal costs beyond a planned one, on average."""
    if costs.preventive is None or costs.corrective is None:
        return None
    return (1 if costs.failure_share is None else costs.failure_share) * (costs.corrective - costs.preventive)


def failure_share_in_use(parameters: Mapping[str, Any], costs: Mapping[str, Any]) -> float | None:
    typed = parameters.get("failure_share")
    return costs.get("failure_share") if typed is None else typed


def costs_in_use(parameters: Mapping[str, Any], costs: Mapping[str, Any]) -> dict[str, Any]:
    """The preventive and the corrective cost: as typed, or else from `Costs`, as a run's inputs keep them.

    If only a share s of unscheduled removals are true failures, the mean cost of one is Cp + s·(Cf − Cp).
    """
    preventive, corrective = (
        parameters.get(f"{name}_cost") or costs.get(name) for name in ("preventive", "corrective")
    )
    if preventive and corrective and (share := failure_share_in_use(parameters, costs)) is not None:
        corrective = preventive + share * (corrective - preventive)
    return {"preventive_cost": preventive, "corrective_cost": corrective}


def costs_needed(costs: Mapping[str, Any]) -> str:
    return " and ".join(costs.get("missing") or ["preventive_cost", "corrective_cost"])


def delay_penalty(probability: float, cost_per_hour: float, mean_minutes: float) -> float:
    return probability * cost_per_hour * mean_minutes / 60


def defaults_for(ata_chapter: str, in_force: Mapping[str, DefaultCosts]) -> dict[str, float]:
    """Each figure from the sub-chapter's defaults, such as "32-41", or else the chapter's, or else the fleet's."""
    found: dict[str, float] = {}
    for chapter in sorted(filter(ata_chapter.startswith, in_force), key=len):
        # "2" is not the beginning of chapter "21".
        if len(chapter) != 1 or chapter == ata_chapter:
            found |= {name: value for name, value in in_force[chapter].figures.items() if value is not None}
    return found


def _note_on_defaults(names: list[str]) -> str:
    listed = ", ".join(COST_NAMES[name] for name in names)
    return f"Defaults stand in for figures that the part lacks: {listed}. The advice is only as good as those."


def _default_costs(_: PartsRead) -> dict[str, DefaultCosts]:
    return DefaultCosts.in_force()


def costs_of(part: Part, history: ServiceHistory | None = None) -> Costs:
    """Pass the part's `history` if they are already loaded."""
    history = history or service_history(part)
    stays = history.columns
    own = (stays.part_id == part.pk) & (stays.removal_type == Removal.Type.UNSCHEDULED.value)
    delays = stays.delay_minutes[logged := own & ~np.isnan(stays.delay_minutes)]
    probability = part.delay_probability
    minutes = part.mean_delay_minutes
    warnings = []
    if probability is None and len(delays):
        probability = float(np.mean(delays > 0))
        if part.failure_share:
            # The delays were those of the true failures, which are only that share of the removals.
            probability = min(probability / part.failure_share, 1)
        if len(delays) < FEW_DELAYS:
            warnings.append(f"The chance of a delay rests on only {counted(len(delays), 'logged removal')}.")
    if minutes is None and (delays.any() or probability == 0):
        minutes = float(delays[delays > 0].mean()) if delays.any() else 0.0
    if cancelled := int(stays.cancelled[logged].sum()):
        warnings.append(f"{counted(cancelled, 'cancellation')} counted only by the delay minutes logged.")

    figures = {name: getattr(part, name) for name in COST_FIELDS}
    figures |= {"delay_probability": probability, "mean_delay_minutes": minutes}
    defaults = defaults_for(part.ata_chapter, history.companions.shared(_default_costs))
    if stand_ins := {name: value for name, value in defaults.items() if figures[name] is None}:
        figures |= stand_ins
        warnings.append(_note_on_defaults(list(stand_ins)))

    replacement = figures["replacement_cost"]
    extra, missing = _extra_cost(figures)
    if replacement is None:
        missing.insert(0, "the replacement cost")
    corrective = None if replacement is None or extra is None else replacement + extra
    delay = figures["delay_probability"], figures["mean_delay_minutes"]
    of_delays = 0 if extra is None else extra - (figures["failure_extra_cost"] or 0)
    return Costs(replacement, corrective, *delay, len(delays), missing, warnings, part.failure_share, of_delays)


def _extra_cost(figures: Mapping[str, Any]) -> tuple[float | None, list[str]]:
    """What a failure costs beyond the replacement, or else what is missing to say."""
    other = figures["failure_extra_cost"]
    per_hour = figures["delay_cost_per_hour"]
    probability = figures["delay_probability"]
    minutes = figures["mean_delay_minutes"]
    if per_hour is None and other is None:
        return None, ["the cost of an hour's delay"]
    if not per_hour:
        return other or 0, []
    if probability is None or minutes is None:
        return None, ["the chance and mean length of a delay, as none is logged"]
    return (other or 0) + delay_penalty(probability, per_hour, minutes), []
