"""From a task's accomplishments, or from known figures, to the result."""

from typing import Any, cast

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded
from analytics.methods.inspection import DelayTime, InspectionCosts
from analytics.methods.inspection.hidden import CONFIDENCE, longest_interval, unavailability
from analytics.methods.inspection.sample import share_bound
from fleet.common.errors import InputError
from fleet.common.progress import Progress, unwatched
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import Task
from planning.review.evidence import EvidenceReason, graded, reason
from planning.tasks.evidence import TaskEvidence
from planning.tasks.inputs import InspectionInputs
from planning.tasks.models_of_failure import GrowingDefect, HiddenFunction, Model, defect_figures, hidden_curve
from planning.tasks.parameters import AVAILABILITY, COSTS
from planning.tasks.results import InspectionResult
from planning.tasks.steps import STEP, Judge, TaskAdvice, Verdict

Category = Task.Category
HIDDEN = (Category.HIDDEN_SAFETY, Category.HIDDEN_OTHER)
# The accomplishments that make evidence fair, and strong.
FAIR = 30
STRONG = 100
NONE_PAYS = "No inspection pays: it would cost more than the failures that it prevents."


class _Setting:
    """The task's own figures, with the run's parameters in place of any that they give."""

    def __init__(self, inputs: InspectionInputs, parameters: Parameters) -> None:
        self.task = inputs.get("task")
        typed = {name: value for name, value in parameters.items() if value is not None}
        given = (self.task["settings"] if self.task else {}) | typed
        self.category = self.task["category"] if self.task else ""
        self.stated_availability = given.get("availability")
        self.availability = self.stated_availability or AVAILABILITY
        self.detection = given.get("detection")
        self.today = next(iter(self.task["intervals"].values()), None) if self.task else parameters["current_interval"]
        costs: list[Any] = [given.get(name) for name in COSTS]
        self.costs = InspectionCosts(*costs) if None not in costs and costs[0] else None
        if self.costs and self.costs.failure < self.costs.repair:
            raise InputError("failure_cost: A failure includes the repair, so it cannot cost less.")
        is_priced = any(cost is not None for cost in costs[1:]) or bool(parameters["delay"])
        is_hidden = self.category in HIDDEN if self.category else not is_priced
        self.model = "hidden" if parameters["mtbf"] or (is_hidden and not parameters["delay"]) else "defect"

    @property
    def barred(self) -> str:
        """Why it may not be extended, whatever is found."""
        if self.task and self.task["mandatory"]:
            return "The interval is mandatory, so it is never extended."
        if self.category == Category.EVIDENT_SAFETY or (
            self.category == Category.HIDDEN_SAFETY and self.model != "hidden"
        ):
            return "It is a safety task, so it is never extended on cost."
        if self.category == Category.HIDDEN_SAFETY and not self.stated_availability:
            return "It is a safety task, so an extension needs the availability that its safety case asks for."
        return ""


def compute(inputs: InspectionInputs, parameters: Parameters, progress: Progress = unwatched) -> InspectionResult:
    setting = _Setting(inputs, parameters)
    result: dict[str, Any] = {
        "model": setting.model,
        "unit": inputs.get("unit", ""),
        "current_interval": setting.today,
        **dict.fromkeys(("interval", "unavailability", "cost_rate", "advised_interval", "step")),
        "verdict": Verdict.KEEP,
        "warnings": [],
    }
    if parameters["mtbf"] or parameters["delay"]:
        result |= _on_known_figures(setting, parameters, result["unit"])
    elif "time" not in inputs:
        raise InputError("Give a file or a task, or else mtbf, or defect_rate and delay with the three costs.")
    elif not len(inputs["time"]):
        headline = (
            "There is nothing to go on. It needs two accomplishments on one aircraft, or the time since last done."
        )
        result |= {"headline": headline, "verdict": Verdict.UNKNOWN, "warnings": [coded("no-estimate", headline)]}
    else:
        result |= _on_accomplishments(TaskEvidence(inputs, setting.today), setting, parameters)
    return cast(InspectionResult, result)


