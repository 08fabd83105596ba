"""What a full life analysis adds to the fit: B-lives, curves, other distributions and the chance of lasting longer."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.history.lives import StayEnding
from analytics.life.fitting import is_extrapolated
from analytics.life.inputs import LifeInputs
from analytics.life.results import (
    KAPLAN_MEIER,
    TURNBULL,
    BLife,
    LifeChance,
    LifeCurves,
    LifeRankingRow,
    LifeSearchTrace,
    LifeUnitChance,
)
from analytics.methods.life import LifeFit, comparison
from analytics.methods.life.empirical import turnbull
from analytics.methods.life.families import LABELS
from fleet.common.arrays import Floats

B_LIVES = (0.01, 0.05, 0.1, 0.5)
CURVE_POINTS = 100
MOST_OBSERVED_STEPS = 400
MOST_UNITS_LISTED = 200


def b_lives(fit: LifeFit, parameters: Parameters) -> list[BLife]:
    ages = fit.distribution.quantile(np.array(B_LIVES))
    bounds = fit.quantile_bounds(B_LIVES, parameters["confidence"], parameters["bounds"]).tolist()
    return [
        {"share": share, "age": age, "bounds": ends, "extrapolated": is_extrapolated(fit, age)}
        for share, age, ends in zip(B_LIVES, ages, bounds, strict=True)
    ]


def curves(fit: LifeFit, parameters: Parameters, grid: Floats) -> LifeCurves:
    """Reliability and hazard by age, beside the estimate that assumes no distribution."""
    life = fit.distribution
    confidence = parameters["confidence"]
    method = parameters["bounds"]
    # Until nearly all units have failed or the data end, whichever is later, but not past the probability plot.
    last_age = min(grid[-1], max(life.quantile(0.999), fit.data.covered_age))
    ages = np.linspace(0, last_age, CURVE_POINTS + 1)[1:]

    # Bounds are found on the log scale, so that they stay positive.
    log_band = fit.extremes(lambda one: np.log(one.cumulative_hazard(grid)), confidence, method, refine=False)
    reliability_bounds = fit.reliability_bounds(ages, confidence, method, refine=False)
    log_hazard_bounds = fit.extremes(lambda one: one.log_hazard(ages), confidence, method, refine=False)

    observed_ages, observed_reliability = turnbull(fit.data)
    kept = thinned(len(observed_ages), MOST_OBSERVED_STEPS)
    return {
        "band": np.exp(log_band),
        "ages": ages,
        "reliability": life.reliability(ages),
        "reliability_bounds": reliability_bounds.T,
        "hazard": life.hazard(ages),
        "hazard_bounds": np.exp(log_hazard_bounds),
        "observed": {
            "name": TURNBULL if fit.data.has_intervals else KAPLAN_MEIER,
            "ages": np.r_[0, observed_ages[kept]],
            "reliability": np.r_[1, observed_reliability[kept]],
        },
    }


def search_trace(fit: LifeFit) -> LifeSearchTrace | None:
    if fit.search is None:
        return None
    # The search minimises the negative log-likelihood.
    return {"best": -fit.search.best_values, "elite": -fit.search.elite_values}


def ranking_rows(ranking: comparison.Ranking) -> list[LifeRankingRow]:
    least_aicc = min((fit.aicc for fit in ranking.fits.values()), default=np.inf)
    rows: list[LifeRankingRow] = [
        {
            "distribution": name,
            "label": LABELS[name],
            "parameters": fit.parameters,
            "log_likelihood": fit.log_likelihood,
            "aicc": fit.aicc,
            "behind": fit.aicc - least_aicc,
            "b10": fit.distribution.quantile(0.1),
        }
        for name, fit in ranking.fits.items()
    ]
    for name, reason in ranking.reasons.items():
        rows.append({"distribution": name, "label": LABELS[name], "reason": reason})
    return rows


def usage_ahead(fit: LifeFit, parameters: Parameters) -> float:
    """As asked, or else a tenth of the median life (or of the age covered, if less), to one significant figure."""
    if parameters["ahead"]:
        return parameters["ahead"]
    typical_life = min(fit.distribution.quantile(0.5), fit.data.covered_age)
    return float(f"{typical_life / 10:.1g}")


def chance_at_given_age(fit: LifeFit, parameters: Parameters, ahead: float) -> LifeChance | None:
    if parameters["age"] is None:
        return None
    return _chances_of_lasting(fit, parameters, np.array([parameters["age"]]), ahead, refine=True)[0]


def units_most_at_risk(fit: LifeFit, inputs: LifeInputs, parameters: Parameters, ahead: float) -> list[LifeUnitChance]:
    """The installed units that are least likely to last so much longer, the least likely first."""
    records = inputs.get("records")
    if not records:
        return []
    ages = records["time"]
    # An unknown age is NaN, and so fails the comparison.
    installed = np.flatnonzero((records["outcome"] == StayEnding.INSTALLED) & (ages >= 0))
    reliability = fit.distribution.conditional_reliability(ages[installed], ahead)
    rows = installed[np.argsort(reliability)[:MOST_UNITS_LISTED]]
    chances = _chances_of_lasting(fit, parameters, ages[rows], ahead, refine=False)
    return [
        {
            "installation_id": records["installation_id"][row],
            "serial": records["serial"][row],
            "registration": records["registration"][row],
            **chance,
        }
        for row, chance in zip(rows, chances, strict=True)
    ]


def _chances_of_lasting(
    fit: LifeFit, parameters: Parameters, ages: Floats, ahead: float, *, refine: bool
) -> list[LifeChance]:
    """The conditional reliability R(age + ahead) / R(age). To `refine` the bounds is too slow for many ages."""
    bounds = fit.reliability_bounds(
        ages + ahead, parameters["confidence"], parameters["bounds"], since=ages, refine=refine
    )
    chances = fit.distribution.conditional_reliability(ages, ahead)
    return [
        {"age": age, "reliability": chance, "bounds": ends, "extrapolated": is_extrapolated(fit, age + ahead)}
        for age, chance, ends in zip(ages, chances, bounds.tolist(), strict=True)
    ]
