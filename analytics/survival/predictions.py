"""One unit's survival curves, and the patterns that cover it."""

import numpy as np

from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.condition.survival import SurvivalModel
from analytics.monitoring.prognosis import doubt_about
from analytics.survival.patterns import most_telling
from analytics.survival.results import ExplainedPattern, SurvivalEstimate, UnitSurvival, unit_headline

# A unit that has run longer than this since its last reading is in doubt.
PATIENCE_PERIODS = 3
MOST_PATTERNS = 6
# Curves end two periods after the chance of surviving falls to this, but are never shorter than FEWEST_PERIODS.
NEGLIGIBLE_CHANCE = 0.005
FEWEST_PERIODS = 6


def estimate_survival(
    model: SurvivalModel, life: MonitoredUnit, patterns: list[ExplainedPattern], limit: float | None, life_unit: str
) -> SurvivalEstimate:
    """At the unit's last reading. `patterns` are the model's, in its own order, and `limit` is on the hazard."""
    frame = model.parts.frame
    outlook = model.predict(life, np.array([-1]))
    observed = outlook.observed
    doubt = doubt_about(life, observed.signals.doubts[-1], PATIENCE_PERIODS * frame.period, life_unit)
    covering = np.flatnonzero(model.parts.patterns.covering(frame.attributes(observed)[-1:])[0])
    periods = max(int(np.sum(outlook.curves["hybrid"][-1] > NEGLIGIBLE_CHANCE)) + 2, FEWEST_PERIODS)
    return {
        "unit": life.name,
        "age": life.ages[-1],
        "remaining_life": outlook.remaining[-1],
        "lower": 0.0 if doubt else outlook.lower[-1],
        "upper": frame.ahead[-1] if doubt else outlook.upper[-1],
        "hazard": outlook.hazard[-1],
        "hazard_limit": limit,
        "replace": None if doubt or limit is None else outlook.hazard[-1] >= limit,
        "doubt": doubt,
        "ahead": frame.ahead[:periods],
        "curves": {name: curves[-1, :periods] for name, curves in outlook.curves.items() if name != "lad_and_hazards"},
        "pattern_count": len(covering),
        "patterns": most_telling([patterns[index] for index in covering], MOST_PATTERNS),
        "trace": {
            "ages": observed.ages,
            "remaining": outlook.remaining,
            "lower": outlook.lower,
            "upper": outlook.upper,
            "scores": model.parts.hazards.scores(observed),
        },
    }


def with_headline(estimate: SurvivalEstimate, life_unit: str) -> UnitSurvival:
    return {**estimate, "headline": unit_headline(estimate, life_unit)}
