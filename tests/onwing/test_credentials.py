"""Sessions, tokens, calendar addresses and reset links begin once, and end when they should."""

import html
import random
import re

import icalendar
import pytest
from django.core.exceptions import ValidationError
from django.test import Client
from django.utils.http import urlsafe_base64_encode
from knox.models import AuthToken

from fleet.models import User
from fleet.verbs.credentials import credentials_of, end_credentials, reset_links
from fleet.verbs.users import save_user
from onwing import scratch
from planning.due import visits
from tests.support import SYSTEM, command

PASSWORD = "right-horse-battery"


class Holder:
    """Somebody with one credential of each kind."""

    def __init__(self):
        self.user = save_user(User(), {"username": "ann", "password": PASSWORD}, SYSTEM)
        self.take_new_ones()

    def take_new_ones(self):
        self.browser = Client()
        self.browser.force_login(self.user, "django.contrib.auth.backends.ModelBackend")
        self.token = AuthToken.objects.create(self.user)[1]
        self.calendar = visits.new_calendar_key(self.user)
        self.link = reset_links.make_token(self.user)

    def working(self):
        with_token = Client(headers={"Authorization": f"Token {self.token}"})
        works = {
            "session": self.browser.get("/account/").status_code == 200,
            "token": with_token.get("/api/v1/parts/").status_code == 200,
            "calendar": visits.is_calendar_key(self.calendar),
            "link": reset_links.check_token(User.objects.get(pk=self.user.pk), self.link),
        }
        return {kind for kind, does in works.items() if does}


@pytest.fixture
def ann(db):
    holder = Holder()
    assert len(holder.working()) == 4
    return holder


def test_deactivation_ends_them_for_good(ann):
    for is_active in (False, True):
        save_user(ann.user, {"is_active": is_active}, SYSTEM)
    assert ann.working() == set()


@pytest.mark.parametrize("seed", range(3))
def test_in_any_order_a_credential_works_until_it_is_ended_and_never_again(ann, seed):
    """Each action says which kinds it ends."""
    everything = {"session", "token", "calendar"}

    def change(**values):
        return lambda: save_user(ann.user, values, SYSTEM)

    def end(kind):
        for credential in credentials_of(ann.user):
            if credential.kind == kind:
                end_credentials(ann.user, SYSTEM, credential.key)

    def away_and_back():
        change(is_active=False)()
        assert ann.working() == set()
        change(is_active=True)()

    def promote_and_demote():
        change(role="admin")()
        save_user(ann.user, {"role": "viewer"}, SYSTEM, keep_an_admin=False)

    actions = [
        (change(email="ann@airline.example"), set()),
        (change(password="another-horse-battery"), {"session"}),
        (change(password="third-horse-battery", end_credentials=True), everything),
        (promote_and_demote, set()),
        (away_and_back, everything),
        (lambda: end("token"), {"token"}),
        (lambda: end("calendar"), {"calendar"}),
    ]
    chance = random.Random(seed)
    alive = set(everything)
    for _ in range(25):
        action, ended = chance.choice(actions)
        action()
        alive -= ended
        assert ann.working() - {"link"} == alive
        if not alive or chance.random() < 0.3:
            ann.take_new_ones()
            alive = set(everything)
            assert ann.working() >= alive


def test_an_admin_sees_and_ends_them_on_the_page(ann, page_as):
    admin = page_as("admin")
    page = admin.get(ann.user.get_absolute_url()).text
    assert ann.browser.session.session_key not in page
    _, token, _, everything = re.findall(r'action="([^"]*end-credentials[^"]*)"', page)
    for _ in range(2):
        admin.post(html.unescape(token))
    assert ann.working() == {"session", "calendar"}
    admin.post(everything)
    assert ann.working() == set()


def test_through_the_api_and_by_command(ann, api_as):
    admin, address = api_as("admin"), f"/api/v1/users/{ann.user.pk}"
    keys = {one["kind"]: one["key"] for one in admin.get(f"{address}/credentials/").json()}
    ended = admin.post(f"{address}/end-credentials/", {"key": keys["session"]}, content_type="application/json")
    assert (ended.status_code, ann.working()) == (204, {"token", "calendar"})
    assert keys["token"] in command("credentials", "ann", "--end", keys["calendar"])
    assert ann.working() == {"token"}
    command("credentials", "ann", "--end", "all")
    assert ann.working() == set()


@pytest.mark.parametrize(("ticked", "left"), [({"end_credentials": "on"}, set()), ({}, {"token", "calendar"})])
def test_a_reset_offers_to_end_them(ann, client, ticked, left):
    form = client.get(f"/password/{urlsafe_base64_encode(str(ann.user.pk).encode())}/{ann.link}/")["Location"]
    client.post(form, dict.fromkeys(("new_password1", "new_password2"), "new-horse-battery") | ticked)
    assert ann.working() == left


@pytest.mark.parametrize("address", ["/account/", "/due/calendar/"])
def test_reloading_makes_no_second_one(ann, address):
    action = address + re.search(r'action="(\?held=\w+)"', ann.browser.get(address).text)[1]
    assert "Copy it now" in ann.browser.post(action).text
    held = [one.key for one in credentials_of(ann.user)]
    assert "sent already" in ann.browser.post(action).text
    assert [one.key for one in credentials_of(ann.user)] == held


@pytest.mark.parametrize(
    ("values", "words"),
    [({"username": "Ann"}, "already a user"), ({"username": "bartholomew", "password": "Bartholomew"}, "name")],
)
def test_names_and_passwords_that_are_refused(ann, values, words):
    with pytest.raises(ValidationError, match=words):
        save_user(User(), values, SYSTEM)


def test_a_lockout_is_by_the_clients_address_and_a_new_password_lifts_it(ann, settings):
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")

    def signs_in(password, forwarded):
        client = Client(headers={"X-Forwarded-For": forwarded})
        return client.post("/login/", {"username": "ann", "password": password}).status_code == 302

    for attempt in range(settings.AXES_FAILURE_LIMIT):
        signs_in("a guess", f"198.51.100.{attempt}, 192.0.2.1")
    assert not signs_in(PASSWORD, "192.0.2.1")
    assert signs_in(PASSWORD, "192.0.2.2")
    save_user(ann.user, {"password": "new-horse-battery"}, SYSTEM)
    assert signs_in("new-horse-battery", "192.0.2.1")


def test_a_calendar_is_valid_when_empty_and_keeps_a_backslash(db):
    def feed(**asked):
        query = visits.DueQuery(asked)
        assert query.is_valid()
        return visits.calendar(query)

    assert [one.name for one in icalendar.Calendar.from_ical(feed()).subcomponents] == ["VTIMEZONE"]
    assert rb"A\\N1" in feed(part=r"A\N1").replace(b"\r\n ", b"")


def test_a_working_copy_is_removed_once_its_process_has_gone(tmp_path):
    abandoned = tmp_path / f"{scratch.PREFIX}killed"
    abandoned.mkdir()
    (abandoned / "backup").touch()
    with scratch.working_folder(tmp_path) as folder:
        (folder / "backup").touch()
        scratch.remove_abandoned(tmp_path)
        assert list(tmp_path.iterdir()) == [folder]
