"""How many removals are coming, and how many spares cover them? It is one part's row of the fleet's plan."""

import numpy as np

from analytics.common.description import Analysis, Result
from analytics.common.parameters import Parameters
from analytics.methods.demand.panel import AIRCRAFT, ORIGINS, PAST_MONTHS
from analytics.methods.demand.rolling import DemandOutlook, forecast_fleet
from fleet.common.progress import Progress
from planning.forecast import results
from planning.forecast.digest import FLEET_READS
from planning.forecast.inputs import PartInputs
from planning.forecast.months import months_after
from planning.forecast.profiles import demand_profile
from planning.spares.charts import charts
from planning.spares.inputs import SparesInputs, from_records
from planning.spares.parameters import SparesParameters
from planning.spares.results import HIGHEST_FILL_RATE, details, spares_headline, spares_warnings
from planning.spares.simulation import repeat_simulation, repeat_stock
from planning.stock.check import Margins, check_plan
from planning.stock.inputs import StockedPart
from planning.stock.parameters import USUAL_LEAD_DAYS
from planning.stock.results import check_warnings
from planning.stock.rows import planned_curve, stock_rows


def _months(inputs: SparesInputs, outlook: DemandOutlook, months: int, share: float = 1) -> list[Result]:
    """With each month's removals split by cause: as the plan has them, and otherwise as in the past."""
    part = inputs["part"]
    evidence = part["evidence"]
    causes = np.array(inputs["causes"], dtype=float) * [1, not evidence["has_plan"], 1]
    failures, scheduled, other = causes / causes.sum() if causes.any() else (1, 0, 0)
    rows = results.monthly_rows(outlook, [months_after(results.as_of_part(part), -outlook.origin)], months)[0]
    found = []
    for row, planned in zip(
        rows, share * evidence["has_plan"] * evidence["planned"][ORIGINS.index(outlook.origin)], strict=False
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


def _stock(inputs: SparesInputs, outlooks: list[DemandOutlook], parameters: Parameters) -> tuple[Result, list[str]]:
    """The part's row of the fleet's plan, had that been asked for this fill rate of this part. Also its warnings."""
    wanted = parameters["fill_rate"]
    margins = inputs["margins"]
    profile = demand_profile(inputs["part"], inputs["supply"], outlooks, 0)
    stocked = StockedPart.of(inputs["holdings"], profile, USUAL_LEAD_DAYS, given=parameters["turnaround_days"])
    own, *others = sorted(inputs["holdings"], key=lambda one: one["part"] != inputs["own"]["number"])
    found: Result = {"stocked_with": [one["part"] for one in others], "superseded_by": own["superseded_by"]}
    if not (curve := planned_curve(stocked, margins[-1])):
        return found, profile["turnaround"]["warnings"]
    spares = curve.spares_for(wanted)
    row = stock_rows(stocked, curve, max(spares, stocked.held or 0), wanted, from_scratch=False)[0]
    found |= {name: row[name] for name in ("turnaround_days", "turnaround_source", "most_away", "away_now")}
    if own["superseded_by"]:
        return found, row["warnings"]
    check = check_plan([stocked], [0], Margins(margins, margins), results.as_of_part(inputs["part"]), wanted).check
    found |= {"spares": spares, "held": stocked.held, "buy": row["buy"], "check": check}
    found["fill_rates"] = curve.fill_rates[: max(curve.spares_for(HIGHEST_FILL_RATE), spares) + 1]
    return found, [*row["warnings"], *check_warnings(check, margins[-1])]


def compute(inputs: SparesInputs, parameters: Parameters, progress: Progress) -> Result:
    if "lessons" not in inputs:
        return repeat_simulation(dict(inputs), parameters, progress)
    is_of_second_release = "supply" not in inputs
    whole = inputs["part"]
    part = inputs.get("own", whole)
    months = parameters["months"]
    result: Result = dict.fromkeys(("expected", "bounds", "spares", "backtest", "turnaround_days")) | {
        "unit": inputs["unit"],
        "tally": inputs["tally"],
        "from": results.as_of_part(whole),
        "installed": inputs["service"]["units_flying"],
        "limit": inputs["limit"],
        "fill_rate": parameters["fill_rate"],
        "months": [],
    }
    progress(0.5, "Forecasting")
    outlooks, _ = forecast_fleet([whole["evidence"]], inputs["lessons"], with_breaks=not is_of_second_release)
    if reason := results.why_no_forecast(whole, outlooks[-1].expected.sum()):
        headline = f"Not enough data to forecast removals. {reason}"
        return result | {"headline": headline, "warnings": [reason, *inputs["warnings"]]}

    outlook = results.share_of(outlooks[-1], [0], [inputs.get("share", 1)])
    own = results.part_result(part, outlook, 0, results.monthly_rows(outlook, [result["from"]], months)[0])
    result |= {"expected": own["expected"], "bounds": own["bounds"], "age_weight": own["age_weight"]}
    result |= {"months": _months(inputs, outlook, months, inputs.get("share", 1))}
    result |= {"backtest": _backtest(inputs, outlooks)}
    notes = results.rate_warnings(outlooks[-1], 0, is_under_alert=inputs.get("is_under_alert", False))
    if is_of_second_release:
        result |= repeat_stock(dict(inputs), outlooks[-1], parameters)
    else:
        stock, of_stock = _stock(inputs, outlooks, parameters)
        result |= stock
        notes += of_stock
    warnings = [*notes, *spares_warnings(result, inputs["positions"]), *own["warnings"], *inputs["warnings"]]
    return result | {"headline": spares_headline(result), "warnings": list(dict.fromkeys(warnings))}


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
