import json
from dataclasses import replace
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from analytics.derived import nightly
from analytics.models.programme import Alert
from analytics.programme import alerts
from analytics.programme.alert_rules import AlertEvidence
from fleet.imports import stages
from fleet.imports.undo import undo
from fleet.models import Import, Limit, Part
from fleet.storage import ledger
from fleet.verbs import correct
from planning import review
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.webhooks import WebhookDelivery
from planning.webhooks import verbs
from tests.support import SYSTEM, analyse, install, load, make

FILE = b"registration\nG-ABCD\nG-EFGH\n"


def listen(*topics):
    """Add a webhook, and return a function that gives the events stored for it since it was last called."""
    webhook, _ = verbs.add_webhook({"name": topics[0], "url": "http://127.0.0.1/", "topics": topics}, SYSTEM)
    seen = set()

    def news(field):
        fresh = webhook.deliveries.exclude(pk__in=seen).order_by("pk")
        seen.update(one.pk for one in fresh)
        return [(event["type"], event["data"][field]) for event in (json.loads(one.body) for one in fresh)]

    return news


def test_advice_is_told_of_once_and_so_is_each_decision(pump, engineer):
    advice, decisions = listen("recommendations"), listen("decisions")
    first = analyse("interval", "PUMP").recommendations.get()
    assert advice("id") == [("recommendation.created", first.pk)]
    first.run.automatic = True
    repeat = Recommendation.objects.get()
    repeat.pk, repeat.run = None, first.run
    assert review.propose(repeat) == first
    assert advice("id") == []

    second = analyse("interval", "PUMP", corrective_cost=9000).recommendations.get()
    assert advice("id") == [("recommendation.superseded", first.pk), ("recommendation.created", second.pk)]
    for _ in range(2):
        review.reject(second, engineer, "Too dear")
    assert decisions("reason") == [("recommendation.rejected", "Too dear")]

    third = analyse("interval", "PUMP").recommendations.get()
    review.preview(third)
    with transaction.atomic():
        review.approve(third, engineer, stages=["board"])
        review.record_stage(third, engineer, body="board", outcome="refused", decided_on=date.today(), reference="7")
        assert WebhookDelivery.objects.filter(event_type="recommendation.rejected", key=third.pk).exists()
        transaction.set_rollback(True)
    assert decisions("id") == []
    for _ in range(2):
        review.approve(third, engineer)
    assert decisions("decided_by") == [("recommendation.approved", "reliability"), ("policy_rule.began", "reliability")]
    correct(Part.objects.get(), {"interval": None}, "On condition", SYSTEM)
    assert decisions("part") == [("policy_rule.ended", "PUMP")]


def test_an_import_is_told_of_once_when_it_is_stored_or_undone(engineer):
    load("parts", "pn\nPUMP\n")
    assert not WebhookDelivery.objects.exists()
    news = listen("imports")
    stages.import_now("aircraft", "a.csv", FILE, stages.Options(), SYSTEM, dry_run=True)
    job = stages.upload("aircraft", "a.csv", FILE, stages.Options(), engineer)
    assert news("id") == []
    for _ in range(2):
        stages.accept(job, engineer, skip_invalid=False)
    assert news("created") == [("import.finished", 2)]
    for _ in range(2):
        undo(Import.objects.get(pk=job.pk), engineer)
    assert news("id") == [("import.undone", job.pk)]


def test_an_alert_is_told_of_at_each_step_and_not_when_it_is_found_again(engineer):
    news = listen("alerts")
    evidence = AlertEvidence("rate", "1", "PUMP", None, "High", {}, date.today(), date.today())
    for found in (evidence, evidence, replace(evidence, headline="Higher")):
        with ledger.writing() as now:
            alerts.reconcile([found], now)
    alerts.advance(Alert.objects.get(), "closed", "Known", engineer.user)
    assert news("note") == [("alert.opened", "High"), ("alert.updated", "Higher"), ("alert.closed", "Known")]


def test_an_item_is_told_of_when_it_falls_overdue_and_not_while_it_stays_so(aircraft, time_machine, api_as):
    news = listen("overdue")
    part = make(Part, number="PUMP")
    make(Limit, part="PUMP", limit=100, unit="days", counts_from="installation")
    for serial, days in (("LATE", 110), ("SOON", 99)):
        install(serial, date.today() - timedelta(days))
    DIGEST.refresh([part.pk])
    assert news("serial") == [("due_item.overdue", "LATE")]

    api = api_as("viewer")
    since = {"changed_since": api.get("/api/v1/due/").json()["as_of"]}
    time_machine.move_to(timezone.now() + timedelta(2))
    for expected in ([("due_item.overdue", "SOON")], []):
        nightly.refresh_all(wait=True)
        assert news("serial") == expected
    # The other item's countdown has moved on too, which is no change.
    assert [item["serial"] for item in api.get("/api/v1/due/", since).json()["results"]] == ["SOON"]

    for days, expected in ((105, []), (100, [("due_item.overdue", "SOON")])):
        correct(Limit.objects.get(), {"limit": days}, "Directive", SYSTEM)
        DIGEST.refresh([part.pk])
        assert news("serial") == expected