def _on_known_figures(setting: _Setting, parameters: Parameters, unit: str) -> dict[str, Any]:
    today = setting.today
    if mtbf := parameters["mtbf"]:
        detection = setting.detection or 1
        interval = longest_interval(mtbf, setting.availability, detection)
        target = f"{number(100 * setting.availability, 7)}%"
        found = {
            "headline": f"Check it every {quantity(interval, unit, 4)} to keep it {target} available.",
            "availability": setting.availability,
            "mtbf": mtbf,
            "unavailability": unavailability(interval, mtbf, detection),
            "current_unavailability": today and unavailability(today, mtbf, detection),
            "curve": hidden_curve(interval, mtbf, None, detection),
        }
    elif not setting.costs:
        raise InputError(f"A defect that grows needs {', '.join(COSTS)}.")
    else:
        belief = DelayTime.known(parameters["defect_rate"], parameters["delay"])
        interval = belief.best_interval(setting.costs)
        found = defect_figures(belief, setting.costs, interval if interval < np.inf else None, today)
        found["headline"] = _cheapest_in_words(interval, found, unit)
    if setting.barred and today and interval > today:
        return {"headline": f"Keep {quantity(today, unit)}. {setting.barred}", "interval": today}
    if interval == np.inf:
        return found | {"warnings": [coded("no-interval", NONE_PAYS)]}
    return found | {"interval": interval}


def _cheapest_in_words(interval: float, figures: dict[str, Any], unit: str) -> str:
    if interval == np.inf:
        return NONE_PAYS
    saving = 1 - figures["cost_rate"] / figures["cost_rate_without_inspection"]
    if saving <= 0:
        return f"Inspect every {quantity(interval, unit, 3)} at most. The findings do not yet show that it pays."
    return f"Inspect every {quantity(interval, unit, 3)}: {percent(saving)} cheaper than with no inspection."


def _counts(evidence: TaskEvidence) -> dict[str, Any]:
    sample = evidence.recorded
    bound = share_bound(sample.found, sample.total, CONFIDENCE)
    groups = evidence.age_groups()
    often = evidence.times_a_year()
    left_out = evidence.inputs["records"]["left_out"] != "" if "records" in evidence.inputs else np.zeros(0, dtype=bool)
    warnings = list(evidence.warnings)
    if left_out.any() and (unused := (evidence.inputs["records"]["result"][left_out] != "none").sum()):
        words = f"Left out, for want of the time since the one before: {counted(left_out.sum(), 'accomplishment')}"
        warnings.append(coded("left-out", f"{words}, with {counted(unused, 'finding')}."))
    return {
        "accomplishments": sample.total,
        "found": sample.found,
        "failures": sample.failures,
        "finding_rate": sample.found / sample.total,
        "finding_rate_bound": bound,
        "promised_rate": -np.log1p(-min(bound, 0.999)) * sample.total / sample.exposure,
        "proved_interval": evidence.proved,
        "used_share": evidence.today and evidence.usual_time / evidence.today,
        "age_groups": groups,
        "covers_fleet": all(group["covered"] for group in groups) if groups else None,
        "bad_aircraft": evidence.bad_aircraft,
        "follow_up": evidence.follow_up,
        "warnings": warnings,
        "times_a_year": often,
    }


