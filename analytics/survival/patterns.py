"""Patterns as sentences that a mechanic can check."""

import numpy as np

from analytics.methods.condition.lives import spread_rows
from analytics.methods.condition.observations import Observed, outcomes
from analytics.methods.condition.preparation import Preparation
from analytics.methods.condition.survival import COMPONENTS, SurvivalModel
from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.patterns import Literal, Pattern
from analytics.monitoring.inputs import MonitoredInputs
from analytics.survival.results import ExplainedPattern
from fleet.common.wording import counted, percent, quantity

MOST_READINGS = 60_000
AGE_ATTRIBUTE = 0


def attribute_names(preparation: Preparation, inputs: MonitoredInputs, kind: str) -> list[tuple[str, str]]:
    """The name and unit of each, age first."""
    if kind == "components":
        others = [(f"component {k + 1}", "SD") for k in range(COMPONENTS)]
    else:
        others = [(inputs["channels"][k], inputs["channel_units"][k]) for k in preparation.kept]
    return [("age", inputs["unit"]), *others]


def phrase(literal: Literal, name: str, unit: str) -> str:
    """One condition in words. Every attribute but age is a departure from the unit's own normal level."""
    size = quantity(abs(literal.value), unit, 6)
    if literal.attribute == AGE_ATTRIBUTE:
        return f"{name} {'at least' if literal.at_least else 'under'} {size}"
    if literal.value == 0:
        return f"{name} {'at or above' if literal.at_least else 'below'} normal"
    if literal.value > 0:
        return f"{name} {'at least' if literal.at_least else 'less than'} {size} above normal"
    return f"{name} {'no more than' if literal.at_least else 'more than'} {size} below normal"


def explain(model: SurvivalModel, patterns: list[Pattern], inputs: MonitoredInputs) -> list[ExplainedPattern]:
    """Support is counted over all readings: on those in which it was found, a pure pattern is right by design."""
    frame = model.parts.frame
    names = attribute_names(frame.preparation, inputs, frame.settings.attributes)
    observed = _with_further_readings(model)
    attributes = np.vstack([frame.attributes(life) for life in observed])
    life_left, failed = outcomes(observed)
    unit_of_reading = np.repeat(np.arange(len(observed)), [len(life.rows) for life in observed])

    explained: list[ExplainedPattern] = []
    for pattern in patterns:
        covered = pattern.covers(attributes)
        within = pattern.periods * frame.period
        share = float(1 - KaplanMeier.of(life_left[covered], failed[covered]).beyond(within))
        units = len(np.unique(unit_of_reading[covered]))
        outcome = f"{percent(share)} of such readings came within {quantity(within, inputs['unit'])} of failure"
        explained.append(
            {
                "sentence": f"{_conditions_in_words(pattern, names)}: {outcome} ({counted(units, 'unit')}).",
                "positive": pattern.positive,
                "within": within,
                "failed_share": share,
                "units": units,
                "readings": int(covered.sum()),
                "origin": pattern.origin,
                "gap": pattern.gap,
                "literals": [
                    {"attribute": names[literal.attribute][0], "at_least": literal.at_least, "value": literal.value}
                    for literal in pattern.literals
                ],
            }
        )
    return explained


def _with_further_readings(model: SurvivalModel) -> list[Observed]:
    """The training lives, with their readings between those that the patterns were found in."""
    preparation = model.parts.frame.preparation
    further = spread_rows([life.signals for life in model.observed], MOST_READINGS)
    observed = []
    for life, further_rows in zip(model.observed, further, strict=True):
        rows = np.union1d(further_rows, life.rows)
        departures = preparation.departures(life.signals, rows)
        observed.append(Observed(life.signals, rows, np.isin(rows, life.rows), departures))
    return observed


def _conditions_in_words(pattern: Pattern, names: list[tuple[str, str]]) -> str:
    *others, last = (phrase(literal, *names[literal.attribute]) for literal in pattern.literals)
    words = f"{', '.join(others)} and {last}" if others else last
    # Not capitalize(), which would also turn °C into °c.
    return words[0].upper() + words[1:]


def most_telling(patterns: list[ExplainedPattern], count: int) -> list[ExplainedPattern]:
    """Signs of failure, the soonest first; then signs of health, the longest first. Within those, by support."""
    of_failure = [pattern for pattern in patterns if pattern["positive"]]
    of_failure.sort(key=lambda pattern: (pattern["within"], -pattern["readings"]))
    of_health = [pattern for pattern in patterns if not pattern["positive"]]
    of_health.sort(key=lambda pattern: (-pattern["within"], -pattern["readings"]))
    return [*of_failure, *of_health][:count]
