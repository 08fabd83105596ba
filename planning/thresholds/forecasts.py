"""When each unit will reach the threshold and fail, for a run's result and for the unit's own page."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.methods.degradation import WearModel
from analytics.methods.degradation.model import WearState
from analytics.methods.degradation.signal import Readings
from fleet.common.arrays import Floats
from fleet.common.progress import Progress
from fleet.common.wording import identifier
from planning.thresholds.direction import at_or_past
from planning.thresholds.inputs import SignalHistories, histories_in
from planning.thresholds.results import ForecastFan, UnitFan, UnitWearForecast, WearForecast

MOST_FANS = 3
FAN_POINTS = 25
MOST_READINGS_DRAWN = 200


def forecast(model: WearModel, readings: Readings, threshold: float | None, seed: int = 0) -> WearForecast:
    ages, values = readings
    state = model.posterior(ages, values)
    reached_threshold, to_threshold = _usage_to(model, state, values, threshold, seed)
    reached_failure, to_failure = _usage_to(model, state, values, model.failure_level, seed)
    return {
        "age": ages[-1],
        "reading": values[-1],
        "wearing": not state.healthy,
        "drift": model.turn * state.drift,
        "drift_variance": state.drift_variance,
        "to_threshold_lower": to_threshold[0],
        "to_threshold": to_threshold[1],
        "to_threshold_upper": to_threshold[2],
        "reached_threshold": reached_threshold,
        "to_failure_lower": to_failure[0],
        "to_failure": to_failure[1],
        "to_failure_upper": to_failure[2],
        "reached_failure": reached_failure,
    }


def _usage_to(
    model: WearModel, state: WearState, values: Floats, level: float | None, seed: int
) -> tuple[bool, Floats]:
    """Whether any reading has reached the level; and the lower bound, median and upper bound of the usage to it."""
    if level is None:
        return False, np.full(3, np.nan)
    if at_or_past(values, level, model.sign).any():
        return True, np.zeros(3)
    return False, model.usage_band(state, level, seed)


def fan(model: WearModel, readings: Readings, seed: int = 0) -> ForecastFan:
    ages, values = readings
    state = model.posterior(ages, values)
    _, median_life, longest_life = model.usage_band(state, model.failure_level, seed)
    # Far enough to show the failure, without letting a long tail squeeze the readings into a corner.
    reach = max(min(longest_life, 2 * median_life), 0.1 * ages[-1]) if median_life < np.inf else ages[-1]
    ahead = np.linspace(0, reach or 1, FAN_POINTS)
    lower, median, upper = model.fan(state, ahead, seed)
    drawn = thinned(len(ages), MOST_READINGS_DRAWN)
    return {
        "ages": ages[drawn],
        "values": values[drawn],
        "ahead": state.age + ahead,
        "lower": lower,
        "median": median,
        "upper": upper,
    }


def unit_forecasts(
    model: WearModel, units: SignalHistories, threshold: float | None, parameters: Parameters, progress: Progress
) -> tuple[list[UnitWearForecast], list[UnitFan]]:
    """Every unit's forecast, the most urgent first, and the fans of a few."""
    histories = histories_in(units)
    seed = parameters["seed"]
    at_age = parameters["at_age"]
    rows = []
    for index, readings in enumerate(histories):
        progress(0.9 + 0.1 * index / len(histories), "Forecasting each unit")
        row: UnitWearForecast = {"unit": units["name"][index], **forecast(model, readings, threshold, seed)}
        if "component_id" in units:
            row["component_id"] = units["component_id"][index]
            row["age_now"] = units["age_now"][index]
        if at_age and at_age >= row["age"]:
            band = model.fan(model.posterior(*readings), np.array([at_age - row["age"]]), seed)[:, 0]
            row["at_age_lower"], row["at_age"], row["at_age_upper"] = band
        rows.append(row)

    by_urgency = np.argsort([_life_left_now(row) for row in rows], kind="stable")
    # The unit that was asked about is drawn first, and those that have already failed last.
    asked = identifier(parameters["from_unit"] or "")
    by_interest = sorted(by_urgency, key=lambda k: (identifier(rows[k]["unit"]) != asked, rows[k]["reached_failure"]))
    fans: list[UnitFan] = [{"unit": rows[k]["unit"], **fan(model, histories[k], seed)} for k in by_interest[:MOST_FANS]]
    return [rows[k] for k in by_urgency], fans


def _life_left_now(unit: UnitWearForecast) -> float:
    failure_age = unit["age"] + unit["to_failure"]
    return failure_age - unit.get("age_now", unit["age"])
