"""How long has each unit left, judging by its sensors?"""

from collections.abc import Callable
from typing import Any

import numpy as np
from django import forms
from django.core.exceptions import ValidationError

from analytics.common.charts import DATA, LIMIT, MODEL, MOST_POINTS, QUIET, Chart, axis_title, thinned
from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Flag, Parameters, Positive
from analytics.history.readings import has_readings
from analytics.methods.condition import curves, remaining, zone
from analytics.methods.condition.calibration import CONFIDENCE, Calibration
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData
from analytics.methods.condition.preparation import expand
from analytics.monitoring import inputs as monitored
from analytics.monitoring import prognosis
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted, number, percent, quantity

DRIVERS = 4


class RemainingLifeParameters(prognosis.MonitoredParameters):
    cap = Positive(
        max_value=1e12, help_text="Longer remaining lives count as this. By default 60% of the typical life."
    )
    critical = Positive(
        max_value=1e12,
        label="Critical remaining life",
        help_text="A unit with no more than this left is in the critical zone. By default 15% of the typical life.",
    )
    compare = Flag(initial=True, label="Compare SVR and SVC")
    smoothing = forms.ChoiceField(
        choices=[("least-squares", "Least squares"), ("cross-entropy", "Cross-entropy")],
        initial="least-squares",
        help_text="How the curves over a unit's readings are fitted.",
    )
    trace = Flag(initial=False, label="Give each unit's earlier predictions")
    main = ("cap", "critical")

    def clean(self) -> Parameters:
        values = super().clean()
        if values.get("cap") and (values.get("critical") or 0) >= values["cap"]:
            raise ValidationError({"critical": "Must be below the cap."})
        return values


def sentence(unit: Result, cap: float, life_unit: str) -> str:
    if unit["doubt"]:
        return f"No confident prediction. {unit['doubt']}"
    if unit["lower"] >= 0.995 * cap:
        return f"At least {quantity(cap, life_unit, 3)} left."
    left, low = quantity(unit["remaining_life"], life_unit, 2), number(unit["lower"], 2)
    bounds = f"{low} to {quantity(unit['upper'], life_unit, 3 if unit['upper'] >= cap else 2)}"
    bounds += " or more" if unit["upper"] >= cap else ""
    lead = "In the critical zone: about" if unit["critical"] else "About"
    return f"{lead} {left} left ({CONFIDENCE:.0%} bounds: {bounds})."


def drivers(model: remaining.RemainingLifeModel, signals: Any, inputs: Inputs, parameters: Parameters) -> list[Result]:
    """The channels that have added most to the wear index, each with a monotone curve through its readings."""
    preparation = model.learners.preparation
    moved = preparation.departures(signals, np.array([len(signals.ages) - 1]))[0]
    added, found = np.maximum(moved * model.learners.wear.weights[:-1], 0), []
    for k in np.argsort(-added, kind="stable")[:DRIVERS]:
        if len(ages := signals.ages[signals.measured[:, k]]) < 4:
            continue
        values, channel = expand(signals.values[signals.measured[:, k], k]) * preparation.scale[k], preparation.kept[k]
        # With several regimes there is no one level to add back.
        relative = len(preparation.regimes.centres) > 1
        values += 0 if relative else preparation.regimes.centres[0, channel]
        fitted, shown = thinned(len(ages), 1000), thinned(len(ages), 250)
        curve = curves.smooth(ages[fitted], values[fitted], parameters["smoothing"], parameters["seed"])
        found.append(
            {
                "name": inputs["channels"][channel],
                "unit": inputs["channel_units"][channel],
                "share": added[k] / max(added.sum(), 1e-12),
                "change": moved[k] * preparation.scale[k],
                "relative": relative,
                "form": curve.form,
                "ages": ages[shown],
                "values": values[shown],
                "smoothed": curve(ages[shown]),
            }
        )
    return found


def judged(
    model: remaining.RemainingLifeModel, life: MonitoredUnit, inputs: Inputs, parameters: Parameters, points: int = 1
) -> Result:
    """The prediction at the last reading; with more `points`, also its earlier ones."""
    rows = thinned(len(life.ages), points) if points > 1 else np.array([-1])
    forecast = model.predict(life, rows)
    doubt = prognosis.doubt_about(life, forecast.doubts[-1], model.critical, inputs["unit"])
    unit = {
        "unit": life.name,
        "age": life.ages[-1],
        "remaining_life": forecast.remaining[-1],
        "lower": 0.0 if doubt else forecast.lower[-1],
        "upper": model.cap if doubt else forecast.upper[-1],
        "critical": forecast.critical[-1],
        "critical_chance": None if doubt else forecast.critical_chance[-1],
        "doubt": doubt,
    }
    unit["headline"] = sentence(unit, model.cap, inputs["unit"])
    if points > 1:
        unit["trace"] = {name: getattr(forecast, name) for name in ("ages", "remaining", "lower", "upper")}
    return unit


