import threading
import time
from datetime import timedelta

import pytest
import standardwebhooks
from django.core.management import CommandError
from django.utils import timezone

from onwing.backup import back_up
from planning.models.webhooks import Webhook, WebhookDelivery
from planning.webhooks import outbox, sending, transport, verbs
from tests.processes import free_port
from tests.support import SYSTEM, command, load

pytestmark = pytest.mark.django_db(transaction=True)


def add(url, name="MRO"):
    return verbs.add_webhook({"name": name, "url": url}, SYSTEM)[0]


def send():
    for sender in sending.start_senders():
        sender.join()


def ids(receiver):
    return [headers["webhook-id"] for _, headers, _ in receiver.received]


def verified(receiver, secret):
    _, headers, body = receiver.received[-1]
    return standardwebhooks.Webhook(secret).verify(body, headers)


def test_the_command_sets_one_up_and_the_library_verifies_what_arrives(receiver, tmp_path):
    secret = command("webhooks", "add", "MRO", f"--url={receiver.url}/in?to=ops", "--topic=imports").strip()
    load("aircraft", "registration\nG-ÅBCD\n")
    command("webhooks", "send")
    assert (receiver.received[0][0], verified(receiver, secret)["data"]["created"]) == ("/in?to=ops", 1)

    new = command("webhooks", "rotate", "MRO").strip()
    command("webhooks", "retry", "MRO", f"--event={ids(receiver)[0]}")
    command("webhooks", "send")
    assert verified(receiver, new)["type"] == "import.finished"
    assert ids(receiver) == [WebhookDelivery.objects.get().event_id] * 2
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verified(receiver, secret)

    back_up(tmp_path / "backup")
    shown = (
        command("webhooks", "--json") + command("webhooks", "log", "MRO", "--json") + command("webhooks", "log", "MRO")
    )
    assert new[6:].encode() not in shown.encode() + (tmp_path / "backup").read_bytes()
    assert command("webhooks", "delete", "MRO") == "There is no webhook.\n"


def test_a_receiver_that_is_down_for_a_year_loses_nothing(receiver, time_machine):
    webhook = add(f"http://127.0.0.1:{free_port()}")
    queued = [verbs.queue_test(webhook).event_id for _ in range(3)]
    send()
    send()
    assert [one.attempts for one in WebhookDelivery.objects.order_by("pk")] == [1, 0, 0]
    time_machine.move_to(timezone.now() + timedelta(365))
    outbox.prune_log()
    with pytest.raises(CommandError, match=r"failing, 3 waiting\. No reply"):
        command("webhooks", "send")

    command("webhooks", "edit", "MRO", f"--url={receiver.url}")
    send()
    assert (sorted(ids(receiver)), Webhook.objects.get().state) == (sorted(queued), "active")
    outbox.prune_log()
    assert WebhookDelivery.objects.count() == 3
    time_machine.shift(timedelta(31))
    outbox.prune_log()
    assert not WebhookDelivery.objects.exists()


def test_an_event_that_is_always_refused_waits_longer_and_blocks_no_other(receiver, time_machine):
    time_machine.move_to(timezone.now(), tick=False)
    receiver.answer = lambda request, event: 500 if event["type"] == "webhook.test" else 200
    verbs.queue_test(add(receiver.url))
    waits = []
    for _ in range(12):
        send()
        waits.append((WebhookDelivery.objects.get().next_try_at - timezone.now()).total_seconds())
        time_machine.shift(waits[-1])
    assert (waits[:3], waits[-1], len(set(ids(receiver)))) == ([10, 20, 40], 3600, 1)
    assert len(WebhookDelivery.objects.get().log) == 10
    load("aircraft", "registration\nG-ABCD\n")
    send()
    assert [one.state for one in WebhookDelivery.objects.order_by("pk")] == ["waiting", "delivered"]


@pytest.mark.parametrize(("status", "state"), [(302, "failing"), (307, "failing"), (410, "paused")])
def test_a_redirect_is_not_followed_and_gone_pauses(receiver, status, state):
    receiver.answer = lambda request, event: status
    verbs.queue_test(add(receiver.url))
    send()
    assert (len(receiver.received), Webhook.objects.get().state, outbox.waiting().count()) == (1, state, 1)


