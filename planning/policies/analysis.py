"""What should we do about this part?"""

import numpy as np
from django import forms
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import ParameterForm, Parameters, amount
from analytics.history.costs import costs_in_use, costs_needed
from analytics.methods.life import NoEstimate
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, percent, quantity
from planning.policies import comparison
from planning.policies import inputs as sources
from planning.policies.advice import recommend
from planning.policies.candidates import BY_SENSOR, FEWEST_FAILURES, INTERVAL, NAMES, REPAIRS, TO_FAILURE
from planning.policies.comparison import Comparison, ReportingScale
from planning.policies.judgement import WORTH_A_CHANGE


class PolicyParameters(ParameterForm):
    main = ("preventive_cost", "corrective_cost")

    preventive_cost = amount("Cost of a planned replacement", "Leave blank to use the part's costs.")
    corrective_cost = amount("Cost of a failure", "Replacement and delay together.")
    notice = forms.FloatField(
        min_value=0,
        max_value=1e12,
        help_text=(
            f"Usage between a warning and the removal. By default {comparison.NOTICE_DAYS} days' flying, where that"
            " is known."
        ),
    )
    current_interval = amount("Current interval", "For a file. A part's own policy is always used.")
    mandatory_limit = amount("Mandatory limit", "The part's own limit always holds too.")


def scale_names(inputs: Inputs) -> Result:
    per = "flight hour" if inputs.get("hours_each") else inputs["unit"].removesuffix("s") or "unit of age"
    return {"per": per, "yearly": bool(inputs.get("yearly_usage")), "confidence": comparison.CONFIDENCE}


def repairs_only(rule: Inputs, replacement_cost: float, inputs: Inputs) -> Result:
    """For a part that is repaired again and again, and seldom fails outright."""
    today, planned = comparison.repairs_against_history(rule, replacement_cost, ReportingScale.of(inputs))
    rates = [f"{number(row['cost_rate'], 3)} {settings.CURRENCY}" for row in (planned, today)]
    reason = f"It needs {FEWEST_FAILURES} failures of known age."
    caution = "A young fleet has yet to pay for its replacements, so what it has cost so far understates its long run."
    return scale_names(inputs) | {
        "headline": (
            f"Only repair-or-replace can be judged: by the model it costs {rates[0]} per"
            f" {scale_names(inputs)['per']}, against {rates[1]} so far."
        ),
        "warnings": [caution, *inputs["warnings"]],
        "policies": [planned, today],
        "missing": [
            {"kind": kind, "name": NAMES[kind], "reason": reason} for kind in (TO_FAILURE, INTERVAL, *BY_SENSOR)
        ],
        "perfect_foresight": None,
    }


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    stated, interval = inputs.get("costs", {}), parameters["current_interval"]
    preventive, corrective = costs_in_use(parameters, stated).values()
    result: Result = {"policies": [], "missing": [], "chosen": None, "recommended": False, "unit": inputs["unit"]}
    result |= {"preventive_cost": preventive, "corrective_cost": corrective, "tally": inputs.get("tally")}
    result["today"] = inputs.get("today") or {"kind": INTERVAL if interval else TO_FAILURE, "value": interval}

    def no_answer(headline: str, remedy: str) -> Result:
        return result | {"headline": f"{headline} {remedy}", "warnings": [remedy, *inputs["warnings"]]}

    if (rule := inputs.get("repair_rule")) and preventive and inputs["failed"].sum() < FEWEST_FAILURES:
        return result | repairs_only(rule, preventive, inputs)

    if (failures := int(inputs["failed"].sum())) < FEWEST_FAILURES:
        return no_answer(
            "Not enough data to compare policies.",
            f"It takes {FEWEST_FAILURES} failures of known age, and there are {failures}.",
        )
    if not (preventive and corrective):
        return no_answer("Costs are needed to compare policies.", f"Give {costs_needed(stated)}.") | {
            "needs_costs": True
        }
    history, scale = comparison.history_of(inputs, parameters, (preventive, corrective)), ReportingScale.of(inputs)
    progress(0.05, "Replaying policies that go by age")
    try:
        found = comparison.compare(history, result["today"], progress)
    except (NoEstimate, comparison.Unsupported) as reason:
        return no_answer("Not enough data to compare policies.", str(reason))

    rows = [comparison.row_of(one, found, scale) for one in (found.today, *found.others)]
    if rule := inputs.get("repair_rule"):
        rows.append(comparison.repair_row(rule, found, history, scale))
    else:
        found.missing[REPAIRS] = (
            "Run the repair-or-replace analysis, which needs a limit from you."
            if inputs.get("has_repairs")
            else "It needs logged repairs, and the part has none."
        )
    chosen = next(row for row in rows if row["chosen"])
    return result | {
        "headline": headline(found, chosen, rows),
        "warnings": [*cautions(found, inputs, history.notice), *inputs["warnings"], *stated.get("warnings", ())],
        "policies": sorted(rows, key=lambda row: row["cost_rate"]),
        "missing": [{"kind": kind, "name": NAMES[kind], "reason": reason} for kind, reason in found.missing.items()],
        "chosen": chosen,
        "recommended": found.chosen is not found.today,
        "adoption": comparison.adoption(found.chosen, history),
        "perfect_foresight": (min(preventive, corrective) / found.to_failure.length[0] + scale.upkeep) * scale.per_hour,
        "notice": history.notice,
        **scale_names(inputs),
    }


