"""What a kind of recommendation is. All that differs between kinds is a field here, filled in by the kind's feature."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from analytics.common.charts import Chart
from analytics.common.parameters import Parameters
from fleet.common.arrays import Floats
from fleet.common.discovery import feature_modules, template_folder
from fleet.storage.ledger import Actor
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.due_reasons import Cause, DueReason, InstalledUnits, by_decision
from planning.review.proposals import Proposal


class Promise(TypedDict):
    """What a policy is expected to bring for each unit of life, with upper bounds where they are known."""

    failure_rate: float
    failure_rate_high: NotRequired[float | None]
    cost_rate: float
    cost_rate_high: NotRequired[float | None]
    preventive_cost: float
    corrective_cost: float


class Renewals(NamedTuple):
    """The ages at which lives end under a policy, and which of those ends are failures."""

    lives: Floats
    failed: NDArray[np.bool_]


@dataclass(frozen=True)
class WhatIf:
    """The cost curve on a recommendation's page, and what it says of a figure that the reader tries."""

    chart: Chart
    sentence: str = ""
    # The figure that was tried, if it could be approved.
    value: float | None = None


@dataclass(frozen=True)
class PolicyModel:
    """The sensor model that a policy needs in service."""

    # The analysis that trains it.
    method: str
    # That analysis's parameters for an approved recommendation. May raise ValidationError.
    parameters: Callable[[Recommendation], Parameters]


def nothing_to_apply(recommendation: Recommendation, actor: Actor) -> None:
    """For advice whose approval is itself the record."""


def replayed_renewals(policy: Recommendation) -> Renewals:
    """As the comparison of policies kept them. There are none if the policy came from elsewhere."""
    kept = policy.detail.get("renewals") or {"lives": [], "failed": []}
    return Renewals(np.array(kept["lives"]), np.array(kept["failed"], dtype=bool))


@dataclass(frozen=True)
class Advice:
    """A kind of recommendation."""

    name: str
    label: str
    # Puts an approved recommendation into effect, in the approval's transaction. May raise ValidationError.
    apply: Callable[[Recommendation, Actor], None]
    amendable: bool = False
    # Says when all units of the part come off. Approving it makes a rule of the part's policy.
    is_policy: bool = False
    # What a policy promised, from its run's result, where the recommendation does not hold that itself.
    promise: Callable[[Any], Promise | None] = lambda result: None
    # What to call a current or proposed value of None.
    without_value: str = "None"
    # The policy is the part's own interval.
    sets_interval: bool = False
    # The judge can weigh it against the others, and so has the last word on it.
    compared: bool = True
    # What falls due under a part's approved recommendations of this kind. Of a policy, only the one in force is given.
    due_reasons: Callable[[list[Recommendation], InstalledUnits], Iterable[DueReason]] = by_decision
    # Its units' due reasons take the place of the part's interval, as in a trial. They never lift a mandatory limit.
    extends_interval: bool = False
    # How lives end under the policy, for the forecast of removals.
    renewals: Callable[[Recommendation], Renewals] = replayed_renewals
    model: PolicyModel | None = None
    # Given the figure that is tried, or None. Returns None where no other figure can be weighed.
    what_if: Callable[[Recommendation, float | None], WhatIf | None] = lambda recommendation, value: None
    # Where its feature's templates are. Filled in from the feature's folder.
    folder: str = ""
    # The sort of rule that a policy is, unless it `sets_interval`.
    rule_slot: str = PolicyRule.Slot.CONDITION
    # Prices an amended figure. Returns None if its evidence says nothing of that figure.
    amend: Callable[[Recommendation, float], Proposal | None] = lambda recommendation, value: None
    # For a task's rule: undoes what `apply` did, for the reason given, when a person ends the rule.
    take_back: Callable[[Recommendation, str, Actor], None] = lambda recommendation, reason, actor: None
    # The argument for a review board, where that of a part's policy does not fit.
    case: Callable[[Recommendation], list[tuple[str, str]]] | None = None

    @property
    def slot(self) -> str:
        return PolicyRule.Slot.INTERVAL if self.sets_interval else self.rule_slot

    @property
    def template(self) -> str:
        """The recommendation's page includes this, if it exists."""
        return f"{self.folder}/advice/{self.name}.html".lstrip("/")


@cache
def advice_kinds() -> dict[str, Advice]:
    """Each feature's advice.py, and each module in planning/advice/, may offer one or a tuple, named `advice`."""
    found = []
    for module in feature_modules("planning", "advice", drop_in="advice"):
        offered = getattr(module, "advice", ())
        for advice in [offered] if isinstance(offered, Advice) else offered:
            found.append(replace(advice, folder=template_folder(module, "advice")))
    return {advice.name: advice for advice in sorted(found, key=lambda advice: advice.name)}


def kind_of(recommendation: Recommendation) -> Advice:
    return advice_kinds()[recommendation.kind]


def kinds_where(condition: Callable[[Advice], bool]) -> list[str]:
    return [name for name, advice in advice_kinds().items() if condition(advice)]


def set_out_from_todays_interval(trial: Recommendation) -> bool:
    return (trial.current_value, trial.unit) == (trial.part.interval, trial.part.life_unit)


def extends_todays_interval(trial: Recommendation) -> bool:
    """A trial ends when it is stopped, or when the interval that it set out from is changed."""
    return set_out_from_todays_interval(trial) and not trial.detail.get("stopped")


def standing_reasons(reasons: list[DueReason]) -> list[DueReason]:
    """Without the part's interval, for each unit that has been let fly past it."""

    def extends(reason: DueReason) -> bool:
        return bool(reason.recommendation and kind_of(reason.recommendation).extends_interval)

    extended = {reason.component_id for reason in reasons if extends(reason)}
    return [one for one in reasons if extends(one) or one.cause != Cause.INTERVAL or one.component_id not in extended]
