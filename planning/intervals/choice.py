"""From a life and its costs to the interval that is advised, what it would bring, and the sentence that says so."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analytics.common.description import Result
from analytics.common.parameters import Parameters
from analytics.life.fitting import REACH
from analytics.methods.life import LifeDistribution, LifeFit
from fleet.common.wording import counted, number, percent, quantity
from planning.solvers.interval import AgeReplacement

WORTH_A_CHANGE = 0.01
# Fewer failures than this cannot show both a shape and its doubt.
FEWEST_FAILURES = 3
# The optimum is sought again for only some of the draws, since each needs a search.
DRAWS, SEARCHED = 1000, 300
# Past this share of failures the data cover the whole of life.
WHOLE_LIFE = 0.9
NO_WEAR = "Failures do not become likelier with age."


def rounded_down(age: float) -> float:
    """To three figures, for an age that must not be passed."""
    step = 10.0 ** (math.floor(math.log10(age)) - 2)
    return float(f"{math.floor(age / step * (1 + 1e-12)) * step:.3g}")


@dataclass(frozen=True)
class Limits:
    """Ages, each infinite where it does not apply."""

    mandatory: float
    # At which the chance of having failed reaches the cap on risk.
    risk: float
    # Beyond which the fit is extrapolation.
    reach: float

    @classmethod
    def of(cls, life: LifeDistribution, fit: LifeFit | None, mandatory: float, max_risk: float | None) -> "Limits":
        young = fit and life.unreliability(REACH * fit.data.covered_age) < WHOLE_LIFE
        reach = rounded_down(REACH * fit.data.covered_age) if fit and young else np.inf
        return cls(mandatory, float(life.quantile(max_risk)) if max_risk else np.inf, reach)

    @property
    def firm(self) -> float:
        return min(self.mandatory, self.risk)


def choose(policy: AgeReplacement, limits: Limits, today: float, *, exact: bool = True) -> Result:
    """`held_by` names what keeps the interval from the model's own optimum. `extrapolated` advice is not given."""
    best, held_by = policy.best(limits.firm, exact=exact), None
    if best is None and limits.risk < limits.mandatory:
        best, held_by = limits.risk, "risk"
    interval, extrapolated = best, (best or limits.mandatory) > limits.reach
    if extrapolated and today <= limits.reach:
        interval, held_by, extrapolated = policy.best(limits.reach) or limits.reach, "data", False
    return {"interval": interval, "model_interval": best, "held_by": held_by, "extrapolated": extrapolated}


def spread(values: np.ndarray, confidence: float) -> np.ndarray | None:
    values, tail = np.sort(values[~np.isnan(values)]), (1 - confidence) / 2
    return values[[int(tail * len(values)), -1 - int(tail * len(values))]] if len(values) else None


def weigh(
    policy: AgeReplacement, fit: LifeFit | None, result: Result, limits: Limits, today: float, parameters: Parameters
) -> Result:
    """What moving from today's interval to the chosen one would bring, and how sure that is."""
    proposed, confidence = result["interval"] or limits.mandatory, parameters["confidence"]
    with np.errstate(all="ignore"):
        share = 1 - policy.cost_rate(proposed) / policy.cost_rate(today)
    found: Result = {"interval_bounds": None, "risk_bounds": None}
    gain: Result = {"saving_share": share} | dict.fromkeys(("saving_share_bounds", "chance_of_saving"))
    money = result["preventive_cost"], result["corrective_cost"]
    usage, sure = result["yearly_usage"], True
    gain |= {"yearly_usage": usage, "yearly_saving": None, "yearly_saving_bounds": None}
    gain["failures_avoided"] = usage and usage * (policy.failure_rate(today) - policy.failure_rate(proposed))
    if priced := usage and all(money) and AgeReplacement(policy.life, *money):
        gain["yearly_saving"] = usage * (priced.cost_rate(today) - priced.cost_rate(proposed))
    if fit:
        with np.errstate(all="ignore"):
            draws = fit.draws(DRAWS, parameters["seed"])
            possible = replace(policy, life=draws)
            now, then = possible.cost_rate(today), possible.cost_rate(proposed)
            shares = 1 - then / now
            gain |= {"saving_share_bounds": spread(shares, confidence), "chance_of_saving": np.mean(shares > 0)}
            if priced:
                if result["objective"] != "cost":
                    now, then = (replace(priced, life=draws).cost_rate(age) for age in (today, proposed))
                gain["yearly_saving_bounds"] = spread(usage * (now - then), confidence)
            if result["interval"]:
                found["risk_bounds"] = spread(draws.unreliability(proposed), confidence)
            if best := result["model_interval"]:
                some = replace(draws, **{name: values[:SEARCHED] for name, values in vars(draws).items()})
                caps = some.quantile(parameters["max_risk"]) if parameters["max_risk"] else np.inf
                each = np.minimum(replace(policy, life=some).best_of_each(best, limits.mandatory), caps)
                found["interval_bounds"] = spread(each, confidence)
        sure = gain["chance_of_saving"] > 0.5 + confidence / 2

    too_risky = today > limits.risk * (1 + 1e-9)
    doubts = {
        "few": bool(fit and fit.data.failures < FEWEST_FAILURES and not fit.family.known_shape),
        "extrapolated": result["extrapolated"],
        "negligible": not (too_risky or share >= WORTH_A_CHANGE),
        "uncertain": not (too_risky or sure),
    }
    doubt = next((name for name, holds in doubts.items() if holds), None)
    return found | {"change": gain | {"recommended": doubt is None, "doubt": doubt}}


