"""How releases 0.1.0 and 0.2.0 worked out spares. Their stored runs must repeat exactly, and nothing else uses this."""

from datetime import date
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from analytics.common.description import Inputs, Result
from analytics.common.parameters import Parameters
from analytics.methods import life
from analytics.methods.demand.counts import CONFIDENCE
from analytics.methods.demand.rolling import DemandOutlook
from analytics.methods.life import Weibull
from fleet.common.progress import Progress
from fleet.common.wording import counted
from planning.forecast.ages import FEWEST_TO_FIT
from planning.solvers import spares
from planning.solvers.stock import Resupply, stock_curve
from planning.spares.parameters import FEWEST_FUTURES, REMOVALS_SIMULATED
from planning.spares.results import HIGHEST_FILL_RATE, spares_headline, spares_warnings


def months_on(day: int, months: int) -> int:
    return (pd.Timestamp(date.fromordinal(day)) + pd.DateOffset(months=months)).toordinal()


def _life_draws(state: Inputs, event: str, count: int, seed: int) -> Weibull | None:
    if state[event].sum() < FEWEST_TO_FIT:
        return None
    lower = state["lower"] if event == "failed" else None
    try:
        draws = life.fit(state["time"], state[event], entry=state["entry"], lower=lower).draws(count, seed)
    except life.NoEstimate:
        return None
    # The far tail of a rough fit would renew a unit without end.
    return Weibull(np.maximum(draws.shape, 0.2), draws.scale)


def forecast(
    state: Inputs, days: int, limit: float, soft: bool, parameters: Parameters, progress: Any, **policy: Any
) -> tuple[spares.Demand | None, list[str]]:
    """`policy` goes to the solver. With no forecast, the first note says what is lacking."""
    rate, age, seed, notes = np.nan_to_num(state["daily_usage"]), state["age"].copy(), parameters["seed"], []
    if not len(age):
        return None, ["No installed unit is recorded. Add the units that are flying."]
    if not rate.any():
        return None, ["Nothing shows that these aircraft fly. Add utilisation, or dates and ages on the removals."]
    if not state["usage"] or not (state["removals"] or limit < np.inf):
        return None, ["No removal is recorded yet, and the part has no interval."]
    random = np.random.default_rng([seed, 1])
    if (unknown := np.isnan(age)).any():
        age[unknown] = random.choice(age[~unknown] if not unknown.all() else np.r_[state["time"], 0], unknown.sum())
        notes.append(f"The age of {counted(unknown.sum(), 'installed unit')} is unknown, and drawn from the others'.")
    if idle := int((rate == 0).sum()):
        notes.append(f"No removal is forecast for {counted(idle, 'unit')} on aircraft that are not flying.")
    if overdue := int((age > limit).sum()):
        notes.append(f"Already past the limit, and counted in the first month: {counted(overdue, 'unit')}.")

    expected = len(age) + days * rate.sum() * (state["removals"] / state["usage"] + 1 / limit)
    futures = int(np.clip(REMOVALS_SIMULATED / expected, FEWEST_FUTURES, parameters["futures"]))
    if (draws := _life_draws(state, "failed", futures, seed)) is None:
        watched = (state["time"] - state["entry"]).sum() or state["usage"]
        draws = Weibull(np.ones(futures), watched / random.gamma(state["failed"].sum() + 0.5, size=futures))
        notes.append("The failures are too few or too alike to show an effect of age, so their rate is held constant.")
    other = state["other_removals"]
    soft_life = _life_draws(state, "scheduled", futures, seed + 1) if soft else None
    if soft_life:
        notes.append("The part has no interval, so scheduled removals are expected to go on at the ages seen so far.")
    elif soft:
        other += state["scheduled"].sum()
    other_rate = random.gamma(other + 0.5, size=futures) / state["usage"] if other else 0.0
    options = {"limit": limit, "other_rate": other_rate, "soft_life": soft_life, "seed": seed, "progress": progress}
    return spares.simulate(age, rate, draws, days, **options, **policy), notes


def monthly(demand: spares.Demand, day: int, months: int) -> Result:
    ends = np.array([months_on(day, month) for month in range(months + 1)])
    counts = spares.by_period(demand.total, ends - day)
    found = {"until": [date.fromordinal(end) for end in ends[1:].tolist()], "expected": counts.mean(0)}
    found |= {
        name: spares.by_period(getattr(demand, name), ends - day).mean(0) for name in ("failures", "planned", "other")
    }
    found["lower"], found["upper"] = spares.band(counts, CONFIDENCE)
    found["cumulative"] = counts.mean(0).cumsum()
    found["cumulative_lower"], found["cumulative_upper"] = spares.band(counts.cumsum(1), CONFIDENCE)
    return {"months": [dict(zip(found, row, strict=True)) for row in zip(*found.values(), strict=True)]}


