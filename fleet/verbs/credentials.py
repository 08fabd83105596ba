"""Whatever lets a person in besides their password: sessions, API tokens, and the kinds that other apps add."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.contrib.sessions.models import Session
from django.db.models import Model
from django.utils import timezone
from knox.models import AuthToken

from fleet.models import Change, User
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.storage.ledger import Actor


class Credential(NamedTuple):
    kind: str
    description: str
    stored: Model

    @property
    def key(self) -> str:
        """It names the credential, and lets nobody in, which a session's own key would."""
        return hashlib.sha256(f"{self.kind} {self.stored.pk} {self.description}".encode()).hexdigest()[:16]


def _sessions(user: User) -> Iterator[Credential]:
    # Django does not store a session's user in a column.
    for session in Session.objects.filter(expire_date__gt=timezone.now()).order_by("expire_date"):
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            yield Credential("session", f"Signed in until {day(timezone.localdate(session.expire_date))}", session)


def _tokens(user: User) -> Iterator[Credential]:
    for token in AuthToken.objects.filter(user=user).order_by("created"):
        made = day(timezone.localdate(token.created))
        yield Credential("token", f"API token {token.token_key[:8]}…, made {made}", token)


def _kinds() -> dict[str, Callable[[User], Iterator[Credential]]]:
    return {"session": _sessions, "token": _tokens, **User.credential_kinds}


def credentials_of(user: User) -> list[Credential]:
    return [credential for held in _kinds().values() for credential in held(user)]


def fingerprint(user: User, kind: str) -> str:
    """A form that makes a credential sends this back. If it has changed, that form has been sent before."""
    keys = [credential.key for credential in _kinds()[kind](user)]
    return hashlib.sha256(" ".join(keys).encode()).hexdigest()[:16]


def record_access(user: User, before: dict[str, Any], after: dict[str, Any], actor: Actor, now: datetime) -> None:
    Change.objects.create(
        record_type="fleet.user", record_id=user.pk, at=now, by=actor.user, via=actor.via, before=before, after=after
    )


def end_credentials(user: User, actor: Actor, key: str = "") -> int:
    """End the one that has this key, or with none all of them, and any link to reset the password."""
    with ledger.writing() as now:
        ended = [credential for credential in credentials_of(user) if key in ("", credential.key)]
        for credential in ended:
            credential.stored.delete()
        if ended or not key:
            held = "; ".join(credential.description for credential in ended)
            record_access(user, {"credentials": held}, {"credentials": ""}, actor, now)
        return len(ended)


class ResetLinks(PasswordResetTokenGenerator):
    """A link is not stored, so it ends with any change to its user's access."""

    def _make_hash_value(self, user: User, timestamp: int) -> str:
        last = Change.objects.filter(record_type="fleet.user", record_id=user.pk).order_by("pk").last()
        return f"{super()._make_hash_value(user, timestamp)}{last and last.pk}"


reset_links = ResetLinks()
