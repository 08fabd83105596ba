"""One unit's remaining life, and the channels that explain it."""

from collections.abc import Sequence

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.methods.condition import curves
from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.condition.preparation import Signals, decompress
from analytics.methods.condition.remaining import Forecast, RemainingLifeModel
from analytics.monitoring.inputs import MonitoredInputs
from analytics.monitoring.prognosis import doubt_about
from analytics.remaining_life.results import RemainingLifeEstimate, UnitRemainingLife, WearDriver, unit_headline
from fleet.common.wording import quantity

MOST_DRIVERS = 4
TRACE_POINTS = 80
# The readings of a channel that a curve needs, is fitted to, and is drawn through.
FEWEST_READINGS = 4
MOST_FITTED = 1000
MOST_DRAWN = 250


def predict_unit(
    model: RemainingLifeModel, life: MonitoredUnit, inputs: MonitoredInputs, points: int = 1
) -> UnitRemainingLife:
    """The prediction at the last reading; with more `points`, also its earlier ones."""
    return predict_units(model, [life], inputs, points)[0]


def predict_units(
    model: RemainingLifeModel, lives: Sequence[MonitoredUnit], inputs: MonitoredInputs, points: int
) -> list[UnitRemainingLife]:
    prepared = [model.learners.preparation.signals(life) for life in lives]
    rows = [thinned(len(life.ages), points) if points > 1 else np.array([-1]) for life in lives]
    forecasts = model.forecasts(list(zip(prepared, rows, strict=True)))
    return [_described(model, *unit, inputs, points > 1) for unit in zip(lives, prepared, forecasts, strict=True)]


def _described(
    model: RemainingLifeModel,
    life: MonitoredUnit,
    signals: Signals,
    forecast: Forecast,
    inputs: MonitoredInputs,
    traced: bool,
) -> UnitRemainingLife:
    doubt = doubt_about(life, forecast.doubts[-1], model.critical, inputs["unit"])
    estimate: RemainingLifeEstimate = {
        "unit": life.name,
        "age": life.ages[-1],
        "remaining_life": forecast.remaining[-1],
        "lower": 0.0 if doubt else forecast.lower[-1],
        "upper": model.cap if doubt else forecast.upper[-1],
        "critical": forecast.critical[-1],
        "critical_chance": None if doubt else forecast.critical_chance[-1],
        "doubt": doubt,
    }
    unit: UnitRemainingLife = {**estimate, "headline": unit_headline(estimate, model.cap, inputs["unit"])}
    finder = model.learners.preparation.step_finder
    if finder and signals.steps and not (doubt or finder.is_towards_failure(step := signals.steps[0])):
        channel = inputs["channels"][model.learners.preparation.kept[step.channel]]
        age = quantity(life.ages[step.row], inputs["unit"], 3)
        unit["headline"] += f" This allows for a step in {channel} at {age}, as from a changed sensor."
    if traced:
        unit["trace"] = {
            "ages": forecast.ages,
            "remaining": forecast.remaining,
            "lower": forecast.lower,
            "upper": forecast.upper,
        }
    return unit


def explain_unit(
    model: RemainingLifeModel, life: MonitoredUnit, inputs: MonitoredInputs, parameters: Parameters
) -> UnitRemainingLife:
    """The prediction, with its history and the channels that drive it."""
    unit = predict_unit(model, life, inputs, TRACE_POINTS)
    unit["drivers"] = _drivers(model, model.learners.preparation.signals(life), inputs, parameters)
    return unit


def _drivers(
    model: RemainingLifeModel, signals: Signals, inputs: MonitoredInputs, parameters: Parameters
) -> list[WearDriver]:
    """The channels that have added most to the wear index, each with a monotone curve through its readings."""
    preparation = model.learners.preparation
    last_row = np.array([len(signals.ages) - 1])
    departures = preparation.departures(signals, last_row)[0]
    # The last weight is the intercept.
    contributions = np.maximum(departures * model.learners.wear.weights[:-1], 0)
    # With several regimes there is no one level to add back.
    relative = len(preparation.regimes.centres) > 1

    drivers: list[WearDriver] = []
    for column in np.argsort(-contributions, kind="stable")[:MOST_DRIVERS]:
        measured = signals.measured[:, column]
        ages = signals.ages[measured]
        if len(ages) < FEWEST_READINGS:
            continue
        channel = preparation.kept[column]
        # From standard deviations back to the channel's own unit.
        values = decompress(signals.values[measured, column]) * preparation.scale[column]
        if not relative:
            values += preparation.regimes.centres[0, channel]
        fitted = thinned(len(ages), MOST_FITTED)
        curve = curves.smooth(ages[fitted], values[fitted], parameters["smoothing"], parameters["seed"])
        drawn = thinned(len(ages), MOST_DRAWN)
        drivers.append(
            {
                "name": inputs["channels"][channel],
                "unit": inputs["channel_units"][channel],
                "share": contributions[column] / max(contributions.sum(), 1e-12),
                "change": departures[column] * preparation.scale[column],
                "relative": relative,
                "form": curve.form,
                "ages": ages[drawn],
                "values": values[drawn],
                "smoothed": curve(ages[drawn]),
            }
        )
    return drivers
