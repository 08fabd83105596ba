"""An interval for each operator or aircraft type, where one would not suit them all."""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytics.common.parameters import Parameters
from analytics.life.fitting import data_of
from analytics.life.inputs import groupings_of, informative_rows, take_lives
from analytics.life.parameters import GROUPINGS
from analytics.methods.life.bounds import normal_score
from analytics.methods.life.pooling import fit_prior, sufficient_statistics
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, percent, quantity
from planning.intervals.figures import WORTH_A_CHANGE, refuse
from planning.intervals.inputs import IntervalInputs, interval_of
from planning.intervals.results import AdviceByGroup, GroupAdvice
from planning.intervals.single import Advised, advise
from planning.review.evidence import by_failures
from planning.review.kinds import Promise
from planning.review.proposals import ExpectedChange
from planning.solvers.interval import AgeReplacement

MOST_GROUPS = 300
MOST_GROUPS_NAMED = 3
# One interval for all is simpler, and is kept unless an interval for each saves this share more.
WORTH_SPLITTING = 0.02
NOT_STATED = "Not stated"


class _Group(NamedTuple):
    name: str
    advised: Advised
    usage_share: float
    # Its own, or the whole fleet's if it has too few failures for one.
    policy: AgeReplacement
    # The ages at which its units come off today, and would under the advice.
    today: float
    proposed: float

    @property
    def changes(self) -> bool:
        return self.proposed != self.today

    @property
    def interval(self) -> float | None:
        result = self.advised.result
        return result["advised_interval"] if self.changes else result["current_interval"]


def advise_by_group(
    inputs: IntervalInputs, parameters: Parameters, by: str, whole: Advised, progress: Progress
) -> AdviceByGroup:
    """`whole` is the advice for all groups together. It is left standing if an interval for each would add little."""
    groups = _groups(inputs, parameters, by, whole, progress)
    change = _joint_change(groups, whole)
    if not (parameters["group_by"] or inputs.get("group_intervals")) and _one_interval_will_do(groups, whole):
        refuse(change, "negligible")
    in_force = inputs.get("group_intervals")
    return {
        "by": by,
        "label": GROUPINGS.get(by, "Group"),
        "rows": [_row(group) for group in groups],
        "change": change,
        "policy": {
            "by": by,
            "intervals": [(group.name, group.interval) for group in groups],
            "others": in_force["others"] if in_force else whole.result["current_interval"],
        },
        "promise": _promise(groups),
    }


def _groups(
    inputs: IntervalInputs, parameters: Parameters, by: str, whole: Advised, progress: Progress
) -> list[_Group]:
    assert whole.policy and whole.limits
    inputs = take_lives(inputs, informative_rows(inputs))
    if by not in groupings_of(inputs):
        raise InputError(f"group_by: the data have no column “{by}”.")
    names, group_of_row = np.unique(groupings_of(inputs)[by], return_inverse=True)
    if len(names) > MOST_GROUPS:
        raise InputError(f"Advice can be given for at most {MOST_GROUPS} groups. Set find_causes to no, to pool them.")
    # Where no unit is known to be flying, past running stands for usage.
    usage = inputs.get("traits", {}).get("flying_usage", np.zeros(1))
    if not usage.any():
        usage = inputs.get("count", 1) * (inputs["time"] - inputs.get("entry", 0))
    shares = np.bincount(group_of_row, usage) / usage.sum()

    samples = [take_lives(inputs, group_of_row == place) for place in range(len(names))]
    prior = fit_prior([sufficient_statistics(data_of(lives)) for lives in samples])
    in_force = inputs.get("group_intervals")
    groups = []
    for place in np.flatnonzero(shares).tolist():
        progress(0.6 + 0.3 * place / len(names), "Advising each group")
        name = str(names[place])
        lives = samples[place]
        if prior:
            lives["similar"] = {**prior, "described": "groups"}
        if in_force:
            lives["current_interval"] = interval_of(in_force, name)
        advised = advise(lives, parameters)
        today = min(advised.result["current_interval"] or np.inf, whole.limits.mandatory)
        proposed = (advised.result["advised_interval"] or whole.limits.mandatory) if _is_sound(advised) else today
        groups.append(_Group(name, advised, float(shares[place]), advised.policy or whole.policy, today, proposed))
    return groups


def _is_sound(advised: Advised) -> bool:
    change = advised.result["change"]
    if not (change and change["recommended"] and advised.model):
        return False
    return by_failures(int(advised.model.data.failures), pooled=advised.model.name == "pooled")["grade"] != "weak"


