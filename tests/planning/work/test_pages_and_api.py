import re

import pytest

from fleet.models import HangarCheck
from fleet.storage import jobs
from planning.checks.settings import fleet_settings
from planning.models.budgets import Scenario
from planning.models.work import Pin
from tests.support import counts, load

MARKUP = "<X-MARK>"


@pytest.fixture
def due(office):
    office.checks(30, 60, man_hours=4)
    office.task("T1", 400, 70, title=MARKUP)
    office.task("LATE", 400, 10, title="=1+1")
    office.part("PUMP", interval=4000, description=MARKUP)
    office.fit("PUMP", MARKUP, 65 - 400)
    return office


def link(page, pattern):
    return re.search(rf'(?:href|action)="([^"]*{pattern})"', page.text)[1]


def fields_of(page):
    return dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.text))


def test_checks_come_by_file_form_and_api(office, page_as, api_as):
    text = "Tail,Check,Start date,End date,MH\nG-AAAA,A1,2024-02-01,2024-02-02,40\n"
    assert counts(load("checks", text)) == (1, 0, 0, 0)
    assert counts(load("checks", text.replace("-02-", "-03-"))) == (0, 1, 0, 0)
    assert "before it starts" in load("checks", text.replace("02-02", "01-02"))["rejected"][0]["reason"]
    values = {"aircraft": "G-AAAA", "reference": "A2", "starts_on": "2024-05-01"}
    assert page_as("planner").post("/checks/add/", values).status_code == 302
    assert api_as("maintenance").post("/api/v1/checks/", values | {"reference": "A3"}).status_code == 403
    assert api_as("planner").post("/api/v1/checks/", values | {"reference": "A3"}).status_code == 201
    assert HangarCheck.objects.count() == 3


def test_a_planner_plans_moves_an_item_and_exports_on_the_pages(due, page_as):
    planner = page_as("planner")

    def shown(address):
        jobs.run_waiting()
        page = planner.get(address)
        assert page.status_code == 200
        assert MARKUP not in page.text
        return page

    address = planner.post("/plan/start/", {"months": 4}).url
    assert planner.post("/plan/start/", {"months": 4}).url == address
    page = shown(address)
    assert page.text.index("Task LATE") < page.text.index("Check A60 on 1 Mar 2024: 2 items, 2 of 4 man-hours")
    planner.get("/due/")
    assert "Check A60 on 1 Mar 2024" in shown("/due/?days=90").text
    work_list = link(page, r"/checks/1/")
    item = link(shown(work_list), r"/items/task-\d+/")
    assert "Move here" in shown(item).text
    assert "Move here" not in page_as("viewer").get(item).text
    assert "has no check" in planner.post(f"{item}pin/", {"check": "A9"}, follow=True).text
    assert "From A60 on 1 Mar 2024 to A30" in shown(planner.post(f"{item}pin/", {"check": "A30"}).url).text
    assert "Superseded" in shown(work_list).text
    assert b"superseded" in planner.get(f"{work_list}?export=csv").getvalue()
    rows = planner.get("/plan/?export=csv").getvalue().decode().splitlines()
    assert re.search("LATE,.*'=1", rows[1])
    assert re.search("A30.*T1", rows[2])


def test_the_api_plans_pins_and_budgets(due, api_as):
    api = api_as("planner")

    def finished(collection, values=None, action=""):
        reply = api.post(f"/api/v1/{collection}/{action}", values or {})
        assert reply.status_code == 202, reply.json()
        jobs.run_waiting()
        return f"/api/v1/{collection}/{reply.json()['id']}/"

    first = finished("work-plans", {"months": 4})
    named = {"aircraft": "G-AAAA", "part": "PUMP", "serial": MARKUP}
    pinned = finished("work-plans", named | {"check": "A30"}, "pin/")
    assert finished("work-plans", named | {"check": "A30"}, "pin/") == pinned
    assert due.places(api.get(f"{pinned}result/").json()) == {MARKUP: ["A30"], "T1": ["A60"]}
    assert api.get(f"{first}result/").json()["superseded"]
    assert api.get(f"{pinned}result/?aircraft=G-NONE").status_code == 400
    assert api.get(f"{pinned}export/").status_code == 200
    finished("work-plans", named, "unpin/")
    assert not Pin.objects.exists()

    assert api.post("/api/v1/plan-settings/", {"labour_rate": 50}).json()["visit_cost"] == 3000
    scenario = {"name": "Dear labour", "labour_rate": 150}
    assert api.post("/api/v1/scenarios/", scenario).json() == api.post("/api/v1/scenarios/", scenario).json()
    budget = finished("budgets")
    finished("budgets", {"scenario": "Dear labour"})
    assert api.get(budget).json()["result"]["kinds"]["planned"] == 200
    assert api.get(f"{budget}export/").status_code == 200
    assert [one["difference"] for one in api.get("/api/v1/scenarios/comparison/").json()] == [None, 400]
    address = f"/api/v1/scenarios/{Scenario.objects.get().pk}/"
    api.patch(address, {"labour_rate": 160})
    assert api.post(f"{address}adopt/").status_code == 400
    assert api.delete(address).status_code == 204


def test_scenarios_on_the_pages_and_two_people_at_once(due, page_as):
    planner, other = page_as("planner"), page_as("reliability")
    planner.post("/budget/scenarios/add/", {"name": MARKUP, "labour_rate": 150})
    jobs.run_waiting()
    page = planner.get("/budget/")
    assert "Left out, for want of a cost" in page.text
    assert '"name": "Planned work"' in page.text
    page = planner.get("/budget/scenarios/")
    assert MARKUP not in page.text
    assert "+200" in page.text
    edit = Scenario.objects.get().get_absolute_url()
    assert other.post(edit, fields_of(other.get(edit)) | {"name": "Dearer", "labour_rate": 900}).status_code == 302
    jobs.run_waiting()
    planner.post(link(page, "/adopt/"), fields_of(page))
    assert fleet_settings().labour_rate == 100
    planner.post(link(page, "/adopt/"), fields_of(planner.get("/budget/scenarios/")))
    assert fleet_settings().labour_rate == 900


def test_settings_that_another_has_changed_are_not_overwritten(office, page_as):
    planner = page_as("planner")
    form = fields_of(planner.get("/plan/settings/")) | {"check_unit": "hours"}
    assert planner.post("/plan/settings/", form | {"labour_rate": 80}).status_code == 302
    assert planner.post("/plan/settings/", form | {"labour_rate": 70}).status_code == 200
    assert fleet_settings().labour_rate == 80
