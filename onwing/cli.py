"""The `onwing` command."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

from fleet.common.version import __version__


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "onwing.settings")
    # The problems are small, so threads cost more than they gain; and an OpenMP pool does not survive a worker's fork.
    for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(pool, "1")
    # Python's search for cycles among the libraries' objects takes a fifth of a short command, at its start and end.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that lacks a sign must not fail a command whose work is done.
        sys.stdout.reconfigure(errors="replace")
    if sys.argv[1:] == ["--version"]:
        print(__version__)
        return
    if sys.argv[1:2] == ["demo"]:
        # Set before the settings load, and inherited by the worker: the demo never opens real records.
        os.environ["ONWING_DEMO"] = "1"

    from django.core.exceptions import ImproperlyConfigured

    from onwing.help import OnWingUtility

    try:
        import_module(os.environ["DJANGO_SETTINGS_MODULE"])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    OnWingUtility(["onwing", *sys.argv[1:]]).execute()
