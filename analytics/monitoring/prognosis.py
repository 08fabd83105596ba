"""What the analyses of sensor readings share: their parameters, cautions and account of the channels."""

from collections.abc import Sequence

from analytics.common.charts import MODEL, Chart, axis_title
from analytics.common.description import Inputs, Result
from analytics.common.parameters import Flag, ParameterForm
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.lives import MonitoredLife
from analytics.methods.condition.preparation import Doubt, Preparation
from fleet.common.wording import counted, percent, quantity

FEW_FAILURES = 20
DOUBTS = {
    Doubt.NONE: "",
    Doubt.RANGE: "A reading lies outside any level seen in training. Check the sensor and the unit.",
    Doubt.COMBINATION: "The channels stand in a combination never seen in training. Check the sensors and the unit.",
    Doubt.MISSING: "Too many of the channels that show wear have no recent reading.",
    Doubt.OLD: "The unit is much older than any in training.",
    Doubt.LATE: "Its readings begin later in life than any in training, so its own baseline is unknown.",
}


class MonitoredParameters(ParameterForm):
    learn_from_installed = Flag(
        initial=True,
        label="Learn from installed units too",
        help_text="Without them, life looks shorter than it is wherever many units have yet to fail.",
    )


def doubt_about(life: MonitoredLife, doubt: int, patience: float, unit: str) -> str:
    """Why the prediction at a life's last reading is not to be relied on, if it is not."""
    if (since := life.end_age - life.ages[-1]) > patience:
        return f"It has run {quantity(since, unit, 3)} since its last reading."
    return DOUBTS[Doubt(doubt)]


def cautions(
    lives: Sequence[MonitoredLife], units: list[Result], error: float, age_only_error: float, coverage: float
) -> list[str]:
    warnings = []
    if (failures := sum(life.failed for life in lives)) < FEW_FAILURES:
        warnings.append(f"Only {counted(failures, 'failure')}: the model and its validation are both rough.")
    if error > 0.9 * age_only_error:
        warnings.append("On units that it never saw, this model was little or no better than age alone.")
    if coverage < CONFIDENCE - 0.07:
        warnings.append(f"The bounds held the truth only {percent(coverage)} of the time.")
    if flagged := [unit["unit"] for unit in units if unit["doubt"]]:
        named = ", ".join(flagged[:10]) + (" and others" if len(flagged) > 10 else "")
        warnings.append(f"{counted(len(flagged), 'unit')} could not be judged with confidence: {named}.")
    return warnings


def described(inputs: Inputs) -> Result:
    """The part of a result that is there even when there is no model."""
    same = {name: inputs[name] for name in ("unit", "channels", "tally")}
    return same | {"warnings": list(inputs["warnings"]), "can_serve": False}


def channel_table(preparation: Preparation, inputs: Inputs) -> Result:
    names, used = inputs["channels"], preparation.kept.tolist()
    conditions = [channel for channel in preparation.conditions.tolist() if preparation.effects.any()]
    return {
        "regimes": len(preparation.regimes.centres),
        "used": [
            {"name": names[k], "trend": preparation.trend[k], "rises": preparation.direction[k] > 0} for k in used
        ],
        "corrected_for": [names[k] for k in conditions if k not in used],
        "unused": [name for k, name in enumerate(names) if k not in used + conditions],
    }


def estimate_over_time(unit: Result, life_unit: str) -> Chart:
    trace = unit["trace"]
    chart = Chart(
        f"Remaining life of {unit['unit']}",
        axis_title("Age", life_unit),
        axis_title("Remaining life", life_unit),
        caption="Each point uses only the readings up to its age.",
    )
    chart.band(f"{CONFIDENCE:.0%} bounds", trace["ages"], trace["lower"], trace["upper"])
    chart.line("Predicted", trace["ages"], trace["remaining"]).layout["yaxis"]["rangemode"] = "tozero"
    return chart.points("", trace["ages"][-1:], trace["remaining"][-1:], MODEL)
