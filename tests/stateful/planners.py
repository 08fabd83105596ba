"""What the airline's planner does, and what must hold of plans and budgets."""

from hypothesis import strategies as st

from fleet import verbs
from fleet.common.progress import unwatched
from fleet.models import HangarCheck
from planning.budget import scenarios
from planning.budget.service import make_budget
from planning.budget.supposing import open_advice
from planning.checks.settings import change_settings
from planning.models.budgets import Budget
from planning.models.work import finished_plans
from planning.work.outlook import PlanOutlook
from planning.work.pins import pin
from planning.work.results import aircraft_plans
from planning.work.service import PeriodRequest, WorkRequest, start_work_plan
from planning.work.solving import solve_work
from planning.work.unplaced import Shortages
from tests.stateful.rebuild import assert_same, undone_afterwards
from tests.stateful.users import NothingToPick, action, day, pick, places, registrations
from tests.support import load

PERIOD = {"months": 3}


class Planners:
    """A mixin for tests.stateful.users.Users."""

    @action(
        aircraft=registrations, apart=st.sampled_from([10, 30]), hours=st.sampled_from(["", 3]), voided=st.booleans()
    )
    def import_checks(self, aircraft, apart, hours, voided):
        rows = [f"{aircraft},A{turn},{day(-apart * turn)},{hours}" for turn in range(4)]
        load("checks", "\n".join(["aircraft,reference,starts_on,man_hours", *rows]))
        if voided:
            verbs.void(pick(HangarCheck.objects, 1), "Slot lost", self.engineer)

    @action(change=st.sampled_from([{"check_every": 100}, {"check_every": None}, {"labour_rate": 80}]))
    def change_the_plans_settings(self, change):
        change_settings("", change, self.engineer)

    @action(place=places, taken_out=st.booleans())
    def plan_and_pin(self, place, taken_out):
        change_settings("", {"check_every": 100}, self.engineer)
        row = pick(start_work_plan(WorkRequest(PERIOD), self.engineer.user, wait=True).fleet, place)
        if not (items := [item for item in row.items if item["costs"]]):
            raise NothingToPick
        for reference in (row.checks[0]["reference"], None)[: 1 + taken_out]:
            pin(row, items[place % len(items)], reference, self.engineer)

    @action(change=st.sampled_from([{"flying_change": 15}, {"price_change": 5}]), adopted=st.booleans())
    def compare_a_scenario(self, change, adopted):
        advice = [one.pk for one in open_advice()[:1]]
        scenario = scenarios.save_scenario(None, {"name": "Next", "recommendations": advice, **change}, self.engineer)
        scenarios.start_comparison(PeriodRequest(PERIOD), self.engineer.user, wait=True)
        if adopted:
            scenarios.adopt(scenario, self.engineer)


def _facts(rows):
    """Return what a plan was made from. Where it puts the work also depends on the plan before it."""
    return {
        str(row.aircraft_id): [
            [[one["reference"], one["starts_on"], one["man_hours"]] for one in row.checks],
            [[one["name"], one["times"][0][0], one["costs"], one["pinned"], one["man_hours"]] for one in row.items],
        ]
        for row in rows
    }


def assert_current_plans_and_budgets_are_true():
    with undone_afterwards():
        if (plan := finished_plans().first()) and not plan.out_of_date:
            solved = solve_work(PlanOutlook(plan.months), plan, unwatched)
            again = aircraft_plans(solved, Shortages(solved.work, solved.times))
            assert_same(_facts(plan.fleet.all()), _facts(again), "work plan")
        for budget in Budget.objects.filter(status="finished", scenario__adopted_at=None):
            if not budget.out_of_date:
                assert_same(budget.result, make_budget(budget.months, budget.scenario, unwatched), "budget")
