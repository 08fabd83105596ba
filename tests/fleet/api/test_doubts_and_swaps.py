import pytest

from fleet.models import Installation
from tests.support import install

REASON = "9,000 h is more than an aircraft can fly in 10 days."
SWAP = {"part": "PUMP", "serial": "A", "removed_on": "2020-01-11", "removal_type": "unscheduled", "serial_on": "B"}
DOUBTFUL = {
    "removals": SWAP | {"hours_since_install": 9000},
    "utilisation": {"aircraft": "G-ABCD", "date": "2024-01-02", "hours": 156_200},
    "installations": {"part": "PUMP", "serial": "C", "installed_on": "2023-12-22", "hours_since_install": 9000},
}
CONFIRMED = {"confirmed_on": "2024-02-01"}


@pytest.fixture
def api(api_as, aircraft):
    install("A", "2020-01-01")
    return api_as("maintenance")


@pytest.mark.parametrize("slug", DOUBTFUL)
def test_a_record_is_stored_flagged_and_confirmed(api, slug):
    stored = api.post(f"/api/v1/{slug}/", DOUBTFUL[slug])
    assert (stored.status_code, len(stored.json()["doubts"])) == (201, 1)
    address = f"/api/v1/{slug}/{stored.json()['id']}/"
    assert api.get(address).json() == stored.json()
    assert api.patch(address, CONFIRMED).json()["doubts"] == []
    retry = api.post(f"/api/v1/{slug}/", DOUBTFUL[slug])
    assert (retry.status_code, retry.json()["confirmed_on"]) == (200, "2024-02-01")


@pytest.mark.parametrize("slug", DOUBTFUL)
def test_sending_it_again_with_a_date_confirms_it(api, slug):
    api.post(f"/api/v1/{slug}/", DOUBTFUL[slug])
    again = api.post(f"/api/v1/{slug}/", DOUBTFUL[slug] | CONFIRMED)
    assert (again.status_code, again.json()["doubts"]) == (200, [])


def test_corrections_and_bulk_items_are_flagged(api):
    believable = SWAP | {"serial": "B", "serial_on": "C", "removed_on": "2020-01-21", "hours_since_install": 90}
    items = api.post("/api/v1/removals/bulk/", [DOUBTFUL["removals"], 7, believable]).json()
    assert [item["doubts"] for item in items] == [[REASON], [], []]
    assert api.patch(f"/api/v1/removals/{items[2]['id']}/", {"hours_since_install": 9000}).json()["doubts"] == [REASON]
    assert "doubts" not in api.get("/api/v1/removals/").json()["results"][0]


def test_the_schema_describes_doubts(api):
    schemas = api.get("/api/v1/schema/?format=json").json()["components"]["schemas"]
    for name in ("RemovalWithDoubts", "BulkItem"):
        assert schemas[name]["properties"]["doubts"]["items"] == {"type": "string"}


def test_a_swap_is_undone_and_a_retry_does_no_harm(api):
    address = f"/api/v1/removals/{api.post('/api/v1/removals/', SWAP).json()['id']}/"
    assert api.post(f"{address}void/", {"reason": "Mistake"}).status_code == 400
    first = api.post(f"{address}undo-swap/")
    assert (first.status_code, first.json()["void_reason"]) == (200, "Wrong unit")
    api.post("/api/v1/removals/", SWAP)
    assert api.post(f"{address}undo-swap/").json() == first.json()
    assert Installation.objects.get(ended=False).component.serial == "B"
