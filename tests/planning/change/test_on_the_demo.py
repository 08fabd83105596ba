"""Decisions as an engineer makes them, on the demo's parts."""

import csv
import io
from datetime import date, timedelta

import pytest
from django.utils import timezone

from analytics.models import Run
from analytics.models.narrowing import Narrowing
from analytics.narrowing.verbs import narrow
from fleet import verbs
from fleet.models import Part
from fleet.storage import jobs
from planning import review
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.verdicts import Verdict
from planning.policies.candidates import BY_SENSOR
from planning.thresholds import watch
from tests.processes import ROOT
from tests.support import analyse, load

pytestmark = [pytest.mark.usefixtures("demo_records"), pytest.mark.long]


def part(number):
    return Part.objects.get(number=number)


def advice_on(number):
    return Recommendation.objects.get(part__number=number, status="open", component=None)


def due(number):
    DIGEST.refresh_all()
    return DueItem.objects.filter(part__number=number)


def verdict(client, number):
    return " ".join(client.get(f"/parts/{part(number).pk}/verdict/").text.split())


def test_a_typed_interval_stands_beside_a_threshold_until_that_is_ended(engineer, page_as, api_as):
    verbs.correct(part("BR-3242"), {"interval": 2500}, "From the manual", engineer)
    young = due("BR-3242").filter(left__gt=500).first().installation.component
    age = watch.outlook(young)["age_now"]
    load("readings", f"part,serial,age,channel,value\nBR-3242,{young.serial},{age:.0f},wear pin,1")
    item = due("BR-3242").get(installation__component=young)
    assert (item.cause, item.due_on <= timezone.localdate()) == ("condition", True)
    assert Recommendation.objects.filter(kind="threshold-reached", component=young, status="open").exists()
    assert "Hard time, 2,500 cycles; Condition threshold" in verdict(page_as("viewer"), "BR-3242")

    rules = api_as("viewer").get("/api/v1/policy-rules/?part=BR-3242&ended=false").json()["results"]
    assert {(rule["slot"], rule["state"]) for rule in rules} == {("interval", "in force"), ("condition", "in force")}
    threshold = next(rule["id"] for rule in rules if rule["slot"] == "condition")
    assert page_as("reliability").post(f"/rules/{threshold}/end/", {"reason": "Gauge withdrawn"}).status_code == 302
    assert set(due("BR-3242").values_list("cause", flat=True)) == {"interval"}
    assert not Recommendation.objects.filter(kind="threshold-reached", status="open").exists()


def test_a_typed_interval_stands_beside_a_repair_rule(engineer):
    rule = Recommendation.objects.filter(kind="repair-rule").last()
    rule = review.approve(rule, engineer) if rule.status == "open" else rule
    scheduled = due(rule.part.number).filter(cause="schedule").count()
    verbs.correct(rule.part, {"interval": rule.part.mandatory_limit or 10**6}, "From the manual", engineer)
    assert due(rule.part.number).filter(cause="schedule").count() == scheduled > 0


def test_trial_costs_on_the_page_change_nothing_until_they_are_proposed(page_as):
    client, real = page_as("reliability"), advice_on("HP-2910")
    typed = {"preventive_cost": 4000, "corrective_cost": 200_000}
    client.post(f"/parts/{real.part_id}/analyse/interval/", typed)
    jobs.run_waiting()
    what_if = Run.objects.filter(part=real.part).last()
    assert what_if.what_if
    assert what_if.result["change"]["yearly_saving"] > 5 * real.yearly_saving
    assert advice_on("HP-2910") == real
    assert real.headline[:20] in verdict(client, "HP-2910")
    assert Verdict.objects.get(part=real.part).run != what_if
    assert "A what-if." in client.get(what_if.get_absolute_url()).text

    client.post(f"/runs/{what_if.pk}/propose/")
    jobs.run_waiting()
    proposed = advice_on("HP-2910")
    assert proposed.yearly_saving == what_if.result["change"]["yearly_saving"]
    for address in ("/", "/recommendations/", proposed.get_absolute_url(), f"/parts/{real.part_id}/verdict/"):
        assert "Its costs were typed" in client.get(address).text, address
    assert "on typed costs" in client.get("/parts/").text


