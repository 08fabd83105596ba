from tests.situations.hangar import Hangar


def test_a_year_by_the_plan_beats_one_by_the_due_list_and_is_near_its_budget(db):
    hangar = Hangar(seed=0, size=12)
    by_list = hangar.year_by_the_due_list()
    by_plan, budget = hangar.year_by_the_plan()
    assert (by_plan.overruns, by_list.overruns) == (0, 0)
    assert by_plan.extra_visits < by_list.extra_visits / 4
    assert by_plan.cost < by_list.cost
    # One year cannot test a 90% range, which the benchmark does. Twice the range is passed once in a thousand years.
    low, high = budget["bounds"]
    assert abs(by_plan.cost - budget["total"]) < high - low < 0.5 * budget["total"]
    assert not budget["uncosted"]
