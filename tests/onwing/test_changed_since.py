"""Walks every collection of the API. Each honours `changed_since`, or says that it does not."""

from datetime import timedelta

from analytics.models.monitoring import Prediction
from analytics.monitoring import service
from fleet.storage import ledger
from fleet.web import catalogue
from onwing.urls import router

FOLLOWED = {kind.slug for kind in catalogue.KINDS} | {
    *("notes", "recommendations", "policy-rules", "alerts", "due", "predictions", "reports", "narrowings"),
    *("sensor-changes", "coverage-rulings", "quality-decisions", "repeat-decisions"),
    *("runs", "batches", "imports", "forecasts", "stock-plans"),
}


def test_no_collection_ignores_changed_since_in_silence(demo_records, api_as):
    api = api_as("admin")
    later = (ledger.last_write() + timedelta(days=400)).isoformat()
    honoured = set()
    for prefix in (prefix for prefix, viewset, _ in router.registry if hasattr(viewset, "list")):
        address = f"/api/v1/{prefix}/"
        reply = api.get(address, {"changed_since": later})
        if reply.status_code == 200 and "Ignored-Parameters" not in reply.headers:
            assert [one for one in reply.json()["results"] if one.get("status") != "queued"] == [], address
            assert "changed_since" in api.get(address, {"changed_since": "Tuesday"}).json(), address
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