def why_none(policy: AgeReplacement, objective: str) -> str:
    if policy.corrective_cost <= policy.preventive_cost:
        verb = "costs no more" if objective == "cost" else "takes no longer"
        return f"A failure {verb} than a planned replacement."
    return "It wears out too slowly for early replacement to pay." if wears_out(policy.life) else NO_WEAR


def wears_out(life: LifeDistribution) -> bool:
    ages = life.quantile(np.geomspace(1e-3, 0.999, 30))
    hazards = life.hazard(np.r_[ages[0] / 2, ages])
    return bool((hazards[1:] > hazards[:-1] * (1 + 1e-9)).any())


def verdict(policy: AgeReplacement, result: Result, limits: Limits) -> tuple[str, list[str]]:
    """The headline, and the warnings that go before all others."""
    unit, gain, current, life = result["unit"], result["change"], result["current_interval"], result["life"]
    limited = limits.mandatory < np.inf
    without = "running to the mandatory limit" if limited else "running to failure"
    today = f"today's {quantity(current, unit)}" if current and current <= limits.mandatory else without
    size, saves = percent(abs(gain["saving_share"])), gain["saving_share"] >= 0
    words = ("dearer", "cheaper") if result["objective"] == "cost" else ("more downtime", "less downtime")
    against = f"{size} {words[int(saves)]} than {today}"
    covered = life and quantity(life["covered_age"], unit, 3)

    if result["interval"] is None:
        reason = why_none(policy, result["objective"])
        drop = f" Dropping the interval: {against}." if gain["recommended"] else ""
        keep = f" That is not enough to drop {today}." if current and current < limits.mandatory and not drop else ""
        below = " below the mandatory limit" if limited else ""
        return f"No interval helps{below}. {reason}{drop}{keep}", [f"No interval helps. {reason}"]

    best, warnings = quantity(advised_value(result), unit, 3), []
    if result["held_by"] == "data":
        model = result["model_interval"]
        warnings.append(
            f"The fit favours {quantity(model, unit, 3) if model else without}, but the data cover only {covered}."
            f" The advice stops {percent(REACH - 1)} past that. Analyse again when units have reached {best}."
        )
    if (risk := result["risk_bounds"]) is not None and result["max_risk"] and risk[1] > result["max_risk"]:
        warnings.append(
            f"The cap holds for the best estimate. The risk at {best} could be up to {number(100 * risk[1], 2)}%."
        )
    if gain["recommended"]:
        if result["held_by"] == "data":
            return f"Extend to {best} as a first step: {against}.", warnings
        cap = f", to hold the risk of failure to {100 * result['max_risk']:g}%" if result["held_by"] == "risk" else ""
        return f"Replace at {best}{cap}: {against}.", warnings
    doubt = {
        "few": f"it rests on only {counted(life['failures'], 'failure')}" if life else "",
        "extrapolated": f"that is far past the {covered} that the data cover",
        "negligible": f"its saving on {today} is negligible",
        "uncertain": f"its saving on {today} is within the fit's uncertainty",
    }[gain["doubt"]]
    what = "longest interval that the data support" if result["held_by"] == "data" else "best interval"
    return f"No change is advised: the {what} is {best}, but {doubt}.", [f"No change is advised: {doubt}.", *warnings]


def advised_value(result: Result) -> float | None:
    """The interval to three figures. Rounding never takes it past a limit."""
    if not (interval := result["interval"]):
        return None
    nearest = float(f"{interval:.3g}")
    return nearest if nearest <= (result["longest_allowed"] or np.inf) else rounded_down(interval)
