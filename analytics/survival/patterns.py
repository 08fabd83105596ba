"""Patterns as sentences that a mechanic can check."""

import numpy as np

from analytics.common.description import Inputs, Result
from analytics.methods.condition.lives import spread_rows
from analytics.methods.condition.preparation import Preparation
from analytics.methods.condition.survival import COMPONENTS, Observed, SurvivalModel, outcomes
from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.patterns import Literal, Pattern
from fleet.common.wording import counted, percent, quantity

MOST_READINGS = 60_000


def attribute_names(preparation: Preparation, inputs: Inputs, kind: str) -> list[tuple[str, str]]:
    """The name and unit of each, age first."""
    if kind == "components":
        return [("age", inputs["unit"]), *((f"component {k + 1}", "SD") for k in range(COMPONENTS))]
    return [("age", inputs["unit"]), *((inputs["channels"][k], inputs["channel_units"][k]) for k in preparation.kept)]


def phrase(literal: Literal, name: str, unit: str) -> str:
    size = quantity(abs(literal.value), unit, 6)
    if literal.attribute == 0:
        return f"{name} {'at least' if literal.at_least else 'under'} {size}"
    if literal.value == 0:
        return f"{name} {'at or above' if literal.at_least else 'below'} normal"
    if literal.value > 0:
        return f"{name} {'at least' if literal.at_least else 'less than'} {size} above normal"
    return f"{name} {'no more than' if literal.at_least else 'more than'} {size} below normal"


def explain(model: SurvivalModel, patterns: list[Pattern], inputs: Inputs) -> list[Result]:
    """Support is counted over all readings: on those in which it was found, a pure pattern is right by design."""
    frame, lives = model.parts.frame, [one.signals for one in model.observed]
    names = attribute_names(frame.preparation, inputs, frame.settings.attributes)
    observed = []
    for own, rows in zip(model.observed, spread_rows(lives, MOST_READINGS), strict=True):
        rows = np.union1d(rows, own.rows)
        observed.append(
            Observed(own.signals, rows, np.isin(rows, own.rows), frame.preparation.departures(own.signals, rows))
        )
    x, (left, failed) = np.vstack([frame.attributes(one) for one in observed]), outcomes(observed)
    unit, found = np.repeat(np.arange(len(observed)), [len(one.rows) for one in observed]), []
    for pattern in patterns:
        covered, within = pattern.covers(x), pattern.periods * frame.period
        share, units = 1 - KaplanMeier.of(left[covered], failed[covered]).beyond(within), len(np.unique(unit[covered]))
        *first, last = (phrase(literal, *names[literal.attribute]) for literal in pattern.literals)
        condition = f"{', '.join(first)} and {last}" if first else last
        outcome = f"{percent(float(share))} of such readings came within {quantity(within, inputs['unit'])} of failure"
        found.append(
            {
                "sentence": f"{condition[0].upper()}{condition[1:]}: {outcome} ({counted(units, 'unit')}).",
                "positive": pattern.positive,
                "within": within,
                "failed_share": share,
                "units": units,
                "readings": int(covered.sum()),
                "origin": pattern.origin,
                "gap": pattern.gap,
                "literals": [vars(one) | {"attribute": names[one.attribute][0]} for one in pattern.literals],
            }
        )
    return found


def most_telling(patterns: list[Result], count: int) -> list[Result]:
    """Signs of failure, the soonest first; then signs of health, the longest first. Within those, by support."""
    ranked = sorted(
        patterns,
        key=lambda one: (not one["positive"], one["within"] * (1 if one["positive"] else -1), -one["readings"]),
    )
    return ranked[:count]
