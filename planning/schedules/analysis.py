"""When it falls due, should it be repaired or replaced?"""

from dataclasses import asdict, replace
from datetime import date

from django.conf import settings

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Parameters
from analytics.repairable import analysis as repairable
from analytics.repairable import inputs as repairs
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import counted, identifier, number, percent, quantity
from fleet.models import Part
from planning.schedules import study
from planning.schedules import units as schedules
from planning.schedules.advice import recommend
from planning.schedules.charts import charts
from planning.schedules.inputs import NoPlan, ScheduleParameters, ScheduleSetting, setting_of
from planning.solvers.failure_limit import REPAIR, RepairPlan, ScheduleProblem
from planning.solvers.schedule import Solution, solve

MOST_UNITS = 1000


def from_records(part: Part, parameters: Parameters) -> Inputs:
    return (
        repairs.load_repairs(part)
        | repairs.repair_figures(part)
        | {"replace_cost": part.replacement_cost, "mandatory_limit": part.mandatory_limit}
        | {"from_new": part.life_starts == Part.LifeStarts.NEW}
    )


def chosen_rows(inputs: Inputs, serial: str | None) -> list[int]:
    serials = list(inputs["installed"]["serial"]) if "installed" in inputs else []
    if serial and identifier(serial) not in serials:
        raise InputError(f"serial: the records have no installed unit “{serial}” of known age.")
    return [serials.index(identifier(serial))] if serial else list(range(len(serials)))


def listed(plan: RepairPlan, day: float | None = None) -> list[Result]:
    """With `day`, the ordinal on which the plan starts, each action is dated."""
    return [
        {"time": one.time, "action": one.action, "cost": one.cost}
        | ({"date": date.fromordinal(int(day + one.time * repairs.DAYS_A_MONTH + 1e-6))} if day else {})
        for one in plan.actions
    ]


def unit_plan(inputs: Inputs, row: int, problem: ScheduleProblem, found: Solution) -> Result:
    unit, plan = {name: column[row] for name, column in inputs["installed"].items()}, found.plan
    return {
        "component_id": unit["component_id"],
        "serial": unit["serial"],
        "from": date.fromordinal(int(unit["day"])),
        "share_of_limit": (problem.unit.settled + problem.unit.run) / problem.first_due,
        "actions": listed(plan, unit["day"]) if plan else [],
        "total_cost": plan and plan.total_cost,
        "proven_optimal": found.proven,
    }


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    progress(0.05, "Setting up")
    rows, serial = chosen_rows(inputs, parameters["serial"]), parameters["serial"]
    result: Result = {"actions": None, "total_cost": None, "proven_optimal": False, "fit": None, "warnings": []}
    result |= {"horizon": parameters["horizon"], "unit": inputs.get("unit", ""), "recommended": False}
    result["mandatory_limit"] = inputs.get("mandatory_limit")
    result["component_id"] = inputs["installed"]["component_id"][rows[0]] if serial else None
    try:
        setting = setting_of(inputs, parameters, result)
    except NoPlan as answer:
        result |= {"actions": [], "total_cost": 0.0, "proven_optimal": True} if answer.idle else {}
        return result | {"headline": str(answer), "warnings": [str(answer), *result["warnings"]]}

    problem, wear = setting.problem, None
    if rows and setting.monthly_usage:
        wear = schedules.UnitProblems(inputs, problem, setting.monthly_usage, from_new=inputs["from_new"])
        problem = wear.problem_of(int(result["component_id"])) if serial else problem
    found = solve(problem, parameters["time_limit"], lambda: progress(0.2, "Searching"))
    if (plan := found.plan) is None:
        why = (
            "No plan reaches the horizon within the limits" if found.proven else "No plan was found in the time allowed"
        )
        headline = f"{why}. Allow more repairs or replacements in a row."
        return result | {"headline": headline, "warnings": [headline, *result["warnings"]]}

    result |= described(setting, problem, plan, found) | {"downtime_cost": parameters["downtime_cost"], "units": []}
    for index, row in enumerate(rows[:MOST_UNITS] if wear else ()):
        assert wear
        progress(0.3 + 0.3 * index / len(rows), "Planning each installed unit")
        own = wear.problem_of(int(inputs["installed"]["component_id"][row]))
        result["units"].append(unit_plan(inputs, row, own, found if serial else solve(own, study.SECONDS)))
    if serial:
        result["actions"] = result["units"][0]["actions"]
    if setting.damage:
        progress(0.6, "Simulating damage")
        result["damage"] = study.with_damage(problem, setting.damage, parameters)
    if parameters["sensitivity"] and plan.actions:
        result["sensitivity"] = study.sensitivity(problem, lambda share: progress(0.7 + 0.3 * share, "Sensitivity"))
    result["warnings"] = [*cautions(setting, problem, plan, found, result, len(rows)), *result["warnings"]]
    return result | {
        "headline": sentence(problem, plan, found, result, setting.doubts),
        "recommended": not setting.doubts,
    }


