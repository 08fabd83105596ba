import os
import threading
from contextlib import suppress
from typing import Any

from django.core.management.base import BaseCommand
from django.db import connection

from fleet.storage.database import ensure_migrated
from onwing import supervisor


class Command(BaseCommand):
    help = "Run background workers, without a web server."

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if connection.vendor != "sqlite" and not os.environ.get("ONWING_SECRET_KEY"):
            self.stderr.write(
                "ONWING_SECRET_KEY is not set. This worker will drop the messages of hosts with another key."
            )
        supervisor.exit_on_signals()
        with suppress(KeyboardInterrupt):
            supervisor.supervise(threading.Event())