def _on_accomplishments(evidence: TaskEvidence, setting: _Setting, parameters: Parameters) -> dict[str, Any]:
    found = _counts(evidence)
    today = setting.today
    model: Model
    if setting.model == "hidden":
        model = HiddenFunction(evidence, setting.availability, setting.detection)
    elif setting.costs:
        model = GrowingDefect(evidence, setting.costs)
    elif setting.task:
        headline = f"{counted(found['found'], 'finding')} in {counted(found['accomplishments'], 'accomplishment')}."
        lacking = "An interval needs the costs of an inspection, of repairing a finding and of a failure."
        return found | {
            "headline": f"{headline} {lacking}",
            "verdict": Verdict.COSTS,
            "warnings": [coded("no-interval", lacking), *found["warnings"]],
        }
    else:
        raise InputError(f"A defect that grows needs {', '.join(COSTS)}.")

    trial = evidence.inputs.get("trial")
    interval = model.interval(max(STEP * evidence.proved, trial["interval"] if trial else 0))
    if setting.barred and today:
        interval = min(interval, today)
    found["interval"] = interval if 0 < interval < np.inf else None
    found |= model.figures(found["interval"], today)
    advised = (
        Judge(evidence, model, today, setting.barred).advise()
        if today
        else _without_an_interval(interval, found, evidence)
    )
    found |= {"verdict": advised.verdict, "headline": advised.headline, "step": advised.step}
    found["advised_interval"] = None if advised.verdict == Verdict.USE else advised.interval
    if found["interval"] is None:
        found["warnings"].insert(0, coded("no-interval", NONE_PAYS if interval else "Every check has found it failed."))
    if not setting.barred and advised.verdict != Verdict.SHORTEN:
        start = today or evidence.proved
        found["next_step"] = STEP * start
        found["clean_needed"] = model.clean_needed(start, STEP * start, start)
    if advised.verdict == Verdict.EXTEND and setting.task and not setting.category:
        words = "The task has no failure effect category. Make sure that it is neither a safety task nor mandatory."
        found["warnings"].append(coded("no-category", words))
    found["evidence"] = graded(_reasons(evidence, setting, found))
    return found | _yearly(evidence, setting, model, advised, found["times_a_year"])


def _without_an_interval(interval: float, figures: dict[str, Any], evidence: TaskEvidence) -> TaskAdvice:
    unit = evidence.inputs["unit"]
    if "availability" not in figures:
        return TaskAdvice(Verdict.KEEP, _cheapest_in_words(interval, figures, unit))
    if not interval:
        return TaskAdvice(
            Verdict.SHORTEN, "Every check has found it failed, so no interval can be given. Check it much sooner."
        )
    target = f"to keep it {number(100 * figures['availability'], 7)}% available, at 95% confidence"
    further = " A longer interval must be flown first." if interval < figures["bound_interval"] else ""
    return TaskAdvice(Verdict.KEEP, f"Check it at least every {quantity(interval, unit, 4)} {target}.{further}")


def _yearly(
    evidence: TaskEvidence, setting: _Setting, model: Model, advised: TaskAdvice, often: float | None
) -> dict[str, Any]:
    """A task that is done at some share of its interval is taken to go on being so."""
    if not (often and setting.task and (today := setting.today)):
        return {}
    sample = evidence.recorded
    usage = often * evidence.usual_time
    found = {"yearly_failures": usage * (sample.found if model.name == "hidden" else sample.failures) / sample.exposure}
    if not advised.interval:
        return found
    stretch = advised.interval / (evidence.proved if advised.verdict == Verdict.USE else today)
    if man_hours := setting.task["man_hours"]:
        found["man_hours_saved"] = man_hours * often * (1 - 1 / stretch)
    if isinstance(model, GrowingDefect):
        before, after = (model.recorded.cost_rate(evidence.usual_time * one, model.costs) for one in (1, stretch))
        found["yearly_saving"] = usage * (before - after)
    return found


def _reasons(evidence: TaskEvidence, setting: _Setting, found: dict[str, Any]) -> list[EvidenceReason]:
    total = evidence.recorded.total
    reasons = [
        reason(
            "strong" if total >= STRONG else "fair" if total >= FAIR else "weak",
            f"It rests on {counted(total, 'accomplishment')}.",
        )
    ]
    if found["verdict"] == Verdict.EXTEND and found["covers_fleet"] is None:
        reasons.append(reason("fair", "It is not known whether they cover the fleet's old and young aircraft."))
    if found["verdict"] == Verdict.EXTEND and not setting.category:
        reasons.append(reason("fair", "The effect of a failure is not stated."))
    if evidence.promise_is_broken:
        reasons.append(reason("fair", "The last change did not keep its promise."))
    return reasons
