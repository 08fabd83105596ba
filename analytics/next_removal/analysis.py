"""When will each aircraft next need this part?"""

from datetime import date
from typing import Any

import numpy as np
from django import forms

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title, thinned
from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import ParameterForm, Parameters
from analytics.methods.next_removal import rolling
from analytics.methods.next_removal.pooled import fit_pooled
from analytics.methods.next_removal.rolling import FEWEST_REMOVALS, MODELS, Intervals, RollingPredictions
from analytics.next_removal import inputs as intervals
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import LifeUnit

NAMES = {
    "life_usage": "Life usage (Weibull scale)",
    "life_median": "Life usage (Weibull median)",
    "arma": "ARMA",
    "svr": "SVR",
    "pooled": "Pooled",
    "chosen": "Chosen",
}
PLOTTED = ("life_usage", "arma", "svr", "pooled")
FEW_PREDICTIONS = 20
MOST_SERIES_PLOTTED = 40
FURTHEST_DAYS = 36_500


class NextRemovalParameters(ParameterForm):
    history = forms.IntegerField(
        initial=3, min_value=1, max_value=50, help_text="An aircraft's intervals are scored after this many removals."
    )
    fence = forms.ChoiceField(
        choices=[("tukey", "Box plot"), ("medcouple", "Adjusted for skew")],
        initial="tukey",
        help_text="For the outliers that the SVR's predictor ignores.",
    )
    unit = forms.ChoiceField(choices=[("", "The part's own"), *LifeUnit.choices], label="Life unit")


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    usage, removed, installed = inputs["usage"], inputs["removed"], inputs.get("installed")
    result: Result = {
        "unit": inputs["unit"] or parameters["unit"] or "",
        "backtest": {name: rolling.metrics(usage[:0], usage[:0]) for name in NAMES},
        **dict.fromkeys(("chosen", "pooled", "coverage")),
        "predictions": 0,
        "units": [],
        "warnings": list(inputs["warnings"]),
    }
    if removed.sum() < FEWEST_REMOVALS:
        reason = f"It takes {FEWEST_REMOVALS} unscheduled removals with known ages, and there are {removed.sum()}."
        return result | {
            "headline": f"Not enough data to forecast. {reason}",
            "warnings": [reason, *result["warnings"]],
        }

    labels, codes = np.unique(np.r_[inputs["label"], installed["label"] if installed else []], return_inverse=True)
    series, on = codes[: len(usage)], codes[len(usage) :]
    dated = ~np.isnan(inputs["began"] + inputs["ended"])
    # One more interval for each series, still to come, gives its forecast.
    coming = np.ones(len(labels))
    data = Intervals(
        np.r_[series[dated], np.arange(len(labels))],
        np.r_[usage[dated], coming],
        np.r_[removed[dated], coming == 0],
        np.r_[inputs["began"][dated], coming * inputs["ended"][dated].max()],
        np.r_[inputs["ended"][dated], coming * np.inf],
    )
    found = rolling.predict(
        data, parameters["history"], parameters["fence"] == "medcouple", lambda share: progress(share, "Backtesting")
    )
    result |= backtest(data, found, labels)
    result["scores"] = [{"model": name, "title": NAMES[name], **scores} for name, scores in result["backtest"].items()]
    model = fit_pooled(series, usage, removed)
    result["pooled"] = {"shape": model.shape, "scale": model.scale, "aircraft_spread": model.precision**-0.5}
    result["series"] = [
        {"unit": label, "removals": count, "next_interval": found.values["chosen"][row]}
        | {name: found.values[name][row] for name in (*MODELS, "lower", "upper")}
        for label, count, row in zip(
            labels, np.bincount(series, removed, len(labels)), range(-len(labels), 0), strict=True
        )
    ]
    result["warnings"] += widen_ranges(result["series"])
    result["units"], result["dated"] = result["series"], bool(installed)
    if installed:
        left = rolling.remaining(model, series, usage, removed, on, installed["survived"])
        result["units"] = removal_dates(installed, left)
    result["warnings"] += cautions(result, parameters["history"], int(removed.sum()))
    return result | {"headline": headline(result)}


def widen_ranges(series: list[Result]) -> list[str]:
    """A range comes from the pooled model, which cannot follow a series that is quite unlike the rest."""
    apart = [row for row in series if row["next_interval"] < row["lower"] or row["next_interval"] > row["upper"]]
    for row in apart:
        row["lower"], row["upper"] = min(row["lower"], row["next_interval"]), max(row["upper"], row["next_interval"])
    names = ", ".join(row["unit"] for row in apart[:10])
    return [f"The models disagree widely on {names}. Do not rely on the ranges or dates there."] if apart else []


