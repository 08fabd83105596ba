from fleet import verbs
from fleet.models import Part
from onwing.demo.examples.thresholds import PART
from planning.models.work import finished_plans
from tests.support import SYSTEM, command


def brakes():
    """Return, for each that is weighed by its risk: its item, and the dates of the checks that may do it."""
    return [
        (item, [check["starts_on"] for check in row.checks[: len(item["costs"])]])
        for row in finished_plans()[0].fleet.all()
        for item in row.items
        if item["name"].get("part") == PART and "chance_of_failing" in item
    ]


def test_a_monitored_unit_may_wait_at_the_price_of_its_risk_unless_it_is_safety_critical(demo_records):
    may_wait = [item for item, days in brakes() if len(days) > 3 and days[-3] > item["times"][0][0]]
    assert len(may_wait) > 5
    assert all(item["costs"][-1] > 2 * min(item["costs"]) for item in may_wait if item["chance_of_failing"] < 0.1)
    verbs.correct(Part.objects.get(number=PART), {"safety_critical": True}, "Reviewed", SYSTEM)
    command("plan", "--months", 6)
    assert brakes()
    assert all(day <= item["times"][0][0] for item, days in brakes() for day in days)
