"""What the results of all analyses of sensor readings share."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from analytics.common.description import Answer
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.lives import MonitoredLife
from analytics.methods.condition.preparation import Preparation
from analytics.methods.condition.scoring import COVERAGE_TOLERANCE
from analytics.monitoring.inputs import MonitoredInputs
from fleet.common.arrays import Floats
from fleet.common.wording import counted, percent

FEW_FAILURES = 20
# A model is little better than age alone if its error is more than this share of that one's.
USEFUL_ERROR_RATIO = 0.9
MOST_UNITS_NAMED = 10


class MonitoredSummary(TypedDict):
    """Copied from the inputs."""

    unit: str
    channels: list[str]
    tally: dict[str, int]


class MonitoredResult(Answer, MonitoredSummary):
    # Whether a model was trained, which could be put in service.
    can_serve: bool


class EstimateTrace(TypedDict):
    """A unit's estimate at earlier ages, each from the readings up to then."""

    ages: Floats
    remaining: Floats
    lower: Floats
    upper: Floats
    # The risk score of a hazards model.
    scores: NotRequired[Floats]


class UnitEstimate(TypedDict):
    """A unit's remaining life and its bounds, from its last reading."""

    # Its name or S/N.
    unit: str
    age: float
    remaining_life: float
    lower: float
    upper: float
    # Why the estimate is not to be relied on, or "". With a doubt, the bounds are as wide as they can be.
    doubt: str
    trace: NotRequired[EstimateTrace]


class UsedChannel(TypedDict):
    name: str
    # The mean size of its correlation with age over a life.
    trend: float
    rises: bool


class ChannelTable(TypedDict):
    # How many operating regimes were found.
    regimes: int
    used: list[UsedChannel]
    # Channels such as load, whose effect was taken out of the others.
    corrected_for: list[str]
    unused: list[str]


def summarise_inputs(inputs: MonitoredInputs) -> MonitoredSummary:
    return {"unit": inputs["unit"], "channels": inputs["channels"], "tally": inputs["tally"]}


def channel_table(preparation: Preparation, inputs: MonitoredInputs) -> ChannelTable:
    names = inputs["channels"]
    used = preparation.kept.tolist()
    conditions = preparation.conditions.tolist() if preparation.effects.any() else []
    return {
        "regimes": len(preparation.regimes.centres),
        "used": [
            {"name": names[k], "trend": preparation.trend[k], "rises": preparation.direction[k] > 0} for k in used
        ],
        "corrected_for": [names[k] for k in conditions if k not in used],
        "unused": [name for k, name in enumerate(names) if k not in used + conditions],
    }


def validation_warnings(
    lives: Sequence[MonitoredLife], units: Sequence[UnitEstimate], error: float, age_only_error: float, coverage: float
) -> list[str]:
    warnings = []
    failures = sum(life.failed for life in lives)
    if failures < FEW_FAILURES:
        warnings.append(f"Only {counted(failures, 'failure')}: the model and its validation are both rough.")
    if error > USEFUL_ERROR_RATIO * age_only_error:
        warnings.append("On units that it never saw, this model was little or no better than age alone.")
    if coverage < CONFIDENCE - COVERAGE_TOLERANCE:
        warnings.append(f"The bounds held the truth only {percent(coverage)} of the time.")
    if doubtful := [unit["unit"] for unit in units if unit["doubt"]]:
        names = ", ".join(doubtful[:MOST_UNITS_NAMED])
        if len(doubtful) > MOST_UNITS_NAMED:
            names += " and others"
        warnings.append(f"{counted(len(doubtful), 'unit')} could not be judged with confidence: {names}.")
    return warnings
