"""How many removals are coming, and how many spares cover them? The forecast is the fleet's, for one part."""

import numpy as np

from analytics.common.description import Analysis, Result
from analytics.common.parameters import Parameters
from analytics.methods.demand.panel import AIRCRAFT, ORIGINS, PAST_MONTHS
from analytics.methods.demand.rolling import DemandOutlook, forecast_fleet
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from planning.forecast import results
from planning.forecast.digest import FLEET_READS
from planning.forecast.inputs import PartInputs
from planning.forecast.months import months_after
from planning.solvers.stock import Resupply
from planning.spares.charts import charts
from planning.spares.inputs import SparesInputs, from_records
from planning.spares.parameters import SparesParameters
from planning.spares.results import details, spares_headline, spares_warnings
from planning.spares.simulation import repeat_simulation
from planning.stock.inputs import curve_for
from planning.stock.shop import LONGEST_TURNAROUND

# The chart of fill rates stops here.
HIGHEST_FILL_RATE = 0.9999


def _months(inputs: SparesInputs, outlook: DemandOutlook, months: int) -> list[Result]:
    """With each month's removals split by cause: as the plan has them, and otherwise as in the past."""
    part = inputs["part"]
    evidence = part["evidence"]
    causes = np.array(inputs["causes"], dtype=float) * [1, not evidence["has_plan"], 1]
    failures, scheduled, other = causes / causes.sum() if causes.any() else (1, 0, 0)
    rows = results.monthly_rows(outlook, [months_after(results.as_of_part(part), -outlook.origin)], months)[0]
    found = []
    for row, planned in zip(
        rows, evidence["has_plan"] * evidence["planned"][ORIGINS.index(outlook.origin)], strict=False
    ):
        rest = max(row["expected"] - planned, 0)
        found.append({**row, "failures": rest * failures, "planned": planned + rest * scheduled, "other": rest * other})
    return found


def _constant_mtbur(part: PartInputs, index: int) -> np.ndarray:
    """The removals in each of twelve months, at the rate of the twelve before."""
    evidence = part["evidence"]
    before = slice(PAST_MONTHS - ORIGINS[index] - 12, PAST_MONTHS - ORIGINS[index])
    removals = evidence["removals"][before]
    flown = evidence["exposure"][AIRCRAFT, before][~np.isnan(removals)].sum()
    return np.nansum(removals) / max(flown, 1e-12) * evidence["exposure_ahead"][index, AIRCRAFT, :12]


def _backtest(inputs: SparesInputs, outlooks: list[DemandOutlook]) -> Result | None:
    """The same forecast, made a year ago."""
    part = inputs["part"]
    index = ORIGINS.index(12)
    made_on = months_after(results.as_of_part(part), -12)
    actual = outlooks[index].actual[0, :12]
    if np.isnan(actual).any() or not (part["removal_days"] <= made_on.toordinal()).any():
        return None
    months = _months(inputs, outlooks[index], 12)
    baseline = _constant_mtbur(part, index)
    for month, seen, constant in zip(months, actual, baseline, strict=True):
        month |= {"actual": int(seen), "baseline": constant}
    bounds = [months[-1]["cumulative_lower"], months[-1]["cumulative_upper"]]
    return {
        "made_on": made_on,
        "months": months,
        "expected": months[-1]["cumulative"],
        "bounds": bounds,
        "actual": int(actual.sum()),
        "held": bounds[0] <= actual.sum() <= bounds[1],
        "baseline": baseline.sum(),
        "last_year": results.removals_between(part["removal_days"], months_after(made_on, -12), made_on),
        "mae": np.abs([month["expected"] for month in months] - actual).mean(),
        "baseline_mae": np.abs(baseline - actual).mean(),
    }


def compute(inputs: SparesInputs, parameters: Parameters, progress: Progress) -> Result:
    if "lessons" not in inputs:
        return repeat_simulation(dict(inputs), parameters, progress)
    part = inputs["part"]
    months = parameters["months"]
    turnaround = inputs["turnaround_days"] if parameters["turnaround_days"] is None else parameters["turnaround_days"]
    if turnaround is not None and turnaround > LONGEST_TURNAROUND:
        raise InputError(
            f"The part's shop turnaround is over {LONGEST_TURNAROUND} days. Correct it, or set turnaround_days."
        )
    result: Result = dict.fromkeys(("expected", "bounds", "spares", "backtest")) | {
        "unit": inputs["unit"],
        "tally": inputs["tally"],
        "from": results.as_of_part(part),
        "installed": inputs["service"]["units_flying"],
        "limit": inputs["limit"],
        "fill_rate": parameters["fill_rate"],
        "turnaround_days": turnaround,
        "months": [],
    }
    progress(0.5, "Forecasting")
    outlooks, _ = forecast_fleet([part["evidence"]], inputs["lessons"])
    outlook = outlooks[-1]
    if reason := results.why_no_forecast(part, outlook.expected.sum()):
        headline = f"Not enough data to forecast removals. {reason}"
        return result | {"headline": headline, "warnings": [reason, *inputs["warnings"]]}

    own = results.part_result(part, outlook, 0, results.monthly_rows(outlook, [result["from"]], months)[0])
    result |= {"expected": own["expected"], "bounds": own["bounds"], "age_weight": own["age_weight"]}
    result |= {"months": _months(inputs, outlook, months), "backtest": _backtest(inputs, outlooks)}
    if turnaround is not None:
        curve = curve_for(results.demand_profile(part, outlook, 0, months), Resupply(turnaround))
        result["fill_rates"] = curve.fill_rates[: curve.spares_for(HIGHEST_FILL_RATE) + 1]
        result["spares"] = curve.spares_for(parameters["fill_rate"])
    warnings = [*spares_warnings(result, inputs["positions"]), *own["warnings"], *inputs["warnings"]]
    return result | {"headline": spares_headline(result), "warnings": warnings}


analysis = Analysis(
    name="spares",
    title="Removals and spares",
    question="How many will come off each month, and how many spares cover them?",
    parameters=SparesParameters,
    compute=compute,
    charts=charts,
    from_records=from_records,
    reads=FLEET_READS,
    details=details,
    order=32,
)