def headline(found: Comparison, chosen: Result, rows: list[Result]) -> str:
    if found.chosen is not found.today:
        basis = ", by the model" if chosen["basis"] == "model" else ""
        return f"{chosen['rule']}: {percent(chosen['saving_share'])} cheaper than today's policy{basis}."
    rival = max(rows, key=lambda row: row["saving_share"])
    keep = f"Keep today's policy: {chosen['rule'][0].lower()}{chosen['rule'][1:]}."
    if rival["saving_share"] < WORTH_A_CHANGE:
        return f"{keep} Nothing else is cheaper."
    doubt = "cannot be advised from this comparison" if rival["objection"] else "that is within the noise"
    return f"{keep} {rival['name']} looks {percent(rival['saving_share'])} cheaper, but {doubt}."


def cautions(found: Comparison, inputs: Inputs, notice: float) -> list[str]:
    warnings = []
    if found.today.model_based or found.chosen.model_based:
        warnings.append(
            "Too few units were seen to the end of the policy's life, so a Weibull model fills in the rest."
        )
    if found.chosen.candidate.kind in BY_SENSOR:
        delay = f"within {quantity(notice, inputs['unit'], 2)} of" if notice else "straight after"
        warnings.append(f"This takes readings to go on as often as before, and a unit to come off {delay} its warning.")
        if found.chosen.lives < 0.5 * found.to_failure.lives:
            warnings.append(
                f"Only {found.chosen.lives:,} of {counted(found.to_failure.lives, 'life', 'lives')} had readings."
            )
    return warnings


def label(row: Result) -> str:
    return f"{row['name']} (today)" if row["today"] else row["name"]


def charts(result: Result) -> list[Chart]:
    if not (rows := result["policies"][::-1]):
        return []
    caption = f"With {result['confidence']:.0%} bounds. Hollow marks rest on a model, not on replay alone."
    chart = Chart("Cost of each policy", f"{settings.CURRENCY} per {result['per']}", "", caption=caption)
    for row in rows:
        colour = style.GOOD if row["chosen"] else style.TODAY if row["today"] else style.MODEL
        if bounds := row["cost_rate_bounds"]:
            chart.line("", bounds, [label(row)] * 2, colour)
        chart.points(
            "",
            [row["cost_rate"]],
            [label(row)],
            colour,
            size=12,
            symbol="circle-open" if row["basis"] == "model" else "circle",
        )
    chart.layout["yaxis"]["type"], chart.layout["xaxis"]["rangemode"] = "category", "tozero"
    if result["perfect_foresight"] is None:
        return [chart]
    chart.rule("Perfect foresight", x=result["perfect_foresight"], colour=style.QUIET)

    period = "a year" if result["yearly"] else f"per 1,000 {result['per']}s"
    trade = Chart("Failures against life thrown away", "Life thrown away (%)", f"Unscheduled removals {period}")
    for colour, row in zip(style.SERIES, (row for row in rows if row["life_lost"] is not None), strict=False):
        trade.points(label(row), 100 * np.array([row["life_lost"]]), [row["unscheduled"]], colour, size=12)
    return [chart, trade]


def details(result: Result) -> list[str]:
    lines = [
        f"{label(row)}: {number(row['cost_rate'], 4)} per {result['per']} ({row['basis']})."
        f" {row['rule']}. {row['objection']}".strip()
        for row in result["policies"]
    ]
    lines += [f"Perfect foresight: {number(result['perfect_foresight'], 4)}"] if result.get("perfect_foresight") else []
    return lines + [f"{row['name']}: not compared. {row['reason']}" for row in result["missing"]]


analysis = Analysis(
    name="policy",
    title="Best policy",
    question="What should we do about this part? Compares every policy that its data support.",
    parameters=PolicyParameters,
    compute=compute,
    charts=charts,
    from_table=sources.from_table,
    from_records=sources.from_records,
    columns=sources.COLUMNS,
    after_run=recommend,
    details=details,
    order=1,
)