def described(setting: ScheduleSetting, problem: ScheduleProblem, plan: RepairPlan, found: Solution) -> Result:
    life = setting.life
    if life and problem.first_due != setting.problem.first_due:
        # At this unit's own usage.
        life = replace(life, scale=life.scale * problem.first_due / setting.problem.first_due)
    return {
        "actions": listed(plan),
        "total_cost": plan.total_cost,
        "credit": plan.credit,
        "net_cost": plan.net_cost,
        "proven_optimal": found.proven,
        "gap": found.gap,
        "first_due": problem.first_due,
        "improvement": 1 / problem.q if problem.q else None,
        "problem": asdict(setting.problem),
        "monthly_usage": setting.monthly_usage,
        "limit_age": setting.monthly_usage and setting.problem.first_due * setting.monthly_usage,
        "damage_kinds": setting.damage,
        "expected_damage": life and study.expected_damage(problem, plan, life),
        "saw_tooth": study.saw_tooth(problem, plan, life if life and life.shape > 1 else None),
        "alternatives": study.plain_alternatives(problem),
    }


def cautions(
    setting: ScheduleSetting, problem: ScheduleProblem, plan: RepairPlan, found: Solution, result: Result, units: int
) -> list[str]:
    warnings = [f"The plan is not advised, because {doubt}." for doubt in setting.doubts]
    if not found.proven:
        gap = quantity(found.gap, settings.CURRENCY, 2)
        short = f"No plan is more than {gap} cheaper" if found.gap < float("inf") else "It may not be the cheapest"
        warnings.append(f"The search was cut short, and this is the best plan that it found. {short}.")
    if (inflation := max(problem.repair_inflation, problem.replace_inflation)) >= 1:
        warnings.append(
            f"Inflation is taken as {percent(inflation)} a year. For {inflation:g}%, give {inflation / 100:g}."
        )
    if problem.unit.settled + problem.unit.run > problem.first_due:
        warnings.append("This unit is already past the limit, so its first action is due now.")
    elif passed := sum(unit["share_of_limit"] > 1 for unit in result["units"]):
        warnings.append(f"Already past the limit, and due now: {counted(passed, 'installed unit')}.")
    if unplanned := units - sum(unit["total_cost"] is not None for unit in result["units"]):
        warnings.append(f"{counted(unplanned, 'installed unit')} got no plan. Plan each by its S/N to see why.")
    if futile := sum(one.action == REPAIR and one.gap <= problem.repair_time for one in plan.actions):
        warnings.append(
            f"{counted(futile, 'repair')} would buy no more running than downtime. Consider pricing downtime."
        )
    if guessed := [kind["name"] for kind in setting.damage if kind.get("costed") == 0]:
        warnings.append(f"No cost was logged for {', '.join(guessed[:5])}, so the mean of all repairs is used.")
    if (events := result["expected_damage"] or 0) >= 0.5:
        warnings.append(
            f"The cost is of planned actions. Expect about {counted(round(events), 'damage event')} between them."
        )
    return warnings


def sentence(problem: ScheduleProblem, plan: RepairPlan, found: Solution, result: Result, doubts: list[str]) -> str:
    span = quantity(problem.horizon, "months")
    if not plan.actions:
        return (
            f"Nothing falls due in {span}: the limit is first reached after"
            f" {quantity(problem.start.time, 'months', 3)}."
        )
    mended = sum(one.action == REPAIR for one in plan.actions)
    counts = ((mended, "repair"), (len(plan.actions) - mended, "replacement"))
    what = " and ".join(counted(count, noun) for count, noun in counts if count)
    replacing = result["alternatives"]["always_replace"]["net_cost"]
    saving = 1 - plan.net_cost / replacing if replacing > 0 else 0
    against = f", {percent(saving)} less than always replacing" if saving >= 0.005 else ""
    cost = quantity(plan.net_cost, settings.CURRENCY) + (" net of the life left" if plan.credit else "")
    lead = "On doubtful evidence, the" if doubts else "The"
    best = "cheapest plan" if found.proven else "best plan found"
    return f"{lead} {best} for {span} is {what}: {cost}{against}."


def details(result: Result) -> list[str]:
    lines = repairable.details(result["fit"]) if result["fit"] else []
    for one in result["actions"] or ():
        when = one.get("date") or f"Month {one['time']:.2f}"
        lines.append(f"{when}: {one['action']}, {quantity(one['cost'], settings.CURRENCY, 6)}")
    if result["actions"]:
        proof = "proven optimal" if result["proven_optimal"] else "not proven optimal"
        lines.append(f"Total {quantity(result['total_cost'], settings.CURRENCY, 8)}, {proof}")
    if damage := result.get("damage"):
        costs = (number(damage[name], 6) for name in ("expected_cost", "fixed_plan_cost"))
        lines.append("With random damage: expect {} choosing by the damage, or {} on a fixed plan".format(*costs))
    return lines


analysis = Analysis(
    name="schedule",
    title="Repair or replace",
    question="Each time that it falls due, is it cheaper to repair it or to replace it?",
    parameters=ScheduleParameters,
    compute=compute,
    charts=charts,
    from_table=repairable.analysis.from_table,
    from_records=from_records,
    columns=repairs.COLUMNS,
    stands_alone=True,
    applies=repairs.has_repairs,
    after_run=recommend,
    details=details,
    order=71,
)
