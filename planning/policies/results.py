"""The result of comparing policies, and the words for it."""

from typing import Literal, NotRequired, TypedDict

import numpy as np
from django.conf import settings
from numpy.typing import NDArray

from analytics.common.warnings import coded
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity
from planning.intervals.results import IntervalResult, Judgement
from planning.policies.candidates import BY_SENSOR, CandidateDetail
from planning.policies.comparison import Comparison
from planning.policies.inputs import PolicyInputs, TodaysPolicy
from planning.policies.judgement import WORTH_A_CHANGE
from planning.review.evidence import evidence_details
from planning.review.kinds import Promise

# A sensor policy gets a warning if less than this share of lives had readings.
FEW_MONITORED_SHARE = 0.5
NOT_ENOUGH_DATA = "Not enough data to compare policies."
NEEDS_COSTS = "Costs are needed to compare policies."
YOUNG_FLEET = "A young fleet has yet to pay for its replacements, so what it has cost so far understates its long run."


class PolicyDelays(TypedDict):
    # None if the chance and the length of a delay are unknown.
    delay_hours: float | None
    delay_hours_bounds: NotRequired[list[float]]


class PolicyRow(PolicyDelays):
    """How one policy did. Removals, delays and savings are for a year if the result is `yearly`, else for 1,000 `per`.

    A row that was not replayed, such as repair-or-replace, has no bounds.
    """

    kind: str
    name: str
    # What to do, as an instruction, and its figure.
    rule: str
    value: float | None
    # Of the figure, where that is not the result's own unit.
    unit: NotRequired[str]
    today: bool
    chosen: bool
    basis: Literal["replay", "model"]
    # The number of lives that it was replayed on.
    lives: NotRequired[int]
    # Why it cannot be advised, or "".
    objection: str
    # For each of the result's `per`.
    cost_rate: float
    cost_rate_bounds: list[float] | None
    # Unscheduled removals.
    unscheduled: float | None
    unscheduled_bounds: NotRequired[list[float]]
    # The share of the mean run-to-failure life that it gives up.
    life_lost: float | None
    life_lost_bounds: NotRequired[list[float]]
    # On today's policy. The result has None for the money while the share of true failures is unknown.
    saving: float
    saving_bounds: NotRequired[list[float]]
    saving_share: float
    saving_share_bounds: NotRequired[list[float]]
    chance_of_saving: float | None
    # For repair-or-replace: the id of the run that made the plan.
    run: NotRequired[int]


class MissingPolicy(TypedDict):
    """A kind of policy that was not compared."""

    kind: str
    name: str
    reason: str


class PolicyRenewals(TypedDict):
    """The ages at which lives ended in the replay, and which ends were failures. The spares forecast draws on them."""

    lives: Floats
    failed: NDArray[np.bool_]


class PolicyAdoption(CandidateDetail):
    """What approving the chosen policy needs. It becomes the recommendation's detail."""

    promise: Promise
    # Only for a sensor policy.
    renewals: NotRequired[PolicyRenewals]


class PolicyResult(Judgement):
    """With too few failures or no costs, the lists are empty, `chosen` is None and the optional keys are absent."""

    unit: str
    preventive_cost: float | None
    corrective_cost: float | None
    needs_costs: NotRequired[bool]
    # The number of installations with each outcome. None for a file.
    tally: dict[str, int] | None
    today: TodaysPolicy
    policies: list[PolicyRow]
    missing: list[MissingPolicy]
    chosen: PolicyRow | None
    # The chosen policy is not today's.
    recommended: bool
    adoption: NotRequired[PolicyAdoption]
    # The cost rate if every unit were replaced just before it failed. None if only repair-or-replace was judged.
    perfect_foresight: NotRequired[float | None]
    # The usage between a warning and the removal.
    notice: NotRequired[float]
    # What a cost rate is for, such as "flight hour".
    per: NotRequired[str]
    # The yearly usage is known, and today's policy accounts for last year's removals.
    yearly: NotRequired[bool]
    confidence: NotRequired[float]
    # Policies by age were not replayed.
    judged_by_model: NotRequired[bool]
    # The study by age, as `interval` gives it. Runs of releases before 0.3.0 lack it.
    by_age: NotRequired[IntervalResult]


