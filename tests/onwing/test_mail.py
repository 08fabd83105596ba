"""Against a real mail server, aiosmtpd."""

import re
import socket
from datetime import date, time, timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.core.management import CommandError
from django.db.models import F
from django.utils import timezone

from analytics.models.programme import Alert
from fleet.models import Limit, Part, User
from fleet.storage import ledger
from onwing.mail import digest, outbox
from onwing.models import Letter
from planning import review
from planning.models import Recommendation
from tests.processes import free_port, wait_for
from tests.support import analyse, command, install, load, make, remove

EVERYTHING = {"alerts": True, "decisions": True, "limits": True}
URL = "https://onwing.example"
NEW_PASSWORD = {"new_password1": "new-horse-battery", "new_password2": "new-horse-battery"}


class MailServer:
    def __init__(self):
        self.port, self.received, self.controller = free_port(), [], None

    def start(self, **options):
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    async def handle_DATA(self, server, session, envelope):
        if envelope.rcpt_tos[0].startswith("gone@"):
            return "550 No such mailbox"
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@pytest.fixture
def server(settings, monkeypatch):
    server = MailServer()
    settings.EMAIL_BACKEND = "onwing.mail.backend.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_USE_TLS = "127.0.0.1", server.port, False
    settings.DEFAULT_FROM_EMAIL, settings.SITE_URL = "onwing@airline.example", URL
    monkeypatch.setattr(outbox, "DIGEST_TIME", time.min)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def ann(db):
    return User.objects.create_user("ann", "ann@airline.example", "old-horse-battery")


def raise_alert(subject):
    with ledger.writing() as now:
        facts = {"headline": "Too many.", "removals": {}, "evidence_until": now.date()}
        Alert.objects.create(kind="rate", key=subject, subject=subject, opened_at=now, updated_at=now, **facts)


def overrun_limit():
    make(Part, number="SLIDE")
    make(Limit, part="SLIDE", limit=100, unit="days", counts_from="installation")
    for serial, days in (("LATE", 200), ("FINE", 10)):
        install(serial, date.today() - timedelta(days), part="SLIDE")


def next_day():
    Letter.objects.update(queued_at=F("queued_at") - timedelta(1))
    command("send_mail")


def link_in(message):
    return re.search(rf"{URL}(\S+)", message.get_content())[1]


def test_a_digest_tells_news_once_and_overdue_limits_every_day(server, ann, aircraft, engineer):
    raise_alert("Before she asked")
    digest.subscribe(ann, EVERYTHING)
    overrun_limit()
    raise_alert("<b>R&D</b>\r\nBcc: other@airline.example")
    load("removals", "pn,sn,red,tty,tsi\n" + "".join(f"PUMP,{n},2020-01-01,U,{600 + 5 * n}\n" for n in range(100)))
    analyse("interval", "PUMP", preventive_cost=1, corrective_cost=9)
    review.approve(Recommendation.objects.get(), engineer, value=444, reason="To suit the A check")
    for _ in range(2):
        command("send_mail")
    (message,) = server.received
    assert message["Subject"] == "OnWing: 1 overdue mandatory limit, 1 new alert, 1 decision"
    assert (message["To"], message["Bcc"], message.get_content_type()) == (ann.email, None, "text/plain")
    text = message.get_content()
    for told in ("S/N LATE", "<b>R&D</b> Bcc: other", "Approved at 444 h by reliability", f"{URL}/alerts/"):
        assert told in text
    assert "FINE" not in text
    assert "Before she asked" not in text

    next_day()
    assert server.received[1]["Subject"] == "OnWing: 1 overdue mandatory limit"
    remove("LATE", date.today(), part="SLIDE")
    next_day()
    assert len(server.received) == 2


def test_people_get_only_what_they_chose_and_only_while_active(server, users, aircraft, page_as, api_as):
    for user in users.values():
        User.objects.filter(pk=user.pk).update(email=f"{user}@airline.example")
    page_as("viewer").post("/account/digest/", {"alerts": "on"})
    chosen = api_as("maintenance").patch("/api/v1/account/digest/", {"limits": True}).json()
    assert chosen == {"alerts": False, "decisions": False, "limits": True}
    digest.subscribe(users["reliability"], EVERYTHING)
    User.objects.filter(username="reliability").update(is_active=False)
    overrun_limit()
    raise_alert("PUMP")
    command("send_mail")
    assert {message["To"].partition("@")[0]: message["Subject"] for message in server.received} == {
        "viewer": "OnWing: 1 new alert",
        "maintenance": "OnWing: 1 overdue mandatory limit",
    }


