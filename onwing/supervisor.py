"""Keeps a django-q2 cluster working: sweeps up lost jobs, and restarts the cluster when it dies or stalls."""

import logging
import signal
import sys
import threading
import time

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection

from analytics.derived.nightly import ensure_scheduled
from fleet.storage import jobs
from fleet.storage.outages import DATABASE_DOWN, out_of_room, outage_of
from onwing import child
from onwing.mail import outbox
from planning.webhooks import sending

log = logging.getLogger(__name__)
# A cluster that is restarted before it has loaded never gets any work done.
LEAST_START_SECONDS = 30


def supervise(stop: threading.Event) -> None:
    ensure_scheduled(connection.alias)
    cluster = child.start("qcluster")
    if settings.EMAIL_HOST:
        # In a thread of its own, so that a slow mail server holds up no job and no sweep.
        threading.Thread(target=outbox.keep_delivering, args=(stop,), daemon=True).start()
    started = time.monotonic()
    patience = max(settings.JOB_SILENCE_LIMIT, LEAST_START_SECONDS)
    try:
        while not stop.wait(min(10, settings.JOB_SILENCE_LIMIT / 4)):
            try:
                if cluster.poll() is not None or (time.monotonic() - started > patience and jobs.stalled()):
                    cause = "The disk is full, so the workers" if out_of_room() else "The workers"
                    log.warning("%s have stopped working. Restarting them.", cause)
                    child.stop(cluster)
                    cluster = child.start("qcluster")
                    started = time.monotonic()
                # After any restart, or the old workers would take the new messages down with them.
                jobs.sweep()
                sending.start_senders()
            except (DatabaseError, InterfaceError) as error:
                log.warning("%s (%s)", (outage_of(error) or DATABASE_DOWN).message, error)
                connection.close()
    finally:
        # A job cut short here is queued again by the next sweep.
        child.stop(cluster)


def exit_on_signals() -> None:
    """Turn a polite kill into SystemExit, so that the workers are stopped too."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))
