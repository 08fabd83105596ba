"""What a full life analysis adds to the fit: B-lives, curves, other distributions, modes, groups and units."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.description import Inputs, Result
from analytics.common.parameters import Parameters
from analytics.common.wording import DIFFERENT, p_text
from analytics.life.fitting import REACH, data_of
from analytics.methods.life import LifeFit, NoEstimate, comparison, fit_data
from analytics.methods.life.distributions import Competing
from analytics.methods.life.empirical import turnbull
from analytics.methods.life.families import LABELS
from fleet.common.errors import InputError
from fleet.common.wording import number

B_LIVES = (0.01, 0.05, 0.1, 0.5)
GROUPINGS = {"part": "P/N", "aircraft_type": "Aircraft type", "operator": "Operator"}
MOST_NAMES, MOST_UNITS = 8, 200


def b_lives(fit: LifeFit, parameters: Parameters) -> list[Result]:
    ages = fit.distribution.quantile(np.array(B_LIVES))
    bounds = fit.quantile_bounds(B_LIVES, parameters["confidence"], parameters["bounds"])
    return [
        {"share": share, "age": age, "bounds": ends, "extrapolated": age > REACH * fit.data.covered_age}
        for share, age, ends in zip(B_LIVES, ages, bounds, strict=True)
    ]


def curves(fit: LifeFit, parameters: Parameters, grid: np.ndarray) -> Result:
    """Reliability and hazard by age, beside the Kaplan–Meier or Turnbull estimate. `band` is on the plot's grid."""
    life, options = fit.distribution, (parameters["confidence"], parameters["bounds"])
    ages = np.linspace(0, min(grid[-1], max(life.quantile(0.999), fit.data.covered_age)), 101)[1:]
    steps, reliability = turnbull(fit.data)
    keep = thinned(len(steps), 400)
    return {
        "band": np.exp(fit.extremes(lambda one: np.log(one.cumulative_hazard(grid)), *options, refine=False)),
        "ages": ages,
        "reliability": life.reliability(ages),
        "reliability_bounds": fit.reliability_bounds(ages, *options, refine=False).T,
        "hazard": life.hazard(ages),
        "hazard_bounds": np.exp(fit.extremes(lambda one: one.log_hazard(ages), *options, refine=False)),
        "observed": {
            "name": "Turnbull" if fit.data.has_intervals else "Kaplan–Meier",
            "ages": np.r_[0, steps[keep]],
            "reliability": np.r_[1, reliability[keep]],
        },
    }


def ranked(ranking: comparison.Ranking, used: str) -> tuple[list[Result], list[str]]:
    best = next(iter(ranking.fits), used)
    rows: list[Result] = [
        {
            "distribution": name,
            "label": LABELS[name],
            "parameters": fit.parameters,
            "log_likelihood": fit.log_likelihood,
            "aicc": fit.aicc,
            "behind": fit.aicc - ranking.fits[best].aicc,
            "b10": fit.distribution.quantile(0.1),
        }
        for name, fit in ranking.fits.items()
    ]
    rows += [{"distribution": name, "label": LABELS[name], "reason": why} for name, why in ranking.reasons.items()]
    warnings = []
    if best == "mixture" and ranking.choice == best:
        warnings.append("The probability plot bends, which suggests mixed failure modes or populations.")
    if (lead := ranking.lead(best) - ranking.lead(used)) >= comparison.CLEAR_LEAD:
        warnings.append(f"Another distribution fits clearly better: {LABELS[best]}, by {number(lead, 2)} in AICc.")
    return rows, warnings


