"""At what reading should we act, and when will each unit get there?"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from django import forms

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import ParameterForm, Parameters, Positive
from analytics.history.costs import costs_in_use, costs_needed
from analytics.history.readings import has_readings
from analytics.methods.degradation import NoWear, WearModel, fit_wear
from analytics.methods.degradation.fitting import rises
from analytics.methods.degradation.signal import Readings
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, identifier, number, percent, quantity
from fleet.models.base import LARGEST_AMOUNT
from planning.solvers.threshold import ThresholdSetting
from planning.thresholds import choice, forecasts
from planning.thresholds import inputs as sources
from planning.thresholds.advice import recommend
from planning.thresholds.charts import charts
from planning.thresholds.choice import MOST_STEPS

PRIORS = ("intercept_mean", "intercept_variance", "drift_mean", "drift_variance", "noise_variance")
LIVES_IN_HORIZON, USUAL_STEPS, MOST_READINGS = 5, 600, 400_000_000
FEW_UNITS, FANS = 8, 3
NEVER_WEARING = 0.02


def figure(help_text: str = "", least: float = -LARGEST_AMOUNT, **options: Any) -> forms.FloatField:
    return forms.FloatField(min_value=least, max_value=LARGEST_AMOUNT, help_text=help_text, **options)


def positive(help_text: str = "", **options: Any) -> Positive:
    return Positive(max_value=LARGEST_AMOUNT, help_text=help_text, **options)


class ThresholdParameters(ParameterForm):
    main = ("channel", "failure_level", "step", "preventive_cost", "corrective_cost")

    channel = forms.CharField(max_length=60, help_text="Of the stored readings, where the part has several.")
    failure_level = figure("The reading at which a unit has failed.")
    step = positive("Usage between readings. By default, as in the records.", label="Inspection interval")
    preventive_cost = positive("Leave blank to use the part's costs.", label="Cost of a planned replacement")
    corrective_cost = positive("Replacement and delay together.", label="Cost of a failure")
    inspection_cost = figure("To compare inspection intervals.", 0, initial=0.0, label="Cost of an inspection")
    horizon = positive(f"The usage to plan for. By default, {LIVES_IN_HORIZON} typical lives.")
    renewal = forms.ChoiceField(
        choices=[("fresh", "Each new unit wears in its own way"), ("replay", "Each repeats the first")], initial="fresh"
    )
    from_unit = forms.CharField(max_length=200, help_text="A unit or S/N, to plan from its present state.")
    at_age = positive("Also forecast each unit's reading at this age.")
    model = forms.ChoiceField(
        choices=[("auto", "The likelier"), ("exponential", "Exponential"), ("linear", "Linear")],
        initial="auto",
        help_text="With typed priors, exponential unless you say linear.",
    )
    offset = figure("The exponential model's φ, which it takes from the signal.", initial=0.0)
    start = figure("Every new unit's first reading. By default it varies as the intercept does.")
    intercept_mean = figure("Priors are of the signal, or of its logarithm. Leave blank to estimate them.")
    intercept_variance = figure(least=0)
    drift_mean = figure("Per unit of usage; negative for a signal that falls.")
    drift_variance = figure(least=0)
    noise_variance = figure("Of the Brownian noise, per unit of usage.", 1e-30)
    error_variance = figure("Of a single reading's error.", 0)
    scenarios = forms.IntegerField(min_value=100, max_value=1_000_000, help_text="By default, up to 100,000.")
    reduce_from = forms.IntegerField(initial=1000, min_value=10, max_value=5000, help_text="Scenarios to reduce.")
    reduce_to = forms.IntegerField(initial=10, min_value=1, max_value=100, help_text="For fast forward selection.")


def wear_model(histories: list[Readings], level: float, parameters: Parameters) -> tuple[WearModel, Result, list[str]]:
    """The model, what to say of its fit, and warnings."""
    typed = {name: parameters[name] for name in (*PRIORS, "error_variance") if parameters[name] is not None}
    kind, offset = (
        "exponential" if typed and parameters["model"] == "auto" else parameters["model"],
        parameters["offset"],
    )
    if typed.keys() >= set(PRIORS):
        model = WearModel(kind, level, True, offset, **typed)
        new = model.reading(model.new().level) if parameters["start"] is None else parameters["start"]
        typical = float(model.reading(model.new().level))
        model = replace(model, rising=rises(histories, level) if histories else bool(level > new))
        if not histories and model.new().drift < 0:
            # A start that is already past the failure level must not turn the signal round.
            model = replace(model, rising=level > typical)
        if not np.isfinite(model.wear(np.concatenate([[level, new], *(values for _, values in histories)]))).all():
            raise InputError("The exponential model needs start, failure_level and all readings on one side of offset.")
        return model, {"fit": None}, []
    fit = fit_wear(histories, level, kind=kind, offset=offset)
    warnings = []
    if fit.misfits:
        subject = "Neither model fits" if kind == "auto" else f"The {kind} model does not fit"
        warnings.append(f"{subject} well: {', and '.join(fit.misfits)}. Take the figures as a rough guide.")
    if fit.units < FEW_UNITS:
        warnings.append(f"The priors rest on the wear of only {counted(fit.units, 'unit')}, so they are rough.")
    if fit.dropouts:
        warnings.append(f"Left out: {counted(fit.dropouts, 'reading')} far better than new, as from a stopped sensor.")
    described = {"units": fit.units, "log_likelihoods": fit.log_likelihoods, "misfits": fit.misfits}
    skewed = fit.model.skewed and typed.keys().isdisjoint(("drift_mean", "drift_variance"))
    return replace(fit.model, skewed=skewed, **typed), {"fit": described}, warnings


def timing(
    model: WearModel, histories: list[Readings], inputs: Inputs, parameters: Parameters
) -> tuple[float, float, list[str]]:
    """The inspection interval, the horizon, and any warning."""
    step, horizon, warnings = parameters["step"], parameters["horizon"], []
    if horizon is None:
        horizon = float(f"{LIVES_IN_HORIZON * model.usage_band(model.new(), model.failure_level)[1]:.2g}")
        if not 0 < horizon < np.inf:
            raise InputError(
                "A typical new unit has failed already or never will. Check failure_level, or give horizon."
            )
        horizon = min(horizon, step * MOST_STEPS) if step else horizon
    if step is None:
        gaps = np.concatenate([[], *(np.diff(ages) for ages, _ in histories)])
        usual = float(f"{np.median(gaps):.3g}") if len(gaps) else 1.0
        if (step := max(usual, horizon / (MOST_STEPS if parameters["horizon"] else USUAL_STEPS))) > usual:
            every = quantity(step, inputs.get("unit", ""), 3)
            warnings.append(
                f"Readings are taken to come every {every}. More frequent ones only make the threshold safer."
            )
    if not 2 <= horizon / step <= MOST_STEPS * (1 + 1e-9):
        raise InputError(
            f"horizon ÷ step is {number(horizon / step, 3)}. It must be from 2 to {MOST_STEPS:,} readings."
        )
    if (parameters["scenarios"] or 0) * horizon / step > MOST_READINGS:
        raise InputError(f"For so many readings, scenarios can be at most {int(MOST_READINGS * step / horizon):,}.")
    return step, horizon, warnings


def present_state(model: WearModel, units: Inputs | None, name: str | None) -> Any:
    if not name:
        return None
    for own, readings in zip(units["name"], sources.histories_in(units), strict=True) if units else ():
        if identifier(own) == identifier(name):
            return model.posterior(*readings)
    raise InputError(f"from_unit: there is no unit “{name}” in service with readings.")


def unit_forecasts(
    model: WearModel, units: Inputs, threshold: float | None, parameters: Parameters, progress: Progress
) -> Result:
    """The most urgent first."""
    histories, seed, rows = sources.histories_in(units), parameters["seed"], []
    for index, readings in enumerate(histories):
        progress(0.9 + 0.1 * index / len(histories), "Forecasting each unit")
        row = {"unit": units["name"][index], **forecasts.forecast(model, readings, threshold, seed)}
        row |= {name: units[name][index] for name in ("component_id", "age_now") if name in units}
        if (ahead := (parameters["at_age"] or -1) - row["age"]) >= 0:
            band = model.fan(model.posterior(*readings), np.array([ahead]), seed)[:, 0]
            row |= dict(zip(("at_age_lower", "at_age", "at_age_upper"), band, strict=True))
        rows.append(row)
    order = np.argsort([row["age"] + row["to_failure"] - row.get("age_now", row["age"]) for row in rows], kind="stable")
    wanted = identifier(parameters["from_unit"] or "")
    drawn = sorted(order, key=lambda k: (identifier(rows[k]["unit"]) != wanted, rows[k]["reached_failure"]))[:FANS]
    fans = [{"unit": rows[k]["unit"], **forecasts.fan(model, histories[k], seed)} for k in drawn]
    return {"units": [rows[k] for k in order], "fans": fans}


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    level = inputs.get("failure_level") if parameters["failure_level"] is None else parameters["failure_level"]
    if level is None:
        raise InputError("Give failure_level, the reading at which a unit has failed.")
    if "fleet" not in inputs and (missing := [name for name in PRIORS if parameters[name] is None]):
        raise InputError(f"Give readings, or all of the priors. Missing: {', '.join(missing)}.")
    histories, costs = sources.histories_in(inputs["fleet"]) if "fleet" in inputs else [], inputs.get("costs", {})
    preventive, corrective = costs_in_use(parameters, costs).values()
    result: Result = dict.fromkeys(("threshold", "expected_cost", "model")) | {
        **{name: inputs.get(name, "") for name in ("channel", "unit", "signal_unit")},
        **{name: inputs.get(name) for name in ("current_threshold", "current_interval", "mandatory_limit")},
        "failure_level": level,
        "preventive_cost": preventive,
        "corrective_cost": corrective,
        "units": [],
    }
    progress(0, "Estimating the priors")
    try:
        model, described, warnings = wear_model(histories, level, parameters)
    except NoWear as reason:
        headline = f"No threshold can be chosen. {reason} More readings, or typed priors, would change that."
        return result | {"headline": headline, "warnings": [str(reason), *inputs["warnings"]]}
    result |= described | {"model": asdict(model)}
    if (
        not model.wear(model.reading(model.new().level) if parameters["start"] is None else parameters["start"])
        < model.failure
    ):
        raise InputError("A new unit's reading is at or past failure_level. Check it, and start.")

    if preventive and corrective:
        step, horizon, cautions = timing(model, histories, inputs, parameters)
        setting = ThresholdSetting(
            model, step, horizon, preventive, corrective, parameters["renewal"] == "replay", parameters["start"]
        )
        present = present_state(model, inputs.get("units"), parameters["from_unit"])
        setting = replace(setting, present=present, mandatory_limit=inputs.get("mandatory_limit") or np.inf)
        result |= {"step": step, "horizon": horizon, **choice.choose(setting, inputs, parameters, progress)}
        headline, reasons = choice.verdict(result)
        warnings = [*reasons, *warnings, *cautions, *([] if parameters["corrective_cost"] else costs["warnings"])]
        if model.never_wearing > NEVER_WEARING:
            warnings.append(
                f"By these priors {percent(model.never_wearing)} of new units never wear out. If all do, the costs are"
                " too low, and the more so the longer the horizon."
            )
        if inputs.get("other_policy"):
            warnings.append(
                "Another policy is in force, which this would replace. The saving is not measured against it."
            )
    else:
        needed = costs_needed(costs)
        headline = "Costs are needed to choose a threshold. Meanwhile, here is when each unit should reach failure."
        warnings.insert(0, f"No threshold was chosen, for want of costs. Give {needed}.")
    if result["fit"] and result["fit"]["misfits"]:
        headline += " The model fits these readings poorly."
    if "units" in inputs:
        result |= unit_forecasts(model, inputs["units"], result["threshold"], parameters, progress)
    return result | {"headline": headline, "warnings": [*warnings, *inputs.get("warnings", ())]}


def details(result: Result) -> list[str]:
    unit, lines = result["unit"], []
    if model := result["model"]:
        lines.append(f"{model['kind'].capitalize()} model: " + ", ".join(f"{n} {number(model[n], 4)}" for n in PRIORS))
    if result["threshold"] is not None:
        low, high = (number(end, 4) for end in result["near_best"])
        lines += [
            f"Best threshold {quantity(result['threshold'], result['signal_unit'], 4)}; within 2% from {low} to {high}",
            f"Cost in {quantity(result['horizon'], unit)}: {number(result['expected_cost'], 4)} ±"
            f" {number(result['cost_error'], 2)}, against {number(result['run_to_failure_cost'], 4)} with no threshold",
        ]
    lines += [
        f"{row['method']}: threshold {number(row['threshold'], 4)}, which costs {number(row['true_cost'], 4)}"
        for row in result.get("reductions", ())
    ]
    for row in result["units"][:20]:
        span = f"{number(row['to_failure_lower'], 3)} to {number(row['to_failure_upper'], 3)}"
        lines.append(
            f"{row['unit']}: reads {number(row['reading'], 4)}; failure in {quantity(row['to_failure'], unit, 3)}"
            f" ({span})"
        )
    return lines


analysis = Analysis(
    name="threshold",
    title="Condition threshold",
    question="At what reading should we act, and when will each unit get there?",
    parameters=ThresholdParameters,
    compute=compute,
    charts=charts,
    from_table=sources.from_table,
    from_records=sources.from_records,
    columns=sources.COLUMNS,
    stands_alone=True,
    predicts=True,
    applies=has_readings,
    after_run=recommend,
    details=details,
    order=45,
)
