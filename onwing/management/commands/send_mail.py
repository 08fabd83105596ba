from typing import Any

from django.conf import settings
from django.core.management.base import CommandError

from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from onwing.mail import outbox


class Command(UserCommand):
    help = "Send the e-mail that is waiting, now, and say what holds up the rest."

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.EMAIL_HOST:
            raise CommandError("E-mail is off. Set ONWING_SMTP_HOST to turn it on.")
        ensure_migrated()
        outbox.queue_digests()
        self.stdout.write(f"Dealt with {counted(outbox.deliver(at_once=True), 'message')}.")
        if left := [f"{one}: {one.error or 'in hand, or waiting for the due list'}" for one in outbox.waiting()]:
            raise CommandError("\n".join(["Still waiting:", *left]))