def named_sets(names: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each name that has any weight, the heaviest first. A long tail of names is put together."""
    distinct, which = np.unique(np.where(names == "", "Not stated", names).astype(str), return_inverse=True)
    totals = np.bincount(which, weights)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    shown = order if len(order) <= MOST_NAMES else order[: MOST_NAMES - 1]
    sets = {str(distinct[index]): which == index for index in shown}
    if len(rest := order[len(shown) :]):
        sets[f"{len(rest)} others"] = np.isin(which, rest)
    return sets


def part_row(name: str, failures: float, fit: LifeFit | None, parameters: Parameters, grid: np.ndarray) -> Result:
    row: Result = {"name": name, "failures": int(failures), "parameters": None}
    if fit is None:
        return row
    return row | {
        "parameters": fit.parameters,
        "bounds": fit.bounds(parameters["confidence"], parameters["bounds"]),
        "log_likelihood": fit.log_likelihood,
        "borrowed_shape": bool(fit.family.known_shape),
        "b10": fit.distribution.quantile(0.1),
        "fitted": fit.distribution.cumulative_hazard(grid),
    }


def weibull_of(inputs: Inputs) -> LifeFit | None:
    try:
        return fit_data(data_of(inputs))
    except NoEstimate:
        return None


def modes(inputs: Inputs, parameters: Parameters, grid: np.ndarray) -> Result | None:
    failed, count = inputs["failed"], inputs.get("count", 1.0)
    sets = named_sets(inputs["mode"], failed * count) if "mode" in inputs else {}
    if len(sets) < 2 or not (together := weibull_of(inputs)):
        return None
    rows, lives = [], []
    for name, own in sets.items():
        data = comparison.mode_alone(together.data, own[informative(inputs)])
        fit = comparison.fit_part(data, together.parameters["shape"])
        rows.append(part_row(name, data.failures, fit, parameters, grid))
        lives += [fit.distribution] if fit else []
    if len(lives) < len(rows):
        return {"rows": rows, "combined": None}
    combined = Competing(tuple(lives))
    b10, median = combined.quantile(np.array([0.1, 0.5]))
    return {"rows": rows, "combined": {"b10": b10, "median": median, "fitted": combined.cumulative_hazard(grid)}}


def informative(inputs: Inputs) -> np.ndarray:
    """The rows that LifeData keeps."""
    return (inputs["time"] > inputs.get("entry", 0)) & (inputs.get("count", 1) > 0)


def groups(inputs: Inputs, parameters: Parameters, grid: np.ndarray) -> tuple[list[Result], list[str]]:
    labels = {"group": inputs["group"]} if "group" in inputs else inputs.get("labels", {})
    if (wanted := parameters["group_by"]) and wanted not in labels:
        raise InputError("group_by: this is for stored records. In a file, name the column “group”.")
    found, warnings = [], []
    for key, names in labels.items():
        sets = named_sets(names, informative(inputs)) if wanted in (None, key) else {}
        if len(sets) < 2 or not (together := weibull_of(inputs)):
            continue
        parts = [data_of(inputs, rows) for rows in sets.values()]
        fits, p_value = comparison.compare_groups(parts, together)
        rows = [
            part_row(name, part.failures, fit, parameters, grid) | {"units": int(part.units)}
            for name, part, fit in zip(sets, parts, fits, strict=True)
        ]
        label = GROUPINGS.get(key, "Group")
        test = {"p_value": p_value, "p_text": p_text(p_value), "differ": p_value < DIFFERENT}
        found.append({"by": key, "label": label, "rows": rows} | test)
        if p_value < DIFFERENT:
            by = label if key == "part" else label.lower()
            warnings.append(f"Life differs by {by} ({p_text(p_value)}), so one fit may suit none of them.")
    return found, warnings


def outlook(fit: LifeFit, inputs: Inputs, parameters: Parameters) -> Result:
    """The chance of lasting a while longer: at the age asked for, and for the installed units most at risk."""
    life, records, covered = fit.distribution, inputs.get("records"), fit.data.covered_age
    ahead = parameters["ahead"] or float(f"{min(life.quantile(0.5), covered) / 10:.1g}")

    def chances(ages: np.ndarray, refine: bool) -> list[Result]:
        options = parameters["confidence"], parameters["bounds"]
        bounds = fit.reliability_bounds(ages + ahead, *options, since=ages, refine=refine)
        return [
            {"age": age, "reliability": chance, "bounds": ends, "extrapolated": age + ahead > REACH * covered}
            for age, chance, ends in zip(ages, life.conditional_reliability(ages, ahead), bounds, strict=True)
        ]

    asked = None if parameters["age"] is None else chances(np.array([parameters["age"]]), True)[0]
    units: list[Result] = []
    if records:
        rows = np.flatnonzero((records["outcome"] == "Still installed") & (records["time"] >= 0))
        rows = rows[np.argsort(life.conditional_reliability(records["time"][rows], ahead))[:MOST_UNITS]]
        units = [
            {name: records[name][row] for name in ("installation_id", "serial", "registration")} | chance
            for row, chance in zip(rows, chances(records["time"][rows], False), strict=True)
        ]
    return {"ahead": ahead, "conditional": asked, "units": units}
