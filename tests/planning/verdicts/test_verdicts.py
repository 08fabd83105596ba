import json

import numpy as np
import pytest
from scipy import integrate, optimize

from analytics.history.costs import costs_of
from analytics.models import Batch, Run
from analytics.models.costs import DefaultCosts
from fleet.models import Job, Part
from fleet.storage import jobs
from planning import review
from planning.intervals.what_if import cost_rate_at
from planning.models import Recommendation
from planning.pricing.verbs import set_default_costs
from tests.support import analyse, command, load, remove

SHAPES = {"STEEP": 4, "MILD": 1.8, "FLAT": 1, "INFANT": 0.5}


def lives(number, shape, count=120):
    """At the Weibull's own quantiles, with the longest fifth still installed."""
    ages = 1000 * (-np.log1p(-(np.arange(count) + 0.5) / count)) ** (1 / shape)
    end = ages[int(0.8 * count)]
    return "".join(
        f"{number},{n},{'U,2020-01-01' if age < end else ','},{min(age, end):.3f}\n" for n, age in enumerate(ages)
    )


def work():
    while waiting := [job for kind in jobs.all_jobs() for job in kind.filter(status=Job.Status.QUEUED)]:
        for job in waiting:
            jobs.run_now(job)
            assert job.status == "finished", job.error


def import_lives(rows):
    load("removals", "pn,sn,removal type,removed on,tsi\n" + rows)
    work()


@pytest.fixture
def fleet(db):
    load("parts", "pn,ata chapter\nSTEEP,32-41\nMILD,21\nFLAT,21\nINFANT,21")
    import_lives("".join(lives(number, shape) for number, shape in SHAPES.items()) + "RARE,1,U,2020-01-01,5\n")


def rows_of(client, query=""):
    return {row.record.number: row.record for row in client.get(f"/parts/{query}").context["table"].paginated_rows}


def true_rate(interval, shape, scale, planned, failure):
    def survival(age):
        return np.exp(-((age / scale) ** shape))

    return (failure + (planned - failure) * survival(interval)) / integrate.quad(survival, 0, interval)[0]


def test_an_import_is_followed_by_analysis_which_ranks_the_parts_without_any_cost(fleet, page_as, api_as):
    rows = rows_of(page_as("viewer"))
    assert list(rows)[:2] == ["STEEP", "MILD"]
    wear = {"STEEP": "wears-out", "MILD": "wears-out", "FLAT": "random", "INFANT": "early", "RARE": None}
    assert {number: row.wear for number, row in rows.items()} == wear
    best = optimize.minimize_scalar(true_rate, bounds=(100, 2000), args=(4, 1000, 1, 5)).fun
    assert rows["STEEP"].possible_share == pytest.approx(1 - best / true_rate(5000, 4, 1000, 1, 5), abs=0.02)
    assert rows["FLAT"].possible_share is None
    assert list(rows_of(page_as("viewer"), "?wear=early")) == ["INFANT"]
    assert list(rows_of(page_as("viewer"), "?sort=-wear"))[-1] == "RARE"
    assert "2 parts wear out" in page_as("reliability").get("/analysis/?then=step").text
    assert api_as("viewer").get("/api/v1/verdicts/").json()["parts"] == json.loads(command("verdicts", "--json"))


def test_only_the_parts_that_an_import_changed_are_analysed_again_with_their_own_settings(fleet, users):
    analyse("interval", "MILD", users["reliability"], max_risk=0.1)
    remove("late", "2020-02-01", part="FLAT", hours_since_install=500)
    last = Run.objects.latest("id").pk
    import_lives("MILD,new,U,2020-01-01,700\n")
    (run,) = Run.objects.filter(pk__gt=last)
    assert (run.part.number, run.parameters["max_risk"], run.automatic) == ("MILD", 0.1, True)


def test_one_form_of_costs_leads_to_advice_that_says_what_it_assumed(fleet, page_as):
    client = page_as("reliability")
    # These two alone would leave a part with no logged delay without the cost of a failure.
    refused = client.post("/costs/", {"replacement_cost": 100, "delay_cost_per_hour": 5000})
    assert set(refused.context["form"].errors) == {"delay_probability", "mean_delay_minutes"}
    assert "failure_extra_cost" in client.post("/costs/", {"replacement_cost": 100}).context["form"].errors
    assert not DefaultCosts.objects.exists()

    client.post("/costs/", {"replacement_cost": 100, "failure_extra_cost": 400})
    assert "parts to go" in client.get("/analysis/").text
    work()
    assert client.get("/analysis/?then=queue&empty")["HX-Refresh"] == "true"
    advice = Recommendation.objects.get(part__number="STEEP")
    best = optimize.minimize_scalar(true_rate, bounds=(100, 2000), args=(4, 1000, 100, 500)).x
    assert advice.proposed_value == pytest.approx(best, rel=0.06)
    assert advice.proposed_by.username == "reliability"
    page = client.get(advice.get_absolute_url())
    assert "Defaults stand in" in page.text
    assert dict(page.context["assumptions"])["Failure"] == "500 USD"