def explained(
    model: remaining.RemainingLifeModel, life: MonitoredUnit, inputs: Inputs, parameters: Parameters
) -> Result:
    signals = model.learners.preparation.signals(life)
    return judged(model, life, inputs, parameters, 80) | {"drivers": drivers(model, signals, inputs, parameters)}


def validation_of(model: remaining.RemainingLifeModel) -> Result:
    seen = model.validation
    assert seen

    def figures(name: str, predicted: Any) -> Result:
        error, right = predicted - seen.truth, (predicted <= model.critical) == (seen.truth <= model.critical)
        square, size, accuracy = (np.average(v, weights=seen.weight) for v in (error**2, np.abs(error), right))
        return {"name": name, "rmse": np.sqrt(square), "mae": size, "accuracy": accuracy}

    learners = [figures(name, seen.estimates[:, k]) for k, name in enumerate(remaining.LEARNERS)]
    inside, shown = seen.truth <= model.critical, thinned(len(seen.truth), 700)
    called = seen.predicted <= model.critical
    return figures("This model", seen.predicted) | {
        "age_only": learners[0],
        "learners": [row | {"share": share} for row, share in zip(learners, model.calibration.blend, strict=True)],
        "coverage": np.average((seen.lower <= seen.truth) & (seen.truth <= seen.upper), weights=seen.weight),
        "caught": np.average(called[inside], weights=seen.weight[inside]) if inside.any() else None,
        "readings": len(seen.truth),
        "plot": {"truth": seen.truth[shown], "model": seen.predicted[shown], "age_only": seen.estimates[shown, 0]},
    }


def fit(inputs: Inputs, parameters: Parameters, **options: Any) -> remaining.RemainingLifeModel:
    chosen = {name: parameters[name] for name in ("cap", "critical", "seed")}
    return remaining.train(monitored.unpacked(inputs["lives"]), **chosen, **options)


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    result, life_unit = prognosis.described(inputs), inputs["unit"]
    lives, wanted = monitored.unpacked(inputs["lives"]), monitored.unpacked(inputs["predict"])
    try:
        model = fit(inputs, parameters, progress=stretch(progress, 0, 0.7))
    except NotEnoughData as reason:
        nothing = dict.fromkeys(("remaining_life", "lower", "upper", "critical"))
        return result | {
            "headline": f"Not enough data to predict remaining life. {reason}",
            "warnings": [str(reason), *result["warnings"]],
            "units": [{"unit": life.name} | nothing for life in wanted],
            "validation": None,
        }
    if model.critical >= model.cap:
        raise InputError(f"critical: must be below the cap, {number(model.cap)}.")

    comparison, units = None, []
    if parameters["compare"]:
        try:
            watched = stretch(progress, 0.7, 0.9)
            comparison = zone.compare_on_a_third(lives, model.cap, model.critical, parameters["seed"], watched)
        except NotEnoughData:
            result["warnings"].append("There are too few failures to compare SVR and SVC.")
    for done, life in enumerate(wanted):
        progress(0.9 + 0.1 * done / len(wanted), "Predicting")
        units.append(judged(model, life, inputs, parameters, MOST_POINTS if parameters["trace"] else 1))
    validation = validation_of(model)
    result["warnings"] += prognosis.cautions(
        lives, units, validation["rmse"], validation["age_only"]["rmse"], validation["coverage"]
    )
    ranked = sorted(range(len(units)), key=lambda i: (bool(units[i]["doubt"]), units[i]["remaining_life"]))
    return result | {
        "headline": headline(units, validation, model.critical, life_unit),
        "cap": model.cap,
        "critical": model.critical,
        "confidence": CONFIDENCE,
        "units": units,
        "most_urgent": explained(model, wanted[ranked[0]], inputs, parameters) if units else None,
        "validation": validation,
        "comparison": comparison,
        "preparation": prognosis.channel_table(model.learners.preparation, inputs),
        "calibration": model.calibration,
        "can_serve": True,
    }


