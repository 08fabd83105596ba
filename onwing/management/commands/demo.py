import sys
import threading
from argparse import SUPPRESS
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from fleet.management.terminal import ProgressLine
from fleet.storage.database import ensure_migrated, opening
from onwing import child
from onwing.demo import build, filling
from onwing.management.commands import serve


class Command(serve.Command):
    help = "Serve a simulated fleet, in a database of its own."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        # For the process that the server starts. Analysing beside its threads would slow every page.
        parser.add_argument("--fill", action="store_true", help=SUPPRESS)

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.DEMO:
            raise CommandError("Start the demo as `onwing demo`, which gives it a database of its own.")
        if options["fill"]:
            build.ensure_built(lambda line: None)
        else:
            super().handle(*args, **options)

    def prepare(self) -> list[str]:
        self.turn = filling.take_turn()
        with opening():
            build.discard_unfinished()
        ensure_migrated()
        if not filling.is_whole():
            filling.report(0, "aircraft")
        logins = [f"  {name:<10} password {password}   ({role})" for name, password, role in build.new_logins()]
        return ["The fleet is simulated. Sign in as:", *logins]

    def finish_starting(self, stop: threading.Event) -> None:
        with self.turn:
            if filling.is_whole():
                return
            self.say(f"You can sign in while the fleet is filled. To start afresh, delete {settings.DATA_DIR}.")
            _fill(stop)
            if filling.is_whole():
                self.say("The fleet is ready.")
            elif not stop.is_set():
                filling.report(0, "", failed=True)
                self.say("The simulation stopped part-way. Start the demo again to try afresh.")


def _fill(stop: threading.Event) -> None:
    line = ProgressLine(sys.stdout, log=True)
    filler = child.start("demo", "--fill")
    try:
        while filler.poll() is None and not stop.wait(0.2):
            if now := filling.latest():
                line(now.share, f"Simulating: {now.step}")
    finally:
        child.stop(filler)
        line.clear()
