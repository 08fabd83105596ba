import pytest

from fleet.models import Component, Removal, Repair
from fleet.tabular import read_table
from tests.support import install, load, make, remove


@pytest.fixture
def removals(db):
    load("parts", "pn,description\nPUMP,Fuel pump")
    load("removals", "pn,sn,ac,red,tty,reason\nPUMP,1,G-A,2020-01-01,U,Leak\nPUMP,2,G-A,2020-02-01,S,")


def headers(client, address="/removals/"):
    return [column.header for column in client.get(address).context["table"].columns]


def test_a_full_list_has_no_column_of_dashes_and_does_not_ask_for_the_first(removals, page_as):
    client = page_as("maintenance")
    assert headers(client) == ["Removed on", "Aircraft", "P/N", "S/N", "Type", "Reason"]
    assert "Fuel pump" in client.get("/removals/").text
    assert "add the first" not in client.get("/parts/").text + client.get("/removals/").text
    assert "add the first" in client.get("/repairs/").text
    assert "Clear the filters" in client.get("/removals/?q=unheard").text


def test_columns_and_filters_are_kept_for_each_person(removals, page_as):
    client, other = page_as("viewer"), page_as("admin")
    place = {"page": "removal-list", "query": "removal_type=scheduled"}
    back = client.post("/lists/columns/", place | {"offered": ["reason", "removal_type"], "shown": "removal_type"})
    assert back["Location"] == "/removals/?removal_type=scheduled"
    assert ("Reason" in headers(client), "Reason" in headers(other)) == (False, True)
    client.post("/lists/columns/", place | {"reset": ""})
    assert "Reason" in headers(client)

    client.post("/lists/filters/", place | {"name": "<Planned>"})
    assert 'href="?removal_type=scheduled"' in client.get("/removals/").text
    assert "&lt;Planned&gt;" not in other.get("/removals/").text
    client.post("/lists/filters/", place | {"name": "<Planned>", "forget": ""})
    assert "&lt;Planned&gt;" not in client.get("/removals/").text
    assert client.post("/lists/filters/", {"page": "nowhere", "name": "x"})["Location"] == "/"


def test_ticked_rows_alone_are_downloaded(removals, page_as):
    ticked = Removal.objects.get(reason="Leak").pk
    file = page_as("viewer").get(f"/removals/?ticked={ticked}&export=xlsx").content
    assert list(read_table(file).texts("serial")) == ["1"]


def test_a_units_page_is_its_life_in_order_in_whole_cycles(aircraft, page_as):
    install("7", "2021-01-01", hours_at_install=0)
    load("readings", "pn,sn,age,channel,value\nPUMP,7,100,vibration,1\nPUMP,7,200,vibration,2.5")
    remove("7", "2021-02-01", reason="Noisy", cycles_since_install=74.8)
    make(Repair, part="PUMP", serial="7", repaired_on="2021-03-01", action="overhaul")
    install("7", "2021-04-01")
    page = page_as("viewer").get(Component.objects.get().get_absolute_url())
    assert [(str(event.day), event.title) for event in page.context["events"]] == [
        ("2021-04-01", "Installed on G-ABCD"),
        ("2021-03-01", "Overhaul, in the shop"),
        ("2021-02-01", "Removed from G-ABCD, unscheduled"),
        # At ten hours a day.
        ("2021-01-21", "2 readings"),
        ("2021-01-01", "Installed on G-ABCD"),
    ]
    assert "310 h, 75 cycles on wing · Noisy" in page.text
    assert [(lane.name, len(lane.marks)) for lane in page.context["calendar"].lanes] == [
        ("On wing", 2),
        ("Shop", 1),
        ("Readings", 1),
    ]
