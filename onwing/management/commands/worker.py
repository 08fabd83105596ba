import threading
from contextlib import suppress
from typing import Any

from django.core.management.base import BaseCommand

from onwing import supervisor


class Command(BaseCommand):
    help = "Run background workers, without a web server."

    def handle(self, *args: Any, **options: Any) -> None:
        supervisor.exit_on_signals()
        with suppress(KeyboardInterrupt):
            supervisor.supervise(threading.Event())