def backtest(data: Intervals, found: RollingPredictions, labels: Any) -> Result:
    scored, values, actual = found.scored, found.values, data.usage[found.scored]
    held = (values["lower"][scored] <= actual) & (actual <= values["upper"][scored])
    kept = np.flatnonzero(scored)[thinned(len(actual), 600)]
    counts = np.bincount(data.series, data.removed)
    plotted = []
    for one in np.argsort(-counts, kind="stable")[: min(MOST_SERIES_PLOTTED, np.count_nonzero(counts))]:
        rows = np.flatnonzero((data.series == one) & data.removed)
        rows = rows[np.argsort(data.ended[rows], kind="stable")][-100:]
        lines = {name: values[name][rows] for name in ("predictor", "support", "resistance", "chosen")}
        plotted.append({"unit": labels[one], "first": counts[one] - len(rows) + 1, "actual": data.usage[rows], **lines})
    return {
        "backtest": {name: rolling.metrics(values[name][scored], actual) for name in NAMES},
        "predictions": len(actual),
        "coverage": held.mean() if len(actual) else None,
        "chosen": MODELS[found.choice[-1]],
        "plot": {
            "series": plotted,
            "unit": labels[data.series[kept]],
            "actual": data.usage[kept],
            "predicted": {name: values[name][kept] for name in PLOTTED},
        },
    }


def removal_dates(installed: Inputs, left: Any) -> list[Result]:
    """Soonest first. A unit comes off at its hard time at the latest."""
    to_limit = np.maximum(installed["to_limit"], 0)
    planned = to_limit <= left[1]
    left = np.where(to_limit < left, to_limit, left)
    with np.errstate(divide="ignore", invalid="ignore"):
        days = np.where(left == 0, 0, left / installed["daily_usage"])

    def day(row: int, which: int) -> date | None:
        ahead = days[which, row]
        return date.fromordinal(int(installed["end_day"][row] + round(ahead))) if ahead < FURTHEST_DAYS else None

    return [
        {
            name: installed[name][row]
            for name in ("installation_id", "component_id", "serial", "survived", "daily_usage")
        }
        | {"unit": installed["label"][row], "at_hard_time": planned[row]}
        | dict(zip(("lower", "remaining", "upper"), left[:, row], strict=True))
        | {name: day(row, which) for which, name in enumerate(("earliest", "expected_on", "latest"))}
        for row in np.lexsort((left[1], installed["end_day"] + days[1])).tolist()
    ]


def cautions(result: Result, history: int, removals: int) -> list[str]:
    found, count = [], result["predictions"]
    if count < FEW_PREDICTIONS:
        found.append(
            f"The backtest has {counted(count, 'prediction')}, too few to rank the models. It scores an aircraft only"
            f" after {counted(history, 'removal')}: more removals, or a lower history, would add some."
        )
    elif result["coverage"] < 0.9 - 2 * (0.09 / count) ** 0.5:
        found.append(
            f"In the backtest the 90% ranges held only {percent(result['coverage'])}: take them as too narrow."
        )
    if removals < FEW_PREDICTIONS:
        found.append(f"Only {removals} removals: the ranges leave out the fit's own error, which is then large.")
    if result["dated"] and (lacking := sum(unit["expected_on"] is None for unit in result["units"])):
        found.append(
            f"No date for {counted(lacking, 'installed unit')}: the age or the aircraft's flying is unknown or nil."
        )
    return found


def headline(result: Result) -> str:
    unit, errors = result["unit"], {name: scores["mae"] for name, scores in result["backtest"].items()}
    if result["dated"] and result["units"] and (first := result["units"][0])["expected_on"]:
        latest = f"{first['latest']:%d %b %Y}" if first["latest"] else "much later"
        return (
            f"S/N {first['serial']} on {first['unit']} is likely to come off first, around"
            f" {first['expected_on']:%d %b %Y} (90% range {first['earliest']:%d %b %Y} to {latest})."
        )
    if not result["predictions"]:
        typical = np.median([row["pooled"] for row in result["series"]])
        return f"The next interval is typically {quantity(typical, unit, 3)}; there are too few to test that on."
    return (
        f"Predictions of the next interval have been out by {quantity(errors['chosen'], unit, 3)} on average, against"
        f" {quantity(errors['life_usage'], unit, 3)} for life usage."
    )


