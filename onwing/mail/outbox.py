"""Queues letters, and sends them when the mail server will take them.

A letter is marked as sent only once the server has it. So a crash at that moment may repeat one, but loses none.
"""

import logging
import threading
from datetime import datetime, time, timedelta

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import close_old_connections
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from fleet.models import User
from fleet.storage import ledger
from fleet.verbs.credentials import reset_links
from onwing.mail import digest
from onwing.models import Letter, Subscription
from planning.due import items as due

log = logging.getLogger(__name__)
# After the night's refresh, and before the day's work.
DIGEST_TIME = time(6)
POLL_SECONDS = 2
FIRST_WAIT = timedelta(seconds=5)
LONGEST_WAIT = timedelta(minutes=15)
# While one process sends a letter, the others leave it alone for this long.
CLAIM = timedelta(minutes=5)
# Nobody can flood a mailbox by asking again and again.
BETWEEN_RESETS = timedelta(minutes=5)
PATIENCE_WITH_DUE_LIST = timedelta(hours=1)


def _queue(user: User, kind: str, unless_since: datetime) -> None:
    """One that is still waiting will do."""
    now = timezone.now()
    fresh = {"queued_at": now, "next_try_at": now, "failures": 0, "error": ""}
    letter, _ = Letter.objects.get_or_create(user=user, kind=kind, defaults=fresh)
    Letter.objects.filter(pk=letter.pk, next_try_at=None, queued_at__lt=unless_since).update(**fresh)


def ask_for_reset(name_or_address: str) -> None:
    named = User.objects.filter(Q(username=name_or_address) | Q(email__iexact=name_or_address))
    for user in named.filter(is_active=True).exclude(email=""):
        if user.has_usable_password():
            _queue(user, Letter.Kind.RESET, timezone.now() - BETWEEN_RESETS)


def queue_digests() -> None:
    morning = datetime.combine(timezone.localdate(), DIGEST_TIME, timezone.get_current_timezone())
    if timezone.now() < morning:
        return
    wanted = Q(*((topic, True) for topic in Subscription.TOPICS), _connector=Q.OR)
    served = Letter.objects.filter(Q(queued_at__gte=morning) | ~Q(next_try_at=None), kind=Letter.Kind.DIGEST)
    unserved = Subscription.objects.filter(wanted, user__is_active=True).exclude(user__in=served.values("user"))
    for subscription in unserved.exclude(user__email="").select_related("user"):
        _queue(subscription.user, Letter.Kind.DIGEST, morning)


def waiting() -> QuerySet[Letter]:
    return Letter.objects.exclude(next_try_at=None).select_related("user").order_by("next_try_at")


def deliver(*, at_once: bool = False) -> int:
    """Try each letter whose time has come, or with `at_once` also those that have failed. Returns how many are done."""
    ready = Q(next_try_at__lte=timezone.now()) | (~Q(error="") if at_once else Q())
    done = 0
    for letter in waiting().filter(ready):
        row = Letter.objects.filter(pk=letter.pk)
        if not row.filter(next_try_at=letter.next_try_at).update(next_try_at=timezone.now() + CLAIM, error=""):
            continue
        try:
            finished = _send(letter)
        # smtplib's errors are among the first, and an address that cannot be written is the second.
        except (OSError, ValueError) as error:
            log.warning("The mail server did not take the %s: %s", letter, _without_secrets(error))
            wait = min(FIRST_WAIT * 2 ** min(letter.failures, 10), LONGEST_WAIT)
            row.update(next_try_at=timezone.now() + wait, failures=letter.failures + 1, error=_without_secrets(error))
        else:
            row.update(next_try_at=None if finished else timezone.now() + FIRST_WAIT)
            done += finished
    return done


def _without_secrets(error: Exception) -> str:
    """An error's repr may hold the text that was being sent, and a server may quote it."""
    words = f"{type(error).__name__}: {error}"
    return (words.replace(settings.EMAIL_HOST_PASSWORD, "…") if settings.EMAIL_HOST_PASSWORD else words)[:500]


def keep_delivering(stop: threading.Event) -> None:
    while not stop.wait(POLL_SECONDS):
        try:
            close_old_connections()
            queue_digests()
            deliver()
        except Exception:
            # A letter that was claimed is tried again when its claim runs out.
            log.exception("Mail could not be dealt with. It stays in the outbox.")
            stop.wait(60)


def _send(letter: Letter) -> bool:
    """False if it is too soon to write it."""
    if not (letter.user.is_active and letter.user.email):
        return True
    if letter.kind == Letter.Kind.DIGEST:
        return _send_digest(letter)
    if letter.user.has_usable_password():
        token = reset_links.make_token(letter.user)
        path = reverse("password-reset", args=[urlsafe_base64_encode(str(letter.user_id).encode()), token])
        hours = settings.PASSWORD_RESET_TIMEOUT // 3600
        _post(letter.user, "Reset your OnWing password", "reset", path=path, hours=hours)
    return True


def _send_digest(letter: Letter) -> bool:
    subscription = digest.subscription_of(letter.user)
    refresh = due.DIGEST.catch_up() if subscription.limits else None
    if refresh and refresh.active and timezone.now() - letter.queued_at < PATIENCE_WITH_DUE_LIST:
        return False
    until = ledger.last_write()
    sections = digest.sections(subscription.topics, subscription.told_until, until)
    # Silence would pass for "nothing is overdue".
    if sections or refresh:
        news = ", ".join(section.heading for section in sections) or "the due list is out of date"
        _post(letter.user, f"OnWing: {news}", "digest", sections=sections, behind=bool(refresh))
    Subscription.objects.filter(user=letter.user).update(told_until=until)
    return True


def _post(user: User, subject: str, template: str, **context: object) -> None:
    body = render_to_string(f"onwing/mail/{template}.txt", {"name": user.username, "site": settings.SITE_URL} | context)
    EmailMessage(subject, body, to=[user.email], headers={"Auto-Submitted": "auto-generated"}).send()