def test_rejected_advice_does_not_come_back_with_the_next_import(fleet, engineer):
    command("default_costs", "--replacement-cost=100", "--failure-extra-cost=400")
    work()
    review.reject(Recommendation.objects.get(part__number="STEEP"), engineer, "The shop is full.")
    import_lives("STEEP,new,U,2020-01-01,900\n")
    assert Recommendation.objects.filter(part__number="STEEP").count() == 1


def test_a_parts_own_costs_come_first_and_then_its_logged_delays_its_chapters_and_the_fleets(db, engineer, api_as):
    load("parts", "pn,ata chapter,replacement cost\nOWN,32,70\nWHEEL,32-41,\nFAN,21,\nLOGGED,21,")
    load("removals", "pn,sn,red,tty,delay minutes\nLOGGED,1,2020-01-01,U,120")
    delays = {"delay_cost_per_hour": 600, "delay_probability": 0.5, "mean_delay_minutes": 30}
    set_default_costs("", {"replacement_cost": 10, **delays}, engineer)
    before = dict(Part.objects.values_list("number", "records_changed_at"))
    api = api_as("reliability")
    assert api.post("/api/v1/default-costs/", {"ata_chapter": "32", "replacement_cost": 40}).status_code == 201

    def costs():
        return {part.number: (costs_of(part).preventive, costs_of(part).corrective) for part in Part.objects.all()}

    assert costs() == {"OWN": (70, 220), "WHEEL": (40, 190), "FAN": (10, 160), "LOGGED": (10, 1210)}
    assert [part.number for part in Part.objects.all() if part.records_changed_at != before[part.number]] == ["WHEEL"]
    assert api.post("/api/v1/default-costs/", {"replacement_cost": -1}).status_code == 400
    command("default_costs", "--chapter=32", "--remove")
    assert costs()["WHEEL"] == (10, 160)


def test_costs_are_edited_in_place_and_on_ticked_rows(fleet, page_as):
    client = page_as("reliability")
    steep, mild = (Part.objects.get(number=number) for number in ("STEEP", "MILD"))
    for bad in ("-5", "lots", "nan", "1,5"):
        assert "Not saved" in client.post(f"/parts/{steep.pk}/cost/", {"replacement_cost": bad}).text
    assert 'value="1,500"' in client.post(f"/parts/{steep.pk}/cost/", {"replacement_cost": "1,500"}).text
    assert 'value="120"' in client.post(f"/parts/{steep.pk}/cost/", {"replacement_cost": "120"}).text
    client.post(f"/parts/costs/?ticked={steep.pk}&ticked={mild.pk}", {"failure_extra_cost": 900})
    work()
    assert [row.number for row in rows_of(client).values() if row.recommendation] == ["STEEP"]
    # The dead end of two costs that are not enough is refused at the form, and nothing is stored.
    refused = client.post(f"/parts/{mild.pk}/costs/", {"replacement_cost": 100, "delay_cost_per_hour": 5000})
    assert "chance and mean length of a delay" in refused.text
    assert Part.objects.get(pk=mild.pk).replacement_cost is None


def test_another_interval_is_tried_on_the_approval_page_and_two_runs_are_compared(fleet, page_as):
    load("parts", "pn,mandatory limit\nSTEEP,950")
    first = analyse("interval", "STEEP", preventive_cost=100, corrective_cost=300)
    run = analyse("interval", "STEEP", preventive_cost=100, corrective_cost=900)
    life = run.result["life"]["parameters"]
    for interval in (3, 77, 333, 900):
        expected = true_rate(interval, life["shape"], life["scale"], 100, 900)
        assert cost_rate_at(run.result, interval) == pytest.approx(expected, rel=1e-3)

    client = page_as("reliability")
    address = Recommendation.objects.get(run=run).get_absolute_url()
    more = true_rate(800, life["shape"], life["scale"], 100, 900) / run.result["cost_rate"] - 1
    assert f"At 800 h it costs {more:.0%} more than the best" in client.get(f"{address}?interval=800").text
    past = client.get(f"{address}?interval=1000").text
    assert "passes the mandatory limit of 950 h" in past
    assert "Use this figure" not in past
    assert "Enter a number" in client.get(f"{address}?interval=soon").text

    compared = client.get(f"/runs/compare/?ticked={run.pk}&ticked={first.pk}").context
    (asked,) = compared["differing"]["What was asked"]
    assert (asked.label, asked.first, asked.second, asked.change) == ("Cost of a failure", "300", "900", "+200%")
    assert "Shape (fitted life)" in [row.label for row in compared["same"]]
    assert client.get(f"/runs/compare/?ticked={run.pk}")["Location"] == "/runs/"


def test_a_cost_that_is_edited_while_its_part_is_being_analysed_is_not_missed(fleet, page_as):
    client = page_as("reliability")
    address = f"/parts/{Part.objects.get(number='STEEP').pk}/cost/"
    client.post(address, {"replacement_cost": "100"})
    Batch.objects.filter(status="queued").update(status="running")
    client.post(address, {"failure_extra_cost": "400"})
    work()
    assert Recommendation.objects.get().run.result["corrective_cost"] == 500