def test_a_paused_webhook_keeps_its_events(receiver):
    add(receiver.url)
    command("webhooks", "pause", "MRO")
    load("aircraft", "registration\nG-ABCD\n")
    send()
    assert not receiver.received
    command("webhooks", "resume", "MRO")
    send()
    assert len(receiver.received) == 1


def test_a_hanging_receiver_holds_up_no_other_nor_a_write_and_is_sent_to_by_one_worker(receiver):
    arrived, release = threading.Event(), threading.Event()

    def answer(request, event):
        if request.path == "/slow":
            arrived.set()
            release.wait(30)
        return 200

    receiver.answer = answer
    slow = add(f"{receiver.url}/slow", "Slow")
    verbs.queue_test(slow)
    [sender] = sending.start_senders()
    assert arrived.wait(30)
    add(f"{receiver.url}/quick", "Quick")
    load("aircraft", "registration\nG-ABCD\n")
    verbs.retry_waiting(slow)
    # This is a second worker, which found the webhook free just before the first claimed it.
    assert not sending._send_next(slow.pk)
    send()
    verbs.delete_webhook(slow)
    assert sender.is_alive()
    release.set()
    sender.join()
    assert [path for path, _, _ in receiver.received] == ["/slow", "/quick"]
    assert WebhookDelivery.objects.get().state == "delivered"


def test_an_event_whose_worker_was_killed_is_sent_again_with_its_id(receiver, monkeypatch, time_machine):
    webhook = add(receiver.url)
    verbs.queue_test(webhook)
    post = transport.post

    def post_and_die(*arguments):
        post(*arguments)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(transport, "post", post_and_die)
        sending._send_next(webhook.pk)
    time_machine.move_to(timezone.now() + sending.CLAIM)
    send()
    assert (ids(receiver), outbox.waiting().count()) == ([WebhookDelivery.objects.get().event_id] * 2, 0)


@pytest.mark.parametrize(
    ("opening", "repeated", "outcome"),
    [
        (b"HTTP/1.1 2", b"0", "No reply within 0.5 seconds."),
        (b"HTTP/1.1 200 OK\r\n", b"A: b\r\n" * 200, "The reply is not HTTP, or its headers are too long."),
        (b"HTTP/1.1 200 OK\r\n\r\n", b"x" * 9999, "Status 200."),
    ],
    ids=["trickle", "headers", "body"],
)
def test_a_reply_without_end_is_cut_short(receiver, monkeypatch, opening, repeated, outcome):
    def answer(request, event):
        request.wfile.write(opening)
        while True:
            request.wfile.write(repeated)
            time.sleep(0.02)

    if len(repeated) == 1:
        monkeypatch.setattr(transport, "TIMEOUT_SECONDS", 0.5)
    receiver.answer = answer
    verbs.queue_test(add(receiver.url))
    send()
    assert WebhookDelivery.objects.get().outcome == outcome


def test_a_site_with_another_secret_key_sends_nothing_until_the_secret_is_rotated(receiver, settings):
    webhook = add(receiver.url)
    verbs.queue_test(webhook)
    settings.SECRET_KEY = "another"
    send()
    assert (receiver.received, Webhook.objects.get().error) == ([], sending.OTHER_KEY)
    secret = verbs.rotate_secret(webhook, SYSTEM)
    send()
    assert verified(receiver, secret)["type"] == "webhook.test"


@pytest.mark.long
def test_a_running_site_sends_by_itself(site, receiver):
    arrived = threading.Event()
    receiver.answer = lambda request, event: arrived.set() or 200
    # This shortens the supervisor's round.
    site.environment["ONWING_JOB_SILENCE_SECONDS"] = "1"
    token = site.token("admin", "admin")
    site.start("serve")
    secret = site.api(token, "webhooks/", {"name": "MRO", "url": receiver.url})[1]["secret"]
    site.api(token, "webhooks/1/test/", {})
    assert arrived.wait(120)
    assert verified(receiver, secret)["type"] == "webhook.test"
