import re

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from fleet.models import Component, Installation, Part, Removal, Utilisation
from fleet.records.doubts import doubts_about
from fleet.records.flying import Flying, day_numbers
from tests.support import install, make, remove

REASON = "9,000 h is more than an aircraft can fly in 10 days."
SWAP = {"aircraft": "G-ABCD", "removed_on": "2020-01-11", "removal_type": "unscheduled", "serial_on": "B"}
TOTALS = {"aircraft": "G-ABCD", "date": "2024-01-02", "hours": 156_200}
FITTED = {"part": "PUMP", "serial": "C", "aircraft": "G-EFGH", "installed_on": "2023-12-22", "as_of": "2024-01-01"}


@pytest.fixture
def client(page_as, aircraft):
    return page_as("maintenance")


@pytest.fixture
def entry(aircraft):
    return SWAP | {"installation_id": install("A", "2020-01-01").pk}


def tick(response):
    return {"it_is_right": re.search(r'name="it_is_right"[^>]*value="(\w+)"', response.text)[1]}


def correct(client, record, **changes):
    address = f"{record.get_absolute_url()}correct/"
    form = client.get(address).context["form"]
    assert "confirmed_on" not in form.fields
    data = {field.name: field.value() for field in form if field.value() not in (None, False)}
    return client.post(address, data | {"change_reason": "Tech log"} | changes)


def test_a_removal_is_queried_and_then_confirmed(client, entry):
    entry |= {"hours_since_install": 9000, "reason": "Grinding noise"}
    queried = client.post("/removals/add/", entry)
    assert queried.context["form"].errors == {"hours_since_install": [REASON]}
    assert "Grinding noise" in queried.text
    assert (Removal.with_voided.count(), Component.objects.count()) == (0, 1)
    first, second = (client.post("/removals/add/", entry | tick(queried)) for _ in range(2))
    assert first.url == second.url
    assert Removal.objects.get().confirmed_on == timezone.localdate()


def test_a_tick_holds_only_for_the_figures_queried(client, entry):
    ticked = entry | {"hours_since_install": 9000}
    ticked |= tick(client.post("/removals/add/", ticked))
    for change in ({"hours_since_install": 8000}, {"removed_on": "2020-01-12"}):
        assert tick(client.post("/removals/add/", ticked | change))["it_is_right"] != ticked["it_is_right"]
    client.post("/removals/add/", ticked | {"hours_since_install": 90})
    assert Removal.objects.get().confirmed_on is None


@pytest.mark.parametrize(
    ("model", "address", "entry", "field"),
    [
        (Utilisation, "/utilisation/add/", TOTALS, "hours"),
        (Installation, "/installations/add/", FITTED | {"cycles_since_install": 9000}, "cycles_since_install"),
    ],
)
def test_other_forms_query_too(client, model, address, entry, field):
    assert "confirmed_on" not in client.get(address).text
    stored = model.objects.count()
    queried = client.post(address, entry)
    assert (list(queried.context["form"].errors), model.objects.count()) == ([field], stored)
    client.post(address, entry | tick(queried))
    assert model.objects.latest("pk").confirmed_on == timezone.localdate()


def test_the_reason_stands_by_the_age_that_is_doubted(client):
    make(Part, number="PUMP", life_starts="new")
    for number in range(12):
        remove(f"S{number}", None, hours_since_new=1000 + 20 * number)
    entry = SWAP | {"installation_id": "unlisted", "part": "PUMP", "serial": "A"}
    queried = client.post("/removals/add/", entry | {"hours_since_install": 90, "hours_since_new": 90_000})
    assert list(queried.context["form"].errors) == ["hours_since_new"]


def test_a_queried_total_leaves_no_trace_in_the_counters(client, aircraft):
    def total():
        return Flying().total("hours", np.array([aircraft.pk]), day_numbers([aircraft.utilisation.latest("date").date]))

    assert total() == 15_610
    assert tick(correct(client, aircraft.utilisation.latest("date"), hours=156_100))
    assert total() == 15_610


def test_only_a_correction_of_figures_or_dates_is_queried(client, entry):
    removal = remove("A", "2020-01-11", hours_since_install=9000)
    assert correct(client, removal, reason="Leak").status_code == 302
    queried = correct(client, removal.installation, installed_on="2020-01-02")
    assert list(queried.context["form"].errors) == ["installed_on"]
    assert correct(client, removal.installation, installed_on="2020-01-02", **tick(queried)).status_code == 302
    assert correct(client, removal, reason="Bad leak").status_code == 302
    assert not doubts_about(removal)
    assert tick(correct(client, removal, hours_since_install=9001))


def test_the_part_is_not_read_when_no_age_is_stated(client, entry):
    with CaptureQueriesContext(connection) as queries:
        assert "Removal saved" in client.post("/removals/add/", entry, follow=True).text
    reads_of_stays = [query["sql"] for query in queries if " shop " in query["sql"].replace('"', "")]
    assert reads_of_stays
    assert not [sql for sql in reads_of_stays if '"part_id" =' in sql.partition("WHERE")[2]]


def test_the_records_page_shows_the_doubt_and_takes_a_confirmation(client, page_as, entry):
    address = remove("A", "2020-01-11", hours_since_install=9000).get_absolute_url()
    seen = page_as("viewer").get(address).text
    assert (REASON in seen, "stays out of results" in seen, "It is right" in seen) == (True, True, False)
    assert "Check them again" in client.post(f"{address}confirm/", {"doubts": "900 h"}, follow=True).text
    assert Removal.objects.get().confirmed_on is None
    seen = client.post(f"{address}confirm/", {"doubts": REASON}, follow=True).text
    assert REASON not in seen
    assert "Confirmed that the figures are right" in seen