def year_ahead(
    then: Inputs, inputs: Inputs, parameters: Parameters, progress: Any, drift: float = 0
) -> spares.Demand | None:
    """From an earlier state, under the part's own interval."""
    limit = min(inputs["interval"] or np.inf, inputs["mandatory_limit"] or np.inf)
    soft, days = parameters["soft_time"] and not inputs["interval"], months_on(then["day"], 12) - then["day"]
    return forecast(then, days, limit, soft, parameters, progress, drift=drift)[0] if then["removals"] else None


def drifts(inputs: Inputs, parameters: Parameters, progress: Any) -> list[float]:
    """For today's forecast and for that of a year ago, each from the two years before it."""
    tests = []
    for then in inputs["past"]:
        demand = year_ahead(then, inputs, parameters | {"futures": FEWEST_FUTURES}, progress)
        actual = (then["removal_days"] <= months_on(then["day"], 12)).sum()
        tests.append([(demand.total.sum(1), actual)] if demand and then["removals"] >= FEWEST_TO_FIT else [])
    return [spares.estimate_drift(tests[year] + tests[year + 1]) for year in (0, 1)]


def backtest(then: Inputs, demand: spares.Demand) -> Result:
    ends = np.array([months_on(then["day"], month) for month in range(13)])
    months = monthly(demand, then["day"], 12)["months"]
    actual = np.histogram(then["removal_days"], ends + 0.5)[0]
    prefix = "recent_" if then["recent_removals"] and then["recent_usage"] else ""
    baseline = np.diff(ends) * np.nansum(then["daily_usage"]) * then[f"{prefix}removals"] / then[f"{prefix}usage"]
    for month, seen, constant in zip(months, actual, baseline, strict=True):
        month |= {"actual": seen, "baseline": constant}
    low, high = months[-1]["cumulative_lower"], months[-1]["cumulative_upper"]
    return {
        "made_on": date.fromordinal(then["day"]),
        "months": months,
        "expected": months[-1]["cumulative"],
        "bounds": [low, high],
        "actual": actual.sum(),
        "held": low <= actual.sum() <= high,
        "baseline": baseline.sum(),
        "mae": np.abs([month["expected"] for month in months] - actual).mean(),
        "baseline_mae": np.abs(baseline - actual).mean(),
    }


def repeat_simulation(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    """From the inputs that release 0.1.0 stored."""
    now, months, mandatory = inputs["now"], parameters["months"], inputs["mandatory_limit"] or np.inf
    interval = parameters["interval"] or inputs["interval"]
    limit, soft = min(interval or np.inf, mandatory), parameters["soft_time"] and not (interval or inputs["policy"])
    turnaround = inputs["turnaround_days"] if parameters["turnaround_days"] is None else parameters["turnaround_days"]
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
    result["backtest"] = backtest(then, earlier) if earlier else None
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
    result |= monthly(demand, now["day"], months)
    last = result["months"][-1]
    result |= {"expected": last["cumulative"], "bounds": [last["cumulative_lower"], last["cumulative_upper"]]}
    if turnaround is not None:
        result["fill_rates"] = spares.fill_rates(demand.total, ceil(turnaround))
        result["spares"] = int(np.argmax(result["fill_rates"] >= parameters["fill_rate"]))
    if drift:
        warnings.append(
            "Earlier years' forecasts erred by more than their ranges, so this one's range is widened to match."
        )
    carriers = len(np.unique(now["aircraft_id"][~np.isnan(now["aircraft_id"])]))
    warnings[:0] = spares_warnings(result, carriers * (inputs["quantity"] or 0))
    return result | {"headline": spares_headline(result)}


def repeat_stock(inputs: Inputs, outlook: DemandOutlook, parameters: Parameters) -> Result:
    """From the inputs that release 0.2.0 stored. It stocked for the whole of the forecast's range."""
    turnaround = inputs["turnaround_days"] if parameters["turnaround_days"] is None else parameters["turnaround_days"]
    if turnaround is None:
        return {}
    monthly, chance, variance = (
        values[0, : parameters["months"]] for values in (outlook.expected, outlook.month_chance, outlook.month_variance)
    )
    dispersion = max(chance.sum() / max(monthly.sum(), 1e-12), 1)
    level_variance = max((variance - chance).sum() / max(monthly @ monthly, 1e-12), 0)
    curve = stock_curve(Resupply(turnaround).pipeline(monthly), monthly, dispersion, level_variance)
    fill_rates = curve.fill_rates[: curve.spares_for(HIGHEST_FILL_RATE) + 1]
    return {
        "turnaround_days": turnaround,
        "fill_rates": fill_rates,
        "spares": curve.spares_for(parameters["fill_rate"]),
    }