def headline(units: list[Result], validation: Result, critical: float, life_unit: str) -> str:
    errors = (quantity(row["rmse"], life_unit, 2) for row in (validation, validation["age_only"]))
    skill = "predictions are typically out by {}, against {} for age alone.".format(*errors)
    if not units:
        return skill.capitalize()
    count = sum(bool(unit["critical"]) and not unit["doubt"] for unit in units)
    found = f"{count:,} of {counted(len(units), 'unit')} {'has' if count == 1 else 'have'}"
    return f"{found} {quantity(critical, life_unit, 3)} or less left; {skill}"


def follower(inputs: Inputs, parameters: Parameters, result: Result) -> Callable[[MonitoredUnit], Result]:
    """See analytics.monitoring.service."""
    calibration = Calibration(**{name: np.array(values) for name, values in result["calibration"].items()})
    model = fit(inputs, parameters, calibration=calibration)
    return lambda life: explained(model, life, inputs, parameters) | {"cap": model.cap, "critical_life": model.critical}


def trace_chart(unit: Result, life_unit: str, cap: float, critical: float) -> Chart:
    chart = prognosis.estimate_over_time(unit, life_unit).rule("Critical", y=critical).limits("y", 0, 1.05 * cap)
    chart.caption += f" Lives count no further than {quantity(cap, life_unit)}."
    return chart


def channel_charts(unit: Result, life_unit: str) -> list[Chart]:
    return [
        Chart(
            f"{unit['unit']}: {one['name']}",
            axis_title("Age", life_unit),
            axis_title("Against its regime's mean" if one["relative"] else "Reading", one["unit"]),
        )
        .points("Readings", one["ages"], one["values"], QUIET, size=4)
        .line(f"{one['form'].capitalize()} curve", one["ages"], one["smoothed"])
        for one in unit["drivers"]
    ]


def unit_charts(unit: Result, life_unit: str) -> list[Chart]:
    return [trace_chart(unit, life_unit, unit["cap"], unit["critical_life"]), *channel_charts(unit, life_unit)]


def charts(result: Result) -> list[Chart]:
    if not result["validation"]:
        return []
    plot, life_unit, cap = result["validation"]["plot"], result["unit"], result["cap"]
    check = Chart(
        "Validation",
        axis_title("True remaining life", life_unit),
        axis_title("Predicted", life_unit),
        caption="Each point is a reading of a unit that the model had not seen. The nearer the diagonal, the better.",
    )
    check.points("Age alone", plot["truth"], plot["age_only"], QUIET, size=4, opacity=0.35)
    check.points("This model", plot["truth"], plot["model"], MODEL, size=4).line("", [0, cap], [0, cap], DATA, width=1)
    if not (urgent := result["most_urgent"]):
        return [check]
    units = sorted((unit for unit in result["units"] if not unit["doubt"]), key=lambda u: u["remaining_life"])[:20]
    left, low, high = (np.array([unit[name] for unit in units]) for name in ("remaining_life", "lower", "upper"))
    fleet = Chart(
        "Least life left", "Unit", axis_title("Remaining life", life_unit), caption=f"With {CONFIDENCE:.0%} bounds."
    )
    whiskers = {"array": high - left, "arrayminus": left - low, "color": MODEL, "thickness": 1.5, "width": 3}
    fleet.points("", [unit["unit"] for unit in units], left, MODEL, size=8, error_y=whiskers)
    fleet.rule("Critical", y=result["critical"], colour=LIMIT).layout["xaxis"]["type"] = "category"
    fleet.layout["yaxis"]["rangemode"] = "tozero"
    own = [trace_chart(urgent, life_unit, cap, result["critical"]), *channel_charts(urgent, life_unit)[:1]]
    return [fleet, check, *own] if units else [check, *own]


def details(result: Result) -> list[str]:
    if not (validation := result["validation"]):
        return []
    lines = [
        f"On unseen units: RMSE {number(validation['rmse'])}, critical zone {percent(validation['accuracy'], 1)} right,"
        f" bounds held {percent(validation['coverage'])}."
    ]
    lines += [
        f"{row['method']}, {row['score_name']} score {number(row['score'])}:"
        f" {counted(row['false_alarms'], 'false alarm')},"
        f" {row['missed']} missed"
        for row in result["comparison"] or ()
    ]
    ranked = sorted(result["units"], key=lambda unit: unit["remaining_life"])
    return lines + [f"{unit['unit']}: {unit['headline']}" for unit in ranked]


analysis = Analysis(
    name="remaining-life",
    title="Remaining life",
    question="How long has each unit left, judging by its sensors?",
    parameters=RemainingLifeParameters,
    compute=compute,
    charts=charts,
    from_table=monitored.from_table,
    from_records=monitored.from_records,
    columns=monitored.COLUMNS,
    predicts=True,
    applies=has_readings,
    details=details,
    order=40,
)
