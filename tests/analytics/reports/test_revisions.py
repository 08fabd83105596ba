from datetime import date, timedelta

import pytest
from django.utils import timezone

from analytics.models.programme import Alert, AlertStep
from analytics.models.repeats import Repeat
from analytics.programme import alerts, refresh
from analytics.repeats import finding, verbs
from analytics.reports.verbs import draft, issue
from fleet.models import Defect
from tests.support import make

MARCH = date(2023, 3, 1)


def defects(*days, text="LH pack fault"):
    for day in days:
        make(Defect, aircraft="G-ABCD", reported_on=day, text=text, ata_chapter="21")


def drafted(month=MARCH):
    finding.catch_up()
    return draft(refresh.up_to_date(), month)


def alert_on(subject, evidence_until, opened_at):
    stamps = {"opened_at": opened_at, "updated_at": opened_at, "evidence_until": evidence_until}
    return Alert.objects.create(
        kind="rate", key=f"ata:{subject}", subject=subject, headline="Now.", removals={}, **stamps
    )


@pytest.fixture
def log(aircraft):
    defects("2023-03-10", "2023-03-11", "2023-03-12")
    defects("2022-12-01", "2023-06-30", text="Seat broken")


def test_a_revision_tells_of_an_action_and_of_a_dismissed_repeat(log, engineer):
    alert = alert_on("Packs", date(2023, 3, 31), timezone.now())
    drafted()
    issue(MARCH, "", engineer.user)
    assert drafted()["changes"]["sentences"] == ["Nothing has changed."]
    alerts.advance(alert, "in_hand", "Rewire", engineer.user)
    verbs.decide(Repeat.objects.get(), "dismiss", engineer, "Three different faults")
    told = drafted()["changes"]["sentences"]
    assert "1 alert with a new or changed corrective action: Packs." in told
    assert "1 repeat defect dismissed, split or no longer found: G-ABCD, “LH pack fault”." in told


def test_a_revision_tells_of_a_table_that_changed_while_its_key_figures_stand(log, engineer):
    drafted()
    issue(MARCH, "", engineer.user)
    defects("2023-01-15", text="Recirculation fan noisy")
    (told,) = drafted()["changes"]["sentences"]
    assert "defects by chapter" in told


def test_a_past_month_has_its_own_alerts_with_the_figures_of_then(log):
    april = timezone.now().replace(year=2023, month=4, day=2)
    alert_on("Raised today", date.today() - timedelta(1), timezone.now())
    lasting = alert_on("Raised on March's figures", date(2023, 6, 30), april)
    for note, at in (("Of March.", april), ("Of May.", april.replace(month=6))):
        AlertStep.objects.create(alert=lasting, status="open", note=note, at=at)
    assert [(one["subject"], one["headline"]) for one in drafted()["alerts"]] == [(lasting.subject, "Of March.")]
    assert not drafted(date(2023, 2, 1))["alerts"]


def test_a_past_month_counts_no_later_report_of_a_repeat(aircraft):
    defects("2023-03-29", "2023-03-30", "2023-03-31", "2023-04-01")
    defects("2023-03-31", "2023-04-01", "2023-04-02", text="Recirculation fan noisy")
    assert [(one["count"], one["last_on"]) for one in drafted()["repeats"]] == [(3, "2023-03-31")]