def test_a_server_that_is_down_for_days_loses_nothing(server, ann):
    digest.subscribe(ann, EVERYTHING)
    server.stop()
    for day in "12":
        raise_alert(f"Day {day}")
        with pytest.raises(CommandError, match="Digest for ann: ConnectionRefusedError"):
            next_day()
    server.start()
    assert outbox.deliver() == 0  # it waits longer after each failure
    Letter.objects.update(next_try_at=timezone.now())
    assert outbox.deliver() == 1
    assert [message["Subject"] for message in server.received] == ["OnWing: 2 new alerts"]


def test_one_bad_address_holds_up_nobody_else(server, ann):
    User.objects.create_user("bob", "gone@airline.example", "old-horse-battery")
    for name in ("bob", "ann"):
        outbox.ask_for_reset(name)
    assert outbox.deliver() == 1
    assert "No such mailbox" in outbox.waiting().get().error


def test_a_digest_waits_for_the_due_list_and_then_says_that_it_is_behind(server, ann):
    digest.subscribe(ann, EVERYTHING)
    for number in range(20):
        make(Part, number=str(number), interval=100)
    outbox.queue_digests()
    assert outbox.deliver() == 0
    Letter.objects.update(queued_at=F("queued_at") - timedelta(hours=2), next_try_at=timezone.now())
    outbox.deliver()
    assert "may be missing" in server.received[0].get_content()


def test_a_link_resets_the_password_once_and_lifts_the_lockout(server, ann, client, settings):
    for _ in range(settings.AXES_FAILURE_LIMIT):
        client.post("/login/", {"username": "ann", "password": "a guess"})
    for _ in range(3):
        client.post("/password/", {"name": "ANN@airline.example"})
        outbox.deliver()
    (message,) = server.received
    form = client.get(link_in(message))["Location"]
    assert "too common" in client.post(form, dict.fromkeys(NEW_PASSWORD, "password")).text
    client.post(form, NEW_PASSWORD)
    assert "no longer works" in client.get(link_in(message), follow=True).text
    assert client.post("/login/", {"username": "ann", "password": "new-horse-battery"}).status_code == 302


def test_nobody_learns_who_has_an_account_and_only_password_holders_get_a_link(server, ann, client):
    User.objects.create_user("signs-on", "a@airline.example")
    User.objects.create_user("left", "b@airline.example", "old-horse-battery", is_active=False)
    replies = [client.post("/password/", {"name": name}) for name in ("ann", "signs-on", "left", "nobody")]
    assert {(reply.status_code, reply["Location"]) for reply in replies} == {(302, "/login/")}
    outbox.deliver()
    (message,) = server.received
    User.objects.update(is_active=False)
    assert "no longer works" in client.get(link_in(message), follow=True).text


def test_it_is_off_by_default(client, db):
    assert "Forgotten" not in client.get("/login/").text
    assert client.get("/password/").status_code == 404
    with pytest.raises(CommandError, match="E-mail is off"):
        command("send_mail")


def test_a_server_that_hangs_blocks_no_page_and_no_job_and_the_mail_follows(site):
    server = MailServer()
    site.environment |= {"ONWING_SMTP_HOST": "127.0.0.1", "ONWING_SMTP_PORT": str(server.port), "ONWING_URL": URL}
    site.environment |= {"ONWING_SMTP_SECURITY": "none", "ONWING_MAIL_FROM": "OnWing <onwing@airline.example>"}
    token = site.token("admin", "admin")
    with socket.create_server(("127.0.0.1", server.port)) as silent:
        silent.settimeout(60)
        site.start()
        site.api(
            token, "users/", {"username": "ann", "role": "viewer", "email": "a@b.example", "password": "old-horse"}
        )
        site.python("from onwing.mail.outbox import ask_for_reset; ask_for_reset('ann')")
        with silent.accept()[0]:
            case = {"shape": 3, "scale": 100, "preventive_cost": 1, "corrective_cost": 5}
            run = site.api(token, "runs/", {"method": "interval", "parameters": case})[1]["id"]
            wait_for(lambda: site.api(token, f"runs/{run}/")[1]["status"] == "finished")
    server.start()
    try:
        assert link_in(wait_for(lambda: server.received)[0]).startswith("/password/")
    finally:
        server.stop()


@pytest.mark.parametrize("without", ["PLAIN", "LOGIN"])
def test_a_password_in_any_letters_works_and_is_never_stored(server, ann, settings, caplog, without):
    def authenticator(*details):
        return AuthResult(success=details[-1].password == "Schlüssel".encode(), handled=False)

    server.stop()
    server.start(authenticator=authenticator, auth_require_tls=False, auth_exclude_mechanism=[without])
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "onwing", "Schlüsselbund"
    outbox.ask_for_reset("ann")
    assert outbox.deliver() == 0
    error = outbox.waiting().get().error
    assert "535" in error
    assert "sselbund" not in error + caplog.text
    settings.EMAIL_HOST_PASSWORD = "Schlüssel"
    assert outbox.deliver(at_once=True) == len(server.received) == 1
