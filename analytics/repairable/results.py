"""The result of a fit to repair histories, and the words for it."""

from typing import NotRequired, TypedDict

import numpy as np
from scipy import special

from analytics.common.description import Answer
from analytics.common.wording import between, bounds_name, p_text
from analytics.life.fitting import FEW_FAILURES
from analytics.methods.repairable import Renewal, Spells
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, number, percent


class FrailtySummary(TypedDict):
    """How much units differ from one another."""

    # Of the gamma factor on each unit's hazard.
    variance: float
    p_value: float
    # The hazard that a tenth of units exceed, over that which a tenth are under.
    spread: float
    # The estimate if all units were taken to be alike.
    q_if_alike: float
    sentence: str


class RenewalSummary(TypedDict):
    """The fit alone, which a repair schedule also reports. With no estimate, the first three are None."""

    # Both by `shape`, `scale` and `q`.
    parameters: dict[str, float] | None
    bounds: dict[str, tuple[float, float]] | None
    log_likelihood: float | None
    kijima: int
    confidence: float
    # Of age.
    unit: str
    # How many went into the fit.
    units: int
    events: int
    headline: str
    # Whether q was given, or has bounds narrow enough to be of use.
    q_known: NotRequired[bool]
    # None unless units clearly differ. The parameters are then those of a unit with the mean hazard.
    frailty: NotRequired[FrailtySummary | None]
    # 1 ÷ q. None if a repair is as good as new.
    improvement: NotRequired[float | None]


class MeanCumulative(TypedDict):
    """The mean number of events that a unit has had by each age."""

    ages: Floats
    mean: Floats


class ObservedCumulative(MeanCumulative):
    # The lower and the upper curve.
    bounds: list[Floats] | None


class LaplaceTrend(TypedDict):
    # Above zero if the rate rises with age.
    score: float
    p_value: float
    p_text: str
    direction: str


class RenewalCandidate(TypedDict):
    name: str
    # Whether it is the model of this result.
    used: bool
    parameters: dict[str, float]
    log_likelihood: float
    aicc: float


class UnitEvents(TypedDict):
    observed: Rows
    expected: Rows


class RepairableResult(Answer, RenewalSummary, total=False):
    # If there are events.
    mean_cumulative: ObservedCumulative
    trend: LaplaceTrend | None
    # If there is also an estimate. The best model comes first.
    models: list[RenewalCandidate]
    fitted: MeanCumulative
    # If units differ: each unit's events, and those that an average unit would have had in its place.
    events_by_unit: UnitEvents


def headline(fit: Renewal, bounds: dict[str, tuple[float, float]], q_known: bool) -> str:
    lowest_shape, highest_shape = bounds["shape"]
    if lowest_shape > 1:
        ageing = "Damage becomes likelier with age"
    elif highest_shape < 1:
        ageing = "Damage becomes rarer with age"
    else:
        ageing = "Age has no clear effect on damage"

    if fit.q_is_given:
        return f"{ageing}, taking q as {number(fit.q)}."
    if not q_known:
        return f"{ageing}, and the data cannot tell how much a repair undoes."
    if fit.q >= 1:
        state = "worse than" if bounds["q"][0] > 1 else "as old as"
        return f"{ageing}, and a repair leaves the unit {state} it was."
    undone = "age gained since the last one" if fit.kijima == 1 else "unit's age"
    return f"{ageing}, and a repair undoes about {percent(1 - fit.q)} of the {undone}."


def frailty_summary(plain: Renewal, frail: Renewal, p_value: float) -> FrailtySummary:
    best, worst = special.gammaincinv(1 / frail.frailty, [0.1, 0.9])
    sentence = (
        f"Units differ from one another ({p_text(p_value)}): at the same age, the worst tenth are damaged at least"
        f" {number(worst / best, 2)} times as often as the best tenth. The fit is for an average unit."
    )
    if not plain.q_is_given:
        sentence += f" Taking all as alike would give q = {number(plain.q, 2)}."
    return {
        "variance": frail.frailty,
        "p_value": p_value,
        "spread": worst / best,
        "q_if_alike": plain.q,
        "sentence": sentence,
    }


def history_warnings(spells: Spells) -> list[str]:
    warnings = []
    events = spells.events[spells.observed]
    if events.sum() < FEW_FAILURES:
        warnings.append(f"Only {counted(events.sum(), 'repair')}: any estimate is rough.")
    if shared := np.maximum(events - 1, 0).sum():
        warnings.append(f"{counted(shared, 'event')} came at the same age as another, and shared its repair.")
    if unused := spells.events[~spells.observed].sum():
        warnings.append(
            f"{counted(unused, 'event')} came at age zero or after an unknown history, and only set the age."
        )
    if spells.unended:
        warnings.append(
            f"{counted(spells.unended, 'unit')} had no end of observation, so the last event was used. If they ran on"
            " after it, or other units never failed, the rate is overstated."
        )
    return warnings


def fit_details(fit: RenewalSummary) -> list[str]:
    lines = [f"{counted(fit['events'], 'event')} on {counted(fit['units'], 'unit')}"]
    if fit["parameters"] and fit["bounds"]:
        for name, value in fit["parameters"].items():
            lines.append(f"{name} {number(value, 6)} ({bounds_name(fit)} {between(list(fit['bounds'][name]))})")
    return lines


def details(result: RepairableResult) -> list[str]:
    lines = fit_details(result)
    if models := [f"{model['name']} {model['aicc']:.1f}" for model in result.get("models", ()) if model["aicc"]]:
        lines.append(f"AICc: {', '.join(models)}")
    if trend := result.get("trend"):
        lines.append(f"Rate of damage: {trend['direction'].lower()} ({trend['p_text']})")
    return lines
