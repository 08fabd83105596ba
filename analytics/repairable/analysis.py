"""How much good does a repair do?"""

import numpy as np

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.common.wording import DIFFERENT, p_text
from analytics.methods import repairable
from analytics.methods.life import NoEstimate
from analytics.methods.life.bounds import normal_score
from analytics.methods.repairable import Renewal, Spells
from analytics.methods.repairable.counts import laplace_trend, mean_cumulative
from analytics.methods.repairable.frailty import fit_with_frailty
from analytics.repairable.charts import charts
from analytics.repairable.fitting import fit_repairs
from analytics.repairable.inputs import COLUMNS, RepairInputs, from_records, from_table, has_repairs, spells_of
from analytics.repairable.parameters import RepairableParameters
from analytics.repairable.results import (
    LaplaceTrend,
    MeanCumulative,
    ObservedCumulative,
    RenewalCandidate,
    RepairableResult,
    UnitEvents,
    details,
)
from fleet.common.progress import Progress
from fleet.common.wording import number

# Each model's name, its Kijima type, and its q unless that is estimated.
MODELS = (("As good as new", 1, 0.0), ("As bad as old", 1, 1.0), ("Kijima I", 1, None), ("Kijima II", 2, None))
# Another model is clearly better if its AICc is lower by more than this.
CLEAR_AICC_LEAD = 4
# The error of the mean cumulative function comes from the differences between lives, so it needs several.
FEWEST_LIVES_FOR_BOUNDS = 3
CURVE_POINTS = 101
MOST_SIMULATED_EVENTS = 20_000


def compute(inputs: RepairInputs, parameters: Parameters, progress: Progress) -> RepairableResult:
    progress(0.1, "Fitting")
    spells = spells_of(inputs)
    fit, summary, warnings = fit_repairs(inputs, spells, parameters, parameters["q"])
    result: RepairableResult = {**summary, "warnings": warnings}
    if not result["events"]:
        return result

    result["mean_cumulative"] = _observed_curve(spells, parameters["confidence"])
    result["trend"] = _trend(spells)
    if fit is None:
        return result

    progress(0.6, "Comparing models")
    result["models"] = _compare_models(spells, fit)
    result["warnings"] += _better_model_warnings(fit, result["models"])
    result["fitted"] = _fitted_curve(spells, fit, parameters["seed"])
    if fit.frailty:
        result["events_by_unit"] = _events_by_unit(spells, fit)
    return result


def _events_by_unit(spells: Spells, fit: Renewal) -> UnitEvents:
    lives = spells.as_lives(fit.q, fit.kijima)
    unit = np.unique(spells.unit[spells.from_new[0]], return_inverse=True)[1]
    hazards = fit.life.cumulative_hazard(lives.time) - fit.life.cumulative_hazard(lives.entry)
    return {"observed": np.bincount(unit, lives.count * lives.failed), "expected": np.bincount(unit, hazards)}


def _observed_curve(spells: Spells, confidence: float) -> ObservedCumulative:
    ages, mean, errors = mean_cumulative(spells)
    if len(np.unique(spells.life[spells.observed])) < FEWEST_LIVES_FOR_BOUNDS:
        return {"ages": ages, "mean": mean, "bounds": None}
    # Normal bounds on the logarithm, so that they stay above zero (Meeker and Escobar, 1998).
    factor = np.exp(normal_score(confidence) * errors / mean)
    return {"ages": ages, "mean": mean, "bounds": [mean / factor, mean * factor]}


def _trend(spells: Spells) -> LaplaceTrend | None:
    test = laplace_trend(spells)
    if test is None:
        return None
    score, p_value = test
    if p_value >= DIFFERENT:
        direction = "No clear trend"
    elif score > 0:
        direction = "Rising"
    else:
        direction = "Falling"
    return {"score": score, "p_value": p_value, "p_text": p_text(p_value), "direction": direction}


def _compare_models(spells: Spells, fit: Renewal) -> list[RenewalCandidate]:
    """Those of MODELS that have an estimate, the best first."""
    candidates: list[RenewalCandidate] = []
    for name, kijima, q in MODELS:
        used = fit.q == q if fit.q_is_given else (q is None and kijima == fit.kijima)
        try:
            model = fit if used else repairable.fit(spells, kijima, q)
        except NoEstimate:
            continue
        if fit.frailty and not used:
            model = fit_with_frailty(model) or model
        candidates.append(
            {
                "name": name,
                "used": used,
                "parameters": model.parameters,
                "log_likelihood": model.log_likelihood,
                "aicc": model.aicc,
            }
        )
    return sorted(candidates, key=lambda candidate: candidate["aicc"])


def _better_model_warnings(fit: Renewal, candidates: list[RenewalCandidate]) -> list[str]:
    if not candidates:
        return []
    best = candidates[0]
    lead = fit.aicc - best["aicc"]
    if lead > CLEAR_AICC_LEAD:
        why = f"by {number(lead, 2)} in AICc" if lead < np.inf else "as there are too few events to estimate more"
        return [f"Another model fits better: {best['name']}, {why}."]
    return []


def _fitted_curve(spells: Spells, fit: Renewal, seed: int) -> MeanCumulative:
    oldest = (spells.start + spells.length)[spells.observed].max()
    ages = np.linspace(0, oldest, CURVE_POINTS)
    # With q above 1 the rate can run away, so the simulation stops far beyond what any real unit has had.
    most_events = min(10 * int(spells.repairs_before.max()) + 100, MOST_SIMULATED_EVENTS)
    return {"ages": ages, "mean": fit.mean_events(ages, most_events, seed)}


analysis = Analysis(
    name="repairable",
    title="Repair effectiveness",
    question="Does damage come more often with age, and how much does a repair undo?",
    parameters=RepairableParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    applies=has_repairs,
    details=details,
    order=70,
)
