"""At what reading should we act, and when will each unit get there?"""

from dataclasses import asdict

import numpy as np

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.derived.dependencies import HISTORY
from analytics.history.costs import costs_in_use, costs_needed
from analytics.history.readings import has_readings
from analytics.methods.degradation import NoWear, WearModel
from analytics.methods.degradation.signal import Readings
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import percent
from planning.review.dependencies import DECISIONS
from planning.solvers.threshold import ThresholdSetting
from planning.thresholds.advice import recommend
from planning.thresholds.charts import charts
from planning.thresholds.choice import choose
from planning.thresholds.forecasts import unit_forecasts
from planning.thresholds.inputs import COLUMNS, ThresholdInputs, days_in, from_records, from_table, histories_in
from planning.thresholds.parameters import PRIORS, ThresholdParameters
from planning.thresholds.priors import new_reading, wear_model
from planning.thresholds.results import NoThresholdResult, ThresholdBasis, ThresholdResult, details, verdict
from planning.thresholds.setting import irregular_gaps, present_state, timing
from planning.thresholds.unforeseen import unforeseen_risk

# A warning is given if more than this share of new units would never wear out.
NEVER_WEARING = 0.02


def compute(inputs: ThresholdInputs, parameters: Parameters, progress: Progress) -> ThresholdResult | NoThresholdResult:
    basis = _basis(inputs, parameters)
    histories = _fleet_histories(inputs, parameters)
    days = days_in(inputs["fleet"]) if "fleet" in inputs else None
    progress(0, "Estimating the priors")
    try:
        model, fit, fit_warnings = wear_model(histories, basis["failure_level"], parameters, days)
    except NoWear as reason:
        headline = f"No threshold can be chosen. {reason} More readings, or typed priors, would change that."
        return {**basis, "expected_cost": None, "headline": headline, "warnings": [str(reason), *inputs["warnings"]]}
    if not model.wear(new_reading(model, parameters["start"])) < model.failure:
        raise InputError("A new unit's reading is at or past failure_level. Check it, and start.")
    basis["model"] = asdict(model)
    basis["fit"] = fit

    result: ThresholdResult | NoThresholdResult
    preventive, corrective = basis["preventive_cost"], basis["corrective_cost"]
    if preventive and corrective:
        step, horizon, timing_warnings = timing(model, histories, inputs, parameters)
        risk = unforeseen_risk(model, inputs["fleet"]) if "fleet" in inputs else None
        setting = ThresholdSetting(
            model=model,
            step=step,
            horizon=horizon,
            preventive_cost=preventive,
            corrective_cost=corrective,
            replay=parameters["renewal"] == "replay",
            start=parameters["start"],
            present=present_state(model, inputs.get("units"), parameters["from_unit"]),
            mandatory_limit=inputs.get("mandatory_limit") or np.inf,
            gaps=None if parameters["step"] else irregular_gaps(histories),
            unforeseen=risk.life if risk else None,
            lasting=_is_lasting(inputs, parameters),
        )
        choice = choose(setting, inputs, parameters, progress, risk)
        headline, warnings = verdict(choice, basis)
        if (checked := choice.get("reconciliation")) and not checked["agrees"]:
            warnings.append(checked["note"])
        warnings += [*fit_warnings, *timing_warnings, *_cost_warnings(model, inputs, parameters)]
        result = ThresholdResult({**basis, **choice, "headline": headline, "warnings": warnings})
    else:
        result = _without_costs(basis, inputs, fit_warnings)

    if fit and fit["misfits"]:
        result["headline"] += " The model fits these readings poorly."
    result["warnings"] += inputs.get("warnings", [])
    if "units" in inputs:
        units, fans = unit_forecasts(model, inputs["units"], result["threshold"], parameters, progress)
        result["units"] = units
        result["fans"] = fans
    return result


def _is_lasting(inputs: ThresholdInputs, parameters: Parameters) -> bool:
    """A part's policy is for good, so the life that a horizon happens to cut short must not sway its saving."""
    is_a_plan = parameters["horizon"] or parameters["from_unit"] or parameters["renewal"] == "replay"
    return "failed" in inputs.get("fleet", {}) and not is_a_plan


def _basis(inputs: ThresholdInputs, parameters: Parameters) -> ThresholdBasis:
    """What is known before any model is fitted."""
    level = inputs.get("failure_level") if parameters["failure_level"] is None else parameters["failure_level"]
    if level is None:
        raise InputError("Give failure_level, the reading at which a unit has failed.")
    costs = costs_in_use(parameters, inputs.get("costs", {}))
    return {
        "channel": inputs.get("channel", ""),
        "unit": inputs.get("unit", ""),
        "signal_unit": inputs.get("signal_unit", ""),
        "failure_level": level,
        "current_threshold": inputs.get("current_threshold"),
        "current_interval": inputs.get("current_interval"),
        "mandatory_limit": inputs.get("mandatory_limit"),
        "preventive_cost": costs["preventive_cost"],
        "corrective_cost": costs["corrective_cost"],
        "model": None,
        "threshold": None,
        "units": [],
    }


def _fleet_histories(inputs: ThresholdInputs, parameters: Parameters) -> list[Readings]:
    if "fleet" in inputs:
        return histories_in(inputs["fleet"])
    if missing := [name for name in PRIORS if parameters[name] is None]:
        raise InputError(f"Give readings, or all of the priors. Missing: {', '.join(missing)}.")
    return []


def _cost_warnings(model: WearModel, inputs: ThresholdInputs, parameters: Parameters) -> list[str]:
    warnings = []
    if not parameters["corrective_cost"]:
        warnings += inputs["costs"]["warnings"]
    if model.never_wearing > NEVER_WEARING:
        warnings.append(
            f"By these priors {percent(model.never_wearing)} of new units never wear out. If all do, the costs are"
            " too low, and the more so the longer the horizon."
        )
    if inputs.get("other_policy"):
        warnings.append("Another policy is in force, which this would replace. The saving is not measured against it.")
    return warnings


def _without_costs(basis: ThresholdBasis, inputs: ThresholdInputs, warnings: list[str]) -> NoThresholdResult:
    needed = costs_needed(inputs.get("costs", {}))
    return {
        **basis,
        "expected_cost": None,
        "headline": "Costs are needed to choose a threshold. Meanwhile, here is when each unit should reach failure.",
        "warnings": [f"No threshold was chosen, for want of costs. Give {needed}.", *warnings],
    }


analysis = Analysis(
    name="threshold",
    title="Condition threshold",
    question="At what reading should we act, and when will each unit get there?",
    parameters=ThresholdParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    reads=(*HISTORY, *DECISIONS),
    columns=COLUMNS,
    stands_alone=True,
    predicts=True,
    applies=has_readings,
    after_run=recommend,
    details=details,
    order=45,
)
