"""Walks every collection of the API. Each honours `changed_since` or refuses it."""

from datetime import timedelta

from analytics.models.monitoring import Prediction
from analytics.monitoring import service
from fleet.storage import ledger
from fleet.web import catalogue
from onwing.urls import router

FOLLOWED = {kind.slug for kind in catalogue.KINDS} | {
    *("notes", "recommendations", "policy-rules", "alerts", "due", "predictions", "reports", "narrowings"),
    *("sensor-changes", "coverage-rulings", "quality-decisions", "repeat-decisions"),
}


def test_no_collection_ignores_changed_since(demo_records, api_as):
    api = api_as("admin")
    later = (ledger.last_write() + timedelta(days=400)).isoformat()
    honoured = set()
    for prefix, viewset, _ in router.registry:
        actions = [f"{one.url_path}/" for one in viewset.get_extra_actions() if not one.detail and "get" in one.mapping]
        for action in ([""] if hasattr(viewset, "list") else []) + actions:
            address = f"/api/v1/{prefix}/{action}"
            garbled = api.get(address, {"changed_since": "Tuesday"})
            assert garbled.status_code == 400, address
            # The readings need a unit before they look at anything else.
            assert "changed_since" in garbled.json() or prefix == "readings", address
            if not action and (reply := api.get(address, {"changed_since": later})).status_code == 200:
                assert reply.json()["results"] == [], address
                since_ever = api.get(address, {"changed_since": "2000-01-01T00:00Z", "limit": 1})
                assert since_ever.json()["count"] >= api.get(address, {"limit": 1}).json()["count"], address
                honoured.add(prefix)
    assert honoured >= FOLLOWED

    since = {"changed_since": api.get("/api/v1/predictions/").json()["as_of"]}
    before = set(api.get("/api/v1/predictions/", since).json()["current_ids"])
    monitor = Prediction.objects.get(pk=min(before)).monitor
    gone = set(monitor.predictions.values_list("pk", flat=True))
    service.retire(monitor, None)
    assert set(api.get("/api/v1/predictions/", since).json()["current_ids"]) == before - gone
