"""Keeps a django-q2 cluster working: sweeps up lost jobs, and restarts the cluster when it dies or stalls."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from django.conf import settings
from django.db import DatabaseError, connection

from analytics.programme.nightly import ensure_scheduled
from fleet.storage import jobs

log = logging.getLogger(__name__)
# A cluster that is restarted before it has loaded never gets any work done.
LEAST_START_SECONDS = 30


def _start_cluster() -> subprocess.Popen[bytes]:
    # This very code, whether it is installed or a checkout, and whatever the working folder holds.
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", "onwing", "qcluster"]
    return subprocess.Popen(command, env=os.environ | path, start_new_session=True)


def _stop_cluster(cluster: subprocess.Popen[bytes]) -> None:
    """A job cut short here is queued again by the next sweep."""
    with suppress(ProcessLookupError):
        os.killpg(cluster.pid, signal.SIGKILL)
    cluster.wait()


def supervise(stop: threading.Event) -> None:
    ensure_scheduled(connection.alias)
    cluster = _start_cluster()
    started = time.monotonic()
    patience = max(settings.JOB_SILENCE_LIMIT, LEAST_START_SECONDS)
    try:
        while not stop.wait(min(10, settings.JOB_SILENCE_LIMIT / 4)):
            try:
                if cluster.poll() is not None or (time.monotonic() - started > patience and jobs.stalled()):
                    log.warning("The workers have stopped working. Restarting them.")
                    _stop_cluster(cluster)
                    cluster = _start_cluster()
                    started = time.monotonic()
                # After any restart, or the old workers would take the new messages down with them.
                jobs.sweep()
            except DatabaseError as error:
                log.warning("The database did not answer: %s", error)
                connection.close()
    finally:
        _stop_cluster(cluster)


def exit_on_signals() -> None:
    """Turn a polite kill into SystemExit, so that the workers are stopped too."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))