def test_the_effect_is_shown_first_and_a_phase_in_keeps_within_the_spares(engineer, page_as, api_as):
    advice, today = advice_on("AS-3246"), timezone.localdate()
    asked = {"value": 600, "reason": "Suits the checks", "effect": ""}
    page = page_as("reliability").post(f"{advice.get_absolute_url()}decide/", asked)
    effect = page.context["effect"]
    assert "The spares held cannot carry this" in page.text
    assert effect["spares_needed"] > effect["due_at_once"] > 3 * effect["spares_held"]
    assert effect["first_year_cost"] < effect["first_year_cost_unchanged"]
    assert (advice_on("AS-3246"), part("AS-3246").interval) == (advice, None)
    phased = api_as("viewer").get(f"/api/v1/recommendations/{advice.pk}/effect/?value=600&phase_in=true").json()
    assert phased["units_past"] == effect["due_at_once"]

    review.approve(advice, engineer, value=600, reason="Suits the checks", phase_in=True)
    days = sorted(due("AS-3246").values_list("due_on", flat=True))
    assert (days[0], days.count(today)) == (today, phased["due_at_once"])
    assert max(sum(day <= other < day + timedelta(40) for other in days) for day in days) <= 7
    assert days[-1] == date.fromisoformat(phased["phase_in_ends"])


def test_an_amended_figure_has_its_own_saving_and_promise_everywhere(engineer, page_as):
    advice, client = advice_on("AS-3246"), page_as("viewer")
    amended = review.approve(advice, engineer, value=900, reason="Suits the checks")
    assert 0 < amended.yearly_saving_low < amended.yearly_saving < 0.9 * advice.yearly_saving
    assert amended.detail["promise"]["failure_rate"] > 1.5 * advice.detail["promise"]["failure_rate"]
    tried = client.get(f"{advice.get_absolute_url()}?interval=900").context["what_if"].sentence
    assert f"{float(f'{amended.yearly_saving:.3g}'):,.0f}" in tried
    rows = csv.reader(io.StringIO(client.get("/recommendations/?status=approved&export=csv").getvalue().decode()))
    (row,) = (row for row in rows if "AS-3246" in row)
    assert "Replace it at 900 cycles, as amended" in " ".join(row)
    assert advice.headline not in client.get(advice.get_absolute_url()).text
    follow_up = analyse("follow-up", "AS-3246")
    assert "amended" not in " ".join(follow_up.result["warnings"])


def test_a_cleared_figure_is_refused(page_as):
    advice, client = advice_on("AS-3246"), page_as("reliability")
    for value in ("0", ""):
        page = client.post(f"{advice.get_absolute_url()}decide/", {"value": value, "reason": "None", "approve": ""})
        assert "value" in page.context["form"].errors
    assert (advice_on("AS-3246"), part("AS-3246").interval) == (advice, None)


def test_a_narrowed_verdict_says_whose_it_is(engineer, page_as, api_as):
    narrow(Narrowing(part=part("PK-2151"), kind="operator", name="Sim Express", reason="Hot and high"), engineer)
    analyse("interval", "PK-2151")
    assert "Narrowed to operator Sim Express" in verdict(page_as("viewer"), "PK-2151")
    rows = {row["part"]: row for row in api_as("viewer").get("/api/v1/verdicts/").json()["parts"]}
    assert "Sim Express" in rows["PK-2151"]["narrowed_to"]
    assert "narrowed to some units" in page_as("viewer").get("/parts/?q=PK-2151").text


