"""Against a real provider process, oidc-provider-mock."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from django.contrib.auth import get_user
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from knox.models import AuthToken

from fleet.models import Change, Role, User
from onwing.models import Identity
from onwing.sign_on import provider
from tests.processes import free_port, listens, wait_for

pytestmark = pytest.mark.django_db
ROLES = "viewer=staff; maintenance=CN=Hangar,OU=Groups; reliability=engineers; admin=it"


@pytest.fixture(scope="module")
def issuer():
    port = free_port()
    command = [Path(sys.executable).with_name("oidc-provider-mock"), f"--port={port}", "--require-nonce=true"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: listens(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.fixture(autouse=True)
def turned_on(issuer, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name, value in {"ISSUER": issuer, "CLIENT_ID": "onwing", "CLIENT_SECRET": "s", "ROLES": ROLES}.items():
        monkeypatch.setenv(f"ONWING_OIDC_{name}", value)
    settings.SIGN_ON = provider.from_environment()
    settings.ALLOWED_HOSTS = ["localhost"]


def browser():
    return Client(headers={"host": "localhost"})


def at_provider(client, subject, claims, start="/sign-on/", tamper=lambda address: address):
    """The address to which the provider sends the person back."""
    address = client.get(start)["Location"]
    requests.put(f"http://{urlsplit(address).netloc}/users/{subject}", json=claims).raise_for_status()
    return requests.post(tamper(address), {"sub": subject}, allow_redirects=False).headers["Location"]


def sign_on(subject, client=None, **claims):
    """Who is then signed in, and the page that they see."""
    client = client or browser()
    page = client.get(at_provider(client, subject, claims), follow=True)
    return get_user(client), page.text


@pytest.mark.parametrize(
    ("groups", "role"),
    [(["staff"], "viewer"), (["CN=Hangar,OU=Groups", "staff"], "maintenance"), (["it", "x", "engineers"], "admin")],
)
def test_a_newcomer_gets_the_highest_role_of_their_groups(groups, role):
    user, _ = sign_on("1", preferred_username="Ann O'Neil", email="ann@airline.example", groups=groups)
    assert (user.username, user.role, user.email) == ("Ann_O_Neil", role, "ann@airline.example")
    assert not user.has_usable_password()


def test_the_role_follows_the_groups_and_the_account_follows_the_subject():
    first, _ = sign_on("1", preferred_username="ann", groups=["engineers"])
    again, _ = sign_on("1", preferred_username="renamed", groups="staff")
    assert (again.pk, again.username, again.role) == (first.pk, "ann", "viewer")
    assert Change.objects.latest("pk").before["role"] == "reliability"


@pytest.mark.parametrize("groups", [[], ["its"], "not-staff", None, {"it": 1}])
def test_somebody_in_no_listed_group_is_kept_out(groups):
    user, page = sign_on("1", groups=groups)
    assert "None of your groups" in page
    assert not (user.is_authenticated or User.objects.exists())


def test_a_deactivated_user_stays_out():
    sign_on("1", groups=["staff"])
    User.objects.update(is_active=False)
    user, page = sign_on("1", groups=["it"])
    assert "deactivated" in page
    assert (user.is_authenticated, User.objects.get().role) == (False, "viewer")


def test_a_matching_name_gains_nobody_an_account_but_its_owner_can_link_it():
    owner = User.objects.create_user("ann", "ann@airline.example", "right-horse-battery", role=Role.VIEWER)
    claims = {"preferred_username": "Ann", "email": owner.email, "groups": ["engineers"]}
    user, page = sign_on("1", **claims)
    assert not user.is_authenticated
    assert "already has an account" in page

    client = browser()
    client.post("/login/", {"username": "ann", "password": "right-horse-battery"})
    assert "Continue" in client.post("/account/sign-on/").text
    assert sign_on("1", client, **claims)[0] == sign_on("1", **claims)[0] == owner
    owner.refresh_from_db()
    assert (owner.role, owner.has_usable_password()) == ("reliability", False)

    client.post("/account/sign-on/")
    assert "already linked" in sign_on("2", client, groups=["it"])[1]
    assert Identity.objects.get().subject == "1"


def test_an_answer_counts_once_and_only_in_the_browser_that_asked():
    client, other = browser(), browser()
    answer = at_provider(client, "1", {"groups": ["staff"]})
    assert "was refused" in other.get(answer, follow=True).text
    client.get(answer)
    assert client.session.get_expiry_age() <= 12 * 3600
    client.post("/logout/")
    assert "was refused" in client.get(answer, follow=True).text
    assert not (get_user(client).is_authenticated or get_user(other).is_authenticated)


def test_a_token_for_another_request_or_from_another_issuer_is_refused(settings):
    client = browser()
    answer = at_provider(client, "1", {"groups": ["it"]}, tamper=lambda address: address.replace("nonce=", "nonce=x"))
    assert "was refused" in client.get(answer, follow=True).text
    answer = at_provider(client, "1", {"groups": ["it"]})
    # The same server under another name, which its tokens do not bear.
    settings.SIGN_ON = replace(settings.SIGN_ON, issuer=f"{settings.SIGN_ON.issuer}/realm/..")
    assert "was refused" in client.get(answer, follow=True).text
    assert not User.objects.exists()


@pytest.mark.parametrize("query", ["", "error=access_denied", "code=x&state=%00", "state=%ED%A0%80"])
def test_a_return_with_no_sound_answer_leads_back_to_the_login(query):
    assert "was refused" in browser().get(f"/sign-on/return/?{query}", follow=True).text


@pytest.mark.parametrize(("wanted", "reached"), [("/due/", "/due/"), ("//elsewhere.example/", "/")])
def test_people_reach_the_page_that_they_wanted_if_it_is_ours(wanted, reached):
    client = browser()
    assert parse_qs(urlsplit(client.get("/sign-on/")["Location"]).query)["code_challenge_method"] == ["S256"]
    answer = at_provider(client, "1", {"groups": ["staff"]}, f"/sign-on/?next={wanted}")
    assert client.get(answer)["Location"] == reached


def test_groups_may_lie_deeper_in_the_claims(settings):
    settings.SIGN_ON = replace(settings.SIGN_ON, groups_claim="realm_access.roles")
    assert sign_on("1", realm_access={"roles": ["engineers"]}, groups=["it"])[0].role == "reliability"


def test_passwords_still_work_while_the_provider_is_down(settings):
    settings.SIGN_ON = replace(settings.SIGN_ON, issuer=f"http://127.0.0.1:{free_port()}")
    User.objects.create_user("ann", password="right-horse-battery")
    assert "does not answer" in browser().get("/sign-on/", follow=True).text
    assert browser().post("/login/", {"username": "ann", "password": "right-horse-battery"}).status_code == 302


def test_it_is_off_by_default(settings, monkeypatch):
    assert "single sign-on" in browser().get("/login/").text
    monkeypatch.delenv("ONWING_OIDC_ISSUER")
    settings.SIGN_ON = provider.from_environment()
    assert "single sign-on" not in browser().get("/login/").text
    assert {browser().get(path).status_code for path in ("/sign-on/", "/sign-on/return/")} == {404}


@pytest.mark.parametrize(
    ("name", "value"), [("ISSUER", "http://id.example"), ("CLIENT_ID", ""), ("ROLES", "boss=it"), ("ROLES", "admin")]
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    assert list(provider.ROLES) == Role.values
    monkeypatch.setenv(f"ONWING_OIDC_{name}", value)
    with pytest.raises(ImproperlyConfigured, match=f"ONWING_OIDC_{name} must"):
        provider.from_environment()


def test_a_trailing_slash_on_the_issuer_locks_nobody_out(settings):
    first, _ = sign_on("1", preferred_username="ann", groups=["staff"])
    settings.SIGN_ON = replace(settings.SIGN_ON, issuer=f"{settings.SIGN_ON.issuer}/")
    assert sign_on("1", preferred_username="ann", groups=["staff"])[0] == first


def test_a_groups_path_counts_and_a_refusal_is_explained(caplog):
    assert sign_on("1", groups=["/engineers"])[0].role == "reliability"
    assert "too many groups" in sign_on("1", _claim_names={"groups": "src1"})[1]
    assert User.objects.get().role == "reliability"
    sign_on("2", groups=["/other/engineers"])
    assert "['/other/engineers']" in caplog.text


@pytest.mark.parametrize(("groups", "tokens"), [(["staff"], 1), ([], 0)])
def test_the_last_admins_demotion_holds(groups, tokens):
    admin, _ = sign_on("1", groups=["it"])
    AuthToken.objects.create(admin)
    sign_on("1", groups=groups)
    assert (User.objects.get().role, AuthToken.objects.count()) == ("viewer", tokens)


def tamper_with_replies(monkeypatch, path, change):
    """Returns the requests that reach the provider."""
    send, sent = requests.Session.send, []

    def tampering(session, request, **options):
        sent.append(request)
        reply = send(session, request, **options)
        if request.url.endswith(path):
            reply._content = json.dumps(change(reply.json())).encode()
        return reply

    monkeypatch.setattr(requests.Session, "send", tampering)
    return sent


@pytest.mark.parametrize("reply", [None, []])
@pytest.mark.parametrize("path", ["openid-configuration", "token", "jwks"])
def test_a_reply_that_is_no_object_is_a_clear_error(monkeypatch, path, reply):
    client = browser()
    answer = at_provider(client, "1", {"groups": ["staff"]})
    tamper_with_replies(monkeypatch, path, lambda _: reply)
    assert "was refused" in client.get(answer, follow=True).text


def test_the_secret_is_sent_as_the_provider_asks(monkeypatch):
    only_post = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    sent = tamper_with_replies(monkeypatch, "openid-configuration", lambda reply: reply | only_post)
    assert sign_on("1", groups=["staff"])[0].is_authenticated
    (asked,) = (request for request in sent if request.url.endswith("token"))
    assert "client_secret=s" in asked.body
    assert "Authorization" not in asked.headers