def _row(group: _Group) -> GroupAdvice:
    result = group.advised.result
    assert result["life"]
    change = result["change"]
    weak = change and change["recommended"] and not group.changes
    return {
        "name": group.name or NOT_STATED,
        "failures": result["life"]["failures"],
        "usage_share": group.usage_share,
        "current_interval": result["current_interval"],
        "interval": group.interval,
        "saving_share": change["saving_share"] if change and group.changes else None,
        "headline": "No change is advised: it has too few failures of its own." if weak else result["headline"],
    }


def _joint_change(groups: list[_Group], whole: Advised) -> ExpectedChange:
    """Each group's cost rate is weighted by its usage. Their errors are independent, so they add in squares."""
    cost_today = sum(group.usage_share * group.policy.cost_rate(group.today) for group in groups)
    saved = avoided = 0.0
    margins = np.zeros(2)
    for group in groups:
        change = group.advised.result["change"]
        if not (group.changes and change and change["saving_share_bounds"]):
            continue
        own_cost = group.usage_share * group.policy.cost_rate(group.today)
        saved += own_cost - group.usage_share * group.policy.cost_rate(group.proposed)
        avoided += group.usage_share * (
            group.policy.failure_rate(group.today) - group.policy.failure_rate(group.proposed)
        )
        margins = np.hypot(margins, own_cost * (np.array(change["saving_share_bounds"]) - change["saving_share"]))

    bounds = saved + margins * [-1, 1]
    chance = special.ndtr(normal_score(whole.result["confidence"]) * saved / margins[0]) if margins[0] else None
    usage = whole.result["yearly_usage"]
    worthwhile = bool(saved >= WORTH_A_CHANGE * cost_today)
    return {
        "saving_share": saved / cost_today,
        "saving_share_bounds": (bounds / cost_today).tolist(),
        "chance_of_saving": chance,
        "yearly_usage": usage,
        "yearly_saving": usage * saved if usage else None,
        "yearly_saving_bounds": (usage * bounds).tolist() if usage else None,
        "failures_avoided": usage * avoided if usage else None,
        "recommended": worthwhile,
        "doubt": None if worthwhile else "negligible",
    }


def _one_interval_will_do(groups: list[_Group], whole: Advised) -> bool:
    change = whole.result["change"]
    assert change and whole.limits
    single = whole.result["advised_interval"] or whole.limits.mandatory
    together = sum(group.usage_share * group.policy.cost_rate(single) for group in groups)
    apart = sum(group.usage_share * group.policy.cost_rate(group.proposed) for group in groups)
    return bool(change["recommended"] and together <= (1 + WORTH_SPLITTING) * apart)


def _promise(groups: list[_Group]) -> Promise:
    failure_rate = cost_rate = excess = 0.0
    for group in groups:
        own_rate = group.usage_share * group.policy.failure_rate(group.proposed)
        failure_rate += own_rate
        cost_rate += group.usage_share * group.policy.cost_rate(group.proposed)
        # A count of D failures gives a rate to within about 1/√D of itself.
        failures = group.advised.model.data.failures if group.advised.model else 1
        bounds = group.advised.result.get("risk_bounds") if group.changes else None
        risk = group.policy.risk(group.proposed)
        excess += own_rate * (max(bounds[1] / risk - 1, 0) if bounds and risk else 2 / np.sqrt(max(failures, 1)))
    policy = groups[0].policy
    return Promise(
        failure_rate=failure_rate,
        failure_rate_high=failure_rate + excess,
        cost_rate=cost_rate,
        cost_rate_high=cost_rate + excess * (policy.corrective_cost - policy.preventive_cost),
        preventive_cost=policy.preventive_cost,
        corrective_cost=policy.corrective_cost,
    )


def group_rule(by_group: AdviceByGroup, unit: str) -> str:
    """What to do, as an instruction."""
    rows = by_group["rows"]
    label = by_group["label"].lower()
    if len(rows) > MOST_GROUPS_NAMED:
        changed = sum(row["saving_share"] is not None for row in rows)
        return f"Set an interval by {label}, which changes it for {changed} of {counted(len(rows), 'group')}"
    each = [f"{quantity(row['interval'], unit) if row['interval'] else 'none'} for {row['name']}" for row in rows]
    return f"Set an interval by {label} ({', '.join(each)})"


def group_headline(by_group: AdviceByGroup, unit: str) -> str:
    change = by_group["change"]
    if not change["recommended"]:
        return f"No change is advised for any {by_group['label'].lower()}."
    return f"{group_rule(by_group, unit)}: {percent(change['saving_share'])} cheaper than today."
