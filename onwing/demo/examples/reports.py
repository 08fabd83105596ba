"""The programme's figures, an alert with an owner and an action, a confirmed repeat, and two monthly reports."""

from datetime import timedelta

from analytics.models.programme import Alert
from analytics.models.repeats import Repeat
from analytics.programme import alerts, refresh
from analytics.programme.months import first_day, last_complete
from analytics.repeats import finding, verbs
from analytics.reports import verbs as reports
from fleet.models import User
from onwing.demo.examples.programme import PART
from onwing.demo.fleet import ACTOR, SimulatedFleet

# After every example that adds records.
ORDER = 11
REMARKS = "All records in this report are simulated."


def add(fleet: SimulatedFleet) -> None:
    refresh.up_to_date()
    finding.DIGEST.refresh_all()
    month = last_complete(fleet.today)
    reports.issue(first_day(month - 1), REMARKS, None)
    if repeat := Repeat.objects.order_by("-count", "id").first():
        verbs.decide(repeat, "confirm", ACTOR, "Simulated: the wiring is to be checked.")
    if alert := Alert.objects.filter(part__number=PART, kind=Alert.Kind.RATE).first():
        engineer = User.objects.filter(username="engineer").first()
        alerts.assign(alert, engineer, fleet.today + timedelta(days=30), engineer)
        action = "Simulated: the suspect batch of sensors is being withdrawn."
        alerts.advance(alert, Alert.Status.IN_HAND, action, engineer, first_day(month - 1))
    reports.issue(None, REMARKS, None)