def no_answer(result: PolicyResult, headline: str, remedy: str) -> PolicyResult:
    return {
        **result,
        "headline": f"{headline} {remedy}",
        "warnings": [coded("not-compared", remedy), *result["warnings"]],
    }


def headline(rows: list[PolicyRow]) -> str:
    chosen = next(row for row in rows if row["chosen"])
    rule = chosen["rule"]
    if not chosen["today"]:
        basis = ", by the model" if chosen["basis"] == "model" else ""
        return f"{rule}: {percent(chosen['saving_share'])} cheaper than today's policy{basis}."
    keep = f"Keep today's policy: {rule[0].lower()}{rule[1:]}."
    cheapest = max(rows, key=lambda row: row["saving_share"])
    if round(cheapest["saving_share"], 2) <= 0:
        return f"{keep} Nothing else is cheaper."
    if cheapest["saving_share"] < WORTH_A_CHANGE:
        return f"{keep} Nothing else saves as much as {percent(WORTH_A_CHANGE)}."
    doubt = "cannot be advised from this comparison" if cheapest["objection"] else "that is within the noise"
    return f"{keep} {cheapest['name']} looks {percent(cheapest['saving_share'])} cheaper, but {doubt}."


def repairs_only_headline(planned: PolicyRow, today: PolicyRow, per: str) -> str:
    return (
        f"Only repair-or-replace can be judged: by the model it costs {number(planned['cost_rate'], 3)}"
        f" {settings.CURRENCY} per {per}, against {number(today['cost_rate'], 3)} {settings.CURRENCY} so far."
    )


def why_no_repair_rule(inputs: PolicyInputs) -> str:
    if inputs.get("has_repairs"):
        return "Run the repair-or-replace analysis, which needs a limit from you."
    return "It needs logged repairs, and the part has none."


def comparison_warnings(
    comparison: Comparison, inputs: PolicyInputs, notice: float, *, judged_by_model: bool = False
) -> list[str]:
    chosen = comparison.chosen
    warnings = []
    if (comparison.today.model_based or chosen.model_based) and not judged_by_model:
        warnings.append("Too few units were seen to the end of the policy's life, so a model fills in the rest.")
    if chosen.candidate.kind in BY_SENSOR:
        delay = f"within {quantity(notice, inputs['unit'], 2)} of" if notice else "straight after"
        warnings.append(f"This takes readings to go on as often as before, and a unit to come off {delay} its warning.")
        if "kept_interval" in chosen.candidate.detail:
            warnings.append("The records say nothing of greater ages, so the interval stays, and is extended by trial.")
        all_lives = comparison.to_failure.lives
        if chosen.lives < FEW_MONITORED_SHARE * all_lives:
            warnings.append(f"Only {chosen.lives:,} of {counted(all_lives, 'life', 'lives')} had readings.")
    return warnings


def row_label(row: PolicyRow) -> str:
    return f"{row['name']} (today)" if row["today"] else row["name"]


def details(result: PolicyResult) -> list[str]:
    lines = []
    for row in result["policies"]:
        cost = f"{number(row['cost_rate'], 4)} per {result['per']} ({row['basis']})"
        lines.append(f"{row_label(row)}: {cost}. {row['rule']}. {row['objection']}".strip())
    if perfect_foresight := result.get("perfect_foresight"):
        lines.append(f"Perfect foresight: {number(perfect_foresight, 4)}")
    if (checked := result.get("reconciliation")) and checked["agrees"]:
        lines.append(checked["note"])
    lines += evidence_details(result.get("evidence"))
    for missing in result["missing"]:
        lines.append(f"{missing['name']}: not compared. {missing['reason']}")
    return lines
