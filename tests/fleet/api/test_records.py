import pytest

from fleet.models import Removal
from tests.support import install

SWAP = {
    "aircraft": "G-ABCD",
    "part": "pump",
    "serial": "A",
    "removed_on": "2021-01-01",
    "removal_type": "unscheduled",
    "serial_on": "B",
}


@pytest.fixture
def api(api_as, aircraft):
    install("A", "2020-01-01")
    return api_as("maintenance")


def test_a_retry_returns_the_first_record(api):
    first, second = (api.post("/api/v1/removals/", SWAP) for _ in range(2))
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json() == second.json()
    assert (first.json()["installed_on"], first.json()["created_via"]) == ("2020-01-01", "api")


@pytest.mark.parametrize(
    ("slug", "body"),
    [
        ("aircraft", {"registration": "N1"}),
        ("parts", {"number": "00123"}),
        ("components", {"part": "PUMP", "serial": "12E4"}),
        ("installations", {"part": "PUMP", "serial": "Q", "aircraft": "G-EFGH"}),
        ("utilisation", {"aircraft": "G-EFGH", "date": "2021-01-01", "cycles": 4}),
        ("repairs", {"part": "PUMP", "serial": "A", "repaired_on": "2021-01-01", "cost": 10}),
    ],
)
def test_every_kind_is_safe_to_retry(api, slug, body):
    first, second = (api.post(f"/api/v1/{slug}/", body) for _ in range(2))
    assert (first.status_code, second.status_code) == (201, 200)
    assert body.items() <= api.get(f"/api/v1/{slug}/{second.json()['id']}/").json().items()


def test_ids_and_names_must_agree(api, aircraft):
    body = {"aircraft_id": aircraft.pk, "date": "2021-01-01", "hours": 4000}
    assert "aircraft" in api.post("/api/v1/utilisation/", body | {"aircraft": "G-EFGH"}).json()
    assert api.post("/api/v1/utilisation/", body).json()["aircraft"] == "G-ABCD"


def test_a_misspelt_field_is_refused(api):
    assert api.post("/api/v1/removals/", SWAP | {"hours_since_instal": 5}).json() == {
        "hours_since_instal": ["There is no such field."]
    }


def test_bulk_reports_each_item(api):
    items = api.post(
        "/api/v1/removals/bulk/", [SWAP, SWAP, SWAP | {"serial": "B", "removed_on": "2020-06-01"}, 7]
    ).json()
    assert [item["status"] for item in items] == ["created", "existing", "rejected", "rejected"]
    assert "before its installation" in items[2]["errors"]["removed_on"][0]
    assert Removal.objects.count() == 1


def test_changed_since_reports_corrections_and_voided_records(api):
    removal = api.post("/api/v1/removals/", SWAP | {"serial": "X", "serial_on": "Y"}).json()
    since = api.get("/api/v1/removals/").json()["as_of"]
    assert api.get("/api/v1/removals/", {"changed_since": since}).json()["results"] == []
    api.patch(f"/api/v1/removals/{removal['id']}/", {"delay_minutes": 5, "change_reason": "Late report"})
    api.post(f"/api/v1/removals/{removal['id']}/void/", {"reason": "Duplicate", "with_stay": True})
    (changed,) = api.get("/api/v1/removals/", {"changed_since": since}).json()["results"]
    assert (changed["void_reason"], changed["delay_minutes"]) == ("Duplicate", 5)
    assert api.get("/api/v1/removals/").json()["count"] == 0
    assert [entry["action"] for entry in api.get(f"/api/v1/removals/{removal['id']}/history/").json()] == [
        "voided",
        "changed",
        "created",
    ]


def test_paging_neither_skips_nor_repeats_when_records_go(api):
    ids = [api.post("/api/v1/parts/", {"number": f"P{n}"}).json()["id"] for n in range(4)]
    first = api.get("/api/v1/parts/?limit=3").json()
    api.post(f"/api/v1/parts/{ids[0]}/void/", {"reason": "Gone"})
    second = api.get(first["next"]).json()
    assert [part["id"] for part in second["results"]] == ids[2:]
    assert (second["next"], second["as_of"]) == (None, first["as_of"])


def test_records_are_addressed_by_name(api, api_as):
    assert api.get("/api/v1/components/by-name/?part=pump&serial=a").json()["serial"] == "A"
    assert api.patch("/api/v1/parts/by-name/?number=PUMP", {"interval": 500}).status_code == 403
    assert (
        api_as("reliability").patch("/api/v1/parts/by-name/?number=PUMP", {"interval": 500}).json()["interval"] == 500
    )
    assert api.get("/api/v1/aircraft/by-name/?registration=NONE").status_code == 404


def test_a_token_is_stored_hashed_and_can_be_revoked(page_as, client, users):
    page = page_as("viewer")
    token = page.post("/account/").context["new_token"]
    stored = users["viewer"].auth_token_set.values().get()
    assert token not in str(stored)
    headers = {"Authorization": f"Token {token}"}
    assert client.get("/api/v1/parts/", headers=headers).status_code == 200
    page.post(f"/account/tokens/{stored['token_key']}/revoke/")
    assert client.get("/api/v1/parts/", headers=headers).status_code == 401


@pytest.mark.parametrize(("since", "status"), [("2020-01-01T00:00:00+20:29", 200), ("0001-01-01T00:00:00+05:00", 400)])
def test_changed_since_in_any_zone(api, since, status):
    assert api.get("/api/v1/parts/", {"changed_since": since}).status_code == status
