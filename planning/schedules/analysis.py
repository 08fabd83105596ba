"""When it falls due, should it be repaired or replaced?"""

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.derived.dependencies import HISTORY
from analytics.repairable.inputs import COLUMNS, has_repairs
from fleet.common.progress import Progress
from planning.review.dependencies import DECISIONS
from planning.schedules import study
from planning.schedules.advice import recommend
from planning.schedules.charts import charts
from planning.schedules.inputs import ScheduleInputs, from_records, from_table
from planning.schedules.parameters import ScheduleParameters
from planning.schedules.plans import chosen_rows, component_in, plan_figures, unit_plan
from planning.schedules.results import (
    NoScheduleResult,
    ScheduleBasis,
    ScheduleResult,
    UnitPlan,
    details,
    headline,
    no_plan_headline,
    plan_warnings,
)
from planning.schedules.setting import NoPlan, check_alternatives, fit_histories, setting_of
from planning.schedules.units import UnitProblems
from planning.solvers.schedule import solve

MOST_UNITS = 1000


def compute(inputs: ScheduleInputs, parameters: Parameters, progress: Progress) -> ScheduleResult | NoScheduleResult:
    progress(0.05, "Setting up")
    rows = chosen_rows(inputs, parameters["serial"])
    component_id = component_in(inputs, rows[0]) if parameters["serial"] else None
    check_alternatives(parameters)
    fit = fit_histories(inputs, parameters)
    fit_warnings = fit.warnings if fit else []
    basis: ScheduleBasis = {
        "horizon": parameters["horizon"],
        "unit": inputs.get("unit", ""),
        "mandatory_limit": inputs.get("mandatory_limit"),
        "component_id": component_id,
        "fit": fit.summary if fit else None,
    }
    try:
        setting = setting_of(inputs, parameters, fit)
    except NoPlan as answer:
        return _no_result(basis, str(answer), fit_warnings, idle=answer.idle)

    problem = setting.problem
    unit_problems = None
    if rows and setting.monthly_usage:
        unit_problems = UnitProblems(inputs, problem, setting.monthly_usage, from_new=inputs["from_new"])
        if component_id is not None:
            problem = unit_problems.problem_of(component_id)
    solution = solve(problem, parameters["time_limit"], lambda: progress(0.2, "Searching"))
    plan = solution.plan
    if plan is None:
        return _no_result(basis, no_plan_headline(solution), fit_warnings)

    figures = plan_figures(setting, problem, plan, solution)
    units = []
    if component_id is not None:
        progress(0.3, "Planning each installed unit")
        units = [unit_plan(inputs, rows[0], problem, solution)]
        # The same actions, with their dates.
        figures["actions"] = units[0]["actions"]
    elif unit_problems:
        units = _plan_each_unit(inputs, rows, unit_problems, progress)

    result: ScheduleResult = {
        **basis,
        **figures,
        "headline": headline(problem, plan, solution, figures, setting.doubts),
        "warnings": [*plan_warnings(setting, problem, plan, figures, units, len(rows)), *fit_warnings],
        "recommended": not setting.doubts,
        "downtime_cost": parameters["downtime_cost"],
        "units": units,
    }
    if setting.damage:
        progress(0.6, "Simulating damage")
        result["damage"] = study.with_damage(problem, setting.damage, parameters)
    if parameters["sensitivity"] and plan.actions:
        result["sensitivity"] = study.sensitivity(problem, lambda share: progress(0.7 + 0.3 * share, "Sensitivity"))
    return result


def _plan_each_unit(
    inputs: ScheduleInputs, rows: list[int], problems: UnitProblems, progress: Progress
) -> list[UnitPlan]:
    plans = []
    for done, row in enumerate(rows[:MOST_UNITS]):
        progress(0.3 + 0.3 * done / len(rows), "Planning each installed unit")
        problem = problems.problem_of(component_in(inputs, row))
        plans.append(unit_plan(inputs, row, problem, solve(problem, study.SHORT_SEARCH_SECONDS)))
    return plans


def _no_result(basis: ScheduleBasis, reason: str, warnings: list[str], *, idle: bool = False) -> NoScheduleResult:
    return {
        **basis,
        "headline": reason,
        "warnings": [reason, *warnings],
        "actions": [] if idle else None,
        "total_cost": 0.0 if idle else None,
        "proven_optimal": idle,
        "recommended": False,
    }


analysis = Analysis(
    name="schedule",
    title="Repair or replace",
    question="Each time that it falls due, is it cheaper to repair it or to replace it?",
    parameters=ScheduleParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    reads=(*HISTORY, *DECISIONS),
    columns=COLUMNS,
    stands_alone=True,
    applies=has_repairs,
    after_run=recommend,
    details=details,
    order=71,
)
