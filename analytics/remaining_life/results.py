"""The result of the remaining-life analysis, and the words for it."""

from typing import NotRequired, TypedDict

from analytics.methods.condition.calibration import CONFIDENCE
from analytics.monitoring.results import ChannelTable, MonitoredResult, UnitEstimate
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity

# A lower bound above this share of the cap is as good as the cap itself.
AT_THE_CAP = 0.995


class WearDriver(TypedDict):
    """A channel that has added much to a unit's wear index."""

    name: str
    # Of the readings.
    unit: str
    # Of all that the channels have added.
    share: float
    # Since the unit's own early baseline.
    change: float
    # Whether the values are departures from their operating regime's mean, and not readings.
    relative: bool
    # The kind of curve that `smoothed` follows.
    form: str
    ages: Floats
    values: Floats
    smoothed: Floats


class RemainingLifeEstimate(UnitEstimate):
    # Whether it is predicted to be in the critical zone, and the chance that it really is.
    critical: bool
    critical_chance: float | None


class UnitRemainingLife(RemainingLifeEstimate):
    headline: str
    # For the most urgent unit of a run, and for every unit of a model in service.
    drivers: NotRequired[list[WearDriver]]
    # For a model in service, whose predictions are drawn without their run.
    cap: NotRequired[float]
    critical_life: NotRequired[float]


class PredictionErrors(TypedDict):
    name: str
    rmse: float
    mae: float
    # The share of readings that were put on the right side of the critical life.
    accuracy: float


class LearnerErrors(PredictionErrors):
    # Its weight in the blend.
    share: float


class ValidationPlot(TypedDict):
    """True and predicted remaining lives, for a sample of the readings."""

    truth: Floats
    model: Floats
    age_only: Floats


class RemainingLifeValidation(PredictionErrors):
    """How the model did on units that it had not seen."""

    age_only: PredictionErrors
    learners: list[LearnerErrors]
    # The share of readings whose bounds held the truth.
    coverage: float
    # The share of readings in the critical zone that were predicted to be there.
    caught: float | None
    readings: int
    plot: ValidationPlot


class ZoneComparison(TypedDict):
    """How well SVR or SVC told which units were in the critical zone, by one way of scoring the errors."""

    score_name: str
    method: str
    false_alarms: int
    missed: int
    accuracy: float
    score: float
    # Of the remaining life, which only SVR gives.
    relative_error: float | None


class StoredCalibration(TypedDict):
    """The fields of a `Calibration`."""

    blend: Floats
    margins: Floats
    zone: Floats
    # Runs of releases before 0.3.0 lack this.
    end_say: NotRequired[float]


class RemainingLifeResult(MonitoredResult):
    # Longer remaining lives count as this.
    cap: float
    # The remaining life at which the critical zone begins.
    critical: float
    confidence: float
    units: list[UnitRemainingLife]
    most_urgent: UnitRemainingLife | None
    validation: RemainingLifeValidation
    comparison: list[ZoneComparison] | None
    preparation: ChannelTable
    # With this, the model can be rebuilt without repeating its cross-validation.
    calibration: StoredCalibration


class UnknownRemainingLife(TypedDict):
    unit: str
    remaining_life: None
    lower: None
    upper: None
    critical: None


class NoRemainingLifeResult(MonitoredResult):
    """There was not enough data to train a model."""

    units: list[UnknownRemainingLife]
    validation: None


def headline(
    units: list[UnitRemainingLife], validation: RemainingLifeValidation, critical: float, life_unit: str
) -> str:
    error = quantity(validation["rmse"], life_unit, 2)
    age_only_error = quantity(validation["age_only"]["rmse"], life_unit, 2)
    accuracy = f"predictions are typically out by {error}, against {age_only_error} for age alone."
    if not units:
        return accuracy.capitalize()
    count = sum(1 for unit in units if unit["critical"] and not unit["doubt"])
    subject = f"{count:,} of {counted(len(units), 'unit')} {'has' if count == 1 else 'have'}"
    return f"{subject} {quantity(critical, life_unit, 3)} or less left; {accuracy}"


def unit_headline(unit: RemainingLifeEstimate, cap: float, life_unit: str) -> str:
    if unit["doubt"]:
        return f"No confident prediction. {unit['doubt']}"
    if unit["lower"] >= AT_THE_CAP * cap:
        return f"At least {quantity(cap, life_unit, 3)} left."
    if unit["upper"] >= cap:
        upper = f"{quantity(unit['upper'], life_unit, 3)} or more"
    else:
        upper = quantity(unit["upper"], life_unit, 2)
    lead = "In the critical zone: about" if unit["critical"] else "About"
    left = quantity(unit["remaining_life"], life_unit, 2)
    return f"{lead} {left} left ({CONFIDENCE:.0%} bounds: {number(unit['lower'], 2)} to {upper})."


def details(result: RemainingLifeResult | NoRemainingLifeResult) -> list[str]:
    if result["validation"] is None:
        return []
    validation = result["validation"]
    lines = [
        f"On unseen units: RMSE {number(validation['rmse'])}, critical zone {percent(validation['accuracy'], 1)} right,"
        f" bounds held {percent(validation['coverage'])}."
    ]
    for row in result["comparison"] or ():
        errors = f"{counted(row['false_alarms'], 'false alarm')}, {row['missed']} missed"
        lines.append(f"{row['method']}, {row['score_name']} score {number(row['score'])}: {errors}")
    ranked = sorted(result["units"], key=lambda unit: unit["remaining_life"])
    return lines + [f"{unit['unit']}: {unit['headline']}" for unit in ranked]