def series_chart(plotted: list[Result], unit: str) -> Chart:
    chart = Chart(
        "Each aircraft's intervals",
        "Removal",
        axis_title("Interval", unit),
        caption="Each line uses only earlier removals. Support and resistance bound the SVR's predictor.",
    )
    owners = []
    for index, one in enumerate(plotted):
        x, shown = one["first"] + np.arange(len(one["actual"])), index == 0
        chart.points("Actual", x, one["actual"], visible=shown).line("Predictor", x, one["predictor"], visible=shown)
        chart.line("Support", x, one["support"], style.LIMIT, dash="dash", width=1, visible=shown)
        chart.line("Resistance", x, one["resistance"], style.GOOD, dash="dash", width=1, visible=shown)
        owners += [index] * 4
    buttons = [
        {"label": style.text(one["unit"]), "method": "restyle", "args": [{"visible": [o == index for o in owners]}]}
        for index, one in enumerate(plotted)
    ]
    chart.layout["updatemenus"] = [{"buttons": buttons, "x": 1, "y": 1, "xanchor": "right", "bgcolor": "#fff"}]
    return chart


def charts(result: Result) -> list[Chart]:
    if not (plot := result.get("plot")):
        return []
    unit, found = result["unit"], []
    if result["dated"] and (soon := [one for one in result["units"] if one["latest"]][:15]):
        chart = Chart("The next units to come off", "Date", "", caption="The median date, and its 90% range.")
        names = [f"{one['unit']} · {one['serial']}" for one in soon]
        for name, one in zip(names, soon, strict=True):
            chart.line("", [one["earliest"], one["latest"]], [name, name], style.QUIET)
        chart.points("", [one["expected_on"] for one in soon], names, style.MODEL, size=9)
        chart.layout["yaxis"] |= {"autorange": "reversed", "type": "category"}
        found.append(chart)
    if plot["series"]:
        found.append(series_chart(plot["series"], unit))
    if not plot["actual"]:
        return found
    residual = axis_title("Predicted less actual", unit)
    against = Chart("Residuals against fitted", axis_title("Predicted", unit), residual)
    spread, boxes = Chart("Residuals", residual, "Predictions"), Chart("Residuals by aircraft", "Aircraft", residual)
    errors = {name: np.subtract(plot["predicted"][name], plot["actual"]) for name in PLOTTED}
    edges = np.histogram_bin_edges(np.concatenate(list(errors.values())), 20)
    owners = np.array(plot["unit"])
    boxed = np.isin(owners, [one["unit"] for one in plot["series"][:15]])
    for name, colour in zip(PLOTTED, (style.QUIET, *style.SERIES[1:3], style.MODEL), strict=True):
        label = NAMES[name].partition(" (")[0]
        against.points(label, plot["predicted"][name], errors[name], colour, size=4, opacity=0.7)
        spread.bars(label, (edges[1:] + edges[:-1]) / 2, np.histogram(errors[name], edges)[0], colour)
        boxes.add(
            label,
            owners[boxed],
            errors[name][boxed],
            type="box",
            marker={"color": colour, "size": 3},
            line={"width": 1},
        )
    boxes.layout["boxmode"], boxes.layout["xaxis"]["type"] = "group", "category"
    return [*found, against, spread, boxes]


def details(result: Result) -> list[str]:
    lines = [
        f"{NAMES[name]}: " + ", ".join(f"{metric.upper()} {number(value)}" for metric, value in scores.items())
        for name, scores in result["backtest"].items()
        if result["predictions"]
    ]
    for one in result["units"][:20]:
        point = one["remaining"] if result["dated"] else one["next_interval"]
        span = f"{quantity(point, result['unit'], 3)} ({number(one['lower'], 3)} to {number(one['upper'], 3)})"
        lines.append(f"{one['unit']}: {span}" + (f", around {one['expected_on']}" if one.get("expected_on") else ""))
    return lines


analysis = Analysis(
    name="next-removal",
    title="Next removal",
    question="When will each installed unit come off?",
    parameters=NextRemovalParameters,
    compute=compute,
    charts=charts,
    from_table=lambda table, predict, parameters: intervals.read_intervals(table),
    from_records=lambda part, parameters: intervals.load_intervals(part, parameters["unit"]),
    columns=intervals.COLUMNS,
    details=details,
    order=30,
)
