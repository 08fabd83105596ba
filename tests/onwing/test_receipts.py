"""Only a form that is sent again is a retry."""

import pytest

from fleet import verbs
from fleet.models import Defect, Interruption
from fleet.storage import ledger
from onwing.models import Receipt

DEFECT = {"aircraft": "G-ABCD", "reported_on": "2021-01-01", "text": "Pack fault"}
DELAY = {"aircraft": "G-ABCD", "occurred_on": "2021-01-01", "kind": "delay", "delay_minutes": "20"}


def sent(client, address, values):
    """Open the form afresh, and return what pressing its button sends."""
    key = client.get(address).text.partition('name="form_key" value="')[2].partition('"')[0]
    assert key
    return values | {"form_key": key}


@pytest.mark.parametrize(
    ("model", "address", "values"), [(Defect, "/defects/add/", DEFECT), (Interruption, "/interruptions/add/", DELAY)]
)
def test_another_form_with_the_same_words_is_another_record(aircraft, page_as, model, address, values):
    client = page_as("maintenance")
    form = sent(client, address, values)
    first = client.post(address, form, follow=True)
    again = client.post(address, form, follow=True)
    assert model.objects.count() == 1
    assert first.redirect_chain == again.redirect_chain
    assert "saved already" in again.text
    for sender in (client, page_as("reliability")):
        sender.post(address, sent(sender, address, values))
    assert model.objects.count() == 3


def test_a_form_that_is_gone_back_to_and_changed_is_another_record(aircraft, page_as):
    client = page_as("maintenance")
    form = sent(client, "/defects/add/", DEFECT)
    for text in ("Pack fault", "Seat broken"):
        client.post("/defects/add/", form | {"text": text})
    assert Defect.objects.count() == 2


def test_a_late_retry_revives_no_voided_defect(aircraft, page_as, mechanic):
    client = page_as("maintenance")
    form = sent(client, "/defects/add/", DEFECT)
    client.post("/defects/add/", form)
    verbs.void(Defect.objects.get(), "Wrong aircraft", mechanic)
    client.post("/defects/add/", form)
    assert not Defect.objects.exists()


def test_a_form_with_no_key_is_not_said_to_be_saved_if_it_was_not(aircraft, page_as):
    client = page_as("maintenance")
    assert "Defect saved" in client.post("/defects/add/", DEFECT, follow=True).text
    assert "Defect saved" not in client.post("/defects/add/", DEFECT, follow=True).text
    assert Defect.objects.count() == 1


def test_a_refused_form_leaves_no_trace(aircraft, page_as):
    client = page_as("maintenance")
    before = ledger.last_write()
    reply = client.post("/defects/add/", sent(client, "/defects/add/", DEFECT | {"reported_on": "2999-01-01"}))
    assert "data-refused" in reply.text
    assert (Receipt.objects.count(), ledger.last_write()) == (0, before)


def test_an_entry_is_not_stored_under_the_next_person_on_that_phone(aircraft, page_as, users):
    client = page_as("reliability")
    form = sent(client, "/defects/add/", DEFECT)
    reply = client.post("/defects/add/", form, headers={"Outbox-Author": str(users["maintenance"].pk)})
    assert (reply.status_code, Defect.objects.count()) == (401, 0)
