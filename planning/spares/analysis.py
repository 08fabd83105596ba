"""How many removals are coming, and how many spares cover them?"""

from datetime import date
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from django import forms

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Flag, ParameterForm, Parameters, Positive
from analytics.history.lives import load_lives
from analytics.history.usage import outlived_warning
from analytics.life.inputs import life_inputs
from analytics.methods import life
from analytics.methods.life import Weibull
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import Part
from fleet.records.stays import records_until
from planning import review
from planning.due.items import planned_removals
from planning.review.kinds import kind_of
from planning.solvers import spares
from planning.spares.charts import charts
from planning.spares.inputs import removal_days, state_on

CONFIDENCE = 0.9
FEWEST_TO_FIT = 5
# Fewer futures are simulated where each holds many removals.
REMOVALS_SIMULATED, FEWEST_FUTURES = 10_000_000, 200


class SparesParameters(ParameterForm):
    main = ("fill_rate", "turnaround_days")

    fill_rate = forms.FloatField(
        initial=0.95, min_value=0.5, max_value=0.999, help_text="The share of removals that should find a spare."
    )
    turnaround_days = forms.IntegerField(
        label="Shop turnaround (days)", min_value=0, max_value=730, help_text="Leave blank to use the part's."
    )
    months = forms.IntegerField(initial=24, min_value=1, max_value=60)
    interval = Positive(help_text="To try another hard time. Leave blank to use the part's.")
    soft_time = Flag(
        initial=True,
        label="Scheduled removals go on",
        help_text="Where the part has no interval, expect scheduled removals at the ages seen so far.",
    )
    futures = forms.IntegerField(initial=2000, min_value=FEWEST_FUTURES, max_value=5000, label="Simulated futures")


def months_on(day: int, months: int) -> int:
    return (pd.Timestamp(date.fromordinal(day)) + pd.DateOffset(months=months)).toordinal()


def planned_by_policy(part: Part, installation_ids: Any) -> Inputs:
    """Under a policy that is not an interval: each installed unit's planned removal, and how later lives end."""
    policy = review.policy_beyond_interval(part)
    if policy is None:
        return {}
    planned = planned_removals(part)
    found = {"planned_remaining": np.array([planned.get(stay, np.nan) for stay in installation_ids.tolist()])}
    lives, failed = kind_of(policy).renewals(policy)
    return found | ({"renewal_lives": lives, "renewal_failed": failed} if len(lives) >= FEWEST_TO_FIT else {})


def from_records(part: Part, parameters: Parameters) -> Inputs:
    lives, today = load_lives(part), records_until().toordinal()
    if lives.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(f"The part's limits are in {part.life_unit}. Add ages or utilisation in {part.life_unit}.")
    described = life_inputs(lives)
    past = [state_on(lives, months_on(today, -12 * years), past=True) for years in (1, 2, 3)]
    if part.life_starts != Part.LifeStarts.INSTALLATION:
        lives.warnings.append("Each replacement is taken to be renewed. If repaired units go on instead, expect more.")
    now = state_on(lives, today)
    policy = {} if parameters["interval"] else planned_by_policy(part, now["installation_id"])
    if policy and "renewal_lives" not in policy:
        lives.warnings.append("The approved policy times the installed units. Later ones are taken to run as before.")
    return {
        "now": now,
        "policy": policy,
        "past": [then | {"removal_days": removal_days(lives, then)} for then in past],
        **{name: getattr(part, name) for name in ("interval", "mandatory_limit", "turnaround_days")},
        "quantity": part.quantity_per_aircraft,
        **{name: described[name] for name in ("unit", "warnings", "tally", "records")},
    }


def life_draws(state: Inputs, event: str, count: int, seed: int) -> Weibull | None:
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
        return None, ["Nothing shows that these aircraft fly. Add utilisation, or dates and ages on the stays."]
    if not state["usage"] or not (state["removals"] or limit < np.inf):
        return None, ["No removal is recorded yet, and the part has no interval."]
    random = np.random.default_rng([seed, 1])
    notes += [outlived_warning(state["outlived"])] if state["outlived"] else []
    if state["estimated"]:
        notes.append(f"The age of {counted(state['estimated'], 'installed unit')} is estimated from the days on wing.")
    if (unknown := np.isnan(age)).any():
        age[unknown] = random.choice(age[~unknown] if not unknown.all() else np.r_[state["time"], 0], unknown.sum())
        notes.append(f"The age of {counted(unknown.sum(), 'installed unit')} is unknown, and drawn from the others'.")
    if idle := int((rate == 0).sum()):
        notes.append(f"No removal is forecast for {counted(idle, 'unit')} on aircraft that are not flying.")
    if overdue := int((age > limit).sum()):
        notes.append(f"Already past the limit, and counted in the first month: {counted(overdue, 'unit')}.")

    expected = len(age) + days * rate.sum() * (state["removals"] / state["usage"] + 1 / limit)
    futures = int(np.clip(REMOVALS_SIMULATED / expected, FEWEST_FUTURES, parameters["futures"]))
    if (draws := life_draws(state, "failed", futures, seed)) is None:
        watched = (state["time"] - state["entry"]).sum() or state["usage"]
        draws = Weibull(np.ones(futures), watched / random.gamma(state["failed"].sum() + 0.5, size=futures))
        notes.append("The failures are too few or too alike to show an effect of age, so their rate is held constant.")
    other = state["other_removals"]
    soft_life = life_draws(state, "scheduled", futures, seed + 1) if soft else None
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
    return [spares.drift_shown(tests[year] + tests[year + 1]) for year in (0, 1)]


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


def details(result: Result) -> list[str]:
    lines = [
        f"To {row['until']}: {number(row['expected'], 3)} ({row['lower']} to {row['upper']})"
        for row in result["months"]
    ]
    if result["limit"]:
        lines.append(f"Units come off by {quantity(result['limit'], result['unit'])}")
    if result["spares"] is not None:
        lines.append(
            f"{counted(result['spares'], 'spare')}: fill rate {percent(result['fill_rates'][result['spares']], 1)}"
        )
    if past := result["backtest"]:
        lines.append(
            f"A year ago: forecast {number(past['expected'], 3)}, constant MTBUR {number(past['baseline'], 3)},"
            f" actual {past['actual']}"
        )
    return lines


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
