import gc
import threading
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.core.servers.basehttp import get_internal_wsgi_application
from waitress import create_server

from fleet.models import User
from fleet.storage.database import ensure_migrated
from fleet.tabular.limits import MAX_FILE_BYTES
from onwing import scratch, supervisor

BEHIND_PROXY: dict[str, Any] = {"trusted_proxy": "*", "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}


class Command(BaseCommand):
    help = "Migrate the database, then run the web server and the worker."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="The address to listen on.")
        parser.add_argument("--no-worker", action="store_true", help="Leave the work to `onwing worker` processes.")

    def prepare(self) -> list[str]:
        """Get the database ready, and return the lines to print below the address."""
        ensure_migrated()
        return [] if User.objects.exists() else ["Nobody can sign in yet. Run: onwing add_user NAME --role admin"]

    def finish_starting(self, stop: threading.Event) -> None:
        """Whatever can be done while pages are served, and must be done before the workers start."""

    def say(self, *lines: str) -> None:
        self.stdout.write("\n".join(lines))
        self.stdout.flush()

    def _attend(self, stop: threading.Event, no_worker: bool) -> None:
        self.finish_starting(stop)
        if not stop.is_set():
            self.say("Press Ctrl+C to stop.")
            if not no_worker:
                supervisor.supervise(stop)

    def handle(self, *args: Any, host: str, port: int, no_worker: bool, **options: Any) -> None:
        scratch.remove_abandoned()
        notes = self.prepare()
        try:
            server = create_server(
                get_internal_wsgi_application(),
                host=host,
                port=port,
                threads=8,
                max_request_body_size=MAX_FILE_BYTES + 2**20,
                **(BEHIND_PROXY if settings.SECURE_PROXY_SSL_HEADER else {}),
            )
        except (OSError, ValueError) as error:
            raise CommandError(f"Cannot listen on {host}:{port}: {error}. Choose another with --port.") from error

        # What is loaded by now lives as long as the server, and collecting round it would stall requests.
        gc.freeze()
        supervisor.exit_on_signals()
        stop = threading.Event()
        self.say(f"OnWing is running at http://{host}:{getattr(server, 'effective_port', port)}/", *notes)
        workers = threading.Thread(target=self._attend, args=(stop, no_worker))
        workers.start()
        try:
            server.run()
        finally:
            stop.set()
            workers.join()