def test_a_part_leads_with_the_rejection_of_its_advice(engineer, page_as, api_as):
    advice = advice_on("IG-7410")
    review.reject(advice, engineer, "The modification is coming")
    text = verdict(page_as("viewer"), "IG-7410")
    assert "The advice was rejected by reliability" in text
    assert "Decided on the records as of" in text
    assert advice.headline[:20] not in text
    rows = {row["part"]: row for row in api_as("viewer").get("/api/v1/verdicts/").json()["parts"]}
    assert rows["IG-7410"]["decision"]["reason"] == "The modification is coming"


def test_having_no_rule_has_one_name(page_as):
    client = page_as("viewer")
    for text in (verdict(client, "AS-3246"), client.get(advice_on("AS-3246").get_absolute_url()).text):
        assert "On condition" in text
        assert "Run to failure" not in text
    assert "| On condition |" in (ROOT / "docs/glossary.md").read_text()


def test_every_part_with_enough_removals_has_a_verdict_and_all_advice_a_grade(page_as):
    assert "Not analysed yet" not in verdict(page_as("viewer"), "PC-2150")
    assert Verdict.objects.get(part__number="PC-2150").run
    assert {"threshold", "repair-rule", "threshold-reached"} <= {one.kind for one in Recommendation.objects.all()}
    assert all(one.evidence["grade"] for one in Recommendation.objects.all())


def test_a_coming_interval_in_another_life_unit_is_on_the_due_list(engineer):
    advice, day = advice_on("ST-8010"), timezone.localdate() + timedelta(60)
    effect = review.preview(advice, effective_on=day)
    review.approve(advice, engineer, effective_on=day)
    assert part("ST-8010").life_unit == "hours"
    assert due("ST-8010").filter(due_on=day).count() == effect["due_at_once"] > 0


def test_a_rule_on_a_model_that_is_not_trained_has_no_effect_yet():
    run = analyse("life", "AS-3246")
    figures = {"kind": "critical-zone", "unit": "cycles", "proposed_value": 150, "detail": {"cap": 600}}
    effect = review.preview(review.propose(Recommendation(part=run.part, run=run, headline="Watch it", **figures)))
    assert (effect["due_at_once"], effect["spares_needed"], effect["first_year_cost"]) == (None, None, None)


def test_no_sensor_policy_is_credited_with_the_life_that_worn_brakes_never_flew():
    rows = [row for row in analyse("policy", "BR-3242").result["policies"] if row["kind"] in BY_SENSOR]
    # A brake is worn out after about 2,000 cycles, so nothing can save much on a threshold that takes 90% of that.
    assert len(rows) >= 2
    assert max(row["saving_share"] for row in rows) < 0.1


def test_advice_on_a_unit_goes_with_the_threshold_that_raised_it(engineer):
    raised = Recommendation.objects.filter(kind="threshold-reached", status="open").first()
    earlier = Recommendation.objects.get(pk=raised.detail["policy"])
    newer = Recommendation(part=earlier.part, run=analyse("life", "BR-3242"), headline="Act sooner", kind="threshold")
    newer.unit, newer.detail, newer.proposed_value = earlier.unit, earlier.detail, 8
    review.approve(review.propose(newer), engineer)
    waiting = Recommendation.objects.filter(kind="threshold-reached", status="open")
    assert {one.detail["threshold"] for one in waiting} == {8}


def test_a_threshold_is_weighed_against_the_habit_and_an_amended_one_is_priced(engineer):
    review.end_rule(part("BR-3242").rules.get(), engineer, "To be chosen again")
    run = analyse("threshold", "BR-3242", failure_level=2, scenarios=10_000)
    assert "than today's practice" in run.headline
    # Under the habit about one brake in five fails, at three times the cost of a planned change.
    assert 0.05 < run.result["saving_share"] < 0.4
    advice = advice_on("BR-3242")
    amended = review.approve(advice, engineer, value=advice.proposed_value + 4, reason="More margin")
    # Four more of 44 mm are left unused.
    assert 0 < amended.yearly_saving < advice.yearly_saving
    proposed_rate = run.result["expected_cost"] / run.result["horizon"]
    assert amended.detail["promise"]["cost_rate"] / proposed_rate == pytest.approx(1.08, abs=0.04)
