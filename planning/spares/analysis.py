"""How many removals are coming, and how many spares cover them?"""

from datetime import date
from math import ceil

import numpy as np

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Parameters
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, number
from planning.solvers import spares
from planning.spares.charts import charts
from planning.spares.inputs import from_records, months_on
from planning.spares.parameters import SparesParameters
from planning.spares.results import details
from planning.spares.simulation import backtest, drifts, forecast, monthly, year_ahead


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    now, months, mandatory = inputs["now"], parameters["months"], inputs["mandatory_limit"] or np.inf
    interval = parameters["interval"] or inputs["interval"]
    limit, soft = min(interval or np.inf, mandatory), parameters["soft_time"] and not (interval or inputs["policy"])
    turnaround = inputs["turnaround_days"] if parameters["turnaround_days"] is None else parameters["turnaround_days"]
    if turnaround is not None and turnaround > 730:
        raise InputError("The part's shop turnaround is over 730 days. Correct it, or set turnaround_days.")
    result: Result = dict.fromkeys(("expected", "bounds", "spares", "backtest")) | {
        **{name: inputs[name] for name in ("unit", "tally")},
        "from": date.fromordinal(now["day"]),
        "installed": len(now["age"]),
        "limit": limit,
        "fill_rate": parameters["fill_rate"],
        "turnaround_days": turnaround,
        "months": [],
    }
    drift, earlier_drift = drifts(inputs, parameters, lambda share: progress(0.1, "Backtesting"))
    then = inputs["past"][0]
    earlier = year_ahead(
        then, inputs, parameters, lambda share: progress(0.1 + 0.2 * share, "Backtesting"), earlier_drift
    )
    past = result["backtest"] = backtest(then, earlier) if earlier else None
    days = months_on(now["day"], months) - now["day"] + ceil(turnaround or 0)
    demand, notes = forecast(
        now,
        days,
        limit,
        soft,
        parameters,
        lambda share: progress(0.3 + 0.7 * share, "Simulating"),
        drift=drift,
        **inputs["policy"],
    )
    warnings = result["warnings"] = [*notes, *inputs["warnings"]]
    if demand is None:
        return result | {"headline": f"Not enough data to forecast removals. {notes[0]}"}
    carriers = len(np.unique(now["aircraft_id"][~np.isnan(now["aircraft_id"])]))
    if result["installed"] < 0.95 * (fitted := carriers * (inputs["quantity"] or 0)):
        warnings.insert(0, f"Only {result['installed']:,} of {fitted:,} positions have a recorded unit: expect more.")
    result |= monthly(demand, now["day"], months)
    last = result["months"][-1]
    result |= {"expected": last["cumulative"], "bounds": [last["cumulative_lower"], last["cumulative_upper"]]}
    about = number(result["expected"], 3 if result["expected"] > 100 else 2)
    headline = (
        f"Expect {about} {'removal' if about == '1' else 'removals'} in"
        f" {counted(months, 'month')} (90% range {number(result['bounds'][0])} to {number(result['bounds'][1])})"
    )
    if turnaround is None:
        warnings.insert(0, "No stock is advised, for want of a shop turnaround. Give the part one, or set it here.")
    else:
        result["fill_rates"] = spares.fill_rates(demand.total, ceil(turnaround))
        result["spares"] = int(np.argmax(result["fill_rates"] >= parameters["fill_rate"]))
        wanted = f"{number(100 * parameters['fill_rate'])}%"
        headline += f"; hold {counted(result['spares'], 'spare')} for a fill rate of {wanted}"

    if drift:
        warnings.append(
            "Earlier years' forecasts erred by more than their ranges, so this one's range is widened to match."
        )
    if past is None:
        warnings.append("The records of a year ago were too few to test this forecast on.")
    elif not past["held"]:
        headline += ", though the same forecast missed a year ago"
        warnings.insert(
            0,
            f"Made a year ago, this forecast missed: it gave {number(past['bounds'][0])} to {number(past['bounds'][1])}"
            f" removals, and there were {past['actual']:,}. The flying, the interval or the part may have changed.",
        )
    return result | {"headline": f"{headline}."}


analysis = Analysis(
    name="spares",
    title="Removals and spares",
    question="How many will come off each month, and how many spares cover them?",
    parameters=SparesParameters,
    compute=compute,
    charts=charts,
    from_records=from_records,
    details=details,
    order=32,
)
