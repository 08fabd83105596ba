"""Starts, stores and finds budgets."""

from collections.abc import Callable

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from analytics.common.packing import jsonable
from analytics.derived.versions import Dependency, Reads, fingerprint, stamp
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted
from fleet.models import User
from fleet.storage import jobs
from planning.budget.lines import BudgetMonths, CostLedger
from planning.budget.parts import add_part_costs
from planning.budget.planned import add_other_costs, add_task_costs
from planning.budget.results import BudgetResult, budget_result
from planning.budget.supposing import supposed_flying, suppositions_of
from planning.models import Recommendation
from planning.models.budgets import Budget, Scenario
from planning.models.work import finished_plans
from planning.work.outlook import PlanOutlook, Suppositions
from planning.work.results import notes_on_checks
from planning.work.service import WORK_READS, PeriodRequest, settled_versions
from planning.work.solving import solve_work

LATEST_PLAN = Dependency("work plan", "the work plan", lambda _: stamp(finished_plans().values_list("pk").first()))
OPEN_ADVICE = Dependency(
    "open advice",
    "the open recommendations",
    lambda _: fingerprint(
        list(
            Recommendation.objects.filter(status=Recommendation.Status.OPEN)
            .order_by("pk")
            .values_list("pk", "proposed_value")
        )
    ),
)
# A scenario is no dependency, since its budgets go when it is edited.
BUDGET_READS = (*WORK_READS, LATEST_PLAN, OPEN_ADVICE)


def reads_of(budget: Budget) -> Reads:
    return tuple(one for one in BUDGET_READS if one.name in budget.versions)


def finished_budgets(scenario: Scenario | None = None) -> QuerySet[Budget]:
    """The newest first."""
    return Budget.objects.filter(status=Budget.Status.FINISHED, scenario=scenario).order_by("-id")


def start_budget(
    request: PeriodRequest, user: User | None, scenario: Scenario | None = None, *, wait: bool = False
) -> Budget:
    """In a worker, or with `wait` in this process. One that is up to date, or is waiting, is returned instead."""
    if not request.is_valid():
        raise ValidationError(request.errors.as_data())
    if scenario and scenario.adopted_at:
        raise ValidationError({"scenario": f"“{scenario}” has been adopted, so it is in the budget itself."})
    months = request.cleaned_data["months"]
    if (latest := finished_budgets(scenario).first()) and latest.months == months and not latest.out_of_date:
        return latest
    waiting = Budget.objects.filter(status=Budget.Status.QUEUED, months=months, scenario=scenario)
    return jobs.queue_once(Budget(months=months, scenario=scenario, created_by=user), among=waiting, wait=wait)


def make_budget(months: int, scenario: Scenario | None, progress: Progress) -> BudgetResult:
    """The work is planned as the next plan would be, so a budget needs no stored plan and changes none."""
    supposed = suppositions_of(scenario) if scenario else Suppositions()
    outlook = PlanOutlook(months, supposed)
    flying = supposed_flying(supposed, months)
    solved = solve_work(outlook, finished_plans().first(), stretch(progress, 0, 0.5))
    period = BudgetMonths(outlook)
    ledger = CostLedger(warnings=list(notes_on_checks(solved.work)))
    if scenario and (gone := len(scenario.recommendations) - len(supposed.approved)):
        ledger.warnings.insert(0, f"Left out, as no longer open: {counted(gone, 'recommendation')} of this scenario.")
    add_part_costs(ledger, period, solved, flying, stretch(progress, 0.5, 1))
    add_task_costs(ledger, period, solved)
    add_other_costs(ledger, period, solved)
    return jsonable(budget_result(ledger, period))


def work(budget: Budget, progress: Progress) -> Callable[[], None]:
    weighs_advice = bool(budget.scenario and budget.scenario.recommendations)
    reads = tuple(one for one in BUDGET_READS if weighs_advice or one is not OPEN_ADVICE)
    budget.versions = settled_versions(reads, stretch(progress, 0, 0.1))
    budget.result = make_budget(budget.months, budget.scenario, stretch(progress, 0.1, 1))
    return lambda: budget.save(update_fields=["versions", "result"])
